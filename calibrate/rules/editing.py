"""Editing a code by its keys, so that what is changed loses its citation."""

from collections.abc import Mapping
from typing import Any

from calibrate.files.dotted_keys import value_at
from calibrate.files.sources import inherit_sources
from calibrate.rules.code import Code
from calibrate.rules.loader import load_code

_PROVENANCE = ("format", "id", "notes", "sources")


def rules_of(code: Code) -> dict[str, Any]:
    """Return the code's file as a dict for editing: without `format`, `id`, `notes` or `sources`, `symbols` last."""
    keys = code.to_dict()
    return {
        key: keys[key] for key in sorted(keys, key=lambda key: key == "symbols") if key not in _PROVENANCE
    }


def with_rules(code: Code, keys: Mapping[str, Any]) -> Code:
    """Return the code that `keys` describe, under the id of `code` and with its sources for the unchanged entries."""
    edited = load_code({**keys, "id": code.id})
    before, after, entries = code.to_dict(), edited.to_dict(), edited.keys_with_numbers()
    kept = [key for key in entries if value_at(after, key) == value_at(before, key)]
    typed = {key: {"source": "Edited by the user", "status": "assumed"} for key in entries if key not in kept}
    return edited.replace(sources=inherit_sources(code.sources, kept, typed | dict(edited.sources)))
