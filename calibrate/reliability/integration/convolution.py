"""Sums and products of independent random variables, on tables of their quantiles x(u).

For Z = X + Y or X * Y, rising in both, turn the plane of (u_x, u_y) by 45 degrees, with s along the
diagonal and t across it. The curve Z = z is then s = h(t) with |h'| <= 1, and

    P(Z > z) = integral of phi(t) Phi(-h(t)) dt.

The integrand is positive, and equally smooth whichever variable has the larger scatter and however many
design points there are, so about 20 nodes of the trapezoidal rule do. Diagonals run through the points
of the tables, so h comes from a binary search that cannot fail. Every step estimates its error and refines.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy import special

from calibrate.distributions import Distribution
from calibrate.formulas import Array, Value

STEP = 0.03  # of the grid U, on which quantiles are tabulated
CENTRE = 498  # the index of u = 0
U = STEP * np.arange(-CENTRE, CENTRE + 1)
REACH = 320  # a computed table is filled to this many steps (u = 9.6) each side, and is flat beyond
FULL_SPAN = (-8.0, 8.0)  # the range of u in which TOLERANCE holds by default
TOLERANCE = 2e-4  # in u, for each sum or product

_LONGEST = 256  # steps along a diagonal, each way
# The rules to try in turn: the steps between diagonals, and to the outermost one. The first spares the far
# diagonals, which weigh nothing while |u| is within _NEAR.
_NEAR_RULE, _NEAR = (40, 320), 5.5
_RULES = ((40, 400), (20, 480), (10, 480), (4, 480), (2, 480))
_QUADRANT = np.linspace(0, np.pi / 2, 5)  # the directions in which first quantiles are guessed
_PIECE = 24_000  # nodes at a time: few enough for the cache, and enough for threads to gain

# Phi along a diagonal. Interpolating it is several times quicker than computing it, and errs by 1e-5 in u.
_PER_STEP = 16
_SUBSTEPS = np.arange(-_LONGEST * _PER_STEP, _LONGEST * _PER_STEP + 2)
_PHI = special.ndtr(_SUBSTEPS * STEP * np.sqrt(2) / _PER_STEP)
_PHI_RISE = np.diff(_PHI)

Span = tuple[float, float]  # a range of u
Operation = Callable[..., Array]
# (rows, z) -> (u with Phi(u) = P(Z <= z), whether that met the tolerance)
Levels = Callable[[Array, Array], tuple[Array, Array]]
# (items, diagonals) -> the steps along each diagonal (a row) to where each item (a column) passes its z
Crossings = Callable[[Array, Array], Array]


@dataclass(frozen=True)
class Quantiles:
    """Quantiles x(u) = F^-1(Phi(u)) at the standard normal values `U`: a row per design situation, or one for all."""

    values: Array
    reliable: Array  # for each row, whether every step that made it met its tolerance

    @classmethod
    def of(cls, dist: Distribution, change: Callable[[Array], Array] = np.asarray) -> Quantiles:
        """Tabulate the quantiles of a distribution, transformed by the increasing function `change`."""
        with np.errstate(all="ignore"):
            return cls.exactly(change(dist.from_normal(U[:, None])).T)

    @classmethod
    def exactly(cls, values: Array) -> Quantiles:
        return cls(np.ascontiguousarray(values), np.asarray(np.isfinite(values).all(axis=1)))

    def __len__(self) -> int:
        return len(self.values)

    def take(self, rows: Array) -> Quantiles:
        return self if len(self) == 1 else Quantiles(self.values[rows], self.reliable[rows])

    def scaled(self, factor: Value, shift: Value = 0.0) -> Quantiles:
        factor = np.reshape(factor, (-1, 1))
        values = self.values
        if (factor < 0).any():
            values = np.where(factor < 0, values[:, ::-1], values)
        values = factor * values
        if np.any(shift):
            values = values + np.reshape(shift, (-1, 1))
        return Quantiles(values, self.reliable & np.ones(len(values), dtype=bool))

    def at(self, u: Array) -> Array:
        """Interpolate each table at `u`, which has a row for each table or one row for all."""
        position = np.clip(u / STEP + CENTRE, 1, len(U) - 1.000001)
        low = position.astype(np.intp)
        place = low + len(U) * np.arange(len(self))[:, None]
        before, left, right = (self.values.take(place + shift) for shift in (-1, 0, 1))
        share, rise = position - low, right - left
        bend = np.clip(rise - (left - before), -0.5 * rise, 0.5 * rise)
        return np.asarray(left + share * (rise + 0.5 * (share - 1) * bend))


def level(
    x: Quantiles,
    y: Quantiles,
    operation: Operation,
    rows: tuple[Array, Array],
    z: Value,
    scale: Value = None,
    span: Span = FULL_SPAN,
    is_near: bool = False,
) -> tuple[Array, Array]:
    """Compute u = Phi^-1(P(operation(X, scale * Y) <= z)) by numerical convolution, for many z at once.

    Also returns whether each u met the tolerance, which holds for u within the interval `span`. For each z, `rows`
    selects a quantile table of `x` and one of `y`. `is_near` saves time where most |u| are below 5.
    """
    size = len(rows[0])
    centres = [len(U) * row * (len(table) > 1) + CENTRE for table, row in zip((x, y), rows, strict=True)]
    z = np.broadcast_to(z, size)

    def crossings(items: Array, diagonals: Array) -> Array:
        places = centres[0][items] + diagonals[:, None] // 2, centres[1][items] - diagonals[:, None] // 2
        factor = None if scale is None else scale[items]
        return _search(x.values.ravel(), y.values.ravel(), operation, places, z[items], factor)

    return _refined(crossings, size, span, is_near)


def _refined(crossings: Crossings, size: int, span: Span, is_near: bool) -> tuple[Array, Array]:
    """Refine the trapezoidal rule for u = Phi^-1(P(Z <= z)); return each u, and whether it met the tolerance."""
    u, error = np.empty(size), np.empty(size)

    def apply(rule: tuple[int, int], todo: Array) -> None:
        diagonals = np.arange(-rule[1], rule[1] + 1, rule[0])
        length = _PIECE // len(diagonals)
        for start in range(0, len(todo), length):
            items = todo[start : start + length]
            if len(items) == 1:  # NumPy would sum a lone column in another order, and round it otherwise
                items = items.repeat(2)
            u[items], error[items] = _integrate(crossings(items, diagonals), diagonals)

    todo = np.arange(size)
    apply(_NEAR_RULE if is_near else _RULES[0], todo)
    if is_near:
        apply(_RULES[0], np.flatnonzero(np.abs(u) > _NEAR))
    for rule in _RULES[1:]:
        todo = todo[error[todo] > allowed_error(u[todo], span)]
        if not todo.size:
            break
        apply(rule, todo)
    return u, error <= 3 * allowed_error(u, span)


def allowed_error(u: Array, span: Span) -> Array:
    """Return the tolerance on u: TOLERANCE within `span`, and looser outside, where little probability lies."""
    inside = np.minimum(np.maximum(u, span[0]), span[1])
    return np.asarray(TOLERANCE * np.exp(np.minimum(0.5 * (u * u - inside * inside), 20.0)))


def _search(
    x: Array, y: Array, operation: Operation, places: tuple[Array, Array], z: Array, scale: Value
) -> Array:
    """Find by bisection where operation(x, scale * y) = z along diagonals of the standard normal plane (u_x, u_y).

    `x` and `y` are quantile tables. The result is the distance in table entries from the start indices `places`.
    """
    at_x, at_y = places[0] - (_LONGEST + 1), places[1] - (_LONGEST + 1)

    def result(ahead: int) -> Array:
        second = y[ahead:].take(at_y)
        if scale is not None:
            second *= scale
        return operation(x[ahead:].take(at_x), second, out=second)

    for jump in (256, 128, 64, 32, 16, 8, 4, 2, 1):
        moved = jump * (result(jump + 1) <= z)
        at_x += moved
        at_y += moved
    steps = _share_of_step(result(0), result(1), result(2), z)
    at_x -= places[0]
    steps += at_x + 1
    return steps


def _share_of_step(before: Array, low: Array, high: Array, z: Array) -> Array:
    """Locate `z` between the table entry `low` (0) and the next, `high` (1), by inverse quadratic interpolation.

    `before` is the entry that precedes `low`. All arguments but `z` are overwritten.
    """
    with np.errstate(all="ignore"):
        rise = np.subtract(high, low, out=high)
        bend = np.subtract(before, low, out=before)
        bend /= rise
        share = np.subtract(z, low, out=low)
        share /= rise
    np.fmin(np.fmax(share, 0.0, out=share), 1.0, out=share)
    np.fmin(np.fmax(bend, -1.5, out=bend), -0.5, out=bend)
    bend += 1
    bend *= share
    bend *= 0.5 - 0.5 * share
    share += bend
    return share


def _integrate(steps: Array, diagonals: Array) -> tuple[Array, Array]:
    """Return u = Phi^-1(P(Z <= z)) and its error, by the trapezoidal rule on where Z = z crosses each diagonal."""
    weights = np.exp(-0.25 * (STEP * diagonals[:, None]) ** 2)
    weights /= weights.sum()
    side = np.where(steps[len(steps) // 2] < 0, -1.0, 1.0)  # sum the smaller tail
    position = steps * (-_PER_STEP * side)
    position += _LONGEST * _PER_STEP
    low = position.astype(np.intp)
    position -= low
    terms = _PHI_RISE.take(low)
    terms *= position
    terms += _PHI.take(low)
    terms *= weights
    tail = terms.sum(axis=0)
    # The rule is all but exact for a smooth h; what it misses are kinks, which a fourth difference sees.
    kinks = np.diff(steps, 4, axis=0)
    np.abs(kinks, out=kinks)
    terms[2] += terms[0] + terms[1]
    terms[-3] += terms[-1] + terms[-2]
    kinks *= terms[2:-2]
    return -side * special.ndtri(tail), kinks.sum(axis=0) * (STEP * np.sqrt(2) / 30) / tail


def at_least(x: Quantiles, floor: Value) -> Quantiles:
    """Tabulate max(X, floor)."""
    values = np.maximum(x.values, np.reshape(floor, (-1, 1)))
    return Quantiles(values, x.reliable & np.ones(len(values), dtype=bool))


def larger(x: Quantiles, y: Quantiles) -> Quantiles:
    """Tabulate max(X, Y) for independent X and Y, whose distribution function is the product of theirs."""
    tables = []
    for pair in zip(*np.broadcast_arrays(x.values, y.values), strict=True):
        z = np.unique(pair)
        log_below = sum(special.log_ndtr(np.interp(z, own, U)) for own in pair)
        tables.append(np.interp(U, special.ndtri_exp(log_below), z))
    return Quantiles(np.array(tables), x.reliable & y.reliable)


def tabulate(levels: Levels, guesses: Array, span: Span = FULL_SPAN) -> Quantiles:
    """Tabulate quantiles by inverting u = `levels`(row, z) = Phi^-1(F(z)). `guesses` has a row of first z per table."""
    count = len(guesses)
    middle = guesses.shape[1] // 2
    spread = np.ptp(guesses[:, middle - 4 : middle + 5], axis=1)
    resolution = 1e-10 * spread + 1e-14 * np.abs(guesses[:, middle])
    fresh = np.ones(guesses.shape, dtype=bool)
    fresh[:, 1:] = np.diff(guesses, axis=1) > resolution[:, None]
    row, z = np.nonzero(fresh)[0], guesses[fresh]
    u, met = levels(row, z)
    reliable = np.asarray(np.isfinite(guesses).all(axis=1))
    for _ in range(45):
        reliable[row[~met]] = False
        knots = _Knots.through(row, z, u)
        rough = knots.rough(span) & (np.diff(z, append=z[-1]) > resolution[row])
        if not rough.any():
            break
        after = np.flatnonzero(rough)
        new_z = 0.5 * (z[after] + z[after + 1])
        new_u, new_met = levels(row[after], new_z)
        order = np.argsort(np.concatenate([np.arange(len(z)), after]), kind="stable")
        pairs = (row, row[after]), (z, new_z), (u, new_u), (met, new_met)
        row, z, u, met = (np.concatenate(pair)[order] for pair in pairs)
    else:
        reliable[row[after]] = False
    return Quantiles(knots.resample(count), reliable)


def through(z: Array, u: Array) -> Array:
    """Build a quantile table from each row of quantiles `z` at the standard normal values `u`, by interpolation."""
    is_new = np.ones(z.shape, dtype=bool)
    is_new[:, 1:] = (np.diff(z) > 0) & (np.diff(np.maximum.accumulate(u, axis=1)) > 1e-9)
    return _Knots.through(np.nonzero(is_new)[0], z[is_new], u[is_new]).resample(len(z))


@dataclass(frozen=True)
class _Knots:
    """The knots (u, z) of many quantile tables in one array, for piecewise cubic interpolation of z(u)."""

    row: Array
    u: Array
    first: Array  # for each knot, the first and the last knot of its table
    last: Array
    differences: list[Array]  # z, and its divided differences up to the fourth

    @classmethod
    def through(cls, row: Array, z: Array, u: Array) -> _Knots:
        size = len(row)
        starts = np.searchsorted(row, np.arange(row[-1] + 2))
        first, last = starts[row], starts[row + 1] - 1
        left = last - np.arange(size)
        differences = [z]
        with np.errstate(all="ignore"):
            for order in range(1, 5):
                previous, quotient = differences[-1][: size - order + 1], np.zeros(size)
                if order < size:
                    quotient[:-order] = (previous[1:] - previous[:-1]) / (u[order:] - u[:-order])
                differences.append(np.where((order <= left) & np.isfinite(quotient), quotient, 0.0))
        return cls(row, u, first, last, differences)

    def _stencil(self, back: int, width: int) -> Array:
        start: Array = np.maximum(np.minimum(np.arange(len(self.u)) - back, self.last - width), self.first)
        return start

    def _nodes(self, stencil: Array, count: int) -> list[Array]:
        return [self.u[np.minimum(stencil + k, self.last)] for k in range(count)]

    def rough(self, span: Span) -> Array:
        """Flag the knots after which the interpolation error is too large, so that the interval must be split."""
        following = np.minimum(np.arange(1, len(self.u) + 1), self.last)
        low, high = self.u, self.u[following]
        middle = 0.5 * (low + high)
        miss = np.maximum(*(np.abs(self.differences[4][self._stencil(back, 4)]) for back in (1, 2)))
        for node in self._nodes(self._stencil(1, 3), 4):
            miss *= np.abs(middle - node)
        allowed = allowed_error(np.maximum(low, np.minimum(high, 0.0)), span)
        too_rough = (miss > allowed * self.differences[1]) & (high - low > allowed)
        return np.asarray(too_rough | (high - low > np.maximum(1.0, allowed)))

    def _pieces(self) -> tuple[Array, Array, Array]:
        """Return the linear, quadratic and cubic coefficients of z(u) in the interval after each knot."""
        stencil, width = self._stencil(1, 3), np.append(np.diff(self.u), 0.0)
        a, b, c = (self.u - node for node in self._nodes(stencil, 3))
        first, second, cube = (self.differences[order][stencil] for order in (1, 2, 3))
        chord = np.maximum(self.differences[1], 0.0)
        with np.errstate(all="ignore"):
            slope = first + second * (a + b) + cube * (a * b + c * (a + b))
            square = second + cube * (a + b + c)
            end_slope = slope + width * (2 * square + 3 * width * cube)
            misses_end = ~(np.abs(slope + width * (square + width * cube) - chord) <= 1e-6 * chord)
        # Where the cubic might not rise all the way (Fritsch and Carlson's test), the chord stands in.
        least, most = np.minimum(slope, end_slope), np.maximum(slope, end_slope)
        is_straight = misses_end | (least < 0) | (most > 3 * chord)
        square[is_straight] = cube[is_straight] = 0.0
        return np.where(is_straight, chord, slope), square, cube

    def resample(self, count: int) -> Array:
        grid = U[CENTRE - REACH : CENTRE + REACH + 1]
        first_point = np.clip(np.ceil((self.u - grid[0]) / STEP), 0, len(grid)).astype(np.intp)
        is_first = self.first == np.arange(len(self.u))
        begins = np.maximum.accumulate(self.row * len(grid) + np.where(is_first, 0, first_point))
        repeats = np.diff(begins, append=count * len(grid))
        slope, square, cube = self._pieces()
        starts = np.append(np.flatnonzero(is_first), len(self.u))
        tables = np.empty((count, len(U)))
        filled = tables[:, CENTRE - REACH : CENTRE + REACH + 1]
        length = _PIECE // len(grid)
        for start in range(0, count, length):
            own = slice(starts[start], starts[min(start + length, count)])
            distance = grid - self.u[own].repeat(repeats[own]).reshape(-1, len(grid))
            distance = np.maximum(distance, 0.0, out=distance).ravel()  # flat below a table's first knot
            values = cube[own].repeat(repeats[own])
            for term in (square, slope, self.differences[0]):
                values *= distance
                values += term[own].repeat(repeats[own])
            filled[start : start + length] = values.reshape(-1, len(grid))
        tables[:, : CENTRE - REACH] = tables[:, CENTRE - REACH, None]
        tables[:, CENTRE + REACH :] = tables[:, CENTRE + REACH, None]
        return tables


def guess_levels(span: Span) -> Array:
    """Return the standard normal values u at which to guess quantiles, as the first knots of a new quantile table."""
    return np.arange(max(span[0] - 2.4, -9.6), 9.7, 0.6)


def _guesses(x: Quantiles, y: Quantiles, operation: Operation, angles: Array, span: Span) -> Array:
    """Guess quantiles of operation(X, Y) by inverse FORM: its extremes over `angles` on circles in (u_x, u_y)."""
    radii = guess_levels(span)
    u_x, u_y = np.outer(np.cos(angles), radii), np.outer(np.sin(angles), radii)
    at_x, at_y = (CENTRE + np.rint(u / STEP).astype(np.intp) for u in (u_x, u_y))
    results = operation(x.values[:, at_x], y.values[:, at_y])
    return np.sort(np.where(radii < 0, results.min(axis=1), results.max(axis=1)), axis=1)


def _combine(x: Quantiles, y: Quantiles, operation: Operation, span: Span) -> Quantiles:
    guesses = _guesses(x, y, operation, _QUADRANT, span)
    table = tabulate(lambda row, z: level(x, y, operation, (row, row), z, span=span), guesses, span)
    return Quantiles(table.values, table.reliable & x.reliable & y.reliable)


def add_normal(mean: Array, sd: Array, y: Quantiles, span: Span = FULL_SPAN) -> Quantiles:
    """Tabulate the quantiles of Y + Normal(mean, sd), with one entry of `mean` and `sd` for each table in `y`.

    This is faster than `add`: on each diagonal of the (u_x, u_y) plane the sum differs only by a constant, so inverting
    it on one diagonal locates Z = z on all of them.
    """
    normal = Quantiles(np.multiply.outer(sd, U), y.reliable)
    middle = normal.values + y.values
    flat, places = middle.ravel(), np.arange(-1.0, len(U) - 1)

    def levels(row: Array, z: Array) -> tuple[Array, Array]:
        def crossings(items: Array, diagonals: Array) -> Array:
            own = row[items]
            targets = (z[items] - mean[own])[:, None] - np.multiply.outer(sd[own], STEP * diagonals)
            found = np.empty(targets.shape)
            edges = [0, *(np.flatnonzero(np.diff(own)) + 1).tolist(), len(own)]
            for start, stop in pairwise(edges):
                found[start:stop] = np.interp(targets[start:stop], middle[own[start], 1:-1], places[1:-1])
            at = found.astype(np.intp)
            steps = at + (diagonals // 2 + 1.0 - CENTRE)
            at += len(U) * own[:, None]
            steps += _share_of_step(flat.take(at), flat[1:].take(at), flat[2:].take(at), targets)
            return np.ascontiguousarray(steps.T).clip(-_LONGEST, _LONGEST)

        return _refined(crossings, len(z), span, False)

    guesses = mean[:, None] + _guesses(normal, y, np.add, _QUADRANT, span)
    table = tabulate(levels, guesses, span)
    return Quantiles(table.values, table.reliable & y.reliable)


def add(x: Quantiles, y: Quantiles, span: Span = FULL_SPAN) -> Quantiles:
    return _combine(x, y, np.add, span)


def multiply(x: Quantiles, y: Quantiles, span: Span = FULL_SPAN) -> Quantiles:
    positive = (x.values[:, CENTRE - REACH] >= 0) & (y.values[:, CENTRE - REACH] >= 0)
    values, reliable = np.empty((len(positive), len(U))), x.reliable & y.reliable
    for signed in (False, True):
        if (rows := np.flatnonzero(positive != signed)).size:
            a, b = x.take(rows), y.take(rows)
            if signed:
                table = _signed_product(a, b, span)
            else:
                table = _combine(at_least(a, 0.0), at_least(b, 0.0), np.multiply, span)
            values[rows] = table.values
            reliable[rows] &= table.reliable
    return Quantiles(values, reliable)


def _signed_product(x: Quantiles, y: Quantiles, span: Span) -> Quantiles:
    """Tabulate X * Y where a factor can be negative, by integrating each quadrant of signs separately."""
    parts = [(at_least(table, 0.0), at_least(table.scaled(-1.0), 0.0)) for table in (x, y)]
    quadrants = [(parts[0][i], parts[1][j], 1 if i == j else -1) for i in (0, 1) for j in (0, 1)]

    def levels(row: Array, z: Array) -> tuple[Array, Array]:
        side = np.where(z < 0, -1, 1)
        # The chance that Z lies beyond z as seen from 0, its largest term, and that term's complement.
        beyond, largest, short = np.zeros(len(z)), np.zeros(len(z)), np.ones(len(z))
        met = np.ones(len(z), dtype=bool)
        for a, b, sign in quadrants:
            occupied = (a.values[:, CENTRE + REACH] > 0) & (b.values[:, CENTRE + REACH] > 0)
            items = np.flatnonzero((side == sign) & occupied[row])
            u, good = level(a, b, np.multiply, (row[items], row[items]), np.abs(z[items]))
            tail = special.ndtr(-u)
            leads = tail > largest[items]
            short[items[leads]], largest[items[leads]] = special.ndtr(u[leads]), tail[leads]
            beyond[items] += tail
            met[items] &= good
        within = np.maximum(short - (beyond - largest), 1e-28)
        u = np.where(beyond < 0.5, -special.ndtri(np.maximum(beyond, 1e-28)), special.ndtri(within))
        return side * u, met

    return tabulate(levels, _guesses(x, y, np.multiply, np.arange(24) * np.pi / 12, span), span)
