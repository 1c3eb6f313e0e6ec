"""SORM, the second-order reliability method: FORM corrected for curvature, and summed over the failure modes.

`curvature` has the formula. Where the origin fails it is applied to the safe domain. A large correction is checked
by line sampling, and the cell is flagged as `doubtful` unless the two agree.

References
----------
Hohenbichler and Rackwitz (1988). In full in docs/reference/theory.md.
"""

from dataclasses import replace

import numpy as np

from calibrate.formulas import Array
from calibrate.reliability.batch import take
from calibrate.reliability.form.curvature import curvature_matrix, second_order_distance
from calibrate.reliability.form.diagnostics import MATERIAL, DesignPoints, sampled_beta
from calibrate.reliability.form.failure_modes import find_design_points
from calibrate.reliability.limit_state import LimitState
from calibrate.reliability.status import Status

_LARGE = 0.2  # a larger correction to beta is checked by sampling


def sorm(state: LimitState, points: DesignPoints) -> DesignPoints:
    """Correct FORM's `points` by SORM. Where the surface curves too sharply for SORM, the status is NOT_CONVERGED."""
    solved = points.status == Status.OK
    beta, status = points.beta.copy(), points.status.copy()
    unsure, doubtful = np.zeros(len(solved), dtype=bool), np.zeros(len(solved), dtype=bool)
    if (cells := np.flatnonzero(solved)).size:
        side = np.copysign(1.0, beta[cells])
        bent = side[:, None, None] * curvature_matrix(take(state, cells), points.u[:, cells])
        beta[cells] = side * second_order_distance(np.abs(beta[cells]), bent)
        unsure[cells] = np.abs(beta[cells] - points.beta[cells]) > _LARGE
    cells = np.flatnonzero(solved & (points.overall != points.beta))
    if state.is_opaque:  # FORM has sampled every cell, and kept the result where SORM's differs
        doubtful[cells] = ~(np.abs(beta[cells] - points.overall[cells]) <= MATERIAL)
        beta[cells] = unless_worse(beta[cells], points.beta[cells], points.overall[cells])
    else:
        if cells.size:
            found = find_design_points(take(state, cells), cells.size, curved=True)
            listed = np.unique(found.modes.cell)
            beta[cells[listed]] = found.overall()[listed]
            unsure[cells] |= points.doubtful[cells] | ~found.complete
            unsure[cells[found.modes.cell[found.modes.too_sharp]]] = True
        if (cells := np.flatnonzero(unsure & np.isfinite(beta))).size:
            sampled = sampled_beta(take(state, cells), cells.size)
            doubtful[cells] = ~(np.abs(sampled - beta[cells]) <= MATERIAL)
    status[np.isnan(beta)] = Status.NOT_CONVERGED
    return replace(points, beta=beta, status=status, doubtful=doubtful & (status == Status.OK))


def unless_worse(corrected: Array, first: Array, sampled: Array) -> Array:
    """Return SORM's `corrected` beta, or FORM's (`first`) where that is clearly nearer the `sampled` beta."""
    return np.where(np.abs(first - sampled) < np.abs(corrected - sampled) - MATERIAL, first, corrected)
