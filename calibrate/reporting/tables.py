"""The tables of a run, built once for the report, the terminal and the exports."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr

from calibrate.notes import first_names, listed
from calibrate.number_formats import decimals_for, span_of_years
from calibrate.reporting.assessment import assessment_tables
from calibrate.results import is_applicable, mean_along, summarise
from calibrate.rules.symbols import meaning_of
from calibrate.shown_table import ShownTable

if TYPE_CHECKING:
    from calibrate.calibration import AdviceStep, GroupFits, Optimum, Outcome
    from calibrate.explaining import Analysis


_OBJECTIVES = {
    "squares": "the weighted mean of (β − target)²",
    "lind": "the weighted mean of Lind's penalty k d + exp(−k d) − 1, with d = β − target",
    "worst": "the largest |β − target|",
    "material": "the material used",
    "cost": "the expected total cost P + pf (P + D)",
}
_CAUSE_HEADINGS = {"band": "band of", "unknown": "key", "meaning": "unknown number"}
_GROUP_HEADINGS = {
    "beta_before": "β as written",
    "beta_after": "β fitted",
    "reached": "target reached",
    "design_load": "fitted load",
    "load_factor": "equivalent load factor",
    "return_period": "return period, years",
}
_BANDS = {name: name for name in ("beta_mean", "gap", "utilisation")}
_BANDS |= dict.fromkeys(("beta_period", "beta_year"), "beta")


def _arranged(frame: pd.DataFrame) -> pd.DataFrame:
    """Copy a table from `summarise` for display, with counts of distinct cells, and the band next to the mean beta."""
    frame = frame.copy()
    for name in ("cells", "left_out"):
        if name in frame:
            frame[name] = frame.pop(f"distinct_{name}")
    if "beta_mean_low" in frame:
        for place, name in enumerate(("beta_mean_low", "beta_mean_high"), 1):
            frame.insert(place, name, frame.pop(name))
    return frame


def designs_in_words(analysis: Analysis) -> str:
    """Describe the typical designs, as in "the steel beam (office load, load ratio χ = 0.5)"."""
    designs = [own.design for own in analysis.designs]
    return listed([f"the {own.name} ({own.conditions})".removesuffix(" ()") for own in designs])


def materials_in_words(analysis: Analysis) -> str:
    if analysis.study.is_as_built and analysis.study.has_known_size:
        return "The members have the materials of the code that they were designed to."
    # A code's beta differs from one report to the next with the set of statistics, so the set is named.
    origin = f", from the statistics “{title}”" if (title := analysis.study.statistics.title) else ""
    if analysis.study.is_as_built:
        return f"Each code's members have the materials of its own day. All meet the same real loads{origin}."
    return f"All codes have the same materials and real loads{origin}."


def bands_in_words(analysis: Analysis) -> str:
    """Write the report's explanation of its uncertainty intervals (bands), naming the uncertain inputs they cover."""
    if analysis.bands is None:
        return ""
    kinds = {
        "the materials" if own.members else "the rules" if own.owner else "the statistics"
        for own in analysis.bands.draws.parameters
    }
    text = f"A band is a 90 % uncertainty interval for what is not known of {listed(sorted(kinds))}"
    if "the statistics" in kinds:
        return f"{text}."
    given = "loads" if "the materials" in kinds else "loads and materials"
    return f"{text}; the statistics of the {given} are taken as given."


def cases_covered(analysis: Analysis, results: xr.Dataset) -> dict[tuple[str, str], str]:
    """Name, by code and member, the load cases in which `results` has a beta: "all", "all but snow" or "snow; wind"."""
    cases, found = np.array([analysis.names(case) for case in results["case"].values]), {}
    shape = -1, results.sizes["member"], len(cases), results["beta"][0, 0, 0].size
    applies = is_applicable(analysis.results.isel(code=0)).data.reshape(shape).any(axis=3)[0]
    has_beta = np.isfinite(results["beta"].values).reshape(shape).any(axis=3)
    for code, by_member in zip(results["code"].values, has_beta, strict=True):
        for member, own, applying in zip(results["member"].values, by_member, applies, strict=True):
            missing = cases[applying & ~own]
            text = f"all but {' and '.join(missing)}" if len(missing) else "all"
            found[code, member] = text if len(missing) < own.sum() else "; ".join(cases[own])
    return found


