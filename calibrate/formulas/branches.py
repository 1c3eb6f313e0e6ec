"""Splitting the failure domain g < 0 of a piecewise formula into disjoint regions with smooth boundaries.

Each `min`, `max`, `abs` and comparison switches on a test "left < right". Fixing the tests one after another,
both ways, leaves smooth formulas. A `min` or `max` that is itself compared with 0 is split by the signs
of its operands, which are never compared with each other: their units may differ.
"""

from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, replace
from functools import cache
from typing import NamedTuple

import numpy as np

from calibrate.formulas.formula import Formula
from calibrate.formulas.intervals import Interval, bounds
from calibrate.formulas.operations import Array
from calibrate.formulas.parser import Instruction, Tape

MOST_REGIONS = 32
_MOST_TESTS = 24
_SWITCHES = ("min", "max", "abs", "<", "<=", ">", ">=")

Test = tuple[int | None, int | None]  # "left < right", by the places of two steps; None is the number 0


class RegionConstraint(NamedTuple):
    """One smooth constraint of a region: `formula < 0` inside it, or `formula <= 0` if not `strict`."""

    formula: Formula
    strict: bool


@dataclass(frozen=True)
class Region:
    boundaries: tuple[RegionConstraint, ...]
    cells: Array  # the indices of the design situations in which the region may exist


@dataclass(frozen=True)
class _PartialRegion:
    """A region of the failure domain that is still being split: some of its branch conditions are not yet fixed."""

    boundaries: tuple[Test, ...]
    settled: dict[Test, bool]
    cells: Array


def has_branches(formula: Formula, free: Collection[str]) -> bool:
    """Tell whether any `min`, `max`, `abs` or comparison in the formula depends on the names `free`."""
    pairs = zip(formula.steps, formula.depends_on(free), strict=True)
    return any(varies and step.operation in _SWITCHES for step, varies in pairs)


def regions(
    formula: Formula, free: Collection[str], span: Callable[[str], Interval], size: int, below: bool = True
) -> tuple[list[Region], Array]:
    """Split the domain formula < 0 (or its complement, if not `below`) into disjoint regions with smooth boundaries.

    `span` bounds each name's value, and a switch that cannot flip within those bounds splits nothing. Return the
    regions, and for each of the `size` design situations whether its list is complete (within `MOST_REGIONS`).
    """
    span = cache(span)

    @cache
    def range_of(place: int | None) -> Interval:
        if place is None:
            return 0.0, 0.0
        # Bounding the whole formula costs most, and seldom decides anything.
        if place == len(formula.steps) - 1:
            return -np.inf, np.inf
        part = formula.part(place)
        return bounds(part, {name: span(name) for name in part.names})

    tree = _Tree(formula, formula.depends_on(free), range_of, size)
    found, counts = [], np.zeros(size, dtype=int)
    pending = tree.require([_PartialRegion((), {}, np.arange(size))], (len(formula.steps) - 1, None), below)
    while pending:
        region = pending.pop()
        region = replace(region, cells=region.cells[counts[region.cells] <= MOST_REGIONS])
        if len(region.boundaries) > _MOST_TESTS:
            counts[region.cells] = MOST_REGIONS + 1
        elif region.cells.size and (parts := tree.split(region)) is not None:
            pending += reversed(parts)
        elif region.cells.size:
            counts[region.cells] += 1
            boundaries = tuple(tree.boundary(test, region.settled) for test in region.boundaries)
            found.append(Region(boundaries, region.cells))
    return found, counts <= MOST_REGIONS


