"""Input widgets that show a value from the session state and store each change there at once.

Streamlit discards the state of a widget that is not on the page, so no value is kept in a widget.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import pandas as pd
import streamlit as st

from calibrate import InputError
from calibrate.app.field_values import text_of, value_of
from calibrate.app.screens import output
from calibrate.app.wording import Page, fields_on
from calibrate.editing.draft import Draft, Row
from calibrate.files.dotted_keys import put
from calibrate.files.toml import dump_toml, parse_toml

_ROW_HEIGHT, _MOST_ROWS = 33, 14


def bound(
    widget: Callable[..., Any], label: str, value: Any, store: Callable[[Any], object], **options: Any
) -> Any:
    """Show a widget with `value`, and pass the user's changes to `store`.

    If the value or the choices change elsewhere, a new widget takes the old one's place. Otherwise a request that
    the browser sent meanwhile would carry the old value, and count as a change back to it.
    """
    name, state = options.pop("key", label), st.session_state
    choices = [options["format_func"](own) for own in options.get("options", ())]
    version, shown = state.get(f"{name} version", (0, None))
    if choices != shown or state.get(f"{name} {version}", ...) != value:
        version += 1
        state[f"{name} version"], state[f"{name} {version}"] = (version, choices), value
    key, latest = f"{name} {version}", value

    def take_change() -> None:
        nonlocal latest
        if state[key] != latest:
            latest = state[key]
            store(latest)
        else:  # the widget had left the page, and the browser would draw it again with its first choice
            state[f"{name} version"] = version, None

    widget(label, key=key, on_change=take_change, **options)
    return value


def entry(
    label: str, table: Row, name: str, *, is_needed: bool = False, unit: str = "", **options: Any
) -> Any:
    """Show a field for the number or formula `table[name]`, which may be typed with its `unit`.

    Emptying the field removes the key, unless `is_needed`.
    """
    store = table.__setitem__ if is_needed else partial(put, table)
    bound(
        st.text_input,
        label,
        text_of(table.get(name)),
        lambda new: store(name, value_of(new, unit)),
        **options,
    )
    return table.get(name)


def text_field(label: str, table: Row, name: str, **options: Any) -> str:
    return str(
        bound(st.text_input, label, text_of(table.get(name)), lambda new: put(table, name, new), **options)
    )


def checkbox(label: str, table: Row, name: str, **options: Any) -> bool:
    value = bool(table.get(name))
    return bool(bound(st.checkbox, label, value, lambda new: put(table, name, new or None), **options))


def choice(
    label: str,
    table: Row,
    name: str,
    among: Mapping[Any, str] | Iterable[str],
    default: Any = None,
    widget: Callable[..., Any] = st.selectbox,
    store: Callable[[Any], object] | None = None,
    **options: Any,
) -> Any:
    """Show a selector for `table[name]`. Radio buttons render labels as Markdown, so give them no user text."""
    labels = dict(among) if isinstance(among, Mapping) else {value: value for value in among}
    value = table[name] if table.get(name, ...) in list(labels) else default
    if default is None:
        options["index"] = None
    return bound(
        widget,
        label,
        value,
        store or partial(put, table, name),
        options=list(labels),
        format_func=lambda value: labels.get(value, str(value)),
        **options,
    )


def multiselect(
    label: str, about: str | None, chosen: list[str], names: Mapping[str, str], store: Callable[[Any], object]
) -> None:
    """Show a list from which several ids are chosen. It shows and matches their `names`."""
    options: Row = {
        "options": list(dict.fromkeys([*names, *chosen])),
        "format_func": lambda own: names.get(own, own),
    }
    bound(st.multiselect, label, chosen, store, help=about, select_all=False, wrap=True, **options)


def labelled(key: str, page: Page = "study") -> tuple[str, str | None]:
    """Return the label and the help of a field of fields.toml."""
    return fields_on(page)[key].label, fields_on(page)[key].help


def field(
    key: str,
    table: Row,
    among: Mapping[Any, str] | Iterable[str] | None = None,
    page: Page = "study",
    **options: Any,
) -> Any:
    """Show the field of fields.toml with the dotted `key`, whose last part names its value in `table`; return that.

    `among` lists the choices, if the file does not. A `default` is returned while the field is empty.
    """
    own, name = fields_on(page)[key], key.rpartition(".")[2]
    default = options.pop("default", own.default)
    options = {"help": own.help, "key": f"{page} {key}"} | options
    if own.kind == "flag":
        return checkbox(own.label, table, name, **options)
    options.setdefault("placeholder", own.placeholder)
    if own.choices:  # a value that was typed elsewhere must not look like the default
        typed = text_of(table.get(name))
        among = own.choices | ({typed: typed} if typed and typed not in own.choices else {})
    if among is not None:
        return choice(own.label, table, name, among, default, **options)
    if own.kind == "text":
        return text_field(own.label, table, name, **options)
    value = entry(own.label, table, name, unit=own.unit, **options)
    return default if value is None else value


def data_field(key: str, form: Row, columns: Iterable[str] = (), **options: Any) -> Any:
    """Show a field of the page "Your data", which may be a choice among a table's `columns`."""
    options.setdefault("among", columns if fields_on("data")[key].kind == "column" else None)
    return field(key, form, page="data", **options)


