"""A code's formulas with their numbers put in, line by line, for checking by hand."""

import re
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from calibrate.formulas import Formula, Value
from calibrate.formulas.parser import NAME

_NAME = re.compile(rf"(?<![\w.]){NAME.pattern}")


class Line(NamedTuple):
    name: str
    formula: str
    numbers: str  # the same, with each name's value in its place
    value: float


def number(value: Value) -> float:
    """Convert a scalar or a one-element array to a float."""
    return float(np.ravel(value)[0])


def worked_lines(
    formulas: Mapping[str, Formula], derived: Mapping[str, Formula], values: Mapping[str, Value]
) -> list[Line]:
    """Write out each formula with its numbers substituted, preceded by the intermediate formulas that it uses."""
    known = {name: number(value) for name, value in values.items() if name not in derived}

    def lines(name: str, formula: Formula) -> Iterator[Line]:
        for used in formula.names:
            if used in derived and used not in known:
                *earlier, own = lines(used, derived[used])
                known[used] = own.value
                yield from (*earlier, own)
        yield Line(name, formula.text, _substituted(formula, known), number(formula(known)))

    return [line for name, formula in formulas.items() for line in lines(name, formula)]


def _substituted(formula: Formula, known: Mapping[str, float]) -> str:
    def shown(match: re.Match[str]) -> str:
        if match[0] not in formula.names:
            return match[0]
        value = known[match[0]]
        return f"({value:.6g})" if value < 0 else f"{value + 0.0:.6g}"

    return _NAME.sub(shown, formula.text)
