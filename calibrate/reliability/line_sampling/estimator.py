"""Line sampling: beta of many cells at once, for any limit state.

Parallel lines run toward a cell's design points. A line that enters the failure domain at t holds the probability
Phi(-t), and pf is the weighted mean of that over the lines:

    pf = E[ Phi(-t(x)) phi(x) / q(x) ],   line origins x drawn from q in the plane perpendicular to the lines.

`directions` chooses the lines and q, `crossings` finds t, and `replicates` gives the mean and its error. A cell has
not converged if a mode or a crossing may be missed, if g is undefined nearby, or if the error stays too large.

References
----------
Koutsourelakis, Pradlwarter and Schuëller (2004). In full in docs/reference/theory.md.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from calibrate.distributions.base import log_phi
from calibrate.formulas import Array, Formula
from calibrate.reliability.batch import take
from calibrate.reliability.form.curvature import tail_mean
from calibrate.reliability.form.failure_modes import find_design_points, reach_of, with_ridges
from calibrate.reliability.form.first_order import search
from calibrate.reliability.limit_state import LimitState
from calibrate.reliability.line_sampling import replicates
from calibrate.reliability.line_sampling.crossings import Lines, crossings
from calibrate.reliability.line_sampling.directions import Bundles, bundles, lay_lines
from calibrate.reliability.line_sampling.quantile_splines import with_tables
from calibrate.reliability.line_sampling.replicates import REPLICATES
from calibrate.reliability.sampling.importance_sampling import Goal

AIM = 0.003  # the 95 % error in beta that is sought even if a larger one is allowed
# First lines per replicate and mode. With fewer, rare heavy lines between modes go unseen and the error is
# understated. benchmarks/accuracy.py checks these numbers, and _BIAS, by how often the error covers the truth.
_FIRST_LINES, _FIRST_OF_SEVERAL_MODES, _FIRST_OF_ROUGH_WORK = 16, 64, 8
_MOST_LINES = 1024  # per replicate and mode, for an error of AIM
_ROUGH = 0.01  # a larger aim is for curves and for checks, whose error is not reported
_CELLS_AT_ONCE, _LINES_AT_ONCE = 2048, 16_384  # limit the size of the arrays
_NEGLIGIBLE = 2e-4  # a mode with a smaller share of pf gets no lines
_MOST_DISAGREEMENT = 30.0  # a cell fails its diagnostics if pf differs from SORM's by this factor
_BIAS = 2e-4  # added to the error in beta, for the splines and the tolerance of the crossings


@dataclass(frozen=True)
class LineEstimates:
    """Line sampling's beta per design situation. Where `converged` is false it may be wrong, and needs a fallback."""

    beta: Array
    error: Array  # half the width of the 95 % interval on beta
    converged: Array


def line_sampling(state: LimitState, size: int, goal: Goal, aim: float = AIM) -> LineEstimates:
    """Estimate beta of `size` design situations by line sampling, to a 95 % error of min(`goal.accuracy`, `aim`)."""
    beta, error, passed = np.full(size, np.nan), np.full(size, np.nan), np.zeros(size, dtype=bool)
    aim = min(goal.accuracy, aim)
    if state.variables:
        for first in range(0, size, _CELLS_AT_ONCE):
            block = np.arange(first, min(first + _CELLS_AT_ONCE, size))
            part = with_tables(take(state, block), block.size)
            beta[block], error[block], passed[block] = _block(part, block.size, goal, aim)
    return LineEstimates(beta, error, passed & (error <= aim))


def _block(state: LimitState, size: int, goal: Goal, aim: float) -> tuple[Array, Array, Array]:
    """Run line sampling on `size` design situations. Returns beta, its error, and whether the diagnostics passed."""
    found = find_design_points(state, size, curved=True, thorough=True)
    modes, side = with_ridges(state, found), np.copysign(1.0, found.beta)
    expected = modes.log_total(size)
    modes = take(modes, modes.log_p - expected[modes.cell] > np.log(_NEGLIGIBLE))
    batches = list(bundles(state, modes, side)) if modes.cell.size else []
    # The errors of a cell's bundles add, and a small bundle may be rough.
    roots = [np.exp(0.5 * (batch.log_p - expected[batch.cell])) for batch in batches]
    all_roots = np.zeros(size)
    for batch, root in zip(batches, roots, strict=True):
        np.add.at(all_roots, batch.cell, root)
    totals = np.zeros((size, 3))
    with np.errstate(all="ignore"):
        for batch, root in zip(batches, roots, strict=True):
            rough_beta = -special.ndtri_exp(expected[batch.cell].clip(max=-0.1))
            allowed = (aim - min(_BIAS, aim / 2)) * tail_mean(rough_beta)
            own = _estimate(batch, goal, aim, allowed, 1 / (root * all_roots[batch.cell]))
            np.add.at(totals, batch.cell, own * root[:, None] ** 2)
        held, half_width, missed = totals.T
        beta = -special.ndtri_exp(expected + np.log(held))
        error = half_width / held / tail_mean(beta) + _BIAS
    passed = found.complete & (missed <= 2 * _NEGLIGIBLE * held) & ~_undefined_nearby(state, found.beta)
    passed &= (held > 1 / _MOST_DISAGREEMENT) & (held < _MOST_DISAGREEMENT)
    return np.where(held > 0, side * beta, np.nan), error, passed


