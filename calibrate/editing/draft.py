"""A study that is being edited, held as the keys of a study file that may not be valid yet."""

import secrets
import tomllib
from collections.abc import Container
from copy import deepcopy
from dataclasses import dataclass, field
from itertools import count
from pathlib import Path
from typing import Any, Literal, TypedDict

from tomlkit.exceptions import TOMLKitError

import calibrate
from calibrate.editing import bundled
from calibrate.errors import located
from calibrate.files.dotted_keys import put
from calibrate.files.toml import dump_toml, patched_toml, read_toml

Row = dict[str, Any]


def first_keys(kind: Literal["study", "member"]) -> Row:
    """Return the keys that a new study, or a new assessment of an existing member, starts from."""
    return dict(read_toml(Path(__file__).with_name("first_drafts.toml"))[kind])


def unused_name(wanted: str, taken: Container[str]) -> str:
    """Return `wanted`, with the suffix -2, -3, ... if that name is taken."""
    return next(name for n in count(1) if (name := wanted if n == 1 else f"{wanted}-{n}") not in taken)


class TypedText(TypedDict):
    """Part of a study as the user typed it in TOML, with comments."""

    text: str
    keys_then: str  # the part's keys just after the text was typed, as `dump_toml` writes them
    error: str  # why the text is not in use, if it is not


@dataclass
class Draft:
    """An editable study: the `keys` of its file, and deselected entries, stashed so that reselecting restores them."""

    keys: Row = field(default_factory=lambda: first_keys("study"))
    stashed_codes: dict[str, Row] = field(default_factory=dict)
    stashed_statistics: dict[str, Row] = field(default_factory=dict)
    stashed_keys: Row = field(default_factory=dict)
    typed: dict[str, TypedText] = field(default_factory=dict)  # by the name of the part
    id: str = field(default_factory=lambda: secrets.token_hex(6))  # the same through all edits of one study

    def table(self, name: str) -> Row:
        """Return a top-level table of the study file for editing in place, creating the table if it is missing."""
        table: Row = self.keys.setdefault(name, {})
        return table

    @property
    def has_fit(self) -> bool:
        settings = self.keys.get("calibration", {})
        return bool(settings.get("free") or settings.get("variants"))

    def error_in(self, part: str) -> str:
        return self.typed[part]["error"] if part in self.typed else ""

    def text_of(self, part: str, keys: Row) -> str:
        """Return the text to edit for a part that now has `keys`: as last typed, with any later changes put in."""
        if (typed := self.typed.get(part)) is None:
            return dump_toml(keys)
        try:
            return patched_toml(typed["text"], tomllib.loads(typed["keys_then"]), keys)
        except TOMLKitError:
            return typed["text"] if typed["error"] else dump_toml(keys)

    def filled_keys(self) -> Row:
        return {key: value for key, value in self.keys.items() if value != {}}

    def content(self) -> tuple[object, ...]:
        """Return what must differ for a change to count as one."""
        return self.id, self.filled_keys(), self.typed

    def file_keys(self) -> Row:
        """Return the keys of the study file, without those that name a code, member or case that was set aside.

        Unless there are factors to fit, only the target is left of `[calibration]`.
        """
        keys = deepcopy(self.filled_keys())
        if not self.has_fit and (target := keys.pop("calibration", {}).get("target")) is not None:
            keys["target"] = target
        ids = [entry if isinstance(entry, str) else entry.get("id") for entry in keys["codes"]]
        set_aside = [code for code in (*self.stashed_codes, *bundled.code_names()) if code not in ids]
        for table in (keys, keys.get("calibration", {})):
            if table.get("reference") in set_aside:
                table.pop("reference", None)
        labels = {"member": keys["grid"]["member"], "case": keys.get("cases", {})}
        designs = [
            design
            for design in keys.pop("typical", [])
            if all(label in labels[dim] for dim, label in design["at"].items() if dim in labels)
        ]
        for design in designs:
            put(design, "without", [code for code in design.get("without", ()) if code in ids])
        return keys | ({"typical": designs} if designs else {})

    def text(self) -> str:
        return dump_toml(self.file_keys())

    def load(self) -> calibrate.Study:
        keys = self.file_keys()
        with located(key="codes"):
            keys["codes"] = [bundled.loaded_code(entry) for entry in keys["codes"]]
        if isinstance(name := keys.get("statistics"), str):
            keys["statistics"] = bundled.loaded_statistics(name)
        return calibrate.load_study(keys)
