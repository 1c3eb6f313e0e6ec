"""Finding a code, statistics or study file by its bundled id or by its path."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any, Literal

from calibrate.errors import InputError, unknown
from calibrate.files.toml import read_toml

Folder = Literal["codes", "datasets", "reports"]
Location = str | os.PathLike[str]
MAX_CHAIN = 21  # files, with the study
KINDS: dict[Folder, str] = {"codes": "code", "datasets": "statistics set", "reports": "study"}
_readable_folders: list[Path] = []  # empty unless this process is confined


@cache
def bundled_folder(folder: Folder) -> Path:
    """Return the folder of bundled files: inside the installed package, or beside it in a checkout."""
    package = Path(__file__).resolve().parent.parent
    installed = package / "_bundled" / folder
    return installed if installed.is_dir() else package.parent / folder


def bundled_names(folder: Folder) -> list[str]:
    return sorted(path.stem for path in bundled_folder(folder).glob("*.toml"))


def is_bundled(path: Path) -> bool:
    return any(path.parent == bundled_folder(folder) for folder in KINDS)


def confine_to(folder: Path) -> None:
    """Let this process follow only the paths that lead into `folder` or to bundled files, as a server should."""
    _readable_folders[:] = [own.resolve() for own in (folder, *map(bundled_folder, KINDS))]


def resolve_path(name: Location, base: Path | None = None) -> Path:
    """Turn a path written in a file, with either kind of slash, into one that starts from the folder `base`."""
    text = os.fspath(name).strip() if isinstance(name, str | os.PathLike) else ""
    if not text or "\0" in text or len(text) > 1000:
        raise InputError("is not a path; check it")
    path = (base or Path()) / text.replace("\\", "/")
    # The test is on the path's text: even to look at a network path would open a connection.
    if _readable_folders and not any(map(Path(os.path.abspath(path)).is_relative_to, _readable_folders)):
        raise InputError(f"'{text}' was not dropped here; drop it with the study, and name it with no folder")
    return path


def locate(name: Location, folder: Folder, base: Path | None = None) -> Path:
    """Return the path of the bundled file with the id `name`, or else of the user's file at that path."""
    text = os.fspath(name).strip()
    names = bundled_names(folder)
    if text.lower() in names:
        return bundled_folder(folder) / f"{text.lower()}.toml"
    path = resolve_path(text, base)
    for candidate in (path, Path(f"{path}.toml")):
        if os.path.isfile(candidate):
            return candidate
    if path.suffix.lower() == ".toml" or any(slash in text for slash in "/\\"):
        raise InputError(
            f"there is no file '{path}'; check the path, which starts from the file that names it"
        )
    raise InputError(unknown(KINDS[folder], text, names))


@dataclass(frozen=True)
class Trail:
    """The chain of files that refer to each other, ending with the one being read. Detects circular references."""

    paths: tuple[Path, ...] = ()
    opened: list[Path] = field(default_factory=list)  # shared by all branches, which could multiply

    @property
    def folder(self) -> Path | None:
        return self.paths[-1].parent if self.paths else None

    @property
    def file(self) -> str:
        """The current file's name for messages: the full path, or only the name of a bundled file."""
        if not self.paths:
            return ""
        return self.paths[-1].name if is_bundled(self.paths[-1]) else str(self.paths[-1])

    def follow(self, source: Any, folder: Folder) -> tuple[Mapping[str, Any], Trail]:
        """Return the contents of the TOML file `source`, and this trail with that file added. A dict is kept as is."""
        if isinstance(source, Mapping):
            return source, self
        if not isinstance(source, str | os.PathLike):
            raise InputError(f"must name a bundled {KINDS[folder]} or a file, in quotes")
        path = locate(source, folder, self.folder)
        if any(path.samefile(earlier) for earlier in self.paths):
            raise InputError(f"'{source}' leads back to a file that is being read; break the circle")
        if len(self.paths) >= MAX_CHAIN:
            limit = f"{MAX_CHAIN} files in a chain, each named by the one before"
            raise InputError(f"'{source}' is past the limit of {limit}; merge some of them")
        self.opened.append(path)
        if len(self.opened) > 1000:
            raise InputError("leads to over 1,000 readings of other files; copy what it borrows into it")
        return read_toml(path), Trail((*self.paths, path), self.opened)
