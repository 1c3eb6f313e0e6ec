"""The code's half of a calculation sheet: nominal values, combinations and the design resistance."""

from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd
import xarray as xr

from calibrate.explaining.calculation_sheet.arithmetic import Line, number, worked_lines
from calibrate.explaining.provenance import sources_used
from calibrate.files.dotted_keys import value_at
from calibrate.files.key_listing import as_keys
from calibrate.files.schema import plain_formula
from calibrate.formulas import Formula, Value
from calibrate.rules.code import Nominal
from calibrate.statistics.fatigue import AGE, DESIGN_LIFE
from calibrate.studies.reading import referenced_names
from calibrate.studies.reading.nominal_loads import LOAD_UNIT
from calibrate.studies.sizing import DesignCheck, LoadTerm, Sizer, Sizes, sizer_for
from calibrate.studies.sizing.nominal_values import STRENGTH_UNIT

_DEFINED_BY = {
    "value": "{} {}",
    "return_period": "return period of {} years",
    "fractile": "fractile {}",
    "factor": "times {}",
}


def sizing_steps(sizer: Sizer, sizes: Sizes, results: xr.Dataset) -> dict[str, pd.DataFrame]:
    study, as_built = sizer.study, {}
    sources = sources_used(study, results)
    for table in sources.values():
        table["keys"] = table["keys"].map(", ".join)
    if study.designed_to and study.designed_to.id != sizer.code.id:
        own = sizer_for(study, study.designed_to, sizer.cells)
        built = own.as_written()
        as_built["built_loads"] = _loads(own)
        as_built["built_size"] = pd.DataFrame(_combinations(own, built) + _resistance(own, built))
        as_built["built_sources"] = sources[own.code.id]
    return as_built | {
        "loads": _loads(sizer),
        "strengths": _strengths(sizer),
        "combinations": pd.DataFrame(_combinations(sizer, sizes)),
        "resistance": pd.DataFrame(_resistance(sizer, sizes)),
        "sources": sources[sizer.code.id],
    }


def axes_in_use(sizer: Sizer) -> list[str]:
    """List the grid axes that the member, its loads or the code's factors refer to."""
    used = {*referenced_names(sizer.study, sizer.cells.name), *sizer.code.factors}
    return [axis for axis in sizer.study.axes if axis in used or sizer.cells.member.takes_any_name]


def nominal_definition(sizer: Sizer, name: str) -> str:
    """Describe in words how the nominal value of a load or strength is defined, such as by a fractile."""
    names, usual_unit = [name], STRENGTH_UNIT
    if name not in sizer.cells.strengths:
        names = [name, sizer.cells.loads[name].kind] if sizer.study.nominal_loads == "code" else []
        usual_unit = LOAD_UNIT
    key = next(filter(None, map(sizer.rules.nominal_keys.get, names)), None)
    traffic = []
    if names[1:] and sizer.code.traffic and sizer.cells.loads[name].per_lane is not None:
        traffic = [f"its load model's {sizer.cells.member.traffic_effect}, with any allowance"]
    if key is None:
        return f"the code's: {traffic[0]}" if traffic else "as in the statistics"
    entry: Nominal = value_at(sizer.code, key)
    parts = traffic + [
        _DEFINED_BY[part].format(as_keys(plain_formula(formula)), entry.unit or usual_unit)
        for part, formula in entry.formulas().items()
    ]
    return "the code's: " + ", ".join(["the mean", *parts] if entry.mean else parts)


def _loads(sizer: Sizer) -> pd.DataFrame:
    study, nominal, rows = sizer.study, sizer.nominal_values(), []
    (case,) = study.cases
    for name, formula in study.effects_of(case).items():
        load = sizer.cells.loads[name]
        effect, seen = number(load.effect), number(nominal.loads.get(name, 0.0))
        definition = nominal_definition(sizer, name)
        if np.any(load.is_left_out):
            definition = "left out: a variable load that helps"
        ratio = seen / effect if effect else np.nan
        rows.append((name, formula.text, effect, definition, ratio, seen, sizer.enters_as.get(name, "")))
    columns = ["load", "formula", "effect", "definition", "ratio", "nominal", "enters_as"]
    return pd.DataFrame(rows, columns=columns)


def _strengths(sizer: Sizer) -> pd.DataFrame:
    rows = [
        (name, nominal_definition(sizer, name), number(value), sizer.cells.member.variables[name].unit)
        for name, value in sizer.nominal_values().strengths.items()
    ]
    return pd.DataFrame(rows, columns=["variable", "definition", "nominal", "unit"])


