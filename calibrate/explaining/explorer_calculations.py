"""The data from which the browser's explorer writes any design situation's calculation sheet, for any factors.

The sheet is that of `explain` without the design point, which would need a solver.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from calibrate.explaining.calculation_sheet.reliability_steps import describe_state, variable_rows
from calibrate.explaining.calculation_sheet.sizing_steps import axes_in_use, nominal_definition, terms_by_name
from calibrate.files.dotted_keys import value_at
from calibrate.formulas import Array, Formula, Value
from calibrate.studies.sizing import DesignCheck, Sizer
from calibrate.studies.solving import margins_of, time_model

_NUMBERS = ("mean", "cov", "sd", "shape", "nominal", "years", "power")  # of a row of variables


def compact(values: Value, digits: int = 9) -> Any:
    """Round per-cell values for JSON, and return a list, or a single number if all are equal."""
    if values is None:
        return None
    flat = np.ravel(values)
    flat = flat[:1] if (flat == flat[0]).all() else flat
    rounded = [float(f"{value:.{digits}g}") for value in flat.tolist()]
    return rounded[0] if len(set(rounded)) == 1 else rounded


def sheet_inputs(sizer: Sizer, factors: Mapping[str, float]) -> dict[str, Array]:
    """Return each design situation's inputs to the sizing formulas, except the `factors` that the sliders set."""
    nominal, ones = sizer.nominal_values(factors), np.ones(len(sizer.cells))
    inputs = sizer.inputs(factors, nominal)
    inputs |= {_nominal_load(sizer, name): value for name, value in nominal.loads.items()}
    return {name: value * ones for name, value in inputs.items() if name not in factors}


def _nominal_load(sizer: Sizer, name: str) -> str:
    """Return the variable name under which the browser's calculation sheet finds the nominal value of load `name`."""
    return f"nominal.of.{name}" if sizer.cells.shares else f"S.{name}"


@dataclass
class Sheets:
    """A builder of each member's calculation sheet, which stores each formula once and refers to it by index."""

    formulas: dict[str, Formula] = field(default_factory=dict)

    def of(self, sizer: Sizer) -> tuple[dict[str, Any], set[str]]:
        """Return the calculation sheet's data for the member that `sizer` designs, and the names of its inputs."""
        code, cells, member = sizer.code, sizer.cells, sizer.cells.member
        loads = {name: _nominal_load(sizer, name) for name in sizer.enters_as}
        strengths = sizer.nominal_values().strengths
        has_resistance = sizer.design is None or "Rd" in sizer.design.names
        design = None if sizer.design is None else member.design
        sheet = {
            "axes": axes_in_use(sizer),
            "loads": [
                {
                    "name": name,
                    "effect": compact(load.effect),
                    "input": loads.get(name),
                    "enters_as": sizer.enters_as.get(name, ""),
                    "definition": nominal_definition(sizer, name),
                    "is_variable": bool(load.repeating),
                    "is_left_out": compact(load.is_left_out),
                }
                for name, load in cells.loads.items()
            ],
            "strengths": [
                (name, nominal_definition(sizer, name), member.variables[name].unit) for name in strengths
            ],
            "derived": self._places(code.derived),
            "checks": [self._check(sizer, check) for check in sizer.checks],
            "resistance": self._place(value_at(code, sizer.rules.resistance_key)) if has_resistance else None,
            "is_fatigue": bool(member.fatigue),
            "design": None if design is None else self._place(design),
            "design_derived": self._places({} if design is None else member.derived),
            "variables": [
                row | {key: compact(value, 6) for key, value in row.items() if key in _NUMBERS}
                for row in variable_rows(sizer.study, cells)
            ],
            **_load_states(sizer),
        }
        needed = {*loads.values(), *strengths, *sizer.rules.open_names}
        for check in sizer.checks:
            needed.update(part.name for part in check.parts)
            needed.update(check.capacity.names, *(formula.names for formula in check.effects.values()))
        return sheet, needed

    def _check(self, sizer: Sizer, check: DesignCheck) -> dict[str, Any]:
        sums = {name: list(terms_by_name(sizer, check.parts, name).items()) for name in check.effects}
        in_resistance = sizer.loads_in_resistance(check.present, check.label)
        return {
            "title": check.title,
            "present": check.present,
            "optional": [part.load for part in check.parts if part.is_optional],
            "reversed": check.reversed,
            "label": check.label,
            "formula": self._place(value_at(sizer.code, sizer.rules.combinations_key)[check.label]),
            "effects": [(name, sums[name], formula.steps) for name, formula in check.effects.items()],
            "capacity": check.capacity.steps,
            "resistance_loads": [(name, formula.names) for name, formula in in_resistance.items()],
        }

    def _place(self, formula: Formula) -> int:
        self.formulas.setdefault(formula.text, formula)
        return list(self.formulas).index(formula.text)

    def _places(self, formulas: Mapping[str, Formula]) -> list[tuple[str, int]]:
        return [(name, self._place(formula)) for name, formula in formulas.items()]


def _load_states(sizer: Sizer) -> dict[str, Any]:
    """Return `states`, lists that name the load combinations of Turkstra's rule, and each cell's index into them."""
    study, states = sizer.study, [list[str]()]
    kinds = np.zeros(len(sizer.cells))
    if study.combination != "process":
        for places, whole in margins_of(study, sizer.cells):
            margin = time_model.for_span(whole, sizer.cells.period, sizer.cells.period)
            kinds[places] = len(states)
            own = time_model.load_states(margin, sizer.cells.period, "turkstra")
            states.append(list(map(describe_state, own)))
    return {"states": states, "state": compact(kinds)}
