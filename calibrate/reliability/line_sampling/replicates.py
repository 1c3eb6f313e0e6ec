"""Randomised quasi-Monte Carlo means with control variates, and their errors, for many cells at once.

Each replicate is an independent scrambling of Sobol's sequence. The mean is the constant of a least-squares fit by
zero-mean polynomials (the control variates), which are of the highest degree in the first dimensions. Leaving
out one replicate at a time (the jackknife) corrects the bias of that fit and gives the error.

References
----------
Owen (1998), for the scrambling. In full in docs/reference/theory.md.
"""

import math
from dataclasses import dataclass
from functools import cache, lru_cache
from itertools import combinations_with_replacement

import numpy as np
from scipy import special

from calibrate.formulas import Array
from calibrate.reliability.sampling.importance_sampling import sobol_points

REPLICATES = 16  # independent scramblings
_BOUND = 3.0  # on the coordinates in the control variates
# Widens Student's interval, for skewed terms and early stopping. benchmarks/accuracy.py checks the coverage.
_SKEW = 1.12
_DIMENSIONS = (12, 4, 2, 1)  # how many coordinates enter the control variates of degree 1, 2, 3 and 4


@dataclass(frozen=True)
class Draw:
    """Sobol points from each independent scrambling (replicate) in turn, with the control variates at those points."""

    normal: Array  # a column each
    uniform: Array  # one more coordinate
    polynomials: Array  # by replicate, point and polynomial; the first is the constant 1

    def moments(self, values: Array) -> Array:
        """Sum `values` (one row per design situation) times each control variate, by replicate: the fit's X^T y."""
        by_replicate = values.reshape(len(values), REPLICATES, 1, -1)
        return np.asarray(by_replicate @ self.polynomials).reshape(len(values), -1)

    def gram(self) -> Array:
        """Sum the products of the control variates, by replicate: the fit's X^T X."""
        return np.asarray(self.polynomials.swapaxes(1, 2) @ self.polynomials)


@lru_cache(maxsize=24)
def draw(seed: int, dimensions: int, start: int, count: int) -> Draw:
    """Draw `count` scrambled Sobol points of each replicate, beginning at the index `start`."""
    uniform, normal = sobol_points([[seed, 3, i] for i in range(REPLICATES)], dimensions, start, count)
    polynomials = np.stack([_polynomial(normal, term) for term in terms(dimensions)], axis=1)
    return Draw(normal, uniform, polynomials.reshape(REPLICATES, count, -1))


def terms(dimensions: int) -> list[tuple[int, ...]]:
    """List the control variates, each as the coordinates that it multiplies: (0, 0, 1) is x0^2 x1."""
    found: list[tuple[int, ...]] = [()]
    for degree, most in enumerate(_DIMENSIONS, 1):
        found += combinations_with_replacement(range(min(most, dimensions)), degree)
    return found


def _polynomial(normal: Array, term: tuple[int, ...]) -> Array:
    """Evaluate one zero-mean control variate: a product of centred powers of the bounded normal coordinates."""
    value = np.ones(normal.shape[1])
    for row in set(term):
        degree = term.count(row)
        value *= _bounded(normal[row]) ** degree - _mean_of_power(degree)
    return value


@cache
def _mean_of_power(degree: int) -> float:
    nodes = np.linspace(-9, 9, 181)
    return float(np.average(_bounded(nodes) ** degree, weights=np.exp(-0.5 * nodes**2)))


def _bounded(normal: Array) -> Array:
    """Squash normal values smoothly to within +-_BOUND, so that no far point dominates the fit."""
    return np.asarray(_BOUND * np.tanh(normal / _BOUND))


def mean_and_error(moments: Array, grams: Array) -> tuple[Array, Array]:
    """Return the mean and its 95 % half-width in each design situation, by jackknifing the control-variate regression.

    `moments` and `grams` are the regression's X^T y and X^T X for each independent replicate of the Sobol points.
    """
    own = moments.reshape(len(moments), REPLICATES, -1)
    total, gram = own.sum(axis=1, keepdims=True), grams.sum(axis=0)
    whole = (total[:, 0] * np.linalg.inv(gram)[0]).sum(axis=1)
    without_one = ((total - own) * np.linalg.inv(gram - grams)[:, 0]).sum(axis=2)
    pseudo_values = REPLICATES * whole[:, None] - (REPLICATES - 1) * without_one
    factor = _SKEW * special.stdtrit(REPLICATES - 1, 0.975) / math.sqrt(REPLICATES)
    return pseudo_values.mean(axis=1), factor * pseudo_values.std(axis=1, ddof=1)
