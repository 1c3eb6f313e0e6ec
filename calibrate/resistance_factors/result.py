"""The result classes of `resistance_factor`."""

from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass, field
from statistics import fmean
from typing import Any

import pandas as pd

from calibrate.display import Displayed, Sections, numbered
from calibrate.files.output import json_ready
from calibrate.formulas import Array
from calibrate.notes import Kind, Note, texts
from calibrate.resistance_factors.specimens import Specimens
from calibrate.result_base import Result

_TREND_KEYS = ("column", "n", "rho", "p_value", "ends", "is_biased")


@dataclass(frozen=True)
class ProcedureConstant:
    """A constant of a procedure, with its source. `status` says how well it is verified, or is "given" by the user."""

    name: str
    value: float
    meaning: str
    source: str
    status: str

    @property
    def mark(self) -> str:
        return "recalled, unverified" if self.status == "unverified" else self.status


@dataclass(frozen=True)
class Origin:
    """A literature source and its verification status, shared by several constants."""

    source: str
    status: str

    def gives(self, name: str, value: float, meaning: str) -> ProcedureConstant:
        return ProcedureConstant(name, value, meaning, self.source, self.status)


@dataclass(frozen=True)
class Step:
    """One intermediate value in the derivation of a factor. `column` names the input that it concerns, if any."""

    symbol: str
    meaning: str
    value: float
    column: str = ""


@dataclass(frozen=True, kw_only=True, repr=False)
class Factor(Displayed):
    """A resistance factor, and the reliability index of members designed with it.

    `betas_known` takes the mean and scatter of test / prediction as known; `betas_predictive` allows for their
    statistical uncertainty. Each has an entry for each of `cells`: a variable load and its share of the total load.
    `betas` is whichever of the two the procedure assumes, and `beta` is its mean.
    """

    name: str
    value: float
    rule: str  # the design resistance, in words
    design: float  # the same, over the prediction
    target: float
    loading: str  # the code, statistics and loads, in words
    cells: tuple[tuple[str, float], ...]
    betas_known: tuple[float, ...]
    betas_predictive: tuple[float, ...]
    is_predictive: bool

    @property
    def betas(self) -> tuple[float, ...]:
        return self.betas_predictive if self.is_predictive else self.betas_known

    @property
    def beta(self) -> float:
        return fmean(self.betas)

    @property
    def beta_known(self) -> float:
        return fmean(self.betas_known)

    @property
    def beta_predictive(self) -> float:
        return fmean(self.betas_predictive)

    def _overview(self) -> tuple[str, Sections]:
        design = {"resistance": self.rule, "beta": self.beta, "target": self.target, "under": self.loading}
        return f"{self.name} = {self.value:.4g}", {"Design": design}


@dataclass(frozen=True)
class Trend:
    """The trend of test / prediction along one column. `p_value` is Holm-adjusted for the number of columns.

    For a numeric column, `ends` holds the fitted ratio at its least and greatest value, and `rho` is Spearman's rank
    correlation. For a text column, `ends` holds the classes with the lowest and the highest geometric mean ratio.
    """

    column: str
    n: int
    rho: float | None
    p_value: float
    ends: tuple[tuple[float | str, float], tuple[float | str, float]]
    values: Array = field(repr=False, compare=False)  # the column's, for each test
    residual_sd: float = 0.0  # of ln(ratio) about the line
    is_logarithmic: bool = False  # whether the line is straight over ln(column)
    is_biased: bool = False