def file_text(
    label: str, draft: Draft, slot: str, keys: Row, store: Callable[[Row], tuple[str, Row]], height: int
) -> None:
    """Show `keys` as TOML to edit. `store` takes the edited keys, and returns the slot and the keys to show next.

    The text stays as typed in the draft's `slot`, with its error if it has one.
    """

    def take(new: str) -> None:
        try:
            next_slot, stored = store(dict(parse_toml(new)))
            draft.typed[next_slot] = {"text": new, "keys_then": dump_toml(stored), "error": ""}
        except InputError as failure:
            error = f"{failure.key}: {failure.problem}" if failure.key else f"It {failure.problem}"
            draft.typed[slot] = {"text": new, "keys_then": dump_toml(keys), "error": error}

    with st.container(gap=None):
        if error := draft.error_in(slot):
            output.text(f"This text is kept, but not yet used. {error}", "box error")
    with st.container(key="file-text"):
        hint = "Click outside the text, or press Ctrl+Enter, to apply it."
        bound(st.text_area, label, draft.text_of(slot, keys), take, height=height, help=hint)


@dataclass
class _EditorState:
    """The rows that an editable table started from. Streamlit reports edits relative to these rows."""

    start: list[Row]
    columns: list[str]
    version: int
    latest: list[Row]  # the rows as the table's last edit left them


def editable_table(
    name: str,
    rows: Callable[[], list[Row]],
    store: Callable[[list[Row]], object],
    columns: Mapping[str, Any],
    *,
    can_grow: bool = False,
) -> None:
    """Show `rows()` in a data editor, and pass edits to `store`. Reset it only if the rows change elsewhere."""
    present = rows()
    state = st.session_state.setdefault(f"editor {name}", _EditorState([], [], 0, []))
    is_on_page = f"{name} {state.version}" in st.session_state
    if not is_on_page or state.latest != present or set(state.columns) != set(columns):
        state = st.session_state[f"editor {name}"] = _EditorState(
            present, list(columns), state.version + 1, present
        )
    key = f"{name} {state.version}"

    def take_edits() -> None:
        if rows() != state.latest:  # these are edits of another code or set, and must not reach this one
            return
        edits = st.session_state[key]
        changed = {int(place): cells for place, cells in edits["edited_rows"].items()}
        kept = [
            row | changed.get(place, {})
            for place, row in enumerate(state.start)
            if place not in edits["deleted_rows"]
        ]
        store([*kept, *(dict.fromkeys(state.columns) | row for row in edits["added_rows"])])
        state.latest = rows()

    st.data_editor(
        pd.DataFrame(state.start, columns=state.columns, dtype=object),
        key=key,
        on_change=take_edits,
        column_config=dict(columns),
        num_rows="dynamic" if can_grow else "fixed",
        hide_index=True,
        placeholder="",
        row_height=_ROW_HEIGHT,
        height="content" if len(state.start) <= _MOST_ROWS else (_MOST_ROWS + 1) * _ROW_HEIGHT + 18,
        alt=name,
    )


def column(label: str | None = None, width: int | None = None, help: str | None = None) -> Any:
    """Configure an editable column as text, so that a decimal comma or a formula is kept as typed."""
    return st.column_config.TextColumn(label, width=width, help=help)


def fixed(label: str | None = None, width: int | None = None, pinned: bool = False) -> Any:
    return st.column_config.TextColumn(label, width=width, disabled=True, pinned=pinned)
