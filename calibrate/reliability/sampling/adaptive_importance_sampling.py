"""Adaptive importance sampling of E[p(U)], the mean of a small conditional probability over standard normal U.

Pilot rounds fit a normal density q to the weighted samples; the estimator is the mean of p phi / q under q.
It needs no design point and no table, so it is an independent check on the methods that do.

References
----------
Melchers and Beck (2018), for importance sampling. In full in docs/reference/theory.md.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from calibrate.formulas import Array

_ROUNDS, _PILOT = 7, 1024  # rounds of adaptation, and samples in each
_FEWEST_EFFECTIVE = 60  # the least effective sample size from which a density is fitted
_BATCH, _MOST_BATCHES = 2048, 48  # samples between checks of the error, and the most checks

# (points as columns, a uniform random number for each) -> the probability at each point
Chance = Callable[[Array, Array], Array]


@dataclass(frozen=True)
class _Density:
    """A sampling density of two normal components: one fitted closely, and a wide one that bounds the weights."""

    centre: Array
    axes: Array
    widths: Array  # a row for each half

    def draw(self, random: np.random.Generator, size: int) -> tuple[Array, Array]:
        """Draw `size` points as columns, and return them with their log importance weights, log(phi / q)."""
        widths = np.repeat(self.widths.T, size // 2, axis=1)
        offsets = random.standard_normal((len(self.centre), size)) * widths
        u = self.centre[:, None] + self.axes @ offsets
        logs = [-0.5 * ((offsets / own[:, None]) ** 2).sum(axis=0) - np.log(own).sum() for own in self.widths]
        return u, -0.5 * (u**2).sum(axis=0) - np.logaddexp(*logs) + np.log(2)


def mean_of(chance: Chance, count: int, relative_error: float, seed: int) -> tuple[float, float]:
    """Estimate the mean of `chance` over `count` standard normals, and its relative standard error; NaN if all 0."""
    random = np.random.default_rng([seed, 4])
    density = _Density(np.zeros(count), np.eye(count), np.repeat([[1.5], [3.0]], count, axis=1))

    def sample(size: int) -> tuple[Array, Array]:
        u, log_weight = density.draw(random, size)
        with np.errstate(divide="ignore"):
            return u, np.log(np.maximum(chance(u, random.random(size)), 0.0)) + log_weight

    for _ in range(_ROUNDS):
        u, log_terms = sample(_PILOT)
        if count and np.isfinite(log_terms).sum() > count:
            density = _fitted(u, log_terms)

    terms = np.zeros(0)
    for _ in range(_MOST_BATCHES):
        terms = np.append(terms, np.exp(sample(_BATCH)[1]))
        if not terms.any():
            return np.nan, np.nan
        error = float((terms / terms.mean()).std() / np.sqrt(len(terms)))
        if error <= relative_error:
            break
    return float(terms.mean()), error


def _fitted(u: Array, log_terms: Array) -> _Density:
    """Fit the sampling density to weighted points, tempering the weights until enough samples are effective."""
    for power in 0.7 ** np.arange(16):
        shares = special.softmax(power * log_terms)
        if 1 / (shares @ shares) >= _FEWEST_EFFECTIVE:
            break
    centre = u @ shares
    variances, axes = np.linalg.eigh(((u - centre[:, None]) * shares) @ (u - centre[:, None]).T)
    return _Density(centre, axes, np.sqrt(np.clip(1.2 * variances, [[1e-4], [1.0]], 6.0)))
