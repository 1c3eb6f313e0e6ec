"""A document's keys and values as short lines of text, for reports and the console."""

from collections.abc import Mapping
from typing import Any

_DESCRIPTIVE = ("format", "id", "title", "notes", "sources")
_MOST_ITEMS = 24


def entries(document: Mapping[str, Any], path: str = "") -> dict[str, Any]:
    """Flatten a document to {dotted key: value}, keeping whole the tables that fit on one line."""
    found: dict[str, Any] = {}
    for key, value in document.items():
        if not path and key in _DESCRIPTIVE:
            continue
        is_table = isinstance(value, Mapping) and not isinstance(value.get("dist"), str)
        if is_table and (key == "factors" or len(as_keys(value)) > 110 or "dist = " in as_keys(value)):
            found |= entries(value, f"{path}{key}.")
        else:
            found[f"{path}{key}"] = value
    return found


def as_keys(value: Any, nested: bool = False) -> str:
    if isinstance(value, Mapping):
        text = ", ".join(f"{key} = {as_keys(item, True)}" for key, item in value.items())
        return f"{{ {text} }}" if nested else text
    if isinstance(value, list | tuple):
        more = f", ... ({len(value):,} in all)" if len(value) > _MOST_ITEMS else ""
        return f"[{', '.join(as_keys(item, True) for item in value[:_MOST_ITEMS])}{more}]"
    if isinstance(value, bool):
        return str(value).lower()
    return f"{value:.10g}" if isinstance(value, float) else str(value)
