"""Sobotka: four moments of a function of random variables, and the safe load of a slab by yield lines.

The moments come from the Taylor series about the means, to the fourth order. Two terms of the print
are corrected, as the square of one variable shows: formula 11 needs f_ii^2 in its last single sum, and
formula 12 needs (mu4 - mu2^2) for mu4. Formula 13 sees only the linear terms, so the kurtosis is rough.
A slab's safe load is its mean less 3.09 standard deviations.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy import special

from calibrate.distributions import Distribution, distribution
from calibrate.distributions.base import log_phi
from calibrate.errors import InputError
from calibrate.formulas import Array, Formula
from calibrate.papers.comparison import Reproduction, Worksheet
from calibrate.papers.shared_models import (
    DisplayedFields,
    Random,
    distribution_of,
    require_positive,
    require_share,
)

_STEPS = 0.1 * np.arange(-2, 3)  # in standard deviations
# Row k turns five values into the k-th derivative.
_DERIVATIVE = np.linalg.inv(np.vander(_STEPS, increasing=True)) * special.factorial(np.arange(5))[:, None]


@dataclass(frozen=True, repr=False)
class Moments(DisplayedFields):
    """The first four moments of a random quantity."""

    mean: float
    sd: float
    skew: float
    kurtosis: float  # 3 for a normal distribution

    @classmethod
    def of(cls, variable: Distribution) -> Moments:
        u = np.linspace(-9.0, 9.0, 601)
        weight, x = np.exp(log_phi(u)) * (u[1] - u[0]), variable.from_normal(u)
        mean = float(weight @ x)
        return cls._central(mean, *(float(weight @ (x - mean) ** order) for order in (2, 3, 4)))

    @classmethod
    def _central(cls, mean: float, second: float, third: float, fourth: float) -> Moments:
        if second <= (1e-9 * mean) ** 2:
            return cls(mean, 0.0, 0.0, 3.0)
        return cls(mean, math.sqrt(second), third / second**1.5, fourth / second**2)


def four_moments(function: str, variables: Mapping[str, Random], *, linear: bool = False) -> Moments:
    """Estimate four moments of a formula of independent variables by Taylor series (Sobotka, formulas 10 to 13).

    `linear` keeps only the first-order terms.
    """
    formula = Formula(function)
    random = {name: x for name, x in variables.items() if isinstance(x, Distribution)}
    own = {name: Moments.of(x) for name, x in random.items()}
    centre = {**variables, **{name: moments.mean for name, moments in own.items()}}

    def near(**steps: Array) -> Array:
        moved = {name: own[name].mean + own[name].sd * step for name, step in steps.items()}
        values: Array = formula(centre | moved) + 0 * sum(steps.values())
        if not np.isfinite(values).all():
            raise InputError(f"'{function}' has no value near the means; check it")
        return values

    mean, second, third, fourth = float(near()), 0.0, 0.0, 0.0
    higher = np.array([1, 1, 0, 0, 0] if linear else [1] * 5)[:, None] * _DERIVATIVE
    for name, x in own.items():
        _, f1, f2, f3, f4 = higher @ near(**{name: _STEPS})
        mean += f2 / 2 + f3 * x.skew / 6 + f4 * x.kurtosis / 24
        second += f1**2 + f1 * f2 * x.skew + f1 * f3 * x.kurtosis / 3 + f2**2 * (x.kurtosis - 1) / 4
        third += f1**3 * x.skew + 1.5 * f1**2 * f2 * (x.kurtosis - 1)
        fourth += f1**4 * x.kurtosis
    for i, j in combinations(own, 2):
        f = higher @ near(**{i: _STEPS[:, None], j: _STEPS}) @ higher.T
        f[1, 1] *= not linear
        mean += f[2, 2] / 4
        second += f[1, 1] ** 2 + f[1, 0] * f[1, 2] + f[0, 1] * f[2, 1]
        third += 6 * f[1, 0] * f[0, 1] * f[1, 1]
        fourth += 6 * f[1, 0] ** 2 * f[0, 1] ** 2
    if second < -((1e-6 * mean) ** 2):
        raise InputError(f"the series of '{function}' gives a negative variance; its scatter is too large")
    return Moments._central(float(mean), float(second), float(third), float(fourth))


def safe_load(function: str, variables: Mapping[str, Random], probability: float = 0.999) -> float:
    """Return the load that the linearised `function`, taken as normal, exceeds with `probability` (formulas 31, 40)."""
    require_share(probability=probability)
    moments = four_moments(function, variables, linear=True)
    return float(moments.mean - special.ndtri(probability) * moments.sd)


def economic_ratio(a: float, b: float, lever_ratio: float = 1.0) -> float:
    """Return a slab's minimum-weight ratio of steel along the long side `a` to that along `b` (Sobotka, formula 24)."""
    require_positive(a=a, b=b, lever_ratio=lever_ratio)
    squared = lever_ratio * (b / a) ** 2
    if squared > 1:
        raise InputError("must be the longer side; swap the sides", key="a")
    return squared / (3 - 2 * squared)


