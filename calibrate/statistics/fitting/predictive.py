"""The predictive distribution of the next measurement, which includes the uncertainty of the fitted parameters."""

import math
from typing import Any

import numpy as np
from scipy import special

from calibrate.distributions.derived import TABLE_REACH
from calibrate.formulas import Value
from calibrate.statistics.fitting.posterior import Posterior
from calibrate.statistics.fitting.result import SmallSampleValue

_LEVELS = np.linspace(-TABLE_REACH, TABLE_REACH, 25)


def small_sample_value(x: Value, fractile: float, known_cov: float | None) -> SmallSampleValue:
    """Compute the characteristic value mean - k_n sd of EN 1990 annex D, in x and in ln x."""
    n = len(x)
    t = special.stdtrit(n - 1, fractile) if known_cov is None else special.ndtri(fractile)
    k = float(t) * math.sqrt(1 + 1 / n)
    mean, sd = _mean_and_sd("normal", x, known_cov)
    lognormal = None
    if x.min() > 0:
        log_mean, log_sd = _mean_and_sd("lognormal", x, known_cov)
        with np.errstate(over="ignore"):
            lognormal = float(np.exp(log_mean + k * log_sd))
    return SmallSampleValue(fractile, abs(k), mean + k * sd, lognormal)


def _mean_and_sd(family: str, x: Value, known_cov: float | None) -> tuple[float, float]:
    """Return the mean and sd of x, or of ln x for a lognormal family. A known cov replaces the sample's sd."""
    y = x if family == "normal" else np.log(x)
    mean = float(y.mean())
    if known_cov is None:
        return mean, float(y.std(ddof=1))
    return mean, known_cov * abs(mean) if family == "normal" else math.sqrt(math.log1p(known_cov**2))


def student_keys(family: str, x: Value, known_cov: float | None) -> dict[str, Any]:
    """Return the `Variable` keys of a normal or lognormal sample's predictive distribution (EN 1990 annex D)."""
    centre, spread = _mean_and_sd(family, x, known_cov)
    keys: dict[str, Any] = {"dist": family}
    if known_cov is None:
        keys["sample_size"] = len(x)
    else:
        spread *= math.sqrt(1 + 1 / len(x))
    if family == "normal":
        return keys | {"mean": centre, "sd": spread}
    with np.errstate(over="ignore"):
        mean = np.exp(centre + spread**2 / 2)
        return keys | {"mean": float(mean), "sd": float(mean * np.sqrt(np.expm1(spread**2)))}


def tabulated_keys(posterior: Posterior, mirrored: bool) -> dict[str, Any]:
    """Return the keys of a "tabulated" `Variable`: the rounded quantiles of the posterior predictive distribution."""
    values = posterior.predictive_quantiles(_LEVELS)
    if mirrored:
        values = -values[::-1]
    gaps = np.diff(values)
    nearest = np.minimum(np.append(gaps, gaps[-1]), np.insert(gaps, 0, gaps[0]))
    with np.errstate(all="ignore"):
        digits = np.clip(np.nan_to_num(4 + np.ceil(np.log10(np.abs(values) / nearest))), 4, 12)
    rounded = [float(f"{value:.{int(count)}g}") for value, count in zip(values, digits, strict=True)]
    return {"dist": "tabulated", "quantiles": np.maximum.accumulate(rounded).tolist()}
