"""Fits by group (`per`): the free factors are fitted separately for each site, member or other group of designs."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import elementwise

from calibrate.calibration.by_group.site_loads import LOAD_COLUMNS, SiteFactor, equivalent_loads
from calibrate.calibration.fit import fit_population, objective_of, population_for
from calibrate.calibration.fit_notes import notes_on_fit, shortfall
from calibrate.calibration.free_factors import FactorSpace
from calibrate.calibration.objectives import Objective
from calibrate.display import Sections, numbered
from calibrate.distributions import Variable
from calibrate.errors import InputError, located
from calibrate.files.output import json_ready
from calibrate.files.schema import choose
from calibrate.formulas import Array
from calibrate.notes import Kind, Note, first_names, listed
from calibrate.number_formats import span_of_years
from calibrate.progress import report, tracked
from calibrate.reliability.batch import groups
from calibrate.result_base import Result
from calibrate.results import weighted_mean
from calibrate.rules import Code
from calibrate.rules.symbols import with_meaning
from calibrate.studies.reading import Calibration, Study, check_inputs
from calibrate.studies.reading.formula_names import names_in_use
from calibrate.studies.solving import Population

_AGREEMENT = 5e-4  # in beta, between a root on the interpolated curve and the study's method
_REACHED = 0.005  # in beta
_MOST_NAMED = 10  # groups in one note
_OUTCOME = ("beta_before", "beta_after", "target", "reached", "note")


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class GroupFits(Result):
    """The result of `optimise` with `per`.

    Attributes
    ----------
    groups : pandas.DataFrame
        A row for each group, as in factors.csv: its keys, the table's other columns, the fitted factors, the mean
        `beta_before` and `beta_after`, `target`, `reached` and a `note` on the fit. Where one factor sets a site's
        load, also that `design_load`, its `return_period`, and the equivalent `load_factor` on the site's load of
        `reference_return_period` years.
    single : pandas.DataFrame or None
        For such sites: the one factor that does best for them all, and the range of beta that it leaves.
    """

    study: Study
    written: Code
    names: tuple[str, ...]  # of the fitted factors
    keys: tuple[str, ...]
    groups: pd.DataFrame
    single: pd.DataFrame | None
    records: tuple[Note, ...] = ()

    @property
    def reached(self) -> bool:
        return bool(self.groups["reached"].all())

    @property
    def shown(self) -> tuple[pd.DataFrame, str]:
        """The rows of `groups` that findings and maps describe, and a phrase for them such as " for target β = 3".

        Where each site has several rows, as for several targets, those of the middle one are taken.
        """
        others = [key for key in self.keys if key != "situation"]
        if "situation" not in self.keys or not others:
            return self.groups, ""
        parts = list(self.groups.groupby(others, sort=False, dropna=False))
        labels, rows = parts[(len(parts) - 1) // 2]
        names = self.study.proper_names
        values = [f"{names(key)} = {names(label)}" for key, label in zip(others, labels, strict=True)]
        return rows, f" for {listed(values)}"

    @property
    def load_variables(self) -> list[Variable]:
        """The variables of the study's loads that vary in time."""
        loads = (self.study.statistics.loads[name] for name in self.study.acting_loads)
        return [load.variables[load.repeating] for load in loads if load.repeating]

    def label(self, row: pd.Series[Any]) -> str:
        """Name a row of `groups` in a sentence: by its site, or else by the values that it is grouped by."""
        keys = ["situation"] if "situation" in self.keys else self.keys
        names = self.study.proper_names
        return ", ".join(
            names.on(key, row[key]) if isinstance(row[key], str) else f"{names(key)} = {row[key]:g}"
            for key in keys
        )

    def to_dict(self) -> dict[str, Any]:
        """Return the result as plain data, without the rows of `groups`."""
        summary = {"code": self.written.id, "per": self.keys, "groups": len(self.groups)}
        single = [] if self.single is None else self.single.to_dict("records")
        summary |= {"reached": self.reached, "single": single, "warnings": self.warnings}
        return dict(json_ready(summary))

    def _overview(self) -> tuple[str, Sections]:
        return f"{self.written.short_name}, in {len(self.groups):,} groups", {"Notes": numbered(self.records)}


