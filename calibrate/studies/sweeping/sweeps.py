"""`sweep`: the reliability index of every code in every design situation of a study, as an xarray Dataset."""

import math
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import replace
from numbers import Integral
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from calibrate.errors import InputError
from calibrate.files.atomic_writes import reserved
from calibrate.files.bundled import Location
from calibrate.formulas import Array
from calibrate.notes import Note
from calibrate.result_base import blames_keywords, issues_warnings
from calibrate.results import LARGE
from calibrate.studies.reading import Draws, Grid, Study, check_inputs, load_study, mistakes_in
from calibrate.studies.solving import IndexRange, cores, in_ranges, needs_line_sampling
from calibrate.studies.sweeping.bands import bands_of, draws_for
from calibrate.studies.sweeping.checkpoints import Checkpoint
from calibrate.studies.sweeping.chunks import Chunk, ChunkSolver
from calibrate.studies.sweeping.cluster import connected, run_on_cluster
from calibrate.studies.sweeping.collector import ChunkCollector
from calibrate.studies.sweeping.memory import require_memory
from calibrate.studies.sweeping.response_surface import ResponseSurface

_CHUNK_CELLS = {"exact": 45_000, "form": 240_000, "sorm": 60_000}
_LINES_CHUNK_CELLS, _SLOW_CHUNK_CELLS = 4_000, 64
# The cells in the first chunks of a sweep that is watched or may be resumed.
_FIRST_CELLS, _FIRST_SLOW_CELLS = 8_000, 16
_WORTH_KEEPING = 1.0  # seconds, for a sweep of one chunk


@issues_warnings
@blames_keywords
def sweep(
    study: Study | Location | Mapping[str, Any],
    *,
    sensitivities: bool | None = None,
    progress: Callable[[int, int], None] | None = None,
    client: Any = None,
    threads: int | None = None,
    chunk_cells: int | None = None,
    checkpoint: Location | None = None,
    resume: bool = False,
    **changes: Any,
) -> xr.Dataset:
    """Size every cell by every code, and find its reliability index.

    A cell is one member, in one case of loads, at one point of the grid.

    Parameters
    ----------
    study : Study, path, bundled name or dict
    sensitivities : bool, optional
        Whether FORM and SORM give `alpha` and `design_point`. By default they do, up to a million cells.
    progress : function, optional
        Called with the number of cells done, and the number in all.
    client : Dask client or the address of a scheduler, optional
    threads, chunk_cells : int, optional
        How the work is divided. Neither changes any result.
    checkpoint : path, optional
        A folder in which finished chunks are kept. It takes one sweep at a time.
    resume : bool
        Whether to go on from the chunks in `checkpoint`.
    **changes
        Keys of a study file, such as `method`, which replace the study's. `bands="codes"` or `"all"` adds
        `beta_low` and `beta_high`, a 90 % interval from draws of the uncertain parameters.

    Returns
    -------
    xarray.Dataset
        `beta`, `pf`, `z`, `status` and the other columns of docs/reference/results.md, over code, member, case and the
        axes. Beta is over the study's reference period. `attrs["warnings"]` lists likely mistakes, as JSON.

    Examples
    --------
    >>> results = sweep("eurocode-2021", method="form")
    >>> round(float((results.beta * results.weight).sum()), 3)
    3.741
    """
    study = load_study(study, **changes)
    draws = draws_for(study) if study.bands else None
    with nullcontext() if checkpoint is None else reserved(Path(checkpoint)):
        results = sweep_cells(
            study,
            notes=[draws] if isinstance(draws, Note) else [],
            sensitivities=sensitivities,
            progress=progress,
            client=client,
            threads=threads,
            chunk_cells=chunk_cells,
            checkpoint=checkpoint,
            resume=resume,
        )
    if isinstance(draws, Draws):
        return bands_of(ResponseSurface(study, results), draws).added_to(results)
    return results


