"""A parsed formula: its value on arrays, its gradient by automatic differentiation, and substitution."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping
from functools import cached_property, lru_cache, reduce
from typing import Final

import numpy as np

from calibrate.errors import InputError, unknown
from calibrate.formulas.operations import COMPARISONS, OPERATIONS, Operation, Value
from calibrate.formulas.parser import Instruction, Tape, parse

MAX_STEPS = 20_000  # of a derived name, written out
_LONG = 200  # steps, beyond which a formula frees its intermediate arrays


def _operation(name: str, leaf: Operation) -> Operation:
    """Look up an operation by name. For the name "call" (a wrapped Python function), the operation is `leaf` itself."""
    return leaf if name == "call" else OPERATIONS[name]


class Formula:
    """Arithmetic on named numbers or arrays, in the language that all files use.

    Where it is undefined (the root of a negative number) its value is NaN.

    Parameters
    ----------
    text : str or float
        Numbers, names, + - * / **, comparisons and the functions listed in docs/reference/files.md.

    Examples
    --------
    >>> float(Formula("max(1.35 * dead, dead + 1.5 * live)")({"dead": 2.0, "live": 1.0}))
    3.5
    """

    def __init__(self, text: str | float, _steps: tuple[Instruction, ...] | None = None) -> None:
        self.text: Final = text if isinstance(text, str) else repr(float(text))
        self.steps: Final = parse(self.text) if _steps is None else _steps  # the last gives the value

    @classmethod
    def of_name(cls, name: str) -> Formula:
        """Make a formula that is a single name, even one that the parser would refuse, such as "wind.speed"."""
        return cls(name, (Instruction("name", leaf=name),))

    @cached_property
    def names(self) -> tuple[str, ...]:
        return tuple(step.leaf for step in self.steps if step.operation == "name")

    @cached_property
    def names_in_conditions(self) -> set[str]:
        """The names that a comparison, or the condition of a `where`, depends on."""
        inside: set[int] = set()
        for place, (operation, operands, _) in reversed(list(enumerate(self.steps))):
            if place in inside or operation in COMPARISONS:
                inside.update(operands)
            elif operation == "where":
                inside.add(operands[0])
        return {self.steps[place].leaf for place in inside if self.steps[place].operation == "name"}

    def __repr__(self) -> str:
        return f"Formula({self.text!r})"

    def __str__(self) -> str:
        return self.text

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Formula) and self.steps == other.steps

    def __hash__(self) -> int:
        return self._hash

    @cached_property
    def _hash(self) -> int:
        return hash(self.steps)

    def __reduce__(self) -> tuple[object, ...]:
        return Formula, (self.text, self.steps)  # without the hash, which differs between processes

    def __call__(self, values: Mapping[str, Value]) -> Value:
        return self._evaluate(values, self._last_uses)[-1]

    @cached_property
    def _last_uses(self) -> dict[int, int]:
        """For each step of a long formula, the last step that needs its result."""
        steps = self.steps if len(self.steps) > _LONG else ()
        return {operand: place for place, step in enumerate(steps) for operand in step.operands}

    def require(self, known: Collection[str]) -> None:
        """Raise InputError if the formula uses a name that is not in `known`."""
        for name in self.names:
            if name not in known:
                raise InputError(f"in '{self.text[:80]}': {unknown('name', name, known)}")

    def trace(self, values: Mapping[str, Value]) -> list[Value]:
        """Evaluate the formula, and return the intermediate result of every step."""
        return self._evaluate(values, {})

    def _evaluate(self, values: Mapping[str, Value], last_uses: Mapping[int, int]) -> list[Value]:
        results: list[Value] = []
        with np.errstate(all="ignore"):
            for operation, operands, leaf in self.steps:
                if operands:
                    results.append(_operation(operation, leaf).apply(*[results[i] for i in operands]))
                    for operand in operands if last_uses else ():
                        if last_uses[operand] == len(results) - 1:
                            results[operand] = None
                elif operation == "number":
                    results.append(leaf)
                else:
                    if leaf not in values:
                        self.require(values)
                    value = values[leaf]
                    results.append(float(value) if isinstance(value, int) else value)
        return results

    def gradient(self, values: Mapping[str, Value], names: Collection[str]) -> tuple[Value, dict[str, Value]]:
        """Return the value and the partial derivatives in `names`, by reverse-mode automatic differentiation."""
        results = self.trace(values)
        varies = self.depends_on(names)
        slopes: dict[int, Value] = {len(results) - 1: 1.0}
        found: dict[str, Value] = {}
        # A branch that is not taken may be undefined; its NaN must not reach the gradient.
        branches = any(step.operation in ("where", "min", "max") for step in self.steps)
        with np.errstate(all="ignore"):
            for place in range(len(results) - 1, -1, -1):
                if place not in slopes or not varies[place]:
                    continue
                outer = slopes.pop(place)
                operation, operands, leaf = self.steps[place]
                if not operands:
                    found[leaf] = outer
                    continue
                arguments = [results[i] for i in operands]
                for operand, rule in zip(operands, _operation(operation, leaf).slopes, strict=True):
                    if rule is not None and varies[operand]:
                        slope = rule(outer, results[place], *arguments)
                        if branches:
                            slope = np.where(outer == 0, 0.0, slope)
                        slopes[operand] = slopes[operand] + slope if operand in slopes else slope
        return results[-1], found

    def depends_on(self, names: Collection[str]) -> list[bool]:
        """Tell for each step of the formula whether its result depends on any of `names`."""
        varies: list[bool] = []
        for operation, operands, leaf in self.steps:
            varies.append(leaf in names if operation == "name" else any(varies[i] for i in operands))
        return varies

    def must_be_positive(self, names: Collection[str]) -> list[int]:
        """List the indices of the steps that depend on `names` and enter a root, logarithm or fractional power."""
        varies, places = self.depends_on(names), set()
        for operation, operands, _ in self.steps:
            if operation in ("sqrt", "log", "**") and varies[operands[0]]:
                exponent = self.steps[operands[-1]]
                if not (exponent.operation == "number" and exponent.leaf % 1 == 0):
                    places.add(operands[0])
        return sorted(places)

    def part(self, place: int) -> Formula:
        """Return the sub-expression that the instruction at index `place` computes, as a Formula."""
        return Formula(self.text, Tape(self.steps).ending_at(place))

    def substitute(self, parts: Mapping[str, Formula]) -> Formula:
        """Return the formula with names replaced by the formulas in `parts`. Messages still quote the original text."""
        used = tuple((name, parts[name]) for name in self.names if name in parts)
        return _substituted(self, self.text, used) if used else self

    def folded(self, values: Mapping[str, Value], free: Collection[str]) -> tuple[Formula, dict[str, Value]]:
        """Precompute the parts that do not depend on `free`. Return the shorter formula, and those parts by name."""
        results, varies = self.trace(values), self.depends_on(free)
        steps = [s if varies[i] else Instruction("name", leaf=f"{i}.") for i, s in enumerate(self.steps)]
        rest = Formula(self.text, Tape(steps).ending_at(len(results) - 1))
        return rest, {name: results[int(name[:-1])] for name in rest.names if name not in free}


@lru_cache(maxsize=2048)
def _substituted(whole: Formula, text: str, parts: tuple[tuple[str, Formula], ...]) -> Formula:
    tape = Tape()
    return Formula(text, tape.ending_at(_copy_to(tape, whole, dict(parts))))


def _copy_to(tape: Tape, formula: Formula, parts: Mapping[str, Formula]) -> int:
    """Append a formula's instructions to `tape`, replacing the names in `parts`; return the index of its result."""
    places: list[int] = []
    for operation, operands, leaf in formula.steps:
        if operation == "name" and leaf in parts:
            places.append(_copy_to(tape, parts[leaf], {}))
        else:
            places.append(tape.add(Instruction(operation, tuple([places[i] for i in operands]), leaf)))
    return places[-1]


