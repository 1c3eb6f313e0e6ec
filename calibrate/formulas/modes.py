"""The failure modes of a limit state: the formulas left when each `min`, `max` or `where` takes one branch."""

from collections.abc import Collection
from functools import lru_cache

from calibrate.formulas.formula import Formula
from calibrate.formulas.parser import Instruction, Tape

_MOST = 64
_SIDES = {"min": slice(None), "max": slice(None), "where": slice(1, None)}


@lru_cache(maxsize=256)
def modes_of(formula: Formula, names: frozenset[str]) -> tuple[Formula, ...] | None:
    """List one formula for each choice of the branches that depend on `names`; None if there are too many."""
    found, pending, seen = [], [formula], {formula}
    while pending:
        mode = pending.pop()
        if (place := _outermost_switch(mode, names)) is None:
            found.append(mode)
            continue
        operation, operands, _ = mode.steps[place]
        for side in operands[_SIDES[operation]]:
            if (settled := _with_side(mode, place, side)) not in seen:
                seen.add(settled)
                pending.append(settled)
        if len(seen) > 2 * _MOST:
            return None
    return tuple(found)


def _outermost_switch(formula: Formula, names: Collection[str]) -> int | None:
    """Return the index of the last `min`, `max` or `where` whose choice depends on `names`, or None."""
    varies = formula.depends_on(names)
    for place in reversed(range(len(formula.steps))):
        operation, operands, _ = formula.steps[place]
        if operation in _SIDES and varies[operands[0] if operation == "where" else place]:
            return place
    return None


def _with_side(formula: Formula, switch: int, side: int) -> Formula:
    """Return the formula with the step at index `switch` replaced by its operand at index `side`."""
    tape = Tape()
    new: list[int] = []
    for place, (operation, operands, leaf) in enumerate(formula.steps):
        step = Instruction(operation, tuple(new[i] for i in operands), leaf)
        new.append(new[side] if place == switch else tape.add(step))
    return Formula(formula.text, tape.ending_at(new[-1]))
