"""Atomic writing of result files, so that a failed, interrupted or killed run leaves the earlier results whole.

New files are written to `.writing-*/new`. Then the earlier ones move to `old` beside it, and the new ones take
their places. The exchange is complete when `new` is empty; until then it can be undone, also by a later run.
"""

import errno
import itertools
import json
import os
import secrets
import shutil
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from calibrate.errors import InputError
from calibrate.files.output import files_under, require_valid_name, require_writable, write_failure
from calibrate.notes import Kind, Note

_SCRATCH = ".writing-"
_LOCK, _INCOMING = "lock", "incoming.json"
_RUN_LOCK = ".running"
_NO_LOCKS = (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP, errno.EINVAL)  # as on some network drives


@contextmanager
def reserved(folder: Path) -> Iterator[None]:
    """Lock the output `folder` for the duration of a run, or raise InputError if another run has locked it.

    The lock is the operating system's, so it ends with a killed process. A new folder that stays empty is removed.
    """
    require_writable(folder)
    with ExitStack() as stack:
        for path in (*reversed(folder.parents), folder):
            if not path.exists():
                stack.callback(_remove_if_empty, path)
        try:
            folder.mkdir(parents=True, exist_ok=True)
            is_ours = stack.enter_context(_locked(folder / _RUN_LOCK))
        except OSError as error:
            raise InputError(write_failure(error), file=folder) from None
        if not is_ours:
            cure = "wait for that one to end, or choose another folder with --out"
            raise InputError(f"is in use by another run; {cure}", file=folder)
        yield


def _remove_if_empty(folder: Path) -> None:
    with suppress(OSError):
        folder.rmdir()


@contextmanager
def staged(folder: Path, stale: Iterable[str] = ()) -> Iterator[Path]:
    """Yield a scratch folder whose files all move into `folder` when the block ends without an error.

    Files named in `stale` are deleted in the same step, so that no earlier result passes for a new one.
    """
    require_valid_name(folder)
    recover(folder)
    # Not mkdtemp: on Windows its files stay closed to all but their owner, wherever they are moved.
    scratch = folder / f"{_SCRATCH}{secrets.token_hex(6)}"
    new, old = scratch / "new", scratch / "old"
    try:
        scratch.mkdir(parents=True)
        with _locked(scratch / _LOCK):
            new.mkdir()
            old.mkdir()
            try:
                yield new
                _exchange(folder, scratch, stale)
            except BaseException:  # a full disk, a file open in Excel, or Ctrl-C
                with suppress(OSError):
                    _undo(folder, scratch)
                raise
            shutil.rmtree(old, ignore_errors=True)
    except OSError as error:
        if files_under(old):
            state = f"Earlier results are safe in {old}, and the next run puts them back"
        else:
            state = "Earlier results are unchanged"
        path = _path_for_message(error, folder, new)
        raise InputError(f"{write_failure(error)}. {state}", file=path) from None
    finally:
        if not files_under(old):  # else it may hold the only copy
            shutil.rmtree(scratch, ignore_errors=True)


def write_file(path: Path, text: str) -> None:
    """Write a text file atomically: whole, or not at all."""
    require_valid_name(path)
    with staged(path.parent) as scratch:
        (scratch / path.name).write_text(text, encoding="utf-8")


def recover(folder: Path) -> list[Note]:
    """Roll back the unfinished writes of killed runs in `folder`, and return a note on each."""
    notes = []
    for scratch in sorted(folder.glob(_SCRATCH + "[0-9a-f]" * 12)):
        try:
            with _locked(scratch / _LOCK) as is_abandoned:
                if not is_abandoned:
                    continue
                restored = _undo(folder, scratch)
                shutil.rmtree(scratch / "old", ignore_errors=True)
        except OSError as error:
            if files_under(scratch / "old"):
                problem = f"{write_failure(error)}. Earlier results are safe in {scratch / 'old'}"
                raise InputError(problem, file=_path_for_message(error, folder, scratch / "old")) from None
            continue  # another user's, and there is nothing in it to put back
        shutil.rmtree(scratch, ignore_errors=True)
        if restored:
            text = "A run was stopped while it wrote here. Put back from before it"
            notes.append(Note(Kind.FILES, text, names=tuple(restored)))
        else:
            notes.append(Note(Kind.FILES, "Removed what a stopped run had left behind."))
    return notes


def spare_name(folder: Path, name: str) -> Path:
    """Return a free name such as "report-kept-1.html", for keeping a file that would be overwritten."""
    path = Path(name)
    names = (path.with_stem(f"{path.stem}-kept-{n}") for n in itertools.count(1))
    return next(spare for spare in names if not (folder / spare).exists())


def _exchange(folder: Path, scratch: Path, stale: Iterable[str]) -> None:
    """Move the replaced and `stale` files of `folder` to scratch/old, then those of scratch/new into `folder`."""
    new, old = scratch / "new", scratch / "old"
    incoming = {name: _size_and_time(new / name) for name in files_under(new)}
    present = sorted(name for name in {*stale, *incoming} if os.path.lexists(folder / name))
    for name in present:
        if (folder / name).is_dir():
            problem = "is a folder, where a file must go; move it or choose another folder"
            raise InputError(problem, file=folder / name)
    (scratch / _INCOMING).write_text(json.dumps(incoming), encoding="utf-8")
    for name in present:
        _move(folder / name, old / name)
    for name in incoming:
        _move(new / name, folder / name)


def _undo(folder: Path, scratch: Path) -> list[str]:
    """Roll back an unfinished exchange of files, and return the names restored. Safe to interrupt and repeat."""
    new, old = scratch / "new", scratch / "old"
    if new.is_dir() and not files_under(new):
        shutil.rmtree(old, ignore_errors=True)
        return []
    try:
        incoming = json.loads((scratch / _INCOMING).read_text(encoding="utf-8"))
    except (FileNotFoundError, ValueError):
        incoming = {}
    for name in incoming:
        has_moved_in = not (new / name).exists() and (folder / name).is_file()
        if has_moved_in and _size_and_time(folder / name) == incoming[name]:  # else it was edited since
            _move(folder / name, new / name)
    restored = []
    for name in files_under(old):
        target = spare_name(folder, name) if os.path.lexists(folder / name) else Path(name)
        _move(old / name, folder / target)
        restored.append(target.as_posix())
    return restored


def _move(source: Path, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    os.replace(source, target)


def _size_and_time(path: Path) -> list[int]:
    status = path.stat()
    return [status.st_size, status.st_mtime_ns]


def _path_for_message(error: OSError, folder: Path, inner: Path) -> Path:
    path = Path(error.filename or folder)
    if path.is_relative_to(inner):
        return folder / path.relative_to(inner)
    return folder if path.is_relative_to(inner.parent) else path


@contextmanager
def _locked(path: Path) -> Iterator[bool]:
    """Hold the temporary lock file `path` during the `with` block; yield False if someone else already holds it."""
    import filelock  # slow to import, and only a command that writes needs it

    lock, is_ours = filelock.FileLock(path, fallback_to_soft=False), True
    try:
        lock.acquire(blocking=False)
    except filelock.Timeout:
        is_ours = False
    except OSError as error:
        if error.errno not in _NO_LOCKS:
            raise
    try:
        yield is_ours
    finally:
        if is_ours:
            # Before the release, or it could be the next run's lock. Windows refuses; there the release removes it.
            with suppress(OSError):
                path.unlink()
            lock.release()
