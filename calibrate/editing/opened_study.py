"""Conversion of an existing study into a draft to edit."""

from typing import Any

import calibrate
from calibrate.editing import variables
from calibrate.editing.draft import Draft, Row
from calibrate.files.bundled import Location, is_bundled, locate
from calibrate.files.dotted_keys import put
from calibrate.files.toml import read_toml
from calibrate.studies.reading.loader import STATISTICS_KEYS


def draft_of(source: Location) -> Draft:
    """Load a study file, a results.nc or a bundled study as a draft, inlining any other user files that it names."""
    study = calibrate.load_study(source)
    keys = study.to_dict()
    as_written: Row = {}
    if not str(source).lower().endswith(".nc"):
        path = locate(source, "reports")
        if all(is_bundled(other) or other.suffix != ".toml" for other in study.inputs - {path.resolve()}):
            as_written = {key.strip().casefold(): value for key, value in read_toml(path).items()}
    keys["codes"] = [_shortest_entry(code, as_written.get("codes", [])) for code in study.codes]
    keys = _with_short_statistics(keys, as_written) if as_written else keys
    if not isinstance(keys["statistics"], str):
        keys["statistics"].setdefault("id", "own")
    keys["grid"] = {"member": [], **keys.get("grid", {})} | {"member": study.members}
    put(keys, "weights", _weights_by_name(study))
    for name, case in study.cases.items():
        spelt = dict(zip(study.effects_of(name), (key for key in case if key != "members"), strict=True))
        effects = {load: keys["cases"][name][key] for load, key in spelt.items()}
        keys["cases"][name] = ({"members": study.members_of(name)} if "members" in case else {}) | effects
    if study.designed_to:
        keys["designed_to"] = _shortest_entry(study.designed_to, as_written.get("designed_to", []))
    for settings in (keys, keys.get("calibration", {}), keys.get("assessment", {})):
        for key in settings.keys() & {"target", "annual_target"}:
            settings[key] = settings[key].get("beta", settings[key].get("name", settings[key]))
    return from_keys(keys)


def from_keys(keys: Row) -> Draft:
    """Make a draft of a study file's keys. It keeps the target under `[calibration]`, with or without a fit."""
    if "target" in keys:
        keys.setdefault("calibration", {}).setdefault("target", keys.pop("target"))
    return Draft(keys)


def _shortest_entry(code: calibrate.Code, as_written: Any) -> str | Row:
    """Return the shortest entry that reproduces `code`: a bundled id, changes to a bundled code, or all keys."""
    whole = code.to_dict()
    entries = as_written if isinstance(as_written, list) else [as_written]
    changes = [
        entry
        for entry in entries
        if isinstance(entry, dict)
        and entry.get("id") == code.id
        and all(key.islower() for key in entry)
        and "references" not in entry  # the tables need each source spelt out
    ]
    candidates: list[str | Row] = [code.id, *changes]
    for entry in candidates:
        try:
            if calibrate.load_code(entry).to_dict() == whole:
                return entry
        except calibrate.InputError:
            continue
    return whole | {"id": code.id}


def _with_short_statistics(keys: Row, as_written: Row) -> Row:
    """Replace the expanded statistics in `keys` by the file's own form: a bundled set and changes to it.

    They stay expanded if the file borrows, renames or replaces entries, which a draft cannot edit.
    """
    short = keys | {"statistics": "default"}
    short |= {key: as_written[key] for key in ("statistics", *STATISTICS_KEYS) if key in as_written}
    whole = keys["statistics"]
    try:
        is_equivalent = (
            isinstance(short["statistics"], str)
            and calibrate.load_study(short).statistics.to_dict() == whole
            and all(
                variables.entries(short, table).keys() == whole[table].keys() for table in variables.TABLES
            )
            and variables.all_variables(short) == variables.all_variables(keys)
        )
    except (calibrate.InputError, KeyError):
        return keys
    return short if is_equivalent else keys


def _weights_by_name(study: calibrate.Study) -> Row:
    """Key the weights of members and load cases by name, so that they survive edits to those lists."""
    labels = {"member": study.members, "case": list(study.cases)}
    names = {name.casefold(): name for name in (*labels, *study.axes)}
    weights: Row = {}
    for given, own in study.to_dict().get("weights", {}).items():
        dim = names.get(given.casefold(), given)
        if dim in labels and isinstance(own, dict):
            spelt = {label.casefold(): label for label in labels[dim] if label not in own}
            own = {spelt.get(name.casefold(), name): weight for name, weight in own.items()}
        elif dim in labels and len(own) == len(labels[dim]):
            own = dict(zip(labels[dim], own, strict=True))
        elif dim in labels:
            raise calibrate.InputError(
                f"has {len(own)} weights for {len(labels[dim])} points; give one for each",
                key=f"weights.{dim}",
            )
        weights[dim] = own
    return weights
