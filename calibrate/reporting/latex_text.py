"""Escaping of Unicode text for pdflatex without packages, and estimates of its typeset width."""

import itertools
import re
import unicodedata
from functools import cache


def _pairs(signs: str, commands: str) -> list[tuple[str, str]]:
    return list(zip(signs, commands.split(), strict=True))


def _in_t1(command: str) -> str:
    """Wrap a LaTeX command in the T1 font encoding, for letters that the default encoding lacks."""
    return rf"{{\fontencoding{{T1}}\selectfont{command}}}"


_GREEK = [
    (letter, unicodedata.name(letter).split()[-1].lower().replace("lamda", "lambda"))
    for letter in "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΥΦΨΩ"
]
_MATH = [
    *((letter, name.capitalize() if letter.isupper() else name) for letter, name in _GREEK),
    *_pairs("ςϑϕϵℓ", "varsigma vartheta phi epsilon ell"),
    *_pairs("∞∂∑∏√∫∆∈∅", "infty partial Sigma Pi surd int Delta in emptyset"),
    *_pairs("±∓×÷·⋅≤≥≠≈≃∼≡∝≪≫", "pm mp times div cdot cdot le ge ne approx simeq sim equiv propto ll gg"),
    *_pairs("→←↔↑↓⇒⊥∥", "rightarrow leftarrow leftrightarrow uparrow downarrow Rightarrow perp parallel"),
]
_TEXT = [
    *_pairs("\\~^<>|", "textbackslash textasciitilde textasciicircum textless textgreater textbar"),
    *_pairs("ßæÆœŒøØłŁı§¶£©†‡", "ss ae AE oe OE o O l L i S P pounds copyright dag ddag"),
    *_pairs("°‰€•®", "textdegree textperthousand texteuro textbullet textregistered"),
    *_pairs("¡¿", "textexclamdown textquestiondown"),
]
_T1 = [
    *_pairs("«»‹›", "guillemotleft guillemotright guilsinglleft guilsinglright"),
    *_pairs("„‚", "quotedblbase quotesinglbase"),
    *_pairs("ðÐþÞđĐŋŊ", "dh DH th TH dj DJ ng NG"),
]
_SIGNS = {
    **{sign: f"\\{sign}" for sign in "&%$#_{}"},
    **{sign: f"$\\{name}$" for sign, name in _MATH},
    **{sign: f"\\{name}{{}}" for sign, name in _TEXT},
    **{sign: _in_t1(f"\\{name}") for sign, name in _T1},
    **dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧο‐‑⁄", "ABEZHIKMNOPTXo--/", strict=True)),
    **dict(_pairs("[*−–—‘’“”′\u00a0\u202f", r"{[} {*} $-$ {--} {---} {`} {'} {``} {''} $'$ ~ \,")),
}
# The combining marks, from grave to ogonek.
_MARKS = "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0323\u0326\u0327\u0328"
_ACCENTS = dict(_pairs(_MARKS, "` ' ^ ~ = u . \" r H v d textcommabelow c k"))
_SHIFTS = {"<sub>": r"\textsubscript", "<super>": r"\textsuperscript"}
_WIDTHS = {  # in ems, rounded up
    **dict.fromkeys(" .,:;'!|[]ijlf-", 0.33),
    **dict.fromkeys("()Irst", 0.4),
    **dict.fromkeys("0123456789acegoz/$*", 0.5),
    **dict.fromkeys("bdhknpquvxy_", 0.56),
    **dict.fromkeys("MW—‰ÆŒ", 1.1),
}


def escaped(text: str) -> str:
    """Escape text for LaTeX. A letter that pdflatex lacks prints as (U+XXXX), but as itself in XeLaTeX and LuaLaTeX."""
    parts = []
    for is_known, letters in itertools.groupby(_letters(text), lambda letter: _latex(letter) is not None):
        if is_known:
            parts.append("".join(_latex(letter) or "" for letter in letters))
        else:
            run = "".join(letters)
            parts.append(rf"\ifdefined\Umathchar {run}\else {_numbers(run)}\fi{{}}")
    return "".join(parts)


def unsupported_letters(text: str) -> list[str]:
    return [letter for letter in _letters(text) if _latex(letter) is None]


def width_of(text: str) -> float:
    """Estimate the typeset width of text in ems of Computer Modern, erring on the wide side."""
    return sum(_width(letter) for letter in _letters(text))


def _letters(text: str) -> list[str]:
    """Split text into letters, each with its combining accents. Control characters become spaces."""
    plain = re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", unicodedata.normalize("NFC", text))
    return re.findall(".[\u0300-\u036f]*", plain)


def _numbers(text: str) -> str:
    return "".join(f"(U+{ord(sign):04X})" for sign in text)


@cache
def _latex(letter: str) -> str | None:
    if letter in _SIGNS or letter.isascii():
        return _SIGNS.get(letter, letter)
    if unicodedata.category(letter[0]) == "Cf":  # such as a soft hyphen, which is not seen
        return ""
    parts = unicodedata.normalize("NFKD", letter)
    if parts == letter and len(letter) == 1:
        return None
    if len(parts) > 1 and all(mark in _ACCENTS for mark in parts[1:]):
        return _accented(parts[0], parts[1:])
    pieces = [_latex(sign) for sign in parts]
    if None in pieces:
        return None
    text = "".join(piece or "" for piece in pieces)
    shift = _SHIFTS.get(unicodedata.decomposition(letter[0]).partition(" ")[0])
    return f"{shift}{{{text}}}" if shift else text


def _accented(base: str, marks: str) -> str | None:
    text = _latex(base)
    if text is None:
        return None
    for mark in marks:
        text = f"\\{_ACCENTS[mark]}{{{text}}}"
    return _in_t1(text) if "\u0328" in marks else text


@cache
def _width(letter: str) -> float:
    if _latex(letter) is None:
        return width_of(_numbers(letter))
    signs = [sign for sign in unicodedata.normalize("NFKD", letter) if not unicodedata.combining(sign)]
    return sum(_WIDTHS.get(sign, 1.3 if unicodedata.category(sign) == "Sm" else 0.84) for sign in signs)