def tables_of(analysis: Analysis) -> dict[str, ShownTable]:
    """Build all tables of a run's report, keyed by the names that their exported files take."""
    study, reference = analysis.study, analysis.names.code(analysis.reference)
    tables = {"summary": _summary(analysis), "members": _members(analysis)}
    if _leads_with_designs(analysis):
        tables = {"typical": _typical(analysis), **tables}
    if analysis.assessment:
        tables |= assessment_tables(analysis.assessment, study.period)
    elif len(frame := _arranged(analysis.comparison)):
        frame.insert(3, "gap", frame["beta_mean"] - frame["reference_mean"])
        caption = (
            f"Each code beside the reference, {reference}, on the cells that the two share. Material is the weighted "
            "mean of size over the reference's size, for members of the same materials."
        )
        tables["comparison"] = ShownTable(caption, frame.reset_index())
    if analysis.gaps is not None and len(analysis.gaps):
        tables["gaps"] = ShownTable(
            f"Why each code differs from the reference, {reference}: the gap in mean β on the cells that the two "
            "share, and the parts that add up to it. A code of allowable stresses keeps its margin in the resistance, "
            "so its parts from load factors and resistance are large and opposed.",
            analysis.standing.join(analysis.gaps.drop(columns="gap")).reset_index(),
            hidden=() if study.is_as_built else ("materials",),
        )
    if study.is_as_built:
        tables["materials"] = _materials(analysis)
    if analysis.band_causes is not None and len(causes := analysis.band_causes):
        is_own = (causes["of"] == causes["code"]).all()
        tables["band_causes"] = ShownTable(
            "What to look up first: the unknown numbers behind each band, each set alone to the ends of its range.",
            causes.drop(columns="of") if is_own else causes,
            labels=_CAUSE_HEADINGS,
        )
    if analysis.optimum:
        tables |= _fit_tables(analysis, analysis.optimum)
    if fits := analysis.group_fits:
        tables = _group_tables(fits) | tables
    if analysis.verification is not None and len(analysis.verification):
        tables["verification"] = ShownTable("Cells recomputed by a second method.", analysis.verification)
    if analysis.schedule:
        labels = {"load": "design load over today's", "pf": "mean pf"}
        caption = "The dual-level schedule."
        tables["dual_level"] = ShownTable(caption, analysis.schedule.table, digits=3, labels=labels)
    return {key: _named(own, analysis) for key, own in tables.items()}


def first_table(analysis: Analysis) -> ShownTable:
    """Build the report's first table: each code's beta, either for a few typical members or over the whole study."""
    return _named(_typical(analysis) if _leads_with_designs(analysis) else _summary(analysis), analysis)


def _leads_with_designs(analysis: Analysis) -> bool:
    study = analysis.study
    return bool(analysis.designs and study.question != "spread" and (study.typical or len(study.codes) > 1))


def _named(table: ShownTable, analysis: Analysis) -> ShownTable:
    return replace(table, names=analysis.names, bands={**_BANDS, **table.bands})


