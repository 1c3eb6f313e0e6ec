"""Fitting of every family to a sample, and their ranking by Akaike's information criterion (AIC)."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from calibrate.distributions import FAMILIES, Variable
from calibrate.distributions.extremes import GeneralisedExtreme
from calibrate.distributions.families import Exponentiated, Gumbel
from calibrate.errors import InputError
from calibrate.statistics.fitting.estimators import POSITIVE, Estimator, ParameterEstimate, anderson_darling
from calibrate.statistics.fitting.likelihood import GroupedSample, estimate
from calibrate.statistics.fitting.result import Candidate
from calibrate.statistics.fitting.sample import Sample

# These put a bound where the sample happens to end, so a load beyond it would count as impossible.
BOUNDED_BY_SAMPLE = ("pearson3", "exponential", "uniform")
# A GEV does so whenever its shape falls below 0, as it often does by chance.
ONLY_IF_NAMED = (*BOUNDED_BY_SAMPLE, "gev")
_MIN_VALUES = {"pearson3": 10, "gev": 5}


@dataclass(frozen=True)
class Setting:
    """The options that all families are fitted with: method, bounds, share of zeros and treatment of minima.

    Minima that go below 0 are `negated`, and fitted as the maxima of a load. Other minima keep their sign, and
    the Gumbel and GEV distributions are mirrored for them.
    """

    method: str
    bounds: tuple[float, float] | None = None
    minima: bool = False
    negated: bool = False
    zeros: float = 0.0
    only: str | None = None  # the one family to fit, with the same keys for every sample

    def is_mirrored(self, family: str) -> bool:
        return self.minima and not self.negated and family in ("gumbel", "gev")

    def sign(self, family: str) -> int:
        return -1 if self.negated or self.is_mirrored(family) else 1

    def estimator(self, family: str) -> Estimator:
        bounds = (-self.bounds[1], -self.bounds[0]) if self.bounds and self.negated else self.bounds
        return Estimator(family, self.method, bounds)


def rank(sample: Sample, setting: Setting) -> tuple[list[Candidate], dict[str, str]]:
    """Fit every distribution family; return the fits ranked by AIC, and the reason why each other family failed.

    The families in ONLY_IF_NAMED come last whatever their AIC, so that they are not chosen automatically.
    """
    sample = sample.take(np.argsort(sample.values))
    candidates, unsuited = [], {}
    by_sign: dict[int, tuple[Sample, GroupedSample]] = {}
    for family in [setting.only] if setting.only in FAMILIES else FAMILIES:
        sign = setting.sign(family)
        if sign not in by_sign:
            signed = sample if sign > 0 else sample.negated()
            by_sign[sign] = signed, GroupedSample(signed)
        try:
            _check_suited(family, sample, setting)
            with np.errstate(all="ignore"):
                candidates.append(_candidate(family, *by_sign[sign], setting))
        except InputError as error:
            unsuited[family] = error.problem
    candidates.sort(key=lambda each: (each.dist in ONLY_IF_NAMED, each.aic))
    return candidates, unsuited


def _check_suited(family: str, sample: Sample, setting: Setting) -> None:
    x, bounds = sample.values, setting.bounds
    if family in POSITIVE and setting.negated and x.max() >= 0:
        span = f"from {x.min():g} to {x.max():g}"
        raise InputError(f"needs minima that are all on one side of 0, and they run {span}")
    if family in POSITIVE and not setting.negated and x.min() <= 0:
        raise InputError(f"needs values above 0, and the least is {x.min():g}")
    if family in BOUNDED_BY_SAMPLE and not sample.is_exact:
        raise InputError("cannot be fitted to censored values or classes")
    if len(x) < _MIN_VALUES.get(family, 0):
        raise InputError(f"needs at least {_MIN_VALUES[family]} values for its skew")
    if family == "beta" and bounds is None:
        raise InputError("needs the options `lower` and `upper`")
    if family == "beta" and bounds and not bounds[0] < x.min() <= x.max() < bounds[1]:
        raise InputError(f"needs `lower` below {x.min():g} and `upper` above {x.max():g}")


def _candidate(family: str, signed: Sample, grouped: GroupedSample, setting: Setting) -> Candidate:
    found = estimate(setting.estimator(family), signed, grouped)
    keys = _keys(found, is_native=bool(setting.only))
    if not all(map(math.isfinite, keys.values())):
        raise InputError("has so heavy a tail here that it cannot be computed")
    if setting.is_mirrored(family):
        keys |= {key: -keys[key] for key in ("mean", "location") if key in keys} | {"mirrored": True}
    if setting.zeros:
        keys["zeros"] = setting.zeros
    fitted = found.distribution
    return Candidate(
        dist=family,
        mean=setting.sign(family) * float(found.keys["mean"]),
        sd=float(found.keys["sd"]),
        aic=2 * (3 if family in _MIN_VALUES else 2) - 2 * float(grouped.log_likelihood(fitted)),
        anderson_darling=float(anderson_darling(fitted, signed.values)) if signed.is_exact else math.nan,
        variable=Variable.from_dict({"dist": family, **keys}),
        negated=setting.negated,
    )


def _keys(found: ParameterEstimate, is_native: bool) -> dict[str, Any]:
    """Return a fit's `Variable` keys: mean and sd, or the native parameters if the sd is infinite or nearly so."""
    fitted, keys = found
    is_heavy_tailed = is_native or not keys["sd"] < 10 * keys["mean"]
    if isinstance(fitted, GeneralisedExtreme) and (is_native or fitted.shape > 0.45):
        keys = {"location": fitted.location, "scale": fitted.scale, "shape": fitted.shape}
    elif isinstance(fitted, Exponentiated) and isinstance(fitted.base, Gumbel) and is_heavy_tailed:
        keys = {"scale": np.exp(fitted.sign * fitted.base.mode), "shape": 1 / fitted.base.scale}
    return {key: float(value) for key, value in keys.items()}
