"""Resistance and safety factors of cold-formed steel from tests. All quantities but the resistances are ratios.

References
----------
AISI S100-16, K2.1.1, with the equation numbers that the library AISIS100.jl gives. Omega (K2.1.2) is recalled.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from calibrate.notes import Kind, Note
from calibrate.resistance_factors.options import LOADING_OPTIONS, Options
from calibrate.resistance_factors.procedures.base import Derivation, Proposal, require_scatter
from calibrate.resistance_factors.result import Origin, ProcedureConstant, Step
from calibrate.resistance_factors.specimens import Specimens
from calibrate.resistance_factors.tested_member import Resistance, Rule

TITLE = "AISI S100 K2"
OPTIONS = ["connection", *LOADING_OPTIONS]
_READ = Origin("AISI S100-16, K2.1.1, as the library AISIS100.jl implements it", "second-hand")
_RECALLED = Origin("AISI S100-16, K2", "unverified")
_BORROWED = Origin("The value for members; table K2.1.1-1 has a row for each kind of connection", "assumed")
# The standard's C_phi follows from dead / live = 1/5 in the United States, and 1/3 in Canada.
_CHI, _CHI_LSD = (5 / 6,), (3 / 4,)


def default_constants(options: Options) -> list[ProcedureConstant]:
    if options.connection:
        row, targets, beta, beta_lsd = _BORROWED, _RECALLED, 3.5, 4.0
    else:
        row, targets, beta, beta_lsd = _READ, _READ, 2.5, 3.0
    return [
        targets.gives("beta_0", beta, "Target reliability index, LRFD and ASD"),
        _RECALLED.gives("beta_0_lsd", beta_lsd, "Target reliability index, LSD"),
        _READ.gives("C_phi", 1.52, "Calibration coefficient, LRFD"),
        _RECALLED.gives("C_phi_lsd", 1.42, "Calibration coefficient, LSD"),
        row.gives("M_m", 1.10, "Mean of the material factor"),
        row.gives("V_M", 0.10, "Cov of the material factor"),
        row.gives("F_m", 1.00, "Mean of the fabrication factor"),
        row.gives("V_F", 0.05, "Cov of the fabrication factor"),
        _READ.gives("V_Q", 0.21, "Cov of the load effect, LRFD"),
        _RECALLED.gives("V_Q_lsd", 0.21, "Cov of the load effect, LSD"),
        _READ.gives("C_P_3", 5.7, "Correction factor for 3 tests"),
        _RECALLED.gives("V_P_min", 0.065, "Least cov of the tests"),
        _RECALLED.gives("C_omega", 1.6, "Omega times phi"),
        _RECALLED.gives("C_c_min", 0.8, "Least correlation of tests and predictions"),
        _RECALLED.gives("deviation_max", 0.15, "Largest deviation of an identical test from their mean"),
    ]


def general_notes(options: Options, constants: Mapping[str, ProcedureConstant]) -> list[Note]:
    borrowed = tuple(name for name, constant in constants.items() if constant.status == "assumed")
    if not borrowed:
        return []
    text = "Connections have their own rows in table K2.1.1-1. Set yours, since these are still a member's"
    return [Note(Kind.WARNING, text, names=borrowed)]


def derive(specimens: Specimens, options: Options, c: Mapping[str, float]) -> Derivation:
    """Compute phi (equation K2.1.1-2, with C_P by K2.1.1-4), Omega and the LSD phi from the constants `c`.

    phi = C_phi M_m F_m P_m exp(-beta_0 sqrt(V_M^2 + V_F^2 + C_P V_P^2 + V_Q^2)), and Omega = 1.6 / phi.
    """
    n, p_m = len(specimens), specimens.mean_ratio
    v_p = max(specimens.cov_ratio, c["V_P_min"])
    require_scatter(v_p)
    c_p = (1 + 1 / n) * (n - 1) / (n - 3) if n > 3 else c["C_P_3"]
    mean = c["M_m"] * c["F_m"] * p_m
    v_r = math.sqrt(c["V_M"] ** 2 + c["V_F"] ** 2 + c_p * v_p**2)
    phi = c["C_phi"] * mean * math.exp(-c["beta_0"] * math.hypot(v_r, c["V_Q"]))
    phi_lsd = c["C_phi_lsd"] * mean * math.exp(-c["beta_0_lsd"] * math.hypot(v_r, c["V_Q_lsd"]))
    omega = c["C_omega"] / phi
    correlation = _correlation(specimens)
    steps = [
        Step("n", "Number of tests", n),
        Step("P_m", "Mean of test / prediction", p_m),
        Step("cov", "Cov of test / prediction", specimens.cov_ratio),
        Step("V_P", "That cov, but at least V_P_min", v_p),
        Step("C_P", "Correction for the number of tests, (1 + 1/n)(n − 1)/(n − 3), or C_P_3", c_p),
        Step("R_m / R_n", "M_m F_m P_m", mean),
        Step("V_R", "√(V_M² + V_F² + C_P V_P²)", v_r),
        Step("φ", "LRFD: C_phi (R_m / R_n) exp(−β_0 √(V_R² + V_Q²))", phi),
        Step("Ω", "ASD: C_omega / φ", omega),
        Step("φ_LSD", "As φ, with the constants that end in _lsd", phi_lsd),
    ]
    if correlation is not None:
        steps.insert(4, Step("C_c", "Correlation of tests and predictions", correlation))
    log_sd = specimens.log_sd
    if v_p > specimens.cov_ratio:
        log_sd = max(log_sd, math.sqrt(math.log1p(v_p**2)))
    strength_cov = math.sqrt((1 + c["V_M"] ** 2) * (1 + c["V_F"] ** 2) - 1)
    own_codes = replace(options, code=None, kind="")  # the user's code is one of load factors, for phi
    lrfd = options.loading("asce-7-lrfd", "nbs-577", _CHI)
    asd = own_codes.loading("asce-7-asd", "nbs-577", _CHI)
    lsd = own_codes.loading("nbc-2005", "nbs-577", _CHI_LSD)
    nominal = "nominal resistance"
    return Derivation(
        values={
            "mean_ratio": p_m,
            "cov": specimens.cov_ratio,
            "correlation": correlation,
            "phi": phi,
            "omega": omega,
            "phi_lsd": phi_lsd,
        },
        steps=tuple(steps),
        proposals=(
            Proposal(Rule("phi", phi, False, nominal), c["beta_0"], lrfd),
            Proposal(Rule("omega", omega, True, nominal), c["beta_0"], asd),
            Proposal(Rule("phi_lsd", phi_lsd, False, nominal), c["beta_0_lsd"], lsd),
        ),
        resistance=Resistance(n, specimens.log_mean, log_sd, strength_cov, c["M_m"] * c["F_m"]),
        notes=tuple(_cautions(specimens, correlation, c)),
    )


def _correlation(specimens: Specimens) -> float | None:
    """Return C_c (equation K2.1.1-7), the correlation of tests and predictions; None if all predictions are equal."""
    if np.ptp(specimens.predicted) == 0:
        return None
    if np.ptp(specimens.test) == 0:
        return 0.0
    return float(np.corrcoef(specimens.test, specimens.predicted)[0, 1])


def _cautions(specimens: Specimens, correlation: float | None, c: Mapping[str, float]) -> Iterator[Note]:
    if specimens.cov_ratio < c["V_P_min"]:
        text = f"The tests' cov of {specimens.cov_ratio:.3f} is raised to {c['V_P_min']:g}, for beta as well."
        yield Note(Kind.METHOD, text)
    deviation = float(np.abs(specimens.ratio / specimens.mean_ratio - 1).max())
    if correlation is None and deviation > c["deviation_max"]:
        text = (
            f"The predictions are all alike, so these count as identical tests. One is {deviation:.0%} from "
            f"their mean; beyond {c['deviation_max']:.0%} the standard asks for more tests."
        )
        yield Note(Kind.WARNING, text)
    if correlation is not None and correlation < c["C_c_min"]:
        text = (
            f"Tests and predictions correlate by {correlation:.2f}, below the {c['C_c_min']:g} that the "
            "standard asks of a model, so it does not allow these factors."
        )
        yield Note(Kind.WARNING, text)
