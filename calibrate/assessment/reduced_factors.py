"""Reduced partial factors for an existing structure: the design value and adjusted partial factor methods.

References
----------
fib Bulletin 80 (2016). The formulas and constants are recalled and not checked against the bulletin, so no clause is
cited. At a beta of 3.8 they return the Eurocode's 1.5, 1.15 and 1.35 within 0.01.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import special

from calibrate.formulas import signed_power
from calibrate.studies.reading import AssessmentCovs, LoadCells
from calibrate.studies.solving import time_model

METHODS = ("design value", "adjusted")
_ALPHA_R, _ALPHA_E = 0.8, 0.7
_NOT_DOMINANT = 0.4  # multiplies alpha for a non-dominant variable, here the model uncertainty
_NEW_BETA, _NEW_YEARS = 3.8, 50.0  # what the factors for new structures stand for


@dataclass(frozen=True)
class _FactorOfBeta:
    """A partial factor as a function of beta, before model uncertainty, for the existing and for a new structure."""

    existing: Callable[[float], float]
    new: Callable[[float], float]
    model_factor: float  # of the design value method
    model_cov: float  # of the adjusted method
    is_resistance: bool = False

    def by_design_value(self, beta: float) -> float:
        return self.model_factor * self.existing(beta)

    def adjustment(self, beta: float) -> float:
        """Return omega: the factor at `beta` over that of a new structure, both with model uncertainty."""
        return self._model(beta) * self.existing(beta) / (self._model(_NEW_BETA) * self.new(_NEW_BETA))

    def _model(self, beta: float) -> float:
        if self.is_resistance:
            return 1 / (1 - _NOT_DOMINANT * _ALPHA_R * beta * self.model_cov)
        return 1 + _NOT_DOMINANT * _ALPHA_E * beta * self.model_cov


def _material(cov: float, beta: float) -> float:
    return math.exp((_ALPHA_R * beta - 1.645) * cov)


def _permanent(cov: float, beta: float) -> float:
    return 1 + _ALPHA_E * beta * cov


def _variable(load: LoadCells, nominal: float, years: float, beta: float) -> float:
    """Return q_d / q_k, with q_d the Phi(alpha_E beta) fractile of a Gumbel fit to the load's maximum in `years`.

    `nominal` is q_k, the code's nominal load, as a multiple of the nominal load of the statistics.
    """
    u = np.linspace(-8.0, 8.0, 321)
    weights = special.softmax(-(u**2) / 2)
    mean, square = 1.0, 1.0
    for variable in load.variables.values():
        maxima = time_model.maximum(variable, years).from_normal(u)
        values = signed_power(maxima / variable.nominal, variable.power)
        mean, square = mean * (weights @ values), square * (weights @ values**2)
    scale = math.sqrt(6 * max(square - mean**2, 0.0)) / math.pi
    return float(mean - scale * (np.euler_gamma + math.log(-special.log_ndtr(_ALPHA_E * beta)))) / nominal


def reduced_factors(
    factors: Mapping[str, float],
    beta: float,
    years: float,
    loads: list[tuple[LoadCells, float]],
    cov: AssessmentCovs,
) -> dict[str, dict[str, float]]:
    """Compute reduced gamma_G, gamma_Q, gamma_C and gamma_S by both fib Bulletin 80 methods, as {method: factors}.

    Only factors that the code's `factors` include are returned. `beta` is the target over `years`. `loads` pairs each
    variable load with the ratio of the code's nominal value to the load model's; the largest gamma_Q governs.
    """
    new = AssessmentCovs()
    permanent = partial(_permanent, cov.permanent), partial(_permanent, new.permanent)
    variable = [(partial(_variable, *load, years), partial(_variable, *load, _NEW_YEARS)) for load in loads]
    concrete = partial(_material, cov.concrete), partial(_material, new.concrete)
    bars = partial(_material, cov.bars), partial(_material, new.bars)
    rules = {
        "gamma_G": [_FactorOfBeta(*permanent, model_factor=1.07, model_cov=0.065)],
        "gamma_Q": [_FactorOfBeta(*load, model_factor=1.12, model_cov=0.11) for load in variable],
        "gamma_C": [_FactorOfBeta(*concrete, model_factor=1.1 * 1.1, model_cov=0.14, is_resistance=True)],
        "gamma_S": [_FactorOfBeta(*bars, model_factor=1.025 * 1.05, model_cov=0.06, is_resistance=True)],
    }
    rules = {name: own for name, own in rules.items() if own and name in factors}
    by_design_value = {name: max(rule.by_design_value(beta) for rule in own) for name, own in rules.items()}
    omega = {name: max(rule.adjustment(beta) for rule in own) for name, own in rules.items()}
    adjusted = {name: factors[name] * omega[name] for name in rules}
    return dict(zip(METHODS, (by_design_value, adjusted), strict=True))
