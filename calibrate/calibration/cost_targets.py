"""Annual target reliability indices from costs, for a lognormal resistance and load.

The design parameter p is the mean resistance over the mean annual maximum of the load.

References
----------
Rackwitz (2000), Optimization - the basis of code-making and reliability verification, Structural Safety 22, 27-60. Its
model and constants were read in Pystra 2.0 (pystra/decision/targets.py), and so are second-hand.
"""

import numpy as np
from scipy import optimize, special

from calibrate.errors import InputError
from calibrate.studies.reading import CostModel

_BETAS = (1.0, 7.0)  # the range that is searched
_SERVICE_RATIO = 1.5  # of the resistance to failure over that to a loss of service


def _log_sd(model: CostModel) -> float:
    return float(np.sqrt(2 * np.log1p(model.cov**2)))


def cost_optimal_beta(cost: float, model: CostModel) -> float:
    """Find the annual beta of least discounted cost, for a structure that is rebuilt after failure or obsolescence.

    It costs 1 + `cost` p to build.

    Examples
    --------
    >>> [round(cost_optimal_beta(cost, CostModel()), 2) for cost in (0.3, 0.03, 0.003)]
    [3.1, 3.74, 4.34]
    """
    sd = _log_sd(model)

    def total(beta: float) -> float:
        building = 1 + cost * np.exp(beta * sd)
        service = model.service_loss * special.ndtr(np.log(_SERVICE_RATIO) / sd - beta)
        renewal = model.obsolescence * (building + model.demolition)
        failure = (building + model.damage) * special.ndtr(-beta)
        return float(building + (service + renewal + failure) / model.interest)

    return _inside(optimize.minimize_scalar(total, bounds=_BETAS, options={"xatol": 1e-6}).x, "cost")


def life_quality_beta(cost: float, model: CostModel) -> float:
    """Find the least annual beta that the life quality index (LQI) accepts, by the marginal life-saving criterion.

    The limit is where -d(pf)/dp equals `cost`, with p the central safety factor. `cost` is the marginal cost of safety
    over the societal willingness to pay for the lives at risk.
    """
    sd = _log_sd(model)
    # ln(-d(pf)/dp) = ln(phi(beta) / (sd p)) is a parabola in beta.
    discriminant = sd**2 - 2 * np.log(cost * sd * np.sqrt(2 * np.pi))
    return _inside(np.sqrt(max(discriminant, 0.0)) - sd, "life_quality")


def _inside(beta: float, key: str) -> float:
    if not _BETAS[0] + 1e-3 < beta < _BETAS[1] - 1e-3:
        problem = "gives no annual target between 1 and 7; it is a small ratio, such as 0.003"
        raise InputError(problem, key=key)
    return float(beta)
