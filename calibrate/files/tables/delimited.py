"""Reading the rows of a CSV or other delimited text file, and detecting its delimiter."""

import csv
import re
from collections.abc import Callable, Iterator
from itertools import islice, pairwise

from calibrate.errors import InputError
from calibrate.files.tables.cells import (
    Cell,
    Row,
    check_size,
    is_date,
    is_missing,
    is_unit,
    quoted,
    readings,
    trimmed,
)

ONE_COLUMN = "\0"  # never in decoded text
_SAMPLE = 1000
_DATA_LINE = re.compile(r"\s*\"?[-+]?\d[^a-zA-Z]*(?:[a-zA-Z]{1,3}[^a-zA-Z]+)*[a-zA-Z]{0,3}$")


def read_delimited(text: str, delimiter: str | None, decimal: str | None) -> tuple[list[Row], str]:
    """Split delimited text into rows, without the blank ones. Return the rows and the given or detected delimiter."""
    text = text.rstrip("\n")
    check_size(rows=text.count("\n"))
    lines = text.split("\n")
    if lines[0].startswith("```") and lines[-1].strip() == "```":  # pasted with its Markdown fence
        lines[0] = lines[-1] = ""
    if declared := re.fullmatch(r'"?sep=([,;|\t])"?[,;\t ]*', lines[0], re.IGNORECASE):
        delimiter, lines[0] = delimiter or declared[1], ""
    if not delimiter:
        sample = list(islice(filter(str.strip, lines), _SAMPLE))
        check_size(cells=max(sum(line.count(mark) for line in sample) for mark in ",;\t|"))
        delimiter = _detect(_without_preamble(lines) or sample, decimal)
    if delimiter == " ":
        lines = [" ".join(line.split()) for line in lines]
        lines[:_SAMPLE] = [re.sub(r"^(#+|%+|//|!) ", r"\1", line) for line in lines[:_SAMPLE]]
    check_size(cells=len(lines) + sum(line.count(delimiter) for line in lines))
    check_size(columns=max(line.count(delimiter) + 1 for line in lines) if '"' not in text else 0)
    if '"' not in text and max(map(len, lines)) < csv.field_size_limit():
        # Twice as fast as the csv module.
        trim: Callable[[str], str] = str.strip if text.isascii() else trimmed
        split: Iterator[list[Cell]] = (list(map(trim, line.split(delimiter))) for line in lines)
        return [Row(number, cells) for number, cells in enumerate(split, 1) if any(cells)], delimiter
    rows = []
    for first, last, cells in _records(lines, delimiter):
        check_size(columns=len(cells))
        if last > first:
            _refuse_unmatched_quote(lines[first - 1 : last], first, delimiter, len(cells))
        if any(cells):
            rows.append(Row(first, list(cells)))
    return rows, delimiter


def _without_preamble(lines: list[str]) -> list[str]:
    """Return the lines from the header on, if a long preamble would mislead delimiter detection; otherwise []."""
    head = [line for line in lines[: 2 * _SAMPLE] if line.strip()]
    is_data = [bool(_DATA_LINE.match(line)) for line in head]
    start = next((at for at in range(len(head) - 2) if all(is_data[at : at + 3])), 0)
    if start <= 3 or 2 * sum(is_data[start:]) <= len(head) - start:
        return []
    has_units = all(is_unit(cell) or is_missing(cell) for cell in re.split(r"[,;\t|]", head[start - 1]))
    return head[start - 1 - has_units :][:_SAMPLE]


def _records(lines: list[str], delimiter: str) -> Iterator[tuple[int, int, list[str]]]:
    """Yield the first line number, the last line number and the cells of each CSV record."""
    reader = csv.reader((line + "\n" for line in lines), delimiter=delimiter, skipinitialspace=True)
    first = 1
    try:
        for cells in reader:
            yield first, reader.line_num, [trimmed(cell) for cell in cells]
            first = reader.line_num + 1
    except csv.Error:
        raise InputError(
            f"row {first} has a cell of over {csv.field_size_limit():,} characters; "
            'look for a quotation mark (") that is never closed'
        ) from None


