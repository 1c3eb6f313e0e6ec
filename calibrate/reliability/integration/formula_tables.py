"""Quantile tables of any formula of independent random variables.

Parts that share no variable are combined by convolution. Variables that cannot be separated ("entangled"), such as
steel and concrete in a rupture moment, are integrated along parallel lines through their standard normal space.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import reduce

import numpy as np
from scipy import special

from calibrate.distributions import Distribution
from calibrate.distributions.families import Lognormal, Normal
from calibrate.formulas import Array, Formula
from calibrate.reliability.batch import numbers, structure, take
from calibrate.reliability.integration import convolution
from calibrate.reliability.integration.convolution import CENTRE, FULL_SPAN, Quantiles, U
from calibrate.reliability.integration.fixed_grid import on_fixed_grid
from calibrate.reliability.limit_state import LimitState

MAX_ENTANGLED = 4  # the most variables that are integrated jointly
_RADIUS = 9.6  # of the integration domain in standard normal space
# By the number of variables: the spacings of the lines to try, and the step along each.
_LINES = {
    1: ((1.0,), 0.0002),
    2: ((0.2, 0.05, 0.0125), 0.06),
    3: ((0.4, 0.2, 0.12), 0.08),
    4: ((0.6, 0.45), 0.12),
}
_PIECE = 12_000  # points at a time, to stay in the cache
_MOST_KEPT = 1000  # the most tables in the cache
_kept: dict[Hashable, tuple[Quantiles, float]] = {}


class TooEntangled(Exception):
    """Raised when a formula couples more than MAX_ENTANGLED variables other than by sums and products."""


def tabulate_formula(quantity: LimitState, rows: int, rises_with: str = "") -> tuple[Quantiles, Array]:
    """Tabulate the quantiles of a formula of independent random variables, for each of `rows` design situations.

    Also returns, for each row, the probability that the formula has no value.
    `rises_with` may name a variable in which the formula is increasing, which allows a faster quadrature.
    """
    builder = _Builder(quantity, rows, rises_with)
    return builder.table(len(builder.formula.steps) - 1), builder.undefined


class _Builder:
    def __init__(self, quantity: LimitState, rows: int, rises_with: str) -> None:
        assert isinstance(quantity.function, Formula)
        self.formula, self.variables, self.constants = (
            quantity.function,
            quantity.variables,
            quantity.constants,
        )
        self.rows, self.rises_with = rows, rises_with
        self.undefined = np.zeros(rows)  # summed over the parts as they are built
        self.random: list[set[str]] = []  # the variables in each step of the formula
        for operation, operands, leaf in self.formula.steps:
            own = {leaf} if operation == "name" and leaf in self.variables else set()
            self.random.append(own.union(*(self.random[i] for i in operands)))

    def table(self, place: int) -> Quantiles:
        operation, operands, _ = self.formula.steps[place]
        if len(self.random[place]) > 1 and len(self.formula.steps) < 300:
            if operation in ("+", "-", "negative"):
                return self.split(place, ("+", "-", "negative"))
            if operation in ("*", "/"):
                return self.split(place, ("*", "/"))
            if operation == "max" and not self.random[operands[0]] & self.random[operands[1]]:
                random = [self.table(at) for at in operands if self.random[at]]
                fixed = [self.formula.part(at)(self.constants) for at in operands if not self.random[at]]
                return convolution.at_least(random[0], *fixed) if fixed else convolution.larger(*random)
            if operation in ("**", "sqrt", "exp", "log") and not any(self.random[i] for i in operands[1:]):
                inner = self.table(operands[0])
                extra = [np.reshape(self.formula.part(i)(self.constants), (-1, 1)) for i in operands[1:]]
                outer = Formula("a**b" if extra else f"{operation}(a)")
                values = outer(dict(zip("ab", [inner.values, *extra], strict=False)))
                if (monotone := _rising(values)) is not None:
                    return Quantiles(monotone.values, monotone.reliable & inner.reliable)
        return self.direct(self.formula.part(place))

    def split(self, place: int, family: tuple[str, ...]) -> Quantiles:
        """Tabulate a sum or product, by grouping its terms into independent clusters and convolving those."""
        is_sum = "+" in family
        terms: list[tuple[int, int]] = []
        pending = [(place, 1)]
        while pending and len(terms) < 300:
            at, sign = pending.pop()
            operation, operands, _ = self.formula.steps[at]
            if operation in family and self.random[at]:
                signs = [sign] * (len(operands) - 1) + [sign if operation in ("+", "*") else -sign]
                pending += zip(operands, signs, strict=True)
            else:
                terms.append((at, sign))
        terms += pending
        clusters: list[list[tuple[int, int]]] = []
        for term in terms:
            if not self.random[term[0]]:
                continue
            linked = [c for c in clusters if any(self.random[at] & self.random[term[0]] for at, _ in c)]
            clusters = [c for c in clusters if c not in linked] + [[term, *(t for c in linked for t in c)]]
        lognormal = [c for c in clusters if not is_sum and len(c) == 1 and self.lognormal(c[0][0])]
        tables = [self.cluster(cluster, is_sum) for cluster in clusters if cluster not in lognormal]
        if lognormal:
            tables.append(self.lognormal_product([cluster[0] for cluster in lognormal]))
        total = reduce(convolution.add if is_sum else convolution.multiply, tables)
        fixed = self.joined([term for term in terms if not self.random[term[0]]], is_sum)(self.constants)
        return total.scaled(1.0, fixed) if is_sum else total.scaled(fixed)

    def lognormal(self, place: int) -> Lognormal | None:
        """Return the distribution if the formula's instruction at index `place` is a lognormal variable, else None."""
        operation, _, leaf = self.formula.steps[place]
        dist = self.variables.get(str(leaf)) if operation == "name" else None
        return dist if isinstance(dist, Lognormal) else None

    def lognormal_product(self, factors: list[tuple[int, int]]) -> Quantiles:
        """Tabulate a product of lognormal variables in closed form; each factor is (step, exponent +-1)."""
        log_mean, log_sd = np.zeros(1), np.zeros(1)
        for place, sign in factors:
            dist = self.lognormal(place)
            assert dist is not None
            log_mean, log_sd = log_mean + sign * dist.log_mean, np.hypot(log_sd, dist.log_sd)
        logs = log_mean[:, None] + log_sd[:, None] * np.clip(U, -_RADIUS, _RADIUS)
        with np.errstate(over="ignore"):
            return Quantiles.exactly(np.exp(logs))

    def joined(self, terms: list[tuple[int, int]], is_sum: bool) -> Formula:
        signs = "+-" if is_sum else "*/"
        text = str(int(not is_sum)) + "".join(f"{signs[sign < 0]}t{i}" for i, (_, sign) in enumerate(terms))
        return Formula(text).substitute({f"t{i}": self.formula.part(at) for i, (at, _) in enumerate(terms)})

    def cluster(self, terms: list[tuple[int, int]], is_sum: bool) -> Quantiles:
        if len(terms) == 1:
            table, sign = self.table(terms[0][0]), terms[0][1]
            if sign > 0 or is_sum:
                return table.scaled(float(sign))
            if (table.values[:, 0] > 0).all():
                return Quantiles(1 / table.values[:, ::-1], table.reliable)
        return self.direct(self.joined(terms, is_sum))

    def direct(self, formula: Formula) -> Quantiles:
        variables = {name: dist for name, dist in self.variables.items() if name in formula.names}
        if len(variables) <= 1:
            grid = np.clip(U, -_RADIUS, _RADIUS)[:, None]
            x = {name: dist.from_normal(grid) for name, dist in variables.items()}
            values = formula({**self.constants, **x})
            if (monotone := _rising((values + np.zeros_like(grid)).T)) is not None:
                return monotone
        if not 1 <= len(variables) <= MAX_ENTANGLED:
            raise TooEntangled
        constants = {name: self.constants[name] for name in formula.names if name not in variables}
        quantity = LimitState(formula, variables, constants)
        values, reliable = np.empty((self.rows, len(U))), np.zeros(self.rows, dtype=bool)
        if len(variables) == 2 and self.rises_with in variables:
            quick = on_fixed_grid(quantity, self.rows, self.rises_with)
            values, reliable = quick.values, quick.reliable
        for row in np.flatnonzero(~reliable).tolist():
            table, undefined = _along_lines(take(quantity, row))
            values[row], reliable[row] = table.values[0], table.reliable[0]
            self.undefined[row] += undefined
        return Quantiles(values, reliable)


