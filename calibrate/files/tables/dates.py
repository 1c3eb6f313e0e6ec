"""Reading the date of each row of a table, in the formats of agencies, loggers and spreadsheets.

All dates in a column must share one format. If two formats fit, the user must choose one with `date_format`.
"""

from __future__ import annotations

import datetime
import re
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from calibrate.errors import InputError
from calibrate.files.tables.cells import folded, is_missing, quoted

if TYPE_CHECKING:
    from calibrate.files.tables.table import DataTable

_MONTHS = (
    "jan ene|feb fev|mar mrz mae|apr avr abr|may mai maj mei|jun juin|jul juil|aug aou ago|sep set|oct okt out|"
    "nov|dec dez dic"
)
_MONTH_OF = {name: month for month, names in enumerate(_MONTHS.split("|"), 1) for name in names.split()}
_TIME = re.compile(r"(?:(?<=\d)T|[ ,_]+|:(?=\d\d:))\d{1,2}(?::\d\d.*|\d\d(?:\d\d)?Z|h\d*)$|(?<=\d)T\d+Z?$")
_ISO = re.compile(r"\d{4}-\d\d-\d\d[T ]")
_WEEKDAY = re.compile(r"^[^\W\d]+\.?, (?=\w+\W)")
_COMPACT = re.compile(r"(\d{4})(?:(\d\d)(?:(\d\d)(?:\d\d){0,3}(?::\d\d)?)?)?(?:\.0+)?")
_WINTER = re.compile(r"([0-9]{2,4}) ?\D ?([0-9]{2,4})")
_BARE = re.compile(r"\d{1,7}(?:[.,]\d+)?|\d\d?[-:]\d\d?")  # as often a measure, a class or a time
_FIELD = re.compile(r"[0-9]+|[^\W\d_]{3,}")
_ORDERS = {2: ("ym", "my", "dm", "md"), 3: ("ymd", "dmy", "mdy")}  # by the number of fields
_NO_YEAR = {"dm", "md"}
_SERIAL = re.compile(r"([0-9]{1,5})(?:[.,]\d+)?")
_SERIAL_EPOCHS = {"serial": datetime.date(1899, 12, 30), "serial-1904": datetime.date(1904, 1, 1)}
_YEARS = range(1600, 2300)  # a bare number among these is a year, and not a serial date
_DATE_NAME = re.compile(r"date|datum|^data|fecha|^day$|^tag$|^jour$|^dia$|y{4}|^month$|^valid$")
_TIME_NAME = re.compile(r"time|zeit|^tid|heure|^hora|hour|stunde|^(?:hh?|hr|hhmm|hrmn|utc|min|minute)$")
_PART_NAMES = {
    "year": re.compile(r"year|yr|yy|yyyy|jahr|annee|an|ano|anno|ar|jaar"),
    "winter": re.compile(r"winter|hiver|season|saison"),
    "month": re.compile(r"month|mon|mo|mm|monat|mois|mes|mese|manad|maand"),
    "day": re.compile(r"day|dy|dd|tag|jour|dia|giorno|dag"),
    "day of year": re.compile(r"doy|dayofyear|yday|jday|julianday"),
}
_EPOCH = datetime.date(1970, 1, 1).toordinal()
_LOOKED_AT = 50  # cells, to tell whether a column holds dates
_MOST = 0.9  # of the cells; a reading that fails on the others may only have met typing errors


class Dates(NamedTuple):
    days: NDArray[np.datetime64]
    source: str  # for a note: the columns that the days come from, and any choice made in reading them
    columns: tuple[str, ...]  # all columns that give a part of the date or the time


