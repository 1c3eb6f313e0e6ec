"""Locating a table's header row and its row of units, below any title lines."""

import re
from collections import Counter
from dataclasses import dataclass
from itertools import dropwhile, pairwise

from calibrate.errors import InputError
from calibrate.files.tables.cells import (
    Row,
    folded,
    is_date,
    is_malformed_number,
    is_missing,
    is_unit,
    is_value,
    quoted,
    text_of,
)
from calibrate.files.tables.headings import spelling
from calibrate.files.tables.summaries import summary_kind

_SEARCHED = 200  # rows in which the header is looked for
_UNIT_WORD = re.compile(
    r"years?|yr|a|ans?|annees?|jahre?|anos?|mo|dy|hr|mn|days?|jours?|tage|dias|date|y{4}|a{4}|j{4}|"
    r"units?|unites?|einheit(?:en)?|unidades?|no\.?|nr\.?|#|text"
)


@dataclass(frozen=True)
class Layout:
    titles: list[Row]
    header: Row
    units: Row | None
    body: list[Row]
    repeated: list[int]  # the numbers of the rows that repeat the header, where files were joined


def find_layout(rows: list[Row]) -> Layout:
    """Divide a file's rows into titles, the header, any row of units, and the body below them."""
    if not rows:
        raise InputError("is empty; give a table with a row of column names and the data below it")
    at = _header_position(rows[: 5 * _SEARCHED])
    body = list(dropwhile(_is_underline, rows[at + 1 :]))
    units = body.pop(0) if body and _is_units(body[0]) else None
    body = list(dropwhile(_is_underline, body))
    repeated = _repeated_headers(rows[: len(rows) - len(body)], at, body)
    body = [row for row in body if row.number not in repeated] if repeated else body
    return Layout(rows[:at], rows[at], units, body, sorted(repeated))


def _repeated_headers(top: list[Row], header: int, body: list[Row]) -> set[int]:
    """Return the row numbers in `body` that repeat the header row `top[header]`, or its title and unit rows."""

    def words(row: Row, is_title: bool = False) -> list[str]:
        texts = [spelling(text_of(row.cells[column])) for column in row.filled()]
        is_worded = is_title and not is_value(row.at(0))  # a title may name another year
        return [re.sub(r"\d+", "0", text) for text in texts] if is_worded else texts

    last = top[header].filled()[-1]
    spellings = {text(text_of(top[header].cells[last])) for text in (str, str.lower, str.upper, str.title)}
    repeated = set()
    for at in (at for at, row in enumerate(body) if row.at(last) in spellings):
        firsts = [row.at(0) for row in body[at + 1 : at + 3]]
        starts_anew = body[at].number > body[at - 1].number + 1 and firsts.count(body[0].at(0)) == 1
        if words(body[at]) == words(top[header]) and not starts_anew:  # which a second table would
            for place, row in enumerate(top, at - header):
                if 0 <= place < len(body) and words(body[place], place < at) == words(row, place < at):
                    repeated.add(body[place].number)
    return repeated


def _is_underline(row: Row) -> bool:
    return all(re.fullmatch(r"[-=_]{5,}", text_of(row.cells[column])) for column in row.filled())


def _is_units(row: Row) -> bool:
    if any(is_value(cell) and cell not in ("1", 1.0) for cell in row.cells):
        return False
    if len(row.cells) > 1 and all(cell in ("", "-", "–") for cell in row.cells):
        return True
    cells = [text_of(cell).lstrip("#") or "#" for cell in row.cells if not is_missing(cell)]
    units = sum(map(is_unit, cells))
    others = sum(not (is_unit(cell) or _UNIT_WORD.fullmatch(folded(cell))) for cell in cells)
    # Beside a name or a number, a lone "m" or "h" is more likely a column's name or a datum.
    plain = sum(is_unit(cell) and len(cell) > 1 for cell in cells)
    if units and row.cells[0] in ("-", "–", "—", "[-]", "(-)") and max(map(len, cells)) < 15:
        return True  # the dash says that the first column has no unit, so the other cells are units
    return units > 0 and (others == 0 or (plain >= others and not row.has_values()))


