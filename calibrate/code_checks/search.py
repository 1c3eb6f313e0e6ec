"""The search for counterexamples: Hypothesis draws the base points of scans, and shrinks those that fail."""

from collections.abc import Callable, Iterator, Mapping
from itertools import chain, islice, product
from random import Random

import numpy as np
from hypothesis import Phase, Verbosity, find, settings
from hypothesis.errors import NoSuchExample

from calibrate.code_checks.counterexamples import Check, Counterexample
from calibrate.code_checks.input_spaces import TOLERANCE, AxisScan, InputSpace, Point
from calibrate.code_checks.strategies import points

_MOST_CORNERS = 16


def search(
    space: InputSpace,
    checks: Mapping[str, Check],
    *,
    seed: int,
    examples: int,
    observe: Callable[[AxisScan], None] = lambda scan: None,
) -> dict[str, Counterexample]:
    """Search an input space for the simplest counterexample to each check, and return them by check name.

    The checks share one Hypothesis run, which restarts without a check once that has failed.
    `observe` is called with each scan that is drawn.
    """
    strategy = points(space)
    # Stated in full, so that the profile of a user's test suite cannot change the result.
    options = settings(
        max_examples=examples,
        phases=(Phase.generate, Phase.shrink),
        database=None,
        deadline=None,
        derandomize=False,
        verbosity=Verbosity.quiet,
    )
    found: dict[str, Counterexample] = {}
    failing: list[str] = []

    def is_violated(point: Point) -> bool:
        scan = space.scan(point)
        if failing:
            return checks[failing[0]](scan) is not None
        observe(scan)
        failing.extend(name for name, check in checks.items() if name not in found and check(scan))
        return bool(failing)

    with np.errstate(all="ignore"):
        while True:
            failing.clear()
            try:
                point = find(strategy, is_violated, settings=options, random=Random(seed))
            except NoSuchExample:
                break
            found[failing[0]] = _in_round_numbers(checks[failing[0]], space.scan(point))
        for scan in _fixed_scans(space):
            failed = [name for name, check in checks.items() if name not in found and check(scan)]
            found |= {name: _in_round_numbers(checks[name], scan) for name in failed}
    return found


def _fixed_scans(space: InputSpace) -> Iterator[AxisScan]:
    """Yield one-at-a-time scans from the centre and corners of the input ranges, then from each discontinuity found.

    Starting on a discontinuity makes every input cross it, so that finding it does not depend on the random seed.
    """
    ends = ((1.0,) if span.is_load else (span.low, span.high) for span in space.spans)
    middle = tuple(1.0 if span.is_load else span.middle for span in space.spans)
    for base in dict.fromkeys([middle, *islice(product(*ends), _MOST_CORNERS)]):
        yield (scan := space.scan(base))
        steps = scan.jumps(1e3 * TOLERANCE * np.abs(scan.value)) & ~space.is_load[scan.line]
        yield from (space.scan(tuple(point)) for point in scan.points.T[steps][:_MOST_CORNERS].tolist())


def _in_round_numbers(check: Check, scan: AxisScan) -> Counterexample:
    """Restate the counterexample that `check` finds in `scan` with the fewest digits at which it still holds."""
    rounded = (scan.rounded(digits) for digits in range(1, 10))
    return next(filter(None, map(check, chain(rounded, [scan]))))
