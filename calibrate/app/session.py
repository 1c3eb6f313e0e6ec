"""The session state of one browser tab: its drafts, uploaded files and results. Its drafts are saved as typed."""

from __future__ import annotations

import os
import re
import secrets
import tempfile
from collections.abc import Callable, Container, Iterable
from copy import copy, deepcopy
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

import calibrate
from calibrate.app import answers, code_pages, saved_drafts
from calibrate.app.answers import Answer
from calibrate.app.tasks import BackgroundTask
from calibrate.app.wording import Page, error_in_screen_words, in_screen_words
from calibrate.editing.draft import Draft, Row
from calibrate.editing.existing_member import first_member, is_existing
from calibrate.workflows.preview import Previews, can_preview

T = TypeVar("T")
_MOST_UNDONE = 200


def _page_of(draft: Draft) -> Page:
    return "member" if is_existing(draft) else "study"


class Cache:
    """Results by name, each computed again only when its inputs change."""

    def __init__(self) -> None:
        self._kept: dict[str, tuple[Any, Any]] = {}

    def __call__(self, name: str, inputs: Any, compute: Callable[[], T]) -> T:
        """Return the result of `compute`, or raise its `InputError`."""
        if name not in self._kept or self._kept[name][0] != inputs:
            try:
                self._kept[name] = (inputs, compute())
            except calibrate.InputError as error:
                self._kept[name] = (inputs, error)
        answer = self._kept[name][1]
        if isinstance(answer, calibrate.InputError):
            raise answer.with_traceback(None)
        return answer  # type: ignore[no-any-return]


class Work:
    """A draft with its history of changes, and the results that follow it."""

    def __init__(self, draft: Draft, scratch: Path | None = None) -> None:
        self.draft = draft
        self.history = [deepcopy(draft)]  # the draft after each change, the present last
        self.undone: list[Draft] = []
        self.run = BackgroundTask(answers.run_study, scratch)
        self.shown: Answer | None = None  # the latest answer, which stays while the draft has a wrong entry
        self.is_shown_current = False
        self._cached, self._previews = Cache(), Previews()

    def fork(self) -> Work:
        other = copy(self)
        other.draft, other.run = deepcopy(self.draft), replace(self.run, job=None)
        other._cached, other._previews = Cache(), Previews()
        return other

    def record(self) -> None:
        """Add the draft to the history, if it has changed. This is the one mechanism behind undo and redo."""
        if self.history[-1].content() != self.draft.content():
            self.history, self.undone = [*self.history[-_MOST_UNDONE:], deepcopy(self.draft)], []

    def undo(self) -> None:
        self.record()
        if len(self.history) > 1:
            self.history, self.undone = self.history[:-1], [*self.undone, self.history[-1]]
            self.open(deepcopy(self.history[-1]))

    def redo(self) -> None:
        self.record()
        if self.undone:
            self.history, self.undone = [*self.history, self.undone[-1]], self.undone[:-1]
            self.open(deepcopy(self.history[-1]))

    def open(self, draft: Draft) -> None:
        """Replace the draft. If it is another study, drop the results of the old one."""
        if draft.id != self.draft.id:
            self.run.stop()
            self.run, self.shown = BackgroundTask(answers.run_study, self.run.scratch), None
        self.draft = draft

    @property
    def page(self) -> Page:
        return _page_of(self.draft)

    @property
    def file_name(self) -> str:
        return f"{self.page}.toml"

    def read(self) -> calibrate.Study:
        """Load and validate the draft as a `Study`."""
        return self._cached("study", self.draft.file_keys(), self.draft.load)

    def update(self, figure: str = "") -> None:
        """Bring `shown` up to date with the draft if that is quick, and see that the whole run follows.

        A preview has only the figure of the name `figure`, or else the report's first.
        """
        self.is_shown_current = False
        try:
            study = self.read()
            self.run.want((self._cached("text", self.draft.file_keys(), self.draft.text), self.file_name))
            if self.run.is_current:
                self.shown, self.is_shown_current = self.run.result, True
            elif can_preview(study):
                analysis = self._cached("preview", self.run.arguments, lambda: self._previews(study))
                inputs = self.run.arguments, figure
                self.shown = self._cached("answer", inputs, lambda: answers.of_preview(analysis, figure))
                self.is_shown_current = not self.run.error
        except calibrate.InputError:
            self.run.want(None)
            raise


