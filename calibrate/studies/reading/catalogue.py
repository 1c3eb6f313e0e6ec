"""Listing of the bundled codes, statistics and studies, and loading of any of them by name or path."""

import os
from collections.abc import Callable
from pathlib import Path

import pandas as pd

from calibrate.errors import InputError, unknown
from calibrate.files.bundled import KINDS, Folder, Location, bundled_folder, bundled_names, resolve_path
from calibrate.files.toml import read_toml
from calibrate.rules import Code, load_code
from calibrate.statistics import Statistics, load_statistics
from calibrate.studies.reading.loader import load_study
from calibrate.studies.reading.study import Study

_READERS: dict[str, Callable[[Location], Code | Statistics | Study]] = {
    "codes": load_code,
    "datasets": load_statistics,
    "reports": load_study,
}


def library() -> pd.DataFrame:
    """List the bundled codes, statistics sets and studies.

    Returns
    -------
    pandas.DataFrame
        A row for each, with its `kind`, `name`, `year` and `title`.

    Examples
    --------
    >>> int(library().set_index("name").loc["cm-1956", "year"])
    1956
    """
    rows = []
    for folder, kind in KINDS.items():
        for name in bundled_names(folder):
            keys = read_toml(bundled_folder(folder) / f"{name}.toml")
            rows.append((kind, name, keys.get("year"), keys.get("title", "")))
    return pd.DataFrame(rows, columns=["kind", "name", "year", "title"]).astype({"year": "Int64"})


def look_up(name: Location) -> list[Code | Statistics | Study]:
    """Load every bundled code, statistics set and study called `name`, or the one in the file at that path."""
    text = os.fspath(name).strip()
    folders: list[Folder] = [folder for folder in KINDS if text.lower() in bundled_names(folder)]
    if not folders:
        path = resolve_path(text)
        if not os.path.isfile(path):
            if path.suffix.lower() in (".toml", ".nc"):
                raise InputError("does not exist; check the path", file=path)
            raise InputError(unknown("name", text, [n for folder in KINDS for n in bundled_names(folder)]))
        folders = ["reports" if path.suffix.lower() == ".nc" else _kind_of(path)]
    return [_READERS[folder](name) for folder in folders]


def _kind_of(path: Path) -> Folder:
    keys = {key.casefold(): value for key, value in read_toml(path).items()}
    if keys.keys() & {"limit_state", "limit_states"}:
        raise InputError("is a problem; `calibrate solve` takes it", file=path)
    if keys.keys() & {"codes", "cases"}:
        return "reports"
    if keys.keys() & {"members", "loads", "load_effect", "correlation"}:
        return "datasets"
    is_code = keys.keys() & {"factors", "combinations", "resistance", "nominal", "for"}
    extends_statistics = str(keys.get("extends")).lower() in bundled_names("datasets")
    return "datasets" if extends_statistics and not is_code else "codes"
