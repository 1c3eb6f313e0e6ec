"""report.html, and the files that go with it."""

from __future__ import annotations

import json
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from calibrate.files.key_listing import entries
from calibrate.notes import MAIN_FINDINGS, Kind, Note
from calibrate.number_formats import span_of_years
from calibrate.reporting.exports import write_csv, write_exports
from calibrate.reporting.pages import render_page
from calibrate.reporting.plots.figures import figures_of
from calibrate.reporting.plots.layout import EncodedFigure
from calibrate.reporting.rules import ShownRules
from calibrate.reporting.tables import bands_in_words, first_to_look_up, materials_in_words
from calibrate.results import cell_table, save_results
from calibrate.shown_table import ShownTable

if TYPE_CHECKING:
    from calibrate.explaining import Analysis
    from calibrate.statistics import Statistics
    from calibrate.studies import Study

EXPORTS = "exported"
_MOST_SITUATIONS = 120  # rows that the page repeats


def write_report(
    folder: Path,
    analysis: Analysis,
    notes: Sequence[Note],
    tables: Mapping[str, ShownTable],
    formats: Sequence[str] = (),
    decimal_comma: bool = False,
) -> list[EncodedFigure]:
    """Write report.html, the result files and the exports in `formats` into `folder`; return the report's figures."""
    _write_data(folder, analysis, partial(write_csv, decimal_comma=decimal_comma))
    figures = figures_of(analysis)
    encoded = [own.encoded() for own in figures]
    (folder / "report.html").write_text(_page(analysis, notes, tables, encoded), encoding="utf-8")
    if formats:
        write_exports(folder / EXPORTS, formats, tables, figures, analysis.results)
    return encoded


def _write_data(folder: Path, analysis: Analysis, save_csv: Callable[[pd.DataFrame, Path], None]) -> None:
    save_results(analysis.results, folder / "results.nc")
    if not analysis.is_large:
        save_csv(cell_table(analysis.results), folder / "results.csv")
    if analysis.schedule:
        save_csv(analysis.schedule.table, folder / "dual_level.csv")
    if analysis.calibrated is not None:
        save_results(analysis.calibrated, folder / "calibrated.nc")
        save_csv(cell_table(analysis.calibrated), folder / "calibrated.csv")
    if analysis.group_fits:
        save_csv(analysis.group_fits.groups, folder / "factors.csv")
    if optimum := analysis.optimum:
        for code in (optimum.code, *(step.code for step in optimum.advice)):
            (folder / f"{code.id}.toml").write_text(code.to_toml(), encoding="utf-8")
        if optimum.design_values is not None:
            save_csv(optimum.design_values.reset_index(), folder / "design_values.csv")


def _materials_used(study: Study) -> Iterator[tuple[Statistics, dict[str, Any]]]:
    """Yield the material statistics that the study's codes specify, each with the entries in use, for the report."""
    sets = {(own.id, own.title): own for code in study.codes if (own := study.materials_of(code))}
    members = {name.casefold() for name in study.members}
    for own in sets.values():
        keys = own.to_dict()
        if used := {name: keys["members"][name] for name in own.members if name.casefold() in members}:
            shared = {key: keys[key] for key in keys if key in ("parameters", "derived", "correlation")}
            yield own, entries({"members": used, **shared})


def _page(
    analysis: Analysis,
    notes: Sequence[Note],
    tables: Mapping[str, ShownTable],
    figures: Sequence[EncodedFigure],
) -> str:
    study = analysis.study
    settings, statistics = study.to_dict(), study.statistics.to_dict()
    settings |= {"codes": [code.id for code in study.codes], "statistics": study.statistics.id or "its own"}
    settings |= {key: code.id for key in ("designed_to", "effects_from") if (code := getattr(study, key))}
    if len(study.situation_names) > _MOST_SITUATIONS:
        tables_in_study = {"situations", "other_columns"} & settings.keys()
        settings |= {key: f"{', '.join(settings[key])}; results.nc holds the rows" for key in tables_in_study}
    statistics["members"] = {name: statistics["members"][name] for name in study.members}
    statistics["loads"] = {name: statistics["loads"][name] for name in study.acting_loads}
    rules = {code.id: ShownRules(code, study) for code in study.all_codes}
    findings = [note for note in notes if note.kind == Kind.FINDING]
    errors = analysis.results.get("error")
    return render_page(
        "report.html",
        title=study.title or "Reliability of " + analysis.names.of_codes(code.id for code in study.codes),
        names=analysis.names,
        period=" or ".join(map(span_of_years, study.periods))
        + (", by the member" if study.periods[1:] else ""),
        about_bands=bands_in_words(analysis),
        about_materials=materials_in_words(analysis) if study.is_as_built or len(study.codes) > 1 else "",
        chi_is_share=bool(analysis.designs) and all(design.chi_is_share for design in analysis.designs),
        materials=_materials_used(study),
        study=study,
        sampling_error=max(float(errors.max()), 0.001) if errors is not None and (errors > 0).any() else None,
        settings=entries(settings),
        statistics=statistics,
        findings=findings[:MAIN_FINDINGS],
        more_findings=findings[MAIN_FINDINGS:],
        warnings=[note for note in notes if note.kind == Kind.WARNING],
        cautions=[note for note in notes if note.is_caution],
        details=[note for note in notes if note.kind == Kind.DETAIL],
        rules=rules,
        focus=rules[analysis.focus],
        fitted=list(analysis.optimum.factors) if analysis.optimum else [],
        look_up=first_to_look_up(analysis),
        tables=tables,
        figures=figures,
        explorer=analysis.explorer,
        sources=analysis.sources,
        versions=json.loads(analysis.results.attrs["versions"]),
    )
