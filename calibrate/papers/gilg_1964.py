"""Gilg's slope of cohesionless fill: S = tan(friction) / tan(slope + atan(earthquake)).

That is his formula, shortened. Angles are in degrees, and the earthquake is a share of gravity.
"""

import math

import numpy as np

from calibrate.distributions import distribution
from calibrate.errors import InputError
from calibrate.papers.comparison import Reproduction, Worksheet
from calibrate.papers.shared_models import Random, beta_of, require_positive, require_share


def _tan(name: str, degrees: float) -> float:
    if not 0 < degrees < 90:
        raise InputError(f"is {degrees:g}; give an angle between 0 and 90 degrees", key=name)
    return math.tan(math.radians(degrees))


def _atan(ratio: float) -> float:
    return math.degrees(math.atan(ratio))


def slope_safety(friction: float, slope: float, earthquake: float = 0.0) -> float:
    """Return Gilg's safety factor of a cohesionless slope against sliding, for angles in degrees."""
    require_share(earthquake=earthquake, ends=True)
    rise = _tan("slope", slope)
    return _tan("friction", friction) * (1 - earthquake * rise) / (rise + earthquake)


def steepest_slope(friction: float, earthquake: float, safety: float) -> float:
    """Return the angle, in degrees, of the cohesionless slope whose safety factor against sliding is `safety`."""
    require_share(earthquake=earthquake, ends=True)
    require_positive(safety=safety)
    slope = _atan(_tan("friction", friction) / safety) - _atan(earthquake)
    if slope <= 0:
        raise InputError("is out of reach even on level ground; ask for less", key="safety")
    return slope


def equivalent_friction(friction: float, assumed: float, actual: float) -> float:
    """Return the reduced friction angle that has the same effect as a pore pressure ratio `actual`, not `assumed`."""
    require_share(assumed=assumed, actual=actual, ends=True)
    if assumed == 1:
        raise InputError("leaves no friction at all; give a share below 1", key="assumed")
    return _atan(_tan("friction", friction) * (1 - actual) / (1 - assumed))


def slope_beta(friction: Random, slope: float, earthquake: Random = 0.0) -> float:
    """Return a slope's beta against sliding by integration; `earthquake` is the peak acceleration over g."""
    _tan("slope", slope)
    resisted = "sin((friction - slope) * pi / 180) / cos((friction - slope) * pi / 180)"
    return beta_of(f"{resisted} - earthquake", friction=friction, slope=slope, earthquake=earthquake)


def reproduction() -> Reproduction:
    sheet = Worksheet(__name__)

    def beta(slope: float, sd: float, cov: float) -> float:
        earthquake = distribution("lognormal", mean=0.05, cov=cov)
        return slope_beta(distribution("normal", mean=40, sd=sd), slope, earthquake)

    covs = (0.0, 0.5, 1.0)
    betas = {(sd, cov): beta(30, sd, cov) for sd in (1.0, 2.0) for cov in covs}
    sheet.compare(
        "Safety at 40 degrees of friction, a slope of 30 and 5 % g", "1.3", slope_safety(40, 30, 0.05)
    )
    sheet.compare("Steepest slope for a safety of 1.3", "30", steepest_slope(40, 0.05, 1.3))
    sheet.compare("Safety with 7 degrees less friction", "1.0", slope_safety(33, 30, 0.05))
    sheet.compare("Safety with 3 degrees less and 12 % g", "1.0", slope_safety(37, 30, 0.12))
    sheet.compare(
        "Friction of 35 degrees, with pore pressure 40 % for 20 %", "28", equivalent_friction(35, 0.2, 0.4)
    )
    for (sd, cov), b in betas.items():
        sheet.new(f"beta: friction sd {sd:g} degrees, earthquake cov {cov:g}", b)
    slopes = np.linspace(26, 34, 9)
    safety = [slope_safety(40, slope, 0.05) for slope in slopes]
    caption = "Friction of 40 degrees with a standard deviation of 2."
    sheet.chart("What a slope's safety factor is worth", "safety factor", "beta", caption=caption)
    for c in covs:
        sheet.line(f"earthquake cov {c:g}", safety, [beta(s, 2, c) for s in slopes])
    return sheet.conclude(
        citation="Gilg (1964), Der Begriff der Sicherheit im Talsperrenbau, IABSE Congress Report 7",
        finding="His numbers hold, and so does his warning. With friction known to 2 degrees, one safety "
        f"factor of 1.3 means beta {betas[2, 0]:.1f} if the earthquake is certain, and {betas[2, 1]:.1f} if "
        f"its cov is 1; halving the scatter of friction then only brings it to {betas[1, 1]:.1f}.",
        assumptions=(
            "The paper gives no scatter. Friction is normal about 40 degrees; a standard deviation of 2 "
            "fits his words that an error of 3 is conceivable and one of 7 hardly possible.",
            "The largest earthquake in the dam's life is lognormal with a mean of 5 % g.",
        ),
    )
