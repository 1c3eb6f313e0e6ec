"""The data of the report's interactive explorer: a code's formulas as instructions, and tables of beta against size."""

import math
from typing import Any

import numpy as np
import xarray as xr

from calibrate.calibration import Optimum
from calibrate.errors import InputError
from calibrate.explaining.explorer_calculations import Sheets, compact, sheet_inputs
from calibrate.files.output import json_ready
from calibrate.files.toml import dump_toml
from calibrate.notes import Kind, Note
from calibrate.results import axis_label, changes_along, load_axis, names_of
from calibrate.rules import Code
from calibrate.studies import Study
from calibrate.studies.reading import applicable_cells
from calibrate.studies.sizing import Sizer
from calibrate.studies.solving import KNOTS, MAX_POPULATION, Population, population_of, size_ranges_of

MOST_CELLS = 10_000
_SLIDER_POINTS = 13  # tabulated for a factor that acts through a nominal value


def explorer_of(
    study: Study, results: xr.Dataset, written: Code, optimum: Optimum | None
) -> dict[str, Any] | Note:
    """Build the JSON data from which the browser recomputes beta as factors change, or a note on why it cannot."""
    if study.has_known_size:
        return _nothing_to_explore("no factor can move the β of a member whose size is known")
    if len(study.periods) > 1:
        return _nothing_to_explore("the members have different reference periods, and so no common mean")
    if study.calibration and study.calibration.per:
        return _nothing_to_explore("each group of cells has factors of its own")
    weighted = int((results["weight"].sel(code=written.id) > 0).sum())
    if weighted > MOST_CELLS or applicable_cells(study) > MAX_POPULATION * len(study.codes):
        text = f"The explorer takes up to {MOST_CELLS:,} cells of a code, and this study has more."
        return Note(Kind.FILES, text)
    names = names_of(results)
    if not weighted or not written.factors:
        return _nothing_to_explore(f"{names.code(written.id)} has no factors, or no cell with a weight")
    if not optimum and results["beta"].sel(code=written.id).isnull().all():
        return _nothing_to_explore(f"{names.code(written.id)} has no cell with a β")
    code = optimum.code if optimum else written
    population = optimum.fit.population if optimum else population_of(study, [written])
    sizers = population.sizers(code)
    spans = _slider_spans(optimum, written, code, sizers)
    tables = _nominal_tables(code, sizers, spans)
    if not spans:
        return _nothing_to_explore(f"no factor of {names.code(written.id)} acts on these cells")
    sheets = Sheets()
    blocks = [_block(sizer, spans, own, sheets) for sizer, own in zip(sizers, tables, strict=True)]
    symbols = {"Rd", "z", *code.derived}.union(*(sizer.cells.member.derived for sizer in sizers))
    data = {
        "code": written.id,
        "code_name": names.code(written.id),
        "names": list(names.others.items()),
        "sliders": [
            {
                "name": name,
                "low": low,
                "high": high,
                "written": written.factors[name],
                "start": code.factors[name],
                "free": bool(optimum and name in optimum.factors),
            }
            for name, (low, high) in spans.items()
        ],
        "blocks": blocks,
        "formulas": [{"text": text, "steps": formula.steps} for text, formula in sheets.formulas.items()],
        **_cells(results, population, written.id),
        "symbols": sorted(symbols),
        "period": study.periods[0],
        "is_fitted": optimum is not None,
        "file": _file_parts(code),
    }
    return dict(json_ready(data | _curves(results, optimum, population, written)))


def _nothing_to_explore(reason: str) -> Note:
    return Note(Kind.FILES, f"There is nothing to explore: {reason}.")


def _cells(results: xr.Dataset, population: Population, code: str) -> dict[str, Any]:
    """Return JSON data on each design situation's load case and grid position, and on the axes that affect its beta."""
    coords, beta = population.grid.coords, results["beta"].sel(code=code).values
    places = np.unravel_index(population.index, population.grid.shape)
    x, others = load_axis(results), list(coords)[2:]
    grid_axes = tuple(range(2, beta.ndim))
    changes = [changes_along(beta, axis).any(axis=grid_axes) for axis in grid_axes]
    return {
        "cases": list(coords["case"]),
        "case": places[1].tolist(),
        "members": list(coords["member"]),
        "dimensions": [
            {
                "name": name,
                "title": axis_label(results, name),
                "labels": np.asarray(coords[name]).tolist(),
                "place": compact(place),
                "matters": (matters | (name == "situation")).tolist(),
            }
            for name, place, matters in zip(others, places[2:], changes, strict=True)
        ],
        "x": others.index(x) if x else None,
    }


def _slider_spans(
    optimum: Optimum | None, written: Code, code: Code, sizers: list[Sizer]
) -> dict[str, tuple[float, float]]:
    """Choose a slider range for each factor that the members' rules use, the fitted factors first."""
    used = {name for sizer in sizers for formula in sizer.formulas for name in formula.names}
    used = used.union(*(sizer.nominal_names for sizer in sizers))
    spans = {}
    for name in dict.fromkeys([*(optimum.factors if optimum else ()), *code.factors]):
        if name in used and name not in sizers[0].cells.axes:
            ends = written.factors[name], code.factors[name]
            room = 0.25 * max(map(abs, ends)) or 0.5
            tick = 10.0 ** math.floor(math.log10(room)) / 2
            low = math.floor((min(ends) - room) / tick) * tick
            low = max(low, 0.0) if min(ends) >= 0 else low
            spans[name] = round(low, 12), round(math.ceil((max(ends) + room) / tick) * tick, 12)
    return spans


