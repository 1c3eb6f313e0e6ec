"""`Optimum`, the result of a calibration."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any

import pandas as pd
import xarray as xr

from calibrate.calibration.advice import AdviceStep
from calibrate.calibration.fit import Fit, Outcome
from calibrate.display import Sections, numbered
from calibrate.files.output import json_ready
from calibrate.notes import Note
from calibrate.result_base import ResultWithNotes, nested_call
from calibrate.rules import Code
from calibrate.studies import Study, sweep


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Optimum(ResultWithNotes):
    """The result of `optimise`.

    Attributes
    ----------
    factors : {name: float}
        The fitted factors.
    code : Code
        The code with those factors. `written` is the code that the fit started from.
    before, after : Outcome
        What the factors give as written and as fitted. With a `step`, `unrounded` is the optimum without it.
    reached : bool
        False if the target or the floor is out of reach.
    warnings, notes : tuple of str
        Likely mistakes, and what else to know before adopting the factors. `records` has both as `Note` objects.
    variants, design_values, trade_off, sensitivity, intervals : pandas.DataFrame or None
        The further tables of docs/reference/calibration.md. Each is None unless the settings ask for it.
    advice : tuple of AdviceStep
        With `advise`: the plain fit and each further step, with the factor `added`, its `code` and its `outcome`.
    """

    study: Study  # with the settings that were used
    code: Code
    before: Outcome
    after: Outcome
    unrounded: Outcome | None
    target: str  # its value and origin
    bounds: Mapping[str, tuple[float, float]]
    on_bound: Mapping[str, str]  # "lower" or "upper"
    reached: bool
    records: tuple[Note, ...]
    variants: pd.DataFrame | None = None
    design_values: pd.DataFrame | None = None
    trade_off: pd.DataFrame | None = None
    sensitivity: pd.DataFrame | None = None
    intervals: pd.DataFrame | None = None
    advice: tuple[AdviceStep, ...] = ()
    groups: None = None  # only a `GroupFits` has any
    fit: Fit  # the finished search, for the stages that explain it

    @property
    def written(self) -> Code:
        return self.fit.code

    @property
    def remarks(self) -> tuple[Note, ...]:
        """Another name for `records`."""
        return self.records

    @property
    def factors(self) -> Mapping[str, float]:
        return self.after.factors

    @property
    def objective(self) -> float:
        return self.after.objective

    @property
    def beta_mean(self) -> float:
        return self.after.beta_mean

    @property
    def calibrated_study(self) -> Study:
        """The study with the calibrated code in place of its codes."""
        return self.study.replace(codes=(self.code,), calibration=None, bands=None)

    @cached_property
    def results(self) -> xr.Dataset:
        """Every design situation's reliability under the calibrated code, as from `sweep`; computed on first use."""
        with nested_call():  # `optimise` has issued the study's warnings
            return sweep(self.calibrated_study)

    def to_dict(self) -> dict[str, Any]:
        """Return the result as plain data, as summary.json holds it under `calibration`."""
        summary = {"code": self.written.id, "target": self.target, **self.after.to_dict()}
        summary |= {f"{key}_before": value for key, value in self.before.to_dict().items()}
        summary |= {key: getattr(self, key) for key in ("bounds", "on_bound", "reached", "notes", "warnings")}
        if self.unrounded:
            summary["unrounded"] = self.unrounded.to_dict()
        if self.advice:
            summary["advice"] = [step.to_dict() for step in self.advice]
        for key in ("variants", "trade_off", "sensitivity", "intervals"):
            if (table := getattr(self, key)) is not None:
                summary[key] = table.reset_index().to_dict("records")
        return dict(json_ready(summary))

    def _overview(self) -> tuple[str, Sections]:
        def change(before: Mapping[str, Any], after: Mapping[str, Any]) -> dict[str, str]:
            return {k: f"{before[k]:.4g} → {v:.4g}" for k, v in after.items() if isinstance(v, float)}

        return self.code.title, {
            "Factors": change(self.before.factors, self.factors),
            "Outcome": change(asdict(self.before), asdict(self.after)),
            "Notes": numbered(self.warnings + self.notes),
        }
