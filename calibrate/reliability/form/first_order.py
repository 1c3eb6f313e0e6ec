"""Plain FORM, the first-order reliability method, for many cells at once.

The design point is the point of g(u) = 0 nearest the origin of standard normal space. Its distance is the
Hasofer-Lind index beta, which is negative if the origin fails, and pf = Phi(-beta). The Hasofer-Lind-Rackwitz-
Fiessler (HL-RF) iteration steps to the nearest point of the tangent plane at u:

    alpha = -grad g / |grad g|,   beta = g / |grad g| + alpha . u,   u_next = beta alpha.

The step is halved until it lowers the merit function m(u) = |u|^2 / 2 + c |g| of Zhang and Der Kiureghian.
Two additions to the textbook speed up the last steps: see `_is_descent` and `_aitken_factor`.

References
----------
Hasofer and Lind (1974); Rackwitz and Fiessler (1978); Zhang and Der Kiureghian (1995).
In full in docs/reference/theory.md.
"""

from typing import NamedTuple

import numpy as np

from calibrate.formulas import Array
from calibrate.reliability.batch import take
from calibrate.reliability.limit_state import LimitState

MAX_EVALUATIONS = 300  # of g and its gradient, in one search
# These three are distances in standard normal space, so the units of g do not matter.
LONGEST_STEP = 6.0  # a longer HL-RF step is shortened to this
OFF_SURFACE = 1e-5  # tolerance on |g| / |grad g|; the error in beta is about its square
OFF_NORMAL = 3e-4  # tolerance on the part of u perpendicular to alpha; likewise


class FormResult(NamedTuple):
    """FORM's result, with an entry or a column per design situation. It is NaN where the search did not converge."""

    beta: Array
    alpha: Array
    u: Array  # the design point


def plain_form(state: LimitState, size: int = 1) -> FormResult:
    """Run FORM from the origin in each of `size` design situations, with no check for other design points."""
    beta, alpha = search(state, np.zeros((len(state.variables), size)))
    return FormResult(beta, alpha, beta * alpha)


def search(state: LimitState, start: Array, evaluations: int = MAX_EVALUATIONS) -> tuple[Array, Array]:
    """Find beta and alpha by the HL-RF iteration from each column of `start`, or NaN where it does not converge."""
    size = start.shape[1]
    beta, alpha = np.full(size, np.nan), np.full(start.shape, np.nan)
    cells: Array = np.arange(size)
    active: Array = np.ones(size, dtype=bool)
    damping, stretch = np.ones((2, size))
    u, last_across, last_off = start, np.zeros(start.shape), np.full(size, np.inf)
    g, gradient = state.value_and_gradient(u)
    with np.errstate(all="ignore"):
        unit = -1 / np.abs(gradient).max(axis=0)
        for _ in range(evaluations):
            plane = _linearise(u, g, gradient, unit)
            converged = (np.abs(plane.off_surface) < OFF_SURFACE) & (plane.off_normal2 < OFF_NORMAL**2)
            if (done := np.flatnonzero(active & converged)).size:
                beta[cells[done]], alpha[:, cells[done]] = plane.beta[done], plane.alpha.take(done, axis=1)
                active[done] = False
            active &= np.isfinite(plane.beta) & (damping > 1e-9)
            if not (remaining := np.count_nonzero(active)):
                break
            stretch = _aitken_factor(stretch, plane.across, last_across, last_off)
            if remaining < 0.6 * len(active):  # drop the finished cells from the arrays
                keep = np.flatnonzero(active)
                state, plane = take(state, keep), _TangentPlane(*(a.take(keep, axis=-1) for a in plane))
                u, g, gradient = (a.take(keep, axis=-1) for a in (u, g, gradient))
                cells, active, damping, stretch = (a[keep] for a in (cells, active, damping, stretch))

            # With share = stretch = 1 this is the HL-RF step, to beta * alpha.
            full_step = np.sqrt(plane.off_surface**2 + plane.off_normal2)
            share = damping * np.minimum(1.0, LONGEST_STEP / full_step)
            forward, back = share * plane.off_surface, share * stretch
            trial = forward * plane.alpha
            trial += u
            trial -= back * plane.across
            trial_g, trial_gradient = state.value_and_gradient(trial)
            accepted = _is_descent(plane, forward, back, trial_g) & np.isfinite(trial_gradient.sum(axis=0))
            if (stay := np.flatnonzero(~accepted & active)).size:
                trial[:, stay], trial_g[stay] = u[:, stay], g[stay]
                trial_gradient[:, stay] = gradient[:, stay]
            u, g, gradient, unit = trial, trial_g, trial_gradient, plane.unit
            last_across = plane.across
            last_off = np.where(accepted & (damping == 1), plane.off_normal2, np.inf)
            damping = np.where(accepted, np.minimum(1.0, 2 * damping), 0.5 * damping)
    return beta, alpha


