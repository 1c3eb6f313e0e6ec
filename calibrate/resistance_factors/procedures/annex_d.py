"""Characteristic and design values of a resistance model from tests, as multiples of its prediction.

References
----------
EN 1990:2002, annex D.8. The steps and their clause numbers are recalled, and not checked against the standard.
"""

import math
from collections.abc import Iterator, Mapping

import numpy as np
from scipy import special

from calibrate.errors import InputError
from calibrate.notes import Kind, Note
from calibrate.resistance_factors.options import INPUT_OPTIONS, LOADING_OPTIONS, Options
from calibrate.resistance_factors.procedures.base import Derivation, NoFactorError, Proposal, require_scatter
from calibrate.resistance_factors.result import Origin, ProcedureConstant, Step
from calibrate.resistance_factors.specimens import Specimens
from calibrate.resistance_factors.tested_member import Resistance, Rule

TITLE = "EN 1990 annex D.8"
OPTIONS = [*INPUT_OPTIONS, *LOADING_OPTIONS]
_TABLES = Origin("EN 1990:2002, tables D1 and D2, in secondary accounts", "second-hand")
_FITTED = Origin("The probability that gives the finite columns of tables D1 and D2", "assumed")
_TEXT = Origin("EN 1990:2002, D.8", "unverified")
_TABLE_DESIGN_INDEX = 0.8 * 3.8


def default_constants(options: Options) -> list[ProcedureConstant]:
    return [
        _TABLES.gives("beta", 3.8, "Target reliability index"),
        _TABLES.gives("alpha_R", 0.8, "Share of beta that the resistance takes"),
        _TABLES.gives("k_inf", 1.64, "k of the characteristic value, for unlimited tests"),
        _FITTED.gives("p_k", 0.95, "Probability behind k_n"),
        _FITTED.gives("p_d", 0.999, "Probability behind k_d,n where alpha_R beta is 3.04"),
        _TEXT.gives("n_large", 100, "From so many tests on, their number is not allowed for"),
    ]


def general_notes(options: Options, constants: Mapping[str, ProcedureConstant]) -> list[Note]:
    text = "The steps of D.8 are recalled, and were not checked against the standard's text."
    use = (
        "gamma_M divides the characteristic resistance, and not the prediction. "
        "Nominal values give gamma_M_star, which divides the formula as a code uses it."
    )
    return [*options.inputs.notes(), Note(Kind.METHOD, text), Note(Kind.METHOD, use)]


def _fractile_factors(n: int, c: Mapping[str, float]) -> tuple[float, float]:
    """Return k_n (table D1) and k_d,n (table D2) for n tests and an unknown cov: Student's t x sqrt(1 + 1/n).

    Table D2 follows p = 0.999, not the less conservative Phi(3.04). Other targets scale that normal quantile.
    """
    for name in ("p_k", "p_d"):
        if not 0.5 < c[name] < 1:
            raise InputError("lies between 0.5 and 1, as in 0.95", key=f"constants.{name}")
    if c["alpha_R"] > 1:
        raise InputError("is at most 1, as in 0.8", key="constants.alpha_R")
    design_index = c["alpha_R"] * c["beta"]
    if n >= c["n_large"]:
        return c["k_inf"], design_index
    design_tail = special.ndtr(-special.ndtri(c["p_d"]) * design_index / _TABLE_DESIGN_INDEX)
    k_n, k_dn = -special.stdtrit(n - 1, [1 - c["p_k"], design_tail]) * math.sqrt(1 + 1 / n)
    return float(k_n), float(k_dn)


