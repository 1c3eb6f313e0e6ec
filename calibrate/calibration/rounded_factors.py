"""Discrete optimisation of factors that are multiples of a step. Rounding the continuous optimum is often worse."""

import itertools
import math

import numpy as np

from calibrate.calibration.global_search import Landscape, evolved, multiples
from calibrate.errors import InputError
from calibrate.formulas import Array
from calibrate.progress import report, tracked

_EXHAUSTIVE = 2_000_000  # points times cells
_MOST_WORK = 40_000_000  # boxes times cells, before the proof is given up


def lattice_optimum(landscape: Landscape, optimum: Array, step: float) -> tuple[Array, bool]:
    """Return the best factors that are multiples of `step`, and whether enumeration or branch and bound proved it."""
    low, high = landscape.space.in_steps(step)
    if (empty := np.flatnonzero(low > high)).size:
        name = landscape.space.names[empty[0]]
        raise InputError(f"has no multiple within the bounds of {name}; widen them", key="step")
    if math.prod((high - low + 1).tolist()) * (len(landscape.correction) + 10) <= _EXHAUSTIVE:
        axes = np.meshgrid(*map(np.arange, low, high + 1), indexing="ij")
        points = multiples(np.reshape(axes, (len(low), -1)).T, step)
        by_distance = np.argsort(np.abs(points - optimum).sum(axis=1), kind="stable")  # breaks ties
        return landscape.best_of(points[by_distance]), True
    starts = np.rint(np.array([optimum, *evolved(landscape, step)]) / step)
    starts = np.unique(np.clip(starts, low, high), axis=0)
    found = np.array(tracked("Rounding", lambda start: _descend(landscape, start, low, high, step), starts))
    found = found[np.argsort(np.abs(found * step - optimum).sum(axis=1), kind="stable")]
    best = found[landscape.score(multiples(found, step)).argmin()]
    best, is_proved = _branch_and_bound(landscape, best, low, high, step)
    return multiples(_descend(landscape, best, low, high, step), step), is_proved


def _descend(landscape: Landscape, point: Array, low: Array, high: Array, step: float) -> Array:
    """Improve `point` (in units of `step`) by neighbourhood search, taking up to three single steps at a time."""
    unit = np.eye(len(point))
    single = [0 * unit[0], *unit, *-unit]
    groups = itertools.combinations_with_replacement(single, 3 if len(point) <= 8 else 2)
    moves = np.unique([sum(group) for group in groups], axis=0)
    moves = moves[np.argsort(np.abs(moves).sum(axis=1), kind="stable")]
    while True:
        points = np.clip(point + moves, low, high)
        scores = landscape.score(multiples(points, step))
        if scores.min() >= scores[0] - 1e-13:
            return point
        point = points[scores.argmin()]


def _branch_and_bound(
    landscape: Landscape, best: Array, low: Array, high: Array, step: float
) -> tuple[Array, bool]:
    """Improve the factors `best` (in units of `step`) by branch and bound; also return whether the search finished."""
    cells = len(landscape.correction) + 20
    to_beat, batch = landscape.score(multiples(best[None], step))[0], max(8, 40_000 // cells)
    pending, work = [(low[None], high[None])], 0
    while pending and work < _MOST_WORK:
        report("Proving the rounding best", work, _MOST_WORK)
        lows, highs = pending.pop()
        while pending and len(lows) < batch:
            lows, highs = (np.vstack(pair) for pair in zip((lows, highs), pending.pop(), strict=True))
        work += len(lows) * cells
        is_open = landscape.least_score(multiples(lows, step), multiples(highs, step)) < to_beat - 1e-10
        lows, highs = lows[is_open], highs[is_open]
        if not len(lows):
            continue
        middles = np.floor((lows + highs) / 2)
        if (scores := landscape.score(multiples(middles, step))).min() < to_beat - 1e-10:
            best, to_beat = middles[scores.argmin()], scores.min()
        # Split the side that is longest relative to its values, since factors multiply.
        side = np.eye(len(low), dtype=bool)[((highs - lows) / (np.abs(middles) + 0.5 / step)).argmax(axis=1)]
        wide = (highs > lows).any(axis=1)
        if wide.any():
            pending.append((np.where(side, middles + 1, lows)[wide], highs[wide]))
            pending.append((lows[wide], np.where(side, middles, highs)[wide]))
    return best, not pending
