"""The limit state of a member whose resistance deteriorates while its loads vary in time.

Time advances in steps of a year, or of a load pulse if that is longer. The largest load of each step meets the
resistance left at the step's end. Given the time-invariant variables, the probability of survival is the product
over the steps.

That product equals the probability that the load's maximum over the whole period stays below one equivalent safety
margin. This is a smooth minimum of the steps' margins, whose smoothness depends on the load's tail. The limit state
thus keeps its variables and suits every method. The tail is a generalised extreme value distribution through three
of its points, which is exact for a Gumbel or Fréchet load.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import reduce

import numpy as np
from scipy import special

from calibrate.distributions import Distribution
from calibrate.formulas import Array, Formula, Value
from calibrate.reliability.limit_state import Function
from calibrate.statistics.fatigue import AGE
from calibrate.studies.reading import Cells, Study, decay_formula

_SHIFT = 1.5  # between the three points of the tail, in the logarithm of the rate of exceeding them
_MOST_STEPS, _MOST_SUBSTEPS = 100, 25  # beyond these, steps are taken several at a time
# The years survived count only through the chance of surviving them, so a few panels do, shortest at the end.
_PAST = np.linspace(0.0, 1.0, 11) ** 2
_HORIZON = 200  # years ahead, as far as an assessment can look
_ABRUPT = 0.01  # a change in the yearly loss, as a share of the resistance


def shares_by_age(study: Study, cells: Cells, years: float = _HORIZON) -> Array:
    """Tabulate the fraction of the resistance that remains at each age in whole years, up to `years` from now.

    The axes are the level of the member's variables (median, -1 sigma, +1 sigma), age and design situation.
    """
    if (share := decay_formula(study, cells)) is None:
        return np.ones((1, 3, len(cells)))
    oldest = 0.0 if study.survived is None else np.max(study.survived(cells.scope))
    ages = np.arange(np.ceil(np.clip(oldest + years, 2, 10 * _HORIZON)) + 1)[:, None]
    u = np.array([0.0, -1.0, 1.0])[:, None, None]
    with np.errstate(all="ignore"):
        values = {name: own.distribution.from_normal(u) for name, own in cells.strengths.items()}
        return np.broadcast_to(share(cells.scope | values | {AGE: ages}), (3, len(ages), len(cells)))


def is_irregular(shares: Array) -> Array:
    """Mark the design situations whose resistance ever rises, as by a repair, or falls abruptly."""
    change = np.diff(shares, axis=1)
    is_abrupt = (np.abs(np.diff(change, axis=1)) > _ABRUPT) & (shares[:, 2:] > 0)
    return np.asarray((change > 1e-9).any(axis=(0, 1)) | is_abrupt.any(axis=(0, 1)))


@dataclass(frozen=True)
class Pulses:
    """The pulse length and the tail scale of one variable load."""

    length: Value  # years
    tail: Value  # the rise in the load, per unit of its weight, that makes it e times rarer


@dataclass(frozen=True)
class Decay:
    """A member's loss of resistance over a time interval. `time_model` fills in the interval and the load pulses."""

    share: Formula  # of the resistance that is left at the age AGE
    start: Value = 0.0  # the age at which the span begins
    years: Value = 0.0
    survived: Value = 0.0  # the first years of the span
    step: Value = 1.0
    leader: str | None = None  # the variable that changes in time, in a state of Turkstra's rule
    pulses: tuple[Pulses, ...] = ()  # of each variable load, if they act as processes
    is_irregular: bool = False  # then each year counts on its own, in the past and within a pulse

    def steps(self, dimensions: int) -> tuple[Array, Array]:
        """Divide the time interval into steps; return each step's end time and duration, along a new first axis.

        The years already survived always get the same steps, so intervals of different length differ only after them.
        """
        years, survived, step = map(_shared, (self.years, self.survived, self.step))
        first, last = step / 2, np.maximum(years - step / 2, step / 2)
        split = np.maximum(survived - step / 2, first)
        width = np.maximum(step, (last - split) / _MOST_STEPS)
        counts = _column(np.arange(np.ceil(np.max((last - split) / width)) + 1), dimensions)
        all_edges = [np.maximum(last - counts * width, split)]
        if np.any(split > first) and self.is_irregular:
            width = np.maximum(step, (split - first) / (4 * _MOST_STEPS))
            counts = _column(np.arange(np.ceil(np.max((split - first) / width)) + 1), dimensions)
            all_edges.append(np.maximum(split - counts * width, first))
        elif np.any(split > first):
            all_edges.append(split - (split - first) * _column(_PAST, dimensions))
        one = _column(np.ones(1), dimensions)
        ends = [years * one, *(np.minimum((edges[:-1] + edges[1:]) / 2, years) for edges in all_edges)]
        lengths = [step * one, *(edges[:-1] - edges[1:] for edges in all_edges)]
        return _stacked(ends), _stacked(lengths)


