"""`read_table`, and the `DataTable` that gives a table's columns by name as numbers or text."""

from __future__ import annotations

import gc
import math
import os
import re
from collections import Counter
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from calibrate.errors import InputError, located, nearest
from calibrate.files.schema import several, to_whole
from calibrate.files.tables.cells import (
    MAX_BYTES,
    NO_DATA_CODE,
    Cell,
    Opaque,
    Row,
    folded,
    is_date,
    is_missing,
    plain_numbers,
    quoted,
    readings,
    span_of,
    text_of,
)
from calibrate.files.tables.delimited import ONE_COLUMN, read_delimited
from calibrate.files.tables.footers import without_footers
from calibrate.files.tables.headings import heading_of, name_and_unit, spelling, stem, unit_of
from calibrate.files.tables.layout import find_layout
from calibrate.files.tables.summaries import label_of, summary_of
from calibrate.files.tables.workbook import read_workbook
from calibrate.files.text import decode, read_bytes

if TYPE_CHECKING:
    import pandas as pd

_DECIMALS = {".": ".", "point": ".", "dot": ".", ",": ",", "comma": ","}
_DELIMITERS = {"comma": ",", "semicolon": ";", "tab": "\t", "space": " ", "none": ONE_COLUMN, "\\t": "\t"}
_DELIMITERS |= {mark: mark for mark in ",;\t |"}
_NAME_OF = {".": "point", ",": "comma"}
_MAY_BE_SPAN = re.compile(r"[^\d.,+-]|\d[-+]|\.\.")


