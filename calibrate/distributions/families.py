"""The families of distributions, each set by the mean and standard deviation of the variable itself."""

import hashlib
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from calibrate.distributions.base import Distribution, hazard, log_phi
from calibrate.distributions.extremes import GeneralisedExtreme, gev_of_moments
from calibrate.errors import InputError
from calibrate.files.toml import ObjectName
from calibrate.formulas import Value


@dataclass(frozen=True)
class Constant(Distribution):
    """A variable without scatter.

    Examples
    --------
    >>> float(Constant(2.5).quantile(0.99))
    2.5
    """

    value: Value

    def from_normal(self, u: Value) -> Value:
        return self.value + np.zeros(np.shape(u))

    def to_normal(self, x: Value) -> Value:
        return np.where(x >= self.value, np.inf, -np.inf)

    def maximum_of(self, n: Value) -> Distribution:
        return self


@dataclass(frozen=True)
class Normal(Distribution):
    mean: Value
    sd: Value

    def from_normal(self, u: Value) -> Value:
        return self.mean + self.sd * u

    def to_normal(self, x: Value) -> Value:
        return (x - self.mean) / self.sd

    def with_slope(self, u: Value) -> tuple[Value, Value]:
        return self.from_normal(u), self.sd

    def moments(self) -> tuple[Value, Value]:
        return self.mean, self.sd


@dataclass(frozen=True)
class Lognormal(Distribution):
    log_mean: Value
    log_sd: Value

    def from_normal(self, u: Value) -> Value:
        return np.exp(self.log_mean + self.log_sd * u)

    def to_normal(self, x: Value) -> Value:
        return (_log(x) - self.log_mean) / self.log_sd

    def with_slope(self, u: Value) -> tuple[Value, Value]:
        x = self.from_normal(u)
        return x, self.log_sd * x


@dataclass(frozen=True)
class Gumbel(Distribution):
    """The extreme value distribution of type I, for largest values."""

    mode: Value
    scale: Value

    def from_normal(self, u: Value) -> Value:
        return self.mode - self.scale * _log(hazard(u))

    def to_normal(self, x: Value) -> Value:
        return special.ndtri_exp(self.log_cdf(x))

    def log_cdf(self, x: Value) -> Value:
        with np.errstate(over="ignore"):
            return -np.exp((self.mode - x) / self.scale)

    def with_slope(self, u: Value) -> tuple[Value, Value]:
        h = hazard(u)
        return self.mode - self.scale * _log(h), self.scale * np.exp(log_phi(u) + h) / h

    def log_density(self, x: Value) -> Value:
        y = (x - self.mode) / self.scale
        with np.errstate(over="ignore"):
            return -np.log(self.scale) - y - np.exp(-y)

    def moments(self) -> tuple[Value, Value]:
        return self.mode + np.euler_gamma * self.scale, self.scale * math.pi / math.sqrt(6)

    def maximum_of(self, n: Value) -> Distribution:
        return Gumbel(self.mode + self.scale * np.log(n), self.scale)


@dataclass(frozen=True)
class Exponentiated(Distribution):
    """The distribution of exp(sign * X). A Gumbel X gives Frechet with sign 1, and Weibull with sign -1."""

    base: Distribution
    sign: int

    def from_normal(self, u: Value) -> Value:
        return np.exp(self.sign * self.base.from_normal(self.sign * u))

    def to_normal(self, x: Value) -> Value:
        return self.sign * self.base.to_normal(self.sign * _log(x))

    def with_slope(self, u: Value) -> tuple[Value, Value]:
        inner, slope = self.base.with_slope(self.sign * u)
        x = np.exp(self.sign * inner)
        return x, slope * x

    def log_density(self, x: Value) -> Value:
        y = _log(x)
        with np.errstate(invalid="ignore"):
            return np.where(x > 0, self.base.log_density(self.sign * y) - y, -np.inf)

    def maximum_of(self, n: Value) -> Distribution:
        return Exponentiated(self.base.maximum_of(n), 1) if self.sign > 0 else super().maximum_of(n)


