"""Multi-start design-point search: each design situation's failure modes, with the probability of each.

FORM from the origin finds one design point. Others come from the branches of the formula, and from other starts.
The "rare set" is the failure domain, or the safe domain if the origin fails; the modes are those of that set.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np
from scipy import special

from calibrate.formulas import Array, Value
from calibrate.reliability.batch import join, take
from calibrate.reliability.form import joint_design_points, starting_points
from calibrate.reliability.form.branch_regions import RegionPoints, region_points
from calibrate.reliability.form.curvature import across, curvature_matrix, second_order_distance
from calibrate.reliability.form.first_order import MAX_EVALUATIONS, dot, length, search
from calibrate.reliability.limit_state import LimitState
from calibrate.reliability.status import Status

FARTHEST = 37.0  # beyond this a probability is below the smallest float
_SPACING = 2.2  # the least distance in normal space from an extra sampling centre to any other centre
SAME = 0.98  # two design points count as one if the cosine between them exceeds this


@dataclass(frozen=True)
class Modes:
    """Failure modes, one per design point. Those of one design situation are disjoint, so their probabilities add."""

    cell: Array
    distance: Array
    direction: Array  # from the origin toward the rare set
    log_p: Array
    bent: Array  # the matrix of curvatures if it was asked for, and else empty
    is_joint: Array  # whether it is a joint design point, on several surfaces
    too_sharp: Array  # for the correction by curvature, which `log_p` then lacks

    def log_total(self, size: int) -> Array:
        """Return the log of each design situation's total probability over its failure modes; -inf if it has none."""
        total = np.full(size, -np.inf)
        np.logaddexp.at(total, self.cell, self.log_p)
        return total


@dataclass(frozen=True)
class DesignPointSearch:
    """Each design situation's nearest design point, and its failure `modes` if it has a kink or several such points."""

    beta: Array
    alpha: Array
    status: Array
    modes: Modes
    complete: Array  # false where a branch could not be followed, or a mode is likely to be missing
    ridges: _Candidates  # points of the surface, away from the nearest, that a thorough search passed

    def overall(self) -> Array:
        """Return each design situation's beta from the summed pf of its failure `modes`; FORM's if it has none."""
        beta, listed = self.beta.copy(), np.unique(self.modes.cell)
        log_total = np.minimum(self.modes.log_total(len(beta))[listed], -1e-9)
        beta[listed] = -np.copysign(1.0, beta[listed]) * special.ndtri_exp(log_total)
        return beta


def reach_of(beta: Array, share: float = 1e-4) -> Array:
    """Return the distance from the origin beyond which a design point adds less than `share` of Phi(-|beta|)."""
    return np.where(np.isnan(beta), FARTHEST, np.sqrt(beta**2 - 2 * np.log(share)))


def find_design_points(
    state: LimitState, size: int, *, curved: bool = False, thorough: bool = False, more: Array | None = None
) -> DesignPointSearch:
    """Find the design points of `size` design situations, by FORM from several starts and on each formula branch.

    `curved` gives the modes SORM's probabilities. `thorough` starts from every axis along which g falls, not only
    from those where it falls unexpectedly fast. `more` holds extra starts as columns, if there is one design situation.
    """
    count = len(state.variables)
    status, complete = np.zeros(size, dtype=np.int8), np.ones(size, dtype=bool)
    beta, alpha = np.full(size, np.nan), np.full((count, size), np.nan)
    modes, ridges = _no_modes(count, curved), _no_points(count)
    if not count:
        return DesignPointSearch(beta, alpha, state.certainty(size), modes, complete, ridges)
    # A search that heads for a kink never ends, and the regions will find that point.
    beta, alpha = search(state, np.zeros((count, size)), 25 if state.has_branches else MAX_EVALUATIONS)
    if (unsolved := np.flatnonzero(np.isnan(beta))).size:
        status[unsolved] = take(state, unsolved).certainty(unsolved.size)
    others = [_no_points(count)]
    if state.has_branches:
        side = np.where(status <= Status.NOT_CONVERGED, state.side(size), 0.0)
        modes, complete = _of_branches(state, beta, alpha, side, curved)
        sign = side[modes.cell]
        points = _Candidates(modes.cell, sign * modes.distance, sign[:, None] * modes.direction)
        others.append(_keep_nearest(beta, alpha, points))
    if (unsolved := np.flatnonzero(np.isnan(beta) & (status == Status.NOT_CONVERGED))).size:
        cells, start = starting_points.fallback_starts(take(state, unsolved), unsolved.size)
        others += _search_from(state, unsolved[cells], start, beta, alpha)
    if more is not None:
        others += _search_from(state, np.zeros(more.shape[1], dtype=np.intp), more, beta, alpha)
    if thorough:
        found, ridges = _search_widely(state, beta, alpha)
        others += found
    else:
        others += _search_from(state, *starting_points.suspect_axes(state, beta, alpha), beta, alpha)
    if thorough and state.is_opaque:
        found, explained = _search_by_signs(state, _joined(others), beta, alpha)
        others, complete = others + found, explained
    status[np.isfinite(beta)] = Status.OK
    modes = take(modes, modes.distance < reach_of(beta[modes.cell]) + 1)
    modes = _with_others(state, modes, _joined(others), beta, alpha, curved)
    return DesignPointSearch(beta, alpha, status, modes, complete, ridges)


