"""The model of loads in time: Ferry Borges-Castanheta pulse processes and Turkstra's rule.

A variable load holds a value for one pulse and is then drawn afresh. This module derives its maximum over any
period and its companion value, and sets the age of a member whose resistance deteriorates.
"""

from dataclasses import replace
from functools import reduce
from typing import NamedTuple

import numpy as np

from calibrate.distributions import Distribution
from calibrate.distributions.variable import Resolved
from calibrate.formulas import Formula, Value, product, signed_power
from calibrate.reliability.pulse_processes import Process
from calibrate.rules.code import absences
from calibrate.statistics.fatigue import AGE
from calibrate.studies.reading import LoadCells, rivals
from calibrate.studies.solving.decay import Pulses
from calibrate.studies.solving.margins import Margin

# Years. A companion's tail may be heavier than that of the load's own maximum over this long, which is the
# better known of the two, so from here on it is the maximum that stands.
DESIGN_LIFE = 50.0
_WORN = "engine.age"


class LoadState(NamedTuple):
    """One combination of Turkstra's rule: which load leads, and which are absent."""

    leaders: tuple[str, ...] = ()  # at their maxima: one load, or several that exclude each other
    absent: tuple[str, ...] = ()  # loads that can help or harm, and are away in this state


def exposure(variable: Resolved, years: Value) -> Value:
    """Return the time over which to take a load's maximum for an interval of `years`: at least one whole load pulse."""
    return years if variable.pulse is None else np.maximum(years + variable.head_start, variable.pulse)


def maximum(variable: Resolved, years: Value) -> Distribution:
    """Return the distribution of a variable's maximum in `years`. A variable with no period is time-invariant."""
    return variable.over(exposure(variable, years))


def companion(variable: Resolved, years: Value) -> Distribution:
    """Return a load variable's companion distribution in Turkstra's rule, which applies while another load leads."""
    if variable.companion is not None:
        return variable.companion
    return maximum(variable, years if variable.period is None else np.minimum(years, variable.period))


def repeating(margin: Margin) -> dict[str, Resolved]:
    """Return the time-dependent variable of each variable load."""
    return {name: load.variables[load.repeating] for name, load in margin.loads.items() if load.repeating}


def _changed(margin: Margin, variables: dict[str, Resolved]) -> Margin:
    """Replace the time-dependent variable of each load that `variables` names."""
    loads = dict(margin.loads)
    for name, variable in variables.items():
        load = loads[name]
        loads[name] = replace(load, variables=load.variables | {str(load.repeating): variable})
    return replace(margin, loads=loads)


def load_states(margin: Margin, years: float, combination: str) -> list[LoadState]:
    """List the combinations of Turkstra's rule: each variable load leading, and none leading if that can govern."""
    variables, states = repeating(margin), []
    # A load whose own factor changes sign is absent within the margin, so that failures with and without it add up.
    helping = {name: load for name, load in margin.loads.items() if np.any(load.may_help)}
    optional = [name for name, load in helping.items() if not load.changes_sign]
    for absent in absences(optional):
        present = [name for name in variables if name not in absent]
        states += [LoadState(names, absent) for names in rivals(present, margin.exclusive)]
        has_companion = any(variables[name].companion is not None for name in present)
        if not present or (has_companion and combination == "turkstra" and years < DESIGN_LIFE):
            states.append(LoadState((), absent))
    return states


def in_state(margin: Margin, state: LoadState, years: Value) -> Margin:
    """Set the leading load to its maximum over `years`, and the others to their companion values."""
    if state.absent:
        margin = replace(margin, loads={k: load for k, load in margin.loads.items() if k not in state.absent})
    variables = repeating(margin)
    for name, variable in variables.items():
        distribution = maximum(variable, years) if name in state.leaders else companion(variable, years)
        variables[name] = replace(variable, distribution=distribution)
    if margin.decay and state.leaders:
        name = state.leaders[0]
        step = 1.0 if variables[name].pulse is None else np.maximum(variables[name].pulse, 1.0)
        decay = replace(margin.decay, leader=f"{name}.{margin.loads[name].repeating}", step=step)
        margin = replace(margin, decay=decay)
    return _changed(margin, variables)


def at_maximum(margin: Margin, years: Value) -> Margin:
    """Set every variable load to its maximum over `years` (an `exposure`), and the member to that age."""
    loads = {name: replace(own, pulse=None) for name, own in repeating(margin).items()}
    return in_state(at_age(_changed(margin, loads), years), LoadState(tuple(loads)), years)


def with_pulses(margin: Margin) -> Margin:
    """Give each load that states no `pulse` a pulse as long as its `period`."""
    lacking = {name: own for name, own in repeating(margin).items() if own.pulse is None}
    return _changed(margin, {name: replace(own, pulse=own.period) for name, own in lacking.items()})