@dataclass(frozen=True)
class Gamma(Distribution):
    """The distribution of origin + scale * (a standard gamma variable). A negative scale gives a negative skew."""

    shape: Value
    scale: Value
    origin: Value = 0.0

    def _standard(self, u: Value) -> Value:
        u = np.sign(self.scale) * u
        return _by_tail(u, special.gammaincinv, special.gammainccinv, self.shape)

    def from_normal(self, u: Value) -> Value:
        return self.origin + self.scale * self._standard(u)

    def to_normal(self, x: Value) -> Value:
        y = np.maximum((x - self.origin) / self.scale, 0.0)
        below, above = special.gammainc(self.shape, y), special.gammaincc(self.shape, y)
        return np.sign(self.scale) * _probit(below, above)

    def with_slope(self, u: Value) -> tuple[Value, Value]:
        y = self._standard(u)
        log_density = special.xlogy(self.shape - 1, y) - y - special.gammaln(self.shape)
        return self.origin + self.scale * y, np.abs(self.scale) * np.exp(log_phi(u) - log_density)

    def log_density(self, x: Value) -> Value:
        y = (x - self.origin) / self.scale
        standard = special.xlogy(self.shape - 1, y) - y - special.gammaln(self.shape)
        return np.where(y > 0, standard - np.log(np.abs(self.scale)), -np.inf)

    def moments(self) -> tuple[Value, Value]:
        return self.origin + self.shape * self.scale, np.sqrt(self.shape) * np.abs(self.scale)


@dataclass(frozen=True)
class Uniform(Distribution):
    lower: Value
    upper: Value

    def from_normal(self, u: Value) -> Value:
        inset = (self.upper - self.lower) * special.ndtr(-np.abs(u))
        return np.where(u < 0, self.lower + inset, self.upper - inset)[()]

    def to_normal(self, x: Value) -> Value:
        return _probit(*_shares(x, self.lower, self.upper))

    def with_slope(self, u: Value) -> tuple[Value, Value]:
        return self.from_normal(u), (self.upper - self.lower) * np.exp(log_phi(u))


@dataclass(frozen=True)
class Beta(Distribution):
    a: Value
    b: Value
    lower: Value
    upper: Value

    def from_normal(self, u: Value) -> Value:
        share = _by_tail(u, special.betaincinv, special.betainccinv, self.a, self.b)
        return self.lower + (self.upper - self.lower) * share

    def to_normal(self, x: Value) -> Value:
        below, above = _shares(x, self.lower, self.upper)
        return _probit(special.betainc(self.a, self.b, below), special.betainc(self.b, self.a, above))

    def log_density(self, x: Value) -> Value:
        below, above = _shares(x, self.lower, self.upper)
        kernel = special.xlogy(self.a - 1, below) + special.xlogy(self.b - 1, above)
        found = kernel - special.betaln(self.a, self.b) - np.log(self.upper - self.lower)
        return np.where((below > 0) & (above > 0), found, -np.inf)

    def moments(self) -> tuple[Value, Value]:
        size, width = self.a + self.b, self.upper - self.lower
        return self.lower + width * self.a / size, width * np.sqrt(self.a * self.b / (size + 1)) / size


@dataclass(frozen=True)
class Either(Distribution):
    """A distribution that differs by design situation: `special` where `chosen` is 1, and `usual` where it is 0."""

    chosen: Value
    special: Distribution
    usual: Distribution

    def from_normal(self, u: Value) -> Value:
        return np.where(self.chosen, self.special.from_normal(u), self.usual.from_normal(u))

    def to_normal(self, x: Value) -> Value:
        return np.where(self.chosen, self.special.to_normal(x), self.usual.to_normal(x))

    def maximum_of(self, n: Value) -> Distribution:
        return Either(self.chosen, self.special.maximum_of(n), self.usual.maximum_of(n))


