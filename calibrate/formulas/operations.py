"""The operators and functions of the formula language, each with its value and its partial derivatives."""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Value: TypeAlias = Any  # a float, or an array of them with one entry a cell


class Operation(NamedTuple):
    apply: Callable[..., Value]
    # The chain rule for each operand: (d formula / d result, result, *operands) -> d formula / d operand.
    slopes: tuple[Callable[..., Value] | None, ...]


def _comparison(test: Callable[[Value, Value], Value]) -> Operation:
    # A comparison with an undefined value is undefined too, and not false.
    return Operation(lambda a, b: np.where(np.isnan(a) | np.isnan(b), np.nan, test(a, b)), (None, None))


def _where(test: Value, a: Value, b: Value) -> Value:
    return np.where(np.isnan(test), np.nan, np.where(test, a, b))


OPERATORS: dict[str, Operation] = {
    "+": Operation(np.add, (lambda d, y, a, b: d, lambda d, y, a, b: d)),
    "-": Operation(np.subtract, (lambda d, y, a, b: d, lambda d, y, a, b: -d)),
    "*": Operation(np.multiply, (lambda d, y, a, b: d * b, lambda d, y, a, b: d * a)),
    "/": Operation(np.divide, (lambda d, y, a, b: d / b, lambda d, y, a, b: -d * y / b)),
    "**": Operation(
        np.power, (lambda d, y, a, b: d * b * np.power(a, b - 1), lambda d, y, a, b: d * y * np.log(a))
    ),
    "negative": Operation(np.negative, (lambda d, y, a: -d,)),
}
COMPARISONS: dict[str, Operation] = {
    "<": _comparison(np.less),
    "<=": _comparison(np.less_equal),
    ">": _comparison(np.greater),
    ">=": _comparison(np.greater_equal),
    "==": _comparison(np.equal),
    "!=": _comparison(np.not_equal),
}
FUNCTIONS: dict[str, Operation] = {
    "min": Operation(np.minimum, (lambda d, y, a, b: d * (a <= b), lambda d, y, a, b: d * (a > b))),
    "max": Operation(np.maximum, (lambda d, y, a, b: d * (a >= b), lambda d, y, a, b: d * (a < b))),
    "abs": Operation(np.abs, (lambda d, y, a: d * np.sign(a),)),
    "sqrt": Operation(np.sqrt, (lambda d, y, a: 0.5 * d / y,)),
    "exp": Operation(np.exp, (lambda d, y, a: d * y,)),
    "log": Operation(np.log, (lambda d, y, a: d / a,)),
    "sin": Operation(np.sin, (lambda d, y, a: d * np.cos(a),)),
    "cos": Operation(np.cos, (lambda d, y, a: -d * np.sin(a),)),
    "tan": Operation(np.tan, (lambda d, y, a: d * (1 + y * y),)),
    "where": Operation(
        _where, (None, lambda d, y, test, a, b: d * (test != 0), lambda d, y, test, a, b: d * (test == 0))
    ),
}


def signed_power(x: Value, power: Value) -> Value:
    """Return sign(x) |x|^power, so that a negative wind speed in a Gumbel tail does not square to a high load."""
    return np.sign(x) * np.abs(x) ** power


OPERATIONS = OPERATORS | COMPARISONS | FUNCTIONS
# Not among FUNCTIONS, so that no user's formula can name it.
OPERATIONS["signed_power"] = Operation(signed_power, (lambda d, y, x, p: d * p * np.abs(x) ** (p - 1), None))
