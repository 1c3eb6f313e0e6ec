"""The range of sizes over which β(z) is tabulated, estimated from the statistics alone."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from calibrate.formulas import Array, Value
from calibrate.formulas.bisection import least_that
from calibrate.reliability.batch import take
from calibrate.studies.reading import Cells, member_function
from calibrate.studies.solving import time_model
from calibrate.studies.solving.margins import EFFECT

_BETAS = (-1.0, 7.5)
_AT_ONCE = 4096  # cells, each of which has four rows for every variable
_UNBOUNDED = 3.0  # in w, for a variable that can take the whole resistance away


@dataclass(frozen=True)
class SizeRanges:
    """Each design situation's range of member sizes z for tabulating β(z), as `low` and `high` in w = ln(z + shift).

    `shift` is the size that favourable loads make unnecessary; it keeps w finite at z = 0.
    """

    shift: Array
    low: Array
    high: Array

    def coordinate(self, z: Array) -> Array:
        return np.asarray(np.log(np.maximum(z + self.shift, 1e-300)))

    def size(self, w: Array) -> Array:
        return np.asarray(np.maximum(np.exp(w) - self.shift, 0.0))

    def holds(self, z: Array) -> Array:
        w = self.coordinate(z)
        return np.asarray((w >= self.low - 1e-9) & (w <= self.high + 1e-9))

    def covering(self, z: Array) -> SizeRanges:
        """Widen the ranges where needed to include the sizes `z`, with a margin of 10 %."""
        w, room = self.coordinate(z), 0.1 * (self.high - self.low)
        is_wanted = ~self.holds(z) & (z + self.shift > 0)
        with np.errstate(divide="ignore"):
            widened = np.maximum(np.minimum(self.low, w - room), np.log(self.shift))
        low = np.where(is_wanted, widened, self.low)
        return SizeRanges(self.shift, low, np.where(is_wanted, np.maximum(self.high, w + room), self.high))


def size_ranges_of(blocks: list[Cells]) -> SizeRanges:
    starts = [(cells, start) for cells in blocks for start in range(0, len(cells), _AT_ONCE)]
    with np.errstate(all="ignore"):
        return SizeRanges(*np.hstack([_span(take(cells, slice(at, at + _AT_ONCE))) for cells, at in starts]))


def _span(cells: Cells) -> Array:
    """Estimate the member sizes at which β is -1 and 7.5; return the `shift`, `low` and `high` of `SizeRanges`.

    Each variable is moved alone by β standard deviations, and the changes in log size are combined as a root sum of
    squares.
    """
    distributions = {("", name): v.distribution for name, v in cells.strengths.items()}
    distributions["", EFFECT] = cells.load_effect.distribution
    for name, load in cells.loads.items():
        for key, variable in load.variables.items():
            distributions[name, key] = time_model.maximum(variable, cells.period)
    moves = np.array([0.0, *_BETAS, *(-beta for beta in _BETAS)])
    x = {}
    for place, (owner, distribution) in enumerate(distributions.items()):
        rows = np.zeros(1 + 4 * len(distributions), dtype=np.intp)
        rows[1 + 4 * place : 5 + 4 * place] = [1, 2, 3, 4]
        x[owner] = distribution.from_normal(moves[:, None])[rows]
    effects = {
        name: load.effect * x["", EFFECT] * load.multiple({key: x[name, key] for key in load.variables})
        for name, load in cells.loads.items()
    }
    strengths = {name: x["", name] for name in cells.strengths}
    helping = {name: np.maximum(-effect[:1], 0.0) for name, effect in effects.items()}
    shift = _needed(cells, {name: values[:1] for name, values in strengths.items()}, helping)[0]
    # A helping load's scatter counts, but its median is in the shift.
    w = np.log(_needed(cells, strengths, {k: v + helping[k] for k, v in effects.items()}))
    centre = np.where(np.isfinite(w[0]), w[0], np.log(np.where(shift > 0, shift, 1.0)))
    shifts = (w[1:] - centre).reshape(len(distributions), 2, 2, -1)
    changes = np.where(np.isfinite(shifts), np.abs(shifts), np.nan)
    rises = np.where(np.isnan(shifts), _UNBOUNDED, np.clip(shifts, 0, 12))
    below = np.sqrt(np.nansum(changes.min(axis=1)[:, 0] ** 2, axis=0))
    above = np.sqrt((rises.max(axis=1)[:, 1] ** 2).sum(axis=0))
    low = np.maximum(centre - below - 1e-3, np.log(shift))
    return np.array([shift, low, np.maximum(centre + above, low + 0.5 * above) + 1e-3])


def _needed(cells: Cells, strengths: Mapping[str, Value], effects: Mapping[str, Array]) -> Array:
    """Return the smallest size that carries these load effects; NaN if none does."""
    function, constants = member_function(cells)
    values = {**constants, **strengths}
    if cells.shares:
        for effect, shares in cells.shares.items():
            values[effect] = sum(shares[name] * effects[name] for name in effects)
        return least_that(lambda z: function(values | {"z": z}) >= 0, halvings=24)
    resistance = function(values)
    return np.where(resistance > 0, np.maximum(sum(effects.values()), 0.0) / resistance, np.nan)
