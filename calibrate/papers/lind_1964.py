"""Lind, Turkstra and Wright (1964): live loads differ without reason, and could fall year by year.

The paper prints no probability, so every beta here is new. Its proposal is the package `schedules`.
"""

import pandas as pd

from calibrate.papers.code_terms import PSF
from calibrate.papers.comparison import Reproduction, Worksheet
from calibrate.papers.tables import printed_table
from calibrate.rules import Code, load_code
from calibrate.schedules import dual_level_charts, dual_level_summary
from calibrate.statistics import load_statistics
from calibrate.studies import load_study, summarise, sweep

_AREA, _DEAD = 50, 3.0  # m2 and kN/m2
_BUNDLED = {"Canada": "nbc-1960", "France": "cm-1956"}
_TOO_HIGH = 1.25


def _compare_live_loads(sheet: Worksheet, table: pd.DataFrame) -> None:
    for country, code in _BUNDLED.items():
        for use, entry in load_code(code).rules_for().nominal.items():
            if use in table:
                psf = entry["value"]({}) / PSF
                sheet.copied(f"{country}, {use}, psf, in {code}", f"{table[use][country]:g}", psf)


def _betas(table: pd.DataFrame) -> pd.DataFrame:
    """Return beta by country and use, for a steel beam sized by nbc-1960 with that country's live load."""
    code, loads = load_code("nbc-1960"), dict(load_statistics("jcss").loads)
    loads["church"] = loads["classroom"]  # both have fixed seats
    study = {
        "codes": [
            code.replace(id=country, nominal={**code.nominal, **dict(psf * PSF)})
            for country, psf in table.iterrows()
        ],
        "statistics": "jcss",
        "loads": {"church": loads["church"]},
        "grid": {"member": ["steel-beam"], "area": _AREA},
        "cases": {
            use: {"dead": _DEAD, use: loads[use].variables["intensity"].nominal} for use in map(str, table)
        },
    }
    return pd.DataFrame(sweep(study)["beta"].squeeze().to_pandas())


def _betas_with_reduced_loads(statistics: str) -> dict[str, float]:
    """Return the mean beta of the study lind-1964 under today's and several reduced design loads, by label."""
    study = load_study("lind-1964")
    code = study.code()

    def with_live(share: float) -> Code:
        scaled = {name: entry.replace(factor=share) for name, entry in code.nominal.items() if entry.value}
        return code.replace(id=f"live loads x {share:g}", nominal={**code.nominal, **scaled})

    everything = code.with_factors(steel_share=code.factors["steel_share"] * _TOO_HIGH)
    codes = [with_live(share) for share in (1, 0.9, 1 / _TOO_HIGH, 0.5)]
    codes.append(everything.replace(id=f"all loads x {1 / _TOO_HIGH:g}"))
    means = summarise(sweep(load_study(study, codes=codes, statistics=statistics)))["beta_mean"]
    return {str(name): beta for name, beta in means.items()}


def _add_schedule(sheet: Worksheet, table: pd.DataFrame) -> None:
    lower = table[table["level"] == "lower"].set_index("year")
    for year in (5, 10):
        sheet.new(f"Year {year}, lower level: share of today's load", lower["load"][year])
        sheet.new(f"Year {year}, lower level: mean beta", lower["beta_mean"][year])
        sheet.new(f"Year {year}, lower level: share of material saved", lower["material_saved"][year])
    sheet.new(
        f"First year with a mean beta below {table.attrs['floor']:g}", lower.index[lower["below_floor"]].min()
    )
    for _, row in pd.DataFrame(table.attrs["overshoot"]).iterrows():
        sheet.new(f"Cut of {row['cut']:g}: median year of the halt", row["halt_year"])
        sheet.new(f"Cut of {row['cut']:g}: final failure rate over the halting rate", row["overshoot"])


def reproduction() -> Reproduction:
    sheet = Worksheet(__name__)
    table = printed_table("lind-1964-live-loads").set_index("country")
    betas = _betas(table)
    claims = {statistics: _betas_with_reduced_loads(statistics) for statistics in ("jcss", "canada-2003")}
    _, schedule = dual_level_summary("lind-1964")
    _compare_live_loads(sheet, table)
    for use in table:
        note = "Assumed load model." if use == "church" else ""
        for country in table.index:
            sheet.new(f"Beta, {use}, {country}, {table[use][country]:g} psf", betas[use][country], note)
    for statistics, means in claims.items():
        for name, beta in means.items():
            sheet.new(f"Mean beta, {name}, {statistics}", beta)
    overshoot = dict(zip(*(schedule.attrs["overshoot"][key] for key in ("cut", "overshoot")), strict=True))
    today, claimed = (claims["jcss"][f"live loads x {share:g}"] for share in (1, 1 / _TOO_HIGH))
    _add_schedule(sheet, schedule)
    sheet.chart("The reliability that each country's live load implies, over 50 years", "", "β")
    for use in table:
        sheet.points(str(use), list(table.index), betas[use].to_numpy())
    sheet.charts += dual_level_charts(schedule)
    return sheet.conclude(
        citation="Lind, Turkstra and Wright (1964), Safety, Economy and Rationality in Structural Design, "
        "IABSE Congress Report 7",
        finding=(
            "With all else equal, the eight countries' office loads give a beta from "
            f"{betas['office'].min():.1f} to {betas['office'].max():.1f}. Taking Canada's live loads as 25 "
            f"% too high, as they postulate, lowers mean beta from {today:.1f} to {claimed:.1f}. Monitoring "
            "halts late, because most members predate the cuts: at their tenth of a deviation a year, "
            f"failures head for {overshoot[0.1]:.1f} times the rate that halts, and at a quarter of that "
            f"pace for {overshoot[0.025]:.1f} times."
        ),
        assumptions=(
            f"A steel beam sized by nbc-1960 carries {_AREA} m2, with no reduction of the design load for "
            f"area. For table I its dead load is {_DEAD:g} kN/m2.",
            "Live loads are the 50-year maxima of the JCSS process in the set jcss. It has no model of a "
            "church, which takes that of a classroom. Its steel is weak, so its betas are low; canada-2003 "
            "is shown beside it.",
            "The schedule and the monitoring are those of the study lind-1964. The deviation is that of the "
            "50-year maximum; the paper does not say which it means, and gives no numbers for monitoring.",
        ),
    )
