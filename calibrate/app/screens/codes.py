"""The page "Codes": a code's formulas as text, the same as mathematics, and a check of its rules."""

import streamlit as st

from calibrate.app import code_pages
from calibrate.app.screens import fields, output, run_controls
from calibrate.app.session import Session
from calibrate.editing import bundled, codes, factors
from calibrate.editing.draft import Row
from calibrate.rules.editing import rules_of


def page(session: Session) -> None:
    draft, form = session.study.draft, session.form
    listed, names = list(codes.entries(draft)), codes.names(draft)
    names = {code: names.get(code, code) for code in (*listed, *names)}
    with st.container(horizontal=True, vertical_alignment="bottom"):
        code = fields.choice("Code", form, "edited code", names, next(iter(names)), width=300)
        st.button("New code", on_click=lambda: form.update({"edited code": codes.add_new(draft)}))
        against = fields.choice(
            "Check it against", form, "in force", names, placeholder="No other code", width=300
        )
        wanted = codes.entry_of(draft, code), against and codes.entry_of(draft, against)
        st.button("Check", type="primary", on_click=session.check.want, args=(wanted,))
        with st.container(width=170):
            run_controls.undo_and_redo(session.study)
    if session.check.arguments != wanted:
        session.check.want(None)
    with st.container():
        with output.errors(session, "study"):
            session.study.update(form.get("figure", ""))
        if session.check.arguments:
            run_controls.progress(session, session.check, None, "Searching for counterexamples…")
        if session.check.is_current:
            output.page(str(session.check.result), "The check")

    def store(keys: Row) -> tuple[str, Row]:
        factors.choose_codes(draft, list(dict.fromkeys([*listed, code])))
        form["edited code"] = edited = codes.set_rules(draft, code, keys)
        return f"code {edited}", rules_of(bundled.loaded_code(codes.entry_of(draft, edited)))

    left, right = st.columns(2, gap="medium")
    with output.errors(session):
        loaded = bundled.loaded_code(wanted[0])
        with left:
            label = "Its rules. A change makes a copy under a new name, which joins the study."
            fields.file_text(label, draft, f"code {code}", rules_of(loaded), store, height=640)
            is_typed = f"code {code}" in draft.typed and not draft.error_in(f"code {code}")
            text = draft.text_of(f"code {code}", loaded.to_dict()) if is_typed else loaded.to_toml()
            run_controls.download("Code file", text, f"{code}.toml")
        with right:
            output.page(code_pages.rules_page(loaded), "The rules as mathematics")