def all_modes(state: LimitState, found: DesignPointSearch) -> Modes:
    """Return `found.modes`, plus one mode with SORM's probability for each solved design situation that has none."""
    plain = np.setdiff1d(np.flatnonzero(found.status == Status.OK), found.modes.cell)
    if not plain.size:
        return found.modes
    return _joined([found.modes, smooth_modes(state, plain, found.beta[plain], found.alpha[:, plain], True)])


def with_ridges(state: LimitState, found: DesignPointSearch) -> Modes:
    """Return `all_modes`, plus sampling centres where the surface carries much probability but has no design point.

    A second heavy-tailed load causes such a ridge. The added rows overlap the true modes, and only guide sampling.
    """
    modes, ridges = all_modes(state, found), found.ridges
    ridges = take(ridges, np.abs(ridges.beta) < reach_of(found.beta[ridges.cell], 1e-3))
    if ridges.cell.size:  # these points lie on tangent planes, and may be far from the rare set
        side = np.copysign(1.0, ridges.beta)
        beyond = take(state, ridges.cell).value((ridges.beta + 0.25 * side) * ridges.alpha.T)
        ridges = take(ridges, side * beyond < 0)
    while ridges.cell.size:
        rows = _nearest_rows(ridges)
        new = take(ridges, rows)
        ridges = take(ridges, np.delete(np.arange(len(ridges.cell)), rows))
        radius = np.maximum(np.abs(new.beta), _SPACING)
        new = take(new, ~_repeats(new, modes, len(found.beta), 1 - 0.5 * (_SPACING / radius) ** 2))
        distance, flags = np.abs(new.beta), np.zeros(len(new.cell), dtype=bool)
        direction = np.copysign(1.0, new.beta)[:, None] * new.alpha
        flat = np.zeros((len(new.cell), *modes.bent.shape[1:]))
        centres = Modes(new.cell, distance, direction, special.log_ndtr(-distance), flat, flags, flags)
        modes = _joined([modes, centres])
    return modes


def smooth_modes(state: LimitState, cells: Array, beta: Array, alpha: Array, curved: bool) -> Modes:
    """Tabulate smooth design points as failure modes, each with its probability by SORM if `curved`, else by FORM."""
    side, distance = np.copysign(1.0, beta), np.abs(beta)
    bent, offset = np.zeros((len(cells), 0, 0)), distance
    if curved:
        bent = side[:, None, None] * curvature_matrix(take(state, cells), beta * alpha)
        offset = second_order_distance(distance, bent)
    too_sharp = np.isnan(offset)
    log_p = special.log_ndtr(-np.where(too_sharp, distance, offset))
    return Modes(cells, distance, (side * alpha).T, log_p, bent, np.zeros(len(cells), dtype=bool), too_sharp)


@dataclass(frozen=True)
class _Candidates:
    """Candidate design points, one per row; a design situation may have several."""

    cell: Array
    beta: Array
    alpha: Array


def _no_points(count: int) -> _Candidates:
    return _Candidates(np.zeros(0, dtype=np.intp), np.zeros(0), np.zeros((0, count)))


def _no_modes(count: int, curved: bool) -> Modes:
    none, flags = _no_points(count), np.zeros(0, dtype=bool)
    bent = np.zeros((0, count, count) if curved else (0, 0, 0))
    return Modes(none.cell, none.beta, none.alpha, none.beta, bent, flags, flags)


_Table = TypeVar("_Table", Modes, _Candidates)


