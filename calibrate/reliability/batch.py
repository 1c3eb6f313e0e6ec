"""Select, join and compare batches, which hold the data of many design situations ("cells") for vectorised solving.

A batch is any nesting of dataclasses, dicts and tuples. Each number in it is a float, shared by all design situations,
or a one-dimensional array with one entry for each.
"""

import dataclasses
from collections.abc import Hashable, Sequence
from functools import cache
from itertools import pairwise
from typing import Any, TypeVar

import numpy as np

from calibrate.formulas import Array, Value

T = TypeVar("T")

_NUMBER, _DICT, _TUPLE, _RECORD, _OTHER = range(5)
_PLAIN = frozenset({float, np.float64, str, bool, type(None)})  # common, and the same for all cells


@cache
def _kind_of(cls: type) -> int:
    if issubclass(cls, float | np.ndarray):
        return _NUMBER
    if issubclass(cls, dict):
        return _DICT
    if issubclass(cls, tuple):
        return _TUPLE
    return _RECORD if dataclasses.is_dataclass(cls) else _OTHER


def take(batch: T, cells: Any) -> T:
    """Select design situations from a batch, by indexing every array in it with `cells`, which is any NumPy index."""
    taken: T = _part(batch, cells)
    return taken


def _part(nest: Any, cells: Any) -> Any:
    cls = nest.__class__
    if cls is np.ndarray:
        return nest[cells] if nest.ndim else nest
    kind = _kind_of(cls)
    if kind == _RECORD:
        copy, values = object.__new__(cls), nest.__dict__
        fields = copy.__dict__
        for key in cls.__dataclass_fields__:
            item = values[key]
            fields[key] = item if item.__class__ in _PLAIN else _part(item, cells)
        return copy
    if kind == _DICT:
        return {key: _part(item, cells) for key, item in nest.items()}
    return tuple([_part(item, cells) for item in nest]) if kind == _TUPLE else nest


def join(batches: Sequence[T], sizes: Sequence[int]) -> T:
    """Concatenate batches of the same `structure` into one. `sizes` gives the number of design situations in each."""
    joined: T = batches[0] if len(batches) == 1 else _joined(batches, sizes)
    return joined


def _joined(nests: Sequence[Any], sizes: Sequence[int]) -> Any:
    first = nests[0]
    kind = _kind_of(first.__class__)
    if kind == _NUMBER:
        if not any(getattr(leaf, "ndim", 0) for leaf in nests):
            return first if all(leaf == first for leaf in nests) else np.repeat(nests, sizes)
        pairs = zip(nests, sizes, strict=True)
        return np.concatenate([leaf if np.ndim(leaf) else np.full(size, leaf) for leaf, size in pairs])
    is_shared = all(nest is first for nest in nests)
    if kind == _OTHER or (is_shared and not any(getattr(leaf, "ndim", 0) for leaf in numbers(first))):
        return first
    if kind == _DICT:
        return {key: _joined([nest[key] for nest in nests], sizes) for key in first}
    if kind == _TUPLE:
        return tuple(_joined(items, sizes) for items in zip(*nests, strict=True))
    copy = object.__new__(type(first))  # skips the checks of the dataclass
    for key in first.__dataclass_fields__:
        copy.__dict__[key] = _joined([nest.__dict__[key] for nest in nests], sizes)
    return copy


def structure(batch: Any) -> Hashable:
    """Return a key that is equal for batches that differ only in their numbers."""
    cls = batch.__class__
    kind = _kind_of(cls)
    if kind == _NUMBER:
        return float
    if kind == _RECORD:
        return cls, *map(structure, map(batch.__dict__.__getitem__, cls.__dataclass_fields__))
    if kind == _DICT:
        return *batch, *map(structure, batch.values())
    if kind == _TUPLE:
        return tuple(map(structure, batch))
    return id(batch) if batch.__hash__ is None else batch


def numbers(batch: Any) -> list[Value]:
    """List the floats and arrays in a batch."""
    found, pending = [], [batch]
    for nest in pending:
        kind = _kind_of(nest.__class__)
        if kind == _NUMBER:
            found.append(nest)
        elif kind == _RECORD:
            pending += [nest.__dict__[key] for key in nest.__dataclass_fields__]
        elif kind != _OTHER:
            pending += nest.values() if kind == _DICT else nest
    return found


def distinct(batch: Any, size: int) -> tuple[Array, Array]:
    """Group the `size` design situations of a batch so that those with identical numbers share a group.

    Returns the index of one design situation from each group, and the group number of every design situation.
    """
    columns = [leaf for leaf in numbers(batch) if getattr(leaf, "ndim", 0) and (leaf != leaf[0]).any()]
    if not columns:
        return np.zeros(1, dtype=np.intp), np.zeros(size, dtype=np.intp)
    order = np.lexsort(columns)
    starts = np.zeros(size, dtype=bool)
    starts[0] = True
    for column in columns:
        ordered = column[order]
        starts[1:] |= ordered[1:] != ordered[:-1]
    place = np.empty(size, dtype=np.intp)
    place[order] = np.cumsum(starts) - 1
    return order[starts], place


def groups(place: Array) -> list[Array]:
    """List the indices of the design situations in each group, given their group numbers `place` from `distinct`."""
    order, ends = np.argsort(place, kind="stable"), np.cumsum(np.bincount(place, minlength=1)).tolist()
    return [order[start:stop] for start, stop in pairwise([0, *ends])]