def terms_by_name(sizer: Sizer, parts: Iterable[LoadTerm], effect: str) -> dict[str, list[str]]:
    """For each load name that the combinations use, list the inputs that add up to it in one load effect."""
    named = [(sizer.name_in_combination(part), part.name) for part in parts if part.effect == effect]
    return {name: [term for own, term in named if own == name] for name in sizer.load_names}


def _worst_check(sizer: Sizer, sizes: Sizes, label: str) -> DesignCheck:
    return sizer.checks[int(number(sizes.worst[label]))]


def _combinations(sizer: Sizer, sizes: Sizes) -> list[Line]:
    formulas: Mapping[str, Formula] = value_at(sizer.code, sizer.rules.combinations_key)
    effects, inputs, lines = list(sizer.checks[0].effects), sizer.inputs(), []

    def worked(formulas: Mapping[str, Formula], parts: Iterable[LoadTerm], effect: str) -> list[Line]:
        terms = terms_by_name(sizer, parts, effect)
        loads = {name: sum(inputs[term] for term in own) for name, own in terms.items()}
        return worked_lines(formulas, sizer.code.derived, {**sizer.scope, **loads})

    for effect in effects:
        own = worked(formulas, sizer.by_side(LoadTerm(effect, name) for name in sizer.enters_as), effect)
        for label, formula in formulas.items():
            if (check := _worst_check(sizer, sizes, label)).title != label:
                again = worked({check.title: formula}, check.parts, effect)
                own += [line for line in again if line not in own]
        suffix = f", for {effect}" if len(effects) > 1 else ""
        lines += [line._replace(name=line.name + suffix) for line in own]
    return lines


def _quotients(sizer: Sizer, inputs: Mapping[str, Value]) -> list[Line]:
    """Write a calculation line z = S / Rd for each load combination, for when the resistance depends on the loads."""
    if sizer.design is not None:
        return []
    acting = {name for name, load in sizer.nominal_values().loads.items() if number(load) != 0}
    lines: dict[tuple[str, frozenset[str]], Line] = {}  # omitting a zero load gives no new check
    for check in sizer.checks:
        effect, resistance = number(check.effects["S"](inputs)), number(check.capacity(inputs))
        line = Line(f"z for {check.title}", "S / Rd", f"{effect:.6g} / {resistance:.6g}", effect / resistance)
        lines.setdefault((check.label, frozenset(acting.intersection(check.present))), line)
    return list(lines.values())


def _resistance(sizer: Sizer, sizes: Sizes) -> list[Line]:
    inputs, member, lines = sizer.inputs(), sizer.cells.member, []
    check = _worst_check(sizer, sizes, list(sizes.effects)[int(sizes.governing[0])])
    if sizer.rules.resistance is not None and (sizer.design is None or "Rd" in sizer.design.names):
        if sizer.resistance_loads:
            lines += _quotients(sizer, inputs)
        in_resistance = sizer.loads_in_resistance(check.present, check.label)
        loads = {name: formula(inputs) for name, formula in in_resistance.items()}
        resistance = value_at(sizer.code, sizer.rules.resistance_key)
        lines += worked_lines({"Rd": resistance}, sizer.code.derived, inputs | loads)
    if member.fatigue:
        endurance = number(member.fatigue.factor()(inputs | {AGE: inputs[DESIGN_LIFE]}))
        numbers = f"{lines[-1].value:.6g} * {endurance:.6g}"
        lines.append(Line("Rd over the design life", "Rd * endurance", numbers, number(sizes.resistance)))
    effects = {name: number(value) for name, value in sizes.effects[check.label].items()}
    if sizer.design is None or member.design is None:
        numbers = f"max({effects['S']:.6g}, 0) / {number(sizes.resistance):.6g}"
        lines.append(Line("z", f"max({check.title}, 0) / Rd", numbers, number(sizes.z)))
    else:
        values = inputs | effects | {"Rd": sizes.resistance, "z": sizes.z}
        lines += worked_lines(
            {f"design equation, under {check.title}": member.design}, member.derived, values
        )
        # Hide the residual that the root search for z leaves.
        lines[-1] = lines[-1]._replace(value=round(lines[-1].value, 9) + 0.0)
        lines.append(Line("z", "the least size that makes it 0 or more", "", number(sizes.z)))
    return lines
