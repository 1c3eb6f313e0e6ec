"""Wierzbicki's semi-probabilistic method: k = R(p) / (1 + sum of increments).

R(p) is the yield stress that is exceeded with the chance p, his safety index. Each increment is the
largest relative rise of stress from one cause that the calculation leaves out. Stresses are in kg/cm2.
"""

from collections.abc import Iterable, Mapping

import numpy as np
from scipy import special

from calibrate.distributions import Distribution, distribution
from calibrate.errors import InputError
from calibrate.files.schema import choose
from calibrate.papers.comparison import Reproduction, Worksheet
from calibrate.papers.shared_models import (
    beta_of,
    distribution_of,
    floor_study,
    require_positive,
    require_share,
)
from calibrate.papers.tables import printed_table
from calibrate.studies import sweep

_STEEL_37 = {0.8: 2330.0, 0.9: 2240.0}  # the second is from his paper of 1964


def increments(member: str, without: Iterable[str] = ()) -> dict[str, float]:
    """Return Wierzbicki's relative stress increases by cause, for a "tie" or "beam", omitting those in `without`."""
    table = printed_table("wierzbicki-1960-increments")
    own = table[table.member == choose("member", member, table.member)]
    dropped = {choose("cause", cause, own.cause) for cause in without}
    return {
        cause: value for cause, value in zip(own.cause, own.increment, strict=True) if cause not in dropped
    }


def yield_law(stress_by_index: Mapping[float, float] = _STEEL_37) -> Distribution:
    """Fit a normal distribution of yield stress to {probability of exceedance: stress}; by default for steel 37."""
    index, stress = list(stress_by_index), list(stress_by_index.values())
    require_share(safety_index=index)
    require_positive(stress=stress)
    sd, mean = np.polyfit(-special.ndtri(index), stress, 1) if len(set(stress)) > 1 else (0.0, 0.0)
    if sd <= 0:
        raise InputError("give two stresses or more, with the lower stress at the higher index")
    return distribution("normal", mean=mean, sd=sd)


def allowable_stress(steel: Distribution | float, increments: Iterable[float], index: float = 0.8) -> float:
    """Return the yield stress exceeded with probability `index`, over 1 + sum(increments) (Wierzbicki, formula 2).

    `steel` is the distribution of the yield stress, or that fractile itself.
    """
    values = list(increments)
    require_share(index=index)
    require_positive(increments=values, zero=True)
    limit = float(steel.quantile(1 - index)) if isinstance(steel, Distribution) else steel
    require_positive(steel=limit)
    return limit / (1 + sum(values))


def reproduction() -> Reproduction:
    sheet = Worksheet(__name__)
    steel, tie = yield_law(), list(increments("tie").values())
    mean, sd = steel.moments()

    def stress(member: str, *without: str) -> float:
        return allowable_stress(steel, increments(member, without).values())

    in_full = distribution_of("fy - stress", fy=steel, stress=stress("tie") * (1 + sum(tie)))
    shares = {f"a{i}": distribution("uniform", lower=0, upper=limit) for i, limit in enumerate(tie)}
    in_part = beta_of(f"fy - k * (1 + {' + '.join(shares)})", fy=steel, k=stress("tie"), **shares)
    chi = np.linspace(0.1, 0.9, 9).round(1)
    members = ["steel-tie", "steel-beam"]
    floors = sweep(floor_study(["wierzbicki-1960"], members, chi, statistics="period-1950")).squeeze()
    beta = floors.beta.sel(chi=0.5)
    cut = "The print cuts the quotient off where it should round it."
    sheet.compare("Sum of the twelve increments of a tie", "0.67", sum(tie))
    sheet.compare("Sum of the seven increments of a beam", "0.61", sum(increments("beam").values()))
    reason = "Rounded up: with 0.67 the allowable stress is 1395."
    sheet.compare("Sum that 2330 over 1400 calls for", "0.67", _STEEL_37[0.8] / 1400 - 1, reason)
    sheet.compare("Tie with pinned ends", "1484", stress("tie", "end-fixity"))
    sheet.compare(
        "Tie carried with care", "1437", stress("tie", "transport"), "An error: 2330 / 1.62 is 1438.3."
    )
    sheet.compare("Beam", "1452", stress("beam"), "An error: 2330 / 1.61 is 1447.2.")
    sheet.compare("Beam loaded squarely", "1543", stress("beam", "oblique-load"))
    sheet.compare("Ties of the bridge", "1725", allowable_stress(steel, [0.35]), cut)
    sheet.compare("Struts of the bridge", "1600", allowable_stress(steel, [0.35, 0.10]), "Rounded down.")
    sheet.compare("Tie of steel 52", "2290", allowable_stress(3834, tie), "Rounded down.")
    sheet.compare(
        "Steel saved in the bridge, %", "11", 100 * (1 - 22217 / 24954), note="From his two weights."
    )
    sheet.compare(
        "Beam at his optimum index of 0.845",
        "1405",
        allowable_stress(steel, [0.61], 0.845),
        "His yield curve survives only in a lost figure; ours is the normal distribution through two of its "
        "points.",
    )
    sheet.new("Steel 37: mean yield", mean)
    sheet.new("Steel 37: standard deviation", sd)
    sheet.new("pf of a tie that meets every increment in full", in_full.cdf(0.0), "This is 1 - 0.8.")
    sheet.new("beta of a tie whose increments are random", in_part, "Under a certain load.")
    sheet.new("beta of a tie that meets no increment", beta_of("fy - k", fy=steel, k=stress("tie")))
    for m in members:
        sheet.new(f"beta of an office floor's {m}", beta.sel(member=m).item(), "Half the load is live.")
    title = "Wierzbicki's format on his steel 37, under office loads"
    sheet.chart(title, "live load's share of the nominal load", "beta in 50 years")
    for m in members:
        sheet.line(m, chi, floors.beta.sel(member=m).values)
    return sheet.conclude(
        citation="Wierzbicki (1960), Application de la méthode semi-probabiliste au calcul des dimensions "
        "des constructions en acier, IABSE Congress Report 6",
        finding="The safety index of 0.8 is no reliability: one tie in five yields only if all twelve "
        f"increments reach their limits at once. With random increments beta is {in_part:.1f}, and under "
        f"real office loads, with no increments, it is {beta.sel(member='steel-tie').item():.1f} in 50 "
        "years.",
        assumptions=(
            "Yield is normal through 2330 kg/cm2 at 0.8 and, from his paper of 1964, 2240 at 0.9.",
            "Random increments are independent and uniform between 0 and his limits.",
            "The floors take the statistics period-1950, whose model factors stand in for the increments.",
            "The bridge's sum of 0.35 is taken as printed: the list of increments dropped is illegible.",
        ),
    )
