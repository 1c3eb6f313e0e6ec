"""Parsing one cell of a table: a number with either decimal mark, a missing value, an interval or a unit."""

import re
import unicodedata
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from calibrate.errors import InputError

MAX_BYTES = 100 * 10**6
MAX_ROWS = 2_000_000
MAX_COLUMNS = 2_000
MAX_CELLS = 12_000_000
MAX_WORKBOOK_CELLS = 2_000_000  # which take some ten times as long to read


@dataclass(frozen=True)
class Opaque:
    """A cell that must never be read as a number: a date, a spreadsheet error, or a formula with no saved result."""

    text: str
    problem: str
    has_text: bool = False


class Percentage(float):
    """A workbook's number that is shown as a percentage: 0.12 for 12 %."""


Cell = str | float | Opaque


class Row(NamedTuple):
    number: int
    cells: list[Cell]
    sums_up: bool = False  # holds a formula over the cells above it

    def at(self, column: int) -> Cell:
        return self.cells[column] if column < len(self.cells) else ""

    def filled(self) -> list[int]:
        return [column for column, cell in enumerate(self.cells) if cell != ""]

    def has_values(self) -> bool:
        """Tell whether any cell is a number or a date."""
        return any(map(is_value, self.cells))


def check_size(rows: int = 0, columns: int = 0, cells: int = 0, most_cells: int = MAX_CELLS) -> None:
    limits = (("rows", rows, MAX_ROWS), ("columns", columns, MAX_COLUMNS), ("cells", cells, most_cells))
    for what, count, limit in limits:
        if count > limit:
            raise InputError(f"has more than the limit of {limit:,} {what}; keep only the data you need")


_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060\ufeff\xad"))
_PLAIN_SIGNS = str.maketrans(
    "−–‑’\xa0\u202f\u2009０１２３４５６７８９．，－＋％＜＞", "---'   0123456789.,-+%<>"
)
_NUMBER = {
    mark: re.compile(
        rf"([-+]?) ?(\d*|[1-9]\d{{0,2}}([{other} '])\d{{3}}(?:\3\d{{3}})*)"
        rf"(?:[{mark}](\d*))?(?:[eE]([-+]?\d{{1,4}}))?( ?%)?",
        re.ASCII,
    )
    for mark, other in (".,", ",.")
}
# The form of most numbers, which is parsed quickly.
_PLAIN = re.compile(r"-?(?:[0-9]{1,15}|[0-9]{1,15}([.,])(?:[0-9]{1,2}|[0-9]{4,30}))")
NO_DATA_CODE = re.compile(r"(?:-99|-?9{3,6})(?:[.,](?:9+|0+))?")
_MISSING = re.compile(
    r"[-–—.…?/*]{0,4}|#?n[./]? ?[adv]\.?|nan|null|<na>|k\. ?a\.?|s[./]d\.?|missing|manquante?|fehlt|ausente",
    re.IGNORECASE,
)
_DATE = re.compile(r"\d{1,4}[-/.]\d{1,2}[-/.]\d{1,4}(?:[ T].*)?|\d{1,2}:\d\d(?::\d\d)?")
_SYMBOL = (
    r"(?:(?:k|M|G|da)?N\.?m?|[khMG]?Pa|[mcdkµ]?m|[kM]?g|kgf|kp|tf?|s|h|min|[kp]si|psf|pcf|kips?|lbf?|ft|in|mph"
    r"|km|kmh|kph|kts?|kn|[kM]?J|Hz|µ?[eε]|sec|yr|lbs|tsf|ksf|knots|m?bar|°[CF]?|deg ?[CF]?|inch(?:es)?"
    r"|%|‰)(?:\^?-?[123²³])?"
)
_UNIT = re.compile(rf"[(\[].*[)\]]|(?:(?:in|en|em) )?{_SYMBOL}(?: ?[/·*. ] ?{_SYMBOL}){{0,3}}", re.IGNORECASE)
_MALFORMED = re.compile(
    rf"(?:[<>~≈≤≥]=?|about|approx\.?|ca\.?|env\.?)? ?[-+]?\d[\d.,]* ?(?:{_SYMBOL}|[*?])?"
    r"|\d[\d.,]* ?(?:[-–…]|\.\.+|to|bis) ?\d[\d.,]*"
    r"|\d\w*[.,]\d\w*|[-+]?inf|#[\w/]+[!?]",
    re.IGNORECASE,
)
_END = r"[-+]?[\d.,]*\d"
_SPANS = [
    re.compile(pattern, re.IGNORECASE)
    for pattern in (
        rf"(?:>=?|≥|over|above|more than|at least|über|ab|plus de) ?(?P<low>{_END})",
        rf"(?P<low>{_END}) ?(?:\+|(?:and|or) (?:over|above|more)|und mehr|et plus)",
        rf"(?:<=?|≤|under|below|less than|up to|unter|bis|moins de) ?(?P<high>{_END})",
        rf"(?P<high>{_END}) (?:and|or) (?:under|below|less)",
        rf"(?:> ?)?(?P<low>{_END}) ?(?:[-—…]|\.\.+|to|bis|à|a) ?(?:<=? ?|≤ ?|under |unter )?(?P<high>{_END})",
        rf"[][(](?P<low>{_END})(?:; ?|, )(?P<high>{_END})[][)]",
        r"[][(](?P<low>[-+]?[\d.]+),(?P<high>[-+]?[\d.]+)[][)]",
    )
]


