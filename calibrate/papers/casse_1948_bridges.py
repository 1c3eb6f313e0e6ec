"""Cassé (1948): the measured dynamic effects on French railway bridges, beside Korányi's impact formula."""

import numpy as np

from calibrate.papers.comparison import Reproduction, Worksheet
from calibrate.papers.koranyi import impact_factor
from calibrate.studies import load_study, sweep

_SPEED, _HAMMER_BLOW = 0.03, 0.16  # his greatest increases of the deflection


def _beta(**loads: object) -> float:
    """Return beta of a railway truss of 30 m with the stresses of Korányi's table, sized to 1400 kg/cm2."""
    study = {
        "codes": [load_study("koranyi-1948").code("allowable-1400")],
        "statistics": {"extends": "bridges-1948", "loads": loads},
        "grid": {"member": ["truss"], "span": [30]},
        "cases": {"main-forces": {"steel_weight": 140, "dead": 35, "railway": 1225}},
    }
    return float(sweep(study, sensitivities=False)["beta"].item())


def reproduction() -> Reproduction:
    sheet = Worksheet(__name__)
    measured, allowed = 100 * (_SPEED + _HAMMER_BLOW), 100 * (impact_factor(30, "railway") - 1)
    decrements = np.log([1.04, 1.12])
    low, high = 100 * decrements / np.hypot(2 * np.pi, decrements)
    as_measured = _beta()
    as_allowed = _beta(railway={"from": "bridges-1948", "variables": {"impact": 1}})
    spans = np.linspace(10, 100, 19)
    sheet.compare("Wavelength of the sway at 50 km/h, m", "8.30", 50 / 3.6 * 0.6, "His figure is rough.")
    sheet.new("Damping at an amplitude ratio of 1.04, % of critical", low)
    sheet.new("Damping at an amplitude ratio of 1.12, % of critical", high)
    sheet.new("Hammer blow by theory, %", 100 * _HAMMER_BLOW * 3 / 2, "He measured two thirds of it.")
    sheet.new("Korányi's impact at 30 m, %", allowed)
    sheet.new("Beta with the measured impact", as_measured)
    sheet.new("Beta if the formula were true", as_allowed)
    title = "Impact on railway bridges"
    levels = {"the most that Cassé measured": measured}
    sheet.chart(title, "Span, m", "Increase over the static effect, %", levels=levels)
    sheet.line("Korányi's formula", spans, 100 * (impact_factor(spans, "railway") - 1))
    return sheet.conclude(
        citation="Cassé (1948), L'auscultation dynamique des ponts à la S.N.C.F., IABSE Congress Report 3",
        finding=f"Speed and hammer blow together added at most {measured:.0f} % to the deflections that he "
        f"measured, where Korányi's formula adds {allowed:.0f} % on a span of 30 m. That excess is a hidden margin: "
        f"a railway truss of that span has a beta of {as_measured:.1f} with an impact like the measured one, and "
        f"would have {as_allowed:.1f} if the formula were true. It holds for main girders only, since he finds "
        "that notable effects are local.",
        assumptions=(
            "His two greatest increases are added, and stresses are taken to grow as deflections do. His decrement "
            "is read as the ratio of amplitudes one cycle apart.",
            "Beta is for 50 years, on the set bridges-1948. Its impact has a mean of 10 % and a standard deviation "
            "of 5 %, which puts his greatest values near the 95 % fractile.",
        ),
    )
