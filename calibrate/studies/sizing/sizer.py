"""A code sizes a member: z = the largest combination of nominal loads / the design resistance.

The rules are written out as formulas of the code's factors and nominal values. A sweep, a search and the
report's sliders all evaluate these same formulas.

A resistance that names loads, as timber's k_mod does, has a value for each combination. Each combination is
then checked with those variable loads present and absent, and z is the largest quotient.
"""

from __future__ import annotations

import itertools
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, reduce
from typing import NamedTuple

import numpy as np

from calibrate.errors import InputError, located
from calibrate.formulas import Array, Formula, Value, expand, largest, product
from calibrate.formulas.bisection import least_root
from calibrate.notes import Note, listed
from calibrate.rules.code import FAVOURABLE, Code, MemberRules, absences
from calibrate.statistics.fatigue import AGE, DESIGN_LIFE
from calibrate.statistics.traffic import traffic_names
from calibrate.studies.reading import Cells, Study, alternatives
from calibrate.studies.sizing import name_matching
from calibrate.studies.sizing.input_checks import input_notes
from calibrate.studies.sizing.nominal_values import NominalValues, nominal_values

MAX_CHECKS = 10_000  # for one member

# Names with a dot are the engine's own: no user's formula can hold one.
_ENDURANCE = "fatigue.endurance"  # the factor that a fatigue member's life puts on its resistance
_ONE = "combination.checked"
_RESISTANCE = "Rd"
_QUOTIENT = Formula("z * Rd - S")  # a design equation that needs no search


@dataclass(frozen=True)
class Sizes:
    """The sizes that a code requires, with the intermediate results. Each array has one entry per design situation."""

    z: Array  # NaN where the code does not cover the cell
    governing: Array  # the place of the combination that asks for the largest size
    needed: dict[str, Value]  # by combination: the size that it asks for
    effects: dict[str, dict[str, Value]]  # by combination: the factored effect, or each of a member's own
    resistance: Value  # the design resistance per unit of size, in the governing combination
    notes: tuple[Note, ...]
    # By combination: the place in `Sizer.checks` of its check that asks most, which `needed` and `effects` describe.
    worst: dict[str, Value] = field(default_factory=dict)


class LoadTerm(NamedTuple):
    """One load's contribution to a load effect, at the code's nominal value. Positive is unfavourable."""

    effect: str
    load: str
    is_optional: bool = False  # it is 0 in the cells where the load may help
    is_reversed: bool = False  # the effect is taken in its other sense, in the cells where that harms too
    side: str = ""  # for permanent loads that oppose: "harms" or "helps", and then 0 in the other cells

    @property
    def name(self) -> str:
        """The name of this term in `Sizer.inputs`."""
        marks = ["optional" if self.is_optional else "", "reversed" if self.is_reversed else ""]
        return ".".join(filter(None, [self.effect, self.load, *marks, self.side]))


@dataclass(frozen=True)
class DesignCheck:
    """One design check: a load combination, with some variable loads absent and some load effects reversed."""

    label: str
    absent: tuple[str, ...]  # by their own names, or by those that the resistance has for them
    present: tuple[str, ...]  # by their own names
    reversed: tuple[str, ...]
    parts: tuple[LoadTerm, ...]
    effects: dict[str, Formula]  # the factored effect "S", or each effect of a member's own limit state
    capacity: Formula

    @property
    def title(self) -> str:
        title = f"{self.label} without {listed(self.absent)}" if self.absent else self.label
        return f"{title}, with {listed(self.reversed)} reversed" if self.reversed else title


