"""The properties of docs/reference/checks.md, and the `Checker` that tests each of them on every rule of a code."""

from collections.abc import Callable, Iterable, Mapping
from pathlib import Path

import numpy as np

from calibrate.code_checks.allowances import Allowance, allowance
from calibrate.code_checks.counterexamples import Check, Counterexample, distinct_texts, number
from calibrate.code_checks.input_spaces import AxisScan, InputSpace
from calibrate.code_checks.load_properties import LoadProperties
from calibrate.code_checks.places import places, suspects
from calibrate.code_checks.resistance_properties import positive_resistance, resistance_step, stronger_member
from calibrate.code_checks.result import CheckResult, Finding, PropertyResult, Status
from calibrate.code_checks.rule_sets import (
    GENERAL,
    RuleSet,
    known_loads,
    resistance_space,
    rule_set,
    size_rules,
)
from calibrate.code_checks.safety_level import beta_violations, nominal_violations
from calibrate.code_checks.search import search
from calibrate.errors import InputError, located, unknown
from calibrate.files.sources import WEAK, sources_under
from calibrate.files.toml import read_toml
from calibrate.notes import Kind, Note
from calibrate.rules import Code
from calibrate.rules.entries import Entries, Violation
from calibrate.rules.load_factors import LoadFactors
from calibrate.rules.resistance_levels import bundled_statistics, is_described, resistance_violations
from calibrate.statistics.traffic import SPAN, traffic_names

_PROPERTIES = read_toml(Path(__file__).with_name("properties.toml"))
_REQUIRED, _ADVISED = dict(_PROPERTIES["required"]), dict(_PROPERTIES["advised"])
_STATEMENTS = _REQUIRED | _ADVISED
_ON_FACTORS = ("accompanying-load", "leading-load", "permanent-load")
_WRONG_FACTORS = ("finite-requirement", "helping-dead-load", *_ON_FACTORS)
_WRONG_LEVELS = ("positive-resistance", "resistance-level", "material-factors", "nominal-value")
_TOO_LITTLE_LOAD = ("leading-load", "covers-unfactored", "more-load", "implied-beta")
# For each property, the properties whose findings can explain its own.
_CAUSES = {
    "covers-unfactored": ("accompanying-load", "leading-load", "resistance-level"),
    "cancelling-loads": (*_WRONG_FACTORS, "covers-unfactored", "resistance-level", "implied-beta"),
    "idle-combination": (*_WRONG_FACTORS, "covers-unfactored", "implied-beta"),
    "loads-together": ("accompanying-load", *_TOO_LITTLE_LOAD),
    "leading-load": ("accompanying-load", "implied-beta"),
    "permanent-load": ("finite-requirement", "helping-dead-load", *_TOO_LITTLE_LOAD),
    "stronger-member": ("positive-resistance",),
    "resistance-step": ("positive-resistance", "stronger-member"),
    "resistance-level": ("positive-resistance", "stronger-member"),
    "implied-beta": (*_WRONG_LEVELS, "accompanying-load", "covers-unfactored", "stronger-member"),
}


