"""Tracing of a load combination or design resistance to the entries of the code's file, to locate mistakes."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np

from calibrate.formulas import Array, Formula, Value, expand
from calibrate.formulas.parser import Instruction
from calibrate.rules.code import Code


class Violation(NamedTuple):
    """A code's failure of one check in docs/reference/checks.md. `keys` are the suspect entries, likeliest first."""

    property: str
    subject: str
    message: str
    keys: tuple[str, ...]
    cases: tuple[Mapping[str, float], ...] = ()

    def reason_in(self, code: Code) -> str:
        """Return the reason that the code's `[acknowledged]` gives for the violation, or ""."""
        reasons = code.acknowledged
        return reasons.get(f"{self.property}.{self.subject}", reasons.get(self.property, ""))


class Entries:
    """A code's formulas by dotted key, with each numeric literal named so that it can be varied like a load factor."""

    def __init__(self, code: Code) -> None:
        self.code = code
        tables = {"derived": code.derived, "combinations": code.combinations, "resistance": code.resistance}
        tables |= {f"for.{kind}.combinations": own.combinations for kind, own in code.for_kind.items()}
        self.formulas = {f"{table}.{name}": f for table, own in tables.items() for name, f in own.items()}
        self.numbers = {**code.parameters, **code.factors}
        named = ("parameters", "factors", "derived")
        self.key_of = {name: f"{table}.{name}" for table in named for name in getattr(code, table)}
        self._derived = expand({name: self._with_named_numbers(f"derived.{name}") for name in code.derived})

    def _with_named_numbers(self, key: str) -> Formula:
        steps = list(self.formulas[key].steps)
        for place, step in enumerate(steps):
            if step.operation == "number" and step.leaf:
                name = f"{key}#{place}"
                self.numbers[name], self.key_of[name] = step.leaf, key
                steps[place] = Instruction("name", leaf=name)
        return Formula(self.formulas[key].text, tuple(steps))

    def rule(self, key: str) -> Formula:
        """Return the load combination or design resistance at `key`, with derived names expanded and literals named."""
        return self._with_named_numbers(key).substitute(self._derived)

    def varied(
        self, rule: Formula, inputs: Mapping[str, Value], power: float, times: float = 1
    ) -> dict[str, Array]:
        """Return {name of a number x in `rule`: the rule's values with x alone replaced by `times` * x ** `power`}."""
        names = [name for name in rule.names if self.numbers.get(name, 0) > 0 and name not in inputs]
        columns = {
            name: np.where(is_own, times * self.numbers[name] ** power, self.numbers[name])[:, None]
            for name, is_own in zip(names, np.eye(len(names), dtype=bool), strict=True)
        }
        return dict(zip(names, rule({**self.numbers, **inputs, **columns}), strict=True)) if names else {}

    def behind(self, keys: Iterable[str]) -> tuple[str, ...]:
        """List `keys`, then the keys of all derived names, partial factors and parameters that they depend on."""
        found = list(dict.fromkeys(keys))
        for key in found:
            names = self.formulas[key].names if key in self.formulas else ()
            found += [self.key_of[n] for n in names if n in self.key_of and self.key_of[n] not in found]
        return tuple(found)

    def keys(self, numbers: Iterable[str]) -> tuple[str, ...]:
        return tuple(self.key_of[name] for name in numbers)

    def oddest(self, keys: Iterable[str]) -> tuple[str, ...]:
        """Sort `keys` so that the partial factors and load combinations with a number furthest from 1 come first."""
        sizes = sorted((abs(np.log(abs(x))), self.key_of[name]) for name, x in self.numbers.items() if x)
        oddness = {key: size for size, key in sizes if key.startswith(("factors", "combinations", "for."))}
        return tuple(sorted(keys, key=lambda key: -oddness.get(key, 0)))

    def title(self, number: str) -> str:
        """Write a number for a message: "psi = 0.7", or "0.7" if it has no name in the file."""
        return f"{self.numbers[number]:g}" if "#" in number else f"{number} = {self.numbers[number]:g}"