def find_dates(
    table: DataTable, name: str | None = None, but: Sequence[str] = (), date_format: str | None = None
) -> Dates | None:
    """Read each row's date from the column `name`, or else from a column that holds dates; None if none does.

    Year, month and day may be separate columns. The columns in `but` are ignored, and times of day are dropped.
    """
    names = {column: plain for column, plain in table.plain_names.items() if column not in but}
    parts = {
        part: column
        for column in reversed(names)
        for part, pattern in _PART_NAMES.items()
        if pattern.fullmatch(names[column])
    }
    if "year" not in parts and {"y", "m", "d"} <= set(names.values()):
        parts |= {part: table.find(part[0]) for part in ("year", "month", "day")}
    year = parts.get("year", parts.get("winter"))
    times = [column for column, plain in names.items() if _TIME_NAME.search(plain)]
    named = [column for column, plain in names.items() if _DATE_NAME.search(plain)]
    named += [] if year else times  # else 1200 is noon
    ranked = (column for column in dict.fromkeys([*named, *names]) if column != year)
    dated = (column for column in ranked if _holds_dates(table, column, date_format, column in named))
    if (column := next(dated, year) if name is None else table.find(name)) is None:
        return None
    texts, used = table.texts(column), [column]
    if name is None and any(names[each] == names[column] and table.texts(each) != texts for each in named):
        raise InputError(f"has several columns of dates like {quoted(column)}; name one with --date")
    years = None
    if date_format and table.holds_typed_dates(column):
        date_format = "%Y-%m-%d"
    # The column of years may hold whole dates, or winters such as 1995/96.
    is_whole = year is not None and _holds_dates(table, year, None, False)
    if year and column != year and _lacks_year(texts, date_format):
        if is_whole and name is None:
            return find_dates(table, year, but)
        years, used = table.texts(year), [year, column]
    elif column == year and not is_whole:
        if "month" in parts:
            years, used = texts, [column, *(parts[part] for part in ("month", "day") if part in parts)]
            days = table.texts(parts["day"]) if "day" in parts else ("1",) * len(texts)
            months = table.texts(parts["month"])
            texts = tuple(f"{month}-{day}" for month, day in zip(months, days, strict=True))
        elif "day of year" in parts:
            years, texts, used = texts, table.texts(parts["day of year"]), [column, parts["day of year"]]
    source = ", ".join(map(quoted, used))
    written = date_format if column != year or not years else "%m-%d" if "month" in parts else "%j"
    try:
        found, note = read_days(texts, table.rows, written, years, table.counts_from_1904)
        if years and _may_label_winters(found, year == parts.get("winter")):
            if name is None or column != year:
                raise InputError(
                    f"{quoted(used[0])} may be the calendar year, or label winters that span the new year. To take "
                    f"the rows of each label together, give --date {quoted(used[0])}; if it is the calendar "
                    "year, head it 'year' and sort the rows by date"
                )
            source, (found, note) = quoted(column), read_days(years, table.rows, date_format)
        if not date_format:
            _refuse_future(found, table.rows)
    except InputError as error:
        place = ", ".join(filter(None, [f"column {source}", error.key]))
        raise InputError(error.problem, file=table.file, key=place) from None
    return Dates(found, source + note, tuple(dict.fromkeys([*used, *parts.values(), *times])))


