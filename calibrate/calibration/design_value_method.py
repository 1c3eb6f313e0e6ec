"""The design-value method: partial factors that give one design situation the target beta, for each leading load.

A partial factor is a design value over the nominal value. By FORM, the design values are the design point of the
member that just reaches the target. EN 1990 fixes the sensitivity factors alpha instead: 0.8 for the resistance, 0.7
for a leading or permanent load, and 0.4 x 0.7 for accompanying loads (0.8 and 0.7 second-hand, 0.4 unverified).
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from calibrate.calibration.keywords import with_keywords
from calibrate.calibration.targets import targets_of
from calibrate.errors import InputError, located
from calibrate.files.bundled import Location
from calibrate.formulas import Array, Formula
from calibrate.reliability.integration.formula_tables import TooEntangled
from calibrate.reliability.integration.integrator import Integrator
from calibrate.reliability.limit_state import LimitState
from calibrate.studies import Study
from calibrate.studies.reading import Cells, member_function
from calibrate.studies.solving import (
    LOAD_EFFECT,
    LoadStateResults,
    Margin,
    Population,
    margins_of,
    population_of,
    size_ranges_of,
    tabulate,
    time_model,
)

ALPHA_RESISTANCE, ALPHA_LEADING, ALPHA_ACCOMPANYING = 0.8, 0.7, 0.28


def design_values(study: Study | Location | Mapping[str, Any], target: Any = None) -> pd.DataFrame:
    """Find each cell's own partial factors by the design-value method, independently of any code.

    Parameters
    ----------
    study : Study, path, bundled name or dict
    target : float or str, optional
        Beta over the study's reference period, or a name from `named_targets`. By default the study's own.

    Returns
    -------
    pandas.DataFrame
        A row for each cell and leading load, with factors on the statistics' nominal values. `z` reaches the
        target by FORM. `phi` is on the resistance, and `gamma_LOAD` on each load with the load effect's
        uncertainty. `psi_LOAD` is that factor over its value when the load leads. Columns that end in `_fixed`
        are by the fixed sensitivities of EN 1990, and `beta_fixed` is what those really give, by FORM.
    """
    study, blame = with_keywords(study, {} if target is None else {"target": target})
    with blame, located(study.file, "calibration"):
        if study.calibration is None or study.calibration.target is None:
            raise InputError("is missing; give one, as in target=3.8", key="target")
        named = study.calibration.target.code
        population = population_of(study, [study.code(named)] if named else [])
        with located(key="target"):
            targets = targets_of(study.calibration.target, population)[0]
        return design_table(population, targets)


def design_table(population: Population, target: Array) -> pd.DataFrame:
    """Compute the table that `design_values` returns, given the target beta of each design situation."""
    study, blocks = population.study, population.blocks
    if study.has_history:
        raise InputError("come from FORM, which takes no `survived` or `proof_load`", key="design_values")
    engine = replace(population.engine, method="form", combination="turkstra")
    curves = tabulate(engine, blocks, size_ranges_of(blocks))
    slots = np.arange(len(curves.values))
    w = np.tile((curves.spans.low + curves.spans.high) / 2, (len(slots), 1))
    for _ in range(12):  # Newton's method, with the curves' slopes
        z = curves.spans.size(w)
        answers = engine(blocks, np.where(curves.absent, np.nan, z), details=True)
        error = answers.beta[slots, slots] - target
        if not (np.abs(error[np.isfinite(error) & (z > 0)]) > 1e-7).any():
            break
        ahead, here = (curves.by_leader(curves.spans.size(w + h))[slots, slots] for h in (1e-4, 0))
        with np.errstate(all="ignore"):
            w -= np.clip(np.nan_to_num(error * 1e-4 / (ahead - here)), -3 * curves.width, 3 * curves.width)
            w = np.maximum(w, np.log(curves.spans.shift))
    columns = {"z": z} | _by_form(study, blocks, answers)
    # A target that no size gives has no design values.
    columns = {name: np.where(np.abs(error) < 1e-4, values, np.nan) for name, values in columns.items()}
    fixed = _by_fixed_sensitivities(population, target, len(slots))
    fixed["beta"] = engine(blocks, np.where(curves.absent, np.nan, fixed["z"])).beta[slots, slots]
    fixed["beta"][np.isnan(fixed["z"])] = np.nan
    columns = _with_psi(columns, answers.leading)
    columns |= {f"{name}_fixed": values for name, values in _with_psi(fixed, answers.leading).items()}
    has_row = ~curves.absent & ((answers.leading != "") | (slots == 0)[:, None])  # a load leads, if any acts
    cell, slot = np.nonzero(has_row.T)
    index = {
        f"{dim} (axis)" if dim in (*columns, "target") else dim: labels[cell]
        for dim, labels in population.labels().items()
    } | {"leading": answers.leading[slot, cell]}
    values_by_row = {name: values[slot, cell] for name, values in columns.items()}
    return pd.DataFrame(index | {"target": target[cell]} | values_by_row).set_index(list(index))


def _by_form(study: Study, blocks: list[Cells], answers: LoadStateResults) -> dict[str, Array]:
    """Return the partial factors `phi` and `gamma_LOAD` of each design situation: FORM design value / nominal value."""
    slots = np.arange(len(answers.beta))
    points = {name: x[slots, slots] for name, (_, x) in (answers.details or {}).items()}
    columns: dict[str, Array] = {}
    start = 0
    for cells in blocks:
        here, start = slice(start, start + len(cells)), start + len(cells)

        def at(name: str, constant: Any, here: slice = here) -> Any:
            return np.where(np.isnan(x := points[name][:, here]), constant, x) if name in points else constant

        found: dict[str, Any] = {"phi": np.nan}
        strengths, typical = {n: at(n, v.mean) for n, v in cells.strengths.items()}, cells.typical_strengths()
        if cells.shares:
            found |= {f"phi_{name}": strengths[name] / typical[name] for name in strengths}
        else:
            function, constants = member_function(cells)
            found["phi"] = function(constants | strengths) / function(constants | typical)
        for name, load in cells.loads.items():
            multiple = load.multiple({key: at(f"{name}.{key}", v.mean) for key, v in load.variables.items()})
            gamma = at(LOAD_EFFECT, cells.load_effect.mean) * multiple
            found[f"gamma_{name}"] = np.where(load.effect != 0, gamma, np.nan)
        for name, values in found.items():
            columns.setdefault(name, np.full(answers.leading.shape, np.nan))[:, here] = values
    return columns


def _by_fixed_sensitivities(population: Population, target: Array, slots: int) -> dict[str, Array]:
    columns = {name: np.full((slots, len(population)), np.nan) for name in ("z", "phi")}
    start = 0
    for cells in population.blocks:
        function, constants = member_function(cells)
        for places, margin in margins_of(population.study, cells):
            if margin.is_own or margin.has_exclusive_loads:
                continue
            nominal = (function(constants | cells.typical_strengths()) * np.ones(len(cells)))[places]
            targets = target[start + places]
            for slot, leader in enumerate(margin.variable_loads or [""]):
                try:
                    found = _fixed_alpha_factors(margin, leader, cells.period, targets, nominal)
                except TooEntangled:
                    continue
                for name, values in found.items():
                    column = columns.setdefault(name, np.full(columns["z"].shape, np.nan))
                    column[slot, start + places] = values
        start += len(cells)
    return columns


def _fixed_alpha_factors(
    margin: Margin, leader: str, years: float, beta: Array, nominal: Array
) -> dict[str, Array]:
    """Return `z`, `phi` and `gamma_LOAD` from design values at the fractiles Phi(alpha beta), with EN 1990's alphas."""

    def quantile(quantity: LimitState, u: Array) -> Array:
        found = Integrator().table(quantity, len(beta))
        values: Array = found.tables.take(found.row).at(u[:, None])[:, 0]
        return values

    assert isinstance(margin.function, Formula)
    resistance = LimitState(margin.function, margin.strengths, margin.constants)
    strength = quantile(resistance, -ALPHA_RESISTANCE * beta)
    effect = margin.load_effect.from_normal(ALPHA_ACCOMPANYING * beta)
    found, total = {"phi": strength / nominal}, np.zeros(len(beta))
    parts = time_model.in_state(margin, time_model.LoadState((leader,)), years).separate_loads()
    for (name, load), part in zip(margin.loads.items(), parts, strict=True):
        alpha = ALPHA_LEADING if name == leader or part.permanent else ALPHA_ACCOMPANYING
        design = effect * part.scale * quantile(part.quantity, np.sign(part.scale) * alpha * beta)
        found[f"gamma_{name}"], total = design / load.effect, total + design
    return found | {"z": np.where(strength > 0, np.maximum(total, 0) / strength, np.nan)}


def _with_psi(columns: dict[str, Array], leading: Array) -> dict[str, Array]:
    if len(leading) == 1:
        return columns
    psi = {}
    for name in dict.fromkeys(leading.ravel()):
        if (gamma := columns.get(f"gamma_{name}")) is not None:
            when_leading = np.where(leading == name, gamma, 0.0).sum(axis=0)
            psi[f"psi_{name}"] = gamma / np.where(when_leading != 0, when_leading, np.nan)
    return columns | psi
