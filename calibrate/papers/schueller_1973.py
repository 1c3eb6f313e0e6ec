"""Schuëller's scatter factor: from the tested life of one detail to the first failure among many."""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from calibrate.distributions import Distribution, distribution
from calibrate.errors import InputError
from calibrate.papers.comparison import Reproduction, Worksheet
from calibrate.papers.shared_models import beta_of, require_positive, require_share

_ALUMINIUM = 4.0  # the Weibull shape


def _unit_scale_weibull(shape: float) -> Distribution:
    if not 0.5 <= shape <= 100:
        raise InputError(f"is {shape:g}; give a number from 0.5 to 100", key="shape")
    mean = math.gamma(1 + 1 / shape)
    return distribution("weibull", mean=mean, cov=math.sqrt(math.gamma(1 + 2 / shape) / mean**2 - 1))


def _first_failure(life: Distribution, details: float, reliability: float) -> float:
    """Return the life that all `details` reach with the probability `reliability` (Schuëller, equation 4)."""
    return float(life.quantile(-math.expm1(math.log(reliability) / details)))


def characteristic_life(lives: ArrayLike, shape: float = _ALUMINIUM) -> float:
    """Estimate the Weibull scale of fatigue life by maximum likelihood, with no run-outs (Schuëller, equation 3)."""
    require_positive(lives=lives, shape=shape)
    tested = np.asarray(lives, dtype=float)
    if not tested.size:
        raise InputError("give one test or more", key="lives")
    return float(tested.max() * np.mean((tested / tested.max()) ** shape) ** (1 / shape))


def scatter_factor(details: int, reliability: float, shape: float = _ALUMINIUM) -> float:
    """Return the Weibull scale over the life that all `details` reach with `reliability` (Schuëller, equation 8)."""
    require_positive(details=details)
    require_share(reliability=reliability)
    return 1 / _first_failure(_unit_scale_weibull(shape), details, reliability)


def fleet_beta(factor: float, details: int, shape: float = _ALUMINIUM, tests: int | None = None) -> float:
    """Return beta against the first fatigue failure among `details`, for a service life of Weibull scale / `factor`.

    With `tests`, the scale is not known but estimated from that number of tests.
    """
    require_positive(factor=factor, details=details, tests=1 if tests is None else tests)
    # The estimate over the true value, raised to the shape, is the mean of so many exponential variables.
    error = 1.0 if tests is None else distribution("gamma", mean=1, cov=tests**-0.5)
    margin = "life / details**(1 / shape) / error**(1 / shape) - 1 / factor"
    return beta_of(
        margin, life=_unit_scale_weibull(shape), details=details, shape=shape, error=error, factor=factor
    )


def reproduction() -> Reproduction:
    sheet = Worksheet(__name__)
    fleets = (1, 10, 100, 1000)
    factors = {details: scatter_factor(details, 0.99) for details in fleets}
    mean, sd = _unit_scale_weibull(_ALUMINIUM).moments()
    lognormal = 1 / _first_failure(distribution("lognormal", mean=mean, sd=sd), 1000, 0.99)
    known, tested = (fleet_beta(factors[100], 100, tests=tests) for tests in (None, 1))
    shapes = np.linspace(2, 8, 25)
    for n, factor in factors.items():
        sheet.new(f"Scatter factor at 99 % for a fleet of {n}", factor)
    sheet.new("The same for 1000, with lognormal lives of equal mean and cov", lognormal)
    sheet.new("beta of a fleet of 100 at its factor", known)
    sheet.new("The same, with the life estimated from one test", tested)
    sheet.new("beta of one detail in that fleet", fleet_beta(factors[100], 1))
    sheet.new("Mean of equation 3 over the true life, from one test", mean, "He calls it unbiased.")
    sheet.chart("Scatter factor at 99 %", "Weibull shape", "scatter factor", log_y=True)
    for n in fleets:
        sheet.line(f"fleet of {n}", shapes, [scatter_factor(n, 0.99, a) for a in shapes])
    return sheet.conclude(
        citation="Schuëller (1973), Ordnungsstatistik in der Zuverlässigkeitsbeurteilung von Tragwerken "
        "unter wiederholter Belastung, IABSE Reports of the Working Commissions 13",
        finding=f"At 99 % and a shape of 4, the factor grows from {factors[1]:.1f} for one detail to "
        f"{factors[1000]:.1f} for a thousand, as the fourth root of their number. Lognormal lives of the "
        f"same scatter would need only {lognormal:.1f}. Estimating the life from one test costs almost "
        f"nothing: the fleet's pf stays at {100 * special.ndtr(-tested):.1f} %.",
        assumptions=(
            "His results survive only in a lost figure. The fleets and the reliability of 99 % are ours; the "
            "shape of 4 is his, for aluminium.",
            "The text under equation 5 has N to the power -alpha; equation 4 gives -1/alpha, which we use.",
        ),
    )
