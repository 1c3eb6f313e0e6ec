"""One chunk of a sweep: some points of the grid, for every code, member and case."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from calibrate.formulas import Array
from calibrate.notes import Note
from calibrate.reliability.status import Status
from calibrate.studies.reading import Cells, Grid, Study, cells_at
from calibrate.studies.sizing import Sizes, known_size, notes_on_materials, rating, sizer_for, utilisation
from calibrate.studies.solving import Engine, real_safety, variable_names, worst_annual_beta
from calibrate.studies.solving.answers import METHOD_LABELS
from calibrate.studies.solving.service_history import refuse_impossible_proof_load


@dataclass(frozen=True)
class Chunk:
    index: Array  # of its cells, in the flattened members x cases x points
    values: dict[str, Array]  # by code and cell; text as indices into `ChunkSolver.labels`
    notes: tuple[Note, ...]


@dataclass(frozen=True, eq=False)
class ChunkSolver:
    """Sizes and solves the design situations in a range of grid points. Results do not depend on the chunking."""

    grid: Grid
    engine: Engine
    details: bool  # whether sensitivities and design points are wanted

    @classmethod
    def of(cls, study: Study, details: bool) -> ChunkSolver:
        return cls(Grid(study), Engine.of(study), details)

    @property
    def study(self) -> Study:
        return self.grid.study

    @cached_property
    def labels(self) -> dict[str, list[str]]:
        """The possible values of each text column; a chunk stores indices into these lists."""
        tables: list[Any] = [table for code in self.study.codes for table in (code, *code.for_kind.values())]
        combinations = dict.fromkeys(["", *(name for table in tables for name in table.combinations)])
        return {
            "status": [status.label for status in Status],
            "method": list(METHOD_LABELS),
            "governing": list(combinations),
            "leading": ["", *self.study.statistics.loads],
        }

    def __call__(self, start: int, stop: int) -> Chunk:
        return self.solve(cells_at(self.grid, np.arange(start, stop)))

    def solve(self, blocks: list[Cells]) -> Chunk:
        if not blocks:
            return Chunk(np.zeros(0, dtype=np.intp), {}, ())
        sized, sizing_notes = self._size(blocks)
        solved, solving_notes = self._solve(blocks, sized["z"])
        return Chunk(*self._by_code(blocks, sized | solved), tuple(sizing_notes | solving_notes))

    def _by_code(self, blocks: list[Cells], values: dict[str, Array]) -> tuple[Array, dict[str, Array]]:
        """Rearrange the results of `blocks` into arrays by code and design situation; also return the grid indices."""
        index = np.concatenate([cells.index for cells in blocks])
        if all(cells.codes == blocks[0].codes for cells in blocks):
            return index, values
        merged, place = np.unique(index, return_inverse=True)
        ids = [code.id for code in self.study.codes]
        rows, columns = np.zeros((2, len(ids), len(merged)), dtype=np.intp)
        start = 0
        for cells in blocks:
            own = np.arange(start, start + len(cells))
            for row, code in enumerate(cells.codes):
                rows[ids.index(code), place[own]], columns[ids.index(code), place[own]] = row, own
            start += len(cells)
        return merged, {name: own[..., rows, columns] for name, own in values.items()}

    def _size(self, blocks: list[Cells]) -> tuple[dict[str, Array], set[Note]]:
        study, found = self.study, []
        notes: set[Note] = set()
        most = max(len(cells.codes) for cells in blocks)
        for cells in blocks:
            sizers = [sizer_for(study, code, cells) for code in study.codes if code.id in cells.codes]
            by_code = [sizer.as_written() for sizer in sizers]
            notes.update(note for sizes in by_code for note in sizes.notes)
            notes.update(*map(notes_on_materials, sizers))
            z = np.array([sizes.z for sizes in by_code])
            own = {"governing": np.array([self._governing(sizes) for sizes in by_code])}
            if study.has_known_size:
                actual, size_notes = known_size(study, cells)
                notes.update(size_notes)
                own["utilisation"] = utilisation(z, actual)
                own["rating"] = np.array([rating(sizer, actual) for sizer in sizers])
                z = np.where(np.isnan(z), np.nan, actual)
            refuse_impossible_proof_load(study, cells, z)
            own |= {"z": z, "real_safety": real_safety(cells, z)}
            found.append({name: _padded(rows, most) for name, rows in own.items()})
        return {name: np.hstack([own[name] for own in found]) for name in found[0]}, notes

    def _governing(self, sizes: Sizes) -> Array:
        places = [self.labels["governing"].index(name) for name in sizes.needed] or [0]
        return np.where(sizes.z > 0, np.array(places, dtype=np.int16)[sizes.governing], np.int16(0))

    def _solve(self, blocks: list[Cells], z: Array) -> tuple[dict[str, Array], set[Note]]:
        answers = self.engine(blocks, z, self.details)
        lowest = answers.lowest()
        leading = np.zeros(answers.leading.shape, dtype=np.int16)
        for load in {name for cells in blocks for name, load in cells.loads.items() if load.repeating}:
            leading[answers.leading == load] = self.labels["leading"].index(load)
        values = {
            "beta": lowest.beta,
            "status": lowest.status,
            "method": lowest.method,
            "leading": np.take_along_axis(leading, lowest.slot, 0) * np.isfinite(lowest.beta),
        }
        if np.isfinite(lowest.error).any():
            values["error"] = lowest.error
        if lowest.undefined.any():
            values["undefined"] = np.where(lowest.undefined > 0, lowest.undefined, np.nan)
        if lowest.doubtful.any():
            values["doubtful"] = np.where(lowest.doubtful, 1.0, np.nan)
        if self.details:
            absent = np.full((2, *z.shape), np.nan)
            details = [lowest.details.get(name, absent) for name in variable_names(self.study)]
            values["alpha"], values["design_point"] = np.stack(details, axis=1)
        if self.study.annual:
            values["beta_annual"], notes = worst_annual_beta(self.engine, blocks, z)
            answers.notes |= notes
        if self.study.combination == "process":
            values["beta_turkstra"] = replace(self.engine, combination="turkstra")(blocks, z).lowest().beta
        return values, answers.notes


def _padded(rows: Array, count: int) -> Array:
    """Add rows of NaN, or of 0 for integers, until there are `count`."""
    blank = np.nan if rows.dtype.kind == "f" else 0
    return np.vstack([rows, np.full((count - len(rows), rows.shape[1]), blank, dtype=rows.dtype)])
