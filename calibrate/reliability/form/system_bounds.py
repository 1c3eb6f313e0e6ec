"""First-order bounds on the pf of a series or parallel system, from its components' beta and alpha.

References
----------
Ditlevsen (1979). In full in docs/reference/theory.md.
"""

import numpy as np
from scipy import special

from calibrate.distributions.base import log_phi
from calibrate.formulas import Array

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(96)


def both_fail(first: float, second: float, rho: float) -> float:
    """Compute P(U1 > first, U2 > second) for standard normals of correlation `rho`, by Sheppard's integral."""
    end = np.arcsin(np.clip(rho, -1, 1))
    # Integrating from rho = -1 keeps all terms positive.
    angle = 0.5 * (end - np.pi / 2) + 0.5 * (end + np.pi / 2) * _NODES
    conditional = (first - second * np.sin(angle)) / np.maximum(np.cos(angle), 1e-100)
    density = np.exp(log_phi(second) + log_phi(conditional))
    opposed = max(0.0, float(special.ndtr(-first) - special.ndtr(second)))
    return opposed + float(0.5 * (end + np.pi / 2) * _WEIGHTS @ density)


def system_bounds(system: str, beta: Array, alpha: Array) -> tuple[float, float]:
    """Bound the pf of a system of linearised components; `alpha` has a column for each.

    A series system gets Ditlevsen's bounds. A parallel system's upper bound is the least pf of any pair.
    """
    order = np.argsort(beta)
    beta, rho = beta[order], (alpha.T @ alpha)[np.ix_(order, order)]
    single = special.ndtr(-beta)
    pairs = [[both_fail(beta[i], beta[j], rho[i, j]) for j in range(i)] for i in range(len(beta))]
    if system == "series":
        lower = sum(max(0.0, p - sum(row)) for p, row in zip(single, pairs, strict=True))
        upper = sum(p - max(row, default=0.0) for p, row in zip(single, pairs, strict=True))
        return float(lower), min(float(upper), 1.0)
    upper = min([single.min(), *(p for row in pairs for p in row)])
    lower = single.prod() if (rho >= -1e-9).all() else max(0.0, single.sum() - len(beta) + 1)
    return float(upper if len(beta) <= 2 else lower), float(upper)
