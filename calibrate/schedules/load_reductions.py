"""Member sizes and beta when a code's design loads are reduced, while the real loads stay the same."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import integrate, special

from calibrate.distributions.base import log_phi
from calibrate.errors import InputError, located
from calibrate.files.bundled import Location
from calibrate.files.schema import choose
from calibrate.formulas import Array, Value, signed_power
from calibrate.results import weighted_mean
from calibrate.rules import Code
from calibrate.rules.code import LOAD_KINDS
from calibrate.studies import Study, load_study
from calibrate.studies.reading import Cells, DualLevel
from calibrate.studies.sizing import Sizer
from calibrate.studies.solving import Population, population_of, time_model

StudySource = Study | Location | Mapping[str, Any]
LEAST_LOAD = 0.1  # of today's; the cuts end there
_MAX_SOLUTIONS = 5_000_000
_NODES = np.linspace(-8.0, 10.0, 145)[:, None]


@dataclass(frozen=True, eq=False)
class Cuts:
    """The design situations whose design loads are to be reduced, with each load's present value and unit of reduction.

    The arrays have a row for each of `loads`, and a column for each design situation of the population.
    """

    settings: DualLevel
    code: Code
    population: Population
    sizers: list[Sizer]
    loads: list[str]
    counts: Array  # whether a cell has a size, and a load that is cut
    effects: Array  # nominal, as the statistics define them
    today: Array  # nominal, as the code defines them
    steps: Array  # what a cut of one standard deviation takes off those

    @property
    def study(self) -> Study:
        return self.population.study

    @property
    def deepest(self) -> float:
        """The largest reduction, in standard deviations, that keeps every design load above `LEAST_LOAD` of today's."""
        falls = self.counts & (self.steps > 1e-9 * self.today)
        return float((1 - LEAST_LOAD) * np.min(self.today[falls] / self.steps[falls], initial=np.inf))

    def sizes(self, depth: float) -> Array:
        """Return the size z of each design situation, with its design loads reduced by `depth` standard deviations."""
        z, start = [], 0
        for sizer in self.sizers:
            here = slice(start, start + len(sizer.cells))
            nominal = sizer.nominal_values()
            steps = dict(zip(self.loads, self.steps[:, here], strict=True))
            loads = {name: load - depth * steps.get(name, 0.0) for name, load in nominal.loads.items()}
            z.append(sizer.size(sizer.inputs(nominal=replace(nominal, loads=loads))))
            start = here.stop
        return np.concatenate(z)

    def at(self, depths: Array) -> pd.DataFrame:
        """Tabulate mean load, beta, pf and material saved for design loads reduced by `depths` standard deviations."""
        study, count = self.study, len(self.population)
        if len(depths) * count > _MAX_SOLUTIONS:
            problem = f"{len(depths)} editions of {count:,} cells are too many; use a coarser grid"
            raise InputError(problem, file=study.file, key="dual_level")
        z = np.where(self.counts, [self.sizes(depth) for depth in depths], np.nan)
        beta = self.population.beta(*z)
        if np.isnan(beta[:, self.counts]).any():
            problem = f"'{study.method}' finds no beta for some cells of the schedule; choose another method"
            raise InputError(problem, file=study.file, key="method")
        loads = np.where(self.counts, self.today - depths[:, None, None] * self.steps, np.nan)
        weight = self.population.weight
        table = {
            "load": weighted_mean(loads.sum(axis=1) / self.today.sum(axis=0), weight),
            "beta_mean": weighted_mean(beta, weight),
            "beta_min": beta[:, self.counts].min(axis=1),
            "pf": weighted_mean(special.ndtr(-beta), weight),
            "material_saved": weighted_mean(1 - z / self.sizes(0.0), weight),
        }
        return pd.DataFrame(table | self._in_units(loads))

    def _in_units(self, loads: Array) -> dict[str, Array]:
        """Return the mean design value of each load that has a unit, under labels such as "office (kN/m2)"."""
        columns, blocks = {}, self.population.blocks
        for place, name in enumerate(self.loads):
            described = self.study.statistics.loads[name]
            key = str(described.repeating)
            if unit := described.variables[key].unit:
                acts = self.effects[place] > 0
                own = [cells.loads[name].variables[key] if name in cells.loads else None for cells in blocks]
                numbers = [{"nominal": v.nominal, "power": v.power} if v else {} for v in own]
                nominal, power = _stacked(blocks, ["nominal", "power"], numbers)[:, acts]
                values = nominal * (loads[:, place, acts] / self.effects[place, acts]) ** (1 / power)
                columns[f"{name} ({unit})"] = weighted_mean(values, self.population.weight[acts])
        return columns