def derive(specimens: Specimens, options: Options, c: Mapping[str, float]) -> Derivation:
    """Compute r_k, r_d and gamma_M by D.8.2.2 and D.8.3. Tests and predictions share any one unit.

    A fractile of the resistance is b g(X_m) exp(-k_inf alpha_rt Q_rt - k_n alpha_delta Q_delta - Q^2 / 2).
    """
    n, scatter = len(specimens), options.inputs.scatter(specimens)
    q_delta = specimens.log_sd
    require_scatter(q_delta)
    b = float(specimens.test @ specimens.predicted / (specimens.predicted @ specimens.predicted))
    v_delta = math.sqrt(math.expm1(q_delta**2))
    v_r = math.hypot(v_delta, scatter.cov)
    q_rt, q = math.sqrt(math.log1p(scatter.cov**2)), math.sqrt(math.log1p(v_r**2))
    k_n, k_dn = _fractile_factors(n, c)
    is_large = n >= c["n_large"]

    def fractile(k_inf: float, k: float) -> float:
        reach = k_inf * q if is_large else (k_inf * q_rt**2 + k * q_delta**2) / q
        return b * math.exp(-reach - q**2 / 2)

    def equation(k_inf: str, k: str) -> str:
        return f"b exp(−{k} Q − Q²/2)" if is_large else f"b exp(−{k_inf} α_rt Q_rt − {k} α_δ Q_δ − Q²/2)"

    characteristic, design = fractile(c["k_inf"], k_n), fractile(c["alpha_R"] * c["beta"], k_dn)
    if not design > 1e-6 * b:
        raise NoFactorError(f"{n} tests with this scatter leave no design resistance; add tests")
    origin = "for unlimited tests" if is_large else "Student's t × √(1 + 1/n)"
    gamma_m = characteristic / design
    rules = [Rule("gamma_M", gamma_m, True, "characteristic resistance", characteristic)]
    steps = [
        Step("n", "Number of tests", n),
        Step("b", "Least-squares slope, Σ r_e r_t / Σ r_t²", b),
        Step("mean ratio", "Mean of r_e / r_t, for comparison", specimens.mean_ratio),
        Step("mean Δ", "Mean of Δ = ln(r_e / (b r_t))", specimens.log_mean - math.log(b)),
        Step("Q_δ", "Standard deviation of Δ", q_delta),
        Step("V_δ", "Scatter of the model, √(exp(Q_δ²) − 1)", v_delta),
        *scatter.steps,
        Step("V_r", "√(V_δ² + V_rt²)", v_r),
        Step("Q_rt", "√ln(1 + V_rt²)", q_rt),
        Step("Q", "√ln(1 + V_r²)", q),
        Step("α_rt", "Q_rt / Q", q_rt / q),
        Step("α_δ", "Q_δ / Q", q_delta / q),
        Step("k_n", f"Characteristic fractile factor, {origin}", k_n),
        Step("k_d,n", f"Design fractile factor, {origin}", k_dn),
        Step("r_k / r_t", f"Characteristic value, {equation('k_inf', 'k_n')}", characteristic),
        Step("r_d / r_t", f"Design value, {equation('α_R β', 'k_d,n')}", design),
        Step("γ_M", "r_k / r_d", gamma_m),
    ]
    values = {
        "b": b,
        "mean_ratio": specimens.mean_ratio,
        "cov": v_delta,
        "cov_inputs": scatter.cov,
        "characteristic": characteristic,
        "design": design,
        "gamma_M": gamma_m,
    }
    if scatter.nominal is not None:
        values["gamma_M_star"] = star = scatter.nominal / design
        rules.insert(0, Rule("gamma_M_star", star, True, "nominal resistance", scatter.nominal))
        steps.append(Step("k_c", "r_nom / r_k", scatter.nominal / characteristic))
        steps.append(Step("γ_M*", "k_c γ_M = r_nom / r_d", star))
    loading = options.loading("en-1990", "default")
    return Derivation(
        values=values,
        steps=tuple(steps),
        proposals=tuple(Proposal(rule, c["beta"], loading) for rule in rules),
        resistance=Resistance(n, specimens.log_mean, q_delta, scatter.cov),
        notes=tuple(_cautions(specimens, b)),
    )


def _cautions(specimens: Specimens, b: float) -> Iterator[Note]:
    if abs(b / specimens.mean_ratio - 1) > 0.05:
        weights = np.sort(specimens.predicted**2)[::-1]
        heavy = int(np.searchsorted(np.cumsum(weights), weights.sum() / 2)) + 1
        side = "conservative" if b < specimens.mean_ratio else "unconservative"
        text = (
            f"b is {b:.3f} but the mean ratio is {specimens.mean_ratio:.3f}. Least squares follows the largest "
            f"specimens: {heavy} of {len(specimens)} carry half its weight. For the others the result is {side}."
        )
        yield Note(Kind.WARNING, text)
    if len(specimens) == 3:
        text = "Table D2 gives no design value for 3 tests; this one extends the table's formula."
        yield Note(Kind.WARNING, text)