def read_days(
    texts: Sequence[str],
    rows: Sequence[int],
    date_format: str | None = None,
    years: Sequence[str] | None = None,
    counts_from_1904: bool = False,
) -> tuple[NDArray[np.datetime64], str]:
    """Parse a column of dates in one consistent format, and return the days and a note on the format chosen.

    `years` supplies the year for dates that are written without one.
    """
    bare = texts if re.search("%[HIXaAc]", date_format or "") else list(map(_without_time, texts))
    places: dict[tuple[str, str], int] = {}  # each distinct date is parsed once
    cells = zip(bare, years or [""] * len(bare), strict=True)
    firsts = [places.setdefault(cell, at) for at, cell in enumerate(cells)]
    given = [cell for cell in places if not any(map(is_missing, cell if years else cell[:1]))]
    if not date_format and _are_serials([text for text, _ in given]):
        date_format = "serial"
    if date_format == "serial" and counts_from_1904:
        date_format = "serial-1904"
    found = {cell: _readings(*cell, date_format) for cell in given}
    fits = Counter(order for readings in found.values() for order in readings)
    order = max(fits, key=fits.__getitem__, default="")

    def fault(cell: tuple[str, str], problem: str) -> InputError:
        at = places[cell]
        return InputError(f"{quoted(f'{texts[at]} {cell[1]}'.strip())} {problem}", key=f"row {rows[at]}")

    for cell in (cell for cell, readings in found.items() if order not in readings):
        like = f"of the form {date_format}" if date_format else "like the others"
        raise fault(cell, f"is not a date {like}; correct it, or give the column's form with --date-format")
    note = ", read as a spreadsheet's serial dates" if date_format in _SERIAL_EPOCHS else ""
    rivals = [other for other in fits if fits[other] >= _MOST * len(found)] if order != "winter" else []
    if set(rivals) == {"dmy", "mdy"} and (monthly := _order_if_monthly([text for text, _ in given])):
        order, rivals, note = monthly, [], f", read with the {'day' if monthly == 'dmy' else 'month'} first"
    for cell, readings in found.items():
        if len({readings.get(other) for other in rivals} - {None}) > 1:
            ways = (_described(cell[0], other, readings[other]) for other in rivals if other in readings)
            raise fault(cell, f"may be {' or '.join(ways)}; say which with --date-format")
    if given and not years and _lacks_year([text for text, _ in given], date_format):
        raise fault(given[0], "has no year; add a column 'year', or give its form with --date-format")
    days = np.full(len(texts), np.datetime64("NaT", "D"))
    days[[places[cell] for cell in found]] = [readings[order] for readings in found.values()]
    return days[firsts], note


def _refuse_future(days: NDArray[np.datetime64], rows: Sequence[int]) -> None:
    """Raise InputError for a date after this year, which is most likely mistyped or misread."""
    for at in np.flatnonzero(days.astype("datetime64[Y]") > np.datetime64("today", "Y"))[:1]:
        problem = f"reads as {days[at]}, in the future; correct it, or confirm the form with --date-format"
        raise InputError(problem, key=f"row {rows[at]}")


def _without_time(text: str) -> str:
    return text[:10] if _ISO.match(text) else _TIME.sub("", _WEEKDAY.sub("", text))


def _holds_dates(table: DataTable, column: str, date_format: str | None, is_named: bool) -> bool:
    """Tell whether a column holds dates. Plain numbers need a date heading (`is_named`) or a full `date_format`."""
    cells = [text for text in table.first_texts(column, _LOOKED_AT) if not is_missing(text)]
    texts = list(map(_without_time, cells))
    is_bare = len(set(texts)) < 2 or any(map(_BARE.fullmatch, texts))
    if is_bare and not is_named and (date_format or "").count("%") < 3:
        return False
    dates = sum(
        bool(_readings(text, "", None) or (date_format and _readings(cell, "", date_format)))
        for cell, text in zip(cells, texts, strict=True)
    )
    return dates > _MOST * len(texts) or _are_serials(texts)


