"""`Analysis`: all the computed results of a run, before any figure is drawn or file written."""

from __future__ import annotations

import json
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from calibrate.assessment import Assessed
from calibrate.calibration import FactorBands, GroupFits, Optimum
from calibrate.calibration.targets import plain_target
from calibrate.charts import Chart
from calibrate.explaining.band_causes import band_causes, mean_over_period
from calibrate.explaining.design_comparisons import DesignComparison
from calibrate.explaining.provenance import sources_used, weak_points
from calibrate.files.output import json_ready
from calibrate.formulas import Array
from calibrate.notes import Kind, Note, listed, merge_subjects, texts
from calibrate.results import (
    CALIBRATED,
    LARGE,
    ProperNames,
    compare_on_shared_cells,
    names_of,
    plausibility_warnings,
    recorded_notes,
    reference_code,
    summarise,
    weighted_mean,
)
from calibrate.studies import Study
from calibrate.studies.reading import applicable_cells
from calibrate.studies.sweeping import Bands, band_of


@dataclass(frozen=True, eq=False)
class Schedule:
    """The findings, table and charts of a study's `[dual_level]` load schedule."""

    findings: list[str]
    table: pd.DataFrame
    charts: list[Chart]


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Analysis:
    """The computed results of a run. Its properties derive tables from them, and solve no reliability problem."""

    study: Study
    results: xr.Dataset
    focus: str  # the id of the code shown in figures of a single code
    through_weakest: xr.Dataset | None  # FORM along the load ratio, through that code's weakest cell
    explorer: dict[str, Any] | Note  # the data behind the sliders, or why there are none
    optimum: Optimum | None = None
    group_fits: GroupFits | None = None  # in place of `optimum`, under `per`
    calibrated: xr.Dataset | None = None  # the sweep of the fitted code
    verification: pd.DataFrame | None = None
    schedule: Schedule | None = None
    assessment: Assessed | None = None
    bands: Bands | None = None
    factor_bands: FactorBands | None = None
    designs: Sequence[DesignComparison] = ()  # the codes side by side at each typical design
    gaps: pd.DataFrame | None = None  # each code's gap in beta to the reference code, split into its causes

    @cached_property
    def is_large(self) -> bool:
        """Whether there are too many design situations for results.csv."""
        return applicable_cells(self.study) > LARGE

    @cached_property
    def by_code(self) -> pd.DataFrame:
        return self._with_band(summarise(self.results), self.bands and self.bands.mean_by_code)

    @cached_property
    def by_member(self) -> pd.DataFrame:
        return self._with_band(summarise(self.results, by="member"), self.bands and self.bands.mean)

    @cached_property
    def by_period(self) -> pd.DataFrame:
        """The summary of each code for each reference period."""
        study, tables = self.study, {}
        for period in study.periods:
            own = self.results.sel(member=study.members_with_period(period))
            means = self.bands and mean_over_period(study, self.bands, period)
            tables[period] = self._with_band(summarise(own), means)
        return pd.concat(tables, names=["period"]).swaplevel()

    def _with_band(self, table: pd.DataFrame, means: Any) -> pd.DataFrame:
        if self.bands:
            drawn = self.bands.drawn(means).reshape(self.bands.draws.count, -1)
            table["beta_mean_low"], table["beta_mean_high"] = band_of(drawn, table["beta_mean"].to_numpy())
        return table

    @cached_property
    def band_causes(self) -> pd.DataFrame | None:
        return band_causes(self.study, self.bands, self.focus, self.factor_bands) if self.bands else None

    @cached_property
    def reference(self) -> str:
        """The id of the reference code: the study's choice, or the code that covers most design situations."""
        return reference_code(self.results)

    @cached_property
    def weakest_first(self) -> list[str]:
        """The ids of the codes that have a beta, in order of their lowest beta."""
        return list(self.by_code["beta_min"].dropna().sort_values(kind="stable").index)

    def of_members(self, period: float, preposition: str = "of") -> str:
        """Name the members that have this reference period, as in " of the tie"; "" if all members share it."""
        members = [self.names(name) for name in self.study.members_with_period(period)]
        return f" {preposition} the {listed(members)}" if len(self.study.periods) > 1 else ""

    @cached_property
    def names(self) -> ProperNames:
        return names_of(self.with_calibrated)

    @cached_property
    def covers_alike(self) -> bool:
        """Whether all codes have a beta in the same design situations, so that their means can be ranked."""
        has_beta = np.isfinite(self.results["beta"].values)
        return bool((has_beta == has_beta[0]).all())

    def band_of_mean(self, code: str) -> tuple[float, float] | None:
        table = self.by_code
        return (table["beta_mean_low"][code], table["beta_mean_high"][code]) if self.bands else None

    @cached_property
    def comparison(self) -> pd.DataFrame:
        """Each code's mean beta beside the reference code's, member by member, over shared design situations."""
        table = compare_on_shared_cells(self.results, self.reference)
        if self.bands and len(table):
            ids, members = list(self.by_code.index), self.study.members
            gaps = [self.bands.gap[ids.index(code), members.index(member)] for code, member in table.index]
            drawn = self.bands.drawn(np.array(gaps))
            _add_gap_band(table, table["beta_mean"] - table["reference_mean"], drawn)
        return table

    @cached_property
    def standing(self) -> pd.DataFrame:
        """Each code's mean beta against the reference code's over shared design situations, and the difference."""
        shape = len(self.by_code), len(self.study.members), -1
        beta, weight = (self.results[key].values.reshape(shape) for key in ("beta", "weight"))
        reference = list(self.by_code.index).index(self.reference)
        if len(self.study.periods) > 1:  # `comparison` has the gaps member by member
            weight = 0 * weight
        with np.errstate(invalid="ignore"):
            gap = beta - beta[reference]
            gap[~np.isfinite(gap)] = np.nan
        shared = (weight * np.isfinite(gap)).sum(axis=2)
        by_cell = {"code_mean": beta + 0 * gap, "reference_mean": beta - gap, "gap": gap}
        means = {key: weighted_mean(weighted_mean(values, weight), shared) for key, values in by_cell.items()}
        table = pd.DataFrame(means, self.by_code.index)
        if self.bands:
            drawn = self.bands.drawn(weighted_mean(self.bands.gap.swapaxes(1, 2), shared[:, None]))
            _add_gap_band(table, table["gap"], drawn)
        return table.drop(index=self.reference).dropna(subset="gap")

    @cached_property
    def sources(self) -> dict[str, pd.DataFrame]:
        return sources_used(self.study, self.results)

    @cached_property
    def weak_sources(self) -> dict[str, str]:
        """For each code and for the statistical model, a text that names the unverified and assumed numbers in use."""
        return {name: points for name, table in self.sources.items() if (points := weak_points(table))}

    @cached_property
    def warnings(self) -> list[Note]:
        """The warnings of the sweep, plus those on the calibrated code's betas and on the groups whose fit fails."""
        notes = recorded_notes(self.results.attrs)
        if self.calibrated is not None:
            notes += plausibility_warnings(self.calibrated)
        if self.group_fits:
            notes += self.group_fits.records
        named = (replace(note, subject=self.names.code(note.subject)) for note in notes)
        return merge_subjects(note for note in named if note.kind == Kind.WARNING)

    @cached_property
    def sweep_notes(self) -> list[Note]:
        return [note for note in recorded_notes(self.results.attrs) if note.kind != Kind.WARNING]

    @cached_property
    def with_calibrated(self) -> xr.Dataset:
        """A Dataset of beta and weight for the study's codes, followed by the calibrated code if there is one."""
        own = self.results[["beta", "weight"]]
        if self.calibrated is None:
            return own
        own = own.assign_coords(code=[f"{c} (as read)" if c == CALIBRATED else c for c in own["code"].values])
        fitted = self.calibrated[["beta", "weight"]]
        names = names_of(self.results)
        codes = dict(names.codes) | {f"{CALIBRATED} (as read)": names.code(CALIBRATED)}
        codes |= names_of(self.calibrated).codes
        joined = xr.concat([own, fitted], "code", coords="minimal", compat="override")
        return joined.assign_attrs(names=json.dumps({"codes": codes, "others": names.others}))

    def target(self, **cell: str) -> float | None:
        """Return the target beta for the given member or load case; None if there is no single target."""
        if self.optimum is None and self.study.target:
            periods = [self.study.period_of(cell["member"])] if "member" in cell else self.study.periods
            return None if periods[1:] else plain_target(self.study, periods[0])
        if self.optimum is None or (targets := self.optimum.fit.landscape.objective.target) is None:
            return None
        if np.ptp(targets) > 0:
            labels, inside = self.optimum.fit.population.labels(), np.ones(len(targets), dtype=bool)
            for dim, name in cell.items():
                inside &= labels[dim] == name
            targets = targets[inside]
        return float(targets[0]) if len(targets) and np.ptp(targets) == 0 else None

    @cached_property
    def summary(self) -> dict[str, Any]:
        """The contents of summary.json, as plain data."""
        codes = self.by_code.to_dict("index")
        for (code, member), row in self.by_member.to_dict("index").items():  # type: ignore[misc]
            codes[code].setdefault("by_member", {})[member] = row  # type: ignore[has-type]
        if len(self.study.periods) > 1:
            for (code, period), row in self.by_period.to_dict("index").items():  # type: ignore[misc]
                codes[code].setdefault("by_period", {})[f"{period:g}"] = row  # type: ignore[has-type]
        summary = {key: self.results.attrs[key] for key in ("format", "title", "method", "period", "seed")}
        if len(periods := self.study.periods) == 1 and periods[0] != self.study.period:
            summary["period"] = periods[0]  # every member has this one of its own
        summary |= {
            "codes": codes,
            "reference": self.reference,
            "materials": self.study.materials,
            "typical": [design.to_dict() for design in self.designs],
            "notes": texts(self.sweep_notes),
            "warnings": texts(self.warnings),
            "shared_cells": self.comparison.reset_index().to_dict("records"),
        }
        if self.optimum:
            summary["calibration"] = self.optimum.to_dict()
            if self.bands:
                certain = {name: (value, value) for name, value in self.optimum.fit.unrounded.factors.items()}
                found = self.factor_bands
                summary["calibration"]["factor_bands"] = found.bands if found else certain
        if self.group_fits:
            summary["calibration"] = self.group_fits.to_dict()
        if self.gaps is not None:
            for name, parts in self.gaps.to_dict("index").items():
                codes[name] |= {"gap": parts.pop("gap"), "parts": parts}
        if self.bands and self.band_causes is not None:
            causes = self.band_causes.to_dict("records")
            summary["bands"] = {"draws": self.bands.draws.count, "causes": causes}
        if self.assessment:
            summary["assessment"] = self.assessment.to_dict()
        if self.verification is not None:
            summary["verification"] = self.verification.to_dict("records")
        return dict(json_ready(summary))


def _add_gap_band(table: pd.DataFrame, gap: pd.Series[float], drawn: Array) -> None:
    """Add columns for the 90 % interval of a difference in beta, and the share of draws (rows) that keep its sign."""
    table["gap_low"], table["gap_high"] = band_of(drawn, gap.to_numpy())
    table["holds"] = (drawn * gap.to_numpy() > 0).mean(axis=0)
