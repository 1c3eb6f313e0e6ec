"""A recursive-descent parser from formula text to instructions. The grammar has no attribute, index or import."""

import math
import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache, partial, reduce
from typing import Any, NamedTuple

import numpy as np

from calibrate.errors import InputError, unknown
from calibrate.formulas.operations import COMPARISONS, FUNCTIONS, OPERATIONS

MAX_LENGTH = 10_000
MAX_DEPTH = 50

NAME = re.compile(r"[^\W\d]\w*")
_TOKEN = re.compile(
    rf"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)|(?P<name>{NAME.pattern})"
    r"|(?P<sign>\*\*|[<>=!]=|\S)"
)
_TYPOGRAPHY = str.maketrans({"−": "-", "–": "-", "×": "*", "·": "*", "÷": "/", "≤": "<=", "≥": ">="})
_DECIMAL_COMMA = re.compile(r"[0-9]+,[0-9]+(?:[eE][-+]?[0-9]+)?")
_CURES = {
    ";": "part a function's values with a comma and a space",
    "^": "write a power as **",
    ",": "write decimals with a point, as in 1.35",
    "=": "compare with ==",
    "%": "write a percentage as a fraction, as in 0.1",
}


class Instruction(NamedTuple):
    """One step of a formula: a "number" or "name" held in `leaf`, or an operation on earlier steps, by index."""

    operation: str
    operands: tuple[int, ...] = ()
    leaf: Any = None


PI = Instruction("name", leaf="pi.")  # in a formula as written; no user can type this name


class Tape:
    """A builder of instruction lists. Identical steps are stored once, so that substitution stays compact."""

    def __init__(self, steps: Iterable[Instruction] = ()) -> None:
        self.steps = list(steps)
        self._places: dict[Instruction, int] = {}

    def add(self, step: Instruction) -> int:
        if step not in self._places:
            self._places[step] = len(self.steps)
            self.steps.append(step)
        return self._places[step]

    def ending_at(self, last: int) -> tuple[Instruction, ...]:
        """Return only the instructions needed to compute the one at index `last`, renumbered."""
        needed = {last}
        for place in range(last, -1, -1):
            if place in needed:
                needed.update(self.steps[place].operands)
        if len(needed) == last + 1:
            return tuple(self.steps[: last + 1])
        new = {old: place for place, old in enumerate(sorted(needed))}
        kept = (self.steps[old] for old in new)
        return tuple(Instruction(s.operation, tuple(new[i] for i in s.operands), s.leaf) for s in kept)


@lru_cache(maxsize=1024)
def parse(text: str, as_written: bool = False) -> tuple[Instruction, ...]:
    """Parse a formula into its steps. Constants such as 0.8 * pi**2 are evaluated, unless `as_written`."""
    if len(text) > MAX_LENGTH:
        raise InputError(f"the formula has over {MAX_LENGTH:,} characters; name its parts in [derived]")
    return _Parser(text, as_written).whole()


