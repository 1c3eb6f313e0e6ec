"""The design loads implied by a partial factor that is fitted per site, and the best common value for all sites."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import optimize

from calibrate.calibration.objectives import Objective
from calibrate.formulas import Array, Value
from calibrate.reliability.batch import groups
from calibrate.studies.sizing import Sizer
from calibrate.studies.sizing.name_matching import multiplies
from calibrate.studies.solving import Curves, Population

_YEARS = 50  # the return period that the equivalent factor refers to, if the nominal load states none
LOAD_COLUMNS = ("design_load", "load_factor", "return_period", "reference_return_period")


@dataclass(frozen=True, eq=False)
class SiteFactor:
    """A partial factor of a code that is fitted separately for each design situation, such as each site."""

    population: Population
    sizers: list[Sizer]
    name: str
    curves: Curves

    def take(self, cells: Array) -> SiteFactor:
        if len(cells) == len(self.population):
            return self
        part = self.population.take(cells)
        return SiteFactor(part, part.sizers(part.codes[0]), self.name, self.curves.take(cells))

    def by_block(self, values: Array) -> list[tuple[Sizer, dict[str, Value]]]:
        parts = np.split(values, np.cumsum([len(sizer.cells) for sizer in self.sizers])[:-1])
        return [(sizer, {self.name: own}) for sizer, own in zip(self.sizers, parts, strict=True)]

    def sizes(self, values: Array) -> Array:
        with np.errstate(all="ignore"):
            return np.concatenate([sizer.size(sizer.inputs(own)) for sizer, own in self.by_block(values)])

    def design_loads(self, values: Array) -> Array:
        """Convert each site's partial factor to a design load. Rows follow `LOAD_COLUMNS`, and columns are sites."""
        return np.hstack([_design_load(sizer, own, self.name) for sizer, own in self.by_block(values)])


def _design_load(sizer: Sizer, factors: dict[str, Value], factor: str) -> Array:
    """Return `LOAD_COLUMNS` as rows, for the variable load that `factor` scales; NaN unless exactly one such acts."""
    cells = sizer.cells
    found, count = np.full((len(LOAD_COLUMNS), len(cells)), np.nan), np.zeros(len(cells))
    nominal = sizer.nominal_values(factors).loads
    for name, enters_as in sizer.enters_as.items():
        load, combinations = cells.loads[name], sizer.rules.combinations.values()
        entry = sizer.rules.nominal.get(name, sizer.rules.nominal.get(load.kind, {}))
        sets = any(factor in formula.names for formula in entry.values())
        is_scaled = sets or any(multiplies(formula, factor, {enters_as}) for formula in combinations)
        if load.repeating and is_scaled:
            variable, acts = load.variables[load.repeating], load.effect > 0
            multiple = nominal[name] / load.effect * (1.0 if sets else factors[factor])
            value = variable.nominal * multiple ** (1 / variable.power)
            rate = -np.log1p(-1 / _YEARS) if variable.nominal_rate is None else variable.nominal_rate
            usual = variable.level(rate)
            exceeded = -np.expm1(variable.distribution.log_cdf(value) / variable.period)
            ratio = np.where(usual > 0, value / usual, np.nan) ** variable.power
            own = np.array(np.broadcast_arrays(value, ratio, 1 / exceeded, -1 / np.expm1(-rate), acts)[:-1])
            if load.formula and (not sets or "factor" in entry):
                own[:] = np.nan  # a multiple of the load effect is no multiple of the variable
            found, count = np.where(acts, own, found), count + acts
    return np.where(count == 1, found, np.nan)


def equivalent_loads(
    site: SiteFactor, values: Array, objective: Objective, labels: pd.DataFrame
) -> tuple[pd.DataFrame, pd.DataFrame | None]:
    """Express each site's fitted partial factor as a design load, and find the best common rule for all sites.

    One rule is found for each group, such as each target, that `labels` names beside the site. It is a load factor on
    the 50-year load if the design load is proportional to the fitted parameter, and otherwise one value of that.
    """
    known = np.isfinite(values)
    if "situation" not in labels or not known.any():
        return pd.DataFrame(index=range(len(values))), None
    filled = np.where(known, values, values[known].max())
    with np.errstate(all="ignore"):
        loads = np.where(known, site.design_loads(filled), np.nan)
        load_factor, raised = loads[1], 1.01 * filled
        ratio = site.design_loads(raised)[1] / raised / (load_factor / values)
    loads[-1] = loads[-1].round(3)
    columns = dict(zip(LOAD_COLUMNS, loads, strict=True)) if np.isfinite(load_factor).any() else {}
    is_proportional = bool(columns) and np.nanmax(np.abs(ratio - 1)) < 1e-6
    unit = values / load_factor if is_proportional else np.where(known, 1.0, np.nan)
    others, rows = [key for key in labels if key != "situation"], []
    group = labels.groupby(others, sort=False).ngroup().to_numpy() if others else np.zeros(len(values), int)
    for cells in groups(group):
        if (cells := cells[np.isfinite(unit[cells])]).size:
            best = _best_for_all(site.take(cells), unit[cells], values[cells], objective.take(cells))
            factor = "load_factor" if is_proportional else site.name
            rows.append({**labels[others].iloc[cells[0]].to_dict(), "factor": factor, **best})
    return pd.DataFrame(columns, index=range(len(values))), pd.DataFrame(rows) if rows else None


def _best_for_all(site: SiteFactor, unit: Array, fitted: Array, objective: Objective) -> dict[str, Any]:
    """Find the x that minimises the objective when each site's partial factor is x * `unit`, and the range of beta."""

    def beta(multiple: float) -> tuple[Array, Array]:
        return (z := site.sizes(multiple * unit)), site.curves(z[None])[0]

    ends = (fitted / unit).min(), (fitted / unit).max()
    options = {"xatol": 1e-5 * abs(ends[1])}
    best = optimize.minimize_scalar(lambda x: objective(*beta(x)), bounds=ends, options=options).x
    betas = beta(best)[1]
    return {"sites": len(unit), "value": best, "beta_min": betas.min(), "beta_max": betas.max()}
