"""A code's rules, laid out for a reader: its numbers with their meanings, and its formulas as mathematics."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

from markupsafe import Markup

from calibrate.files.key_listing import entries
from calibrate.files.sources import source_of
from calibrate.reporting.mathematics import Notation

if TYPE_CHECKING:
    from calibrate.formulas import Formula
    from calibrate.rules.code import Code, MemberRules, Nominal
    from calibrate.studies import Study

# The tables of a code file that have a section of their own.
_SHOWN_APART = ("factors", "parameters", "derived", "symbols", "combinations", "resistance", "nominal", "for")


@dataclass(frozen=True)
class ShownRules:
    """A code's factors, formulas and nominal values for the report, limited to those that the study's members use."""

    code: Code
    study: Study
    is_whole: bool = False  # to show the rules for all members

    @property
    def notation(self) -> Notation:
        return Notation(self.code.symbols)

    @cached_property
    def _of_members(self) -> list[MemberRules]:
        if self.is_whole:
            return [self.code.rules_for(name) for name in ("", *self.code.resistance, *self.code.for_kind)]
        members = self.study.statistics.members
        return [self.code.rules_for(name, members[name].kind) for name in self.study.members]

    @cached_property
    def combinations(self) -> dict[str, Mapping[str, Formula]]:
        """The load combinations in use, by the kind of member they apply to; the key "" holds the general ones."""
        keys = {rules.combinations_key for rules in self._of_members}
        general = {"": self.code.combinations} if "combinations" in keys else {}
        own = self.code.for_kind.items()
        return general | {kind: each.combinations for kind, each in own if f"for.{kind}.combinations" in keys}

    @cached_property
    def resistance(self) -> dict[str, Formula]:
        keys = {rules.resistance_key for rules in self._of_members}
        written = self.code.resistance.items()
        return {name: formula for name, formula in written if f"resistance.{name}" in keys}

    @property
    def derived(self) -> dict[str, Formula]:
        unused = self._unused_names
        return {name: formula for name, formula in self.code.derived.items() if name not in unused}

    @cached_property
    def _unused_names(self) -> set[str]:
        """The code's names that appear only in rules for members outside the study."""
        formulas = [each for own in (self.resistance, *self.combinations.values()) for each in own.values()]
        formulas += [each for _, _, entry in self._nominal for each in entry.formulas().values()]
        members = self.study.statistics.members
        formulas += [design for name in self.study.members if (design := members[name].design)]
        formulas += [each for own in self.code.traffic.values() for _, each in own.formulas()]
        used = {name for formula in formulas for name in formula.names}
        for name, formula in reversed(self.code.derived.items()):  # each uses only those above it
            if name in used:
                used.update(formula.names)
        return set() if self.is_whole else self.code.names_used() - used

    @cached_property
    def _nominal(self) -> list[tuple[str, str, Nominal]]:
        """The nominal-value definitions in use, as (label, variable name, definition)."""
        keys = {key for rules in self._of_members for key in rules.nominal_keys.values()}
        tables = [("", "nominal", self.code.nominal)]
        tables += [(kind, f"for.{kind}.nominal", own.nominal) for kind, own in self.code.for_kind.items()]
        return [
            (f"{name}, for {kind}" if kind else name, name, entry)
            for kind, path, table in tables
            for name, entry in table.items()
            if f"{path}.{name}" in keys
        ]

    @property
    def numbers(self) -> list[tuple[str, float, str]]:
        """Each factor and parameter, with its value and the status of its source."""
        tables = {"factors": self.code.factors, "parameters": self.code.parameters}
        return [
            (name, value, source.status if (source := source_of(self.code.sources, f"{key}.{name}")) else "")
            for key, table in tables.items()
            for name, value in table.items()
            if name not in self._unused_names
        ]

    @property
    def other_names(self) -> list[str]:
        """The names that have a meaning in `[symbols]` but no value in the code, such as material strengths."""
        own = {*self.code.factors, *self.code.parameters, *self.code.derived, *self._unused_names}
        return [name for name in self.code.symbols if name not in own and self.notation.meaning(name)]

    @property
    def nominal_values(self) -> list[tuple[str, Markup]]:
        return [(label, self._defined(name, entry)) for label, name, entry in self._nominal]

    @property
    def other_keys(self) -> dict[str, Any]:
        keys = self.code.to_dict()
        return entries({key: value for key, value in keys.items() if key not in _SHOWN_APART})

    def _defined(self, name: str, entry: Nominal) -> Markup:
        shown = {key: self.notation.formula(formula.text) for key, formula in entry.formulas().items()}
        if "value" in shown:
            words = Markup("{} {}").format(shown["value"], entry.unit or self._usual_unit(name))
        elif "return_period" in shown:
            words = Markup("the value with a return period of {} years").format(shown["return_period"])
        elif "fractile" in shown:
            words = Markup("the {} fractile").format(shown["fractile"])
        else:
            words = Markup("the mean" if entry.mean else "the nominal value of the statistics")
        return words + Markup(", times ") + shown["factor"] if "factor" in shown else words

    def _usual_unit(self, name: str) -> str:
        if any(name in (own, load.kind) for own, load in self.study.statistics.loads.items()):
            return "kN/m²"
        members = self.study.statistics.members.values()
        return "MPa" if any(name in member.variables for member in members) else ""
