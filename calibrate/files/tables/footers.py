"""Detecting totals, statistics, limits and notes among a table's rows, so that none is read as a measurement."""

import math
import re
from collections import Counter
from itertools import pairwise

from calibrate.errors import InputError
from calibrate.files.tables.cells import Cell, Row, is_missing, is_value, quoted, readings, span_of, text_of
from calibrate.files.tables.summaries import (
    SUMMARY_WORD,
    chance_of_match,
    label_of,
    matches_statistic,
    plain,
    summary_kind,
    summary_of,
)

_NOTE = re.compile(
    r"#(?![\dn]|div|ref|val)|//|\*+ ?[a-z]|\(c\)|©|"
    r"(?:sources?|notes?|notas?|quellen?|fontes?|remarks?|remarques?|anmerkung|hinweis|obs)\.? ?:"
)
_NUMBER_WITH_EXTRAS = re.compile(r"\W*(?:ca\.? ?|approx\.? ?|env\.? ?)?\d|[-+]?inf(?:inity)?$", re.IGNORECASE)
_CODE = re.compile(r"\d|\w[\w-]*\d$")
_MOST_SUMMARIES = 20  # rows of summaries and limits at either end
_FEWEST_DATA = 5  # to tell such rows from the data by their labels
_SEARCHED = 2000  # rows at either end of a long table, for summaries under longer labels
_COINCIDENCE = 0.01  # the chance that a table of measurements is refused for seeming to hold a subtotal
_FREE_NAMES = ("name", "case", "member")  # a study's own labels, which may well be "max" or "nominal"


def without_footers(header: Row, body: list[Row]) -> tuple[list[Row], list[tuple[int, str]]]:
    """Separate data rows from summaries and notes. Return the data, and (row number, description) for the others."""
    numbered = _is_numbered(body)
    skipped = {row.number: "a summary formula" for row in body if row.sums_up}
    skipped |= {row.number: "a note" for row in _rows_with_text_labels(body) if _is_comment(row, numbered)}
    rows = [row for row in body if row.number not in skipped] if skipped else body
    heading, labelled = _labels_first(header, rows)
    first, last = _data_bounds(heading, labelled)
    for row in labelled[:first] + labelled[last:]:
        skipped[row.number] = f"{summary_kind(row) or 'a note'}, {quoted(label_of(row))}"
    rows = rows[first:last]
    numbered = _is_numbered(rows)
    end = len(rows)
    while end > 1 and (summary_of(rows[end - 1]) or _is_note(rows, end - 1, numbered)):
        end -= 1
    data = rows[:end]
    summaries = [row for row in rows[end:] if summary_of(row) and row.has_values()]
    if summaries and not numbered and not matches_statistic(summaries, data):
        _refuse(summaries[0], label_of(summaries[0]))
    for row in rows[end:]:
        skipped[row.number] = f"a {'summary' if summary_of(row) else 'note'}, {quoted(label_of(row))}"
    _refuse_labelled(data, numbered)
    _refuse_unlike_the_rest(data)
    if plain(header.at(0)) not in _FREE_NAMES:
        _refuse_subtotals(data[:_SEARCHED])
    return data, sorted(skipped.items())


def _is_numbered(rows: list[Row]) -> bool:
    """Tell whether most rows begin with a number or a date, so that one which begins with a word stands out."""
    return 2 * sum(is_value(row.at(0)) for row in rows[:100]) >= len(rows[:100])


def _rows_with_text_labels(rows: list[Row]) -> list[Row]:
    return [row for row in rows if not (isinstance(cell := row.cells[0], str) and _CODE.match(cell))]


def _labels_first(header: Row, rows: list[Row]) -> tuple[Row, list[Row]]:
    """Return the header and rows with any later column of specimen ids and labels ("mean") copied to the front."""
    if len(rows) <= _FEWEST_DATA or not all(is_value(label_of(row)) for row in (rows[0], rows[-1])):
        return header, rows
    for column in header.filled()[1:]:
        if not any(summary_kind(Row(0, [row.at(column) or "-"])) for row in (rows[0], rows[-1])):
            continue
        cells = [row.at(column) for row in rows[:_SEARCHED]]
        codes = {cell for cell in cells if isinstance(cell, str) and _CODE.match(cell) and not is_value(cell)}
        others = [cell for cell in cells if cell not in codes]
        if len(codes) >= _FEWEST_DATA and len(codes) + len(others) == len(cells) and "" not in others:
            heading, *moved = (Row(row.number, [row.at(column), *row.cells]) for row in (header, *rows))
            return heading, moved
    return header, rows