def _nominal_tables(
    code: Code, sizers: list[Sizer], spans: dict[str, tuple[float, float]]
) -> list[list[dict[str, Any]]]:
    """Tabulate how nominal values scale with each factor over its slider range, for the browser to interpolate.

    A factor is deleted from `spans` if its effect is not smooth, or does not simply multiply those of the others.
    """
    base = {name: value for name, value in code.factors.items() if name not in sizers[0].cells.axes}
    tables: list[list[dict[str, Any]]] = [[] for _ in sizers]
    for sizer, own in zip(sizers, tables, strict=True):
        start, moved = sheet_inputs(sizer, base), dict(base)
        for name in list(spans):
            if name not in sizer.nominal_names:
                continue
            stops, trial = np.linspace(*spans[name], _SLIDER_POINTS), moved | {name: spans[name][1]}
            try:
                along = [sheet_inputs(sizer, base | {name: stop}) for stop in stops]
                before, after = sheet_inputs(sizer, moved), sheet_inputs(sizer, trial)
            except InputError:  # a fractile beyond 1, say
                del spans[name]
                continue
            divisors = {key: np.where(value != 0, value, 1.0) for key, value in start.items()}
            ratios = {key: np.array([at[key] for at in along]) / divisors[key] for key in start}
            is_smooth = all(np.abs(np.diff(ratio, 4, axis=0)).max() < 5e-3 for ratio in ratios.values())
            multiplies = all(np.allclose(before[key] * ratios[key][-1], after[key], 1e-4, 0) for key in start)
            if not (is_smooth and multiplies):
                del spans[name]
                continue
            moved = trial
            for key, ratio in ratios.items():
                if np.ptp(ratio, axis=0).max() > 1e-12:
                    own.append({"factor": name, "input": key, "ratios": list(map(compact, ratio))})
    return [[table for table in own if table["factor"] in spans] for own in tables]


def _block(
    sizer: Sizer, spans: dict[str, Any], tables: list[dict[str, Any]], sheets: Sheets
) -> dict[str, Any]:
    """Return the JSON data with which the browser sizes one member and writes its calculation sheet."""
    formulas, inputs = sizer.formulas, sheet_inputs(sizer, {name: sizer.code.factors[name] for name in spans})
    sheet, names = sheets.of(sizer)
    names.update(name for formula in formulas for name in formula.names)
    return {
        "member": sizer.cells.name,
        "count": len(sizer.cells),
        "implicit": sizer.design is not None,
        "formulas": [formula.steps for formula in formulas],
        "inputs": [(name, compact(values)) for name, values in inputs.items() if name in names],
        "tables": [table for table in tables if table["input"] in names],
        "sheet": sheet,
    }


def _curves(
    results: xr.Dataset, optimum: Optimum | None, population: Population, written: Code
) -> dict[str, Any]:
    """Return the fit's objective, and each design situation's spline of beta against log size, for the browser."""
    sizes = [population.sizes_by(written)]
    real = as_written = results["beta"].sel(code=written.id).values.ravel()[population.index]
    if optimum:
        fit, objective = optimum.fit, optimum.fit.landscape.objective
        curves, sizes, real = fit.landscape.curves, [*sizes, fit.fitted.z], fit.fitted.beta
        spans, weight = curves.spans, objective.weight
        aims = {"target": compact(objective.target), "reference": compact(objective.reference)}
        for key in ("objective", "k", "failure_cost", "marginal_cost"):
            aims[key] = getattr(fit.settings, key)
    else:
        curves, spans, weight = None, size_ranges_of(population.blocks), population.weight
        aims = {"target": None, "objective": None, "reference": compact(sizes[0])}
    if curves is None or curves.knots < KNOTS or not all(spans.holds(z).all() for z in sizes):
        for z in sizes:
            spans = spans.covering(z)
        curves = population.curves(spans, 17)
    correction = np.where(np.isfinite(real), real - curves(sizes[-1][None])[0], 0.0)
    rows, row = np.unique(curves.values.reshape(-1, curves.knots).round(4), axis=0, return_inverse=True)
    return aims | {
        "weight": compact(weight * (curves.known & np.isfinite(real))),
        "shift": compact(spans.shift),
        "low": compact(spans.low),
        "width": compact(curves.width),
        "correction": compact(correction.round(4) + 0.0),
        "written_beta": compact(as_written.round(4)),
        "rows": rows.tolist(),
        "row": row.reshape(len(curves.values), -1).tolist(),
        "slopes": curves.slope_matrix.T.round(9).tolist(),
        "is_rough": bool(np.abs(correction).max() > 0.005),
    }


def _file_parts(code: Code) -> dict[str, Any]:
    """Split a code file into its TOML text and its factors and sources, which the browser fills in for download."""
    keys = code.replace(title=f"{code.title or code.id}, with chosen factors").to_dict()
    factors, sources = keys.pop("factors"), keys.pop("sources", {})
    keys.pop("id", None)
    return {"head": dump_toml(keys), "factors": list(factors.items()), "sources": list(sources.items())}
