"""The annual beta of a study's worst year, given survival until that year."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from calibrate.formulas import Array
from calibrate.notes import Kind, Note
from calibrate.reliability.batch import take
from calibrate.studies.reading import Cells
from calibrate.studies.solving.decay import shares_by_age
from calibrate.studies.solving.engine import Engine

# The years that are tried first: evenly spaced ones, and those before the largest repairs.
_EVEN_YEARS, _WEAK_YEARS = 5, 3


def worst_annual_beta(engine: Engine, blocks: Sequence[Cells], z: Array) -> tuple[Array, set[Note]]:
    """Return the lowest annual beta within the reference period, and the notes on it.

    Survival makes each year safer than the last, and a steady or growing loss of strength less safe, so the worst
    is then the first or the last. Where a loss slows down or is repaired, the years between are searched too.
    """
    yearly = replace(engine, years=1.0)
    found = yearly(blocks, z)
    beta, start = found.lowest().beta, 0
    if any(cells.member.decay for cells in blocks):
        beta = np.minimum(beta, replace(yearly, ahead=0.0)(blocks, z).lowest().beta)
    for cells in blocks:
        columns = np.arange(start, start := start + len(cells))
        if cells.member.decay and cells.period > 2:
            shares = _shares_ahead(engine, cells)
            slowing = np.diff(shares, 2, axis=1).max(axis=0)
            if (own := np.flatnonzero((slowing > 1e-9).any(axis=0))).size:
                for row, sizes in enumerate(z[:, columns[own]]):
                    between = _search(yearly, take(cells, own), sizes, slowing[:, own])
                    beta[row, columns[own]] = np.minimum(beta[row, columns[own]], between)
    return beta, {note for note in found.notes if note.kind == Kind.METHOD}


def _shares_ahead(engine: Engine, cells: Cells) -> Array:
    """Return the fraction of the resistance that remains in each year from now to the end of the reference period."""
    age = 0.0 if engine.study.survived is None else engine.study.survived(cells.scope)
    years = np.arange(int(cells.period) + 1)[:, None] + np.rint(age * np.ones(len(cells))).astype(np.intp)
    shares = shares_by_age(engine.study, cells, cells.period + 1)
    return np.take_along_axis(shares, np.minimum(years, shares.shape[1] - 1)[None], axis=1)


def _search(yearly: Engine, cells: Cells, z: Array, slowing: Array) -> Array:
    """Find each design situation's lowest annual beta between the first and the last year, by a pattern search."""
    last, count = int(cells.period) - 1, len(cells)

    def solved(ahead: Array) -> Array:
        repeated = take(cells, np.tile(np.arange(count), len(ahead)))
        engine = replace(yearly, ahead=ahead.ravel() * 1.0)
        return np.asarray(engine([repeated], np.tile(z, len(ahead))[None]).lowest().beta.reshape(ahead.shape))

    even = np.linspace(0, last, _EVEN_YEARS + 2)[1:-1, None].round() * np.ones(count)
    ahead = np.clip(np.vstack([even, np.argsort(-slowing, axis=0)[:_WEAK_YEARS]]), 1, last)
    beta, step = solved(ahead), last // (_EVEN_YEARS + 1) + 1
    while step > 1:
        step = (step + 1) // 2
        best = np.take_along_axis(ahead, np.nan_to_num(beta, nan=np.inf).argmin(axis=0)[None], axis=0)
        nearby = np.clip(np.vstack([best - step, best + step]), 1, last)
        ahead, beta = np.vstack([ahead, nearby]), np.vstack([beta, solved(nearby)])
    return np.asarray(beta.min(axis=0))
