"""Fast sizing for many trial values of the free factors, with everything else evaluated once."""

from collections import defaultdict
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from calibrate.errors import InputError
from calibrate.formulas import Array, Formula, Value
from calibrate.formulas.intervals import bounds
from calibrate.reliability.batch import join, structure
from calibrate.studies.sizing.sizer import Sizer, size_or_nan

_Folded = tuple[Array, Formula, dict[str, Value]]  # the columns of some cells, their size, and its constants


class TrialSizes:
    """The required member sizes as a fast function of the factors `free`, for all design situations.

    Members with one size formula are evaluated together. `changes` holds, for each sizer, numbers that replace the
    code's in all trials.
    """

    def __init__(
        self, sizers: Sequence[Sizer], free: Sequence[str], changes: Sequence[dict[str, Value]] = ()
    ) -> None:
        alike: dict[Hashable, list[_Folded]] = defaultdict(list)
        self.others, self.count = [], 0  # those with a design equation, or a trial factor in a nominal value
        for sizer, changed in zip(sizers, changes or [{}] * len(sizers), strict=True):
            columns = self.count + np.arange(len(sizer.cells))
            self.count += len(columns)
            if sizer.design is not None or sizer.nominal_names & set(free):
                own = replace(sizer, scope=sizer.scope | changed) if changed else sizer
                self.others.append((columns, own))
            else:
                folded = sizer.formulas[0].folded(sizer.inputs(changed), free)
                alike[structure(folded)].append((columns, *folded))
        self.folded = [join(parts, [len(part[0]) for part in parts]) for parts in alike.values()]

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
