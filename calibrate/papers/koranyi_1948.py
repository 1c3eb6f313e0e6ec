"""Korányi (1948): one allowable stress gives bridges unequal real safety. The formulas are in koranyi.py."""

import numpy as np
import pandas as pd

from calibrate.files.dotted_keys import with_values
from calibrate.number_formats import chance_at
from calibrate.papers.code_terms import term
from calibrate.papers.comparison import Reproduction, Worksheet
from calibrate.papers.koranyi import impact_factor, real_safety
from calibrate.papers.tables import printed_table
from calibrate.results import cell_table
from calibrate.rules import load_code
from calibrate.studies import load_study, sweep

_YIELD, _ALLOWED = 2400.0, 1400.0  # kg/cm2
_OLD, _OWN = "allowable-1400", "koranyi-1948"
_NAMES = {_OLD: "one allowable stress", _OWN: "his format"}


def _bridges() -> pd.DataFrame:
    """Return Korányi's table II of bridges, adding his safety factor n, and beta and size by the old and his rule."""
    table = printed_table("koranyi-1948-bridges").set_index("name")
    factors = load_code(_OWN).factors
    unfactored = _ALLOWED - table["S_P"]
    deck = (table["S_G"] - factors["mu_g"] * unfactored) / (factors["mu_q"] - factors["mu_g"])
    table["n"] = [
        real_safety(
            _YIELD,
            steel_weight=unfactored[name] - deck[name],
            dead=deck[name],
            static=table["S_P"][name],
            girder="plate" if member == "plate-girder" else "truss",
        )
        for name, member in zip(table.index, table["member"], strict=True)
    ]
    cells = cell_table(sweep("koranyi-1948")).pivot(index="situation", columns="code")
    for code in _NAMES:
        for name in ("beta", "z", "real_safety"):
            table[f"{name} {code}"] = cells[name][code]
    table["steel"] = 100 * (table[f"z {_OWN}"] / table[f"z {_OLD}"] - 1)
    table["family"] = [name.rsplit(" ", 2)[0] for name in table.index]
    return table


def _compare_printed(sheet: Worksheet, bridges: pd.DataFrame) -> None:
    code = load_code(_OWN)
    reason = "The print is 0.01 below the rounded quotient of his own three stresses."
    printed = printed_table("koranyi-1948-bridges", as_text=True)["real safety"]
    plate = code.design_resistance("steel-beam", fy=_YIELD, shape_factor=1)
    sheet.compare("S_R of a plate girder, kg/cm2", "1938", plate)
    sheet.compare("S_R of a truss, kg/cm2", "1836", code.design_resistance("steel-tie", fy=_YIELD))
    sheet.compare("Reduction for buckling, 1.7 / 2.5", "0.7", 1.7 / 2.5)
    sheet.compare("Reduction for a web that buckles, 1.7 / 1.5", "1.13", 1.7 / 1.5)
    for name, n, text in zip(bridges.index, bridges["n"], printed, strict=True):
        sheet.compare(f"n, {name}", text, n, reason)
    sheet.new(
        "Fatigue factor of mild steel under full reversal", term(code, "gamma_fatigue", stress_ratio=-1)
    )
    for kind in ("railway", "road"):
        sheet.new(f"Impact factor, {kind}, 30 m", impact_factor(30, kind))


def _range_of_pf(beta: pd.Series) -> str:
    return " to ".join(f"{chance_at(end)} (beta {end:.1f})" for end in (beta.min(), beta.max()))


def _draw_against_span(sheet: Worksheet, bridges: pd.DataFrame, column: str, suffix: str = "") -> None:
    """Draw a `column` of the bridges as a marked line for each family, labelled with its name and `suffix`."""
    for family, rows in bridges.groupby("family"):
        for draw in (sheet.line, sheet.points):
            draw(f"{family}{suffix}", rows["span"].to_numpy(), rows[column].to_numpy())


def reproduction() -> Reproduction:
    sheet = Worksheet(__name__)
    bridges = _bridges()
    target = load_code(_OWN).factors["n"]
    _compare_printed(sheet, bridges)
    sheet.new("Spread of n, one allowable stress", np.ptp(bridges["n"]), "His format makes it 0.")
    for code, name in _NAMES.items():
        beta = bridges[f"beta {code}"]
        sheet.new(f"Lowest beta, {name}", beta.min())
        sheet.new(f"Highest beta, {name}", beta.max())
        sheet.new(f"Spread of beta, {name}", np.ptp(beta))
        note = "With no tolerance on strength or dead load, and so larger than his n."
        sheet.new(f"Spread of the sweep's real_safety, {name}", np.ptp(bridges[f"real_safety {code}"]), note)
    steel = bridges.groupby("family")["steel"].mean()
    for family, change in steel.items():
        sheet.new(f"Change in steel, {family}, %", change)
    sheet.new("Change in steel, all 14 bridges, %", bridges["steel"].mean())
    old, own = (_range_of_pf(bridges[f"beta {code}"]) for code in _NAMES)
    study = load_study("koranyi-1948")
    study = study.replace(statistics=with_values(study.statistics, {"loads.road.variables.static.mean": 0.7}))
    light = sweep(study, bands="none", sensitivities=False)["beta"]
    lighter = [float(light.sel(code=code).max() - light.sel(code=code).min()) for code in _NAMES]
    sheet.chart("Real safety under one allowable stress", "Span, m", "n", levels={"his format": target})
    _draw_against_span(sheet, bridges, "n")
    sheet.chart("Reliability over 50 years", "Span, m", "β")
    _draw_against_span(sheet, bridges, f"beta {_OLD}", ", 1400 kg/cm2")
    _draw_against_span(sheet, bridges, f"beta {_OWN}", ", equal n")
    return sheet.conclude(
        citation="Korányi (1948), Notions de sécurité, IABSE Congress Report 3",
        finding=(
            f"One allowable stress gives his 14 bridges a real safety from {bridges['n'].min():.2f} to "
            f"{bridges['n'].max():.2f}, as he says. Under their traffic, the chance of failure in 50 years runs from "
            f"{old}. Holding n at {target:g} cures none of that: the chances then run from {own}. "
            f"His format changes the steel by {steel['road truss']:+.1f} % in the road bridges and "
            f"{steel['railway truss']:+.1f} % in the railway trusses. But the road bridges, for all their high n, "
            "are the less reliable: n gives their heavy dead load only a tolerance, and misses the margin in the "
            "railways' generous impact. That rests on assumed traffic. With road traffic 30 % lighter, the "
            f"spread of beta goes from {lighter[0]:.2f} to {lighter[1]:.2f}."
        ),
        assumptions=(
            "Steel is Wierzbicki's steel 37 of the set period-1950, and fails at first yield of the "
            "tension chord.",
            "The greatest static traffic in 50 years is Gumbel, with the design load as its mean and a cov of 0.08 "
            "on railways and 0.13 on roads. The real impact adds 10 % on average, after Cassé's measurements on "
            "railways. The set bridges-1948 gives each number a range.",
            "The steel's weight has a cov of 0.01, the other dead load and the load effect 0.10. Resizing "
            "leaves the steel's weight unchanged.",
        ),
    )
