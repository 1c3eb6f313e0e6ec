"""`explain`: one design situation, step by step, as a calculation sheet that an engineer can check by hand."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from calibrate.assessment.condition import evidence, left_out_of_check
from calibrate.display import Sections, numbered
from calibrate.errors import InputError, located
from calibrate.explaining.calculation_sheet.arithmetic import number
from calibrate.explaining.calculation_sheet.cell_selection import code_named, dimensions_of, one_cell
from calibrate.explaining.calculation_sheet.reliability_steps import Densities, reliability_steps
from calibrate.explaining.calculation_sheet.sizing_steps import axes_in_use, sizing_steps
from calibrate.explaining.gaps import gap_in_cell
from calibrate.files.bundled import Location
from calibrate.files.output import json_ready
from calibrate.notes import Kind, Note, texts
from calibrate.result_base import Result, blames_keywords, issues_warnings
from calibrate.results import ProperNames, names_of, recorded_notes
from calibrate.rules import Code
from calibrate.statistics.materials import resistance_model
from calibrate.studies import Study, load_study, sweep
from calibrate.studies.reading import STUDY_KEYS, Grid, cells_at
from calibrate.studies.reading.input_checks.unused_inputs import unused_inputs
from calibrate.studies.sizing import Sizer, sizer_for


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Explanation(Result):
    """The result of `explain`: every step from a cell's loads to its beta.

    Attributes
    ----------
    at : {dimension: label}
        The cell.
    combinations : {name: float}
        Each combination's factored effect. For a member with several effects, the size that it asks for.
    governing : str
        The combination that sets the size.
    design_resistance, z : float
        The resistance per unit of size, and the size.
    required, utilisation, rating : float or None
        For a member of known size: the size that the code requires, its ratio to z, and the multiple of the variable
        loads that the code allows.
    beta, pf : float
        Over the study's reference period, as in a sweep. `band` is beta's 90 % interval over the uncertain parameters.
    parts : {part: float} or None
        With `against`: this code's beta less the other's, by nominal loads, load factors, resistance and materials.
    steps : {name: pandas.DataFrame}
        The tables of the sheet: `loads`, `strengths`, `combinations`, `resistance`, `variables`, `limit_state`,
        `states`, `design_point` and `sources`. An existing member may add `measurements`, `decay`, `built_loads`,
        `built_size` and `built_sources`.
    warnings : tuple of str
        Likely mistakes. `records` has these and all other messages as `Note` records.
    """

    at: Mapping[str, Any]
    idle_axes: tuple[str, ...]  # the axes in `at` that do not affect this member
    combinations: Mapping[str, float]
    governing: str
    design_resistance: float
    z: float
    required: float | None
    utilisation: float | None
    rating: float | None
    left_out_of_check: str  # a sentence on what changes beta but not the utilisation, or ""
    evidence: str  # the years survived, proof load and measurements that beta is conditional on, or ""
    beta: float
    pf: float
    status: str
    method: str
    leading: str
    error: float | None
    band: tuple[float, float] | None
    against: Mapping[str, Any] | None  # the other code, with its z and beta
    parts: Mapping[str, float] | None
    steps: Mapping[str, pd.DataFrame]
    densities: Densities | None
    records: tuple[Note, ...]
    study: Study  # of this one cell
    names: ProperNames

    @property
    def notes(self) -> tuple[Note, ...]:
        """The same as `records`."""
        return self.records

    def to_dict(self) -> dict[str, Any]:
        """Return the fields as plain data for JSON, with None for a number that is not finite."""
        keys = ["at", "z", "beta", "pf", "status", "method", "error", "band", "governing", "leading"]
        plain = {key: getattr(self, key) for key in (*keys, "combinations", "design_resistance", "warnings")}
        if self.required is not None:
            plain |= {key: getattr(self, key) for key in ("required", "utilisation", "rating")}
        plain |= {key: text for key in ("left_out_of_check", "evidence") if (text := getattr(self, key))}
        if self.parts is not None:
            plain |= {"against": self.against, "parts": self.parts}
        plain["notes"] = texts(note for note in self.records if note.kind != Kind.WARNING)
        plain["steps"] = {name: table.to_dict("records") for name, table in self.steps.items()}
        return dict(json_ready(plain))

    def _overview(self) -> tuple[str, Sections]:
        keys = "beta", "pf", "governing", "design_resistance", "z", "utilisation", "rating"
        return "One cell", {
            "Cell": self.at,
            "Result": {key: value for key in keys if (value := getattr(self, key)) is not None},
            "Warnings": numbered(self.warnings),
            "Parts": self.parts or {},
            "Combinations": self.combinations,
        }


@issues_warnings
@blames_keywords
def explain(
    study: Study | Location | Mapping[str, Any] = "historical",
    at: Mapping[str, Any] | None = None,
    *,
    against: Code | Location | None = None,
    **keys: Any,
) -> Explanation:
    """Show every step of one cell's calculation, from its nominal loads to its beta.

    Parameters
    ----------
    study : Study, path, bundled name or dict
    at : {dimension: label}, optional
        Any of code, member, case, situation and the axes. Of the cells that match, the weakest is taken. A value
        of an axis need not be on the grid, and the code may be any code, or "calibrated".
    against : Code, path or id, optional
        A second code, to split the gap in beta between the two.
    **keys
        Further labels for `at`, as in `chi=0.5`; or keys of the study, such as `method`.

    Returns
    -------
    Explanation

    Examples
    --------
    >>> cell = explain("historical", code="en-1990", member="steel-tie", case="office", chi=0.5)
    >>> round(cell.combinations[cell.governing], 3), cell.design_resistance  # 1.35 * 0.5 + 1.5 * 0.5
    (1.425, 235.0)
    """
    study = load_study(study)
    settings = set(STUDY_KEYS) - set(dimensions_of(study))
    changes = {key: value for key, value in keys.items() if key in settings}
    study = load_study(study, **changes)
    if against is not None and study.has_known_size:
        problem = "finds no gap, since the member's size is known and its beta is the same under any code"
        raise InputError(problem, key="against")
    with located(key="against"):
        other = None if against is None else code_named(study, against)
    labels = {key: value for key, value in keys.items() if key not in changes}
    single = one_cell(study, {**(at or {}), **labels})

    results = sweep(single, bands=study.bands or "codes")
    cell = results.isel(dict.fromkeys(results["beta"].dims, 0))
    (cells,) = cells_at(Grid(single), np.arange(1))
    sizer = sizer_for(single, single.codes[0], cells)
    sizes = sizer.as_written()
    tables, densities, notes = reliability_steps(single, cells, cell["z"].values.reshape(1))
    used_elsewhere = {*unused_inputs(single)} - {*unused_inputs(study)}  # by other cells, or by the fit
    notes = [*(note for note in recorded_notes(results.attrs) if note not in used_elsewhere), *notes]
    names = names_of(results)
    comparison, parts = (None, None) if other is None else _against(other, sizer)
    swept = {key: cell[key].item() for key in ("z", "beta", "pf")}
    swept |= {key: str(cell[key].item()) for key in ("governing", "status", "method", "leading")}
    return Explanation(
        **swept,
        at={str(dim): cell[dim].item() for dim in results["beta"].dims},
        idle_axes=tuple(axis for axis in single.axes if axis not in axes_in_use(sizer)),
        combinations={
            label: number(next(iter(own.values())) if len(own) == 1 else sizes.needed[label])
            for label, own in sizes.effects.items()
        },
        design_resistance=number(sizes.resistance),
        required=number(sizes.z) if single.has_known_size else None,
        utilisation=cell["utilisation"].item() if single.has_known_size else None,
        rating=cell["rating"].item() if single.has_known_size else None,
        left_out_of_check=left_out_of_check(single, [cells]) if single.has_known_size else "",
        evidence=evidence(single, cells),
        error=cell["error"].item() if "error" in cell else None,
        band=(cell["beta_low"].item(), cell["beta_high"].item()) if "beta_low" in cell else None,
        against=comparison,
        parts=parts,
        steps=sizing_steps(sizer, sizes, results) | tables,
        densities=densities,
        records=tuple(replace(note, subject=names.code(note.subject)) for note in notes),
        study=single,
        names=names,
    )


def _against(other: Code, sizer: Sizer) -> tuple[dict[str, Any], dict[str, float]]:
    """Return the fields `against` and `parts` of an `Explanation`, for the design of `sizer` under a second code."""
    study, cells = sizer.study.replace(codes=[other]), sizer.cells
    (built,) = cells_at(Grid(study), np.arange(1))
    is_same = resistance_model(built.statistics, cells.name) == resistance_model(cells.statistics, cells.name)
    theirs = sizer_for(study, other, cells if is_same else built)
    if not theirs.covered.all():
        problem = f"{other.id} has no rule for {cells.name} under these loads; choose another code or cell"
        raise InputError(problem, key="against")
    z, beta, parts = gap_in_cell(sizer, theirs)
    found = {"code": other.id, "name": other.short_name, "z": z, "beta": beta, "gap": sum(parts.values())}
    return found, parts
