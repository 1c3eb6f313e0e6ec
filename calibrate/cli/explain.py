"""`calibrate explain`: one cell, step by step."""

from pathlib import Path
from typing import Annotated

import typer

import calibrate
from calibrate.cli.console import named_values, option, progress_bar, say, show_json, show_table
from calibrate.cli.run import Materials, Method, NominalLoads, Period, StudyFile, given
from calibrate.notes import Kind
from calibrate.shown_table import ShownTable, text_table


def explain(
    study: StudyFile = "historical",
    at: Annotated[
        list[str] | None,
        option("As member=steel-beam or chi=0.5. Repeatable; of the rest, the weakest cell.", "NAME=VALUE"),
    ] = None,
    against: Annotated[
        str | None, option("Split the gap in beta to this code into its causes.", "CODE")
    ] = None,
    out: Annotated[
        Path | None, option("Write the sheet as a page: an .html file, or a folder for it.", "PATH")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the sheet as JSON.")] = False,
    method: Method = None,
    period: Period = None,
    nominal_loads: NominalLoads = None,
    materials: Materials = None,
) -> None:
    """Show the calculation of one cell, to be checked by hand."""
    changes = given(method=method, period=period, nominal_loads=nominal_loads, materials=materials)
    with progress_bar():
        cell = calibrate.explain(study, named_values(at or [], "--at", "chi=0.5"), against=against, **changes)
    page = None if out is None else calibrate.write_explanation(cell, out)
    if as_json:
        show_json(cell.to_dict())
        return

    from calibrate.reporting import sheet_result, sheet_tables, sheet_title

    say(sheet_title(cell))
    for name, table in sheet_tables(cell).items():
        if name == "variables" and table.headings[-1] == "source":
            _show_variables(table)
        else:
            show_table(table)
    say()
    for note in cell.notes:
        if note.kind != Kind.WARNING:
            say(f"Note: {note}")
    say("\n" + "\n".join(sheet_result(cell)))
    say(f"\nWrote {page}" if page else "\n--out PAGE.html writes this as a page, with a plot.")
    for warning in cell.warnings:
        say(f"\nWarning: {warning}")


def _show_variables(table: ShownTable) -> None:
    """Print the sources as footnotes, since they are too long for a column of the terminal."""
    rows = table.rows()
    sources = dict.fromkeys(row[-1] for row in rows if row[-1])
    marks = {source: f"[{n}]" for n, source in enumerate(sources, 1)}
    show_table(
        text_table(table.caption, table.headings, [[*row[:-1], marks.get(row[-1], "")] for row in rows])
    )
    for source, mark in marks.items():
        say(f"{mark} {source}")
