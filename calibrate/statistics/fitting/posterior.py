"""The posterior distribution of a family's parameters, as a weighted sample.

The prior is flat in the location, in ln(scale) and in a GEV's shape. In a location-scale family this makes
the credible intervals exact confidence intervals, and the predictive fractiles are exceeded exactly as often
as they state. For censored values, classes, gamma, beta and GEV both properties hold approximately.
"""

import numpy as np
from scipy import special

from calibrate.distributions.derived import LARGEST_LOG_RATIO
from calibrate.formulas import Value
from calibrate.statistics.fitting.estimators import POSITIVE, Estimator
from calibrate.statistics.fitting.likelihood import GroupedSample, Parameters
from calibrate.statistics.fitting.sample import Sample

_POINTS = 2**14
_TRIAL_POINTS = 2**10
_MOST_VALUES = 300
_DRAWS = 3999


class Posterior:
    """Parameter `points` (a row for each parameter) with their `weights`, and `resampled` ones of equal weight."""

    def __init__(self, estimator: Estimator, sample: Sample, seed: int) -> None:
        """Sample the posterior by adaptive importance sampling, with a Student's t proposal on Sobol points."""
        from scipy.stats import qmc

        self.parameters = parameters = Parameters(estimator, sample.values)
        grouped = GroupedSample(sample, _MOST_VALUES)
        best = parameters.maximum_likelihood(grouped)
        share = qmc.Sobol(parameters.count, rng=np.random.default_rng(seed)).random(_POINTS).T + 2.0**-31
        t = (2 * share - 1) / np.sqrt(2 * share * (1 - share))  # Student's, with two degrees of freedom
        log_proposal = -1.5 * np.log(2 + t**2).sum(axis=0)

        def weighed(offsets: Value) -> tuple[Value, Value]:
            points = best[:, None] + offsets
            # The location is less certain at a larger scale, so its offset is in units of that scale.
            log_scale = np.clip(points[1], -200, 200)
            points[0] = best[0] + offsets[0] * np.exp(log_scale)
            parts = np.array_split(points[:, :, None], max(points.shape[1] // 512, 1), axis=1)
            likelihood = np.concatenate([parameters.log_likelihood(part, grouped) for part in parts])
            logs = likelihood + log_scale - log_proposal[: len(likelihood)]
            return points, logs - logs.max()

        centre = np.zeros((parameters.count, 1))
        root = np.eye(parameters.count) / np.sqrt(np.isfinite(sample.high - sample.low).sum())
        for _ in range(12):
            offsets = centre + root @ t[:, :_TRIAL_POINTS]
            logs = weighed(offsets)[1]
            is_close = _effective_count(np.exp(logs)) > _TRIAL_POINTS / 5
            for power in 0.5 ** np.arange(30):  # temper the weights until the effective sample size is usable
                weights = np.exp(power * logs)
                if _effective_count(weights) > 30:
                    break
            centre = np.average(offsets, axis=1, weights=weights)[:, None]
            root = np.linalg.cholesky(np.cov(offsets, aweights=weights, bias=True) + 1e-4 * root @ root.T)
            if is_close:
                break
        points, logs = weighed(centre + root @ t)
        counts = logs > -60
        self.points, self.weights = points[:, counts], special.softmax(logs[counts])
        systematic = np.searchsorted(np.cumsum(self.weights), (np.arange(_DRAWS) + 0.5) / _DRAWS)
        self.resampled = self.points[:, systematic, None]

    def draws(self, u: Value) -> Value:
        """Return plausible true quantiles at Phi(u): a row for each resampled point, and a column for each u."""
        return self.parameters.distribution(self.resampled).from_normal(u)

    def predictive_quantiles(self, u: Value) -> Value:
        """Return the quantiles at Phi(u) of the posterior predictive distribution, the weighted mean of the F(x)."""
        estimator = self.parameters.estimator
        far = LARGEST_LOG_RATIO if estimator.family in POSITIVE else np.inf  # beyond it, exp would overflow
        with np.errstate(all="ignore"):
            distributions = self.parameters.distribution(self.points[:, :, None])
            typical = self.parameters.distribution(self.points @ self.weights)
            below, median, above = estimator.to_unbounded(typical.from_normal(np.array([-1.0, 0.0, 1.0])))

            def value(step: Value) -> Value:
                return estimator.from_unbounded(median + np.clip((above - below) * np.sinh(step), -far, far))

            def level(step: float) -> float:
                side = -1 if step > 0 else 1
                tails = np.nan_to_num(special.ndtr(side * distributions.to_normal(value(step))))
                tail = tails.ravel() @ self.weights
                return float(side * special.ndtri(np.clip(tail, 1e-300, 1 - 1e-16)))

            steps = np.linspace(-24, 24, 49)
            levels = np.array([level(step) for step in steps])
            for _ in range(3):  # each round adds the points that the last one gave
                more = np.ravel(np.interp(u, np.maximum.accumulate(levels), steps))
                steps, levels = np.append(steps, more), np.append(levels, [level(step) for step in more])
                steps, levels = np.sort(steps), levels[np.argsort(steps)]
            return value(np.interp(u, np.maximum.accumulate(levels), steps))


def _effective_count(weights: Value) -> float:
    return float(weights.sum() ** 2 / (weights**2).sum())
