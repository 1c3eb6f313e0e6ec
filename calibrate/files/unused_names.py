"""The input check for a name that a file sets and nothing uses, which is often a misspelling."""

from collections.abc import Iterable

from calibrate.errors import TYPO, InputError, nearest


def refuse_unused(
    name: str,
    in_use: Iterable[str],
    *,
    key: str,
    fault: str = "nothing uses this name",
    cure: str | None = None,
    cutoff: float = TYPO,
) -> None:
    """Raise InputError if the unused `name` looks like a misspelling of one of the names `in_use`.

    If `cure` is given, any unused name is refused, and `cure` is the advice in the message.
    """
    if guess := nearest(name, in_use, cutoff):
        raise InputError(f"{fault}. Did you mean '{guess}'?", key=key)
    if cure is not None:
        raise InputError(f"{fault}. {cure}", key=key)
