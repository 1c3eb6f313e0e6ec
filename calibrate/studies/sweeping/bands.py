"""Bands: 90 % uncertainty intervals of beta, from Latin hypercube draws of the uncertain parameters.

A code's parameters affect a design situation only through its size z, so each draw of them costs one sizing and one
interpolation of beta(z). `material_effects` does as much for its materials. Only draws of the study's statistics
need a new reliability analysis.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from calibrate.formulas import Array, Value
from calibrate.notes import Kind, Note
from calibrate.progress import report
from calibrate.reliability.batch import take
from calibrate.results import reference_code, weighted_mean
from calibrate.studies.reading import Cells, Grid, Study, applicable_cells, cells_at
from calibrate.studies.reading.uncertain_parameters import STATISTICS, Draws, draw, uncertain_parameters_of
from calibrate.studies.sizing import known_size, sizer_for
from calibrate.studies.solving import Engine
from calibrate.studies.sweeping.material_effects import DRAWS, DrawnBlock
from calibrate.studies.sweeping.response_surface import MOST_CELLS, ResponseSurface, SurfaceBlock

POINTS = (0.05, 0.95)
_DRAWS_OF_STATISTICS = 100
_MOST_CELLS_OF_STATISTICS = 50_000
_ByBlock = dict[SurfaceBlock, Array]


def band_of(draws: Array, written: Value) -> Array:
    """Return the 5 % and 95 % quantiles of `draws` (first axis), widened to include the best estimate in `written`."""
    low, high = np.quantile(draws, POINTS, axis=0, method="hazen")
    return np.array([np.minimum(low, written), np.maximum(high, written)])


@dataclass(frozen=True, eq=False)
class Bands:
    """The effect of uncertain parameters on β: a 90 % interval per design situation, and summaries per sample."""

    draws: Draws
    of_cells: Array  # the 5 and the 95 % points, each in the shape of the sweep
    weight: Array  # by code and member, of the cells that have a beta
    mean: Array  # by code and member
    lowest: Array
    gap: Array  # by code and member: mean beta minus the reference code's, on the cells that both cover
    of_designs: Array  # by typical design and code

    @property
    def mean_by_code(self) -> Array:
        return np.asarray(weighted_mean(self.mean.swapaxes(1, 2), self.weight[:, None]))

    def drawn(self, values: Array) -> Array:
        """Keep the random samples on the last axis of `values`, without the bounding cases; put that axis first."""
        return np.moveaxis(values[..., : self.draws.count], -1, 0)

    def added_to(self, results: xr.Dataset) -> xr.Dataset:
        for name, point, values in zip(("beta_low", "beta_high"), (5, 95), self.of_cells, strict=True):
            description = f"{point} % point of beta over the uncertain parameters"
            results = results.assign({name: (results["beta"].dims, values, {"description": description})})
        return results


def draws_for(study: Study) -> Draws | Note | None:
    """Draw the study's uncertain parameters. Return None if it has none, or a Note if it is too large for bands."""
    codes = {own.id: own for code in study.codes if (own := study.sized_by(code))}.values()
    parameters = [] if study.bands == "none" else uncertain_parameters_of(study, codes, study.bands == "all")
    if not parameters:
        return None
    has_statistics = any(parameter.owner == STATISTICS for parameter in parameters)
    most = _MOST_CELLS_OF_STATISTICS if has_statistics else MOST_CELLS
    if applicable_cells(study) > most:
        text = f"This study is too large for bands, which take up to {most:,} cells; run a coarser grid to see them."
        return Note(Kind.METHOD, text)
    return draw(parameters, _DRAWS_OF_STATISTICS if has_statistics else DRAWS, study.seed)