def trimmed(text: str) -> str:
    return (text if text.isascii() else text.translate(_INVISIBLE)).strip()


def folded(text: str) -> str:
    """Normalise a name for comparison: drop its letter case, accents, spaces and underscores."""
    letters = unicodedata.normalize("NFKD", text.casefold())
    return "".join(c for c in letters if not (unicodedata.combining(c) or c.isspace() or c == "_"))


def readings(cell: Cell) -> dict[str, float]:
    """Parse a cell as a number with each decimal mark that fits: "1,234" gives {".": 1234.0, ",": 1.234}."""
    if isinstance(cell, float):
        return {".": cell, ",": cell}
    if isinstance(cell, Opaque) or len(cell) > 100:
        return {}
    if match := _PLAIN.fullmatch(cell):
        value = float(cell.replace(",", "."))
        return {match[1]: value} if match[1] else {".": value, ",": value}
    text = cell if cell.isascii() else cell.translate(_PLAIN_SIGNS)
    values = {}
    for mark, pattern in _NUMBER.items():
        if (match := pattern.fullmatch(text)) and (match[2] or match[4]):
            sign, whole, separator, fraction, exponent, percent = match.groups("")
            power = int(exponent or 0) - (2 if percent else 0)
            if not (separator and exponent):
                values[mark] = float(f"{sign}{whole.replace(separator, '')}.{fraction}e{power}")
    return values


def plain_numbers(cells: list[Any], decimal: str | None) -> NDArray[np.float64] | None:
    """Parse a column quickly if it has only plain decimals and no missing-value code (-999); else return None."""
    if not all(isinstance(cell, str) for cell in cells):
        return None
    text = "\n".join(["", *cells, ""])
    mark = decimal or ("," if "," in text else ".")
    is_plain = re.fullmatch(rf"(?:\n(?:-?[0-9]{{1,15}}+(?:[{mark}][0-9]{{1,30}}+)?)?)*+", text)
    is_evident = re.search(rf"[{mark}](?:[0-9]{{1,2}}|[0-9]{{4,}})\n", text)
    if not is_plain or not is_evident or text.count("\n") > len(cells) + 1:
        return None
    if re.search(rf"\n{NO_DATA_CODE.pattern}\n", text):
        return None
    return np.array([float(cell or "nan") for cell in text[1:-1].replace(",", ".").split("\n")])


def is_missing(cell: Cell) -> bool:
    return isinstance(cell, str) and bool(_MISSING.fullmatch(cell))


def is_date(cell: Cell) -> bool:
    return isinstance(cell, str) and bool(_DATE.fullmatch(cell))


def is_value(cell: Cell) -> bool:
    """Tell whether a cell is a number or a date, and so cannot be a column's name."""
    return not isinstance(cell, str) or bool(readings(cell)) or is_date(cell)


def is_malformed_number(cell: Cell) -> bool:
    """Tell whether a cell was meant as a number but is not one, such as ">50", "12 kN" or "#DIV/0!"."""
    return isinstance(cell, str) and len(cell) < 40 and bool(_MALFORMED.fullmatch(cell))


def span_of(cell: Cell) -> tuple[str, str] | None:
    """Parse an interval such as "20-25" or ">50" into the texts of its ends ("" if open); None for any other cell."""
    if not isinstance(cell, str) or len(cell) > 100:
        return None
    for pattern in _SPANS:
        if match := pattern.fullmatch(cell.translate(_PLAIN_SIGNS)):
            ends = match.groupdict().get("low", ""), match.groupdict().get("high", "")
            if all(readings(end) for end in ends if end):
                return ends
    return None


def is_unit(cell: Cell) -> bool:
    return isinstance(cell, str) and len(cell) < 40 and bool(_UNIT.fullmatch(cell))


def text_of(cell: Cell) -> str:
    if isinstance(cell, float):
        return f"{100 * cell:.14g}%" if isinstance(cell, Percentage) else f"{cell:.15g}"
    return cell.text if isinstance(cell, Opaque) else cell


def quoted(cell: Cell) -> str:
    """Quote a cell for an error message: shortened, on one line, and without control characters."""
    text = "".join(c if c.isprintable() else " " for c in text_of(cell)[:61])
    return f"'{text[:57]}...'" if len(text) > 60 else f"'{text}'"
