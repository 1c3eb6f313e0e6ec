"""The page "Open and save"."""

from copy import deepcopy
from dataclasses import replace
from pathlib import Path

import streamlit as st

from calibrate import InputError, load_code
from calibrate.app.screens import fields, output, run_controls
from calibrate.app.session import Session
from calibrate.app.study_opening import opened
from calibrate.editing import bundled, codes
from calibrate.editing.draft import Draft
from calibrate.editing.existing_member import is_existing
from calibrate.files.toml import read_toml

_KEYS_OF_A_CODE = ("combinations", "factors", "resistance", "nominal", "for")


def page(session: Session) -> None:
    if isinstance(outcome := session.form.pop("opened", None), str):
        st.switch_page(st.session_state["pages"][outcome])
    left, right = st.columns(2, gap="large")
    with left:
        output.text("Open", "title")
        key = f"study files {session.form.get('uploads', 0)}"
        st.file_uploader(
            "Drop a study file here, together with any files that it names; or a code file",
            accept_multiple_files=True,
            key=key,
            on_change=_open_dropped,
            args=(session, key),
        )
        studies = dict(sorted(bundled.titles("study").items(), key=lambda pair: pair[1]))
        ready = fields.choice("Or start from a ready study", session.form, "ready", studies)
        with st.container(horizontal=True):
            st.button("Open it", on_click=_open, args=(session, ready), disabled=ready is None)
            st.button("Start anew", on_click=_replace_work, args=(session, Draft()))
        if outcome:
            output.error(session, outcome)
        if earlier := session.earlier():
            labels = {name: saved.label for name, saved in earlier.items()}
            chosen = fields.choice("Or go back to an earlier study", session.form, "earlier", labels)
            if chosen:
                st.button("Go back to it", on_click=_reopen, args=(session, earlier[chosen].draft))
    with right:
        output.text("Save", "title")
        st.markdown(
            "Your work is saved on this computer at each change. The study file holds all your choices and changes, "
            "for a colleague or an archive: dropped on this page, it gives the same numbers."
        )
        for work in (session.study, session.member):
            with output.errors(session, work.page):
                work.read()
        files = {"Study file": session.study, "The existing member's file": session.member}
        with st.container(horizontal=True):
            for label, work in files.items():
                run_controls.download(label, work.draft.text(), work.file_name)
        with st.expander("What these files say"):
            for work in files.values():
                output.text(work.file_name, "label")
                st.code(work.draft.text(), "toml", wrap_lines=True)


def _open_dropped(session: Session, key: str) -> None:
    session.form["uploads"] = session.form.get("uploads", 0) + 1  # a new key empties the box
    if paths := session.save_files((file.name, file.getvalue()) for file in st.session_state[key]):
        _open(session, next((path for path in paths if _has_key(path, "codes")), paths[0]))


def _has_key(path: Path, *keys: str) -> bool:
    try:
        return path.suffix.lower() == ".toml" and any(key.casefold() in keys for key in read_toml(path))
    except InputError:
        return True  # opening it gives the message


def _open(session: Session, source: str | Path) -> None:
    try:
        if isinstance(source, Path) and not _has_key(source, "codes") and _has_key(source, *_KEYS_OF_A_CODE):
            session.form["edited code"] = codes.add(
                session.study.draft, load_code(source).to_dict(), source.stem
            )
            session.form["opened"] = "codes"
        else:
            _replace_work(session, opened(source))
    except InputError as failure:
        session.form["opened"] = failure


def _reopen(session: Session, draft: Draft) -> None:
    _replace_work(session, replace(deepcopy(draft), id=Draft().id))  # as a copy, so that the saved one stays


def _replace_work(session: Session, draft: Draft) -> None:
    work = session.member if is_existing(draft) else session.study
    work.open(draft)
    session.form["opened"] = work.page
    session.form.pop("figure", None)
