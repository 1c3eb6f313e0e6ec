"""What all writers of files share: checks of the folder, the wording of failures, and safe text."""

import errno
import math
import os
import re
from collections.abc import Mapping
from pathlib import Path, PurePath, PureWindowsPath
from typing import Any

from calibrate.errors import InputError

_NO_ROOM = {
    errno.ENOSPC: "the disk is full",
    errno.EDQUOT: "your quota on the disk is used up",
    errno.EFBIG: "the disk takes no file this large",
}
_DEVICE = re.compile(r"(con|prn|aux|nul|com[1-9]|lpt[1-9]) *(\.|$)", re.IGNORECASE)
_IN_USE = (32, 33)  # Windows' sharing and locking violations


def require_writable(folder: Path) -> None:
    """Raise InputError if an output folder cannot be written to, so that a run fails before it computes."""
    require_valid_name(folder)
    nearest = next(path for path in (folder.absolute(), *folder.absolute().parents) if os.path.exists(path))
    if not (nearest.is_dir() and os.access(nearest, os.W_OK)):
        why = "is read-only" if nearest.is_dir() else "is a file"
        raise InputError(f"cannot be written to ('{nearest}' {why}); choose another folder", file=folder)


def require_valid_name(path: PurePath) -> None:
    """Refuse a Windows path with a reserved character (a:b.html) or a device's name (con.html)."""
    if not isinstance(path, PureWindowsPath):
        return
    for name in path.parts[bool(path.anchor) :]:
        if sign := re.search(r'[<>:"|?*]', name):
            problem = f"has '{sign[0]}', which Windows does not allow in a name; leave it out"
            raise InputError(problem, file=path)
        if device := _DEVICE.match(name):
            problem = f"has the name '{device[1]}', which Windows keeps for a device; choose another name"
            raise InputError(problem, file=path)


def files_under(folder: Path) -> list[str]:
    return sorted(path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file())


def write_failure(error: OSError) -> str:
    """Word the error message for a failed write, with its cause and remedy."""
    if error.errno in _NO_ROOM:
        cause, cure = _NO_ROOM[error.errno], "free some space or choose another folder"
    elif getattr(error, "winerror", None) in _IN_USE:
        cause, cure = "it is open in another program, such as Excel", "close it there and run again"
    elif isinstance(error, PermissionError):  # on Windows, also how `open` reports a file in use
        cause, cure = "it is protected, or open in another program", "close it or choose another folder"
    else:
        cause, cure = error.strerror or str(error), "choose another name or folder"
    return f"cannot be written ({cause}); {cure}"


def spreadsheet_text(text: str) -> str:
    """Prefix a CSV cell with an apostrophe if a spreadsheet would otherwise run it as a formula."""
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) or text[:1] in ("\t", "\r") else text


def json_ready(value: Any) -> Any:
    """Convert nested data to plain dicts, lists and numbers for JSON. NaN and infinity become None."""
    if isinstance(value, Mapping):
        return {str(key): json_ready(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [json_ready(item) for item in value]
    plain = value.item() if hasattr(value, "item") else value
    return None if isinstance(plain, float) and not math.isfinite(plain) else plain
