"""The objective functions of a calibration. Sizes and betas are indexed by trial factors and design situation."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from calibrate.formulas import Array, Value
from calibrate.reliability.batch import take
from calibrate.results import weighted_mean
from calibrate.studies.reading import Calibration


@dataclass(frozen=True)
class Objective:
    settings: Calibration
    weight: Array  # sums to 1, and is 0 for a cell that is left out
    target: Array | None
    floor: Array | None
    reference: Array  # the sizes against which material is measured

    @property
    def is_priced(self) -> bool:
        """Whether the objective measures material or cost, rather than distance from a target beta."""
        return self.settings.objective in ("material", "cost")

    def __call__(self, z: Array, beta: Array) -> Array:
        settings = self.settings
        if settings.objective == "material":
            return self.material(z)
        beta = np.where(self.weight > 0, beta, 0.0) if not self.weight.all() else beta
        if settings.objective == "cost":
            cost = 1 + settings.marginal_cost * (self._ratio(z) - 1)
            terms = cost + special.ndtr(-beta) * (cost + settings.failure_cost)
        elif settings.objective == "worst":
            return np.abs(beta - self.target)[..., self.weight > 0].max(axis=-1)  # type: ignore[no-any-return]
        else:
            terms = self.terms(beta)
        return np.einsum("...i,i", terms, self.weight)  # type: ignore[no-any-return]

    def terms(self, beta: Array) -> Array:
        """Return each design situation's penalty for missing the target beta: squared, or Lind's asymmetric one."""
        if self.settings.objective != "lind":
            return np.asarray(np.square(beta - self.target))
        scaled = np.maximum(self.settings.k * (beta - self.target), -600.0)
        return np.asarray(scaled + np.expm1(-scaled))

    def take(self, cells: Array) -> Objective:
        """Restrict the objective to some design situations."""
        part: Objective = take(self, cells)
        return replace(part, weight=part.weight / part.weight.sum())

    def tie_break(self, beta: Array) -> Value:
        """Return a small least-squares term that makes the optimum of the minimax objective unique; else 0."""
        if self.settings.objective != "worst":
            return 0.0
        return 1e-4 * np.square(beta - self.target)[..., self.weight > 0] @ self.weight[self.weight > 0]

    def least(self, z: Array, beta: Array) -> Array:
        """Return a lower bound on the objective for branch and bound, from (low, high) limits of `z` and `beta`."""
        target = 0.0 if self.target is None else self.target
        nearest = beta[1] if self.is_priced else np.minimum(np.maximum(target, beta[0]), beta[1])
        bound: Array = self(z[0], nearest) + self.tie_break(nearest)
        return bound

    def material(self, z: Array) -> Array:
        """Return the relative material use: the weighted mean of member size / size under the reference code."""
        weight = self.weight * (self.reference > 0)
        with np.errstate(invalid="ignore"):
            return np.einsum("...i,i", self._ratio(z), weight) / weight.sum()  # type: ignore[no-any-return]

    def _ratio(self, z: Array) -> Array:
        sized = self.reference > 0
        return np.where(sized, z / np.where(sized, self.reference, 1.0), 1.0)

    def headroom(self, beta: Array) -> Array:
        """Return beta minus the required minimum beta for each weighted design situation; empty without a minimum."""
        return beta[..., :0] if self.floor is None else (beta - self.floor)[..., self.weight > 0]


class MeanOffset(Objective):
    """The objective (weighted mean of beta - target)^2, which tests whether any factors can reach a target."""

    def __call__(self, z: Array, beta: Array) -> Array:
        offset: Array = np.square(weighted_mean(beta - self.target, self.weight))
        return offset
