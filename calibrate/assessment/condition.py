"""Sentences on what is known of an existing member: what its beta allows for, and what a code's check leaves out."""

from collections.abc import Iterator, Sequence

import numpy as np

from calibrate.distributions import Variable
from calibrate.distributions.variable import Resolved
from calibrate.formulas import Formula
from calibrate.notes import listed
from calibrate.number_formats import span_of_years
from calibrate.statistics.fatigue import AGE
from calibrate.studies.reading import Cells, Study, decay_formula
from calibrate.studies.solving import LOAD_EFFECT


def measured_variables(cell: Cells) -> Iterator[tuple[str, Variable, Resolved]]:
    """Yield (name, variable as written, updated distribution) for each random variable that has measurements."""
    variables = [(name, cell.member.variables[name], own) for name, own in cell.strengths.items()]
    variables.append((LOAD_EFFECT, cell.statistics.load_effect, cell.load_effect))
    for load, acting in cell.loads.items():
        if acting.effect.any():
            written = cell.statistics.loads[load].variables
            variables += [(f"{load}.{name}", written[name], own) for name, own in acting.variables.items()]
    return ((name, given, own) for name, given, own in variables if given.measured)


def evidence(study: Study, cell: Cells) -> str:
    """List the years survived, proof load and measurements on which a design situation's beta is conditional."""
    known = []
    if age := _value(study.survived, cell):
        known.append(f"the {span_of_years(age)} that the member has stood")
    if proof := _value(study.proof_load, cell):
        known.append(f"a passed proof load of {proof:.3g} times the statistics' nominal variable loads")
    for name, given, _ in measured_variables(cell):
        count, mean = len(given.measured), f"{np.mean(given.measured):.4g} {given.unit}".strip()
        several = f"{count} measurements of {name} (mean {mean})"
        known.append(several if count > 1 else f"one measurement of {name} ({mean})")
    return listed(known)


def left_out_of_check(study: Study, cells: Sequence[Cells]) -> str:
    """Say which of decay, measurements and a proof load change beta but not the utilisation; "" if there are none."""
    losses = [_loss_so_far(study, cell) for cell in cells]
    omitted, advice = [], ""
    if max(losses) >= 0.005:
        about = "about" if np.ptp(losses) < 0.005 else "up to about"
        omitted.append(f"decay ({about} {100 * max(losses):.0f} % of the resistance so far)")
        advice = " To check the section that is left, give it as the size."
    if any(any(measured_variables(cell)) for cell in cells):
        omitted.append("the measurements")
    if any(_value(study.proof_load, cell) for cell in cells):
        omitted.append("the proof load")
    if not omitted:
        return ""
    return f"A code checks the member as built, with nominal values; only β allows for {listed(omitted)}.{advice}"


def _value(formula: Formula | None, cell: Cells) -> float:
    return 0.0 if formula is None else float(np.ravel(formula(cell.scope))[0])


def _loss_so_far(study: Study, cell: Cells) -> float:
    """Return the share of the resistance that decay has taken by now, with each variable at its median."""
    if (share := decay_formula(study, cell)) is None:
        return 0.0
    left = share(cell.at_medians() | {AGE: _value(study.survived, cell)})
    return 1 - float(np.clip(np.ravel(left)[0], 0, 1))
