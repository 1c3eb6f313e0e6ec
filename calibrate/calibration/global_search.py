"""Global optimisation of partial factors: `scipy.optimize.differential_evolution`, refined by SciPy's SLSQP.

The maximum over load combinations gives the objective plateaus and kinks, on which a local method alone stalls.
The seed is fixed, and the code's present factors are tried only last, so that the result does not depend on them.
"""

from __future__ import annotations

import math
import warnings
from dataclasses import dataclass, field, replace
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import optimize

from calibrate.calibration.free_factors import FactorSpace, varying
from calibrate.calibration.objectives import Objective
from calibrate.calibration.thresholds import distinct_values
from calibrate.formulas import Array
from calibrate.progress import report, tracked
from calibrate.studies.sizing import TrialSizes
from calibrate.studies.solving import Curves

INFEASIBLE = 1e3  # scores from here up break the floor, and from its square up a constraint
_BATCH = 40_000  # trials times cells
_LARGE_BATCH = 2_000_000
_WATCHED = 300  # the cells nearest the floor, or furthest from the target, that become SLSQP's constraints
_SLACK = 1e-7
_LEVELS = 24  # of a threshold, at which the other factors are refitted: so many of the best, and as many evenly spread
_JOINT_LEVELS = 700  # random sets of the levels of several thresholds


class SearchPoints(NamedTuple):
    places: Array
    weight: Array
    sizing: TrialSizes


