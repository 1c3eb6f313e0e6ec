"""A tolerant TOML reader, and a writer. Unambiguous typing errors are repaired; ambiguous ones are refused."""

from __future__ import annotations

import re
import tomllib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from calibrate.errors import InputError, located
from calibrate.files.text import decode, read_bytes

MAX_BYTES = 5 * 10**6
MAX_DEPTH = 20
FORMAT = 1

_TOO_DEEP = f"nests over {MAX_DEPTH} deep; flatten its tables and lists"
_MARKER = "\0"  # stands for a string while the text around it is examined; never in valid TOML
# A string that is never closed takes in all that it could, so that no text is scanned twice.
_STRING_OR_COMMENT = re.compile(
    r'("{3}(?:\\[\s\S]?|[^\\])*?(?:"{3,5}|\Z)|"(?:\\.|[^"\\\n])*+"?'
    r"|'{3}[\s\S]*?(?:'{3,5}|\Z)|'[^'\n]*+'?"
    r'|[“„”][^“”"\n]*+[”“"]?|«[^»"\n]*+»?|‘[^’"\n]*+’?|#.*)'
)
_PATH_KEY = re.compile(
    r"codes?|reference|designed_to|effects_from|statistics|materials|extends|from|file|situations|weight_table"
)
_LAST_WORD = re.compile(r"\w*\Z")
_LONG_KEY = re.compile(rf"\.(?:[^.=,\n]*+\.){{{MAX_DEPTH}}}")
_NUMBER_LIST = re.compile(r"\[[-+\d.,eE\s]*+\]")
_TIGHT_COMMA = re.compile(r"(?<![\d.])\d++,\d++(?!\.)")
# Quoted, these reach the one reader of numbers, which knows that 1,350 is ambiguous.
_LOOSE_VALUE = re.compile(
    r"=[ \t]*+([-+]?(?:\d++,\d++|\.\d++|\d++\.)(?:[eE][-+]?\d++)?|True|TRUE|False|FALSE)"
    r"(?=[ \t]*+(?:[,}\n]|\Z))"
)
_WORD = re.compile(r"[\w-]+")
_CURES = {
    "Unescaped|hex value|Escaped": "Put text that has a backslash in single quotes",
    "twice|overwrite|Duplicate|redefine|mutate": "Give each key and each table once",
    "initial character|Unclosed inline": "Keep { ... } on one line, with commas between its entries only",
    "": "Put text and formulas in double quotes, and write numbers as 1234.5, with no unit or %",
}


def read_toml(path: Path) -> dict[str, Any]:
    with located(path):
        return parse_toml(decode(read_bytes(path, MAX_BYTES)))


def parse_toml(text: str) -> dict[str, Any]:
    if fenced := re.fullmatch(r"```\w*(\n.*\n)```\s*", text, re.DOTALL):  # pasted with its Markdown fence
        text = fenced[1]
    bare, strings = _take_out_strings(text.replace(_MARKER, "\ufffd"))
    if _LONG_KEY.search(bare):  # tomllib's memory grows with the square of a key's parts
        raise InputError(_TOO_DEEP)
    _refuse_ambiguous_lists(bare)
    try:
        try:
            document = tomllib.loads(_put_back(bare, strings))
        except tomllib.TOMLDecodeError:
            document = tomllib.loads(_put_back(_repaired(bare), strings))
    except RecursionError:
        raise InputError(_TOO_DEEP) from None
    except tomllib.TOMLDecodeError as error:
        raise _invalid(str(error), text) from None
    except ValueError:
        raise InputError("has a number of thousands of digits; correct it") from None
    if not document:
        raise InputError("is empty; `calibrate new FILE` writes one to start from")
    _check_depth(document, MAX_DEPTH)
    return document


class ObjectName(str):
    """A printable name for a Python object, such as a SciPy distribution, which is kept in the attribute `object`."""

    object: Any

    @classmethod
    def of(cls, named: Any, text: str) -> ObjectName:
        name = cls(text)
        name.object = named
        return name


def toml_entries(table: Mapping[str, Any]) -> str:
    """Write a table as TOML entries, "key = value, key = value", with any tables inside it inline."""
    import tomlkit

    def inline(value: Any) -> str:
        if isinstance(value, Mapping):
            return f"{{{toml_entries(value)}}}"
        if isinstance(value, list | tuple):
            return f"[{', '.join(map(inline, value))}]"
        if isinstance(value, ObjectName):
            raise InputError(f"{value} is a Python object, which TOML cannot store; use a built-in `dist`")
        return str(tomlkit.item(value).as_string())

    return ", ".join(f"{tomlkit.key(key).as_string()} = {inline(value)}" for key, value in table.items())