def _joined(tables: Sequence[_Table]) -> _Table:
    return join(tables, [len(table.cell) for table in tables])


def _nearest_rows(points: _Candidates) -> Array:
    order = np.argsort(np.abs(points.beta).round(6), kind="stable")
    return order[np.unique(points.cell[order], return_index=True)[1]]


def _keep_nearest(beta: Array, alpha: Array, points: _Candidates) -> _Candidates:
    """Overwrite `beta` and `alpha` in place where one of `points` is nearer the origin; return the points replaced."""
    best = take(points, _nearest_rows(points))
    best = take(best, ~(np.abs(best.beta) > np.abs(beta[best.cell]) - 1e-6))
    displaced = _Candidates(best.cell, beta[best.cell], alpha[:, best.cell].T)
    beta[best.cell], alpha[:, best.cell] = best.beta, best.alpha.T
    return take(displaced, np.isfinite(displaced.beta))


def _search_from(
    state: LimitState, cells: Array, start: Array, beta: Array, alpha: Array
) -> list[_Candidates]:
    if not cells.size:
        return []
    part = take(state, cells)
    new_beta, new_alpha = search(part, start)
    # A stationary point on the far side of a region has the wrong sign.
    valid = np.isfinite(new_beta) & ~(new_beta * part.value(np.zeros_like(start)) < 0)
    points = take(_Candidates(cells, new_beta, new_alpha.T), valid)
    return [_keep_nearest(beta, alpha, points), points]


def _search_widely(state: LimitState, beta: Array, alpha: Array) -> tuple[list[_Candidates], _Candidates]:
    """Run FORM from every axis along which g falls, and repeat once wherever that finds a nearer design point.

    Returns the design points, and the nearest points of the tangent planes at the starts (the ridge points).
    """
    found, ridges, cells = [], [_no_points(len(alpha))], np.arange(len(beta))
    for _ in range(2):
        before = beta.copy()
        own, start, distance = starting_points.downhill(take(state, cells), beta[cells], alpha[:, cells])
        side = np.copysign(1.0, beta[cells[own]])
        ridges.append(_Candidates(cells[own], side * np.abs(distance), (side * start / length(start)).T))
        found += _search_from(state, cells[own], start, beta, alpha)
        if not (cells := np.flatnonzero(np.abs(beta) < np.abs(before))).size:
            break
    return found, _joined(ridges)


def _search_by_signs(
    state: LimitState, known: _Candidates, beta: Array, alpha: Array
) -> tuple[list[_Candidates], Array]:
    """Look for further design points of a black-box g, by running FORM from failing points on a sphere in u-space.

    Safe points are used if the origin fails. Also returns a mask of the design situations in which every such point
    lies in the direction of a design point, and no nearer the origin than the nearest one.
    """
    size, side, radius = len(beta), np.copysign(1.0, beta), reach_of(beta)
    rays, g = starting_points.on_sphere(state, radius)
    rare = (side[:, None] * g < 0) & np.isfinite(beta)[:, None]

    def cosines(points: _Candidates) -> Array:
        """Return, by design situation and search direction, the cosine of the angle to the closest design point."""
        points = _joined([_Candidates(np.arange(size), beta, alpha.T), points])
        closest = np.full(g.shape, -1.0)
        np.fmax.at(closest, points.cell, side[points.cell, None] * (points.alpha[:, None] @ rays)[:, 0])
        return closest

    cells, ray = np.nonzero(rare & (cosines(known) < 0.7))
    found = _search_from(state, cells, rays[:, ray] * radius[cells], beta, alpha)
    explained: Array = np.asarray(~np.isnan(g).any(axis=1))
    if cells.size:
        far_off = np.minimum(np.abs(beta) / radius - 0.3, 0.3)  # a plane reaches the cosine beta / radius
        explained &= ~(rare & (cosines(_joined([known, *found])) < far_off[:, None])).any(axis=1)
    cells, ray = np.nonzero(rare)
    if cells.size:
        nearer = take(state, cells).value(rays[:, ray] * np.maximum(np.abs(beta[cells]) - 0.05, 0.0))
        explained[cells[side[cells] * nearer < 0]] = False
    return found, explained


def _repeats(points: _Candidates, known: Modes, size: int, within: Value = SAME) -> Array:
    """Flag the design points that duplicate a `known` failure mode: the cosine between them exceeds `within`."""
    row = np.full(size, -1)
    row[points.cell] = np.arange(len(points.cell))
    known = take(known, row[known.cell] >= 0)
    rows = row[known.cell]
    cosine = np.copysign(1.0, points.beta[rows]) * dot(known.direction.T, points.alpha[rows].T)
    return np.isin(np.arange(len(points.cell)), rows[cosine > take(within, rows)])