@dataclass(frozen=True, eq=False)
class DataTable:
    """The data of a CSV file, an xlsx sheet or a DataFrame, as `read_table` returns them.

    Attributes
    ----------
    columns : tuple of str
        The headings as written. `numbers`, `texts` and `unit` take one, in any spelling that `find` does.
        One that repeats gets its position, as in "flag (column 4)".
    rows : tuple of int
        The file's number for each row of data. A DataFrame's rows count from 1, and its `file` is empty.
    skipped : tuple of (int, str)
        The number of each note, summary or limit that was left out, with what it is.
    """

    file: str
    _headings: tuple[str, ...]
    skipped: tuple[tuple[int, str], ...]
    _positions: tuple[int, ...] = field(repr=False)
    _units: tuple[str, ...] = field(repr=False)
    _data: tuple[Row, ...] = field(repr=False)
    _decimal: str | None = field(repr=False)
    _titles: tuple[Row, ...] = field(default=(), repr=False)
    _delimiter: str | None = field(default=None, repr=False)
    counts_from_1904: bool = field(default=False, repr=False)  # of a workbook's serial dates

    @cached_property
    def rows(self) -> tuple[int, ...]:
        return tuple(row.number for row in self._data)

    @cached_property
    def columns(self) -> tuple[str, ...]:
        counts = Counter(self._headings)
        return tuple(
            f"{heading} (column {at + 1})" if counts[heading] > 1 else heading
            for at, heading in zip(self._positions, self._headings, strict=True)
        )

    @cached_property
    def plain_names(self) -> dict[str, str]:
        """Map each column to its name without the unit, normalised for comparison."""
        names = (spelling(name_and_unit(heading)[0]) for heading in self._headings)
        return dict(zip(self.columns, names, strict=True))

    def find(self, name: str) -> str:
        """Return a heading as written, given it in any letter case or spacing, with or without its unit."""
        return self.columns[self._index(name)]

    def match(self, names: Collection[str]) -> dict[str, str]:
        """Map each of `names` that the table has to its heading, matched as in `find`. Refuse ambiguous matches."""
        columns: dict[str, str] = {}
        for column, heading in zip(self.columns, self._headings, strict=True):
            bare = name_and_unit(heading)[0]
            exact = [name for name in (heading, bare) if name in names][:1]
            spellings = spelling(heading), spelling(bare)
            alike = exact or [name for name in dict.fromkeys(names) if spelling(name) in spellings]
            if len(alike) > 1:
                problem = f"the column {quoted(column)} may be {' or '.join(alike)}; spell it exactly"
                raise InputError(problem, file=self.file)
            for name in alike:
                if name in columns:
                    problem = f"{quoted(columns[name])} and {quoted(column)} are both '{name}'; rename one"
                    raise InputError(problem, file=self.file)
                columns[name] = column
        return columns

    def without(self, rows: Collection[int]) -> DataTable:
        """Return a copy of the table without the rows that have these row numbers."""
        return replace(self, _data=tuple(row for row in self._data if row.number not in rows))

    def excluding(self, rows: Any) -> DataTable:
        """Leave out the row or rows that the user names by number, and list them as skipped."""
        with located(key="exclude"):
            reasons = {to_whole(row): "excluded on request" for row in several(rows)}
        if not reasons:
            return self
        if absent := reasons.keys() - set(self.rows):
            problem = f"row {min(absent)} holds no data; give a row's number in the file"
            raise InputError(problem, file=self.file, key="exclude")
        if len(reasons) == len(self.rows):
            raise InputError("names every row; keep some", file=self.file, key="exclude")
        return replace(self.without(reasons), skipped=tuple(sorted([*self.skipped, *reasons.items()])))

    def unit(self, name: str) -> str:
        """Return the column's unit, from a row of units or from brackets in its name; else empty."""
        return self._units[self._index(name)]

    def texts(self, name: str) -> tuple[str, ...]:
        """Return the column's cells as text."""
        cells = self._cells(name)
        if self._delimiter:
            return tuple(map(str, cells))
        for at, cell in enumerate(cells):
            if isinstance(cell, Opaque) and not cell.has_text:
                raise self._fault(name, at, cell.problem)
        return tuple(map(text_of, cells))

    def first_texts(self, name: str, count: int | None = None) -> tuple[str, ...]:
        """Return the first `count` cells of a column (default: all) as text, without the validation of `texts`."""
        position = self._positions[self._index(name)]
        return tuple(text_of(row.at(position)) for row in self._data[:count])

    def entries(self, name: str) -> tuple[Any, ...]:
        """Return a column as numbers, with None where one is missing; or as text, if it has words or ids like 007."""
        texts = self.first_texts(name)
        try:
            numbers = self.numbers(name)
        except InputError:
            return texts
        if np.isnan(numbers).all() or any(re.match(r"0\d", text) for text in texts):
            return texts
        return tuple(None if math.isnan(x) else int(x) if x.is_integer() else x for x in numbers.tolist())

    def holds_percentages(self, name: str) -> bool:
        """Tell whether a column's cells are percentages, which `numbers` gives as fractions."""
        return any(text_of(cell).endswith(("%", "％")) for cell in self._cells(name))

    def holds_typed_dates(self, name: str) -> bool:
        """Tell whether a column's cells are date objects from a workbook or DataFrame, rather than text or numbers."""
        return all(isinstance(cell, Opaque) or is_missing(cell) for cell in self._cells(name))

    def numbers(self, name: str, missing: Collection[str | float] = ()) -> NDArray[np.float64]:
        """Return the column's numbers, with NaN for an empty cell, a mark such as n/a or a `missing` code."""
        return self._numbers(name, self._cells(name), missing)

    def spans(
        self, name: str, missing: Collection[str | float] = ()
    ) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """Read a column of exact, grouped or censored measurements as two arrays: lower and upper limits.

        The cell 23 gives the limits (23, 23), the class "20-25" gives (20, 25), and ">50" gives (50, inf).
        """
        cells = self._cells(name)
        if not missing and (numbers := plain_numbers(cells, self._decimal)) is not None:
            return numbers, numbers
        worded = (cell for cell in set(cells) if isinstance(cell, str) and _MAY_BE_SPAN.search(cell))
        ends = {cell: span for cell in worded if not readings(cell) and (span := span_of(cell))}
        if not ends:
            numbers = self._numbers(name, cells, missing)
            return numbers, numbers
        pairs = [ends.get(cell, (cell, cell)) if isinstance(cell, str) else (cell, cell) for cell in cells]
        lower_then_upper = [low for low, _ in pairs] + [high for _, high in pairs]
        low, high = self._numbers(name, lower_then_upper, missing).reshape(2, -1)
        if len(backwards := np.flatnonzero(low > high)):
            raise self._fault(name, int(backwards[0]), "ends below its start; write the lower end first")
        open_below, open_above = np.isnan(low) & ~np.isnan(high), np.isnan(high) & ~np.isnan(low)
        return np.where(open_below, -np.inf, low), np.where(open_above, np.inf, high)

    def _numbers(self, name: str, cells: list[Cell], missing: Collection[str | float]) -> NDArray[np.float64]:
        """Parse a column's cells as numbers. Each distinct cell is parsed once, for speed."""
        if not missing and (numbers := plain_numbers(cells, self._decimal)) is not None:
            return numbers
        places = dict(zip(reversed(cells), range(len(cells) - 1, -1, -1), strict=True))
        codes = [readings(str(code).strip()) for code in missing]
        words = {str(code).strip().casefold() for code in missing}
        coded = {code.get(".", code.get(",")) for code in codes}
        found = {}
        for at in sorted(places.values()):
            cell = cells[at]
            values = readings(cell)
            if not values and (is_missing(cell) or text_of(cell).casefold() in words):
                continue
            if not values:
                raise self._fault(name, at, _why_no_number(cell))
            if not (words and (text_of(cell) in words or coded.issuperset(values.values()))):
                found[at] = values
        mark = self._decimal or self._decimal_of(name, found, cells)
        for at, values in found.items():
            if mark not in values:
                problem = f"is not a number with a decimal {_NAME_OF[mark]}; fix it or the option `decimal`"
                raise self._fault(name, at, problem)
            if not math.isfinite(values[mark]):
                raise self._fault(name, at, "is too large or infinite; correct it")
        number_at = np.full(len(cells), np.nan)
        number_at[list(found)] = [values[mark] for values in found.values()]
        number_at[np.isin(number_at, [code for code in coded if code is not None])] = np.nan
        firsts = np.fromiter(map(places.__getitem__, cells), np.intp, len(cells))
        texts = {at: text_of(cells[at]) for at in found if not math.isnan(number_at[at])}
        self._refuse_odd_values(name, texts, number_at, firsts)
        return number_at.take(firsts)

    def _cells(self, name: str) -> list[Cell]:
        position = self._positions[self._index(name)]
        return [cells[position] if position < len(cells) else "" for _, cells, _ in self._data]

    @cached_property
    def _indices(self) -> dict[tuple[int, str], list[int]]:
        """Column positions by (looseness, heading). Looseness runs from 0 (exact) to 4 (no case, spacing or unit)."""
        indices: dict[tuple[int, str], list[int]] = {}
        for at, (column, heading) in enumerate(zip(self.columns, self._headings, strict=True)):
            without_unit = self.plain_names[column], spelling(stem(heading))
            for key in enumerate((column, folded(heading), spelling(heading), *without_unit)):
                indices.setdefault(key, []).append(at)
        return indices

    def _index(self, name: str) -> int:
        wanted = spelling(name)
        for key in enumerate((name.strip(), folded(name), wanted, wanted, wanted)):
            if len(alike := self._indices.get(key, [])) == 1:
                return alike[0]
            if alike:
                listed = " and ".join(quoted(self.columns[at]) for at in alike[:5])
                problem = f"{quoted(name)} matches the columns {listed}; spell it exactly, or rename one"
                raise InputError(problem, file=self.file)
        headings = {form: column for column in reversed(self.columns) for form in (column, stem(column))}
        hint = f" Did you mean {quoted(headings[guess])}?" if (guess := nearest(name, headings)) else ""
        known = ", ".join(quoted(column)[1:-1] for column in self.columns[:60])
        more = ", ..." if self.columns[60:] else ""
        problem = f"unknown column {quoted(name)}.{hint} Known: {known}{more}."
        if above := [r.number for r in self._titles if wanted in (spelling(text_of(c)) for c in r.cells)]:
            problem += (
                f" Row {above[-1]} has that name but was taken for a title, as a row without numbers "
                "follows it; if that row holds units put them in brackets, and if data, correct or delete it."
            )
        elif len(self.columns) == 1 and self._delimiter and wanted in spelling(self.columns[0]):
            problem += " If that is several columns, set the option `delimiter`."
        raise InputError(problem, file=self.file)

    def _fault(self, name: str, at: int, problem: str) -> InputError:
        index = self._index(name)
        at %= len(self.rows)  # the upper ends of spans follow the lower ones
        cell = self._data[at].at(self._positions[index])
        place = f"column {quoted(self.columns[index])}, row {self.rows[at]}"
        return InputError(f"{quoted(cell)} {problem}", file=self.file, key=place)

    def _decimal_of(self, name: str, found: Mapping[int, Mapping[str, float]], cells: list[Cell]) -> str:
        """Infer a column's decimal mark. `found` maps the position of each distinct number to its `readings`."""
        evident = {next(iter(values)): at for at, values in reversed(list(found.items())) if len(values) == 1}
        if len(evident) == 2:
            early, late = sorted(evident, key=evident.__getitem__)
            row = self.rows[evident[early] % len(self.rows)]
            problem = f"has a decimal {_NAME_OF[late]}, but row {row} has a decimal {_NAME_OF[early]}"
            raise self._fault(name, evident[late], f"{problem}; use one mark throughout the column")
        if evident:
            return next(iter(evident))
        ambiguous = [at for at, values in found.items() if values["."] != values[","]]
        if not ambiguous:
            return "."
        elsewhere = self._marks_elsewhere
        prefers_point = self._delimiter == "," or not self.file
        if prefers_point and "," not in elsewhere and all("." in str(cells[at]) for at in ambiguous):
            return "."
        # A semicolon goes with a decimal comma, so there a point in another column may be a label's.
        if len(elsewhere) == 1 and (self._delimiter, *elsewhere) != (";", "."):
            return next(iter(elsewhere))
        point, comma = (found[ambiguous[0]][mark] for mark in ".,")
        problem = "is ambiguous: a decimal mark or a thousands separator?"
        cure = f"Set the option `decimal` to comma to read {comma:g}, or to point to read {point:g}"
        raise self._fault(name, ambiguous[0], f"{problem} {cure}")

    @cached_property
    def _marks_elsewhere(self) -> set[str]:
        """Return the decimal marks that occur unambiguously in any numeric column of the table."""
        marks: set[str] = set()
        for position in self._positions:
            cells = [row.at(position) for row in self._data[:1000]]
            found = [readings(cell) for cell in cells if not is_missing(cell)]
            if all(found):
                marks.update(*(values for values in found if len(values) == 1))
        return marks

    def _refuse_odd_values(
        self, name: str, texts: Mapping[int, str], number_at: NDArray[np.float64], firsts: NDArray[np.intp]
    ) -> None:
        """Refuse a column that mixes percentages with plain numbers, or holds a missing-value code such as -999.

        `texts` and `number_at` are indexed by each distinct cell's first row; `firsts` maps every row to that row.
        """
        percents = [at for at, text in texts.items() if text.endswith(("%", "％"))]
        if percents and np.count_nonzero(number_at[percents]) < np.count_nonzero(number_at[list(texts)]):
            raise self._fault(name, percents[0], "is a percentage and others are not; write them all alike")
        codes = [at for at, text in texts.items() if "99" in text and NO_DATA_CODE.fullmatch(text)]
        others = number_at[firsts[~np.isin(firsts, codes)]]
        others = others[~np.isnan(others)]
        if len(others) < 3:
            return
        for at in codes:
            if abs(number_at[at]) / 3 > np.abs(others).max() or number_at[at] < 0 <= others.min():
                empty = f"empty the cell (`fit` and `resistance` take --missing {texts[at]})"
                cure = f"{empty}, or if it is real write it as the text {texts[at]}e0"
                raise self._fault(name, at, f"looks like a code for a missing value; {cure}")


