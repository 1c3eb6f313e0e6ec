"""`calibrate run` and `calibrate compare`."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import groupby
from pathlib import Path
from typing import Any

import typer

import calibrate
from calibrate.cli.console import fits_terminal, progress_bar, say, show_table
from calibrate.cli.options import argument, flag, option
from calibrate.notes import MAIN_FINDINGS, Kind, texts
from calibrate.shown_table import ShownTable

_MOST_ROWS, _MOST_GROUPS = 200, 20

STUDY = argument("A study file, a results.nc or a bundled study's name.", "[STUDY]", default="historical")
OUT = option("The folder for the results. Default: results.", "DIR", default=Path("results"))
METHOD = option("exact, form, sorm, or sampling (also called auto).", "NAME")
PERIOD = option("The reference period.", "YEARS")
ANNUAL = flag("--annual", "Give the one-year beta too.")
NOMINAL_LOADS = option("code, or common to compare the formats alone.", "CHOICE")
MATERIALS = option("code for each code's own materials, or common.", "CHOICE")
REFERENCE = option("The code that the others are compared with.", "CODE")
VERIFY = flag("--verify", "Recompute some cells by a second method.")
VERBOSE = flag("--verbose", "Print every table, finding and note.")
EXPORT = option("pdf, svg, png, xlsx, latex or all; with commas.", "FORMATS")
DECIMAL_COMMA = flag("--decimal-comma", "Write CSV as 1,35;1,5 for a European Excel.")


def run(
    context: typer.Context,
    study: str = STUDY,
    out: Path = OUT,
    method: str | None = METHOD,
    period: str | None = PERIOD,
    annual: bool = ANNUAL,
    nominal_loads: str | None = NOMINAL_LOADS,
    materials: str | None = MATERIALS,
    reference: str | None = REFERENCE,
    seed: int | None = option("Of any sampling.", "N"),
    verify: bool = VERIFY,
    export: list[str] | None = EXPORT,
    decimal_comma: bool = DECIMAL_COMMA,
    scheduler: str | None = option("Sweep on this Dask cluster.", "ADDRESS"),
    resume: bool = flag("--resume", "Continue an interrupted sweep into DIR."),
    verbose: bool = VERBOSE,
) -> None:
    """Sweep a study, fit factors if it asks for that, and write the report."""
    _run_and_show(calibrate.run, **context.params)


def compare(
    context: typer.Context,
    codes: list[str] = argument("Bundled ids, or code files.", "CODE..."),
    out: Path = OUT,
    statistics: str = option("A bundled set or a file. Default: default.", "NAME", default="default"),
    method: str | None = METHOD,
    period: str | None = PERIOD,
    annual: bool = ANNUAL,
    nominal_loads: str | None = NOMINAL_LOADS,
    materials: str | None = MATERIALS,
    reference: str | None = REFERENCE,
    verify: bool = VERIFY,
    export: list[str] | None = EXPORT,
    decimal_comma: bool = DECIMAL_COMMA,
    verbose: bool = VERBOSE,
) -> None:
    """Compare codes on a default grid, with no study file."""
    _run_and_show(calibrate.compare, **context.params)


def given(**options: Any) -> dict[str, Any]:
    return {key: value for key, value in options.items() if value is not None}


def _run_and_show(function: Callable[..., calibrate.Run], verbose: bool, **options: Any) -> None:
    """Call `function` with the options that were given, under their own names, and print the result."""
    options |= {"annual": options["annual"] or None, "client": options.pop("scheduler", None)}
    with progress_bar():
        result = function(**given(**options))
    study = result.study
    years = " and ".join("1 year" if period == 1 else f"{period:g} years" for period in study.periods)
    say(f"{study.title or 'Results'} ({study.method}, {years})")
    if verbose:
        _show_everything(result)
    else:
        _show_brief_summary(result)
        _show_list("Findings", result.findings[:MAIN_FINDINGS])
        _show_list("Before quoting a number", result.cautions)
    if result.earlier_files:
        say("\n" + "\n".join(result.earlier_files))
    ending = f"Wrote {', '.join(result.files)}." if verbose else "--verbose prints the rest."
    say(f"\n{ending} Open {result.folder / 'report.html'}")
    for warning in result.warnings:
        say(f"\nWarning: {warning}")


def _show_brief_summary(result: calibrate.Run) -> None:
    if table := result.tables.get("outlook"):
        show_table(replace(table, caption=""))
    elif table := result.tables.get("sites"):
        show_table(table, _MOST_GROUPS)
    elif table := result.tables.get("groups"):
        show_table(replace(table, hidden=[*table.hidden, "note"]), _MOST_GROUPS)
    elif table := result.tables.get("typical"):
        for part in _narrow_parts(replace(table, caption="")):
            show_table(part)
    else:
        table = result.tables["summary"]
        show_table(replace(table, caption="", hidden=[*table.hidden, "beta_sd", "left_out"]))


def _narrow_parts(table: ShownTable) -> list[ShownTable]:
    """Split the table of typical designs by columns into several tables, each narrow enough for the terminal."""

    def part(columns: list[str]) -> ShownTable:
        rows = table.frame.dropna(subset=columns, how="all")
        return replace(table, frame=rows, hidden=[name for name in table.labels if name not in columns])

    groups: list[list[str]] = []
    # The columns are beta_1, pf_1, ..., gap. Those with one suffix stay together.
    for _, (*columns,) in groupby(table.labels, lambda name: name.rpartition("_")[2]):
        if groups and fits_terminal(part(groups[-1] + columns)):
            groups[-1] += columns
        else:
            groups.append(columns)
    return [part(columns) for columns in groups]


def _show_everything(result: calibrate.Run) -> None:
    for table in result.tables.values():
        show_table(table, _MOST_ROWS)
        if len(table.frame) > _MOST_ROWS:
            say(f"The first {_MOST_ROWS} of {len(table.frame):,} rows; --export xlsx writes them all.")
    _show_list("Findings", result.findings)
    _show_list("Before quoting a number", result.cautions)
    _show_list("How it was computed", texts(note for note in result.notes if note.kind == Kind.DETAIL))
    weak = [f"{name} - {points}" for name, points in result.weak_sources.items()]
    _show_list("These results rest on unverified or assumed numbers", weak)


def _show_list(heading: str, sentences: Sequence[str]) -> None:
    if sentences:
        say(f"\n{heading}:")
        for sentence in sentences:
            say(f"- {sentence}")
