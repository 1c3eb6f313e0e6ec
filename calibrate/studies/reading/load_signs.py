"""Classification of loads as unfavourable (acting toward failure) or favourable, in each design situation.

A variable load can be absent, so a favourable one is never counted. The direction follows from the whole chain of
signs: the case's effect, the load's own variables, a member's `effects`, and its limit state.
"""

import itertools
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from calibrate.formulas import Array, Formula, Value
from calibrate.formulas.bisection import least_that
from calibrate.formulas.modes import modes_of
from calibrate.reliability.limit_state import Function
from calibrate.studies.reading.cells import Cells, LoadCells, member_function

# In an own limit state a load is tried at these multiples of its nominal value, on a member that is strong enough
# for the largest: in a weaker one an amplification such as 1 / (1 - N / N_E) would change its sign.
_MULTIPLES = (0.05, 1.0, 3.0)
_SURE_SIGN = 3.0  # a factor acts either way if it changes sign within so many standard deviations


def with_signs_settled(cells: Cells) -> Cells:
    """Make each variable load's effect positive where it can be unfavourable, and 0 where it is only favourable."""
    cells = replace(cells, loads={name: _with_positive_factors(load) for name, load in cells.loads.items()})
    if cells.shares:
        with np.errstate(all="ignore"):
            return _settle_signs_by_trial(cells)
    loads, is_unloaded = dict(cells.loads), np.ones(len(cells), dtype=bool)
    for name, load in cells.loads.items():
        either_way = _acts_either_way(load)
        if load.repeating and either_way.any():
            loads[name] = _kept_where_it_may_harm(load, either_way)
        elif load.repeating:
            loads[name] = replace(load, effect=np.maximum(load.effect, 0.0), is_left_out=load.effect < 0)
        is_unloaded &= (load.effect == 0) | ((_typical_effect(load) < 0) & ~either_way)
    return replace(cells, loads=loads, is_unloaded=is_unloaded)


def _factors_of_either_sign(load: LoadCells) -> dict[str, Value]:
    """For each time-invariant variable that multiplies a load, mark where it can have either sign within 3 sigma."""
    factors = {} if load.formula else load.variables  # a formula's variables are no factors
    quantiles = {name: v.distribution.from_normal for name, v in factors.items() if name != load.repeating}
    return {name: (at(-_SURE_SIGN) < 0) & (at(_SURE_SIGN) > 0) for name, at in quantiles.items()}


def _acts_either_way(load: LoadCells) -> Array:
    either_way = np.zeros(len(load.effect), dtype=bool)
    for is_unsure in _factors_of_either_sign(load).values():
        either_way |= is_unsure
    return np.asarray(either_way & (load.effect != 0))


def _with_positive_factors(load: LoadCells) -> LoadCells:
    """Move the sign of each negative random multiplier of a load, such as a suction coefficient, to the load effect.

    A multiplier that can have either sign is left alone: its nominal value sets the load's direction in design.
    """
    for name, variable in load.variables.items():
        is_negative = (variable.mean * variable.nominal < 0) & (variable.power == 1)
        if name != load.repeating and np.any(is_negative) and not load.formula:
            is_unsure = np.asarray(_factors_of_either_sign(load)[name])
            load = _with_sign_flipped(load, name, is_negative & ~is_unsure)
    return load


def _with_sign_flipped(load: LoadCells, factor: str, where: Value) -> LoadCells:
    """Negate the load effect and the nominal value of the load's random variable named `factor`, at the mask `where`.

    The two changes of sign cancel, so the random load is unchanged.
    """
    sign, variable = np.where(where, -1.0, 1.0)[()], load.variables[factor]
    variables = load.variables | {factor: replace(variable, nominal=variable.nominal * sign)}
    return replace(load, effect=load.effect * sign, variables=variables)


def _kept_where_it_may_harm(load: LoadCells, either_way: Array) -> LoadCells:
    """Keep a load of uncertain sign in the limit state, but leave it out of design where nominally favourable."""
    helps = load.effect < 0
    for name, is_unsure in _factors_of_either_sign(load).items():
        if np.any(is_unsure) and np.all(load.variables[name].power == 1):
            load = _with_sign_flipped(load, name, is_unsure & (load.effect < 0))
    effect = np.maximum(load.effect, 0.0)
    return replace(load, effect=effect, may_help=either_way, changes_sign=either_way, is_left_out=helps)


def _typical_effect(load: LoadCells) -> Value:
    """Return the effect that decides a load's direction: nominal for a variable load, mean for a permanent one."""
    if load.repeating:
        return load.effect
    return load.effect * load.multiple({name: variable.mean for name, variable in load.variables.items()})


