"""Korányi's real safety, which every sweep gives beside beta."""

from collections.abc import Mapping
from functools import reduce

import numpy as np

from calibrate.formulas import Array, Value
from calibrate.formulas.bisection import least_that
from calibrate.studies.reading import Cells, alternatives, member_function


def real_safety(cells: Cells, z: Array) -> Array:
    """Compute Korányi's real safety n: the multiple of the nominal variable loads that exhausts the resistance.

    The resistance is that of the real member at nominal strengths (means, for variables with no nominal value). The
    permanent loads are nominal and unfactored. n is NaN where no variable load acts.
    """
    load_sets = alternatives(cells.loads, cells.exclusive)
    return reduce(np.fmin, (_real_safety_under(own, cells, z) for own in load_sets))


def _real_safety_under(together: tuple[str, ...], cells: Cells, z: Array) -> Array:
    function, constants = member_function(cells)
    values = constants | cells.typical_strengths()

    def total(repeats: bool, shares: Mapping[str, Value]) -> Value:
        loads = [name for name in together if bool(cells.loads[name].repeating) == repeats]
        return sum((cells.loads[name].effect * shares.get(name, 1.0) for name in loads), np.zeros(len(cells)))

    with np.errstate(all="ignore"):
        if cells.shares:
            parts = {effect: (total(False, own), total(True, own)) for effect, own in cells.shares.items()}
            values["z"] = z
            n = least_that(lambda n: function(values | {e: g + n * q for e, (g, q) in parts.items()}) < 0)
        else:
            n = (z * function(values) - total(False, {})) / total(True, {})
    return np.where(total(True, {}) > 0, n, np.nan)
