"""Tables of β against member size, β(z), for every design situation.

A code's factors affect a situation only through its size z, so a calibration need only interpolate these tables. Each
load state has a cubic spline over evenly spaced w = ln(z + shift), extrapolated linearly. The lowest β of the
states governs.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from calibrate.formulas import Array
from calibrate.reliability.batch import distinct, groups, take
from calibrate.reliability.status import Status
from calibrate.studies.reading import Cells
from calibrate.studies.solving.answers import METHOD_LABELS
from calibrate.studies.solving.engine import Engine
from calibrate.studies.solving.margins import safety_margin
from calibrate.studies.solving.parallel import in_pieces
from calibrate.studies.solving.size_ranges import SizeRanges

KNOTS = 13
ABSENT_BETA = 1e3  # the beta of a load that is absent
_MANY = 200_000  # cells, beyond which the terms of the splines are not kept
_AT_ONCE = 8192  # cells evaluated together, when there are that many


@dataclass(frozen=True, eq=False)
class Curves:
    """The splines β(z) of many design situations, built by `tabulate`. Call it with sizes, a column per situation."""

    spans: SizeRanges
    values: Array  # by load state, cell and knot
    absent: Array  # by load state and cell: whether the cell lacks that state
    known: Array  # for each cell, whether it has a curve at all
    is_rough: bool  # some knots are by another method than the study's

    def take(self, cells: Array | slice) -> Curves:
        """Select the curves of some design situations; a situation may be selected more than once."""
        values, absent = self.values[:, cells], self.absent[:, cells]
        return Curves(take(self.spans, cells), values, absent, self.known[cells], self.is_rough)

    @property
    def knots(self) -> int:
        return int(self.values.shape[2])

    @cached_property
    def width(self) -> Array:
        return np.asarray((self.spans.high - self.spans.low) / (self.knots - 1))

    @property
    def slope_matrix(self) -> Array:
        """The matrix that maps a spline's values at the knots to its slopes there."""
        return _spline_terms(self.knots)[1][:, 1:]

    @cached_property
    def _terms(self) -> list[Array]:
        return [(self.values @ matrix).reshape(len(self.values), -1) for matrix in _spline_terms(self.knots)]

    def __call__(self, z: Array) -> Array:
        return np.asarray(self.by_leader(z).min(axis=0))

    def by_leader(self, z: Array) -> Array:
        """Return β at the sizes `z` for each load state, along a new first axis."""
        if len(self.known) > _MANY:
            parts = [slice(start, start + _AT_ONCE) for start in range(0, len(self.known), _AT_ONCE)]
            return np.concatenate([self.take(part).by_leader(z[..., part]) for part in parts], axis=-1)
        position = (self.spans.coordinate(z) - self.spans.low) / self.width + 1
        piece = np.fmin(np.fmax(position, 0), self.knots).astype(np.intp)
        position -= piece
        piece += np.arange(0, self._terms[0].shape[1], self.knots + 1)  # where each cell's terms begin
        beta: Array = self._terms[3].take(piece, axis=1)
        for terms in self._terms[2::-1]:
            beta *= position
            beta += terms.take(piece, axis=1)
        return beta


def tabulate(engine: Engine, blocks: list[Cells], spans: SizeRanges, knots: int = KNOTS) -> Curves:
    """Solve each distinct design situation at `knots` member sizes within `spans`, and fit splines of β to them."""
    kept: list[Cells] = []
    examples, kinds, start = [], [], 0
    for cells in blocks:
        here = np.arange(start, start + len(cells))
        own, kind = distinct((safety_margin(engine.study, cells), take(spans, here)), len(cells))
        kinds.append(kind + sum(map(len, kept)))
        kept.append(take(cells, own))
        examples.append(here[own])
        start += len(cells)
    example, kind = np.concatenate(examples), np.concatenate(kinds)
    # Six decimals are plenty, and a fit of millions of cells then needs half the memory.
    precision = np.float32 if start > _MANY else np.float64

    def work(own: list[Cells], places: slice) -> tuple[Array, bool]:
        values, is_rough = _at_knots(engine, own, take(spans, example[places]), knots)
        return values.astype(precision), is_rough

    pieces = in_pieces("Tabulating β against size", work, engine.study, kept, knots)
    is_rough = any(own for _, own in pieces)
    values = np.full((max(len(own) for own, _ in pieces), len(example), knots), ABSENT_BETA, dtype=precision)
    end = len(example)
    while pieces:
        own = pieces.pop()[0]
        values[: len(own), end - own.shape[1] : end] = own
        end -= own.shape[1]
    absent = (values == ABSENT_BETA).all(axis=2)
    known = np.isfinite(values).all(axis=(0, 2)) & ~absent.all(axis=0)
    values[:, ~known] = ABSENT_BETA
    return Curves(spans, values.take(kind, axis=1), absent[:, kind], known[kind], is_rough)