@dataclass(frozen=True, eq=False)
class Sizer:
    """Applies one code's design rules to a member's design situations, to find the size z. Built by `sizer_for`."""

    study: Study
    code: Code
    cells: Cells
    rules: MemberRules
    scope: dict[str, Value]  # the code's numbers, and the cells' axes and parameters
    load_names: list[str]  # the names in the combinations that stand for loads
    enters_as: dict[str, str]  # for each load that the code takes, the name under which it does
    design: Formula | None  # a member's own design equation, 0 or more for a size that will do
    resistance_loads: list[str] = field(default_factory=list)  # the loads that the resistance names

    @property
    def needs_resistance(self) -> bool:
        return self.design is None or _RESISTANCE in self.design.names

    @property
    def has_rules(self) -> bool:
        lacks_resistance = self.needs_resistance and self.rules.resistance is None
        return bool(self.rules.combinations) and not lacks_resistance

    @cached_property
    def covered(self) -> Array:
        """A mask of the design situations for whose member and loads the code has rules."""
        unknown = [load.effect == 0 for name, load in self.cells.loads.items() if name not in self.enters_as]
        return np.asarray(np.all([np.full(len(self.cells), self.has_rules), *unknown], axis=0))

    @cached_property
    def capacity(self) -> Formula:
        """The design resistance per unit size with all loads present; 1 if the design equation has none."""
        return self._capacity_under(self.enters_as)

    def _capacity_under(self, loads: Iterable[str], label: str = "") -> Formula:
        if not self.needs_resistance or self.rules.resistance is None:
            return Formula(1)
        resistance = self.rules.resistance.substitute(self.loads_in_resistance(loads, label))
        return product(resistance, Formula.of_name(_ENDURANCE)) if self.cells.member.fatigue else resistance

    def loads_in_resistance(self, present: Iterable[str], label: str = "") -> dict[str, Formula]:
        """Return a formula for each load name in the design resistance, with only the loads `present` acting.

        A combination name in the resistance becomes 1 if it is `label`, the combination being checked, and otherwise 0.
        """
        terms = {_nominal_of(name): self._seen_as[name] for name in present if name in self._seen_as}
        if label in self.resistance_loads and label not in self.load_names:
            terms[_ONE] = label
        return _sums(self.resistance_loads, terms)

    @cached_property
    def _seen_as(self) -> dict[str, str]:
        """Map each load in the design resistance formula to the name used there: its own, or else its load type."""
        return _by_name_or_kind(self.cells, self.enters_as, self.resistance_loads)

    @cached_property
    def checks(self) -> list[DesignCheck]:
        groups, count = [], 0
        for label, combination in self.rules.combinations.items():
            taken = [name for name, own in self.enters_as.items() if own in combination.names]
            for together in alternatives(taken, self.cells.exclusive):
                excluded = tuple(name for name in taken if name not in together)
                seen = [name for name in together if name in self._seen_as]
                variable = {name: self._seen_as[name] for name in seen if self.cells.loads[name].repeating}
                groups.append((label, together, excluded, variable))
                count += 2 ** (len(set(variable.values())) + sum(map(len, self._tried_both_ways(together))))
                if count > MAX_CHECKS:
                    raise InputError(
                        f"need over {MAX_CHECKS:,} design checks for {self.cells.name}, the limit. Each combination is "
                        "checked with and without every variable load that the resistance names or that may help; "
                        "name a kind of load in place of its loads, or use fewer loads or combinations",
                        file=self.code.file,
                        key=self.rules.combinations_key,
                    )
        checks: list[DesignCheck] = []
        for label, together, excluded, variable in groups:
            for absent in absences(list(dict.fromkeys(variable.values()))):
                present = [name for name in together if variable.get(name) not in absent]
                checks += self._checks_of(label, (*excluded, *absent), tuple(present))
        return checks

    def _tried_both_ways(self, present: Iterable[str]) -> tuple[list[str], list[str]]:
        """Return two lists: the load effects to check with both signs, and the loads to check present and absent."""
        if self.design is None:
            return [], []
        may_reverse = [effect for effect, where in self.cells.reverses.items() if np.any(where)]
        return may_reverse, [name for name in present if np.any(self.cells.loads[name].may_help)]

    @cached_property
    def sources(self) -> dict[str, dict[str, str]]:
        """Map each combination term that sums permanent loads of different physical sources to {load: source}."""
        found: dict[str, dict[str, str]] = {}
        for load, name in self.enters_as.items():
            if not self.cells.loads[load].repeating:
                found.setdefault(name, {})[load] = self.cells.statistics.loads[load].same_source or load
        return {name: own for name, own in found.items() if len(set(own.values())) > 1}

    def factors_apart(self, name: str, combinations: Iterable[Formula] = ()) -> bool:
        """Tell whether every combination that includes the load `name` has a separate term for its favourable part."""
        favourable = f"{name}{FAVOURABLE}"
        formulas = [own for own in combinations or self.rules.combinations.values() if name in own.names]
        is_a_load = favourable in name_matching.known_loads(self.cells.statistics)
        return not is_a_load and all(favourable in formula.names for formula in formulas)

    def by_side(self, parts: Iterable[LoadTerm], *combination: Formula) -> tuple[LoadTerm, ...]:
        """Split permanent load terms into unfavourable and favourable parts, if the code factors them separately."""
        apart = [name for name in self.sources if self.factors_apart(name, combination)]
        sides = {load: ["harms", "helps"] for name in apart for load in self.sources[name]}
        return tuple(part._replace(side=side) for part in parts for side in sides.get(part.load, [""]))

    def name_in_combination(self, part: LoadTerm) -> str:
        return self.enters_as[part.load] + (FAVOURABLE if part.side == "helps" else "")

    def opposes(self, part: LoadTerm, inputs: Mapping[str, Value]) -> Value:
        """Mark where the permanent load in `part` is favourable while a permanent load of another source is not."""
        sources, totals = self.sources[self.enters_as[part.load]], defaultdict[str, Value](float)
        for load, source in sources.items():
            totals[source] = totals[source] + inputs[part._replace(load=load, side="").name]
        return (totals[sources[part.load]] < 0) & (reduce(np.maximum, totals.values()) > 0)

    def _checks_of(
        self, label: str, absent: tuple[str, ...], present: tuple[str, ...]
    ) -> Iterator[DesignCheck]:
        """Yield a combination's checks; with a design equation, one for each choice of absent loads and senses."""
        combination, capacity = self.rules.combinations[label], self._capacity_under(present, label)
        if self.design is None:
            parts = self.by_side((LoadTerm("S", name) for name in present), combination)
            effects = {"S": self._factored(combination, parts)}
            yield DesignCheck(label, absent, present, (), parts, effects, capacity)
            return
        for turned, optional in itertools.product(*map(absences, self._tried_both_ways(present))):
            pairs = itertools.product(self.cells.shares, present)
            terms = (LoadTerm(effect, name, name in optional, effect in turned) for effect, name in pairs)
            parts = self.by_side(terms, combination)
            effects = {}
            for effect in self.cells.shares:
                own = [part for part in parts if part.effect == effect]
                # A combination takes positive for harmful, so an effect that harms by falling is turned and back.
                sense = Formula.of_name(_sense_of(effect, effect in turned))
                effects[effect] = product(sense, self._factored(combination, own))
            yield DesignCheck(label, (*absent, *optional), present, turned, parts, effects, capacity)

    def _factored(self, combination: Formula, parts: Iterable[LoadTerm]) -> Formula:
        terms = {part.name: self.name_in_combination(part) for part in parts}
        return combination.substitute(_sums(self.load_names, terms))

    @cached_property
    def formulas(self) -> list[Formula]:
        """The required size as one formula of `inputs`; with a `design` equation, that equation for each check."""
        if self.design is not None:
            return [self.design.substitute(own.effects | {_RESISTANCE: own.capacity}) for own in self.checks]
        sharing: dict[Formula, list[Formula]] = {}
        for check in self.checks:
            sharing.setdefault(check.capacity, []).append(check.effects["S"])
        # Among several quotients a negative one would be passed over, so it is made infinite.
        quotient = Formula("S / R" if len(sharing) == 1 else "S / max(R, 0)")
        operands = [{"S": largest(*own, Formula(0)), "R": capacity} for capacity, own in sharing.items()]
        return [largest(*map(quotient.substitute, operands))]

    @cached_property
    def parts(self) -> list[LoadTerm]:
        """All load terms that the design checks use. Whole terms come before their sides, as `inputs` needs them."""
        plain = {LoadTerm(effect, name) for effect in self.cells.shares or "S" for name in self.enters_as}
        used = plain.union(self.by_side(plain), *(check.parts for check in self.checks))
        whole = {part._replace(side="") for part in used}
        return sorted(whole) + sorted(used - whole)

    @property
    def nominal_names(self) -> set[str]:
        """The names in the formulas of the code's nominal values. Varying such a factor changes the nominal values."""
        formulas = [formula for entry in self.rules.nominal.values() for formula in entry.values()]
        return set(traffic_names(self.code.traffic)).union(*(formula.names for formula in formulas))

    def nominal_values(self, factors: Mapping[str, Value] | None = None) -> NominalValues:
        """Return the nominal loads and strengths as the code defines them."""
        with located(self.code.file), np.errstate(all="ignore"):
            return nominal_values(self, self.scope | dict(factors or {}))

    def inputs(
        self, factors: Mapping[str, Value] | None = None, nominal: NominalValues | None = None
    ) -> dict[str, Value]:
        """Return the value of each name in `formulas`. A factor may be a column of trial values."""
        nominal = nominal or self.nominal_values(factors)
        values = self.scope | dict(factors or {}) | nominal.strengths | {_ONE: 1.0}
        for effect, sense in self.cells.senses.items():
            values[_sense_of(effect, False)] = sense
            values[_sense_of(effect, True)] = np.where(self.cells.reverses[effect], -sense, sense)
        for part in self.parts:
            if part.side:
                is_taken = self.opposes(part, values) == (part.side == "helps")
                values[part.name] = values[part._replace(side="").name] * is_taken
                continue
            value = nominal.loads[part.load]
            if self.cells.shares:
                share = self.cells.shares[part.effect][part.load]
                value = value * share * values[_sense_of(part.effect, part.is_reversed)]
            values[part.name] = value * ~self.cells.loads[part.load].may_help if part.is_optional else value
        values |= {_nominal_of(name): nominal.loads[name] for name in self._seen_as}
        if (fatigue := self.cells.member.fatigue) and _ENDURANCE not in values:
            values[_ENDURANCE] = fatigue.factor()(values | {AGE: values[DESIGN_LIFE]})
        return values

    def size(self, inputs: Mapping[str, Value]) -> Array:
        """Return the required sizes for `inputs`; NaN where the rules give none."""
        if self.design is None:
            z = size_or_nan(self.formulas[0](inputs))
        else:
            z = reduce(np.maximum, self._least_sizes(inputs))
            for capacity in self._capacities:
                z = np.where(capacity(inputs) > 0, z, np.nan)
        return np.where(self.covered, z, np.nan)

    def _least_sizes(self, inputs: Mapping[str, Value]) -> list[Array]:
        def least(equation: Formula) -> Array:
            rest, known = equation.folded({**inputs, "z": 1.0}, {"z"})
            return least_root(lambda z: rest(known | {"z": z}))

        with located(self.cells.statistics.file or "the study", f"members.{self.cells.name}.design"):
            return [least(equation) for equation in self.formulas]

    def with_resistance_of(self, other: Sizer) -> Sizer:
        """Return a sizer that joins this code's load combinations with the design resistance of `other`.

        The nominal strengths, and the factors in a user-defined design equation, also come from `other`.
        """
        inputs, kept = other.inputs(), {*other.resistance_loads, *self.cells.shares, "z", _RESISTANCE}
        renamed = {name: Formula.of_name(f"other.{name}") for name in inputs if name not in kept}
        resistance = other.rules.resistance and other.rules.resistance.substitute(renamed)
        scope = self.scope | {f"other.{name}": value for name, value in inputs.items()}
        return replace(
            self,
            rules=replace(self.rules, resistance=resistance),
            design=self.design and self.design.substitute(renamed),
            scope=scope | ({_ENDURANCE: inputs[_ENDURANCE]} if _ENDURANCE in inputs else {}),
            resistance_loads=other.resistance_loads,
        )

    def as_written(self) -> Sizes:
        """Size the design situations with the code's own factors. Raise InputError if a covered one gets no size."""
        notes = tuple(name_matching.unmatched_loads(self))
        if not self.covered.any():
            nothing = np.full(len(self.cells), np.nan)
            return Sizes(nothing, np.zeros(len(nothing), dtype=np.intp), {}, {}, nothing, notes)
        nominal = self.nominal_values()
        inputs = self.inputs(nominal=nominal)
        with located(self.code.file), np.errstate(all="ignore"):
            self._refuse_unknown_classes(inputs)
            resistances = self._checked_resistances(inputs)
            effects = []
            for check in self.checks:
                with located(key=f"{self.rules.combinations_key}.{check.label}"):
                    effects.append({effect: formula(inputs) for effect, formula in check.effects.items()})
            if self.design is None:
                needed = [own["S"] / resistance for own, resistance in zip(effects, resistances, strict=True)]
            else:
                needed = self._least_sizes(inputs)
            for check, size in zip(self.checks, needed, strict=True):
                if (bad := self.covered & ~np.isfinite(size)).any():
                    problem = f"gives no finite size for {self.cells.where(bad)}; check the formula"
                    raise InputError(problem, key=f"{self.rules.combinations_key}.{check.label}")
            z = self.size(inputs)
        notes += (*nominal.notes, *input_notes(self, inputs))

        # The lists have an entry for each check. Each combination keeps the check that asks for most.
        sizes, factored, resisting, places = {}, {}, {}, {}
        for label, group in itertools.groupby(enumerate(self.checks), key=lambda pair: pair[1].label):
            own = [place for place, _ in group]
            worst = _place_of_largest([needed[place] for place in own], z.shape) if own[1:] else 0
            sizes[label] = _chosen(worst, [needed[place] for place in own])
            resisting[label] = _chosen(worst, [resistances[place] for place in own])
            factored[label] = {key: _chosen(worst, [effects[at][key] for at in own]) for key in effects[0]}
            places[label] = own[0] + worst
        governing = _place_of_largest(list(sizes.values()), z.shape)
        resistance = _chosen(governing, list(resisting.values()))
        return Sizes(z, governing, sizes, factored, resistance, notes, places)

    def _refuse_unknown_classes(self, inputs: Mapping[str, Value]) -> None:
        for name, span in self.code.ranges.items():
            if span.whole and name in inputs:
                given = np.unique(inputs[name])
                if len(bad := given[(given % 1 != 0) | (given < span.low) | (given > span.high)]):
                    problem = f"{name} is {bad[0]:g}; give a whole number from {span.low:g} to {span.high:g}"
                    raise InputError(problem, key=f"ranges.{name}")

    def _checked_resistances(self, inputs: Mapping[str, Value]) -> list[Value]:
        used = [name for formula in (self.rules.resistance, self.design) if formula for name in formula.names]
        with located(key=self.rules.resistance_key):
            for name in used:
                # An axis or a parameter of the study that has a strength's name is not its nominal value.
                is_own = name in self.code.parameters or inputs.get(name) is not self.cells.scope.get(name)
                if name in self.cells.strengths and not (name in inputs and is_own):
                    raise InputError(
                        f"uses {name}, which has no nominal value for {self.cells.name}; give the variable a "
                        "nominal or a fractile, or the code a [nominal] entry"
                    )
            values = {capacity: capacity(inputs) for capacity in self._capacities}
            for value in values.values():
                if (bad := self.covered & ~np.asarray((value > 0) & (value < np.inf))).any():
                    first = np.broadcast_to(value, bad.shape)[bad][0]
                    raise InputError(
                        f"the design resistance is {first:g} for {self.cells.where(bad)}; it must be positive, "
                        "so correct the formula or narrow the grid"
                    )
        return [values[check.capacity] for check in self.checks]

    @cached_property
    def _capacities(self) -> list[Formula]:
        return list(dict.fromkeys(check.capacity for check in self.checks))


