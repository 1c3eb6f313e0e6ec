"""A draft's codes. One that is edited becomes a copy with a name of its own, so no report shows it as published."""

import re
from collections import Counter
from contextlib import suppress
from copy import deepcopy
from importlib.resources import files
from typing import Any

from calibrate import InputError
from calibrate.editing import bundled
from calibrate.editing.draft import Draft, Row, unused_name
from calibrate.files.toml import parse_toml
from calibrate.rules.editing import rules_of, with_rules

_EDITED = re.compile(r"-edited(-\d+)?$")
_NEW = "my-code"
_KEYS_THAT_NAME_A_CODE = ("code", "reference", "effects_from", "without")


def entries(draft: Draft) -> dict[str, str | Row]:
    """Return the draft's code entries (a bundled id, or a table of keys) by code id."""
    return {entry if isinstance(entry, str) else entry["id"]: entry for entry in draft.keys["codes"]}


def entry_of(draft: Draft, code: str) -> str | Row:
    """Return the entry of a code that is in the study, set aside, or bundled."""
    return entries(draft).get(code) or draft.stashed_codes.get(code, code)


def table_of(entry: str | Row, name: str) -> Row:
    """Return a table of a code's entry, such as "factors", with what it inherits from a bundled code."""
    parent, own = (entry, {}) if isinstance(entry, str) else (entry.get("extends"), entry.get(name, {}))
    return {**(bundled.code_keys(parent).get(name, {}) if parent else {}), **own}


def names(draft: Draft) -> dict[str, str]:
    """Return the proper name of every code that the draft can use, by id, with its own codes first."""
    own = (draft.stashed_codes | entries(draft)).items()
    found = {code: str(entry.get("name") or code) for code, entry in own if isinstance(entry, dict)}
    found |= {code: name for code, name in bundled.code_names().items() if code not in found}
    counts = Counter(found.values())
    return {code: f"{name} [{code}]" if counts[name] > 1 else name for code, name in found.items()}


def choose(draft: Draft, ids: list[str]) -> None:
    draft.stashed_codes |= {code: entry for code, entry in entries(draft).items() if isinstance(entry, dict)}
    draft.keys["codes"] = [draft.stashed_codes.get(code, code) for code in ids]


def add(draft: Draft, keys: Row, code: str) -> str:
    """Add a fully defined code, such as a fitted one, under the id `code` or a free one like it; return that id."""
    free = unused_name(code, names(draft))
    name = f"{keys.get('name') or code} {free[len(code) + 1 :]}".strip()
    draft.keys["codes"].append(deepcopy(keys) | {"id": free, "name": name})
    return free


def add_new(draft: Draft) -> str:
    """Add the example code of `calibrate new`, for the user to rewrite."""
    starter = files("calibrate.studies.reading") / "starters" / "code.toml"
    return add(draft, dict(parse_toml(starter.read_text(encoding="utf-8"))) | {"name": "My code"}, _NEW)


def with_unused_text(draft: Draft) -> list[str]:
    """Name the study's codes whose text, as last typed, has an error and so is not in use."""
    return [names(draft)[code] for code in entries(draft) if draft.error_in(f"code {code}")]


def original_of(draft: Draft, code: str) -> str | Row:
    """Return the entry that a code was copied from for editing; its own, if it is no such copy."""
    source = _EDITED.sub("", code)
    return entry_of(draft, source if source in names(draft) else code)


def editable_copy(draft: Draft, code: str) -> Row:
    """Return a copy of a code's entry to change, under a new id and name unless it is the user's own already."""
    entry = deepcopy(entries(draft)[code])
    if isinstance(entry, dict) and (_EDITED.search(code) or code.startswith(_NEW)):
        return entry
    keys = {"extends": code} if isinstance(entry, str) else entry
    title = bundled.titles("code")[code] if isinstance(entry, str) else entry.get("title", code)
    free = unused_name(f"{code}-edited", names(draft))
    name = f"{names(draft)[code]}, {free[len(code) + 1 :].replace('-', ' ')}"
    return keys | {"id": free, "name": name, "title": f"Edited from: {title}"}


def store(draft: Draft, code: str, entry: Row) -> str:
    """Put an edited entry in a code's place, and return its id. With every edit taken back, the original returns."""
    listed, stored, new_id = entries(draft), entry, entry["id"]
    source = _EDITED.sub("", new_id)
    if source != new_id and source in names(draft) and (source == code or source not in listed):
        with suppress(InputError):
            if _bare_rules(entry) == _bare_rules(original := entry_of(draft, source)):
                draft.stashed_codes.pop(new_id, None)
                stored, new_id = original, source  # type: ignore[assignment]
    if new_id == entry["id"] != code and isinstance(before := listed[code], dict):
        draft.stashed_codes[code] = before
    draft.keys["codes"] = list((listed | {code: stored}).values())
    if typed := draft.typed.pop(f"code {code}", None):
        draft.typed[f"code {new_id}"] = typed
    _rename(draft.keys, code, new_id)
    return str(new_id)


def _bare_rules(entry: str | Row) -> Row:
    return rules_of(bundled.loaded_code(entry)) | {"name": "", "title": ""}


def _rename(node: Any, old: str, new: str) -> None:
    """Make every key of a study that names the code `old` name `new`."""
    for key, value in node.items() if isinstance(node, dict) else enumerate(node):
        if key in _KEYS_THAT_NAME_A_CODE and isinstance(value, list):
            node[key] = [new if code == old else code for code in value]
        elif key in _KEYS_THAT_NAME_A_CODE and value == old:
            node[key] = new
        elif isinstance(value, dict) or key == "typical":
            _rename(value, old, new)


def set_rules(draft: Draft, code: str, keys: Row) -> str:
    """Replace a code's rules by `keys`, as `rules_of` lists them, and return its id, which may have changed."""
    before, original = map(bundled.loaded_code, (entries(draft)[code], original_of(draft, code)))
    copy = editable_copy(draft, code)
    retitled = {
        key: copy[key]
        for key in ("name", "title")
        if key in copy and keys.get(key, "") in (getattr(before, key), getattr(original, key))
    }
    return store(draft, code, with_rules(before, keys | retitled).to_dict() | {"id": copy["id"]})