def _estimate(batch: Bundles, goal: Goal, aim: float, allowed: Array, leeway: Array) -> Array:
    """Estimate each line bundle's probability, doubling its lines until the relative error <= `allowed` * `leeway`.

    Returns a row per bundle, in units of exp(log_p): the probability, its 95 % half-width, and the probability of
    missed crossings. `leeway` shrinks if a bundle proves larger than expected. Near the stopping threshold two
    successive estimates are blended, so that beta does not jump between sizes that need different numbers of lines.
    """
    size, modes = batch.share.shape
    dimensions = batch.spread.shape[-1]
    moments, grams = np.zeros((size, REPLICATES * len(replicates.terms(dimensions)))), np.zeros(1)
    found, weight, drawn = np.zeros((size, 3)), np.ones(size), 0
    most = min(_MOST_LINES * max(1.0, AIM / aim) ** 2, goal.max_samples / (4 * REPLICATES * modes))
    fewest = _FIRST_OF_ROUGH_WORK if aim > _ROUGH else _FIRST_OF_SEVERAL_MODES if modes > 1 else _FIRST_LINES
    while (going := np.flatnonzero(weight > 0)).size:
        count = min(max(drawn, fewest), _MOST_LINES)
        points = replicates.draw(goal.seed, dimensions, drawn, count)
        at_once = max(1, _LINES_AT_ONCE // (count * REPLICATES * modes))
        for first in range(0, going.size, at_once):
            own = going[first : first + at_once]
            held, missed = _sample(take(batch, own), points.normal, points.uniform)
            moments[own] += points.moments(held)
            found[own, 2] += (missed - found[own, 2]) * count / (drawn + count)
        drawn, grams = drawn + count, grams + points.gram()
        mean, half_width = replicates.mean_and_error(moments[going], grams)
        found[going, :2] += weight[going, None] * (np.stack([mean, half_width], axis=1) - found[going, :2])
        most_error = allowed[going] * np.abs(mean)
        most_error *= np.clip(leeway[going] / np.abs(mean), np.minimum(leeway[going], 1.0), leeway[going])
        excess = half_width / most_error
        hopeful = (drawn < most) & (excess * drawn / most < 2) & (found[going, 2] < most_error) & (mean > 0)
        weight[going] *= np.where(hopeful, np.clip((excess - 0.8) / 0.2, 0.0, 1.0), 0.0)
    return found


def _sample(batch: Bundles, noise: Array, probes: Array) -> tuple[Array, Array]:
    """Run one round of line sampling, with one line for each bundle of lines, failure mode and point of `noise`.

    Returns, in units of exp(log_p), the weighted probability for each point, and each bundle's probability of
    missed crossings, which the uniform numbers `probes` sample.
    """
    size, modes = batch.share.shape
    origins = batch.origins(noise)
    log_weight, boundary = batch.log_weight(origins, noise), batch.boundary(origins).ravel()
    lines = lay_lines(batch.state, batch.side, origins, batch.heading)

    # If q were perfect, all lines would hold the same. The guess takes log Phi(-t) as a parabola.
    middle = -special.ndtri_exp(batch.log_p)[:, None]
    psi = tail_mean(middle)
    rate = psi * (psi - middle)
    guess = middle + (np.sqrt(np.maximum(psi**2 + 2 * rate * log_weight, 0.0)) - psi) / rate
    t = crossings(lines, np.maximum(guess.ravel(), boundary), np.repeat(batch.slope, noise.shape[1]))
    t = np.maximum(t, boundary)
    log_weight = (log_weight - batch.log_p[:, None]).ravel()
    held = np.exp(special.log_ndtr(-t) + log_weight)
    reach = np.repeat(reach_of(middle), origins.shape[2])
    start, probes = np.maximum(boundary, -reach), np.tile(probes, size * modes)
    each = _missed_crossings(lines, t, start, reach, log_weight, probes)
    missed = (each.reshape(size, modes, -1).mean(axis=2) * batch.share).sum(axis=1)
    return (held.reshape(size, modes, -1) * batch.share[:, :, None]).sum(axis=1), missed


def _missed_crossings(
    lines: Lines, t: Array, start: Array, end: Array, log_weight: Array, probes: Array
) -> Array:
    """Estimate the probability lost by assuming that each line crosses g = 0 only at `t`, by one random test of g."""
    beyond, share = probes < 0.5, np.abs(2 * probes - 1)
    entry = np.maximum(np.minimum(t, end), start)
    base = np.maximum(entry, 1.0)
    deeper = np.sqrt(base**2 - 4 * np.log(share)) - base  # twice as deep as the probability lies
    point = np.where(beyond, entry + 0.02 + deeper, entry - 0.02 - share * (entry - start))
    margin = lines.margin(point)
    wrong = np.flatnonzero(((lines.is_rare(margin) != (point > t)) | np.isnan(margin)) & (point > start))
    log_before = log_phi(point[wrong]) + np.log((entry - start)[wrong])
    log_beyond = special.log_ndtr(-entry[wrong]) + np.log(2 * share[wrong])
    missed = np.zeros(len(t))
    missed[wrong] = 2 * np.exp(np.where(beyond[wrong], log_beyond, log_before) + log_weight[wrong])
    return missed


def _undefined_nearby(state: LimitState, beta: Array) -> Array:
    """Flag design situations where a root, power or log in g gets a negative argument at a distance that matters."""
    undefined, formula = np.zeros(len(beta), dtype=bool), state.function
    if not isinstance(formula, Formula) or not (risky := formula.must_be_positive(state.variables)):
        return undefined
    reach = reach_of(beta)
    for place in risky:
        argument = formula.part(place)
        is_safe = np.greater_equal(state.bounds(argument, reach)[0], 0)
        if (cells := np.flatnonzero(np.isfinite(beta) & ~is_safe)).size:
            part = take(state, cells)
            origin = np.zeros((len(state.variables), cells.size))
            distance, way = search(replace(part, function=argument), origin)
            undefined[cells] |= (distance < reach[cells]) & np.isnan(part.value((distance + 0.01) * way))
    return undefined
