"""What the page "Your data" needs to know of a dropped table, which may be too large to hold in a session."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from calibrate import InputError
from calibrate.files.tables import DataTable, read_table
from calibrate.files.tables.dates import find_dates
from calibrate.shown_table import ShownTable, text_table

_FIRST_ROWS = 5


class TableOutline(NamedTuple):
    columns: tuple[str, ...]
    row_count: int
    first_rows: ShownTable
    is_series: bool  # whether it has dates, with several rows to a year


def outline_of(path: Path, not_dates: list[str] | None, **reading: str) -> TableOutline:
    """Read a table. Unless `not_dates` is None, look for dates in the columns that it does not list."""
    table = read_table(path, **reading)
    first = zip(*(table.first_texts(name, _FIRST_ROWS) for name in table.columns), strict=True)
    is_series = not_dates is not None and _is_series(table, not_dates)
    return TableOutline(table.columns, len(table.rows), text_table("", table.columns, list(first)), is_series)


def _is_series(table: DataTable, not_dates: list[str]) -> bool:
    try:
        dates = find_dates(table, but=not_dates)
    except InputError:  # it has dates, and the fit will ask how to read them
        return True
    return dates is not None and len(dates.days) > 2 * len(np.unique(dates.days.astype("datetime64[Y]")))