def _refuse_unmatched_quote(lines: list[str], number: int, delimiter: str, width: int) -> None:
    # A cell may hold line breaks, but a ditto mark would swallow whole rows in the same way.
    whole_rows = sum(line.count(delimiter) >= width - 1 and bool(re.search(r"\d", line)) for line in lines)
    if sum(line.count('"') for line in lines) % 2 or (whole_rows > 1 and width > 1):
        raise InputError(f'row {number} opens a quotation mark (") that takes in the next rows; remove it')


def _split(lines: list[str], delimiter: str) -> list[list[str]]:
    return [cells for _, _, cells in _records(lines, delimiter) if any(cells)]


def _detect(lines: list[str], decimal: str | None) -> str:
    by_comma = _split(lines, ",")
    with_commas = sum(len(cells) > 1 for cells in by_comma)
    regular = with_commas == len(by_comma) and len({len(cells) for cells in by_comma}) == 1
    for mark in ";\t|":
        records = _split(lines, mark)
        parted = [cells for cells in records if len(cells) > 1]
        if not parted or (mark == "\t" and not any(sum(map(bool, cells)) > 1 for cells in parted)):
            continue
        only_in_comments = regular and len(records[0]) == 1
        if not only_in_comments and (2 * len(parted) > len(records) or len(parted) >= max(with_commas, 2)):
            return mark
    if _is_one_column(lines, decimal):
        return ONE_COLUMN
    words = [line.split() for line in lines]
    has_commas = any(cell.endswith(",") for row in words[-5:] for cell in row)
    if 2 * sum(map(_is_row_of_values, words)) > len(lines) and not has_commas:
        return " "
    return "," if with_commas else ONE_COLUMN


def _is_row_of_values(words: list[str]) -> bool:
    numbers = sum(bool(readings(word)) for word in words)
    return len(words) > 1 and numbers > 0 and all(readings(w) or is_date(w) or is_missing(w) for w in words)


def _is_one_column(lines: list[str], decimal: str | None) -> bool:
    """Tell from the header whether lines such as "12,5" are single numbers with a decimal comma."""
    texts = [trimmed(line) for line in lines]
    numeric = [bool(readings(text.strip('"'))) for text in texts]
    if not any(numeric):
        return False
    start = numeric.index(True)
    numbers = [text for text, is_number in zip(texts, numeric, strict=True) if is_number]
    others = [text for text in texts[start:] if re.match(r"[-+]?\d.*,", text) and not readings(text)]
    above = [text for text in texts[:start] if not is_missing(text)]
    if len(above) > 1 and all(is_unit(cell) or is_missing(cell) for cell in above[-1].split(",")):
        above.pop()
    if not above or len(others) >= len(numbers):
        return False
    names = next(iter(_split(above[-1:], ",")), [])
    if len(names) < 2 or not any("," in text and '"' not in text for text in numbers):
        return len(names) < 2 or all('"' in text for text in numbers) or _names_a_unit(names)
    if len(names) > 2 or others or not _may_be_one_name(above[-1], names, numbers):
        return False
    if decimal is None:
        example = next(text for text in numbers if "," in text)
        raise InputError(
            f"{quoted(example)} under {quoted(above[-1])} may be one number or two. Set the option "
            "`decimal` to comma if it is one, or the option `delimiter` to comma if it is two"
        )
    return decimal == ","


def _names_a_unit(names: list[str]) -> bool:
    last = names[-1]
    return (is_unit(last) and len(last) > 1) or last.count(")") > last.count("(")


def _may_be_one_name(header: str, names: list[str], numbers: list[str]) -> bool:
    """Tell whether a header with a comma may name one column ("Strength, MPa") and not two ("year, wind")."""
    if not all("," in text for text in numbers):
        return True
    if not all("," in readings(text) for text in numbers):
        return False
    if _names_a_unit(names) or any(re.search(r",0\d", text) for text in numbers):
        return True
    firsts = [readings(text.partition(",")[0]).get(",", 0.0) for text in numbers]
    counts_up = 2 * sum(abs(b - a) == 1 for a, b in pairwise(firsts)) > len(firsts) - 1
    is_index = counts_up and len(set(firsts)) == len(firsts)
    return not is_index and ", " in header
