"""The tabs "Results" and "Report". Their findings, figures and tables are those of the run's report."""

import shutil
from pathlib import Path

import streamlit as st

import calibrate
from calibrate.app.answers import Answer
from calibrate.app.screens import fields, output, run_controls
from calibrate.app.session import Session, Work
from calibrate.editing import codes
from calibrate.reporting.exports import write_exports

_FILES = {
    "report.html": ("Report", "One page that opens in any browser, and prints."),
    "results.csv": ("Every cell", "A CSV file with a row for each cell."),
    "calibrated.toml": ("Fitted code", "The code with the fitted factors."),
}


def tab(session: Session, work: Work) -> None:
    output.text(work.draft.keys.get("title", ""), "title")
    if (shown := work.shown) is not None:
        warnings(session, work)
        headline(work)
        left, right = st.columns([5, 7])
        with left, output.dimmed("findings", unless=work.run.is_current):
            findings = (
                work.run.result.findings if work.run.result else ["They follow when the run has ended."]
            )
            output.items("Findings", (session.message(text, work.page) for text in findings), "box")
        with right:
            figure(session, work)
        table(work)
        with st.container(horizontal=True):
            for name, keys in shown.new_codes.items() if work.is_shown_current else ():
                which = "the fitted code" if name == "fitted" else f"the code of {name.replace('-', ' ')}"
                if st.button(f"Add {which} to the list of codes"):
                    codes.add(work.draft, keys, f"{work.draft.keys['calibration'].get('code')}-{name}")
                    st.rerun()
    if work.run.is_current and (whole := work.run.result):
        output.items(
            "Before you quote a number", (session.message(text, work.page) for text in whole.cautions)
        )
        _downloads(session, work, whole)
        session.form["explained"] = work.page
        run_controls.link("explain", "Check one of these numbers by hand")
    output.text(session.message(work.draft.keys.get("notes", ""), work.page), "soft")


def warnings(session: Session, work: Work) -> None:
    with output.dimmed("warnings", unless=work.is_shown_current):
        said = work.shown.warnings if work.shown else ()
        output.items("Warnings", (session.message(text, work.page) for text in said), "box error")


def figure(session: Session, work: Work) -> None:
    """Show the report's first figures, or the one that the user has chosen."""
    if work.shown is None:
        return
    place, name = output.dimmed("figure", unless=work.is_shown_current), ""
    if work is session.study:
        others = work.run.result.figures if work.run.result else ()
        labels = {"": "The report's first figure", "ranges": "β member by member"}
        labels |= {own.name: own.caption.partition(".")[0] for own in others if own.section == "curves"}
        name = fields.choice("Figure", session.form, "figure", labels, "", label_visibility="collapsed")
    drawn = work.shown.figures
    chosen = [own for own in drawn if own.name == name] or [own for own in drawn if own.section == "answer"]
    with place:
        for own in chosen or drawn[:1]:
            output.picture(own.uri, own.caption)
            output.text(own.caption, "soft")


def headline(work: Work) -> None:
    with output.dimmed("headline", unless=work.is_shown_current):
        output.tiles(work.shown.headline if work.shown else {})


def table(work: Work) -> None:
    with output.dimmed("table", unless=work.is_shown_current):
        if work.shown:
            output.table(work.shown.table)


def below_editor(session: Session, work: Work) -> None:
    """Show what the changes in an editing tab do."""
    warnings(session, work)
    headline(work)
    figure(session, work)
    table(work)


def report_tab(work: Work) -> None:
    if (whole := work.run.result) and whole.folder:
        with output.dimmed("report", unless=work.run.is_current):
            output.page((whole.folder / "report.html").read_text(encoding="utf-8"), "The report")
    else:
        output.text("The report follows when the run has ended.")


def _downloads(session: Session, work: Work, answer: Answer) -> None:
    folder = answer.folder
    assert folder is not None

    def workbook() -> bytes:  # only when asked for, since it can take longer than the run
        exported = session.new_folder() / "exported"
        write_exports(exported, ["xlsx"], answer.tables, [], calibrate.load_results(folder / "results.nc"))
        return (exported / "tables.xlsx").read_bytes()

    def archive() -> bytes:
        return Path(shutil.make_archive(str(session.new_folder() / "all"), "zip", folder)).read_bytes()

    with st.container(horizontal=True):
        for name, (label, about) in _FILES.items():
            if (path := folder / name).exists():
                run_controls.download(label, path.read_bytes, name, about)
        run_controls.download("Tables", workbook, "tables.xlsx", "The report's tables, as an Excel workbook.")
        run_controls.download(
            "All results", archive, "results.zip", "Every file of the run, results.nc among them."
        )
        about = "The study that gave these results, to open again or to run on the command line."
        run_controls.download("Study file", work.draft.text(), work.file_name, about)