def _rising(values: Array) -> Quantiles | None:
    """Turn a function's values at the standard normal points `U` into its quantiles; None unless it is monotonic."""
    values = np.where(values[:, :1] > values[:, -1:], values[:, ::-1], values)
    slack = 1e-13 * np.abs(values[:, CENTRE : CENTRE + 1])
    if np.isfinite(values).all() and (np.diff(values, axis=1) >= -slack).all():
        return Quantiles.exactly(np.maximum.accumulate(values, axis=1))
    return None


def _along_lines(quantity: LimitState) -> tuple[Quantiles, float]:
    """Tabulate the quantiles of a non-separable formula by integrating along parallel lines in u-space; cached.

    Also returns the probability that the formula is undefined.
    """
    key = structure(quantity), tuple(numbers(quantity))
    if (found := _kept.get(key)) is None:
        spacings, step = _LINES[len(quantity.variables)]
        for spacing in spacings:
            lines = _Lattice.through(quantity, spacing, step)
            table = convolution.tabulate(lines.levels, lines.guesses()[None])
            if table.reliable[0]:
                break
        if len(_kept) >= _MOST_KEPT:
            forget_tables()
        found = _kept[key] = table, lines.undefined
    return found


def forget_tables() -> None:
    _kept.clear()


def _on_lines(dist: Distribution) -> Callable[[Array, Array], Array]:
    """Return a fast map from points on parallel lines in u-space (origins, offsets) to the variable's values."""
    if isinstance(dist, Normal):
        return lambda starts, along: np.add.outer(dist.from_normal(starts), dist.sd * along)
    if isinstance(dist, Lognormal):
        return lambda starts, along: np.multiply.outer(dist.from_normal(starts), np.exp(dist.log_sd * along))
    # A fine table stands in for the others, some of which are slow to invert.
    fine, step = np.linspace(-14.0, 14.0, 5601, retstep=True)
    table = dist.from_normal(fine)
    rises = np.diff(table)

    def interpolated(origins: Array, along: Array) -> Array:
        position = np.add.outer((origins - fine[0]) / step, along / step)
        low = position.astype(np.intp)
        return np.asarray(table.take(low) + (position - low) * rises.take(low))

    return interpolated


