"""Reading a study, with the codes, statistics and tables that it names."""

import json
import os
import re
from collections.abc import Mapping
from functools import partial
from typing import Any

from calibrate import __version__
from calibrate.errors import SURE_TYPO, InputError, located, nearest, unknown
from calibrate.files.bundled import Location, Trail, bundled_names, resolve_path
from calibrate.files.schema import FUNCTION_MARK
from calibrate.notes import Kind, Note
from calibrate.result_base import blames_keywords
from calibrate.results import read_attributes, recorded_notes
from calibrate.rules import Code
from calibrate.rules.loader import read_code
from calibrate.statistics import Statistics
from calibrate.statistics.loader import extend, read_statistics
from calibrate.statistics.merger import is_whole
from calibrate.studies.reading.input_checks.unused_inputs import (
    refuse_ineffective_settings,
    refuse_misspelt_axes,
)
from calibrate.studies.reading.settings import Calibration
from calibrate.studies.reading.study import Study, read_codes, read_named_codes, without_stale_labels
from calibrate.studies.reading.table_files import study_with_tables

STATISTICS_KEYS = ("load_effect", "parameters", "members", "loads", "correlation", "sources", "references")
STUDY_KEYS = (*Study.model_fields, *STATISTICS_KEYS)


@blames_keywords
def load_study(source: Location | Mapping[str, Any] | Study = "historical", **changes: Any) -> Study:
    """Read a study, with the codes, statistics and tables that it names.

    Parameters
    ----------
    source : str, path, dict or Study
        The name of a bundled study, the path of a study file or of a results.nc, or a dict with a file's keys.
    **changes
        Keys of a study file (docs/reference/files.md), which replace those that `source` has.

    Examples
    --------
    >>> study = load_study("historical", method="form", codes=["cm-1956", "en-1990"])
    >>> study.method, [code.id for code in study.codes]
    ('form', ['cm-1956', 'en-1990'])
    """
    notes: Mapping[str, Note] = {}
    if isinstance(source, Study):
        if not changes:
            return source
        data = {name: getattr(source, name) for name in source.model_fields_set}
        trail, file, inputs = Trail(), source.file, source.inputs
        notes = {key: text for key, text in source.reading_notes.items() if key not in changes}
    elif isinstance(source, str | os.PathLike) and os.fspath(source).lower().endswith(".nc"):
        data, notes = _read_stored_study(source)
        trail, file, inputs = Trail(), os.fspath(source), frozenset([resolve_path(source)])
    else:
        found, trail = Trail().follow(source, "reports")
        data, file, inputs = dict(found), trail.file, frozenset()
    with located(file):
        changes = _checked_keys(changes)
        if changes.get("calibration"):
            changes.setdefault("target", None)  # the fit has its own
        if "situations" in changes:
            changes.setdefault("other_columns", {})
        study = without_stale_labels(partial(_build, trail=trail), _checked_keys(data) | changes, changes)
        refuse_misspelt_axes(study)
    study = study.read_from(file, [*trail.opened, *inputs])
    return study.with_reading_notes({**notes, **study.reading_notes})


def _read_stored_study(path: Location) -> tuple[dict[str, Any], dict[str, Note]]:
    """Read the study's keys from a results.nc, with the notes that were made when its files were first read."""
    with located(os.fspath(path)):
        attributes = read_attributes(path)
        keys = dict(json.loads(attributes["study"]))
        sets = [keys.get("statistics", {}), *(code.get("materials") for code in keys.get("codes", ()))]
        members = [own for each in sets if isinstance(each, dict) for own in each.get("members", {}).values()]
        if any(str(member.get("limit_state")).startswith(FUNCTION_MARK) for member in members):
            raise InputError("its study has a Python function, which cannot be stored; run the script again")
    notes = [note for note in recorded_notes(attributes) if note.kind == Kind.READING]
    if (version := json.loads(attributes.get("versions", "{}")).get("calibrate")) != __version__:
        text = f"This repeats a run of calibrate {version}; another version may give other numbers."
        notes.append(Note(Kind.READING, text))
    return keys, {str(note): note for note in notes}


def _checked_keys(data: Mapping[str, Any]) -> dict[str, Any]:
    for key in data:
        if key in ("factors", "combinations", "limit_state", "limit_states"):
            kind, command = ("problem", "solve") if key.startswith("limit") else ("code", "compare")
            problem = f"belongs in a {kind} file, and not in a study; `calibrate {command}` takes such a file"
            raise InputError(problem, key=key)
        if str(key).strip().casefold() not in STUDY_KEYS:
            raise InputError(unknown("key", str(key), STUDY_KEYS), key=str(key))
    if len({key.strip().casefold() for key in data}) < len(data):
        raise InputError("gives a key twice, in different letter case; keep one")
    return {key.strip().casefold(): value for key, value in data.items()}