class _Parser:
    """Each rule of the grammar is a method that consumes tokens, and returns the index of its result on `tape`."""

    def __init__(self, text: str, as_written: bool) -> None:
        self.text = text
        self.as_written = as_written
        self.plain = unicodedata.normalize("NFC", text).translate(_TYPOGRAPHY)
        self.matches = list(_TOKEN.finditer(self.plain))
        self.tokens = [(str(match.lastgroup), match.group()) for match in self.matches]
        self.tokens.append(("end", ""))
        self.at = 0
        self.depth = 0
        self.tape = Tape()

    def whole(self) -> tuple[Instruction, ...]:
        result = self.comparison()
        if self.tokens[self.at][0] != "end":
            raise self.unexpected()
        return self.tape.ending_at(result)

    def refusal(self, problem: str) -> InputError:
        shown = self.text if len(self.text) <= 80 else self.text[:77] + "..."
        return InputError(f"the formula '{shown}' {problem}")

    def unexpected(self) -> InputError:
        kind, token = self.tokens[self.at]
        if not self.matches:
            return InputError("is empty; give a number or a formula")
        if kind == "end":
            return self.refusal("ends too early; look for a missing number or closing bracket")
        general = f"use only numbers, names, + - * / **, comparisons and {' '.join(FUNCTIONS)}"
        cure = "put an operator such as * before it" if kind != "sign" or token == "(" else general
        return self.refusal(f"is not arithmetic at '{token}'; {_CURES.get(token, cure)}")

    def take(self, *signs: str) -> str | None:
        kind, token = self.tokens[self.at]
        if kind != "sign" or token not in signs:
            return None
        self.at += 1
        return token

    def close(self) -> None:
        if not self.take(")"):
            raise self.unexpected()

    def number(self, value: float) -> int:
        if not math.isfinite(value):
            raise self.refusal("has a part with no finite value; look for a huge power or a division by 0")
        return self.tape.add(Instruction("number", leaf=value + 0.0))

    def apply(self, operation: str, *operands: int) -> int:
        steps = [self.tape.steps[i] for i in operands]
        if not self.as_written and all(step.operation == "number" for step in steps):
            with np.errstate(all="ignore"):
                return self.number(float(OPERATIONS[operation].apply(*(step.leaf for step in steps))))
        return self.tape.add(Instruction(operation, operands))

    def comparison(self) -> int:
        left = self.sum()
        tests = []
        while sign := self.take(*COMPARISONS):
            right = self.sum()
            tests.append(self.apply(sign, left, right))
            left = right
        return reduce(partial(self.apply, "*"), tests) if tests else left

    def sum(self) -> int:
        result = self.product()
        while sign := self.take("+", "-"):
            result = self.apply(sign, result, self.product())
        return result

    def product(self) -> int:
        result = self.signed()
        while sign := self.take("*", "/"):
            result = self.apply(sign, result, self.signed())
        return result

    def signed(self) -> int:
        self.depth += 1
        if self.depth > MAX_DEPTH:
            raise self.refusal(f"nests over {MAX_DEPTH} deep; name its parts in [derived]")
        if sign := self.take("+", "-"):
            result = self.signed() if sign == "+" else self.apply("negative", self.signed())
        else:
            result = self.atom()
            if self.take("**"):
                result = self.apply("**", result, self.signed())
        self.depth -= 1
        return result

    def atom(self) -> int:
        if self.take("("):
            result = self.comparison()
            self.close()
            return result
        kind, token = self.tokens[self.at]
        if kind not in ("number", "name"):
            raise self.unexpected()
        self.at += 1
        if kind == "number":
            return self.number(float(token))
        for sign in token:
            if sign in "⁰¹²³⁴⁵⁶⁷⁸⁹":
                raise self.refusal(f"is not arithmetic at '{sign}'; {_CURES['^']}")
        if self.take("("):
            return self.call(token)
        if token == "pi":
            return self.tape.add(PI) if self.as_written else self.number(math.pi)
        return self.tape.add(Instruction("name", leaf=token))

    def call(self, name: str) -> int:
        function = name.lower()
        if function == "ln":
            raise self.refusal("calls ln; write log, which is the natural logarithm")
        if function not in FUNCTIONS:
            raise self.refusal(f"calls an {unknown('function', name, FUNCTIONS)}")
        operands, commas = [self.comparison()], []
        while self.take(","):
            commas.append(self.at - 1)
            operands.append(self.comparison())
        self.close()
        wanted = len(FUNCTIONS[function].slopes)
        if len(operands) == wanted:  # one fewer would be too few, so no comma is a decimal one
            return self.apply(function, *operands)
        self.refuse_decimal_commas(commas)
        takes_more = function in ("min", "max")
        if takes_more and len(operands) > wanted:
            return reduce(partial(self.apply, function), operands)
        how_many = f"{wanted} or more" if takes_more else str(wanted)
        raise self.refusal(f"gives {name}() the wrong number of values; give it {how_many}")

    def refuse_decimal_commas(self, commas: list[int]) -> None:
        # min(1,5*x, y) parses, but not as its author meant.
        for at in commas:
            around = self.plain[self.matches[at - 1].start() : self.matches[at + 1].end()]
            if _DECIMAL_COMMA.fullmatch(around):
                raise self.refusal(
                    f"is ambiguous at '{around}'; write {around.replace(',', '.')} for one number, "
                    "or a space after the comma for two"
                )
