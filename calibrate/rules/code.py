"""A design code: its factors, load combinations, design resistances and own nominal values."""

from __future__ import annotations

import re
import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from itertools import combinations as subsets
from typing import Annotated, Any, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import BeforeValidator, Field, model_validator

from calibrate.display import Sections
from calibrate.distributions.units import unit_of
from calibrate.errors import InputError, InputWarning, located, unknown
from calibrate.files.bundled import Trail
from calibrate.files.schema import (
    Expression,
    Flag,
    Formulas,
    Model,
    Number,
    Table,
    Text,
    Whole,
    choose,
    one_of,
    respelt,
)
from calibrate.files.sources import Source, Sourced
from calibrate.formulas import Formula, Value, expand
from calibrate.rules.symbols import Symbol
from calibrate.statistics import Statistics
from calibrate.statistics.materials import is_bundled_set, read_materials
from calibrate.statistics.traffic import EFFECTS, SPAN, LoadArrangement, lane_effect, traffic_names

_WITH_UNIT = re.compile(r"([\d.,]+)\s*([^\W\d].*)")  # as in "50 psf"
MAX_OPERATIONS = 200_000  # of all the combinations for one member
LOAD_KINDS = ("dead", "live", "snow", "wind", "temperature")
# After a load's name, it stands for the permanent loads that help while others of that name harm. They are negative.
FAVOURABLE = "_favourable"


class Nominal(Model):
    """How a code defines a nominal value: as a `value`, a return period, a fractile or the mean, times `factor`."""

    value: Expression | None = None
    unit: Text = ""  # of the value; by default kN/m2 for a load and MPa for a strength
    return_period: Expression | None = None
    fractile: Expression | None = None
    mean: Flag = False
    factor: Expression | None = None

    @model_validator(mode="before")
    @classmethod
    def _from_number(cls, data: Any) -> Any:
        if isinstance(data, str) and (typed := _WITH_UNIT.fullmatch(data.strip())) and unit_of(typed[2]):
            return {"value": typed[1], "unit": typed[2]}
        return data if isinstance(data, Mapping | Nominal) else {"value": data}

    @model_validator(mode="after")
    def _one_definition(self) -> Self:
        given = [key for key in ("value", "return_period", "fractile", "mean") if getattr(self, key)]
        if len(given) > 1 or not (given or self.factor):
            raise InputError("give one of return_period, fractile and mean, or a number")
        if self.unit and self.value is None:
            raise InputError("goes with a value; add one, or remove it", key="unit")
        return self

    def formulas(self) -> dict[str, Formula]:
        return {key: value for key, value in self if isinstance(value, Formula)}


class KindRules(Model):
    combinations: Formulas = {}
    nominal: Table[Nominal] = {}


class Range(Model):
    low: Number = Field(alias="from")
    high: Number = Field(alias="to")
    better: Annotated[str, one_of("direction", "more", "less")] | None = None
    whole: Flag = False  # it numbers classes, so a rule may step from one to the next

    @model_validator(mode="after")
    def _rises(self) -> Self:
        if self.low >= self.high:
            raise InputError("`from` must be below `to`; swap them")
        return self


@dataclass(frozen=True)
class MemberRules:
    """A code's rules for one member, with derived names substituted. The `*_key` fields locate them in its file."""

    combinations: dict[str, Formula]
    combinations_key: str
    resistance: Formula | None
    resistance_key: str
    nominal: dict[str, dict[str, Formula]]
    nominal_keys: dict[str, str]
    nominal_units: dict[str, str]
    # The names in the combinations that the code does not define: loads, unless a study gives them values.
    open_names: tuple[str, ...]

    @property
    def load_names(self) -> tuple[str, ...]:
        """The load names in the combinations, omitting those that denote only the favourable part of another load."""
        favourable = {f"{name}{FAVOURABLE}" for name in self.open_names}
        return tuple(name for name in self.open_names if name not in favourable)


def to_materials(source: Any, trail: Trail | None = None) -> Statistics | None:
    """Load the material statistics that a code file names under `materials`; None if it names none."""
    return None if source is None or source == "" else read_materials(source, trail or Trail())


