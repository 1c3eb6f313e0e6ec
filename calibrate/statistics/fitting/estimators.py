"""Parameter estimators for each family, by maximum likelihood or by the method of moments.

A sample lies along the last axis, so that a bootstrap fits all its samples at once.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from calibrate.distributions.base import Distribution
from calibrate.distributions.extremes import GeneralisedExtreme
from calibrate.distributions.families import FAMILIES, Beta, Exponentiated, Gumbel, Lognormal
from calibrate.formulas import Value

POSITIVE = ("lognormal", "frechet", "weibull", "gamma")


class ParameterEstimate(NamedTuple):
    distribution: Distribution
    keys: dict[str, Value]  # those of a Variable; a heavy Frechet tail has an infinite sd


@dataclass(frozen=True)
class Estimator:
    family: str
    method: str
    bounds: tuple[float, float] | None = None

    def __call__(self, x: Value) -> ParameterEstimate:
        if self.family == "pearson3":  # its likelihood has no maximum once the skew passes 2
            return self._of(*_moments(x), skew=sample_skew(x))
        if self.family == "beta" and self.bounds:
            lower, upper = self.bounds
            mean, sd = _beta((x - lower) / (upper - lower), self.method)
            return self._of(lower + (upper - lower) * mean, (upper - lower) * sd, lower=lower, upper=upper)
        if self.family == "gev":  # for maximum likelihood, see `likelihood.estimate`
            if self.method == "moments":
                return self._of(*_moments(x), shape=_gev_shape(x))
            return _gev_by_l_moments(x)
        if self.method == "moments":
            return self._of(*_moments(x))
        if self.family == "gumbel":
            return estimate_of(fit_gumbel(x))
        if self.family == "lognormal":
            return estimate_of(Lognormal(_mean(np.log(x)), _sd(np.log(x))))
        if self.family in ("frechet", "weibull"):  # ln x (Frechet) or -ln x (Weibull) is Gumbel
            sign = 1 if self.family == "frechet" else -1
            return estimate_of(Exponentiated(fit_gumbel(sign * np.log(x)), sign))
        if self.family == "normal":
            return self._of(_mean(x), _sd(x))
        if self.family == "gamma":
            return self._of(*_gamma(x))
        # The maximum likelihood estimate of a bound is the sample's extreme, which could then never be exceeded.
        # The exponential's and the uniform's bounds are moved outwards by their bias.
        n, least, most = x.shape[-1], _least(x), -_least(-x)
        if self.family == "exponential":
            return self._of(_mean(x), (_mean(x) - least) * n / (n - 1))
        return self._of((least + most) / 2, (most - least) * (n + 1) / (n - 1) / math.sqrt(12))

    def to_unbounded(self, x: Value) -> Value:
        """Transform x to an unbounded scale: ln x for a positive family, the logit for beta, otherwise x itself."""
        if self.family == "beta" and self.bounds:
            lower, upper = self.bounds
            return special.logit((x - lower) / (upper - lower))
        return np.log(x) if self.family in POSITIVE else x

    def from_unbounded(self, y: Value) -> Value:
        if self.family == "beta" and self.bounds:
            lower, upper = self.bounds
            return lower + (upper - lower) * special.expit(y)
        return np.exp(y) if self.family in POSITIVE else y

    def _of(self, mean: Value, sd: Value, **extra: Value) -> ParameterEstimate:
        keys = {"mean": mean, "sd": sd, **extra}
        return ParameterEstimate(FAMILIES[self.family](*keys.values()), keys)


def estimate_of(distribution: Distribution) -> ParameterEstimate:
    """Pair a fitted distribution with its `Variable` keys: mean, sd, and any shape or bounds."""
    if isinstance(distribution, Exponentiated) and isinstance(distribution.base, Gumbel):
        c = distribution.sign * distribution.base.scale
        log_mean = distribution.sign * distribution.base.mode + special.gammaln(1 - c)
        mean = np.where(c < 1, np.exp(log_mean), np.inf)
        cov = np.sqrt(np.expm1(special.gammaln(1 - 2 * c) - 2 * special.gammaln(1 - c)))
        sd = np.where(c < 0.5, mean * cov, np.inf)
    elif isinstance(distribution, Lognormal):
        mean = np.exp(distribution.log_mean + distribution.log_sd**2 / 2)
        sd = mean * np.sqrt(np.expm1(distribution.log_sd**2))
    else:
        mean, sd = distribution.moments()
    keys = {"mean": mean, "sd": sd}
    if isinstance(distribution, GeneralisedExtreme):
        keys["shape"] = distribution.shape
    if isinstance(distribution, Beta):
        keys |= {"lower": distribution.lower, "upper": distribution.upper}
    return ParameterEstimate(distribution, keys)


def anderson_darling(distribution: Distribution, x: Value) -> Value:
    """Compute the Anderson-Darling statistic A^2 of the sample x against a distribution."""
    u = np.sort(distribution.to_normal(x), axis=-1)
    n = u.shape[-1]
    terms = special.log_ndtr(u) + special.log_ndtr(-u[..., ::-1])
    return -n - np.sum((2 * np.arange(n) + 1) * terms, axis=-1) / n


def _mean(x: Value) -> Value:
    return np.mean(x, axis=-1, keepdims=np.ndim(x) > 1)


def _sd(x: Value) -> Value:
    return np.std(x, axis=-1, keepdims=np.ndim(x) > 1)


def _least(x: Value) -> Value:
    return np.min(x, axis=-1, keepdims=np.ndim(x) > 1)


def _moments(x: Value) -> tuple[Value, Value]:
    n = x.shape[-1]
    return _mean(x), _sd(x) * math.sqrt(n / (n - 1))


def sample_skew(x: Value) -> Value:
    n = x.shape[-1]
    return _mean(((x - _mean(x)) / _sd(x)) ** 3) * math.sqrt(n * (n - 1)) / (n - 2)


def fit_gumbel(x: Value) -> Gumbel:
    """Fit a Gumbel by maximum likelihood: solve scale = mean(x) - sum(x w) / sum(w), w = exp(-x / scale)."""
    y = (x - _least(x)) / _sd(x)
    scale = np.minimum(math.sqrt(6) / math.pi, _mean(y))
    low, high = 0 * scale, _mean(y)
    for _ in range(100):
        w = np.exp(-y / scale)
        w /= _mean(w)
        centre = _mean(w * y)
        excess = scale - _mean(y) + centre
        if not np.any(np.abs(excess) > 1e-11 * scale):
            break
        low, high = np.where(excess < 0, scale, low), np.where(excess < 0, high, scale)
        step = scale - excess / (1 + _mean(w * (y - centre) ** 2) / scale**2)
        scale = np.where((step >= low) & (step <= high), step, (low + high) / 2)[()]
    mode = -scale * np.log(_mean(np.exp(-y / scale)))
    return Gumbel(_least(x) + _sd(x) * mode, _sd(x) * scale)


def _gev_shape(x: Value) -> Value:
    """Return the GEV shape whose skewness equals the sample's; it is below 1/3, where the skewness is finite."""
    shapes = np.linspace(-3.0005, 0.3325, 3334)
    first, second, third = (special.gamma(1 - power * shapes) for power in (1, 2, 3))
    skews = np.sign(shapes) * (third - 3 * first * second + 2 * first**3) / (second - first**2) ** 1.5
    return np.interp(sample_skew(x), skews, shapes)


