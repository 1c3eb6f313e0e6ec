"""FORM with diagnostics: the nearest of all design points, and a flag where FORM may be inaccurate.

One tangent plane misses a kink, a step or a second failure mode. `failure_modes` finds those in a formula, and
line sampling reveals them in a Python function.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from calibrate.formulas import Array
from calibrate.reliability.batch import take
from calibrate.reliability.form.failure_modes import find_design_points, smooth_modes
from calibrate.reliability.limit_state import LimitState, certain_beta
from calibrate.reliability.line_sampling.estimator import line_sampling
from calibrate.reliability.sampling.importance_sampling import Goal
from calibrate.reliability.status import Status

MATERIAL = 0.05  # an error in beta that is worth a warning


@dataclass(frozen=True)
class DesignPoints:
    """Each design situation's design point. Unless the status is OK, `u` and `alpha` are NaN and `beta` not finite."""

    beta: Array
    u: Array
    alpha: Array  # u = beta * alpha: positive for a load, negative for a strength
    status: Array
    doubtful: Array  # a kink, a step or a second mode may have put beta out by more than MATERIAL
    overall: Array  # beta with those counted, roughly; FORM's own if there are none, and NaN if it is unknown


def checked_form(state: LimitState, size: int = 1) -> DesignPoints:
    """Run FORM on `size` design situations; flag as `doubtful` those with a kink, a step or a second failure mode."""
    found = find_design_points(state, size)
    beta, alpha, solved = found.beta, found.alpha, found.status == Status.OK
    overall = found.overall()
    # Where the formula cannot tell, sampling shows what the curvature at the design point does not explain.
    cells = np.flatnonzero(solved if state.is_opaque else solved & ~found.complete)
    if cells.size:
        part = take(state, cells)
        sampled = sampled_beta(part, cells.size)
        if (odd := np.flatnonzero(~curvature_explains(part, beta[cells], alpha[:, cells], sampled))).size:
            part, cells, sampled = take(part, odd), cells[odd], sampled[odd]
            again = find_design_points(part, odd.size, thorough=True)
            beta[cells], alpha[:, cells] = again.beta, again.alpha
            is_smooth = curvature_explains(part, again.beta, again.alpha, sampled)
            overall[cells] = np.where(is_smooth, again.beta, sampled)
    doubtful = solved & ~(np.abs(overall - beta) <= MATERIAL)
    shown = np.where(solved, beta, certain_beta(found.status))
    return DesignPoints(shown, beta * alpha, alpha, found.status, doubtful, overall)


def sampled_beta(state: LimitState, size: int) -> Array:
    """Estimate beta roughly by line sampling, to check FORM or SORM. It is NaN where that does not converge."""
    found = line_sampling(state, size, Goal(accuracy=0.02, max_samples=100_000), aim=0.015)
    return np.where(found.converged, found.beta, np.nan)


def curvature_explains(state: LimitState, beta: Array, alpha: Array, sampled: Array) -> Array:
    """Test per design situation whether SORM at the design point (`beta`, `alpha`) agrees with the `sampled` beta."""
    smooth = smooth_modes(state, np.arange(len(beta)), beta, alpha, curved=True)
    second_order = -np.copysign(1.0, beta) * special.ndtri_exp(smooth.log_p)
    return np.asarray(np.abs(sampled - second_order) <= MATERIAL)
