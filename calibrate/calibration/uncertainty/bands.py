"""Uncertainty intervals (bands) of the fitted factors, from refits under draws of the uncertain parameters."""

from dataclasses import dataclass, replace

import numpy as np

from calibrate.calibration.fit import Fit, fit_factors
from calibrate.calibration.global_search import global_optimum, nearest_to_floor, polish
from calibrate.formulas import Array
from calibrate.progress import report
from calibrate.results import weighted_mean
from calibrate.rules import Code
from calibrate.studies.reading import STATISTICS, Draws, UncertainParameter, with_named_parameters
from calibrate.studies.sizing import TrialSizes
from calibrate.studies.solving import Population
from calibrate.studies.sweeping import Bands, DrawnBlock, applicable_draws, band_of, load_curves, sizes_under

_REFITS = 50
_TOLERANCE = 1e-8  # of the objective, which settles the factors to four decimals
_OTHER_BASIN = 1e-6  # a gain in the objective that a more accurate local search could not give
_LEAST_SHARE = 0.01  # of the variance of the mean beta, for a parameter to be varied alone


@dataclass(frozen=True)
class FactorBands:
    bands: dict[str, tuple[float, float]]
    at_ends: dict[UncertainParameter, list[dict[str, float]]]  # factors with the parameter low, and high


def _changes_in_beta(population: Population, code: Code, draws: Draws, rows: Array) -> tuple[Array, Array]:
    """Return how beta changes under the parameter samples `draws[rows]`: in total, and the part due to materials."""
    built = population.as_built_to(code)
    engine, curves, start = built.engine.for_curves(), built.curves(), 0
    of_loads = load_curves(engine, built.blocks) if built.study.is_as_built else [None] * len(built.blocks)
    total, by_size = [], []
    for cells, loads in zip(built.blocks, of_loads, strict=True):
        own = curves.take(slice(start, start := start + len(cells)))
        total.append(DrawnBlock(engine, code, cells, own, loads, draws).changes(rows))
        beta = own(sizes_under(built.study, code, cells, draws, np.append(rows, -1)))
        by_size.append(np.where(own.known, beta[:-1] - beta[-1], 0.0))
    return np.hstack(total), np.hstack(total) - np.hstack(by_size)


def factor_bands(fit: Fit, bands: Bands) -> FactorBands | None:
    """Estimate uncertainty intervals of the partial factors, by refitting for 50 samples of the uncertain parameters.

    Returns None if no uncertain parameter affects the fit.
    """
    draws, ids = bands.draws, [code.id for code in fit.population.study.codes]
    target = fit.settings.target.code if fit.settings.target else ""
    if not draws.moving(fit.code.id, target, STATISTICS).any():
        return None
    # The factors depend mainly on the mean beta, so a sample stratified by mean beta represents all the draws.
    offset = np.nan_to_num(bands.mean_by_code[ids.index(fit.code.id)])
    if target and target != fit.code.id:
        offset = offset - np.nan_to_num(bands.mean_by_code[ids.index(target)])
    stride = draws.count // _REFITS
    in_order = np.argsort(offset[: draws.count], kind="stable").reshape(_REFITS, stride)
    middle = np.where(np.arange(_REFITS) < _REFITS // 2, stride // 2, (stride - 1) // 2)
    rows = in_order[np.arange(_REFITS), middle]

    variance = {each: np.ptp(offset[draws.ends_of(each)]) ** 2 for each in draws.parameters}
    tried = [each for each in variance if variance[each] > _LEAST_SHARE * sum(variance.values())]
    ends = [row for parameter in tried for row in draws.ends_of(parameter)]
    # The most extreme draws are the likeliest to have their optimum in another basin.
    chief = sorted(tried, key=variance.__getitem__)[-2:]
    extremes = [rows[0], rows[-1], *(row for parameter in chief for row in draws.ends_of(parameter))]
    refits = _refits(fit, draws, np.array(list(dict.fromkeys([*extremes, *rows, *ends]))), extremes)
    found = [refits[row] for row in rows]
    unrounded = np.array(list(fit.unrounded.factors.values()))
    points = band_of(np.array([list(factors.values()) for factors in found]), unrounded)
    return FactorBands(
        bands={name: (float(low), float(high)) for name, (low, high) in zip(found[0], points.T, strict=True)},
        at_ends={parameter: [refits[row] for row in draws.ends_of(parameter)] for parameter in tried},
    )


def _refits(fit: Fit, draws: Draws, rows: Array, extremes: list[int]) -> dict[int, dict[str, float]]:
    """Re-optimise the partial factors, unrounded, for each sample of the uncertain parameters numbered in `rows`.

    The `extremes`, which come first, get a global search. The others get a local one in each basin found so far.
    """
    starts = [fit.unrounded.point]
    population, objective = fit.population, fit.landscape.objective
    study, shape = population.study, (len(rows), len(population))
    of_materials, of_target = np.zeros(shape), np.zeros(shape)
    if study.is_as_built:
        fitted = fit.code.with_factors(**fit.unrounded.factors)
        of_materials = _changes_in_beta(population, fitted, draws, rows)[1]
    if fit.settings.target and fit.settings.target.code:
        of_target = _changes_in_beta(population, study.code(fit.settings.target.code), draws, rows)[0]
    sizers = population.sizers(with_named_parameters(fit.code, draws.parameters))
    found: dict[int, dict[str, float]] = {}
    for row, shift, change in zip(rows.tolist(), of_materials, of_target, strict=True):
        report("Refitting for the bands", len(found), len(rows))
        if draws.moving(STATISTICS)[row]:
            drawn, unrounded = draws.study_at(study, row), fit.settings.replace(step=None)
            codes = [drawn.code(code.id) for code in population.codes]
            found[row] = fit_factors(drawn, unrounded, fit.unrounded.point, codes).fitted.factors
            continue
        values = [applicable_draws(own.code, own.cells, draws.of_code(fit.code.id, row)) for own in sizers]
        sizing = TrialSizes(sizers, fit.space.varied, values)
        correction = fit.landscape.correction + shift
        landscape = replace(fit.landscape, sizing=sizing, correction=correction, sample=None)
        if change.any():
            target = objective.target + weighted_mean(change, objective.weight)
            floor = target if objective.floor is objective.target else objective.floor
            landscape = replace(landscape, objective=replace(objective, target=target, floor=floor))
        best = landscape.best_of(np.array([polish(landscape, start, _TOLERANCE) for start in starts]))
        if row in extremes:
            other = global_optimum(landscape, best)
            if np.diff(landscape.score(np.array([other, best]))) > _OTHER_BASIN:
                starts.append(best := other)
        found[row] = fit.space.named(nearest_to_floor(landscape, best))
    return found
