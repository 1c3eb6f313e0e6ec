"""Reading the specimens from a table of tests, with a record of the rows left out."""

from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from calibrate.errors import InputError
from calibrate.files.tables import DataTable, find_dates
from calibrate.files.tables.cells import readings
from calibrate.formulas import Array
from calibrate.notes import Kind, Note
from calibrate.reliability.batch import take
from calibrate.resistance_factors.columns import Quantity


@dataclass(frozen=True, eq=False)
class Specimens:
    """Arrays with one entry for each test. `numbers` and `texts` hold the table's columns by heading."""

    rows: Array
    names: Array
    test: Array
    predicted: Array
    numbers: Mapping[str, Array]
    texts: Mapping[str, Array]

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def ratio(self) -> Array:
        return self.test / self.predicted

    @property
    def mean_ratio(self) -> float:
        return float(self.ratio.mean())

    @property
    def cov_ratio(self) -> float:
        return float(self.ratio.std(ddof=1)) / self.mean_ratio

    @property
    def log_mean(self) -> float:
        return float(np.log(self.ratio).mean())

    @property
    def log_sd(self) -> float:
        return float(np.log(self.ratio).std(ddof=1))


@dataclass(frozen=True, eq=False)
class Database:
    specimens: Specimens
    unit: str
    skipped: tuple[tuple[int, str], ...]
    notes: tuple[Note, ...]


def read_database(
    table: DataTable,
    test: Quantity,
    predicted: Quantity,
    nominal: Quantity | None,
    missing: Collection[str | float],
    date_format: str | None,
) -> Database:
    """Read the rows that have every number needed for `test`, `predicted` and `nominal`, and list those skipped."""
    quantities = [test, predicted] if nominal is None else [test, predicted, nominal]
    if test.is_column and test.text in predicted.columns.values():
        raise InputError(f"uses the tests' own column '{test.text}'; give the model's", key="predicted")
    unit = _shared_unit(table, quantities)
    columns = dict.fromkeys(column for each in quantities for column in each.columns.values())
    needed = {column: table.numbers(column, missing) for column in columns}
    reasons: dict[int, str] = {}
    for column, values in needed.items():
        for place in np.flatnonzero(np.isnan(values)):
            reasons.setdefault(table.rows[place], f"no value of '{column}'")
    numbers, texts, notes = _other_columns(table, needed, missing)
    if date_format is not None:
        if (dates := find_dates(table, None, list(needed), date_format)) is None:
            raise InputError("no column holds dates of this form; correct or remove it", key="date-format")
        texts.pop(dates.columns[0], None)
        days = (dates.days - np.datetime64(0, "D")) / np.timedelta64(1, "D")
        numbers[dates.columns[0]] = 1970 + days / 365.25
    rows, size = np.array(table.rows, dtype=int), len(table.rows)
    measured, modelled = test.at(needed, size), predicted.at(needed, size)
    everything = Specimens(rows, _names(texts, size), measured, modelled, numbers, texts)
    specimens = take(everything, np.array([row not in reasons for row in table.rows], dtype=bool))
    if not len(specimens):
        row, why = min(reasons.items())
        raise InputError(f"no row has both a test and a prediction (row {row}: {why}); check the columns")
    for quantity in quantities:
        require_positive(quantity.at(specimens.numbers, len(specimens)), quantity.text, specimens.rows)
    return Database(specimens, unit, tuple(sorted([*table.skipped, *reasons.items()])), tuple(notes))


def require_positive(values: Array, what: str, rows: Array) -> None:
    """Raise InputError, naming the row, unless all values lie in (1e-100, 1e100), where squares cannot overflow."""
    if len(bad := np.flatnonzero(~((values > 1e-100) & (values < 1e100)))):
        value = values[bad[0]]
        found = "has no value" if np.isnan(value) else f"is {value:g}"
        raise InputError(
            f"'{what}' {found}, but a resistance is a finite number above 0; "
            "correct it, or leave the row out with the option `exclude`",
            key=f"row {rows[bad[0]]}",
        )


def split(
    table: DataTable, specimens: Specimens, by: Sequence[str]
) -> list[tuple[dict[str, str], Specimens]]:
    """Group the specimens by the columns `by`; return (column values, specimens) in order of first appearance."""
    cells = [dict(zip(table.rows, table.texts(column), strict=True)) for column in by]
    places: dict[tuple[str, ...], list[int]] = {}
    for place, row in enumerate(specimens.rows):
        key = tuple(" ".join(column[row].split()) for column in cells)
        places.setdefault(key, []).append(place)
    return [(dict(zip(by, key, strict=True)), take(specimens, np.array(own))) for key, own in places.items()]


def group_label_warnings(labels: Sequence[Mapping[str, str]]) -> Iterator[Note]:
    """Warn of group labels that are empty (as merged spreadsheet cells are) or differ only in letter case."""
    for column in labels[0]:
        values = list(dict.fromkeys(own[column] for own in labels))
        if "" in values:
            text = f"Rows with an empty '{column}' form a group. If its cells are merged, fill in each row."
            yield Note(Kind.WARNING, text)
        folded = Counter(value.casefold() for value in values)
        if alike := tuple(value for value in values if folded[value.casefold()] > 1):
            text = f"These values of '{column}' differ only in letter case, and form separate groups"
            yield Note(Kind.WARNING, text, names=alike)


def _shared_unit(table: DataTable, quantities: Sequence[Quantity]) -> str:
    units = {each.text: table.unit(each.text) for each in quantities if each.is_column}
    stated = {column: unit for column, unit in units.items() if unit}
    if len({unit.casefold() for unit in stated.values()}) > 1:
        listed = " and ".join(f"'{column}' is in {unit}" for column, unit in stated.items())
        raise InputError(f"{listed}; convert one with a formula, as in P / 1000")
    return next(iter(stated.values()), "")


def _other_columns(
    table: DataTable, needed: Mapping[str, Array], missing: Collection[str | float]
) -> tuple[dict[str, Array], dict[str, Array], list[Note]]:
    """Return the numeric columns and the text columns by heading, and a note for each unreadable one not `needed`."""
    numbers, texts, notes = {}, {}, []
    for column in table.columns:
        try:
            numbers[column] = needed[column] if column in needed else table.numbers(column, missing)
        except InputError as fault:
            cells: tuple[str, ...] = ()
            with suppress(InputError):
                cells = table.texts(column)
            if cells and sum(bool(readings(cell)) for cell in cells) <= sum(map(bool, cells)) / 2:
                texts[column] = np.array(cells, dtype=object)
            else:
                text = f"No trend was sought along '{column}'. {fault.key or 'It'}: {fault.problem}."
                notes.append(Note(Kind.READING, text))
    return numbers, texts, notes


def _names(texts: Mapping[str, Array], size: int) -> Array:
    """Take the specimens' names from the first text column in which most values are distinct."""
    for cells in texts.values():
        if len(set(cells)) > size / 2:
            return cells
    return np.full(size, "", dtype=object)
