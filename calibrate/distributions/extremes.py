"""The generalised extreme value distribution, F = exp(-(1 + shape (x - location) / scale) ** (-1 / shape)).

A shape above 0 gives a heavy upper tail, 0 the Gumbel distribution, and a shape below 0 an upper bound.
This is the sign of Coles (2001); SciPy's `genextreme` takes the opposite one.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy import special

from calibrate.distributions.base import Distribution, hazard, log_phi
from calibrate.errors import InputError
from calibrate.formulas import Value


@dataclass(frozen=True)
class GeneralisedExtreme(Distribution):
    location: Value
    scale: Value
    shape: Value

    def _from_gumbel(self, y: Value) -> Value:
        shape = _not_zero(self.shape)
        with np.errstate(over="ignore"):
            return self.location + self.scale * np.expm1(shape * y) / shape

    def _to_gumbel(self, x: Value) -> Value:
        shape = _not_zero(self.shape)
        with np.errstate(divide="ignore"):
            return np.log1p(np.maximum(shape * (x - self.location) / self.scale, -1.0)) / shape

    def from_normal(self, u: Value) -> Value:
        with np.errstate(divide="ignore"):
            return self._from_gumbel(-np.log(hazard(u)))

    def to_normal(self, x: Value) -> Value:
        with np.errstate(over="ignore"):
            return special.ndtri_exp(-np.exp(-self._to_gumbel(x)))

    def with_slope(self, u: Value) -> tuple[Value, Value]:
        h = hazard(u)
        y = -np.log(h)
        return self._from_gumbel(y), self.scale * np.exp(log_phi(u) + h + (1 + self.shape) * y)

    def log_density(self, x: Value) -> Value:
        y = self._to_gumbel(x)
        with np.errstate(all="ignore"):
            return np.where(np.isfinite(y), -np.log(self.scale) - (1 + self.shape) * y - np.exp(-y), -np.inf)

    def maximum_of(self, n: Value) -> Distribution:
        return GeneralisedExtreme(self._from_gumbel(np.log(n)), self.scale * n**self.shape, self.shape)

    def moments(self) -> tuple[Value, Value]:
        """Return the mean (infinite for shape >= 1) and the standard deviation (infinite for shape >= 0.5)."""
        shape = _not_zero(self.shape)
        small = np.abs(shape) < 1e-4  # use series there, because the differences lose their digits
        first = special.gammaln(1 - shape)
        second = special.gammaln(1 - 2 * shape) - 2 * first
        first = np.where(small, shape * (np.euler_gamma + shape * special.zeta(2) / 2), first)
        second = np.where(small, shape**2 * (special.zeta(2) + 2 * shape * special.zeta(3)), second)
        with np.errstate(all="ignore"):
            mean = self.location + self.scale * np.expm1(first) / shape
            sd = self.scale * np.exp(first) * np.sqrt(np.expm1(second)) / np.abs(shape)
        return np.where(shape < 1, mean, np.inf)[()], np.where(shape < 0.5, sd, np.inf)[()]


def gev_of_moments(mean: Value, sd: Value, shape: Value) -> Distribution:
    if np.any(shape >= 0.5):
        cure = "give location and scale in place of the mean and its scatter"
        raise InputError(f"of 0.5 or more makes the sd infinite; {cure}", key="shape")
    standard_mean, standard_sd = GeneralisedExtreme(0.0, 1.0, shape).moments()
    scale = sd / standard_sd
    return GeneralisedExtreme(mean - scale * standard_mean, scale, shape)


def _not_zero(shape: Value) -> Value:
    return np.where(np.abs(shape) < 1e-12, 1e-12, shape)[()]


@dataclass(frozen=True)
class HazardCurve(Distribution):
    """The maximum over some years, from a hazard curve that is straight between its points on log-log axes."""

    log_values: tuple[Value, ...]
    log_intervals: tuple[Value, ...]  # of each value: ln(1 / its mean number of exceedances in those years)

    @classmethod
    def of(cls, values: Sequence[Value], return_periods: Sequence[Value], years: Value) -> HazardCurve:
        """Build the curve. A return period of T is an annual probability of 1 / T."""
        if len(values) != len(return_periods) or len(values) < 2:
            raise InputError("needs one return period for each value, and two at least", key="return_periods")
        for key, points in (("values", values), ("return_periods", return_periods)):
            if any(np.any(low >= high) for low, high in pairwise(points)):
                raise InputError("must rise from each to the next; sort them, and give each once", key=key)
        rates = (-np.log1p(-1 / period) * years for period in return_periods)
        return cls(tuple(map(np.log, values)), tuple(-np.log(rate) for rate in rates))

    def from_normal(self, u: Value) -> Value:
        with np.errstate(divide="ignore", over="ignore"):
            return np.exp(_polyline(-np.log(hazard(u)), self.log_intervals, self.log_values))

    def log_cdf(self, x: Value) -> Value:
        with np.errstate(divide="ignore", over="ignore"):
            return -np.exp(-_polyline(np.log(np.maximum(x, 0.0)), self.log_values, self.log_intervals))

    def to_normal(self, x: Value) -> Value:
        return special.ndtri_exp(self.log_cdf(x))

    def maximum_of(self, n: Value) -> Distribution:
        return HazardCurve(self.log_values, tuple(own - np.log(n) for own in self.log_intervals))


def _polyline(x: Value, xs: Sequence[Value], ys: Sequence[Value]) -> Value:
    """Interpolate linearly between points whose coordinates may be arrays, and go on straight beyond them."""
    y = ys[0]
    for place, ((left, right), (low, high)) in enumerate(zip(pairwise(xs), pairwise(ys), strict=True)):
        within = np.clip(x, left if place else -np.inf, right if place < len(xs) - 2 else np.inf)
        y = y + (within - left) * (high - low) / (right - left)
    return y
