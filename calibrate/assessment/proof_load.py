"""Planning a proof test on one member: the load that would bring it to a target, and the risk of the test."""

from dataclasses import replace

import numpy as np
from scipy import special

from calibrate.formulas import Array, Formula
from calibrate.reliability.batch import take
from calibrate.reliability.line_sampling.conditional_probability import given_survival
from calibrate.reliability.line_sampling.estimator import line_sampling
from calibrate.studies.reading import Cells
from calibrate.studies.solving import time_model
from calibrate.studies.solving.answers import LoadStateResults
from calibrate.studies.solving.engine import Engine
from calibrate.studies.solving.koranyi import real_safety

_TRIAL = "engine.proof"
_ROUNDS, _TRIALS = 3, 5
_CHANCE_ERROR = 0.01


def beta_after(engine: Engine, cell: Cells, z: float, multiples: Array) -> Array:
    """Return a beta for each proof load, given that the member survives it. Loads are `multiples` of the nominal."""
    study = engine.study.replace(proof_load=Formula.of_name(_TRIAL))
    cells = take(cell, np.zeros(len(multiples), dtype=np.intp))
    cells = replace(cells, scope=cells.scope | {_TRIAL: multiples})
    return np.asarray(replace(engine, study=study)([cells], np.full((1, len(cells)), z)).lowest().beta[0])


def proof_load_for(engine: Engine, cell: Cells, z: float, target: float) -> float:
    """Find the least proof load, in multiples of the nominal variable loads, that raises beta to `target`; or NaN."""
    # Twice the load that uses up the nominal resistance is beyond any test that a member is likely to survive.
    ends = np.array([0.0, 2 * max(real_safety(cell, np.array([z])).item(), 1.0)])
    quick = engine.for_curves()
    beta = np.array([beta_after(quick, cell, z, ends[:1]).item(), np.nan])
    for _ in range(_ROUNDS):
        trials = np.linspace(ends[0], ends[1], _TRIALS + 2)
        found = np.array([beta[0], *beta_after(quick, cell, z, trials[1:-1]), beta[1]])
        first = max(int(np.argmin(found < target)), 1)
        ends, beta = trials[first - 1 : first + 1], found[first - 1 : first + 1]
    if not np.isfinite(beta).all():
        return float(ends[1]) if beta[1] == np.inf else np.nan
    return float(np.interp(target, beta, ends))


def chance_of_failing_under(engine: Engine, cell: Cells, z: float, multiple: float) -> float:
    """Estimate the probability that a proof load breaks a member that has survived so far; NaN if not converged."""
    sizes = np.array([[z]])
    (task,) = engine.as_processes([cell], sizes)
    (batch,) = task.batches(LoadStateResults(1, sizes))
    if (states := batch.history()) is None:
        return np.nan
    age = 0.0 if batch.margin.survived is None else batch.margin.survived
    test = time_model.under_proof(replace(batch.margin, proof=multiple, proof_age=age)).state(batch.z)
    if survived := states[1:]:
        test = replace(test, variables=states[0].variables, mixing=states[0].mixing)
        found = given_survival(test, survived, 1, task.goal, task.aim)
    else:
        found = line_sampling(test, 1, task.goal, task.aim)
    # Where the member almost surely breaks, beta is imprecise but the probability is precise.
    low, chance, high = special.ndtr(-found.beta.item() + found.error.item() * np.array([-1, 0, 1]))
    is_precise = chance > 0.5 and high - low < _CHANCE_ERROR
    return float(chance) if found.converged.item() or is_precise else np.nan
