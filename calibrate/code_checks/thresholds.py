"""A formula's thresholds: the inputs at which it changes branch, has a kink or has a pole."""

from collections.abc import Collection, Mapping

import numpy as np

from calibrate.formulas import Array, Formula, Value
from calibrate.formulas.operations import COMPARISONS

_TWO_SIDED = (*COMPARISONS, "min", "max")
# The operands at whose zero an operation turns, blows up or ends. A band such as abs(x - 2) < 0.001 has
# both ends between two samples, and only the zero in its middle gives it away.
_TURNS_AT_ZERO = {"abs": (0,), "sqrt": (0,), "log": (0,), "where": (0,), "**": (0,), "/": (1,), "*": (0, 1)}
_ROUNDING = 1e-14


class Thresholds:
    """The thresholds of a formula in the `varied` inputs, each held as two sub-expressions that are equal there."""

    def __init__(self, formula: Formula, varied: Collection[str]) -> None:
        self._formula = formula
        varies = formula.depends_on(varied)
        zero = len(formula.steps)
        pairs: list[tuple[int, ...]] = []
        for place, (operation, operands, _) in enumerate(formula.steps):
            if not varies[place] or (operation == "*" and not all(varies[i] for i in operands)):
                continue
            if operation in _TWO_SIDED:
                pairs.append(operands)
            turning = (operands[i] for i in _TURNS_AT_ZERO.get(operation, ()) if varies[operands[i]])
            pairs += [(i, zero) for i in turning if formula.steps[i].operation not in COMPARISONS]
        self._pairs = list(dict.fromkeys(pairs))

    def sides(self, values: Mapping[str, Value], count: int) -> Array:
        """Return the side of each threshold (rows) on which each of `count` points (columns) lies.

        The side is -1 below the threshold, 0 on it, 1 above it, and 2 where the formula is undefined.
        """
        steps = [*self._formula.trace(values), 0.0]
        left, right = np.empty((2, len(self._pairs), count))
        for row, (first, second) in enumerate(self._pairs):
            left[row], right[row] = steps[first], steps[second]
        gap = left - right
        side = np.where(np.abs(gap) < _ROUNDING * np.abs(left), 0.0, np.sign(gap))
        return np.where(np.isnan(side), 2.0, side)