def dump_toml(document: Mapping[str, Any]) -> str:
    """Write a document as TOML text, with its innermost tables inline."""
    import tomlkit

    # Table by table, since the time that tomlkit takes to fill one grows with the square of its entries.
    def sections(table: Mapping[str, Any], path: list[str]) -> Iterator[str]:
        inner = {key: value for key, value in table.items() if isinstance(value, Mapping)}
        if path:
            inner = {k: v for k, v in inner.items() if any(isinstance(item, Mapping) for item in v.values())}
        lines = [toml_entries({key: value}) for key, value in table.items() if key not in inner]
        if lines or not inner:
            yield "\n".join([f"[{tomlkit.key(path).as_string()}]", *lines] if path else lines) + "\n"
        for key, value in inner.items():
            yield from sections(value, [*path, key])

    return "\n".join(sections(document, []))


def patched_toml(text: str, before: Mapping[str, Any], after: Mapping[str, Any]) -> str:
    """Make in a TOML text the changes that lead from `before` to `after`, keeping its comments and layout."""
    import tomlkit

    def patch(table: Any, old: Mapping[str, Any], new: Mapping[str, Any]) -> None:
        for key in old.keys() - new.keys():
            table.pop(key, None)
        for key, value in new.items():
            if all(isinstance(own.get(key), Mapping) for own in (table, old, new)):
                patch(table[key], old[key], value)
            elif value != old.get(key):
                table[key] = value

    if before == after:
        return text
    patch(document := tomlkit.parse(text), before, after)
    return document.as_string()


def _take_out_strings(text: str) -> tuple[str, list[str]]:
    """Strip the comments and replace each string by a marker. Return that text and the strings."""
    pieces = _STRING_OR_COMMENT.split(text)
    strings, key = [], ""
    for at in range(1, len(pieces), 2):
        before, equals, _ = pieces[at - 1].rpartition("=")
        if equals:
            key = "".join(_LAST_WORD.findall(before.rstrip()[-30:])).lower()
        if pieces[at].startswith("#"):
            pieces[at] = ""
        else:
            string = _straight_quotes(pieces[at])
            strings.append(_as_path(string) if _PATH_KEY.fullmatch(key) else string)
            pieces[at] = _MARKER
    return "".join(pieces), strings


def _put_back(bare: str, strings: list[str]) -> str:
    return "".join(part + string for part, string in zip(bare.split(_MARKER), [*strings, ""], strict=True))


def _straight_quotes(string: str) -> str:
    is_curly = string[0] not in "\"'" and len(string) > 1 and string[-1] in '”“"»’'
    return f'"{string[1:-1].strip()}"' if is_curly else string


def _as_path(string: str) -> str:
    # In "C:\new\table.csv" TOML would read a line break and a tab. \u00e9 is an accent all the same.
    if not string.startswith('"') or string.startswith('"""'):
        return string
    string = re.sub(r'^"\\\\(?!\\)(?=[^\\]++\\[^\\])', '"//', string)  # \\server\share
    return re.sub(r'\\[\\"]|\\u0[0-9a-fA-F]{3}|(\\)', lambda found: "/" if found[1] else found[0], string)


def _repaired(bare: str) -> str:
    plain = bare.translate({0xA0: " ", 0x202F: " ", ord("−"): "-", ord("–"): "-"})
    plain = _LOOSE_VALUE.sub(r'= "\1"', plain)
    return _WORD.sub(lambda word: word[0] if word[0].isascii() else f'"{word[0]}"', plain)


def _refuse_ambiguous_lists(bare: str) -> None:
    for numbers in _NUMBER_LIST.findall(bare):
        spaced_unevenly = _TIGHT_COMMA.search(numbers) and re.search(r",\s++[-+\d]", numbers)
        if spaced_unevenly or re.fullmatch(r"\[\s*-?0,(?:[2-9]|\d\d+)\s*\]", numbers):
            raise InputError(
                f"the list {' '.join(numbers[:60].split())} seems to have decimal commas; "
                "write decimals with a point, and a space after every comma"
            )


def _check_depth(value: Any, room: int) -> None:
    if isinstance(value, dict | list):
        if not room:
            raise InputError(_TOO_DEEP)
        for item in value.values() if isinstance(value, dict) else value:
            _check_depth(item, room - 1)
    elif isinstance(value, int) and value.bit_length() > 1000:  # too long even to print
        raise InputError("has a number of hundreds of digits; correct it")


def _invalid(fault: str, text: str) -> InputError:
    # The column is that of the repaired text, and would mislead.
    place = re.search(r" \(at (?:line (\d+), column \d+|end of document)\)$", fault)
    lines = text.rstrip().split("\n")
    number = min(int(place[1]), len(lines)) if place and place[1] else len(lines)
    cause = fault[: place.start()] if place else fault
    cure = next(cure for sign, cure in _CURES.items() if re.search(sign, cause))
    return InputError(
        f"is not valid TOML at line {number}, '{lines[number - 1].strip()[:80]}': {cause[:200]}. {cure}"
    )
