"""Line sampling on a task's design situations, in batches. Any that fail its diagnostics go to a fallback method."""

from collections.abc import Iterator

from calibrate.reliability.batch import distinct, take
from calibrate.reliability.line_sampling.conditional_probability import given_survival
from calibrate.reliability.line_sampling.estimator import LineEstimates, line_sampling
from calibrate.reliability.method_choice import Obstacle
from calibrate.reliability.status import Status
from calibrate.studies.solving.answers import LoadStateResults
from calibrate.studies.solving.methods import decay_lines
from calibrate.studies.solving.tasks import Batch, Task, UnsolvedCells


def solve(task: Task, answers: LoadStateResults) -> Iterator[UnsolvedCells]:
    for batch in task.batches(answers):
        if decay_lines.applies_to(batch):
            examples, kind = distinct((batch.margin, batch.z), len(batch))
            found = take(decay_lines.solve(batch.take(examples)), kind)
            _record(found, batch, answers)
            if not len(batch := batch.take(~found.converged)):
                continue
        if (states := batch.history()) is None:
            yield from batch.referral(Obstacle.PROCESS)
            continue
        # A member repeats along the axes that do not concern it.
        examples, kind = distinct(tuple(states), len(batch))
        fails, *survived = take(tuple(states), examples)
        if survived:
            found = given_survival(fails, survived, len(examples), task.goal, task.aim)
        else:
            found = line_sampling(fails, len(examples), task.goal, task.aim)
        found = take(found, kind)
        _record(found, batch, answers)
        obstacle = Obstacle.IRREGULAR_HISTORY if survived else Obstacle.IRREGULAR
        yield from batch.referral(obstacle, ~found.converged)


def _record(found: LineEstimates, batch: Batch, answers: LoadStateResults) -> None:
    where = batch.where.take(found.converged)
    answers.put(where, found.beta[found.converged], Status.OK, "lines")
    answers.error[where] = found.error[found.converged]
