"""Design points of a limit-state formula that has branches (`min`, `max`, `abs`, `where`).

The branches split the rare set (the failure domain, or the safe one if the origin fails) into regions that are
bounded by smooth surfaces. Each region has its own design point.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from calibrate.formulas import Array, Formula
from calibrate.formulas.branches import RegionConstraint, regions
from calibrate.reliability.batch import take
from calibrate.reliability.form.first_order import dot, search
from calibrate.reliability.form.joint_design_points import nearest_point, tangent_planes
from calibrate.reliability.form.starting_points import spread_starts
from calibrate.reliability.limit_state import LimitState

_CLEAR = 3.0  # a surface this far from a design point, in u, does not affect that point's probability


@dataclass(frozen=True)
class RegionPoints:
    """A smooth region of a branching limit state, with its design point `u` in each design situation in `cells`."""

    boundaries: tuple[RegionConstraint, ...]
    cells: Array
    u: Array

    def where(self, chosen: Array) -> RegionPoints:
        return RegionPoints(self.boundaries, self.cells[chosen], self.u[:, chosen])


def region_points(
    state: LimitState, known: Array, side: Array, reach: Array
) -> tuple[list[RegionPoints], Array]:
    """Find the design point of each smooth region of a branching limit state, within `reach` of the origin.

    Also returns a mask of the design situations in which no region was missed. `known` is FORM's design point from the
    origin, or NaN; `side` is the sign of beta, or 0 to skip a design situation. Where `known` is the only design point,
    plain FORM suffices, and the design situation is left out of the returned regions.
    """
    size, is_known = len(reach), np.isfinite(known[0])
    candidates, complete = _candidates(state, known, side, reach)
    counts = np.zeros(size, dtype=int)
    for region in candidates:
        counts[region.cells] += 1
    nudge = 1e-4 * spread_starts(len(known), 2)[:, :1]  # off the axes, on which a surface may have no slope
    found = []
    for region in candidates:
        alone = np.flatnonzero(((counts == 1) & is_known)[region.cells])
        is_plain = np.zeros(len(region.cells), dtype=bool)
        if alone.size:
            is_plain[alone] = _is_plain(state, region.where(alone), known)
        region = region.where(~is_plain)
        if not region.cells.size:
            continue
        u = nearest_point(take(state, region.cells), region.boundaries, region.u + nudge, reach[region.cells])
        complete[region.cells[np.isnan(u[0])]] = False
        if (region := replace(region, u=u).where(np.isfinite(u[0]))).cells.size:
            found += [region, *_mirror_points(take(state, region.cells), region, reach[region.cells])]
    return found, complete


def _candidates(
    state: LimitState, known: Array, side: Array, reach: Array
) -> tuple[list[RegionPoints], Array]:
    """List the smooth regions that may lie within `reach` of the origin, each with a start for its design-point search.

    Also returns a mask of the design situations for which the list is complete.
    """
    assert isinstance(state.function, Formula)
    candidates, complete = [], np.ones(len(reach), dtype=bool)
    for sign in (1, -1):
        if not (cells := np.flatnonzero(side == sign)).size:
            continue
        span = partial(take(state, cells).span, reach=reach[cells])
        found, few = regions(state.function, state.variables, span, cells.size, below=sign > 0)
        surfaces = np.zeros(cells.size, dtype=int)
        for region in found:
            surfaces[region.cells] += len(region.boundaries)
        is_unsolved = np.isnan(known[0, cells])
        complete[cells] = few & ((surfaces > 0) | is_unsolved)
        needed = few & ((surfaces > 1) | is_unsolved)  # one surface in all is a smooth limit state
        for region in found:
            own = cells[region.cells[needed[region.cells]]]
            if region.boundaries and own.size:
                first = replace(take(state, own), function=region.boundaries[0].formula)
                beta, alpha = search(first, np.nan_to_num(known[:, own]))
                u = np.nan_to_num(np.maximum(beta, 0.0) * alpha)
                candidates.append(RegionPoints(region.boundaries, own, u).where(~(beta > reach[own])))
    return candidates, complete


def _is_plain(state: LimitState, region: RegionPoints, known: Array) -> Array:
    """Mark the design situations whose design point in `region` is FORM's (`known`) and far from other boundaries."""
    normals, offsets = tangent_planes(take(state, region.cells), region.boundaries[1:], region.u)
    gaps = (normals * region.u.T[:, None]).sum(axis=2) - offsets
    apart = region.u - known[:, region.cells]
    return np.asarray((gaps > _CLEAR).all(axis=1) & (dot(apart, apart) < 1e-4))


def _mirror_points(state: LimitState, region: RegionPoints, reach: Array) -> Iterator[RegionPoints]:
    """Yield the second design point of a region that has two opposite parts, as x**2 > 4 has at x = 2 and x = -2."""
    for surface in region.boundaries:
        normal = tangent_planes(state, [surface], region.u)[0][:, 0].T
        depth = dot(normal, region.u)
        mirrored = region.u - 2 * depth * normal
        opposite = tangent_planes(state, [surface], mirrored)[0][:, 0].T
        if (cells := np.flatnonzero((depth > 0.1) & (dot(opposite, normal) < -0.5))).size:
            twin = nearest_point(take(state, cells), region.boundaries, mirrored[:, cells], reach[cells])
            found = np.isfinite(twin[0]) & (dot(np.nan_to_num(twin, posinf=0.0), normal[:, cells]) < 0)
            if found.any():
                yield RegionPoints(region.boundaries, region.cells[cells], twin).where(found)
