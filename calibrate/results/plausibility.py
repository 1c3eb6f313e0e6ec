"""Plausibility checks on the results of a sweep, which catch input mistakes that reading the study cannot."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from calibrate.formulas import Array
from calibrate.notes import Kind, Note
from calibrate.results.slices import describe_cell

# No code in the library gives a member and case a beta beyond these, in half of its cells.
_LOWEST, _HIGHEST = 0.0, 9.0
_OVERSIZED = 1e6  # a real safety
_LEAST_USED = 0.01
_MOST_NAMED = 5


def plausibility_warnings(results: xr.Dataset, by_row: bool = True) -> list[Note]:
    """List the warnings. Without `by_row`, the situations are judged together, as suits sites that await a fit."""
    return [*_implausible_betas(results, by_row), *_tiny_utilisations(results), *_unreliable_form(results)]


def _warnings_by_code(results: xr.Dataset, marked: Array, text: str) -> Iterator[Note]:
    """Give the warning `text` for each code with design situations in the mask `marked`, and name up to five."""
    dims = [str(dim) for dim in results["beta"].dims[1:]]
    for place, code in enumerate(results["code"].values):
        if len(places := np.argwhere(marked[place])):
            own = results[["beta"]].isel(code=place)
            sample = places[np.linspace(0, len(places) - 1, min(len(places), _MOST_NAMED)).astype(int)]
            names = [f"({describe_cell(own, dict(zip(dims, at, strict=True)))})" for at in sample]
            more = ["and others"] if len(places) > _MOST_NAMED else []
            yield Note(Kind.WARNING, text, str(code), (*dict.fromkeys(names), *more))


def _implausible_betas(results: xr.Dataset, by_row: bool) -> Iterator[Note]:
    beta = results["beta"].values
    if (is_oversized := np.isnan(beta) & (results["real_safety"].values > _OVERSIZED)).any():
        beta = np.where(is_oversized, 2 * _HIGHEST, beta)  # too high for any method to find
    rows = 4 if by_row and "situation" in results.dims else 3  # each row of a table is a design of its own
    grouped = beta.reshape(*beta.shape[:rows], -1)
    low, high = grouped < _LOWEST, (grouped > _HIGHEST) & (grouped < np.inf)
    for words, is_far in ((f"below {_LOWEST:g}", low), (f"above {_HIGHEST:g}", high)):
        if not is_far.any():
            continue
        is_usual = 2 * is_far.sum(axis=-1, keepdims=True) >= (~np.isnan(grouped)).sum(axis=-1, keepdims=True)
        suspect = "the member's size" if "utilisation" in results.data_vars else "its factors"
        text = (
            f"gives a β {words}, far outside what any code gives. Check {suspect}, and the units, "
            "signs and nominal values under `cases`, `members` and `loads`, in"
        )
        yield from _warnings_by_code(results, (is_far & is_usual).reshape(beta.shape), text)


def _tiny_utilisations(results: xr.Dataset) -> Iterator[Note]:
    """Warn if every utilisation is below 0.01, which suggests that size and loads are in different units."""
    if "utilisation" not in results.data_vars:
        return
    used = results["utilisation"].values
    if (used > 0).any() and np.nanmax(used) < _LEAST_USED:
        text = (
            f"Every member has a utilisation below {_LEAST_USED:g}. Give `size` and the effects under `cases` in "
            "units that match, such as mm² with N, or mm³ with N mm."
        )
        yield Note(Kind.WARNING, text)


def _unreliable_form(results: xr.Dataset) -> Iterator[Note]:
    if "doubtful" in results:
        text = (
            "has cells at a kink, a step or a second mode of failure, where FORM and SORM can be far off and "
            'the design point explains little; use method = "exact". The column `doubtful` marks them'
        )
        yield from _warnings_by_code(results, results["doubtful"].values > 0, text)
