"""Paloheimo's weighted fractiles, beside the design-value method and exact integration.

Each variable is designed for at mean -+ alpha beta sd. Its own beta is the distance, in standard
deviations, to its fractile at the target pf; alpha is proportional to beta sd dg/dx, and the squares of
the alphas add up to 1. Repeated loads take two steps: the maximum of their sum is weighted as one
variable, and the chance that it exceeds its design value is then shared among the repetitions.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import optimize, special

from calibrate.distributions import Distribution, distribution
from calibrate.errors import InputError
from calibrate.formulas import Formula
from calibrate.papers.comparison import Reproduction, Worksheet
from calibrate.papers.shared_models import (
    DisplayedFields,
    beta_of,
    distribution_of,
    require_pf,
    require_positive,
)
from calibrate.papers.tables import printed_table
from calibrate.reliability.form.diagnostics import checked_form
from calibrate.reliability.limit_state import LimitState

_Distributions = Mapping[str, Distribution]


@dataclass(frozen=True, kw_only=True, repr=False)
class RequiredFactors(DisplayedFields):
    """The factor on the resistance that each of three design methods needs to reach the target pf."""

    weighted: float
    design_value: float  # FORM: every variable at the design point for the target beta
    exact: float
    beta: float  # the true one of the design by weighted fractiles
    table: pd.DataFrame  # of the weighted fractiles


Design = RequiredFactors  # the released name


def weighted_fractiles(limit_state: str, variables: _Distributions, pf: float) -> pd.DataFrame:
    """Tabulate each variable's mean, sd, beta, alpha and design value for a target pf (Paloheimo, formulas 6 to 9).

    The variables are independent. The design passes if the limit state is 0 or more at the design values.
    """
    require_pf(pf)
    g, names = Formula(limit_state), list(variables)
    mean, sd = np.array([each.moments() for each in variables.values()]).T
    u = special.ndtri(pf)
    low, high = np.array([each.from_normal(np.array([u, -u])) for each in variables.values()]).T
    x = mean
    for _ in range(200):
        slopes = g.gradient(dict(zip(names, x, strict=True)), names)[1]
        slope = np.array([slopes.get(name, 0.0) for name in names], dtype=float)
        reach = np.where(slope > 0, low, high) - mean
        weight = np.abs(reach * slope)
        if not np.any(weight > 1e-12 * np.abs(mean * slope).sum()):
            raise InputError(f"'{limit_state}' does not vary with the variables; give one some scatter")
        alpha = weight / np.linalg.norm(weight)
        step = mean + alpha * reach - x
        if np.all(np.abs(step) <= 1e-9 * (sd + np.abs(mean))):
            beta = np.abs(reach) / np.where(sd > 1e-9 * np.abs(mean), sd, np.inf)
            columns = {"mean": mean, "sd": sd, "beta": beta, "alpha": alpha, "design_value": x + step}
            return pd.DataFrame(columns, index=names)
        x = x + step / 2
    raise InputError(f"the weights of '{limit_state}' do not settle; use solve")


def _size(excess: Callable[[float], float], exact: float) -> float:
    """Find the root of the increasing function `excess`, bracketing it in 10 % steps from the size `exact`."""
    step = 1.1 if excess(exact) < 0 else 1 / 1.1
    for near in exact * step ** np.arange(40):
        if excess(float(near)) * excess(float(near * step)) <= 0:
            return float(optimize.brentq(excess, near, near * step, rtol=1e-6))
    raise InputError(f"the approximate methods find no size near the exact {exact:.4g}; use that")


def design(
    resistance: Distribution,
    permanent: _Distributions,
    variable: _Distributions,
    pf: float,
    repetitions: float = 1,
) -> RequiredFactors:
    """Find the size z at which P(z * resistance < sum of loads) is `pf`: by weighted fractiles, FORM and integration.

    The variable loads all repeat `repetitions` times.
    """
    if not variable or not repetitions >= 1:
        raise InputError("give one variable load or more, and 1 repetition or more")
    names = ["resistance", "maximum", *permanent, *variable]
    if len(set(names)) < len(names):
        raise InputError("give each load its own name, other than resistance and maximum")
    require_pf(pf)
    if not resistance.quantile(pf) > 0:
        raise InputError(
            "is below 0 more often than pf, so no size is enough; give a lognormal distribution",
            key="resistance",
        )
    total = distribution_of(" + ".join(variable), **variable)
    true = variable if repetitions == 1 else {"maximum": total.maximum_of(repetitions)}
    loads = " + ".join([*permanent, *true])
    variables = {"resistance": resistance, **permanent, **true}
    exact = float(distribution_of(f"({loads}) / resistance", **variables).from_normal(-special.ndtri(pf)))
    require_positive(loads=exact)

    def table(z: float) -> pd.DataFrame:
        sized = {"resistance": distribution_of("z * r", z=z, r=resistance), **permanent}
        if repetitions == 1:
            return weighted_fractiles(f"resistance - ({loads})", sized | dict(variable), pf)
        mean, sd = total.moments()
        maximum = distribution("gumbel", mean=mean, sd=sd).maximum_of(repetitions)
        first = weighted_fractiles(f"resistance - ({loads})", sized | {"maximum": maximum}, pf)
        each = float(maximum.sf(first.design_value["maximum"])) / repetitions
        return pd.concat([first, weighted_fractiles(f"-({' + '.join(variable)})", variable, each)])

    def reserve(z: float) -> float:
        x = table(z).design_value
        return float(x["resistance"] - x[[*permanent, *variable]].sum())

    def form_excess(z: float) -> float:
        state = LimitState(Formula(f"{z!r} * resistance - ({loads})"), variables)
        return float(checked_form(state).beta[0] + special.ndtri(pf))

    weighted, by_form = _size(reserve, exact), _size(form_excess, exact)
    beta = beta_of(f"{weighted!r} * resistance - ({loads})", **variables)
    return RequiredFactors(
        weighted=weighted, design_value=by_form, exact=exact, beta=beta, table=table(weighted)
    )


def _compare_designs(sheet: Worksheet, designs: Mapping[str, RequiredFactors]) -> None:
    for line in printed_table("paloheimo-1973-designs", as_text=True).to_dict("records"):
        found = designs[line["loads"]].table.loc[line["variable"]]
        for column in ("mean", "beta", "alpha", "design_value"):
            if line[column]:
                reason = "He reads each beta off a chart, and rounds every step to two or three figures."
                if column == "mean" and line["variable"] != "resistance":
                    reason = (
                        "The exact shift of a Gumbel mean is sd sqrt(6) / pi ln(100); his is a little less."
                    )
                elif line["loads"] == "extremes" and column != "beta":
                    reason += " His means of the extremes are also a little low."
                item = f"{line['loads'].capitalize()} loads: {column.replace('_', ' ')} of {line['variable']}"
                sheet.compare(item, line[column], found[column], reason)


def reproduction() -> Reproduction:
    sheet = Worksheet(__name__)
    strength = distribution("lognormal", mean=1, cov=0.1)
    dead = {"Sg": distribution("normal", mean=1, cov=0.05)}
    live = {"Sp1": distribution("gumbel", mean=1, cov=0.15), "Sp2": distribution("gumbel", mean=0.5, cov=0.1)}
    designs = {
        "repeated": design(strength, dead, live, 1e-6, 100),
        "momentary": design(strength, dead, live, 1e-6),
        "extremes": design(strength, dead, {name: load.maximum_of(100) for name, load in live.items()}, 1e-6),
    }
    own = designs["repeated"]
    _compare_designs(sheet, designs)
    each = live["Sp1"].sf(1 + 0.15 * own.table.beta["Sp1"])
    reason = "His own beta of 9.7 belongs to 2e-6; at 4e-6 it would be 9.2."
    sheet.compare("Repeated loads: pf of one repetition", "4e-6", each, reason)
    for name, found in designs.items():
        loads = f"{name.capitalize()} loads"
        sheet.new(f"{loads}: mean resistance by the design-value method", found.design_value)
        sheet.new(f"{loads}: mean resistance by exact integration", found.exact)
        sheet.new(f"{loads}: true beta of the weighted fractiles", found.beta, "The aim is 4.75.")
    counts = [1, 10, 100, 1000]
    known = {1: designs["momentary"], 100: own}
    curve = [known.get(count) or design(strength, dead, live, 1e-6, count) for count in counts]
    methods = {"weighted fractiles": "weighted", "design values (FORM)": "design_value", "exact": "exact"}
    title = "Mean resistance needed for a pf of one in a million"
    sheet.chart(title, "repetitions of the loads", "mean resistance", log_x=True)
    for label, key in methods.items():
        sheet.line(label, counts, [getattr(d, key) for d in curve])
    return sheet.conclude(
        citation="Paloheimo (1973), A Design Method using Weighted Fractiles as Design Values, "
        "IABSE Reports of the Working Commissions 13",
        finding=f"Weighted fractiles err on the safe side here. With 100 repetitions they ask for a mean "
        f"resistance of {own.weighted:.2f} where {own.exact:.2f} is enough, and reach beta {own.beta:.2f} "
        f"for an aim of 4.75 (pf {1e-6 / special.ndtr(-own.beta):.0f} times below it). The design-value "
        f"method asks for {own.design_value:.2f}, a little too little.",
        assumptions=(
            "In the first step the sum of the variable loads is Gumbel with its own mean and standard "
            "deviation; he says only that the maximum is approximate. The other two methods use its true "
            "distribution.",
        ),
    )