class _TangentPlane(NamedTuple):
    """The limit state linearised at a point u, which is split into parts `along` and `across` the direction alpha."""

    alpha: Array
    beta: Array
    unit: Array  # -1 / |grad g|
    off_surface: Array  # g / |grad g|
    along: Array
    across: Array
    off_normal2: Array  # |across|^2


def _linearise(u: Array, g: Array, gradient: Array, unit: Array) -> _TangentPlane:
    """Return the tangent plane at `u`. `unit`, roughly -1 / |grad g|, keeps the squares from overflowing."""
    alpha = gradient * unit
    norm = np.sqrt(dot(alpha, alpha))
    alpha /= norm
    unit = unit / norm
    off_surface, along = -g * unit, dot(alpha, u)
    across = u - along * alpha
    return _TangentPlane(alpha, off_surface + along, unit, off_surface, along, across, dot(across, across))


def _is_descent(plane: _TangentPlane, forward: Array, back: Array, trial_g: Array) -> Array:
    """Test whether a step `forward` along alpha and `back` toward its axis lowers the merit function (Armijo)."""
    off, off_normal2, trial_off = plane.off_surface, plane.off_normal2, -trial_g * plane.unit
    c = 2 * np.maximum(np.sqrt(plane.along**2 + off_normal2), np.abs(plane.beta)) + 0.1
    slope = forward * plane.along - back * off_normal2  # of |u|^2 / 2 along the step
    rise = slope + 0.5 * (forward**2 + back**2 * off_normal2)
    lowers_merit = rise + c * (np.abs(trial_off) - np.abs(off)) <= 0.1 * (slope - c * np.abs(forward))
    # The kink of |g| rejects good steps along a curved surface, so near the design point a step that lowers the
    # smooth augmented Lagrangian is accepted too.
    lagrangian_rise = rise + (trial_off - off) * (plane.beta + 2 * (trial_off + off))
    lowers_lagrangian = lagrangian_rise <= -0.1 * (forward**2 + back * off_normal2)
    return np.asarray(lowers_merit | ((off**2 + off_normal2 < 0.5) & lowers_lagrangian))


def _aitken_factor(last_factor: Array, across: Array, last_across: Array, last_off: Array) -> Array:
    """Return the factor on the step perpendicular to alpha, by Aitken's extrapolation of the last two residuals."""
    ratio = dot(across, last_across) / last_off
    factor = np.clip(last_factor / np.maximum(1 - ratio, 0.4), 0.3, 6.0)
    return np.where((last_off < 0.5) & (last_off > 1e-12), factor, 1.0)


def dot(a: Array, b: Array) -> Array:
    """Compute the dot product of matching columns, in an order that makes rounding independent of the batch."""
    terms = np.multiply(a, b, order="C")
    total: Array = terms.sum(axis=0) if terms.shape[1] > 1 else terms.cumsum(axis=0)[-1]
    return total


def length(vectors: Array) -> Array:
    """Compute the Euclidean norm of each column, scaled first so that the squares cannot overflow."""
    largest = np.abs(vectors).max(axis=0)
    scaled = vectors / np.where(largest > 0, largest, 1.0)
    return np.asarray(largest * np.sqrt(dot(scaled, scaled)))
