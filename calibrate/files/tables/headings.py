"""Cleaning and comparing column headings, and splitting off their units."""

import html
import re

from calibrate.files.tables.cells import folded, is_missing, is_unit

_ESCAPE = re.compile(r"_x([0-9A-Fa-f]{4})_")
_ENTITY = re.compile(r"&(?:#\d{1,6}|#x[0-9A-Fa-f]{1,5}|\w{2,8});")
_WIDE_BRACKETS = str.maketrans("（）［］【】〔〕﹙﹚｛｝", "()[][][](){}")
_ROUND_BRACKETS = str.maketrans("[]{}", "()()")
_BRACKETS = re.compile(r"(?<=\S)\s*(?:\([^()]*\)|\[[^\[\]]*\]|\{[^{}]*\})")
_COMMENT_MARK = re.compile(r"(?:#+|//+|%+|!)\s*(?=[^\W\d]|\")(?!of\b)")


def heading_of(text: str, is_first: bool) -> str:
    """Clean a header cell: join its lines, undo escapes, and drop a comment mark from the first column's."""
    text = _unescaped(text)
    if is_first and not text.startswith("%") and (mark := _COMMENT_MARK.match(text)):
        return text[mark.end() :].strip('"')
    return text


def spelling(heading: str) -> str:
    """Normalise a heading for comparison, ignoring case, accents, spaces, escapes and the kind of brackets."""
    text = _unescaped(heading).replace("\\n", " ").replace("\\", "")
    if mark := _COMMENT_MARK.match(text):
        text = text[mark.end() :]
    return folded(text.removeprefix("=").strip("'\"")).translate(_WIDE_BRACKETS).translate(_ROUND_BRACKETS)


def name_and_unit(heading: str) -> tuple[str, str]:
    """Split "fy (MPa)" into its name and its unit, if any. Brackets inside a heading must hold a known unit."""
    plain = re.sub(r"\\(?=[][()])", "", heading).translate(_WIDE_BRACKETS)
    brackets = {match: match[0].strip()[1:-1].strip() for match in _BRACKETS.finditer(plain[:300])}
    known = [match for match, text in brackets.items() if is_unit(text)]
    if not (found := known or [match for match in brackets if match.end() == len(plain)]):
        return heading, ""
    return plain[: found[-1].start()] + plain[found[-1].end() :], brackets[found[-1]]


def stem(heading: str) -> str:
    """Return the words before a heading's first bracket."""
    return re.split(r"(?<=.)[(\[{]", heading.translate(_WIDE_BRACKETS))[0].strip()


def unit_of(heading: str, stated: str) -> str:
    """Return a column's unit: the one `stated` in a row of units, or else the one in its heading."""
    stated = _unescaped(stated).translate(_WIDE_BRACKETS)
    if stated.startswith(("(", "[")):
        unit = name_and_unit(f"x {stated}")[1]
    else:
        unit = name_and_unit(heading)[1] if is_missing(stated) else stated
    return "" if is_missing(unit) else unit


def _unescaped(text: str) -> str:
    text = _ESCAPE.sub(lambda code: chr(int(code[1], 16)), text.replace("_x000D__x000A_", " "))
    text = _ENTITY.sub(lambda entity: html.unescape(entity[0]), text)
    return " ".join(text.encode(errors="replace").decode().replace("\r\n", "\n").splitlines()).strip()