def _gev_by_l_moments(x: Value) -> ParameterEstimate:
    """Fit a GEV by matching the first three L-moments of the sample."""
    n = x.shape[-1]
    rank, ordered = np.arange(n), np.sort(x, axis=-1) - _mean(x)
    first, second = _mean(ordered * rank / (n - 1)), _mean(ordered * rank * (rank - 1) / ((n - 1) * (n - 2)))
    shapes = np.linspace(-3.005, 0.985, 400)
    shape = np.interp(3 * second / first - 3, 2 * (3**shapes - 1) / (2**shapes - 1) - 3, shapes)
    standard_mean = GeneralisedExtreme(0.0, 1.0, shape).moments()[0]
    scale = 2 * first / (math.log(2) * special.exprel(shape * math.log(2)) * special.gamma(1 - shape))
    return estimate_of(GeneralisedExtreme(_mean(x) - scale * standard_mean, scale, shape))


def _gamma(x: Value) -> tuple[Value, Value]:
    """Return the maximum likelihood mean and sd of a gamma, solving ln k - digamma(k) = ln mean(x) - mean(ln x)."""
    ratio = x / _mean(x)
    gap = _mean(ratio - 1 - np.log(ratio))
    shape = (3 - gap + np.sqrt((gap - 3) ** 2 + 24 * gap)) / (12 * gap)
    for _ in range(6):
        step = (np.log(shape) - special.digamma(shape) - gap) / (1 / shape - special.polygamma(1, shape))
        shape = np.where(gap < 1e-5, shape, shape - step)  # there the start is exact and the step is noise
    return _mean(x), _mean(x) / np.sqrt(shape)


def _beta(share: Value, method: str) -> tuple[Value, Value]:
    """Return the mean and sd of a beta on (0, 1), by moments or by Newton's method on the likelihood equations."""
    if method == "moments":
        mean, sd = _moments(share)
        return mean, np.minimum(sd, 0.999 * np.sqrt(mean * (1 - mean)))  # the most that the bounds allow
    share = np.clip(share, 1e-300, 1 - 1e-16)
    mean = _mean(share)
    size = np.maximum(mean * (1 - mean) / _sd(share) ** 2 - 1, 1e-3)
    a, b = mean * size, (1 - mean) * size
    log_a, log_b = _mean(np.log(share)), _mean(np.log1p(-share))
    for _ in range(40):
        both, cross = special.digamma(a + b), special.polygamma(1, a + b)
        off_a, off_b = special.digamma(a) - both - log_a, special.digamma(b) - both - log_b
        if not np.any(np.abs(off_a) + np.abs(off_b) > 1e-11):
            break
        aa, bb = special.polygamma(1, a) - cross, special.polygamma(1, b) - cross
        determinant = aa * bb - cross**2
        a = np.maximum(a - (bb * off_a + cross * off_b) / determinant, a / 4)
        b = np.maximum(b - (aa * off_b + cross * off_a) / determinant, b / 4)
    return a / (a + b), np.sqrt(a * b / (a + b + 1)) / (a + b)
