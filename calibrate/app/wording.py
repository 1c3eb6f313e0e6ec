"""The workbench's fields as fields.toml describes them, and the library's messages reworded to name those fields."""

import re
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any, Literal

from calibrate import InputError
from calibrate.files.toml import read_toml

Page = Literal["study", "member", "explain", "data"]
FURTHER_KEYS = "Further keys of the study file"

# A flag with any value that follows it, or a key in backticks.
_OPTION = re.compile(
    r"--([a-z][a-z-]*)(?: (gev|-?[\d.]*\d|'[^']*'|\"[^\"]*\"))?|(?:the option )?`([a-z_-]+)`"
)
_VARIABLE = re.compile(r"\b(?:members|loads)\.([\w-]+)\.variables\.(\w+)")
_KEY = re.compile(
    r"\b(?:grid|cases|assessment|calibration)(?:\.[\w-]+)+|^survived(?=:)|members\.[\w-]+\.decay"
)
_KEYS_OF_A_CODE = ("combinations", "resistance", "nominal", "for", "traffic")


@dataclass(frozen=True, kw_only=True)
class Field:
    label: str
    on: str = ""
    kind: str = "number"
    unit: str = ""
    placeholder: str | None = None
    help: str | None = None
    choices: dict[str, str] = field(default_factory=dict)
    default: str | None = None


@cache
def _described() -> dict[str, Any]:
    return dict(read_toml(Path(__file__).with_name("fields.toml")))


@cache
def fields_on(page: Page) -> dict[str, Field]:
    """Return a page's fields by dotted key, in which * stands for any one name."""
    shared = _described()["study"] if page in ("member", "explain") else {}
    return {key: Field(**keys) for key, keys in (shared | _described()[page]).items()}


def in_screen_words(text: str, page: Page) -> str:
    """Replace the flags and keys in a message by the labels of the page's fields."""
    for passage, replacement in _described()["passages"].items():
        text = text.replace(passage, replacement)
    labels = {key.rpartition(".")[2]: own.label for key, own in fields_on(page).items()}
    labels.pop("period", None)  # in a message it is a variable's, and so a column of a table

    def label(option: re.Match[str]) -> str:
        if (found := labels.get((option[1] or option[3]).replace("-", "_"))) is None:
            return option[0]
        return f"{option[2]} under “{found}”" if option[2] else f"“{found}”"

    text = _VARIABLE.sub(r"\2 of \1", text).replace(".measured ", ", as measured, ")
    return _OPTION.sub(label, _KEY.sub(lambda key: _field_of(key[0], page) or key[0], text))


def _field_of(key: str, page: Page) -> str | None:
    """Name the field that has a dotted key, with its tab and any row and column."""
    fields = fields_on(page)
    for pattern in sorted(fields, key=len, reverse=True):
        if found := re.fullmatch(re.escape(pattern).replace(r"\*", r"[^.]+") + r"(?:\.(.*))?", key):
            own, rest = fields[pattern], (found[1] or "").replace("variables.", "").replace(".", ", ")
            return ", ".join(filter(None, [f"{own.label} (tab {own.on})" if own.on else own.label, rest]))
    return None


def error_in_screen_words(error: InputError, page: Page) -> str:
    """Word an error as "field, row: what is wrong". A study's key that has no field is under `FURTHER_KEYS`."""
    key = error.key.replace("cov-inputs", "cov_inputs")
    place = f"{FURTHER_KEYS} (tab Settings), {key}" if key and page != "data" else key
    if page == "data" and not key:
        place = Path(error.file).name
    if key.partition(".")[0] in _KEYS_OF_A_CODE and page != "data":
        place = f"The rules of {Path(error.file).stem} (page Codes), {key}"
    return ": ".join(filter(None, [_field_of(key, page) or place, in_screen_words(error.problem, page)]))
