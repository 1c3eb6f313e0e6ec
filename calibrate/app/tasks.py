"""Slow work for the workbench. Each job has a process of its own, so it never delays a page and can stop at once."""

import os
import pickle
import subprocess
import sys
import tempfile
import time
import weakref
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from threading import Lock, Thread
from typing import Any, Generic, TypeVar

import psutil

from calibrate import InputError

T = TypeVar("T")
_PAUSE = 1.2  # seconds without a change before a job starts, since the next change would end it

_spare: list[subprocess.Popen[bytes]] = []  # a worker that has done its imports, and waits for a job
_spare_lock = Lock()


def _new_worker() -> subprocess.Popen[bytes]:
    command = [sys.executable, "-P", "-m", "calibrate.app.worker"]
    worker = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, process_group=0)
    with suppress(psutil.Error):  # the pages come first
        psutil.Process(worker.pid).nice(psutil.BELOW_NORMAL_PRIORITY_CLASS if os.name == "nt" else 10)
    return worker


def _take_worker() -> subprocess.Popen[bytes]:
    with _spare_lock:
        return _spare.pop() if _spare else _new_worker()


def _converse(worker: subprocess.Popen[bytes], job: bytes, reports: dict[str, Any]) -> None:
    """Send a job to a worker, and put its latest "progress", and then its "result" or "error", in `reports`."""
    assert worker.stdin and worker.stdout
    with suppress(OSError, EOFError, pickle.UnpicklingError), worker:
        worker.stdin.write(job)
        worker.stdin.flush()
        while not reports.keys() & {"result", "error"}:
            reports.update([pickle.load(worker.stdout)])
    # No spare is started after a job that a change has ended, since the change's preview needs the processor.
    if "result" in reports:
        with _spare_lock:
            _spare[:] = _spare or [_new_worker()]
    else:
        reports.setdefault("error", InputError("The calculation ended early, perhaps for lack of memory."))


class Job:
    """A call of `work(folder, *arguments)` in a worker. The worker and the folder last no longer than this object."""

    def __init__(self, work: Callable[..., Any], arguments: tuple[Any, ...], scratch: Path | None) -> None:
        self._folder = tempfile.TemporaryDirectory(dir=scratch, ignore_cleanup_errors=True)
        self.reports: dict[str, Any] = {"progress": ("Starting", 0, 1)}
        self.worker = _take_worker()
        weakref.finalize(self, self.worker.kill)
        job = pickle.dumps((work, arguments, Path(self._folder.name).resolve(), os.getpid()))
        Thread(target=_converse, args=(self.worker, job, self.reports), daemon=True).start()


@dataclass
class BackgroundTask(Generic[T]):
    """The result of a slow function, kept up to date with its arguments. A failure leaves the earlier result."""

    work: Callable[..., T]
    scratch: Path | None = None  # where the jobs' folders go
    arguments: tuple[Any, ...] | None = None  # None while the user's input is not valid
    error: InputError | None = None
    is_stopped: bool = False
    job: Job | None = None
    _finished: tuple[tuple[Any, ...], Job] | None = None
    _changed: float = field(default=0.0, repr=False)

    @property
    def result(self) -> T | None:
        """The latest result, which may be for earlier arguments."""
        return self._finished[1].reports["result"] if self._finished else None

    @property
    def is_current(self) -> bool:
        return self._finished is not None and self._finished[0] == self.arguments

    @property
    def is_busy(self) -> bool:
        return not (self.arguments is None or self.is_current or self.error or self.is_stopped)

    def want(self, arguments: tuple[Any, ...] | None) -> None:
        """Ask for the result for these arguments, and give up any job for others."""
        if arguments != self.arguments:
            self.stop()
            self.arguments, self._changed = arguments, time.monotonic()
            self.resume()
        self.poll()

    def poll(self) -> None:
        """Start the job that is due, or collect the one that has ended."""
        if self.arguments is None or not self.is_busy:
            return
        if self.job is None:
            if time.monotonic() - self._changed > _PAUSE:
                self.job = Job(self.work, self.arguments, self.scratch)
        elif "result" in self.job.reports:
            self._finished, self.job = (self.arguments, self.job), None
        elif "error" in self.job.reports:
            self.error, self.job = self.job.reports["error"], None

    def stop(self) -> None:
        if self.job:
            self.job.worker.kill()
        self.job, self.is_stopped = None, True

    def resume(self) -> None:
        self.error, self.is_stopped = None, False
