"""Exact integration for a member with a history and at most one variable load.

The permanent loads stay the same all its life, and the strength never grows, so having survived t years

    pf = (pf(t + T) - pf(t)) / (1 - pf(t)).

That holds only for the true pf, and so not for the states of Turkstra's rule under several loads.
"""

import numpy as np
from scipy import special

from calibrate.formulas import Array, Value
from calibrate.reliability.batch import join
from calibrate.reliability.integration.integrator import SPAN, PerCell
from calibrate.studies.solving import time_model
from calibrate.studies.solving.tasks import CellGroup, Task

_LEAST_RATIO = 1.5  # of two ages whose betas can be subtracted
_LEAST_RATIO_AGEING = 1.1  # beta bends sharply where a block of stress ranges meets a knee
_LEAST_DROP = 2e-3  # in beta between them, for the difference to stand clear of the integration's error


def given_history(task: Task, parts: list[CellGroup], capacity: PerCell, z: Array) -> Array:
    """Compute β over the coming years, conditional on past survival or a proof load, by numerical integration.

    The result has a column per design situation of `parts`, and is NaN where the integration is not accurate enough.
    """
    margins, counts = [part.margin for part in parts], [len(part.columns) for part in parts]
    first, integrator = margins[0], task.tables.integrator
    multiplier = join([margin.multiplier() for margin in margins], counts)
    proof = None
    if first.proof is not None:
        if multiplier is not None:
            return np.full(z.shape, np.nan)
        tested = [m.proof * sum(m.loads[name].effect for name in m.variable_loads) for m in margins]
        proof = np.concatenate(tested)

    def beta_within(spans: Array) -> Array:
        by_part = np.split(spans, np.cumsum(counts)[:-1])
        aged = list(map(time_model.at_maximum, margins, by_part))
        loads = join([margin.separate_loads() for margin in aged], counts)
        if proof is not None:
            return integrator.beta_after_proof(capacity, loads, z, proof)
        strength = capacity
        if time_model.ages(first):
            tables = [integrator.table(m.capacity(), n) for m, n in zip(aged, counts, strict=True)]
            strength = PerCell.stack(tables)
        return integrator.beta(strength, loads, z, multiplier)

    def exposures(spans: list[Value]) -> Array:
        """Extend each margin's span of years to a whole pulse of its load, with an entry per design situation."""
        found = []
        for margin, count, span in zip(margins, counts, spans, strict=True):
            for variable in time_model.repeating(margin).values():
                span = time_model.exposure(variable, span)
            found.append(span * np.ones(count))
        return np.concatenate(found)

    end = exposures([time_model.end_of_life(margin, task.years) for margin in margins])
    if first.survived is None:
        beta = beta_within(end)
        return np.where((beta > SPAN[0]) & (beta < SPAN[1]), beta, np.nan)

    # A short period is a small difference, so it is read off a cubic through ages that are far enough apart.
    age = exposures([margin.survived for margin in margins])
    ratio = np.maximum(end / age, _LEAST_RATIO_AGEING if time_model.ages(first) else _LEAST_RATIO)
    s = np.log(end / age) / np.log(ratio)
    before, at_age, after, later = (beta_within(age * ratio**power) for power in (-1, 0, 1, 2))
    cubic = -s * (s - 1) * (s - 2) / 6 * before + (s + 1) * (s - 1) * (s - 2) / 2 * at_age
    cubic += -(s + 1) * s * (s - 2) / 2 * after + (s + 1) * s * (s - 1) / 6 * later
    at_end = np.where(s > 1 - 1e-9, after, cubic)
    with np.errstate(invalid="ignore"):
        beta = special.ndtri_exp(special.log_ndtr(at_end) - special.log_ndtr(at_age))
    is_known = (at_age > SPAN[0]) & (at_age < SPAN[1]) & (at_age - after > _LEAST_DROP) & np.isfinite(beta)
    return np.where(is_known, beta, np.nan)