def sizer_for(study: Study, code: Code, cells: Cells) -> Sizer:
    """Match a code's rules to a member's design situations, and refuse the names that are misspelt."""
    member = cells.member
    rules = code.rules_for(cells.name, member.kind)
    known = name_matching.known_loads(cells.statistics)
    load_names = [name for name in rules.open_names if name in known or name not in cells.scope]
    design = member.design.substitute(expand(member.derived)) if member.design else None
    if design == _QUOTIENT and _only_harms(cells):
        design = None
    enters_as = _by_name_or_kind(cells, cells.loads, load_names)
    sizer = Sizer(study, code, cells, rules, cells.scope_of(code), load_names, enters_as, design)
    if sizer.has_rules:
        with located(code.file):
            name_matching.refuse_misspellings(sizer)
            if sizer.needs_resistance:
                return replace(sizer, resistance_loads=name_matching.loads_in_resistance(sizer))
    return sizer


def _by_name_or_kind(cells: Cells, loads: Iterable[str], names: list[str]) -> dict[str, str]:
    """Map each load to its own name if that is in `names`, or else to its kind. Omit it if neither is."""
    found = {load: load if load in names else cells.loads[load].kind for load in loads}
    return {load: name for load, name in found.items() if name in names}


def _only_harms(cells: Cells) -> bool:
    """Return whether a larger effect S is always unfavourable, and no load can be favourable."""
    may_help = any(np.any(load.may_help) for load in cells.loads.values())
    return bool(np.all(cells.senses.get("S", 0) == 1) and not np.any(cells.reverses["S"]) and not may_help)


