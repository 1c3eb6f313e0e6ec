"""Cubic splines that replace slow inverse distribution functions during line sampling.

A spline holds x(u), or the logarithm of x above its lower bound. Where it is not accurate, and beyond its range,
the distribution itself is evaluated.
"""

from dataclasses import dataclass, replace

import numpy as np

from calibrate.distributions import Distribution
from calibrate.distributions.families import Lognormal, Normal
from calibrate.formulas import Array, Value
from calibrate.reliability.batch import distinct, take
from calibrate.reliability.limit_state import LimitState

_STEP = 0.5  # between nodes, in u
_NODES = np.arange(-14.0, 17.0 + _STEP, _STEP)
_WIDTH = len(_NODES) + 1  # the intervals of one table, with an empty one at each end
_TOLERANCE = 1e-4  # in u; an interval with a larger error is left empty


class _Cubics:
    """The spline coefficients of all design situations. It is not a dataclass, so `batch.take` does not index it."""

    def __init__(self, terms: list[Array], in_logs: Array) -> None:
        self.terms = terms
        self.any_in_logs, self.all_in_logs = bool(in_logs.any()), bool(in_logs.all())


@dataclass(frozen=True)
class _SplineDistribution(Distribution):
    exact: Distribution
    cubics: _Cubics
    first: Value  # the index of the design situation's first interval in `cubics`
    lower: Value  # the bound above which the table is in logs, or minus infinity

    def _interval(self, u: Array) -> tuple[Array, list[Array]]:
        share = u * (1 / _STEP)
        share += 1 - _NODES[0] / _STEP
        np.fmin(np.fmax(share, 0.0, out=share), _WIDTH - 1, out=share)
        place = share.astype(np.intp)
        share -= place
        place += self.first
        return share, [term.take(place, mode="clip") for term in self.cubics.terms]

    def _from_table(self, share: Array, terms: list[Array]) -> Array:
        y = terms[3] * share
        for term in (terms[2], terms[1]):
            y += term
            y *= share
        y += terms[0]
        if self.cubics.all_in_logs:
            np.exp(y, out=y)
            y += self.lower
            return y
        if self.cubics.any_in_logs:
            return np.where(np.isfinite(self.lower), np.exp(y) + self.lower, y)
        return y

    def from_normal(self, u: Value) -> Value:
        if not np.ndim(u):
            return self.exact.from_normal(u)
        x = self._from_table(*self._interval(u))
        if (missing := np.flatnonzero(np.isnan(x))).size:
            x[missing] = take(self.exact, missing).from_normal(u[missing])
        return x

    def with_slope(self, u: Value) -> tuple[Value, Value]:
        share, terms = self._interval(u)
        x = self._from_table(share, terms)
        slope = (terms[1] + share * (2 * terms[2] + 3 * share * terms[3])) / _STEP
        if self.cubics.any_in_logs:
            slope *= np.where(np.isfinite(self.lower), x - self.lower, 1.0)
        if (missing := np.flatnonzero(np.isnan(x))).size:
            x[missing], slope[missing] = take(self.exact, missing).with_slope(u[missing])
        return x, slope

    def to_normal(self, x: Value) -> Value:
        return self.exact.to_normal(x)

    def support(self) -> tuple[Value, Value]:
        return self.exact.support()


def with_tables(state: LimitState, size: int) -> LimitState:
    """Return the limit state with a spline in place of each distribution that is not normal or lognormal."""
    slow = {name: dist for name, dist in state.variables.items() if not isinstance(dist, Normal | Lognormal)}
    splines = {name: _tabulate(dist, size) for name, dist in slow.items()}
    return replace(state, variables={**state.variables, **splines})


def _tabulate(dist: Distribution, size: int) -> _SplineDistribution:
    examples, table = distinct(dist, size)
    shape = len(examples), len(_NODES)
    with np.errstate(all="ignore"):
        lower = np.broadcast_to(take(dist, examples).support()[0], len(examples))
        x, slope = take(dist, np.repeat(examples, len(_NODES))).with_slope(np.tile(_NODES, len(examples)))
        x, slope = np.reshape(x, shape), np.broadcast_to(slope, np.shape(x)).reshape(shape) * _STEP
        in_logs, above = np.isfinite(lower)[:, None], x - lower[:, None]
        y, slope = np.where(in_logs, np.log(above), x), np.where(in_logs, slope / above, slope)
        rise, left, right = np.diff(y), slope[:, :-1], slope[:, 1:]
        terms = np.array([y[:, :-1], left, 3 * rise - 2 * left - right, left + right - 2 * rise])
        # The jump of the cubic term to the next interval measures the fourth derivative, and so the error.
        jump = np.pad(np.abs(np.diff(terms[3])), ((0, 0), (1, 1)), mode="edge")
        error = np.maximum(jump[:, :-1], jump[:, 1:]) / 64 * _STEP / np.minimum(left, right)
    terms[:, ~((error >= 0) & (error < _TOLERANCE))] = np.nan
    terms = np.pad(terms, ((0, 0), (0, 0), (1, 1)), constant_values=np.nan)
    cubics = _Cubics([term.ravel() for term in terms], in_logs)
    if len(examples) == 1:
        return _SplineDistribution(dist, cubics, 0, float(lower[0]))
    return _SplineDistribution(dist, cubics, table * _WIDTH, lower[table])
