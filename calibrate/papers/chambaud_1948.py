"""Chambaud (1948): the real safety factor of beams sized by the MRU rules of 1945.

The rupture moment is mu = zeta (1 - beta zeta), with mu = M / (b h^2 n0) and zeta = ratio * yield / n0.
As in the paper, stresses are in kg/cm2, moments over b h^2 in t/m2, and reinforcement in per cent.
"""

from functools import cache

import numpy as np
from scipy import optimize

from calibrate.distributions import distribution
from calibrate.formulas import Value
from calibrate.papers.code_terms import KG_CM2, term
from calibrate.papers.comparison import Reproduction, Worksheet
from calibrate.papers.shared_models import floor_study
from calibrate.papers.tables import printed_table
from calibrate.rules import Code, load_code
from calibrate.studies import sweep

_CRUSHING_STRAIN, _STEEL_MODULUS = 0.0036, 2.1e6
_T_M2 = 10  # in one kg/cm2
_BY_HAND = "Within 0.5 %; the paper gives the result of its formula without the working."


@cache
def _block_coefficient(cube: float) -> float:
    table = printed_table("chambaud-1948-critical-ratios")
    return float(np.interp(cube, table["cube"], table["beta"]))


def _rupture(cube: float, steel: float, ratio: Value) -> Value:
    zeta = ratio / 100 * steel / cube
    return zeta * (1 - _block_coefficient(cube) * zeta) * cube * _T_M2


def _real_factor(code: Code, cube: float, steel: float, ratio: Value) -> Value:
    allowed = code.design_resistance("rc-beam", fc=cube * KG_CM2, fy=steel * KG_CM2, rho=ratio / 100)
    return _rupture(cube, steel, ratio) / (allowed / KG_CM2 * _T_M2)


def _compare_code_factors(sheet: Worksheet, code: Code) -> None:
    def on_steel(steel: float) -> float:
        return float(steel * KG_CM2 / term(code, "allowed_steel", fy=steel * KG_CM2))

    concrete, steel = term(code, "allowed_concrete", fc=300 * KG_CM2), 3000 * KG_CM2 / on_steel(3000)
    balanced = optimize.brentq(
        lambda rho: rho * steel - concrete * term(code, "neutral_axis", rho=rho) / 2, 1e-4, 0.1
    )
    steel_alone = _real_factor(code.with_factors(concrete_share=1.0), 500, 3000, 2.35)
    sheet.compare("Nominal factor on concrete", "3.57", 300 * KG_CM2 / concrete)
    sheet.compare("Nominal factor on steel of 2400", "1.667", on_steel(2400))
    sheet.compare("Nominal factor on steel of 6000", "2.083", on_steel(6000))
    sheet.compare(
        "Ratio that uses both allowable stresses, cubes 300, steel 3000",
        "1.09",
        100 * balanced,
        "His ratio is 2 % above the balance, where the concrete governs; he shows no working.",
    )
    sheet.compare("Real factor, cubes 300, steel 3000, 1.09 %", "1.99", _real_factor(code, 300, 3000, 1.09))
    sheet.compare(
        "Real factor, cubes 500, steel 3000, 2.35 %",
        "2.01",
        _real_factor(code, 500, 3000, 2.35),
        f"The concrete governs at this ratio; on the steel alone it is {steel_alone:.3f}. Neither "
        "reading gives his figure, and he shows no working.",
    )


def _compare_critical_ratios(sheet: Worksheet) -> None:
    """Compare the printed and computed critical reinforcement ratios, where the bars yield as the concrete crushes."""

    # The ratio is block * n0 / yield * x / h.
    def per_block(cube: float, steel: float) -> float:
        return 100 * cube / steel * _CRUSHING_STRAIN / (_CRUSHING_STRAIN + steel / _STEEL_MODULUS)

    reason = "Within 1 %, with a stress block taken from his rounded ratio for steel of 3000."
    for _, printed in printed_table("chambaud-1948-critical-ratios", as_text=True).iterrows():
        cube = float(printed["cube"])
        block = float(printed["3000"]) / per_block(cube, 3000)
        sheet.new(f"Mean stress of the compressed zone over cubes of {cube:g}", block)
        for steel in ("2000", "4000", "5000", "6000"):
            if printed[steel]:
                critical = block * per_block(cube, float(steel))
                sheet.compare(
                    f"Critical ratio, cubes {cube:g}, steel {steel}", printed[steel], critical, reason
                )


