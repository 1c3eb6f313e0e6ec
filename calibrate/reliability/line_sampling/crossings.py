"""Where straight lines in normal space cross a limit state, for many lines at once.

Secant steps settle nearly all lines in two or three evaluations. Where they disagree among themselves, as at a step or
between branches in different units, the crossing is found from the sign of g alone.
"""

from dataclasses import dataclass

import numpy as np

from calibrate.formulas import Array, Value
from calibrate.reliability.batch import take
from calibrate.reliability.limit_state import LimitState

_SECANT_STEPS = 6  # before a line goes to bisection
_TOLERANCE = 0.001  # of the product of the last two steps, which is several times the error that is left
_BRACKET = 5e-5  # if g may have branches, its sign must change within this distance of a crossing
_STRIDES = (0.25, 0.25, 0.5, 1.0, 1.0, 2.0, 3.0, 6.0)  # the steps in t that seek a bracket
_HALVINGS = 11  # of that bracket


@dataclass(frozen=True)
class Lines:
    """A batch of lines, origin + t * heading, in correlated normal space, with one array for each variable."""

    state: LimitState
    side: Value  # -1 where the safe set is the rare one
    origin: tuple[Array, ...]
    heading: tuple[Array, ...]

    def margin(self, t: Array) -> Array:
        """Evaluate g at the distance `t` along each line, with its sign reversed if the origin fails."""
        x, variables = {}, self.state.variables.items()
        with np.errstate(all="ignore"):
            for (name, dist), origin, heading in zip(variables, self.origin, self.heading, strict=True):
                point = heading * t
                point += origin
                x[name] = dist.from_normal(point)
            return np.asarray(self.state.at(x, t.shape) * self.side)

    def is_rare(self, margin: Array) -> Array:
        """Flag the margins on the far side of g = 0 from the origin. g = 0 counts as safe, and NaN as failure."""
        return np.where(self.side > 0, ~(margin >= 0), margin <= 0)


def crossings(lines: Lines, guess: Array, slope: Array) -> Array:
    """Find by the secant method the distance t at which each line crosses g = 0; infinite if it never does.

    `guess` and `slope` are rough values of that t and of the margin's slope there.
    """
    found, places, part = np.full(len(guess), np.nan), np.arange(len(guess)), lines
    # Where a steep branch reaches 0, a far flatter one can look like 0 without being so.
    may_deceive = lines.state.is_opaque or lines.state.has_branches
    with np.errstate(all="ignore"):
        t, g = guess, lines.margin(guess)
        first, step, least = g, -g / slope, np.abs(g)
        for _ in range(_SECANT_STEPS):
            step = np.fmin(np.fmax(step, -2.0), 2.0)
            step += np.copysign(1e-4, step)  # so that the next slope is never 0 / 0
            t = t + step
            new_g = part.margin(t)
            new_slope = (new_g - g) / step
            last, step, change = step, -new_g / new_slope, new_slope / slope
            settled = np.abs(step) * (np.abs(last) + 0.1) < _TOLERANCE
            settled &= (new_slope < 0) & (change > 0.5) & (change < 2.0)
            # A secant to a point on a far steeper branch takes short steps without coming any nearer.
            settled &= (np.abs(new_g) < 0.7 * least) | (np.abs(last) < 1e-3)
            if may_deceive and settled.any():
                near = np.flatnonzero(settled)
                own, root = take((part, t + step), near)
                before, beyond = (own.is_rare(own.margin(root + way * _BRACKET)) for way in (-1, 1))
                settled[near] = beyond & ~before
            found[places] = np.where(settled, t + step, np.nan)
            going = np.flatnonzero(~settled & np.isfinite(step))
            if not going.size:
                break
            part, places, t, g, slope, step = take((part, places, t, new_g, new_slope, step), going)
            least = np.minimum(least[going], np.abs(g))
    if (hard := np.flatnonzero(np.isnan(found))).size:
        part = take(lines, hard)
        found[hard] = _by_signs(part, guess[hard], part.is_rare(first[hard]))
    return found


def _by_signs(lines: Lines, guess: Array, inside: Array) -> Array:
    """Bracket each line's crossing by stepping away from `guess`, and then locate it by bisection."""
    way = np.where(inside, -1.0, 1.0)
    near, far = guess.copy(), np.full(len(guess), np.nan)
    for stride in _STRIDES:
        if not (going := np.flatnonzero(np.isnan(far))).size:
            break
        part, t = take(lines, going), near[going] + way[going] * stride
        crossed = part.is_rare(part.margin(t)) != inside[going]
        far[going[crossed]], near[going[~crossed]] = t[crossed], t[~crossed]
    found = way * np.inf
    if (held := np.flatnonzero(np.isfinite(far))).size:
        part, near, far, inside = take((lines, near, far, inside), held)
        for _ in range(_HALVINGS):
            middle = 0.5 * (near + far)
            crossed = part.is_rare(part.margin(middle)) != inside
            near, far = np.where(crossed, near, middle), np.where(crossed, middle, far)
        found[held] = 0.5 * (near + far)
    return found
