"""`calibrate explain`: one cell, step by step."""

from pathlib import Path

import calibrate
from calibrate.cli.console import progress_bar, say, show_json, show_table
from calibrate.cli.options import flag, named_values, option
from calibrate.cli.run import MATERIALS, METHOD, NOMINAL_LOADS, PERIOD, STUDY, given
from calibrate.notes import Kind


def explain(
    study: str = STUDY,
    at: list[str] | None = option(
        "As member=steel-beam or chi=0.5. Repeatable; of the rest, the weakest cell.", "NAME=VALUE"
    ),
    against: str | None = option("Split the gap in beta to this code into its causes.", "CODE"),
    out: Path | None = option("Write the sheet as a page: an .html file, or a folder for it.", "PATH"),
    as_json: bool = flag("--json", "Print the sheet as JSON."),
    method: str | None = METHOD,
    period: str | None = PERIOD,
    nominal_loads: str | None = NOMINAL_LOADS,
    materials: str | None = MATERIALS,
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
    for table in sheet_tables(cell).values():
        show_table(table)
    say()
    for note in cell.notes:
        if note.kind != Kind.WARNING:
            say(f"Note: {note}")
    say("\n" + "\n".join(sheet_result(cell)))
    say(f"\nWrote {page}" if page else "\n--out PAGE.html writes this as a page, with a plot.")
    for warning in cell.warnings:
        say(f"\nWarning: {warning}")
