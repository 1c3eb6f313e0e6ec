"""Dutheil (1964): does a buckling curve of constant probability even out safety?"""

import numpy as np

from calibrate.formulas import Value
from calibrate.papers.comparison import Reproduction, Worksheet
from calibrate.papers.shared_models import distribution_of, floor_study
from calibrate.rules import Code, load_code
from calibrate.statistics import load_statistics
from calibrate.studies import sweep

_NAMES = {"cm-1956": "CM 1956", "cm-1956-allowable": "constant factors"}
_STEEL = {"fy": 235.0, "E": 210_000.0}
_SLENDERNESS = np.arange(10, 201, 10)
_STOCKY, _SLENDER = 20, 200


def _on_euler(code: Code, loads: dict[str, float]) -> Value:
    """Return the code's safety factor on the Euler stress of a slender column, for `loads` that add up to 1."""
    euler = np.pi**2 * _STEEL["E"] / _SLENDER**2
    allowed = code.design_resistance("steel-column", slenderness=_SLENDER, **_STEEL)
    return euler * code.requirement(loads) / allowed


def _compare_factors(sheet: Worksheet, code: Code, old: Code) -> None:
    together = code.requirement({"live": 1, "snow": 1, "wind": 1}) / (3 * code.requirement({"live": 1}))
    on_yield = _STEEL["fy"] / old.design_resistance("steel-tie", **_STEEL)
    on_euler = _on_euler(old, {"live": 1})
    sheet.copied("Factor on one variable load", "1.5", code.requirement({"live": 1}))
    sheet.copied("Factor on dead load, upper end", "1.33", code.requirement({"dead": 1}))
    sheet.copied("Factor on temperature, upper end", "1.33", code.requirement({"temperature": 1}))
    sheet.copied("Factor on dead load that helps", "1.0", -code.requirement({"dead": -1}))
    sheet.copied("Reduction for all variable loads together", "0.9", together)
    sheet.copied("Older factor on yield", "1.5", on_yield)
    sheet.copied("Older factor on the Euler stress", "2.5", on_euler)
    sheet.new(
        f"CM 1956 factor on the Euler stress at {_SLENDER}", _on_euler(code, {"dead": 0.5, "live": 0.5})
    )
    sheet.new(
        "Older factor on lateral buckling with two equal terms",
        2 / (1 / on_euler + 1 / on_yield),
        "Each term of equation 7 over its own factor; he says only that it lies between 1.5 and 2.5.",
    )


def _column_strength_cov(slenderness: float) -> float:
    column = load_statistics("default").members["steel-column"]
    assert column.resistance is not None
    variables = {name: variable.resolve().distribution for name, variable in column.variables.items()}
    strength = column.resistance.text
    for name, formula in reversed(column.derived.items()):
        strength = strength.replace(name, f"({formula.text})")
    mean, sd = distribution_of(strength, slenderness=slenderness, **variables).moments()
    return float(sd / mean)


def reproduction() -> Reproduction:
    sheet = Worksheet(__name__)
    code, old = map(load_code, _NAMES)
    study = floor_study(
        [code, old], ["steel-column"], 0.5, grid={"slenderness": _SLENDERNESS}, nominal_loads="common"
    )
    beta = sweep(study)["beta"].squeeze()
    spread = beta.max("slenderness") - beta.min("slenderness")
    rise = beta.sel(slenderness=_SLENDER) - beta.sel(slenderness=_STOCKY)
    _compare_factors(sheet, code, old)
    for name, label in _NAMES.items():
        for at in (_STOCKY, 80, _SLENDER):
            sheet.new(f"Beta at a slenderness of {at}, {label}", beta.sel(code=name, slenderness=at).item())
        sheet.new(f"Spread of beta from 10 to 200, {label}", spread.sel(code=name).item())
    note = "He reports from tests that scatter falls as slenderness grows."
    for at in (80, _SLENDER):
        sheet.new(f"Cov of strength at a slenderness of {at}", _column_strength_cov(at), note)
    caption = "The older rule's dip is a lower bound: real rules had a transition curve there."
    sheet.chart("Reliability of a steel column over 50 years", "Slenderness", "β", caption=caption)
    for name, label in _NAMES.items():
        sheet.line(label, _SLENDERNESS, beta.sel(code=name).values)
    return sheet.conclude(
        citation="Dutheil (1964), L'évolution de la notion de sécurité en constructions métalliques, IABSE "
        "Congress Report 7",
        finding=(
            f"Over slenderness, beta spreads by {spread.values[0]:.1f} under CM 1956 and by "
            f"{spread.values[1]:.1f} under the older constant factors, so safety is more even, as he "
            "claims. From stocky to slender columns alone, where no transition curve matters, it changes "
            f"by {rise.values[0]:+.1f} against {rise.values[1]:+.1f}."
        ),
        assumptions=(
            "He prints no buckling curve. That of cm-1956 is the later CM 66 form, unverified, and the older "
            "rule takes the lower of its two stresses with no transition.",
            "The real column is that of the default set, with an assumed imperfection, under equal dead and "
            "office loads. It and CM 1956 both follow the Ayrton-Perry formula, which favours CM 1956.",
        ),
    )
