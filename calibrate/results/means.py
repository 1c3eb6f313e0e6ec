"""The weighted mean and standard deviation of beta, shared by every table, figure, fit and schedule."""

import numpy as np

from calibrate.formulas import Array, Value


def weighted_mean(values: Array, weights: Value) -> Value:
    """Return the weighted mean of the finite values along the last axis, or NaN if their weights sum to 0.

    Examples
    --------
    >>> float(weighted_mean(np.array([3.0, 4.0, np.inf]), np.array([1, 3, 5])))
    3.75
    """
    is_finite = np.isfinite(values)
    counted = np.where(is_finite, weights, 0.0)
    with np.errstate(invalid="ignore"):
        return (np.where(is_finite, values, 0.0) * counted).sum(axis=-1) / counted.sum(axis=-1)


def weighted_sd(values: Array, weights: Array) -> float:
    """Return the weighted standard deviation of a 1-D array, ignoring values that are not finite."""
    return float(np.sqrt(weighted_mean((values - weighted_mean(values, weights)) ** 2, weights)))
