"""Conversion between the nominal (characteristic) load that a code defines and the one that the load model states."""

from collections.abc import Mapping

import numpy as np

from calibrate.distributions.units import conversion
from calibrate.distributions.variable import Resolved, checked_number
from calibrate.errors import InputError, located
from calibrate.formulas import Formula, Value
from calibrate.rules import Code
from calibrate.statistics.model import Load
from calibrate.statistics.traffic import lane_effect
from calibrate.studies.reading.cells import Cells

LOAD_UNIT = "kN/m2"  # of a code's value that states none


class NotApplicable(Exception):
    """Raised when the statistics lack what a nominal value needs. The message says what."""


def entry_numbers(entry: Mapping[str, Formula], scope: Mapping[str, Value]) -> dict[str, Value]:
    return {key: checked_number(key, formula, scope) for key, formula in entry.items()}


def load_scale(
    entry: Mapping[str, Formula],
    scope: Mapping[str, Value],
    variables: Mapping[str, Resolved],
    described: Load,
    unit: str = "",
) -> Value:
    """Return the ratio of a load's effect at the code's nominal value (`entry`) to that at the load model's."""
    given = entry_numbers(entry, scope)
    variable, ratio = None, 1.0
    if "value" in given:
        unit = unit or LOAD_UNIT
        factors = {name: by for name, v in described.variables.items() if (by := conversion(unit, v.unit))}
        if len(factors) != 1:
            raise NotApplicable(f"the statistics do not give it in {unit}")
        name, by = factors.popitem()
        variable = variables[name]
        ratio = given["value"] * by / variable.nominal
    elif "return_period" in given:
        variable = variables.get(described.repeating or "")
        if variable is None or variable.nominal_rate is None:
            raise NotApplicable("the statistics state no return period")
        ratio = variable.level(-np.log1p(-1 / given["return_period"])) / variable.level(variable.nominal_rate)
    elif "fractile" in given or "mean" in given:
        if described.repeating is None and len(variables) != 1:
            raise NotApplicable("the statistics do not say which of its variables is meant")
        variable = variables[described.repeating or next(iter(variables))]
        ratio = defined_level(given, variable) / variable.nominal
    if not np.all(ratio > 0) or not np.all(given.get("factor", 1.0) > 0):
        raise InputError("gives a nominal load that is not above 0; check it against the statistics")
    return ratio ** (variable.power if variable else 1.0) * given.get("factor", 1.0)


def traffic_scale(code: Code, cells: Cells, load: str, scope: Mapping[str, Value]) -> Value:
    """Return the effect of a code's traffic model over that of a load's reference model; 1 if either has none."""
    reference = cells.loads[load].per_lane
    if reference is None or not code.traffic:
        return 1.0
    with located(code.file or code.id):
        return lane_effect(code.traffic, cells.member.traffic_effect, scope) / reference


def defined_level(given: Mapping[str, Value], variable: Resolved) -> Value:
    """Return a variable's nominal value as a code's `[nominal]` entry defines it: a fractile, the mean or a number."""
    if "return_period" in given:
        raise InputError("a strength has no return period; use fractile or mean")
    variable = variable.prior or variable
    if "fractile" in given:
        return variable.distribution.quantile(given["fractile"])
    return variable.mean if "mean" in given else given.get("value", variable.nominal)
