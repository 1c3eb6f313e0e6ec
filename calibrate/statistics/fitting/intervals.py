"""Confidence intervals of quantiles, each from the same estimator as the quantile itself.

- `Bootstrap`, a studentised parametric bootstrap. In a location-scale family, (estimate - truth) / estimated
  scale is a pivot, so the intervals are exact at any sample size. Lognormal, Frechet and Weibull fitted by
  likelihood are such families in ln x.
- `MomentInversion`, where moments fix a shape and there is no pivot. For each set of random numbers, it finds the
  parameters that turn them into a sample with the data's moments.
- `Posterior`, draws from the likelihood with a flat prior, for a GEV and for censored values and classes.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from calibrate.distributions import FAMILIES, Distribution
from calibrate.distributions.derived import among_nonzero
from calibrate.distributions.extremes import GeneralisedExtreme
from calibrate.distributions.families import Exponentiated, Gamma, Gumbel, Lognormal
from calibrate.formulas import Value
from calibrate.statistics.fitting.estimators import POSITIVE, Estimator, anderson_darling, sample_skew
from calibrate.statistics.fitting.posterior import Posterior

_SAMPLES = 3999
_LARGEST = 300  # beyond this size the error is scaled by 1 / sqrt(n)
_LARGEST_FOR_MOMENTS = 1000  # moment estimates converge more slowly
_NODES = np.linspace(-5.5, 5.5, 551)


class Bootstrap:
    def __init__(self, estimator: Estimator, x: Value, seed: int, unrounded: Value = None) -> None:
        """Fit the values x, then simulate and refit samples. The test of fit takes `unrounded` for x, if given."""
        if estimator.family in POSITIVE:
            estimator = replace(estimator, method="likelihood")
        if estimator.family == "gev":  # thousands of searches would take minutes
            estimator = replace(estimator, method="l-moments")
        size = min(len(x), _LARGEST)
        self.estimator, self.shrink = estimator, math.sqrt(size / len(x))
        u = np.random.default_rng(seed).standard_normal((_SAMPLES, size))
        with np.errstate(all="ignore"):
            self.distribution = estimator(x).distribution
            samples = self.distribution.from_normal(u)
            self.refitted = estimator(samples).distribution
            tested = x if unrounded is None else unrounded
            distance = anderson_darling(estimator(tested).distribution, tested)
            as_far = np.sum(~(anderson_darling(self.refitted, samples) < distance))
        self.p_value = float(as_far + 1) / (_SAMPLES + 1)  # allows for the fitted parameters

    def draws(self, u: Value) -> Value:
        """Return bootstrap estimates of the quantile at probability Phi(u): a row per resample, a column per u."""
        estimate, scale = self._level_and_scale(self.distribution, u)
        again, scales = self._level_and_scale(self.refitted, u)
        pivots = np.nan_to_num(self.shrink * (again - estimate) / scales)
        return self.estimator.from_unbounded(estimate - scale * pivots)

    def _level_and_scale(self, distribution: Distribution, u: Value) -> tuple[Value, Value]:
        level = self.estimator.to_unbounded(distribution.from_normal(u))
        # With a shape parameter, the error follows the spread on the quantile's own side.
        reach = np.where(u < 0, np.minimum(u, -1.0), np.maximum(u, 1.0))
        far, median = (self.estimator.to_unbounded(distribution.from_normal(at)) for at in (reach, 0.0))
        return level, np.abs(far - median)


class MomentInversion:
    def __init__(self, estimator: Estimator, x: Value, seed: int) -> None:
        """Simulate samples, and interpolate for each the shape, origin and scale that give it the moments of x."""
        family, size = estimator.family, min(len(x), _LARGEST_FOR_MOMENTS)
        self.estimator, self.shrink = estimator, math.sqrt(size / len(x))
        count = min(_SAMPLES, _SAMPLES * _LARGEST // size)
        u = np.random.default_rng(seed).standard_normal((count, size))
        node, share = np.divmod(np.interp(u, _NODES, np.arange(len(_NODES))) * (1 - 1e-12), 1)
        node = node.astype(np.intp)
        with np.errstate(all="ignore"):
            self.distribution, keys = estimator(x)
            shapes = _trial_shapes(family, keys, size)
            found = []
            for shape in shapes:
                table = _standard(family, shape).from_normal(_NODES)
                samples = table[node] + share * np.diff(table)[node]
                form = _shape_statistic(family, samples)
                found.append((form, samples.mean(axis=1), samples.std(axis=1, ddof=1)))
            forms, means, sds = np.swapaxes(found, 0, 1)
            forms = np.maximum.accumulate(np.nan_to_num(forms), axis=0)
            wanted = _shape_statistic(family, x)
            after = np.clip(np.sum(forms < wanted, axis=0), 1, len(shapes) - 1)
            before, each = after - 1, np.arange(count)
            lower, upper = forms[before, each], forms[after, each]
            part = np.clip(np.nan_to_num((wanted - lower) / (upper - lower)), 0, 1)

            def solved(values: Value) -> Value:
                return ((1 - part) * values[before, each] + part * values[after, each])[:, None]

            if family in POSITIVE:
                self.scales, self.origins = x.mean() / np.exp(solved(np.log(means))), np.zeros((count, 1))
            else:
                self.scales = x.std(ddof=1) / np.exp(solved(np.log(sds)))
                self.origins = x.mean() - x.std(ddof=1) * solved(means / sds)
        self.shapes = solved(np.broadcast_to(shapes[:, None], forms.shape))  # a row for each sample

    def draws(self, u: Value) -> Value:
        drawn = self.origins + self.scales * _standard(self.estimator.family, self.shapes).from_normal(u)
        if self.shrink == 1:
            return drawn
        estimate = self.estimator.to_unbounded(self.distribution.from_normal(u))
        error = self.estimator.to_unbounded(drawn) - estimate
        return self.estimator.from_unbounded(estimate + self.shrink * error)


def _standard(family: str, shape: Value) -> Distribution:
    """Return a unit-scale distribution of the family, with one parameter `shape` that raises its cov or skewness."""
    if family == "pearson3":
        return FAMILIES[family](0.0, 1.0, shape)
    if family == "gev":
        return GeneralisedExtreme(0.0, 1.0, shape)
    if family == "gamma":
        return Gamma(shape**-2.0, shape**2)
    if family == "lognormal":
        return Lognormal(0.0, shape)
    return Exponentiated(Gumbel(0.0, shape), 1 if family == "frechet" else -1)


def _shape_statistic(family: str, x: Value) -> Value:
    if family in POSITIVE:
        return np.log(x.std(axis=-1) / x.mean(axis=-1))
    return np.reshape(sample_skew(x), np.shape(x)[:-1])


def _trial_shapes(family: str, keys: dict[str, Value], size: int) -> Value:
    steps = np.sinh(np.linspace(-3, 3, 25)) / math.sqrt(size)
    if family == "pearson3":
        return np.unique(np.clip(keys["skew"] + (3 + 2 * abs(keys["skew"])) * steps, -12, 12))
    if family == "gev":
        return np.unique(np.clip(keys["shape"] + 1.5 * steps, -4, 1.5))
    cov = keys["sd"] / keys["mean"]
    log_sd = math.sqrt(math.log1p(cov**2))
    start = {"gamma": cov, "frechet": min(0.7 * log_sd, 0.5)}.get(family, log_sd)
    return np.unique(np.minimum(min(start, 4) * np.exp(2 * steps), 8))


@dataclass(frozen=True)
class Intervals:
    """Confidence intervals of a fitted variable's quantiles, allowing for negated minima and a share of zeros."""

    source: Bootstrap | MomentInversion | Posterior
    sign: int = 1
    zeros: Value = None  # a plausible share of zeros for each draw

    def around(self, estimates: Value, probabilities: Value, confidence: float) -> tuple[Value, Value]:
        """Return the confidence limits of the quantiles at `probabilities`, widened to contain `estimates`."""
        u = special.ndtri(np.atleast_1d(probabilities))
        with np.errstate(all="ignore"):
            if self.zeros is None:
                draws = self.sign * self.source.draws(self.sign * u)
            else:
                u = among_nonzero(u, self.zeros)
                draws = self.sign * self.source.draws(self.sign * np.where(np.isinf(u), 0.0, u))
                draws = np.where(np.isinf(u), 0.0, np.maximum(draws, 0.0))
            shares = [(1 - confidence) / 2, (1 + confidence) / 2]
            low, high = np.quantile(np.clip(draws, -1e300, 1e300), shares, axis=0, method="weibull")
        return np.minimum(low, estimates), np.maximum(high, estimates)