@dataclass(frozen=True)
class _Tree:
    formula: Formula
    varies: list[bool]
    range_of: Callable[[int | None], Interval]
    size: int

    def require(self, partial: list[_PartialRegion], test: Test, holds: bool) -> list[_PartialRegion]:
        """Restrict regions to where the branch condition `test` equals `holds`, adding a boundary if it can vary."""
        left, right = map(self.range_of, test)
        always, never = (np.broadcast_to(x, self.size) for x in (left[1] < right[0], left[0] >= right[1]))
        certain, undecided = (always if holds else never), ~(always | never)
        narrowed = []
        for region in partial:
            if test not in region.settled:
                settled, cells = region.settled | {test: holds}, region.cells
                narrowed.append(_PartialRegion(region.boundaries, settled, cells[certain[cells]]))
                narrowed.append(_PartialRegion((*region.boundaries, test), settled, cells[undecided[cells]]))
            elif region.settled[test] == holds:
                narrowed.append(region)
        return [region for region in narrowed if region.cells.size]

    def split(self, region: _PartialRegion) -> list[_PartialRegion] | None:
        """Split a region at the outermost `min`, `max`, `abs` or comparison in its boundaries; None if smooth."""
        for boundary in region.boundaries:
            if (parts := self._split_by_signs(region, boundary)) is not None:
                return parts
            for place in self._reached(boundary, region.settled):
                if (test := self._test(place)) is not None and test not in region.settled:
                    return self.require([region], test, True) + self.require([region], test, False)
        return None

    def _split_by_signs(self, region: _PartialRegion, boundary: Test) -> list[_PartialRegion] | None:
        """Replace a boundary such as min(a, b) < 0 by conditions on the signs of a and b; None for other forms."""
        places = [place for place in boundary if place is not None]
        if len(places) != 1 or not self.varies[places[0]]:
            return None
        operation, operands, _ = self.formula.steps[places[0]]
        holds, is_left = region.settled[boundary], boundary[1] is None
        rest = [replace(region, boundaries=tuple(other for other in region.boundaries if other != boundary))]
        if operation == "negative":
            return self.require(rest, (None, operands[0]) if is_left else (operands[0], None), holds)
        if operation not in ("min", "max"):
            return None
        first, second = ((place, None) if is_left else (None, place) for place in operands)
        one_is_enough = ((operation == "min") == is_left) == holds
        if not one_is_enough:
            return self.require(self.require(rest, first, holds), second, holds)
        only_second = self.require(self.require(rest, second, holds), first, not holds)
        return self.require(rest, first, holds) + only_second

    def _test(self, place: int) -> Test | None:
        """Return the condition "left < right" that selects the branch of instruction `place`; None if it is smooth."""
        operation, operands, _ = self.formula.steps[place]
        if operation not in _SWITCHES or not self.varies[place]:
            return None
        if operation == "abs":
            return operands[0], None
        zero = Instruction("number", leaf=0.0)
        left, right = (None if self.formula.steps[i] == zero else i for i in operands)
        return (right, left) if operation in (">", "<=") else (left, right)

    def _outcome(self, place: int, settled: dict[Test, bool]) -> Instruction:
        """Replace step `place` of the formula by the branch that it takes, if `settled` decides which that is.

        `settled` maps conditions such as a < b to True or False. If a < b is True, min(a, b) becomes a, which is
        written Instruction("same", (a,)). Any other step is returned unchanged.
        """
        step = self.formula.steps[place]
        if step.operation == "where" and self._test(step.operands[0]) in settled:
            test = self._outcome(step.operands[0], settled)
            if test.operation == "number":
                return Instruction("same", (step.operands[1 if test.leaf else 2],))
        if (own := self._test(place)) is None or own not in settled:
            return step
        holds = settled[own]
        if step.operation == "abs":
            return Instruction("negative" if holds else "same", step.operands)
        if step.operation in ("min", "max"):
            return Instruction("same", (step.operands[0 if holds == (step.operation == "min") else 1],))
        return Instruction("number", leaf=float(holds == (step.operation in ("<", ">"))))

    def _reached(self, boundary: Test, settled: dict[Test, bool]) -> Iterator[int]:
        """Yield the indices of the steps that a boundary depends on, outermost first."""
        pending, seen = [place for place in boundary if place is not None], set()
        while pending:
            if (place := pending.pop()) not in seen:
                seen.add(place)
                yield place
                pending += reversed(self._outcome(place, settled).operands)

    def boundary(self, test: Test, settled: dict[Test, bool]) -> RegionConstraint:
        tape = Tape()
        new: dict[int | None, int] = {None: tape.add(Instruction("number", leaf=0.0))}
        for place in sorted(self._reached(test, settled)):
            operation, operands, leaf = self._outcome(place, settled)
            operands = tuple(new[i] for i in operands)
            step = Instruction(operation, operands, leaf)
            new[place] = operands[0] if operation == "same" else tape.add(step)
        left, right = test if settled[test] else test[::-1]
        last = tape.add(Instruction("-", (new[left], new[right])))
        return RegionConstraint(Formula(self.formula.text, tape.ending_at(last)), settled[test])
