"""Selections and averages along the dimensions of a sweep's Dataset, for figures and findings."""

import json
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from calibrate.errors import InputError
from calibrate.files.schema import choose
from calibrate.formulas import Array
from calibrate.results.means import weighted_mean
from calibrate.results.names import names_of

CALIBRATED = "calibrated"
PERIOD = "reference_period"  # a coordinate along `member`, if any member has a period of its own


def editions_of(results: xr.Dataset) -> dict[str, list[Any]]:
    """Return {code id: [year, country]} for all the study's codes, even if `results` is a selection of them."""
    return dict(json.loads(results.attrs.get("editions", "{}")))


def numeric_axes(results: xr.Dataset) -> list[str]:
    """List the numeric grid axes that have more than one point, the longest first."""
    dims = [str(dim) for dim in results["beta"].dims if dim not in ("code", "member", "case", "situation")]
    return sorted((dim for dim in dims if results.sizes[dim] > 1), key=lambda dim: -results.sizes[dim])


def load_axis(results: xr.Dataset) -> str | None:
    """Return the name of the load-ratio axis: the longest grid axis used in a load formula, or else the longest."""
    names = json.loads(results.attrs.get("load_names", "[]"))
    axes = numeric_axes(results)
    return next((axis for axis in axes if axis in names), axes[0] if axes else None)


def axis_label(results: xr.Dataset, axis: str) -> str:
    return names_of(results)(axis)


def select(results: xr.Dataset, **labels: str | None) -> xr.Dataset:
    """Select one label along each given dimension. A label of None selects the first that has a finite beta."""
    for dim, label in labels.items():
        if dim in results.dims:
            known = [str(value) for value in results[dim].values]
            if label is None:
                beta = np.moveaxis(results["beta"].values, results["beta"].dims.index(dim), 0)
                has_beta = np.isfinite(beta).reshape(len(known), -1).any(axis=1)
                label = known[int(has_beta.argmax())]
            results = results.isel({dim: known.index(choose(dim, label, known))})
    return results


def mean_along(results: xr.Dataset, *kept: str, name: str = "beta", show_unweighted: bool = True) -> Array:
    """Return the weighted mean of the variable `name` over all dimensions but those in `kept`.

    With `show_unweighted`, a slice whose weights are all 0 gets its plain mean, so that a figure can still show it.
    """
    dims = list(results[name].dims)
    if missing := [dim for dim in kept if dim not in dims]:
        raise InputError(f"these results have no axis {missing[0]}; they have {', '.join(map(str, dims))}")
    order, shape = [dims.index(dim) for dim in kept], [results.sizes[dim] for dim in kept]
    values, weight = (
        np.moveaxis(results[key].values, order, range(len(kept))).reshape(*shape, -1)
        for key in (name, "weight")
    )
    if show_unweighted:
        weight = np.where((weight * np.isfinite(values)).any(axis=-1, keepdims=True), weight, 1.0)
    return np.asarray(weighted_mean(values, weight))


def changes_along(beta: Array, axis: int) -> Array:
    """Return a mask of the steps between neighbours along `axis` at which beta changes by more than 1e-9."""
    with np.errstate(invalid="ignore"):
        return np.asarray(np.abs(np.diff(beta, axis=axis)) > 1e-9)


def varying_axes(results: xr.Dataset) -> list[str]:
    """List the numeric axes along which beta or the utilisation changes."""
    dims = results["beta"].dims
    values = np.array([results[key].values for key in ("beta", "utilisation") if key in results.data_vars])
    return [axis for axis in numeric_axes(results) if changes_along(values, 1 + dims.index(axis)).any()]


def weakest_cell(results: xr.Dataset) -> dict[str, int]:
    """Return the position of the lowest finite beta, as {dimension: index}."""
    beta = results["beta"]
    place = np.where(np.isfinite(beta.values), beta.values, np.inf).argmin()
    return dict(zip(map(str, beta.dims), map(int, np.unravel_index(place, beta.shape)), strict=True))


def describe_cell(results: xr.Dataset, place: dict[str, int]) -> str:
    """Name a design situation, as in "steel-tie, uplift, chi = 0.3", without the axes that do not affect its beta."""
    group = results.isel({dim: place[dim] for dim in ("code", "member", "case") if dim in place})
    words = [str(group["member"].item()), str(group["case"].item())]
    if "situation" in place:
        words.append(f"situation {results['situation'].values[place['situation']]}")
    words += [f"{axis} = {results[axis].values[place[axis]]:.4g}" for axis in varying_axes(group)]
    return ", ".join(words)


def conditions_of(results: xr.Dataset, place: Mapping[str, int]) -> str:
    """Describe a design situation's load case and axis values in words, as in "office load, load ratio χ = 0.5"."""
    group = results.isel({dim: place[dim] for dim in ("code", "member", "case") if dim in place})
    names, case = names_of(results), str(group["case"].item())
    words = [names(case)] if case in names.others else []
    if not words and results.sizes.get("case", 1) > 1:
        words.append(f"case {case}")
    if "situation" in place:
        label = results["situation"].values[place["situation"]]
        words.append(str(label) if isinstance(label, str) else f"situation {label}")
    words += [f"{names(axis)} = {results[axis].values[place[axis]]:.4g}" for axis in varying_axes(group)]
    return ", ".join(words)


def cell_in_words(results: xr.Dataset, place: Mapping[str, int]) -> str:
    """Name a design situation for a reader, as in "steel tie (wind uplift, load ratio χ = 0.3)"."""
    member = names_of(results)(results["member"].values[place["member"]])
    return f"{member} ({conditions})" if (conditions := conditions_of(results, place)) else member
