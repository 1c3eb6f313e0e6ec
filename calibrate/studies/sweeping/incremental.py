"""Repeated sweeps of a study that is being edited, which solve only the codes that have changed."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from calibrate.errors import located
from calibrate.rules import Code
from calibrate.studies.reading import Study, cells_at
from calibrate.studies.sweeping.chunks import Chunk, ChunkSolver
from calibrate.studies.sweeping.collector import ChunkCollector

# The keys of a study on which no cell's beta depends, given the cell's own code.
_APART_FROM_BETA = (
    *("codes", "title", "notes", "names", "reference", "typical", "question", "target"),
    *("weights", "weight_table", "calibration", "bands"),
)


class IncrementalSweep:
    """Call it with each new version of a study. The results are those of `sweep`, without bands or sensitivities."""

    def __init__(self) -> None:
        self.conditions: dict[str, Any] = {}  # all but the code that the kept results depend on
        self._kept: dict[str, tuple[Code, Chunk]] = {}

    def __call__(self, study: Study) -> xr.Dataset:
        job = ChunkSolver.of(study, details=False)
        conditions = {key: value for key, value in study.to_dict().items() if key not in _APART_FROM_BETA}
        conditions["labels"] = job.labels
        kept = self._kept if conditions == self.conditions else {}
        self._kept = {
            code.id: kept[code.id]
            if code.id in kept and kept[code.id][0] is code
            else (code, _of_code(job, code))
            for code in study.codes
        }
        self.conditions = conditions
        collector = ChunkCollector(job)
        collector.add(_stacked([chunk for _, chunk in self._kept.values()]))
        with located(study.file):
            return collector.dataset(job.grid.weights(), [])


def _of_code(job: ChunkSolver, code: Code) -> Chunk:
    blocks = cells_at(job.grid, np.arange(job.grid.points))
    return job.solve([replace(cells, codes=(code.id,)) for cells in blocks if code.id in cells.codes])


def _stacked(chunks: list[Chunk]) -> Chunk:
    """Join the results of single codes on the same cells. A column that only some have is NaN for the others."""
    absent = np.full((1, len(chunks[0].index)), np.nan)
    names = dict.fromkeys(name for chunk in chunks for name in chunk.values)
    values = {name: np.vstack([chunk.values.get(name, absent) for chunk in chunks]) for name in names}
    return Chunk(chunks[0].index, values, tuple({note for chunk in chunks for note in chunk.notes}))
