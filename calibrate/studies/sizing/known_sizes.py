"""The size, utilisation and rating of existing members, which a code checks and does not size."""

from dataclasses import replace

import numpy as np

from calibrate.errors import InputError, located
from calibrate.formulas import Array, Value
from calibrate.formulas.bisection import least_that
from calibrate.notes import Kind, Note
from calibrate.studies.reading import Cells, Study
from calibrate.studies.sizing.sizer import Sizer, sizer_for


def known_size(study: Study, cells: Cells) -> tuple[Array, tuple[Note, ...]]:
    """Return the study's `size`, or the size that its `designed_to` code requires (NaN where that has no rule)."""
    if study.designed_to is not None:
        sizes = sizer_for(study, study.designed_to, cells).as_written()
        if not np.isnan(sizes.z).any():
            return sizes.z, sizes.notes
        text = "has no rule that sizes the member under its loads; give `size`, or another `designed_to`, for"
        return sizes.z, (*sizes.notes, Note(Kind.INPUT, text, study.designed_to.id, (cells.name,)))
    assert study.size is not None
    with located(study.file or "the study", "size"), np.errstate(all="ignore"):
        z = study.size(cells.scope) * np.ones(len(cells))
        if (bad := ~((z > 0) & (z < np.inf))).any():
            raise InputError(f"is {z[bad][0]:g} for {cells.where(bad)}; it must be above 0")
    return z, ()


def utilisation(required: Array, z: Array) -> Array:
    """Return the required size divided by the actual size."""
    with np.errstate(all="ignore"):
        return np.where((required == 0) & (z == 0), 0.0, required / z)


def rating(sizer: Sizer, z: Array) -> Array:
    """Return the rating factor: the multiple of the nominal variable loads that a code allows at member size `z`.

    It is 0 where the permanent loads alone need a larger size, and NaN where no variable load acts.
    """
    if not sizer.covered.any():
        return np.full(len(z), np.nan)
    nominal = sizer.nominal_values()
    variable = {name: load for name, load in nominal.loads.items() if sizer.cells.loads[name].repeating}

    def is_too_much(multiple: Value) -> Array:
        loads = nominal.loads | {name: multiple * load for name, load in variable.items()}
        # The margin keeps a size that the permanent loads just use up from failing by rounding.
        return ~(sizer.size(sizer.inputs(nominal=replace(nominal, loads=loads))) <= z * (1 + 1e-12))

    acts = np.any([np.zeros(len(z)), *variable.values()], axis=0)
    with np.errstate(all="ignore"):
        return np.where(acts & sizer.covered & np.isfinite(z), least_that(is_too_much, 44), np.nan)