def _with_others(
    state: LimitState, modes: Modes, others: _Candidates, beta: Array, alpha: Array, curved: bool
) -> Modes:
    """Add the new design points in `others` to `modes`, without the probability that the nearest mode counts too."""
    apart = dot(others.alpha.T, alpha[:, others.cell]) < SAME
    others = take(others, apart & (np.abs(others.beta) < reach_of(beta[others.cell])))
    cells = np.union1d(others.cell, modes.cell)
    others = _joined([_Candidates(cells, beta[cells], alpha[:, cells].T), others])
    while others.cell.size:
        rows = _nearest_rows(others)
        new = take(others, rows[~_repeats(take(others, rows), modes, len(beta))])
        others = take(others, np.delete(np.arange(len(others.cell)), rows))
        if not new.cell.size:
            continue
        found = smooth_modes(state, new.cell, new.beta, new.alpha.T, curved)
        # What lies beyond the nearest design point as well is counted there.
        first = np.copysign(1.0, new.beta)[:, None] * alpha[:, new.cell].T
        normals = np.stack([found.direction, -first], axis=1)
        offsets = np.stack([found.distance, -np.abs(beta[new.cell])], axis=1)
        own = joint_design_points.log_probability(normals, offsets) - special.log_ndtr(-found.distance)
        own[dot(found.direction.T, first.T) > SAME] = 0.0
        modes = _joined([modes, replace(found, log_p=found.log_p + own)])
    return modes


def _of_branches(
    state: LimitState, beta: Array, alpha: Array, side: Array, curved: bool
) -> tuple[Modes, Array]:
    """Find the failure mode of each smooth region of a formula with branches (`min`, `max`, `abs`, `where`).

    Also returns a mask of the design situations in which no failure mode was missed.
    """
    reach = reach_of(beta) if curved else reach_of(beta, 0.01)  # the first order is no better than that
    found, complete = region_points(state, beta * alpha, side, reach)
    tables = [_mode_of_region(take(state, region.cells), region, curved) for region in found]
    modes = _joined([_no_modes(len(alpha), curved), *tables])
    # Modes were sought only as far out as they matter beside the first, which may itself hold little.
    listed = np.unique(modes.cell)
    complete[listed] &= ~(modes.log_total(len(beta))[listed] < special.log_ndtr(-np.abs(beta[listed])) - 3)
    return modes, complete


def _mode_of_region(state: LimitState, region: RegionPoints, curved: bool) -> Modes:
    surfaces, cells, u = region.boundaries, region.cells, region.u
    normals, offsets = joint_design_points.tangent_planes(state, surfaces, u)
    offsets = np.nan_to_num(offsets)
    weights = joint_design_points.multipliers(normals, offsets)
    distance = np.sqrt(dot(u, u))
    direction = np.where(distance > 1e-9, u / np.maximum(distance, 1e-9), normals[:, 0].T)
    bent, too_sharp = np.zeros((len(cells), 0, 0)), np.zeros(len(cells), dtype=bool)
    if curved:
        bent = np.zeros((len(cells), len(u), len(u)))
        for place, surface in enumerate(surfaces):
            # Each surface moves by as much as its curvature would move it if it stood alone.
            own = curvature_matrix(replace(state, function=surface.formula), u)
            own = np.nan_to_num(own, posinf=0.0, neginf=0.0)
            depth = np.maximum(dot(normals[:, place].T, u), 0.0)
            shift = second_order_distance(depth, own) - depth
            too_sharp |= np.isnan(shift) & (weights[:, place] > 0)
            offsets[:, place] += np.nan_to_num(shift)
            bent += (weights[:, place] / np.maximum(distance, 1e-9))[:, None, None] * own
            # The crease where surfaces meet confines the probability as a sharp bend would.
            pull = weights[:, place, None] * normals[:, place]
            bent += pull[:, :, None] * pull[:, None, :] / np.maximum(distance, 1.0)[:, None, None]
        bent = across(direction) @ bent @ across(direction)
    log_p = joint_design_points.log_probability(normals, offsets)
    return Modes(cells, distance, direction.T, log_p, bent, (weights > 1e-6).sum(axis=1) > 1, too_sharp)
