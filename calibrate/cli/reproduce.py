"""`calibrate reproduce`: the historical papers, beside their printed values."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from calibrate.cli.console import progress_bar, say, show_json, show_table
from calibrate.cli.options import argument, flag, option
from calibrate.progress import tracked
from calibrate.shown_table import text_table

if TYPE_CHECKING:
    from calibrate.papers import Reproduction

_REPORT = "papers.html"


def reproduce(
    papers: list[str] | None = argument(
        "Ids such as koranyi-1948. Default: every paper.", "[PAPER]...", default=None
    ),
    as_json: bool = flag("--json", "Print the rows as JSON."),
    out: Path | None = option(f"Write {_REPORT}, with the figures, into this folder.", "DIR"),
) -> None:
    """Work through historical papers, and set any printed values beside the computed ones."""
    from calibrate.files.schema import choose
    from calibrate.papers import paper_ids
    from calibrate.papers import reproduce as recompute
    from calibrate.papers.comparison import tally

    known = paper_ids()
    chosen = dict.fromkeys(choose("paper", paper, known) for paper in papers or known)
    with progress_bar():
        reproductions = tracked("Working through the papers", recompute, chosen)
    if out is not None:
        from calibrate.files.atomic_writes import write_file
        from calibrate.reporting.reproductions import reproductions_page

        write_file(out / _REPORT, reproductions_page(reproductions, tally(reproductions)))
    if as_json:
        show_json([record for found in reproductions for record in found.to_records()])
        return
    for found in reproductions:
        _show(found)
    if len(reproductions) > 1:
        say(tally(reproductions))
    say(f"Report: {out / _REPORT}" if out else "Add --out DIR for a report with the figures.")


def _show(found: Reproduction) -> None:
    say(f"{found.paper}: {found.citation}\n{found.standing}\n\n{found.finding}")
    # A row's remark is too long for a column of the terminal, so it becomes a footnote.
    remarks = list(dict.fromkeys(row.remark for row in found.rows if row.remark))
    marks = {remark: f" [{number}]" for number, remark in enumerate(remarks, 1)}
    rows = [(r.item, r.as_printed, r.as_computed, r.verdict + marks.get(r.remark, "")) for r in found.rows]
    show_table(text_table("", ("Item", "Printed", "Computed", "Verdict"), rows))
    say()
    for remark, mark in marks.items():
        say(f"{mark.strip()} {remark}")
    for assumption in found.assumptions:
        say(f"Assumed: {assumption}")
    say()
