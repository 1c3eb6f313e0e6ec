"""Run one of the methods of `solve` on one design situation. `auto` combines subset and importance sampling."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from calibrate.formulas import Array, Formula
from calibrate.reliability.batch import take
from calibrate.reliability.form.diagnostics import MATERIAL, curvature_explains, sampled_beta
from calibrate.reliability.form.failure_modes import (
    FARTHEST,
    SAME,
    DesignPointSearch,
    Modes,
    all_modes,
    find_design_points,
)
from calibrate.reliability.form.first_order import plain_form
from calibrate.reliability.form.second_order import unless_worse
from calibrate.reliability.form.starting_points import spread_starts
from calibrate.reliability.limit_state import LimitState, certain_beta
from calibrate.reliability.method_choice import FALLBACKS, Obstacle
from calibrate.reliability.sampling.importance_sampling import Estimate, Goal, around, sample
from calibrate.reliability.sampling.subset_simulation import one_run, subset_simulation
from calibrate.reliability.status import Status

SOLVE_METHODS = ("auto", "form", "sorm", "importance", "subset", "monte-carlo")
_MINOR_SHARE = 0.2  # a design point with less than this share of pf does not represent the failure domain
_BEYOND_SAMPLING = 7.0  # standard deviations; Monte Carlo simulation would find no failure that needs more
_FEW_SAMPLES = 50_000
_QUICK = Goal(accuracy=0.02, max_samples=1_000_000)  # for the sampling that checks FORM and SORM
_NO_DESIGN_POINT = "The search for a design point did not converge"


@dataclass(frozen=True)
class CellDesignPoints:
    """The design points of one design situation, nearest first, with a column of `alpha` for each."""

    beta: Array
    alpha: Array
    log_p: Array  # the log of each point's failure probability, by SORM

    @property
    def u(self) -> Array:
        return np.asarray(self.beta * self.alpha)


@dataclass(frozen=True)
class MethodResult:
    """One method's result for one design situation: beta, with any sampling estimate and design points."""

    method: str
    status: Status
    beta: float = math.nan
    estimate: Estimate | None = None
    points: CellDesignPoints | None = None
    warnings: Sequence[str] = ()


def run(state: LimitState, method: str, goal: Goal) -> MethodResult:
    """Solve one design situation by one of `SOLVE_METHODS`."""
    certainty = state.certainty(1)
    if certainty[0] != Status.NOT_CONVERGED or not state.variables:
        return MethodResult(method, Status(certainty[0]), float(certain_beta(certainty)[0]))
    if method in ("form", "sorm"):
        return _approximate(state, method)
    if state.certainty(1, FARTHEST)[0] == Status.ALWAYS_FAILS:
        return MethodResult(method, Status.ALWAYS_FAILS, -math.inf)
    side = int(state.side(1)[0])
    if method in ("monte-carlo", "subset"):
        return _with_checks(method, _simulation(state, method, goal, side), goal, None)
    if method == "auto":
        return _auto(state, goal, side)
    found = _multi_start_search(state)
    points = _distinct_points(found, all_modes(state, found))
    if not points.log_p.size:
        return _no_answer(method, _NO_DESIGN_POINT)
    return _with_checks(method, sample(state, goal, around(points.u), side), goal, points)


def _multi_start_search(state: LimitState, more: Array | None = None) -> DesignPointSearch:
    """Run a multi-start design-point search on one design situation. `more` holds extra starting points as columns."""
    starts = [spread_starts(len(state.variables), 16), np.nan_to_num(-plain_form(state).u)]
    if more is not None:
        starts.append(more)
    return find_design_points(state, 1, curved=True, thorough=True, more=np.hstack(starts))


