"""A table formatted for reading, as the terminal, the workbench, the pages and the exports show it."""

from __future__ import annotations

import math
import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from numbers import Integral
from typing import TYPE_CHECKING, Any

from calibrate.number_formats import band_text, decimals_for, one_in

if TYPE_CHECKING:
    import pandas as pd

    from calibrate.results import ProperNames

# The columns whose decimals follow the table's bands of beta.
_BETAS = {
    "beta_mean": "mean β",
    "beta_period": "β",
    "beta_year": "annual β",
    "beta_next_year": "β next year",
    "beta_min": "lowest β",
    "beta_max": "highest β",
    "beta_sd": "sd of β",
    "beta_annual": "mean one-year β",
    "code_mean": "mean β",
    "reference_mean": "reference's mean β",
    "reference_min": "reference's lowest β",
    "gap": "gap in β",
    **{part: part for part in ("nominal loads", "load factors", "resistance", "materials")},
}
_TWO_DECIMALS = {
    "years_left": "years left",
    "proof_load": "proof load",
    "utilisation": "utilisation",
    "rating": "rating",
    "holds": "share of draws with this sign",
    "at_from": "result at low end",
    "at_to": "result at high end",
    "share": "share of variance",
    "below_target": "share below target",
    "real_safety": "mean real safety",
}
_HEADINGS = {
    **_BETAS,
    **_TWO_DECIMALS,
    "pf_under_proof": "chance that it breaks",
    "from": "low end",
    "to": "high end",
    "beta": "β",
    "beta_low": "band from",
    "beta_high": "band to",
    "left_out": "left out",
    "gross_weight": "gross weight",
    "posting_load": "posting load",
    "material_saved": "share of material saved",
    "below_floor": "mean β below the floor",
    "check_method": "second method",
    "check": "its β",
    "check_error": "± (95 %)",
}
_FACTORS = {"fitted", "unrounded", "low", "median", "high", "base"}
_THREE_DECIMALS = {*_FACTORS, "beta", "check", "check_error", "difference", "material", "material_saved"}
_NUMBER = re.compile(r"[-+]?[\d.,]+(e[-+]?\d+)?( ?%)?|-?")


@dataclass(frozen=True, eq=False)
class ShownTable:
    """A DataFrame of ids and numbers, with its caption and the way to show it.

    `headings`, `is_numeric` and `rows` describe the table as shown: with proper names, rounded, and with each band
    in the column of its value.
    """

    caption: str
    frame: pd.DataFrame
    digits: int = 4  # significant, in the columns that have no fixed number of decimals
    keeps_headings: bool = False
    names: ProperNames | None = None
    labels: Mapping[str, str] = field(default_factory=dict)  # headings by column, in place of the usual ones
    bands: Mapping[str, str] = field(default_factory=dict)  # by column: X, if X_low and X_high hold its band
    chances: Mapping[str, str] = field(default_factory=dict)  # by column of pf: the column of its beta
    hidden: Collection[str] = ()
    beta_decimals: int = 2  # at most

    @cached_property
    def _shown_positions(self) -> list[int]:
        ends = [f"{stem}_{end}" for stem in self.bands.values() for end in ("low", "high")]
        return [at for at, name in enumerate(self.frame.columns) if name not in (*ends, *self.hidden)]

    @cached_property
    def _band_ends(self) -> dict[str, list[tuple[float, float]]]:
        """Map each column whose bands are wide enough to show to the (low, high) of each of its rows."""
        ends = {
            name: list(zip(self.frame[f"{stem}_low"], self.frame[f"{stem}_high"], strict=True))
            for name, stem in self.bands.items()
            if f"{stem}_low" in self.frame and name in self.frame
        }
        return {name: bands for name, bands in ends.items() if any(map(band_text, bands))}

    def _heading(self, name: str) -> str:
        if self.keeps_headings:
            return name
        return self.labels.get(name) or _HEADINGS.get(name) or (self.names(name) if self.names else name)

    @property
    def headings(self) -> list[str]:
        names = self.frame.columns[self._shown_positions]
        return [self._heading(name) + (" (band)" if name in self._band_ends else "") for name in names]

    @property
    def is_numeric(self) -> list[bool]:
        """For each column, whether it holds only numbers, formatted or not, and so is aligned right."""
        return [
            name not in {*self._band_ends, *self.chances}
            and (own.dtype.kind in "fiu" or all(isinstance(x, str) and _NUMBER.fullmatch(x) for x in own))
            for name, own in self.frame.iloc[:, self._shown_positions].items()
        ]

    def rows(self, most: int | None = None) -> list[list[str]]:
        """Format the first `most` rows, or all rows, as text."""
        columns = [self._texts(self.frame.iloc[:most, place]) for place in self._shown_positions]
        return [list(row) for row in zip(*columns, strict=True)]

    def sheet_columns(self) -> list[tuple[str, Iterable[Any], int | None]]:
        """List the heading, values and decimals of each column for a spreadsheet, in which a band takes two."""
        columns: list[tuple[str, Iterable[Any], int | None]] = []
        for name, own in ((self.frame.columns[at], self.frame.iloc[:, at]) for at in self._shown_positions):
            values = own if own.dtype.kind in "fiu" else [self._named(name, value) for value in own]
            columns.append((self._heading(name), values, decimals := self._decimals(name)))
            if name in self._band_ends:
                low, high = zip(*self._band_ends[name], strict=True)
                columns += [("band from", low, decimals), ("band to", high, decimals)]
        return columns

    def _decimals(self, name: str) -> int | None:
        betas = {*_BETAS, *(key for key in self.labels if key.startswith("beta_"))}
        if name in betas:
            bands = (band for key in betas for band in self._band_ends.get(key, ()))
            return min(decimals_for(*bands), self.beta_decimals)
        if name in _TWO_DECIMALS or name in self._band_ends:
            return 2
        return 3 if name in _THREE_DECIMALS else None

    def _named(self, column: str, value: Any) -> Any:
        if isinstance(value, bool):
            return "yes" if value else "no"
        if self.names is None or not isinstance(value, str):
            return value
        if column in ("code", "of"):
            return self.names.code(value)
        return self.names.cell(value) if column in ("member", "case", "leading", "cell") else value

    def _texts(self, column: pd.Series[Any]) -> list[str]:
        name, texts = str(column.name), []
        decimals, bands = self._decimals(name), self._band_ends.get(self.chances.get(name, name))
        joint = " to " if name == "gap" or any(low < 0 for low, _ in bands or ()) else "–"
        for row, value in enumerate(self._named(name, value) for value in column):
            band = bands[row] if bands else None
            if isinstance(value, str | Integral | None):
                texts.append("" if value is None else str(value))
            elif math.isnan(value):
                texts.append("-")
            elif name in self.chances:
                texts.append(one_in(value, band))
            else:
                own = decimals_for(band) if name in _FACTORS and band else decimals
                spec = f".{self.digits}g" if own is None else f"{'+' if name == 'gap' else ''}z.{own}f"
                ends = band_text(band, spec.lstrip("+")).replace(" to ", joint)
                texts.append(f"{value:{spec}} ({ends})" if ends else f"{value:{spec}}")
        return texts


def text_table(caption: str, headings: Sequence[str], rows: Iterable[Sequence[str]]) -> ShownTable:
    """Make a table of text that is already formatted."""
    import pandas as pd  # only here, so that the command's --help stays quick

    return ShownTable(caption, pd.DataFrame(list(rows), columns=list(headings)), keeps_headings=True)
