"""The mean Palmgren-Miner damage per cycle for a stress spectrum on a multi-slope S-N curve, and its inverse.

Stresses are in units of the curve's strength at its reference cycles. The sums are computed in logarithms.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from calibrate.formulas import Array, Value

_FAR = 700.0  # stands for the logarithm of infinity
_REACH = 150.0  # of the search, in the logarithm of the stress


@dataclass(frozen=True)
class MinerSum:
    """Miner's damage per cycle on a multi-slope S-N curve, and its inverse.

    The methods' `curve` arguments are, in order: reference cycles, knees, any cut-off, slopes, any Weibull shape.
    """

    branches: int
    has_cutoff: bool
    blocks: tuple[tuple[float, float], ...] | None  # (range, count); None for Weibull ranges of scale 1

    def damage(self, stress: Value, *curve: Value) -> Value:
        with np.errstate(all="ignore"):
            found = self._log_damage(np.maximum(np.log(stress), -_FAR), *curve)
            return np.where(found <= -_FAR, 0.0, np.exp(found))[()]

    def __call__(self, damage: Value, *curve: Value) -> Value:
        """Solve for the stress that does the given mean damage per cycle; 0 where the damage is 0 or less."""
        from scipy.optimize.elementwise import find_root

        with np.errstate(all="ignore"):
            wanted = np.clip(np.log(damage), -_REACH, _REACH / 2)
            if self.branches == 1 and not self.has_cutoff:
                log_stress = (wanted - self._log_damage(0.0, *curve)) / curve[1]
            else:
                log_stress = find_root(
                    lambda x, wanted, *curve: self._log_damage(x, *curve) - wanted,
                    (-2 * _REACH, _REACH),
                    args=(wanted, *curve),
                    tolerances={"xatol": 1e-14},
                ).x
            return np.where(np.less_equal(damage, 0), 0.0, np.exp(log_stress))[()]

    def slope(self, outer: Value, stress: Value, damage: Value, *curve: Value) -> Value:
        """Return d(stress)/d(damage) times the chain-rule factor `outer`; 0 where the damage jumps at the cut-off."""
        step = 1e-6
        above, below = (self._log_damage(np.log(stress) + h, *curve) for h in (step, -step))
        return outer * np.where(damage > 0, stress / damage * 2 * step / (above - below), 0.0)

    def _log_damage(self, log_stress: Value, *curve: Value) -> Value:
        total = -np.inf
        for slope, log_life, low, high in self._lines(curve):
            moment = self._log_moment(slope, low - log_stress, high - log_stress, curve[-1])
            total = np.logaddexp(total, slope * log_stress + moment - log_life)
        return np.maximum(total, -_FAR)

    def _lines(self, curve: tuple[Value, ...]) -> Iterator[tuple[Value, Value, Value, Value]]:
        """Yield each S-N branch: its slope, ln N at a stress of 1, and ln of its lowest and highest stress."""
        count = self.branches + self.has_cutoff
        log_cycles = [*map(np.log, curve[:count]), np.inf]
        start: Value = 0.0
        for place, slope in enumerate(curve[count : count + self.branches]):
            end = start - (log_cycles[place + 1] - log_cycles[place]) / slope
            yield slope, log_cycles[place] + slope * start, end, start if place else np.inf
            start = end

    def _log_moment(self, power: Value, low: Value, high: Value, shape: Value) -> Value:
        """Return ln of the partial moment E[range**power] over the ranges with low < ln(range) <= high."""
        if self.blocks is None:
            order = 1 + power / shape
            a, b = np.exp(shape * low), np.exp(shape * high)
            # Each tail from its own side, so that no small number is the difference of two near 1.
            upper = special.gammaincc(order, a) - special.gammaincc(order, b)
            lower = special.gammainc(order, b) - special.gammainc(order, a)
            return special.gammaln(order) + np.log(np.maximum(np.where(a > order, upper, lower), 0.0))
        log_ranges, shares = self._sorted
        powers, row = np.unique(power, return_inverse=True)
        terms = shares * np.exp(powers[:, None] * (log_ranges - log_ranges[-1]))
        sums = np.cumsum(np.pad(terms, ((0, 0), (1, 0))), axis=1)
        first, last = (np.searchsorted(log_ranges, end, side="right") for end in (low, high))
        row = row.reshape(np.shape(power))
        return np.log(sums[row, last] - sums[row, first]) + power * log_ranges[-1]

    @cached_property
    def _sorted(self) -> tuple[Array, Array]:
        ranges, counts = np.array(sorted(self.blocks or ())).T
        acts = (ranges > 0) & (counts > 0)
        return np.log(ranges[acts]), counts[acts] / counts.sum()
