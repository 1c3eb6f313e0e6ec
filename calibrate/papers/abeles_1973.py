"""Abeles (1973): fatigue of prestressed concrete, with Miner's sum limited to 1, or to 0.3 under heavy impact."""

import math

import numpy as np
from scipy import special

from calibrate.distributions import Distribution, distribution
from calibrate.errors import InputError
from calibrate.formulas import Value
from calibrate.papers.comparison import Reproduction, Worksheet
from calibrate.papers.shared_models import require_positive, require_share
from calibrate.reliability import solve
from calibrate.statistics.fatigue import Fatigue


def service_level(dead: float, dead_factor: float = 1.5, live_factor: float = 2.5) -> float:
    """Return the service load over the static failure load, given the dead load over that failure load."""
    require_share(dead=dead, ends=True)
    require_positive(dead_factor=dead_factor, live_factor=live_factor)
    if dead_factor * dead > 1:
        raise InputError("leaves nothing for the live load; give a smaller share", key="dead")
    return dead + (1 - dead_factor * dead) / live_factor


def miner_beta(fatigue: Fatigue, allowed: float, miner: Distribution, strength: Distribution) -> float:
    """Return beta against fatigue over the design life, by SORM, for a tendon sized to the Miner's sum `allowed`.

    `miner` is the sum at failure, and `strength` is the real S-N curve's stress over the design curve's.
    """
    require_positive(allowed=allowed)
    stress = fatigue.endurance(miner=allowed)

    def margin(miner: Value, strength: Value) -> Value:
        return strength * fatigue.endurance(miner=miner) - stress

    return solve({"limit_state": margin, "variables": {"miner": miner, "strength": strength}}, "sorm").beta


def reproduction() -> Reproduction:
    sheet = Worksheet(__name__)
    fatigue = Fatigue.from_dict({"design_life": 50, "cycles_per_year": 2e5, "slopes": 4})
    log_sd = math.sqrt(math.log1p(0.58**2)) / 4
    cov = math.sqrt(math.expm1(log_sd**2))

    def beta(allowed: float, mean_sum: float, deviations: float = 2.0) -> float:
        strength = distribution("lognormal", mean=math.exp(deviations * log_sd) * math.hypot(1, cov), cov=cov)
        return miner_beta(fatigue, allowed, distribution("lognormal", mean=mean_sum, cov=0.3), strength)

    ordinary, ignored, restored = beta(1, 1), beta(1, 0.3), beta(0.3, 0.3)
    early = float(special.ndtr(-beta(5 / 10, 1, deviations=0)))
    as_bad = float(special.bdtrc(7 - 1, 18, early))
    cut = 100 * (1 - fatigue.endurance(miner=0.3) / fatigue.endurance())
    allowed = np.geomspace(0.1, 1, 5)
    sheet.compare(
        "Service load, % of the failure load, with dead load at 30 %", "52", 100 * service_level(0.3)
    )
    sheet.new("beta at a sum of 1, under ordinary loading", ordinary)
    sheet.new("beta at a sum of 1, under heavy impact", ignored)
    sheet.new("beta at a sum of 0.3, under heavy impact", restored)
    sheet.new("Cut in stress range that a sum of 0.3 asks for, %", cut)
    sheet.new("Chance that a beam fails by half of the curve's life", early)
    sheet.new("Chance that 7 or more of 18 do, as in Venuti's tests", as_bad)
    title = "What the allowed Miner's sum is worth"
    sheet.chart(title, "sum allowed in design", "beta over the design life", log_x=True)
    for label, mean_sum in (("ordinary loading", 1.0), ("heavy impact", 0.3)):
        sheet.line(label, allowed, [beta(limit, mean_sum) for limit in allowed])
    return sheet.conclude(
        citation="Abeles (1973), The Resistance of Prestressed Concrete to Dynamic Loading, IABSE Reports of "
        "the Working Commissions 13",
        finding=f"The service load of 52 % recomputes. A Miner's sum of 1 means beta {ordinary:.1f} on our "
        f"scatter, and {ignored:.1f} where heavy impact brings failure at 0.3; his sum of 0.3 restores it. "
        f"Ordinary scatter would break 7 of Venuti's 18 beams so early with a chance of {100 * as_bad:.0f} "
        "%, which speaks for a cause such as the poor bond that he names.",
        assumptions=(
            "His S-N curve survives only in a lost figure. We take a straight line of slope 4, which sets "
            "the cut in stress range and has no effect on beta. The stress ranges are taken as known.",
            "He gives no scatter. Ours is that of the JCSS model code for welded steel: lognormal, with a "
            "cov of 0.58 on life and of 0.3 on Miner's sum, whose mean is 1, or 0.3 under heavy impact.",
            "The design curve lies two standard deviations below the median. The 10 million cycles that he "
            "expects of Venuti's beams are taken as a median.",
        ),
    )
