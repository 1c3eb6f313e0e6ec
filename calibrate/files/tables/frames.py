"""The headings and rows of a pandas DataFrame."""

import datetime
import numbers
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd

from calibrate.errors import InputError
from calibrate.files.tables.cells import Cell, Opaque, Row, trimmed


def read_frame(data: Any) -> tuple[tuple[str, ...], list[Row]]:
    """Return a DataFrame's headings and its rows, numbered from 1. A named or datetime index comes first."""
    try:
        frame = pd.DataFrame(data)
    except (ValueError, TypeError):
        raise InputError("the data must be a file's path, a DataFrame, or a dict of equal columns") from None
    if frame.empty:
        raise InputError("the table has no data; give it a row at least")
    columns: list[tuple[Any, Any]] = []
    for level, name in enumerate(frame.index.names):
        index = frame.index.get_level_values(level)
        if name is None and isinstance(index, pd.DatetimeIndex | pd.PeriodIndex):
            name = "date"
        if name is not None and name not in frame.columns:
            columns.append((name, index))
    columns += frame.items()
    names = (" ".join(map(str, name)) if isinstance(name, tuple) else str(name) for name, _ in columns)
    rows = zip(*(map(_cell, values, pd.isna(values)) for _, values in columns), strict=True)
    return tuple(map(trimmed, names)), [Row(number, list(cells)) for number, cells in enumerate(rows, 1)]


def _cell(value: Any, is_missing: bool) -> Cell:
    if is_missing:
        return ""
    if isinstance(value, datetime.date | np.datetime64 | np.timedelta64 | pd.Period):
        text = str(value).removesuffix(" 00:00:00")
        return Opaque(text, "is a date or a time, not a number", has_text=True)
    if isinstance(value, float | numbers.Real | Decimal) and not isinstance(value, bool):
        return float(value)
    return trimmed(str(value))
