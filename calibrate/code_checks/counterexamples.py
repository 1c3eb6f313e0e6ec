"""Counterexamples to a property, and the wording of their numbers."""

from collections.abc import Callable, Mapping
from typing import TypeAlias

from calibrate.code_checks.input_spaces import AxisScan
from calibrate.files.schema import FrozenDict


class Counterexample:
    """Inputs for which a code violates a property, with a message that describes the violation."""

    def __init__(self, message: str, *cases: Mapping[str, float]) -> None:
        self.message = message
        self.cases = tuple(FrozenDict(case) for case in cases)


Check: TypeAlias = Callable[[AxisScan], Counterexample | None]


def distinct_texts(first: float, second: float) -> tuple[str, str]:
    """Format two numbers with as many digits as it takes to tell them apart."""
    digits = next((n for n in range(4, 15) if f"{first:.{n}g}" != f"{second:.{n}g}"), 4)
    return number(first, digits), number(second, digits)


def number(value: float, digits: int = 12) -> str:
    return f"{float(f'{value:.{digits}g}') + 0.0:.15g}"


def inputs_in_words(scan: AxisScan, place: int, without: str = "") -> str:
    """Write the inputs at scan point `place` as in "dead = 1, live = 2", omitting `without` and loads that are 0."""
    spans = zip(scan.space.spans, scan.points[:, place], strict=True)
    described = (
        f"{span.name} = {number(value)}"
        for span, value in spans
        if span.name != without and (value or not span.is_load)
    )
    return ", ".join(described) or ("no other load" if scan.space.is_load.any() else "")
