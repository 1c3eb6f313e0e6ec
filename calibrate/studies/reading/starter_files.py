"""Commented template files for a new study, code, statistics set or problem."""

import os
from pathlib import Path

from calibrate.errors import InputError, located
from calibrate.files.atomic_writes import write_file
from calibrate.files.bundled import Location, resolve_path
from calibrate.files.output import require_valid_name
from calibrate.files.schema import choose

STARTERS = ("study", "code", "statistics", "problem")


def write_starter(file: Location, kind: str | None = None) -> Path:
    """Write a commented TOML template for the user to edit, and return its path. No existing file is replaced.

    Parameters
    ----------
    file : path
    kind : "study", "code", "statistics" or "problem", optional
        By default the kind that appears in the file's name, or else a study.

    Examples
    --------
    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     write_starter(Path(folder, "my-code")).name
    'my-code.toml'
    """
    path = resolve_path(file)
    path = path if path.suffix.lower() == ".toml" else Path(f"{path}.toml")
    with located(key="kind"):
        named = next((kind for kind in STARTERS if kind in path.stem.casefold()), "study")
        kind = choose("kind", kind or named, STARTERS)
    text = (Path(__file__).parent / "starters" / f"{kind}.toml").read_text(encoding="utf-8")
    require_valid_name(path)
    if os.path.lexists(path):
        raise InputError("exists already, and is left as it is; choose another name", file=path)
    write_file(path, text)
    return path
