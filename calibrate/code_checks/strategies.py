"""Hypothesis strategies for a code's inputs, aimed at edges and at the thresholds of its own formulas.

Every draw is a whole number below 100. Hypothesis mixes larger constants from whichever modules are
imported into its draws, and a seed would then not repeat from one program to another.
"""

from collections.abc import Mapping
from itertools import pairwise
from typing import Any, TypeAlias

import numpy as np
from hypothesis import strategies as st

from calibrate.code_checks.input_spaces import InputRange, InputSpace, Point, rounded
from calibrate.code_checks.rule_sets import resistance_space, rule_set
from calibrate.files.bundled import Location
from calibrate.formulas import Array
from calibrate.rules import Code, load_code

CodeSource: TypeAlias = Location | Mapping[str, Any] | Code

# Each list starts with its simplest entry, which is where Hypothesis shrinks to.
_DIGITS = [1, 0, *range(2, 100)]
_EXPONENTS = [0, -1, -1, -2, -2, 1, -3, 3]
_MOST_CHOICES = 99


def load_cases(code: CodeSource, member: str = "") -> st.SearchStrategy[dict[str, float]]:
    """Make a Hypothesis strategy for the nominal load effects that `code.requirement(loads, member)` takes.

    Parameters
    ----------
    code : Code, path, bundled name or dict
    member : str
        A member or kind with combinations of its own. By default the general combinations count.

    Returns
    -------
    SearchStrategy
        It draws dicts of effects by load. Only a permanent load is ever negative.

    Examples
    --------
    >>> from hypothesis import find, settings
    >>> sorted(find(load_cases("brazil-1964"), bool, settings=settings(database=None)))
    ['dead', 'live']
    """
    rules = rule_set(load_code(code), member)
    return _named(rules.space, rules.rules.open_names)


def member_values(code: CodeSource, member: str) -> st.SearchStrategy[dict[str, float]]:
    """Make a Hypothesis strategy for the values that `code.design_resistance(member, **values)` takes.

    Parameters
    ----------
    code : Code, path, bundled name or dict
    member : str
        A key of the code's `[resistance]`.

    Returns
    -------
    SearchStrategy
        It draws dicts of strengths and member ratios, within the code's `[ranges]`.

    Examples
    --------
    >>> from hypothesis import find, settings
    >>> find(member_values("en-1990", "steel-tie"), bool, settings=settings(database=None))
    {'fy': 200.0}
    """
    space = resistance_space(load_code(code), member)
    return _named(space, tuple(space.names)) if space.spans else st.builds(dict)


def _named(space: InputSpace, wanted: tuple[str, ...]) -> st.SearchStrategy[dict[str, float]]:
    return points(space).map(
        lambda point: {name: value for name, value in zip(space.names, point, strict=True) if name in wanted}
    )


def points(space: InputSpace) -> st.SearchStrategy[Point]:
    """Make a strategy for input points: round numbers and range ends, often with one input near a threshold."""
    # Drawn backwards, so that shrinking drops the variable loads first and keeps the dead load.
    plain = st.tuples(*map(_values, space.spans[::-1])).map(lambda point: point[::-1])

    @st.composite
    def aimed(draw: st.DrawFn) -> Point:
        point = draw(plain)
        aim = draw(st.sampled_from(["nowhere", "narrowest band", "any threshold"]))
        if aim == "nowhere":
            return point
        if aim == "narrowest band":
            line, target = _narrowest_band(space, point)
        else:
            line = draw(st.integers(0, len(point) - 1))
            targets = _targets(space, point, line)
            target = targets[draw(st.integers(0, _MOST_CHOICES)) % len(targets)]
        return (*point[:line], target, *point[line + 1 :])

    return aimed()


def _values(span: InputRange) -> st.SearchStrategy[float]:
    if not span.is_load:
        inside = np.clip(rounded(np.linspace(span.low, span.high, _MOST_CHOICES), 3), span.low, span.high)
        ends = st.sampled_from([float(span.low), float(span.high)])
        return st.one_of(ends, st.sampled_from(inside.tolist()), st.sampled_from(inside[::-1].tolist()))
    signs = [sign for sign in (1, -1) if span.low < sign < span.high]
    sizes = st.builds(
        lambda sign, digits, exponent: float(f"{sign * digits}e{exponent}"),
        *map(st.sampled_from, (signs, _DIGITS, _EXPONENTS)),
    )
    return st.builds(lambda size, weight: size if weight else 0.0, sizes, st.integers(0, 3))


def _thresholds(space: InputSpace, point: Point, line: int) -> Array:
    span = space.spans[line]
    at = np.unique(rounded(np.array([at for on, at in space.scan(point).edges if on == line]), 9))
    return np.asarray(at[np.abs(at) > 1e-8 * min(1, span.high - span.low)])  # 0 is drawn often as it is


def _narrowest_band(space: InputSpace, point: Point) -> tuple[int, float]:
    """Find the two thresholds of one input with the least relative gap. Return its index and their midpoint."""
    bands = [
        ((high - low) / max(abs(low), abs(high)), line, (low + high) / 2)
        for line in range(len(point))
        for low, high in pairwise(_thresholds(space, point, line).tolist())
    ]
    return min(bands, default=(0.0, 0, point[0]))[1:]


def _targets(space: InputSpace, point: Point, line: int) -> list[float]:
    """List the values to try for input `line`: between, on and just beside the formula's thresholds."""
    span, at = space.spans[line], _thresholds(space, point, line)
    near = np.concatenate([[(a + b) / 2 for a, b in pairwise(at)], at, at * (1 - 1e-6), at * (1 + 1e-6)])
    return [value for value in near.tolist() if span.low <= value <= span.high] or [point[line]]
