"""The findings of an assessment, written as sentences."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from calibrate.assessment.condition import evidence, left_out_of_check
from calibrate.assessment.result import Assessed
from calibrate.notes import Kind, Note, listed
from calibrate.number_formats import chance_at, in_brackets, with_band
from calibrate.studies.reading import Cells, Study

_TONNE = 9.80665  # kN
_MOST_CODES = 2  # that get a sentence; the table has all
_NOTIONAL = (
    "β is notional. It can rank members and options, and show what time, a test or a measurement changes. It cannot "
    "declare a real building safe: it knows nothing of connections, errors in design or on site, damage that nobody "
    "has seen, or the system around the member. Those need an inspection and an engineer's judgement."
)

_Row = Mapping[Any, Any]


def assessment_findings(
    assessed: Assessed, study: Study, cells: Mapping[str, Cells], horizon: int, names: Mapping[str, str]
) -> list[Note]:
    """Write the code checks and the reliability over the next `horizon` years as sentences.

    `cells` holds the design situations by their labels in the tables. `names` gives labels and code ids in words.
    """
    findings = list(_check_sentences(assessed, names))
    if findings and (reason := left_out_of_check(study, list(cells.values()))):
        findings[0] += f" {reason}"
    findings += _posting_sentences(assessed, names)
    findings += _outlook_sentences(assessed, study, cells, horizon, names)
    return [*(Note(Kind.FINDING, text) for text in findings), Note(Kind.METHOD, _NOTIONAL)]


def _band(row: _Row, key: str) -> tuple[float, float]:
    return row.get(f"{key}_low", np.nan), row.get(f"{key}_high", np.nan)


def _with_band(row: _Row, key: str) -> str:
    return with_band(row[key], _band(row, key), 2 if key == "utilisation" else None)


def _check_sentences(assessed: Assessed, names: Mapping[str, str]) -> Iterator[str]:
    if assessed.checks.empty:
        return
    worst = assessed.checks.sort_values("utilisation", ascending=False, kind="stable").drop_duplicates("code")
    for row in worst.to_dict("records")[:_MOST_CODES]:
        own = assessed.checks.loc[assessed.checks["code"] == row["code"], "utilisation"]
        code = names.get(row["code"], row["code"])
        failing = int((own > 1 + 1e-9).sum())
        every = "Both" if len(own) == 2 else f"All {len(own)}"
        if len(own) == 1:
            verdict = f"The member {'fails' if failing else 'passes'}"
        elif failing in (0, len(own)):
            verdict = f"{every} cells {'fail' if failing else 'pass'}"
        else:
            verdict = f"Of {len(own)} cells, {failing} {'fails' if failing == 1 else 'fail'}"
        text = f"{verdict} the check of {code}. "
        text += f"{'Its' if len(own) == 1 else 'The highest'} utilisation is {_with_band(row, 'utilisation')}"
        if np.isfinite(row["rating"]):
            text += f", and the code allows {row['rating']:.2f} times its variable loads"
        if row["utilisation_low"] < 1 < row["utilisation_high"]:
            text += ". That verdict is open: it turns on numbers that are not known"
        yield f"{text}."


def _posting_sentences(assessed: Assessed, names: Mapping[str, str]) -> Iterator[str]:
    for code, rows in assessed.posting.groupby("code", sort=False) if len(assessed.posting) else ():
        least = rows.groupby("vehicle", sort=False)[["gross_weight", "posting_load"]].min()
        limits = [
            f"{np.floor(load):.0f} kN ({np.floor(10 * load / _TONNE) / 10:.1f} t) for the {vehicle} of {weight:.0f} kN"
            for vehicle, weight, load in least.itertuples()
            if load < weight
        ]
        subject = "the girder" if rows["cell"].nunique() == 1 else "the weakest girder"
        verdict = f"is to be posted at {listed(limits)}" if limits else "needs no posting"
        if not least["posting_load"].any():
            verdict = "may carry none of its vehicles"
        yield f"By {names.get(str(code), str(code))}, {subject} {verdict}."


def _outlook_sentences(
    assessed: Assessed, study: Study, cells: Mapping[str, Cells], horizon: int, names: Mapping[str, str]
) -> Iterator[str]:
    rows = [row for row in assessed.outlook.to_dict("records") if not np.isnan(row["beta"])]
    if not rows:
        return
    weakest, strongest = min(rows, key=lambda row: row["beta"]), max(rows, key=lambda row: row["beta"])
    risk = chance_at(weakest["beta"], _band(weakest, "beta"))
    period = "year" if study.period == 1 else f"{study.period:g} years"
    text = f"Over the next {period} β is {_with_band(weakest, 'beta')}, a chance of failure of {risk}"
    if weakest is not strongest:
        text += f", for the weakest {names[weakest['cell']]}. For the strongest it is {_with_band(strongest, 'beta')}"
    text += f". The target is {assessed.target:.2f}."
    of_weakest, of_strongest = (evidence(study, cells[row["cell"]]) for row in (weakest, strongest))
    subjects = {"The lowest β": of_weakest, "The highest β": of_strongest}
    if of_weakest == of_strongest:
        subjects = {"β": of_weakest}
    yield text + "".join(f" {subject} allows for {known}." for subject, known in subjects.items() if known)

    if dated := [row for row in rows if np.isfinite(row.get("years_left", np.nan))]:
        first = min(dated, key=lambda row: row["years_left"])
        subject = "The annual β" if len(rows) == 1 else f"The annual β of the {names[first['cell']]}"
        target, left = f"its target of {assessed.annual_target:.2f}", first["years_left"]
        band = in_brackets(_band(first, "years_left"), ".0f", limit=horizon)
        if left == horizon:
            text = f"The annual β stays above {target} for the {horizon} years that were followed"
        elif not first["falls_below"]:
            text = f"{subject} could not be computed for year {left + 1:g}; until then it is above {target}"
        elif left == 0:
            text = f"{subject} is {first['beta_next_year']:.2f} in the coming year, already below {target}"
            band = ""
        else:
            text = f"{subject} falls below {target} after {left:g} {'year' if left == 1 else 'years'}"
        yield f"{text}{band}."

    if np.isfinite(weakest.get("proof_load", np.nan)):
        yield (
            f"A proof load of {weakest['proof_load']:.2f} times the statistics' nominal variable loads would bring "
            f"{'it' if len(rows) == 1 else 'the weakest cell'} to the target{_risk_clause(weakest['pf_under_proof'])}."
        )


def _risk_clause(pf: float) -> str:
    if np.isnan(pf):
        return ". The chance that the test breaks it could not be computed"
    if pf > 0.99:
        return ", but the test would almost surely break it"
    return f", with a chance of {100 * pf:.2g} % that the test breaks it"
