"""Wierzbicki's method for bridges: k = R / ((1 + dynamic increment) (1 + sum of static increments)).

The safety index p is split evenly: yield exceeds R, and the dynamic increment stays below its limit,
each with the chance sqrt(p). Stresses are in kg/cm2.
"""

import math
from collections.abc import Iterable

import numpy as np
from scipy import special

from calibrate.distributions import Distribution, distribution
from calibrate.papers import wierzbicki_1960
from calibrate.papers.comparison import Reproduction, Worksheet
from calibrate.papers.shared_models import beta_of, require_positive, require_share


def allowable_stress(
    steel: Distribution, dynamic: Distribution, increments: Iterable[float], index: float = 0.8
) -> float:
    """Return a bridge's allowable stress (Wierzbicki, formula 14); `dynamic` is the random impact factor minus 1."""
    require_share(index=index)
    each = math.sqrt(index)
    return wierzbicki_1960.allowable_stress(steel, increments, each) / (1 + float(dynamic.quantile(each)))


def bridge_beta(
    stress: float, steel: Distribution, dynamic: Distribution, increments: Iterable[float]
) -> float:
    """Return beta against yield at a nominal `stress`, raised by all static `increments` and by random impact."""
    values = list(increments)
    require_positive(stress=stress)
    require_positive(increments=values, zero=True)
    static = stress * (1 + sum(values))
    return beta_of("fy - static * (1 + dynamic)", fy=steel, dynamic=dynamic, static=static)


def _dynamic(cov: float) -> Distribution:
    """Return a normal dynamic increment with this cov, whose 90 % fractile is the 0.126 that the paper gives."""
    return distribution("normal", mean=0.126 / (1 + cov * special.ndtri(0.9)), cov=cov)


def reproduction() -> Reproduction:
    sheet = Worksheet(__name__)
    steel = wierzbicki_1960.yield_law()
    static = list(wierzbicki_1960.increments("tie", ["fastening", "transport", "own-weight"]).values())
    stress = allowable_stress(steel, _dynamic(0.5), static, index=0.9**2)
    pf = {cov: special.ndtr(-bridge_beta(stress, steel, _dynamic(cov), static)) for cov in (0.25, 0.5, 1.0)}
    indices = np.linspace(0.5, 0.99, 15)
    stresses = [allowable_stress(steel, _dynamic(0.5), static, index) for index in indices]
    true = special.ndtr([-bridge_beta(k, steel, _dynamic(0.5), static) for k in stresses])
    sheet.compare("Each of the two chances, sqrt(0.8)", "0.9", math.sqrt(0.8))
    note = "We read his words as dropping those for fastening, transport and own weight."
    sheet.compare("Sum of the static increments", "0.51", sum(static), note=note)
    sheet.compare("Allowable stress", "1320", stress, "Rounded to tens.")
    for cov, value in pf.items():
        sheet.new(f"True pf, dynamic increment with cov {cov:g}", value)
    sheet.new("beta with no static increment", bridge_beta(stress, steel, _dynamic(0.5), []), "At cov 0.5.")
    title = "The safety index against the true chance of yield"
    caption = "Static increments in full; the dynamic increment has a cov of 0.5."
    sheet.chart(title, "safety index p", "pf", log_y=True, caption=caption)
    sheet.line("1 - p", indices, 1 - indices)
    sheet.line("true", indices, true)
    return sheet.conclude(
        citation="Wierzbicki (1964), La sécurité des ponts en acier considérée du point de vue probabiliste, "
        "IABSE Congress Report 7",
        finding="His product of chances counts a failure whenever either variable passes its limit, so it "
        f"overstates pf: 0.19 where the true value is {min(pf.values()):.2f} to {max(pf.values()):.2f}, even "
        "with every static increment met in full.",
        assumptions=(
            "The histogram of the dynamic increment is lost. It is normal through his 0.126 at 0.9, with "
            "the cov stated; the allowable stress does not depend on that cov.",
            "Yield is normal through 2240 kg/cm2 at 0.9 and, from his paper of 1960, 2330 at 0.8.",
        ),
    )
