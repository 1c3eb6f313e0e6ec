"""The report's tables on the assessment of an existing member."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from calibrate.shown_table import ShownTable

if TYPE_CHECKING:
    from calibrate.explaining import Assessed

_OUTLOOK = [
    *("cell", "z", "beta_period", "beta_low", "beta_high"),
    *("beta_next_year", "years_left", "proof_load", "pf_under_proof"),
]
_PROOF_LOAD = " The proof load, in multiples of the nominal variable loads, would reach the first target."


def assessment_tables(assessed: Assessed, period: float) -> dict[str, ShownTable]:
    """Return, by export name, the tables of code checks, remaining life, reduced factors and annual beta."""
    outlook = assessed.outlook.rename(columns={"beta": "beta_period"})
    if "years_left" in outlook:
        outlook["years_left"] = [_years_left(row) for row in outlook.to_dict("records")]
    captions = {
        "checks": "Utilisation is the size that the code requires over the actual size, so above 1 the member fails. "
        "The rating is the multiple of its variable loads that the code allows. Neither allows for decay, "
        "measurements or a proof load.",
        "posting": "Each vehicle's gross weight in kN, the rating for that vehicle alone, "
        "and the weight in kN to post.",
        "outlook": f"β over {period:g} {'year' if period == 1 else 'years'} has the target {assessed.target:.2f}. "
        f"The years left are those until the annual β falls below {assessed.annual_target:.2f}.",
        "reduced": f"The factors of fib Bulletin 80 for the target {assessed.target:.2f}, from recalled and unverified "
        "formulas. Beside them are the true β of a member that just passes, with no history or decay, "
        "and this member's utilisation.",
        "annual": "The annual β of each year from now.",
    }
    if "proof_load" in outlook:
        captions["outlook"] += _PROOF_LOAD
    frames = {
        "checks": assessed.checks,
        "posting": assessed.posting.apply(lambda own: np.floor(own) if own.name == "posting_load" else own),
        "outlook": outlook.filter(_OUTLOOK),
        "reduced": assessed.reduced.rename(columns={"beta": "beta_period"}),
        "annual": assessed.annual.rename(columns={"beta": "beta_year"}),
    }
    shown = {name: frame.dropna(axis=1, how="all") for name, frame in frames.items() if len(frame)}
    return {name: ShownTable(captions[name], frame, digits=3) for name, frame in shown.items()}


def _years_left(row: dict[Any, Any]) -> str:
    if np.isnan(row["years_left"]) or not (row["years_left"] or row["falls_below"]):
        return "-"
    return f"{row['years_left']:g}" if row["falls_below"] else f"at least {row['years_left']:g}"