def _are_serials(texts: Sequence[str]) -> bool:
    """Tell whether the texts are spreadsheet serial dates (such as 45292), rather than years or row numbers."""
    serials = sorted(int(match[1]) for match in map(_SERIAL.fullmatch, texts) if match)
    is_numeric = len(serials) > _MOST * len(texts)
    return is_numeric and serials[0] >= 1000 and serials[len(serials) // 2] not in _YEARS


def _lacks_year(texts: Sequence[str], date_format: str | None) -> bool:
    if date_format:
        return not re.search("%[YyGcx]|^serial", date_format)
    readings = (_readings(_without_time(text), "", None) for text in set(texts) if not is_missing(text))
    return all(_NO_YEAR & each.keys() for each in readings)


def _order_if_monthly(texts: Sequence[str]) -> str | None:
    """Return "dmy" or "mdy" if that order makes the dates a monthly series, each on day 1; otherwise None."""
    firsts, seconds = ({int(_FIELD.findall(text)[at]) for text in texts} for at in (0, 1))
    months = set(range(1, 13))
    if len(texts) > 12 and (firsts, seconds) in (({1}, months), (months, {1})):
        return "dmy" if seconds == months else "mdy"
    return None


def _may_label_winters(days: NDArray[np.datetime64], is_named_so: bool) -> bool:
    """Tell whether the dates' years may denote winter seasons, as when January follows December in the same year."""
    year, month = np.divmod(days[~np.isnat(days)].astype("datetime64[M]").astype(int), 12)
    within_one = np.diff(year)[np.abs(np.diff(month)) == 11] == 0
    return bool(2 * within_one.sum() > len(within_one) or (is_named_so and len(np.unique(month // 6)) > 1))


def _described(text: str, order: str, day: int) -> str:
    """Describe one interpretation of an ambiguous date for a message: the date, and the `date_format` that gives it."""
    letters = iter(order)

    def directive(field: re.Match[str]) -> str:
        letter = next(letters)
        return "%b" if field[0].isalpha() else "%Y" if len(field[0]) == 4 else f"%{letter}"

    date = str(np.datetime64(day, "D"))
    return f'{date[5:] + " of no year" if order in _NO_YEAR else date} ("{_FIELD.sub(directive, text)}")'


def _readings(text: str, year: str, date_format: str | None) -> dict[str, int]:
    """Parse a date in each order of its fields that is valid, as {"dmy": days since 1970, "mdy": ...}."""
    if len(text) > 60:
        return {}
    if date_format:
        return {} if (day := _by_format(text, year, date_format)) is None else {date_format: day}
    if re.fullmatch(r"\d{4}[.,][1-9]", text):  # a decimal year, or a year and a month
        return {}
    if compact := _COMPACT.fullmatch(text):
        day = _day(*compact.groups("1"))
        return {} if day is None else {"ymd"[: compact.lastindex]: day}
    fields = _FIELD.findall(f"{text} {year}")
    days = {}
    if not year and (ends := _WINTER.fullmatch(text)) and str(int(ends[1]) + 1).zfill(2).endswith(ends[2]):
        days["winter"] = _day(ends[1], "12", "31")
    for order in ("dmy", "mdy") if year and len(fields) == 3 else _ORDERS.get(len(fields), ()):
        field = dict(zip(order, fields, strict=True))
        days[order] = _day(field.get("y", "2000"), field.get("m", "1"), field.get("d", "1"))
    return {order: day for order, day in days.items() if day is not None}


def _by_format(text: str, year: str, date_format: str) -> int | None:
    """Parse a date by `date_format` into days since 1970, or None. Month names may be in any supported language."""
    if date_format in _SERIAL_EPOCHS:
        serial = _SERIAL.fullmatch(text)
        return int(serial[1]) + _SERIAL_EPOCHS[date_format].toordinal() - _EPOCH if serial else None
    if _lacks_year((), date_format):
        text, date_format = f"{text} {year or 2000}", f"{date_format} {'%y' if len(year) == 2 else '%Y'}"
    numeric = _FIELD.sub(lambda field: _month(field[0]), text), re.sub("%[bB]", "%m", date_format)
    for attempt in ((text, date_format), numeric):
        with suppress(ValueError, re.error):
            date = datetime.datetime.strptime(*attempt)
            full_year = _full_year(date.year % 100) if "%y" in date_format else date.year
            return date.replace(year=full_year).toordinal() - _EPOCH
    return None


def _month(field: str) -> str:
    """Turn a month's name into its number ("Okt" gives "10"). Any other part of a date is returned unchanged."""
    name = field if field.isdigit() else folded(field)
    return str(_MONTH_OF.get(name[:4]) or _MONTH_OF.get(name[:3]) or field)


def _full_year(year: int) -> int:
    """Expand a two-digit year to the latest such year that is not in the future."""
    now = datetime.date.today().year
    return year if year > 99 else now - (now - year) % 100


def _day(year: str, month: str, day: str) -> int | None:
    with suppress(ValueError, OverflowError):
        if len(year) == 2 or (len(year) == 4 and int(year) >= _YEARS.start):
            return datetime.date(_full_year(int(year)), int(_month(month)), int(day)).toordinal() - _EPOCH
    return None
