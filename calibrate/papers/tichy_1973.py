"""Tichý and Vorlíček's broken distribution for low-cycle fatigue.

A specimen too weak for the first loading counts as its strength over the load, between 0 and 1. Any other
counts as the whole number of cycles that it completes.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import integrate, special

from calibrate.distributions import Distribution, distribution
from calibrate.distributions.base import log_phi
from calibrate.errors import InputError
from calibrate.formulas import Array, Value
from calibrate.papers.comparison import Reproduction, Worksheet
from calibrate.papers.shared_models import DisplayedFields, require_positive


@dataclass(frozen=True, repr=False)
class BrokenDistribution(DisplayedFields, Distribution):
    """The mixed distribution of fatigue life, where some specimens break at the first loading."""

    strength: Distribution
    load: float
    cycles: Array  # rising
    shares: Array  # of the survivors of the first loading

    @property
    def first_loading(self) -> float:
        """The probability of failure at the first loading, before one cycle is complete."""
        return float(self.strength.cdf(self.load))

    def from_normal(self, u: Value) -> Value:
        strength = self.strength.from_normal(u) / self.load
        place = np.searchsorted(self._steps()[1:-1], u)
        return np.where(strength < 1, strength, self.cycles[place])[()]

    def to_normal(self, x: Value) -> Value:
        counted = self._steps()[np.searchsorted(self.cycles, x, side="right")]
        return np.where(np.less(x, 1), self.strength.to_normal(np.multiply(x, self.load)), counted)[()]

    def moment(self, order: int, about: float = 0.0) -> float:
        """Return the moment of this `order` about the point `about`, over the continuous and discrete parts."""

        def weighted(u: float) -> float:
            return float((self.strength.from_normal(u) / self.load - about) ** order * np.exp(log_phi(u)))

        broken = integrate.quad(weighted, -9.0, np.clip(self._steps()[0], -9.0, 9.0))[0]
        return float(broken + (1 - self.first_loading) * self.shares @ (self.cycles - about) ** order)

    def moments(self) -> tuple[Value, Value]:
        mean = self.moment(1)
        return mean, np.sqrt(self.moment(2, mean))

    def beta(self, cycles: ArrayLike) -> Value:
        """Return beta against failure before this number of load cycles is complete."""
        require_positive(cycles=cycles)
        return -self._steps()[np.searchsorted(self.cycles, cycles)]

    def _steps(self) -> Array:
        """Return the cdf of fatigue life as standard normal values, at first loading and at each of `self.cycles`."""
        at_break = self.strength.to_normal(self.load)
        beyond = np.cumsum(self.shares[::-1])[::-1][1:] * special.ndtr(-at_break)
        return np.concatenate([[at_break], -special.ndtri(beyond), [np.inf]])


def broken_distribution(
    strength: Distribution, load: float, cycles: ArrayLike, counts: ArrayLike = 1.0
) -> BrokenDistribution:
    """Build the distribution of fatigue life from the static strength, the repeated load and the survivors' lives.

    `counts` says how many specimens, or what share of them, each entry of `cycles` stands for.
    """
    require_positive(load=load, cycles=cycles)
    require_positive(counts=counts, zero=True)
    given = np.asarray(cycles, dtype=float).ravel()
    if not given.size or np.any(given % 1):
        raise InputError("give one or more whole numbers: the last completed cycles", key="cycles")
    if np.size(counts) not in (1, given.size) or not np.any(counts):
        raise InputError("give one for each entry of cycles, and not all 0", key="counts")
    values, place = np.unique(given, return_inverse=True)
    shares = np.bincount(place, np.ravel(counts) * np.ones(given.size))
    return BrokenDistribution(strength, float(load), values, shares / shares.sum())


def reproduction() -> Reproduction:
    sheet = Worksheet(__name__)
    strength, life = distribution("normal", mean=1, cov=0.1), distribution("lognormal", mean=100, cov=0.8)
    cycles = np.arange(1, 5001)
    counts = -np.diff(life.sf(np.append(0.1, cycles + 1)))
    by_load = {load: broken_distribution(strength, load, cycles, counts) for load in (0.8, 0.85)}
    whole = float(-life.to_normal(10))
    for load, mixed in by_load.items():
        case = f"Load of {load:g} times the mean strength"
        mean, sd = mixed.moments()
        sheet.new(f"{case}: chance of failure at the first loading", mixed.first_loading)
        sheet.new(f"{case}: mean", mean)
        sheet.new(f"{case}: standard deviation", sd)
        sheet.new(f"{case}: 5 % quantile", mixed.quantile(0.05))
        sheet.new(f"{case}: beta for 10 cycles", mixed.beta(10))
    sheet.new("beta for 10 cycles from the survivors' lives alone", whole)
    shown = cycles[:200]
    sheet.chart("The first loading caps beta", "cycles required", "beta", log_x=True)
    for load, mixed in by_load.items():
        sheet.line(f"load {load:g} of the mean strength", shown, mixed.beta(shown))
    sheet.line("survivors alone", shown[4:], -life.to_normal(shown[4:]))
    return sheet.conclude(
        citation="Tichý and Vorlíček (1973), A Probability Model for Low-Cyclic Fatigue, IABSE Reports of "
        "the Working Commissions 13",
        finding=f"The paper has no numbers. In our example the survivors' lives alone give beta {whole:.1f} "
        f"for ten cycles; with the failures at the first loading it is {by_load[0.8].beta(10):.1f} at 80 % of "
        "the mean strength. At 85 % the 5 % quantile is no longer a life but a strength, "
        f"{by_load[0.85].quantile(0.05):.2f} of the load.",
        assumptions=(
            "All inputs are ours. Strength is normal with a cov of 0.1. At either load the survivors' lives "
            "are lognormal, with a mean of 100 cycles and a cov of 0.8, rounded down to whole cycles.",
        ),
    )