def read_table(
    path: str | os.PathLike[str] | pd.DataFrame | Mapping[str, Any],
    *,
    sheet: str | int | None = None,
    decimal: str | None = None,
    delimiter: str | None = None,
    encoding: str | None = None,
) -> DataTable:
    """Read a CSV file, an xlsx file or a DataFrame. The options are needed only where a message asks for one.

    Parameters
    ----------
    path : str, path, DataFrame or dict of columns
        A DataFrame is taken as it stands: NaN is a missing value, and no row counts as a title or a summary.
        An index with a name is a column, and so is an index of dates, which is called "date" if it has no name.
    sheet : str or int
        A workbook's sheet, by name or by position from 1.
    decimal : "point" or "comma"
    delimiter : "comma", "semicolon", "tab", "space" or "none"
        The characters themselves do as well.
    encoding : str
        A code page, such as "cp850".

    Examples
    --------
    >>> file = getfixture("tmp_path") / "cubes.csv"
    >>> _ = file.write_text("cube;fc (MPa)\\n1;31,5\\n2;28,0\\n")
    >>> table = read_table(file)
    >>> table.numbers("fc").tolist(), table.unit("fc")
    ([31.5, 28.0], 'MPa')
    """
    if not isinstance(path, str | os.PathLike):
        for key, value in {"sheet": sheet, "delimiter": delimiter, "encoding": encoding}.items():
            if value is not None:
                raise InputError("applies only to a file; remove it", key=key)
        from calibrate.files.tables.frames import read_frame  # pandas is slow to import

        decimal = _option("decimal", decimal, _DECIMALS)
        with _without_garbage_collection():
            columns, body = read_frame(path)
        units = tuple(unit_of(column, "") for column in columns)
        return DataTable("", columns, (), tuple(range(len(columns))), units, tuple(body), decimal)
    with located(path), _without_garbage_collection():
        decimal = _option("decimal", decimal, _DECIMALS)
        delimiter = _option("delimiter", delimiter, _DELIMITERS)
        data = read_bytes(Path(path), MAX_BYTES)
        if data.startswith(b"\xd0\xcf\x11\xe0"):
            raise InputError("is an old xls workbook or has a password; save it as plain xlsx or CSV")
        counts_from_1904 = False
        if data.startswith(b"PK\x03\x04"):
            (rows, counts_from_1904), delimiter = read_workbook(data, sheet), None
        elif sheet is not None:
            raise InputError("is not a workbook and has no sheets; remove the option `sheet`")
        else:
            rows, delimiter = read_delimited(decode(data, encoding), delimiter, decimal)
        layout = find_layout(rows)
        body, skipped = without_footers(layout.header, layout.body)
        if not body:
            raise InputError(f"has no data below its header in row {layout.header.number}; add them")
        if delimiter:
            _refuse_shifted_cells(layout.header, body, delimiter)
    positions = tuple(layout.header.filled())
    headings = [text_of(layout.header.cells[at]) for at in positions]
    columns = tuple(heading_of(text, is_first=at == 0) for at, text in zip(positions, headings, strict=True))
    if len(set(columns)) < len(set(headings)):  # the mark alone tells "#x" from "x"
        columns = tuple(heading_of(text, is_first=False) for text in headings)
    stated = [text_of(layout.units.at(at)) if layout.units else "" for at in positions]
    above = [row for row in layout.titles if summary_of(row) and row.has_values()]
    skipped = [(row.number, f"a summary, {quoted(label_of(row))}") for row in above] + skipped
    skipped += [(number, "a repeated header") for number in layout.repeated]
    return DataTable(
        file=os.fspath(path),
        _headings=columns,
        skipped=tuple(sorted(skipped)),
        _positions=positions,
        _units=tuple(map(unit_of, columns, stated)),
        _data=tuple(body),
        _titles=tuple(layout.titles),
        _delimiter=delimiter,
        counts_from_1904=counts_from_1904,
        _decimal=decimal,
    )


