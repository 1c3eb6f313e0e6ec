"""The engine, which groups design situations into batches and sends each to a reliability method or to its fallback."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from calibrate.errors import located
from calibrate.formulas import Array, Value
from calibrate.notes import Kind, Note
from calibrate.reliability.batch import join, structure, take
from calibrate.reliability.line_sampling.estimator import AIM
from calibrate.reliability.method_choice import FALLBACKS, Obstacle
from calibrate.reliability.sampling.importance_sampling import Goal
from calibrate.reliability.status import Status
from calibrate.studies.reading import Cells, Study
from calibrate.studies.solving import service_history, time_model
from calibrate.studies.solving.answers import LoadStateResults
from calibrate.studies.solving.margins import Margin, margins_of
from calibrate.studies.solving.methods import (
    conditional_simulation,
    form,
    integration,
    line_sampling,
    sampling,
)
from calibrate.studies.solving.tasks import CellGroup, Solver, TableCache, Task

_Family = list[tuple[Margin, Array]]  # safety margins with the same loads, each with its columns of z
_QUICK_ERROR = 0.03

SOLVERS: dict[str, Solver] = {
    "exact": integration.solve,
    "form": form.solve,
    "sorm": form.solve,
    "sampling": sampling.solve,
    # No study chooses these: they are fallbacks, or verify the others.
    "lines": line_sampling.solve,
    "subset": sampling.solve,
    "direct": conditional_simulation.solve,
}


@dataclass(frozen=True)
class Engine:
    study: Study
    method: str
    combination: str
    years: float | None = None  # the span that beta is for; by default each block's reference period
    ahead: Value = None  # the years until the span starts: one number, or one above 0 for each cell
    is_verification: bool = False  # pulses and histories then use conditional simulation
    is_for_curves: bool = False  # fewer sampled lines, and no cell is simulated on its own
    stays_in_range: bool = False  # cells beyond the tables of `exact` get no beta
    piece: int = 12_000  # cells in one FORM search: larger leaves the cache, smaller waits on Python
    tables: TableCache = field(default_factory=TableCache)

    @classmethod
    def of(cls, study: Study) -> Engine:
        return cls(study, study.method, study.combination)

    def for_curves(self) -> Engine:
        """Return an engine for β(z) tables. It uses line sampling in place of the slower, noisier method "sampling"."""
        return replace(self, method="lines" if self.method == "sampling" else self.method, is_for_curves=True)

    def __call__(self, blocks: Sequence[Cells], z: Array, details: bool = False) -> LoadStateResults:
        """Compute β for the design situations in `blocks` at member sizes `z` (a column each; NaN is skipped)."""
        families = self._families(blocks, z)
        tasks = [self._task(family, period, z, self.combination) for period, family in families]
        answers = LoadStateResults(max((len(task.states) for task in tasks), default=1), z, details)
        with located(self.study.file):
            for task in tasks:
                if time_model.has_history(task.parts[0].margin):
                    self._solve_with_history(task, answers)
                else:
                    self._solve(task, answers)
                _name_leaders(task, answers)
                _note_long_pulses(self.study, task, answers)
        if (answers.error > (accuracy := self.study.accuracy)).any():
            text = f"Sampling fell short of the accuracy of {accuracy:g} in some cells; see `error`."
            answers.notes.add(Note(Kind.METHOD, text))
        return answers

    def as_processes(self, blocks: Sequence[Cells], z: Array) -> list[Task]:
        """Set up the reliability problems at sizes `z` with loads as pulse processes, for updating on survival."""
        return [self._as_process(family, period, z) for period, family in self._families(blocks, z)]

    def _as_process(self, family: _Family, period: float, z: Array) -> Task:
        met = [(time_model.with_first_pulse_met(margin), columns) for margin, columns in family]
        return self._task(met, period, z, "process")

    def _families(self, blocks: Sequence[Cells], z: Array) -> list[tuple[float, _Family]]:
        """Group the safety margins of `blocks` by reference period and loads, merging those solvable together."""
        found: dict[tuple[float, Hashable], dict[Hashable, _Family]] = defaultdict(lambda: defaultdict(list))
        starts = np.cumsum([0, *map(len, blocks)])
        for start, cells in zip(starts, blocks, strict=False):
            if np.isnan(z[:, start : start + len(cells)]).all():
                continue
            years = self.years or cells.period
            for places, whole in margins_of(self.study, cells):
                margin = time_model.for_span(whole, years, cells.period, take(self.ahead, start + places))
                if self.combination == "process":
                    margin = time_model.with_pulses(margin)
                loads = structure((margin.loads, margin.load_effect, margin.survived, margin.proof))
                states = tuple(time_model.load_states(margin, years, self.combination))
                traits = margin.effect_is_positive(), time_model.ages(margin), bool(margin.decay)
                family = found[cells.period, (loads, states, traits)]
                family[structure(replace(margin, loads={}))].append((margin, start + places))
        return [(period, [*map(_joined, family.values())]) for (period, _), family in found.items()]

    def _task(self, family: _Family, period: float, z: Array, combination: str) -> Task:
        years = self.years or period
        states = time_model.load_states(family[0][0], years, combination)
        is_process = combination == "process" and len(family[0][0].leaders) > 1
        if is_process:
            states = [time_model.LoadState()]
        parts = []
        for margin, columns in family:
            wanted = np.broadcast_to(np.isfinite(z[:, columns]), (len(states), len(z), len(columns)))
            parts.append(CellGroup(margin, columns, wanted))
        goal = Goal(_QUICK_ERROR if self.is_for_curves else self.study.accuracy, self.study.seed)
        aim = _QUICK_ERROR if self.is_for_curves else AIM
        return Task(parts, self.method, years, period, states, is_process, goal, aim, self.tables, self.piece)

    def _solve(self, task: Task, answers: LoadStateResults) -> None:
        """Solve a task into `answers` by its reliability method, passing unsolved design situations to a fallback."""
        if not task.parts:
            return
        margin = task.parts[0].margin
        if task.is_process or time_model.has_history(margin) or margin.decay:
            service_history.refuse_unmodelled(task, self.study)
            if self.is_verification:
                task = replace(task, method="direct")
        for part, obstacle in list(SOLVERS[task.method](task, answers)):
            fallback = FALLBACKS[task.method, obstacle]
            method = fallback.for_curves if self.is_for_curves else fallback.for_results
            slots, rows, places = np.nonzero(part.wanted)
            where = slots, rows, part.columns[places]
            if method is None or (self.stays_in_range and obstacle == Obstacle.OUT_OF_RANGE):
                answers.beta[where], answers.status[where] = np.nan, Status.NOT_CONVERGED
                continue
            # Outside the range of `exact`, an error of 0.01 in β is harmless.
            aim = max(task.aim, 0.01) if obstacle == Obstacle.OUT_OF_RANGE else task.aim
            self._solve(replace(task, parts=[part], method=method, aim=aim), answers)
            if (answers.status[where] == Status.OK).any():
                by = "sampling" if method == "direct" else method
                text = f"The {task.method} method does not apply where {obstacle}; those cells are by {by}."
                answers.notes.add(Note(Kind.DETAIL, text))

    def _solve_with_history(self, task: Task, answers: LoadStateResults) -> None:
        """Solve members with a service history. Under Turkstra's rule, add the gain in β that pulse processes give."""
        family = [(part.margin, part.columns) for part in task.parts]
        process = service_history.at_risk(self._as_process(family, task.period, answers.z), answers)
        if len(task.parts[0].margin.leaders) <= 1:
            self._solve(process, answers)
        else:
            given, new = LoadStateResults(1, answers.z), LoadStateResults(1, answers.z)
            self._solve(process, given)
            self._solve(service_history.as_new(process), new)
            self._solve(service_history.as_new(task), answers)
            service_history.add_gain(task, answers, given, new)
        if task.years == task.period and self.ahead is None and not self.is_for_curves:
            service_history.warn_of_unlikely_history(process, answers)


