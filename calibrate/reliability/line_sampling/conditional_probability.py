"""Line sampling of the probability of failure, given that other limit states of the same variables were survived.

All the limit states are cut by the same lines. A line that enters failure at t and the first of the others at s
holds Phi(s) - Phi(t). So a small difference of two probabilities, as for one more year of an old member, is
summed line by line and is never the difference of two noisy sums. `estimator` has the method and its reference.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from calibrate.formulas import Array
from calibrate.reliability.batch import take
from calibrate.reliability.form.curvature import tail_mean
from calibrate.reliability.form.first_order import dot, plain_form
from calibrate.reliability.limit_state import LimitState
from calibrate.reliability.line_sampling.crossings import crossings
from calibrate.reliability.line_sampling.directions import lay_lines
from calibrate.reliability.line_sampling.estimator import LineEstimates
from calibrate.reliability.line_sampling.replicates import REPLICATES, draw
from calibrate.reliability.sampling.importance_sampling import Goal

_CELLS_AT_ONCE = 16  # limits the size of the arrays
_PILOTS, _PILOT_LINES = 2, 16  # rounds that find where the lines should go, and the lines of each replicate
_FIRST_LINES, _MOST_LINES = 64, 2048  # of each replicate; the number doubles until the error is met
_BIAS = 3e-4  # added to the error in beta, for the pulse tables and the tolerance of the crossings


@dataclass(frozen=True)
class _Bundle:
    """The parallel sampling lines of each design situation, whose origins are normally distributed about `centre`."""

    heading: Array  # by cell and variable
    centre: Array
    spread: Array  # turns standard normal noise into a line origin's offset
    log_volume: Array  # of `spread`, across the lines
    distance: Array  # about where the lines cross

    def origins(self, noise: Array) -> tuple[Array, Array]:
        """Turn `noise` into line origins (by design situation, variable and line) and their importance weights."""
        heading = self.heading[:, :, None]
        across = noise - heading * (heading * noise).sum(axis=1, keepdims=True)
        origins = self.centre[:, :, None] + self.spread @ across
        return origins, np.exp(self.log_volume[:, None] + 0.5 * (across**2 - origins**2).sum(axis=1))

    def fitted_to(self, origins: Array, held: Array) -> _Bundle:
        """Refit the importance density of the line origins to pilot lines, weighted by their probabilities `held`."""
        total = held.sum(axis=1, keepdims=True)
        shares = np.where(total > 0, held / np.where(total > 0, total, 1.0), 1 / held.shape[1])
        centre = (origins * shares[:, None]).sum(axis=2)
        offsets = origins - centre[:, :, None]
        values, axes = np.linalg.eigh((offsets * shares[:, None]) @ offsets.swapaxes(1, 2))
        is_along = np.abs((axes * self.heading[:, :, None]).sum(axis=1)) > 0.9
        widths = np.where(is_along, 1.0, np.sqrt(np.clip(1.15 * values, 1.0, 4.0)))
        spread = (axes * widths[:, None]) @ axes.swapaxes(1, 2)
        return replace(self, centre=centre, spread=spread, log_volume=np.log(widths).sum(axis=1))


def given_survival(
    fails: LimitState, survived: Sequence[LimitState], size: int, goal: Goal, aim: float
) -> LineEstimates:
    """Estimate by line sampling the beta of `fails`, given that each limit state in `survived` was above 0.

    The limit states have the same variables in the same order, though their distributions may differ.
    """
    beta, error = np.full(size, np.nan), np.full(size, np.nan)
    aim = min(goal.accuracy, aim)
    if fails.variables:
        with np.errstate(all="ignore"):
            for first in range(0, size, _CELLS_AT_ONCE):
                cells = np.arange(first, min(first + _CELLS_AT_ONCE, size))
                failing, past = take((fails, tuple(survived)), cells)
                beta[cells], error[cells] = _estimate(failing, past, len(cells), goal, aim)
    return LineEstimates(beta, error, error <= goal.accuracy)


def _estimate(
    fails: LimitState, survived: Sequence[LimitState], size: int, goal: Goal, aim: float
) -> tuple[Array, Array]:
    count = len(fails.variables)
    bundle = _through(*_likeliest_failure(fails, survived, size))
    for pilot in range(_PILOTS):
        noise = draw(goal.seed + 1, count, pilot * _PILOT_LINES, _PILOT_LINES).normal
        bundle = bundle.fitted_to(*_failing(bundle, noise, fails, survived))
    survival, survival_spread = _chance_of_survival(survived, bundle, goal)

    sums, drawn = np.zeros((size, REPLICATES)), 0
    beta, error, cells = np.full(size, np.nan), np.full(size, np.nan), np.arange(size)
    while cells.size and drawn < _MOST_LINES:
        lines = max(drawn, _FIRST_LINES)
        noise = draw(goal.seed, count, drawn, lines).normal
        held = _failing(take(bundle, cells), noise, take(fails, cells), take(tuple(survived), cells))[1]
        sums[cells] += held.reshape(len(cells), REPLICATES, lines).sum(axis=2)
        drawn += lines
        beta[cells] = -special.ndtri(sums[cells].mean(axis=1) / drawn / survival[cells])
        spread = np.hypot(_relative_spread(sums[cells]), survival_spread[cells])
        error[cells] = special.stdtrit(REPLICATES - 1, 0.975) * spread / tail_mean(beta[cells]) + _BIAS
        cells = cells[error[cells] > aim]
    return beta, error


def _relative_spread(replicates: Array) -> Array:
    return np.asarray(replicates.std(axis=1, ddof=1) / replicates.mean(axis=1) / np.sqrt(REPLICATES))


def _plane(state: LimitState, u: Array) -> tuple[Array, Array]:
    """Linearise a limit state at `u`, and return the beta and alpha of that plane."""
    g, gradient = state.value_and_gradient(u)
    length = np.linalg.norm(gradient, axis=0)
    alpha = -gradient / length
    return g / length + dot(alpha, u), alpha


def _likeliest_failure(fails: LimitState, survived: Sequence[LimitState], size: int) -> tuple[Array, Array]:
    """Find the most likely failure point given survival, and alpha there. It may be a joint design point."""
    beta, alpha, u = plain_form(fails, size)
    for state in survived:
        other_beta, other = _plane(state, u)
        is_cut_off = (dot(other, u) > other_beta) & (dot(alpha, other) < 0.999)
        for _ in range(12 if is_cut_off.any() else 0):
            (beta, alpha), (other_beta, other) = _plane(fails, u), _plane(state, u)
            cosine = dot(alpha, other)
            shift = np.minimum(other_beta - cosine * beta, 0) / (1 - cosine**2)
            joint_point = beta * alpha + shift * (other - cosine * alpha)
            step = np.where(is_cut_off, np.nan_to_num(joint_point - u), 0.0)
            u = u + step / np.maximum(np.linalg.norm(step, axis=0), 1.0)
    return u, _plane(fails, u)[1]


def _through(u: Array, alpha: Array) -> _Bundle:
    unsolved = ~np.isfinite(u + alpha).all(axis=0)  # any lines will do there: their error will be large
    u, alpha = np.where(unsolved, 0.0, u), np.where(unsolved, len(u) ** -0.5, alpha)
    distance = dot(alpha, u)
    spread = np.tile(np.eye(len(u)), (len(distance), 1, 1))
    return _Bundle(alpha.T, (u - distance * alpha).T, spread, np.zeros(len(distance)), distance)


def _entries(state: LimitState, bundle: _Bundle, origins: Array, guess: Array) -> Array:
    """Find the distance t at which each sampling line crosses g = 0, with a last Newton step for accuracy."""
    cells, _, each = origins.shape
    lines = lay_lines(state, 1.0, origins.transpose(1, 0, 2), bundle.heading)
    guess = np.broadcast_to(guess, (cells, each)).ravel()
    t = crossings(lines, guess, (lines.margin(guess + 0.1) - lines.margin(guess)) / 0.1)
    near = np.where(np.isfinite(t), t, 0.0)
    g = lines.margin(near)
    step = -g * 1e-4 / (lines.margin(near + 1e-4) - g)
    return np.where(np.abs(step) < 0.01, t + step, t).reshape(cells, each)


def _failing(
    bundle: _Bundle, noise: Array, fails: LimitState, survived: Sequence[LimitState]
) -> tuple[Array, Array]:
    """Return the line origins, and each line's weighted probability of failing `fails` but none of `survived`."""
    origins, weight = bundle.origins(noise)
    start = _entries(fails, bundle, origins, bundle.distance[:, None])
    end = np.min([_entries(state, bundle, origins, np.clip(start, -15, 15)) for state in survived], axis=0)
    side = np.where(start > 0, -1.0, 1.0)  # so that the smaller tails are subtracted
    return origins, weight * np.maximum(side * (special.ndtr(side * end) - special.ndtr(side * start)), 0.0)


def _chance_of_survival(survived: Sequence[LimitState], failing: _Bundle, goal: Goal) -> tuple[Array, Array]:
    """Estimate by line sampling the probability that all `survived` limit states are > 0, and its relative error."""
    size, count = failing.heading.shape
    beta, alpha = np.full(size, 15.0), failing.heading.T
    for state in survived:
        own = plain_form(state, size)
        beta, alpha = np.fmin(beta, own.beta), np.where(own.beta < beta, own.alpha, alpha)
    bundle = _through(beta * alpha, alpha)
    origins = bundle.origins(draw(goal.seed + 2, count, 0, _FIRST_LINES).normal)[0]
    end = np.min([_entries(state, bundle, origins, bundle.distance[:, None]) for state in survived], axis=0)
    replicates = special.ndtr(end).reshape(len(beta), REPLICATES, -1).mean(axis=2)
    return replicates.mean(axis=1), _relative_spread(replicates)
