"""The names that a study's formulas refer to, for finding misspelt or unused inputs."""

from collections.abc import Iterable
from typing import Any

from calibrate.formulas import Formula
from calibrate.statistics.traffic import traffic_names
from calibrate.studies.reading.study import Study


def names_in_use(study: Study) -> list[str]:
    """List the names that a grid axis may vary: parameters, code factors and other inputs of the study's formulas."""
    statistics = study.statistics
    names = [name for own in study.all_statistics for name in own.parameters]
    names += [name for own in study.all_statistics for m in own.members.values() for name in m.parameters]
    names += [*_used_outside_codes(study), *_used_by_codes(study)]
    names += [name for code in study.all_codes for name in (*code.factors, *code.parameters)]
    derived = {*study.derived, *statistics.derived}
    return [name for name in dict.fromkeys(names) if name not in derived]


def _used_outside_codes(study: Study, members: Iterable[str] = ()) -> list[str]:
    statistics = study.statistics
    formulas: list[Any] = [study.size, study.survived, study.proof_load]
    sets = study.all_statistics
    formulas += [*study.derived.values(), *(formula for own in sets for formula in own.derived.values())]
    formulas += study.calibration.target.formulas() if study.calibration and study.calibration.target else []
    formulas += [effect for case in study.cases.values() for effect in case.values()]
    formulas += [rho for own in sets for _, _, rho in own.correlation]
    names = sorted(statistics.load_effect.names())
    for load in statistics.loads.values():
        names += load.names_used()
    for member in (own.members[name] for own in sets for name in members or statistics.members):
        local = {*member.variables, *member.derived}
        names += [name for name in member.names_used() if name not in local]
    return names + [name for formula in formulas if isinstance(formula, Formula) for name in formula.names]


def _used_by_codes(study: Study, members: Iterable[str] = ()) -> list[str]:
    taken = loads_and_strengths(study)
    names = []
    for code in study.all_codes:
        names += traffic_names(code.traffic)
        for name in members or study.statistics.members:
            rules = code.rules_for(name, study.statistics_for(code, name).members[name].kind)
            formulas = [*rules.combinations.values(), rules.resistance]
            formulas += [formula for entry in rules.nominal.values() for formula in entry.values()]
            names += [used for formula in formulas if formula for used in formula.names if used not in taken]
    return names


def loads_and_strengths(study: Study) -> set[str]:
    statistics, members = study.statistics, [m for own in study.all_statistics for m in own.members.values()]
    strengths = {name for member in members for name in member.variables}
    return {*strengths, *statistics.loads, *(load.kind for load in statistics.loads.values())}


def referenced_names(study: Study, *members: str) -> set[str]:
    """Collect the names, other than code factors, that formulas refer to for `members` (by default for all)."""
    factors = {name for code in study.codes for name in code.factors}
    return {*_used_outside_codes(study, members), *(set(_used_by_codes(study, members)) - factors)}


def takes_any_name(study: Study) -> bool:
    return any(own.members[name].takes_any_name for own in study.all_statistics for name in study.members)
