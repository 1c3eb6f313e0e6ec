"""Splitting of many design situations into pieces, which limits memory and uses every core."""

import math
import os
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from threading import Thread
from typing import TypeVar

import numpy as np

from calibrate import progress
from calibrate.reliability.batch import take
from calibrate.studies.reading import Cells, Study

T = TypeVar("T")
IndexRange = tuple[int, int]  # from start to stop

# Cells times sizes in a piece. Threads gain only on long arrays; on short ones they mostly wait for each other.
_ANSWERS, _ANSWERS_BY_LINES = 120_000, 2_000
_FIRST_PIECE = 1 / 16  # of those, if the progress is watched
_SECONDS = 1.5  # that a piece should take, between reports of progress and between checkpoints


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def needs_line_sampling(study: Study) -> bool:
    """Return whether the study asks for an exact β that numerical integration cannot give."""
    sets = study.all_statistics
    members = [own.members[name] for own in sets for name in study.members]
    is_entangled = any(own.correlation for own in sets) or any(m.limit_state or m.decay for m in members)
    is_in_time = study.has_history or study.combination == "process"
    return study.method == "sampling" or (study.method == "exact" and bool(is_entangled or is_in_time))


def in_ranges(
    work: Callable[[int, int], T], ranges: Iterable[IndexRange], threads: int, first: int, most: int
) -> Iterator[tuple[IndexRange, T]]:
    """Call `work(start, stop)` on pieces of the ranges, in threads, and yield each piece and its result as it ends.

    The first pieces have the length `first`. Later ones take about 1.5 s each, up to the length `most`.
    """
    waiting, length, quickest = deque(ranges), first, math.inf
    running: dict[Future[T], tuple[IndexRange, float]] = {}
    while waiting or running:
        while waiting and len(running) < threads:
            start, stop = waiting.popleft()
            if start + length < stop:
                waiting.appendleft((start + length, stop))
            piece, began = (start, min(start + length, stop)), time.perf_counter()
            running[_started(work, piece, on_thread=threads > 1 and bool(waiting or running))] = piece, began
        # Without a timeout, Windows would not notice Ctrl-C until a piece ends.
        for future in wait(running, timeout=0.2, return_when=FIRST_COMPLETED).done:
            (start, stop), began = running.pop(future)
            seconds = time.perf_counter() - began
            # No less than the overhead of a piece, which must stay a small share of its time.
            quickest = min(quickest, seconds)
            growth = min(max(_SECONDS, 4 * quickest) / seconds, 16)
            length = min(max(round((stop - start) * growth), first), most)
            yield (start, stop), future.result()


def _started(work: Callable[[int, int], T], piece: IndexRange, on_thread: bool) -> Future[T]:
    """Start `work(*piece)` and return its Future. A daemon thread is used, so that Ctrl-C need not wait for it."""
    future: Future[T] = Future()

    def compute() -> None:
        try:
            future.set_result(work(*piece))
        except BaseException as error:
            future.set_exception(error)

    if on_thread:
        Thread(target=compute, daemon=True).start()
    else:
        future.set_result(work(*piece))
    return future


def in_pieces(
    stage: str, work: Callable[[list[Cells], slice], T], study: Study, blocks: Sequence[Cells], sizes: int
) -> list[T]:
    """Call `work(blocks, positions)` on successive pieces of the blocks, in threads, and list the results.

    `sizes` is the number of sizes at which each design situation is solved, and `stage` labels the progress display.
    """
    starts = np.cumsum([0, *map(len, blocks)]).tolist()
    total, most = starts[-1], (_ANSWERS_BY_LINES if needs_line_sampling(study) else _ANSWERS) / sizes
    length = math.ceil(total / math.ceil(total / most))
    first_length = min(math.ceil(most * _FIRST_PIECE), length) if progress.is_watched() else length
    if first_length == total:
        return [work(list(blocks), slice(0, total))]

    def one(first: int, last: int) -> T:
        own = [
            take(cells, slice(max(first - start, 0), last - start))
            for cells, start in zip(blocks, starts, strict=False)
            if first < start + len(cells) and start < last
        ]
        return work(own, slice(first, last))

    found, done = {}, 0
    progress.report(stage, done, total)
    for (start, stop), result in in_ranges(one, [(0, total)], min(cores(), 4), first_length, length):
        found[start], done = result, done + stop - start
        progress.report(stage, done, total)
    return [found[start] for start in sorted(found)]