def _distinct_points(found: DesignPointSearch, modes: Modes) -> CellDesignPoints:
    """List a design situation's distinct design points, dropping any whose |beta| exceeds the least by more than 2."""
    modes = take(modes, np.argsort(modes.distance.round(6), kind="stable"))
    total = modes.log_total(1)[0]
    held: dict[int, float] = {}
    for row, log_p in enumerate(modes.log_p):
        same = [other for other in held if modes.direction[row] @ modes.direction[other] > SAME]
        # Overlapping branches have a joint design point, which is listed only if it carries much of pf.
        is_minor = modes.is_joint[row] and log_p < total + math.log(_MINOR_SHARE)
        if same:
            held[same[0]] = np.logaddexp(held[same[0]], log_p)
        elif not held or (modes.distance[row] < modes.distance[0] + 2 and not is_minor):
            held[row] = log_p
    modes = take(modes, np.array(list(held), dtype=np.intp))
    side = np.copysign(1.0, found.beta[0])
    return CellDesignPoints(side * modes.distance, side * modes.direction.T, np.array(list(held.values())))


def _no_answer(method: str, cause: str, points: CellDesignPoints | None = None) -> MethodResult:
    advice = f"{cause}, so there is no answer; use the method auto."
    return MethodResult(method, Status.NOT_CONVERGED, points=points, warnings=[advice])


def _approximate(state: LimitState, method: str) -> MethodResult:
    """Solve one design situation by FORM or SORM, and warn if a short sampling run gives a different beta."""
    found = _multi_start_search(state)
    if found.status[0] != Status.OK:
        if state.certainty(1, FARTHEST)[0] == Status.ALWAYS_FAILS:
            return MethodResult(method, Status.ALWAYS_FAILS, -math.inf)
        return _no_answer(method, _NO_DESIGN_POINT)
    sampled = float(sampled_beta(state, 1)[0])
    if math.isnan(sampled):
        check = _auto(state, _QUICK, int(state.side(1)[0]))
        sampled = check.beta
        if check.points is not None:
            found = _multi_start_search(state, check.points.u)
    modes = all_modes(state, found)
    points, beta = _distinct_points(found, modes), float(found.beta[0])
    if method == "form":
        is_off = abs(sampled - beta) > MATERIAL
        is_off = is_off and not curvature_explains(state, found.beta, found.alpha, np.array([sampled]))[0]
    else:
        if modes.too_sharp[modes.distance.argmin()]:
            return _no_answer(method, "The limit state is too sharply curved for SORM", points)
        corrected = float(replace(found, modes=modes).overall()[0])
        is_off = abs(sampled - corrected) > MATERIAL
        beta = float(unless_worse(np.array(corrected), np.array(beta), np.array(sampled)))
    warnings = [_inaccuracy_warning(method, points, sampled)] if is_off else []
    if _is_undefined_within(state, abs(points.beta[0])):
        text = "The limit state is undefined nearer than the design point; the method auto counts how often."
        warnings.append(text)
    return MethodResult(method, Status.OK, beta, points=points, warnings=warnings)


def _inaccuracy_warning(method: str, points: CellDesignPoints, sampled: float) -> str:
    cause = "The limit state has a kink, a step, a sharp bend or another failure region"
    if len(points.beta) > 1 and abs(points.beta[1]) < abs(points.beta[0]) + 1:
        cause = f"There is another failure region, at beta {points.beta[1]:.3f}"
    return f"{cause}, so {method.upper()} is off: a quick sampling gives {sampled:.2f}. Use the method auto."


def _is_undefined_within(state: LimitState, radius: float) -> bool:
    count = len(state.variables)
    directions = np.hstack([np.eye(count), -np.eye(count), spread_starts(count, 64)])
    return bool(np.isnan(state.value(radius * directions / np.linalg.norm(directions, axis=0))).any())


