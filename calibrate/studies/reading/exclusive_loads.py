"""Loads that never act together, such as winds from two directions. A study lists them in groups, which may overlap."""

from collections.abc import Callable, Iterable, Sequence

Groups = Sequence[Sequence[str]]


def exclude_each_other(first: str, second: str, exclusive: Groups) -> bool:
    return any(first in group and second in group for group in exclusive)


def alternatives(loads: Iterable[str], exclusive: Groups) -> list[tuple[str, ...]]:
    """List the largest sets of these loads that can act together.

    Examples
    --------
    >>> alternatives(["dead", "north", "east"], [["north", "east"]])
    [('dead', 'north'), ('dead', 'east')]
    """
    return _maximal_cliques(loads, lambda a, b: not exclude_each_other(a, b, exclusive))


def rivals(loads: Iterable[str], exclusive: Groups) -> list[tuple[str, ...]]:
    """List the largest groups of mutually exclusive loads. A load that excludes no other forms a group alone."""
    return [own for own in _maximal_cliques(loads, lambda a, b: exclude_each_other(a, b, exclusive)) if own]


def linked(loads: Iterable[str], exclusive: Groups) -> list[tuple[str, ...]]:
    """Partition the loads into connected components, where two loads are connected if they exclude each other."""
    found: list[tuple[str, ...]] = []
    for load in loads:
        touched = [own for own in found if any(exclude_each_other(load, other, exclusive) for other in own)]
        merged = (*(name for own in touched for name in own), load)
        found = [own for own in found if own not in touched] + [merged]
    return found


def _maximal_cliques(names: Iterable[str], are_joined: Callable[[str, str], bool]) -> list[tuple[str, ...]]:
    cliques: list[tuple[str, ...]] = [()]
    for name in names:
        grown = [(*(other for other in clique if are_joined(other, name)), name) for clique in cliques]
        candidates = list(dict.fromkeys([*cliques, *grown]))
        cliques = [own for own in candidates if not any({*own} < {*other} for other in candidates)]
    return cliques
