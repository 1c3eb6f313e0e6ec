"""Reading the rows of a sheet of an xlsx workbook."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from typing import Any

from calibrate.errors import InputError, unknown
from calibrate.files.tables.cells import (
    MAX_WORKBOOK_CELLS,
    Cell,
    Opaque,
    Percentage,
    Row,
    check_size,
    folded,
    is_value,
    trimmed,
)

MAX_UNPACKED_BYTES = 100 * 10**6
_MAX_PARTS = 2_000
_MAX_TAGS = 4 * MAX_WORKBOOK_CELLS
_MAX_STYLE_TAGS = 500_000
_STRICT = re.compile(rb"http://purl\.oclc\.org/ooxml/(\w+)/")
_AGGREGATE = re.compile(
    r"\b(?:SUM|SUBTOTAL|AVERAGE|MEDIAN|MIN|MAX|COUNTA?|STDEV[.A-Z]*|VAR[.A-Z]*)\((?:\d+,)?"
    r"(?:\$?([A-Z]{1,3})\$?(\d{1,7}):\$?\1\$?(\d{1,7})|\w{0,99}\[[^\[@\]]{1,99}\])\)"
)
_FORMAT_LITERAL = re.compile(r'"[^"]*"|[\\_*].')  # a % among these does not scale the number
_RECALCULATE = "is a formula with no saved result; open the file in a spreadsheet program and save it again"


def read_workbook(data: bytes, sheet: str | int | None) -> tuple[list[Row], bool]:
    """Return the non-blank rows of a sheet (default: the only one with data), and whether dates count from 1904."""
    import openpyxl

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which hold no data
            uncalculated = _inspect(data)
            data = _without_strict_names(data)
            formulas, results = (
                openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=saved, keep_links=False)
                for saved in (False, True)
            )
            name = _choose(formulas, sheet)
            return _rows(formulas[name], results[name], uncalculated), formulas.epoch.year == 1904
    except InputError:
        raise
    except Exception:  # a damaged archive fails in zipfile, zlib, expat or openpyxl, each in its own ways
        raise InputError("is damaged or is not an xlsx workbook; save it again as xlsx or CSV") from None


def _inspect(data: bytes) -> bool:
    """Refuse an oversized or unsafe archive before parsing. Return whether its formulas await calculation."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        parts = archive.infolist()
        too_large = InputError(
            f"unpacks to more than the limit of {MAX_UNPACKED_BYTES // 10**6} MB or has too many parts; "
            "save only the sheet you need"
        )
        if len(parts) > _MAX_PARTS or sum(part.file_size for part in parts) > MAX_UNPACKED_BYTES:
            raise too_large
        if any(part.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for part in parts):
            raise zipfile.BadZipFile
        cells = tags = 0
        uncalculated = False
        for part in parts:
            with archive.open(part) as stream:
                content = stream.read(part.file_size + 1)  # bounded, should the stated size be false
            if b"<!DOCTYPE" in content[:100_000].replace(b"\0", b"") and b"<svg" not in content:
                raise zipfile.BadZipFile
            if b"<!ENTITY" in content:
                raise zipfile.BadZipFile
            count = content.count(b"<")
            tags += count
            cells += sum(map(content.count, (b"<c ", b"<c>", b"<c/")))
            check_size(cells=cells, most_cells=MAX_WORKBOOK_CELLS)
            if tags > _MAX_TAGS or (count > _MAX_STYLE_TAGS and part.filename.endswith("styles.xml")):
                raise too_large
            uncalculated |= bool(re.search(rb'fullCalcOnLoad="(?:1|true)"', content))
    return uncalculated


