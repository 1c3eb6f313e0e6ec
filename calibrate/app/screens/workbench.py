"""The script that Streamlit runs after each click: it finds this tab's session, and shows one page of it."""

import gc
import tempfile
import warnings
from functools import partial
from pathlib import Path
from weakref import WeakValueDictionary

import platformdirs
import streamlit as st

from calibrate import InputError, InputWarning
from calibrate.app.screens import (
    assessment,
    calculation_sheet,
    codes,
    comparison,
    measurements,
    output,
    study_files,
)
from calibrate.app.session import Session
from calibrate.files.bundled import confine_to

_HERE = Path(__file__).parent
_PAGES = {
    "study": ("Compare and fit", comparison.page),
    "codes": ("Codes", codes.page),
    "data": ("Your data", measurements.page),
    "member": ("Existing member", assessment.page),
    "explain": ("Explain a cell", calculation_sheet.page),
    "files": ("Open and save", study_files.page),
}


@st.cache_resource(show_spinner=False)
def _sessions() -> WeakValueDictionary[str, Session]:
    """Return the sessions by name. One is freed when Streamlit forgets its tab, some minutes after that closes."""
    return WeakValueDictionary()


@st.cache_resource(show_spinner=False)
def _scratch() -> tempfile.TemporaryDirectory[str]:
    """Make the folder for dropped files and results. Beside bundled files, a study can name no others."""
    scratch = tempfile.TemporaryDirectory(
        prefix="calibrate-", dir=Path(tempfile.gettempdir()).resolve(), ignore_cleanup_errors=True
    )
    confine_to(Path(scratch.name))
    return scratch


def _current_session() -> Session:
    """Return this tab's session. A new tab copies the one that its URL names, or else opens saved work."""
    if "session" not in st.session_state:
        named = _sessions().get(st.query_params.get("session", ""))
        folder = platformdirs.user_data_path("calibrate", appauthor=False) / "studies"
        files = st.query_params.get_all("saved")  # what the tab had before the server was restarted
        st.session_state["session"] = named.fork() if named else Session(folder, Path(_scratch().name), files)
    session: Session = st.session_state["session"]
    _sessions()[session.name] = session
    return session


def main() -> None:
    warnings.simplefilter("ignore", InputWarning)  # the pages show them
    st.set_page_config(page_title="calibrate", page_icon=str(_HERE / "icon.svg"), layout="wide")
    st.html(_HERE / "workbench.css")
    st.html(_HERE / "unsaved_work.html", unsafe_allow_javascript=True)
    st.logo(str(_HERE / "logo.svg"), size="large")
    gc.set_threshold(100_000)  # a figure makes many objects, and each search for garbage would delay it
    session = _current_session()
    try:
        session.save()
    except (InputError, OSError) as error:
        output.text(f"Your work is not being saved, so download it under Open and save. {error}", "box error")
    for key, values in {"session": [session.name], "saved": list(session.files.values())}.items():
        if st.query_params.get_all(key) != values:
            st.query_params[key] = values
    pages = {
        path: st.Page(partial(page, session), title=title, url_path=path, default=path == "study")
        for path, (title, page) in _PAGES.items()
    }
    st.session_state["pages"] = pages
    st.navigation(list(pages.values()), position="top").run()


if __name__ == "__main__":
    main()
