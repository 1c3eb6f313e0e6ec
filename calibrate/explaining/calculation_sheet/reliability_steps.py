"""The probabilistic half of a calculation sheet: variables, each load state's beta, design point and densities."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from calibrate.assessment.condition import measured_variables
from calibrate.display import Displayed, Sections
from calibrate.distributions import Variable
from calibrate.distributions.variable import Resolved
from calibrate.explaining.calculation_sheet.arithmetic import number, worked_lines
from calibrate.files.sources import STATUSES, Source, sources_under
from calibrate.formulas import Array, Formula
from calibrate.formulas.bisection import least_that
from calibrate.formulas.parser import NAME
from calibrate.notes import Kind, Note, first_names, listed
from calibrate.reliability.batch import take
from calibrate.reliability.form.diagnostics import checked_form
from calibrate.reliability.limit_state import LimitState
from calibrate.reliability.status import Status
from calibrate.statistics.model import DECAY_AGE
from calibrate.studies.reading import Cells, LoadCells, Study
from calibrate.studies.solving import EFFECT, LOAD_EFFECT, Engine, Margin, margins_of, time_model

_SAMPLES, _BINS = 200_000, 160


@dataclass(frozen=True, eq=False, repr=False)
class Densities(Displayed):
    """Probability densities to plot for one design: of resistance and load effect, or of the required member size."""

    quantity: str
    curves: dict[str, tuple[Array, Array]]
    marks: dict[str, float]

    def _overview(self) -> tuple[str, Sections]:
        return ", ".join(self.curves), {"Marks": self.marks}


def reliability_steps(
    study: Study, cells: Cells, z: Array
) -> tuple[dict[str, pd.DataFrame], Densities | None, list[Note]]:
    """Return the sheet's tables by name, the densities to plot, and the notes, for one member of size `z`."""
    tables = {"variables": pd.DataFrame(_variables(study, cells))}
    if measured := list(measured_variables(cells)):
        tables["measurements"] = pd.DataFrame(_update_row(*variable) for variable in measured)
    if not (found := margins_of(study, cells)):
        return tables, None, [Note(Kind.METHOD, "Nothing acts toward failure in this cell.")]
    margin = time_model.for_span(found[0][1], cells.period, cells.period)
    tables["limit_state"] = pd.DataFrame(_limit_state(cells, margin), columns=["name", "formula"])
    states = time_model.load_states(margin, cells.period, "turkstra")
    beta = Engine(study, study.method, "turkstra")([cells], z[None]).beta[: len(states), 0, 0]
    names = [describe_state(state) for state in states]
    tables["states"] = pd.DataFrame({"state": names, "beta": beta, "pf": special.ndtr(-beta)})

    governing = states[int(np.nan_to_num(beta, nan=np.inf).argmin())]
    end = time_model.end_of_life(margin, cells.period)
    acting = time_model.in_state(time_model.with_decay_frozen_at(margin, end), governing, cells.period)
    state, notes = acting.state(z), []
    points = checked_form(state)
    if points.status[0] == Status.OK:
        tables["design_point"] = _design_point(state, points.u, points.alpha)
        name = describe_state(governing)
        text = f"The design point is by FORM, for the state '{name}', with β = {points.beta[0]:.3f}."
        notes.append(Note(Kind.METHOD, text))
    if points.doubtful[0]:
        text = "The design point lies at a kink, a step or a second mode of failure, and explains only part of pf."
        notes.append(Note(Kind.WARNING, text))
    if study.combination == "process" and len(states) > 1:
        text = "β is that of the pulse process. The states, the design point and the plot are by Turkstra's rule."
        notes.append(Note(Kind.METHOD, text))
    if cells.member.decay is not None:
        ages = np.linspace(number(end) - cells.period, number(end), 3 if margin.decay else 1)
        tables["decay"] = pd.DataFrame(_decay_row(cells, cells.member.decay, age) for age in ages)
    if margin.decay:
        text = (
            "β follows the decay in steps of a year, or of a load's pulse if that is longer, with the resistance left "
            "at the end of each. It allows for what the member has survived. The design point and the plot take the "
            "member as it is at the end of the period, with no history."
        )
        notes.append(Note(Kind.METHOD, text))
    elif time_model.has_history(margin):
        text = "β allows for what the member has survived; the design point and the plot are those of a new member."
        notes.append(Note(Kind.METHOD, text))
    return tables, _densities(acting, state, z, points.u, study.seed), notes


