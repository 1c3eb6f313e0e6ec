"""The page "Your data": a spreadsheet of tests or weather records, turned into a part of the study."""

from contextlib import suppress
from pathlib import Path

import streamlit as st

from calibrate.app.dropped_tables import outline_of
from calibrate.app.field_values import filled
from calibrate.app.screens import fields, fitted_factor, fitted_variable, output, run_controls
from calibrate.app.session import Session
from calibrate.editing.draft import Row

_KINDS = {
    "strength": "Strengths of a material",
    "weather": "Weather or load records",
    "resistance": "Tests of members, against a design formula",
}
_READING = ("sheet", "decimal", "delimiter", "encoding")


def page(session: Session) -> None:
    form = session.form.setdefault("data", {})
    left, right = st.columns([1, 3.2], gap="medium")
    with left:
        st.file_uploader(
            "Your spreadsheet (CSV or xlsx)", key="data file", on_change=_take_file, args=(session,)
        )
        kind = fields.choice("What does it hold?", form, "kind", _KINDS, widget=st.radio)
    if (path := form.get("file")) is None:
        right.markdown(Path(__file__).with_name("what_to_drop.md").read_text(encoding="utf-8"))
        return
    with left:
        questions = st.container()
        reading = _reading(form)
    with right, output.errors(session, "data"), suppress(run_controls.StillWorking):
        own = form.setdefault(kind, {})
        not_dates = list(filter(None, [own.get("column")])) if kind == "weather" else None
        table = run_controls.from_data(session, "Reading", outline_of, path, not_dates, **reading)
        output.text(f"{path.name}: {table.row_count:,} rows", "title")
        with st.expander("The first rows", expanded=kind is None):
            output.table(table.first_rows)
        if kind is None:
            output.text("On the left, say what the file holds.", "box")
        elif kind == "resistance":
            fitted_factor.show(session, path, table, reading, own, questions)
        else:
            fitted_variable.show(session, path, table, reading, own, questions, is_load=kind == "weather")


def _take_file(session: Session) -> None:
    form, file = session.form["data"], st.session_state["data file"]
    for key in ("reading", *_KINDS):  # what was true of the last file need not be of this one
        form.pop(key, None)
    session.on_data["Fitting"].want(None)
    form["file"] = session.save_files([(Path(file.name).name, file.getvalue())])[0] if file else None


def _reading(form: Row) -> Row:
    options = form.setdefault("reading", {})
    with st.expander("If a message asks how to read the file"):
        for key in _READING:
            fields.data_field(key, options)
    return {key: options[key].strip() for key in filled(options, _READING)}
