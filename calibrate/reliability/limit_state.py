"""A limit state in standard normal space, for one design situation or a batch of them. Failure is g < 0."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np

from calibrate.distributions import Distribution
from calibrate.formulas import Array, Formula, Value, intervals
from calibrate.formulas.branches import has_branches
from calibrate.formulas.intervals import Interval
from calibrate.reliability.status import Status

Function = Formula | Callable[[Mapping[str, Value]], Value]


@dataclass(frozen=True)
class LimitState:
    """A limit-state function g with the distributions of its variables, evaluated in standard normal space.

    Points `u` have a row for each variable, and a column for each design situation (or for each sample, if there is one
    design situation).
    """

    function: Function
    variables: dict[str, Distribution]
    constants: dict[str, Value] = field(default_factory=dict)
    # The Cholesky factor of the Nataf correlation matrix, by (row, column). Missing entries are the identity's.
    mixing: dict[tuple[int, int], Value] = field(default_factory=dict)

    @property
    def is_opaque(self) -> bool:
        """Whether g is a black box that may have kinks: a Python function, and not a formula."""
        return not isinstance(self.function, Formula)

    @property
    def has_branches(self) -> bool:
        """Whether g is a formula in which a `min`, `max`, `abs` or comparison depends on the variables."""
        return isinstance(self.function, Formula) and has_branches(self.function, self.variables)

    def correlated(self, u: Array) -> Array:
        """Turn independent standard normal values into correlated ones."""
        if not self.mixing:
            return u
        mixed = u.copy()
        for (row, column), weight in self.mixing.items():
            mixed[row] += (weight - 1 if row == column else weight) * u[column]
        return mixed

    def sensitivities(self, alpha: Array) -> Array:
        """Convert FORM's alpha to Der Kiureghian's importance vector gamma, which allows for correlation."""
        if not self.mixing:
            return alpha
        factor = np.tile(np.eye(len(alpha)), (alpha.shape[1], 1, 1))
        for (row, column), weight in self.mixing.items():
            factor[:, row, column] = weight
        gamma = np.linalg.solve(factor.transpose(0, 2, 1), alpha.T[:, :, None])[:, :, 0].T
        return np.asarray(gamma / np.linalg.norm(gamma, axis=0))

    def physical(self, u: Array) -> dict[str, Value]:
        """Return the values of the variables, in their own units, at the points `u`."""
        pairs = zip(self.variables.items(), self.correlated(u), strict=True)
        return {name: dist.from_normal(row) for (name, dist), row in pairs}

    def at(self, x: Mapping[str, Value], shape: tuple[int, ...]) -> Array:
        """Evaluate g at values of the variables in their own units."""
        g = np.asarray(self.function({**self.constants, **x}), dtype=float)
        return g if g.shape == shape else np.full(shape, g)

    def value(self, u: Array) -> Array:
        """Evaluate g at the points `u`."""
        with np.errstate(all="ignore"):
            return self.at(self.physical(u), u.shape[1:])

    def value_and_gradient(self, u: Array) -> tuple[Array, Array]:
        """Evaluate g and dg/du, which is exact for a formula and a central difference for a Python function."""
        v = self.correlated(u)
        gradient = np.zeros(u.shape)
        with np.errstate(all="ignore"):
            if isinstance(self.function, Formula):
                x, scales = dict(self.constants), {}
                for (name, dist), row in zip(self.variables.items(), v, strict=True):
                    x[name], scales[name] = dist.with_slope(row)
                g, slopes = self.function.gradient(x, self.variables)
                for place, name in enumerate(self.variables):
                    if name in slopes:
                        np.multiply(slopes[name], scales[name], out=gradient[place])
                g = g if np.shape(g) == u.shape[1:] else np.full(u.shape[1:], g)
            else:
                x, step = self.physical(u), 5e-3  # wide enough for a function that rounds its result
                g = self.at(x, u.shape[1:])
                for place, (name, dist) in enumerate(self.variables.items()):
                    ends = (dist.from_normal(v[place] + h) for h in (step, -step))
                    up, down = (self.at(x | {name: end}, g.shape) for end in ends)
                    gradient[place] = (up - down) / (2 * step)
        if not self.mixing:
            return g, gradient
        unmixed = gradient.copy()
        for (i, j), weight in self.mixing.items():
            unmixed[j] += (weight - 1 if i == j else weight) * gradient[i]
        return g, unmixed

    def span(self, name: str, reach: Value | None = None) -> Interval:
        """Return the range of the variable or constant `name` for |u| <= `reach`; by default, its whole support."""
        if name not in self.variables:
            return self.constants[name], self.constants[name]
        dist = self.variables[name]
        with np.errstate(all="ignore"):
            return dist.support() if reach is None else (dist.from_normal(-reach), dist.from_normal(reach))

    def bounds(self, formula: Formula, reach: Value | None = None) -> Interval:
        """Bound a formula by interval arithmetic, with each variable within |u| <= `reach`, or else its support."""
        return intervals.bounds(formula, {name: self.span(name, reach) for name in formula.names})

    def side(self, size: int) -> Array:
        """Return the sign of beta: 1 where the median point is safe, and -1 where it fails."""
        return np.where(self.value(np.zeros((len(self.variables), size))) >= 0, 1.0, -1.0)

    def certainty(self, size: int, reach: float | None = None) -> Array:
        """Return the status CANNOT_FAIL or ALWAYS_FAILS where interval bounds on g prove it, else NOT_CONVERGED."""
        status = np.full(size, Status.NOT_CONVERGED, dtype=np.int8)
        if not self.variables:
            low = high = self.value(np.zeros((0, size)))
        elif isinstance(self.function, Formula):
            low, high = self.bounds(self.function, reach)
        else:
            return status
        # A continuous g that is at most 0 is below 0 almost surely.
        status[np.broadcast_to((high < 0) | ((high == 0) & (low < 0)), size)] = Status.ALWAYS_FAILS
        status[np.broadcast_to(low >= 0, size)] = Status.CANNOT_FAIL
        return status


def certain_beta(status: Array) -> Array:
    """Return beta for design situations with no design point: inf for CANNOT_FAIL, -inf for ALWAYS_FAILS, else NaN."""
    return np.select([status == Status.CANNOT_FAIL, status == Status.ALWAYS_FAILS], [np.inf, -np.inf], np.nan)
