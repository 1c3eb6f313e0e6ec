"""A table as LaTeX that stays on the page, with no package but booktabs.

A wide table gets a smaller font and wrapped text, and is then cut into blocks of columns that each repeat the
labels. A long table continues in further floats.
"""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from calibrate.reporting.latex_text import escaped, width_of
from calibrate.shown_table import ShownTable


@dataclass(frozen=True)
class _Font:
    """A LaTeX font size, with the width and height of the largest table that fits an `article` page in it."""

    command: str
    width: float  # of a line, in ems like all widths here
    gap: float  # between columns
    lines: int  # in one float, beside its caption


_NORMAL = _Font(r"\normalsize", width=32, gap=1.2, lines=30)
_SMALL = _Font(r"\footnotesize", width=38, gap=0.8, lines=37)
_SMALLEST = _Font(r"\scriptsize", width=42, gap=0.7, lines=46)
_WIDEST_TEXTS = (26, 13, 9)  # tried in turn
_WIDEST_WORD = 9
_MOST_FLOATS = 12  # LaTeX can hold back only so many


@dataclass(frozen=True)
class _Column:
    heading: str
    texts: Sequence[str]
    is_numeric: bool
    width: float = 0

    def narrowed(self, widest: float) -> _Column:
        """Return the column with its texts wrapped at `widest` ems, but wide enough for its longest word."""
        words = [word for text in (self.heading, *self.texts) for word in _words(text)]
        longest = max(map(width_of, self.texts), default=0)
        least = max(map(width_of, words), default=0)
        return replace(self, width=max(min(longest, widest), least, width_of(self.heading) / 3))

    def cell(self, text: str, place: str = "t") -> str:
        if self.lines(text) == 1:
            return escaped(text)
        side = r"\raggedleft" if self.is_numeric else r"\raggedright"
        *words, last = _words(text)
        pieces = (escaped(word) + ("" if word.endswith((" ", "-")) else r"\allowbreak{}") for word in words)
        breakable = "".join(pieces) + escaped(last)
        return rf"\parbox[{place}]{{{self.width + 0.05:.1f}em}}{{{side}\strut {breakable}\strut}}"

    def lines(self, text: str) -> int:
        count, used = 1, 0.0
        for word in _words(text):
            if used and used + width_of(word.rstrip()) > self.width + 1e-6:
                count, used = count + 1, 0.0
            used += width_of(word)
        return count


def latex_table(table: ShownTable) -> str:
    rows = table.rows()
    columns = [
        _Column(heading, [row[place] for row in rows], is_numeric)
        for place, (heading, is_numeric) in enumerate(zip(table.headings, table.is_numeric, strict=True))
    ]
    font, blocks = _layout(columns)
    floats: list[list[str]] = []
    room = 0
    for height, tabular in (piece for block in blocks for piece in _tabulars(block, font)):
        if height > room:
            floats.append([])
            room = font.lines
        floats[-1].append(tabular)
        room -= height
    lines, caption = [], rf"\caption{{{escaped(table.caption)}}}"
    for number, tabulars in enumerate(floats):
        if number and number % _MOST_FLOATS == 0:
            lines.append(r"\clearpage")
        lines += [r"\begin{table}", r"\centering", caption, r"\smallskip"]
        lines.append(rf"{font.command}\setlength{{\tabcolsep}}{{{font.gap / 2}em}}")
        lines += ["\n\\par\\medskip\n".join(tabulars), r"\end{table}"]
        caption = r"\tablename~\thetable, continued.\par"
    return "\n".join([*lines, ""])


def _words(text: str) -> list[str]:
    """Split text at possible line breaks. Each piece keeps its trailing space or punctuation."""
    words: list[str] = []
    for word in re.findall(r".+?(?: +|(?<=[^\W\d])[-._/](?=\w\w)|$)", text, flags=re.DOTALL):
        words.append("")
        for sign in word:
            if sign != " " and width_of(words[-1] + sign) > _WIDEST_WORD:
                words.append("")
            words[-1] += sign
    return words


def _span(columns: Sequence[_Column], font: _Font) -> float:
    return sum(column.width + font.gap for column in columns)


def _layout(columns: Sequence[_Column]) -> tuple[_Font, list[list[_Column]]]:
    """Choose the largest font in which the table fits the page, and split its columns into blocks if none does."""
    whole = [replace(column, width=max(map(width_of, (column.heading, *column.texts)))) for column in columns]
    if _span(whole, _NORMAL) <= _NORMAL.width:
        return _NORMAL, [whole]
    narrower = [[column.narrowed(widest) for column in columns] for widest in _WIDEST_TEXTS]
    for font, narrow in itertools.product((_SMALL, _SMALLEST), narrower):
        if _span(narrow, font) <= font.width:
            return font, [narrow]
    return _SMALLEST, _blocks(narrower[-1], _SMALLEST)


def _blocks(columns: list[_Column], font: _Font) -> list[list[_Column]]:
    """Split columns into page-wide blocks, each of which repeats the leading columns that identify a row."""
    count = 1
    while _span(columns[: count + 1], font) <= 0.75 * font.width and _repeats(columns[:count]):
        count += 1
    labels = columns[:count]
    blocks = [[*labels, columns[count]]]
    for column in columns[count + 1 :]:
        if _span([*blocks[-1], column], font) > font.width:
            blocks.append([*labels])
        blocks[-1].append(column)
    return blocks


def _repeats(columns: Sequence[_Column]) -> bool:
    rows = list(zip(*(column.texts for column in columns), strict=True))
    return len(set(rows)) < len(rows)


def _tabulars(columns: Sequence[_Column], font: _Font) -> Iterator[tuple[int, str]]:
    """Split the rows into page-high `tabular` environments, and yield (height in lines, LaTeX) for each."""

    def line(texts: Sequence[str], place: str) -> tuple[int, str]:
        cells = list(zip(columns, texts, strict=True))
        height = max(column.lines(text) for column, text in cells)
        return height, " & ".join(column.cell(text, place) for column, text in cells) + r" \\"

    def tabular(rows: Sequence[str]) -> str:
        sides = "".join("r" if column.is_numeric else "l" for column in columns)
        start = [rf"\begin{{tabular}}{{{sides}}}", r"\toprule", headings, r"\midrule"]
        return "\n".join([*start, *rows, r"\bottomrule", r"\end{tabular}"])

    top, headings = line([column.heading for column in columns], "b")
    used, rows = top + 2, list[str]()  # the rules take two lines
    for texts in zip(*(column.texts for column in columns), strict=True):
        height, row = line(texts, "t")
        if rows and used + height > font.lines:
            yield used, tabular(rows)
            used, rows = top + 2, []
        used += height
        rows.append(row)
    yield used, tabular(rows)
