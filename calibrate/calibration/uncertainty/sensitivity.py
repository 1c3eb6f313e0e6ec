"""Sensitivity of the fitted factors to the statistics, by repeating the unrounded fit with changed inputs."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from calibrate.calibration.fit import Fit, fit_factors
from calibrate.calibration.uncertainty.varied_statistics import (
    CHANGES,
    VariedStatistic,
    varied_statistics,
    with_statistics,
)
from calibrate.errors import InputError, located, unknown
from calibrate.formulas import Formula
from calibrate.notes import Kind, Note
from calibrate.progress import tracked
from calibrate.rules import Code
from calibrate.studies.reading import Calibration, Study


def check_ranges(study: Study, settings: Calibration, code: Code) -> None:
    """Raise InputError if a sensitivity range in `ranges` names an unused statistic, or has an invalid limit."""
    inputs = varied_statistics(study, code) if settings.ranges else {}
    for name, span in settings.ranges.items():
        with located(key=f"ranges.{name}"):
            if name not in inputs:
                raise InputError(unknown("input", name, inputs))
            for end in span:
                with_statistics(study, {inputs[name]: Formula(end)})


def _refit(fit: Fit, changes: Mapping[VariedStatistic, Formula]) -> dict[str, float]:
    study = with_statistics(fit.population.study, changes)
    settings = fit.settings.replace(step=None)
    return fit_factors(study, settings, hint=fit.unrounded.point, also=fit.population.codes).fitted.factors


def sensitivity(fit: Fit) -> pd.DataFrame:
    """Refit with one mean or scatter at a time set low and high; tabulate each factor's `low`, `base` and `high`."""
    base, blocks = fit.unrounded.factors, fit.population.blocks
    members = {cells.name for cells in blocks}
    loads = {name for cells in blocks for name, load in cells.loads.items() if load.effect.any()}
    acting = {"": {""}, "members": members, "loads": loads}
    inputs = varied_statistics(fit.population.study, fit.code)

    def rows_of(name: str) -> list[tuple[str, str, str, float, float, float]]:
        place = inputs[name]
        if span := fit.settings.ranges.get(name):
            ends, change = [Formula(end) for end in span], f"{span[0]:g} to {span[1]:g}"
        else:
            share = CHANGES[place.key]
            ends = [Formula(f"{1 + side * share} * ({place.value})") for side in (-1, 1)]
            change = f"±{100 * share:g} %"
        try:
            low, high = (_refit(fit, {place: end}) for end in ends)
        except InputError:  # a mean beyond its bounds, say; the row shows that it has no answer
            low = high = dict.fromkeys(base, np.nan)
        return [(name, factor, change, low[factor], value, high[factor]) for factor, value in base.items()]

    names = [name for name, place in inputs.items() if place.owner in acting[place.table]]
    rows = [row for own in tracked("Varying each statistic", rows_of, names) for row in own]
    columns = ["input", "factor", "change", "low", "base", "high"]
    return pd.DataFrame(rows, columns=columns).set_index(["input", "factor"])


def notes_on_omissions(table: pd.DataFrame | None) -> list[Note]:
    """Return a note naming the inputs in a sensitivity `table` for which the refit failed, if there are any."""
    names = () if table is None else tuple(table.index[table["low"].isna()].unique("input"))
    text = "The sensitivities leave out inputs that give no fit when changed; give a narrower entry in `ranges` for"
    return [Note(Kind.FIT, text, names=names)] if names else []


def intervals(fit: Fit) -> pd.DataFrame:
    """Estimate each factor's 5, 50 and 95 % quantiles by Latin hypercube sampling, uniform over the `ranges`."""
    from scipy.stats import qmc

    study, settings = fit.population.study, fit.settings
    inputs = varied_statistics(study, fit.code)
    low, high = np.transpose(list(settings.ranges.values()))
    shares = qmc.LatinHypercube(len(low), scramble=False, rng=study.seed).random(settings.samples)
    varied = [inputs[name] for name in settings.ranges]
    draws = [dict(zip(varied, map(Formula, draw), strict=True)) for draw in qmc.scale(shares, low, high)]
    fits = tracked("Refitting over the ranges", lambda changes: _refit(fit, changes), draws)
    points = np.quantile(pd.DataFrame(fits), [0.05, 0.5, 0.95], axis=0, method="hazen").T
    return pd.DataFrame(points, pd.Index(fits[0], name="factor"), ["low", "median", "high"])
