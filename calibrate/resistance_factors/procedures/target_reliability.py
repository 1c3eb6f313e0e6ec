"""The factor at which the true beta, averaged over the load ratios, is the target.

ln(test / prediction) is normal, with a mean mu and an sd sigma that n tests estimate as m and s. Given the
tests, (n - 1) s^2 / sigma^2 is chi-squared and mu is normal about m with the sd sigma / sqrt(n). The factor
averages the probability of failure over both.

If mu and sigma were known, ln(factor) would be h(sigma) - mu. The quantiles of that under the same
distribution are a generalised confidence interval for the factor that unlimited tests would give.
"""

import math
from collections.abc import Callable, Mapping

import numpy as np
from scipy import special
from scipy.interpolate import CubicSpline
from scipy.optimize import brentq

from calibrate.formulas import Array
from calibrate.notes import Kind, Note
from calibrate.resistance_factors.load_model import Loading
from calibrate.resistance_factors.options import INPUT_OPTIONS, LOADING_OPTIONS, Options
from calibrate.resistance_factors.procedures.base import Derivation, NoFactorError, Proposal, require_scatter
from calibrate.resistance_factors.result import Origin, ProcedureConstant, Step
from calibrate.resistance_factors.specimens import Specimens
from calibrate.resistance_factors.tested_member import Resistance, Rule

TITLE = "integration to a target beta"
OPTIONS = ["confidence", *INPUT_OPTIONS, *LOADING_OPTIONS]
_DEFAULT = Origin("EN 1990, reliability class 2 in 50 years", "second-hand")
_LARGEST_PENALTY = 100  # times the factor for known statistics
_LARGEST_LOG_SD = 8.0
_NODES = 13
_USUAL_LOAD_SD = 0.2  # of ln(load), for first guesses


def default_constants(options: Options) -> list[ProcedureConstant]:
    return [_DEFAULT.gives("beta", 3.8, "Target reliability index")]


def general_notes(options: Options, constants: Mapping[str, ProcedureConstant]) -> list[Note]:
    notes = options.inputs.notes()
    if constants["beta"].status != "given" and (options.code or options.period != 50):
        text = "No target was given, so it is the 3.8 that EN 1990 sets for 50 years. Give the one for your code."
        notes.append(Note(Kind.WARNING, text))
    return notes


def log_interval(
    needed: Callable[[Array], Array], resistance: Resistance, confidence: float
) -> tuple[float, float]:
    """Return generalised confidence limits of ln(resistance factor), allowing for the finite number of tests.

    ln(factor) = needed(sigma) - mu, where mu and sigma are the mean and sd of ln(test / prediction). The sampling
    distribution of sigma is integrated by quadrature.
    """
    u = np.linspace(-6, 6, 401)
    weights = np.exp(-(u**2) / 2)
    sigma = _sigma_at(special.ndtr(u), resistance)
    centres, spreads = needed(sigma) - resistance.log_mean, sigma / math.sqrt(resistance.n)

    def excess(x: float, share: float) -> float:
        return float(np.average(special.ndtr((x - centres) / spreads), weights=weights)) - share

    ends = (centres - 10 * spreads).min(), (centres + 10 * spreads).max()
    tail = (1 - confidence) / 2
    return brentq(excess, *ends, args=(tail,)), brentq(excess, *ends, args=(1 - tail,))


def _sigma_at(share: Array, resistance: Resistance) -> Array:
    """Return the quantiles of the sd of ln(ratio) at the probabilities `share`, from the chi-squared distribution."""
    freedom = resistance.n - 1
    return np.asarray(resistance.log_sd * np.sqrt(freedom / special.chdtri(freedom, share)))


def _needed(
    loading: Loading, resistance: Resistance, nominal: float, target: float, confidence: float
) -> Callable[[Array], Array]:
    """Return a function from the sd of ln(test / prediction), at mean 0, to the ln(gamma_M) that reaches `target`."""
    tail = (1 - confidence) / 200
    low, high = _sigma_at(np.array([tail, 1 - tail]), resistance)
    high = min(high, max(_LARGEST_LOG_SD, 2 * resistance.log_sd))
    nodes = np.geomspace(low, high, _NODES)
    member = resistance.member(nominal, is_predictive=False)
    member["parameters"] = {"log_sd": resistance.log_sd}
    member["variables"]["model"] |= {"mean": "exp(log_sd**2 / 2)", "cov": "sqrt(exp(log_sd**2) - 1)"}
    guess = math.log(nominal) + target * (np.hypot(nodes, _USUAL_LOAD_SD) - _USUAL_LOAD_SD)
    spline = CubicSpline(nodes, loading.log_divisors(member, target, guess, columns={"log_sd": nodes}))
    # Far out, sigma is all the scatter that counts, and h rises by beta for each unit of it.
    return lambda sigma: spline(np.clip(sigma, low, high)) + target * np.maximum(sigma - high, 0)


