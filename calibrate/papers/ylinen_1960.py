"""Ylinen and Eskola's truss on three supports, of a material that leaves Hooke's law.

Strain over yield strain is s (1 - c |s|) / (1 - |s|), where s is stress over yield stress. The middle reaction is
the one that closes the gap at that support. Here loads and forces are in units of a bar's yield force.
"""

import math
from functools import cache

import numpy as np
from scipy import optimize

from calibrate.errors import InputError
from calibrate.formulas import Array
from calibrate.papers.comparison import Reproduction, Worksheet
from calibrate.papers.shared_models import require_positive, require_share
from calibrate.papers.tables import printed_table
from calibrate.studies import sweep

_STEEL, _MAGNESIUM = 0.997, 0.975  # their values of c
_YIELD_FORCE = 2400 * 10  # kg
_INSIDE = 1e-12  # strain is infinite at the yield force itself


@cache
def _bars() -> tuple[Array, Array, Array]:
    """Return, for each pair of bars, its length and its forces under a unit load and under a unit middle reaction."""
    bars = printed_table("ylinen-1960-bars")
    length = bars["count"] * bars["length"]
    return length.to_numpy(), bars["from_load"].to_numpy(), bars["from_reaction"].to_numpy()


def _strain(stress: Array, c: float) -> Array:
    """Return strain over yield strain for stress over yield stress (Ylinen and Eskola, equation 18)."""
    return np.asarray(stress * (1 - c * np.abs(stress)) / (1 - np.abs(stress)))


def _forces(load: float, middle: float) -> Array:
    _, from_load, from_reaction = _bars()
    return from_load * load + from_reaction * middle


def _elastic_reaction_to_unit_load() -> float:
    length, from_load, from_reaction = _bars()
    return -float(length @ (from_load * from_reaction) / (length @ from_reaction**2))


def first_yield_load() -> float:
    """Return the truss's load F at first yield by elastic analysis, over a bar's yield force.

    Examples
    --------
    >>> round(first_yield_load(), 3)
    0.581
    """
    return 1 / float(np.abs(_forces(1, _elastic_reaction_to_unit_load())).max())


def collapse_load() -> float:
    """Return the truss's plastic collapse load F, over a bar's yield force, for any stress-strain curve.

    Examples
    --------
    >>> round(collapse_load() / first_yield_load(), 3)
    1.217
    """
    _, from_load, from_reaction = _bars()
    # With no force above 1, a bar holds the reaction within 1 / |from_reaction| of the one that unloads it.
    unloading, slack = -from_load / from_reaction, 1 / np.abs(from_reaction)
    return 1 / float((np.subtract.outer(unloading, unloading) / np.add.outer(slack, slack)).max())


def reaction(load: float, c: float = _STEEL) -> float:
    """Return the truss's middle reaction, over a bar's yield force, by solving Ylinen and Eskola's equation 24.

    Parameters
    ----------
    load : float
        F over a bar's yield force, from 0 to `collapse_load`.
    c : float
        The shape of the stress-strain curve, from 0 to 1: 0.997 for steel, and 1 for a sharp yield point.

    Examples
    --------
    >>> round(24000 * reaction(15000 / 24000))
    33875
    """
    require_share(c=c, ends=True)
    if not 0 <= load <= collapse_load():
        cure = f"give F over a bar's yield force, from 0 to the collapse load of {collapse_load():.4f}"
        raise InputError(f"is {load:g}; {cure}", key="load")
    length, from_load, from_reaction = _bars()
    unloading, slack = -from_load / from_reaction * load, (1 - _INSIDE) / np.abs(from_reaction)
    low, high = float((unloading - slack).max()), float((unloading + slack).min())

    def gap(middle: float) -> float:
        return float((length * from_reaction) @ _strain(_forces(load, middle), c))

    if low >= high or gap(high) <= 0:  # the inner diagonals flow at their yield force
        return high
    return float(optimize.brentq(gap, low, high, xtol=1e-15))


