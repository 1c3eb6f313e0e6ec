"""Conversion of formulas to MathML, which browsers render without scripts or a network."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

from markupsafe import Markup, escape

from calibrate.errors import InputError
from calibrate.formulas.parser import PI, Instruction, parse
from calibrate.rules.symbols import Symbol, letter_and_subscript, meaning_of

_SIGNS = {"+": "+", "-": "−", "<": "&lt;", "<=": "≤", ">": "&gt;", ">=": "≥", "==": "=", "!=": "≠"}
_BREAK = "\n"  # a place at which a long formula may go on to the next line
_WIDEST = 48  # characters above or below a fraction's bar, where no line can break
_LONGEST = 100_000  # characters of markup; a longer formula is shown as typed


class _Precedence(IntEnum):
    """Operator precedence. An operand of lower precedence than its operator requires is put in brackets."""

    COMPARISON = 0
    SUM = 1
    PRODUCT = 2
    FRACTION = 3
    POWER = 4
    ATOM = 5


class _Fragment(NamedTuple):
    markup: str
    precedence: _Precedence = _Precedence.ATOM
    is_tall: bool = False  # brackets around it must stretch
    is_signed: bool = False  # it starts with a minus
    operation: str = ""
    items: str = ""  # the values of a min or max, or the rows of a where, for an enclosing one to extend

    @property
    def row(self) -> str:
        return f"<mrow>{self.markup.replace(_BREAK, '')}</mrow>"


@dataclass(frozen=True)
class Notation:
    """A renderer of one code's names and formulas as MathML, using the code's `[symbols]` table."""

    symbols: Mapping[str, Symbol]

    def meaning(self, name: str) -> str:
        return meaning_of(name, self.symbols)

    def symbol(self, name: str) -> Markup:
        return Markup(f"<math>{self._name(name)}</math>")

    def formula(self, text: str, times: str = "·") -> Markup:
        """Render a formula as several <math> elements, between which lines can break. Invalid input stays text."""
        try:
            steps = parse(text, as_written=True)
        except InputError:
            return escape(text)
        parts: list[_Fragment] = []
        for step in steps:
            parts.append(self._part(step, [parts[place] for place in step.operands], times))
            if len(parts[-1].markup) > _LONGEST:
                return escape(text)
        pieces = parts[-1].markup.split(_BREAK)
        return Markup("<wbr>".join(f'<math displaystyle="true">{piece}</math>' for piece in pieces))

    def in_prose(self, sentence: object, names: Iterable[str]) -> Markup:
        """Escape a sentence, and render as symbols those of `names` that have an underscore, such as gamma_Q."""
        marked = [name for name in names if "_" in name and name in self.symbols]
        if not marked:
            return escape(sentence)
        pieces = re.split(rf"(?<![\w.-])({'|'.join(map(re.escape, marked))})(?![\w-])", str(sentence))
        return Markup().join(self.symbol(text) if place % 2 else text for place, text in enumerate(pieces))

    def _name(self, name: str) -> str:
        given = self.symbols[name].symbol if name in self.symbols else ""
        letter, subscript = (escape(" ".join(text.split())) for text in letter_and_subscript(given or name))
        markup = f"<mi>{letter}</mi>"
        if subscript:
            markup = f"<msub>{markup}<mtext>{subscript}</mtext></msub>"
        # The explorer finds each name by this attribute, to put a cell's number in its place.
        return f'<mrow data-name="{escape(name)}">{markup}</mrow>'

    def _part(self, step: Instruction, operands: Sequence[_Fragment], times: str) -> _Fragment:
        if step == PI:
            return _Fragment("<mi>π</mi>")
        if step.operation == "name":
            return _Fragment(self._name(step.leaf))
        if step.operation == "number":
            return _number(step.leaf)
        if step.operation == "*":
            return _infix(times, _Precedence.PRODUCT, operands, right_needs=_Precedence.PRODUCT)
        if step.operation == "/" and any(len(Markup(part.markup).striptags()) > _WIDEST for part in operands):
            return _infix("/", _Precedence.PRODUCT, operands, right_needs=_Precedence.POWER)
        if step.operation in ("+", "-"):
            needs = _Precedence.SUM if step.operation == "+" else _Precedence.PRODUCT
            return _infix(_SIGNS[step.operation], _Precedence.SUM, operands, right_needs=needs)
        if step.operation in _SIGNS:
            left, right = (_operand(operand, _Precedence.SUM) for operand in operands)
            markup = f"{left.markup}{_spaced(_SIGNS[step.operation], 0.28)}{right.markup}"
            return _Fragment(markup, _Precedence.COMPARISON, left.is_tall or right.is_tall)
        return _function(step.operation, operands)


def _number(value: float) -> _Fragment:
    digits, _, power = f"{value:.12g}".partition("e")
    if not power:
        return _Fragment(f"<mn>{digits}</mn>")
    ten = f"<msup><mn>10</mn><mn>{str(int(power)).replace('-', '−')}</mn></msup>"
    return _Fragment(f"<mn>{digits}</mn>{_spaced('×', 0.1)}{ten}", _Precedence.PRODUCT)


def _spaced(sign: str, room: float) -> str:
    """Return a MathML operator with explicit spacing, which it would otherwise lose at the end of a <math>."""
    return f'<mo form="infix" lspace="{room}em" rspace="{room}em">{sign}</mo>'


def _bracketed(part: _Fragment, left: str = "(", right: str = ")") -> _Fragment:
    if part.is_tall:
        return _Fragment(f"<mrow><mo>{left}</mo>{part.row}<mo>{right}</mo></mrow>", is_tall=True)
    bracket = '<mo stretchy="false" lspace="0" rspace="0">{}</mo>'
    return _Fragment(f"{bracket.format(left)}{part.markup}{bracket.format(right)}")


def _operand(part: _Fragment, needs: _Precedence) -> _Fragment:
    return _bracketed(part) if part.precedence < needs else part


def _infix(
    sign: str, precedence: _Precedence, operands: Sequence[_Fragment], right_needs: _Precedence
) -> _Fragment:
    left, right = _operand(operands[0], precedence), operands[1]
    right = _bracketed(right) if right.is_signed else _operand(right, right_needs)
    between = _spaced(sign, 0.22) + _BREAK if precedence == _Precedence.SUM else _spaced(sign, 0.12)
    is_tall = left.is_tall or right.is_tall
    return _Fragment(left.markup + between + right.markup, precedence, is_tall, left.is_signed)


def _function(operation: str, operands: Sequence[_Fragment]) -> _Fragment:
    first, last = operands[0], operands[-1]
    match operation:
        case "/":
            return _Fragment(f"<mfrac>{first.row}{last.row}</mfrac>", _Precedence.FRACTION, is_tall=True)
        case "**":
            base = _operand(first, _Precedence.ATOM)
            return _Fragment(f"<msup>{base.row}{last.row}</msup>", _Precedence.POWER, base.is_tall)
        case "negative":
            inner = _bracketed(first) if first.is_signed else _operand(first, _Precedence.PRODUCT)
            minus = '<mo lspace="0" rspace="0">−</mo>'
            return _Fragment(minus + inner.markup, _Precedence.PRODUCT, inner.is_tall, is_signed=True)
        case "sqrt":
            return _Fragment(f"<msqrt>{first.row}</msqrt>", _Precedence.POWER, first.is_tall)
        case "abs":
            return _bracketed(first, "|", "|")
        case "where":
            return _cases(*operands)
    items = first.markup
    if operation in ("min", "max"):
        earlier = first.items if first.operation == operation else first.markup
        items = f'{earlier}<mo lspace="0" rspace="0.3em">,</mo>{_BREAK}{last.markup}'
    inside = _bracketed(_Fragment(items, is_tall=first.is_tall or last.is_tall))
    name = "ln" if operation == "log" else operation
    markup = f"<mi>{name}</mi>{inside.markup}"
    return _Fragment(markup, _Precedence.POWER, inside.is_tall, operation=operation, items=items)


def _cases(test: _Fragment, then: _Fragment, otherwise: _Fragment) -> _Fragment:
    """Render `where(test, then, otherwise)` as a piecewise definition, merging a nested `where` into its rows."""
    condition = test.row if test.precedence == _Precedence.COMPARISON else f"{test.row}<mo>≠</mo><mn>0</mn>"
    rows = f"<mtr><mtd>{then.row}</mtd><mtd><mtext>if\u00a0</mtext>{condition}</mtd></mtr>"
    if otherwise.operation == "where":
        rows += otherwise.items
    else:
        rows += f"<mtr><mtd>{otherwise.row}</mtd><mtd><mtext>otherwise</mtext></mtd></mtr>"
    markup = f"<mrow><mo>{{</mo><mtable>{rows}</mtable><mo>}}</mo></mrow>"
    return _Fragment(markup, is_tall=True, operation="where", items=rows)
