"""The quantities that a table of tests provides: its columns, and formulas of its columns."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from calibrate.errors import InputError
from calibrate.files.schema import to_formula
from calibrate.files.tables import DataTable
from calibrate.files.tables.headings import name_and_unit
from calibrate.formulas import Array, Formula


@dataclass(frozen=True, eq=False)
class Quantity:
    """A column of the test table, or a formula of columns. `columns` maps the formula's names to headings."""

    formula: Formula
    columns: Mapping[str, str]
    is_column: bool

    @property
    def text(self) -> str:
        return self.formula.text

    def at(self, numbers: Mapping[str, Array], size: int) -> Array:
        """Evaluate the quantity in each of `size` rows, given each column's numbers by heading."""
        value = self.formula({name: numbers[column] for name, column in self.columns.items()})
        return np.broadcast_to(np.asarray(value, dtype=float), size)


def read_quantity(table: DataTable, text: str | float) -> Quantity:
    """Read `text` as a heading, or else as a formula. Headings come first, since "a/d" could be either."""
    try:
        column = table.find(str(text))
    except InputError as no_column:
        try:
            formula = to_formula(text)
        except InputError as no_formula:
            problem = f"{no_column.problem} Nor is it a formula: {no_formula.problem}"
            raise InputError(problem, file=table.file) from None
        return Quantity(formula, {name: column_named(table, name) for name in formula.names}, False)
    return Quantity(Formula.of_name(column), {column: column}, True)


def column_named(table: DataTable, name: str) -> str:
    """Return the heading that a formula's name refers to: _ stands for spaces and signs, and the unit is optional."""
    try:
        return table.find(name)
    except InputError:
        alike = [column for column in table.columns if name.casefold() in _spellings(column, str.casefold)]
        exact = [column for column in alike if name in _spellings(column, str)]
        if not alike:
            raise
    if len(found := exact or alike) > 1:
        raise InputError(f"'{name}' may be the column {' or '.join(found)}; rename one", file=table.file)
    return found[0]


def _spellings(column: str, fold: Any) -> list[str]:
    return [fold("_".join(re.findall(r"[^\W_]+", text))) for text in (name_and_unit(column)[0], column)]
