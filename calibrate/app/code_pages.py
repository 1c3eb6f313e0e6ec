"""The pages that show a code: its rules as mathematics, and a check with each counterexample as a worked sum."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

import calibrate
from calibrate.code_checks.result import Finding
from calibrate.editing import bundled
from calibrate.editing.draft import Row
from calibrate.explaining.calculation_sheet.arithmetic import Line, worked_lines
from calibrate.reporting.mathematics import Notation
from calibrate.reporting.pages import render_page
from calibrate.reporting.rules import ShownRules
from calibrate.rules import Code
from calibrate.rules.entries import Entries


def rules_page(code: Code) -> str:
    shown = ShownRules(code, bundled.usual_study(), is_whole=True)
    return render_page("code.html", title=code.short_name, shown=shown)


def check_page(folder: Path, entry: str | Row, against: str | Row | None) -> str:
    """Check a code, alone or against another, and return the outcome as a page. `folder` takes Hypothesis's cache."""
    from hypothesis.configuration import set_hypothesis_home_dir

    from calibrate.testing import check_code

    set_hypothesis_home_dir(folder)
    code, other = calibrate.load_code(entry), calibrate.load_code(against) if against else None
    result = check_code(code, against=other)
    return render_page(
        "check.html",
        title=f"{code.short_name}: the check {'passes' if result.passed else 'fails'}",
        result=result,
        findings=[
            (own, each, worked_cases(code, each)) for own in result.properties for each in own.findings
        ],
        against=other and other.short_name,
        notation=Notation(code.symbols),
    )


def worked_cases(code: Code, finding: Finding) -> list[tuple[Mapping[str, float], list[Line]]]:
    """For each case of a counterexample, work out the combinations or the resistance at fault with its numbers."""
    formulas = Entries(code).formulas
    keys = (place.key for place in finding.places if not place.key.startswith("derived."))
    rules = {key.rpartition(".")[2]: formulas[key] for key in keys if key in formulas}
    absent = dict.fromkeys(code.names_used(), 0.0)
    with np.errstate(all="ignore"):
        return [
            (case, worked_lines(rules, code.derived, {**absent, **code.parameters, **code.factors, **case}))
            for case in finding.cases
        ]