@dataclass(frozen=True, repr=False)
class _SciPy(Distribution):
    frozen: Any

    def from_normal(self, u: Value) -> Value:
        return _by_tail(u, self.frozen.ppf, self.frozen.isf)

    def to_normal(self, x: Value) -> Value:
        return _probit(self.frozen.cdf(x), self.frozen.sf(x))


def from_scipy(frozen: Any) -> Distribution:
    """Wrap a SciPy distribution as a `Distribution`.

    Parameters
    ----------
    frozen : a continuous scipy.stats distribution, with its parameters given

    Examples
    --------
    >>> from scipy import stats
    >>> round(float(from_scipy(stats.expon(scale=2)).quantile(0.5)), 3)
    1.386
    """
    if not all(hasattr(frozen, method) for method in ("ppf", "isf", "cdf", "sf", "pdf", "dist")):
        raise InputError("must be a table, a number or a frozen continuous scipy.stats distribution")
    if not np.isfinite(frozen.ppf(0.5)).all():
        raise InputError("the scipy.stats distribution has no median; check its parameters")
    return _SciPy(frozen)


def scipy_name(frozen: Any) -> ObjectName:
    """Name a frozen SciPy distribution, as in "scipy.stats.norm(3.0, 0.5)". Equal names mean equal distributions."""
    from scipy import stats

    wrapped, family = from_scipy(frozen), frozen.dist
    if np.ndim(frozen.ppf(0.5)):
        raise InputError("the scipy.stats distribution has an array as a parameter; give single numbers")
    parts = [repr(float(value)) for value in frozen.args]
    parts += [f"{key}={float(value)!r}" for key, value in frozen.kwds.items()]
    if type(family) is not type(getattr(stats, family.name, None)):
        # The parameters do not identify a histogram or a user's own class.
        parts.append(hashlib.sha256(wrapped.from_normal(np.linspace(-5, 5, 101)).tobytes()).hexdigest()[:16])
    return ObjectName.of(frozen, f"scipy.stats.{family.name}({', '.join(parts)})")


def _log(x: Value) -> Value:
    with np.errstate(divide="ignore"):
        return np.log(np.maximum(x, 0.0))


def _probit(below: Value, above: Value) -> Value:
    return np.where(below < above, special.ndtri(below), -special.ndtri(above))[()]


def _shares(x: Value, lower: Value, upper: Value) -> tuple[Value, Value]:
    return np.clip((x - lower) / (upper - lower), 0, 1), np.clip((upper - x) / (upper - lower), 0, 1)


def _by_tail(u: Value, lower: Callable[..., Value], upper: Callable[..., Value], *shapes: Value) -> Value:
    """Invert the distribution function by `lower` (ppf) for u < 0, and by `upper` (isf) otherwise, for accuracy."""
    u, *shapes_ = np.broadcast_arrays(u, *shapes)
    x = np.empty(u.shape)
    for inverse, side in ((lower, u < 0), (upper, ~(u < 0))):
        x[side] = inverse(*(shape[side] for shape in shapes_), special.ndtr(-np.abs(u[side])))
    return x[()]


def _need_positive(mean: Value, family: str) -> None:
    if np.any(mean <= 0):
        raise InputError(f"a {family} variable is positive; give a mean above 0, or another dist", key="mean")


def _lognormal(mean: Value, sd: Value) -> Distribution:
    _need_positive(mean, "lognormal")
    variance = np.log1p((sd / mean) ** 2)
    return Lognormal(np.log(mean) - variance / 2, np.sqrt(variance))


def _gumbel(mean: Value, sd: Value) -> Distribution:
    scale = sd * math.sqrt(6) / math.pi
    return Gumbel(mean - np.euler_gamma * scale, scale)


