"""Calibration of partial factors on a surrogate: each design situation's curve of beta against member size z.

The optimum is checked with the study's reliability method, and the curves are corrected until the two agree.
"""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from calibrate.calibration.free_factors import FactorSpace
from calibrate.calibration.global_search import (
    INFEASIBLE,
    Landscape,
    SearchPoints,
    global_optimum,
    nearest_to_floor,
    polish,
    threshold_levels,
)
from calibrate.calibration.identifiability import refuse_redundant, settle_plateaus
from calibrate.calibration.objectives import Objective
from calibrate.calibration.rounded_factors import lattice_optimum
from calibrate.calibration.targets import targets_of
from calibrate.display import Displayed, Sections
from calibrate.errors import InputError, located
from calibrate.formulas import Array
from calibrate.notes import Note
from calibrate.results import weighted_mean, weighted_sd
from calibrate.rules import Code
from calibrate.studies.reading import Calibration, Study
from calibrate.studies.sizing import TrialSizes
from calibrate.studies.solving import KNOTS, Curves, Population, population_of

_AGREEMENT = 5e-4  # in beta, between the interpolated curves and the study's method
_OTHER_BASIN = 0.02  # an error in beta above which the global search is repeated
_ROUNDS = 6
_SAMPLE = 10_000  # cells


@dataclass(frozen=True, kw_only=True, repr=False)
class Outcome(Displayed):
    """The reliability and material use that one set of partial factors gives over the cells of a fit.

    Attributes
    ----------
    factors : {name: float}
    objective : float
        The value of the objective function that the fit minimises.
    cells, distinct_cells : int
        The number of cells that have a beta; and the same without the repeats of a member along axes that do not
        concern it.
    beta_mean, beta_sd, beta_min, beta_max : float
        Over those cells; the first two are weighted. If the cells have different reference periods, the mean is NaN,
        and the standard deviation is about each period's own mean.
    below_target : float or None
        The weighted share of the cells whose beta is below their target.
    material : float
        The weighted mean of the size z over the reference code's.
    by_period : {years: {name: float}}
        If the cells have different reference periods: `cells` to `material` again, for each period alone.
    """

    factors: Mapping[str, float]
    objective: float
    cells: int
    beta_mean: float
    beta_sd: float
    beta_min: float
    beta_max: float
    below_target: float | None
    material: float
    distinct_cells: int = 0
    by_period: Mapping[float, Mapping[str, Any]] = field(default_factory=dict)

    def to_dict(self) -> dict[str, Any]:
        keys = asdict(self)
        by_period = {f"{period:g}": own for period, own in keys.pop("by_period").items()}
        return keys | ({"by_period": by_period} if by_period else {})

    def _overview(self) -> tuple[str, Sections]:
        statistics = self.to_dict()
        factors = statistics.pop("factors")
        return f"mean β {self.beta_mean:.2f}", {"Factors": factors, "Statistics": statistics}


@dataclass(frozen=True, eq=False)
class Trial:
    """One trial set of partial factors, with the member size z and the beta that it gives each design situation."""

    factors: dict[str, float]
    point: Array  # the factors that are searched, in the order of the space
    z: Array
    beta: Array