def size_or_nan(quotient: Value) -> Array:
    """Replace negative and infinite sizes, which trial factors can cause, by NaN."""
    return np.where((quotient < 0) | np.isinf(quotient), np.nan, quotient + 0.0)


def _sense_of(effect: str, is_reversed: bool) -> str:
    """Return the formula name for the sign (+1 or -1) that makes a load effect positive when unfavourable."""
    return f"{'other.sense' if is_reversed else 'sense'}.of.{effect}"


def _nominal_of(load: str) -> str:
    """Return the formula name that stands for a load's unfactored nominal effect."""
    return f"nominal.of.{load}"


def _sums(names: Iterable[str], terms: Mapping[str, str]) -> dict[str, Formula]:
    """For each load name in a combination, build the sum of the terms that enter under that name."""
    sums = dict.fromkeys(names, Formula(0))
    for term, name in terms.items():
        sums[name] = Formula("a + b").substitute({"a": sums[name], "b": Formula.of_name(term)})
    return sums


def _place_of_largest(values: Sequence[Value], shape: tuple[int, ...]) -> Array:
    return np.asarray(np.argmax([np.broadcast_to(value, shape) for value in values], axis=0))


def _chosen(place: Value, values: Sequence[Value]) -> Value:
    """Pick, for each design situation, the entry of `values` that `place` indexes."""
    if all(value is values[0] for value in values):
        return values[0]
    rows = np.array([np.broadcast_to(value, np.shape(place)) for value in values])
    return np.take_along_axis(rows, place[None], axis=0)[0]
