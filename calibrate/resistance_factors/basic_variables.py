"""The basic variables of a resistance formula: their scatter in practice, and their nominal values.

Each specimen's measured values serve as the means. The variance is propagated to first order, as in EN 1990 annex D.8:
V_rt^2 = sum over the basic variables of (dg/dX * sd of X / g)^2, averaged over the specimens.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from pydantic import model_validator
from scipy import special

from calibrate.errors import InputError, located
from calibrate.files.schema import Model, Number, Positive, to_number
from calibrate.files.tables import DataTable
from calibrate.formulas import Array
from calibrate.notes import Kind, Note
from calibrate.resistance_factors.columns import Quantity, column_named
from calibrate.resistance_factors.result import Step
from calibrate.resistance_factors.specimens import Specimens, require_positive


class Input(Model):
    """A basic variable: its `cov`, or `sd` in its column's unit; the nominal value is mean / `bias` or a `fractile`."""

    cov: Number | None = None
    sd: Positive | None = None
    bias: Positive | None = None
    fractile: Positive | None = None

    @model_validator(mode="after")
    def _keys_agree(self) -> Self:
        if self.cov is not None:
            with located(key="cov"):
                checked_cov(self.cov)
        if self.cov is not None and self.sd is not None:
            raise InputError("give cov or sd, not both")
        if self.bias is not None and self.fractile is not None:
            raise InputError("give bias or fractile, not both")
        if self.fractile is not None and not (self.fractile < 1 and self.scatters):
            raise InputError("lies between 0 and 1, as in 0.05, and needs cov or sd", key="fractile")
        return self

    @property
    def scatters(self) -> bool:
        return self.cov is not None or self.sd is not None

    @property
    def has_nominal(self) -> bool:
        return self.bias is not None or self.fractile is not None

    def sd_at(self, mean: Array) -> Array:
        return np.full_like(mean, self.sd) if self.sd is not None else (self.cov or 0.0) * np.abs(mean)

    def nominal_at(self, mean: Array) -> Array:
        if self.fractile is None:
            return mean / (self.bias or 1.0)
        with np.errstate(all="ignore"):
            variance = np.log1p((self.sd_at(mean) / mean) ** 2)
            nominal = mean * np.exp(special.ndtri(self.fractile) * np.sqrt(variance) - variance / 2)
        return np.where(mean == 0, 0.0, nominal)


@dataclass(frozen=True)
class InputScatter:
    """The cov of resistance due to the basic variables (EN 1990's V_rt), and the mean ratio of nominal to predicted."""

    cov: float
    nominal: float | None
    steps: tuple[Step, ...]


@dataclass(frozen=True, eq=False)
class Inputs:
    predicted: Quantity
    by_column: Mapping[str, Input]
    cov: float | None
    nominal: Quantity | None

    def scatter(self, specimens: Specimens) -> InputScatter:
        variances = self._variances(specimens)
        steps = [
            Step(f"V_{place}", "Scatter of the prediction that is due to", variance**0.5, column)
            for place, (column, variance) in enumerate(variances.items(), 1)
        ]
        if variances:
            cov = sum(variances.values()) ** 0.5
            steps.append(Step("V_rt", "Scatter of the inputs: the root of the sum of those squares", cov))
        else:
            cov = self.cov or 0.0
            origin = "not given" if self.cov is None else "as given"
            steps.append(Step("V_rt", f"Scatter of the inputs, {origin}", cov))
        nominals = self._nominal_resistances(specimens)
        if nominals is None:
            return InputScatter(cov, None, tuple(steps))
        shares = nominals / specimens.predicted
        meaning = "Nominal resistance / prediction"
        if np.ptp(shares) > 1e-3:
            meaning += f": the mean of {shares.min():.3f} to {shares.max():.3f}"
        steps.append(Step("r_nom / r_t", meaning, float(shares.mean())))
        return InputScatter(cov, float(shares.mean()), tuple(steps))

    def notes(self) -> list[Note]:
        if self.cov is not None:
            return []
        scattering = [column for column, each in self.by_column.items() if each.scatters]
        if not scattering:
            text = (
                "Strengths and dimensions are taken to have no scatter in practice, which makes the factor too "
                "bold. Give the option `cov-inputs`, or the statistics of the formula's inputs."
            )
            return [Note(Kind.WARNING, text)]
        if fixed := tuple(c for c in self.predicted.columns.values() if c not in scattering):
            return [Note(Kind.INPUT, "These inputs are taken to have no scatter", names=fixed)]
        return []

    def _variances(self, specimens: Specimens) -> dict[str, float]:
        columns = self.predicted.columns
        values = {name: specimens.numbers[column] for name, column in columns.items()}
        variances = {}
        for column, each in self.by_column.items():
            if not each.scatters:
                continue
            slopes = self.predicted.formula.gradient(values, [n for n in columns if columns[n] == column])[1]
            with np.errstate(all="ignore"):
                parts = sum(slopes.values()) * each.sd_at(specimens.numbers[column]) / specimens.predicted
            if len(bad := np.flatnonzero(~np.isfinite(parts))):
                problem = f"the formula has no slope in '{column}' there; give `cov-inputs` instead"
                raise InputError(problem, key=f"row {specimens.rows[bad[0]]}")
            variances[column] = float(np.mean(parts**2))
        return variances

    def _nominal_resistances(self, specimens: Specimens) -> Array | None:
        if self.nominal is not None:
            return self.nominal.at(specimens.numbers, len(specimens))
        if not any(each.has_nominal for each in self.by_column.values()):
            return None
        changed = {c: each.nominal_at(specimens.numbers[c]) for c, each in self.by_column.items()}
        nominals = self.predicted.at({**specimens.numbers, **changed}, len(specimens))
        require_positive(nominals, "the formula at nominal values", specimens.rows)
        return nominals


def read_inputs(
    table: DataTable, predicted: Quantity, given: Mapping[str, Any], cov: Any, nominal: Quantity | None
) -> Inputs:
    by_column: dict[str, Input] = {}
    for name, keys in given.items():
        with located(key=f"inputs.{name}"):
            column = column_named(table, name)
            if column not in predicted.columns.values():
                raise InputError(
                    "is not in the prediction; write `predicted` as a formula of it, or give `cov-inputs`"
                )
            if column in by_column:
                raise InputError("is given twice; keep one")
            by_column[column] = Input.from_dict(keys if isinstance(keys, Mapping) else {"cov": keys})
    if cov is not None and any(each.scatters for each in by_column.values()):
        raise InputError("give `cov-inputs` or the scatter of each input, not both")
    if nominal is not None and any(each.has_nominal for each in by_column.values()):
        raise InputError("give `nominal` or the inputs' biases and fractiles, not both")
    with located(key="cov-inputs"):
        return Inputs(predicted, by_column, None if cov is None else checked_cov(cov), nominal)


def checked_cov(value: Any) -> float:
    cov = to_number(value)
    if not 0 <= cov < 1:
        raise InputError(f"is {cov:g}; give a fraction from 0 to below 1, as in 0.07 for 7 %")
    return cov