def _group_tables(fits: GroupFits) -> dict[str, ShownTable]:
    """Tabulate the factors fitted to each group and, if the groups are sites, the best single factor for them all."""
    frame = fits.groups[[*fits.keys, *fits.groups.loc[:, fits.names[0] :]]].copy()
    unused = ["reference_return_period"] + ([] if frame["note"].any() else ["note", "reached"])
    if "return_period" in frame:  # as text, which keeps 12,300 from becoming 1.23e+04
        rounded = (float(f"{years:.3g}") for years in frame["return_period"])
        frame["return_period"] = [f"{years:,.0f}".replace("nan", "-") for years in rounded]
        if np.allclose(frame["design_load"], frame[fits.names[0]], equal_nan=True):
            unused.append("design_load")
    caption = "The fit of each group. factors.csv has every row, with any other columns of the study's table."
    tables = {"groups": ShownTable(caption, frame, labels=_GROUP_HEADINGS, hidden=unused)}
    if (single := fits.single) is None:
        return tables
    name, others = fits.names[0], [key for key in fits.keys if key in single]
    met = fits.groups.assign(all=0, value=fits.groups[name].where(fits.groups["reached"]))
    ends = met.groupby(others or "all", sort=False)["value"].agg(least="min", middle="median", most="max")
    frame = single.join(ends, on=others) if others else single.join(ends)
    is_factor = single["factor"].iloc[0] == "load_factor"
    rule = f"factor on the {met['reference_return_period'].median():,.0f}-year load" if is_factor else name
    labels = {"least": f"lowest {name}", "middle": "median", "most": "highest", "value": "single rule"}
    labels |= {"beta_min": "its β from", "beta_max": "to"}
    caption = f"The fitted {name} over the sites, and the single rule that does best for all: one {rule}."
    return {"sites": ShownTable(caption, frame[[*others, "sites", *labels]], labels=labels), **tables}


def _typical(analysis: Analysis) -> ShownTable:
    """Tabulate each code's beta and pf at the typical designs, and its difference in mean beta from the reference."""
    frame, labels, chances = pd.DataFrame(index=analysis.by_code.index), dict[str, str](), {}
    for number, own in enumerate(analysis.designs, 1):
        beta, pf, year = f"beta_{number}", f"pf_{number}", f"beta_annual_{number}"
        columns = {"beta": beta, "beta_low": f"{beta}_low", "beta_high": f"{beta}_high", "pf": pf}
        frame = frame.join(own.table.filter(list(columns)).rename(columns=columns))
        labels |= {beta: f"{own.design.name}: β", pf: "chance of failure"}
        chances[pf] = beta
        if "beta_annual" in analysis.results:
            annual = analysis.results["beta_annual"].isel(own.design.place).to_series()
            frame[year], labels[year] = annual[own.table.index], "one-year β"
    members = (analysis.study.members[own.design.place["member"]] for own in analysis.designs)
    period = " and ".join(dict.fromkeys(span_of_years(analysis.study.period_of(name)) for name in members))
    caption = f"β and the chance of failure in {period} of {designs_in_words(analysis)}."
    if len(analysis.standing):
        frame = frame.join(analysis.standing.filter(like="gap"))
        labels["gap"] = f"gap to {analysis.names.code(analysis.reference)}, mean of all shared cells"
        caption += " The gap is in β, over every member and load case that the two codes share."
    if analysis.bands:
        caption += " Bands are 90 % uncertainty intervals."
    bands = {name: name for name in chances.values()}
    return ShownTable(caption, frame.reset_index(), labels=labels, bands=bands, chances=chances)


def _mean(results: xr.Dataset, name: str, *by: str) -> Any:
    return mean_along(results, "code", *by, name=name, show_unweighted=False).ravel()


def _members_named(analysis: Analysis, period: float, *codes: str) -> str:
    """Name the members that have this reference period and a beta under each of `codes`."""
    cells, members = analysis.by_member["cells"], analysis.study.members_with_period(period)
    covered = [analysis.names(name) for name in members if all(cells[code, name] for code in codes)]
    return ", ".join(first_names(covered, 3)) or "-"


def _summary(analysis: Analysis) -> ShownTable:
    is_mixed = len(analysis.study.periods) > 1
    frame = (analysis.by_period if is_mixed else analysis.by_code).copy()
    if "beta_annual" in analysis.results and not is_mixed:
        frame.insert(1, "beta_annual", _mean(analysis.results, "beta_annual"))
    frame = _arranged(frame).reset_index()
    if is_mixed:
        members = [_members_named(analysis, period, code) for code, period in analysis.by_period.index]
        frame.insert(1, "members", members)
    frame["left_out"] = [", ".join(f"{n} {status}" for status, n in own.items()) for own in frame["left_out"]]
    if analysis.optimum and analysis.study.cell_count == 1:
        unused = ("beta_min", "beta_max", "beta_sd", "cells", "left_out")
        return ShownTable("The code as written.", frame, labels={"beta_mean": "β"}, hidden=unused)
    if analysis.covers_alike:
        hidden = () if frame["left_out"].any() else ("left_out",)
        return ShownTable("Each code over all its cells, with weighted means.", frame, hidden=hidden)
    caption = "The cells that each code covers. They differ, so their means are not set side by side."
    return ShownTable(caption, frame, hidden=("beta_mean", "beta_annual", "beta_sd"))