class _LoadPatterns:
    """All on/off patterns of the variable loads, for testing their influence on a member's own limit state."""

    def __init__(self, cells: Cells, constants: Mapping[str, Value]) -> None:
        self.cells, self.values = cells, {**constants, **cells.typical_strengths()}
        on_or_off = [(0.0, 1.0) if load.repeating else (1.0,) for load in cells.loads.values()]
        self.patterns = np.array(list(itertools.product(*on_or_off)))  # by pattern and load

    def effects(self, multiples: Array) -> dict[str, Array]:
        loads = enumerate(self.cells.loads.items())
        acting = {name: multiples[:, [place]] * load.effect for place, (name, load) in loads}
        return {
            effect: np.sum([shares[name] * load for name, load in acting.items()], axis=0)
            for effect, shares in self.cells.shares.items()
        }

    def margin(self, function: Function, effects: dict[str, Array], z: Value) -> Array:
        return np.asarray(function({**self.values, **effects, "z": z}) + 0 * next(iter(effects.values())))

    def response(self, mode: Function, z: Array) -> tuple[Array, ...]:
        """Find which loads and load effects lower or raise the safety margin of one failure mode, at member size z.

        Each result is a mask with a row per load or load effect, and a column per design situation:
        harms, helps: the load lowers the margin, or raises it.
        helps & can_fail: it raises the margin, in a situation where this mode can fail.
        by_more, by_less: a larger load effect, or a smaller one, lowers the margin in such a situation.
        """
        harms, helps = np.zeros((2, len(self.cells.loads), len(z)), dtype=bool)
        by_more, by_less = np.zeros((2, len(self.cells.shares), len(z)), dtype=bool)
        for load in range(len(harms)):
            only = np.arange(len(harms)) == load
            without = self.margin(mode, self.effects(np.where(only, 0.0, self.patterns)), z)
            for multiple in _MULTIPLES:
                effects = self.effects(np.where(only, multiple, self.patterns))
                margin = self.margin(mode, effects, z)
                harms[load] |= (~(margin >= without) & np.isfinite(without)).any(axis=0)
                helps[load] |= (margin > without).any(axis=0)
                for place, (name, value) in enumerate(effects.items()):
                    with_more = self.margin(mode, effects | {name: value + 1e-3 * np.abs(value)}, z)
                    by_more[place] |= (with_more < margin).any(axis=0)
                    by_less[place] |= (with_more > margin).any(axis=0)
        needs_a_size = ~(self.margin(mode, self.effects(self.patterns), 1e-12 * z) >= 0).all(axis=0)
        can_fail = harms.any(axis=0) | needs_a_size
        return harms, helps, helps & can_fail, by_more & can_fail, by_less & can_fail


def _settle_signs_by_trial(cells: Cells) -> Cells:
    """Classify loads as favourable or not in a user-defined limit state, by varying each in every failure mode."""
    function, constants = member_function(cells)
    trials = _LoadPatterns(cells, constants)
    nominal = trials.effects(trials.patterns)
    needed = np.nan_to_num(least_that(lambda z: trials.margin(function, nominal, z) >= 0, halvings=12))
    z = np.where(needed.any(axis=0), max(_MULTIPLES) * needed.max(axis=0), 1.0)

    modes = modes_of(function, frozenset({"z", *cells.strengths})) if isinstance(function, Formula) else None
    if modes is None:  # the modes cannot be separated, so try weaker members, in which other modes govern
        responses = [trials.response(function, share * z) for share in (1.0, 0.3, 0.03)]
    else:
        responses = [trials.response(mode, z) for mode in modes]
    harms, helps, relieves, by_more, by_less = (np.any(own, axis=0) for own in zip(*responses, strict=True))

    loads, is_unloaded = dict(cells.loads), np.asarray(~needed.any(axis=0))
    shares = {effect: dict(own) for effect, own in cells.shares.items()}
    for place, (name, load) in enumerate(cells.loads.items()):
        either_way = _acts_either_way(load) & (harms[place] | helps[place])
        may_harm = harms[place] | either_way
        is_unloaded &= ~may_harm & (helps[place] | (load.effect == 0))
        if load.repeating:
            is_left_out = helps[place] & ~may_harm
            loads[name] = replace(
                load,
                effect=np.where(is_left_out, 0.0, np.abs(load.effect)),
                may_help=(relieves[place] & may_harm) | either_way,
                changes_sign=either_way,
                is_left_out=is_left_out,
            )
            for own in shares.values():
                own[name] = own[name] * np.where(load.effect < 0, -1.0, 1.0)
    senses = dict(zip(shares, np.where(by_less & ~by_more, -1.0, 1.0), strict=True))
    reverses = dict(zip(shares, by_more & by_less, strict=True))
    cells = replace(cells, loads=loads, is_unloaded=is_unloaded)
    return replace(cells, shares=shares, senses=senses, reverses=reverses)
