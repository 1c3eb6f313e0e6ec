"""The result of `fit_variable`, and its parts."""

import math
import re
import unicodedata
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from calibrate.display import Sections, numbered
from calibrate.distributions import Distribution, Variable
from calibrate.distributions.derived import Mirrored
from calibrate.errors import InputError
from calibrate.files.output import json_ready
from calibrate.files.toml import toml_entries
from calibrate.notes import Note
from calibrate.result_base import ResultWithNotes
from calibrate.statistics.fitting.block_maxima import Block
from calibrate.statistics.fitting.intervals import Intervals


@dataclass(frozen=True)
class Candidate:
    """One family's fit. A lower `aic` is better; it is infinite if the fit rules out a measured value."""

    dist: str
    mean: float
    sd: float
    aic: float
    anderson_darling: float
    variable: Variable = field(repr=False)
    negated: bool = False

    @property
    def distribution(self) -> Distribution:
        """The fitted distribution of the measured quantity, mirrored back if the data were negated to fit minima."""
        distribution = self.variable.resolve().distribution
        return Mirrored(distribution) if self.negated else distribution


@dataclass(frozen=True)
class Level:
    """A characteristic value or a return level of the fitted variable.

    `low` and `high` are the confidence limits of the point `estimate`, which differs from `value` only in a
    predictive fit.
    """

    fractile: float
    return_period: float | None
    value: float
    low: float
    high: float
    estimate: float | None = None

    @property
    def label(self) -> str:
        if self.return_period is None:
            return f"{100 * self.fractile:.8g} % fractile"
        return f"{self.return_period:g}-year value"


@dataclass(frozen=True)
class Shape:
    """The shape of a GEV, with its confidence interval."""

    value: float
    low: float
    high: float


