"""Means of a smooth function of standard normal variables in many design situations, by adaptive importance sampling.

The sampling density is normal. It is fitted to pilot points (the cross-entropy method), and the mean is then taken
over scrambled Sobol points, whose independent replicates give the error.
"""

from collections.abc import Callable

import numpy as np

from calibrate.formulas import Array
from calibrate.reliability.line_sampling.replicates import REPLICATES, draw

# Of some cells, and of points u by variable, point and cell: the function's values, by point and cell.
Integrand = Callable[[Array, Array], Array]

_PILOTS = 2
_FIRST, _MOST = 16, 1024  # points of each replicate; the number doubles until the error is met
_AT_ONCE = 8192  # points times cells, to stay in the cache
_WIDENING = 1.15  # of the fitted standard deviations, so that the density's tails are not too light


def expectation(
    function: Integrand, centre: Array, tolerance: Array, seed: int, adapts: bool
) -> tuple[Array, Array]:
    """Estimate each design situation's mean of `function`, and its relative standard error, which aims at `tolerance`.

    `centre` is a first guess, by variable and design situation, of where the function holds most probability.
    """
    count, size = centre.shape
    cells, spread = np.arange(size), np.tile(np.eye(count), (size, 1, 1))

    def weighted(cells: Array, noise: Array) -> tuple[Array, Array]:
        u = centre[:, None, cells] + (spread[cells] @ noise).transpose(1, 2, 0)
        log_weight = np.linalg.slogdet(spread[cells])[1] + 0.5 * (noise[..., None] ** 2 - u**2).sum(axis=0)
        parts = np.array_split(np.arange(len(cells)), min(u[0].size // _AT_ONCE + 1, len(cells)))
        return u, np.exp(log_weight) * np.hstack([function(cells[part], u[..., part]) for part in parts])

    for pilot in range(_PILOTS * adapts):
        noise = draw(seed + 1, count, pilot * _FIRST, _FIRST).normal
        centre, spread = _fitted(*weighted(cells, noise), centre)
    sums, drawn = np.zeros((REPLICATES, size)), 0
    mean, error = np.zeros(size), np.full(size, np.inf)
    while cells.size and drawn < _MOST:
        points = max(drawn, _FIRST)
        values = weighted(cells, draw(seed, count, drawn, points).normal)[1]
        sums[:, cells] += values.reshape(REPLICATES, points, -1).sum(axis=1)
        drawn += points
        mean[cells] = sums[:, cells].mean(axis=0) / drawn
        error[cells] = sums[:, cells].std(axis=0, ddof=1) / drawn / mean[cells] / np.sqrt(REPLICATES)
        # A cell that even the most points would leave short is given up.
        cells = cells[(error[cells] > tolerance[cells]) & (error[cells] * drawn / _MOST < tolerance[cells])]
    return mean, error


def _fitted(u: Array, values: Array, centre: Array) -> tuple[Array, Array]:
    """Fit a normal sampling density (mean, covariance root) to weighted points, shrunk toward unit covariance."""
    total = values.sum(axis=0)
    shares = np.where(total > 0, values / total, 0.0)
    effective = np.where(total > 0, 1 / (shares**2).sum(axis=0), 0.0)  # Kish's effective sample size
    centre = np.where(total > 0, (u * shares).sum(axis=1), centre)
    offsets = (u - centre[:, None]).transpose(2, 0, 1)
    trust = (effective / (effective + len(u)))[:, None, None]
    sampled = (offsets * shares.T[:, None]) @ offsets.swapaxes(1, 2)
    variances, axes = np.linalg.eigh(trust * sampled + (1 - trust) * np.eye(len(u)))
    # Only the narrowest direction, across the limit-state surface, is sampled more narrowly than the variables are.
    variances[:, 1:] = np.maximum(variances[:, 1:], _WIDENING**-2)
    return centre, axes * (_WIDENING * np.sqrt(variances))[:, None]