def fit_groups(study: Study) -> GroupFits:
    """Fit each group of a study that has `per`. A group that fails is named, and does not stop the others."""
    settings = study.calibration
    assert settings is not None
    with located(study.file, "calibration"):
        population = population_for(study, settings)
        code, (keys, table, group) = population.codes[0], _groups_of(population, settings)
        written, space = population.sizes_by(code), FactorSpace(population, code, settings)
        objective, _ = objective_of(population, settings, written)
        is_one_factor = len(space.varied) == 1 and not (space.limits or space.thresholds)
        is_root = is_one_factor and len(table) == len(population)
        single = None
        if is_root and objective.floor is None and not objective.is_priced:
            site = SiteFactor(population, space.sizers, space.names[0], population.curves())
            fitted = _by_roots(site, space, objective, written)
            labels = table[list(keys)].iloc[group]
            equivalents, single = equivalent_loads(site, fitted[site.name].to_numpy(), objective, labels)
            fitted = fitted.join(equivalents).set_index(group).sort_index()
        else:
            parts = [population.take(places) for places in groups(group)]
            rows = tracked("Fitting the groups", lambda part: _fit_one(part, settings, space), parts)
            fitted = pd.DataFrame(rows)
    table = table.join(fitted)
    notes = [*check_inputs(population.grid), *population.warnings()]
    notes += _failures(table, keys) + _without_cells(population, keys)
    names = tuple(space.varied)
    found = GroupFits(study=study, written=code, names=names, keys=keys, groups=table, single=single)
    return replace(found, records=(*notes, *(Note(Kind.FINDING, text) for text in _findings(found))))


def _groups_of(population: Population, settings: Calibration) -> tuple[tuple[str, ...], pd.DataFrame, Array]:
    """Return the names to group by (`settings.per`), each group's labels, and each design situation's group number."""
    study, cells = population.study, pd.DataFrame(population.labels())
    given = {**(study.situations or {}), **(study.other_columns or {})}
    columns = {name: column for name, column in given.items() if name not in cells}
    if study.situations:
        rows = population.grid.situation_of(population.index % population.grid.points)
        cells = cells.assign(**{name: _as_array(own)[rows] for name, own in columns.items()})
    with located(key="per"):
        keys = tuple(dict.fromkeys(choose("axis or column", name, cells.columns) for name in settings.per))
        if (idle := {*keys} & {*study.axes} - {*names_in_use(study)}) and not study.weight_table:
            raise InputError(
                f"nothing uses the axis {min(idle)}, so its groups would all be alike; remove it"
            )
    group = cells.groupby(list(keys), sort=False, dropna=False).ngroup().to_numpy()
    shown = [*keys, *(name for name in columns if name not in (*keys, "name") and "situation" in keys)]
    if "name" in cells:  # as the table has it, even if two rows share it
        cells["situation"] = cells["name"]
    table = cells[shown].iloc[np.unique(group, return_index=True)[1]].reset_index(drop=True)
    clashes = {name: f"given_{name}" for name in (*_OUTCOME, *LOAD_COLUMNS, *settings.free)}
    return tuple(clashes.get(key, key) for key in keys), table.rename(columns=clashes), group


def _as_array(column: tuple[Any, ...]) -> Array:
    """Convert a column of the table; among numbers, an empty cell becomes NaN."""
    is_text = all(isinstance(cell, str) for cell in column)
    return np.array(column if is_text else [np.nan if cell == "" else cell for cell in column])


