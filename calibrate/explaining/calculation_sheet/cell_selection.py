"""Selection of the design situation that `explain` shows, as a study of that one design situation."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from calibrate.calibration import optimise_code
from calibrate.errors import InputError, located
from calibrate.files.schema import choose, to_number
from calibrate.results import CALIBRATED, weakest_cell
from calibrate.rules import Code, load_code
from calibrate.studies import Study
from calibrate.studies.reading import Grid
from calibrate.studies.sweeping import sweep_cells

# These settings refer to a study's whole grid, so a part of the grid drops them.
_GRID_SETTINGS = ("weight_table", "calibration", "dual_level", "assessment", "bands")


def dimensions_of(study: Study) -> list[str]:
    return ["code", "member", "case", *(["situation"] if study.situations else []), *study.axes]


def code_named(study: Study, name: Any) -> Code:
    """Look up a code by name: among the study's codes, as its "calibrated" code, or else as a bundled code or file."""
    ids = {code.id.casefold(): code for code in study.codes}
    folded = name.strip().casefold() if isinstance(name, str) else None
    if folded in ids:
        return ids[folded]
    if folded != CALIBRATED or not study.calibration:
        return load_code(name)
    if study.calibration.per:
        problem = "is no one code, since each group has its own factors; set those in a copy of the code"
        raise InputError(problem)
    return optimise_code(study.replace(calibration=study.calibration.replace(advise=0))).code


def narrowed(study: Study, at: Mapping[str, Any]) -> Study:
    """Restrict a study to the labels in `at`. A value for a numeric axis need not lie on the grid."""
    changes: dict[str, Any] = {"weights": {}, "other_columns": {}, **dict.fromkeys(_GRID_SETTINGS)}
    grid, table = dict(study.grid) | {"member": study.members}, dict(study.situations or {})
    with located(key="at"):
        at = {choose("dimension", dim, dimensions_of(study)): value for dim, value in at.items()}
    for dim, value in at.items():
        with located(key=f"at.{dim}"):
            if dim == "code":
                changes["codes"] = [code_named(study, value)]
            elif dim == "member":
                grid["member"] = [choose("member", value, study.members)]
            elif dim == "case":
                case = choose("case", value, study.cases)
                changes["cases"] = {case: study.cases[case]}
            elif dim != "situation":
                grid[dim] = [to_number(value)]
    if table:
        names = [str(name) for name in Grid(study).coords["situation"]]
        table["name"], kept = names, np.ones(len(names), dtype=bool)
        if "situation" in at:
            with located(key="at.situation"):
                kept &= np.array(names) == choose("situation", at["situation"], names)
        if "case" in at and "case" in table:
            kept &= [choose("case", name, study.cases) in changes["cases"] for name in table["case"]]
        if not kept.any():
            raise InputError("names a case that is not this situation's; leave one out", key="at")
        rows = np.flatnonzero(kept)
        changes["situations"] = {name: [column[row] for row in rows] for name, column in table.items()}
    return study.replace(grid=grid, **changes)


def one_cell(study: Study, at: Mapping[str, Any]) -> Study:
    """Restrict a study to one design situation: the one with the lowest beta among those that match `at`."""
    part = narrowed(study, at)
    results = sweep_cells(part.replace(annual=False), sensitivities=False)
    sized = results["z"].notnull()
    if not sized.any():
        names = " or ".join(code.id for code in part.all_codes)
        problem = f"{names} has no rule for that member under those loads; choose another cell"
        raise InputError(problem, key="at")
    # A cell with no finite beta is still worth a sheet, if it is all that was asked for.
    place = weakest_cell(results.assign(beta=results["beta"].fillna(np.inf).clip(-1e9, 1e9).where(sized)))
    single = narrowed(part, {dim: results[dim].values.tolist()[index] for dim, index in place.items()})
    return single.replace(period=single.periods[0])
