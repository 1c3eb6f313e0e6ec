"""The formulas of a code that the checks test, load combinations and design resistances, with input ranges."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

from calibrate.code_checks.input_spaces import LARGEST_LOAD, InputRange, InputSpace
from calibrate.code_checks.places import places
from calibrate.errors import TYPO, InputError, located, nearest, unknown
from calibrate.formulas import Formula, largest
from calibrate.rules.code import LOAD_KINDS, Code, MemberRules, absences
from calibrate.rules.entries import Entries
from calibrate.rules.resistance_levels import bundled_statistics

GENERAL = "general"
_MOST_LOADS_IN_RESISTANCE = 6  # each is tried present and absent

# Ordinary materials and members, in MPa and m2. A code that is valid further says so in [ranges].
DEFAULT_SPANS = {
    span.name: span
    for span in (
        InputRange("fy", 200, 500, "more"),
        InputRange("fc", 20, 50, "more"),
        InputRange("fg", 15, 120, "more"),
        InputRange("E", 190_000, 215_000, "more"),
        InputRange("R", 0.5, 1.5, "more"),
        InputRange("rho", 0.002, 0.02, "more"),
        InputRange("slenderness", 10, 200, "less"),
        InputRange("area", 1, 400),
    )
}


@dataclass(frozen=True)
class RuleSet:
    """One set of load combinations. `space.formula` is the requirement: the largest combination, or 0."""

    name: str
    rules: MemberRules
    permanent: tuple[str, ...]
    variable: tuple[str, ...]
    space: InputSpace

    @property
    def loads(self) -> tuple[str, ...]:
        return self.permanent + self.variable


@cache
def known_loads() -> dict[str, bool]:
    """Map each load name of the bundled statistics to whether that load is permanent."""
    sets = (bundled_statistics(name) for name in ("default", "eurocode-2021", "jcss"))
    named = {name: load.repeating is None for statistics in sets for name, load in statistics.loads.items()}
    named |= {name: True for name, load in bundled_statistics("bridges").loads.items() if not load.repeating}
    return named | {kind: kind == "dead" for kind in LOAD_KINDS}


def constants(code: Code) -> dict[str, float]:
    return {**code.parameters, **code.factors}


def rule_set(code: Code, member: str = "") -> RuleSet:
    rules = code.rules_for(member)
    # With one permanent load of each name, none opposes another.
    absent = {name: Formula(0) for name in rules.open_names if name not in rules.load_names}
    combinations = {label: formula.substitute(absent) for label, formula in rules.combinations.items()}
    rules = replace(rules, combinations=combinations, open_names=rules.load_names)
    with located(code.file or code.id, rules.combinations_key):
        if not rules.combinations:
            raise InputError(f"has none for '{member}'; name one of {', '.join(code.for_kind)} as the member")
        loads = [name for name in rules.open_names if _is_load(code, rules, name)]
        if not loads:
            raise InputError('name no load; write them in terms of loads, as in "1.35*dead + 1.5*live"')
        permanent = tuple(name for name in loads if known_loads().get(name))
        variable = tuple(name for name in loads if name not in permanent)
        # A size is never below 0, so neither is the requirement.
        requirement = largest(Formula(0), *rules.combinations.values())
        spans = [
            *(InputRange(name, -LARGEST_LOAD, LARGEST_LOAD, is_load=True) for name in permanent),
            *(InputRange(name, 0, LARGEST_LOAD, is_load=True) for name in variable),
            *_spans(code, [name for name in requirement.names if name not in loads]),
        ]
    space = InputSpace(requirement, spans, constants(code))
    return RuleSet(member or GENERAL, rules, permanent, variable, space)


def resistance_space(code: Code, member: str) -> InputSpace:
    rules = code.rules_for(member)
    if rules.resistance is None:
        problem = unknown("member", member, code.resistance)
        raise InputError(problem, file=code.file or code.id, key="resistance")
    with located(code.file or code.id, rules.resistance_key):
        free = [name for name in rules.resistance.names if name not in (*constants(code), *code.ranges)]
        acting = [name for name in free if name in known_loads() or name in rules.open_names]
        loads = [name for name in acting if _is_load(code, rules, name)]
        checked = [name for name in free if name in rules.combinations and name not in loads]
        spans = [
            *_spans(code, [name for name in rules.resistance.names if name not in (*loads, *checked)]),
            *(InputRange(name, 0, 1, is_whole=True) for name in checked),
            *(InputRange(name, 0, LARGEST_LOAD, is_load=True) for name in loads),
        ]
        return InputSpace(rules.resistance, spans, constants(code))


def size_rules(code: Code, member: str, *, as_load: bool = False) -> RuleSet:
    """Return formulas for the member size that each load combination requires, with or without its variable loads.

    With `as_load`, each size is multiplied by the resistance under permanent load alone, which makes it a design
    load effect. Otherwise the favourable parts of permanent loads are inputs too.
    """
    rules, resistance = rule_set(code, member), resistance_space(code, member)
    named = [span.name for span in resistance.spans if span.is_load]
    kinds = {name: load.kind for name, load in bundled_statistics("default").loads.items()}
    seen_as = {n: n if n in named else kinds.get(n) for n in rules.loads}
    flags = [name for name in rules.rules.combinations if name in resistance.names and name not in named]

    def resistance_under(loads: Mapping[str, str], label: str = "") -> Formula:
        sums = {name: " + ".join(x for load, x in loads.items() if seen_as[load] == name) for name in named}
        sums |= {name: "1" if name == label else "0" for name in flags}
        return resistance.formula.substitute({name: Formula(text or 0) for name, text in sums.items()})

    unit = resistance_under(dict.fromkeys(rules.permanent, "1")) if as_load else Formula(1)
    written = rules.rules if as_load else code.rules_for(member)
    sizes = {}
    for label, effect in written.combinations.items():
        taken = [name for name in seen_as if name in effect.names]
        optional = [name for name in taken if name in rules.variable and seen_as[name] in named]
        if len(optional) > _MOST_LOADS_IN_RESISTANCE:
            problem = f"names over {_MOST_LOADS_IN_RESISTANCE} variable loads"
            raise InputError(problem, key=written.resistance_key)
        parts = []
        for absent in absences(optional):
            load = effect.substitute(dict.fromkeys(absent, Formula(0)))
            capacity = resistance_under({name: name for name in taken if name not in absent}, label)
            parts.append(Formula("S / R * unit").substitute({"S": load, "R": capacity, "unit": unit}))
        sizes[label] = largest(*parts)
    favourable = tuple(name for name in written.open_names if name not in written.load_names)
    others = (span for span in (*resistance.spans, *rules.space.spans) if span.name not in flags)
    spans = {span.name: span for span in others if not span.is_load}
    loads = [span for span in rules.space.spans if span.is_load]
    space = InputSpace(largest(Formula(0), *sizes.values()), [*loads, *spans.values()], constants(code))
    permanent = rules.permanent + favourable
    return RuleSet(member, replace(written, combinations=sizes), permanent, rules.variable, space)


def _is_load(code: Code, rules: MemberRules, name: str) -> bool:
    """Tell whether `name` is a load: a bundled one, or a name that changes a combination with no other load acting."""
    if name in known_loads():
        return True
    if name not in code.ranges and nearest(name, [*constants(code), *code.derived, *known_loads()], TYPO):
        return False
    others = {other: 1e-9 if other in known_loads() else 1.0 for other in rules.open_names}
    low, high = ({**constants(code), **others, name: value} for value in (1.0, 100.0))
    return any(abs(formula(high) - formula(low)) > 1e-3 for formula in rules.combinations.values())


def _spans(code: Code, names: Iterable[str]) -> list[InputRange]:
    spans = []
    for name in names:
        given, default = code.ranges.get(name), DEFAULT_SPANS.get(name)
        if given:
            better = given.better or (default.better if default else None)
            spans.append(InputRange(name, given.low, given.high, better, is_whole=given.whole))
        elif name not in constants(code):
            if default is None:
                guess = nearest(name, [*constants(code), *code.derived, *known_loads(), *DEFAULT_SPANS])
                place = places(code, [key for key, f in Entries(code).formulas.items() if name in f.names])[0]
                line = f" in line {place.line} of {Path(place.file).name}" if place.line else ""
                raise InputError(
                    f"'{name}' has neither a value nor a range ({place.key}{line}). "
                    + (f"Did you mean '{guess}'? If not, add" if guess else "Add")
                    + " it to [factors] or [parameters], or to [ranges] as "
                    + f'{name} = {{ from = 1, to = 2, better = "more" }}'
                )
            spans.append(default)
    return spans