def _joined(alike: _Family) -> tuple[Margin, Array]:
    margins, columns = zip(*alike, strict=True)
    return join(margins, [len(own) for own in columns]), np.concatenate(columns)


def _name_leaders(task: Task, answers: LoadStateResults) -> None:
    """Record the leading load of each load state, and add a note if the state with no leading load governs."""
    columns = np.concatenate([part.columns for part in task.parts])
    for slot, state in enumerate(task.states):
        # Of loads that exclude each other, the one with the largest effect is named.
        for margin, own, _ in task.parts if state.leaders else ():
            largest = np.argmax([margin.loads[name].effect for name in state.leaders], axis=0)
            answers.leading[slot, own] = np.array(state.leaders, dtype=object)[largest]
        if slot and state == time_model.LoadState():
            beta = answers.beta[: len(task.states), :, columns]
            if (beta[slot] < np.delete(beta, slot, axis=0).min(axis=0) - 1e-3).any():
                text = (
                    f"Over {task.years:g} {'year' if task.years == 1 else 'years'} the statistics contradict "
                    "themselves: a load is worse at its companion value than at its maximum. In such cells no load "
                    "leads, and β is that of the companions. It concerns"
                )
                loads = time_model.repeating(task.parts[0].margin)
                names = tuple(name for name, variable in loads.items() if variable.companion)
                answers.notes.add(Note(Kind.METHOD, text, names=names))


def _note_long_pulses(study: Study, task: Task, answers: LoadStateResults) -> None:
    span = "one-year" if task.years == 1 else f"{task.years:g}-year"
    for margin, _, _ in task.parts:
        for name, own in time_model.repeating(margin).items():
            if margin.survived is None and own.pulse is not None and np.any(own.pulse > task.years):
                years = float(np.max(own.pulse))
                every = "year" if years == 1 else f"{years:g} years"
                text = f"changes only every {every}, so the {span} β uses its {years:g}-year maximum."
                if np.min(own.pulse) < years:
                    text = f"changes so seldom in some cells that their {span} β uses its maximum over a whole `pulse`."
                answers.notes.add(Note(Kind.METHOD, f"The {study.proper_names(name)} {text}"))
