"""The interface between the engine and the reliability methods: a `Task` goes to a `Solver`."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from calibrate.formulas import Array, Value
from calibrate.reliability.batch import distinct, groups, numbers, structure, take
from calibrate.reliability.integration.integrator import Integrator
from calibrate.reliability.limit_state import LimitState
from calibrate.reliability.method_choice import Obstacle
from calibrate.reliability.pulse_processes import Process, PulseMaximum, pulse_maximum
from calibrate.reliability.sampling.importance_sampling import Goal
from calibrate.studies.solving import time_model
from calibrate.studies.solving.answers import LoadStateResults, ResultIndex
from calibrate.studies.solving.margins import Margin


@dataclass(frozen=True)
class TableCache:
    """Quantile tables that are slow to compute and shared by many design situations, kept for one run."""

    integrator: Integrator = field(default_factory=Integrator)
    maxima: dict[Hashable, PulseMaximum] = field(default_factory=dict)

    def maximum(self, processes: tuple[Process, ...]) -> PulseMaximum:
        key = structure(processes), tuple(map(float, numbers(processes)))
        if key not in self.maxima:
            self.maxima[key] = pulse_maximum(processes)
        return self.maxima[key]


class CellGroup(NamedTuple):
    """Design situations whose limit states have the same form, and which of their results are wanted."""

    margin: Margin
    columns: Array  # of its cells in the answers
    wanted: Array  # by load state, size and cell


@dataclass(frozen=True)
class Task:
    """A job for a reliability method: design situations with the same loads, which share the loads' quantile tables."""

    parts: list[CellGroup]
    method: str
    years: float  # the span that beta is for
    period: float  # the cells' reference period
    states: list[time_model.LoadState]  # one for each slot of the answers
    is_process: bool  # several variable loads act, and the true maximum of their sum is asked for
    goal: Goal
    aim: float  # the error in beta that lines seek, if less than the goal's
    tables: TableCache
    piece: int  # the most cells in one limit state

    def batches(self, answers: LoadStateResults) -> Iterator[Batch]:
        """Yield the wanted design situations in batches, each of which is one vectorised limit state."""
        for part in self.parts:
            for slot, state in enumerate(self.states):
                rows, places = np.nonzero(part.wanted[slot])
                for items in self._sharing_pulses(part, places):
                    for piece in np.array_split(items, len(items) // self.piece + 1):
                        where = ResultIndex(slot, rows[piece], part.columns[places[piece]])
                        margin = take(part.margin, places[piece])
                        yield Batch(self, part, margin, state, answers.z[where[1:]], where, places[piece])

    def _sharing_pulses(self, part: CellGroup, places: Array) -> list[Array]:
        """Group the design situations `places` by load pulse process, so that each group shares a table of maxima."""
        if not (self.is_process and places.size):
            return [np.arange(len(places))] if places.size else []
        spans = [time_model.end_of_life(part.margin, self.years), part.margin.survived]
        pulses = tuple(time_model.processes(part.margin, years) for years in spans if years is not None)
        return [items for items in groups(distinct(pulses, len(part.columns))[1][places]) if items.size]


@dataclass(frozen=True)
class Batch:
    """Design situations of one `CellGroup` in one load state, each at one size."""

    task: Task
    part: CellGroup
    margin: Margin
    state: time_model.LoadState
    z: Array
    where: ResultIndex
    places: Array  # of its cells in the part

    def __len__(self) -> int:
        return len(self.z)

    def take(self, cells: Array) -> Batch:
        margin, where = take(self.margin, cells), self.where.take(cells)
        return replace(self, margin=margin, z=self.z[cells], where=where, places=self.places[cells])

    def limit_state(self, years: Value) -> LimitState | None:
        """Return the limit state for failure within `years` from new; None if its load maxima cannot be tabulated."""
        aged = time_model.at_age(self.margin, years)
        if not self.task.is_process:
            return time_model.in_state(aged, self.state, years).state(self.z)
        processes = take(time_model.processes(self.margin, years), 0)
        maximum = self.task.tables.maximum(processes)
        longest = max(process.length for process in processes)
        return aged.state(self.z, maximum, years / longest) if maximum.reliable else None

    def history(self) -> list[LimitState] | None:
        """List the limit states that Bayesian updating needs: failure by the period's end, by now, and in a proof test.

        The last two appear only if they apply. Returns None if the load maxima cannot be tabulated accurately.
        """
        margin = self.margin
        spans = [time_model.end_of_life(margin, self.task.years), margin.survived]
        found = [self.limit_state(years) for years in spans if years is not None]
        states = [state for state in found if state is not None]
        if len(states) < len(found):
            return None
        if margin.proof is not None:
            test = time_model.under_proof(margin).state(self.z)
            states.append(replace(test, variables=states[0].variables, mixing=states[0].mixing))
        return states

    def referral(self, obstacle: Obstacle, cells: Array | slice = slice(None)) -> list[UnsolvedCells]:
        """Return the design situations `cells` (by default all) as unsolved, for a fallback method; [] if none."""
        wanted = np.zeros(self.part.wanted.shape, dtype=bool)
        wanted[self.where.slot, self.where.rows[cells], self.places[cells]] = True
        return [(self.part._replace(wanted=wanted), obstacle)] if wanted.any() else []


# A solver writes its results into the arrays, and gives the cells that it could not solve, for a fallback method.
UnsolvedCells = tuple[CellGroup, Obstacle]
Solver = Callable[[Task, LoadStateResults], Iterable[UnsolvedCells]]