def _members(analysis: Analysis) -> ShownTable:
    """Tabulate the beta statistics of each member under each code, including the calibrated code."""
    sweeps, frames = [(analysis.results, analysis.by_member.copy())], []
    if analysis.calibrated is not None:
        sweeps.append((analysis.calibrated, summarise(analysis.calibrated, "member")))
    for results, frame in sweeps:
        if "beta_annual" in results:
            frame.insert(1, "beta_annual", _mean(results, "beta_annual", "member"))
        frame["real_safety"] = _mean(results, "real_safety", "member")
        frame["cases"] = list(cases_covered(analysis, results).values())
        frames.append(_arranged(frame[frame["cells"] > 0]).drop(columns="left_out").reset_index())
    frame = pd.concat(frames, ignore_index=True)
    keys = list(zip(map(analysis.study.members.index, frame["member"]), frame["cases"], strict=True))
    frame = frame.iloc[sorted(range(len(frame)), key=keys.__getitem__)].reset_index(drop=True)
    frame.insert(2, "cases", frame.pop("cases"))
    is_alike = len(set(keys)) == frame["member"].nunique()
    caption = (
        f"Member by member.{'' if is_alike else ' Only rows of the same member and load cases can be compared.'} "
        "Real safety is the multiple of the nominal variable loads that, with the nominal permanent loads, uses up "
        "the real member's resistance at nominal strengths."
    )
    if analysis.bands and analysis.calibrated is not None:
        caption += " No band is computed for the fitted code."
    return ShownTable(caption, frame, labels={"cases": "load cases"}, hidden=("cases",) if is_alike else ())


def _materials(analysis: Analysis) -> ShownTable:
    study, rows = analysis.study, []
    for code in study.codes:
        covered = [name for name in study.members if analysis.by_member["cells"][code.id, name]]
        own = [name for name in covered if study.statistics_for(code, name) is not study.statistics]
        materials = study.materials_of(code)
        title = (materials.title or materials.id or "its own") if materials and own else "the study's"
        parts = own, [name for name in covered if name not in own]
        rows.append([code.id, title, *(", ".join(map(analysis.names, part)) or "-" for part in parts)])
    headings = ["code", "set of materials", "members of that set", "members that stay the study's"]
    return ShownTable("The materials of each code's members.", pd.DataFrame(rows, columns=headings))