class Session:
    """One browser tab's work. With a `data_folder`, it starts from the `files` there, or else the latest."""

    def __init__(
        self, data_folder: Path | None = None, scratch: Path | None = None, files: Container[str] = ()
    ) -> None:
        self._scratch = tempfile.TemporaryDirectory(
            prefix="calibrate-", dir=scratch, ignore_cleanup_errors=True
        )
        folder = Path(self._scratch.name)
        self.name, self.data_folder = secrets.token_hex(8), data_folder
        saved = self.earlier()
        self.files: dict[Page, str] = {}  # where each page's draft is saved
        for name in sorted(saved, key=lambda name: name not in files):
            self.files.setdefault(_page_of(saved[name].draft), name)
        drafts = {page: deepcopy(saved[name].draft) for page, name in self.files.items()}
        self.study = Work(drafts.get("study", Draft()), folder)
        self.member = Work(drafts.get("member", first_member()), folder)
        self.sheet = BackgroundTask(answers.explain_cell, folder)
        self.check = BackgroundTask(code_pages.check_page, folder)
        self.on_data = {step: BackgroundTask[Any](answers.call, folder) for step in ("Reading", "Fitting")}
        self._saved = [self.study.history[-1], self.member.history[-1]]
        self.form: Row = {}  # the fields that are no key of a study
        self.cached = Cache()

    def fork(self) -> Session:
        """Copy the session for a reloaded or duplicated tab. Later changes in either leave the other alone."""
        other = copy(self)
        other.name, other.form, other.cached = secrets.token_hex(8), deepcopy(self.form), Cache()
        other.study, other.member = self.study.fork(), self.member.fork()
        other.sheet, other.check = replace(self.sheet, job=None), replace(self.check, job=None)
        other.on_data = {step: replace(task, job=None) for step, task in self.on_data.items()}
        return other

    def earlier(self) -> dict[str, saved_drafts.SavedDraft]:
        return saved_drafts.saved_in(self.data_folder) if self.data_folder else {}

    def save(self) -> None:
        """Record any change to the two drafts in their histories, and write it to the data folder."""
        for work in (self.study, self.member):
            work.record()
        present = [self.study.history[-1], self.member.history[-1]]
        for draft, before in zip(present, self._saved, strict=True):
            if self.data_folder and draft is not before:
                file = saved_drafts.save(draft, self.data_folder, self.name)
                self.files = self.files | {_page_of(draft): file}
        self._saved = present

    def new_folder(self) -> Path:
        return Path(tempfile.mkdtemp(dir=self._scratch.name))

    def save_files(self, files: Iterable[tuple[str, bytes]]) -> list[Path]:
        """Write (name, content) pairs into one new temporary folder, and return the paths."""
        folder, paths = self.new_folder(), []
        for name, content in files:
            paths.append(folder / (re.sub(r'[\x00-\x1f/\\:*?"<>|]', "_", name[-120:]).strip(". ") or "file"))
            paths[-1].write_bytes(content)
        return paths

    def message(self, said: object, page: Page | None = None) -> str:
        """Word a message for the screen: without temporary folders, and by the fields of `page` if that is given."""
        if page and isinstance(said, calibrate.InputError):
            said = error_in_screen_words(said, page)
        elif page:
            said = in_screen_words(str(said), page)
        separator = re.escape(os.sep)
        return re.sub(rf"{re.escape(self._scratch.name)}{separator}[^{separator}]+{separator}", "", str(said))
