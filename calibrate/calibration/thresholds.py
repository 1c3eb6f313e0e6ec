"""Free factors inside a condition, such as the load ratio above which a higher factor applies.

The sizes are step functions of such a threshold, so no slope leads to its optimum. Bisection finds its steps instead.
"""

from collections.abc import Callable

import numpy as np

from calibrate.calibration.free_factors import varying
from calibrate.formulas import Array

_HALVINGS = 30
_MOST_STEPS = 256


def distinct_values(
    sizes: Callable[[Array], Array], point: Array, place: int, low: float, high: float
) -> Array:
    """Split the range of a threshold factor into intervals that give the same designs, and return their midpoints.

    The threshold is entry `place` of `point`, and `sizes` maps factors to member sizes. If those change continuously,
    or in over 256 jumps, a few hundred sample values are returned instead.
    """

    def checksums(values: Array) -> Array:
        z = np.nan_to_num(sizes(varying(point, place, values)), nan=-1.0)
        return np.asarray((z * np.random.default_rng(0).random(z.shape[1])).sum(axis=1))

    values = np.linspace(low, high, 33)
    sums = checksums(values)
    for _ in range(_HALVINGS):
        steps = np.flatnonzero(np.diff(sums))
        if not 0 < len(steps) <= _MOST_STEPS:
            break
        middles = (values[steps] + values[steps + 1]) / 2
        values, sums = np.insert(values, steps + 1, middles), np.insert(sums, steps + 1, checksums(middles))
    ranges = np.split(values, np.flatnonzero(np.diff(sums)) + 1)
    return np.array([(own[0] + own[-1]) / 2 for own in ranges])
