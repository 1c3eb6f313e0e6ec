"""Conversion between the text of input fields and the values of study keys. The study's loader validates them."""

import re
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

from calibrate import InputError
from calibrate.editing.draft import Row
from calibrate.files.schema import to_number

_PLAIN_NUMBER = re.compile(r"[-+]?[0-9]{1,15}(\.[0-9]+)?([eE][-+]?[0-9]{1,2})?")


def value_of(text: str | None, unit: str = "") -> float | str:
    """Parse a field's text as a number, with a decimal point or comma, and perhaps its unit. Other text stays text.

    `unit` lists the spellings, with spaces between them. A field with the unit "share" takes 7 % for 0.07.
    """
    text = (text or "").strip()
    for spelling in unit.replace("share", "%").replace("years", "years year").split():
        if text.endswith(spelling) and not isinstance(number := value_of(text.removesuffix(spelling)), str):
            return float(f"{number / 100:.15g}") if unit == "share" else number
    if text.count(",") == 1:
        with suppress(InputError):  # as for 1,350, which may be either
            return to_number(text) if _PLAIN_NUMBER.fullmatch(text.replace(",", ".")) else text
    if not (digits := _PLAIN_NUMBER.fullmatch(text)):
        return text
    return float(text) if digits[1] or digits[2] else int(text)


def values_of(text: str | None, unit: str = "") -> list[float | str]:
    """Parse a field's text as a list, split at semicolons, line ends, tabs, or commas followed by a space.

    Without those, plain numbers may be parted by spaces, or three or more by commas.
    """
    items = re.split(r"[;\n\t]|,\s", (text or "").strip())
    for parts in (items[0].split(), items[0].split(",") if items[0].count(",") > 1 else []):
        if len(items) == 1 < len(parts) and not any(isinstance(value_of(part), str) for part in parts):
            items = parts
    return [value_of(item, unit) for item in items if item.strip()]


def rows_of(text: str | None) -> list[int]:
    """Parse row numbers and ranges of them, such as "7, 12-15"."""
    rows: list[int] = []
    for item in re.findall(r"[^\s,;]+", re.sub(r"\s*(?:[-–]|to)\s*", "-", text or "")):
        if not (ends := re.fullmatch(r"([0-9]{1,7})(?:-([0-9]{1,7}))?", item)):
            raise InputError(f"'{item}' is no row number; type them as in 7; 12-15", key="exclude")
        first, last = sorted(map(int, (ends[1], ends[2] or ends[1])))
        rows += range(first, last + 1)
    return rows


def text_of(value: Any) -> str:
    """Format a value for an input field, without rounding."""
    if isinstance(value, list | tuple):
        return "; ".join(map(text_of, value))
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    return "" if value is None else str(value)


def filled(row: Row, keys: Iterable[str]) -> Row:
    """Parse the given columns of an edited row, leaving out the empty ones."""
    values = {key: value_of(row.get(key), "share" if key in ("cov", "fractile") else "") for key in keys}
    return {key: value for key, value in values.items() if value != ""}
