"""Numerical integration of g = z R - S, for independent R and S. Other design situations go to a fallback method."""

from collections.abc import Iterator

import numpy as np

from calibrate.reliability.batch import join
from calibrate.reliability.integration.formula_tables import TooEntangled
from calibrate.reliability.integration.integrator import SPAN, PerCell
from calibrate.reliability.method_choice import Obstacle
from calibrate.reliability.status import Status
from calibrate.studies.solving import time_model
from calibrate.studies.solving.answers import LoadStateResults, ResultIndex
from calibrate.studies.solving.margins import Margin
from calibrate.studies.solving.methods import survival_integration
from calibrate.studies.solving.tasks import CellGroup, Task, UnsolvedCells


def solve(task: Task, answers: LoadStateResults) -> Iterator[UnsolvedCells]:
    parts, capacities = [], []
    for part in task.parts:
        if obstacle := _obstacle(part.margin, task.is_process):
            yield part, obstacle
            continue
        try:
            capacities.append(task.tables.integrator.table(part.margin.capacity(), len(part.columns)))
            parts.append(part)
        except TooEntangled:
            yield part, Obstacle.NOT_SEPARABLE
    if parts:
        try:
            yield from _integrate(task, parts, PerCell.stack(capacities), answers)
        except TooEntangled:  # overlapping groups of exclusive loads
            yield from ((part, Obstacle.NOT_SEPARABLE) for part in parts)


def _obstacle(margin: Margin, is_process: bool) -> Obstacle | None:
    if is_process:
        return Obstacle.PROCESS
    if margin.decay:
        return Obstacle.DECAY
    if margin.has_exclusive_loads and time_model.has_history(margin):
        return Obstacle.PROCESS
    if margin.is_own:
        return Obstacle.OWN_LIMIT_STATE
    return Obstacle.CORRELATION if margin.is_correlated else None


def _integrate(
    task: Task, parts: list[CellGroup], capacity: PerCell, answers: LoadStateResults
) -> Iterator[UnsolvedCells]:
    """Compute β by integration for all `parts` at once, sharing load tables; yield the unsolved design situations."""
    margins, counts = [part.margin for part in parts], [len(part.columns) for part in parts]
    columns = np.concatenate([part.columns for part in parts])
    wanted = np.concatenate([part.wanted for part in parts], axis=2)
    z = np.nan_to_num(answers.z[:, columns])

    beta = np.empty(wanted.shape)
    if time_model.has_history(margins[0]):
        beta[0] = survival_integration.given_history(task, parts, capacity, z)
        obstacles = {Obstacle.PRECISION: np.isnan(beta)}
    else:
        multiplier = join([margin.multiplier() for margin in margins], counts)
        for slot, state in enumerate(task.states):
            loads = [time_model.in_state(margin, state, task.years).separate_loads() for margin in margins]
            beta[slot] = task.tables.integrator.beta(capacity, join(loads, counts), z, multiplier)
        # A load state whose beta is above the tables does not matter if another's is within them.
        out_of_span = (beta < SPAN[0]) | (beta.min(axis=0) > SPAN[1])
        obstacles = {Obstacle.OUT_OF_RANGE: out_of_span, Obstacle.TOLERANCE: np.isnan(beta)}
    for slot, own in enumerate(wanted):
        rows, places = np.nonzero(own)
        answers.put(ResultIndex(slot, rows, columns[places]), beta[slot][own], Status.OK, "exact")

    for obstacle, unsolved in obstacles.items():
        by_part = np.split(unsolved & wanted, np.cumsum(counts)[:-1], axis=2)
        for part, own in zip(parts, by_part, strict=True):
            if own.any():
                yield part._replace(wanted=own), obstacle
