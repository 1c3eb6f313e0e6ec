"""The likelihood of exact, grouped or censored data, and its numerical maximum (Coles 2001, for the GEV).

An exact value contributes its density. A class or a censored value contributes the probability of its interval.
"""

import numpy as np
from scipy import special

from calibrate.distributions import Distribution
from calibrate.distributions.extremes import GeneralisedExtreme
from calibrate.distributions.families import Beta, Exponentiated, Gamma, Gumbel, Lognormal, Normal
from calibrate.errors import InputError
from calibrate.formulas import Value
from calibrate.statistics.fitting.estimators import Estimator, ParameterEstimate, estimate_of, fit_gumbel
from calibrate.statistics.fitting.sample import Sample

# Below -1 the likelihood of a GEV has no maximum, and ties among the least values do the same to large shapes.
SHAPES = (-0.9, 1.5)


class GroupedSample:
    """A sample as its distinct exact values and its distinct intervals, each with a count."""

    def __init__(self, sample: Sample, most: int = 5000) -> None:
        """Group a sample. Beyond `most` distinct values, central neighbours are merged and the tails are kept."""
        low, high = sample.low, sample.high
        self.values, self.counts = _merged(low[low == high], most)
        above, above_counts = _merged(low[np.isinf(high)], most)
        below, below_counts = _merged(high[np.isinf(low)], most)
        closed = (low < high) & np.isfinite(high - low)
        classes, class_counts = np.unique(low[closed] + 1j * high[closed], return_counts=True)
        self.low = np.concatenate([above, np.full_like(below, -np.inf), classes.real])
        self.high = np.concatenate([np.full_like(above, np.inf), below, classes.imag])
        self.span_counts = np.concatenate([above_counts, below_counts, class_counts])

    def log_likelihood(self, distribution: Distribution) -> Value:
        """Return the log-likelihood for each row of the distribution's parameters; -inf if a value is impossible."""
        with np.errstate(all="ignore"):
            total = distribution.log_density(self.values) @ self.counts
            if len(self.low):
                start, end = distribution.to_normal(self.low), distribution.to_normal(self.high)
                # The span is turned into the lower tail, where the difference keeps its digits.
                near = special.log_ndtr(np.where(start > 0, -start, end))
                far = special.log_ndtr(np.where(start > 0, -end, start))
                total = total + (near + np.log(-np.expm1(far - near))) @ self.span_counts
        return np.where(np.isfinite(total), total, -np.inf)


def _merged(x: Value, most: int) -> tuple[Value, Value]:
    values, counts = np.unique(x, return_counts=True)
    if len(values) <= most:
        return values, counts
    score = special.ndtri((np.cumsum(counts) - counts / 2) / len(x))
    starts = np.flatnonzero(np.diff(np.floor(score * most / np.ptp(score)), prepend=-np.inf))
    totals = np.add.reduceat(counts, starts)
    return np.add.reduceat(values * counts, starts) / totals, totals


class Parameters:
    """A family's parameters, scaled to lie near 0: (location - `centre`) / `spread`, ln(scale / `spread`), GEV shape.

    For positive families, the location and scale are those of ln x.
    """

    def __init__(self, estimator: Estimator, x: Value) -> None:
        self.estimator, family = estimator, estimator.family
        self.count = 3 if family == "gev" else 2
        y = estimator.to_unbounded(x)
        if family in ("gumbel", "gev", "frechet", "weibull"):
            start = fit_gumbel(-y if family == "weibull" else y)
            self.centre, self.spread = float(start.mode), float(start.scale)
        elif family == "gamma":
            self.centre, self.spread = float(np.log(x.mean())), float(x.std() / x.mean())
        else:
            self.centre, self.spread = float(y.mean()), float(y.std())

    def distribution(self, point: Value) -> Distribution:
        family, bounds = self.estimator.family, self.estimator.bounds
        location, scale = self.centre + self.spread * point[0], self.spread * np.exp(point[1])
        if family == "gev":
            return GeneralisedExtreme(location, scale, point[2])
        if family in ("frechet", "weibull"):
            return Exponentiated(Gumbel(location, scale), 1 if family == "frechet" else -1)
        if family == "gamma":
            return Gamma(scale**-2, np.exp(location) * scale**2)
        if family == "beta" and bounds:
            return Beta((1 + np.exp(location)) / scale**2, (1 + np.exp(-location)) / scale**2, *bounds)
        if family == "gumbel":
            return Gumbel(location, scale)
        return Lognormal(location, scale) if family == "lognormal" else Normal(location, scale)

    def log_likelihood(self, point: Value, grouped: GroupedSample) -> Value:
        with np.errstate(all="ignore"):
            found = grouped.log_likelihood(self.distribution(point))
        if self.count == 2:
            return found
        shape = np.reshape(point[2], np.shape(found))
        return np.where((shape >= SHAPES[0]) & (shape <= SHAPES[1]), found, -np.inf)

    def maximum_likelihood(self, grouped: GroupedSample) -> Value:
        """Maximise the likelihood by the Nelder-Mead method, restarted once because it can stall at a bound."""
        from scipy.optimize import minimize

        size = grouped.counts.sum() + grouped.span_counts.sum()
        point = np.zeros(self.count)
        for step in (0.2, -0.02):
            simplex = point + step * np.eye(self.count + 1, self.count, -1)
            with np.errstate(all="ignore"):
                found = minimize(
                    lambda at: -float(self.log_likelihood(at, grouped)) / size,
                    point,
                    method="Nelder-Mead",
                    options={"initial_simplex": simplex, "xatol": 1e-6, "fatol": 1e-11, "maxfev": 1500},
                )
            point = found.x
        if not np.isfinite(found.fun) or not found.success or abs(point[1]) > 12:
            raise InputError("has no maximum of the likelihood for these data")
        return point


def estimate(estimator: Estimator, sample: Sample, grouped: GroupedSample) -> ParameterEstimate:
    """Fit a family to a sample: by its own estimator for exact values, otherwise by maximising the likelihood."""
    if sample.is_exact and (estimator.family, estimator.method) != ("gev", "likelihood"):
        return estimator(sample.values)
    parameters = Parameters(estimator, sample.values)
    return estimate_of(parameters.distribution(parameters.maximum_likelihood(grouped)))
