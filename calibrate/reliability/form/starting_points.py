"""Starting points for a multi-start design-point search, as (each start's design situation, starts as columns)."""

import numpy as np

from calibrate.formulas import Array
from calibrate.reliability.batch import take
from calibrate.reliability.form.first_order import dot, length
from calibrate.reliability.limit_state import LimitState

_LEAST_FALL = 0.35  # an axis may hide a mode if g falls along it by this share of g(0) ...
_FALL_PER_COSINE = 3.5  # ... and by this many times the axis's cosine with alpha
_RAYS = 64  # directions in which `on_sphere` evaluates g
_RADII = (1.0, 2.0, 4.0, 6.0, 9.0, 14.0, 22.0, 36.0)  # where a ray is tested for a change of sign


def spread_starts(count: int, starts: int) -> Array:
    """Return `starts` fixed points in `count` dimensions, in opposite pairs that avoid the axes and diagonals."""
    directions = np.random.default_rng(1).standard_normal((count, starts // 2))
    directions *= np.linspace(1.0, 3.0, starts // 2) / np.linalg.norm(directions, axis=0)
    return np.hstack([directions, -directions])


def fallback_starts(state: LimitState, size: int) -> tuple[Array, Array]:
    """Choose new starts for design situations where FORM from the origin did not converge.

    They lie around the origin, where the gradient may be zero, and at the nearest crossing of g = 0 on a few rays.
    """
    count = len(state.variables)
    around = spread_starts(count, 8)
    rays = np.hstack([np.eye(count), -np.eye(count), around / np.linalg.norm(around, axis=0)])
    side = state.side(size)
    nearest, best = np.full(size, np.inf), np.zeros((count, size))
    for ray in rays.T[:, :, None]:
        low, high = np.zeros(size), np.full(size, np.inf)
        for radius in _RADII:
            crossed = side * state.value(np.repeat(radius * ray, size, axis=1)) < 0
            high[crossed & np.isinf(high)] = radius
            low[np.isinf(high)] = radius
        if not (low < np.minimum(high, nearest))[np.isfinite(high)].any():
            continue
        for _ in range(8):
            middle = np.minimum(0.5 * (low + high), _RADII[-1])
            crossed = side * state.value(middle * ray) < 0
            low, high = np.where(crossed, low, middle), np.where(crossed, middle, high)
        nearer = high < nearest
        nearest[nearer], best[:, nearer] = high[nearer], high[nearer] * ray
    hit = np.flatnonzero(np.isfinite(nearest))
    cells = np.concatenate([np.tile(np.arange(size), around.shape[1]), hit])
    return cells, np.hstack([np.repeat(around, size, axis=1), best[:, hit]])


def _on_axes(state: LimitState, radius: Array) -> tuple[Array, Array]:
    """Evaluate g at the origin, and at +-`radius` on each axis (indexed by sign, axis and design situation)."""
    count = len(state.variables)
    g, point = np.empty((2, count, len(radius))), np.zeros((count, len(radius)))
    with np.errstate(all="ignore"):
        medians = {name: dist.from_normal(0.0) for name, dist in state.variables.items()}
        for row, (name, dist) in enumerate(state.variables.items()):
            for end, sign in enumerate((1.0, -1.0)):
                if any(column == row for _, column in state.mixing):
                    point[row] = sign * radius
                    g[end, row] = state.value(point)
                    point[row] = 0.0
                else:
                    g[end, row] = state.at(medians | {name: dist.from_normal(sign * radius)}, radius.shape)
        return state.at(medians, radius.shape), g


def _axis_points(count: int, end: Array, row: Array, radius: Array) -> Array:
    points = np.zeros((count, row.size))
    points[row, np.arange(row.size)] = (1.0 - 2.0 * end) * radius
    return points


def suspect_axes(state: LimitState, beta: Array, alpha: Array) -> tuple[Array, Array]:
    """Choose extra FORM starts on axes where g falls much faster than FORM predicts, which suggests another mode."""
    radius, side = np.abs(beta) + 1.0, np.copysign(1.0, beta)
    at_origin, g = _on_axes(state, radius)
    with np.errstate(all="ignore"):
        g *= side
        margin = np.abs(at_origin)
        end, row, cells = np.unravel_index(np.flatnonzero(g < (1 - _LEAST_FALL) * margin), g.shape)
        fall = 1 - g[end, row, cells] / margin[cells]
        cosine = (1 - 2 * end) * side[cells] * alpha[row, cells]
    suspect = (cosine < 0.5) & ((fall > 1) | (fall > _FALL_PER_COSINE * cosine))
    end, row, cells = end[suspect], row[suspect], cells[suspect]
    return cells, _axis_points(len(alpha), end, row, radius[cells])


def downhill(state: LimitState, beta: Array, alpha: Array) -> tuple[Array, Array, Array]:
    """Choose starts by descending g over the sphere of radius |beta| + 1, from each axis along which g falls.

    This finds a mode that no single variable reaches, such as a second load that is a product of several.
    Returns the design situations, the starts, and the distance of the tangent plane at each start.
    """
    radius, side = np.abs(beta) + 1.0, np.copysign(1.0, beta)
    at_origin, g = _on_axes(state, radius)
    away = np.stack([side * alpha, -side * alpha]) < 0.8
    end, row, cells = np.nonzero((side * g < side * at_origin) & away)
    u, distance = _axis_points(len(alpha), end, row, radius[cells]), np.zeros(0)
    for _ in range(3):
        if not cells.size:
            break
        value, gradient = take(state, cells).value_and_gradient(u)
        with np.errstate(all="ignore"):
            norm = length(gradient)
            normal = -gradient / norm
            distance = side[cells] * (value / norm + dot(normal, u))
        apart = dot(normal, alpha[:, cells]) < 0.92
        cells, distance = cells[apart], distance[apart]
        u = (side * radius)[cells] * normal[:, apart]
    near = distance < radius[cells] + 3.0
    return cells[near], u[:, near], distance[near]


def on_sphere(state: LimitState, radius: Array) -> tuple[Array, Array]:
    """Evaluate g in fixed directions at `radius`. Return the directions, and g by design situation and direction."""
    count, size = len(state.variables), len(radius)
    rays = spread_starts(count, _RAYS)
    rays /= np.linalg.norm(rays, axis=0)
    u = (rays[:, None, :] * radius[:, None]).reshape(count, -1)
    return rays, take(state, np.repeat(np.arange(size), _RAYS)).value(u).reshape(size, _RAYS)