def _by_roots(site: SiteFactor, space: FactorSpace, objective: Objective, written: Array) -> pd.DataFrame:
    """Fit the single free partial factor separately in every design situation, by solving beta = target."""
    population, target, settings = site.population, objective.target, objective.settings
    assert target is not None
    (low,), (high,) = space.low, space.high
    least = max(low, 1e-9 * high) if low >= 0 else low
    cells, correction = np.arange(len(population)), np.zeros(len(population))
    values, beta, before = np.full((3, len(population)), np.nan)
    for round_ in range(4):
        report("Fitting the groups", round_, 4)
        part = site.take(cells)
        values[cells] = _roots(part, (target - correction)[cells], least, high)
        z = part.sizes(values[cells])
        beta[cells], *others = part.population.beta(z, *([] if round_ else [written]))
        before = others[0] if others else before
        correction[cells] = beta[cells] - part.curves(z[None])[0]
        is_off = (np.abs(beta - target) > _AGREEMENT) & (values > low + 2e-9 * high) & (values < high)
        if not (cells := np.flatnonzero(is_off)).size:
            break
    reached = np.abs(beta - target) <= max(_REACHED, population.study.accuracy * site.curves.is_rough)
    if settings.step:
        either_side = np.floor(values / settings.step) + np.array([[0], [1]])
        nearest = np.clip(either_side, *space.in_steps(settings.step)) * settings.step
        betas = population.beta(*map(site.sizes, nearest))
        best = np.nan_to_num(objective.terms(betas), nan=np.inf).argmin(axis=0)[None]
        values, beta = (np.take_along_axis(own, best, axis=0)[0] for own in (nearest.round(12), betas))
    note = np.select([~np.isfinite(beta), ~reached], ["no finite β", "the target lies beyond the bounds"], "")
    values = np.where(np.isfinite(beta), values, np.nan)
    outcome = {"beta_before": before, "beta_after": beta, "target": target, "reached": reached, "note": note}
    return pd.DataFrame({site.name: values, **outcome})


def _roots(site: SiteFactor, target: Array, low: float, high: float) -> Array:
    """Solve interpolated beta = `target` for each design situation's partial factor, or else take the better bound."""
    values, every = np.full(len(target), high), np.arange(len(target))

    def excess(trial: Array, cells: Array) -> Array:
        values[cells] = trial
        return np.asarray(np.nan_to_num(site.curves(site.sizes(values)[None])[0] - target, nan=1e3)[cells])

    with np.errstate(all="ignore"):
        root = elementwise.find_root(excess, (low, high), args=(every,), tolerances={"xrtol": 1e-8})
    better_bound = np.where(np.abs(root.f_bracket[0]) < np.abs(root.f_bracket[1]), low, high)
    return np.where(root.success, root.x, better_bound)


def _fit_one(population: Population, settings: Calibration, space: FactorSpace) -> dict[str, Any]:
    try:
        fit = fit_population(population, settings)
    except InputError as error:
        blank = dict.fromkeys((*space.varied, "beta_before", "beta_after", "target"), np.nan)
        return blank | {"reached": False, "note": error.problem}
    objective, missed = fit.landscape.objective, shortfall(fit)
    targets = objective.target if np.ptp(population.periods) == 0 else None  # mixed periods have no mean
    return fit.fitted.factors | {
        "beta_before": fit.outcome(fit.written).beta_mean,
        "beta_after": fit.outcome(fit.fitted).beta_mean,
        "target": np.nan if targets is None else float(weighted_mean(targets, objective.weight)),
        "reached": missed is None,
        "note": str(missed or " ".join(map(str, notes_on_fit(fit, None)))),
    }


def _failures(table: pd.DataFrame, keys: tuple[str, ...]) -> list[Note]:
    """Return a warning for each reason why a fit missed its target beta, naming the groups affected."""
    notes = []
    for reason, rows in table[~table["reached"]].groupby("note", sort=False):
        labels = [" at ".join(map(str, row)) for row in rows[list(keys)].to_numpy()]
        more = [f"{len(labels) - _MOST_NAMED:,} more"] if len(labels) > _MOST_NAMED else []
        text = f"The fit fails for {listed([*labels[:_MOST_NAMED], *more])}: {str(reason).rstrip('.')}."
        notes.append(Note(Kind.WARNING, text))
    return notes