def _predictive_factor(
    loading: Loading, resistance: Resistance, nominal: float, target: float, known: float
) -> float:
    """Find the gamma_M that reaches `target` with statistical uncertainty; `known` is the one without it."""
    n, s = resistance.n, resistance.log_sd
    member = resistance.member(nominal, is_predictive=True)
    k = -special.stdtrit(n - 1, special.ndtr(-target)) * math.sqrt(1 + 1 / n)
    penalty = math.hypot(k * s, target * _USUAL_LOAD_SD) - target * math.hypot(s, _USUAL_LOAD_SD)  # a guess
    is_near_limit = penalty > math.log(_LARGEST_PENALTY) - 1
    if is_near_limit and loading.betas(member, known * _LARGEST_PENALTY)[0].mean() < target:
        raise NoFactorError(
            f"{n} tests say too little about their scatter for any sensible factor to reach beta = {target:g}; "
            f"add tests. Were the scatter known, the factor would be {known:.3g}"
        )
    guess = np.array([math.log(known) + min(penalty, math.log(_LARGEST_PENALTY))])
    # So few tests have a tail that the sweep must sample, which is slow and good to no more than this.
    tolerance = 2e-3 if n < 6 else 1e-4
    return math.exp(loading.log_divisors(member, target, guess, tolerance=tolerance)[0])


def derive(specimens: Specimens, options: Options, c: Mapping[str, float]) -> Derivation:
    n, scatter, target = len(specimens), options.inputs.scatter(specimens), c["beta"]
    require_scatter(specimens.log_sd)
    resistance = Resistance(n, specimens.log_mean, specimens.log_sd, scatter.cov)
    loading, nominal = options.loading("en-1990", "default"), scatter.nominal or 1.0
    needed = _needed(loading, resistance, nominal, target, options.confidence)
    known = math.exp(needed(np.array(specimens.log_sd)) - specimens.log_mean)
    low, high = map(math.exp, log_interval(needed, resistance, options.confidence))

    factor = _predictive_factor(loading, resistance, nominal, target, known)
    notes = []
    if factor > 1.25 * known:
        text = (
            f"Having only {n} tests raises the factor from {known:.3g} to {factor:.3g}, since they cannot rule "
            "out a much larger scatter. More tests would lower it."
        )
        notes.append(Note(Kind.WARNING, text))
    limit = f"{100 * options.confidence:g} % confidence limit of that"
    applies_to = "prediction" if scatter.nominal is None else "nominal resistance"
    return Derivation(
        values={
            "mean_ratio": specimens.mean_ratio,
            "cov": specimens.cov_ratio,
            "cov_inputs": scatter.cov,
            "factor": factor,
            "phi": 1 / factor,
            "factor_known": known,
            "interval": (low, high),
            "confidence": options.confidence,
        },
        steps=(
            Step("n", "Number of tests", n),
            Step("mean ratio", "Mean of test / prediction", specimens.mean_ratio),
            Step("cov", "Cov of test / prediction", specimens.cov_ratio),
            Step("m", "Mean of ln(test / prediction)", specimens.log_mean),
            Step("s", "Its standard deviation", specimens.log_sd),
            *scatter.steps,
            Step("γ_known", "The factor that reaches the target if m and s are the true values", known),
            Step("low", f"Lower {limit}", low),
            Step("high", f"Upper {limit}", high),
            Step("γ", "The factor that reaches the target, allowing for the number of tests", factor),
            Step("φ", "The same as a multiplier, 1 / γ", 1 / factor),
        ),
        proposals=(Proposal(Rule("factor", factor, True, applies_to, nominal), target, loading),),
        resistance=resistance,
        notes=tuple(notes),
    )
