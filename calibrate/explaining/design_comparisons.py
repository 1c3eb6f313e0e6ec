"""Comparison of codes at one typical design, with the difference in beta between two of them split by cause."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from calibrate.explaining.gaps import gap_in_cell
from calibrate.results import QuotedDesign, reference_code
from calibrate.studies.reading import Cells, Draws, Study, UncertainParameter, cell_at
from calibrate.studies.sizing import sizer_for
from calibrate.studies.sweeping import Bands, ResponseSurface, band_of

_GENERATION = 25  # years; codes this far apart are compared as old and new


@dataclass(frozen=True, eq=False)
class DesignComparison:
    """Each code's beta at one design, and the two codes (`baseline`, `subject`) that the report contrasts."""

    design: QuotedDesign
    table: pd.DataFrame  # by code: beta, pf and the gap to the baseline; with bands, their low and high ends
    drawn: pd.DataFrame | None  # beta by row of the draws and code
    is_lineage: bool  # the codes are editions of one country
    baseline: str
    subject: str
    parts: dict[str, float]  # empty if there is only one code
    chi_is_share: bool  # the design's axis `chi` equals the variable loads' share of its nominal load

    def band(self, code: str, of: str = "beta") -> tuple[float, float] | None:
        return None if self.drawn is None else (self.table[f"{of}_low"][code], self.table[f"{of}_high"][code])

    def causes_of_gap(self, draws: Draws) -> list[tuple[UncertainParameter, float]]:
        """Rank the uncertain parameters by their share in the variance of the two codes' difference in beta."""
        assert self.drawn is not None
        gap = (self.drawn[self.subject] - self.drawn[self.baseline]).to_numpy()
        swings, examples = defaultdict[Any, float](float), dict[Any, UncertainParameter]()
        for parameter in draws.parameters:
            low, high = gap[draws.ends_of(parameter)]
            key = parameter.origin, parameter.key  # a number that both codes share moves both
            swings[key] += high - low
            if high != low:
                examples.setdefault(key, parameter)
        total = sum(swing**2 for swing in swings.values())
        shares = [(parameter, swings[key] ** 2 / total) for key, parameter in examples.items() if total]
        return sorted(shares, key=lambda pair: -pair[1])

    def to_dict(self) -> dict[str, Any]:
        keys = {key: getattr(self, key) for key in ("baseline", "subject", "parts")}
        described = {"name": self.design.name, "conditions": self.design.conditions}
        return described | {"codes": self.table.to_dict("index")} | keys


def compare_at_designs(surface: ResponseSurface, bands: Bands | None) -> list[DesignComparison]:
    """Compare the codes at each of the study's typical designs, with the causes of the gap between two of them."""
    return [_with_causes(betas_at(surface, place, bands), surface) for place in range(len(surface.designs))]


def betas_at(surface: ResponseSurface, place: int, bands: Bands | None = None) -> DesignComparison:
    """Compare the codes' betas at the typical design number `place`, without looking for causes."""
    design = surface.designs[place]
    study, results, codes = surface.study, surface.results, list(design.codes)
    cell = results[["beta", "pf"]].isel(design.place).sel(code=codes)
    table = pd.DataFrame({key: cell[key].values for key in ("beta", "pf")}, pd.Index(codes, name="code"))
    is_lineage = _is_lineage(study, results, codes)
    baseline, subject = _pair_to_explain(study, results, table["beta"], is_lineage)
    table["gap"] = table["beta"] - table["beta"][baseline]
    drawn = None
    if bands is not None:
        drawn = pd.DataFrame(bands.of_designs[place].T, columns=[code.id for code in study.codes])[codes]
        for key, values in (("beta", drawn), ("gap", drawn.sub(drawn[baseline], axis=0))):
            ends = band_of(values.to_numpy()[: bands.draws.count], table[key])
            table[f"{key}_low"], table[f"{key}_high"] = ends
    return DesignComparison(design, table, drawn, is_lineage, baseline, subject, parts={}, chi_is_share=False)


def _with_causes(comparison: DesignComparison, surface: ResponseSurface) -> DesignComparison:
    study, index = surface.study, comparison.design.index
    codes = (study.code(comparison.subject), study.code(comparison.baseline))
    this, other = (sizer_for(study, code, cell_at(surface.grid, index, code)) for code in codes)
    parts = {} if comparison.subject == comparison.baseline else gap_in_cell(this, other)[2]
    return replace(comparison, parts=parts, chi_is_share=_chi_is_share(this.cells))


def _chi_is_share(cell: Cells) -> bool:
    total = sum(load.effect for load in cell.loads.values())
    variable = sum(load.effect for load in cell.loads.values() if load.repeating)
    return bool(np.allclose(variable, total * cell.scope.get("chi", np.nan)))


def _is_lineage(study: Study, results: xr.Dataset, ids: list[str]) -> bool:
    """Tell whether the study follows successive editions of one country's code, and so should be told as a history."""
    years = [study.code(name).year for name in ids]
    if None in years or len(set(years)) < 2:
        return False
    countries = {code.country for code in study.codes if code.id != reference_code(results)}
    is_of_one_country = len(countries) == 1 and len(study.codes) > 2
    return study.question == "lineage" or (study.question is None and is_of_one_country)


def _pair_to_explain(
    study: Study, results: xr.Dataset, beta: pd.Series[float], is_lineage: bool
) -> tuple[str, str]:
    """Choose two codes to compare, as (baseline: the reference or newest, subject: the oldest or furthest in beta)."""
    years = {name: year for name in beta.index if (year := study.code(name).year)}
    baseline = reference_code(results)
    if baseline not in beta.index or (is_lineage and not study.reference):
        baseline = max(reversed(beta.index), key=lambda name: years.get(name, 0))
    others = [name for name in beta.index if name != baseline]
    oldest = min(others, key=lambda name: years.get(name, np.inf), default=baseline)
    if is_lineage or years.get(baseline, 0) - years.get(oldest, np.inf) >= _GENERATION:
        # An old code is best set beside today's of its own country.
        successors = [name for name in years if study.code(name).country == study.code(oldest).country]
        latest = max(successors, key=years.__getitem__, default=oldest)
        is_current = years.get(baseline, 0) - years.get(latest, 0) < _GENERATION and latest != oldest
        return (latest if is_current and not (study.reference or is_lineage) else baseline), oldest
    return baseline, max(others, key=lambda name: abs(beta[name] - beta[baseline]), default=baseline)
