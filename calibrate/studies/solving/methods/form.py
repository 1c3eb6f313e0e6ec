"""FORM and SORM on a task's design situations, in batches."""

import numpy as np

from calibrate.reliability.form.diagnostics import checked_form
from calibrate.reliability.form.second_order import sorm
from calibrate.reliability.status import Status
from calibrate.studies.solving.answers import LoadStateResults
from calibrate.studies.solving.tasks import Task, UnsolvedCells


def solve(task: Task, answers: LoadStateResults) -> list[UnsolvedCells]:
    for batch in task.batches(answers):
        if (state := batch.limit_state(task.years)) is None:
            answers.put(batch.where, np.nan, Status.NOT_CONVERGED, task.method)
            continue
        points = checked_form(state, len(batch))
        if task.method == "sorm":
            points = sorm(state, points)
        answers.put(batch.where, points.beta, points.status, task.method)
        answers.put_details(batch.where, state, points)
    return []
