"""Subset simulation: pf as a product of conditional probabilities near 0.1.

Markov chains move by u' = sqrt(1 - s^2) u + s * noise, which preserves the standard normal distribution.
The error comes from independent runs, since the usual formula leaves out the correlation between levels.

References
----------
Au and Beck (2001). In full in docs/reference/theory.md.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from calibrate.formulas import Array
from calibrate.reliability.limit_state import LimitState
from calibrate.reliability.sampling.importance_sampling import Estimate, Goal, from_count, from_replicates

CHAINS, CHAIN_LENGTH = 800, 10  # a level has their product as samples, and the best CHAINS seed the next
MAX_LEVELS = 45  # down to a beta of 14
_FEWEST_RUNS = 16  # the error is checked after every so many runs


@dataclass(frozen=True)
class SubsetRun:
    """The result of one run of subset simulation."""

    probability: float  # of the domain sought; if no sample reached it, of the last level
    points: Array  # the samples in that domain, a column each
    samples: int
    undefined: int


def one_run(state: LimitState, rng: np.random.Generator, side: int = 1) -> SubsetRun:
    """Run subset simulation once, toward the failure domain, or toward the safe domain if `side` is -1."""
    samples = undefined = 0

    def margin(u: Array) -> Array:
        nonlocal samples, undefined
        g = state.value(u)
        samples, undefined = samples + len(g), undefined + int(np.isnan(g).sum())
        g = np.where(np.isnan(g), -np.inf, g)
        return g if side > 0 else np.where(g == 0, -np.inf, -g)

    u = rng.standard_normal((len(state.variables), CHAINS * CHAIN_LENGTH))
    g = margin(u)
    probability, stride = 1.0, 0.6
    for _ in range(MAX_LEVELS):
        threshold = np.partition(g, CHAINS)[CHAINS]
        inside = np.flatnonzero(g < threshold)
        if not inside.size and threshold < g.max():  # a plateau: step onto it
            threshold = g[g > threshold].min()
            inside = np.flatnonzero(g < threshold)
        if threshold <= 0 or not inside.size:
            break
        probability *= len(inside) / len(g)
        seeds = np.resize(rng.permutation(inside), CHAINS)
        chain_u, chain_g = [u[:, seeds]], [g[seeds]]
        for _ in range(CHAIN_LENGTH):
            trial = math.sqrt(1 - stride**2) * chain_u[-1] + stride * rng.standard_normal(chain_u[-1].shape)
            trial_g = margin(trial)
            accepted = trial_g < threshold
            chain_u.append(np.where(accepted, trial, chain_u[-1]))
            chain_g.append(np.where(accepted, trial_g, chain_g[-1]))
            stride = min(1.0, stride * math.exp(0.7 * (accepted.mean() - 0.44)))
        u, g = np.hstack(chain_u[1:]), np.hstack(chain_g[1:])
    reached = g < 0
    if reached.any():
        probability *= float(reached.mean())
    return SubsetRun(probability, u[:, reached], samples, undefined)


def subset_simulation(state: LimitState, goal: Goal, side: int = 1) -> Estimate:
    """Estimate beta by averaging independent runs of subset simulation until `goal` is met."""
    runs: list[SubsetRun] = []
    while True:
        runs.append(one_run(state, np.random.default_rng([goal.seed, 1, len(runs)]), side))
        samples, undefined = sum(run.samples for run in runs), sum(run.undefined for run in runs)
        spent = samples > goal.max_samples and len(runs) > 2
        if not any(run.points.size for run in runs) and len(runs) > 2:
            # The chains need not have seen every region, so only the first, plain samples give a bound.
            plain = from_count(0, len(runs) * CHAINS * CHAIN_LENGTH, undefined, side)
            return replace(plain, samples=samples)
        if len(runs) % _FEWEST_RUNS == 0 or spent:
            probabilities = [run.probability if run.points.size else 0.0 for run in runs]
            beta, error = from_replicates(np.array(probabilities))
            if not error > goal.accuracy or spent:
                return Estimate(side * beta, error, samples, undefined)
