"""A random variable as input files describe it, and its distribution once its formulas are evaluated."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Annotated, Any, Self

import numpy as np
from pydantic import BeforeValidator, PlainValidator, model_validator
from scipy import special

from calibrate.display import Displayed, Sections
from calibrate.distributions import families
from calibrate.distributions.base import Distribution
from calibrate.distributions.bayesian_updating import Update
from calibrate.distributions.derived import LARGEST_LOG_RATIO, Mirrored, Predicted, Tabulated, WithZeros
from calibrate.distributions.extremes import HazardCurve
from calibrate.distributions.families import EXTRA_KEYS, FAMILIES, NATIVE_KEYS, Constant, Either, Uniform
from calibrate.errors import InputError, located, unknown
from calibrate.files.schema import Expression, Model, Number, Text
from calibrate.files.toml import ObjectName
from calibrate.formulas import Formula, Value
from calibrate.notes import listed

_ALIASES = {
    "normal": "gauss gaussian norm normale",
    "lognormal": "lognorm lognormale ln galton",
    "gumbel": "gumbelmax extremetypei extremetype1 extremevaluetypei extremevaluetype1 typei type1 evi ev1",
    "frechet": "extremetypeii extremetype2 extremevaluetypeii extremevaluetype2 typeii type2 evii ev2",
    "weibull": "weibullmin",
    "gamma": "gama",
    "pearson3": "pearsoniii pearsontypeiii pearsontype3",
    "exponential": "exp expon exponentielle exponencial",
    "uniform": "rectangular uniforme",
    "gev": "genextreme generalisedextremevalue generalizedextremevalue",
    "constant": "deterministic fixed",
}
_FAMILY_OF = {alias: family for family, aliases in _ALIASES.items() for alias in aliases.split()}


def family_name(name: Any) -> str:
    """Return the standard name of a distribution family, given its name or a common alias in any letter case."""
    plain = re.sub(r"[^a-z0-9]", "", unicodedata.normalize("NFKD", str(name)).lower())
    family = _FAMILY_OF.get(plain, plain)
    if family not in (*FAMILIES, "constant", "tabulated"):
        raise InputError(unknown("distribution", str(name), FAMILIES))
    return family


def _to_dist(value: Any) -> str:
    if isinstance(value, ObjectName):
        return value
    if hasattr(value, "cdf"):
        return families.scipy_name(value)
    if str(value).startswith("scipy.stats."):
        raise InputError(f"a file cannot store {value}; run the Python script again, or use a built-in dist")
    return family_name(value)


def _as_list(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        return value.tolist()
    return [value] if isinstance(value, int | float) else value


@dataclass(frozen=True)
class Resolved:
    """A variable with numbers in place of its formulas: floats, or arrays with one entry per design situation."""

    distribution: Distribution
    mean: Value
    nominal: Value = None
    power: Value = 1.0
    period: Value = None
    pulse: Value = None  # only if the statistics state it
    companion: Distribution | None = None
    # -ln P(annual maximum <= nominal value), if the statistics give a fractile or a return period.
    nominal_rate: Value = None
    shape: Value = None  # if the statistics state one
    head_start: Value = 0.0  # years of its first pulse that count as met, beyond the member's age
    prior: Resolved | None = None  # before it was `measured`; a code's nominal values come from this

    def over(self, years: Value) -> Distribution:
        """Return the distribution of the maximum over `years`; a variable with no period is constant in time."""
        if self.period is None:
            return self.distribution
        return self.distribution.maximum_of(years / self.period)

    def level(self, yearly_rate: Value) -> Value:
        """Return the value x with P(annual maximum <= x) = exp(-yearly_rate)."""
        return self.distribution.from_normal(special.ndtri_exp(-yearly_rate * self.period))


class Variable(Displayed, Model):
    """A random variable as a file describes it. Each number may be a formula; docs/reference/files.md has every key.

    Parameters
    ----------
    dist : str or frozen SciPy distribution
        A name from `FAMILIES`, "constant" or "tabulated". A SciPy distribution takes no mean or scatter.
    mean or bias
        The variable's own mean, or mean / nominal.
    cov or sd
        Its own scatter, with sd = cov * |mean|.
    nominal or fractile
        The value that a code sees, or the probability of staying below that value.
    period
        The years that the distribution is the maximum of, for a load that repeats.

    Examples
    --------
    >>> steel = Variable.from_dict({"dist": "normal", "mean": 300, "cov": 0.1, "fractile": 0.05})
    >>> round(float(steel.resolve().nominal), 1)
    250.7
    """

    dist: Annotated[str, PlainValidator(_to_dist)]
    mean: Expression | None = None
    bias: Expression | None = None
    cov: Expression | None = None
    sd: Expression | None = None
    nominal: Expression | None = None
    fractile: Expression | None = None
    skew: Expression | None = None
    lower: Expression | None = None
    upper: Expression | None = None
    shape: Expression | None = None
    location: Expression | None = None
    scale: Expression | None = None
    median: Expression | None = None
    dispersion: Expression | None = None
    quantiles: tuple[Number, ...] | None = None
    values: tuple[Expression, ...] | None = None
    return_periods: tuple[Expression, ...] | None = None
    mirrored: bool = False
    zeros: Expression | None = None
    sample_size: Expression | None = None
    measured: Annotated[tuple[Number, ...], BeforeValidator(_as_list)] = ()
    within: Expression | None = None
    period: Expression | None = None
    pulse: Expression | None = None
    return_period: Expression | None = None
    power: Expression | None = None
    unit: Text = ""
    companion: Variable | None = None

    @model_validator(mode="before")
    @classmethod
    def _from_shorthand(cls, data: Any) -> Any:
        if hasattr(data, "cdf"):
            return {"dist": data}
        return {"dist": "constant", "mean": data} if isinstance(data, int | float | str) else data

    @model_validator(mode="after")
    def _keys_agree(self) -> Self:
        given = set(self.formulas()) | ({"companion"} if self.companion else set())
        for a, b in (("mean", "bias"), ("cov", "sd"), ("nominal", "fractile"), ("fractile", "return_period")):
            if a in given and b in given:
                raise InputError(f"give {a} or {b}, not both")
        self._check_family_keys(given | {key for key in _LIST_KEYS if getattr(self, key) is not None})
        if self.dist == "constant" and given & {"cov", "sd"}:
            raise InputError("a constant has no scatter; remove it, or choose another dist")
        for key in ("return_period", "pulse", "companion"):
            if key in given and self.period is None:
                raise InputError("needs a period: the years that the distribution is the maximum of", key=key)
        if self.companion and (extra := set(self.companion.formulas()) - _COMPANION_KEYS):
            with located(key="companion"):
                raise InputError("belongs to the variable and not its companion; move it", key=min(extra))
        self._check_measured(given)
        if not self.names():
            self.resolve(default_nominal=1.0)
        return self

    def _check_measured(self, given: set[str]) -> None:
        if "within" in given and (not self.measured or "sample_size" in given):
            raise InputError("goes with `measured`, in place of `sample_size`; remove it", key="within")
        if self.measured and (self.dist not in ("normal", "lognormal") or given & {"period", "zeros"}):
            problem = "updates a normal or lognormal variable that keeps its value; for a record use `calibrate fit`"
            raise InputError(problem, key="measured")

    def _check_family_keys(self, given: set[str]) -> None:
        """Require either a mean and a scatter, or the family's native parameters, and refuse other keys."""
        tabulated = _LIST_KEYS[1:] if given & {*_LIST_KEYS[1:]} else _LIST_KEYS[:1]
        own = tabulated if self.dist == "tabulated" else _OWN_KEYS.get(self.dist, ())
        extra, is_scipy = EXTRA_KEYS.get(self.dist, ()), isinstance(self.dist, ObjectName)
        by_own = is_scipy or self.dist == "tabulated" or bool(given & set(own) - set(extra))
        if by_own and given & {"mean", "bias", "cov", "sd"}:
            raise InputError(f"give {listed(own) or self.dist}, or a mean and its scatter, not both")
        needed = own if by_own else extra
        for key in _FAMILY_KEYS:
            if key in needed and key not in given:
                raise InputError("is missing; add it", key=key)
            if key in given and key not in needed:
                raise InputError(f"does not apply to {self.dist}; remove it", key=key)
        if not by_own and not given & {"mean", "bias"}:
            raise InputError("needs a mean; add mean or bias")
        if not by_own and not given & {"cov", "sd"} and self.dist not in ("exponential", "constant"):
            raise InputError("needs its scatter; add cov or sd (0 for a constant)")
        if self.mirrored and self.dist not in ("gumbel", "gev"):
            raise InputError("applies to gumbel and gev; remove it", key="mirrored")
        if "sample_size" in given and self.dist not in ("normal", "lognormal"):
            problem = "applies to normal and lognormal; for another family use `calibrate fit --predictive`"
            raise InputError(problem, key="sample_size")

    def _overview(self) -> tuple[str, Sections]:
        keys = [f"{key} = {value}" for key, value in self.to_dict().items() if key != "dist"]
        return ", ".join([self.dist, *keys]), {}

    def formulas(self) -> dict[str, Formula]:
        """Return the numeric keys that were given, each as a formula."""
        return {key: value for key, value in self.__dict__.items() if type(value) is Formula}

    def names(self) -> set[str]:
        """Return the axes and parameters that the variable's formulas use."""
        formulas = [*self.formulas().values(), *(self.values or ()), *(self.return_periods or ())]
        own = {name for formula in formulas for name in formula.names}
        return own | (self.companion.names() if self.companion else set())

    def resolve(self, scope: Mapping[str, Value] | None = None, default_nominal: Value = None) -> Resolved:
        """Evaluate the variable's formulas, with `scope` holding the values of their names."""
        if not self.names() and (default_nominal is None or isinstance(default_nominal, float)):
            return _fixed(self, default_nominal)
        return self._resolve(scope, default_nominal)

    def given(self, scope: Mapping[str, Value] | None) -> dict[str, Any]:
        """Evaluate the variable's numeric keys in `scope`; a `median` and `dispersion` also give `mean` and `cov`."""
        given = {key: checked_number(key, formula, scope or {}) for key, formula in self.formulas().items()}
        for key in _LIST_KEYS[1:] if self.values is not None else ():
            given[key] = tuple(checked_number(key, formula, scope or {}) for formula in getattr(self, key))
        if "median" in given:
            variance = given["dispersion"] ** 2
            given |= {"mean": given["median"] * np.exp(variance / 2), "cov": np.sqrt(np.expm1(variance))}
        return given

    def _resolve(self, scope: Mapping[str, Value] | None, default_nominal: Value) -> Resolved:
        given = self.given(scope)
        nominal = given.get("nominal", default_nominal)
        if "bias" in given and "fractile" in given:
            raise InputError("bias needs a nominal value and fractile derives one; give mean with fractile")
        if "bias" in given and nominal is None:
            raise InputError("is mean / nominal; add nominal, or give mean instead", key="bias")
        with np.errstate(all="ignore"):
            distribution, mean = self._distribution(given, nominal)
            rate = -np.log1p(-1 / given["return_period"]) if "return_period" in given else None
            if "fractile" in given:
                nominal = distribution.quantile(given["fractile"])
                rate = -np.log(given["fractile"]) / given["period"] if "period" in given else None
            if not np.all(np.isfinite(distribution.from_normal(1.0))):
                raise InputError("its numbers are too large or too small to compute with; change the unit")
        with located(key="companion"):
            companion = self.companion.resolve(scope, nominal).distribution if self.companion else None
        power, period, pulse = given.get("power", 1.0), given.get("period"), given.get("pulse")
        resolved = Resolved(
            distribution, mean, nominal, power, period, pulse, companion, rate, given.get("shape")
        )
        if not self.measured:
            return resolved
        update = self.update(given, mean)
        if "sample_size" in given:
            posterior = update.pooled(given["sample_size"])
        else:
            posterior = update.with_known_scatter(given.get("within"))
        distribution, mean = self._distribution(posterior, nominal)
        return replace(resolved, distribution=distribution, mean=mean, prior=resolved)

    def update(self, given: Mapping[str, Value], mean: Value) -> Update:
        """Set up the Bayesian update by `measured`, from the values of the variable's keys and its prior mean."""
        sd = given["sd"] if "sd" in given else given["cov"] * np.abs(mean)
        return Update(self.dist == "lognormal", mean, sd, self.measured)

    def _distribution(self, given: Mapping[str, Value], nominal: Value) -> tuple[Distribution, Value]:
        if self.mirrored:
            turned = {key: -given[key] for key in ("mean", "bias", "location") if key in given}
            distribution, mean = self._plain_distribution({**given, **turned}, nominal)
            distribution, mean = Mirrored(distribution), -mean
        else:
            distribution, mean = self._plain_distribution(given, nominal)
        if "sample_size" in given and not isinstance(distribution, Constant):
            reach = np.inf
            if self.dist == "lognormal":
                log_sd = np.log(distribution.from_normal(1.0) / distribution.from_normal(0.0))
                reach = LARGEST_LOG_RATIO / log_sd
            distribution = Predicted(distribution, given["sample_size"], reach)
        if "zeros" in given and np.any(given["zeros"]):
            if np.any(mean <= 0):
                raise InputError("needs the other values to be above 0; give a mean above 0", key="zeros")
            distribution, mean = WithZeros(distribution, given["zeros"]), mean * (1 - given["zeros"])
        return distribution, mean

    def _plain_distribution(self, given: Mapping[str, Value], nominal: Value) -> tuple[Distribution, Value]:
        if isinstance(self.dist, ObjectName):
            frozen = self.dist.object
            mean = frozen.mean()
            return families.from_scipy(frozen), mean if np.isfinite(mean) else frozen.median()
        if self.values is not None:
            curve = HazardCurve.of(given["values"], given["return_periods"], given.get("period", 1.0))
            return curve, curve.from_normal(0.0)
        if self.quantiles is not None:
            table = Tabulated.of(self.quantiles)
            return table, table.from_normal(0.0)
        if "scale" in given:
            return families.from_native_keys(self.dist, **{key: given[key] for key in NATIVE_KEYS[self.dist]})
        if "lower" in given and np.any(given["lower"] >= given["upper"]):
            raise InputError("must be below upper", key="lower")
        if self.dist == "uniform" and "lower" in given:
            return Uniform(given["lower"], given["upper"]), (given["lower"] + given["upper"]) / 2
        mean = given["mean"] if "mean" in given else given["bias"] * nominal
        if "cov" in given and np.any((mean == 0) & (given["cov"] > 0)):
            raise InputError("means nothing with a mean of 0; give sd instead", key="cov")
        sd = given["sd"] if "sd" in given else given.get("cov", 1.0) * np.abs(mean)
        fixed = sd <= 1e-9 * np.abs(mean)
        if self.dist == "constant" or np.all(fixed):
            return Constant(mean), mean
        extras = [given[key] for key in EXTRA_KEYS.get(self.dist, ())]
        if not np.any(fixed):
            return FAMILIES[self.dist](mean, sd, *extras), mean
        stand_in = np.where(fixed, np.min(np.where(fixed, np.inf, sd)), sd)
        return Either(fixed * 1.0, Constant(mean), FAMILIES[self.dist](mean, stand_in, *extras)), mean


