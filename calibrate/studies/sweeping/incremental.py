"""Repeated sweeps of a study that is being edited, which solve only the codes that have changed."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from calibrate.notes import Kind, Note
from calibrate.rules import Code
from calibrate.studies.reading import Cells, Study, cells_at, check_inputs, check_targets, mistakes_in
from calibrate.studies.sweeping.chunks import Chunk, ChunkSolver
from calibrate.studies.sweeping.collector import ChunkCollector

# The keys of a study on which no cell's beta depends, given the cell's own code.
_APART_FROM_BETA = (
    *("title", "notes", "names", "reference", "typical", "question", "target"),
    *("weights", "weight_table", "calibration", "bands"),
)


class _Solved(NamedTuple):
    code: Code
    chunk: Chunk
    mistakes: list[Note]


class IncrementalSweep:
    """Call it with each new version of a study. The results are those of `sweep`, without bands or sensitivities."""

    def __init__(self) -> None:
        self.conditions: dict[str, Any] = {}  # all but the code that the kept results depend on
        self._kept: dict[str, _Solved] = {}
        self._warnings: list[Note] = []  # on the grid and the statistics

    def __call__(self, study: Study) -> xr.Dataset:
        job = ChunkSolver.of(study, details=False)
        keys = study.model_copy(update={"codes": ()}).to_dict() | {"labels": job.labels}
        conditions = {key: value for key, value in keys.items() if key not in _APART_FROM_BETA}
        on_target = [Note(Kind.WARNING, text) for text in check_targets(study)]
        if conditions != self.conditions:
            self._warnings = [note for note in check_inputs(job.grid) if note not in on_target]
            self.conditions, self._kept = conditions, {}
        kept = self._kept
        if changed := [code for code in study.codes if code.id not in kept or kept[code.id].code is not code]:
            blocks = cells_at(job.grid, codes=changed)
            kept = kept | {code.id: _solved(job, code, blocks) for code in changed}
        self._kept = {code.id: kept[code.id] for code in study.codes}
        collector = ChunkCollector(job)
        collector.add(_stacked([own.chunk for own in self._kept.values()]))
        mistakes = [note for own in self._kept.values() for note in own.mistakes]
        return collector.dataset(job.grid.weights(), [*on_target, *self._warnings], mistakes)


def _solved(job: ChunkSolver, code: Code, blocks: list[Cells]) -> _Solved:
    chunk = job.solve([replace(cells, codes=(code.id,)) for cells in blocks if code.id in cells.codes])
    return _Solved(code, chunk, list(mistakes_in(job.study, code)))


def _stacked(chunks: list[Chunk]) -> Chunk:
    """Join the results of single codes on the same cells. A column that only some have is NaN for the others."""
    absent = np.full((1, len(chunks[0].index)), np.nan)
    names = dict.fromkeys(name for chunk in chunks for name in chunk.values)
    values = {name: np.vstack([chunk.values.get(name, absent) for chunk in chunks]) for name in names}
    return Chunk(chunks[0].index, values, tuple({note for chunk in chunks for note in chunk.notes}))
