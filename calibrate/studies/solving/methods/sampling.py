"""Simulation of each design situation with common random numbers, so curves are smooth and chunks do not matter."""

import numpy as np

from calibrate.notes import Kind, Note
from calibrate.reliability import methods
from calibrate.reliability.batch import distinct, take
from calibrate.reliability.method_choice import Obstacle
from calibrate.studies.solving import time_model
from calibrate.studies.solving.answers import LoadStateResults
from calibrate.studies.solving.tasks import Task, UnsolvedCells

_UNDEFINED = "A member's formula has no value at some samples, which count as failures; see `undefined`."


def solve(task: Task, answers: LoadStateResults) -> list[UnsolvedCells]:
    if time_model.has_history(task.parts[0].margin):
        return [(part, Obstacle.HISTORY) for part in task.parts]
    method = "auto" if task.method == "sampling" else task.method
    referrals = []
    for batch in task.batches(answers):
        if (state := batch.limit_state(task.years)) is None:
            referrals += batch.referral(Obstacle.PROCESS)
            continue
        where = batch.where
        examples, kind = distinct(state, len(batch))
        found = [methods.run(take(state, cell), method, task.goal) for cell in examples]
        estimates = [each.estimate for each in found]
        beta, status = np.array([each.beta for each in found]), np.array([each.status for each in found])
        answers.put(where, beta[kind], status[kind], "sampling")
        answers.error[where] = np.array([each.error if each else np.nan for each in estimates])[kind]
        answers.undefined[where] = np.array([each.undefined if each else 0 for each in estimates])[kind]

        if answers.undefined[where].any():
            answers.notes.add(Note(Kind.METHOD, _UNDEFINED))
    return referrals
