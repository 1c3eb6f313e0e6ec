"""The Study class: the codes to run, the statistics of members and loads, and the grid of design situations."""

import json
import math
from collections.abc import Callable, Collection, Mapping, Sequence
from functools import cached_property
from itertools import chain, count, product
from pathlib import Path
from typing import Annotated, Any, Self, TypeVar

import numpy as np
from pydantic import model_validator

from calibrate.display import Sections
from calibrate.errors import InputError, located
from calibrate.files.bundled import Trail
from calibrate.files.schema import (
    Document,
    Expression,
    Flag,
    Formulas,
    Positive,
    Table,
    Text,
    Whole,
    choose,
    one_of,
    to_number,
)
from calibrate.formulas import Array, Formula, expand
from calibrate.results import ProperNames
from calibrate.results.attributes import plot_attributes
from calibrate.rules import Code
from calibrate.rules.loader import read_code, require_used
from calibrate.statistics import Statistics, load_statistics
from calibrate.statistics.materials import is_bundled_set, with_materials
from calibrate.studies.reading import fields
from calibrate.studies.reading.settings import (
    Assessment,
    Calibration,
    DualLevel,
    Target,
    TypicalDesign,
    listing,
)

MAX_AXES = 60  # NumPy takes 64 dimensions
S = TypeVar("S", bound="Study")
_KEYS_OF_LABELS = {"codes", "statistics", "members", "grid", "cases", "situations"}


def read_codes(given: Any, trail: Trail) -> list[Code]:
    """Read the value of a study's key `codes`: one name, path or table, or a list of them."""
    entries = given if isinstance(given, list | tuple) else [given]
    return [read_code(entry, trail) for entry in entries]


def read_named_codes(keys: dict[str, Any], codes: Sequence[Code], trail: Trail) -> None:
    """Resolve `designed_to` and `effects_from` in `keys`: to the code of that id in `codes`, or by name or path."""
    for key in ("designed_to", "effects_from"):
        if (given := keys.get(key)) is not None:
            with located(key=key):
                listed = next((code for code in codes if code.id == given), None)
                keys[key] = listed or read_code(given, trail)


def without_stale_labels(
    build: Callable[[dict[str, Any]], S], keys: dict[str, Any], changed: Collection[str]
) -> S:
    """Call `build(keys)`. If the `changed` keys have made `reference` or `typical` invalid, drop it and try again."""
    try:
        return build(dict(keys))
    except InputError as error:
        key = error.key.partition(".")[0]
        if key not in ("reference", "typical") or key in changed or not {*changed} & _KEYS_OF_LABELS:
            raise
        others = {name: value for name, value in keys.items() if name != key}
        return without_stale_labels(build, others, changed)


