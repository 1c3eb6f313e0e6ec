"""The types of a study's fields, which read and check its axes, cases, weights and tables."""

import math
from collections.abc import Callable, Mapping
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, Field, PlainValidator

from calibrate.errors import InputError, located
from calibrate.files.schema import FrozenDict, Model, Number, Whole, choose, to_formula, to_number
from calibrate.formulas import Array

METHODS = ("exact", "form", "sorm", "sampling")
MAX_CELLS = 100_000_000
TEXT_COLUMNS = ("name", "member", "case")


class LinearAxis(Model):
    low: Number = Field(alias="from")
    high: Number = Field(alias="to")
    steps: Whole

    def __len__(self) -> int:
        return self.steps

    def points(self) -> Array:
        # To 14 digits, so that results.sel(chi=0.6) finds the point that would be 0.6000000000000001.
        digits = 13 - math.floor(math.log10(max(abs(self.low), abs(self.high)) or 1.0))
        values = np.linspace(self.low, self.high, self.steps)
        return values.round(digits) if 0 <= digits <= 22 else values


def nearest_point(axis: Array, value: float, label: str = "") -> int:
    """Return the index of `value` on a numeric axis, or raise InputError with `label` before the value."""
    place = int(np.abs(axis - value).argmin())
    if abs(axis[place] - value) > 1e-6 * np.abs(axis).max():
        raise InputError(f"{label}{value:g} is not on the grid; the nearest point is {axis[place]:.8g}")
    return place


def _names(value: Any) -> tuple[str, ...]:
    names = [value] if isinstance(value, str) else value
    if not isinstance(names, list | tuple) or not names or not all(isinstance(name, str) for name in names):
        raise InputError('must be a list of names in quotes, as in ["steel-beam"]')
    return tuple(names)


def _load_groups(value: Any) -> tuple[tuple[str, ...], ...]:
    is_list = isinstance(value, list | tuple)
    if not is_list or not all(isinstance(group, list | tuple) and len(group) > 1 for group in value):
        raise InputError('must list groups of two or more loads, as in [["wind_north", "wind_east"]]')
    return tuple(map(_names, value))


def _method(name: Any) -> str:
    method = choose("method", name, (*METHODS, "auto"))
    return "sampling" if method == "auto" else method


def _numbers(value: Any) -> tuple[float, ...]:
    values = value.tolist() if isinstance(value, np.ndarray) else value
    values = values if isinstance(values, list | tuple | range) else [values]
    return tuple(v if type(v) is float and math.isfinite(v) else to_number(v) for v in values)


def _axis(value: Any) -> LinearAxis | tuple[float, ...]:
    axis = LinearAxis.from_dict(value) if isinstance(value, Mapping) else value
    if not isinstance(axis, LinearAxis):
        axis = _numbers(axis)
    if not 1 <= len(axis) <= MAX_CELLS:
        raise InputError(f"must have 1 to {MAX_CELLS:,} points")
    if isinstance(axis, LinearAxis) and (axis.low == axis.high) != (axis.steps == 1):
        raise InputError("`steps` counts points: give 2 or more between different ends, or a list")
    if isinstance(axis, tuple) and len(set(axis)) < len(axis):
        raise InputError("has a value twice; give each once, with decimal points and not commas")
    return axis


def read_entries(value: Any, read: Callable[[Any], Any], names_key: str = "") -> FrozenDict[Any]:
    """Apply `read` to each entry of a table, except the entry `names_key`, which is a list of names."""
    if not isinstance(value, Mapping):
        raise InputError("must be a table, as in { name = value }")
    entries = {}
    for key, item in value.items():
        with located(key=key):
            is_names = bool(names_key) and key.casefold() == names_key
            entries[names_key if is_names else key] = _names(item) if is_names else read(item)
    return FrozenDict(entries)


def _weights(value: Any) -> Any:
    weights = read_entries(value, to_number) if isinstance(value, Mapping) else _numbers(value)
    numbers = list(weights.values() if isinstance(weights, Mapping) else weights)
    if min(numbers, default=0) < 0 or not any(numbers):
        raise InputError("must be 0 or more, and not all 0")
    return weights


def _columns(value: Any) -> FrozenDict[tuple[Any, ...]]:
    if not isinstance(value, Mapping):
        raise InputError("is a table's file or a DataFrame, which only load_study and replace can read")
    columns = {}
    for name, column in value.items():
        with located(key=name):
            columns[name] = _names(column) if name in TEXT_COLUMNS else _numbers(column)
    if len({len(column) for column in columns.values()}) != 1 or not all(columns.values()):
        raise InputError("must have columns of the same length, and a row at least")
    if min(columns.get("weight", [0])) < 0:  # type: ignore[operator]
        raise InputError("must be 0 or more", key="weight")
    return FrozenDict(columns)


Method = Annotated[str, BeforeValidator(_method)]
LoadGroups = Annotated[Any, PlainValidator(_load_groups)]
Axes = Annotated[Any, PlainValidator(lambda grid: read_entries(grid, _axis, "member"))]
LoadCase = Annotated[Any, PlainValidator(lambda case: read_entries(case, to_formula, "members"))]
Weights = Annotated[Any, BeforeValidator(_weights)]
Columns = Annotated[Any, PlainValidator(_columns)]
