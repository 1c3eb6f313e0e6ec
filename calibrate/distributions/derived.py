"""Distributions derived from others, for fits to data: mirrored for minima, zero-inflated, predictive, tabulated."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, Self

import numpy as np
from scipy import special

from calibrate.distributions.base import Distribution
from calibrate.errors import InputError
from calibrate.formulas import Value

TABLE_REACH = 6.0  # a table of quantiles runs from u = -6 to 6
LARGEST_LOG_RATIO = 60.0  # the largest ln(x / median) of a predictive distribution, to prevent overflow


@dataclass(frozen=True)
class Mirrored(Distribution):
    """The distribution of -X, which turns a distribution of maxima into one of minima."""

    base: Distribution

    def from_normal(self, u: Value) -> Value:
        return -self.base.from_normal(-u)

    def to_normal(self, x: Value) -> Value:
        return -self.base.to_normal(-x)

    def with_slope(self, u: Value) -> tuple[Value, Value]:
        x, slope = self.base.with_slope(-u)
        return -x, slope

    def log_density(self, x: Value) -> Value:
        return self.base.log_density(-x)

    def moments(self) -> tuple[Value, Value]:
        mean, sd = self.base.moments()
        return -mean, sd


@dataclass(frozen=True)
class WithZeros(Distribution):
    """A variable that is 0 with the probability `share`, and otherwise follows `base`, clipped at 0."""

    base: Distribution
    share: Value

    def from_normal(self, u: Value) -> Value:
        v = among_nonzero(u, self.share)
        some = v > -np.inf
        return np.where(some, np.maximum(self.base.from_normal(np.where(some, v, 0.0)), 0.0), 0.0)[()]

    def to_normal(self, x: Value) -> Value:
        log_above = np.log1p(-self.share) + special.log_ndtr(-self.base.to_normal(x))
        return np.where(x < 0, -np.inf, -special.ndtri_exp(log_above))[()]


def among_nonzero(u: Value, share: Value) -> Value:
    """Map the standard normal u of a variable that is 0 with probability `share` to the u of its non-zero part."""
    return -special.ndtri_exp(np.minimum(special.log_ndtr(-u) - np.log1p(-share), 0.0))


@dataclass(frozen=True)
class Predicted(Distribution):
    """The predictive distribution of a normal or lognormal `base` estimated from `size` values (EN 1990 annex D).

    Student's t with size - 1 degrees of freedom, times sqrt(1 + 1 / size), takes the place of u.
    """

    base: Distribution
    size: Value
    reach: Value = np.inf  # the bound on that product, to prevent overflow

    def from_normal(self, u: Value) -> Value:
        tail = special.ndtr(-np.minimum(np.abs(u), 20.0))
        t = np.where(np.isinf(u), u, -np.sign(u) * special.stdtrit(self.size - 1, tail))
        return self.base.from_normal(np.clip(t * np.sqrt(1 + 1 / self.size), -self.reach, self.reach))

    def to_normal(self, x: Value) -> Value:
        t = self.base.to_normal(x) / np.sqrt(1 + 1 / self.size)
        return -np.sign(t) * special.ndtri(special.stdtr(self.size - 1, -np.abs(t)))


@dataclass(frozen=True, repr=False)
class Tabulated(Distribution):
    """A distribution given by its quantiles at even steps of u from -6 to 6, joined by a monotone cubic."""

    packed: bytes  # the quantiles; an array would be mistaken for one number per cell

    @classmethod
    def of(cls, quantiles: Sequence[float]) -> Self:
        values = np.array(quantiles, dtype=float)
        if len(values) < 5 or np.any(np.diff(values) < 0) or values[0] == values[-1]:
            raise InputError("must be five or more rising numbers; paste the whole list", key="quantiles")
        return cls(values.tobytes())

    def from_normal(self, u: Value) -> Value:
        curve, restore = _curve(self.packed)
        inside = np.clip(u, -TABLE_REACH, TABLE_REACH)
        beyond = np.clip(u - inside, -40.0, 40.0) * curve(inside, 1)
        return restore(curve(inside) + np.clip(beyond, -LARGEST_LOG_RATIO, LARGEST_LOG_RATIO))

    def to_normal(self, x: Value) -> Value:
        from scipy.optimize.elementwise import find_root

        def excess(u: Value, x: Value) -> Value:
            difference = self.from_normal(u) - x
            return np.where(difference == 0, -1e-300, difference)  # F(x) includes all quantiles tied at x

        with np.errstate(all="ignore"):
            root = find_root(excess, (-39.9, 39.9), args=(x,), tolerances={"xatol": 1e-13})
        return np.where(root.success, root.x, np.where(x < self.from_normal(0.0), -np.inf, np.inf))[()]


@lru_cache(maxsize=64)
def _curve(packed: bytes) -> tuple[Any, Callable[[Value], Value]]:
    """Interpolate ln x (or asinh x) against u by PCHIP; return the spline and the map from its values back to x."""
    from scipy.interpolate import PchipInterpolator

    x = np.frombuffer(packed)
    u = np.linspace(-TABLE_REACH, TABLE_REACH, len(x))
    if x[0] > 0:
        return PchipInterpolator(u, np.log(x)), np.exp
    below, median, above = np.interp([-2, 0, 2], u, x)
    spread = (above - below) or np.ptp(x)
    return PchipInterpolator(u, np.arcsinh((x - median) / spread)), lambda y: median + spread * np.sinh(y)
