"""The names by which sentences, tables and figures call a study's codes, members, loads, cases and axes."""

import json
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import xarray as xr

from calibrate.files.toml import read_toml
from calibrate.notes import listed

_USUAL_NAMES = read_toml(Path(__file__).with_name("names.toml"))


@dataclass(frozen=True)
class ProperNames:
    """The display names of codes, members, loads and axes, by id. An id without a display name is shown as it is."""

    codes: Mapping[str, str]
    others: Mapping[str, str]

    def __call__(self, label: Any) -> str:
        """Return the name of a member, load, case or axis."""
        return self.others.get(str(label), str(label))

    def code(self, label: Any) -> str:
        return self.codes.get(str(label), str(label))

    def on(self, dim: str, label: Any) -> str:
        """Return the display name of a coordinate `label` on the dimension `dim`, such as a code's or a member's."""
        return self.code(label) if dim == "code" else str(label) if dim == "situation" else self(label)

    def cell(self, label: str) -> str:
        """Replace the ids by display names in a design situation's label, such as "steel-beam, office, chi = 0.5"."""
        parts = (part.partition(" = ") for part in label.split(", "))
        return self.others.get(label) or ", ".join(self(key) + sign + value for key, sign, value in parts)

    def of_codes(self, labels: Iterable[Any]) -> str:
        return listed([self.code(label) for label in labels])


def names_of(results: xr.Dataset) -> ProperNames:
    """Read the names that a sweep's Dataset carries."""
    stored = json.loads(results.attrs.get("names", "{}"))
    return ProperNames(stored.get("codes", {}), stored.get("others", {}))


def names_in(study: Mapping[str, Any], load_names: Iterable[str]) -> dict[str, dict[str, str]]:
    """Collect the names for a study, given as a dict. `load_names` are the names in its load effects' formulas."""
    statistics, given = study.get("statistics", {}), study.get("names", {})
    members, usual = statistics.get("members", {}), dict(_USUAL_NAMES)
    if "chi" not in load_names:
        del usual["chi"]
    if not any("rho" in member.get("parameters", ()) for member in members.values()):
        del usual["rho"]
    known = {**usual, **statistics.get("names", {}), **given}
    others = {label: known[label] for label in (*study.get("grid", ()), *given) if label in known}
    swept = study.get("grid", {}).get("member", members)
    for labels in (members, swept, statistics.get("loads", ()), study["cases"]):
        others |= _told_apart({label: known[label] for label in labels if label in known}, labels)
    codes = [*study["codes"], *filter(None, [study.get("designed_to")])]
    own = {code.get("id", "code"): code.get("name") for code in codes}
    named = {label: name for label in own if (name := given.get(label, own[label]))}
    return {"codes": _told_apart(named, own), "others": others}


def _told_apart(names: Mapping[str, str], labels: Iterable[str]) -> dict[str, str]:
    """Make display names unique, by appending the id to any name that two of `labels` share."""
    counts = Counter(names.get(label, label) for label in labels)
    return {label: name if counts[name] == 1 else f"{name} [{label}]" for label, name in names.items()}
