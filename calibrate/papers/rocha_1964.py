"""Rocha (1964): a bridge deck of four girders, designed at rupture by Brazilian factors. Units: t, m."""

import numpy as np
import xarray as xr

from calibrate.formulas import Value
from calibrate.papers.code_terms import KG_CM2, term
from calibrate.papers.comparison import Reproduction, Worksheet
from calibrate.papers.tables import printed_table
from calibrate.rules import Code, load_code
from calibrate.studies import sweep

_DECK = {"dead": 848.3, "live": 590.1}  # the simply supported moment of the whole deck
_EDGE_GIRDER = 507.6  # its share of the factored moment
_STEEL, _CONCRETE = 5000.0, 240.0  # kg/cm2
_NEUTRAL_AXIS = 0.347  # x / h at the support of V1
_RHO = 0.75 * _NEUTRAL_AXIS * _CONCRETE / _STEEL
_IMPACT = 1.4 - 0.007 * 20  # Brazil's rule of the time, recalled, on a span of 20 m
_ROUNDED = "He carries rounded values from step to step."


def _compare_deck(sheet: Worksheet, code: Code) -> float:
    """Add the printed values of the bridge deck, and return its rupture moment over its elastic moment."""
    table = printed_table("rocha-1964-moments").set_index("section")
    elastic = table["dead"] + table["moving"]
    k = elastic / elastic["V2 mid-span"]
    total = code.requirement(_DECK)
    unit = total / (2 * k.sum())  # formula 4, with the hinge at mid-span
    # Formula 5: the cross beams make up for the edge girder when it does not yield.
    cross_share = (total - _EDGE_GIRDER) / unit - (2 * k.sum() - k["V1 mid-span"] - k["V1 support"])
    cross = cross_share / (2 * 10.0 * 15 / (1.8 * 30))
    free_rotation = code.requirement({"dead": 4274, "live": 3265})
    supports = unit * (k["V1 support"] + k["V2 support"]) / 2
    rotation = (free_rotation - supports * (20.0 + 5.0)) / 694_400
    for name in k.index.drop("V2 mid-span"):
        sheet.compare(f"K, {name}", f"{table['K'][name]:.3f}", k[name])
    sheet.compare("Rupture moment of the deck, tm", "2579.9", total)
    sheet.compare("Moment parameter m, tm", "199.1", unit)
    sheet.compare("Rupture over elastic moment", "1.364", unit / elastic["V2 mid-span"])
    sheet.compare("Share of the cross beams", "0.969", cross_share, _ROUNDED)
    sheet.compare("K of a cross beam", "0.174", cross, _ROUNDED)
    sheet.compare("Rupture moment of a cross beam, tm", "34.6", cross * unit, _ROUNDED)
    sheet.compare("Rupture moment at the support of V1, tm", "448.6", unit * k["V1 support"], _ROUNDED)
    sheet.compare("Mean rupture moment at the supports, tm", "419.5", supports, _ROUNDED)
    sheet.compare("Free rotation times EJ, tm2", "13582", free_rotation)
    sheet.compare("Rotation of the hinge", "0.0045", rotation)
    sheet.compare("Plastic strain", "0.00156", rotation * _NEUTRAL_AXIS, _ROUNDED)
    return float(unit / elastic["V2 mid-span"])


def _compare_stresses(sheet: Worksheet, code: Code, classical: Code, margin: float) -> None:
    """Compare the printed and computed service stresses of a section that just meets the rule for rupture."""
    strengths = {"fy": _STEEL * KG_CM2, "fc": _CONCRETE * KG_CM2, "rho": _RHO}
    service = code.design_resistance("rc-beam", **strengths) / KG_CM2 / margin
    steel = service / (_RHO * term(classical, "lever_arm", rho=_RHO))
    concrete = 2 * _RHO * steel / term(classical, "neutral_axis", rho=_RHO)
    reason = "Within 1 %; the section is inferred from his x / h, since the text gives no dimensions."
    sheet.compare("Service stress in the bars, kg/cm2", "3750", steel, reason)
    sheet.compare("Service stress in the concrete, kg/cm2", "206", concrete, reason)
    sheet.copied("Classical limit on the bars, kg/cm2", "3000", classical.factors["steel_share"] * _STEEL)
    sheet.copied(
        "Classical limit on the concrete, kg/cm2", "110", classical.factors["concrete_share"] * _CONCRETE
    )


def _beta(codes: list[Code], moving_share: Value) -> xr.DataArray:
    impact = {"dist": "lognormal", "mean": 1.10, "sd": 0.08, "nominal": _IMPACT}
    study = {
        "codes": codes,
        "loads": {"road": {"from": "bridges-1948", "variables": {"impact": impact}}},
        "grid": {"member": ["rc-beam"], "chi": np.atleast_1d(moving_share), "rho": [_RHO]},
        "cases": {"traffic": {"dead": "1 - chi", "road": "chi"}},
        "nominal_loads": "common",
    }
    return sweep(study)["beta"].squeeze()


def reproduction() -> Reproduction:
    sheet = Worksheet(__name__)
    code, classical = load_code("brazil-1964"), load_code("brazil-1964-classical")
    margin = _compare_deck(sheet, code)
    share = _DECK["live"] / sum(_DECK.values())
    at_rupture, elastic = _beta([code, classical], share).values
    girder = printed_table("rocha-1964-moments").set_index("section").iloc[0]
    moving_share = girder["moving"] / (girder["dead"] + girder["moving"])
    hinge = _beta([code.with_factors(gamma_G=margin, gamma_Q=margin)], moving_share).item()
    shares = np.linspace(0.1, 0.9, 17)
    curves = _beta([code, classical], shares)
    _compare_stresses(sheet, code, classical, margin)
    sheet.new("Moving share of the deck's load", share)
    sheet.new("Beta of the deck at rupture", at_rupture)
    sheet.new("Beta by the classical stresses", elastic)
    sheet.new("Beta against a hinge at mid-span of V1", hinge)
    sheet.chart("Reliability over 50 years", "Moving share of the load", "β")
    sheet.line("at rupture", shares, curves.values[0])
    sheet.line("classical", shares, curves.values[1])
    sheet.points("his deck", [share], [at_rupture])
    return sheet.conclude(
        citation="Rocha (1964), Le dimensionnement idéal des ponts en grille de béton armé, IABSE Congress "
        "Report 7",
        finding=(
            f"His deck follows from the factors 1.65 and 2.00. At its load ratio they give a beta of "
            f"{at_rupture:.1f} against collapse, where the classical stresses would give {elastic:.1f}. His "
            f"sections have only {margin:.2f} times their elastic moment, so against a first hinge beta is "
            f"{hinge:.1f}: the design leans on redistribution."
        ),
        assumptions=(
            f"The stress block is 0.75 of the neutral axis deep, which makes the reinforcement {_RHO:.2%}, "
            "and the modular ratio is 15.",
            "Beta is for the concrete beam of the default set, whose grades (500 and 25 MPa) are near his, "
            "with all hinges equally strong.",
            "The moving load is the road traffic of the set bridges-1948, whose level and scatter are assumed. His "
            f"moments are taken to hold an impact factor of {_IMPACT:.2f}, and the real one is 1.10 on average.",
        ),
    )
