"""Typical designs: the few design situations at which findings and figures quote every code."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np
import xarray as xr

from calibrate.results.names import names_of
from calibrate.results.slices import conditions_of


@dataclass(frozen=True)
class QuotedDesign:
    """A typical design: one design situation of the grid at which the report quotes beta for each of `codes`."""

    name: str  # as in "concrete floor beam"
    conditions: str  # as in "office load, load ratio χ = 0.5"
    place: Mapping[str, int]  # its position on each dimension but `code`
    index: int  # in the flattened members x cases x points
    codes: tuple[str, ...]


def quoted_design(
    results: xr.Dataset, place: Mapping[str, int], name: str = "", without: Collection[str] = ()
) -> QuotedDesign | None:
    """Choose a typical design situation, with the indices on some axes fixed by `place`; None if no code has a beta.

    Of the design situations that most codes cover, it takes one of the greatest weight, nearest the middle of the axes.
    """
    ids = [str(code) for code in results["code"].values]
    dims, shape = [str(dim) for dim in results["beta"].dims[1:]], results["beta"].shape[1:]
    part = results[["beta", "weight"]].isel({dim: [at] for dim, at in place.items()})
    has_beta = np.isfinite(part["beta"].values)
    has_beta[[code in without for code in ids]] = False
    if not has_beta.any():
        return None
    count = has_beta.sum(axis=0)
    weight = np.where(count == count.max(), part["weight"].values.sum(axis=0, where=has_beta), -1.0)
    is_best, chosen = weight >= weight.max() * (1 - 1e-9), list[int]()
    for dim in dims:
        left = np.flatnonzero(is_best.reshape(len(is_best), -1).any(axis=1))
        middle = 0 if dim in ("member", "case") else (len(is_best) - 1) / 2
        chosen.append(int(left[np.abs(left - middle).argmin()]))
        is_best = is_best[chosen[-1]]
    full = dict(zip(dims, chosen, strict=True)) | dict(place)
    codes = tuple(code for code, own in zip(ids, has_beta[:, *chosen], strict=True) if own)
    name = name or names_of(results)(results["member"].values[full["member"]])
    index = int(np.ravel_multi_index([full[dim] for dim in dims], shape))
    return QuotedDesign(name, conditions_of(results, full), full, index, codes)


def default_designs(results: xr.Dataset, reference: str) -> list[QuotedDesign]:
    """Choose typical designs for the report: the one that most codes cover, and maybe a second for codes left out."""
    if (first := quoted_design(results, {})) is None:
        return []
    if len(first.codes) == results.sizes["code"]:
        return [first]
    second = quoted_design(results, {}, without=[code for code in first.codes if code != reference])
    if second is None or not {*second.codes} - {*first.codes}:
        return [first]
    second = quoted_design(results, second.place)
    assert second is not None
    return [first, second]
