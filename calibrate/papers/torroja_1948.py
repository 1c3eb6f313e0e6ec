"""Torroja: choose the safety factor that makes P + pf (P' + D) least.

P is the cost of building, P' = P that of rebuilding, and D the damage. The paper stops at the
principle; the objective `cost` carries it out, with D in units of the member's present cost.
"""

from collections.abc import Iterable
from typing import Any, cast

import numpy as np
import pandas as pd

from calibrate.calibration import Optimum, optimise
from calibrate.errors import InputError
from calibrate.papers.comparison import Reproduction, Worksheet
from calibrate.papers.shared_models import floor_study
from calibrate.studies import load_study

_ONE_FACTOR = {
    "id": "one-factor",
    "factors": {"C": 1.5},
    "combinations": {"service": "C * (dead + live)"},
    "resistance": {"steel-beam": "fy"},
}


def optimal_safety(study: Any, failure_costs: Iterable[float], **settings: Any) -> pd.DataFrame:
    """Tabulate the factors of least expected total cost, with their mean beta and cost, for each cost of failure.

    `settings` are those of `optimise`, such as `free` and `marginal_cost`. Where `on_bound` is true,
    a factor stopped at its bound and the row is no optimum.
    """
    study, costs = load_study(study), list(failure_costs)
    if not costs:
        raise InputError("is empty; give one cost or more", key="failure_costs")
    settings |= {"objective": "cost", "per": []}
    fits = [cast(Optimum, optimise(study, **settings | {"failure_cost": cost})) for cost in costs]
    records = [
        {**fit.factors, "beta": fit.beta_mean, "total_cost": fit.objective, "on_bound": bool(fit.on_bound)}
        for fit in fits
    ]
    return pd.DataFrame(records, index=pd.Index(costs, name="failure_cost"))


def reproduction() -> Reproduction:
    sheet = Worksheet(__name__)
    study, costs = floor_study([_ONE_FACTOR], ["steel-beam"], 0.5), [1, 10, 100, 1000, 10_000]
    tables = {m: optimal_safety(study, costs, free={"C": [0.8, 3.5]}, marginal_cost=m) for m in (1.0, 0.1)}
    for m, table in tables.items():
        for cost in costs:
            for what, column in (("optimal beta", "beta"), ("its factor", "C")):
                sheet.new(f"Damage {cost:,} times the cost, marginal cost {m:g}: {what}", table[column][cost])
    beta = tables[0.1].beta
    title = "The beta of least total cost"
    caption = "The marginal cost is the share of the member's cost that grows with its size."
    sheet.chart(title, "damage over the cost of the member", "beta in 50 years", log_x=True, caption=caption)
    for m, table in tables.items():
        sheet.line(f"marginal cost {m:g}", costs, table.beta.to_numpy())
    return sheet.conclude(
        citation="Torroja (1948), Notes sur le coefficient de sécurité, IABSE Congress Report 3",
        finding=f"The cheapest beta grows slowly with the damage: by about {np.diff(beta).mean():.1f} for "
        f"each factor of ten. Where a tenth of a beam's cost grows with its size, it is {beta[10]:.1f} in "
        f"50 years for a damage of 10 times that cost, and {beta[1000]:.1f} for 1000 times.",
        assumptions=(
            "The paper has no numbers. We take the steel beam and office loads of the default statistics, "
            "with half the load live, and one factor C on the load against the plastic moment.",
            "Cost is linear in size, and is 1 at C = 1.5. As in the paper, later costs are not discounted.",
        ),
    )