def _limit_state(cells: Cells, margin: Margin) -> Iterator[tuple[str, str]]:
    """Yield the name and the text of each formula that leads from the random variables to the safety margin g."""
    member, loads = cells.member, margin.loads
    if member.resistance:
        loss = " * endurance" if member.fatigue else " * decay" if member.decay else ""
        yield "g", f"z * resistance{loss} - {LOAD_EFFECT} * ({' + '.join(loads)})"
    written = {"resistance": member.resistance, "g": member.limit_state, "decay": member.decay}
    written |= member.derived
    yield from ((name, getattr(own, "text", "a Python function")) for name, own in written.items() if own)
    for effect, shares in margin.shares.items():
        yield effect, f"{LOAD_EFFECT} * ({' + '.join(f'{number(shares[own]):.6g} * {own}' for own in loads)})"
    if len(sets := margin.load_sets()) > 1:
        yield "g is the least under", "; or ".join(listed(own) or "no load" for own in sets)
    constants = {name: margin.constants[name] for name in member.names_used() if name in margin.constants}
    for name, load in loads.items():
        yield name, f"{number(load.effect):.6g} * {_multiple(name, load)}"
        constants |= load.constants
    yield from ((name, f"{number(value):.6g}") for name, value in constants.items())
    yield from ((f"correlation of {a} and {b}", f"{number(rho):g}") for a, b, rho in margin.correlation)


def _multiple(name: str, load: LoadCells) -> str:
    """Write the ratio of a load to its nominal effect, as a formula of its random variables."""
    if load.formula:
        prefixed = {own: f"{name}.{own}" for own in load.variables}
        return f"({NAME.sub(lambda found: prefixed.get(found[0], found[0]), load.formula.text)})"
    ratios = (
        f"({name}.{own} / {number(variable.nominal):.6g})**{number(variable.power):g}".removesuffix("**1")
        for own, variable in load.variables.items()
    )
    return " * ".join(ratios) or "1"


def _update_row(name: str, given: Variable, updated: Resolved) -> dict[str, Any]:
    """Return a table row of a variable's measured values, with its mean and cov before and after Bayes' rule."""
    assert updated.prior is not None
    values = first_names([f"{value:g}" for value in given.measured])
    row: dict[str, Any] = {"variable": name, "measured": ", ".join(values), "unit": given.unit}
    for stage, own in (("prior", updated.prior), ("updated", updated)):
        mean, sd = map(number, own.distribution.moments())
        row |= {f"{stage}_mean": mean, f"{stage}_cov": sd / abs(mean) if mean else np.nan}
    return row


def _decay_row(cells: Cells, decay: Formula, age: float) -> dict[str, Any]:
    """Return a table row of the decay formula at one age, with each variable at its median."""
    values = cells.at_medians() | {DECAY_AGE: age}
    *derived, share = worked_lines({"decay": decay}, cells.member.derived, values)
    numbers = "; ".join([share.numbers, *(f"{line.name} = {line.numbers}" for line in derived)])
    return {"formula": share.formula, "t": age, "numbers": numbers, "share_left": share.value}


def describe_state(state: time_model.LoadState) -> str:
    text = f"{' or '.join(state.leaders)} leads" if state.leaders else "no load leads"
    return f"{text}, without {' and '.join(state.absent)}" if state.absent else text


def _variables(study: Study, cells: Cells) -> Iterator[dict[str, Any]]:
    for row in variable_rows(study, cells):
        role = f"{number(row['years']):g}-year maximum" if row["role"] == "maximum" else row["role"]
        if number(row["power"]) != 1:
            role += f", to the power {number(row['power']):g}"
        numbers = {key: number(row[key]) for key in ("mean", "cov", "sd", "shape", "nominal")}
        origin = {key: row[key] for key in ("unit", "status", "source")}
        yield {"variable": row["variable"], "as": role, "dist": row["dist"], **numbers, **origin}


