"""Costa (1948): the allowable stress is the fractile of strength at the probability L / (m p_c).

L is the tolerated pf, m the member's length in specimen lengths, and p_c the chance that the load acts
during the service life. A member is a chain of specimens. Stresses are in kg/cm2.
"""

import math

import numpy as np
from scipy import special

from calibrate.distributions import Distribution
from calibrate.errors import InputError
from calibrate.papers.comparison import Reproduction, Worksheet
from calibrate.papers.shared_models import FormulaDistribution, require_positive, require_share
from calibrate.papers.tables import printed_table

_CERTAIN = 1.0


def concrete() -> Distribution:
    """Return the lower half of the distribution of concrete strength in Costa's table I, in kg/cm2."""
    table = printed_table("costa-1948-concrete")
    return FormulaDistribution(special.ndtri(table.probability.to_numpy()), table.stress.to_numpy(float))


def chance_of_acting(years: float, *once_in_days: float) -> float:
    """Return the probability that independent one-day loads coincide in `years`: the expected count, capped at 1."""
    require_positive(years=years, once_in_days=once_in_days)
    if min(once_in_days, default=1) < 1:
        raise InputError("is the days between two events; give 1 or more", key="once_in_days")
    return min(365 * years / math.prod(once_in_days), _CERTAIN)


def working_stress(
    strength: Distribution, limit: float, length: float = 1, chance: float = _CERTAIN
) -> float:
    """Return Costa's allowable stress: the fractile of `strength` at the probability limit / (length * chance)."""
    require_share(limit=limit)
    require_share(chance=chance, ends=True)
    require_positive(length=length)
    if chance <= limit or limit >= length * chance:
        raise InputError("is so small that this load sets no stress; leave the load out", key="chance")
    allowed = limit / (length * chance)
    stress = float(strength.quantile(allowed))
    if not math.isclose(strength.cdf(stress), allowed, rel_tol=1e-6):
        raise InputError(
            f"has no fractile at {allowed:.2g}; give a distribution that reaches it", key="strength"
        )
    if stress <= 0:
        raise InputError(
            f"is not above 0 at its fractile {allowed:.2g}; give a lognormal distribution", key="strength"
        )
    return stress


def failure_probability(
    strength: Distribution, stress: float, length: float = 1, chance: float = _CERTAIN
) -> float:
    """Return the weakest-link pf of `length` specimens in series, under a stress that acts with `chance`."""
    require_positive(stress=stress, length=length)
    require_share(chance=chance, ends=True)
    u = strength.to_normal(stress)
    if isinstance(strength, FormulaDistribution) and not np.isfinite(u):
        raise InputError(f"is {stress:g}, outside the table of strengths; give one inside it", key="stress")
    return chance * float(-np.expm1(length * special.log_ndtr(-u)))


def reproduction() -> Reproduction:
    sheet = Worksheet(__name__)
    strength, table = concrete(), printed_table("costa-1948-concrete")
    limit, length = 1e-7, 8
    rare, rarer, both = (chance_of_acting(5, *days) for days in ([4000], [20000], [4000, 20000]))

    def listed(chance: float) -> float:
        """Return the allowable stress as Costa reads it from table I, without interpolating."""
        return float(table.stress[table.stress <= working_stress(strength, limit, length, chance)].max())

    true_pf = failure_probability(strength, 229, length, both)
    sheet.compare("Wind once in 5000 days: chance in 2 years, as 1 in", "7", 1 / chance_of_acting(2, 5000))
    sheet.compare(
        "That wind and an earthquake on one day",
        "1e-7",
        chance_of_acting(1 / 365, 5000, 20000),
        "A zero is missing: 5000 x 20,000 is 100,000,000.",
    )
    sheet.compare("Stress under dead load", "92", listed(_CERTAIN))
    sheet.compare("Load once in 4000 days: chance in 5 years", "0.5", rare)
    sheet.compare("Load once in 4000 days: stress", "92", listed(rare))
    sheet.compare("Load once in 20,000 days: chance in 5 years", "0.1", rarer)
    sheet.compare("Load once in 20,000 days: stress", "108", listed(rarer))
    sheet.compare(
        "Both loads: chance in 5 years", "5e-6", both, "An error: the print is the chance in one year."
    )
    reason = "An error: the print is the quotient without the length of 8."
    sheet.compare("Both loads: chance of breaking, from his 5e-6", "2e-2", limit / (length * 5e-6), reason)
    sheet.compare("Both loads: stress", "229", listed(both), "It rests on the two errors above.")
    sheet.new("Both loads: pf at his 229", true_pf, "His limit is 1e-7.")
    sheet.new("Both loads: beta at his 229", -special.ndtri(true_pf), "His limit is 5.2.")
    cable, short = (failure_probability(strength, 164, m) for m in (10, 1))
    note = "At a pf of 1e-4 for the short one."
    sheet.compare("pf of a cable over that of one a tenth as long", "10", cable / short, note=note)
    for m in (1, 8, 100):
        sheet.new(f"Stress under dead load, length {m}", working_stress(strength, limit, m))
    lengths = np.geomspace(1, 900, 30)
    chances = {"dead load": _CERTAIN, "once in 20,000 days": rarer, "both rare loads": both}
    title = "Working stress for a pf of 1e-7"
    sheet.chart(title, "length of the member, in specimen lengths", "stress, kg/cm2", log_x=True)
    for name, chance in chances.items():
        sheet.line(name, lengths, [working_stress(strength, limit, m, chance) for m in lengths])
    return sheet.conclude(
        citation="Costa (1948), Notions de probabilité dans l'étude de la sécurité des constructions, "
        "IABSE Congress Report 3",
        finding=f"The method holds, but its headline does not: the stress for two rare loads together is "
        f"{listed(both):.0f} kg/cm2, not 229. At 229 the pf is {true_pf / limit:.0f} times his limit.",
        assumptions=("New values interpolate table I on normal probability paper.",),
    )
