"""AASHTO LRFD for foundations, after Barker (1991) and NCHRP Report 507.

Resistance, dead load and live load are lognormal. The ratio of test to prediction holds all the scatter of
the resistance, and its mean and cov are taken as known.
"""

import math
from collections.abc import Mapping

import numpy as np

from calibrate.notes import Kind, Note
from calibrate.resistance_factors.load_model import Loading
from calibrate.resistance_factors.options import Options
from calibrate.resistance_factors.procedures.base import Derivation, Proposal, require_scatter
from calibrate.resistance_factors.result import Origin, ProcedureConstant, Step
from calibrate.resistance_factors.specimens import Specimens
from calibrate.resistance_factors.tested_member import Resistance, Rule, lognormal

TITLE = "AASHTO LRFD for foundations"
OPTIONS: list[str] = []
_FACTORS = Origin("AASHTO LRFD, as Nowak and Iatsko (2017), PCI Journal, give it", "second-hand")
_RECALLED = Origin("NCHRP Report 507", "unverified")


def default_constants(options: Options) -> list[ProcedureConstant]:
    return [
        _RECALLED.gives("beta", 2.33, "Target reliability index of redundant piles; others take 3.0"),
        _FACTORS.gives("gamma_D", 1.25, "Factor on dead load"),
        _FACTORS.gives("gamma_L", 1.75, "Factor on live load"),
        _RECALLED.gives("lambda_D", 1.05, "Bias of dead load"),
        _RECALLED.gives("V_D", 0.10, "Cov of dead load"),
        _RECALLED.gives("lambda_L", 1.15, "Bias of live load"),
        _RECALLED.gives("V_L", 0.20, "Cov of live load"),
        _RECALLED.gives("dead_to_live", 2.0, "Nominal dead load over nominal live load, r"),
    ]


def general_notes(options: Options, constants: Mapping[str, ProcedureConstant]) -> list[Note]:
    text = (
        "The procedure takes the ratio's mean and cov as known, however few the tests, and so does its beta."
    )
    return [Note(Kind.METHOD, text)]


def _loading(c: Mapping[str, float]) -> Loading:
    loads = {"dead": lognormal(c["lambda_D"], c["V_D"]), "live": lognormal(c["lambda_L"], c["V_L"])}
    loads["live"]["period"] = 50  # the study's, so that it counts as given
    return Loading(
        code={
            "id": "lrfd-tested",
            "factors": {"gamma_D": c["gamma_D"], "gamma_L": c["gamma_L"]},
            "combinations": {"strength": "gamma_D * dead + gamma_L * live"},
        },
        statistics={"loads": {name: {"variables": {"effect": loads[name]}} for name in loads}},
        cases={"live": {"dead": "1 - chi", "live": "chi"}},
        chi=(1 / (1 + c["dead_to_live"]),),
        in_words=f"{c['gamma_D']:g} D + {c['gamma_L']:g} L with the procedure's lognormal loads, "
        f"where D / L is {c['dead_to_live']:g}",
    )


def derive(specimens: Specimens, options: Options, c: Mapping[str, float]) -> Derivation:
    """Compute phi by the closed form (FOSM), by FORM and by integration, from the constants `c`.

    The equivalent factor of safety is equation 32 of NCHRP Report 507 (p. 37), and the efficiency is from its p. 39.
    """
    bias, cov, r = specimens.mean_ratio, specimens.cov_ratio, c["dead_to_live"]
    require_scatter(cov)
    factored = c["gamma_D"] * r + c["gamma_L"]
    mean_load = c["lambda_D"] * r + c["lambda_L"]
    q_r, q_s = 1 + cov**2, 1 + c["V_D"] ** 2 + c["V_L"] ** 2
    margin = math.exp(c["beta"] * math.sqrt(math.log(q_r * q_s)))
    phi_fosm = bias * factored * math.sqrt(q_s / q_r) / (mean_load * margin)

    resistance = Resistance(len(specimens), math.log(bias / math.sqrt(q_r)), math.sqrt(math.log(q_r)))
    loading, member = _loading(c), resistance.member(1.0, is_predictive=False)
    guess = np.array([-math.log(phi_fosm)])
    phi, phi_form = (
        math.exp(-loading.log_divisors(member, c["beta"], guess, method)[0]) for method in ("exact", "form")
    )
    factors = {"phi": phi, "phi_form": phi_form, "phi_fosm": phi_fosm}
    rules = [Rule(name, value, False, "prediction") for name, value in factors.items()]
    safety = factored / (phi * (r + 1))
    closed_form = "Closed form, λ_R F √(q / (1 + V_R²)) / (S exp(β √ln(q (1 + V_R²))))"
    return Derivation(
        values={"mean_ratio": bias, "cov": cov, **factors, "efficiency": phi / bias, "safety_factor": safety},
        steps=(
            Step("n", "Number of tests", len(specimens)),
            Step("λ_R", "Mean of test / prediction", bias),
            Step("V_R", "Cov of test / prediction", cov),
            Step("F", "Factored load over live load, gamma_D r + gamma_L", factored),
            Step("S", "Mean load over live load, lambda_D r + lambda_L", mean_load),
            Step("q", "1 + V_D² + V_L²", q_s),
            Step("φ_FOSM", closed_form, phi_fosm),
            Step("φ_FORM", "The factor at which FORM gives the target", phi_form),
            Step("φ", "The factor at which the integrated probability of failure gives the target", phi),
            Step("φ / λ_R", "Efficiency", phi / bias),
            Step("FS", "Equivalent factor of safety, F / (φ (r + 1))", safety),
        ),
        proposals=tuple(Proposal(rule, c["beta"], loading) for rule in rules),
        resistance=resistance,
        is_predictive=False,
    )