@dataclass(frozen=True, eq=False)
class Fit:
    """The state of a finished fit, from which it can be reported on or repeated. `fit_factors` returns one."""

    settings: Calibration
    code: Code
    reference: Code  # against which material is measured
    population: Population
    landscape: Landscape
    target_origin: str
    written: Trial
    fitted: Trial
    unrounded: Trial  # the same as `fitted`, unless there is a step
    plateaus: tuple[Note, ...]
    is_proved: bool  # that no other multiples of the step are better
    curve_error: float  # the largest gap in beta between the curves and the study's method, at the optimum

    @property
    def space(self) -> FactorSpace:
        return self.landscape.space

    @property
    def tolerance(self) -> float:
        """The difference in beta that is accepted between the interpolated curves and the study's method."""
        study = self.population.study
        is_sampled = self.landscape.curves.is_rough and study.method in ("sampling", "exact")
        # A floor rests on single cells, whereas a sum over all of them evens out their noise.
        is_minimax = self.landscape.objective.floor is not None or self.settings.objective == "worst"
        return (0.25 if is_minimax else 0.5) * study.accuracy if is_sampled else _AGREEMENT

    @cached_property
    def is_distinct(self) -> Array:
        return self.population.distinct(self.written.z, self.written.beta, self.fitted.z)

    def count(self, marked: Array) -> int:
        """Count the design situations in the boolean mask `marked`, counting identical ones only once."""
        return int((marked & self.is_distinct).sum())

    def outcome(self, trial: Trial) -> Outcome:
        """Summarise a trial's objective, beta and material use over the design situations whose beta is finite."""
        whole, z, beta = self.landscape.objective, trial.z, trial.beta
        weight = whole.weight * np.isfinite(beta)
        ok = weight > 0
        material = float(whole.material(z))
        if not ok.any():
            undefined = ("objective", "beta_mean", "beta_sd", "beta_min", "beta_max")
            nothing: dict[str, Any] = dict.fromkeys(undefined, np.nan)
            return Outcome(factors=trial.factors, cells=0, below_target=None, material=material, **nothing)
        weight /= weight.sum()

        def over(own: Array) -> dict[str, Any]:
            shares = weight * own / weight[own].sum()
            below = None if whole.target is None else float(shares @ (beta < whole.target - 1e-3))
            counts = {"cells": int(own.sum()), "distinct_cells": self.count(own), "below_target": below}
            return _statistics_of(beta[own], weight[own]) | counts

        periods, by_period, about_mean = self.population.periods, {}, beta.copy()
        for period in np.unique(periods[ok])[::-1].tolist():
            own = ok & (periods == period)
            alone = replace(whole, weight=whole.weight * (periods == period))
            by_period[period] = over(own) | {"material": float(alone.material(z))}
            about_mean[own] -= by_period[period]["beta_mean"]
        spread = over(ok)
        if len(by_period) > 1:
            spread |= {"beta_mean": np.nan, "beta_sd": weighted_sd(about_mean, weight)}
        counts_all = whole.is_priced and not np.isnan(beta[whole.weight > 0]).any()
        return Outcome(
            factors=trial.factors,
            objective=float((whole if counts_all else replace(whole, weight=weight))(z, beta)),
            **spread,
            by_period=by_period if len(by_period) > 1 else {},
            material=material,
        )

    def fitted_code(self, code_id: str, epithet: str) -> Code:
        """Return the code with the fitted factors, under the id `code_id` and with `epithet` appended to its name."""
        code, study, factors = self.code, self.population.study, self.fitted.factors
        aim = f" to a target of {self.target_origin}" if self.target_origin else ""
        years = " and ".join(f"{period:g}" for period in study.periods)
        source = f"Fitted{aim} by the objective {self.settings.objective}, {study.method}, {years} years"
        texts = {name: f"{source}; was {code.factors[name]:g}" for name in factors}
        sources = {f"factors.{name}": {"source": text, "status": "assumed"} for name, text in texts.items()}
        return code.replace(
            id=code_id,
            name=f"{code.short_name}, {epithet}",
            title=f"{code.title or code.id}, {code_id}",
            factors={**code.factors, **factors},
            sources={**code.sources, **sources},
        )


def _statistics_of(beta: Array, weight: Array) -> dict[str, float]:
    mean = {"beta_mean": float(weighted_mean(beta, weight)), "beta_sd": weighted_sd(beta, weight)}
    return mean | {"beta_min": float(beta.min()), "beta_max": float(beta.max())}


def population_for(study: Study, settings: Calibration, also: Sequence[Code] = ()) -> Population:
    """Return the design situations to calibrate on: those covered by every code that the fit involves."""
    with located(key="code"):
        code = study.code(settings.code)
    codes = [code, study.code(settings.reference or code.id), *also]
    if settings.target and settings.target.code:
        codes.append(study.code(settings.target.code))
    return population_of(study, list({each.id: each for each in codes}.values()))


def fit_factors(
    study: Study, settings: Calibration, hint: Array | None = None, also: Sequence[Code] = ()
) -> Fit:
    """Find the partial factors of one code that minimise the objective in `settings`.

    `hint` is the optimum of a similar fit: it serves as a starting point, and skips the check for redundant factors.
    The fit keeps to the design situations that the codes in `also` cover too.
    """
    return fit_population(population_for(study, settings, also), settings, hint)