@lru_cache(maxsize=256)
def largest(*formulas: Formula) -> Formula:
    """Return the formula of the largest of any number of formulas."""
    if len(formulas) == 1:
        return formulas[0]
    tape = Tape()
    places = (_copy_to(tape, formula, {}) for formula in formulas)
    last = reduce(lambda a, b: tape.add(Instruction("max", (a, b))), places)
    return Formula("max(...)", tape.ending_at(last))


@lru_cache(maxsize=1024)
def product(a: Formula, b: Formula) -> Formula:
    return Formula("a * b").substitute({"a": a, "b": b})


def expand(derived: Mapping[str, Formula]) -> Mapping[str, Formula]:
    """Substitute into each derived formula the earlier derived formulas that it names."""
    return _expanded(tuple(derived.items()))


class _ExpandedFormulas(Mapping[str, Formula]):
    """Derived formulas with earlier ones substituted in. Each is expanded on first use, to avoid quadratic time."""

    def __init__(self, derived: tuple[tuple[str, Formula], ...]) -> None:
        self._derived = dict(derived)
        self._found: dict[str, Formula] = {}
        order = {name: place for place, name in enumerate(self._derived)}
        for name, formula in derived:
            for used in formula.names:
                if order.get(used, -1) >= order[name]:
                    problem = f"uses '{used}' before it is defined; define '{used}' above it"
                    raise InputError(problem, key=f"derived.{name}")

    def __len__(self) -> int:
        return len(self._derived)

    def __iter__(self) -> Iterator[str]:
        return iter(self._derived)

    def __getitem__(self, name: str) -> Formula:
        if name not in self._found:
            self._found[name] = Formula(self._derived[name].text, self._steps_of(name))
        return self._found[name]

    def _steps_of(self, name: str) -> tuple[Instruction, ...]:
        tape, ends = Tape(), dict[str, int]()
        pending: list[tuple[str, list[int]]] = [(name, [])]  # each with the places of its steps so far
        while pending:
            current, places = pending[-1]
            steps = self._derived[current].steps
            if len(places) == len(steps):
                ends[pending.pop()[0]] = places[-1]
                continue
            operation, operands, leaf = steps[len(places)]
            if operation != "name" or leaf not in self._derived:
                places.append(tape.add(Instruction(operation, tuple(places[i] for i in operands), leaf)))
            elif leaf in ends:
                places.append(ends[leaf])
            else:
                pending.append((leaf, []))
            if len(tape.steps) > MAX_STEPS:
                problem = f"has over {MAX_STEPS:,} operations once its derived names are written out"
                raise InputError(f"{problem}; simplify it", key=f"derived.{name}")
        return tape.ending_at(ends[name])


_expanded = lru_cache(maxsize=256)(_ExpandedFormulas)