def _lattice(dimensions: int, reach: int) -> Array:
    """List the points with integer coordinates within `reach` of the origin, as columns."""
    side = 2 * reach + 1
    points = np.indices((side,) * dimensions).reshape(dimensions, side**dimensions) - reach
    return np.asarray(points[:, (points**2).sum(axis=0) <= reach**2])


@dataclass(frozen=True)
class _Lattice:
    """A formula's values along parallel lines in standard normal space, for integrating its distribution function."""

    values: Array  # a row for each line, and a column for each of `s`
    s: Array  # the distances along a line
    weights: Array  # of the lines
    half: Array  # whether a line is in a coarser lattice, which estimates the error
    undefined: float  # the chance that the formula has no value

    @classmethod
    def through(cls, quantity: LimitState, spacing: float, step: float) -> _Lattice:
        x_of = {name: _on_lines(dist) for name, dist in quantity.variables.items()}

        def evaluate(origins: Array, along: Array) -> Array:
            x = {name: x_of[name](origins[row], along[row]) for row, name in enumerate(x_of)}
            return np.asarray(quantity.function({**quantity.constants, **x}), dtype=float)

        count = len(x_of)
        ahead, behind = (evaluate(side * np.eye(count), np.zeros((count, 1)))[:, 0] for side in (2, -2))
        slope = np.nan_to_num(ahead - behind)
        uphill = slope / (np.abs(slope).max() or 1.0) + np.where(slope < 0, -0.7, 0.7)  # every variable moves
        uphill /= np.linalg.norm(uphill)
        across = np.linalg.svd(uphill[None])[2][1:]
        lattice = _lattice(count - 1, int(_RADIUS / spacing))
        weights = np.exp(-0.5 * (lattice**2).sum(axis=0) * spacing**2)
        weights /= weights.sum()
        s = np.arange(-round(_RADIUS / step), round(_RADIUS / step) + 1) * step
        origins, along = across.T @ lattice * spacing, np.outer(uphill, s)
        values, length = np.empty((len(weights), len(s))), _PIECE // len(s) + 1
        for start in range(0, len(weights), length):
            values[start : start + length] = evaluate(origins[:, start : start + length], along)
        undefined = 0.0
        if (missing := ~np.isfinite(values)).any():
            undefined = float(weights @ missing @ np.exp(-0.5 * s**2) * step / np.sqrt(2 * np.pi))
            values[missing] = 0.0 if missing.all() else values[~missing].min()
        return cls(values, s, weights, lattice.sum(axis=0) % 2 == 0, undefined)

    def guesses(self) -> Array:
        """Estimate the formula's quantiles from a subset of the lattice, as first knots for `tabulate`."""
        lines = slice(None, None, max(1, len(self.weights) // 300) | 1)
        values = self.values[lines, ::3].ravel()
        weights = (self.weights[lines, None] * np.exp(-0.5 * self.s[::3] ** 2)).ravel()
        order = np.argsort(values)
        values, weights = values[order], weights[order] / weights.sum()
        u = convolution.guess_levels(FULL_SPAN)
        lower = np.interp(special.ndtr(u), np.cumsum(weights), values)
        upper = np.interp(special.ndtr(-u), np.cumsum(weights[::-1]), values[::-1])
        return np.sort(np.where(u < 0, lower, upper))

    def levels(self, row: Array, z: Array) -> tuple[Array, Array]:
        """Compute u = Phi^-1(P(formula <= z)) from the lines' crossings of each z, and whether it is accurate."""
        rank = np.searchsorted(z, self.values)  # how many of z are below each value
        line, at = np.divmod(np.flatnonzero(rank[:, 1:] != rank[:, :-1]), len(self.s) - 1)
        left, right = rank[line, at], rank[line, at + 1]
        crossed = np.abs(right - left)
        offset = np.minimum(left, right) + crossed - np.cumsum(crossed)
        which = np.repeat(offset, crossed) + np.arange(crossed.sum())
        line, at = np.repeat(line, crossed), np.repeat(at, crossed)
        low, high = self.values[line, at], self.values[line, at + 1]
        s = self.s[at] + (z[which] - low) / (high - low) * (self.s[1] - self.s[0])
        # Each half of a line starts from the state at its middle, so that only small tails are summed.
        moved = np.sign(high - low) * np.where(at >= len(self.s) // 2, 1, -1) * special.ndtr(-np.abs(s))
        middle = rank[:, len(self.s) // 2]
        found = []
        for weights in (self.weights, self.weights * self.half / self.weights[self.half].sum()):
            gained = np.bincount(which, weights[line] * moved, len(z))
            at_middle = np.bincount(middle, weights, len(z) + 1)
            below = np.cumsum(at_middle)[:-1] - gained
            above = np.cumsum(at_middle[::-1])[::-1][1:] + gained
            tail = special.ndtri(np.maximum(np.minimum(below, above), 1e-28))
            found.append(np.where(below < above, tail, -tail))
        return found[0], np.abs(found[0] - found[1]) <= 5 * convolution.allowed_error(found[0], (-7.0, 4.0))