def variable_rows(study: Study, cells: Cells) -> Iterator[dict[str, Any]]:
    """Yield a table row for each random variable of the design situations, with its distribution, moments and source.

    A companion value's row has `needs_another` set if it applies only when a second variable load acts.
    """
    statistics = cells.statistics

    def row(
        name: str, key: str, given: Variable, resolved: Resolved, distribution: Any = None
    ) -> dict[str, Any]:
        mean, sd = (distribution or resolved.distribution).moments()
        is_companion = distribution is not None and distribution is resolved.companion
        sources = _sources(study, cells, key, is_companion)
        return {
            "variable": name,
            "load": "",
            "role": "as measured" if given.measured else "",
            "needs_another": False,
            "years": 0.0,
            "power": 1.0 if distribution is None else resolved.power,
            "dist": given.dist,
            "mean": mean,
            "cov": np.round(sd / np.where(mean != 0, np.abs(mean), np.nan), 9),
            "sd": np.where(mean == 0, sd, np.nan),  # where there is no cov
            "shape": np.nan if resolved.shape is None or is_companion else resolved.shape,
            "nominal": np.nan if resolved.nominal is None else resolved.nominal,
            "unit": given.unit,
            "status": sources[-1].status if sources else "none given",
            "source": "; ".join(dict.fromkeys(source.source for source in sources)),
        }

    for name, resolved in cells.strengths.items():
        yield row(name, f"members.{cells.name}.variables.{name}", cells.member.variables[name], resolved)
    yield row(LOAD_EFFECT, LOAD_EFFECT, statistics.load_effect, cells.load_effect)
    acting = {name: load for name, load in cells.loads.items() if load.effect.any()}
    variable_loads = sum((load.effect != 0) * 1 for load in acting.values() if load.repeating)
    for name, load in acting.items():
        for own, resolved in load.variables.items():
            given = statistics.loads[name].variables[own]
            which = f"{name}.{own}", f"loads.{name}.variables.{own}", given, resolved
            if own != load.repeating:
                yield row(*which) | {"load": name}
                continue
            years = time_model.exposure(resolved, cells.period)
            maximum = row(*which, time_model.maximum(resolved, years))
            yield maximum | {"load": name, "role": "maximum", "years": years}
            stands_alone = bool(given.companion and cells.period < time_model.DESIGN_LIFE)
            if stands_alone or np.any(variable_loads > 1):
                companion = row(*which, time_model.companion(resolved, cells.period))
                companion |= {"load": name, "role": "companion", "needs_another": not stands_alone}
                yield companion | {"dist": (given.companion or given).dist}


def _sources(study: Study, cells: Cells, key: str, with_companion: bool) -> list[Source]:
    """Return the citations for the variable `key`, least reliable last, without unused companion or pulse models."""
    has_pulses = study.combination == "process" or study.survived or study.proof_load
    unused = [] if with_companion else [f"{key}.companion"]
    if not has_pulses and cells.period >= time_model.DESIGN_LIFE:
        unused.append(f"{key}.pulse")
    found = sources_under(cells.statistics.sources, key)
    used = [source for path, source in found.items() if not path.startswith(tuple(unused))]
    return sorted(used, key=lambda source: STATUSES.index(source.status))


def _design_point(state: LimitState, u: Array, alpha: Array) -> pd.DataFrame:
    values, shares = state.physical(u), state.sensitivities(alpha)[:, 0]
    names = [LOAD_EFFECT if name == EFFECT else name for name in values]
    numbers = map(number, values.values())
    return pd.DataFrame({"variable": names, "value": numbers, "alpha": shares, "share": shares**2})


def _densities(margin: Margin, state: LimitState, z: Array, point: Array, seed: int) -> Densities | None:
    if not state.variables:
        return None
    count = _SAMPLES // (10 if margin.is_own else 1)
    noise = np.random.default_rng(seed).standard_normal((len(state.variables), count))
    u, state = np.hstack([noise, np.nan_to_num(point)]), take(state, 0)
    with np.errstate(all="ignore"):
        x = {**state.constants, **state.physical(u)}
        if margin.is_own:
            needed = least_that(lambda size: state.function(x | {"z": size}) >= 0, halvings=20)
            return Densities("size", _curves({"size needed": needed}), {"size given": number(z)})
        assert isinstance(margin.function, Formula)
        resistance = number(z) * margin.function(x) * np.ones(u.shape[1])
        samples = {"resistance": resistance, "load": resistance - state.value(u)}
    marks = {"design point": float(samples["load"][-1])} if np.isfinite(point).all() else {}
    for name, values in samples.items():
        if np.ptp(values) <= 1e-12 * abs(values[0]):
            marks[name] = float(values[0])
    return Densities("effect", _curves({k: v for k, v in samples.items() if k not in marks}), marks)


def _curves(samples: dict[str, Array]) -> dict[str, tuple[Array, Array]]:
    from scipy import ndimage

    curves = {}
    for name, values in samples.items():
        values = values[np.isfinite(values)]
        if values.size and np.ptp(values) > 0:
            span = tuple(np.quantile(values, [1e-5, 1 - 1e-4]))
            density, edges = np.histogram(values, _BINS, span, density=True)
            centres = (edges[1:] + edges[:-1]) / 2
            curves[name] = centres, ndimage.gaussian_filter1d(density, 2.0, mode="nearest")
    return curves