@lru_cache(maxsize=2048)
def _fixed(variable: Variable, default_nominal: float | None) -> Resolved:
    return variable._resolve(None, default_nominal)


_LIST_KEYS = ("quantiles", "values", "return_periods")
_OWN_KEYS = {**NATIVE_KEYS, "uniform": ("lower", "upper"), "lognormal": ("median", "dispersion")}
_FAMILY_KEYS = ("skew", "lower", "upper", "location", "scale", "shape", "median", "dispersion", *_LIST_KEYS)
_COMPANION_KEYS = {"mean", "bias", "cov", "sd", "zeros", "sample_size", *_FAMILY_KEYS}
_SPANS = {
    "cov": (-1e-300, math.inf, "0 or more"),
    "sd": (-1e-300, math.inf, "0 or more"),
    "within": (0, 1, "between 0 and 1, as in 0.05"),
    "fractile": (0, 1, "between 0 and 1, as in 0.05"),
    "period": (0, math.inf, "of years above 0"),
    "pulse": (0, math.inf, "of years above 0"),
    "return_period": (1, math.inf, "of years above 1"),
    "scale": (0, math.inf, "above 0"),
    "median": (0, math.inf, "above 0"),
    "dispersion": (0, 5, "between 0 and 5, as in 0.6"),
    "values": (0, math.inf, "above 0"),
    "return_periods": (1, math.inf, "of years above 1"),
    "zeros": (-1e-300, 1, "from 0 to below 1, as in 0.4"),
    "sample_size": (3 - 1e-9, math.inf, "of 3 or more"),
    "power": (0, math.inf, "above 0"),
}


def checked_number(key: str, formula: Formula, scope: Mapping[str, Value]) -> Value:
    with located(key=key):
        value = np.asarray(formula(scope), dtype=float)[()]
        low, high, wanted = _SPANS.get(key, (-math.inf, math.inf, "that is finite"))
        good = (value > low) & (value < high)
        if not good.all():
            raise InputError(f"is {np.extract(~good, value)[0]:g}; give a number {wanted}")
    return value


def distribution(dist: str, **numbers: float) -> Distribution:
    """Build a distribution from the keys of a variable.

    Parameters
    ----------
    dist : str
        A name from `FAMILIES`, or a usual alias.
    **numbers
        `mean` with `cov` or `sd`, and any key that the family needs beside them, such as `skew`.

    Examples
    --------
    >>> fifty_years = distribution("gumbel", mean=1, cov=0.2).maximum_of(50)
    >>> round(float(fifty_years.moments()[0]), 2)
    1.61
    """
    return Variable.from_dict({"dist": dist, **numbers}).resolve().distribution
