"""Finished chunks, kept in a folder so that an interrupted run can be resumed."""

import hashlib
import json
import zipfile
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from calibrate import __version__
from calibrate.errors import InputError
from calibrate.files.output import write_failure
from calibrate.notes import notes_from_json, notes_to_json
from calibrate.reliability.problem import PythonFunction
from calibrate.studies.reading import Study
from calibrate.studies.solving import IndexRange
from calibrate.studies.sweeping.chunks import Chunk, ChunkSolver

_CHANGED = (
    "the study or the version of calibrate has changed since these chunks were computed; "
    "undo the change, or start afresh without resuming"
)


class Checkpoint:
    """A folder of finished chunks, stored as plain arrays without pickles, so that loading them runs no code."""

    def __init__(self, folder: Path, study: Study, details: bool, resume: bool) -> None:
        """Open the folder, and delete its chunks unless the run is to `resume`."""
        if not resume:
            remove_chunks(folder)
        self.folder, self.fingerprint = folder, _fingerprint(study, details)  # which each chunk carries

    def finished(self, job: ChunkSolver) -> Iterator[tuple[IndexRange, Chunk]]:
        # The fingerprint cannot see all that a Python limit state depends on, so compute one point again.
        needs_spot_check = bool(_python_functions(job.study))
        for path in sorted(self.folder.glob("chunk-*.npz")):
            try:
                with np.load(path, allow_pickle=False) as stored:
                    values = dict(stored)
                fingerprint = str(values.pop("study"))
                start, stop = values.pop("span").tolist()
                notes = tuple(notes_from_json(str(values.pop("notes"))))
                chunk = Chunk(values.pop("index"), values, notes)
            except (OSError, ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile):
                continue  # damaged, so it is computed again
            if fingerprint != self.fingerprint:
                raise InputError(_CHANGED, file=self.folder)
            if needs_spot_check and len((again := job(start, start + 1)).index):
                before, now = chunk.values["beta"][:, np.isin(chunk.index, again.index)], again.values["beta"]
                if not np.allclose(before, now, rtol=0, atol=1e-6, equal_nan=True):
                    raise InputError(_CHANGED, file=self.folder)
                needs_spot_check = not np.isfinite(now).any()
            yield (start, stop), chunk

    def save(self, span: IndexRange, chunk: Chunk) -> None:
        partial = self.folder / "chunk.partial"  # a file gets its own name only when it is whole
        arrays: dict[str, Any] = {"study": self.fingerprint, "span": span, "index": chunk.index}
        arrays |= {"notes": notes_to_json(chunk.notes), **chunk.values}
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            with partial.open("wb") as file:
                np.savez(file, **arrays)
            partial.replace(self.folder / f"chunk-{span[0]}-{span[1]}.npz")
        except OSError as error:
            with suppress(OSError):
                partial.unlink()
            raise InputError(write_failure(error), file=self.folder) from None


def remove_chunks(folder: Path) -> None:
    """Remove a checkpoint's own files, and the folder if that leaves it empty."""
    for pattern in ("chunk-*.npz", "chunk.partial", "study.sha256"):  # the last is an earlier release's
        for path in folder.glob(pattern):
            path.unlink()
    if folder.is_dir() and not any(folder.iterdir()):
        folder.rmdir()


def _python_functions(study: Study) -> list[Any]:
    states = [member.limit_state for own in study.all_statistics for member in own.members.values()]
    return [state.function for state in states if isinstance(state, PythonFunction)]


def _fingerprint(study: Study, details: bool) -> str:
    keys = study.replace(calibration=None, bands=None).to_dict()
    digest = hashlib.sha256(json.dumps([__version__, details, keys]).encode())
    for function in _python_functions(study):
        if code := getattr(function, "__code__", None):
            held = [cell.cell_contents for cell in getattr(function, "__closure__", None) or ()]
            held += [function.__globals__.get(name) for name in code.co_names]
            plain = [value for value in (*code.co_consts, *held) if isinstance(value, int | float | str)]
            digest.update(code.co_code + repr((code.co_names, plain, function.__defaults__)).encode())
    return digest.hexdigest()