def bands_of(surface: ResponseSurface, draws: Draws) -> Bands:
    """Compute each design situation's beta under every draw, and reduce those to 90 % intervals and weighted means."""
    study, results = surface.study, surface.results
    reference = [code.id for code in study.codes].index(reference_code(results))
    resolved = dict(_with_drawn_statistics(surface, draws))

    codes = range(len(study.codes))
    shape = len(codes), len(study.members), len(draws)
    of_designs = np.full((len(surface.designs), len(codes), len(draws)), np.nan)
    of_cells = np.repeat(results["beta"].values.reshape(1, len(codes), -1), 2, axis=0)
    total, gap, lowest = np.zeros(shape), np.zeros(shape), np.full(shape, np.inf)
    weight, shared_weight = np.zeros(shape[:2]), np.zeros(shape[:2])
    for done, piece in enumerate(surface.pieces):
        report("Drawing the bands", done, len(surface.pieces))
        has_beta = np.isfinite(piece.beta)
        for code in sorted(codes, key=lambda place: place != reference):
            beta = np.where(has_beta[code], _under_draws(surface, piece, code, draws, resolved), 0.0)
            if code == reference:
                of_reference = beta
            if not has_beta[code].any():
                continue
            at = code, piece.member
            own = beta[:, has_beta[code]]
            of_cells[:, code, piece.index[has_beta[code]]] = band_of(own[: draws.count], own[-1])
            for design, quoted in zip(surface.designs, of_designs, strict=True):
                for place in np.flatnonzero((piece.index == design.index) & has_beta[code]):
                    quoted[code] = beta[:, place]
            weight[at] += piece.weight[code].sum()
            total[at] += beta @ piece.weight[code]
            lowest[at] = np.minimum(lowest[at], own.min(axis=1))
            shared = piece.weight[code] * has_beta[reference]
            shared_weight[at] += shared.sum()
            gap[at] += (beta - of_reference) @ shared
    with np.errstate(invalid="ignore"):
        mean, gap = total / weight[..., None], gap / shared_weight[..., None]
    return Bands(draws, of_cells.reshape(2, *results["beta"].shape), weight, mean, lowest, gap, of_designs)


def _under_draws(
    surface: ResponseSurface, piece: SurfaceBlock, place: int, draws: Draws, resolved: dict[int, _ByBlock]
) -> Array:
    """Return one code's β by parameter sample and design situation: interpolated, or from `resolved` if solved anew."""
    beta, has_beta = np.tile(piece.beta[place], (len(draws), 1)), np.isfinite(piece.beta[place])
    if not has_beta.any():
        return beta
    code, curves = surface.study.sized_by(surface.study.codes[place]), piece.curves[place]
    if code and curves and (rows := np.flatnonzero(draws.moving(code.id) & ~draws.moving(STATISTICS))).size:
        kept = np.flatnonzero(has_beta)
        of_loads = surface.load_curves[piece] if surface.study.is_as_built else None
        tables = curves.take(kept), of_loads and of_loads.take(kept)
        block = DrawnBlock(surface.engine, code, take(piece.cells[place], kept), *tables, draws)
        beta[np.ix_(rows, kept)] += block.changes(rows)
    for row, by_block in resolved.items():
        own = by_block[piece][place]
        beta[row] = np.where(np.isfinite(own), own, beta[row])
    return beta


def _with_drawn_statistics(surface: ResponseSurface, draws: Draws) -> Iterator[tuple[int, _ByBlock]]:
    """Solve the study for each draw that changes the statistics; yield its row and β by code and design situation."""
    rows, engine = np.flatnonzero(draws.moving(STATISTICS)), Engine.of(surface.study)
    for done, row in enumerate(rows):
        report("Drawing the statistics", done, len(rows))
        study = draws.study_at(surface.study, int(row))
        blocks = cells_at(Grid(study))
        beta = np.full((len(study.codes), int(np.prod(surface.grid.shape))), np.nan)
        z = np.hstack([_sizes(study, cells) for cells in blocks])
        found = replace(engine, study=study)(blocks, z).lowest().beta
        codes, columns = np.nonzero(np.isfinite(z))
        beta[codes, np.concatenate([cells.index for cells in blocks])[columns]] = found[codes, columns]
        yield int(row), {piece: beta[:, piece.index] for piece in surface.pieces}


def _sizes(study: Study, cells: Cells) -> Array:
    """Return the member sizes by code and design situation; NaN where a code has no rule."""
    required = np.full((len(study.codes), len(cells)), np.nan)
    for place, code in enumerate(study.codes):
        if code.id in cells.codes:
            required[place] = sizer_for(study, code, cells).as_written().z
    if study.has_known_size:
        return np.where(np.isnan(required), np.nan, known_size(study, cells)[0])
    return required