@dataclass(frozen=True)
class SmallSampleValue:
    """A characteristic value by EN 1990 annex D, once for a normal and once for a lognormal variable."""

    fractile: float
    k_n: float
    normal: float
    lognormal: float | None


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class VariableFit(ResultWithNotes):
    """A variable fitted to measurements, as `fit_variable` returns it.

    Attributes
    ----------
    variable : Variable
        The fit, ready for a study. `to_toml` writes it as one line.
    levels : tuple of Level
        The characteristic values or return levels, with their confidence intervals.
    candidates : tuple of Candidate
        Every family that suits the data, best first. `unsuited` says why each other one does not.
    p_value : float
        Of the Anderson-Darling test; a value below 0.05 is evidence against the distribution.
    skipped : tuple of (int, str)
        Each row that was left out, with the reason.
    values : array
        What was fitted. A class stands as its middle and a censored value as its limit; `spans` holds
        the two ends of each.
    blocks : tuple of Block
        Each year or winter of a dated record, with its extreme and whether it was left out.
    zeros : float
        The share of true zeros. `mean` and `sd` are those of the other values.
    negated : bool
        Whether `variable` is minus the measured quantity, as it is for minima that go below 0.

    Examples
    --------
    >>> from calibrate import fit_variable
    >>> fit_variable([9, 10, 11], dist="normal", method="moments").to_toml()
    'value = { dist = "normal", mean = 10.0, sd = 1.0 }'
    """

    name: str
    variable: Variable
    dist: str
    mean: float
    sd: float
    method: str
    n: int
    sample_mean: float
    sample_sd: float
    period: float | None
    confidence: float
    levels: tuple[Level, ...] = ()
    annex_d: tuple[SmallSampleValue, ...]
    p_value: float
    records: tuple[Note, ...] = ()
    candidates: tuple[Candidate, ...]
    unsuited: Mapping[str, str]
    skipped: tuple[tuple[int, str], ...]
    values: NDArray[np.float64]
    spans: tuple[NDArray[np.float64], NDArray[np.float64]]
    _intervals: Intervals
    blocks: tuple[Block, ...] = ()
    shape: Shape | None = None
    zeros: float = 0.0
    minima: bool = False
    negated: bool = False
    predictive: bool = False

    @property
    def distribution(self) -> Distribution:
        """The fitted distribution of the measured quantity, from which the fractiles and return levels are taken."""
        return replace(self.chosen, variable=self.variable).distribution

    @property
    def chosen(self) -> Candidate:
        """The entry of `candidates` for the family `dist`."""
        return next(each for each in self.candidates if each.dist == self.dist)

    @property
    def censored(self) -> int:
        """How many values are known only to lie beyond a limit."""
        return int(np.isinf(self.spans[1] - self.spans[0]).sum())

    def _overview(self) -> tuple[str, Sections]:
        levels = {each.label: f"{each.value:.5g} ({each.low:.5g} to {each.high:.5g})" for each in self.levels}
        return f"{self.name}, {self.dist} fitted to {self.n} values", {
            "Fit": {"mean": self.mean, "sd": self.sd, "method": self.method, "p_value": self.p_value},
            f"Levels, with {100 * self.confidence:g} % confidence intervals": levels,
            "Warnings": numbered(self.warnings),
        }

    def interval(self, fractiles: ArrayLike) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """Return the lower and upper confidence limits of these fractiles."""
        wanted = np.ravel(np.asarray(fractiles, dtype=float))
        if not np.all((wanted > 0) & (wanted < 1)):
            raise InputError("a fractile lies between 0 and 1; give it as in 0.05")
        return self._intervals.around(self.chosen.distribution.quantile(wanted), wanted, self.confidence)

    def to_toml(self) -> str:
        """Write the variable as one line of TOML, to paste under the `variables` of a member, a load or a problem."""
        keys = self.variable.to_dict()
        spread = keys.get("sd", keys.get("scale", 0.0))
        for key, value in keys.items():
            if key in ("mean", "sd", "location", "scale"):
                # Five digits of the smaller, so that a small cov loses nothing.
                value = round(value, 4 - math.floor(math.log10(min(spread, abs(value) or spread))))
            elif key in ("skew", "shape", "zeros"):
                value = float(f"{value:.5g}")
            keys[key] = int(value) if key == "sample_size" else value
        name = f"minus_{_identifier(self.name)}" if self.negated else _identifier(self.name)
        return f"{name} = {{ {toml_entries(keys)} }}"

    def to_dict(self) -> dict[str, Any]:
        """Return the fit as plain data for JSON, with None in place of infinite numbers."""
        simple = "name n sample_mean sample_sd dist mean sd method period confidence p_value warnings"
        simple += " notes zeros censored minima negated predictive"
        ranked = ("dist", "mean", "sd", "aic", "anderson_darling")
        whole = {key: getattr(self, key) for key in simple.split()} | {
            "variable": self.variable.to_dict(),
            "toml": self.to_toml(),
            "levels": [asdict(level) for level in self.levels],
            "shape": asdict(self.shape) if self.shape else None,
            "blocks": [asdict(block) for block in self.blocks],
            "annex_d": [asdict(value) for value in self.annex_d],
            "candidates": [
                {key: getattr(each, key) for key in ranked}
                | {"levels": each.distribution.quantile(np.array([x.fractile for x in self.levels])).tolist()}
                for each in self.candidates
            ],
            "unsuited": self.unsuited,
            "skipped": [{"row": row, "reason": reason} for row, reason in self.skipped],
        }
        return {key: json_ready(value) for key, value in whole.items()}


def _identifier(name: str) -> str:
    """Turn a column heading into a name that a formula can use."""
    letters = re.sub(r"\([^()]*\)|\[[^\[\]]*\]", "", unicodedata.normalize("NFKD", name[:200]))
    words = re.findall(r"[A-Za-z0-9]+", letters.replace("ß", "ss").encode("ascii", "ignore").decode())
    word = "_".join(words)
    return word if word[:1].isalpha() else f"x_{word}".rstrip("_")
