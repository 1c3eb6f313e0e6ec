"""The attributes of a sweep's Dataset: its whole study, its notes, and metadata for the plots."""

import json
import platform
from collections.abc import Mapping, Sequence
from functools import cache
from importlib.metadata import version
from typing import Any

from calibrate import __version__
from calibrate.files.schema import to_formula
from calibrate.files.toml import FORMAT
from calibrate.notes import Kind, Note, notes_from_json, notes_to_json, texts
from calibrate.results.names import names_in


def attributes_of(
    study: Mapping[str, Any], settings: Mapping[str, Any], notes: Sequence[Note]
) -> dict[str, Any]:
    """Build the attributes of a sweep's Dataset. `study` is the study as a dict; nested data is stored as JSON."""
    return {
        "format": FORMAT,
        **settings,
        "notes": _json(texts(notes)),
        "warnings": _json(texts(note for note in notes if note.kind == Kind.WARNING)),
        "remarks": _json(texts(note for note in notes if note.kind == Kind.READING)),
        "note_records": notes_to_json(notes),
        "versions": _json(_versions()),
        "study": _json(study),
        **plot_attributes(study),
    }


def plot_attributes(study: Mapping[str, Any]) -> dict[str, str]:
    """Return what plots need: proper names, each code's year and country, and the names in the load formulas."""
    cases, codes = study["cases"].values(), study["codes"]
    formulas = [effect for case in cases for key, effect in case.items() if key != "members"]
    derived, names = dict(study.get("derived", {})), set[str]()
    while formulas:
        own = to_formula(formulas.pop()).names
        names.update(own)
        formulas += [derived.pop(name) for name in own if name in derived]
    editions = {code.get("id", "code"): [code.get("year"), code.get("country", "")] for code in codes}
    found = {"editions": editions, "load_names": sorted(names), "names": names_in(study, names)}
    return {key: _json(value) for key, value in found.items()}


def recorded_notes(attributes: Mapping[str, Any]) -> list[Note]:
    """Read a sweep's notes from its attributes, including those that the first release stored as plain text."""
    if "note_records" in attributes:
        return notes_from_json(attributes["note_records"])
    remarks = json.loads(attributes.get("remarks", "[]"))
    notes = json.loads(attributes.get("notes", "[]"))
    return [Note(Kind.READING if text in remarks else Kind.INPUT, text) for text in notes]


def _json(value: Any) -> str:
    return json.dumps(value, ensure_ascii=False)


@cache
def _versions() -> dict[str, str]:
    libraries = {name: version(name) for name in ("numpy", "scipy", "xarray")}
    return {"calibrate": __version__, "python": platform.python_version(), **libraries}
