"""Shakedown of a plane frame, for the papers of Davies and of Augusti and Baratta.

A frame shakes down if some residual moments keep its elastic envelope within the plastic moments (Melan).
It does not if, in some mechanism, the envelope does more work than the hinges absorb (Koiter).
"""

from dataclasses import dataclass
from itertools import combinations

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize

from calibrate.distributions import Distribution
from calibrate.errors import InputError
from calibrate.formulas import Array
from calibrate.papers.shared_models import DisplayedFields, require_positive
from calibrate.reliability import Solution, solve

_ROUNDING = 1e-3  # a share of the largest entry, below which a printed table cannot tell a number from 0
_MOST_SUBSETS = 50_000
_RELEVANT = 2.5  # in beta: a mechanism this far behind the first is about a hundredth as likely, or less


@dataclass(frozen=True, repr=False)
class Frame(DisplayedFields):
    """A frame, as the greatest and least elastic moment at each of its critical sections.

    `residuals` has a row of residual moments for each redundancy.
    """

    greatest: Array
    least: Array
    residuals: Array

    def __init__(self, greatest: ArrayLike, least: ArrayLike, residuals: ArrayLike) -> None:
        high, low, rows = (np.array(given, dtype=float) for given in (greatest, least, residuals))
        if high.ndim != 1 or low.shape != high.shape or rows.ndim != 2 or rows.shape[1] != len(high):
            raise InputError("give a moment for each section: in greatest, least and every row of residuals")
        if not (np.isfinite([high, low, *rows]).all() and np.all(high >= low)):
            raise InputError("must be finite, and nowhere below `least`; check the signs", key="greatest")
        scaled = rows / np.maximum(np.abs(rows).max(axis=1, keepdims=True), 1e-300)
        if not 0 < np.linalg.matrix_rank(scaled, tol=_ROUNDING) == len(rows) < len(high):
            raise InputError("give independent rows, fewer than the sections", key="residuals")
        self.__dict__.update(greatest=high, least=low, residuals=scaled)

    def mechanisms(self) -> Array:
        """List the collapse mechanisms of one degree of freedom, as rows of hinge rotations scaled to at most 1."""
        redundancy, count = self.residuals.shape
        found: dict[bytes, Array] = {}
        for number, hinges in enumerate(combinations(range(count), redundancy + 1)):
            if number > _MOST_SUBSETS:
                raise InputError("has too many mechanisms to list; give fewer sections", key="frame")
            _, sizes, directions = np.linalg.svd(self.residuals[:, hinges])
            if sizes[-1] > _ROUNDING * sizes[0]:
                rotations = np.zeros(count)
                rotations[list(hinges)] = directions[-1] / np.abs(directions[-1]).max()
                rotations[np.abs(rotations) < _ROUNDING] = 0.0
                found |= {np.sign(r).astype(int).tobytes(): r for r in (rotations, -rotations)}
        return np.array(list(found.values()))

    def work(self, rotations: Array) -> Array:
        """Return the work of the elastic moment envelope in a mechanism, taking each hinge's worst moment."""
        return np.asarray(np.maximum(rotations * self.greatest, rotations * self.least).sum(axis=-1))

    def modes(self) -> tuple[Array, Array]:
        """List the modes of failure: each mechanism, then alternating yield at each section.

        A mode is a row of weights on the plastic moments, and the work that their sum must exceed.
        """
        rotations = self.mechanisms()
        weights = np.vstack([np.abs(rotations), np.eye(len(self.least))])
        return weights, np.append(self.work(rotations), (self.greatest - self.least) / 2)

    def yield_conditions(self) -> tuple[Array, Array]:
        """Return the elastic envelope and the residual moments, with a column for each section and sign of yield.

        For multipliers x, a section stays elastic while envelope + x @ residuals is at most its plastic moment.
        """
        return np.append(self.greatest, -self.least), np.hstack([self.residuals, -self.residuals])


def solve_linear_programme(costs: Array, rows: Array, limits: Array) -> Array:
    """Solve the linear programme: minimise costs @ x subject to rows @ x <= limits, with x unbounded."""
    found = optimize.linprog(costs, rows, limits, bounds=(None, None))
    if not found.success:
        raise InputError(f"the linear programme has no answer ({found.message}); check the moments")
    return np.asarray(found.x)


def shakedown_factor(frame: Frame, plastic_moments: ArrayLike) -> float:
    """Find the greatest load factor at which the frame shakes down, by Melan's theorem (Davies, equation 10)."""
    require_positive(plastic_moments=plastic_moments)
    if np.size(plastic_moments) not in (1, len(frame.least)):
        raise InputError("give one for all sections, or one for each", key="plastic_moments")
    envelope, residuals = frame.yield_conditions()
    limits = np.tile(np.broadcast_to(plastic_moments, frame.least.shape), 2)
    costs = -np.eye(len(residuals) + 1)[0]  # the first unknown is the load factor, which is to be greatest
    return float(solve_linear_programme(costs, np.vstack([envelope, residuals]).T, limits)[0])


def collapse_probability(frame: Frame, strength: Distribution, *, accuracy: float = 0.02) -> Solution:
    """Solve the series system of the frame's shakedown modes, for independent plastic moments `strength`."""
    weights, work = frame.modes()
    margins = scaled_margins(weights, work, strength)
    kept = np.flatnonzero(margins <= max(margins.min(), 0) + _RELEVANT * strength.moments()[1])
    modes = {f"mode{k}": margin_formula(weights[k], work[k]) for k in kept}
    variables = {f"M{j + 1}": strength for j in np.flatnonzero(weights[kept].any(axis=0))}
    return solve({"system": "series", "limit_states": modes, "variables": variables}, accuracy=accuracy)


def scaled_margins(weights: Array, work: Array, strength: Distribution) -> Array:
    """Return each failure mode's second-moment beta, multiplied by the standard deviation of `strength`."""
    return np.asarray((strength.moments()[0] * weights.sum(axis=1) - work) / np.linalg.norm(weights, axis=1))


def margin_formula(weights: Array, work: float) -> str:
    """Write a mode's safety margin as a formula: the weighted plastic moments M1, M2, ... less the `work`."""
    return " + ".join(f"{weights[j]:.17g} * M{j + 1}" for j in np.flatnonzero(weights)) + f" - ({work:.17g})"
