"""The layout and weights of a study's design situations: members x load cases x values of the other axes."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from calibrate.errors import InputError, located, unknown
from calibrate.files.schema import choose
from calibrate.formulas import Array
from calibrate.formulas.parser import NAME
from calibrate.results import mark_distinct
from calibrate.studies.reading.fields import TEXT_COLUMNS, nearest_point
from calibrate.studies.reading.formula_names import names_in_use
from calibrate.studies.reading.study import Study

# Names of dimensions and columns in the results, which no axis may take.
RESERVED = (
    *("code", "member", "case", "situation", "variable", "weight", "z", "beta", "pf", "status", "governing"),
    *("leading", "method", "real_safety", "error", "undefined", "alpha", "design_point"),
    *("beta_annual", "beta_turkstra", "doubtful", "beta_low", "beta_high", "pi", "reference_period"),
)
_OF_ASSESSMENTS = ("utilisation", "rating")


class Grid:
    """The axes that span a study's design situations: member, load case, `situations` table and numeric axes.

    A "point" is one value of each numeric axis, with one row of the `situations` table if the study has one.
    """

    def __init__(self, study: Study) -> None:
        self.study = study
        self.members, self.cases, self.axes = study.members, list(study.cases), study.axes
        table = dict(study.situations or {})
        self.columns = {k: np.array(v) for k, v in table.items() if k not in (*TEXT_COLUMNS, "weight")}
        self.coords: dict[str, Any] = {"member": self.members, "case": self.cases}
        if table:
            rows = study.situation_count
            self.coords["situation"] = study.situation_names if "name" in table else np.arange(1, rows + 1)
        self.coords |= self.axes
        self.shape = tuple(len(values) for values in self.coords.values())
        self.points = math.prod(self.shape[2:])
        with located(study.file):
            self._check_names()
            self.applies = self._applies(table)

    def _check_names(self) -> None:
        reserved = (*RESERVED, *_OF_ASSESSMENTS) if self.study.has_known_size else RESERVED
        used = names_in_use(self.study)
        derived = {**self.study.statistics.derived, **self.study.derived}
        for name in (*self.axes, *self.columns):
            with located(key=f"grid.{name}" if name in self.axes else f"situations.{name}"):
                if name in reserved or name in derived or (name in self.axes and name in self.columns):
                    raise InputError("has another meaning already; choose another name")
                if not NAME.fullmatch(name):
                    raise InputError("cannot stand in a formula; use letters, digits and _ only")
                if name not in used and name in (*Study.model_fields, *self.study.statistics.loads):
                    raise InputError(
                        "an axis does not set this; use the axis in a formula, or set the key itself"
                    )

    def _applies(self, table: Mapping[str, Any]) -> Array:
        """Return a mask over members x load cases x rows of `situations`, true where the study includes the entry."""
        concerned = [self.study.members_of(case) for case in self.cases]
        applies = np.array([[member in names for names in concerned] for member in self.members])[:, :, None]
        known = {"member": list(self.study.statistics.members), "case": self.cases}
        for dim, place in (("member", (slice(None), None)), ("case", (None, slice(None)))):
            if dim in table:
                with located(key=f"situations.{dim}"):
                    names = {name: choose(dim, name, known[dim]) for name in set(table[dim])}
                own = np.array([names[name] for name in table[dim]])
                applies = applies & (np.array(self.coords[dim])[:, None] == own)[place]
        if not applies.any():
            raise InputError("none applies to a member of the grid; check their `members`", key="cases")
        return np.broadcast_to(applies, (*self.shape[:2], self.shape[2] if table else 1))

    @property
    def applicable_cells(self) -> int:
        """The number of design situations times the number of codes, less those excluded by load case or by table."""
        return int(len(self.study.codes) * self.applies.sum() * (self.points // self.applies.shape[2]))

    def mark_distinct(self, rows: Array) -> Array:
        """Return a mask of situations (columns of `rows`). Where an axis changes no value, only its first is True."""
        return mark_distinct(list(rows.reshape(-1, *self.shape)), len(self.shape) - len(self.axes)).ravel()

    def situation_of(self, points: Array) -> Array:
        """Return the row of `situations` at each of the flat indices `points`; 0 if the study has no such table."""
        return np.asarray(points // (self.points // self.applies.shape[2]))

    def case_of(self, index: Array) -> Array:
        """Return the position in `cases` for each flat `index` into members x cases x points."""
        return np.asarray(index // self.points % len(self.cases))

    def extreme_points(self) -> list[int]:
        """List a point at the least and at the greatest value of each numeric axis and each column of `situations`."""
        dims, found = list(self.coords), []
        for name, values in (self.axes | self.columns).items():
            stride = math.prod(self.shape[dims.index(name if name in self.axes else "situation") + 1 :])
            found += [stride * int(values.argmin()), stride * int(values.argmax())]
        return found

    def values_at(self, points: Array) -> dict[str, Array]:
        """Return the value of each axis and each column of `situations` at the given flat indices of points."""
        indices = np.unravel_index(points, self.shape[2:] or (1,))
        places = dict(zip(list(self.coords)[2:], indices, strict=False))
        values = {name: axis[places[name]] for name, axis in self.axes.items()}
        return values | {name: column[places["situation"]] for name, column in self.columns.items()}

    def weights(self) -> Array:
        """Multiply all of the study's weights into one array in the grid's shape, not yet normalised."""
        total = np.ones(self.shape)
        dims = list(self.coords)
        for dim, given in self.study.weights.items():
            with located(self.study.file, f"weights.{dim}"):
                name = choose("axis", dim, dims)
                along_axis = [-1 if other == name else 1 for other in dims]
                total *= self._axis_weights(name, given).reshape(along_axis)
        if of_rows := (self.study.situations or {}).get("weight"):
            total *= np.reshape(of_rows, (1, 1, -1, *[1] * len(self.axes)))
        if self.study.weight_table:
            with located(self.study.file, "weight_table"):
                total *= self._table_weights(self.study.weight_table)
        return total

    def _axis_weights(self, dim: str, given: Any) -> Array:
        labels = self.coords[dim]
        if not isinstance(given, Mapping):
            if len(given) != len(labels):
                raise InputError(f"has {len(given)} weights for {len(labels)} points; give one for each")
            return np.array(given)
        if dim not in ("member", "case"):
            raise InputError(f"must be a list, with a weight for each of its {len(labels)} points")
        known = self.study.statistics.members if dim == "member" else labels
        by_name = {choose(dim, name, known): weight for name, weight in given.items()}
        if missing := [label for label in labels if label not in by_name]:
            raise InputError(f"has no weight for {', '.join(missing)}; add it (0 leaves it out of the means)")
        return np.array([by_name[label] for label in labels])

    def _table_weights(self, table: Mapping[str, Any]) -> Array:
        """Read `weight_table` into an array over the grid, with 0 for the combinations that it omits."""
        keys = [dim for dim in self.coords if dim in table]
        if "weight" not in table or not keys:
            raise InputError(f"needs a column `weight`, and one or more of {', '.join(self.coords)}")
        if extra := set(table) - {*keys, "weight", "name"}:
            raise InputError(unknown("axis", min(extra), self.coords))
        weights = np.full([len(labels) if dim in keys else 1 for dim, labels in self.coords.items()], np.nan)
        for row, weight in enumerate(table["weight"]):
            indices = {dim: self._index_on_axis(dim, table[dim][row]) for dim in keys}
            place = tuple(indices.get(dim, 0) for dim in self.coords)
            if not np.isnan(weights[place]):
                labels = ", ".join(f"{dim} {table[dim][row]}" for dim in keys)
                raise InputError(f"lists {labels} twice; keep one row")
            weights[place] = weight
        return np.where(np.isnan(weights), 0.0, weights)

    def _index_on_axis(self, dim: str, value: Any) -> int:
        labels = self.coords[dim]
        if isinstance(value, str):
            return list(labels).index(choose(dim, value, labels))
        return nearest_point(labels, value, f"{dim} = ")


def applicable_cells(study: Study) -> int:
    """Count the design situations that a study includes, once per code, to compare with limits on a study's size."""
    return Grid(study).applicable_cells
