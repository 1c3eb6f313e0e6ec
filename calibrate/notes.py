"""`Note`, the record of one message of a result: a warning, a finding or a note on the method.

Code that sorts, merges or acts on a message looks at its fields, never at its wording.
"""

import json
from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass, replace
from enum import StrEnum
from html import escape

MAIN_FINDINGS = 5  # the number of findings shown at first; a report collapses the others


class Kind(StrEnum):
    WARNING = "warning"  # a likely mistake, or a number that may be wrong
    METHOD = "method"  # how some numbers were computed
    DETAIL = "route"  # changes no conclusion, such as a fallback method; stored files use this value
    INPUT = "input"  # an input that is valid, but changes nothing or was completed by a default
    READING = "reading"  # like INPUT, but found while reading files, so a stored study cannot repeat it
    STAND_IN = "stand-in"  # assumed factors, in place of some that are not known
    FIT = "fit"  # what to know before adopting fitted factors
    FINDING = "finding"  # a result in words
    FILES = "files"  # what was, or was not, written


@dataclass(frozen=True, order=True)
class Note:
    """A message, which reads "subject text: names."

    Examples
    --------
    >>> print(Note(kind=Kind.INPUT, subject="en-1990", text="has no rule for", names=("ice", "crane")))
    en-1990 has no rule for: ice, crane.
    """

    kind: Kind
    text: str
    subject: str = ""  # the code that the sentence starts with
    names: tuple[str, ...] = ()

    @property
    def is_caution(self) -> bool:
        """Whether the note is a caveat on the numbers: any kind but a finding, a warning or a detail."""
        return self.kind not in (Kind.FINDING, Kind.WARNING, Kind.DETAIL)

    def __str__(self) -> str:
        sentence = f"{self.subject} {self.text}" if self.subject else self.text
        return f"{sentence}: {', '.join(self.names)}." if self.names else sentence

    def _repr_html_(self) -> str:
        return f'<p class="tex2jax_ignore mathjax_ignore"><b>{self.kind}:</b> {escape(str(self))}</p>'


def listed(names: Sequence[str]) -> str:
    """Join names as in a sentence: "a, b and c"."""
    if len(names) < 2:
        return "".join(names)
    return f"{', '.join(names[:-1])} and {names[-1]}"


def first_names(names: Sequence[str], most: int = 20) -> tuple[str, ...]:
    """Cut a long list of names short, and end it with the number left off."""
    return (*names[:most], f"and {len(names) - most:,} more") if len(names) > most else tuple(names)


def texts(notes: Iterable[Note]) -> tuple[str, ...]:
    return tuple(str(note) for note in notes)


def merge_names(notes: Iterable[Note]) -> list[Note]:
    """Merge notes that differ only in `names`, and sort them so that the order of computation has no effect."""
    names: dict[Note, set[str]] = {}
    for note in notes:
        names.setdefault(replace(note, names=()), set()).update(note.names)
    in_order = sorted(names, key=lambda note: (str(note), note.kind))
    return [replace(note, names=tuple(sorted(names[note]))) for note in in_order]


def merge_subjects(notes: Iterable[Note]) -> list[Note]:
    """Merge notes that say the same of several codes into one, whose subject is "Each of a and b"."""
    subjects: dict[Note, list[str]] = {}
    for note in notes:
        subjects.setdefault(replace(note, subject=""), []).append(note.subject)
    return [
        replace(note, subject=own[0] if len(set(own)) == 1 else f"Each of {listed(own)}")
        for note, own in subjects.items()
    ]


def notes_to_json(notes: Iterable[Note]) -> str:
    return json.dumps([asdict(note) for note in notes], ensure_ascii=False)


def notes_from_json(text: str) -> list[Note]:
    return [
        Note(Kind(keys["kind"]), keys["text"], keys["subject"], tuple(keys["names"]))
        for keys in json.loads(text)
    ]
