"""The joint design point and the probability of an intersection of limit states (a parallel system).

Each surface is replaced by its tangent plane, normal . u >= offset. The nearest point inside the planes is the
next iterate, as in FORM. Arrays of planes are indexed by design situation, surface and variable.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache

import numpy as np
from scipy import special

from calibrate.formulas import Array
from calibrate.formulas.branches import RegionConstraint
from calibrate.reliability.batch import take
from calibrate.reliability.form.first_order import dot, length
from calibrate.reliability.limit_state import LimitState

_FAR = 1e3  # the offset of a surface that is nowhere near
_STEPS = 60  # the most iterations of one search
_NODES = 64  # of the lattice rule for the multinormal probability


def tangent_planes(state: LimitState, surfaces: Sequence[RegionConstraint], u: Array) -> tuple[Array, Array]:
    """Linearise each surface at `u`, and return the unit normals and offsets. The offset is NaN if undefined."""
    normals, offsets = np.empty((u.shape[1], len(surfaces), len(u))), np.empty((u.shape[1], len(surfaces)))
    for place, surface in enumerate(surfaces):
        value, gradient = replace(state, function=surface.formula).value_and_gradient(u)
        with np.errstate(all="ignore"):
            norm = length(gradient)
            normal = -gradient / norm
            offset = np.clip(value / norm + dot(normal, u), -_FAR, _FAR)
        inside = value < 0 if surface.strict else value <= 0
        offsets[:, place] = np.where(norm == 0, np.where(inside, -_FAR, _FAR), offset)
        normals[:, place] = np.where(np.isfinite(normal), normal, 0.0).T
    return normals, offsets


def multipliers(normals: Array, offsets: Array) -> Array:
    """Solve for the Lagrange multipliers of the nearest point inside all planes, by Murty's pivoting method.

    That point is the sum of the normals times the multipliers, which are huge if the half-spaces do not intersect.
    """
    unit = np.eye(offsets.shape[1])
    gram = normals @ normals.transpose(0, 2, 1) + 1e-10 * unit
    weights, touches = np.zeros(offsets.shape), np.zeros(offsets.shape, dtype=bool)
    for _ in range(10 * len(unit)):
        slack = (gram @ weights[:, :, None])[:, :, 0] - offsets
        wrong = np.where(touches, weights < 0, slack < -1e-7)
        if not (cells := np.flatnonzero(wrong.any(axis=1))).size:
            break
        touches[cells, wrong[cells].argmax(axis=1)] ^= True
        own = touches[cells]
        system = np.where(own[:, :, None] & own[:, None, :], gram[cells], unit)
        weights[cells] = np.linalg.solve(system, np.where(own, offsets[cells], 0.0)[:, :, None])[:, :, 0]
    return weights


def nearest_point(
    state: LimitState, surfaces: Sequence[RegionConstraint], start: Array, reach: Array
) -> Array:
    """Find the joint design point of the surfaces; inf if it lies beyond `reach`, and NaN if the search fails."""
    found = np.full(start.shape, np.nan)
    cells = np.arange(start.shape[1])
    u, last, damping = start, np.zeros(start.shape), np.ones(len(cells))
    times_beyond = np.zeros(len(cells), dtype=int)
    for _ in range(_STEPS):
        normals, offsets = tangent_planes(take(state, cells), surfaces, u)
        undefined = np.isnan(offsets).any(axis=1)
        offsets = np.nan_to_num(offsets, nan=-_FAR)  # an undefined surface is ignored for this step
        weights = multipliers(normals, offsets)
        target = (weights[:, None, :] @ normals)[:, 0].T
        step = target - u
        moved = np.sqrt(dot(step, step))
        beyond = (weights * offsets).sum(axis=1) > reach[cells] ** 2
        times_beyond = np.where(beyond, times_beyond + 1, 0)
        arrived = (moved < 5e-4) & ~beyond & ~undefined
        found[:, cells[arrived]] = target[:, arrived]
        found[:, cells[times_beyond == 5]] = np.inf
        going = ~arrived & (times_beyond < 5)
        if not going.any():
            break
        swings = dot(step, last) < -0.5 * dot(last, last)
        damping = np.where(swings, 0.6 * damping, np.minimum(1.0, 1.2 * damping))
        u = u + step * damping * (2.0 / np.maximum(moved, 2.0))
        cells, damping, times_beyond = cells[going], damping[going], times_beyond[going]
        u, last = u[:, going], step[:, going]
    return found


@cache
def _nodes(surfaces: int) -> Array:
    """Return the logs of the points of a rank-1 lattice rule on the unit cube, with a row for each surface."""
    generators = np.resize([1, 19, 27, 11, 23, 5, 15, 29], surfaces)
    return np.asarray(np.log((np.outer(generators, np.arange(_NODES)) % _NODES + 0.5) / _NODES))


def log_probability(normals: Array, offsets: Array) -> Array:
    """Compute the log of the multinormal probability inside all planes, by Genz's sequential conditioning."""
    order = np.argsort(-offsets, axis=1, kind="stable")
    normals = np.take_along_axis(normals, order[:, :, None], 1)
    offsets = np.take_along_axis(offsets, order, 1)
    total: Array = special.log_ndtr(-offsets[:, 0])
    count = offsets.shape[1]
    if count == 1:
        return total
    factor = np.linalg.cholesky(normals @ normals.transpose(0, 2, 1) + 1e-8 * np.eye(count))
    chance, given = total[:, None], np.zeros((len(offsets), _NODES))
    drawn = np.zeros((len(offsets), count, _NODES))
    for surface in range(1, count):
        drawn[:, surface - 1] = -special.ndtri_exp(chance + _nodes(count)[surface - 1])
        reached = (factor[:, surface, None, :surface] @ drawn[:, :surface])[:, 0]
        gap = (offsets[:, surface, None] - reached) / factor[:, surface, surface, None]
        chance = special.log_ndtr(-np.minimum(gap, _FAR))
        given += chance
    top = given.max(axis=1)
    return np.asarray(total + top + np.log(np.exp(given - top[:, None]).mean(axis=1)))