class Code(Sourced):
    """One edition of a design code, as an immutable rule object. `load_code` makes one.

    Attributes
    ----------
    factors, parameters : {name: float}
        The numbers in its formulas. Only factors can be fitted.
    combinations : {name: formula}
        The factored load effects, of which the largest sizes a member.
    resistance : {member or kind: formula}
        The design resistance per unit of size. It may depend on the loads of a combination, as timber's does.
    nominal : {load or strength: definition}
        The code's own nominal values.
    traffic : {name: arrangement of loads}
        A bridge code's load model for one lane, of which the worst arrangement governs.
    materials : Statistics or None
        The strength statistics of the code's own day, for studies with `materials = "code"`.
    name : str
        Its short name in reports. The other fields are the keys of a code file, in docs/reference/files.md.

    Examples
    --------
    >>> from calibrate import load_code
    >>> code = load_code("en-1990").with_factors(gamma_Q=1.6)
    >>> round(float(code.requirement({"dead": 10, "live": 5})), 2)  # 1.35 * 10 + 1.6 * 5
    21.5
    """

    id: Text = "code"
    name: Text = ""
    country: Text = ""
    year: Whole | None = None
    extends: Text = ""  # merged in by `load_code`
    reduces: Text = ""  # the bundled code for new structures, whose factors this one reduces
    materials: Annotated[Statistics | None, BeforeValidator(lambda source: to_materials(source))] = None
    factors: Table[Number] = {}
    parameters: Table[Number] = {}
    derived: Formulas = {}
    symbols: Table[Symbol] = {}
    combinations: Formulas = {}
    resistance: Table[Expression] = {}
    nominal: Table[Nominal] = {}
    traffic: Table[LoadArrangement] = {}
    posting: Expression | None = None  # the load to post, from a vehicle's `weight` and its `rating`
    for_kind: Table[KindRules] = Field({}, alias="for")
    ranges: Table[Range] = {}
    acknowledged: Table[Text] = {}
    sources: Table[Source] = {}

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.extends:
            raise InputError("needs the other code's file; read this code with load_code", key="extends")
        if not self.combinations and not any(rules.combinations for rules in self.for_kind.values()):
            raise InputError('is missing; add one, as in basic = "1.35*dead + 1.5*live"', key="combinations")
        seen = {"pi": "the formula language"}
        for table in ("factors", "parameters", "derived"):
            for name in getattr(self, table):
                if name in seen:
                    raise InputError(f"is defined in {seen[name]} too; rename one", key=f"{table}.{name}")
                seen[name] = f"[{table}]"
        expand(self.derived)
        for name in traffic_names(self.traffic):
            if name != SPAN and name not in self.parameters:
                raise InputError(f"uses {name}; it may use only span and [parameters]", key="traffic")
        if self.posting:
            with located(key="posting"):
                self.posting.require(["weight", "rating"])
                if not self.traffic:
                    raise InputError("needs the vehicles to post; add them under [traffic]")
        return self

    def with_factors(self, **factors: float) -> Code:
        """Return a copy of the code with some factors changed. Their sources get the status `assumed`."""
        for name in factors:
            if name not in self.factors:
                problem = unknown("factor", name, self.factors)
                raise InputError(problem, file=self.file or self.id, key="factors")
        notes = {
            f"factors.{name}": {"source": f"Changed from {self.factors[name]:g}", "status": "assumed"}
            for name, value in factors.items()
            if value != self.factors[name]
        }
        change = self._modified if notes else self.replace
        return change(factors={**self.factors, **factors}, sources={**self.sources, **notes})

    def with_nominal(self, **nominal: Any) -> Code:
        """Return a copy of the code with some entries of `[nominal]` set or added. The others stay.

        Examples
        --------
        >>> from calibrate import load_code
        >>> code = load_code("asce-7-lrfd").with_nominal(office=2.5)
        >>> code.nominal["office"].to_dict(), "wind" in code.nominal
        ({'value': 2.5}, True)
        """
        with located(self.file or self.id, "nominal"):
            given = respelt(nominal, self.nominal)
        changed = tuple(f"nominal.{name}." for name in given)
        sources = {key: own for key, own in self.sources.items() if not f"{key}.".startswith(changed)}
        sources |= {f"nominal.{name}": Source(source="Set in Python", status="assumed") for name in given}
        return self._modified(nominal={**self.nominal, **given}, sources=sources)

    def _modified(self, **changes: Any) -> Code:
        if self.name and not self.name.endswith(", modified"):
            changes["name"] = f"{self.name}, modified"
        return self.replace(**changes)

    def replace(self, **changes: Any) -> Self:
        """Return a validated copy with some keys changed. Under a new `id` it loses its `name`, unless given one.

        A table is replaced whole; `with_factors` and `with_nominal` keep the entries that they are not given.
        A `nominal` that leaves some of the code's entries out gets an `InputWarning`, unless it is empty.
        """
        keys = self.normalise_keys(changes)
        given = keys.get("nominal")
        lost = [name for name in self.nominal if name not in given] if isinstance(given, Mapping) else []
        if given and lost:
            text = f"{self.id} loses its nominal values for {', '.join(lost)}: `replace` sets the whole table"
            warnings.warn(f"{text}. To keep them, use `with_nominal`.", InputWarning, stacklevel=2)
        is_renamed = self.name and keys.get("id", self.id) != self.id
        return super().replace(**({"name": ""} | keys if is_renamed else keys))

    @property
    def short_name(self) -> str:
        """The `name`, or the id if it has none."""
        return self.name or self.id

    def rules_for(self, member: str = "", kind: str = "") -> MemberRules:
        """Return the combinations, resistance and nominal values for a member, found by name or else by kind."""
        if (member, kind) not in self._rules_cache:
            with located(self.file or self.id):
                self._rules_cache[member, kind] = self._build_rules(member, kind)
        return self._rules_cache[member, kind]

    @cached_property
    def _rules_cache(self) -> dict[tuple[str, str], MemberRules]:
        return {}

    def _build_rules(self, member: str, kind: str) -> MemberRules:
        derived = expand(self.derived)
        own = _entry_for(self.for_kind, member, kind)
        special = self.for_kind[own] if own is not None else KindRules()
        key = f"for.{own}.combinations" if special.combinations else "combinations"
        combinations, operations = {}, 0
        for name, formula in (special.combinations or self.combinations).items():
            combinations[name] = formula.substitute(derived)
            if (operations := operations + len(combinations[name].steps)) > MAX_OPERATIONS:
                problem = f"have over {MAX_OPERATIONS:,} operations in all, with the derived names"
                raise InputError(f"{problem} written out; use fewer, or simplify them", key=key)
        sized_as = _entry_for(self.resistance, member, kind)
        entries = {**self.nominal, **special.nominal}
        used = dict.fromkeys(name for formula in combinations.values() for name in formula.names)
        nominal, nominal_keys, numbers = {}, {}, self.factors | self.parameters
        for name, entry in entries.items():
            formulas = entry.formulas() | ({"mean": Formula(1)} if entry.mean else {})
            nominal[name] = {field: formula.substitute(derived) for field, formula in formulas.items()}
            nominal_keys[name] = f"for.{own}.nominal.{name}" if name in special.nominal else f"nominal.{name}"
        return MemberRules(
            combinations=combinations,
            combinations_key=key,
            resistance=None if sized_as is None else self.resistance[sized_as].substitute(derived),
            resistance_key=f"resistance.{sized_as}",
            nominal=nominal,
            nominal_keys=nominal_keys,
            nominal_units={name: entry.unit for name, entry in entries.items()},
            open_names=tuple(name for name in used if name not in numbers),
        )

    def combine(self, loads: Mapping[str, Value], member: str = "", **values: Value) -> dict[str, Value]:
        """Evaluate each load combination for the nominal load effects `loads`, given by load name or kind.

        Absent loads are 0. Each load counts as given, so leave out a favourable variable load, as a sweep does.
        `values` override factors and parameters.
        """
        rules = self.rules_for(member)
        with located(self.file or self.id, rules.combinations_key):
            if not rules.combinations:
                raise InputError(
                    f"has none for '{member}'; name one of {', '.join(self.for_kind)} as the member"
                )
            self._require_known(values)
            for name, effect in loads.items():
                if name not in rules.open_names and np.any(effect):
                    raise InputError(f"does not cover the {unknown('load', name, rules.open_names)}")
            absent = dict.fromkeys(rules.open_names, 0.0)
            scope = {**absent, **self.parameters, **self.factors, **values, **loads}
            return {name: formula(scope) for name, formula in rules.combinations.items()}

    def requirement(self, loads: Mapping[str, Value], member: str = "", **values: Value) -> Value:
        """Return the design load effect, which is the largest combination. The arguments are those of `combine`."""
        return reduce(np.maximum, self.combine(loads, member, **values).values())

    def design_resistance(self, member: str, **values: Value) -> Value:
        """Return a member's design resistance per unit of size, from nominal strengths and member ratios.

        If the resistance depends on the combination, give that combination's loads too; absent loads are 0.

        Examples
        --------
        >>> code = Code.from_dict({
        ...     "combinations": {"basic": "1.35 * dead + 1.5 * wind"},
        ...     "resistance": {"joist": "where(wind > 0, 0.9, 0.6) * fm"},
        ... })
        >>> [float(code.design_resistance("joist", fm=20, wind=wind)) for wind in (0, 1)]
        [12.0, 18.0]
        """
        rules = self.rules_for(member)
        if rules.resistance is None:
            problem = unknown("member", member, self.resistance)
            raise InputError(problem, file=self.file or self.id, key="resistance")
        with located(self.file or self.id, rules.resistance_key):
            self._require_known(values)
            loads = [*LOAD_KINDS, *rules.combinations, *(set(rules.open_names) - set(self.ranges))]
            return rules.resistance(dict.fromkeys(loads, 0.0) | {**self.parameters, **self.factors, **values})

    def traffic_effect(self, span: ArrayLike, effect: str = "moment", *, dynamic: bool = True) -> Value:
        """Return the greatest effect of one lane of the code's traffic anywhere on a simple span, unfactored.

        Parameters
        ----------
        span : float or array
            In m.
        effect : "moment" or "shear"
            In kNm or kN.
        dynamic : bool
            Whether to add the code's dynamic allowance.

        Examples
        --------
        >>> from calibrate import load_code
        >>> load_code("en-1990-bridges").traffic_effect([10, 20], "moment").round(1).tolist()
        [1661.9, 4171.9]
        """
        with located(self.file or self.id):
            if not self.traffic:
                raise InputError("is missing, so this code has no load model for bridges", key="traffic")
            try:
                scope = {**self.parameters, SPAN: np.asarray(span, dtype=float)}
            except (TypeError, ValueError):
                raise InputError("must be a number of m, or an array of them", key=SPAN) from None
            return lane_effect(self.traffic, choose("effect", effect, EFFECTS), scope, dynamic)

    def _require_known(self, names: Iterable[str]) -> None:
        known = [*self.factors, *self.parameters, *sorted(self.names_used())]
        for name in names:
            if name not in known:
                raise InputError(unknown("name", name, known))

    def keys_with_numbers(self) -> list[str]:
        """List the dotted keys of the entries that hold numbers or formulas, and so need a source."""
        general = "factors", "parameters", "derived", "combinations", "resistance", "nominal", "traffic"
        tables = {name: getattr(self, name) for name in general}
        for kind, rules in self.for_kind.items():
            tables |= {f"for.{kind}.combinations": rules.combinations, f"for.{kind}.nominal": rules.nominal}
        keys = [f"{table}.{name}" for table, entries in tables.items() for name in entries]
        return [*keys, "posting"] if self.posting else keys

    def names_used(self) -> set[str]:
        """Return the names that occur in any of the code's formulas."""
        formulas = [*self.derived.values(), *self.resistance.values()]
        parts: list[Code | KindRules] = [self, *self.for_kind.values()]
        for part in parts:
            formulas += part.combinations.values()
            formulas += [formula for entry in part.nominal.values() for formula in entry.formulas().values()]
        return {name for formula in formulas for name in formula.names}.union(traffic_names(self.traffic))

    def names_shown(self) -> set[str]:
        """Return the names that the code defines or uses, which are those that `[symbols]` may describe."""
        return {*self.factors, *self.parameters, *self.derived, *self.names_used()}

    def to_dict(self) -> dict[str, Any]:
        keys = super().to_dict()
        if self.materials and is_bundled_set(self.materials):
            keys["materials"] = self.materials.id
        if "symbols" in keys:  # a changed copy may have lost a name, and its file must still load
            shown = self.names_shown()
            keys["symbols"] = {name: entry for name, entry in keys["symbols"].items() if name in shown}
        return keys

    def _overview(self) -> tuple[str, Sections]:
        return f"{self.id}: {self.title}" if self.title else self.id, {
            "Factors": self.factors,
            "Combinations": self.combinations,
            "Design resistance": self.resistance,
        }


def absences(loads: Sequence[str]) -> list[tuple[str, ...]]:
    """List every subset of these variable loads that may be left out of a combination, smallest first.

    A short-term load may raise a resistance (timber's k_mod) by more than the effect, so its absence may govern.
    """
    return [absent for count in range(len(loads) + 1) for absent in subsets(loads, count)]


def _entry_for(table: Mapping[str, Any], *names: str) -> str | None:
    """Return the key of `table` that matches the first possible of `names`, in any letter case; None if none does."""
    keys = {key.casefold(): key for key in table}
    matches = (name if name in table else keys[name.casefold()] for name in names if name.casefold() in keys)
    return next(matches, None)
