"""Kuesel's design for an imposed strain: a buried structure follows the ground, however strong it is.

A wave of amplitude A and length L strains a tunnel by 5.2 A / L. The critical wave is six widths long.
"""

import math

import numpy as np

from calibrate.papers.comparison import Reproduction, Worksheet
from calibrate.papers.shared_models import require_positive
from calibrate.papers.tables import printed_table
from calibrate.studies import load_study, sweep

_WIDTHS_A_WAVE = 6
_OBLIQUE_WAVE = 5.2
_FEET_A_MILE = 5280
_MODULUS = 4  # psi for a strain of one millionth


def tunnel_strain(amplitude: float, width: float) -> float:
    """Find the strain that the curvature of a seismic wave imposes on a buried structure.

    `width` is the structure's overall width, and `amplitude` that of a ground wave six widths long, in one unit.

    Examples
    --------
    >>> round(1e6 * tunnel_strain(0.0075, 70))
    93
    """
    require_positive(amplitude=amplitude, zero=True)
    require_positive(width=width)
    return _OBLIQUE_WAVE * amplitude / (_WIDTHS_A_WAVE * width)


def _compare_strains(sheet: Worksheet) -> None:
    for _, printed in printed_table("kuesel-1973-strains", as_text=True).iterrows():
        amplitude, width = float(printed["amplitude"]), float(printed["width"])
        place = f"{printed['structure']} in {printed['soil']}"
        radius = (_WIDTHS_A_WAVE * width) ** 2 / (4 * math.pi**2 * amplitude) / _FEET_A_MILE
        strain = (f"Strain, {place}, millionths", printed["strain"], 1e6 * tunnel_strain(amplitude, width))
        sheet.compare(f"Radius of curvature, {place}, miles", printed["radius"], radius, "Within 1.5 %.")
        if place == "line in soft clay":
            sheet.copied(*strain, "Our width of the line is chosen to give it.")
        else:
            sheet.compare(*strain)
        sheet.compare(f"Stress, {place}, psi", printed["stress"], _MODULUS * float(printed["strain"]))


def reproduction() -> Reproduction:
    sheet = Worksheet(__name__)
    _compare_strains(sheet)
    study = load_study("kuesel-1973")
    beta = sweep(study)["beta"].squeeze("case")
    plain, strong = beta.sel(code="load-factor-1"), beta.sel(code="load-factor-2")
    designs = {
        "as designed": plain.sel(ductility=1).to_series(),
        "twice the steel": strong.sel(ductility=1).to_series(),
        "twice the ductility": plain.sel(ductility=2).to_series(),
    }
    base, stronger, more_ductile = designs.values()
    force, tie, wall = "tie-under-force", "tie-under-strain", "wall-under-strain"
    for member in base.index:
        for name, found in designs.items():
            sheet.new(f"Beta of {member}, {name}", found[member])
    factors = np.linspace(1, 2, 6)
    grid = {"member": list(study.members), "gamma_E": factors, "ductility": [1]}
    by_factor = sweep(load_study(study, codes=[study.code("load-factor-1")], grid=grid))["beta"].squeeze()
    sheet.chart("More strength: beta in 50 years", "Load factor", "beta")
    for member in study.members:
        sheet.line(member, factors, by_factor.sel(member=member).values)
    sheet.chart("More ductility: beta in 50 years", "Strain that the member bears, over his limit", "beta")
    for member in base.index:
        sheet.line(member, beta["ductility"].values, plain.sel(member=member).values)
    return sheet.conclude(
        citation="Kuesel (1973), Design Criteria for Structures Subject to Repeated Limited Strains, IABSE "
        "Reports of the Working Commissions 13",
        finding=f"A load factor of 2 doubles the steel. Under a force that lifts a tie's beta from {base[force]:.2f} "
        f"to {stronger[force]:.2f}. Under an imposed strain the tie stays at {stronger[tie]:.2f}, and a bent wall "
        f"falls from {base[wall]:.2f} to {stronger[wall]:.2f}, since its concrete crushes sooner. Twice the "
        f"ductility gives them {more_ductile[tie]:.2f} and {more_ductile[wall]:.2f}. The margin belongs on the "
        "strain that a member can bear, as he says.",
        assumptions=(
            "The line structure is 35 feet wide. Stresses are from his rounded strains.",
            "The study's design earthquake strains bars to yield, far more than his tunnels' waves do. The largest "
            "strain in 50 years is lognormal, with half of that as its mean and a cov of 0.6.",
            "His limits for piers, twice the yield strain and 0.0038 in concrete, are taken as mean strains at "
            "failure, with a cov of 0.25. They are design limits, so trust the changes in beta more than its level.",
            "The wall has 0.8 % of steel at a load factor of 1, no axial force and no compression steel.",
        ),
    )