def _without_strict_names(data: bytes) -> bytes:
    """Rename the namespaces of Strict Open XML to the usual ones, which alone openpyxl knows."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if "_rels/.rels" not in archive.namelist() or not _STRICT.search(archive.read("_rels/.rels")):
            return data
        with zipfile.ZipFile(copy := io.BytesIO(), "w") as renamed:
            for name in archive.namelist():
                content = _STRICT.sub(rb"http://schemas.openxmlformats.org/\1/2006/", archive.read(name))
                renamed.writestr(name, content)
    return copy.getvalue()


def _cells(sheet: Any) -> Iterator[tuple[int, Any]]:
    sheet.reset_dimensions()  # the stated size is often wrong, and would cut rows off
    total = 0
    for number, cells in enumerate(sheet.iter_rows(), 1):
        total += len(cells)
        check_size(rows=number, cells=total // 4, most_cells=MAX_WORKBOOK_CELLS)
        if cells:
            yield number, cells


def _choose(book: Any, sheet: str | int | None) -> str:
    names: list[str] = [each.title for each in book.worksheets]
    if sheet is not None:
        wanted = str(sheet)
        alike = [wanted] if wanted in names else [name for name in names if folded(name) == folded(wanted)]
        by_position = {str(position): name for position, name in enumerate(names, 1)}
        if len(alike) != 1 and wanted not in by_position:
            raise InputError(unknown("sheet", wanted, names))
        return alike[0] if len(alike) == 1 else by_position[wanted]
    shown = [name for name in names if book[name].sheet_state == "visible"] or names
    with_data = [name for name in shown if len(shown) == 1 or _has_data(book[name])]
    if len(with_data) > 1:
        listed = ", ".join(with_data[:20])
        raise InputError(f"has data on several sheets ({listed}); choose one with the option `sheet`")
    return (with_data or shown)[0]


def _has_data(sheet: Any) -> bool:
    found = 0
    for _, cells in _cells(sheet):
        found += any(cell.data_type == "f" or is_value(_cell(cell)) for cell in cells)
        if found > 1:  # a sheet of notes may hold one date or number
            return True
    return False


def _rows(formulas: Any, results: Any, uncalculated: bool) -> list[Row]:
    rows = []
    saved = _cells(results)  # parsed only as far as the last formula
    for number, cells in _cells(formulas):
        values = [_cell(cell) for cell in cells]
        computed = [column for column, cell in enumerate(cells) if cell.data_type == "f"]
        if computed:
            outcomes = next(found for at, found in saved if at == number)
            for column in computed:
                values[column] = _result(cells[column], outcomes[column], uncalculated)
        while values and values[-1] == "":
            values.pop()
        if values:
            rows.append(Row(number, values, any(_sums_up(cells[column]) for column in computed)))
            check_size(rows=len(rows), columns=len(values))
    return rows


def _cell(cell: Any) -> Cell:
    value = cell.value
    if value is None:
        return ""
    if cell.data_type == "e" and value != "#N/A":
        return Opaque(str(value), "is a spreadsheet error; correct its formula or empty the cell")
    if isinstance(value, str):
        return trimmed(value)
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int | float):
        shown = cell.number_format
        return Percentage(value) if "%" in shown and "%" in _FORMAT_LITERAL.sub("", shown) else float(value)
    problem = "is a date or a time; if the spreadsheet turned a number into it, type the number again"
    return Opaque(str(value).removesuffix(" 00:00:00"), problem, has_text=True)


def _result(formula: Any, saved: Any, uncalculated: bool) -> Cell:
    # Libraries that write workbooks save no result, or 0, and ask for a calculation on opening.
    if (saved.value is None and saved.data_type != "str") or (uncalculated and saved.value == 0):
        return Opaque(formula.value if isinstance(formula.value, str) else "=...", _RECALCULATE)
    return _cell(saved)


def _sums_up(cell: Any) -> bool:
    """Tell whether a cell's formula is a statistic, such as SUM, of other cells in its own column."""
    match = _AGGREGATE.search(cell.value) if isinstance(cell.value, str) else None
    if match is None:
        return False
    if match[1] is None:
        return cell.value.startswith("=SUBTOTAL(") and match.end() == len(cell.value)
    whole = match.start() == 1 or cell.value.startswith(("=_xlfn.", "=ROUND("))
    first, last = int(match[2]), int(match[3])
    return whole and match[1] == cell.column_letter and first < last and not first <= cell.row <= last