def _without_cells(population: Population, keys: tuple[str, ...]) -> list[Note]:
    """Warn of the members, cases and situations that get no fit, because they have no weight or are not covered."""
    study, labels = population.study, population.labels()
    known = {"member": study.members, "case": list(study.cases), "situation": study.situation_names}
    present = {key: set(map(str, labels[key])) for key in keys if key in known}
    absent = [name for key, own in present.items() for name in known[key] if name not in own]
    text = "These have a weight of 0 or no cell that the code covers, and so no fit"
    return [Note(Kind.WARNING, text, names=first_names(absent))] if absent else []


def _findings(fits: GroupFits) -> list[str]:
    """Write sentences on the range of each fitted factor, beta before the fit, and the best factor for all sites."""
    (rows, where), code, every = fits.shown, fits.written, fits.groups
    met, count = rows[rows["reached"]], int(every["reached"].sum())

    def span(column: pd.Series[float], spec: str, is_named: bool = False) -> str:
        ends: list[Any] = [column.idxmin(), column.idxmax()]
        shown = ",.10g" if spec.endswith("g") else spec  # 12,000 and not 1.2e+04
        low, high = (f"{float(f'{column[end]:{spec}}') + 0:{shown}}" for end in ends)
        first, last = (f" ({fits.label(rows.loc[end])})" if is_named else "" for end in ends)
        return f"is {low}" if low == high else f"runs from {low}{first} to {high}{last}"

    outcome = f"{count:,} of the {len(every):,} fits reach their target, and the ranges leave out the others."
    if count == len(every):
        outcome = "Every fit reaches its target." if every["target"].notna().any() else ""
    said = [f"No fit reaches its target{where}."]
    if len(met):
        factors = [f"{with_meaning(own, code.symbols)} {span(met[own], '.3g', True)}" for own in fits.names]
        keys = listed([fits.study.proper_names(key) for key in (["situation"] if where else fits.keys)])
        said = [f"With a fit for each {keys}, {listed(factors)}{where}. {outcome}".strip()]
    if "load_factor" in met and met["load_factor"].notna().any():
        years = f"{met['reference_return_period'].median():,.0f}-year load"
        said.append(
            f"The fitted load{where}, as a multiple of the site's {years}, {span(met['load_factor'], '.3g')}. "
            f"Its return period {span(met['return_period'], '.2g')} years."
        )
        if any(variable.power for variable in fits.load_variables):
            said[-1] += " For wind, such a multiple is one of pressures, and not of speeds."
    if (before := rows["beta_before"].dropna()).size:
        written = listed([f"{name} = {code.factors[name]:.4g}" for name in fits.names])
        whose = "β" if fits.single is not None else "the mean β of a group"
        if len(periods := fits.study.periods) == 1:
            whose += f" over {span_of_years(periods[0])}"
        betas = span(before, ".2f", True)
        said.append(f"Under {code.short_name} as written, with {written}, {whose} {betas}.")
    if fits.single is not None and len(met) > 1:
        others = [key for key in fits.keys if key in fits.single]
        for best in fits.single[(fits.single[others] == rows[others].iloc[0]).all(axis=1)].itertuples():
            rule = f"{best.factor} = {best.value:.3g}"
            if best.factor == "load_factor":
                rule = f"{best.value:.2f} times the site's {every['reference_return_period'].median():,.0f}-year load"
            said.append(
                f"The single rule that does best at all {best.sites:,} sites{where} is {rule}. It would leave β "
                f"between {best.beta_min:.2f} and {best.beta_max:.2f}."
            )
    return said
