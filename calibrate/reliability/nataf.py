"""The Nataf model: the correlations in normal space that reproduce given Pearson correlations.

Each is the root of a double integral, which is evaluated by Gauss-Hermite quadrature.

References
----------
Liu and Der Kiureghian (1986). In full in docs/reference/theory.md.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from calibrate.distributions import Distribution
from calibrate.distributions.base import Conditioned
from calibrate.errors import InputError, unknown
from calibrate.formulas import Array, Value
from calibrate.reliability.batch import distinct, take

_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(48)
_WEIGHTS /= _WEIGHTS.sum()


def mixing(
    variables: Mapping[str, Distribution], pairs: Sequence[tuple[str, str, Value]], size: int = 1
) -> dict[tuple[int, int], Value]:
    """Compute the Cholesky factor of the Nataf correlation matrix, from (name, name, Pearson's rho) triples."""
    if not pairs:
        return {}
    names = list(variables)
    check_pairs(names, pairs)
    involved = [name for name in names if any(name in pair[:2] for pair in pairs)]
    inputs = ({name: variables[name] for name in involved}, tuple(rho for _, _, rho in pairs))
    examples, place = distinct(inputs, size)
    factors = np.empty((len(examples), len(involved), len(involved)))
    for row, cell in enumerate(examples):
        marginals, rhos = take(inputs, cell)
        matrix, typed = np.eye(len(involved)), np.eye(len(involved))
        for (a, b, _), rho in zip(pairs, rhos, strict=True):
            i, j = involved.index(a), involved.index(b)
            matrix[i, j] = matrix[j, i] = _normal_correlation(a, b, marginals[a], marginals[b], float(rho))
            typed[i, j] = typed[j, i] = rho
        factors[row] = _cholesky(matrix, typed, involved)
    per_cell = factors[0] if len(examples) == 1 else factors[place].transpose(1, 2, 0)
    rows = [names.index(name) for name in involved]
    return {(rows[i], rows[j]): per_cell[i, j] for i in range(len(rows)) for j in range(i + 1)}


def joint_distribution(
    variables: Mapping[str, Distribution],
    pairs: Sequence[tuple[str, str, Value]],
    priors: Mapping[str, Distribution],
    size: int = 1,
) -> tuple[dict[str, Distribution], dict[tuple[int, int], Value]]:
    """Return the marginals and Nataf Cholesky factor of correlated variables, updated for any measurements.

    `variables` holds each measured variable's posterior from its own measurements alone, and `priors` its prior, to
    which the correlations apply. The joint update is Gaussian conditioning in standard normal space.
    """
    measured = {name: priors[name] for pair in pairs for name in pair[:2] if name in priors}
    before = mixing({**variables, **measured}, pairs, size)
    if not measured:
        return dict(variables), before
    names, rows = list(variables), sorted({row for row, _ in before})
    factor = np.zeros((size, len(rows), len(rows)))
    for (i, j), weight in before.items():
        factor[:, rows.index(i), rows.index(j)] = weight
    own_mean, own_sd = np.zeros((size, len(rows))), np.ones((size, len(rows)))
    for name, prior in measured.items():
        low, middle, high = (prior.to_normal(variables[name].from_normal(u)) for u in (-1.0, 0.0, 1.0))
        place = rows.index(names.index(name))
        own_mean[:, place], own_sd[:, place] = middle, (high - low) / 2
    # Measurements that scatter more than the prior tell the other variables only where their middle lies.
    gain = np.maximum(own_sd**-2 - 1, 0.0)
    precision = np.linalg.inv(factor @ factor.transpose(0, 2, 1))
    covariance = np.linalg.inv(precision + gain[:, None] * np.eye(len(rows)))
    mean = (covariance @ ((gain + 1) * own_mean)[..., None])[..., 0]
    sd = np.sqrt(np.diagonal(covariance, axis1=1, axis2=2))
    after = np.linalg.cholesky(covariance / (sd[:, None] * sd[..., None]))
    shifts, scales = (mean - own_mean) / own_sd, sd * np.sqrt(gain + 1)
    cells = 0 if size == 1 else slice(None)
    marginals = dict(variables)
    for place, row in enumerate(rows):
        marginals[names[row]] = Conditioned(variables[names[row]], shifts[cells, place], scales[cells, place])
    return marginals, {(i, j): after[cells, rows.index(i), rows.index(j)] for i, j in before}


def check_pairs(names: Sequence[str], pairs: Sequence[tuple[str, str, Value]]) -> None:
    """Raise InputError if a correlation names an unknown variable, or repeats a variable or a pair."""
    seen = set()
    for a, b, _ in pairs:
        for name in (a, b):
            if name not in names:
                raise InputError(unknown("variable", name, names), key="correlation")
        if a == b or frozenset((a, b)) in seen:
            raise InputError(f"{a} and {b}: give each pair of different variables once", key="correlation")
        seen.add(frozenset((a, b)))


def _normal_correlation(a: str, b: str, first: Distribution, second: Distribution, rho: float) -> float:
    from scipy.optimize import brentq

    def standardised(dist: Distribution, u: Array) -> Array:
        at_nodes = dist.from_normal(_NODES)
        mean = _WEIGHTS @ at_nodes
        span = np.ptp(at_nodes) or 1.0
        sd = span * np.sqrt(_WEIGHTS @ ((at_nodes - mean) / span) ** 2)
        return np.asarray((dist.from_normal(u) - mean) / (sd if np.ptp(at_nodes) else np.inf))

    x = standardised(first, _NODES) * _WEIGHTS

    def implied(normal_rho: float) -> float:
        v = normal_rho * _NODES[:, None] + np.sqrt(1 - normal_rho**2) * _NODES
        return float(x @ standardised(second, v) @ _WEIGHTS)

    least, most = implied(-1.0), implied(1.0)
    if abs(rho) <= 1 and (rho == 0 or least == most):  # a constant is correlated with nothing
        return 0.0
    if not least - 1e-9 <= rho <= most + 1e-9:
        cure = f"their distributions allow {least:.3f} to {most:.3f}; choose a value between"
        raise InputError(f"{a} and {b} cannot be correlated by {rho:g}: {cure}", key="correlation")
    return float(brentq(lambda r: implied(r) - min(max(rho, least), most), -1.0, 1.0, xtol=1e-12))


def _cholesky(matrix: Array, typed: Array, names: list[str]) -> Array:
    try:
        return np.linalg.cholesky(matrix + 1e-12 * np.eye(len(matrix)))  # lets a correlation of 1 through
    except np.linalg.LinAlgError:
        if np.linalg.eigvalsh(typed)[0] > -1e-12:
            problem = (
                f"the distributions of {', '.join(names)} cannot have these correlations all at once in the Nataf "
                "model, though normal ones could; weaken the correlations, or choose less skewed distributions"
            )
        else:
            problem = (
                f"the correlations of {', '.join(names)} contradict each other (their matrix is not positive "
                "definite); weaken them, or add the pairs that are missing and so taken as 0"
            )
        raise InputError(problem, key="correlation") from None
