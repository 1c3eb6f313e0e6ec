"""Tables from the results of a sweep. Only design situations whose status is ok enter a mean."""

import json
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from calibrate.errors import InputError, located
from calibrate.files.schema import choose
from calibrate.formulas import Array
from calibrate.reliability.status import Status
from calibrate.results.duplicate_cells import distinct_cells
from calibrate.results.means import weighted_mean, weighted_sd
from calibrate.results.slices import PERIOD

_COLUMNS = ("weight", "z", "beta", "pf", "status", "governing", "leading", "method", "real_safety")
_SUMMARISED = ["beta", "weight", "status"]


def _describe(cells: xr.Dataset) -> dict[str, Any]:
    beta, weight, status, is_distinct = (cells[key].values.ravel() for key in (*_SUMMARISED, "distinct"))
    ok = np.isfinite(beta)
    beta, weight = beta[ok], weight[ok]
    periods = cells[PERIOD].broadcast_like(cells["beta"]).values.ravel()[ok] if PERIOD in cells.coords else ()
    if len(np.unique(periods)) > 1:  # betas over different periods have no mean
        weight = 0 * weight
    return {
        "beta_mean": float(weighted_mean(beta, weight)),
        "beta_min": float(beta.min()) if beta.size else np.nan,
        "beta_max": float(beta.max()) if beta.size else np.nan,
        "beta_sd": weighted_sd(beta, weight),
        "cells": int(beta.size),
        "left_out": _by_status(status[~ok]),
        "distinct_cells": int((ok & is_distinct).sum()),
        "distinct_left_out": _by_status(status[~ok & is_distinct]),
    }


def _by_status(status: Array) -> dict[str, int]:
    counts = Counter(status.tolist())
    del counts[Status.NOT_APPLICABLE.label]
    return dict(counts.most_common())


def summarise(results: xr.Dataset, by: str | Sequence[str] = ()) -> pd.DataFrame:
    """Summarise beta for each code. Only cells whose status is ok count.

    Means over different cells cannot be compared; `compare_on_shared_cells` gives ones that can. A mean that
    would mix reference periods is NaN; `by="member"` keeps them apart.

    Parameters
    ----------
    results : xarray.Dataset
        From `sweep` or `load_results`.
    by : name or list of names, optional
        Further dimensions, such as "member", along which to give a row for each value.

    Returns
    -------
    pandas.DataFrame
        The weighted `beta_mean` and `beta_sd`, `beta_min` and `beta_max`, the number of `cells` behind them,
        and the number of other cells by their status (`left_out`). A member repeats along the axes that do not
        concern it; `distinct_cells` and `distinct_left_out` count it once.

    Examples
    --------
    >>> from calibrate import sweep
    >>> summarise(sweep("eurocode-2021", method="form"))["beta_mean"].round(3).item()
    3.741
    """
    results = results if "code" in results.dims else results.expand_dims("code")
    names = [by] if isinstance(by, str) else by
    with located(key="by"):
        dims = ["code", *(choose("dimension", name, map(str, results["beta"].dims)) for name in names)]
    needed = results[_SUMMARISED].assign(distinct=distinct_cells(results))
    index = pd.MultiIndex.from_product([results[dim].values for dim in dims], names=dims)
    rows = [_describe(needed.sel(dict(zip(dims, key, strict=True)))) for key in index]
    return pd.DataFrame(rows, index=index if len(dims) > 1 else index.get_level_values(0))


def compare_on_shared_cells(results: xr.Dataset, reference: str) -> pd.DataFrame:
    """Compare each code with a reference code, member by member, on the cells where both have a beta.

    Parameters
    ----------
    results : xarray.Dataset
        From `sweep` or `load_results`.
    reference : str
        The id of one of its codes.

    Returns
    -------
    pandas.DataFrame
        By code and member: `cells` and `distinct_cells`, the weighted `beta_mean` and `reference_mean`, `beta_min` and
        `reference_min`, and `material`, which is the weighted mean of z over the reference's z. `material` is NaN
        where the two codes' members are of different materials.
    """
    codes = [str(code) for code in results["code"].values]
    if reference not in codes:
        raise InputError(f"the reference '{reference}' is not among the codes: {', '.join(codes)}")
    rows, materials = [], json.loads(results.attrs.get("member_materials", "{}"))
    codes.remove(reference)
    for code in codes:
        marks = distinct_cells(results.sel(code=code), results.sel(code=reference))
        for place, member in enumerate(results["member"].values):
            pair = results.sel(code=[code, reference], member=member)
            beta, z, weight = (pair[key].values for key in ("beta", "z", "weight"))
            shared = np.isfinite(beta).all(axis=0) & (weight[0] > 0)
            sized = shared & (z[1] > 0)
            if shared.any():
                distinct = int((marks.isel(member=place).values & shared).sum())
                means = weighted_mean(beta[:, shared], weight[0][shared])
                material = weighted_mean(z[0][sized] / z[1][sized], weight[0][sized])
                if materials.get(code, {}).get(member) != materials.get(reference, {}).get(member):
                    material = np.nan
                lowest = beta[:, shared].min(axis=1)
                rows.append((code, str(member), int(shared.sum()), *means, *lowest, material, distinct))
    index, betas = ["code", "member"], ["beta_mean", "reference_mean", "beta_min", "reference_min"]
    columns = [*index, "cells", *betas, "material", "distinct_cells"]
    return pd.DataFrame(rows, columns=columns).set_index(index)


def reference_code(results: xr.Dataset) -> str:
    """Return the id of the code that the others are compared with: the study's `reference`, or else the widest.

    The widest code has a finite beta in the most design situations. In a tie it is the last such code.
    """
    if (chosen := results.attrs.get("reference")) in results["code"].values.tolist():
        return str(chosen)
    counts = np.isfinite(results["beta"].values).reshape(results.sizes["code"], -1).sum(axis=1)
    return str(results["code"].values[len(counts) - 1 - counts[::-1].argmax()])


def is_applicable(results: xr.Dataset) -> xr.DataArray:
    """Return a mask of the design situations whose load case applies to their member."""
    return results["status"] != Status.NOT_APPLICABLE.label


def cell_table(results: xr.Dataset) -> pd.DataFrame:
    """Flatten a sweep to a table with a row per design situation, omitting load cases that do not apply to a member."""
    dims = [str(dim) for dim in results["beta"].dims]
    flat = [str(name) for name, own in results.data_vars.items() if "variable" not in own.dims]
    names = list(dict.fromkeys([*_COLUMNS, *flat]))
    extra = [str(name) for name in results[names].coords if name not in dims]
    # Only those cells are gathered: a table of `situations` leaves most of the grid empty.
    places = dict(zip(dims, np.nonzero(is_applicable(results).values), strict=True))
    columns = {name: results[name] for name in (*dims, *extra, *names)}
    return pd.DataFrame(
        {name: own.values[tuple(places[str(dim)] for dim in own.dims)] for name, own in columns.items()}
    )
