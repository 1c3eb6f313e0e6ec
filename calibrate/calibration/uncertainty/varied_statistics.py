"""The means and scatters of a study's variables, as inputs that a sensitivity analysis can change."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from calibrate.distributions import Variable
from calibrate.distributions.derived import TABLE_REACH
from calibrate.distributions.families import NATIVE_KEYS
from calibrate.files.dotted_keys import with_values
from calibrate.files.toml import ObjectName
from calibrate.formulas import Formula
from calibrate.rules import Code
from calibrate.studies.reading import Study

# The relative change of an input that has no range; our own choice.
CHANGES = {"mean": 0.05, "bias": 0.05, "cov": 0.2, "sd": 0.2, "scale": 0.2}


@dataclass(frozen=True, eq=False)
class VariedStatistic:
    table: str  # members, loads, or empty for the load effect
    owner: str
    path: str  # the dotted key of the variable
    variable: Variable
    key: str
    value: Formula
    codes: tuple[str, ...]  # whose materials hold the variable; none if the study's statistics do


def varied_statistics(study: Study, code: Code) -> dict[str, VariedStatistic]:
    """Collect the means and scatters of the variables that a code's fit uses, by names like "wind.pressure.cov"."""
    statistics = study.statistics
    found: list[tuple[str, str, str, Variable, tuple[str, ...]]] = [
        ("", "", "load_effect", statistics.load_effect, ())
    ]
    for member in study.members:
        own = study.statistics_for(code, member)
        sharing = (other.id for other in study.codes if study.statistics_for(other, member) is own)
        codes = () if own is statistics else tuple(sharing)
        found += [("members", member, name, v, codes) for name, v in own.members[member].variables.items()]
    for load in filter(study.acting_loads.__contains__, statistics.loads):
        found += [("loads", load, name, v, ()) for name, v in statistics.loads[load].variables.items()]

    inputs = {}
    for table, owner, name, given, codes in found:
        spelt = owner
        if codes and code.materials:
            spelt = next(key for key in code.materials.members if key.casefold() == owner.casefold())
        path, variable = f"{table}.{spelt}.variables.{name}" if table else name, _by_moments(given)
        for key, value in (_moments_of_table(variable) | variable.formulas()).items():
            if key in CHANGES:
                label = f"{owner}.{name}.{key}".lstrip(".")
                inputs[label] = VariedStatistic(table, owner, path, variable, key, value, codes)
    return inputs


def with_statistics(study: Study, changes: Mapping[VariedStatistic, Formula]) -> Study:
    """Return a copy of the study in which each mean or scatter in `changes` has its new value."""
    by_codes: dict[tuple[str, ...], dict[str, Variable]] = {}
    for place, value in changes.items():
        own = by_codes.setdefault(place.codes, {})
        own[place.path] = _with_key(own.get(place.path, place.variable), place.key, value)
    statistics = with_values(study.statistics, by_codes.pop((), {}))
    materials = {name: own for names, own in by_codes.items() for name in names}
    codes = list(study.codes)
    for index, code in enumerate(codes):
        if code.id in materials:
            codes[index] = code.replace(materials=with_values(code.materials, materials[code.id]))
    return study.replace(statistics=statistics, codes=codes)


def _by_moments(variable: Variable) -> Variable:
    """Restate a variable by its mean and sd, so that these can be varied. A SciPy distribution is tabulated first.

    A variable keeps its `scale` if its sd is infinite, or its shape parameter varies over the study's grid.
    """
    if isinstance(variable.dist, ObjectName):
        whole = Variable.from_dict({"dist": variable.dist}).resolve().distribution
        quantiles = whole.from_normal(np.linspace(-TABLE_REACH, TABLE_REACH, 121))
        return variable.replace(dist="tabulated", quantiles=quantiles.tolist())
    if variable.dist == "uniform" and (low := variable.lower) and (high := variable.upper):
        mean, sd = f"(({low}) + ({high})) / 2", f"(({high}) - ({low})) / sqrt(12)"
        return variable.replace(mean=mean, sd=sd, lower=None, upper=None)
    if variable.scale is None or (variable.shape and variable.shape.names):
        return variable
    shape = float(variable.shape({})) if variable.shape else 0.0
    if (variable.dist == "gev" and shape >= 0.5) or (variable.dist == "frechet" and shape <= 2):
        return variable
    unit = {"location": 0, "scale": 1, "shape": shape}
    keys = {key: unit[key] for key in NATIVE_KEYS[variable.dist]}
    standard = Variable.from_dict({"dist": variable.dist, "mirrored": variable.mirrored, **keys})
    unit_mean, unit_sd = map(float, standard.resolve().distribution.moments())
    mean = f"({variable.location or 0}) + ({variable.scale}) * {unit_mean!r}"
    sd, kept_shape = f"({variable.scale}) * {unit_sd!r}", variable.shape if variable.dist == "gev" else None
    return variable.replace(mean=mean, sd=sd, location=None, scale=None, shape=kept_shape)


def _moments_of_table(variable: Variable) -> dict[str, Formula]:
    """Return the mean and sd of a variable that is defined by a table of `quantiles`; an empty dict for any other."""
    if variable.quantiles is None:
        return {}
    table = Variable.from_dict({"dist": "tabulated", "quantiles": variable.quantiles})
    return dict(zip(("mean", "sd"), map(Formula, table.resolve().distribution.moments()), strict=True))


def _with_key(variable: Variable, key: str, value: Formula) -> Variable:
    """Set a key of a variable. For a mean, quantiles are shifted; for an sd, they are stretched about their mean."""
    if variable.quantiles is None:
        return variable.replace(**{key: value})
    old = {name: moment({}) for name, moment in _moments_of_table(variable).items()}
    new = old | {key: value({})}
    quantiles = new["mean"] + (np.array(variable.quantiles) - old["mean"]) * new["sd"] / old["sd"]
    return variable.replace(quantiles=quantiles.tolist())
