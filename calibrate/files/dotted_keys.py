"""Reading and replacing nested values of a code or of statistics by a dotted key, such as "factors.gamma_Q"."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any, TypeVar

from calibrate.files.schema import Model

T = TypeVar("T")


def _entries(node: Any) -> Mapping[str, Any]:
    if isinstance(node, Model):
        return {field.alias or name: getattr(node, name) for name, field in type(node).model_fields.items()}
    return node if isinstance(node, Mapping) else {}


def _split_key(node: Any, key: str) -> tuple[str, str] | None:
    """Split a dotted key into the name of an entry of `node`, which may itself hold dots, and the remainder."""
    names = [name for name in _entries(node) if key == name or key.startswith(f"{name}.")]
    if not names:
        return None
    name = max(names, key=len)
    return name, key[len(name) + 1 :]


def value_at(node: Any, key: str) -> Any:
    """Return the value under a dotted key of a model or dict, or None if there is no such key."""
    while key:
        if (step := _split_key(node, key)) is None:
            return None
        node, key = _entries(node)[step[0]], step[1]
    return node


def with_values(node: T, values: Mapping[str, Any]) -> T:
    """Return a validated copy of a model or dict with new values under existing dotted keys."""
    inside: dict[str, dict[str, Any]] = defaultdict(dict)
    for key, value in values.items():
        step = _split_key(node, key)
        assert step is not None
        inside[step[0]][step[1]] = value
    changes = {
        name: own[""] if "" in own else with_values(_entries(node)[name], own) for name, own in inside.items()
    }
    changed: Any = node.replace(**changes) if isinstance(node, Model) else {**_entries(node), **changes}
    return changed  # type: ignore[no-any-return]


def put(table: dict[str, Any], key: str, value: Any) -> None:
    """Set a key in place, or remove the key if the value is empty, so that its default applies."""
    if value is None or value in ("", [], {}):
        table.pop(key, None)
    else:
        table[key] = value


def put_at(table: dict[str, Any], path: Sequence[str], value: Any) -> None:
    """Set or remove a nested key as `put` does. Tables along `path` are created, and removed if left empty."""
    key, *rest = path
    if rest:
        put_at(table.setdefault(key, {}), rest, value)
    put(table, key, table[key] if rest else value)
