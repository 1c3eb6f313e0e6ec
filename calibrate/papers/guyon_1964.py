"""Guyon: how wrong the elastic moments of a concrete frame may be before it cracks too widely.

A span is given rupture moments that add up to 1.06 k times its free moment, k being the safety factor,
and stays serviceable while no moment passes 0.8 of its rupture moment.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from calibrate.formulas import Array
from calibrate.papers.comparison import Reproduction, Worksheet
from calibrate.papers.shared_models import floor_study, require_positive, require_share
from calibrate.statistics import load_statistics
from calibrate.studies import sweep

_SERVICE_RATIO = 0.8
_RESERVE = 1.06  # lets the hinges turn together at rupture


def tolerated_error(safety: float, service_ratio: float = _SERVICE_RATIO, reserve: float = _RESERVE) -> float:
    """Return the fraction by which an elastic moment may be underestimated before cracks grow too wide (Guyon)."""
    require_positive(safety=safety, reserve=reserve)
    require_share(service_ratio=service_ratio, ends=True)
    require_positive(service_ratio=service_ratio)
    return 1 - 1 / (reserve * service_ratio * safety)


def needed_precision(safety: float, distribution_factor: float, live_share: float) -> float:
    """Return the least ratio of calculated to true moment at which pattern loading needs no extra steel.

    `distribution_factor` is u of Guyon's section 7: the beam's share of a moment applied at its joint.
    """
    require_share(distribution_factor=distribution_factor, live_share=live_share, ends=True)
    return (1 - tolerated_error(safety)) * (1 + 8 / 12 * distribution_factor * live_share)


def service_beta(
    safety: float, error: ArrayLike, live_share: float = 0.5, statistics: Any = "default"
) -> Array:
    """Return a concrete beam's 50-year serviceability beta, for each relative underestimate `error` of its moment."""
    require_positive(safety=safety)
    require_share(error=error, ends=True)
    errors, place = np.unique(error, return_inverse=True)
    beam = load_statistics(statistics).members["rc-beam"].to_dict()
    code = {
        "factors": {"k": safety, "shortfall": 0.0},
        "combinations": {"rupture": f"{_RESERVE} * k * (1 - shortfall) * (dead + live)"},
        "resistance": {"rc-beam": "rho * fy * (1 - rho * fy / (2 * 0.85 * fc))"},
    }
    beam["resistance"] = f"{_SERVICE_RATIO} * ({beam['resistance']})"
    keys = {"statistics": statistics, "members": {"rc-beam": beam}, "grid": {"shortfall": errors}}
    beta: Array = sweep(floor_study([code], ["rc-beam"], live_share, **keys)).beta.values.ravel()[place]
    return beta


def reproduction() -> Reproduction:
    sheet = Worksheet(__name__)
    errors = np.linspace(0, 0.45, 16)
    limits = {k: tolerated_error(k) for k in (1.6, 2.0)}
    betas = {k: service_beta(k, [limit, 0.15, *errors]) for k, limit in limits.items()}
    at_limit, at_15, exact = betas[1.6][:3]
    sheet.compare("Room for the moments at k = 1.6, over the free moment", "1.36", 1 / (1 - limits[1.6]))
    sheet.compare("Tolerated underestimate at k = 1.6, %", "26", 100 * limits[1.6])
    sheet.compare("Tolerated underestimate at k = 2, %", "41", 100 * limits[2.0])
    sheet.compare(
        "Precision needed at u = 0.15, live load equal to dead",
        "0.78",
        needed_precision(1.6, 0.15, 1 / 2),
        "He rounds 0.737 to 0.74 first, which gives 0.777.",
    )
    sheet.compare(
        "Precision needed at u = 0.30, live load twice dead",
        "0.85",
        needed_precision(1.6, 0.30, 2 / 3),
        "An error: his own 0.74 gives 0.839.",
    )
    sheet.new("Serviceability beta at k = 1.6, exact moments", exact)
    sheet.new("Serviceability beta at k = 1.6, moments 15 % low", at_15)
    sheet.new("Serviceability beta at the tolerated error", at_limit, "The same for any k.")
    title = "Serviceability of a section whose moment is underestimated"
    caption = "The points are his tolerated errors."
    sheet.chart(title, "underestimate of the moment, %", "beta in 50 years", caption=caption)
    for k, beta in betas.items():
        sheet.line(f"k = {k:g}", 100 * errors, beta[2:])
        sheet.points(f"k = {k:g}", [100 * limits[k]], beta[:1])
    return sheet.conclude(
        citation="Guyon (1964), Calculs d'ossatures et serviceabilité, IABSE Congress Report 7",
        finding="The tolerances of 26 and 41 % hold. They spend the whole nominal margin: beta against wide "
        f"cracks in 50 years falls from {exact:.1f} with exact moments to {at_limit:.1f} at the tolerated "
        "error.",
        assumptions=(
            "The concrete beam and office loads of the default statistics, with half the load live, sized "
            "on nominal strengths with a rectangular stress block.",
            "As in his footnote, the material factor of 1.15 and early redistribution are both left out.",
        ),
    )
