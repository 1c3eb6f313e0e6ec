"""Controls that several pages share: the progress of slow work, undo and redo, tabs and downloads."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, TypeVar

import streamlit as st

from calibrate.app.screens import output
from calibrate.app.session import Session, Work
from calibrate.app.tasks import BackgroundTask
from calibrate.app.wording import FURTHER_KEYS, Page
from calibrate.editing import codes

T = TypeVar("T")
_POLL = 0.3  # seconds
_QUICK_BYTES = 300_000  # a file of data up to this size is read and fitted within a second or two


class StillWorking(Exception):
    """Ends a page early. After `st.stop`, the fields that were left out would return empty."""


def progress(
    session: Session, task: BackgroundTask[Any], page: Page | None, busy: str, done: str = ""
) -> None:
    """Show one line that says whether a task's result is current, with Stop or Run. Redraw the page when it ends."""
    was_busy = task.is_busy

    @st.fragment(run_every=_POLL if was_busy else None)
    def line() -> None:
        task.poll()
        if task.is_busy != was_busy:
            st.rerun()
        with st.container(horizontal=True, vertical_alignment="center", wrap=False, key="progress"):
            if task.is_busy:
                stage, count, total = task.job.reports["progress"] if task.job else ("Starting", 0, 1)
                output.text(busy, "state busy")
                st.progress(min(count / max(total, 1), 1.0), f"{stage}…", width=230)
                st.button("Stop", on_click=task.stop)
            elif task.is_stopped and not task.is_current:
                output.text("Stopped. What is dimmed or missing is not up to date.", "state")
                st.button("Run", on_click=task.resume, type="primary")
            else:
                output.text(done if task.is_current else "", "state")

    with st.container(gap=None):  # always there, or a message would rebuild what is below it
        line()
        if task.error:
            output.error(session, task.error, page)


def from_data(
    session: Session, step: str, function: Callable[..., T], file: Path, *arguments: Any, **options: Any
) -> T:
    """Call `function` on a file of data. If that is slow, show Stop and raise `StillWorking` until it returns."""
    inputs, task = (function, (file, *arguments), options), session.on_data[step]
    if file.stat().st_size <= _QUICK_BYTES and not options.get("group"):
        task.want(None)
        return session.cached(step, inputs, lambda: function(file, *arguments, **options))
    task.want(inputs)
    if not task.is_current:
        progress(session, task, "data", f"{step} your data…")
        raise StillWorking
    return task.result  # type: ignore[return-value]


def undo_and_redo(work: Work) -> None:
    with st.container(horizontal=True, wrap=False):
        st.button("Undo", on_click=work.undo, disabled=len(work.history) < 2, width="stretch")
        st.button("Redo", on_click=work.redo, disabled=not work.undone, width="stretch")


def tabs(session: Session, work: Work, shows: Mapping[str, Callable[[Session], None]]) -> None:
    """Bring the results up to date with the draft, and show their state, any error and the open tab."""
    state, failure = st.container(gap=None), st.container(gap=None)
    with failure, output.errors(session, work.page):
        work.update(session.form.get("figure", "") if work is session.study else "")
    unused = [f"{name} (page Codes)" for name in codes.with_unused_text(work.draft)]
    unused += [f"“{FURTHER_KEYS}” (tab Settings)"] if work.draft.error_in("further") else []
    with failure:
        output.items(
            "The results leave out what you last typed here, since it has an error", unused, "box error"
        )
    with state:
        busy = (
            "The figure and table are current. Bands and findings follow."
            if work.is_shown_current
            else "Computing…"
        )
        progress(session, work.run, work.page, busy, "" if unused else "All results are current.")
    opened = st.tabs(list(shows), key=f"tab of {work.page}", on_change="rerun")
    for tab, show in zip(opened, shows.values(), strict=True):
        if tab.open:
            with tab:
                show(session)


def download(label: str, content: str | Callable[[], bytes], name: str, about: str | None = None) -> None:
    st.download_button(label, content, name, help=about, on_click="ignore", icon=":material/download:")


def link(page: str, label: str) -> None:
    st.page_link(st.session_state["pages"][page], label=label, icon=":material/arrow_forward:")
