"""The notes on a fit: factors on bounds, a target out of reach, and design situations that were left out."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from calibrate.calibration.fit import Fit
from calibrate.calibration.global_search import global_optimum
from calibrate.calibration.objectives import MeanOffset
from calibrate.notes import Kind, Note, listed
from calibrate.results import weighted_mean


def factors_on_bounds(fit: Fit) -> dict[str, str]:
    """Map each fitted factor that lies on a bound to "lower" or "upper".

    A rounded factor counts if the unrounded one lies on the bound, and it is itself within one step of that.
    """
    found = {}
    for name, (low, high) in fit.space.bounds.items():
        near = 1e-6 * (high - low)
        for side, bound in (("lower", low), ("upper", high)):
            is_held = abs(fit.unrounded.factors[name] - bound) <= near
            if is_held and abs(fit.fitted.factors[name] - bound) <= near + 0.999 * (fit.settings.step or 0.0):
                found[name] = side
    return found


def floor_deficit(fit: Fit) -> float:
    """Return how far the lowest beta is below the required minimum beta; 0 if that is met or not set."""
    deficit = -float(np.nanmin(fit.landscape.objective.headroom(fit.fitted.beta), initial=0.0))
    return deficit if deficit > 2 * fit.tolerance else 0.0


def shortfall(fit: Fit) -> Note | None:
    """Return a note if no factors within their bounds reach the minimum or the target beta; otherwise None."""
    objective, space = fit.landscape.objective, fit.space
    within = "within the bounds and constraints" if space.limits else "within the bounds"
    if deficit := floor_deficit(fit):
        text = f"The floor cannot be reached {within}. These factors come nearest, {deficit:.2f} short of it."
        return Note(Kind.FIT, text)

    is_held = factors_on_bounds(fit) or (space.slack(fit.unrounded.point[None]) < 1e-6).any()
    if objective.target is None or objective.is_priced or not is_held:
        return None
    offset = weighted_mean(fit.fitted.beta - objective.target, objective.weight)
    if abs(offset) < 0.01:
        return None
    # The objective may prefer a mean off the target, so ask whether any factors could put it there.
    settings = objective.settings.replace(objective="squares")
    mean_offset = MeanOffset(settings, objective.weight, objective.target, None, objective.reference)
    landscape = replace(fit.landscape, objective=mean_offset)
    if landscape.score(global_optimum(landscape)[None])[0] < 0.01**2:
        return None
    nearest = f"with a mean β {abs(offset):.2f} {'above' if offset > 0 else 'below'} it"
    return Note(Kind.FIT, f"The target cannot be reached {within}. These factors come nearest, {nearest}.")


def notes_on_fit(fit: Fit, out_of_reach: Note | None) -> tuple[Note, ...]:
    first = [out_of_reach] if out_of_reach else []
    return (*first, *fit.plateaus, *(Note(Kind.FIT, text) for text in _sentences(fit)))


def _sentences(fit: Fit) -> Iterator[str]:
    population, objective, settings = fit.population, fit.landscape.objective, fit.settings
    study, counted = population.study, objective.weight > 0
    if population.unshared:
        yield (
            f"The fit uses the cells that {listed([code.id for code in population.codes])} all cover, "
            f"and so leaves out {population.unshared} of those of {fit.code.id}."
        )
    if study.annual and study.period != 1:
        yield f"The fit is of β over {study.period:g} years, and not of the one-year β beside it."
    if unsized := fit.count(counted & ~(objective.reference > 0)):
        yield f"Material leaves out the cells to which {fit.reference.id} gives no size: {unsized}."
    for key, owner in (("k", "lind"), ("failure_cost", "cost"), ("marginal_cost", "cost")):
        if key in settings.model_fields_set and settings.objective != owner:
            yield f"{key} has no effect: it belongs to the objective {owner}."
    for name, side in factors_on_bounds(fit).items():
        low, high = fit.space.bounds[name]
        yield f"{name} ends on its {side} bound, {high if side == 'upper' else low:g}."
    if not counted.all():
        yield f"{fit.count(~counted)} cells have no finite β at the fitted sizes and are left out of the fit."
    for when, trial in (("as written", fit.written), ("as fitted", fit.fitted)):
        if lacking := fit.count(counted & ~np.isfinite(trial.beta)):
            yield f"{lacking} of the fit's cells have no finite β {when}, and are not in those means."
    if fit.curve_error > 4 * fit.tolerance:
        yield (
            f"The interpolated curves differ from the study's method by up to {fit.curve_error:.3f} in β, so the "
            "factors may be slightly off the optimum. The β shown are by the study's method."
        )
    if not fit.is_proved:
        yield "These are the best rounded factors found, but there are too many sets to prove that none is better."