def load_at_strain(strain: float, c: float = _STEEL) -> float:
    """Find the truss's load F, over a bar's yield force, at which the most strained bar reaches `strain`.

    Parameters
    ----------
    strain : float
        The limit, in multiples of yield stress over E.
    c : float
        As in `reaction`, but below 1.

    Examples
    --------
    >>> round(load_at_strain(2) / first_yield_load(), 2)
    1.05
    """
    require_positive(strain=strain)
    require_share(c=c)
    # Equation 18, solved for the stress.
    stress = 2 * strain / (1 + strain + math.sqrt((1 + strain) ** 2 - 4 * c * strain))

    def excess(load: float) -> float:
        return float(np.abs(_forces(load, reaction(load, c))).max()) - stress

    if excess(collapse_load()) <= 0:
        return collapse_load()
    return float(optimize.brentq(excess, 0, collapse_load(), xtol=1e-14))


def _compare_reactions(sheet: Worksheet) -> None:
    for load, printed in printed_table("ylinen-1960-reactions", as_text=True).to_numpy():
        # Their last load is the collapse load, rounded up.
        found = _YIELD_FORCE * reaction(min(float(load) / _YIELD_FORCE, collapse_load()))
        sheet.compare(f"Middle reaction at F = {load} kg", printed, found, "Within 0.2 %.")
    sheet.compare("Collapse load, kg", "16971", _YIELD_FORCE * collapse_load())


def reproduction() -> Reproduction:
    sheet = Worksheet(__name__)
    beta = sweep("ylinen-1960")["beta"].squeeze("case")
    elastic, mean = beta.sel(code="elastic"), beta.mean("chi")
    of_elastic = {str(member): float(mean.loc["elastic", member]) for member in beta["member"].values}
    reserve = collapse_load() / first_yield_load()
    materials = {"steel": _STEEL, "magnesium alloy": _MAGNESIUM}
    _compare_reactions(sheet)
    sheet.new("Load at first yield by Hooke's law, kg", _YIELD_FORCE * first_yield_load())
    sheet.new("Collapse over first yield", reserve)
    for name, c in materials.items():
        gain = load_at_strain(2, c) / first_yield_load()
        sheet.new(f"Load at twice the yield strain over first yield, {name}", gain)
    for member, value in of_elastic.items():
        sheet.new(f"Mean beta of an elastic design, {member}", value)
    sheet.new("Mean beta of a plastic design, collapse", float(mean.loc["plastic", "collapse"]))
    loads = np.linspace(0.4, 1, 61) * collapse_load()
    tonnes = _YIELD_FORCE / 1000
    printed = printed_table("ylinen-1960-reactions").query("load > 7000") / 1000
    caption = "Lines are computed, and points are printed. The lines end at the collapse load."
    sheet.chart("Reaction of the middle support", "Load F, t", "Reaction, t", caption=caption)
    for name, c in materials.items():
        sheet.line(name, tonnes * loads, [tonnes * reaction(load, c) for load in loads])
    sheet.line("Hooke's law", tonnes * loads, tonnes * loads * _elastic_reaction_to_unit_load())
    sheet.points("steel", printed["load"], printed["reaction"])
    sheet.chart("Beta of an elastic design in 50 years", "Live load's share", "beta")
    for member in of_elastic:
        sheet.line(member, beta["chi"].values, elastic.sel(member=member).values)
    return sheet.conclude(
        citation="Ylinen and Eskola (1960), Theory of a Statically Indeterminate Pin-Jointed Framework the "
        "Material of Which Does Not Follow Hooke's Law, IABSE Congress Report 6",
        finding=f"The truss collapses at {reserve:.3f} times the load of first yield, whatever the curve of its "
        f"material. An elastic design with a mean beta of {of_elastic['first-yield']:.2f} against first yield "
        f"thus has {of_elastic['collapse']:.2f} against collapse. If its diagonals bear only twice their yield "
        f"strain, it has {of_elastic['twice-yield-strain']:.2f}.",
        assumptions=(
            "The truss is a Warren girder of four panels with diagonals at 45 degrees and F on each top joint. "
            "That is the shape whose statics give the forces of table 1.",
            "It is sized by en-1990 for office loads, with the default statistics of a steel tie. Means are over "
            "live shares of 0.1 to 0.9.",
            "No bar buckles, as in the paper, although the four that yield are in compression.",
        ),
    )
