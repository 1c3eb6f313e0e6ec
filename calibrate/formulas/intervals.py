"""Interval arithmetic: bounds on a formula's value from bounds on its inputs. They hold, but may not be tight."""

from collections.abc import Mapping
from functools import reduce

import numpy as np

from calibrate.formulas.formula import Formula
from calibrate.formulas.operations import COMPARISONS, OPERATIONS, Value, signed_power

Interval = tuple[Value, Value]


def bounds(formula: Formula, spans: Mapping[str, Interval]) -> Interval:
    """Bound a formula's value by interval arithmetic on the input ranges `spans`; NaN if it may be undefined."""
    results: list[Interval] = []
    with np.errstate(all="ignore"):
        for operation, operands, leaf in formula.steps:
            if operands:
                square = operation == "*" and operands[0] == operands[1]
                given = [results[i] for i in operands]
                results.append(_power(given[0], (2.0, 2.0)) if square else _apply(operation, given))
            else:
                results.append(spans[leaf] if operation == "name" else (leaf, leaf))
    return results[-1]


def _hull(values: list[Value]) -> Interval:
    return reduce(np.minimum, values), reduce(np.maximum, values)


def _product(a: Interval, b: Interval) -> Interval:
    if np.all(a[0] > 0) and np.all(b[0] > 0):
        return a[0] * b[0], a[1] * b[1]
    undefined = np.isnan(a[0]) | np.isnan(b[0])
    return _hull([np.where(((x == 0) | (y == 0)) & ~undefined, 0.0, x * y) for x in a for y in b])


def _reciprocal(a: Interval) -> Interval:
    across = (a[0] < 0) & (a[1] >= 0)
    return np.where(across, -np.inf, np.divide(1, a[1])), np.where(across, np.inf, np.divide(1, a[0]))


def _magnitude(a: Interval) -> Interval:
    return np.maximum(np.maximum(a[0], -a[1]), 0.0), np.maximum(-a[0], a[1])


def _power(base: Interval, exponent: Interval) -> Interval:
    whole = (exponent[0] == exponent[1]) & (np.mod(exponent[0], 1) == 0)
    even = whole & (np.mod(exponent[0], 2) == 0)
    low, high = (np.where(even, m, b) for m, b in zip(_magnitude(base), base, strict=True))
    least, most = _hull([np.power(x, y) for x in (low, high) for y in exponent])
    known = (low >= 0) | (whole & (exponent[0] > 0))
    return np.where(known, least, np.nan), np.where(known, most, np.nan)


def _apply(operation: str, given: list[Interval]) -> Interval:
    a, b = given[0], given[-1]
    if operation in ("+", "min", "max", "sqrt", "exp", "log"):  # rising in every operand
        apply = OPERATIONS[operation].apply
        return apply(*(low for low, _ in given)), apply(*(high for _, high in given))
    if operation in ("<", "<=", ">", ">="):  # rising in one operand, and falling in the other
        return _hull([OPERATIONS[operation].apply(a[0], b[1]), OPERATIONS[operation].apply(a[1], b[0])])
    if operation in ("sin", "cos", *COMPARISONS):
        undefined = np.where(np.isnan(a[0]) | np.isnan(b[0]), np.nan, 0.0)
        return (undefined if operation in COMPARISONS else undefined - 1), undefined + 1
    match operation:
        case "-":
            return a[0] - b[1], a[1] - b[0]
        case "negative":
            return -a[1], -a[0]
        case "*":
            return _product(a, b)
        case "/":
            return _product(a, _reciprocal(b))
        case "**":
            return _power(a, b)
        case "signed_power":
            return _hull([signed_power(x, power) for x in a for power in b])
        case "abs":
            return _magnitude(a)
        case "where":
            always, never = (a[0] > 0) | (a[1] < 0), (a[0] == 0) & (a[1] == 0)
            either = _hull([*given[1], *b, np.where(np.isnan(a[0]), np.nan, b[0])])
            low, high = (np.where(always, given[1][i], np.where(never, b[i], either[i])) for i in (0, 1))
            return low, high
    return -np.inf, np.inf
