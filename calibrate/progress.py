"""Progress of long calculations. A stage reports it here, and the caller that listens decides how to show it."""

from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeAlias, TypeVar

Listener: TypeAlias = Callable[[str, int, int], None]  # of the stage's name, the work done and all work
T = TypeVar("T")
R = TypeVar("R")

_listener: ContextVar[Listener | None] = ContextVar("listener", default=None)


@contextmanager
def reporting_to(listener: Listener | None) -> Iterator[None]:
    """Send the progress that is reported inside the block, on this thread, to `listener`."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


def is_watched() -> bool:
    """Return whether anyone listens to the progress."""
    return _listener.get() is not None


def report(stage: str, done: int = 0, total: int = 1) -> None:
    """Tell the listener, if there is one, how far a stage has come."""
    if listener := _listener.get():
        listener(stage, done, total)


def tracked(stage: str, work: Callable[[T], R], items: Collection[T]) -> list[R]:
    """Return [work(item) for item in items], reporting progress by item and silencing any reports from `work`."""
    results: list[R] = []
    for item in items:
        report(stage, len(results), len(items))
        with reporting_to(None):
            results.append(work(item))
    return results
