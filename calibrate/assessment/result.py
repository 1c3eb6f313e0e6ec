"""What an assessment gives: a plain record that holds all that a report needs."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from calibrate.charts import Chart
from calibrate.display import Sections, numbered
from calibrate.files.output import json_ready
from calibrate.notes import Kind, Note
from calibrate.result_base import Result


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Assessed(Result):
    """The assessment of existing members, as in `Run.assessment`. docs/reference/results.md lists the tables' columns.

    Attributes
    ----------
    target, annual_target : float
        The target beta over the study's reference period, and over one year.
    checks : pandas.DataFrame
        By cell and code: `utilisation` and `rating`.
    outlook : pandas.DataFrame
        By cell: `beta`, `years_left`, and the `proof_load` that would reach the target.
    annual : pandas.DataFrame
        By cell and `year`: the `beta` of that year, given survival until it starts.
    reduced : pandas.DataFrame
        By cell and method: the reduced factors of fib Bulletin 80, and the `beta` that they really give.
    posting : pandas.DataFrame
        For bridges, by cell, code and `vehicle`: its `gross_weight` and `posting_load` in kN, and its `rating`.
    records : tuple of Note
        The `findings`, which state the results in sentences, and the `cautions` on how far they hold.
    """

    target: float
    annual_target: float
    checks: pd.DataFrame
    outlook: pd.DataFrame
    annual: pd.DataFrame
    reduced: pd.DataFrame
    posting: pd.DataFrame = field(default_factory=pd.DataFrame)
    records: tuple[Note, ...]

    @property
    def findings(self) -> list[Note]:
        return [note for note in self.records if note.kind == Kind.FINDING]

    @property
    def cautions(self) -> list[Note]:
        return [note for note in self.records if note.kind != Kind.FINDING]

    @property
    def chart(self) -> Chart | None:
        """The annual beta of each design situation against the year, or None if no situation has an annual beta."""
        if self.annual.empty:
            return None
        by_cell = self.annual.replace([np.inf, -np.inf], np.nan).groupby("cell", sort=False)
        return Chart(
            title="The annual β, year by year",
            x_label="year from now",
            y_label="β of that year",
            lines={str(cell): (rows["year"], rows["beta"]) for cell, rows in by_cell},
            levels={f"target {self.annual_target:.2f}": self.annual_target},
            caption="Each year's β takes it as known that the member has stood until then.",
        )

    def to_dict(self) -> dict[str, Any]:
        """Return the targets and the tables, as summary.json holds them under `assessment`."""
        names = ("checks", "outlook", "annual", "reduced", "posting")
        tables = {name: json_ready(getattr(self, name).to_dict("records")) for name in names}
        return {"target": self.target, "annual_target": self.annual_target, **tables}

    def _overview(self) -> tuple[str, Sections]:
        title = f"target β {self.target:.2f} over the period, and {self.annual_target:.2f} over one year"
        return title, {"Findings": numbered(self.findings), "Cautions": numbered(self.cautions)}
