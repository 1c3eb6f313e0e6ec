"""Monte Carlo simulation of a building stock whose design loads fall until observed failures halt the cuts.

Members serve for the study's period, and fail at the even rate pf / period of the edition that they were
built to. Most of the stock is older than the latest cuts, so the count lags behind them: the overshoot.
"""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy.interpolate import PchipInterpolator

from calibrate.errors import InputError
from calibrate.formulas import Array
from calibrate.schedules.load_reductions import Cuts, StudySource, cuts_of
from calibrate.studies.reading import Monitoring

_DEPTHS = 25  # load reductions at which pf is solved; ln pf is interpolated between them
_MEANINGS = {
    "design_load": "the lower design load, as a share of today's",
    "failures": "failures in the year",
    "failure_ratio": "expected failures in the year, over those of the same stock under today's loads",
    "halt_year": "the year whose count halts the cuts; NaN if none does",
    "overshoot": "failure rate of a stock built wholly to the last lower level, over the rate that halts",
    "material_saved": "share of the material in all members built after year 0",
}


def monitor(study: StudySource, **settings: Any) -> xr.Dataset:
    """Simulate a stock of members whose design loads are cut until too many fail.

    Parameters
    ----------
    study : Study, path, bundled name or dict
        Its `seed` seeds the simulation.
    **settings
        Keys of `[dual_level]`, which replace the study's, as in `monitoring={"halt_at": 3}`.

    Returns
    -------
    xarray.Dataset
        Histories by `cut`, `run` and `year`. Each variable has its meaning in its attributes.
    """
    return histories_of(cuts_of(study, settings))


def overshoot(histories: xr.Dataset) -> pd.DataFrame:
    """Tabulate the overshoot, the final failure rate over the rate that halts the load cuts, for each rate of cut.

    Parameters
    ----------
    histories : xarray.Dataset
        From `monitor`.

    Returns
    -------
    pandas.DataFrame
        A row for each rate of cut: the share of runs `halted`, and medians over the runs. `halt_year` is infinite
        if half of the runs never halt. `overshoot_low` and `overshoot_high` hold 90 % of the runs.
    """
    columns = {
        "halted": histories["halt_year"].notnull().mean("run"),
        "halt_year": histories["halt_year"].fillna(np.inf).median("run"),
        "load": histories["design_load"].isel(year=-1).median("run"),
        "overshoot": histories["overshoot"].median("run"),
        "overshoot_low": histories["overshoot"].quantile(0.05, "run"),
        "overshoot_high": histories["overshoot"].quantile(0.95, "run"),
        "material_saved": histories["material_saved"].median("run"),
    }
    return pd.DataFrame({name: values.to_series() for name, values in columns.items()})


def histories_of(cuts: Cuts) -> xr.Dataset:
    """Return the simulated histories of `monitor`, for design situations and loads that are already selected."""
    rule = cuts.settings.monitoring or Monitoring()
    life = round(cuts.study.period)
    if not 1 <= life <= 500:
        problem = "is the members' life in the monitoring; give 1 to 500 years"
        raise InputError(problem, file=cuts.study.file, key="period")
    nodes = cuts.deepest * np.linspace(0, 1, _DEPTHS) ** 1.5
    editions = cuts.at(nodes)
    if not editions["pf"].min() > 0:
        problem = "today's members cannot fail, so there is no rate to compare with; remove it"
        raise InputError(problem, file=cuts.study.file, key="dual_level.monitoring")
    log_rate = PchipInterpolator(nodes, np.log(editions["pf"] / life))
    load, saved = (PchipInterpolator(nodes, editions[name]) for name in ("load", "material_saved"))

    rates = sorted({*rule.cuts, cuts.settings.cut})
    built = (1 + rule.growth) ** np.arange(1 - life, rule.years + 1)
    built *= rule.stock / built[:life].sum()
    random = np.random.default_rng(cuts.study.seed)
    today = np.exp(log_rate(0.0))
    usual = today * np.convolve(built, np.ones(life), "valid")  # failures a year, had nothing been cut

    shape = (len(rates), rule.runs, rule.years + 1)
    depth, added, savings, ratio = np.zeros(shape), np.zeros(shape), np.zeros(shape), np.ones(shape)
    failures = np.zeros(shape, dtype=np.int64)
    failures[..., 0] = random.poisson(usual[0], shape[:2])
    halt_year = np.full(shape[:2], np.nan)
    for year in range(1, rule.years + 1):
        step = np.where(np.isnan(halt_year), np.array(rates)[:, None], 0.0)
        depth[..., year] = np.minimum(depth[..., year - 1] + step, cuts.deepest)
        levels = depth[..., [year, max(year - cuts.settings.lag, 0)]]
        members = built[life - 1 + year] * np.array([rule.lower_share, 1 - rule.lower_share])
        added[..., year] = (np.exp(log_rate(levels)) - today) @ members
        savings[..., year] = saved(levels) @ members
        expected = usual[year] + _trailing_sum(added, year, life)
        ratio[..., year] = expected / usual[year]
        failures[..., year] = random.poisson(expected)
        if year + 1 >= rule.window:
            observed, normal = (_trailing_sum(counts, year, rule.window) for counts in (failures, usual))
            halt_year[(observed > rule.halt_at * normal) & np.isnan(halt_year)] = year

    values = {
        "design_load": load(depth),
        "failures": failures,
        "failure_ratio": ratio,
        "halt_year": halt_year,
        "overshoot": np.exp(log_rate(depth[..., -1])) / (today * rule.halt_at),
        "material_saved": savings.sum(axis=-1) / built[life:].sum(),
    }
    coords = {"cut": rates, "run": np.arange(rule.runs), "year": np.arange(rule.years + 1)}
    dims = tuple(coords)
    data = {name: (dims[: own.ndim], own, {"description": _MEANINGS[name]}) for name, own in values.items()}
    attributes = {"failures_today": float(usual[0]), "least_load": float(load(cuts.deepest))}
    return xr.Dataset(data, coords, {"seed": cuts.study.seed, "halt_at": rule.halt_at, **attributes})


def _trailing_sum(yearly: Array, year: int, span: int) -> Array:
    return np.asarray(yearly[..., max(year + 1 - span, 0) : year + 1].sum(axis=-1))
