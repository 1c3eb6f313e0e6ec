"""Detection of design situations that differ only on a study axis that does not affect them, so each counts once."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from calibrate.formulas import Array

_NAMED = ("code", "member", "case", "situation")


def mark_distinct(arrays: Sequence[Array], named: int) -> Array:
    """Return a mask that is False for design situations which only duplicate another one in `arrays`.

    Each combination of the first `named` dimensions (code, member, load case) is a group of its own. Where none of
    `arrays` changes along a further axis within a group, only the first point of that axis is True.
    """
    shape = arrays[0].shape
    axes, is_first = tuple(range(named, len(shape))), np.ones(shape, dtype=bool)
    for axis in axes:
        repeats = np.ones((*shape[:named], *[1] * len(axes)), dtype=bool)
        for values in arrays:
            same = np.isclose(values, values.take([0], axis=axis), rtol=1e-11, atol=0, equal_nan=True)
            repeats &= same.all(axis=axes, keepdims=True)
        is_start: Array = np.indices(shape, sparse=True)[axis] == 0
        is_first &= is_start | ~repeats
    return is_first


def distinct_cells(*results: xr.Dataset) -> xr.DataArray:
    """Return a mask without the design situations that only repeat beta, size and utilisation along a study axis."""
    like = results[0]["beta"]
    order = sorted(map(str, like.dims), key=lambda dim: dim not in _NAMED)
    keys = "beta", "z", "utilisation"
    arrays = [each[key].transpose(*order).values for each in results for key in keys if key in each.data_vars]
    marks = mark_distinct(arrays, sum(dim in _NAMED for dim in order))
    if "code" in order:  # a cell without beta is distinct if it is so under another code
        marks |= np.isnan(arrays[0]) & marks.any(axis=order.index("code"), keepdims=True)
    return xr.DataArray(marks, dims=order).transpose(*like.dims)
