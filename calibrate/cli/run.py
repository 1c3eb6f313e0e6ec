"""`calibrate run` and `calibrate compare`."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import groupby
from pathlib import Path
from typing import Annotated, Any

import typer

import calibrate
from calibrate.cli.console import fits_terminal, option, progress_bar, say, show_table
from calibrate.notes import MAIN_FINDINGS, Kind, texts
from calibrate.shown_table import ShownTable

_MOST_ROWS, _MOST_GROUPS = 200, 20

StudyFile = Annotated[
    str, typer.Argument(metavar="[STUDY]", help="A study file, a results.nc or a bundled study's name.")
]
Out = Annotated[Path, option("The folder for the results. Default: results.", "DIR")]
Method = Annotated[str | None, option("exact, form, sorm, or sampling (also called auto).", "NAME")]
Period = Annotated[str | None, option("The reference period.", "YEARS")]
Annual = Annotated[bool, typer.Option("--annual", help="Give the one-year beta too.")]
NominalLoads = Annotated[str | None, option("code, or common to compare the formats alone.", "CHOICE")]
Materials = Annotated[str | None, option("code for each code's own materials, or common.", "CHOICE")]
Reference = Annotated[str | None, option("The code that the others are compared with.", "CODE")]
Verify = Annotated[bool, typer.Option("--verify", help="Recompute some cells by a second method.")]
Verbose = Annotated[bool, typer.Option("--verbose", help="Print every table, finding and note.")]
Export = Annotated[list[str] | None, option("pdf, svg, png, xlsx, latex or all; with commas.", "FORMATS")]
DecimalComma = Annotated[
    bool, typer.Option("--decimal-comma", help="Write CSV as 1,35;1,5 for a European Excel.")
]


def run(
    context: typer.Context,
    study: StudyFile = "historical",
    out: Out = Path("results"),
    method: Method = None,
    period: Period = None,
    annual: Annual = False,
    nominal_loads: NominalLoads = None,
    materials: Materials = None,
    reference: Reference = None,
    seed: Annotated[int | None, option("Of any sampling.", "N")] = None,
    verify: Verify = False,
    export: Export = None,
    decimal_comma: DecimalComma = False,
    scheduler: Annotated[str | None, option("Sweep on this Dask cluster.", "ADDRESS")] = None,
    resume: Annotated[bool, typer.Option("--resume", help="Continue an interrupted sweep into DIR.")] = False,
    verbose: Verbose = False,
) -> None:
    """Sweep a study, fit factors if it asks for that, and write the report."""
    _run_and_show(calibrate.run, **context.params)


def compare(
    context: typer.Context,
    codes: Annotated[list[str], typer.Argument(metavar="CODE...", help="Bundled ids, or code files.")],
    out: Out = Path("results"),
    statistics: Annotated[str, option("A bundled set or a file. Default: default.", "NAME")] = "default",
    method: Method = None,
    period: Period = None,
    annual: Annual = False,
    nominal_loads: NominalLoads = None,
    materials: Materials = None,
    reference: Reference = None,
    verify: Verify = False,
    export: Export = None,
    decimal_comma: DecimalComma = False,
    verbose: Verbose = False,
) -> None:
    """Compare codes on a default grid, with no study file."""
    _run_and_show(calibrate.compare, **context.params)


def given(**options: Any) -> dict[str, Any]:
    return {key: value for key, value in options.items() if value is not None}


def _run_and_show(
    function: Callable[..., calibrate.Run],
    annual: bool,
    verbose: bool,
    scheduler: str | None = None,
    **options: Any,
) -> None:
    """Call `function` with the options that were given, under their own names, and print the result."""
    with progress_bar():
        result = function(**given(annual=annual or None, client=scheduler, **options))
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