@dataclass(frozen=True)
class Landscape:
    """The calibration objective as a function of the free factors, with beta interpolated from the member size z."""

    space: FactorSpace
    sizing: TrialSizes
    curves: Curves
    objective: Objective
    correction: Array  # beta by the study's method minus the interpolated beta, at the last optimum
    sample: SearchPoints | None = None  # the design situations for the global search, if they are many
    levels: dict[int, Array] = field(default_factory=dict)  # the result of `threshold_levels`

    def on_sample(self) -> Landscape:
        """Return a cheaper objective for the global search, over a sample of the design situations if one is set."""
        if self.sample is None:
            return self
        places = self.sample.places
        weight = self.sample.weight * (self.objective.weight[places] > 0)
        if not weight.any():
            return self
        objective = replace(self.objective.take(places), weight=weight / weight.sum())
        curves, correction = self.curves.take(places), self.correction[places]
        return Landscape(self.space, self.sample.sizing, curves, objective, correction, levels=self.levels)

    def batches(self, points: Array, most: int = _BATCH) -> list[Array]:
        """Split `points` into batches of about `most` (points x design situations) values, to limit memory."""
        return np.array_split(points, min(len(points), len(points) * len(self.correction) // most + 1))

    def predict(self, points: Array) -> tuple[Array, Array]:
        z = self.sizing(self.space.factors(points))
        return z, self.curves(z) + self.correction

    def counted_sizes(self, points: Array) -> Array:
        """Return the member size z for each set of factors (row) and design situation of non-zero weight (column)."""
        counted = self.objective.weight > 0
        batches = self.batches(points, _LARGE_BATCH)
        return np.vstack([self.sizing(self.space.factors(batch))[:, counted] for batch in batches])

    def score(self, points: Array) -> Array:
        """Score trial factors, lowest best: by constraint violation, then shortfall of minimum beta, then objective."""
        with np.errstate(all="ignore"):
            return np.concatenate([self._score(batch) for batch in self.batches(points)])

    def _score(self, points: Array) -> Array:
        z, beta = self.predict(points)
        score = self._penalised(self.objective(z, beta) + self.objective.tie_break(beta), beta)
        broken = -self.space.slack(points).min(axis=1, initial=0.0)
        score = np.where(broken > _SLACK, INFEASIBLE**2 + np.arcsinh(broken), score)
        return np.where(np.isnan(score + broken + z.sum(axis=1)), INFEASIBLE**3, score)

    def _penalised(self, objective: Array, beta: Array) -> Array:
        """Turn objective values into scores, which exceed INFEASIBLE where a `beta` is below the required minimum."""
        score, short = np.arcsinh(objective), -self.objective.headroom(beta).min(axis=1, initial=0.0)
        return np.where(short > _SLACK, INFEASIBLE + np.arcsinh(short) + 1e-6 * score, score)

    def least_score(self, low: Array, high: Array) -> Array:
        """Return a lower bound on `score` over each box of factors from `low` to `high`, for branch and bound."""
        with np.errstate(all="ignore"):
            spans, may_hold = self.space.over_boxes(low, high)
            z = self.sizing.between(spans)
            beta = np.sort(self.curves(np.minimum(z, 1e300)) + self.correction, axis=0)
            score = self._penalised(self.objective.least(z, beta), beta[1])
        return np.where(may_hold, np.nan_to_num(score), INFEASIBLE**3)

    def value_and_slack(self, points: Array) -> Array:
        """Return two rows: the objective at each of `points`, and its least margin to a constraint or minimum beta."""
        found = []
        with np.errstate(all="ignore"):
            for batch in self.batches(points, _LARGE_BATCH):
                z, beta = self.predict(batch)
                margins = np.hstack([self.objective.headroom(beta), self.space.slack(batch)])
                found.append([self.objective(z, beta), margins.min(axis=1, initial=1.0)])
        return np.hstack(found)

    def best_of(self, points: Array) -> Array:
        best: Array = points[self.score(points).argmin()]
        return best


def spread_points(landscape: Landscape, count: int, *, usual: bool = False, seed: int = 0) -> Array:
    """Draw `count` trial sets of factors by Latin hypercube sampling within their bounds.

    With `usual`, wide bounds are narrowed to the usual range of partial factors, 0.5 to 2.5. A threshold (a factor in a
    condition) is drawn from its `threshold_levels`, which may lie in a small part of its range.
    """
    space = landscape.space
    low, high = space.low, space.high
    if usual:
        low = np.where((space.low < 0.5) & (space.high > 2), 0.5, low)
        high = np.where((space.low < 1.5) & (space.high > 2.5), 2.5, high)
    # Not SciPy's: importing scipy.stats takes longer than a whole fit.
    random = np.random.default_rng(seed)
    shares = [(random.permutation(count) + random.random(count)) / count for _ in space.names]
    points: Array = low + np.transpose(shares) * (high - low)
    for place, levels in landscape.levels.items():
        points[:, place] = levels[(shares[place] * len(levels)).astype(int)]
    return points


def threshold_levels(landscape: Landscape) -> dict[int, Array]:
    """Map the index of each threshold (a factor in a condition) to trial values, one per distinct set of sizes."""
    space, sample = landscape.space, landscape.on_sample()
    levels: dict[int, Array] = {}
    for place in space.thresholds:
        points = spread_points(replace(landscape, levels=levels), 8, usual=True)
        # With all thresholds at one of their bounds, none hides the steps of another.
        points[:2, space.thresholds] = np.array([space.low, space.high])[:, space.thresholds]
        span = space.low[place], space.high[place]
        found = max((distinct_values(sample.counted_sizes, point, place, *span) for point in points), key=len)
        if len(found) > 1:
            levels[place] = found
    return levels


def multiples(counts: Array, step: float) -> Array:
    """Return `counts` * `step` without floating-point noise (0.3, not 3 * 0.1), which could flip a code's condition."""
    return np.round(counts * step, 11 - math.floor(math.log10(step)))


def evolved(landscape: Landscape, step: float | None = None) -> list[Array]:
    """Run differential evolution (six times for 3 or more factors), and return starting points for local search."""
    landscape = landscape.on_sample()
    space, count = landscape.space, len(landscape.space.names)

    def score(points: Array) -> Array:
        if step is not None:
            points = multiples(np.clip(np.rint(points / step), *space.in_steps(step)), step)
        return landscape.score(points)

    found = []
    for seed in range(runs := 1 if count < 3 else 6):
        report("Searching for the optimum", seed, runs)
        first = spread_points(landscape, 32 * count, usual=True, seed=seed)
        if seed % 3 == 0:
            first = np.vstack([first, spread_points(landscape, 32 * count, seed=seed)])
        first = first[np.argsort(score(first), kind="stable")]
        result = optimize.differential_evolution(
            lambda columns: score(columns.T),
            list(zip(space.low, space.high, strict=True)),
            strategy="rand1bin" if seed % 2 else "randtobest1bin",
            init=first[: 8 * count + 4],
            maxiter=3 * count * min(count, 6) * (1 + seed % 2),
            recombination=0.9,
            tol=0,
            rng=seed,
            polish=False,
            vectorized=True,
            updating="deferred",
        )
        found.append(result.x)
        if count > 2:
            found.extend(first[:2])
    return found


def global_optimum(landscape: Landscape, hint: Array | None = None) -> Array:
    """Find the globally optimal factors within their bounds; if none meet the minimum beta, those that come nearest."""
    if (sampled := landscape.on_sample()) is not landscape:
        # A factor that moves none of the sample's cells may lie on a plateau, so finish on all cells.
        start = global_optimum(sampled, hint)
        return nearest_to_floor(landscape, _escape_plateaus(landscape, [polish(landscape, start)]))
    refine = partial(polish, landscape)
    best = _escape_plateaus(landscape, tracked("Refining the optima", refine, evolved(landscape)))
    space = landscape.space
    if len(best) > 2:  # a factor at an end of its range may switch a whole combination off
        ends = [point for place in range(len(best)) for point in along(space, best, place, 2)]
        best = _escape_plateaus(landscape, [best, *tracked("Searching from the bounds", refine, ends)])
    best = _try_levels(landscape, best)
    other = polish(landscape, space.written() if hint is None else hint)
    own, theirs = landscape.score(np.array([best, other]))
    best = _escape_plateaus(landscape, [other]) if theirs < own - 1e-9 else best
    return nearest_to_floor(landscape, best)


def _try_levels(landscape: Landscape, best: Array) -> Array:
    """Improve `best` by trying other values of each threshold (a factor in a condition) and refitting the rest."""
    refine, before = partial(polish, landscape), np.inf
    if len(landscape.levels) > 1:  # they may have to move together
        places = list(landscape.levels)
        sets = spread_points(landscape, 10 * _JOINT_LEVELS)[:, places]
        sets = sets[np.sort(np.unique(sets, axis=0, return_index=True)[1])[:_JOINT_LEVELS]]
        starts = varying(best, places, sets)
        best = landscape.best_of(np.array([best, *tracked("Trying the thresholds", refine, starts)]))
    while landscape.levels and (score := landscape.score(best[None])[0]) < before - 1e-9:
        before = score
        for place, levels in landscape.levels.items():
            points = varying(best, place, levels)
            spread = np.linspace(0, len(levels) - 1, _LEVELS).round().astype(int)
            starts = points[np.union1d(landscape.score(points).argsort()[:_LEVELS], spread)]
            found = tracked("Trying the thresholds", refine, starts)
            best = landscape.best_of(np.array([best, *found]))
    return best


def nearest_to_floor(landscape: Landscape, point: Array) -> Array:
    """Re-optimise factors `point` that miss the required minimum beta, with that minimum lowered to what they give."""
    objective = landscape.objective
    if objective.floor is None or not INFEASIBLE <= landscape.score(point[None])[0] < INFEASIBLE**2:
        return point
    lowered = objective.floor + objective.headroom(landscape.predict(point[None])[1]).min() - 1e-7
    within = replace(landscape, objective=replace(objective, floor=lowered))
    return _escape_plateaus(within, [polish(within, point)])


def _escape_plateaus(landscape: Landscape, points: list[Array]) -> Array:
    """Improve the best of `points` by scanning each factor's whole range, since a flat objective stalls SLSQP."""
    space, count, best = landscape.space, len(points[0]), landscape.best_of(np.array(points))
    for _ in range(2 * count):
        scanned = landscape.best_of(np.vstack([along(space, best, place, 33) for place in range(count)]))
        now, then = landscape.score(np.array([best, scanned]))
        if then >= now - 1e-10:
            break
        best = polish(landscape, scanned)
    return best


def along(space: FactorSpace, point: Array, place: int, count: int) -> Array:
    """Return `count` copies of `point` in which factor number `place` runs from its lower to its upper bound."""
    return varying(point, place, np.linspace(space.low[place], space.high[place], count))


def polish(landscape: Landscape, start: Array, tolerance: float = 1e-12) -> Array:
    """Refine the factors `start` to a local optimum by SLSQP; if the minimum beta is out of reach, come nearest it.

    `tolerance` applies to the objective, so the factors are accurate to about its square root.
    """
    low, high = landscape.space.low, landscape.space.high
    best = np.clip(start, low, high)
    score = landscape.score(best[None])[0]
    is_plain = landscape.objective.floor is None and landscape.objective.settings.objective != "worst"
    for _ in range(8):  # other cells may have come to matter, and a kink spoils SLSQP's Hessian estimate
        found = [_slsqp(landscape, best, tolerance, raise_floor=False)]
        if landscape.objective.floor is not None and landscape.score(found[0][None])[0] >= INFEASIBLE:
            found.append(_slsqp(landscape, best, tolerance, raise_floor=True))
            found += [best + share * (found[0] - best) for share in (0.999, 0.9, 0.5, 0.2, 0.05)]
        scores = landscape.score(np.array(found))
        gain = score - scores.min()
        if gain > 0:
            best, score = found[scores.argmin()], scores.min()
        if not gain > 1e-9 * min(abs(score), 1.0) or (is_plain and len(start) < 3):
            break
    return best


def _slsqp(landscape: Landscape, start: Array, tolerance: float, raise_floor: bool) -> Array:
    """Run SLSQP once to minimise the objective or, with `raise_floor`, the worst shortfall from the minimum beta.

    A minimax problem takes the epigraph form: one extra variable bounds every deviation, and is minimised.
    """
    objective, count = landscape.objective, len(start)
    low, high = landscape.space.low, landscape.space.high
    unit = 0.1 * (high - low)
    is_minimax = raise_floor or objective.settings.objective == "worst"
    steps = 1e-6 * np.vstack([np.zeros(count), np.eye(count), -np.eye(count)])
    watched: list[Array] = []
    memory: dict[bytes, tuple[Array, Array]] = {}

    def tabulate(points: Array) -> Array:
        """Evaluate all that SLSQP needs, a row for each trial point: the objective, then each constraint's value."""
        z, beta = landscape.predict(points)
        groups = [objective.headroom(beta)]
        if is_minimax and not raise_floor:
            deviation = (beta - objective.target)[:, objective.weight > 0]
            groups += [deviation, -deviation]
        if not watched:  # SLSQP gets only the tightest distinct constraints
            watched.extend(np.unique(group[0].round(10), return_index=True)[1][:_WATCHED] for group in groups)
        groups = [group[:, cells] for group, cells in zip(groups, watched, strict=True)]
        bounded, floors = (groups, []) if raise_floor else (groups[1:], groups[:1])
        value = np.zeros(len(z)) + objective.tie_break(beta) if is_minimax else np.arcsinh(objective(z, beta))
        return np.column_stack([value, *bounded, landscape.space.slack(points), *floors])

    def evaluate(y: Array) -> tuple[Array, Array]:
        """Return the objective and constraints at `y`, and their gradients by central differences."""
        if y.tobytes() not in memory:
            points = (y[:count] + steps) * unit
            table = np.vstack([tabulate(batch) for batch in landscape.batches(points, _LARGE_BATCH)])
            slopes = np.nan_to_num(table[1 : count + 1] - table[count + 1 :]).T / 2e-6
            values = np.nan_to_num(table[0], nan=-INFEASIBLE)
            values[0] = abs(values[0])
            if is_minimax:
                share = np.arange(len(values)) <= sum(map(len, watched if raise_floor else watched[1:]))
                values, slopes = values + share * y[-1], np.column_stack([slopes, share])
            memory[y.tobytes()] = values, slopes
        return memory[y.tobytes()]

    y = start / unit
    bounds: list[tuple[float | None, float | None]] = list(zip(low / unit, high / unit, strict=True))
    if is_minimax:
        y = np.append(y, 0.0)
        bounds.append((None, None))
    with np.errstate(all="ignore"), warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # of a step that was clipped to the bounds
        limits = {
            "type": "ineq",
            "fun": lambda y: evaluate(y)[0][1:],
            "jac": lambda y: evaluate(y)[1][1:].copy(),
        }
        result = optimize.minimize(
            lambda y: (evaluate(y)[0][0], evaluate(y)[1][0].copy()),
            y,
            jac=True,
            method="SLSQP",
            bounds=bounds,
            constraints=[limits] if len(evaluate(y)[0]) > 1 else [],
            options={"ftol": tolerance, "maxiter": 40 + 10 * count},
        )
    found: Array = np.clip(np.nan_to_num(result.x[:count]) * unit, low, high)
    return found
