"""Matching of the names in a code to those in the statistics. An absent load counts as 0, so typos are refused."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import permutations
from typing import TYPE_CHECKING

from calibrate.errors import SURE_TYPO, TYPO, InputError, nearest, unknown
from calibrate.files.unused_names import refuse_unused
from calibrate.formulas import Formula
from calibrate.notes import Kind, Note, listed
from calibrate.rules.code import FAVOURABLE, LOAD_KINDS
from calibrate.statistics import Statistics

if TYPE_CHECKING:
    from calibrate.studies.sizing.sizer import Sizer


def known_loads(statistics: Statistics) -> set[str]:
    """Return the names that a combination may use for a load: the loads' own names, and load types such as "live"."""
    return {*LOAD_KINDS, *statistics.loads, *(load.kind for load in statistics.loads.values())} - {""}


def loads_in_resistance(sizer: Sizer) -> list[str]:
    """List the loads and combinations that the design resistance formula refers to, as timber's k_mod does."""
    code, rules, cells = sizer.code, sizer.rules, sizer.cells
    loads = {*known_loads(cells.statistics), *sizer.load_names, *rules.combinations}
    others = {*code.factors, *code.parameters, *cells.scope, *cells.strengths}
    unclaimed = [name for name in (rules.resistance.names if rules.resistance else ()) if name not in others]
    for name in unclaimed:
        if name not in loads and nearest(name, [*others, *loads], TYPO) in loads:
            raise InputError(unknown("name", name, sorted(loads)), key=rules.resistance_key)
    return [name for name in unclaimed if name in loads]


def refuse_misspellings(sizer: Sizer) -> None:
    code, rules, cells, statistics = sizer.code, sizer.rules, sizer.cells, sizer.cells.statistics
    loads = known_loads(statistics)
    defined = [*code.factors, *code.parameters, *code.derived, *sorted(loads)]
    for name in sizer.load_names:
        if name in loads or name not in rules.load_names:
            continue
        # A factor named after a load, as psi_dwelling is, shows that the load's name is meant.
        others = [own for own in defined if not (own in code.factors and own.endswith(f"_{name}"))]
        for label, formula in rules.combinations.items():
            if name in formula.names and (_is_typo(name, others) or multiplies(formula, name, loads)):
                raise InputError(unknown("name", name, defined), key=f"{rules.combinations_key}.{label}")

    strengths = [name for member in statistics.members.values() for name in member.variables]
    kinds = [name for key, member in statistics.members.items() for name in (key, member.kind)]
    for keys, known in (
        (rules.nominal_keys, [*loads, *strengths]),
        ({kind: f"for.{kind}" for kind in code.for_kind}, kinds),
    ):
        for name, key in keys.items():
            if name not in known and name not in code.resistance:
                fault = "matches nothing in the statistics"
                refuse_unused(name, set(known) - set(keys), key=key, fault=fault, cutoff=SURE_TYPO)

    visible = {name for name, v in cells.strengths.items() if v.nominal is not None or name in rules.nominal}
    if clash := set(code.factors) & visible:
        raise InputError(f"is a variable of {cells.name} too; rename one", key=f"factors.{min(clash)}")


def _is_typo(name: str, defined: list[str]) -> bool:
    """Tell whether `name` misspells a defined name. One shared word is not enough, as in steel_weight, self_weight."""
    if (guess := nearest(name, defined, TYPO)) is None:
        return False
    words, others = name.split("_"), guess.split("_")
    if len(words) != len(others):
        return True
    pairs = zip(words, others, strict=True)
    return all(len(word) < 4 or nearest(word, [other], TYPO) for word, other in pairs)


def multiplies(formula: Formula, name: str, loads: set[str]) -> bool:
    """Return whether `name` multiplies a load in `formula`, in which case it cannot be a load itself."""
    own, loaded = formula.depends_on({name}), formula.depends_on(loads)
    products = (step.operands for step in formula.steps if step.operation in ("*", "/"))
    return any(own[a] and not loaded[a] and loaded[b] for pair in products for a, b in permutations(pair))


def unmatched_loads(sizer: Sizer) -> Iterator[Note]:
    """Note loads that only the code or only the statistics have, and loads that only some combinations name."""
    code, rules, cells = sizer.code, sizer.rules, sizer.cells
    for name, load in cells.loads.items():
        own = sizer.enters_as.get(name)
        if own is None:
            if load.effect.any() and rules.combinations and (rules.resistance or cells.member.design):
                yield _unknown_load(sizer, name, load.kind)
        elif own != load.kind and any(
            load.kind in formula.names and own not in formula.names for formula in rules.combinations.values()
        ):
            text = f"names a load in some combinations, so it is not in the '{load.kind}' of others"
            yield Note(Kind.INPUT, text, code.id, (name,))
    known = known_loads(cells.statistics)
    absent = tuple(name for name in sizer.load_names if name not in known and name in rules.load_names)
    if absent and sizer.has_rules:
        yield Note(Kind.INPUT, "uses a load that the statistics lack, which is taken as 0", code.id, absent)


def _unknown_load(sizer: Sizer, name: str, kind: str) -> Note:
    """Report that a code's combinations have no rule for the load `name`, whose load type is `kind`.

    This is a warning, or only a note if the type is a standard one and the code covers all loads of some load case.
    """
    study, load_names, loads = sizer.study, sizer.load_names, sizer.study.statistics.loads
    taken = {key for key, load in loads.items() if key in load_names or load.kind in load_names}
    is_usual = kind in LOAD_KINDS and any(study.effects_of(case).keys() <= taken for case in study.cases)
    guess = kind not in LOAD_KINDS and nearest(kind, load_names, TYPO)
    hint = f" (is '{guess}' meant?)" if guess else ""
    known = listed([own for own in load_names if not own.endswith(FAVOURABLE)])
    text = (
        f"has no rule for the kind '{kind}'{hint}, so cells with such a load have no β. Its combinations take "
        f"{known}; give the load one of these as its `kind`, or add it to them. It concerns"
    )
    return Note(Kind.DETAIL if is_usual else Kind.WARNING, text, sizer.code.id, (name,))