def _data_bounds(header: Row, rows: list[Row]) -> tuple[int, int]:
    """Return the start and stop index of the data, between leading and trailing rows of summaries or limits."""
    first, last = 0, len(rows)
    while first < min(last, _MOST_SUMMARIES) and summary_kind(rows[first]):
        first += 1
    for at in range(len(rows) - 1, max(first, len(rows) - _MOST_SUMMARIES), -1):
        if summary_kind(rows[at]) and any(map(_has_digit, rows[at].cells[1:])):
            last = at
        elif rows[at].has_values():
            break
    data = rows[first:last]
    if len(data) < 3 or any(map(summary_kind, data[:_SEARCHED])):
        return 0, len(rows)
    labels = [label_of(row) for row in data[:100]]
    numbered = all(map(is_value, labels))
    coded = 5 * sum(_has_digit(label) or len(text_of(label)) < 3 for label in labels) >= 4 * len(labels)
    is_free = plain(header.at(data[0].filled()[0])) in _FREE_NAMES

    def stand_apart(summaries: list[Row]) -> bool:
        if not summaries or (len(header.cells) == 1 and any(is_value(label_of(row)) for row in summaries)):
            return False
        if numbered:
            return True
        if is_free:
            return len(data) >= _FEWEST_DATA and matches_statistic(summaries, data)
        # "MW 3" is a specimen if the others are "MX 1" and "MY 2".
        unlike = not any(re.search(r"(?<!\d)\d{1,2}$", text_of(label_of(row))) for row in summaries)
        is_limit = any(summary_kind(row) == "a limit" for row in summaries)
        are_many = sum(map(bool, map(summary_of, summaries))) > 2
        return unlike and (coded or is_limit or are_many or matches_statistic(summaries, data))

    # Below a short table an ambiguous row is refused, which is safer than leaving it out.
    if len(data) < _FEWEST_DATA and not any(summary_kind(row) == "a limit" for row in rows[last:]):
        last = len(rows)
    return first if stand_apart(rows[:first]) else 0, last if stand_apart(rows[last:]) else len(rows)


def _has_digit(cell: Cell) -> bool:
    return bool(re.search(r"\d", text_of(cell)))


def _is_comment(row: Row, numbered: bool) -> bool:
    label = label_of(row)
    if not isinstance(label, str) or not _NOTE.match(plain(label)):
        return False
    return numbered or label[0].isalpha() or not row.has_values()


def _is_note(rows: list[Row], at: int, numbered: bool) -> bool:
    row = rows[at]
    label = text_of(label_of(row))
    is_data = is_missing(label) or _NUMBER_WITH_EXTRAS.match(label) or span_of(label)
    if is_data or row.has_values():
        return False
    apart = row.number > rows[at - 1].number + 1 and rows[1].number == rows[0].number + 1
    sentence = len(label.split()) > 2
    if len(rows[0].cells) == 1:  # a lone word here may be a mistyped value
        return numbered and (apart or sentence)
    signs = (numbered and row.at(0) != "", len(row.filled()) == 1, apart or sentence)
    return sum(signs) > 1


def _refuse_labelled(data: list[Row], numbered: bool) -> None:
    """Raise InputError for a summary row, such as "total", amid the data. A label like "max" may be ordinary data."""
    for row in _rows_with_text_labels(data):
        summary = summary_of(row)
        if summary and (numbered or summary[1]) and row.has_values():
            _refuse(row, label_of(row))
    ambiguous = []
    searched = [at for at in range(len(data)) if at < _SEARCHED or at >= len(data) - _SEARCHED]
    for at in searched:
        row = data[at]
        words = (cell for cell in row.cells[:20] if isinstance(cell, str) and not cell[-1:].isdigit())
        ambiguous += [(at, cell) for cell in words if cell and SUMMARY_WORD.search(plain(cell))][:1]
    if 2 * len(ambiguous) <= len(searched):
        for at, label in ambiguous[:2]:
            if matches_statistic([data[at]], data[:at]):
                _refuse(data[at], label)


