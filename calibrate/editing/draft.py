"""A study that is being edited, held as the keys of a study file that may not be valid yet."""

from __future__ import annotations

import secrets
from collections.abc import Container
from copy import deepcopy
from dataclasses import dataclass, field
from itertools import count
from typing import Any

import calibrate
from calibrate.editing import bundled
from calibrate.errors import located
from calibrate.files.toml import dump_toml

Row = dict[str, Any]

_FIRST_STUDY: Row = {
    "format": 1,
    "title": "My study",
    "codes": ["cm-1956", "nbc-2020", "en-1990"],
    "statistics": "default",
    "period": 50,
    "grid": {"member": ["steel-beam", "steel-column"], "chi": {"from": 0.1, "to": 0.9, "steps": 9}},
    "cases": {"office": {"dead": "1 - chi", "office": "chi"}, "wind": {"dead": "1 - chi", "wind": "chi"}},
    "calibration": {"target": 3.8},
}


def unused_name(wanted: str, taken: Container[str]) -> str:
    """Return `wanted`, with the suffix -2, -3, ... if that name is taken."""
    return next(name for n in count(1) if (name := wanted if n == 1 else f"{wanted}-{n}") not in taken)


@dataclass
class Draft:
    """An editable study: the `keys` of its file, and deselected entries, stashed so that reselecting restores them."""

    keys: Row = field(default_factory=lambda: deepcopy(_FIRST_STUDY))
    stashed_codes: dict[str, Row] = field(default_factory=dict)
    stashed_statistics: dict[str, Row] = field(default_factory=dict)
    stashed_keys: Row = field(default_factory=dict)
    typed: dict[str, list[Any]] = field(
        default_factory=dict
    )  # each editor's text, and the keys that go with it
    id: str = field(default_factory=lambda: secrets.token_hex(6))  # the same through all edits of one study

    def table(self, name: str) -> Row:
        """Return a top-level table of the study file for editing in place, creating the table if it is missing."""
        table: Row = self.keys.setdefault(name, {})
        return table

    @property
    def has_fit(self) -> bool:
        settings = self.keys.get("calibration", {})
        return bool(settings.get("free") or settings.get("variants"))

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
        for table in (keys, keys.get("calibration", {})):
            if table.get("reference") not in ids:
                table.pop("reference", None)
        labels = {"member": keys["grid"]["member"], "case": keys.get("cases", {})}
        designs = [
            design
            | (
                {"without": [code for code in design["without"] if code in ids]}
                if "without" in design
                else {}
            )
            for design in keys.pop("typical", [])
            if all(label in labels[dim] for dim, label in design["at"].items() if dim in labels)
        ]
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
