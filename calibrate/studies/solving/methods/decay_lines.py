"""Line sampling along the axis of the one load that varies in time, for a member that decays.

Given the time-invariant variables x, the probability p(x, t) of surviving to the age t has a closed form, so no
crossing needs to be found. After t years, and with a proof load that keeps only the x that carried it,

    pf = E[p(x, t) - p(x, t + T)] / E[p(x, t)].
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from calibrate.distributions import Constant
from calibrate.formulas import Array, Value, signed_power
from calibrate.reliability.batch import take
from calibrate.reliability.form.curvature import tail_mean
from calibrate.reliability.form.first_order import plain_form
from calibrate.reliability.limit_state import LimitState
from calibrate.reliability.line_sampling.estimator import LineEstimates
from calibrate.reliability.line_sampling.replicates import REPLICATES
from calibrate.reliability.sampling.conditional_expectation import expectation
from calibrate.studies.solving import time_model
from calibrate.studies.solving.decay import WithDecay
from calibrate.studies.solving.margins import EFFECT, Margin
from calibrate.studies.solving.tasks import Batch

_STUDENT = special.stdtrit(REPLICATES - 1, 0.975)
_BIAS = 3e-4  # added to the error in beta, for the time steps


def applies_to(batch: Batch) -> bool:
    """Tell whether this method applies: a deteriorating member of random strength, with one leading variable load."""
    margin, leaders = batch.margin, batch.state.leaders
    if margin.decay is None or batch.task.is_process or len(leaders) != 1 or margin.loads[leaders[0]].formula:
        return False
    distributions = time_model.repeating(margin)[leaders[0]].distribution, *margin.strengths.values()
    varies, *others = (not isinstance(own, Constant) for own in distributions)
    return varies and any(others)


@dataclass(frozen=True)
class _Survival:
    """The probabilities of survival of some design situations, as functions of their time-invariant variables."""

    margin: Margin  # at the end of the coming years
    state: LimitState  # its limit state, with the load's maximum
    test: LimitState | None  # under the proof load
    leader: str
    exposures: tuple[Value, Value]  # the years of load that are met by the period's end, and by now

    def logs(self, u: Array) -> tuple[Array, Array]:
        """Return ln P(survival) to the period's end and to the present, given the time-invariant variables `u`."""
        function, margin = self.state.function, self.margin
        assert isinstance(function, WithDecay) and function.decay.leader
        axis, load = list(self.state.variables).index(function.decay.leader), margin.loads[self.leader]
        x = {**self.state.constants, **self.state.physical(np.insert(u, axis, 0.0, axis=0))}
        weight = np.maximum(x[EFFECT] * margin.weights()[margin.variable_loads.index(self.leader)](x), 1e-300)
        variable = load.variables[str(load.repeating)]
        reserves, lengths = function.reserves(x | {function.decay.leader: 0.0})
        level = reserves / weight
        if np.any(variable.power != 1):
            level = signed_power(level, 1 / variable.power)
        rates = np.maximum(variable.distribution.log_cdf(level), -1e6) / variable.period
        spans = zip(lengths, self.exposures, strict=True)
        end, now = ((rates * own).sum(axis=0) * years / own.sum(axis=0) for own, years in spans)
        if self.test is not None:
            carried = self.test.at(x, end.shape) > 0
            end, now = np.where(carried, end, -np.inf), np.where(carried, now, -np.inf)
        return end, now


def solve(batch: Batch) -> LineEstimates:
    """Estimate β of deteriorating members by averaging a closed-form pf over the time-invariant variables."""
    margin, task, (leader,) = batch.margin, batch.task, batch.state.leaders
    years, variable = time_model.end_of_life(margin, task.years), time_model.repeating(margin)[leader]
    aged = time_model.in_state(time_model.at_age(margin, years), batch.state, years)
    assert aged.decay is not None
    state = aged.state(batch.z)
    test = None if margin.proof is None else time_model.under_proof(margin).state(batch.z)
    so_far = 0.0 if margin.survived is None else time_model.exposure(variable, margin.survived)
    survival = _Survival(margin, state, test, leader, (time_model.exposure(variable, years), so_far))
    axis, aim = list(state.variables).index(str(aged.decay.leader)), min(task.goal.accuracy, task.aim)

    def failing(cells: Array, u: Array) -> Array:
        end, now = take(survival, cells).logs(u)
        return np.where(now > end, np.exp(now) * -np.expm1(end - now), 0.0)

    def standing(cells: Array, u: Array) -> Array:
        return np.asarray(np.exp(take(survival, cells).logs(u)[1]))

    with np.errstate(all="ignore"):
        weakest = time_model.with_decay_frozen_at(aged, aged.decay.start + years)
        guess = plain_form(weakest.state(batch.z), len(batch))
        centre = np.delete(np.nan_to_num(guess.u), axis, axis=0)
        tolerance = 0.9 * aim * tail_mean(np.fmax(guess.beta, 0.0)) / _STUDENT
        pf, spread = expectation(failing, centre, tolerance, task.goal.seed, adapts=True)
        if time_model.has_history(margin):
            chance, own = expectation(standing, 0 * centre, tolerance / 2, task.goal.seed + 2, adapts=False)
            pf, spread = pf / chance, np.hypot(spread, own)
        beta = -special.ndtri(pf)
        error = _STUDENT * spread / tail_mean(beta) + _BIAS
    return LineEstimates(beta, error, error <= min(task.goal.accuracy, 2 * aim))
