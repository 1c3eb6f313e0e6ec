"""A code's own nominal loads and strengths. They change the design, and never the real load or strength."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from calibrate.distributions.units import conversion
from calibrate.distributions.variable import Resolved
from calibrate.errors import InputError, located
from calibrate.formulas import Formula, Value
from calibrate.notes import Kind, Note
from calibrate.studies.reading.nominal_loads import (
    LOAD_UNIT,
    NotApplicable,
    defined_level,
    entry_numbers,
    load_scale,
    traffic_scale,
)

if TYPE_CHECKING:
    from calibrate.studies.sizing.sizer import Sizer

STRENGTH_UNIT = "MPa"  # of a code's value that states none
_LOAD_SPREAD, _STRENGTH_SPREAD = 6.0, 3.5  # codes differ by less than these ratios, and units by more
_RESCALED = (
    "takes the effects as those of the statistics' nominal loads, and scales them to its own. If a code's loads gave "
    "them, name it in `effects_from`. The scaled loads are"
)
_ONE_LANE = (
    "Traffic is that of one lane on a simple span. Continuous spans are left out, and so are the codes' rules for "
    "several lanes and for a girder's share of a lane. That flatters a code whose first lane is its heaviest."
)
_LONG_RETURN = 100  # years; a code that takes such a load has little of its margin in the load factor


@dataclass(frozen=True)
class NominalValues:
    loads: dict[str, Value]  # each load's nominal effect
    strengths: dict[str, Value]  # each of the member's variables that has a nominal value
    notes: tuple[Note, ...]


def nominal_values(sizer: Sizer, scope: Mapping[str, Value]) -> NominalValues:
    """Return the nominal load effects and strengths for design: as the code defines them, else from the statistics."""
    study, code, rules, cells = sizer.study, sizer.code, sizer.rules, sizer.cells
    loads = {name: cells.loads[name] for name in sizer.enters_as}
    effects = {name: load.effect for name, load in loads.items()}
    strengths = {name: v.nominal for name, v in cells.strengths.items() if v.nominal is not None}
    notes = []

    def note(text: str, name: str) -> None:
        notes.append(Note(Kind.INPUT, text, code.id, (name,)))

    def check_unit(key: str, name: str, ratio: Value, spread: float, default: str) -> None:
        if "value" in rules.nominal[key] and np.any((ratio > spread) | (ratio < 1 / spread)):
            text = (
                f"has a {rules.nominal_keys[key]} that is over {spread:g} times above or below the statistics' "
                f"{name}. It is read in {rules.nominal_units[key] or default}; for another unit write "
                f'{key} = {{ value = ..., unit = "..." }} with psf, kg/m2, ksi or the like, and check the `unit` '
                "of the variable."
            )
            notes.append(Note(Kind.WARNING, text, code.id))

    @contextmanager
    def applying(key: str, name: str) -> Iterator[Mapping[str, Formula]]:
        try:
            with located(key=rules.nominal_keys[key]):
                yield rules.nominal[key]
        except NotApplicable as reason:
            note(f"has a nominal value of its own, but {reason}, so theirs is used", name)
            if unit := rules.nominal_units[key]:
                text = f"gives {rules.nominal_keys[key]} in {unit}, which is ignored, since no variable of {name} "
                text += "has a `unit` that it converts to; correct either unit."
                notes.append(Note(Kind.WARNING, text, code.id))

    for name, load in loads.items():
        if not load.effect[sizer.covered].any():
            continue
        key = name if name in rules.nominal else load.kind
        if study.nominal_loads == "common":
            years = rules.nominal.get(key, {}).get("return_period")
            if years is not None and np.any(years(scope) > _LONG_RETURN):
                note("has its margin in a long return period, which common nominal loads take away", name)
            continue
        has_own_traffic = bool(code.traffic) and load.per_lane is not None
        if has_own_traffic:
            effects[name] = load.effect * traffic_scale(code, cells, name, scope)
            notes.append(Note(Kind.METHOD, _ONE_LANE))
            formulas = [*study.derived.values(), *(study.effects_of(case).get(name) for case in study.cases)]
            is_per_lane = any(f and f"{name}_per_lane" in f.names for f in formulas)
            if study.effects_from and study.effects_from.traffic and is_per_lane:
                problem = f"would rescale {name}_per_lane, which is no code's effect; remove one of the two"
                raise InputError(problem, key="effects_from")
            if not study.effects_from and not is_per_lane:
                note(_RESCALED, name)
        elif code.traffic and load.kind == "live":
            text = "cannot apply its traffic model, for want of a reference model (`traffic`) in the statistics of"
            notes.append(Note(Kind.WARNING, text, code.id, (name,)))
        if key not in rules.nominal:
            # No code has a dead load of its own, and a bare hazard curve has no nominal value to stand in.
            own = cells.statistics.loads[name].variables.get(load.repeating or "")
            is_bare = own and own.values and own.nominal is None and own.fractile is None
            if own and not (has_own_traffic or is_bare):
                note("takes the nominal load from the study's statistics, as its own is not known, for", name)
        else:
            with applying(key, name) as entry:
                described = cells.statistics.loads[name]
                scale = load_scale(entry, scope, load.variables, described, rules.nominal_units[key])
                effects[name] = effects[name] * scale
                check_unit(key, name, scale, _LOAD_SPREAD, LOAD_UNIT)
                is_real_design = (study.size is not None or study.situations) and not study.effects_from
                free = study.calibration.free if study.calibration and study.calibration.per else ()
                is_fitted = any(factor in formula.names for formula in entry.values() for factor in free)
                if is_real_design and not is_fitted and np.any(np.abs(scale - 1) > 0.005):
                    note(_RESCALED, name if np.ndim(scale) else f"{name} (times {scale:.2f})")
    for name, variable in cells.strengths.items():
        if name in rules.nominal:
            with applying(name, name) as entry:
                units = rules.nominal_units[name] or STRENGTH_UNIT, cells.member.variables[name].unit
                strengths[name] = nominal_strength(entry, scope, variable, *units)
                check_unit(name, name, strengths[name] / variable.mean, _STRENGTH_SPREAD, STRENGTH_UNIT)
    for name, load in loads.items():
        if np.any(load.is_left_out):
            effects[name] = np.where(load.is_left_out, 0.0, effects[name])
    return NominalValues(effects, strengths, tuple(notes))


def nominal_strength(
    entry: Mapping[str, Formula], scope: Mapping[str, Value], variable: Resolved, unit: str, own_unit: str
) -> Value:
    """Return a resistance variable's nominal value, as the code's `[nominal]` `entry` defines it, in `own_unit`."""
    given = entry_numbers(entry, scope)
    if "value" in given:
        if (by := conversion(unit, own_unit)) is None:
            raise NotApplicable(f"the statistics do not give it in {unit}")
        given["value"] = given["value"] * by
    if set(given) == {"factor"} and variable.nominal is None:
        raise NotApplicable("the statistics give it no nominal value")
    return defined_level(given, variable) * given.get("factor", 1.0)
