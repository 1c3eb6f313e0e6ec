"""The directions of line sampling, and the density from which the lines' origins are drawn.

Failure modes in nearly the same direction share a bundle of parallel lines. Its origins are drawn from a density q with
a normal component for each mode, shaped by the mode's curvatures. Where a design situation has several bundles, planes
midway between them partition the space, so that no probability is counted twice.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from calibrate.formulas import Array, Value
from calibrate.reliability.batch import take
from calibrate.reliability.form.curvature import across, tail_mean
from calibrate.reliability.form.failure_modes import Modes
from calibrate.reliability.form.first_order import dot
from calibrate.reliability.limit_state import LimitState
from calibrate.reliability.line_sampling.crossings import Lines

_TOGETHER = 0.5  # the least cosine between a mode and the largest of its bundle
_WIDER = 1.2  # factor on negative curvatures in q, since they tend to grow away from the design point
_PRECISIONS = (0.17, 1.6)  # of q along any axis; a narrower q would give weights of infinite variance


@dataclass(frozen=True)
class Bundles:
    """Line sampling's direction and origin density for groups (bundles) of failure modes of similar direction.

    All bundles here have the same number of modes. Arrays are indexed by bundle, then by mode or boundary.
    """

    cell: Array
    state: LimitState
    side: Array
    heading: Array
    log_p: Array  # the probability that the modes are thought to hold
    boundary_slope: Array  # a line from x crosses a boundary at t = boundary_slope . x + boundary_start
    boundary_start: Array
    share: Array
    slope: Array  # of the margin, along the line through the design point
    centre: Array
    spread: Array  # turns standard normal noise into a line origin's offset from the centre
    squeeze: Array  # turns that offset back into noise
    log_height: Array  # of each component's density at its centre, over that of the standard normal one

    def origins(self, noise: Array) -> Array:
        """Map standard normal `noise` to line origins around each failure mode, by variable, bundle and line."""
        size, modes, count = self.centre.shape
        origins = np.empty((count, size, modes, noise.shape[1]))
        np.matmul(self.spread, noise, out=origins.transpose(1, 2, 0, 3))
        if modes > 1:
            origins += self.centre.transpose(2, 0, 1)[..., None]
        return origins.reshape(count, size, -1)

    def log_weight(self, origins: Array, noise: Array) -> Array:
        """Return the log importance weight, log(phi / q), of the line origins that were made from `noise`."""
        if self.share.shape[1] == 1 and len(origins) > 1:
            log_q = self.log_height - 0.5 * (noise * noise).sum(axis=0)
        else:
            log_q = np.full(origins.shape[1:], -np.inf)
            for mode in range(self.share.shape[1]):
                scaled = self.squeeze[:, mode] @ (origins.swapaxes(0, 1) - self.centre[:, mode, :, None])
                own = self.log_height[:, mode, None] - 0.5 * np.einsum("bvl,bvl->bl", scaled, scaled)
                log_q = np.logaddexp(log_q, own) if mode else own
        return np.asarray(-0.5 * np.einsum("vbl,vbl->bl", origins, origins) - log_q)

    def boundary(self, origins: Array) -> Array:
        """Return the distance t at which each line enters the part of u-space assigned to its bundle of lines."""
        starts = self.boundary_slope @ origins.swapaxes(0, 1) + self.boundary_start[:, :, None]
        return np.asarray(starts.max(axis=1, initial=-np.inf))


def lay_lines(state: LimitState, side: Value, origins: Array, heading: Array) -> Lines:
    """Build parallel sampling lines along each `heading` from `origins` (indexed by variable, heading and line)."""
    count, size, each = origins.shape
    origin = replace(state, mixing=take(state.mixing, (slice(None), None))).correlated(origins)
    headings = np.repeat(state.correlated(heading.T), each, axis=1)
    state, side = take((replace(state, mixing={}), side), np.repeat(np.arange(size), each))
    return Lines(state, side, tuple(origin.reshape(count, -1)), tuple(headings))


def bundles(state: LimitState, modes: Modes, side: Array) -> Iterator[Bundles]:
    """Give failure modes of similar direction one set of parallel lines; yield the sets in batches of equal shape."""
    modes = take(modes, np.lexsort((-modes.log_p, modes.cell)))
    leaders, bundle = np.unique(_leaders(modes), return_inverse=True)
    cell, distance = modes.cell[leaders], modes.distance[leaders]
    heading = np.zeros((len(leaders), len(state.variables)))
    pull = np.exp(0.25 * (modes.log_p - modes.log_p[leaders][bundle]))
    np.add.at(heading, bundle, pull[:, None] * modes.direction)
    heading /= np.sqrt(dot(heading.T, heading.T))[:, None]

    sizes = np.stack([np.bincount(bundle), np.bincount(cell)[cell]], axis=1)
    in_order = np.argsort(bundle, kind="stable")
    for members, siblings in np.unique(sizes, axis=0):
        chosen = (sizes == (members, siblings)).all(axis=1)
        own = np.flatnonzero(chosen)
        first = np.searchsorted(cell, cell[own])[:, None]
        others = first + (own[:, None] - first + np.arange(1, siblings)) % siblings
        apart = np.maximum(1 - (heading[others] * heading[own, None]).sum(axis=2), 1e-9)
        boundaries = heading[others] / apart[:, :, None], (distance[own, None] - distance[others]) / apart
        rows = in_order[chosen[bundle[in_order]]].reshape(-1, members)
        yield _shaped(take(state, cell[own]), take(modes, rows), side[cell[own]], heading[own], boundaries)


def _leaders(modes: Modes) -> Array:
    """Cluster failure modes by direction: return for each the index of the most probable mode in its cluster."""
    leaders = np.full(len(modes.cell), -1)
    while (free := np.flatnonzero(leaders < 0)).size:
        first = free[np.searchsorted(modes.cell[free], modes.cell[free])]
        joins = (free == first) | (dot(modes.direction[free].T, modes.direction[first].T) > _TOGETHER)
        leaders[free[joins]] = first[joins]
    return leaders


def _shaped(
    state: LimitState, modes: Modes, side: Array, heading: Array, boundaries: tuple[Array, Array]
) -> Bundles:
    log_p = special.logsumexp(modes.log_p, axis=1)
    share = special.softmax(0.5 * modes.log_p, axis=1)  # more even than the probabilities, as the lines are
    cosine = (modes.direction * heading[:, None]).sum(axis=2)
    aslant = modes.direction - cosine[:, :, None] * heading[:, None]
    psi = tail_mean(modes.distance)
    # Along its own direction a mode's probability is narrow, and that shows across lines that meet it aslant.
    thinning = psi * (psi - modes.distance)
    narrowing = thinning / (1 - thinning * (1 - cosine**2))
    plane = across(heading.T)[:, None]
    precision = psi[..., None, None] * (plane @ np.where(np.isfinite(modes.bent), modes.bent, 0.0) @ plane)
    precision += narrowing[..., None, None] * aslant[..., :, None] * aslant[..., None, :]
    values, axes = np.linalg.eigh(precision)
    scales = np.sqrt(np.clip(1 + np.where(values < 0, _WIDER * values, values), *_PRECISIONS))[..., None, :]

    through = lay_lines(state, side, (modes.distance[:, :, None] * aslant).transpose(2, 0, 1), heading)
    entry = (modes.distance * cosine).ravel()
    with np.errstate(all="ignore"):
        slope = (through.margin(entry + 0.05) - through.margin(entry - 0.05)) / 0.1
    return Bundles(
        cell=modes.cell[:, 0],
        state=state,
        side=side,
        heading=heading,
        log_p=np.minimum(log_p, -0.1),
        boundary_slope=boundaries[0],
        boundary_start=boundaries[1],
        share=share,
        slope=slope.reshape(share.shape),
        centre=psi[:, :, None] * aslant,
        spread=plane @ (axes / scales) @ axes.swapaxes(-1, -2) @ _by_curvature(plane, values, axes),
        squeeze=(axes * scales) @ axes.swapaxes(-1, -2),
        log_height=np.log(share) + np.log(scales[..., 0, :]).sum(axis=-1),
    )


def _by_curvature(plane: Array, values: Array, axes: Array) -> Array:
    """Return a basis perpendicular to the lines, most curved direction first, where Sobol points are most uniform.

    The principal `axes` themselves flip and swap as a member's size changes, which would make beta jump.
    """
    count = plane.shape[-1]
    stress = (np.minimum(np.abs(values), 3.0) + 0.01)[..., None, :] ** 3
    mixed = np.linalg.qr(np.random.default_rng(2).standard_normal((count, count)))[0][:, : max(count - 1, 1)]
    basis, triangle = np.linalg.qr(plane @ (axes * stress) @ axes.swapaxes(-1, -2) @ mixed)
    return np.asarray(basis * np.copysign(1.0, np.diagonal(triangle, axis1=-2, axis2=-1))[..., None, :])