@dataclass(frozen=True)
class Outlier:
    """A test far from the rest. `z` counts standard deviations of ln(ratio) from its mean."""

    row: int
    name: str
    test: float
    predicted: float
    ratio: float
    z: float
    is_outlier: bool


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class GroupFactors(Displayed):
    """The factors and diagnostics of one group of tests. `group["phi"]` is short for `group.values["phi"]`.

    `member` (a TOML table to paste into a study) and `study` (a whole study file) use the first of `factors`.
    """

    group: Mapping[str, str]
    values: Mapping[str, Any]
    factors: tuple[Factor, ...] = ()
    steps: tuple[Step, ...] = ()
    trends: tuple[Trend, ...] = ()
    extremes: tuple[Outlier, ...] = ()
    notes: tuple[Note, ...]
    member: str = ""
    study: str = ""
    specimens: Specimens

    def __getitem__(self, key: str) -> Any:
        return self.values[key]

    @property
    def label(self) -> str:
        return group_label(self.group)

    @property
    def outliers(self) -> tuple[Outlier, ...]:
        return tuple(each for each in self.extremes if each.is_outlier)

    def _overview(self) -> tuple[str, Sections]:
        return self.label, {"Values": self.values, "Notes": numbered(self.notes)}


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class ResistanceFactors(Result):
    """The factors of each group, in the order of the table. Index it, or loop over it, for the groups.

    Attributes
    ----------
    groups : tuple of GroupFactors
        One with too few tests has no `factors`, None for its `values` but n, and a note that says why.
    skipped : tuple of (int, str)
        Each row that was left out, with the reason.
    notes, records : tuple of Note
        The notes that hold for all groups; and those together with each group's own.
    study : str
        The text of a study file with every group's member.
    """

    procedure: str
    title: str
    groups: tuple[GroupFactors, ...]
    file: str
    test: str
    predicted: str
    unit: str
    settings: Mapping[str, str]
    constants: tuple[ProcedureConstant, ...]
    skipped: tuple[tuple[int, str], ...]
    notes: tuple[Note, ...]
    records: tuple[Note, ...]
    study: str

    def __len__(self) -> int:
        return len(self.groups)

    def __iter__(self) -> Iterator[GroupFactors]:
        return iter(self.groups)

    def __getitem__(self, place: int) -> GroupFactors:
        return self.groups[place]

    def to_frame(self) -> pd.DataFrame:
        """Return the groups' `values` as a table with a row for each group."""
        labels = pd.Index([group.label for group in self.groups], name="group")
        return pd.DataFrame([dict(group.values) for group in self.groups], index=labels)

    def to_list(self) -> list[dict[str, Any]]:
        """Return a dict of plain data for each group, as `--json` prints it."""
        return [json_ready(self._as_dict(group)) for group in self.groups]

    def to_dict(self) -> dict[str, Any]:
        """Return what was evaluated, the warnings, and under `groups` the entries of `to_list`."""
        keys = ("procedure", "title", "file", "test", "predicted", "unit", "settings", "study")
        summary = {key: getattr(self, key) for key in keys}
        return summary | {"warnings": list(self.warnings), "groups": self.to_list()}

    def _overview(self) -> tuple[str, Sections]:
        factors = {
            group.label: "; ".join(f"{f.name} = {f.value:.4g} (β = {f.beta:.2f})" for f in group.factors)
            or "none"
            for group in self.groups
        }
        title = f"{self.test} against {self.predicted}, by {self.title}"
        return title, {"Factors": factors, "Warnings": numbered(self.warnings)}

    def _as_dict(self, group: GroupFactors) -> dict[str, Any]:
        notes = (*self.notes, *group.notes)
        return {
            "group": group.group,
            "procedure": self.procedure,
            **group.values,
            "warnings": texts(note for note in notes if note.kind == Kind.WARNING),
            "notes": texts(note for note in notes if note.kind != Kind.WARNING),
            "factors": [asdict(factor) | {"beta": factor.beta} for factor in group.factors],
            "steps": [asdict(step) for step in group.steps],
            "constants": [asdict(constant) for constant in self.constants],
            "trends": [{key: getattr(trend, key) for key in _TREND_KEYS} for trend in group.trends],
            "outliers": [asdict(outlier) for outlier in group.outliers],
            "skipped": [{"row": row, "reason": reason} for row, reason in self.skipped],
            "member": group.member,
            "study": group.study,
        }


def group_label(group: Mapping[str, str]) -> str:
    return ", ".join(f"{column} = {value or '(empty)'}" for column, value in group.items()) or "all tests"
