"""A study's tables of situations and weights, read from files or DataFrames."""

import os
from collections.abc import Collection, Mapping
from typing import Any, TypeVar

import numpy as np

from calibrate.errors import SURE_TYPO, InputError, located
from calibrate.files.bundled import Trail, resolve_path
from calibrate.files.schema import Model, Text
from calibrate.files.tables import DataTable, read_table
from calibrate.files.unused_names import refuse_unused
from calibrate.notes import Kind, Note
from calibrate.studies.reading.fields import TEXT_COLUMNS
from calibrate.studies.reading.formula_names import names_in_use
from calibrate.studies.reading.study import Study

S = TypeVar("S", bound=Study)


class _TableFile(Model):
    file: Text
    sheet: Text | None = None
    decimal: Text | None = None
    delimiter: str | None = None
    encoding: Text | None = None


def study_with_tables(data: dict[str, Any], trail: Trail) -> Study:
    """Build a study from `data`. If it lists no load cases, the load columns of its situations table define one."""
    tables = take_tables(data)
    if "situations" in tables:
        data.pop("other_columns", None)
    loads = data["statistics"].loads if "situations" in tables and not data.get("cases") else {}
    # A typical design may name a situation, so it waits for the table.
    later = {"typical": data.pop("typical")} if tables and "typical" in data else {}
    draft = Study.from_dict(data | ({"cases": {"given": dict.fromkeys(loads, 0)}} if loads else {}))
    study = with_tables(draft, tables, trail, loads) if tables else draft
    return study.replace(**later) if later else study


def take_tables(keys: dict[str, Any]) -> dict[str, Any]:
    """Pop `situations` and `weight_table` from a study's `keys` and return them, if they are files or DataFrames."""
    return {key: keys.pop(key) for key in ("situations", "weight_table") if _is_unread(keys.get(key))}


def with_tables(study: S, tables: Mapping[str, Any], trail: Trail, loads: Collection[str] = ()) -> S:
    """Read `tables` and return the study with their usable columns, and a note on any rows or columns left out."""
    wanted = {"situations": [*names_in_use(study), *loads], "weight_table": list(study.axes)}
    changes: dict[str, Any] = {}
    notes = {key: note for key, note in study.reading_notes.items() if key not in tables}
    for key, entry in tables.items():
        with located(key=key):
            table = _read(entry, trail)
            changes[key], unused = _used_columns(table, [*TEXT_COLUMNS, "weight", *wanted[key]], loads)
        if key == "situations":  # TOML has no None
            entries = {own: tuple("" if x is None else x for x in table.entries(own)) for own in unused}
            changes["other_columns"] = entries
        skipped, file = [f"{row} ({what})" for row, what in table.skipped], os.path.basename(table.file)
        left_out = [
            f"These {kind} of {file or 'the DataFrame'} are left out: {', '.join(labels[:20])}."
            for kind, labels in (("columns", unused), ("rows", skipped))
            if labels
        ]
        if left_out and not (key == "situations" and study.is_fitted_by_group and not table.skipped):
            notes[key] = Note(Kind.READING, " ".join(left_out))
    if loads:
        changes["cases"] = {"given": {load: load for load in loads if load in changes["situations"]}}
    study = study.replace(**changes).with_reading_notes(notes)
    return study.read_from(study.file, [*study.inputs, *trail.opened])


def _is_unread(entry: Any) -> bool:
    if isinstance(entry, Mapping):
        return isinstance(entry.get("file"), str)
    return isinstance(entry, str | os.PathLike) or hasattr(entry, "columns")


def _read(entry: Any, trail: Trail) -> DataTable:
    if hasattr(entry, "columns"):
        return read_table(entry)
    keys = entry if isinstance(entry, Mapping) else {"file": os.fspath(entry)}
    options = _TableFile.from_dict(keys).to_dict()
    path = resolve_path(options.pop("file", ""), trail.folder)
    trail.opened.append(path)
    return read_table(path, **options)


def _used_columns(
    table: DataTable, wanted: list[str], loads: Collection[str]
) -> tuple[dict[str, list[Any]], list[str]]:
    """Return the table's columns among `wanted`, and the headings of the others."""
    path = table.file
    headings = table.match(wanted)
    unused = [heading for heading in table.columns if heading not in headings.values()]
    missing = [name for name in wanted if name not in headings]
    with located(path):
        for own in unused:
            if "height" not in own.casefold():  # a real quantity, not a misspelling of weight
                refuse_unused(own, missing, key=own, fault="nothing uses this column", cutoff=SURE_TYPO)
    columns: dict[str, list[Any]] = {}
    for name, heading in headings.items():
        values = list(table.texts(heading)) if name in TEXT_COLUMNS else table.numbers(heading).tolist()
        for row, value in zip(table.rows, values, strict=True):
            if value == "" or (isinstance(value, float) and np.isnan(value)):
                cure = "fill it in" if name in TEXT_COLUMNS else "give a number (0 for an absent load)"
                raise InputError(f"row {row} has no value; {cure}", file=path, key=heading)
        is_percent = name not in (*TEXT_COLUMNS, "weight") and table.unit(heading) == "%"
        if is_percent and not table.holds_percentages(heading):
            raise InputError(
                "is headed %, so is 5 meant as 5 or as 0.05? Write the cells as 5 %, or take the unit out of the "
                "heading to use them as they stand",
                file=path,
                key=heading,
            )
        columns[name] = values
    stated = [table.unit(headings[name]) for name in loads if name in headings]
    units = sorted({"".join(unit.lower().replace("²", "2").split()) for unit in stated} - {""})
    if len(units) > 1:
        problem = f"gives loads in {' and '.join(units)}, and units are not converted; give all in one"
        raise InputError(problem, file=path)
    if not columns:
        raise InputError(f"has none of the columns that the study could use: {', '.join(wanted)}", file=path)
    return columns, unused
