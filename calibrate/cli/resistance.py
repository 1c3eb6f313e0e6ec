"""`calibrate resistance`: from tests to a resistance factor."""

import re
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import typer

import calibrate
from calibrate.cli import options
from calibrate.cli.console import progress_bar, say, show_json, show_table
from calibrate.cli.options import FILE, argument, flag, named_values, option
from calibrate.errors import InputError
from calibrate.notes import Kind, Note
from calibrate.shown_table import text_table

if TYPE_CHECKING:
    from calibrate.resistance_factors import ResistanceFactors

_INPUTS = "The formula's inputs, for annex-d and exact"
_BETA = "What beta is found under, but for lrfd"
_MOST_LISTED = 12
# A column's name may contain "=", and a value cannot.
_pairs = partial(named_values, example="NAME=VALUE", split=str.rpartition)


def resistance(
    context: typer.Context,
    data: Path = argument("A CSV or xlsx table with a row for each test.", "DATA"),
    test: str = option("The column of measured resistances.", "COLUMN", default=...),
    predicted: str = option(
        "The model's resistance: a column, or a formula of columns.", "COLUMN", default=...
    ),
    procedure: str = option("annex-d, aisi, lrfd or exact.", "NAME", default=...),
    group: list[str] | None = option("A factor for each of its values. Repeatable.", "COLUMN"),
    where: list[str] | None = option("Keep only such rows. Repeatable.", "COLUMN=VALUE"),
    exclude: list[str] | None = option("A row of the file to leave out. Repeatable.", "ROW"),
    missing: list[str] | None = option("A code for a missing value, as -999. Repeatable.", "CODE"),
    target: str | None = option("Beta, or a named target; else the procedure's own.", "BETA"),
    changes: list[str] | None = typer.Option(
        None, "--set", help="Change a constant. Repeatable.", metavar="NAME=VALUE", show_default=False
    ),
    connection: bool = flag("--connection", "For aisi: a connection."),
    confidence: str | None = option("For exact: of the interval; 0.95 by default.", "P"),
    out: Path | None = option("Write the page: a file .html, or a folder for it.", "PATH"),
    study: Path | None = option("Write a study that gives the same betas: .toml.", "FILE"),
    as_json: bool = flag("--json", "Print a list with an object for each group."),
    cov_inputs: str | None = option("The scatter that they cause in practice.", "COV", _INPUTS),
    input: list[str] | None = option(
        'Or each one\'s statistics: fy=0.05, or "fy: cov=0.05, bias=1.2". Repeatable.', "TEXT", _INPUTS
    ),
    nominal: str | None = option(
        "The resistance at nominal values: a column or a formula.", "COLUMN", _INPUTS
    ),
    code: str | None = option("The code whose load factors apply.", "CODE", _BETA),
    statistics: str | None = option("The statistics of the loads.", "SET", _BETA),
    load: list[str] | None = option("A variable load. Repeatable.", "NAME", _BETA),
    chi: list[str] | None = option("Its share of the total load. Repeatable.", "SHARE", _BETA),
    period: str | None = option("The reference period; 50 by default.", "YEARS", _BETA),
    kind: str | None = option("Of member, if the code's combinations ask.", "NAME", _BETA),
    date_format: str | None = option("As %d/%m/%y, to seek a trend in time.", "FORM", FILE),
    sheet: str | None = options.SHEET,
    decimal: str | None = options.DECIMAL,
    delimiter: str | None = options.DELIMITER,
    encoding: str | None = options.ENCODING,
) -> None:
    """Find gamma_M or phi from tests and a design formula, and the beta that it really gives."""
    own = ("changes", "input", "out", "study", "as_json")  # the other options go on under their own names
    keywords: dict[str, Any] = {name: value for name, value in context.params.items() if name not in own} | {
        "data": data,
        "where": named_values(where or [], "--where", "series=A"),
        "constants": _pairs(changes or [], "--set"),
        "inputs": _inputs(input or []),
    }
    with progress_bar():
        result = calibrate.resistance_factor(**keywords)
    written = []
    if out is not None or study is not None:
        written = calibrate.write_resistance(result, page=out, study=study)
    if as_json:
        show_json(result.to_list())
        return
    _show(result)
    say()
    for path in written:
        say(f"Wrote {path}")
    if study is None:
        say("--study FILE.toml writes a whole study, with the code and loads that give this beta.")
    if out is None:
        say("--out FILE.html writes a page with the figures and each step.")


def _inputs(texts: list[str]) -> dict[str, Any]:
    """Parse --input texts such as "fy=0.05" or "fy: cov=0.05, bias=1.2". Decimal commas are allowed."""
    inputs: dict[str, Any] = {}
    for text in texts:
        name, colon, keys = (part.strip() for part in text.rpartition(":"))
        parts = re.split(r"[,;\s]+(?=[A-Za-z]\w*\s*=)", keys)
        own = {name: _pairs(parts, "--input")} if colon else _pairs([text], "--input")
        if twice := own.keys() & inputs.keys():
            raise InputError(f"gives {twice.pop()} twice; keep one", key="--input")
        inputs |= own
    return inputs


def _show(result: "ResistanceFactors") -> None:
    from calibrate.reporting import resistance_tables as tables

    say(f"{result.test} against {result.predicted}, by {result.title}")
    for line in tables.skipped_rows(result, _MOST_LISTED):
        say(line)
    rows = [[each.name, f"{each.value:g}", each.meaning, each.mark] for each in result.constants]
    header = ["name", "value", "meaning", "status"]
    show_table(text_table("Constants, which --set NAME=VALUE changes", header, rows))
    if len(result) == 1:
        steps = result[0].steps
        rows = [[s.symbol, tables.number(s.value, 4), f"{s.meaning} {s.column}".strip()] for s in steps]
        show_table(text_table("Steps", ["symbol", "value", "meaning"], rows))
        show_table(tables.factor_table(result[0]))
    else:
        show_table(tables.overview(result))
    factors = next(group.factors for group in result if group.factors)
    say()
    if len(result) > 1:
        say(f"The design resistance is {'; or '.join(factor.rule for factor in factors)}.")
    for sentence in tables.beta_meaning(factors):
        say(sentence)
    say()
    _show_notes(result)
    if len(result) == 1:
        say("\nPaste at the end of a study, and name it under [grid] member:\n")
        typer.echo(result[0].member)  # never wrapped: TOML wants each value on one line
    else:
        say("\nEach group's member to paste is in the page of --out, in --json, and in the file of --study.")


def _show_notes(result: "ResistanceFactors") -> None:
    """Print each note once, warnings last, naming the groups of tests concerned unless all are."""
    labels: dict[Note, list[str]] = {note: [] for note in result.notes}
    for group in result:
        for note in group.notes:
            labels.setdefault(note, []).append(group.label)
    for note in sorted(labels, key=lambda note: note.kind == Kind.WARNING):
        subject = f"{'; '.join(labels[note])}: " if 0 < len(labels[note]) < len(result) else ""
        say(f"{'Warning' if note.kind == Kind.WARNING else 'Note'}: {subject}{note}")
