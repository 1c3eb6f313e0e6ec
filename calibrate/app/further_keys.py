"""The keys of a draft that have no field, which the workbench edits as the text of a study file."""

from copy import deepcopy

from calibrate import InputError
from calibrate.app.study_opening import can_be_shown
from calibrate.app.wording import Page, fields_on
from calibrate.editing.draft import Draft, Row

_SIZINGS = {"size", "designed_to"}
_SHOWN_ELSEWHERE = ("format", "notes", "sources", *_SIZINGS)


def _split(keys: Row, page: Page, prefix: str = "") -> tuple[Row, Row]:
    """Split a table into the keys that have a field on the page, and the others."""
    known, fielded, others = [*fields_on(page), *_SHOWN_ELSEWHERE], {}, {}
    for key, value in keys.items():
        if prefix + key in known and not (key == "target" and isinstance(value, dict)):
            fielded[key] = value
        elif isinstance(value, dict) and any(own.startswith(f"{prefix}{key}.") for own in known):
            fielded[key], others[key] = _split(value, page, f"{prefix}{key}.")
        else:
            others[key] = value
    return fielded, {key: value for key, value in others.items() if value != {}}


def _merged(table: Row, others: Row) -> Row:
    shared = [key for key in others if isinstance(others[key], dict) and isinstance(table.get(key), dict)]
    return table | others | {key: _merged(table[key], others[key]) for key in shared}


def further_keys(draft: Draft, page: Page) -> Row:
    return _split(draft.keys, page)[1]


def set_further_keys(draft: Draft, page: Page, keys: Row) -> None:
    """Replace the keys that have no field. Any others in `keys` are put in their fields."""
    fielded = _split(draft.keys, page)[0]

    def is_usable(typed: Row) -> bool:
        return not typed.keys() & _SIZINGS and can_be_shown(Draft(deepcopy(_merged(fielded, typed))))

    if not is_usable(keys):
        wrong = ", ".join(key for key in keys if not is_usable({key: keys[key]}))
        raise InputError("is of the wrong kind, is not known, or belongs on another page", key=wrong)
    draft.keys = deepcopy(_merged(fielded, keys))
    if "target" in keys:
        draft.table("assessment" if page == "member" else "calibration")["target"] = draft.keys.pop("target")
