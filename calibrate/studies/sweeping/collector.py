"""Assembly of solved chunks, in any order, into the xarray Dataset of a sweep."""

import json
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from scipy import special

from calibrate.files.toml import read_toml
from calibrate.formulas import Array
from calibrate.notes import Note, merge_names
from calibrate.reliability.status import Status
from calibrate.results import PERIOD, attributes_of, plausibility_warnings
from calibrate.statistics.materials import resistance_model
from calibrate.studies.reading import Study, input_notes
from calibrate.studies.solving import variable_names
from calibrate.studies.sweeping.chunks import Chunk, ChunkSolver

_DESCRIPTIONS = read_toml(Path(__file__).with_name("variables.toml"))


class ChunkCollector:
    def __init__(self, job: ChunkSolver) -> None:
        self.job = job
        self.size = int(np.prod(job.grid.shape))
        self.values: dict[str, Array] = {}
        self.notes: set[Note] = set()

    def add(self, chunk: Chunk) -> None:
        index = chunk.index
        is_contiguous = len(index) and index[-1] - index[0] + 1 == len(index)
        for name, values in chunk.values.items():
            if name not in self.values:
                blank: float = 0 if name in self.job.labels else np.nan
                if name == "status":
                    blank = Status.NOT_APPLICABLE
                self.values[name] = np.full((*values.shape[:-1], self.size), blank, dtype=values.dtype)
            self.values[name][..., slice(index[0], index[-1] + 1) if is_contiguous else index] = values
        self.notes.update(chunk.notes)

    def dataset(self, weights: Array, earlier: list[Note], mistakes: list[Note]) -> xr.Dataset:
        """Build the Dataset. Its notes start with the `earlier` ones, and include the `mistakes` found in the codes."""
        job, values = self.job, self.values
        study, grid = job.study, job.grid
        values["weight"] = np.where(values["status"] < Status.NOT_COVERED, weights.ravel(), 0.0)
        totals = values["weight"].sum(axis=1, keepdims=True)
        values["weight"] /= np.where(totals > 0, totals, 1.0)
        values["pf"] = np.negative(values["beta"])
        special.ndtr(values["pf"], out=values["pf"])
        for name, labels in job.labels.items():
            values[name] = np.array(labels, dtype=object)[values[name]]
        coords: dict[str, Any] = {"code": [code.id for code in study.codes], **grid.coords}
        dims, shape = tuple(coords), (len(study.codes), *grid.shape)
        variables = {}
        for name in _DESCRIPTIONS:
            if name not in values:
                continue
            own_dims, data = dims, values[name].reshape(*values[name].shape[:-2], *shape)
            if data.ndim > len(dims):
                own_dims, data = (*dims, "variable"), np.moveaxis(data, 0, -1)
                coords["variable"] = variable_names(study)
            variables[name] = xr.Variable(own_dims, data, {"description": _DESCRIPTIONS[name]}, fastpath=True)
        coords |= {name: ("situation", column) for name, column in grid.columns.items()}
        if study.periods != [study.period]:
            coords[PERIOD] = "member", [study.period_of(member) for member in grid.members]
        results = xr.Dataset(variables, coords)
        implausible = plausibility_warnings(results, by_row=not study.is_fitted_by_group)
        notes = [*earlier, *merge_names(self.notes), *input_notes(study, mistakes), *implausible]
        settings = {key: getattr(study, key) for key in ("title", "method", "period", "seed")}
        if study.reference:
            settings["reference"] = study.code(study.reference).id
        if study.is_as_built:
            settings["member_materials"] = json.dumps(_member_materials(study), ensure_ascii=False)
        return results.assign_attrs(attributes_of(study.to_dict(), settings, notes))


def _member_materials(study: Study) -> dict[str, dict[str, int]]:
    """Return {code: {member: label}}, where equal labels mean equal material statistics and 0 means the study's."""
    found: dict[str, dict[str, int]] = {code.id: {} for code in study.codes}
    for member in study.members:
        models = {id(own): resistance_model(own, member) for own in study.all_statistics}
        for code in study.codes:
            found[code.id][member] = list(models.values()).index(
                models[id(study.statistics_for(code, member))]
            )
    return found
