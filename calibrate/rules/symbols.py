"""How a name in a code's formulas is shown to a reader: its symbol, and a few words of meaning."""

import re
from collections.abc import Mapping
from typing import Any

from pydantic import model_validator

from calibrate.files.schema import Model, Text

_LETTERS = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi omicron pi rho sigma tau upsilon "
    "phi chi psi omega"
)
_GREEK = dict(zip(_LETTERS.split(), "αβγδεζηθικλμνξοπρστυφχψω", strict=True))
_GREEK |= {name.capitalize(): letter.upper() for name, letter in _GREEK.items()}
_STRENGTHS = re.compile(r"[fF](?:[ycu]|[yc][kd])|Rd")
_NUMBERED = re.compile(r"([^\W\d_]+)(\d+)")


class Symbol(Model):
    """An entry of a code's `[symbols]`. Plain text stands for the meaning alone."""

    symbol: Text = ""
    meaning: Text = ""

    @model_validator(mode="before")
    @classmethod
    def _from_text(cls, data: Any) -> Any:
        return data if isinstance(data, Mapping | Symbol) else {"meaning": data}


def meaning_of(name: str, symbols: Mapping[str, Symbol]) -> str:
    return symbols[name].meaning if name in symbols else ""


def with_meaning(name: str, symbols: Mapping[str, Symbol]) -> str:
    """Append the meaning from `[symbols]` to a name, if it has one: "nu_p (dead load)"."""
    meaning = meaning_of(name, symbols)
    return f"{name} ({meaning})" if meaning else name


def letter_and_subscript(symbol: str) -> tuple[str, str]:
    """Split a name for typesetting: "gamma_G_inf" gives ("γ", "G,inf"). Words, as in "shape_factor", stay words."""
    first, *rest = [part for part in symbol.split("_") if part] or [symbol]
    if _STRENGTHS.fullmatch(first):
        first, rest = first[0], [first[1:], *rest]
    elif (numbered := _NUMBERED.fullmatch(first)) and (numbered[1] in _GREEK or len(numbered[1]) == 1):
        first, rest = numbered[1], [numbered[2], *rest]
    if first not in _GREEK and sum(letter.isascii() and letter.isalpha() for letter in first) > 2:
        return " ".join([first, *rest]), ""
    return _GREEK.get(first, first), ",".join(_GREEK.get(part, part) for part in rest)
