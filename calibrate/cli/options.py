"""Declaring and parsing the commands' options."""

from collections.abc import Callable, Sequence
from typing import Any

import typer

from calibrate.errors import InputError


def argument(text: str, metavar: str, default: Any = ...) -> Any:
    return typer.Argument(default, help=text, metavar=metavar)


def option(text: str, metavar: str | None, panel: str | None = None, default: Any = None) -> Any:
    """Declare an option that takes a value. With `default=...` it is required."""
    return typer.Option(default, help=text, metavar=metavar, rich_help_panel=panel, show_default=False)


def flag(name: str, text: str) -> Any:
    return typer.Option(False, name, help=text)


def named_values(
    texts: list[str], flag: str, example: str, split: Callable[[str, str], Sequence[str]] = str.partition
) -> dict[str, str]:
    """Parse the NAME=VALUE arguments of a repeatable flag."""
    pairs = {}
    for text in texts:
        name, _, value = (part.strip() for part in split(text, "="))
        if not name or not value:
            raise InputError(f"'{text}' is not a name and a value; write it as in {example}", key=flag)
        if name in pairs:
            raise InputError(f"gives {name} twice; keep one", key=flag)
        pairs[name] = value
    return pairs


FILE = "If a message asks how to read the file"  # a panel of the help
SHEET = option("A workbook's sheet, by name or position.", "NAME", FILE)
DECIMAL = option("point or comma.", "MARK", FILE)
DELIMITER = option("comma, semicolon, tab, space or none.", "MARK", FILE)
ENCODING = option("A code page, such as cp850.", "NAME", FILE)
