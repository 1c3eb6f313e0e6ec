"""A fit for each station of a record (`by`), gathered into the table of sites that a study reads."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from calibrate.display import Sections, numbered
from calibrate.errors import InputError
from calibrate.files.output import json_ready
from calibrate.files.tables import DataTable, folded
from calibrate.files.toml import toml_entries
from calibrate.notes import Kind, Note, first_names
from calibrate.result_base import Result
from calibrate.statistics.fitting.result import VariableFit
from calibrate.statistics.fitting.sample import Sample

_PARAMETERS = ("mean", "sd", "location", "scale", "shape", "skew", "zeros")


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class StationFits(Result):
    """The result of `fit_variable` with `by`.

    Attributes
    ----------
    table : pandas.DataFrame
        A row for each station: its `name`, the columns that are constant within a station, the number of `years`,
        the distribution's parameters, the share of `zeros`, and each level with its confidence limits.
    variable : dict
        The keys of a variable that takes its parameters from that table. `to_toml` writes it as one line.
    left_out : {station: str}
        Why each other station has no row.
    station_warnings : {station: tuple of str}
        Every warning of every fit. `warnings` has one of each sort.
    """

    title: str
    table: pd.DataFrame
    variable: Mapping[str, Any]
    left_out: Mapping[str, str]
    station_warnings: Mapping[str, tuple[str, ...]]
    records: tuple[Note, ...]

    def to_toml(self) -> str:
        """Write `variable` as one line of TOML, to paste under the `variables` of a load."""
        return f"climate = {{ {toml_entries(self.variable)} }}"

    def to_dict(self) -> dict[str, Any]:
        """Return the result as plain data for JSON."""
        keys = {key: getattr(self, key) for key in ("variable", "left_out", "warnings", "station_warnings")}
        return dict(json_ready({"sites": self.table.to_dict("records"), "toml": self.to_toml(), **keys}))

    def _overview(self) -> tuple[str, Sections]:
        return self.title, {"Warnings": numbered(self.warnings)}


def fit_stations(
    table: DataTable, by: str, record: Sample, fit_record: Callable[[Sample], VariableFit], min_years: int
) -> StationFits:
    """Fit each station's part of `record`, which was read from `table`. One that fails does not stop the others."""
    by = table.find(by)
    names = _station_names(table, by, record)
    places = pd.Series(record.rows).groupby(names[record.rows].to_numpy()).indices
    rows, left_out, said, fit = {}, {}, {}, None
    for name in names[names != ""].unique():
        part = replace(record.take(np.asarray(places.get(name, []), int)), notes=(), skipped=())
        try:
            own = fit_record(part)
            if (count := own.n - round(own.zeros * own.n)) < min_years:
                what = "maxima above 0" if own.zeros else "maxima"
                raise InputError(f"{count} {what}, and --min-years is {min_years}")
        except InputError as error:
            left_out[name] = error.problem.partition(";")[0]
            continue
        fit, said[name], keys = own, own.warnings, {"zeros": 0.0} | own.variable.to_dict()
        rows[name] = {"years": fit.n} | {key: keys[key] for key in _PARAMETERS if key in keys}
        for level in fit.levels:
            stem = f"level_{level.return_period or level.fractile:g}".replace(".", "_")
            rows[name] |= {stem: level.value, f"{stem}_from": level.low, f"{stem}_to": level.high}
    reasons = [f"{name} ({reason})" for name, reason in left_out.items()]
    if fit is None:
        raise InputError(f"no station of '{by}' can be fitted: {', '.join(reasons[:5])}")
    fitted = pd.DataFrame.from_dict(rows, "index")
    taken = [*fitted, "name", "member", "case", "weight"]
    constant, notes = _constant_columns(table, names, [by, record.name], taken)
    if reasons:
        text = f"{len(reasons):,} of the {len(reasons) + len(rows):,} stations are left out"
        notes.insert(0, Note(Kind.WARNING, text, names=tuple(reasons)))
    if record.skipped:
        skipped = [f"{row} ({reason})" for row, reason in record.skipped]
        notes.append(Note(Kind.READING, "Skipped rows", names=first_names(skipped)))
    columns = [key for key in _PARAMETERS if key in fitted and (key != "zeros" or fitted[key].any())]
    common = {key: value for key, value in fit.variable.to_dict().items() if key != "zeros"}
    return StationFits(
        title=f"{record.name}: {fit.dist} fitted to the maxima of {len(rows):,} stations",
        table=constant.reindex(fitted.index).join(fitted).rename_axis("name").reset_index(),
        variable=common | {key: key for key in columns},
        left_out=left_out,
        station_warnings=said,
        records=(*record.notes, *notes, *_one_of_each_sort(said)),
    )


def _station_names(table: DataTable, by: str, record: Sample) -> pd.Series[str]:
    """Return the station of each row, by row number. Refuse a value without one, and two spellings of one."""
    names, spellings = pd.Series(table.texts(by), table.rows), dict[str, str]()
    if len(unnamed := record.rows[(names[record.rows] == "").to_numpy()]):
        raise InputError(f"row {unnamed[0]} has no '{by}'; fill in each row, also where cells are merged")
    for name in names.unique():
        if (first := spellings.setdefault(folded(name), name)) != name:
            raise InputError(f"'{by}' has both '{first}' and '{name}'; write them alike, or rename one")
    return names


def _constant_columns(
    table: DataTable, names: pd.Series[str], used: list[str], taken: list[str]
) -> tuple[pd.DataFrame, list[Note]]:
    """Return the columns that are constant within most stations, a row a station, and warnings where they vary."""
    columns, notes = {}, []
    for heading in (own for own in table.columns if own not in used):
        cells = pd.Series(table.entries(heading), names.index)
        stations = cells.mask(cells == "").groupby(names)
        counts, plain = stations.nunique(), table.plain_names[heading]
        if (counts == 1).sum() < max((counts > 1).sum(), 1):
            continue
        own = stations.first().where(counts == 1)
        is_taken = plain in (name.replace("_", "") for name in taken)
        column = f"station_{heading}" if is_taken else heading
        columns[column] = own if own.dtype.kind in "fi" else own.fillna("")
        if varying := list(counts.index[counts > 1]):
            text = f"'{heading}' is left empty where it varies within a station. Check for two stations under one name"
            notes.append(Note(Kind.WARNING, text, names=first_names(varying)))
    return pd.DataFrame(columns), notes


def _one_of_each_sort(said: Mapping[str, tuple[str, ...]]) -> list[Note]:
    """Merge the warnings of {station: warnings} that open with the same words into one, which quotes the first."""
    sorts: dict[str, dict[str, str]] = {}
    for station, texts in said.items():
        for text in texts:
            sorts.setdefault(re.sub(r"[\W\d]", "", text)[:24], {})[station] = text
    notes = []
    for (station, text), *others in (own.items() for own in sorts.values()):
        likewise = f" Likewise {', '.join(first_names([name for name, _ in others], 10))}." if others else ""
        notes.append(Note(Kind.WARNING, f"{station}: {text}{likewise}"))
    return notes