class Study(Document):
    """A set of codes, statistics and design situations to compute beta for. Immutable; `load_study` makes one.

    Attributes
    ----------
    codes : tuple of Code
    statistics : Statistics
        The loaded objects, not their names.
    grid : {axis: values}
    cases : {case: {load: nominal effect}}
        The other fields are the keys of a study file, in docs/reference/files.md.

    Examples
    --------
    >>> from calibrate import load_study
    >>> study = load_study("eurocode-2021").replace(period=1, method="exact")
    >>> study.cell_count
    810
    """

    codes: tuple[Code, ...]
    statistics: Statistics
    period: Positive = 50.0
    method: fields.Method = "exact"
    combination: Annotated[str, one_of("combination", "turkstra", "process")] = "turkstra"
    nominal_loads: Annotated[str, one_of("choice", "code", "common")] = "code"
    materials: Annotated[str, one_of("choice", "code", "common")] = "common"
    question: Annotated[str, one_of("question", "comparison", "lineage", "spread")] | None = None
    reference: Text = ""
    typical: Annotated[tuple[TypicalDesign, ...], listing(Mapping)] = ()
    names: Table[Text] = {}
    annual: Flag = False
    exclusive: fields.LoadGroups = ()
    effects_from: Code | None = None
    size: Expression | None = None
    designed_to: Code | None = None
    survived: Expression | None = None
    proof_load: Expression | None = None
    bands: Annotated[str, one_of("choice", "codes", "all", "none")] | None = None
    seed: Whole = 0
    accuracy: Positive = 0.01
    grid: fields.Axes = {}
    situations: fields.Columns | None = None
    other_columns: Table[tuple[Any, ...]] = {}  # of the table of situations, which a fit by group passes on
    derived: Formulas = {}
    cases: Table[fields.LoadCase] = {}
    weights: Table[fields.Weights] = {}
    weight_table: fields.Columns | None = None
    target: Target | None = None  # drawn in the figures of a study that has no fit
    calibration: Calibration | None = None
    dual_level: DualLevel | None = None
    assessment: Assessment | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        ids = [code.id for code in self.codes]
        if not ids:
            raise InputError("list one code or more", key="codes")
        if len(set(ids)) < len(ids):
            cure = "a file's id is its name, so rename one, and in Python code.replace(id=...) gives a copy its own"
            raise InputError(f"list one code or more, each with its own id; {cure}", key="codes")
        if not self.cases:
            raise InputError(
                'is missing; add one, as in floor = { dead = "1 - chi", office = "chi" }', key="cases"
            )
        if not self.members or len(set(self.members)) < len(self.members):
            raise InputError("list one member or more, each once", key="grid.member")
        for case in self.cases:
            self.members_of(case)
            if not self.effects_of(case):
                raise InputError("has no load; give each load's nominal effect", key=f"cases.{case}")
        if any(len(column) != self.situation_count for column in self.other_columns.values()):
            raise InputError("must have an entry for each row of `situations`", key="other_columns")
        if self.question == "spread" and len(self.periods) > 1:
            raise InputError(
                "compares all designs, so they need one reference period; remove it", key="question"
            )
        if self.target and not (self.target.fixed_beta or self.target.may_be_bundled):
            raise InputError("give a beta above 0, a pf, or the name of a bundled target", key="target")
        if self.target and (self.calibration or self.has_known_size):
            table = "calibration" if self.calibration else "assessment"
            raise InputError(f"is for a study that only compares codes; move it into [{table}]", key="target")
        self._check_existing()
        for code in self.all_codes:
            require_used(code, self._names_in_designs)
        _ = self.exclusive_loads
        with located(key="reference"):
            _ = self.reference and self.code(self.reference)
        with located(key="typical"):
            for design in self.typical:
                self.place_of(design)
        if self.axis_count > MAX_AXES:
            problem = f"has {self.axis_count} axes, over the limit of {MAX_AXES}"
            raise InputError(f"{problem}; make some of them [parameters]", key="grid")
        if self.cell_count > fields.MAX_CELLS:
            problem = f"has {self.cell_count:,} cells, over the limit of {fields.MAX_CELLS:,}"
            raise InputError(f"{problem}; use fewer points", key="grid")
        return self

    def _names_in_designs(self) -> set[str]:
        members = [member for own in self.all_statistics for member in own.members.values()]
        return {name for m in members if m.design for name in m.design.substitute(expand(m.derived)).names}

    def _check_existing(self) -> None:
        if self.size is not None and self.designed_to is not None:
            raise InputError("give size or designed_to, not both", key="size")
        if self.has_known_size and (self.calibration or self.dual_level):
            raise InputError(
                "changes the factors that size a member, but `size` or `designed_to` has fixed it; remove one",
                key="calibration" if self.calibration else "dual_level",
            )
        if self.assessment and not self.has_known_size:
            raise InputError(
                "needs the member's size; add `size`, or `designed_to` with a code", key="assessment"
            )
        built_to = self.designed_to
        if built_to and any(c.id == built_to.id and c.to_dict() != built_to.to_dict() for c in self.codes):
            raise InputError(f"is another code than the study's {built_to.id}; rename one", key="designed_to")

    @property
    def has_known_size(self) -> bool:
        """Whether the study assesses existing members of given size, rather than designing new ones."""
        return self.size is not None or self.designed_to is not None

    @property
    def has_history(self) -> bool:
        """Whether beta is conditional on the members' having survived some years or a proof load."""
        return self.survived is not None or self.proof_load is not None

    @property
    def is_fitted_by_group(self) -> bool:
        return bool(self.calibration and self.calibration.per)

    def sized_by(self, code: Code) -> Code | None:
        """Return the code that sizes the members in the results for `code`; None if the key `size` fixes them."""
        return self.designed_to if self.has_known_size else code

    def place_of(self, design: TypicalDesign) -> dict[str, int]:
        """Return the position of a typical design on each dimension of the grid that it names."""
        labels = {"member": self.members, "case": list(self.cases)}
        if self.situations:
            labels["situation"] = self.situation_names
        with located(key="without"):
            for name in design.without:
                self.code(name)
        place = {}
        for key, value in design.at.items():
            dim = choose("dimension", key, [*labels, *self.axes])
            with located(key=key):
                if dim in labels:
                    place[dim] = labels[dim].index(choose(dim, value, labels[dim]))
                else:
                    place[dim] = fields.nearest_point(self.axes[dim], to_number(value))
        return place

    def materials_of(self, code: Code) -> Statistics | None:
        """Return the material statistics that replace the study's for members built to `code`; None if none do."""
        built_to = self.sized_by(code) if self.materials == "code" else None
        return built_to.materials if built_to else None

    def statistics_for(self, code: Code, member: str) -> Statistics:
        """Return the statistics for `member` under `code`: the study's, with the code's materials where they apply.

        Codes with equal materials get the same object.
        """
        materials = self.materials_of(code)
        if materials is None or member.casefold() not in map(str.casefold, materials.members):
            return self.statistics
        return self._as_built[code.id]

    @cached_property
    def _as_built(self) -> dict[str, Statistics]:
        found, by_content = {}, dict[str, Statistics]()
        for code in self.all_codes:
            if materials := self.materials_of(code):
                key = materials.id if is_bundled_set(materials) else str(materials.to_dict())
                if key not in by_content:
                    by_content[key] = with_materials(self.statistics, materials)
                found[code.id] = by_content[key]
        return found

    @cached_property
    def all_statistics(self) -> list[Statistics]:
        """The study's statistics, then each distinct variant that has a code's material statistics substituted."""
        found = (self.statistics_for(code, member) for code, member in product(self.codes, self.members))
        return list({id(statistics): statistics for statistics in (self.statistics, *found)}.values())

    @property
    def is_as_built(self) -> bool:
        """Whether any code's own material statistics replace those of the study."""
        return len(self.all_statistics) > 1

    def to_dict(self) -> dict[str, Any]:
        keys = super().to_dict()
        if not (self.is_fitted_by_group and self.other_columns):
            keys.pop("other_columns", None)
        if self.materials == "code":  # in full, so that stored results do not depend on the bundled sets
            written = [*keys["codes"], keys.get("designed_to", {})]
            for code, own in zip([*self.codes, self.designed_to], written, strict=True):
                if code and code.materials:
                    own["materials"] = code.materials.to_dict()
        return keys

    @property
    def all_codes(self) -> tuple[Code, ...]:
        """The study's codes, followed by `designed_to` if that is not among them."""
        is_other = self.designed_to and self.designed_to.id not in [code.id for code in self.codes]
        return (*self.codes, self.designed_to) if self.designed_to and is_other else self.codes

    def any_code(self, name: str) -> Code:
        """Return the code with the id `name` from `all_codes`, which includes `designed_to`."""
        return next(code for code in self.all_codes if code.id == name)

    def replace(self, **changes: Any) -> Self:
        """Return a copy with some keys changed. As in a file, codes, statistics and tables may be given by path."""
        from calibrate.studies.reading.table_files import take_tables, with_tables  # imports this module

        keys = self.normalise_keys(changes)
        if "situations" in keys:
            keys.setdefault("other_columns", {})
        if "codes" in keys:
            with located(key="codes"):
                keys["codes"] = read_codes(keys["codes"], Trail())
        read_named_codes(keys, keys.get("codes", self.codes), Trail())
        if "statistics" in keys:
            with located(key="statistics"):
                keys["statistics"] = load_statistics(keys["statistics"])
        kept = {name: getattr(self, name) for name in self.model_fields_set}

        def build(own: dict[str, Any]) -> Any:
            tables = take_tables(own)
            study = self.from_dict(own | dict.fromkeys(tables))
            study = study.read_from(self.file, self._inputs).with_reading_notes(self.reading_notes)
            return with_tables(study, tables, Trail()) if tables else study

        changed: Self = without_stale_labels(build, kept | keys, keys)
        return changed

    @property
    def inputs(self) -> frozenset[Path]:
        codes = (*self.all_codes, self.effects_from)
        return super().inputs.union(self.statistics.inputs, *(code.inputs for code in codes if code))

    @property
    def members(self) -> list[str]:
        known = self.statistics.members
        limited = [case for case, keys in self.cases.items() if "members" in keys]
        named = {name for case in limited for name in self.members_of(case)}
        usual = [name for name, member in known.items() if not member.on_request or name in named]
        listed = dict.fromkeys((self.situations or {}).get("member", usual))
        with located(key="grid.member" if "member" in self.grid else "situations.member"):
            names = [self._in_statistics("member", name) for name in self.grid.get("member", listed)]
        return names if "member" in self.grid else list(dict.fromkeys(names))

    @property
    def axes(self) -> dict[str, Array]:
        """The numeric axes of the grid."""
        return {
            name: axis.points() if isinstance(axis, fields.LinearAxis) else np.array(axis)
            for name, axis in self.grid.items()
            if name != "member"
        }

    @property
    def axis_count(self) -> int:
        """The number of numeric axes, with `situations` as one more."""
        return len(self.grid.keys() - {"member"}) + bool(self.situations)

    @property
    def situation_count(self) -> int:
        return len(next(iter(self.situations.values()))) if self.situations else 0

    @property
    def cell_count(self) -> int:
        points = math.prod(len(axis) for name, axis in self.grid.items() if name != "member")
        return len(self.codes) * len(self.members) * len(self.cases) * (self.situation_count or 1) * points

    @cached_property
    def situation_names(self) -> list[str]:
        """The name of each row of `situations`, or its number. A name that repeats gets "(2)", "(3)" and so on."""
        table, names = self.situations or {}, dict[str, None]()
        for name in table.get("name") or map(str, range(1, self.situation_count + 1)):
            candidates = chain([name], (f"{name} ({number})" for number in count(2)))
            names[next(own for own in candidates if own not in names)] = None
        return list(names)

    def period_of(self, member: str) -> float:
        """Return a member's reference period: its own in the study's statistics, or else the study's."""
        return self.statistics.members[member].period or self.period

    def members_with_period(self, period: float) -> list[str]:
        return [member for member in self.members if self.period_of(member) == period]

    @property
    def periods(self) -> list[float]:
        """The different reference periods of the members, the longest first."""
        return sorted({self.period_of(member) for member in self.members}, reverse=True)

    @cached_property
    def proper_names(self) -> ProperNames:
        return ProperNames(**json.loads(plot_attributes(self.to_dict())["names"]))

    def members_of(self, case: str) -> list[str]:
        with located(key=f"cases.{case}.members"):
            names = self.cases[case].get("members", self.statistics.members)
            return [self._in_statistics("member", name) for name in names]

    def _in_statistics(self, what: str, name: Any) -> str:
        """Return the name of a member or load as the statistics spell it. `what` is "member" or "load"."""
        try:
            return choose(what, name, getattr(self.statistics, f"{what}s"))
        except InputError as error:
            is_default = str(name).strip().casefold() in getattr(load_statistics("default"), f"{what}s")
            if is_default and not self.statistics.title:  # a study that names a set inherits its title
                error.problem += ' It is in the default set; add statistics = "default".'
            raise

    def effects_of(self, case: str) -> dict[str, Formula]:
        """Return {load: formula of its nominal effect} for a load case."""
        effects = {}
        for name, effect in self.cases[case].items():
            if name != "members":
                with located(key=f"cases.{case}.{name}"):
                    load = self._in_statistics("load", name)
                    if load in effects:
                        raise InputError("is given twice; keep one")
                    effects[load] = effect
        return effects

    @cached_property
    def exclusive_loads(self) -> tuple[tuple[str, ...], ...]:
        """The groups of `exclusive`, with each load spelt as in the statistics."""
        loads = self.statistics.loads
        with located(key="exclusive"):
            groups = tuple(tuple(self._in_statistics("load", name) for name in own) for own in self.exclusive)
            for group in groups:
                if len(set(group)) < len(group):
                    raise InputError(f"has a load twice in {list(group)}; give each once")
                if permanent := [name for name in group if not loads[name].repeating]:
                    raise InputError(
                        f"{permanent[0]} is permanent, and so always acts; give it a `period`, or a case"
                    )
        return groups

    @property
    def acting_loads(self) -> list[str]:
        """The names of the loads that appear in any of the study's cases."""
        return list(dict.fromkeys(load for case in self.cases for load in self.effects_of(case)))

    def code(self, name: str = "") -> Code:
        """Return the study's code with the id `name`, which may be omitted if the study has only one code."""
        ids = {code.id: code for code in self.codes}
        if not name and len(ids) > 1:
            raise InputError(f"say which code: one of {', '.join(ids)}")
        return ids[choose("code of this study", name, ids)] if name else self.codes[0]

    def _overview(self) -> tuple[str, Sections]:
        keys = "period", "method", "combination", "nominal_loads", "materials"
        settings = {key: getattr(self, key) for key in keys}
        axes = {name: f"{len(v)} from {v.min():g} to {v.max():g}" for name, v in self.axes.items()}
        cases = {c: ", ".join(f"{k} = {v}" for k, v in self.effects_of(c).items()) for c in self.cases}
        return self.title or self.file or "untitled", {
            "Settings": {"statistics": self.statistics.id or "its own", **settings, "cells": self.cell_count},
            "Codes": {code.id: code.title for code in self.codes},
            "Grid": {"member": ", ".join(self.members), **axes},
            "Cases": cases,
        }