@dataclass(frozen=True)
class WithDecay:
    """The limit state function of a deteriorating member over a time interval, built from the undamaged member's."""

    as_built: Function
    capacity: Formula  # the size times the resistance
    decay: Decay
    timed: dict[str, Distribution] = field(default_factory=dict)  # the one variable that is a maximum in time
    weights: tuple[Formula, ...] = ()  # of each of `decay.pulses`

    def __call__(self, x: Mapping[str, Value]) -> Value:
        g, capacity = np.asarray(self.as_built(x)), self.capacity(x)
        ends, lengths = self.decay.steps(max(np.ndim(value) for value in x.values()))
        margins = g + self._change_within_steps(x, capacity, ends)
        for name, distribution in self.timed.items():
            log_below = special.log_ndtr(distribution.to_normal(x[name]))
            rarer, commoner = (special.ndtri_exp(log_below * np.exp(shift)) for shift in (-_SHIFT, _SHIFT))
            up, down = (
                g - self.as_built({**x, name: distribution.from_normal(u)}) for u in (rarer, commoner)
            )
            shape = np.clip(np.log(up / np.abs(down)) / _SHIFT, -2.0, 2.0)
            return _soft_minimum(margins, lengths, up / (_SHIFT * special.exprel(shape * _SHIFT)), shape)
        return np.where(lengths > 0, margins, np.inf).min(axis=0)

    def reserves(self, x: Mapping[str, Value]) -> tuple[Array, tuple[Array, Array]]:
        """Return the safety margin g in each time step, and two arrays of step durations for summing failure rates.

        The first array covers the member's life to the end of the interval; the second, only the years already
        survived.
        """
        decay, dimensions = self.decay, max(np.ndim(value) for value in x.values())
        ends, lengths = decay.steps(dimensions)
        own_ends, own_lengths = replace(decay, years=decay.survived).steps(dimensions)
        # Both spans end in the same steps of the past. Only the last step of the years survived is new.
        shared = np.arange(len(ends)) > len(ends) - len(own_ends)
        ends = _stacked([ends, own_ends[:1]])
        whole = _stacked([lengths, 0 * own_lengths[:1]])
        survived = _stacked([lengths * _column(shared, dimensions), own_lengths[:1]])
        return self.as_built(x) + self._change_within_steps(x, self.capacity(x), ends), (whole, survived)

    def _change_within_steps(self, x: Mapping[str, Value], capacity: Value, ends: Array) -> Array:
        """Return the change in capacity from decay in each time step, year by year if a load varies within it."""
        decay = self.decay

        def change(years: Array) -> Array:
            return np.asarray(capacity * (decay.share({**x, AGE: _shared(decay.start) + years}) - 1))

        tail: Value = 0.0
        substep = decay.step
        for pulses, weight in zip(decay.pulses, self.weights, strict=True):
            own = np.where(pulses.length < decay.step, pulses.tail * weight(x), 0.0)
            substep = np.where(own > tail, np.maximum(pulses.length, 1.0), substep)
            tail = np.maximum(tail, own)
        if decay.is_irregular:  # a load that lasts meets the weakest year, which need not be the last
            substep = np.where(substep < decay.step, substep, 1.0)
        if np.all(substep >= decay.step):
            return change(ends)
        substep = _shared(np.maximum(substep, decay.step / _MOST_SUBSTEPS))
        back = _column(np.arange(np.ceil(np.max(decay.step / substep))), ends.ndim) * substep
        lengths = np.clip(np.minimum(_shared(decay.step), ends) - back, 0.0, substep)
        return _soft_minimum(change(np.maximum(ends - back, 0.0)), lengths, tail, 0.0)


def _soft_minimum(margins: Array, lengths: Array, scale: Value, shape: Value) -> Array:
    """Reduce the time steps' `margins` (first axis) to one constant margin with the same mean rate of exceedance.

    The load exceeds a margin m at a rate proportional to (1 + shape m / scale) ** (-1 / shape).
    """
    least = np.where(lengths > 0, margins, np.inf).min(axis=0)
    shape = np.where(np.abs(shape) < 1e-9, 1e-9, shape)
    local = scale + shape * least  # the scale at the least margin
    excess = np.maximum(margins - least, 0.0) * (shape / local)
    rates = np.exp(np.log1p(np.maximum(excess, -1.0)) / -shape)
    rarity = -np.log((lengths * rates).sum(axis=0) / lengths.sum(axis=0))
    gain = local * rarity * special.exprel(shape * rarity)
    # A load with no scatter, or one that surely does or does not exceed the least margin, meets just that.
    return np.asarray(least + np.where((local > 0) & np.isfinite(gain), gain, 0.0))


def _shared(value: Value) -> Value:
    """Collapse an array of equal numbers to one number, which keeps the arrays of steps small."""
    return np.ravel(value)[0] if np.size(value) and np.ptp(value) == 0 else value


def _column(values: Array, dimensions: int) -> Array:
    return values.reshape(-1, *[1] * dimensions)


def _stacked(parts: list[Array]) -> Array:
    shape = reduce(np.broadcast_shapes, (part.shape[1:] for part in parts))
    return np.concatenate([np.broadcast_to(part, (len(part), *shape)) for part in parts])
