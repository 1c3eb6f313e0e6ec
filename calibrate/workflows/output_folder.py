"""Protection of the output folder: a run never loses a file that the user changed, or that the study reads."""

import hashlib
import json
import shutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

from calibrate.errors import InputError
from calibrate.files.atomic_writes import spare_name
from calibrate.files.output import files_under
from calibrate.notes import Kind, Note
from calibrate.reporting import EXPORTS
from calibrate.studies import Study
from calibrate.studies.reading import MAX_ADVICE

_OF_ONE_FIT = ("calibrated.toml", "calibrated.csv", "calibrated.nc", "design_values.csv")
_OF_ADVICE = tuple(f"advice-{number}.toml" for number in range(MAX_ADVICE + 1))
_MOST_AXES = 28  # netCDF takes 32 dimensions
_OPTIONAL = ("results.csv", "dual_level.csv", "factors.csv", *_OF_ONE_FIT, *_OF_ADVICE)


def require_usable(folder: Path, study: Study) -> None:
    """Raise InputError if results.nc cannot hold the study, or the run would replace a file that the study reads."""
    if study.axis_count > _MOST_AXES:
        problem = f"has {study.axis_count} axes, and results.nc takes {_MOST_AXES}"
        raise InputError(f"{problem}; make some of them [parameters]", file=study.file, key="grid")
    written = ["results.csv"]
    if study.calibration:
        steps = study.calibration.advise + 1 if study.calibration.advise else 0
        written += ["factors.csv"] if study.calibration.per else [*_OF_ONE_FIT, *_OF_ADVICE[:steps]]
    if study.dual_level:
        written.append("dual_level.csv")
    for name in written:
        if (folder / name).resolve() in study.inputs:
            problem = "is read by this study, and the run would replace it; choose another folder with --out"
            raise InputError(problem, file=folder / name)


@contextmanager
def offering_resume(chunks: Path) -> Iterator[None]:
    """Add a hint about --resume to any InputError raised inside, if the folder `chunks` holds saved results."""
    try:
        yield
    except InputError as error:
        if chunks.is_dir():
            error.problem += ". Add --resume to go on from the finished sweep"
        raise


def checksums(folder: Path) -> dict[str, str]:
    """Return the SHA-256 checksum of each optional output file in `folder`, by name."""
    found = {}
    for name in (*_OPTIONAL, *(f"{EXPORTS}/{name}" for name in files_under(folder / EXPORTS))):
        with suppress(OSError), (folder / name).open("rb") as file:
            found[name] = hashlib.file_digest(file, "sha256").hexdigest()
    return found


class EarlierFiles:
    """The optional output files found in a folder before a run, split into the user's and an earlier run's."""

    def __init__(self, folder: Path, study: Study) -> None:
        try:
            recorded = dict(json.loads((folder / "summary.json").read_text(encoding="utf-8"))["checksums"])
        except (OSError, ValueError, KeyError, TypeError):
            recorded = {}
        self.folder, self.found = folder, checksums(folder)
        # The user's files are those that no run wrote, or that were changed since. Stale ones may be removed.
        self.user_files = [name for name, checksum in self.found.items() if recorded.get(name) != checksum]
        of_run = [name for name in self.found if name not in self.user_files]
        self.stale = [name for name in of_run if (folder / name).resolve() not in study.inputs]

    def back_up_user_files(self, scratch: Path, written: Mapping[str, str]) -> list[Note]:
        """Copy into `scratch` each user file about to be replaced. Return notes on files kept, removed or left."""
        messages = []
        for name in self.user_files:
            if name not in written or written[name] == self.found[name]:
                continue
            copy = spare_name(self.folder, name)
            shutil.copy2(self.folder / name, scratch / copy)
            messages.append(f"{name} was not as a run had left it, so it is kept as {copy.as_posix()}.")
        others = [name for name in self.found if name not in written]
        if removed := [name if name in _OPTIONAL else "exports" for name in others if name in self.stale]:
            messages.append(f"Removed the earlier run's {', '.join(dict.fromkeys(removed))}.")
        if left := [name for name in others if name not in self.stale and name in _OPTIONAL]:
            messages.append(f"Left in place, and not of this run: {', '.join(left)}.")
        return [Note(Kind.FILES, text) for text in messages]
