"""Execution of a sweep's chunks on a Dask cluster, with plain messages for the cluster's failures."""

import logging
import math
import pickle
import pkgutil
import time
import warnings
from collections.abc import Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from functools import lru_cache
from itertools import islice
from queue import Empty, SimpleQueue
from typing import Any

from calibrate import __version__
from calibrate.errors import InputError
from calibrate.studies.solving import IndexRange
from calibrate.studies.sweeping.chunks import Chunk, ChunkSolver

# In seconds.
_CONNECT_TIMEOUT = 10
_REPLY_TIMEOUT = 60
_WORKER_TIMEOUT = 30
_POLL_INTERVAL = 1.0

# A standard-library call, so it unpickles even where calibrate is missing. It imports this module there.
_ASK_VERSION = (pkgutil.resolve_name, f"{__name__}:__version__")
_RESUME = "The same command with --resume then goes on from the finished chunks"
_log = logging.getLogger("calibrate")


@contextmanager
def connected(client: Any) -> Iterator[Any]:
    """Yield a Dask client, given one or a scheduler's address, after checking its cluster. None yields None."""
    if isinstance(client, str):
        with _connection(client) as own:
            yield own
        return
    if client:
        _check_cluster(client)
    yield client


def require_cluster(client: Any) -> None:
    """Raise InputError now if the Dask cluster is unreachable or lacks this version of calibrate."""
    with connected(client):
        pass


def run_on_cluster(
    job: ChunkSolver, spans: Sequence[IndexRange], client: Any
) -> Iterator[tuple[IndexRange, Chunk]]:
    """Solve chunks on Dask workers and yield them as they end. Tasks carry the study, so any worker can redo one."""
    import cloudpickle

    pickled_study = cloudpickle.dumps((job.study, job.details))
    waiting, workers = iter(spans), _WorkerMonitor(client)
    span_of: dict[Any, IndexRange] = {}
    finished: SimpleQueue[Any] = SimpleQueue()
    try:
        with _translate_dask_errors(client):
            workers.check()
            while True:
                # Tasks go out even with no worker, since an adaptive cluster starts none until it has work.
                for span in islice(waiting, max(4 * max(workers.threads, 2) - len(span_of), 0)):
                    future = client.submit(_remote_chunk, pickled_study, __version__, span, pure=False)
                    span_of[future] = span
                    future.add_done_callback(finished.put)
                if not span_of:
                    return
                workers.watch()
                try:
                    future = finished.get(timeout=_POLL_INTERVAL)
                    chunk = future.result(timeout=_REPLY_TIMEOUT)
                except Empty:
                    continue
                except TimeoutError:
                    if future.status == "error":
                        raise
                    future.add_done_callback(finished.put)  # its worker has gone, so it is computed again
                    continue
                yield span_of.pop(future), chunk
    finally:
        for future in span_of:
            future.release()


@lru_cache(maxsize=2)
def _remote_job(pickled_study: bytes) -> ChunkSolver:
    return ChunkSolver.of(*pickle.loads(pickled_study))


def _remote_chunk(pickled_study: bytes, version: str, span: IndexRange) -> Chunk:
    if version != __version__:  # a worker may take a task before it has been checked
        raise InputError(
            f"a worker has calibrate {__version__} and this machine {version}; install the same on both"
        )
    try:
        job = _remote_job(pickled_study)
    except ImportError as error:
        raise InputError(
            f"a Dask worker cannot load the study ({error}); install that module on every worker"
        ) from None
    return job(*span)


class _WorkerMonitor:
    """Checks each new worker's version of calibrate, and times out if the cluster stays without workers."""

    def __init__(self, client: Any) -> None:
        self.client = client
        self.threads = 0
        self.checked: set[str] = set()
        self.checked_at = -math.inf
        self.none_since: float | None = None

    def check(self) -> None:
        threads = self.client.nthreads(callback_timeout=_REPLY_TIMEOUT)
        self.threads = sum(threads.values())
        if new := sorted(set(threads) - self.checked):
            for address, answer in self.client.run(*_ASK_VERSION, workers=new, on_error="return").items():
                if not isinstance(answer, OSError):  # else it has just left
                    _require_calibrate(f"the Dask worker at {address}", answer)
            self.checked.update(new)
        self.checked_at = time.monotonic()

    def watch(self) -> None:
        if time.monotonic() - self.checked_at >= _POLL_INTERVAL:
            self.check()
        if self.threads:
            self.none_since = None
            return
        address = self.client.scheduler.address
        # A cluster that Python itself manages knows that workers are coming, as from a batch queue.
        are_coming = bool(getattr(self.client.cluster, "plan", None))
        if self.none_since is None:
            self.none_since = time.monotonic()
            how_long = "" if are_coming else f" up to {_WORKER_TIMEOUT:g} seconds"
            _log.warning("Waiting%s for a worker to join the Dask scheduler at %s.", how_long, address)
        elif not are_coming and time.monotonic() - self.none_since > _WORKER_TIMEOUT:
            raise InputError(
                f"the Dask scheduler at {address} has no worker; start one with `dask worker {address}`, where "
                f"calibrate is installed (a worker without it leaves at once). {_RESUME}"
            )


def _check_cluster(client: Any) -> None:
    with _translate_dask_errors(client):
        try:
            answer = client.run_on_scheduler(*_ASK_VERSION)
        except ImportError as error:
            answer = error
        _require_calibrate(f"the Dask scheduler at {client.scheduler.address}", answer)
        _WorkerMonitor(client).check()


def _require_calibrate(who: str, answer: object) -> None:
    if answer == __version__:
        return
    fault = f"has calibrate {answer}" if isinstance(answer, str) else f"cannot load calibrate ({answer})"
    raise InputError(
        f"{who} {fault}; install the same calibrate as here ({__version__}) on the scheduler and on every "
        "worker, and start them again"
    )


@contextmanager
def _translate_dask_errors(client: Any) -> Iterator[None]:
    from distributed import KilledWorker

    address = getattr(client.scheduler, "address", "its address")
    lost = InputError(f"the Dask scheduler at {address} was lost; start it and its workers again. {_RESUME}")
    try:
        yield
    except InputError:
        raise
    except KilledWorker:
        raise InputError(
            "one Dask worker after another died on the same chunk; look in their logs for too little memory or "
            f"a missing package. {_RESUME}"
        ) from None
    except (CancelledError, TimeoutError):
        raise lost from None
    except Exception as error:
        if client.status != "running" or type(error).__module__.startswith("distributed.comm"):
            raise lost from None
        raise


@contextmanager
def _connection(address: str) -> Iterator[Any]:
    try:
        from distributed import Client
        from distributed.utils import silence_logging_cmgr
    except ImportError:
        raise InputError(
            'running on a cluster needs Dask; install the extra: pip install ".[dask]"'
        ) from None
    # Dask would log tracebacks of errors that are reported below.
    with silence_logging_cmgr(logging.CRITICAL):
        try:
            with warnings.catch_warnings(record=True) as held:
                client = Client(address, timeout=_CONNECT_TIMEOUT, set_as_default=False)
        except (OSError, ValueError, TypeError) as error:
            problem = f"no Dask scheduler answers at '{address}' ({error}); check the address"
            raise InputError(problem) from None
        try:
            _check_cluster(client)
            for warning in held:  # Dask's table of differing versions matters only if the cluster is used
                warnings.warn(warning.message, stacklevel=1)
            yield client
        finally:
            with suppress(OSError, CancelledError):
                client.close()
