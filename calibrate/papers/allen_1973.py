"""Allen and Dalgliesh (1973): the annual risk that three codes imply for metal and glass cladding."""

import numpy as np
from scipy import stats

from calibrate.papers.comparison import Reproduction, Worksheet
from calibrate.papers.tables import printed_table
from calibrate.rules import load_code
from calibrate.studies import load_study, sweep

_PEAKS_A_SECOND = 0.3
_GLASS_EXPONENT = 12  # damage is the integral of pressure to this power
_TEST_SECONDS = 60
_GLASS_CONSTANT = _TEST_SECONDS / (_GLASS_EXPONENT + 1)  # of a pressure that rises evenly to failure
_HIGH_TURBULENCE, _LOW_TURBULENCE = 0.5, 0.15


def _peak_factor(seconds: float) -> float:
    """Return Davenport's peak factor: the expected maximum of a Gaussian process, in standard deviations."""
    root = np.sqrt(2 * np.log(_PEAKS_A_SECOND * seconds))
    return float(root + np.euler_gamma / root)


def _glass_gust_factor(seconds: float, turbulence: float) -> float:
    """Return the test pressure that damages glass as much as the storm, over the mean pressure (equation 5)."""
    damage = seconds * stats.norm(1, turbulence).moment(_GLASS_EXPONENT)
    return float((damage / _GLASS_CONSTANT) ** (1 / _GLASS_EXPONENT))


def _compare_gusts(sheet: Worksheet) -> None:
    plateau = "The paper takes it from a plateau of its figure 3 and states no intensity of turbulence."
    sheet.copied("Damage constant of glass", "4.62", _GLASS_CONSTANT, "Our exponent is chosen to give it.")
    for _, printed in printed_table("allen-1973-gusts", as_text=True).iterrows():
        seconds = float(printed["seconds"])
        high, low = (_glass_gust_factor(seconds, i) for i in (_HIGH_TURBULENCE, _LOW_TURBULENCE))
        storm = f"{seconds / 60:g} minutes"
        sheet.compare(f"Peak factor, {storm}", printed["peak_factor"], _peak_factor(seconds))
        glass_peak = (high - 1) / _HIGH_TURBULENCE
        sheet.compare(f"Peak factor of glass, {storm}", printed["glass_peak_factor"], glass_peak, plateau)
        sheet.compare(f"Gust factor of glass, {storm}", printed["glass_gust_factor"], low, plateau)


def reproduction() -> Reproduction:
    sheet = Worksheet(__name__)
    study = load_study("allen-1973")
    results = sweep(study).squeeze()
    beta, risk = results["beta"], 100 * results["pf"]
    table = printed_table("allen-1973-risks", as_text=True).set_index("code")
    reason = "Within 4 %, with a mean strength of glass that the paper leaves unsaid."
    for panel in ("metal", "glass"):
        for code, printed in table[f"{panel}_risk"].items():
            computed = risk.sel(code=code, member=f"{panel}-panel").item()
            sheet.compare(f"Annual risk of {panel}, {code}, %", printed, computed, reason)
    eased = sweep(load_study(study, codes=[load_code("nbc-1970").with_factors(safety_metal=1.25)]))
    eased_risk = 100 * eased["pf"].sel(member="metal-panel").item()
    sheet.compare("Annual risk of metal, nbc-1970 at a factor of 1.25, %", "0.16", eased_risk)
    for member in study.members:
        for code in table.index:
            sheet.new(f"Annual beta of {member}, {code}", beta.sel(code=code, member=member).item())
    factors = np.linspace(1.0, 2.0, 21)
    curves = sweep(load_study(study, grid={"member": ["metal-panel"], "safety_metal": factors})).squeeze()
    metal = risk.sel(member="metal-panel").to_series()
    _compare_gusts(sheet)
    caption = "Lines are computed, and points are printed."
    sheet.chart("Annual risk of metal cladding", "Safety factor", "Risk, %", log_y=True, caption=caption)
    for code in table.index:
        sheet.line(code, factors, 100 * curves["pf"].sel(code=code).values)
        sheet.points(code, [float(table.metal_safety[code])], [float(table.metal_risk[code])])
    return sheet.conclude(
        citation="Allen and Dalgliesh (1973), Dynamic Wind Loads and Cladding Design, IABSE Reports of the "
        "Working Commissions 13",
        finding=(
            "Their table of risks follows from the three bundled codes. NBC 1970 made metal cladding "
            f"{metal['nbc-1965'] / metal['nbc-1970']:.0f} times less likely to fail than NBC 1965 did, and "
            f"left glass much as it was. A factor of 1.25 would bring metal back to {eased_risk:.2f} % a "
            "year."
        ),
        assumptions=(
            "The real gust factor is 2.0, and the mean strength of glass equals its design resistance. The "
            "paper says neither, and its table needs both.",
            f"Glass is damaged by pressure to the power {_GLASS_EXPONENT}, the one that gives their 4.62. "
            f"High and low turbulence are intensities of {_HIGH_TURBULENCE} and {_LOW_TURBULENCE}.",
        ),
    )
