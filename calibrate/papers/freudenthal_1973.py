"""Freudenthal's fatigue sensitivity: at a given age, the risk of fatigue over the risk of overload."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from calibrate.errors import InputError
from calibrate.files.bundled import Location
from calibrate.papers.comparison import Reproduction, Worksheet
from calibrate.papers.shared_models import floor_study, require_positive
from calibrate.studies import Study, load_study, sweep

_CLASSES = ("insensitive", "moderately sensitive", "highly sensitive", "critical")
_LIMITS = (0.1, 1.0, 10.0)

_AnyStudy = Study | Location | Mapping[str, Any]


def fatigue_sensitivity(fatigue: _AnyStudy, overload: _AnyStudy, ages: ArrayLike) -> xr.DataArray:
    """Return the risk of fatigue over the risk of overload, for each cell of `fatigue` and each age.

    Each risk is the annual pf given survival until that age. The study `overload` must have one cell.
    The ratio is NaN where either risk is too small to resolve.
    """
    years = np.atleast_1d(np.asarray(ages, dtype=float))
    if not np.all(years >= 1):
        raise InputError("give years of 1 or more", key="ages")
    worn, overloaded = load_study(fatigue), load_study(overload)
    if not all(worn.statistics.members[name].fatigue for name in worn.members):
        raise InputError("has a member with no `fatigue` table; list only those with one", key="fatigue")
    if overloaded.cell_count != 1:
        raise InputError(f"has {overloaded.cell_count} cells; give a study of one", key="overload")
    risks = []
    for study in (worn, overloaded):
        if "age" in study.grid:
            raise InputError("is set here; give the study's own axis another name", key="grid.age")
        grid = {**study.grid, "age": years}
        risks.append(sweep(load_study(study, grid=grid, period=1, survived="age - 1", annual=False)).pf)
    ratio: xr.DataArray = risks[0] / risks[1].values.ravel()
    return ratio.rename("fatigue_sensitivity").drop_attrs()


def sensitivity_class(sensitivity: float) -> str:
    """Return Freudenthal's class, from "insensitive" to "critical", for a fatigue sensitivity at end of life."""
    require_positive(sensitivity=sensitivity, zero=True)
    return _CLASSES[int(np.searchsorted(_LIMITS, sensitivity, side="right"))]


def reproduction() -> Reproduction:
    sheet = Worksheet(__name__)
    factors, ages = [1, 3, 10, 20], [5, 10, 20, 30, 40, 50]
    weld = {
        "codes": ["fatigue-dff"],
        "statistics": "welded-details",
        "grid": {"member": ["weld-one-slope"], "DFF": factors},
        "cases": {"traffic": {"nominal_range": 1}},
    }
    found = fatigue_sensitivity(weld, floor_study(["en-1990"], ["steel-beam"], 0.5), ages).squeeze()
    final = {factor: float(found.sel(DFF=factor, age=50)) for factor in factors}
    for factor in factors:
        for age in (20, 50):
            value = float(found.sel(DFF=factor, age=age))
            item = f"Sensitivity at {age} years, design fatigue factor {factor}"
            sheet.new(item, value, sensitivity_class(value))
    title = "Fatigue sensitivity grows with age"
    levels = dict(zip(_CLASSES[1:], _LIMITS, strict=True))
    sheet.chart(title, "age, years", "risk of fatigue over risk of overload", levels=levels, log_y=True)
    for k in factors:
        sheet.line(f"design fatigue factor {k}", ages, found.sel(DFF=k).values)
    return sheet.conclude(
        citation="Freudenthal (1973), Safety, Durability and Reliability of Metal Structures, IABSE Reports "
        "of the Working Commissions 13",
        finding="The paper has a scale and no example. By design fatigue factor, the sensitivity of our "
        "welded beam at 50 years is "
        + ", ".join(f"{float(f'{f:.2g}'):g} ({sensitivity_class(f)}) at {k}" for k, f in final.items())
        + ". It grows with age, as he expects.",
        assumptions=(
            "All inputs are ours. Overload is that of a steel beam to en-1990 on the default statistics, "
            "with half of its load live. Fatigue is that of weld-one-slope in welded-details, designed for "
            "50 years.",
            "Each check is just met, and the two are independent: cracks do not lower the static strength.",
            "Risks are taken by the year and not by the load application, which leaves their ratio as it is.",
        ),
    )
