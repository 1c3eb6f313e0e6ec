"""Monte Carlo simulation and importance sampling of one cell: pf = E[1(g < 0) phi(u) / q(u)], with u drawn from q.

The points are independent scramblings of Sobol's sequence, whose spread gives the error. A sample at which the
limit state is undefined counts as a failure, and is also counted separately.

References
----------
Melchers and Beck (2018); Owen (1998), for the scrambling. In full in docs/reference/theory.md.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import special

from calibrate.formulas import Array
from calibrate.reliability.limit_state import LimitState

REPLICATES = 32  # independent scramblings
_FIRST_POINTS = 256  # of each scrambling; the number then doubles
_LARGEST_BLOCK = 2048  # the most points of each scrambling that are evaluated at a time
_ENOUGH_HITS = 200  # samples in the rare set before the scramblings' spread is trusted as the error


@dataclass(frozen=True)
class Goal:
    """The stopping rule of a sampling method, and its random seed."""

    accuracy: float = 0.01  # half the width of the 95 % interval on beta
    seed: int = 0
    max_samples: int = 20_000_000


@dataclass(frozen=True)
class Estimate:
    """A sampled beta with its error."""

    beta: float = math.nan  # NaN if no sample failed, or all did
    error: float = math.nan  # half the width of the 95 % interval on beta
    samples: int = 0
    undefined: int = 0
    bound: float = math.nan  # in that case, the one-sided 95 % bound on beta


@dataclass(frozen=True)
class Mixture:
    """An importance sampling density q: a mixture of isotropic normal components."""

    centres: Array  # a column each
    widths: Array
    shares: Array

    def draw(self, selector: Array, noise: Array) -> Array:
        component = np.minimum(np.searchsorted(np.cumsum(self.shares), selector), len(self.shares) - 1)
        return np.asarray(self.centres[:, component] + self.widths[component] * noise)

    def log_weight(self, u: Array) -> Array:
        """Return the log importance weight, log(phi / q), at each column of `u`."""
        radius2, widths = (u * u).sum(axis=0), self.widths[:, None]
        apart2 = radius2 - 2 * self.centres.T @ u + (self.centres**2).sum(axis=0)[:, None]
        logs = np.log(self.shares)[:, None] - len(u) * np.log(widths) - 0.5 * apart2 / widths**2
        top = logs.max(axis=0)
        return np.asarray(-0.5 * radius2 - top - np.log(np.exp(logs - top).sum(axis=0)))


def around(points: Array, others: Array | None = None) -> Mixture:
    """Build an importance sampling density: normals at the design `points` and `others`, and a wide one at u = 0."""
    radius = np.linalg.norm(points, axis=0)
    shares = special.softmax(special.log_ndtr(-radius)) if radius.size else radius
    shares = (shares + 0.1 / max(len(shares), 1)) / 1.1
    if others is not None and others.size:
        points = np.hstack([points, others])
        shares = np.hstack([shares, np.full(others.shape[1], 1 / others.shape[1])])
    wide = math.sqrt(1 + float((points**2).sum(axis=0).min()) / len(points))
    return Mixture(
        np.hstack([points, np.zeros((len(points), 1))]),
        np.append(np.ones(len(shares)), wide),
        np.append(shares / shares.sum() * 0.875, 0.125),
    )


def sobol_points(seeds: list[list[int]], dimensions: int, start: int, size: int) -> tuple[Array, Array]:
    """Draw `size` Sobol points per seed from index `start`; return a uniform row, and `dimensions` normal rows."""
    from scipy.stats import qmc

    engines = [qmc.Sobol(dimensions + 1, rng=np.random.default_rng(seed)) for seed in seeds]
    uniform = np.vstack([(e.fast_forward(start) if start else e).random(size) for e in engines]).T + 2.0**-31
    return uniform[-1].copy(), special.ndtri(np.ascontiguousarray(uniform[:-1]))


@lru_cache(maxsize=12)
def _points(seed: int, count: int, start: int, size: int) -> tuple[Array, Array]:
    return sobol_points([[seed, i] for i in range(REPLICATES)], count, start, size)


def sample(state: LimitState, goal: Goal, mixture: Mixture | None = None, side: int = 1) -> Estimate:
    """Estimate beta by sampling from `mixture`, or by Monte Carlo if None. `side` is -1 if the origin fails."""
    sums, squares = np.zeros(REPLICATES), 0.0
    hits = undefined = drawn = 0
    while True:
        size = min(max(drawn, _FIRST_POINTS), _LARGEST_BLOCK)
        selector, u = _points(goal.seed, len(state.variables), drawn, size)
        u = u if mixture is None else mixture.draw(selector, u)
        g = state.value(u)
        undefined += int(np.isnan(g).sum())
        rare = g >= 0 if side < 0 else ~(g >= 0)
        weights = rare.astype(float)
        if mixture is not None:
            weights[rare] = np.exp(mixture.log_weight(u[:, rare]))
        sums += weights.reshape(REPLICATES, size).sum(axis=1)
        squares += float(weights @ weights)
        hits, drawn = hits + int(rare.sum()), drawn + size
        samples = drawn * REPLICATES
        spent = samples + size * REPLICATES > goal.max_samples
        if drawn.bit_count() > 1 and not spent:  # Sobol points are even only at powers of 2
            continue
        fewest = min(hits, samples - hits) if mixture is None else hits
        if fewest >= _ENOUGH_HITS or (spent and fewest and mixture is not None):
            # Scramblings can agree by chance to the last sample; the error is never less than that sample.
            grain = squares / max(sums.sum(), 1e-300) / drawn / 4
            beta, error = from_replicates(sums / drawn, grain)
            if error <= goal.accuracy or spent:
                return Estimate(side * beta, error, samples, undefined)
        elif spent:
            if mixture is None:
                return from_count(hits, samples, undefined, side)
            return Estimate(samples=samples, undefined=undefined)


def from_replicates(estimates: Array, least_sd: float = 0.0) -> tuple[float, float]:
    """Compute beta and the half-width of its 95 % Student interval from independent estimates of pf."""
    mean = float(estimates.mean())
    if not 0 < mean < 1:
        return math.nan, math.nan
    sd = max(mean * float((estimates / mean).std(ddof=1)), least_sd)
    half = float(special.stdtrit(len(estimates) - 1, 0.975)) * sd / math.sqrt(len(estimates))
    return _with_error(mean, max(mean - half, 0.0), min(mean + half, 1.0))


def _with_error(p: float, low: float, high: float) -> tuple[float, float]:
    beta = -float(special.ndtri(p))
    return beta, max(-float(special.ndtri(low)) - beta, beta + float(special.ndtri(high)))


def from_count(hits: int, samples: int, undefined: int, side: int) -> Estimate:
    """Estimate beta and its Clopper-Pearson error from a count of sampled failures (survivals if `side` is -1)."""
    if hits > samples / 2:
        hits, side = samples - hits, -side
    if hits == 0:
        bound = -side * float(special.ndtri(-math.log(0.05) / samples))  # one-sided, at 95 %
        return Estimate(samples=samples, undefined=undefined, bound=bound)
    low = special.betaincinv(hits, samples - hits + 1, 0.025)
    high = special.betaincinv(hits + 1, samples - hits, 0.975)
    beta, error = _with_error(hits / samples, low, high)
    return Estimate(side * beta, error, samples, undefined)