def _with_checks(
    method: str, estimate: Estimate, goal: Goal, points: CellDesignPoints | None
) -> MethodResult:
    warnings = []
    if estimate.undefined:
        count = f"{estimate.undefined:,} of {estimate.samples:,} samples"
        warnings.append(f"The limit state is undefined at {count}, which count as failures.")
    if math.isnan(estimate.beta):
        status = Status.NO_FAILURE_SAMPLED if estimate.bound > 0 else Status.NOT_CONVERGED
        return MethodResult(method, status, estimate=estimate, points=points, warnings=warnings)
    if estimate.error > goal.accuracy:
        warnings.append(
            f"The error, {estimate.error:.2g}, is above the {goal.accuracy:g} asked for; allow more samples."
        )
    if points is not None and points.beta.size:
        share = math.exp(min(points.log_p[0] - special.log_ndtr(-abs(estimate.beta)), 0.0))
        if share < _MINOR_SHARE:
            warnings.append(
                f"The nearest design point that was found explains only about {100 * share:.2g} % of the "
                "probability, so its alphas may mislead. Beta does not rest on it."
            )
    return MethodResult(method, Status.OK, estimate.beta, estimate, points, warnings)


def _simulation(state: LimitState, method: str, goal: Goal, side: int) -> Estimate:
    return subset_simulation(state, goal, side) if method == "subset" else sample(state, goal)


def _is_safe_far_out(state: LimitState) -> bool:
    """Test that g >= 0 at 50,000 points drawn in standard normal space with a standard deviation of 3."""
    u = 3 * np.random.default_rng(0).standard_normal((len(state.variables), _FEW_SAMPLES))
    return bool((state.value(u.clip(-_BEYOND_SAMPLING, _BEYOND_SAMPLING)) >= 0).all())


def _auto(state: LimitState, goal: Goal, side: int) -> MethodResult:
    """Estimate pf by importance sampling, centred on the design points and on a pilot subset run's failures.

    Monte Carlo simulation takes over if failure is not rare, and subset simulation if the estimate is poor.
    """
    pilot = one_run(state, np.random.default_rng([goal.seed, 2]), side)
    found = pilot.points[:, :: max(1, pilot.points.shape[1] // 200)]
    searched = _multi_start_search(state, found[:, ::8])
    points = _distinct_points(searched, all_modes(state, searched))
    if not found.size and points.beta.size and points.beta[0] < -FARTHEST:
        return MethodResult("auto", Status.ALWAYS_FAILS, -math.inf)
    if not found.size and (points.beta > FARTHEST).all():
        if state.certainty(1, _BEYOND_SAMPLING)[0] == Status.CANNOT_FAIL:
            return MethodResult("auto", Status.NO_FAILURE_SAMPLED, estimate=Estimate(bound=_BEYOND_SAMPLING))
        if not isinstance(state.function, Formula) and _is_safe_far_out(state):  # it has no bounds
            goal = replace(goal, max_samples=min(goal.max_samples, _FEW_SAMPLES))
    if (found.size and pilot.probability > 0.02) or not (found.size or points.beta.size):
        fallback = FALLBACKS["importance", Obstacle.NO_RARE_EVENT].for_results
        return _with_checks(fallback, _simulation(state, fallback, goal, side), goal, points)
    if points.beta.size:
        near = around(points.u)
        found = found[:, near.log_weight(found) > near.log_weight(points.u).max() + 1]
    elif found.size:
        found = np.hstack([found, np.repeat(found.mean(axis=1, keepdims=True), 20, axis=1)])
    mixture = around(points.u, found[:, :: max(1, found.shape[1] // 64)])
    estimate = sample(state, replace(goal, max_samples=goal.max_samples // 8), mixture, side)
    # One pilot run is good to a factor of 2 or so; far more than the estimate means a region was missed.
    missed = pilot.points.size and pilot.probability > 4 * special.ndtr(-side * estimate.beta)
    if missed or not estimate.error <= goal.accuracy:
        fallback = FALLBACKS["importance", Obstacle.INACCURATE].for_results
        second = _simulation(state, fallback, goal, side)
        disagree = side * (estimate.beta - second.beta) > estimate.error + second.error
        if disagree or second.error < estimate.error or math.isnan(estimate.beta):
            return _with_checks(fallback, second, goal, points)
    return _with_checks("importance", estimate, goal, points)
