"""Imputation of exact values for the Anderson-Darling test, which does not hold for ties or intervals.

A rounded value, a class or a censored value is replaced by a draw from the fit, truncated to its interval.
"""

import numpy as np
from scipy import special

from calibrate.distributions import Distribution
from calibrate.formulas import Value
from calibrate.statistics.fitting.sample import Sample

_NODES = np.linspace(-8, 8, 8001)


def unrounded(sample: Sample, distribution: Distribution, seed: int) -> Value:
    """Replace rounded, grouped and censored values by draws from `distribution`; None if there are none."""
    low, high = sample.low.copy(), sample.high.copy()
    known = low == high
    low[known], high[known] = _rounded_from(low[known])
    if np.all(low == high):
        return None
    share = np.random.default_rng([seed, 2]).random(len(low))
    with np.errstate(all="ignore"):
        table = distribution.from_normal(_NODES)
        start, end = np.interp(low, table, _NODES), np.interp(high, table, _NODES)
        side = np.where(start > 0, -1, 1)
        u = side * special.ndtri(share * special.ndtr(side * start) + (1 - share) * special.ndtr(side * end))
    return np.where(start < end, np.clip(np.interp(u, _NODES, table), low, high), sample.values)


def _rounded_from(x: Value) -> tuple[Value, Value]:
    """Return the lower and upper limits of the interval that each value may have been rounded from.

    The rounding step is inferred from the gaps between repeated values, so it is found after a unit conversion too.
    """
    values, place, counts = np.unique(x, return_inverse=True, return_counts=True)
    if len(values) < 3 or counts.max() == 1:
        return x, x
    gaps = np.diff(values)
    weights = np.minimum(counts[1:], counts[:-1]) - 1
    step = np.quantile(gaps, 0.5, weights=weights, method="inverted_cdf") if weights.any() else gaps.min()
    if step > 2.5 * x.std():
        return x, x
    half = np.concatenate([[step], np.where(gaps < 1.5 * step, gaps, step), [step]]) / 2
    return x - half[:-1][place], x + half[1:][place]