def first_to_look_up(analysis: Analysis) -> ShownTable | None:
    """Tabulate the parameters that contribute most to the uncertainty of each mean beta and fitted factor."""
    if (causes := analysis.band_causes) is None or causes.empty:
        return None
    groups = causes[~causes["band"].str.startswith("lowest β")].groupby(["code", "band"], sort=False)
    if not groups.ngroups:
        return None
    chief = groups.head(max(1, 8 // groups.ngroups))
    frame = chief.drop(columns=["unknown", "of"]).rename(columns=_CAUSE_HEADINGS)
    caption = "The chief cause of each band, and the result with that number alone at the ends of its range."
    return ShownTable(caption, frame, names=analysis.names)


def _outcome_rows(name: str, outcome: Outcome) -> list[dict[str, Any]]:
    """Return table rows of the fit statistics for the set of factors `name`, one for each reference period."""
    row = {key: value for key, value in vars(outcome).items() if key != "by_period"} | {"factors": name}
    by_period = outcome.by_period.items()
    return [{"factors": name, "period": period} | row | dict(own) for period, own in by_period] or [row]


def _advice(steps: Sequence[AdviceStep]) -> ShownTable:
    rows = [{"step": number, **step.to_dict(), **step.outcome.factors} for number, step in enumerate(steps)]
    frame = pd.DataFrame(rows).fillna({"added": "none"})
    results = "beta_sd", "beta_min", "objective", "material", "file"
    caption = "Each step frees the one further factor that lowers the objective most, and fits all free factors again."
    return ShownTable(caption, frame[["step", "added", *steps[-1].outcome.factors, *results]], digits=3)


def _variants(frame: pd.DataFrame) -> pd.DataFrame:
    factors = [", ".join(f"{name} {value:.3f}" for name, value in own.items()) for own in frame["factors"]]
    unused = [] if frame["notes"].any() else ["notes"]
    unused += ["cells", "distinct_cells", "beta_max", "by_period"]
    return frame.assign(factors=factors).drop(columns=unused, errors="ignore")


def _fit_tables(analysis: Analysis, optimum: Optimum) -> dict[str, ShownTable]:
    fit, bands, name_of = optimum.fit, analysis.factor_bands, analysis.names.code
    outcomes = {"as written": optimum.before, "unrounded": optimum.unrounded, "fitted": optimum.after}
    present = {name: outcome for name, outcome in outcomes.items() if outcome}
    factors = pd.DataFrame({name: outcome.factors for name, outcome in present.items()}).rename_axis("factor")
    if bands:
        factors[["band_low", "band_high"]] = [bands.bands[name] for name in factors.index]
    meanings = [meaning_of(name, fit.code.symbols) for name in factors.index]
    if any(meanings):
        factors.insert(0, "meaning", meanings)
    bounds = {name: f"{low:g} to {high:g}" for name, (low, high) in optimum.bounds.items()}
    factors["bounds"] = ["tied" if name in fit.space.ties else bounds[name] for name in factors.index]
    if optimum.on_bound:
        ends_on = {name: f"{side} bound" for name, side in optimum.on_bound.items()}
        factors["ends on"] = [ends_on.get(name, "") for name in factors.index]
    rows = pd.DataFrame(row for name, outcome in present.items() for row in _outcome_rows(name, outcome))
    labels = {"objective": "objective, all periods"} if "period" in rows else {}
    if "period" in rows:
        codes = [code.id for code in fit.population.codes]
        rows.insert(1, "members", [_members_named(analysis, period, *codes) for period in rows["period"]])
    band = analysis.band_of_mean(analysis.focus)
    is_one = optimum.after.cells == 1
    banded = {"unrounded" if optimum.unrounded else "fitted": "band"}
    tables = {
        "factors": ShownTable(f"The factors of {name_of(fit.code.id)}.", factors.reset_index(), bands=banded),
        "consequences": ShownTable(
            f"{name_of(fit.code.id)} before and after the fit. The objective is {_OBJECTIVES[fit.settings.objective]}; "
            f"material is measured against {name_of(fit.reference.id)} as written.",
            _arranged(rows).dropna(axis=1, how="all"),
            beta_decimals=decimals_for(band),
            labels={"beta_mean": "β"} if is_one else labels,
            hidden=("beta_min", "beta_max", "beta_sd", "below_target", "cells") if is_one else (),
        ),
    }
    if optimum.advice:
        tables["advice"] = _advice(optimum.advice)
    captions = {
        "variants": "The variants, on the same cells.",
        "trade_off": "The least material for each lowest β, and the factors that give it.",
        "sensitivity": "Each factor with one statistical input low and high.",
        "intervals": "The 5, 50 and 95 % points of the factors over the given ranges of the inputs.",
        "design_values": "The design-value method: each cell's own factors over the statistics' nominal values, "
        "by FORM and by the fixed sensitivities of EN 1990 (0.8, 0.7 and 0.28).",
    }
    for name, caption in captions.items():
        if (frame := getattr(optimum, name)) is not None:
            frame = frame.reset_index().dropna(axis=1, how="all")
            tables[name] = ShownTable(caption, _variants(frame) if name == "variants" else frame)
    return tables
