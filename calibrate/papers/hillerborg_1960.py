"""Hillerborg's strip method, a lower bound on the strength of a slab, against yield lines, an upper bound.

Moments are over q R^2 for the built-in circular slab, and over q a^2 for the simply supported square of side 2 a.
"""

import numpy as np
from scipy import optimize

from calibrate.errors import InputError
from calibrate.formulas import Array
from calibrate.papers.comparison import Reproduction, Worksheet
from calibrate.papers.shared_models import require_share
from calibrate.studies import load_study, sweep

_ZERO_MOMENT = 0.6
_CONE = 1 / 6  # the span and edge moments of the circular slab together, by yield lines
_DIAGONALS = 1 / 6  # the square's moment, by yield lines along its diagonals
# The square's mean design moment. Even strips carry half of the load each way, so each has (q / 2) (2 a)^2 / 8.
# Banded ones carry it to the nearest edge: q (a - y)^2 / 2, whose mean over y is a third of its peak.
_SQUARE_STRIPS = {"even strips (his solution 1)": 1 / 4, "banded strips (his solution 3)": 1 / 6}


def circular_strips(zero_moment: float) -> tuple[float, float]:
    """Return the span and edge moments of a built-in circular slab, over q R^2, by the strip method.

    `zero_moment` is the radius of the line of zero moment, over the slab's radius R.

    Examples
    --------
    >>> [round(moment, 4) for moment in circular_strips(0.6)]
    [0.09, 0.1307]
    """
    require_share(zero_moment=zero_moment, ends=True)
    return zero_moment**2 / 4, (1 - zero_moment**3) / 6


def square_yield_lines(top_steel: float) -> float:
    """Return the yield moment over q a^2 that a simply supported square slab of side 2 a needs, by yield lines.

    The corners are held down, and the yield lines may fork there; fan mechanisms would need a little more.
    `top_steel` is the corners' hogging yield moment over that of the bottom mesh, from 0 to 1.

    Examples
    --------
    >>> round(4 / square_yield_lines(0), 1), round(4 / square_yield_lines(1), 1)
    (22.0, 24.0)
    """
    require_share(top_steel=top_steel, ends=True)

    def load(shape: Array) -> float:
        """Return the collapse load by virtual work, for a corner yield line that forks at (d, d) to the edges at c."""
        d, c = shape[0], shape[0] * shape[1]
        work = 8 * (1 - c) + 8 * (1 + top_steel) * c * d / (2 * d - c)
        return float(work / (4 / 3 - 2 * c**2 * d / 3))

    return 1 / float(optimize.minimize(load, [0.8, 0.4], bounds=[(0.01, 1), (0, 1)]).fun)


def allowed_relief(dead_share: float, influence: float = 1.0, *, exposed: bool = False) -> float:
    """Find the share by which the Swedish code of 1957 lets a design moment fall below the elastic one.

    Parameters
    ----------
    dead_share : float
        Dead load over dead and live load.
    influence : float
        Hillerborg's a: 1 for steel that matters to the deflection, up to 2 for steel that hardly does.
    exposed : bool
        Whether the slab is exposed to the weather, which halves the relief.

    Examples
    --------
    >>> allowed_relief(0.6), allowed_relief(0.6, exposed=True)
    (0.3, 0.15)
    """
    require_share(dead_share=dead_share, ends=True)
    if not 1 <= influence <= 2:
        raise InputError(f"is {influence:g}; give a number from 1 to 2", key="influence")
    return (0.25 if exposed else 0.5) * influence * dead_share


def reproduction() -> Reproduction:
    sheet = Worksheet(__name__)
    study = load_study("hillerborg-1960")
    beta = sweep(study)["beta"].squeeze("case")
    half = beta.sel(chi=0.5, method="nearest")
    codes, members = ([str(name) for name in beta[dim].values] for dim in ("code", "member"))
    span, edge = circular_strips(_ZERO_MOMENT)
    factor, bare = (span + edge) / _CONE, square_yield_lines(0) / _DIAGONALS
    square = {name: moment / _DIAGONALS for name, moment in _SQUARE_STRIPS.items()}
    # The square has the statistics of the circle, so a missed mechanism acts as a factor below 1.
    short = study.replace(
        codes=(study.code("yield-lines").with_factors(gamma_lines=1 / bare),), calibration=None
    )
    missed = sweep(short)["beta"].sel(member="collapse").sel(chi=0.5, method="nearest").item()
    collapse = half.sel(member="collapse").to_series()
    live = beta.sel(member="collapse").isel(chi=-1).to_series()
    sheet.compare("Span moment of the circular slab over q R^2", "0.090", span)
    sheet.new("Edge moment of the circular slab over q R^2", edge, "By his formula.")
    sheet.new("Factor on yield lines for the safety of strips, circular slab", factor)
    for name, value in square.items():
        sheet.new(f"The same for the square slab with {name}", value)
    sheet.new("Factor that makes up for the square's corners without top steel", bare)
    sheet.new("Beta of that square without the factor, half the load live", missed)
    for member in members:
        for code in codes:
            sheet.new(f"Beta of {member}, {code}, half the load live", float(half.loc[code, member]))
    for member in members:
        sheet.chart(f"Circular slab: beta of {member} in 50 years", "Live load's share", "beta")
        for code in codes:
            sheet.line(code, np.asarray(beta["chi"]), beta.loc[code, member].values)
    return sheet.conclude(
        citation="Hillerborg (1960), A Plastic Theory for the Design of Reinforced Concrete Slabs, IABSE "
        "Congress Report 6",
        finding=f"With half the load live, his circular slab has beta {collapse['strips']:.2f} by strips and "
        f"{collapse['yield-lines']:.2f} by yield lines. A factor of {factor:.2f} on the yield lines makes them "
        f"equally safe. The factor belongs to the layout: for his square it is {max(square.values()):.1f} against "
        f"even strips and {min(square.values()):.1f} against banded ones. The Swedish limit binds only where over "
        f"a third of the load is live; at a share of {float(beta['chi'][-1]):.1f} it lifts beta from "
        f"{live['yield-lines']:.2f} to {live['yield-lines-1957']:.2f}.",
        assumptions=(
            "The slabs are sized by en-1990 for office loads, with the default statistics of a concrete beam, a "
            "fixed lever arm and no membrane action. Bottom bars run to the edge.",
            "The yield lines are ours. The circular slab has like steel at top and bottom, so the Swedish limit on "
            "its edge moment raises both. A designer who takes the extra out of the span gains nothing at collapse.",
            "The limit is taken with a = 1, out of the weather. The edge first yields under the moment of an "
            "uncracked elastic plate.",
        ),
    )
