"""Counterexamples to a property: how to pick one from the points of an `AxisScan`, and how to word it."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import TypeAlias

import numpy as np

from calibrate.code_checks.input_spaces import AxisScan
from calibrate.files.schema import FrozenDict
from calibrate.formulas import Array

TOLERANCE = 1e-9  # relative: above rounding errors, and below anything that a code could mean


class Counterexample:
    """Inputs for which a code violates a property, with a message that describes the violation."""

    def __init__(self, message: str, *cases: Mapping[str, float]) -> None:
        self.message = message
        self.cases = tuple(FrozenDict(case) for case in cases)


Check: TypeAlias = Callable[[AxisScan], Counterexample | None]


def simplest_violation(scan: AxisScan, is_violated: Array) -> int | None:
    """Return the index of the simplest scan point that violates a property, or None if no point does."""
    return scan.simplest(np.flatnonzero(is_violated)) if is_violated.any() else None


def find_decrease(scan: AxisScan, places: Array, slack: Array) -> tuple[int, int] | None:
    """Return the (earlier, later) of the scan indices `places` between which the value falls by over `slack`."""
    places = places[np.isfinite(scan.value[places])]
    least, most = scan.value[places] - slack[places], scan.value[places] + slack[places]
    falls = most < np.maximum.accumulate(least)
    if not falls.any():
        return None
    after = scan.simplest(places[falls])
    stop = int(np.flatnonzero(places == after)[0])
    return scan.simplest(places[:stop][least[:stop] > most[stop]][::-1]), after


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