def slab_load(
    a: float, b: float, m_x: str, m_y: str, supports: tuple[str, str, str, str] = ("0",) * 4
) -> str:
    """Write the formula of a rectangular slab's yield-line collapse load (Sobotka, formulas 36 to 39).

    Yield moments are formulas: m_x spans the side b, m_y the side a, and `supports` are at the ends of b, then a.
    """
    require_positive(a=a, b=b)
    across = f"(sqrt(({m_x}) + ({supports[0]})) + sqrt(({m_x}) + ({supports[1]}))) / {2.0 * b}"
    along = f"(sqrt(({m_y}) + ({supports[2]})) + sqrt(({m_y}) + ({supports[3]}))) / {2.0 * a}"
    return _panel(f"({across})", f"({along})")


def _panel(across: str, along: str) -> str:
    """Write a slab panel's yield-line collapse load as a formula, given 1 / reduced span in each direction."""
    strong, weak = f"max({across}, {along})", f"min({across}, {along})"
    return f"8 / 3 * ({weak} + sqrt({weak}**2 + 3 * {strong}**2))**2"


def _add_slab(
    sheet: Worksheet, name: str, function: str, variables: Mapping[str, Random], exact: Distribution
) -> float:
    """Add a slab's moments and safe loads, by Taylor series and exactly. Return the true beta of his safe load."""
    series, true, safe = four_moments(function, variables), Moments.of(exact), safe_load(function, variables)
    for key in ("mean", "sd", "skew", "kurtosis"):
        for how, moments in (("the series", series), ("exact integration", true)):
            sheet.new(f"{name}: {key} by {how}", getattr(moments, key))
    skewed = distribution("pearson3", mean=series.mean, sd=series.sd, skew=series.skew)
    sheet.new(f"{name}: his safe load", safe)
    sheet.new(f"{name}: safe load by three moments", skewed.quantile(0.001), "Pearson's type III.")
    sheet.new(f"{name}: safe load by exact integration", exact.quantile(0.001))
    beta = float(-exact.to_normal(safe))
    sheet.new(f"{name}: true beta of his safe load", beta, "The aim is 3.09.")
    return beta


def reproduction() -> Reproduction:
    sheet = Worksheet(__name__)
    a, b, k = 6.0, 4.0, distribution("normal", mean=1, cov=0.1)
    materials = {
        "fy": distribution("lognormal", mean=245e3, cov=0.08),
        "fc": distribution("lognormal", mean=29.4e3, cov=0.15),
        "c": distribution("normal", mean=9 / 16, cov=0.05),
    }
    steel, depth = 6e-4, 0.12  # m2 a metre, and m
    m_x, m_y = (f"{w} * fy * ({depth} - c * {w} * fy / fc)" for w in (steel, steel * economic_ratio(a, b)))
    simple = f"k * ({slab_load(a, b, m_x, m_y)})"
    means = {"mx": 17.0, "my": 4.0, "ma": 25.0, "mb": 25.0, "md": 6.0, "me": 6.0}
    hinges = {name: distribution("lognormal", mean=mean, cov=0.1) for name, mean in means.items()}
    continuous = f"k * ({slab_load(a, b, 'mx', 'my', ('ma', 'mb', 'md', 'me'))})"
    # Six moments are too many to integrate at once, but each way of spanning has only three.
    across = distribution_of("(sqrt(mx + ma) + sqrt(mx + mb)) / (2 * b)", b=b, **hinges)
    along = distribution_of("(sqrt(my + md) + sqrt(my + me)) / (2 * a)", a=a, **hinges)
    panel = distribution_of(f"k * ({_panel('x', 'y')})", k=k, x=across, y=along)
    slabs = {
        "Simple slab": (simple, {"k": k, **materials}, distribution_of(simple, k=k, **materials)),
        "Continuous slab": (continuous, {"k": k, **hinges}, panel),
    }
    betas = [_add_slab(sheet, name, *slab) for name, slab in slabs.items()]
    aims = np.linspace(1, 5, 9)
    sheet.chart("The true beta of his safe load", "standard deviations taken off the mean", "true beta")
    for name, (function, variables, exact) in slabs.items():
        safe_loads = [safe_load(function, variables, special.ndtr(aim)) for aim in aims]
        sheet.line(name, aims, -exact.to_normal(np.array(safe_loads)))
    sheet.line("as aimed", aims, aims)
    return sheet.conclude(
        citation="Sobotka (1964), La notion de sécurité dans le calcul des dalles à la rupture, "
        "IABSE Congress Report 7",
        finding="The series gives the mean, scatter and skew of a slab's collapse load closely. His last "
        f"step, a normal distribution, errs on the safe side here: an aim of 3.09 gives beta {betas[0]:.2f} for a "
        f"simple slab and {betas[1]:.2f} for a continuous one.",
        assumptions=(
            "The paper has no numbers. Panels are 6 m by 4 m, loads in kN/m2, and his load coefficient k is "
            "normal with a cov of 0.10.",
            "Simple slab: 120 mm to the bars, 600 mm2/m across and the economic ratio along; lognormal steel "
            "of 245 MPa (cov 0.08) and concrete of 29.4 MPa (0.15); a parabolic block, c = 9/16 (0.05).",
            "Continuous slab: independent lognormal moments (cov 0.10) of 17 and 4 kNm/m in the field, and "
            "25 and 6 on the supports.",
            "Formulas 11 and 12 are corrected (f_ii squared; mu4 less mu2 squared): as our copy has them, they "
            "fail for the square of one variable.",
            "We linearise the collapse load itself. His formulas 41 to 44 chain standard deviations as if "
            "the reduced spans were independent of the moments that they are made of.",
        ),
    )