def _compare_moments(sheet: Worksheet) -> None:
    for cube, steel, ratio, moment in printed_table("chambaud-1948-moments", as_text=True).to_numpy():
        allowed = _rupture(float(cube), float(steel), float(ratio)) / 2
        sheet.compare(f"Allowable moment, cubes {cube}, steel {steel}", moment, allowed, _BY_HAND)
    critical = _rupture(300, 3000, 5.93)
    needed = optimize.brentq(lambda ratio: _rupture(300, 3000, ratio) - 2 * 294, 0.1, 5.93)
    sheet.compare("Rupture moment, cubes 300, steel 3000, 5.93 %", "1239", critical, _BY_HAND)
    sheet.compare("Gain over the 445 of 3 % on each face, %", "39", 100 * (critical / 2 / 445 - 1))
    sheet.compare(
        "Real factor of 3.51 % under a moment of 294", "2.95", _rupture(300, 3000, 3.51) / 294, _BY_HAND
    )
    sheet.compare(
        "Ratio that carries 294 at a factor of 2", "2.25", needed, "Within 2 %; he shows no working."
    )
    sheet.compare(
        "Steel saved against 3.51 %, %", "36", 100 * (1 - needed / 3.51), "It follows from the ratio above."
    )


def _compare_scatter(sheet: Worksheet) -> None:
    counts = printed_table("chambaud-1948-deviations")
    middles = (counts["above"] + counts["up_to"]) / 2
    scatter = np.sqrt(np.average(middles**2, weights=counts["beams"]))
    grouped = "He had the 81 ratios themselves; only their counts in classes of 2.5 % are printed."
    sheet.compare("Scatter of test over calculation, %", "6.43", scatter, grouped)
    for cov, printed in ((0.14, "1e-4"), (0.12, "1e-5")):
        item = f"Chance of using up a factor of 2 at a scatter of {cov:.0%}"
        chance = distribution("normal", mean=2, cov=cov).cdf(1.0)
        sheet.compare(item, printed, chance, "He gives the order of magnitude.")


def reproduction() -> Reproduction:
    sheet = Worksheet(__name__)
    code = load_code("mru-1945")
    ratios = np.arange(2, 21) / 5
    study = floor_study(
        [code, "mru-1945-fractile"], ["rc-beam"], 0.5, statistics="period-1950", nominal_loads="common"
    )
    study["grid"]["rho"] = ratios / 100
    beta = sweep(study)["beta"].squeeze().assign_coords(rho=ratios)
    readings = {"mru-1945": "strength as a mean", "mru-1945-fractile": "strength as a 5 % fractile"}
    light, heavy = (_real_factor(code, 300, 3000, ratio) for ratio in (1.09, 4.0))
    _compare_code_factors(sheet, code)
    _compare_moments(sheet)
    _compare_critical_ratios(sheet)
    _compare_scatter(sheet)
    for ratio in (1.0, 4.0):
        for name, reading in readings.items():
            sheet.new(f"Beta at {ratio:g} %, {reading}", beta.sel(code=name, rho=ratio).item())
    low, high = beta.sel(code="mru-1945", rho=[1.0, 4.0]).values
    title = "Real safety factor under the MRU rules, steel of 3000 kg/cm2"
    sheet.chart(title, "Reinforcement, %", "Rupture moment / allowed moment", levels={"his proposal": 2.0})
    for n0 in (200, 300, 500):
        sheet.line(f"cubes of {n0}", ratios, _real_factor(code, n0, 3000, ratios))
    sheet.chart("Reliability over 50 years", "Reinforcement, %", "β")
    for name, reading in readings.items():
        sheet.line(reading, ratios, beta.sel(code=name).values)
    return sheet.conclude(
        citation="Chambaud (1948), Etude expérimentale de la rupture dans les pièces fléchies en béton armé, "
        "IABSE Congress Report 3",
        finding=(
            f"The MRU rules give a real factor of {light:.2f} where both allowable stresses are reached, as "
            f"he finds. At 4 % of steel and no compression bars it is {heavy:.1f}: the elastic method "
            f"undervalues the concrete. With materials of the day, beta goes from {low:.1f} "
            f"at 1 % to {high:.1f} at 4 %."
        ),
        assumptions=(
            "He does not print his stress-strain curve in full, so each concrete's stress block comes from "
            "his critical ratio for steel of 3000, and predicts those for the other steels.",
            "Beta is for the beam of the set period-1950 under equal dead and office loads, with the "
            "statistics' nominal live load.",
        ),
    )
