"""Quick results for a study that is being edited: its betas and its fit, without bands or further analyses."""

import json
from typing import Any

import numpy as np
import xarray as xr

from calibrate.calibration import Optimum
from calibrate.calibration.fit import fit_population, population_for
from calibrate.calibration.optimisation import optimum_of
from calibrate.errors import located
from calibrate.explaining import Analysis
from calibrate.explaining.post_processing import outline
from calibrate.studies import Study
from calibrate.studies.reading import applicable_cells
from calibrate.studies.solving import Curves, needs_line_sampling
from calibrate.studies.sweeping.incremental import IncrementalSweep

_MOST_CELLS = 25_000  # the first sweep of so many takes a second or two
_MOST_FREE = 4  # factors; the search for more can take many seconds


def can_preview(study: Study) -> bool:
    """Tell whether a study is quick to solve, and answered by its betas and one plain fit."""
    if (fit := study.calibration) and (fit.variants or fit.per or fit.advise or len(fit.free) > _MOST_FREE):
        return False
    is_quick = applicable_cells(study) <= _MOST_CELLS and not needs_line_sampling(study)
    return is_quick and not (study.dual_level or study.has_known_size)


class Previews:
    """Call it with each new version of a study that passes `can_preview`.

    It keeps the betas of the codes that have not changed, and the fit's tables of beta against size. The numbers are
    those of `run`.
    """

    def __init__(self) -> None:
        self._sweep = IncrementalSweep()
        self._tables: tuple[Any, Curves] | None = None  # with all that they depend on

    def __call__(self, study: Study) -> Analysis:
        results = self._sweep(study)
        if study.calibration is None:
            return outline(study, results)
        with located(study.file, "calibration"):
            population = population_for(study, study.calibration)
            conditions = (
                self._sweep.conditions,
                study.materials_of(population.codes[0]),
                population.index.tobytes(),
            )
            if self._tables is None or self._tables[0] != conditions:
                self._tables = conditions, population.curves()
            optimum = optimum_of(study, fit_population(population, study.calibration, curves=self._tables[1]))
        return outline(study, results, optimum, _as_calibrated(results, optimum))


def _as_calibrated(results: xr.Dataset, optimum: Optimum) -> xr.Dataset:
    """Return the fitted code's betas and weights, which the fit has found for the cells that it covers."""
    written = results[["beta", "weight"]].sel(code=[optimum.written.id])
    beta = np.full(written["beta"].shape, np.nan)
    beta.flat[optimum.fit.population.index] = optimum.fit.fitted.beta
    fitted = written.assign(beta=written["beta"].copy(data=beta), real_safety=written["beta"] * np.nan)
    names = json.dumps({"codes": {optimum.code.id: optimum.code.name}})
    return fitted.assign_coords(code=[optimum.code.id]).assign_attrs(names=names)