def _extreme(mean: Value, sd: Value, sign: int) -> Distribution:
    """Build a Frechet (sign 1) or Weibull (-1), solving Gamma(1 -+ 2/k) / Gamma(1 -+ 1/k)^2 = 1 + cov^2 for k."""
    from scipy.optimize.elementwise import find_root

    _need_positive(mean, "frechet" if sign > 0 else "weibull")
    wanted, cells = np.unique(np.log1p((sd / mean) ** 2), return_inverse=True)
    largest = np.nextafter(0.5, 0) if sign > 0 else 50.0

    def excess(c: Value, wanted: Value) -> Value:
        return special.gammaln(1 - 2 * sign * c) - 2 * special.gammaln(1 - sign * c) - wanted

    root = find_root(excess, (0.0, largest), args=(wanted,))
    c = np.where(root.success, root.x, largest)[cells].reshape(np.shape(sd / mean))[()]
    return Exponentiated(Gumbel(sign * (np.log(mean) - special.gammaln(1 - sign * c)), c), sign)


def _gamma(mean: Value, sd: Value) -> Distribution:
    _need_positive(mean, "gamma")
    return Gamma((mean / sd) ** 2, sd * (sd / mean))


def _pearson3(mean: Value, sd: Value, skew: Value) -> Distribution:
    symmetric = np.abs(skew) < 1e-5
    if np.all(symmetric):
        return Normal(mean, sd)
    skew = np.where(symmetric, 1.0, skew)[()]
    skewed = Gamma(4 / skew**2, sd * skew / 2, mean - 2 * sd / skew)
    return Either(symmetric * 1.0, Normal(mean, sd), skewed) if np.any(symmetric) else skewed


def _beta(mean: Value, sd: Value, lower: Value, upper: Value) -> Distribution:
    if np.any((mean <= lower) | (mean >= upper)):
        raise InputError("must lie between lower and upper", key="mean")
    size = (mean - lower) / sd * (upper - mean) / sd - 1
    if np.any(size <= 0):
        raise InputError("the scatter is too large for these bounds; lower it or widen them")
    share = (mean - lower) / (upper - lower)
    return Beta(size * share, size * (1 - share), lower, upper)


# Each takes the mean, the standard deviation and then the keys that EXTRA_KEYS lists.
FAMILIES: dict[str, Callable[..., Distribution]] = {
    "normal": Normal,
    "lognormal": _lognormal,
    "gumbel": _gumbel,
    "frechet": lambda mean, sd: _extreme(mean, sd, 1),
    "weibull": lambda mean, sd: _extreme(mean, sd, -1),
    "gamma": _gamma,
    "pearson3": _pearson3,
    "exponential": lambda mean, sd: Gamma(1.0, sd, mean - sd),
    "uniform": lambda mean, sd: Uniform(mean - math.sqrt(3) * sd, mean + math.sqrt(3) * sd),
    "beta": _beta,
    "gev": gev_of_moments,
}
EXTRA_KEYS = {"pearson3": ("skew",), "beta": ("lower", "upper"), "gev": ("shape",)}

# The families that may be given by their native parameters, which is the only way if the sd is infinite.
NATIVE_KEYS = {
    "gev": ("location", "scale", "shape"),
    "gumbel": ("location", "scale"),
    "frechet": ("scale", "shape"),
    "weibull": ("scale", "shape"),
}


def from_native_keys(
    family: str, scale: Value, location: Value = 0.0, shape: Value = 0.0
) -> tuple[Distribution, Value]:
    """Build a distribution from location, scale and shape; also return its mean, or its median if that is infinite."""
    distribution: Distribution
    if family in ("gumbel", "gev"):
        gumbel = Gumbel(location, scale)
        distribution = gumbel if family == "gumbel" else GeneralisedExtreme(location, scale, shape)
        mean = distribution.moments()[0]
    elif np.any(shape <= 0):
        raise InputError(f"of a {family} variable is above 0; give such a number", key="shape")
    else:
        sign = 1 if family == "frechet" else -1
        distribution = Exponentiated(Gumbel(sign * np.log(scale), 1 / shape), sign)
        mean = np.where(sign / shape < 1, scale * special.gamma(1 - sign / shape), np.inf)
    median = distribution.from_normal(0.0)
    return distribution, np.asarray(np.where(np.isfinite(mean), mean, median))[()]
