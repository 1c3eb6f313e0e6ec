"""Petersons: the strength of concrete in the structure, and what its scatter costs in safety.

His chart gives the central factor, mean resistance over mean load, when both are lognormal.
"""

import numpy as np
from scipy import special

from calibrate.distributions import Distribution, distribution
from calibrate.files.schema import choose
from calibrate.papers.comparison import Reproduction, Worksheet
from calibrate.papers.shared_models import distribution_of, floor_study, require_pf, require_positive
from calibrate.papers.tables import printed_table
from calibrate.statistics import load_statistics
from calibrate.studies import sweep

_READ_OFF = {
    0.11: "2.0",
    0.12: "2.0",
    0.13: "2.3",
    0.15: "2.4",
    0.17: "2.5",
    0.18: "2.7",
    0.21: "3.0",
    0.29: "4.4",
}


def central_factor(resistance_cov: float, load_cov: float = 0.10, pf: float = 1e-6) -> float:
    """Return the mean resistance over the mean load that gives `pf`, both being lognormal (Petersons, figure 3)."""
    require_positive(resistance_cov=resistance_cov, load_cov=load_cov, zero=True)
    require_pf(pf)
    resistance, load = (distribution("lognormal", mean=1, cov=cov) for cov in (resistance_cov, load_cov))
    ratio = distribution_of("load / resistance", load=load, resistance=resistance)
    return float(ratio.from_normal(-special.ndtri(pf)))


def in_place_ratio(member: str, over: str = "cube") -> Distribution:
    """Return the lognormal ratio of in-place concrete strength to "cube" or "specified" strength (Petersons, table 1).

    `member` is slabs, walls, columns or footings.
    """
    # Members without a fractile have too few tests.
    table = printed_table("petersons-1964-in-place").dropna(subset="fractile")
    table = table[table.over == choose("reference strength", over, table.over)]
    line = table[table.member == choose("member", member, table.member)].iloc[0]
    return distribution("lognormal", mean=line["mean"], sd=line["sd"])


def _compare_table(sheet: Worksheet, over: str, structures: str, specimens: str, mean_fractile: str) -> None:
    table = printed_table("petersons-1964-in-place").query(f"over == '{over}'")
    full = table.dropna(subset="fractile")
    name = f"Over {over} strength"
    sheet.compare(f"{name}: structures", structures, table.structures.sum())
    sheet.compare(f"{name}: specimens", specimens, table.specimens.sum())
    reason = "Within the rounding of his mean and sd."
    for line in full.to_dict("records"):
        found = distribution("normal", mean=line["mean"], sd=line["sd"]).quantile(0.1)
        sheet.compare(f"{name}: 10 % fractile in {line['member']}", f"{line['fractile']:.2f}", found, reason)
    sheet.compare(f"{name}: mean of those fractiles", mean_fractile, full.fractile.mean())


def reproduction() -> Reproduction:
    sheet = Worksheet(__name__)
    _compare_table(sheet, "cube", "57", "213", "0.70")
    _compare_table(sheet, "specified", "92", "280", "0.74")
    chart = "He reads it off a chart, and says 'about'."
    for v, n in _READ_OFF.items():
        sheet.compare(f"Central factor at cov {v:g}", n, central_factor(v), chart)
    column = load_statistics("period-1950").members["rc-column"].to_dict()
    column["kind"] = "rc-column"
    members = {
        "in-place": column,
        "as-cubes": column | {"variables": column["variables"] | {"in_place": 1.0}},
    }
    study = floor_study(["mru-1945"], list(members), 0.5, statistics="period-1950", members=members)
    in_place, as_cubes = sweep(study).beta.values.ravel()
    sheet.new("beta of an MRU 1945 column, concrete as in the cubes", as_cubes)
    sheet.new("beta of an MRU 1945 column, concrete as he finds it", in_place)
    covs = np.linspace(0.1, 0.3, 11)
    title = "Central factor for a pf of one in a million"
    caption = "The points are the values in his text."
    sheet.chart(title, "cov of the resistance", "mean resistance / mean load", caption=caption)
    sheet.line("load cov 0.10", covs, [central_factor(cov) for cov in covs])
    sheet.points("load cov 0.10", list(_READ_OFF), [float(n) for n in _READ_OFF.values()])
    return sheet.conclude(
        citation="Petersons (1964), Strength of Concrete in Finished Structures and Its Effect on Safety, "
        "IABSE Congress Report 7",
        finding="In one structure in ten the concrete has about 70 % of its cubes' strength, or less. "
        f"Counting that lowers the beta of an MRU 1945 column from {as_cubes:.1f} to {in_place:.1f}. His "
        "central factors are those of two lognormal distributions, within what a chart can show.",
        assumptions=(
            "The covs of his columns come from lost figures, and are taken as the text gives them.",
            "The column takes the statistics period-1950, with 1 % of steel and half the load live.",
        ),
    )
