"""Ferry Borges: pf is the integral of the load's tail times the resistance's density.

Under a load with a long tail the scatter of the resistance hardly matters, and only its mean helps.
"""

import numpy as np
from scipy import special

from calibrate.distributions import Distribution, distribution
from calibrate.distributions.families import Exponentiated, Gumbel
from calibrate.papers.comparison import Reproduction, Worksheet
from calibrate.papers.shared_models import Random, distribution_of, require_positive
from calibrate.papers.tables import printed_table


def extreme_load(k: float, gamma: float) -> Distribution:
    """Return Ferry Borges's Frechet (type II) load, which exceeds x with probability 1 - exp(-(k x)^-gamma)."""
    require_positive(k=k, gamma=gamma)
    return Exponentiated(Gumbel(-np.log(k), 1 / gamma), 1)


def collapse_probability(resistance: Random, load: Random) -> float:
    """Return P(resistance < load) by numerical integration, for independent distributions or numbers."""
    return float(distribution_of("resistance - load", resistance=resistance, load=load).cdf(0.0))


def reproduction() -> Reproduction:
    sheet = Worksheet(__name__)
    loads = {"normal": distribution("normal", mean=1, sd=0.2), "frechet": extreme_load(2, 5)}
    names = {"normal": "Normal load", "frechet": "Frechet load"}

    def pf(load: str, **scatter: float) -> float:
        return collapse_probability(distribution("normal", mean=2, **scatter), loads[load])

    unexplained = "Neither reading gives the print, and the paper does not say how it integrated."
    reasons = {
        ("normal", "cov"): "The table calls c a coefficient of variation, but this column is near the "
        "values for a standard deviation.",
        ("normal", "sd"): "The closed form is Phi(-1 / sqrt(0.05)). " + unexplained,
    }
    for line in printed_table("ferry-borges-1964-collapse", as_text=True).to_dict("records"):
        c = float(line["scatter"])
        for load, name in names.items():
            for reading in ("cov", "sd") if c else ("sd",):
                item = f"{name}, resistance " + (f"with {reading} {c:g}" if c else "certain")
                found = pf(load, **{reading: c})
                sheet.compare(item, line[load], found, reasons.get((load, reading), unexplained))
    growth = {load: pf(load, cov=0.2) / pf(load, cov=0) for load in loads}
    for load, ratio in growth.items():
        sheet.new(f"{names[load]}: pf at cov 0.2 over pf at 0", ratio)
    for load in loads:
        sheet.new(f"{names[load]}: beta at cov 0.1", -special.ndtri(pf(load, cov=0.1)))
    scatter = np.linspace(0, 0.2, 21)
    table = printed_table("ferry-borges-1964-collapse")
    sheet.chart("Table I under both readings", "scatter c of the resistance", "pf", log_y=True)
    for load, name in names.items():
        for reading in ("cov", "sd"):
            sheet.line(f"{name}, c as {reading}", scatter, [pf(load, **{reading: c}) for c in scatter])
        sheet.points(f"{name}, printed", table.scatter, table[load])
    return sheet.conclude(
        citation="Ferry Borges (1964), Structural Behaviour and Safety Criteria, IABSE Congress Report 7",
        finding="Table I mixes two readings: its normal column is near the values for standard deviations of "
        "0.1 and 0.2, and its Frechet column lies nearer those for coefficients of variation. His conclusion "
        "holds under both: a cov of 0.2 in the resistance multiplies pf by "
        f"{round(growth['normal'], -3):,.0f} under the normal load, and by {growth['frechet']:.1f} under the "
        "Frechet load.",
        assumptions=("The normal load has the table's cov of 0.2; the text says 0.1, which fits no entry.",),
    )
