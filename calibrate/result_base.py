"""What the results of all public functions share: their notes, their warnings and their dict form."""

import json
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import wraps
from pathlib import PurePath
from typing import Any, ParamSpec, TypeVar

from calibrate.display import Displayed
from calibrate.errors import InputError, InputWarning
from calibrate.notes import Kind, Note, texts

P = ParamSpec("P")
R = TypeVar("R")

_is_nested = ContextVar("is_nested", default=False)


class Result(Displayed):
    """Base class of results. `records` holds everything that a result says beside its numbers."""

    records: tuple[Note, ...]

    @property
    def warnings(self) -> tuple[str, ...]:
        """The likely mistakes, and the numbers that may be wrong."""
        return texts(note for note in self.records if note.kind == Kind.WARNING)

    def to_dict(self) -> dict[str, Any]:
        """Return the result as plain data that `json.dumps` accepts."""
        raise NotImplementedError


class ResultWithNotes(Result):
    @property
    def notes(self) -> tuple[str, ...]:
        """The text of the `records` that are not `warnings`."""
        return texts(note for note in self.records if note.kind != Kind.WARNING)


@contextmanager
def nested_call() -> Iterator[None]:
    """Keep the public functions that are called inside from issuing their warnings."""
    token = _is_nested.set(True)
    try:
        yield
    finally:
        _is_nested.reset(token)


def issues_warnings(function: Callable[P, R]) -> Callable[P, R]:
    """Make a public function issue each warning of its `Result` or Dataset as an `InputWarning`.

    Only the outermost call does, so that `run` does not repeat the warnings of the sweeps that it makes.
    """

    @wraps(function)
    def with_warnings(*args: P.args, **kwargs: P.kwargs) -> R:
        with nested_call():
            result = function(*args, **kwargs)
        if not _is_nested.get():
            for text in _warnings_of(result):
                warnings.warn(text, InputWarning, stacklevel=2)
        return result

    return with_warnings


def blames_keywords(function: Callable[P, R]) -> Callable[P, R]:
    """Decorate a function so that an InputError caused by a keyword argument does not name the study's file."""

    @wraps(function)
    def with_blame(*args: P.args, **kwargs: P.kwargs) -> R:
        try:
            return function(*args, **kwargs)
        except InputError as error:
            study = args[0] if args else kwargs.get("study", kwargs.get("source", "historical"))
            files = ("the study", PurePath(str(getattr(study, "file", study))).stem.casefold())
            is_keyword = error.key.partition(".")[0].casefold() in map(str.casefold, kwargs)
            if is_keyword and PurePath(error.file).stem.casefold() in files:
                error.file = ""
            raise

    return with_blame


def _warnings_of(result: Any) -> tuple[str, ...]:
    if isinstance(result, Result):
        return result.warnings
    return tuple(json.loads(result.attrs.get("warnings", "[]")))
