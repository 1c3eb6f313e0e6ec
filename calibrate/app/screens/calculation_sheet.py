"""The page "Explain a cell": the calculation sheet of `calibrate explain`."""

import streamlit as st

import calibrate
from calibrate.app.field_values import text_of
from calibrate.app.screens import fields, output, run_controls
from calibrate.app.session import Session
from calibrate.editing import bundled
from calibrate.editing.draft import Row

_WEAKEST = "The weakest"
_SOURCES = {"study": "The study", "member": "The existing member"}


def page(session: Session) -> None:
    left, right = st.columns([1, 3.2], gap="medium")
    with left, st.container(key="screen-only"):
        output.text(
            "A cell is one member under one load case, sized by one code. Follow it from its loads to its β. "
            "Where you choose nothing, the weakest cell is taken.",
            "soft",
        )
        whose = fields.choice(
            "A cell of", session.form, "explained", _SOURCES, "study", st.radio, horizontal=True
        )
        questions = st.container()
    work = session.member if whose == "member" else session.study
    form = session.form.setdefault(f"explain {whose}", {})
    with right, output.errors(session, work.page):
        study = work.read()
        with questions:
            at, against = _cell(study, form), _other_code(study, form)
        session.sheet.want((work.draft.text(), at, against))
        if session.sheet.is_current:
            with questions:
                run_controls.download("Calculation sheet", str(session.sheet.result), "explain.html")
            output.page(str(session.sheet.result), "Calculation sheet")
        else:
            run_controls.progress(session, session.sheet, "explain", "Working it through…")


def _other_code(study: calibrate.Study, form: Row) -> str | None:
    if study.has_known_size:
        return None
    others = {code.id: code.short_name for code in study.codes}
    others |= {code: name for code, name in bundled.code_names().items() if code not in others}
    about = "Splits the gap in β between the two codes into nominal loads, load factors and resistance."
    against: str | None = fields.choice(
        "Compare with", form, "against", others, placeholder="No other code", help=about
    )
    return against


def _cell(study: calibrate.Study, form: Row) -> Row:
    names = study.proper_names
    fitted = {"calibrated": "The fitted code"} if study.calibration and not study.is_fitted_by_group else {}
    lists = {
        ("Code", "code"): {code.id: names.code(code.id) for code in study.codes} | fitted,
        ("Member", "member"): {member: names(member) for member in study.members},
        ("Load case", "case"): {case: names(case) for case in study.cases},
        ("Design or site", "situation"): {name: name for name in study.situation_names},
    }
    at = {
        dim: fields.choice(label, form, dim, among, placeholder=_WEAKEST, key=f"explain {dim}")
        for (label, dim), among in lists.items()
        if among
    }
    typed = form.setdefault("axes", {})
    for name, values in study.axes.items():
        with st.container(gap=None):
            output.text(names(name), "label")  # a label is Markdown, and this name is the user's
            hint, key = f"{_WEAKEST}, or {values.min():g} to {values.max():g}", f"explain at {name}"
            shown: Row = {"key": key, "placeholder": hint, "label_visibility": "collapsed"}
            value = fields.entry("Value", typed, name, unit="share" if name == "chi" else "", **shown)
            at[name] = text_of(value) or None
    return {dim: label for dim, label in at.items() if label is not None}
