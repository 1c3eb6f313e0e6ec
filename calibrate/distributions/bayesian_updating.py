"""Bayesian updating of a normal or lognormal variable by measurements on one structure, with a conjugate prior.

The formulas apply to the values of a normal variable, and to the logarithms of a lognormal one.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from calibrate.errors import InputError
from calibrate.formulas import Array, Value

# Unless `within` says otherwise, half of the prior's variance is taken to lie within one structure. It is assumed.
_SHARE_WITHIN = 0.5


@dataclass(frozen=True)
class Update:
    """A normal or lognormal prior, given by its mean and standard deviation, and the values measured."""

    is_logarithmic: bool
    mean: Value
    sd: Value
    measured: Sequence[float]

    def __post_init__(self) -> None:
        if self.is_logarithmic and min(self.measured) <= 0:
            raise InputError("must be above 0, since the variable is lognormal", key="measured")
        if not np.all(self.sd > 0):
            raise InputError("cannot update a variable with no scatter; give it a cov", key="measured")

    @property
    def _values(self) -> Array:
        return np.log(self.measured) if self.is_logarithmic else np.array(self.measured)

    def _variance(self, sd: Value) -> Value:
        return np.log1p((sd / self.mean) ** 2) if self.is_logarithmic else sd**2

    @property
    def _centre(self) -> Value:
        return np.log(self.mean) - self._variance(self.sd) / 2 if self.is_logarithmic else self.mean

    def _moments(self, centre: Value, variance: Value) -> dict[str, Value]:
        if not self.is_logarithmic:
            return {"mean": centre, "sd": np.sqrt(variance)}
        mean = np.exp(centre + variance / 2)
        return {"mean": mean, "sd": mean * np.sqrt(np.expm1(variance))}

    def _within_and_between(self, within: Value) -> tuple[Value, Value]:
        total = self._variance(self.sd)
        inner = _SHARE_WITHIN * total if within is None else self._variance(within * np.abs(self.mean))
        if np.any(inner >= total):
            problem = "is part of the variable's whole cov, so it must be less than that"
            raise InputError(problem, key="within")
        return inner, total - inner

    def with_known_scatter(self, within: Value) -> dict[str, Value]:
        """Return the posterior predictive `mean` and `sd`, given the cov `within` one structure (None: a default)."""
        inner, between = self._within_and_between(within)
        of_mean = 1 / (1 / between + len(self._values) / inner)  # the variance of this structure's mean
        return self._moments(of_mean * (self._centre / between + self._values.sum() / inner), inner + of_mean)

    def pooled(self, size: Value) -> dict[str, Value]:
        """Pool the measurements with the prior, taken as `size` earlier tests; return `mean`, `sd`, `sample_size`."""
        values, whole = self._values, size + len(self._values)
        centre = (size * self._centre + values.sum()) / whole
        squares = (size - 1) * self._variance(self.sd) + len(values) * values.var()
        squares += size * len(values) / whole * (values.mean() - self._centre) ** 2
        return self._moments(centre, squares / (whole - 1)) | {"sample_size": whole}

    def mean_is_far(self) -> bool:
        """Tell whether the measured mean is over four prior standard deviations away, as with a wrong unit."""
        return bool(np.any((self._values.mean() - self._centre) ** 2 > 16 * self._variance(self.sd)))

    def scatter_is_wider(self, within: Value) -> bool:
        """Tell whether the measurements scatter more than the cov `within` allows (chi-squared test at 1 %)."""
        values = self._values
        squares = len(values) * values.var() / self._within_and_between(within)[0]
        return len(values) > 1 and bool(np.any(special.chdtrc(len(values) - 1, squares) < 0.01))
