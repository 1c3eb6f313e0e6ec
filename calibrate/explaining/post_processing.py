"""The calculations that follow a sweep and that its report needs."""

import numpy as np
import pandas as pd
import xarray as xr

from calibrate.assessment import assess
from calibrate.calibration import GroupFits, Optimum, factor_bands
from calibrate.explaining.analysis import Analysis, Schedule
from calibrate.explaining.design_comparisons import betas_at, compare_at_designs
from calibrate.explaining.explorer import explorer_of
from calibrate.explaining.gaps import gaps_to
from calibrate.results import load_axis, reference_code, select, weakest_cell
from calibrate.studies import Study, sweep
from calibrate.studies.reading import Draws
from calibrate.studies.sweeping import MOST_CELLS, ResponseSurface, bands_of

_MOST_POINTS = 40  # along the load ratio, in the figure of sensitivities


def analyse(
    study: Study,
    results: xr.Dataset,
    *,
    optimum: Optimum | None = None,
    group_fits: GroupFits | None = None,
    calibrated: xr.Dataset | None = None,
    verification: pd.DataFrame | None = None,
    draws: Draws | None = None,
) -> Analysis:
    """Compute what the report needs beyond the sweep, such as uncertainty intervals and differences between codes."""
    focus = _focus(study, results, optimum)
    surface = ResponseSurface(study, results)
    bands = bands_of(surface, draws) if draws else None
    is_compared = len(study.codes) > 1 and len(study.periods) == 1 and not study.has_known_size
    is_compared &= surface.grid.applicable_cells <= MOST_CELLS
    with_bands = bands.added_to(results) if bands else results
    is_assessed = study.has_known_size and results["z"].notnull().any()
    has_sensitivities = np.isfinite(results["beta"].values).any() and not is_assessed
    return Analysis(
        study=study,
        results=with_bands,
        assessment=assess(study, with_bands) if is_assessed else None,
        bands=bands,
        factor_bands=factor_bands(optimum.fit, bands) if optimum and bands else None,
        gaps=gaps_to(reference_code(results), surface) if is_compared else None,
        designs=() if study.has_known_size else compare_at_designs(surface, bands),
        focus=focus,
        through_weakest=_through_weakest(study, results, focus) if has_sensitivities else None,
        explorer=explorer_of(study, results, study.code(focus), optimum),
        optimum=optimum,
        group_fits=group_fits,
        calibrated=calibrated,
        verification=verification,
        schedule=_schedule(study) if study.dual_level else None,
    )


def outline(
    study: Study, results: xr.Dataset, optimum: Optimum | None = None, calibrated: xr.Dataset | None = None
) -> Analysis:
    """Compute only what the report's first figure and table need, without uncertainty intervals."""
    surface = ResponseSurface(study, results)
    return Analysis(
        study=study,
        results=results,
        designs=[betas_at(surface, place) for place in range(len(surface.designs))],
        focus=_focus(study, results, optimum),
        through_weakest=None,
        explorer={},
        optimum=optimum,
        calibrated=calibrated,
    )


def _focus(study: Study, results: xr.Dataset, optimum: Optimum | None) -> str:
    """Return the id of the fitted code, or else of the code with the lowest beta."""
    if optimum:
        return optimum.written.id
    beta = results["beta"].values.reshape(len(study.codes), -1)
    return study.codes[int(np.nan_to_num(beta, nan=np.inf).min(axis=1).argmin())].id


def _through_weakest(study: Study, results: xr.Dataset, code: str) -> xr.Dataset:
    place, x = weakest_cell(results.sel(code=code)), load_axis(results)
    member, case = study.members[place["member"]], list(study.cases)[place["case"]]
    grid = {name: [float(values[place[name]])] for name, values in study.axes.items()}
    if x is not None:
        grid[x] = np.sort(study.axes[x])[:: len(study.axes[x]) // _MOST_POINTS + 1].tolist()
    row = {name: [column[place["situation"]]] for name, column in (study.situations or {}).items()}
    line = study.replace(
        codes=(study.code(code),),
        grid=grid | {"member": [member]},
        situations=row or None,
        weights={},
        method="form",
        combination="turkstra",
        annual=False,
        **dict.fromkeys(("survived", "proof_load", "weight_table", "calibration", "dual_level", "bands")),
    )
    return select(sweep(line), member=member, case=case)


def _schedule(study: Study) -> Schedule:
    from calibrate.schedules import dual_level_charts, dual_level_summary

    findings, table = dual_level_summary(study)
    return Schedule(findings, table, dual_level_charts(table))
