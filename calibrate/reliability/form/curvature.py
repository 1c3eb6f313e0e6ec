"""The curvatures k of a limit-state surface, and Hohenbichler and Rackwitz's form of Breitung's correction:

    pf = Phi(-beta) * product of (1 + k psi)^(-1/2),   psi = phi(beta) / Phi(-beta)

References
----------
Hohenbichler and Rackwitz (1988). In full in docs/reference/theory.md.
"""

import numpy as np
from scipy import special

from calibrate.distributions.base import log_phi
from calibrate.formulas import Array, Formula
from calibrate.reliability.form.first_order import length
from calibrate.reliability.limit_state import LimitState

_SHARPEST = 0.05  # the least 1 + k psi for which the formula is used


def tail_mean(distance: Array) -> Array:
    """Return psi = phi(d) / Phi(-d), the mean of a standard normal variable given that it exceeds d = `distance`."""
    psi: Array = np.exp(log_phi(distance) - special.log_ndtr(-distance))
    return psi


def across(normal: Array) -> Array:
    """Return I - n n^T, the projection onto the plane perpendicular to n, for each column n of `normal`."""
    return np.asarray(np.eye(len(normal)) - normal.T[:, :, None] * normal.T[:, None, :])


def curvature_matrix(state: LimitState, u: Array) -> Array:
    """Compute the curvature matrix of g at each column of `u`. Positive curvatures shrink the failure domain."""
    count = len(u)
    step = 1e-3 if isinstance(state.function, Formula) else 0.05  # a Python function may round its result
    _, gradient = state.value_and_gradient(u)
    hessian = np.empty((u.shape[1], count, count))
    with np.errstate(all="ignore"):
        norm = length(gradient)
        for row, shift in enumerate(np.eye(count)[:, :, None] * step):
            change = state.value_and_gradient(u + shift)[1] - state.value_and_gradient(u - shift)[1]
            hessian[:, row] = (change / (2 * step * norm)).T
        tangent = across(gradient / norm)
        return np.asarray(tangent @ (hessian + hessian.transpose(0, 2, 1)) @ tangent / 2)


def second_order_distance(distance: Array, bent: Array) -> Array:
    """Compute SORM's |beta| from FORM's and the curvature matrices; NaN where the curvature is too sharp."""
    known = np.isfinite(bent).all(axis=(1, 2))
    curvatures = np.full(bent.shape[:2], np.nan)
    curvatures[known] = np.linalg.eigvalsh(bent[known])
    with np.errstate(all="ignore"):
        terms = 1 + tail_mean(distance)[:, None] * curvatures
        correction = 0.5 * np.log(np.where(terms > _SHARPEST, terms, np.nan)).sum(axis=1)
        return np.asarray(-special.ndtri_exp(special.log_ndtr(-distance) - correction))