def processes(margin: Margin, years: Value) -> tuple[Process, ...]:
    """Return the variable loads as Ferry Borges-Castanheta pulse processes, with no pulse longer than `years`."""
    found = []
    for variable in repeating(margin).values():
        length = np.minimum(variable.period if variable.pulse is None else variable.pulse, years)
        found.append(Process(maximum(replace(variable, head_start=0.0), length), length, variable.power))
    return tuple(found)


def ages(margin: Margin) -> bool:
    """Return whether the resistance falls with time, by fatigue or by decay."""
    return AGE in margin.constants or margin.decay is not None


def at_age(margin: Margin, years: Value) -> Margin:
    """Return the safety margin with fatigue or decay applied over the member's first `years` of life."""
    if margin.decay is None:
        return replace(margin, constants=margin.constants | {AGE: years}) if ages(margin) else margin
    pulses = tuple(Pulses(process.length, _tail(process)) for process in processes(margin, years))
    survived = 0.0 if margin.survived is None else margin.survived
    step = reduce(np.maximum, (own.length for own in pulses), 1.0)
    decay = replace(margin.decay, years=years, survived=survived, step=step, pulses=pulses)
    return replace(margin, decay=decay)


def _tail(process: Process) -> Value:
    """Return the rise in a load that makes its annual maximum e times rarer, far out in the tail."""
    yearly = process.distribution.maximum_of(np.maximum(1 / process.length, 1.0))
    rare, rarer = (signed_power(yearly.quantile(np.exp(-np.exp(-n))), process.power) for n in (5.0, 6.0))
    return rarer - rare


def with_decay_frozen_at(margin: Margin, age: Value) -> Margin:
    """Return the margin with the resistance fixed at what is left of it at `age`."""
    if margin.decay is None:
        return margin
    assert isinstance(margin.function, Formula)
    share = margin.decay.share.substitute({AGE: Formula.of_name(_WORN)})
    constants = margin.constants | {_WORN: age}
    return replace(margin, function=product(margin.function, share), constants=constants, decay=None)


def without_history(margin: Margin) -> Margin:
    """Return the margin for the coming years, not conditioned on survival. The member keeps its age."""
    if margin.decay and margin.survived is not None:
        margin = replace(margin, decay=replace(margin.decay, start=margin.survived))
    return replace(margin, survived=None, proof=None)


def for_span(margin: Margin, years: float, period: float, ahead: Value = None) -> Margin:
    """Return the safety margin for `years` that start `ahead` years from now, given survival until that start.

    By default the interval starts now; for a deteriorating member it covers the last years of the reference `period`.
    """
    if ahead is None:
        ahead = period - years if ages(margin) else 0.0
    if np.any(ahead):
        return replace(margin, survived=(0.0 if margin.survived is None else margin.survived) + ahead)
    return at_age(margin, years)


def with_first_pulse_met(margin: Margin) -> Margin:
    """If a member is younger than one pulse of its only variable load, count that whole first pulse as survived.

    Otherwise the load could not change, nor the member fail, until that pulse ends, at a time that is really unknown.
    """
    if margin.survived is None or len(margin.leaders) != 1:
        return margin
    pulsed = {name: own for name, own in repeating(margin).items() if own.pulse is not None}
    starts = {name: np.maximum(own.pulse - margin.survived, 0.0) for name, own in pulsed.items()}
    return _changed(margin, {name: replace(own, head_start=starts[name]) for name, own in pulsed.items()})


def has_history(margin: Margin) -> bool:
    """Return whether β is conditional on years survived or on a proof load."""
    return margin.survived is not None or margin.proof is not None


def end_of_life(margin: Margin, years: float) -> Value:
    """Return the member's age at the end of the coming `years`."""
    return years if margin.survived is None else margin.survived + years


def meets_nothing_new(margin: Margin, years: float) -> Value:
    """Mark the design situations that cannot fail after surviving so far: no load is renewed and no strength lost."""
    variables = repeating(margin).values()
    if ages(margin) or margin.survived is None or len(margin.leaders) < 2:
        return not (variables or ages(margin))
    ends = (0.0 if variable.pulse is None else variable.pulse for variable in variables)
    return margin.survived + years <= reduce(np.minimum, ends)


def under_proof(margin: Margin) -> Margin:
    """Return the margin during the proof test, in which known multiples of the variable loads act."""
    loads = {name: load for name, load in margin.loads.items() if not load.repeating}
    shares = {effect: dict(own) for effect, own in margin.shares.items()}
    for name in repeating(margin):
        load = margin.loads[name]
        loads[f"proof.{name}"] = LoadCells(load.kind, load.effect * margin.proof, {}, None)
        for own in shares.values():
            own[f"proof.{name}"] = own[name]
    exclusive = tuple(tuple(f"proof.{name}" for name in group) for group in margin.exclusive)
    tested = replace(margin, loads=loads, shares=shares, exclusive=exclusive)
    return with_decay_frozen_at(tested, margin.proof_age)
