"""Filtering a table's rows by column values, and warning of duplicate tests or of data from several stations."""

import re
from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence

from calibrate.errors import InputError, unknown
from calibrate.files.tables.cells import folded, is_missing, quoted, readings
from calibrate.files.tables.table import DataTable
from calibrate.notes import Kind, Note, first_names

_STATION = re.compile(
    r"station|estaci?[ao]|^sta?n|^staid|^site|^location|^(?:gauge|poste|(?:stand)?ort|city|place|sensor|name)$"
)
_MOST_COMPARED = 10_000  # rows; a longer table is a record of readings, and not a list of tests


def select_rows(table: DataTable, where: Mapping[str, object] | None) -> tuple[DataTable, list[Note]]:
    """Keep the rows that match every {column: value} in `where`. Return the table, and notes on how many were kept."""
    if not isinstance(where, Mapping | None):
        raise InputError('must map columns to values, as in {"station": "Valley"}', key="where")
    notes = []
    for name, value in (where or {}).items():
        column = table.find(str(name))
        cells, wanted = table.texts(column), _comparable(str(value))
        alike = [cell for cell in dict.fromkeys(cells) if _comparable(cell) == wanted]
        if not alike:
            raise InputError(unknown(f"value of '{column}'", str(value), cells), file=table.file, key="where")
        if len(alike) > 1:
            problem = f"'{column}' has both {quoted(alike[0])} and {quoted(alike[1])}; write them alike, or rename one"
            raise InputError(problem, file=table.file, key="where")
        table = table.without({row for row, cell in zip(table.rows, cells, strict=True) if cell != alike[0]})
        text = f"Kept the {len(table.rows):,} of {len(cells):,} rows where '{column}' is {quoted(alike[0])}."
        notes.append(Note(Kind.READING, text))
        if "" in cells:
            text = f"Rows with an empty '{column}' are left out. If its cells are merged, fill in each row."
            notes.append(Note(Kind.WARNING, text))
    return table, notes


def pooled_series(table: DataTable, measured: str, dates: Sequence[str]) -> Iterator[Note]:
    """Warn if a table seems to mix several records, such as those of two stations, by headings or repeated dates."""
    if {measured, *dates}.issuperset(table.columns):
        return
    stamps = list(zip(*(table.first_texts(column) for column in dates), strict=True))
    counts = Counter(stamps)
    repeats = len(stamps) - len(counts)
    found = []
    for place, (column, plain) in enumerate(table.plain_names.items()):
        is_station = bool(_STATION.search(plain))
        if column == measured or column in dates or not (repeats or is_station):
            continue
        cells = table.first_texts(column)
        sizes = Counter(cell for cell in cells if not is_missing(cell))
        if len(sizes) < 2 or 3 * len(sizes) > len(cells):
            continue
        is_key = False
        if repeats and 10 * (len(stamps) - len(set(zip(stamps, cells, strict=True)))) <= repeats:
            shared = Counter(cell for stamp, cell in zip(stamps, cells, strict=True) if counts[stamp] > 1)
            is_key = any(shared[cell] >= max(3, size / 2) for cell, size in sizes.items())
        # Decimals mark a measured quantity, such as a station's pressure.
        is_measure = any(re.search(r"\d[.,]\d*[1-9]$", cell) for cell in sizes)
        if is_key or (is_station and not is_measure):
            found.append((not is_key, not is_station, len(sizes), place, column, tuple(sizes)))
    if found:
        *_, column, names = min(found)
        text = (
            f"The rows of several stations or series are pooled. To fit one, give --where "
            f"\"{column}={names[0]}\". The column '{column}' has"
        )
        yield Note(Kind.WARNING, text, names=first_names(names))


def repeated_tests(
    table: DataTable, measured: Collection[str], cure: str, groups: Collection[str] = ()
) -> Iterator[Note]:
    """Warn of tests that seem to be listed twice: rows of one group with identical numbers. `cure` is the advice.

    Unless every row occurs twice, they must also share a name, or their values in most of the nearly unique columns.
    """
    if len(table.rows) > _MOST_COMPARED:
        return
    cells = {column: list(map(_comparable, table.first_texts(column))) for column in table.columns}
    numeric = [column for column, own in cells.items() if any(isinstance(cell, float) for cell in own)]
    whole = [c for c in numeric if all(isinstance(cell, float) and cell.is_integer() for cell in cells[c])]
    running = [column for column in whole if len(set(cells[column])) == len(table.rows)]
    keys = zip(*(cells[column] for column in {*numeric} - {*running} | {*measured, *groups}), strict=True)
    firsts: dict[tuple[object, ...], int] = {}
    twins = [(at, first) for at, key in enumerate(keys) if (first := firsts.setdefault(key, at)) != at]
    distinct = {c: len({own[at] for at in firsts.values()}) for c, own in cells.items() if c not in measured}
    telling = [column for column, count in distinct.items() if count >= max(3, 0.8 * len(firsts))]
    is_doubled = len(twins) == len(firsts) == len({first for _, first in twins}) > 2
    names = []
    for at, first in twins:
        agreeing = [column for column in telling if cells[column][at] == cells[column][first] != ""]
        is_same = 2 * len(agreeing) > len(telling) or any(column not in numeric for column in agreeing)
        if (is_same or is_doubled) and not any(is_missing(str(cells[each][at])) for each in measured):
            names.append(f"row {table.rows[at]} (as row {table.rows[first]})")
    if names:
        text = f"A test that is listed twice understates the uncertainty; {cure}."
        yield Note(Kind.WARNING, f"{text} These rows repeat earlier ones", names=first_names(names))


def _comparable(text: str) -> str | float:
    """Return a cell as a number if it is one, and else without letter case, accents, spaces or a full stop."""
    return next(iter(readings(text.strip()).values()), folded(text).rstrip("."))