def _build(data: dict[str, Any], trail: Trail) -> Study:
    with located(key="codes"):
        if "codes" not in data:
            raise InputError('is missing; list the codes to run, as in codes = ["en-1990"]')
        data["codes"] = read_codes(data["codes"], trail)
    read_named_codes(data, data["codes"], trail)
    if data.get("calibration") is not None:
        with located(key="calibration"):
            data["calibration"] = _resolve_calibration_codes(data["calibration"], data["codes"], trail)
    own = {key: data.pop(key) for key in STATISTICS_KEYS if key in data}
    with located(key="statistics"):
        stands_alone = "statistics" not in data and _is_self_contained(own)
        named = Statistics() if stands_alone else read_statistics(data.get("statistics", "default"), trail)
    data["statistics"] = named
    if own:
        extended = extend(named, {"title": named.title, "notes": named.notes} | own, trail)
        data["statistics"] = extended.read_from(trail.file, named.inputs)
    study = study_with_tables(data, trail)
    refuse_ineffective_settings(study, own.get("parameters", ()), named)
    if overridden := _overridden_by_materials(study, named, own.get("members", {})):
        text = (
            "Under materials = \"code\", a code's own materials take the place of this study's variables for"
        )
        note = Note(Kind.WARNING, text, names=overridden)
        study = study.with_reading_notes({**study.reading_notes, "materials": note})
    if stands_alone and "load_effect" not in own:
        text = "The study has its own members and loads and no load_effect, so load effects are taken as certain."
        return study.with_reading_notes({**study.reading_notes, "statistics": Note(Kind.READING, text)})
    return study


def _overridden_by_materials(study: Study, base: Statistics, changes: Mapping[str, Any]) -> tuple[str, ...]:
    """List the members of `base` whose variables the study changes, although some code brings its own for them."""
    changed = [
        name.casefold() for name, keys in changes.items() if isinstance(keys, Mapping) and "variables" in keys
    ]
    return tuple(
        f"{member} under {code.id}"
        for member in study.members
        if member in base.members and member.casefold() in changed
        for code in study.codes
        if study.statistics_for(code, member) is not study.statistics
    )


def _is_self_contained(own: Mapping[str, Any]) -> bool:
    members, loads = own.get("members"), own.get("loads")
    if not (isinstance(members, Mapping) and isinstance(loads, Mapping)):
        return False
    borrows = any(isinstance(entry, Mapping) and "from" in entry for entry in loads.values())
    return not borrows and all(map(is_whole, members.values()))


def _resolve_calibration_codes(given: Any, codes: list[Code], trail: Trail) -> Calibration:
    """Replace each code in `[calibration]` by its id, and append to `codes` any that the study does not list."""

    def code_id(entry: Any, key: str) -> str:
        with located(key=key):
            known = {code.id.casefold(): code.id for code in codes}
            name = entry.strip().casefold() if isinstance(entry, str) else None
            if name is not None and (name in known or not name):
                return known.get(name, "")
            is_id = name and not re.search(r"[/\\]|\.toml$", name) and name not in bundled_names("codes")
            if is_id and (guess := nearest(entry, known.values(), SURE_TYPO)):
                raise InputError(f"'{entry}' is not among the study's codes. Did you mean '{guess}'?")
            code = read_code(entry, trail)
            if code.id.casefold() not in known:
                codes.append(code)
            elif all(code.to_dict() != other.to_dict() for other in codes):
                raise InputError(f"is another code than the study's {code.id}, under the same id; rename one")
            return code.id

    if not isinstance(given, Mapping | Calibration):
        raise InputError("must be a table, as in [calibration]")
    keys = Calibration.normalise_keys(given.to_dict() if isinstance(given, Calibration) else given)
    only = codes[0].id if len(codes) == 1 else ""
    keys |= {key: code_id(keys[key], key) for key in ("code", "reference") if key in keys}
    settings = Calibration.from_dict(keys)
    if settings.target and settings.target.code:
        keys["target"] = {"code": code_id(settings.target.code, "target.code")}
    keys["variants"] = {}
    for name, variant in settings.variants.items():
        keys["variants"][name] = own = Calibration.normalise_keys(variant)
        if "code" in own:
            own["code"] = code_id(own["code"], f"variants.{name}.code")
    return Calibration.from_dict(keys | {"code": settings.code or only})
