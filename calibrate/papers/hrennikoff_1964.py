"""Hrennikoff's case against plastic design, put to the test: the paper itself computes nothing.

Beams under a uniform load are sized elastically, and plastically at a load factor of 1.85. Both then
meet real loads with his range of yield stress, in ksi.
"""

import math
from collections.abc import Mapping
from typing import Any

import pandas as pd

from calibrate.distributions import Distribution, distribution
from calibrate.papers.comparison import Reproduction, Worksheet
from calibrate.papers.shared_models import distribution_of, floor_study, require_positive
from calibrate.studies import sweep

# The collapse load over the load at the first hinge.
_REDISTRIBUTION = {"simple": 1.0, "propped": (6 + 4 * math.sqrt(2)) / 8, "fixed": 16 / 12}
_YIELD_STRESS = {"mean": 36.5, "sd": 23 / 6, "lower": 25.0, "upper": 48.0}
_A7_STEEL = {"dist": "beta", "nominal": 33.0, **_YIELD_STRESS}


def compare_designs(
    steel: Mapping[str, Any] = _A7_STEEL,
    *,
    load_factor: float = 1.85,
    elastic_factor: float = 1.65,
    shape_factor: float = 1.12,
    live_share: float = 0.5,
    statistics: Any = "default",
) -> pd.DataFrame:
    """Tabulate the size and 50-year betas of simple, propped and fixed beams, designed elastically and plastically.

    `steel` is the yield stress as a variable with a nominal value. Sizes are relative to the elastic design.
    """
    require_positive(load_factor=load_factor, elastic_factor=elastic_factor, shape_factor=shape_factor)
    limits = {"collapse": "redistribution * fy", "first_hinge": "fy"}
    members = {
        f"{support}-{limit}": {
            "kind": "beam",
            "resistance": resistance,
            "parameters": {"redistribution": redistribution},
            "variables": {"fy": dict(steel)},
        }
        for support, redistribution in _REDISTRIBUTION.items()
        for limit, resistance in limits.items()
    }
    rules = {
        "elastic": f"fy / {float(elastic_factor * shape_factor)}",
        "plastic": f"redistribution * fy / {float(load_factor)}",
    }
    codes = [
        {"id": name, "combinations": {"service": "dead + live"}, "resistance": {"beam": rule}}
        for name, rule in rules.items()
    ]
    study = floor_study(codes, list(members), live_share, members=members, statistics=statistics)
    found = sweep(study).squeeze()
    size = found.z / found.z.sel(code="elastic")
    records = {
        (support, code): {"size": size.sel(code=code, member=f"{support}-collapse").item()}
        | {limit: found.beta.sel(code=code, member=f"{support}-{limit}").item() for limit in limits}
        for support in _REDISTRIBUTION
        for code in rules
    }
    return pd.DataFrame.from_dict(records, orient="index").rename_axis(["support", "design"])


def overstrength(steel: Distribution, nominal: float, margin: float = 1.0) -> float:
    """Return the probability that a plastic hinge is stronger than `margin` times its nominal moment."""
    require_positive(nominal=nominal, margin=margin)
    return float(distribution_of("connection - fy", fy=steel, connection=margin * nominal).cdf(0.0))


def reproduction() -> Reproduction:
    sheet = Worksheet(__name__)
    table, steel = compare_designs(), distribution("beta", **_YIELD_STRESS)
    collapse = table.collapse.unstack()
    notes = {"simple": "1.65 x 1.12 is 1.85."}
    for s in _REDISTRIBUTION:
        sheet.new(f"Plastic over elastic size, {s} beam", table["size"][s, "plastic"], notes.get(s, ""))
    for support in _REDISTRIBUTION:
        for design in ("elastic", "plastic"):
            sheet.new(f"beta of collapse, {support} beam, {design} design", collapse[design][support])
    sheet.new("beta of a first hinge, fixed beam, plastic design", table.first_hinge["fixed", "plastic"])
    for margin in (1.0, 1.25):
        sheet.new(
            f"Chance that a hinge passes {margin:g} times its nominal moment", overstrength(steel, 33, margin)
        )
    sheet.chart("Beta of collapse in 50 years", "supports", "beta")
    for design in ("elastic", "plastic"):
        sheet.points(f"{design} design", list(_REDISTRIBUTION), collapse[design][list(_REDISTRIBUTION)])
    return sheet.conclude(
        citation="Hrennikoff (1964), Plastic and Elastic Designs Compared, IABSE Congress Report 7",
        finding=f"Scattered yield does not single out plastic design: it gives every beam beta "
        f"{collapse.plastic.mean():.1f}, as elastic design gives a simple beam, while elastic design gives "
        f"continuous beams up to {collapse.elastic.max():.1f}. His point on connections stands: "
        "under the distribution that we assume for his range of yield, "
        f"{100 * overstrength(steel, 33):.0f} % of hinges are stronger than their nominal moment.",
        assumptions=(
            "He gives only the range of yield, 25 to 48 ksi. We take a symmetric beta distribution on it, with the "
            "range as six standard deviations, and one yield stress along each beam.",
            "Elastic design allows the nominal yield over 1.65 (20 ksi) on a shape factor of 1.12.",
            "Office loads of the default statistics, half the load live; no strain hardening, no scatter of "
            "the resistance model, and no buckling, so his objections on columns are not tested.",
        ),
    )
