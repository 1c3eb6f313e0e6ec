"""A finished sweep with interpolated curves beta(z), which give beta at other sizes without solving again."""

from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
import xarray as xr

from calibrate.formulas import Array
from calibrate.reliability.batch import take
from calibrate.results import QuotedDesign, default_designs, quoted_design, reference_code
from calibrate.studies.reading import Cells, Grid, Study, cells_at
from calibrate.studies.solving import KNOTS, Curves, Engine, size_ranges_of, tabulate
from calibrate.studies.sweeping.material_effects import drawn_sizes, is_separable, load_curves

MOST_CELLS = 200_000
_KNOTS_OF_KNOWN_SIZE = 4
_BLOCK_CELLS = 500  # cells; with some hundred rows of sizes, the steps of a formula then stay small


@dataclass(frozen=True, eq=False)
class SurfaceBlock:
    """Up to 500 design situations of one member, with sweep results. Each list and array has an entry per code."""

    member: int
    index: Array  # in the flattened members x cases x points
    cells: list[Cells]  # codes with the same materials share one block, and its curves
    curves: list[Curves | None]  # None if no code with those materials has a beta here
    z: Array
    beta: Array
    weight: Array  # 0 where there is no finite beta

    def beta_at(self, code: int, z: Array) -> Array:
        """Estimate β at other member sizes `z`: the sweep's β for `code`, plus the change along the spline β(z)."""
        curves = self.curves[code]
        assert curves is not None
        with np.errstate(all="ignore"):
            moved: Array = curves(z) - curves(self.z[code][None])
        return np.asarray(self.beta[code] + np.where(curves.known, moved, 0.0))


class ResponseSurface:
    def __init__(self, study: Study, results: xr.Dataset) -> None:
        self.study, self.results = study, results
        self.grid, self.engine = Grid(study), Engine.of(study).for_curves()

    @cached_property
    def load_curves(self) -> dict[SurfaceBlock, Curves | None]:
        """β against a deterministic resistance, by block of design situations; None unless g = z R - S in all codes."""
        blocks = [min(piece.cells, key=partial(is_separable, self.study)) for piece in self.pieces]
        return dict(zip(self.pieces, load_curves(self.engine, blocks), strict=True))

    @cached_property
    def designs(self) -> list[QuotedDesign]:
        """The design situations that reports quote: the study's typical ones, or one or two that most codes share."""
        study, results = self.study, self.results
        if not study.typical:
            return default_designs(results, reference_code(results))
        found = []
        for own in study.typical:
            without = [study.code(name).id for name in own.without]
            found.append(quoted_design(results, study.place_of(own), own.name, without))
        return [design for design in found if design]

    @cached_property
    def pieces(self) -> list[SurfaceBlock]:
        """The design situations in which any code has a beta, in blocks with their curves, tabulated on first use."""
        codes, results = self.study.codes, self.results
        z, beta, weight = (results[key].values.reshape(len(codes), -1) for key in ("z", "beta", "weight"))
        has_beta = np.isfinite(beta)
        blocks = cells_at(self.grid)
        curves, pieces = self._curves(blocks, np.where(has_beta, z, np.nan)), []
        for member, name in enumerate(self.grid.members):
            own = [place for place, cells in enumerate(blocks) if cells.name == name]
            if not own or not len(kept := np.flatnonzero(has_beta[:, blocks[own[0]].index].any(axis=0))):
                continue
            serving = [next(place for place in own if code.id in blocks[place].codes) for code in codes]
            for part in np.array_split(kept, len(kept) // _BLOCK_CELLS + 1):
                index = blocks[own[0]].index[part]
                cells = {place: take(blocks[place], part) for place in own}
                taken = {at: curves[at][0].take(curves[at][1][part]) for at in own if at in curves}
                by_code = [cells[place] for place in serving], [taken.get(place) for place in serving]
                swept = z[:, index], beta[:, index], (weight * has_beta)[:, index]
                pieces.append(SurfaceBlock(member, index, *by_code, *swept))
        return pieces

    def _curves(self, blocks: list[Cells], z: Array) -> dict[int, tuple[Curves, Array]]:
        """Tabulate β(z) for the sized design situations; return {block index: (curves, each situation's column)}."""
        solved, sizes, columns, start = [], [], {}, 0
        for place, cells in enumerate(blocks):
            own = z[[code.id in cells.codes for code in self.study.codes]][:, cells.index]
            if (kept := np.isfinite(own).any(axis=0)).any():
                solved.append(take(cells, kept))
                sizes.append([np.nanmin(own[:, kept], axis=0), np.nanmax(own[:, kept], axis=0)])
                # A cell that is not kept has no beta to shift, so any column will do.
                columns[place] = start + np.maximum(np.cumsum(kept) - 1, 0)
                start += kept.sum()
        if not solved:
            return {}
        least, greatest = np.hstack(sizes)
        spans = size_ranges_of(solved).covering(least).covering(greatest)
        knots = KNOTS
        if built_to := self.study.designed_to:  # only the sizes that it may have given are ever asked for
            drawn = np.hstack([drawn_sizes(self.study, built_to, cells) for cells in solved])
            low, high = spans.coordinate(np.array([np.nanmin(drawn, axis=0), np.nanmax(drawn, axis=0)]))
            spans, knots = replace(spans, low=low - 0.01, high=high + 0.01), _KNOTS_OF_KNOWN_SIZE
        curves = tabulate(self.engine, solved, spans, knots)
        return {place: (curves, own) for place, own in columns.items()}
