"""What the workbench shows of a study's results, taken from a whole run or from a preview."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

import calibrate
from calibrate.assessment import Assessed
from calibrate.editing.draft import Row
from calibrate.explaining import Analysis
from calibrate.files.bundled import confine_to
from calibrate.notes import MAIN_FINDINGS
from calibrate.reporting.plots.figures import figure_of
from calibrate.reporting.plots.layout import EncodedFigure
from calibrate.reporting.tables import first_table
from calibrate.shown_table import ShownTable

T = TypeVar("T")
_FIRST_TABLES = ("checks", "sites", "groups", "advice", "dual_level", "typical", "summary")


@dataclass(frozen=True, kw_only=True)
class Answer:
    """The first screen of a report. A preview has one figure, no findings and no `folder`."""

    headline: dict[str, str]  # numbers, by what they mean
    warnings: tuple[str, ...]
    figures: tuple[EncodedFigure, ...]
    table: ShownTable
    tables: Mapping[str, ShownTable] = field(default_factory=dict)  # all the report's
    new_codes: dict[str, Row] = field(default_factory=dict)  # the "fitted" code, and each step of advice
    findings: tuple[str, ...] = ()
    cautions: tuple[str, ...] = ()
    folder: Path | None = None  # with all that `run` writes


def run_study(folder: Path, text: str, file_name: str) -> Answer:
    """Run a study file as the command line would."""
    (folder / file_name).write_text(text, encoding="utf-8")
    run = calibrate.run(folder / file_name, folder / "results")
    keys = _of_fit(run.optimum, run.warnings)
    if run.assessment:
        keys["headline"] = _least_favourable(run.assessment, run.study)
    return Answer(
        **keys,
        figures=run.figures,
        tables=run.tables,
        table=next(run.tables[name] for name in _FIRST_TABLES if name in run.tables),
        findings=run.findings[:MAIN_FINDINGS],
        cautions=run.cautions,
        folder=run.folder,
    )


def of_preview(analysis: Analysis, figure: str) -> Answer:
    drawn, found = figure_of(analysis, figure), analysis.optimum.warnings if analysis.optimum else ()
    warnings = (*map(str, analysis.warnings), *found)
    return Answer(
        **_of_fit(analysis.optimum, tuple(dict.fromkeys(warnings))),
        figures=(drawn.encoded(),) if drawn else (),
        table=first_table(analysis),
    )


def explain_cell(folder: Path, text: str, at: Row, against: str | None) -> str:
    """Return the calculation sheet of one cell of a study file, as a page."""
    (folder / "study.toml").write_text(text, encoding="utf-8")
    cell = calibrate.explain(folder / "study.toml", at, against=against)
    return calibrate.write_explanation(cell, folder).read_text(encoding="utf-8")


def call(folder: Path, function: Callable[..., T], arguments: tuple[Any, ...], options: Row) -> T:
    confine_to(folder.parent)  # the dropped files lie beside the job's folder
    return function(*arguments, **options)


def _of_fit(optimum: object, warnings: tuple[str, ...]) -> dict[str, Any]:
    if not isinstance(optimum, calibrate.Optimum):
        return {"headline": {}, "warnings": warnings}
    code, before, after, headline = optimum.written, optimum.before, optimum.after, {}
    for name, value in after.factors.items():
        meaning = f"{name}: {code.symbols[name].meaning}" if name in code.symbols else name
        headline[meaning] = f"{before.factors[name]:.4g} → {value:.3f}"
    if not math.isnan(after.beta_mean):
        headline[f"mean β of {code.short_name}, as written and fitted"] = (
            f"{before.beta_mean:.2f} → {after.beta_mean:.2f}"
        )
    headline["its lowest β"] = f"{before.beta_min:.2f} → {after.beta_min:.2f}"
    doubts = optimum.notes if not optimum.reached or optimum.on_bound else ()
    codes = {"fitted": optimum.code, **{step.code.id: step.code for step in optimum.advice[1:]}}
    new_codes = {name: code.to_dict() for name, code in codes.items()}
    return {"headline": headline, "warnings": (*warnings, *doubts), "new_codes": new_codes}


def _least_favourable(assessed: Assessed, study: calibrate.Study) -> dict[str, str]:
    numbers: dict[str, str] = {}
    checks = assessed.checks.sort_values("utilisation", ascending=False)
    for row in checks.head(1).to_dict("records"):
        code = study.proper_names.code(row["code"])
        numbers[f"utilisation under {code}; above 1 it fails the check"] = f"{row['utilisation']:.2f}"
        if math.isfinite(rating := checks["rating"].min()):
            numbers["rating: the multiple of its variable loads that is allowed"] = f"{rating:.2f}"
    if not math.isnan(beta := assessed.outlook["beta"].min()):
        numbers[f"{study.period:g}-year β; the target is {assessed.target:.2f}"] = f"{beta:.2f}"
    if "years_left" in assessed.outlook:
        dated = assessed.outlook.dropna(subset="years_left").sort_values("years_left")
        for row in dated.head(1).to_dict("records"):
            years = f"{'' if row['falls_below'] else 'at least '}{row['years_left']:g}"
            if row["falls_below"] or row["years_left"]:
                numbers[f"years until the annual β falls below {assessed.annual_target:.2f}"] = years
    return numbers
