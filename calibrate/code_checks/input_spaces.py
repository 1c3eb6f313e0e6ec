"""A formula's input ranges, and one-at-a-time scans: from a base point, each input in turn covers its range.

Along each line the scan brackets every threshold of the formula, where a branch changes. It so finds a
violation between two thresholds however narrow, which random sampling would seldom hit.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from calibrate.code_checks.thresholds import Thresholds
from calibrate.formulas import Array, Formula, Value

Point = tuple[float, ...]  # a value for each span
Edges = Sequence[tuple[int, float]]  # thresholds, each as the index of an input and its value

LARGEST_LOAD = 1e6
TOLERANCE = 1e-9  # relative: above rounding errors, and below anything that a code could mean
_MAGNITUDES = np.outer(10.0 ** np.arange(-4, 7), [1, 1.5, 2, 3, 5, 7]).ravel()
_RATIOS = np.array([0.25, 0.5, 0.7, 0.8, 0.9, 1, 1.1, 1.25, 1.5, 2, 4])
_SECTIONS = np.linspace(0, 1, 33)
_RESOLUTION = 1e-12
_MOST_ROUNDS = 10
_MOST_BRACKETS = 200  # bounds the work on a formula that flickers, such as sin(1 / x) > 0


@dataclass(frozen=True)
class InputRange:
    """The range of one input of a formula. `better` is the direction, "more" or "less", that adds resistance."""

    name: str
    low: float
    high: float
    better: str | None = None
    is_load: bool = False
    is_whole: bool = False

    @property
    def middle(self) -> float:
        """A round value near the middle of the range."""
        middle = (self.low + self.high) / 2
        return float(np.clip(round(middle) if self.is_whole else float(f"{middle:.2g}"), self.low, self.high))


class InputSpace:
    """A formula with its `fixed` values, and the ranges (`spans`) of its free inputs.

    `scan(point)` varies one input at a time. It refines near the thresholds of `watched`, by default `formula`.
    """

    def __init__(
        self,
        formula: Formula,
        spans: Sequence[InputRange],
        fixed: Mapping[str, float],
        watched: Formula | None = None,
    ) -> None:
        self.formula, self.spans, self.fixed = formula, tuple(spans), fixed
        self.names = [span.name for span in spans]
        self.is_load = np.array([span.is_load for span in spans], dtype=bool)
        self._thresholds = Thresholds(watched or formula, self.names)
        self.scan = lru_cache(maxsize=256)(self._scan)

    def scope(self, points: Array) -> dict[str, Value]:
        return {**self.fixed, **dict(zip(self.names, points, strict=True))}

    def _scan(self, base: Point) -> AxisScan:
        grids = [self._grid(span, base) for span in self.spans]
        line = np.repeat(np.arange(len(grids)), [len(grid) for grid in grids])
        found_lines, found = [line], [np.concatenate(grids)]
        edges: list[tuple[int, float]] = []
        # A stretch is a run of points in order: at first a whole line, then the sections of one bracket.
        at, stretch = found[0], line
        with np.errstate(all="ignore"):
            for _ in range(_MOST_ROUNDS):
                points = _on_lines(base, line, at)
                sides = self._thresholds.sides(self.scope(points), len(at))
                crosses = (sides[:, 1:] != sides[:, :-1]).any(axis=0) & (stretch[1:] == stretch[:-1])
                starts = np.flatnonzero(crosses)
                starts = starts[:: len(starts) // _MOST_BRACKETS + 1]
                low, high, line = at[starts], at[starts + 1], line[starts]
                wide = high - low > _RESOLUTION * self.step_scale(points[:, starts], line)
                edges += zip(line[~wide].tolist(), low[~wide].tolist(), strict=True)
                if not wide.any():
                    break
                at = (np.outer(low[wide], 1 - _SECTIONS) + np.outer(high[wide], _SECTIONS)).ravel()
                line = np.repeat(line[wide], len(_SECTIONS))
                stretch = np.arange(len(at)) // len(_SECTIONS)
                found_lines.append(line)
                found.append(at)
        # Only a round number is exactly on a threshold, as live == 2.5 * dead needs.
        found_lines.append(np.array([line for line, _ in edges], dtype=int))
        found.append(rounded(np.array([at for _, at in edges]), 9))
        return AxisScan(self, base, np.concatenate(found_lines), np.concatenate(found), edges)

    def _grid(self, span: InputRange, base: Point) -> Array:
        if span.is_load:
            others = np.abs(base)[self.is_load]
            sizes = np.concatenate([_MAGNITUDES, np.outer([*others, others.sum()], _RATIOS).ravel()])
            at = np.concatenate([sizes, -sizes, [0.0]])
        else:
            at = np.linspace(span.low, span.high, 65)
        return np.unique(at[(at >= span.low) & (at <= span.high)])

    def size(self, points: Array) -> Array:
        """Return the sum of the absolute loads at each point, which is the scale for relative tolerances."""
        return np.asarray(np.abs(points[self.is_load]).sum(axis=0))

    def step_scale(self, points: Array, line: Array) -> Array:
        """Return the scale of each point's varied input: the sum of absolute loads for a load, else its range."""
        widths = np.array([span.high - span.low for span in self.spans])
        return np.where(self.is_load[line], self.size(points), widths[line])