def _at_knots(engine: Engine, blocks: list[Cells], spans: SizeRanges, knots: int) -> tuple[Array, bool]:
    """Return β by load state, design situation and knot, and whether a fallback method computed any of it.

    The largest sizes often have a β above the range of `exact`, and a fallback would take many times as long as all
    the rest. The curve is extrapolated there, unless that concerns over a quarter of its knots.
    """
    z = spans.size(spans.low + (spans.high - spans.low) / (knots - 1) * np.arange(knots)[:, None])
    answers = replace(engine, stays_in_range=True)(blocks, z)
    beta, methods = answers.beta, answers.method[answers.status == Status.OK]
    is_rough = bool((methods != METHOD_LABELS.index(engine.study.method)).any())
    skipped = (np.isnan(beta) & (answers.method == METHOD_LABELS.index("exact"))).any(axis=0)
    if (wanted := skipped & (skipped.mean(axis=0) > 0.25)).any():
        far = engine(blocks, np.where(wanted, z, np.nan)).beta
        beta[: len(far), wanted], is_rough = far[:, wanted], True
    values = np.ascontiguousarray(beta.transpose(0, 2, 1))
    values[(values == np.inf).all(axis=2)] = ABSENT_BETA
    rows = values.reshape(-1, knots)
    if (holed := np.flatnonzero(~np.isfinite(rows).all(axis=1))).size:
        patterns, pattern = np.unique(np.isfinite(rows[holed]), axis=0, return_inverse=True)
        for known, own in zip(patterns, groups(pattern.ravel()), strict=True):
            rows[holed[own]] = _filled(rows[holed[own]], np.flatnonzero(known))
    return values, is_rough


def _filled(values: Array, known: Array) -> Array:
    """Fill the knots that have no β by linear interpolation; return NaN if fewer than three have one.

    After the last known knot, the slope keeps shrinking by the ratio of the last two slopes.
    """
    if len(known) < 3:
        return np.full(values.shape, np.nan)
    knots = np.arange(values.shape[1])
    after = np.clip(np.searchsorted(known, knots), 1, len(known) - 1)
    a, b = known[after - 1], known[after]
    filled: Array = values[:, a] + (values[:, b] - values[:, a]) * (knots - a) / (b - a)
    last = known[-1]
    before, rise = np.diff(filled[:, last - 2 : last + 1]).T[:, :, None]
    ratio = np.clip(rise / np.where(before > 0, before, np.inf), 0.85, 1.0)
    slopes = ratio ** (knots[last + 1 :] - last)
    filled[:, last + 1 :] = filled[:, last, None] + rise * np.cumsum(slopes, axis=1)
    return filled


@lru_cache
def _spline_terms(knots: int) -> list[Array]:
    """Return the four matrices that map knot values to each piece's polynomial coefficients, of order 0 to 3.

    A linear piece is added before the first knot and after the last.
    """
    from scipy.interpolate import CubicSpline

    unit, none = np.eye(knots), np.zeros(knots)
    spline = CubicSpline(np.arange(knots), unit)
    slope = spline(np.arange(knots), 1)
    return [
        np.vstack([unit[0] - slope[0], unit]).T,
        np.vstack([slope[0], slope]).T,
        np.vstack([none, spline.c[1], none]).T,
        np.vstack([none, spline.c[0], none]).T,
    ]