class Checker:
    def __init__(self, code: Code, seed: int, examples: int) -> None:
        self.code, self.seed, self.examples = code, seed, examples
        self.entries = Entries(code)
        # By member or member type; the general combinations have the key "".
        self.rule_sets = {
            m: rule_set(code, m) for m in ("", *code.for_kind) if code.rules_for(m).combinations
        }
        self.resistances = {member: resistance_space(code, member) for member in code.resistance}
        self.factors = {m: LoadFactors(self.entries, m, own.permanent) for m, own in self.rule_sets.items()}
        self.tried: set[str] = set()  # the properties that apply to some rule
        self.found: dict[tuple[str, str], Violation] = {}  # the first, by property and subject
        self.untested: list[str] = []

    def run(self) -> CheckResult:
        self._refuse_unknown_acknowledgements()
        for member, rules in self.rule_sets.items():
            self._check_loads(member, rules)
        for member, space in self.resistances.items():
            self._check_resistance(member, space)
        self._check_levels()
        self._check_unused_factors()
        if self.code.traffic:
            self._check_traffic()
        shown = self._root_causes()
        properties = tuple(self._result(name, shown) for name in _STATEMENTS)
        findings = [each for result in properties for each in result.findings if not each.acknowledged]
        warnings = [Note(Kind.WARNING, f"{finding.name}: {finding.message}") for finding in findings]
        records = (*warnings, *self._notes())
        return CheckResult(code=self.code.id, seed=self.seed, properties=properties, records=records)

    def _check_loads(self, member: str, rules: RuleSet) -> None:
        checks = LoadProperties(rules, allowance(self.code, member, rules))
        governing_sets: set[frozenset[str]] = set()

        def observe(scan: AxisScan) -> None:
            governing_sets.update(checks.governing_sets(scan))

        everywhere = {
            "finite-requirement": checks.finite,
            "more-load": checks.more_load,
            "covers-unfactored": checks.covers_unfactored,
            "doubling": checks.doubling,
            "no-jumps": checks.no_jumps,
        }
        found = self._search(rules.space, everywhere, observe)
        if uplift := checks.uplift_space():
            in_wind = {
                "helping-dead-load": checks.helping_dead_load,
                "cancelling-loads": checks.cancelling_loads,
            }
            found |= self._search(uplift, in_wind)
        for name, example in found.items():
            keys = self._load_keys(name, example, checks, self.factors[member])
            self._record([Violation(name, rules.name, example.message, keys, example.cases)])
        self._record(self.factors[member].violations(), *_ON_FACTORS, "loads-together", "idle-combination")

        key, combinations = rules.rules.combinations_key, rules.rules.combinations
        if member and key == "combinations":
            return
        if any(label in space.names for space in self.resistances.values() for label in combinations):
            return  # the combinations have resistances of their own, so a lesser load may govern
        # A combination for many loads may govern only where just those act, and are equal. That is seldom drawn.
        for label in _redundant(list(combinations), governing_sets):
            for dead in (0.0, 1.0):
                own = {name: float(name in combinations[label].names) for name in rules.variable}
                own |= dict.fromkeys(rules.permanent, dead)
                observe(rules.space.scan(tuple(own.get(span.name, span.low) for span in rules.space.spans)))
        for label in _redundant(list(combinations), governing_sets):
            message = f"{key}.{label} raised the requirement for none of the loads tried."
            keys = self.entries.behind([f"{key}.{label}"])
            self._record([Violation("idle-combination", label, message, keys)])

    def _load_keys(
        self, name: str, example: Counterexample, checks: LoadProperties, factors: LoadFactors
    ) -> tuple[str, ...]:
        """Rank the code's file entries as likely causes of `example`, which violates the property `name`."""
        case, rules = example.cases[0], checks.rules
        labels = [checks.governing(each)[0] for each in example.cases]
        keys = [f"{factors.table}.{label}" for label in labels[::-1]]
        if name in ("helping-dead-load", "cancelling-loads", "covers-unfactored"):
            # The likeliest cause is the load that adds least to the combination, or takes most from it.
            signs = {load: np.sign(case[load]) for load in rules.loads if case.get(load)}
            acting = sorted(signs, key=lambda load: factors.effect(load, labels[-1], signs[load]))
            first = [f"resistance.{checks.allowance.member}"] if checks.allowance.reserve < 1 else []
            first += [key for load in acting for key in factors.keys_on(load, labels[-1], signs[load])]
        else:
            first = [*suspects(self.entries, keys, example.cases)]
        return self.entries.behind([*first, *keys])

    def _check_resistance(self, member: str, space: InputSpace) -> None:
        checks = {"positive-resistance": positive_resistance, "resistance-step": resistance_step}
        if any(span.better for span in space.spans):
            checks["stronger-member"] = stronger_member
        self.tried.add("positive-resistance")
        if space.spans:
            found = self._search(space, checks)
        else:
            value = float(space.formula(space.fixed))
            example = Counterexample(f"The design resistance is {number(value, 4)}.")
            found = {} if 0 < value < np.inf else {"positive-resistance": example}
        if space.is_load.any() and "positive-resistance" not in found:
            found |= self._check_size(member)
        key = f"resistance.{member}"
        for name, example in found.items():
            keys = self.entries.behind([*suspects(self.entries, [key], example.cases), key])
            self._record([Violation(name, member, example.message, keys, example.cases)])

    def _check_size(self, member: str) -> dict[str, Counterexample]:
        """Test the size that the code requires of a member whose resistance depends on the loads."""
        try:
            rules = size_rules(self.code, member, as_load=True)
        except InputError as error:
            self.untested.append(f"The size of {member} is not tested: {error}")
            return {}
        size = LoadProperties(rules, Allowance(1.0, "", {}))
        checks = {"more-load": size.more_load, "doubling": size.doubling, "no-jumps": size.no_jumps}
        # Where the combinations have the fault, every size has it too.
        shared = [v.property for v in self.found.values() if v.subject in (GENERAL, member)]
        checks = {name: check for name, check in checks.items() if name not in shared}
        found = search(rules.space, checks, seed=self.seed, examples=max(1, self.examples // 4))
        meaning = "The requirement is here the size, times the design resistance under dead load alone."
        for example in found.values():
            example.message += f" {meaning}"
        return found

    def _check_levels(self) -> None:
        """Check that the code's design resistances, nominal values and implied β are of a plausible magnitude."""
        default = bundled_statistics("default")
        sets = [own for own in (self.code.materials, default) if own]
        described = {name: own for own in sets for name in own.members if name in self.code.resistance}
        for member, statistics in described.items():
            found = resistance_violations(self.entries, member, statistics)
            self._record(found, "resistance-level", "material-factors")
        self._record(nominal_violations(self.code), "nominal-value")
        members = [m for m in described if m in default.members and is_described(self.code, m, default)]
        factors = self.factors.get("") or next(iter(self.factors.values()))
        if (on_beta := beta_violations(self.entries, factors, members)) is not None:
            self._record(on_beta, "implied-beta")

    def _check_traffic(self) -> None:
        own = self.code.ranges.get(SPAN)
        spans = np.geomspace(max(own.low, 0.1), own.high, 4000) if own else np.geomspace(1, 200, 4000)
        moments = self.code.traffic_effect(spans)
        self.tried.add("longer-span")
        for at in np.flatnonzero(np.diff(moments) < -1e-9 * moments[1:])[:1]:
            short, long = distinct_texts(*spans[at : at + 2])
            more, less = distinct_texts(*moments[at : at + 2])
            message = f"From a span of {short} m to {long} m, the moment falls from {more} to {less} kNm."
            cases = tuple({SPAN: float(span)} for span in spans[at : at + 2])
            model, scope = self.code.traffic, self.code.parameters | cases[0]
            names = [name for name in model if model[name].only != "shear"]
            key = "traffic." + max(names, key=lambda name: float(model[name].greatest("moment", scope)))
            self._record([Violation("longer-span", GENERAL, message, (key,), cases)])

    def _check_unused_factors(self) -> None:
        used = self._used_names()
        for name in self.code.factors:
            self.tried.add("unused-factor")
            if name not in used:
                message = f"No combination, resistance or nominal value uses the factor {name}."
                self._record([Violation("unused-factor", name, message, (f"factors.{name}",))])

    def _search(
        self,
        space: InputSpace,
        checks: Mapping[str, Check],
        observe: Callable[[AxisScan], None] = lambda scan: None,
    ) -> dict[str, Counterexample]:
        self.tried.update(checks)
        examples = max(1, self.examples * min(len(space.spans), 4) ** 2 // 16)
        return search(space, checks, seed=self.seed, examples=examples, observe=observe)

    def _record(self, violations: Iterable[Violation], *tried: str) -> None:
        """Keep the first violation of each property by each subject, and mark the properties `tried` as tested."""
        self.tried.update(tried)
        for violation in violations:
            self.found.setdefault((violation.property, violation.subject), violation)

    def _root_causes(self) -> list[Violation]:
        """List the violations that no other one causes. If a warning explains a failure, the two are given as one."""
        shown = dict(self.found)
        open_ones = [each for each in self.found.values() if not each.reason_in(self.code)]
        for place, effect in enumerate(open_ones):
            for other, cause in enumerate(open_ones):
                is_shared = cause.keys[0] in effect.keys
                are_members = {cause.subject, effect.subject} <= self.code.resistance.keys()
                is_related = is_shared or not are_members or cause.subject == effect.subject
                is_alike = cause.property == effect.property and cause.keys[0] == effect.keys[0]
                is_repeat = is_alike and other < place
                if not (is_repeat or (is_related and cause.property in _CAUSES.get(effect.property, ()))):
                    continue
                if effect.property in _REQUIRED and cause.property in _ADVISED:
                    if cause.subject not in self.code.resistance and {*cause.keys}.isdisjoint(effect.keys):
                        continue
                    message, keys = f"{cause.message} {effect.message}", cause.keys + effect.keys
                    shown[effect[:2]] = effect._replace(message=message, keys=keys)
                    shown.pop(cause[:2], None)
                else:
                    shown.pop(effect[:2], None)
                break
        return list(shown.values())

    def _result(self, name: str, shown: Iterable[Violation]) -> PropertyResult:
        findings = tuple(self._finding(each) for each in shown if each.property == name)
        status: Status = "passed" if name in self.tried else "not applicable"
        if any(not finding.acknowledged for finding in findings):
            status = "failed" if name in _REQUIRED else "warning"
        elif any(each.property == name and not each.reason_in(self.code) for each in self.found.values()):
            status = "merged"
        elif findings:
            status = "acknowledged"
        return PropertyResult(name=name, statement=_STATEMENTS[name], status=status, findings=findings)

    def _finding(self, violation: Violation) -> Finding:
        entries = (pair for key in violation.keys for pair in sources_under(self.code.sources, key).items())
        weak = {path: source.status for path, source in entries if source.status in WEAK}
        return Finding(
            name=f"{violation.property}.{violation.subject}",
            message=violation.message,
            cases=violation.cases,
            weak_sources=tuple(f"{path} ({status})" for path, status in weak.items()),
            acknowledged=violation.reason_in(self.code),
            places=places(self.code, violation.keys),
        )

    def _used_names(self) -> set[str]:
        formulas = [space.formula for space in self.resistances.values()]
        for member in ("", *self.code.for_kind):
            rules = self.code.rules_for(member)
            formulas += rules.combinations.values()
            formulas += [formula for entry in rules.nominal.values() for formula in entry.values()]
        names = {name for formula in formulas for name in formula.names}
        return names.union(traffic_names(self.code.traffic))

    def _refuse_unknown_acknowledgements(self) -> None:
        code = self.code
        subjects = [GENERAL, *code.for_kind, *code.resistance, *code.factors, *code.nominal]
        for rules in self.rule_sets.values():
            subjects += [*rules.rules.open_names, *rules.rules.nominal]
        for name, reason in code.acknowledged.items():
            own, _, subject = name.partition(".")
            with located(code.file or code.id, f"acknowledged.{name}"):
                if own not in _STATEMENTS:
                    raise InputError(unknown("property", own, _STATEMENTS))
                # A code that extends another inherits its entries, and may have replaced its combinations.
                if subject and subject not in subjects and own != "idle-combination":
                    raise InputError(unknown("member, kind, load or factor", subject, subjects))
                if not reason:
                    raise InputError("needs a reason; say why the code is so")

    def _notes(self) -> list[Note]:
        found = {key for name, subject in self.found for key in (name, f"{name}.{subject}")}
        used = self._used_names()
        loads = {name for rules in self.rule_sets.values() for name in rules.variable}
        notes = [
            f"[acknowledged] names {name}, but there is no such finding; the entry is stale."
            for name in self.code.acknowledged
            if name not in found
        ]
        notes += [
            f"[ranges] gives {name}, which is no strength or ratio in any formula; it is ignored."
            for name in self.code.ranges
            if name not in used or name in loads or name in known_loads()
        ]
        notes += [
            f"{name} is taken as a variable load, since no bundled statistics name it."
            for name in sorted(loads - set(known_loads()))
        ]
        notes += [
            f"[ranges] does not say whether more or less {span.name} is better, so stronger-member skips it."
            for space in self.resistances.values()
            for span in space.spans
            if not (span.better or span.is_load or span.is_whole)
        ]
        return [Note(Kind.INPUT, text) for text in dict.fromkeys(notes + self.untested)]


def _redundant(labels: list[str], governing_sets: set[frozenset[str]]) -> list[str]:
    """List the load combinations that never give the largest effect alone; of two equal ones, only the later."""
    kept = set(labels)
    for label in reversed(labels):
        if all(governing & kept != {label} for governing in governing_sets):
            kept.remove(label)
    return [label for label in labels if label not in kept]
