"""Results by load state, member size and design situation, and Turkstra's rule: the state of lowest β governs."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from calibrate.formulas import Array, Value
from calibrate.notes import Note
from calibrate.reliability.form.diagnostics import DesignPoints
from calibrate.reliability.limit_state import LimitState
from calibrate.reliability.status import Status
from calibrate.studies.reading import METHODS
from calibrate.studies.solving.margins import EFFECT, LOAD_EFFECT

# The values of the column `method`. Line sampling takes the cells that `exact` cannot solve.
METHOD_LABELS = ("", *METHODS, "lines")
_MAY_GOVERN = 1.0  # a β that failed FORM's diagnostics may be the lowest if it is this close to it


class ResultIndex(NamedTuple):
    """An index into `LoadStateResults`: load state (`slot`), sizes (`rows`) and design situations (`columns`)."""

    slot: int
    rows: Array
    columns: Array

    def take(self, cells: Array) -> ResultIndex:
        return ResultIndex(self.slot, self.rows[cells], self.columns[cells])


@dataclass(frozen=True)
class GoverningResults:
    """The results of the governing Turkstra load combination (lowest β), by member size and design situation."""

    beta: Array
    status: Array
    method: Array
    error: Array
    undefined: Array
    doubtful: Array
    slot: Array
    details: dict[str, list[Array]]


class LoadStateResults:
    """Arrays that the reliability methods fill in, by Turkstra load state (`slot`), member size and design situation.

    A situation with fewer load states than there are slots has an infinite β in the spare slots.
    """

    def __init__(self, slots: int, z: Array, details: bool = False) -> None:
        shape = (slots, *z.shape)
        self.z = z
        self.beta: Array = np.full(shape, np.inf)
        self.status: Array = np.full(shape, Status.CANNOT_FAIL, dtype=np.int8)
        self.method: Array = np.zeros(shape, dtype=np.int8)  # its place in METHOD_LABELS
        self.error: Array = np.full(shape, np.nan)
        self.undefined: Array = np.zeros(shape, dtype=np.float32)
        self.doubtful: Array = np.zeros(shape, dtype=bool)
        self.leading: Array = np.full((slots, z.shape[1]), "", dtype=object)  # load names, by slot and cell
        # If wanted, two arrays for each variable: its sensitivity factor α, and its value at the design point.
        self.details: dict[str, Array] | None = {} if details else None
        self.notes: set[Note] = set()

    def put(self, where: ResultIndex, beta: Value, status: Value, method: str) -> None:
        self.beta[where], self.status[where], self.method[where] = beta, status, METHOD_LABELS.index(method)

    def put_details(self, where: ResultIndex, state: LimitState, points: DesignPoints) -> None:
        self.doubtful[where] = points.doubtful
        if self.details is None:
            return
        with np.errstate(all="ignore"):
            values = state.physical(points.u)
        for (name, value), alpha in zip(values.items(), state.sensitivities(points.alpha), strict=True):
            key = LOAD_EFFECT if name == EFFECT else name
            if key not in self.details:
                self.details[key] = np.full((2, *self.beta.shape), np.nan)
            self.details[key][0][where], self.details[key][1][where] = alpha, value

    def lowest(self) -> GoverningResults:
        """Select each design situation's governing load state. A situation has no β if any of its states has none."""
        is_single = len(self.beta) == 1
        # argmin picks a NaN before any number.
        slot = np.zeros(self.z.shape, dtype=np.intp) if is_single else self.beta.argmin(axis=0)

        def chosen(values: Array) -> Array:
            return np.asarray(values[0] if is_single else np.take_along_axis(values, slot[None], 0)[0])

        skipped = np.isnan(self.z)
        return GoverningResults(
            beta=np.where(skipped, np.nan, chosen(self.beta)),
            status=np.where(skipped, np.int8(Status.NOT_COVERED), chosen(self.status)),
            method=chosen(self.method),
            error=chosen(self.error),
            undefined=self.undefined.max(axis=0),
            doubtful=np.asarray((self.doubtful & (self.beta <= chosen(self.beta) + _MAY_GOVERN)).any(axis=0)),
            slot=slot,
            details={name: list(map(chosen, pair)) for name, pair in (self.details or {}).items()},
        )
