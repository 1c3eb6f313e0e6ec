"""The one error type for bad input, and the wording that its messages share."""

import difflib
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager


class InputError(ValueError):
    """Bad input of any kind. Its message reads "file: key: what is wrong, and the cure".

    Attributes
    ----------
    file, key, problem : str
        The three parts of the message. The first two may be empty.

    Examples
    --------
    >>> print(InputError("is 0; give a number above 0", file="floors.toml", key="period"))
    floors.toml: period: is 0; give a number above 0
    """

    def __init__(self, problem: str, *, file: object = "", key: str = "") -> None:
        super().__init__(problem)
        self.problem = problem
        self.file = str(file or "")
        self.key = key

    def __str__(self) -> str:
        return ": ".join(part for part in (self.file, self.key, self.problem) if part)


class InputWarning(UserWarning):
    """A likely mistake in input that is still valid. The result's `warnings` has the same text.

    Examples
    --------
    To stop a script at the first one:

    >>> import warnings
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("error", InputWarning)
    """


@contextmanager
def located(file: object = "", key: str = "") -> Iterator[None]:
    """Add a file name and a key prefix to any InputError raised in the block that names no file yet."""
    try:
        yield
    except InputError as error:
        if not error.file:
            error.file = str(file or "")
            error.key = ".".join(part for part in (key, error.key) if part)
        raise


# How alike two names must be, from 0 to 1, for one to pass as a misspelling of the other.
HINT = 0.6  # in a message that is due anyway
TYPO = 0.75  # to refuse a name of a formula
SURE_TYPO = 0.8  # to refuse a name that users choose freely, such as a spare column's


def nearest(name: str, known: Iterable[str], cutoff: float = HINT) -> str | None:
    """Return the known name most similar to `name`, or None if difflib's similarity ratio is below `cutoff`."""
    by_folded = {candidate.casefold(): candidate for candidate in known}
    matches = difflib.get_close_matches(name[:200].casefold(), by_folded, n=1, cutoff=cutoff)
    return by_folded[matches[0]] if matches else None


def mistyped_name(name: str, known: Iterable[str]) -> str | None:
    """Return a known name that differs from `name` only by hyphens or one typing error; stricter than `nearest`.

    A different digit, last letter or extra part is taken as deliberate: wind-1, windx, rc-t-beam.
    """
    bare = re.sub(r"[-_ ]", "", name).casefold()
    for candidate in known:
        other = re.sub(r"[-_ ]", "", candidate).casefold()
        start = next(i for i, (a, b) in enumerate(zip(f"{bare}\0", f"{other}\1", strict=False)) if a != b)
        a, b = bare[start:], other[start:]
        one_edit = a[1:] in (b, b[1:]) or a == b[1:] or a == b[1::-1] + b[2:]
        is_inside = start > 0 and max(len(a), len(b)) > 1 and (a[:1] + b[:1]).isalpha()
        is_longer = name.count("-") > candidate.count("-")
        if bare == other or (one_edit and is_inside and len(other) > 3 and not is_longer):
            return candidate
    return None


def unknown(what: str, name: str, known: Iterable[str]) -> str:
    """Word the error message for an unknown name, with the closest match and the list of known names."""
    names = list(dict.fromkeys(known))
    guess = nearest(name, names)
    hint = f" Did you mean '{guess}'?" if guess else ""
    listed = ", ".join(names[:60]) + (", ..." if len(names) > 60 else "")
    return f"unknown {what} '{name[:80]}'.{hint} " + (f"Known: {listed}." if names else "None is defined.")