def sweep_cells(
    study: Study,
    *,
    notes: Sequence[Note] = (),
    sensitivities: bool | None = None,
    progress: Callable[[int, int], None] | None = None,
    client: Any = None,
    threads: int | None = None,
    chunk_cells: int | None = None,
    checkpoint: Location | None = None,
    resume: bool = False,
) -> xr.Dataset:
    """Run `sweep` on a loaded study, without uncertainty bands. `notes` are added to the Dataset's own notes."""
    for key, number in (("threads", threads), ("chunk_cells", chunk_cells)):
        if number is not None and not (isinstance(number, Integral) and number > 0):
            raise InputError("must be a whole number above 0", key=key)
    wanted = study.cell_count <= LARGE if sensitivities is None else sensitivities
    details = wanted and study.method in ("form", "sorm")
    require_memory(study, details=details)
    job = ChunkSolver.of(study, details)
    weights = job.grid.weights()
    input_warnings = check_inputs(job.grid)
    if resume and checkpoint is None:
        raise InputError("resuming needs the folder of the finished chunks; give checkpoint")
    store = None if checkpoint is None else Checkpoint(Path(checkpoint), study, job.details, resume)
    workers, size = _threads_and_chunk_size(job.grid, threads)
    if workers > 1 and study.method in _CHUNK_CELLS:
        job = replace(job, engine=replace(job.engine, piece=_CHUNK_CELLS[study.method] // 3))
    collector = ChunkCollector(job)
    done = np.zeros(job.grid.points, dtype=bool)
    first = _FIRST_SLOW_CELLS if needs_line_sampling(study) else _FIRST_CELLS
    if chunk_cells or not (store or progress):
        first = size = chunk_cells or size
    applicable = job.grid.applicable_cells
    first, size = (math.ceil(cells * len(done) / applicable) for cells in (min(first, size), size))

    def collect(span: IndexRange, chunk: Chunk) -> None:
        collector.add(chunk)
        done[slice(*span)] = True
        if progress:
            progress(study.cell_count // len(done) * int(np.count_nonzero(done)), study.cell_count)

    with connected(client) as dask:
        for span, chunk in store.finished(job) if store else ():
            collect(span, chunk)
        spans, began = _remaining_ranges(done, size if dask else len(done)), time.perf_counter()
        for span, chunk in (
            run_on_cluster(job, spans, dask) if dask else in_ranges(job, spans, workers, first, size)
        ):
            if store and (span != (0, len(done)) or time.perf_counter() - began > _WORTH_KEEPING):
                store.save(span, chunk)
            collect(span, chunk)
    mistakes = [note for code in study.codes for note in mistakes_in(study, code)]
    return collector.dataset(weights, [*input_warnings, *notes], mistakes)


def _threads_and_chunk_size(grid: Grid, threads: int | None) -> tuple[int, int]:
    study, cells, workers = grid.study, grid.applicable_cells, threads or min(cores(), 4)
    if study.method == "sampling":
        return workers, _SLOW_CHUNK_CELLS
    if needs_line_sampling(study):
        rounds = math.ceil(cells / (_LINES_CHUNK_CELLS * workers))
        return workers, max(math.ceil(cells / (rounds * workers)), _SLOW_CHUNK_CELLS)
    # Threads gain only on long arrays; on short ones they mostly wait for each other.
    if cells < 2 * (most := _CHUNK_CELLS[study.method]):
        workers = threads or 1
    rounds = math.ceil(cells / (most * workers))
    return workers, math.ceil(cells / (rounds * workers))


def _remaining_ranges(done: Array, length: int) -> list[IndexRange]:
    """Cut the grid points that are not yet `done` into ranges of at most `length`."""
    edges = np.flatnonzero(np.diff(done, prepend=True, append=True)).reshape(-1, 2).tolist()
    return [(start, min(start + length, end)) for begin, end in edges for start in range(begin, end, length)]