def cuts_of(source: StudySource, changes: Mapping[str, Any]) -> Cuts:
    """Select the design situations and design loads to reduce, by the study's `[dual_level]` with `changes` applied."""
    study = load_study(source)
    with located(study.file, "dual_level"):
        settings = (study.dual_level or DualLevel()).replace(**changes)
        with located(key="code"):
            code = study.code(settings.code)
        with located(key="loads"):
            names = _chosen_loads(study, settings)
        if study.periods != [study.period]:
            raise InputError(
                "needs members with the study's `period`, since it follows their mean β; remove theirs"
            )
        if shaped := [name for name in names if study.statistics.loads[name].formula]:
            raise InputError(f"cannot cut {shaped[0]}, whose `formula` gives it no one standard deviation")
        population = population_of(study, [code])
        blocks, sizers = population.blocks, population.sizers(code)

        by_block = [{name: load.effect for name, load in cells.loads.items()} for cells in blocks]
        effects = _stacked(blocks, names, by_block)
        counts = (population.sizes_by(code) > 0) & (effects > 0).any(axis=0)
        if not counts.any():
            raise InputError(
                f"{code.id} sizes no cell in which {' or '.join(names)} acts; change the code or cases"
            )
        acting = (effects[:, counts] > 0).any(axis=1)
        loads, effects = [names[place] for place in np.flatnonzero(acting)], effects[acting]
        today = _stacked(blocks, loads, [sizer.nominal_values().loads for sizer in sizers])
        deviations = [_deviations(cells, settings, study.period) for cells in blocks]
        steps = effects * _stacked(blocks, loads, deviations)
        cuts = Cuts(settings, code, population, sizers, loads, counts, effects, today, steps)
        if np.isinf(cuts.deepest):
            raise InputError("the loads have no scatter, so there is no deviation to cut by; give a cov")
    return cuts


def _chosen_loads(study: Study, settings: DualLevel) -> list[str]:
    loads = study.statistics.loads
    variable = [name for name in loads if name in study.acting_loads and loads[name].repeating]
    kinds = {name: loads[name].kind or name for name in variable}
    kinds = {name: kind.lower() if kind.lower() in LOAD_KINDS else kind for name, kind in kinds.items()}
    known = dict.fromkeys([*kinds, *kinds.values()])
    if not settings.loads and "live" not in known:
        here = ", ".join(kinds) or "none"
        raise InputError(f"no live load acts; name the variable loads to cut (here: {here})")
    wanted = {choose("variable load", name, known) for name in settings.loads or ("live",)}
    return [name for name, kind in kinds.items() if {name, kind} & wanted]


def _deviations(cells: Cells, settings: DualLevel, years: float) -> dict[str, Value]:
    """Return the standard deviation of each load's time-varying part, over its nominal value."""
    found = {}
    for name, load in cells.loads.items():
        if load.repeating:
            variable = load.variables[load.repeating]
            model = time_model.maximum if settings.deviation_of == "maximum" else time_model.companion
            values = model(variable, years).from_normal(_NODES)
            effect = signed_power(values / variable.nominal, variable.power)
            found[name] = np.sqrt(_expectation((effect - _expectation(effect)) ** 2))
    return found


def _stacked(blocks: list[Cells], names: list[str], tables: list[dict[str, Value]]) -> Array:
    """Stack one {name: values} table per block into an array by name and design situation; a missing name gives 0."""
    pairs = list(zip(blocks, tables, strict=True))
    return np.array([np.concatenate([np.zeros(len(c)) + t.get(n, 0.0) for c, t in pairs]) for n in names])


def _expectation(values: Array) -> Array:
    return np.asarray(integrate.trapezoid(values * np.exp(log_phi(_NODES)), _NODES, axis=0))