class AxisScan:
    """A formula's values along the lines through the point `base`, one line parallel to each input's axis.

    For each point, `line` is the index of the varied input and `at` its value. `edges` are the thresholds met.
    """

    def __init__(self, space: InputSpace, base: Point, line: Array, at: Array, edges: Edges = ()) -> None:
        self.space, self.base, self.edges = space, base, edges
        order = np.lexsort((at, line))
        self.line = line[order]
        lows, highs = np.array([(span.low, span.high) for span in space.spans]).T
        self.points = np.clip(_on_lines(base, self.line, at[order]), lows[:, None], highs[:, None]) + 0.0
        self.at = self.points[self.line, np.arange(len(order))]
        self.scope, self.size = space.scope(self.points), space.size(self.points)

    @cached_property
    def value(self) -> Array:
        return np.broadcast_to(self.space.formula(self.scope), self.at.shape)

    def lines(self) -> Iterator[tuple[InputRange, Array]]:
        for place, span in enumerate(self.space.spans):
            yield span, np.flatnonzero(self.line == place)

    def jumps(self, least: Array) -> Array:
        """Mark the scan points just before a discontinuity: the formula jumps there by more than `least`."""
        step = np.diff(self.at) / self.space.step_scale(self.points, self.line)[:-1]
        is_close = (np.diff(self.line) == 0) & (step < 2 * _RESOLUTION)
        is_close &= ~np.array([span.is_whole for span in self.space.spans])[self.line[:-1]]
        change = np.diff(self.value)
        return np.append(is_close & np.isfinite(change) & (abs(change) > least[1:]), False)

    def rounded(self, digits: int) -> AxisScan:
        base = tuple(rounded(np.array(self.base), digits))
        return AxisScan(self.space, base, self.line, rounded(self.at, digits))

    def simplest(self, is_violated: Array) -> int | None:
        """Return the index of the simplest point that violates a property, or None if no point does."""
        return self._simplest_of(np.flatnonzero(is_violated)) if is_violated.any() else None

    def find_decrease(self, places: Array, slack: Array) -> tuple[int, int] | None:
        """Return the (earlier, later) of the indices `places` between which the value falls by over `slack`."""
        places = places[np.isfinite(self.value[places])]
        least, most = self.value[places] - slack[places], self.value[places] + slack[places]
        falls = most < np.maximum.accumulate(least)
        if not falls.any():
            return None
        after = self._simplest_of(places[falls])
        stop = int(np.flatnonzero(places == after)[0])
        return self._simplest_of(places[:stop][least[:stop] > most[stop]][::-1]), after

    def _simplest_of(self, places: Array) -> int:
        """Return the index, among `places`, of the point with the fewest nonzero loads, and loads nearest 1."""
        loads = np.abs(self.points[self.space.is_load][:, places])
        complexity = np.where(loads > 0, 2 + np.abs(np.log10(np.where(loads > 0, loads, 1))), 0).sum(axis=0)
        return int(places[np.argmin(complexity)])

    def inputs(self, place: int) -> dict[str, float]:
        return dict(zip(self.space.names, self.points[:, place].tolist(), strict=True))


def rounded(values: Array, digits: int) -> Array:
    """Round values to a number of significant digits."""
    places = digits - 1 - np.floor(np.log10(np.where(np.abs(values) > 1e-200, np.abs(values), 1)))
    up, down = 10 ** np.maximum(places, 0), 10 ** np.maximum(-places, 0)  # both are exact, and 0.1 is not
    return np.asarray(np.round(values * up / down) * down / up)


def _on_lines(base: Point, line: Array, at: Array) -> Array:
    points = np.repeat(np.array(base, dtype=float)[:, None], len(at), axis=1)
    points[line, np.arange(len(at))] = at
    return points
