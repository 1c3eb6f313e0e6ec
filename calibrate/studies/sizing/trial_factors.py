"""Fast sizing for many trial values of the free factors, with everything else evaluated once."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from calibrate.errors import InputError
from calibrate.formulas import Array, Formula, Value
from calibrate.formulas.intervals import bounds
from calibrate.reliability.batch import join, structure
from calibrate.studies.sizing.sizer import Sizer, size_or_nan

_Folded = tuple[Array, Formula, dict[str, Value]]  # the columns of some cells, their size, and its constants


@dataclass(frozen=True, eq=False)
class TrialSizes:
    """The required member sizes as a fast function of the factors being calibrated, for all design situations."""

    count: int
    folded: list[_Folded]
    others: list[tuple[Array, Sizer]]  # with a design equation, or with a trial factor in a nominal value

    def __call__(self, factors: Mapping[str, Value]) -> Array:
        """Return one row of sizes per trial, for factors given as columns; NaN where the rules give no size."""
        z = np.empty((len(next(iter(factors.values()))), self.count))
        for columns, formula, constants in self.folded:
            z[:, columns] = formula({**constants, **factors})
        for columns, sizer in self.others:
            z[:, columns] = _sizes_where_valid(sizer, factors)
        return z if ((z >= 0) & (z < np.inf)).all() else size_or_nan(z)

    def between(self, spans: Mapping[str, tuple[Value, Value]]) -> Array:
        """Bound the sizes by interval arithmetic, given (low, high) for each factor; (0, inf) if unknown."""
        z = np.zeros((2, len(next(iter(spans.values()))[0]), self.count))
        z[1] = np.inf
        for columns, formula, constants in self.folded:
            fixed = {name: (value, value) for name, value in constants.items()}
            low, high = bounds(formula, fixed | dict(spans))
            z[0][:, columns], z[1][:, columns] = np.fmax(low, 0.0), np.fmin(high, np.inf)
        return z


def _sizes_where_valid(sizer: Sizer, factors: Mapping[str, Value]) -> Array:
    """Size the design situations for each trial; NaN for an invalid trial, as with a return period below one year."""
    try:
        return sizer.size(sizer.inputs(factors))
    except InputError:
        if (count := len(next(iter(factors.values())))) == 1:
            return np.full((1, len(sizer.cells)), np.nan)
    z = np.empty((count, len(sizer.cells)))
    for half in (slice(count // 2), slice(count // 2, None)):
        z[half] = _sizes_where_valid(sizer, {name: values[half] for name, values in factors.items()})
    return z


def trial_sizes(
    sizers: Sequence[Sizer], free: Sequence[str], changes: Sequence[dict[str, Value]] = ()
) -> TrialSizes:
    """Prepare the sizing for trials of the factors `free`. Members with one size formula are evaluated together.

    `changes` holds, for each sizer, numbers that replace the code's in all trials.
    """
    alike: dict[Hashable, list[_Folded]] = defaultdict(list)
    others, start = [], 0
    for sizer, changed in zip(sizers, changes or [{}] * len(sizers), strict=True):
        columns = start + np.arange(len(sizer.cells))
        start += len(columns)
        if sizer.design is not None or sizer.nominal_names & set(free):
            others.append((columns, replace(sizer, scope=sizer.scope | changed) if changed else sizer))
        else:
            folded = sizer.formulas[0].folded(sizer.inputs(changed), free)
            alike[structure(folded)].append((columns, *folded))
    joined = [join(parts, [len(part[0]) for part in parts]) for parts in alike.values()]
    return TrialSizes(start, joined, others)