def _header_position(rows: list[Row]) -> int:
    """Return the index of the header: the row of text that names most of the columns filled below it."""
    has_values = [row.has_values() for row in rows]
    chosen = None
    run: list[int] = []
    for at in range(min(len(rows), _SEARCHED)):
        if not has_values[at]:
            run.append(at)
        elif run:
            found = _header_among(rows, run, _used_columns(rows[at:]))
            if found is not None and (chosen is None or _is_preamble(rows, chosen, found)):
                chosen = found
            run = []
    # Names may be numbers (station, 2019, 2020), and data may be text alone.
    used = _used_columns(rows)
    widest = _header_among(rows, list(range(min(len(rows), _SEARCHED))), used, first=True) or 0
    if chosen is not None and (chosen <= widest or _is_preamble(rows, widest, chosen)):
        return chosen
    if chosen is not None and not any(has_values[widest + 1 : chosen]):
        return chosen
    if all(is_value(cell) or is_missing(cell) for cell in rows[widest].cells):
        raise InputError(
            f"has no header: row {rows[widest].number} begins with {quoted(rows[widest].cells[0])}; "
            "add a row of column names above the data"
        )
    return widest


def _used_columns(rows: list[Row]) -> set[int]:
    counts = Counter(column for row in rows[:_SEARCHED] for column in row.filled()[:50])
    most = max(counts.values())
    return {column for column, count in counts.items() if 2 * count > most}


def _header_among(rows: list[Row], run: list[int], used: set[int], first: bool = False) -> int | None:
    """Pick the header among the row indices `run`: the one that names most of the `used` columns; None if too few."""
    named = {
        at: len(used & {column for column in rows[at].filled() if not is_missing(rows[at].cells[column])})
        for at in run
    }
    for at in run[1:]:
        is_data = any(map(is_malformed_number, rows[at].cells))
        names_no_more = max(named[each] for each in run if each < at) >= named[at]
        if _is_underline(rows[at]) or (names_no_more and (_is_units(rows[at]) or is_data)):
            named[at] = 0
    best = max(run if first else reversed(run), key=named.__getitem__)
    unnamed_index = rows[best].at(min(used)) == "" and named[best] == len(used) - 1 > 0
    return best if 2 * named[best] > len(used) or unnamed_index else None


def _is_preamble(rows: list[Row], early: int, late: int) -> bool:
    """Tell whether rows[early:late] are metadata, such as "Height; 10", so that rows[late] is the true header."""
    names = [{folded(text_of(cell)) for cell in rows[at].cells} - {""} for at in (early, late)]
    above, below = rows[early:late], rows[late + 1 :]
    apart = rows[late].number > rows[late - 1].number + 1
    is_new = _is_another_table(above, rows[late], below)
    if is_new and all(text_of(row.at(0)).startswith("#") for row in above):
        return True
    if is_new and apart and len(names[1]) > 1 and 2 * len(names[0] & names[1]) < len(names[1]):
        # Agencies put small tables on the station and the instrument above the record, parted by blank rows.
        starts = [at for at in range(early + 1, late + 1) if rows[at].number > rows[at - 1].number + 1]
        longest = max(end - start for start, end in pairwise([early, *starts]))
        if len(below) > longest:
            return True
    if names[0] & names[1] or (late - early > 30 and late - early > len(rows) - late):
        return False
    if len(names[1]) > max(len(row.filled()) for row in above):
        return True
    labelled = not any(is_value(row.at(0)) for row in above) and len(names[1]) > 1
    is_longer = apart and len(below) > len(above)
    return labelled and (all(map(summary_kind, above)) or is_value(below[0].at(0)) or is_longer)


def _is_another_table(above: list[Row], header: Row, below: list[Row]) -> bool:
    if any(map(is_malformed_number, header.cells)):
        return False
    if len(above[0].cells) != len(header.cells):
        return True
    pairs = zip(above[-1].cells, below[0].cells, strict=False)
    filled = [pair for pair in pairs if not any(map(is_missing, pair))]
    return any(is_value(a) != is_value(b) or is_date(a) != is_date(b) for a, b in filled)
