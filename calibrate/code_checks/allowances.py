"""The safety that a code provides outside its load combinations: in resistance factors and nominal loads.

An allowable-stress code may take 0.75 of its loads, and ASCE 7 takes 0.6 of a 700-year wind. The checks
credit both sources of safety before they compare a requirement with the unfactored load.
"""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from calibrate.code_checks.input_spaces import InputSpace
from calibrate.code_checks.rule_sets import DEFAULT_SPANS, RuleSet, constants, resistance_space
from calibrate.errors import located
from calibrate.formulas import Array
from calibrate.rules.code import Code
from calibrate.rules.resistance_levels import bundled_statistics
from calibrate.studies.reading.nominal_loads import NotApplicable, load_scale
from calibrate.studies.sizing.nominal_values import STRENGTH_UNIT, nominal_strength

# A factor outside this range is a modulus or a unit conversion, not a safety factor.
_SAFETY_FACTORS = (0.1, 5.0)
_SAMPLES = 2000


@dataclass(frozen=True)
class Allowance:
    reserve: float  # the unfactored resistance over the design resistance, for the member with the least
    member: str
    scales: dict[str, float]  # each load as the code defines it, over its ordinary nominal value


def allowance(code: Code, member: str, rules: RuleSet) -> Allowance:
    # Only the statistics know each member's kind, so count every member that has no rules of its own.
    served = [member] if member in code.resistance else [m for m in code.resistance if m not in code.for_kind]
    reserves = ((_least_reserve(code, resistance_space(code, name)), name) for name in served)
    reserve, weakest = min(reserves, key=lambda pair: round(pair[0], 9), default=(1.0, ""))
    nominal = {load: scale for load, (_, scale) in nominal_scales(code, member).items()}
    taken, scales = loads_taken(rules.rules.open_names), {}
    for name in rules.loads:
        # A name that stands for several loads is credited with the least of their scales.
        scales[name] = max(1.0, min(nominal.get(load, 1.0) for load in taken if taken[load] == name))
    return Allowance(reserve, weakest, scales)


def _least_reserve(code: Code, space: InputSpace) -> float:
    """Return the least ratio of a member's unfactored resistance to its design resistance, over its input ranges."""
    # Beyond 0 and 1 the shares are cut off, which puts many samples on the faces and corners.
    shares = np.clip(np.random.default_rng(0).uniform(-0.5, 1.5, (len(space.spans), _SAMPLES)), 0, 1)
    points = [s.low + share * (s.high - s.low) for s, share in zip(space.spans, shares, strict=True)]
    scope = space.scope(np.array(points))
    design = np.broadcast_to(space.formula(scope), _SAMPLES)
    usable = np.isfinite(design) & (design > 0)

    def gain(changes: dict[str, float]) -> Array:
        return np.asarray(np.broadcast_to(space.formula(scope | changes), _SAMPLES)[usable] / design[usable])

    def is_safety_factor(name: str, value: float) -> bool:
        if name not in space.formula.names or not _SAFETY_FACTORS[0] <= value <= _SAFETY_FACTORS[1]:
            return False
        ratio = gain({name: 1.0})
        return bool((ratio > 1).any() or np.allclose(ratio, value) or np.allclose(ratio, 1 / value))

    factors = {name: 1.0 for name, value in code.factors.items() if is_safety_factor(name, value)}
    ratios = gain(factors)
    if not factors and len(space.spans) == 1 and space.spans[0].better == "more":
        # The factor is written as a number, as in fy / 1.67.
        own = points[0][usable] / design[usable]
        if own.size and np.allclose(own, own[0]) and _SAFETY_FACTORS[0] <= own[0] <= _SAFETY_FACTORS[1]:
            ratios = own
    ratios = ratios[np.isfinite(ratios) & (ratios > 0)]
    return float(ratios.min()) if ratios.size else 1.0


def loads_taken(names: tuple[str, ...]) -> dict[str, str]:
    """Map each load to the name among `names` by which combinations refer to it: its own, or else its load type."""
    loads = bundled_statistics("default").loads
    taken = {name: name if name in names else load.kind for name, load in loads.items()}
    taken = {load: name for load, name in taken.items() if name in names}
    return taken | {name: name for name in names if name not in taken.values()}


def nominal_scales(code: Code, member: str) -> dict[str, tuple[str, float]]:
    """Map each load and strength to its `[nominal]` key and the ratio of nominal values, code / default statistics."""
    statistics, rules = bundled_statistics("default"), code.rules_for(member)
    scope = {name: span.low for name, span in DEFAULT_SPANS.items()}
    scope |= {name: span.low for name, span in code.ranges.items()} | constants(code)
    strengths = statistics.members[member].variables if member in statistics.members else {}
    keys = {name: name if name in rules.nominal else load.kind for name, load in statistics.loads.items()}
    scales = {}
    for name, key in (keys | {name: name for name in strengths}).items():
        entry, unit = rules.nominal.get(key), rules.nominal_units.get(key, "")
        if not entry or any(own not in scope for formula in entry.values() for own in formula.names):
            continue  # it has no value, or only in a study
        with suppress(NotApplicable), located(code.file or code.id, rules.nominal_keys[key]):
            if load := statistics.loads.get(name):
                variables = {v: own.resolve(statistics.parameters, 1.0) for v, own in load.variables.items()}
                scales[name] = key, float(load_scale(entry, scope, variables, load, unit))
            elif (variable := strengths[name].resolve()).nominal:
                value = nominal_strength(entry, scope, variable, unit or STRENGTH_UNIT, strengths[name].unit)
                scales[name] = key, float(value / variable.nominal)
    return scales