def fit_population(
    population: Population, settings: Calibration, hint: Array | None = None, curves: Curves | None = None
) -> Fit:
    """Calibrate the first code of `population` as `fit_factors` does, on its `curves` if they are already known."""
    code = population.codes[0]
    reference = population.study.code(settings.reference or code.id)
    written, space = population.sizes_by(code), FactorSpace(population, code, settings)
    reference_sizes = written if reference.id == code.id else population.sizes_by(reference)
    objective, origin = objective_of(population, settings, reference_sizes)
    sizes = TrialSizes(space.sizers, space.varied)
    landscape = Landscape(space, sizes, curves or population.curves(), objective, np.zeros(len(population)))
    if len(population) > 2 * _SAMPLE:
        part, places = population.sample(_SAMPLE)
        sample = SearchPoints(places, part.weight, TrialSizes(part.sizers(code), space.varied))
        landscape = replace(landscape, sample=sample)
    landscape = replace(landscape, levels=threshold_levels(landscape))
    is_new = hint is None
    landscape = _without_cells(landscape, ~landscape.curves.known, check_redundancy=is_new)

    start, before = None, None
    for round_ in range(_ROUNDS):
        if start is None:
            start = global_optimum(landscape, hint)
        else:
            start = nearest_to_floor(landscape, polish(landscape, start))
        points, plateaus, is_proved = _final_points(landscape, start, settings.step)
        z, predicted = landscape.predict(points)
        beta = population.beta(*z, written) if before is None else population.beta(*z)
        if before is None:
            as_written = {name: code.factors[name] for name in space.varied}
            before = Trial(as_written, space.written(), written, beta[-1])
        trials = [Trial(space.named(point), point, z[row], beta[row]) for row, point in enumerate(points)]
        counted = landscape.objective.weight > 0
        gaps = np.abs(beta[0] - predicted[0])
        fit = Fit(
            settings=settings,
            code=code,
            reference=reference,
            population=population,
            landscape=landscape,
            target_origin=origin,
            written=before,
            fitted=trials[0],
            unrounded=trials[-1],
            plateaus=tuple(plateaus),
            is_proved=is_proved,
            curve_error=float(gaps[counted & np.isfinite(beta[0])].max(initial=0.0)),
        )

        # Where material is priced, a cell that cannot fail still counts.
        lost = counted & (np.isnan(beta[0]) if objective.is_priced else ~(beta[0] < np.inf))
        if round_ == _ROUNDS - 1 or (fit.curve_error <= fit.tolerance and not lost.any()):
            break
        landscape = _with_corrected_curves(fit, counted & (gaps > fit.tolerance))
        if lost.any():
            landscape = _without_cells(landscape, lost, check_redundancy=is_new)
        if fit.curve_error > _OTHER_BASIN:
            start, hint = None, start
    return fit


def objective_of(population: Population, settings: Calibration, reference: Array) -> tuple[Objective, str]:
    """Build the objective function, and a phrase that gives the value and source of its target."""
    target, origin, kind = None, "", settings.objective
    with located(key="target"):
        if settings.target is not None:
            target, origin = targets_of(settings.target, population)
        elif kind == "material" and settings.floor is None:
            raise InputError("is missing; add a floor, or one, as in target = 3.8")
        elif kind not in ("material", "cost"):
            raise InputError("is missing; add one, as in target = 3.8")
    if (kind == "cost") != (settings.failure_cost is not None):
        raise InputError('goes with objective = "cost"; give both or neither', key="failure_cost")
    if kind in ("material", "cost") and not reference.any():
        problem = "gives every member a size of 0, so material has no measure; name another"
        raise InputError(problem, key="reference")
    floor = target if kind == "material" else None
    if settings.floor is not None:
        floor = np.full(len(population), settings.floor)
    return Objective(settings, population.weight, target, floor, reference), origin


def _without_cells(landscape: Landscape, cells: Array, check_redundancy: bool) -> Landscape:
    """Exclude the design situations in the mask `cells` from the objective, by setting their weights to zero."""
    weight = landscape.objective.weight * ~cells
    if not weight.any():
        raise InputError(
            f"no cell of {landscape.space.code.id} has a finite beta where the search leads, as when a proof load "
            "alone passes the target; give bounds in `free`, or run the study without a fit and see the cells' status"
        )
    landscape = replace(landscape, objective=replace(landscape.objective, weight=weight / weight.sum()))
    if check_redundancy:
        refuse_redundant(landscape)
    return landscape


def _final_points(landscape: Landscape, optimum: Array, step: float | None) -> tuple[Array, list[Note], bool]:
    """Turn the optimiser's result into the factors to report: settle undetermined ones, then round to `step`.

    Return the points (rounded first, unrounded last), notes on plateaus, and whether the rounding is proved best.
    """
    if landscape.score(optimum[None])[0] >= INFEASIBLE**2:
        raise InputError("cannot all hold within the bounds; loosen them", key="constraints")
    unrounded, plateaus = settle_plateaus(landscape, optimum)
    if step is None:
        return unrounded[None], plateaus, True
    rounded, is_proved = lattice_optimum(landscape, unrounded, step)
    if landscape.score(rounded[None])[0] >= INFEASIBLE**2:
        raise InputError("has no multiples that meet the constraints; use a finer one", key="step")
    return np.array([rounded, unrounded]), plateaus, is_proved


def _with_corrected_curves(fit: Fit, disagrees: Array) -> Landscape:
    """Correct the interpolated beta curves so that they match the full reliability analysis at the current optimum."""
    landscape, z, beta = fit.landscape, fit.fitted.z, fit.fitted.beta
    curves, spans = landscape.curves, landscape.curves.spans
    if not spans.holds(z)[disagrees].all():
        counted_sizes = np.where(landscape.objective.weight > 0, z, spans.size(spans.low))
        curves = fit.population.curves(spans.covering(counted_sizes), 2 * KNOTS)
    correction = np.where(np.isfinite(beta), beta - curves(z[None])[0], landscape.correction)
    return replace(landscape, curves=curves, correction=correction)
