"""The statistical uncertainty of a fit: test of fit, confidence intervals and predictive distribution."""

from typing import Any

import numpy as np

from calibrate.errors import InputError
from calibrate.statistics.fitting.estimators import POSITIVE
from calibrate.statistics.fitting.family_ranking import BOUNDED_BY_SAMPLE, Setting
from calibrate.statistics.fitting.intervals import Bootstrap, Intervals, MomentInversion
from calibrate.statistics.fitting.likelihood import GroupedSample, estimate
from calibrate.statistics.fitting.posterior import Posterior
from calibrate.statistics.fitting.predictive import student_keys, tabulated_keys
from calibrate.statistics.fitting.result import Candidate, Shape
from calibrate.statistics.fitting.rounded_values import unrounded
from calibrate.statistics.fitting.sample import Sample


class Uncertainty:
    def __init__(self, family: str, sample: Sample, setting: Setting, seed: int) -> None:
        """Test the fit of `family` to a sample without zeros, and choose the method of its confidence intervals."""
        self.family, self.setting, self.seed = family, setting, seed
        estimator, sign = setting.estimator(family), setting.sign(family)
        self.signed = signed = sample if sign > 0 else sample.negated()
        x = signed.values
        with np.errstate(all="ignore"):
            fitted = estimate(estimator, signed, GroupedSample(signed)).distribution
            exact = unrounded(signed, fitted, seed)
        bootstrap = Bootstrap(estimator, x if signed.is_exact else exact, seed, exact)
        self.p_value = bootstrap.p_value
        source: Bootstrap | MomentInversion | Posterior = bootstrap
        if family == "pearson3" or (setting.method == "moments" and family in (*POSITIVE, "gev")):
            source = MomentInversion(estimator, x, seed)
        elif family == "gev" or not signed.is_exact:
            source = Posterior(estimator, signed, seed)
        shares = None
        if setting.zeros:  # their share is drawn from its Jeffreys posterior
            zeros = round(len(x) * setting.zeros / (1 - setting.zeros))
            with np.errstate(all="ignore"):
                shape = source.draws(np.zeros(1)).shape
            shares = np.random.default_rng([seed, 1]).beta(zeros + 0.5, len(x) + 0.5, shape)
        self.intervals = Intervals(source, sign, shares)

    def shape(self, chosen: Candidate, confidence: float) -> Shape | None:
        """Return the shape of a GEV with its interval, and None for any other family."""
        source = self.intervals.source
        if self.family != "gev" or isinstance(source, Bootstrap):
            return None
        drawn = source.shapes if isinstance(source, MomentInversion) else source.resampled[2]
        low, high = np.quantile(drawn, [(1 - confidence) / 2, (1 + confidence) / 2]).tolist()
        value = chosen.variable.to_dict()["shape"]
        return Shape(value, min(low, value), max(high, value))

    def predictive_keys(self, known_cov: float | None) -> dict[str, Any]:
        """Return the `Variable` keys of the predictive distribution, that of the next measurement."""
        if self.family in BOUNDED_BY_SAMPLE:
            raise InputError(
                f"{self.family} has no predictive form; choose another dist, or leave out --predictive"
            )
        if self.family in ("normal", "lognormal") and self.signed.is_exact:
            keys = student_keys(self.family, self.signed.values, known_cov)
        elif known_cov is not None:
            raise InputError(
                "--predictive takes a known cov only for exact normal or lognormal values; leave one out"
            )
        else:
            posterior = self.intervals.source
            if not isinstance(posterior, Posterior):
                posterior = Posterior(self.setting.estimator(self.family), self.signed, self.seed)
            keys = tabulated_keys(posterior, self.setting.is_mirrored(self.family))
        return keys | {"zeros": self.setting.zeros} if self.setting.zeros else keys