def _option(name: str, value: str | None, known: Mapping[str, str]) -> str | None:
    if value is None:
        return None
    for typed in (value, str(value).strip().lower()):
        if typed in known:
            return known[typed]
    words = ", ".join(word for word in known if word.isalpha() and word != "dot")
    raise InputError(f"the option `{name}` is {quoted(str(value))}; give one of {words}")


def _refuse_shifted_cells(header: Row, body: list[Row], delimiter: str) -> None:
    """Refuse a row whose cells do not line up with the header, as when a decimal comma has split a number."""
    named = header.filled()[-1] + 1
    shortest = min(len(row.cells) for row in body)
    for row in body:
        if len(row.cells) == named:
            continue
        spills = any(row.cells[len(header.cells) :])
        if delimiter == ",":
            spills |= len(row.cells) > max(len(header.cells), shortest) and len(header.cells) > 2
            spills |= text_of(row.at(named)).isdigit() and text_of(row.at(named - 1))[-1:].isdigit()
        if spills or delimiter == " ":
            cure = {
                ",": "if numbers hold commas, put them in quotes or part the columns with semicolons",
                " ": "part the columns with semicolons or tabs",
            }.get(delimiter, "name every column")
            raise InputError(
                f"row {row.number} has {len(row.cells)} cells, but the header in row {header.number} has "
                f"{named}; {cure}, or set the option `delimiter`"
            )


@contextmanager
def _without_garbage_collection() -> Iterator[None]:
    """Pause the garbage collector, which would double the time to read a long table."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def _why_no_number(cell: Cell) -> str:
    if isinstance(cell, Opaque):
        return cell.problem
    if is_date(cell):
        return "is a date or a time; if a spreadsheet turned a number into it, type the number again"
    return "is not a number; write the number alone, or empty the cell to leave it out"
