"""Conditional Monte Carlo simulation of pulse processes and service histories, which verifies the other methods.

Given the time-invariant variables x, let p(x, t) be the probability of no failure up to the age t. Then pf = E[p(x,
t) - p(x, t + T)] / E[p(x, t)], where a proof load keeps only the x that carried it. The expectations are sampled,
one design situation at a time.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import special
from scipy.optimize import elementwise

from calibrate.formulas import Array
from calibrate.reliability.batch import take
from calibrate.reliability.form.curvature import tail_mean
from calibrate.reliability.form.diagnostics import checked_form
from calibrate.reliability.limit_state import LimitState
from calibrate.reliability.pulse_processes import log_chance_below
from calibrate.reliability.sampling.adaptive_importance_sampling import mean_of
from calibrate.reliability.status import Status
from calibrate.studies.solving import time_model
from calibrate.studies.solving.answers import LoadStateResults
from calibrate.studies.solving.margins import EFFECT
from calibrate.studies.solving.tasks import Batch, Task, UnsolvedCells

_REACH = 12.0
# Of points and a uniform number for each: ln p(x, t) at the end of the coming years, and at their start.
_LogChances = Callable[[Array, Array], tuple[Array, Array]]


def solve(task: Task, answers: LoadStateResults) -> list[UnsolvedCells]:
    for batch in task.batches(answers):
        for cell in range(len(batch)):
            own = replace(batch, margin=take(batch.margin, cell), z=batch.z[[cell]])
            with np.errstate(divide="ignore", invalid="ignore"):
                route = _by_quadrature if task.is_process and not own.margin.decay else _along_one_axis
                beta, error = _estimate(*route(own), task)
            where = batch.where.take(np.array([cell]))
            found = (beta, Status.OK) if np.isfinite(beta) else (np.nan, Status.NOT_CONVERGED)
            answers.put(where, *found, "sampling")
            answers.error[where] = error
    return []


def _estimate(log_chances: _LogChances, count: int, task: Task) -> tuple[float, float]:
    def failing(u: Array, jitter: Array) -> Array:
        end, start = log_chances(u, jitter)
        return np.where(start > end, np.exp(start) * -np.expm1(end - start), 0.0)

    wanted = 1.5 * task.goal.accuracy  # as a share of pf; it meets the accuracy from beta = 2.7 up
    pf, spread = mean_of(failing, count, wanted, task.goal.seed)
    if time_model.has_history(task.parts[0].margin):
        survival, own = mean_of(
            lambda *point: np.exp(log_chances(*point)[1]), count, wanted / 3, task.goal.seed + 1
        )
        pf, spread = pf / survival, float(np.hypot(spread, own))
    beta = -special.ndtri(pf)
    return float(beta), float(1.96 * spread / tail_mean(beta))


def _by_quadrature(batch: Batch) -> tuple[_LogChances, int]:
    """Build the log survival probability ln p(x, t) under several variable loads, by quadrature over their pulses.

    Returns that function of the sampled variables x, and the number of variables to sample.
    """
    margin = batch.margin
    whole = margin.state(batch.z)
    timed = {f"{name}.{margin.loads[name].repeating}" for name in margin.variable_loads}
    lasting = {name: load for name, load in margin.loads.items() if not load.repeating}
    permanent = replace(margin, loads=lasting).state(batch.z)

    def log_chances(u: Array, jitter: Array) -> tuple[Array, Array]:
        x = {**whole.constants, **{name: v for name, v in whole.physical(u).items() if name not in timed}}
        ones = np.ones(len(jitter))
        reserve = permanent.function(x) * ones
        weights = [x[EFFECT] * weight(x) * ones for weight in margin.weights()]

        def within(years: float) -> Array:
            return log_chance_below(time_model.processes(margin, years), weights, reserve, years, jitter)

        end = within(time_model.end_of_life(margin, batch.task.years))
        start = 0 * ones if margin.survived is None else within(margin.survived)
        if margin.proof is not None:
            test = time_model.under_proof(margin).state(batch.z)
            start = np.where(test.at(x, ones.shape) > 0, start, -np.inf)
        return end, start

    return log_chances, len(whole.variables)  # those in `timed` are drawn too, and not used


def _along_one_axis(batch: Batch) -> tuple[_LogChances, int]:
    """Build the log survival probability ln p(x, t) from the root of g along the variable with the largest |α|.

    Used for one variable load, or with decay. Returns that function, and the number of variables left to sample.
    """
    states = batch.history()
    assert states is not None
    alpha = np.nan_to_num(checked_form(states[0]).alpha[:, 0])
    axis = int(np.abs(alpha).argmax())

    def log_safe(state: LimitState, u: Array) -> Array:
        def margin(distance: Array, *others: Array) -> Array:
            point = np.insert(np.array(others), axis, np.copysign(1.0, alpha[axis]) * distance, axis=0)
            return np.nan_to_num(state.value(point), nan=-1.0)

        root = elementwise.find_root(margin, (-_REACH, _REACH), args=tuple(u), tolerances={"xatol": 1e-11})
        beyond_reach = np.where(root.f_bracket[0] >= 0, _REACH, -_REACH)
        return np.asarray(special.log_ndtr(np.where(root.success, root.x, beyond_reach)))

    def log_chances(u: Array, jitter: Array) -> tuple[Array, Array]:
        end, *survived = (log_safe(state, u) for state in states)
        return end, np.min([np.zeros(len(jitter)), *survived], axis=0)

    return log_chances, len(alpha) - 1