def _form_of_label(label: Cell) -> tuple[bool, ...]:
    text = text_of(label)
    return text == "", is_value(label), _has_digit(label), " " in text and not is_value(label)


def _refuse_unlike_the_rest(data: list[Row]) -> None:
    """Raise InputError if one of the last three rows stands out and equals the sum, mean or sd of the rows above."""
    for at in range(max(3, len(data) - 3), len(data)):
        row, above = data[at], data[:at]
        label, last = row.at(0), at == len(data) - 1
        if not row.has_values() or span_of(label):
            continue
        kinds = {_form_of_label(each.at(0)) for each in above[-1000:]}
        odd = len(row.cells) > 1 and len(kinds) == 1 and _form_of_label(label) not in kinds
        apart = row.number > above[-1].number + 1 and above[-1].number - above[0].number == at - 1
        is_word = not is_missing(label) and re.match(r"[^\W\d]{2}\D*$", text_of(label))
        if odd and last and is_word and (apart or is_value(above[0].at(0))):
            _refuse(row, label)
        is_summary = (apart or odd) and matches_statistic([row], above)
        if is_summary or (last and _is_unlabelled_total(row, above)):
            raise InputError(
                f"row {row.number} ({quoted(label_of(row))}) equals the sum, mean or sd of the rows above. "
                "Delete it if it is a summary; if it is data, move it to the top"
            )


def _refuse_subtotals(data: list[Row]) -> None:
    """Raise InputError for a likely subtotal: an oddly labelled row that equals a statistic of the adjacent rows."""
    if len(data) < _FEWEST_DATA or len(data[0].cells) == 1:
        return
    kinds = [_form_of_label(row.at(0)) for row in data]
    usual = Counter(kinds).most_common(1)[0][0]
    odd = [at for at, row in enumerate(data) if kinds[at] != usual or summary_kind(row)]
    if 2 * len(odd) > len(data):
        return
    is_coded = all(_has_digit(row.at(0)) for at, row in enumerate(data) if kinds[at] == usual)
    for before, at, after in zip([-1, *odd], odd, [*odd[1:], len(data)], strict=False):
        row, label = data[at], label_of(data[at])
        if not row.has_values() or span_of(row.at(0)):
            continue
        is_named = summary_of(row) or summary_kind(row) == "a limit"
        is_word = not _has_digit(label) and len(plain(label)) > 2
        if is_coded and is_named and is_word and 0 < at < len(data) - 1:
            _refuse(row, label)
        series = data[before + 1 : at] or data[at + 1 : after]
        after_gap = [i for i, (a, b) in enumerate(pairwise(series), 1) if b.number > a.number + 1]
        for part in (series, series[max(after_gap, default=0) :]):
            chance = chance_of_match([row], part) if len(part) > 2 else math.inf
            if chance * len(odd) < _COINCIDENCE or (summary_kind(row) and chance < math.inf):
                raise InputError(
                    f"row {row.number} ({quoted(label)}) equals the sum, mean or sd of rows {part[0].number} to "
                    f"{part[-1].number}. Delete it if it is a summary; if it is data, label it like the other rows"
                )


def _is_unlabelled_total(row: Row, above: list[Row]) -> bool:
    if len(above) < 5 or not len(row.cells) == len(above[-1].cells) == 1:
        return False
    for mark, value in readings(row.cells[0]).items():
        if sum(readings(each.at(0)).get(mark, 0.0) for each in above[:_SEARCHED]) > 1.001 * value:
            continue
        parts = [readings(each.at(0)).get(mark, 0.0) for each in above]
        if math.isclose(sum(parts), value, rel_tol=1e-3) and value > max(parts) and min(parts) >= 0:
            return True
    return False


def _refuse(row: Row, label: Cell) -> None:
    raise InputError(
        f"row {row.number} is labelled {quoted(label)} and may be a summary or a note. "
        "Delete it if it is; if it is data, label it like the other rows"
    )
