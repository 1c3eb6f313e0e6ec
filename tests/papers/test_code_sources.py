"""The two papers that are tools, and those behind the codes. Expected values are printed, or derived here."""

from functools import cache

import numpy as np
import pytest
from reproduced_papers import reproduce
from scipy import integrate, stats


@cache
def rows(paper):
    return {row.item: row for row in reproduce(paper).rows}


def computed(paper, start):
    return [row.computed for item, row in rows(paper).items() if item.startswith(start)]


def allens_risk(years, margin, bias, cov):
    """The annual risk in per cent, of a normal strength sized at `margin` times the wind of so many years."""
    scale = 0.3 * np.sqrt(6) / np.pi
    wind = stats.gumbel_r(1 - np.euler_gamma * scale, scale)
    design, strength = margin * wind.ppf(1 - 1 / years), stats.norm(bias, bias * cov)
    return 100 * integrate.quad(lambda r: strength.pdf(r) * wind.sf(r * design), -1, 3, points=[0.3, 1])[0]


def allens_glass_gust(seconds, turbulence):
    """Equation 5, with the twelfth moment of a normal pressure by Gauss-Hermite quadrature."""
    u, weights = np.polynomial.hermite_e.hermegauss(7)
    return (seconds * np.average((1 + turbulence * u) ** 12, weights=weights) * 13 / 60) ** (1 / 12)


def rochas_values():
    """From his elastic moments, his factors and his x / h of 0.347, as a hand calculation would go."""
    edge_span, edge_support, span, support = 42.8 + 141.8, 171.0 + 157.9, 42.8 + 103.2, 171.0 + 115.3
    total = 1.65 * 848.3 + 2 * 590.1
    margin = total / (2 * (edge_span + edge_support + span + support))
    cross_beams = margin * (edge_span + edge_support) - 507.6
    rotation = (1.65 * 4274 + 2 * 3265 - margin * (edge_support + support) / 2 * 25) / 694_400
    rho = 0.75 * 0.347 * 240 / 5000
    axis = max(np.roots([1, 2 * 15 * rho, -2 * 15 * rho]))
    bars = 5000 * (1 - 0.75 * 0.347 / 2) / margin / (1 - axis / 3)
    return {
        "0.969": cross_beams / (margin * span),
        "34.6": cross_beams * 1.8 * 30 / (2 * 10 * 15),
        "0.00156": 0.347 * rotation,
        "3750": bars,
        "206": bars / 15 * axis / (1 - axis),
    }


# For each paper: how many printed values agree, and for each that does not, the right value.
DIFFERENCES = {
    "koranyi-1948": (15, {"1.41": 1765 / 1246, "1.44": 1636 / 1129, "1.64": 766 / 464}),
    "lind-1964": (0, {}),
    "dutheil-1964": (0, {}),
    "allen-1973": (
        8,
        {
            "0.21": allens_risk(30, 2.5, 1.0, 0.25),
            "0.16": allens_risk(50, 2.5, 1.0, 0.25),
            "4.0": (allens_glass_gust(3600, 0.5) - 1) / 0.5,
            "2.0": allens_glass_gust(3600, 0.15),
            "3.2": (allens_glass_gust(600, 0.5) - 1) / 0.5,
        },
    ),
    "rocha-1964": (11, rochas_values()),
}


@pytest.mark.parametrize("paper", DIFFERENCES)
def test_every_printed_value_agrees_or_differs_as_expected(paper):
    agreeing, differing = DIFFERENCES[paper]
    found = rows(paper).values()
    assert sum(row.verdict == "agrees" for row in found) == agreeing
    assert {r.as_printed: r.computed for r in found if r.verdict == "differs"} == pytest.approx(
        differing, rel=1e-3
    )


@pytest.mark.parametrize(
    ("paper", "printed"),
    [
        ("lind-1964", ["50", "40", "60", "41", "36", "72"]),
        ("dutheil-1964", ["1.5", "1.33", "1.33", "1.0", "0.9", "1.5", "2.5"]),
        ("rocha-1964", ["3000", "110"]),
        ("allen-1973", ["4.62"]),
    ],
)
def test_what_we_took_from_the_paper_counts_as_copied(paper, printed):
    assert [row.as_printed for row in rows(paper).values() if row.verdict == "copied"] == printed


def test_chambaud_is_as_near_as_each_reason_says():
    found = rows("chambaud-1948")
    for row in found.values():
        if row.reason.startswith("Within"):
            assert row.computed == pytest.approx(row.printed, rel=float(row.reason.split()[1]) / 100), (
                row.item
            )
    others = {
        r.as_printed: r.computed for r in found.values() if r.reason and not r.reason.startswith("Within")
    }
    balanced = 100 * 84 / (2 * 1680) * 1260 / (1260 + 1680)
    tails = {"1e-4": stats.norm.sf(0.5 / 0.14), "1e-5": stats.norm.sf(0.5 / 0.12)}
    # Cubes of 500 and 2.35 % of steel of 3000: his rupture moment, over the elastic one at 0.28 of the cubes.
    zeta, axis = 0.0235 * 3000 / 500, max(np.roots([1, 2 * 15 * 0.0235, -2 * 15 * 0.0235]))
    factor = zeta * (1 - 0.5190 * zeta) / (0.28 * axis / 2 * (1 - axis / 3))
    # Cubes of 300 and steel of 3000, where zeta is a tenth of the ratio in per cent.
    needed = 10 * min(np.roots([0.5103, -1, 2 * 294 / 3000]))
    deviations = np.repeat(1.25 + 2.5 * np.arange(8), [25, 21, 15, 10, 5, 3, 1, 1])
    scatter = np.sqrt(np.mean(deviations**2))
    derived = {"1.09": balanced, "2.01": factor, "36": 100 * (1 - needed / 3.51), "6.43": scatter}
    assert others == pytest.approx(derived | tails, rel=1e-3)
    assert sum(row.verdict == "agrees" for row in found.values()) == 17


def test_koranyis_format_saves_road_steel_and_so_widens_the_spread_of_beta():
    old, own = computed("koranyi-1948", "Spread of beta")
    assert 0 < old < own
    road = np.array([956, 974, 1030, 1070, 1116]) + 1.4 * np.array([589, 556, 504, 464, 424])
    assert computed("koranyi-1948", "Change in steel, road") == pytest.approx(
        [100 * (road.mean() / 1836 - 1)]
    )


def test_allens_risk_by_quadrature():
    risk = allens_risk(10, 2.5 / 2 * 1.67, 1.15, 0.10)
    assert computed("allen-1973", "Annual risk of metal, nbc-1970, %") == pytest.approx([risk], rel=1e-3)


def test_dutheils_curve_is_the_more_even():
    own, old = computed("dutheil-1964", "Spread of beta")
    assert own < old / 2
    middling, slender = computed("dutheil-1964", "Cov of strength")
    assert middling > slender > np.hypot(0.05, 0.03) * 0.95  # a perfect Euler column's


def test_rochas_first_hinge_comes_long_before_collapse():
    at_rupture, classical, hinge = computed("rocha-1964", "Beta")
    assert hinge < at_rupture < classical


def test_leggets_ten_winters_need_no_distribution():
    assert computed("legget-1960", "Median return") == pytest.approx([1 / (1 - 0.5**0.1)])
    assert computed("legget-1960", "Chance that 50") == pytest.approx([50 / 60], abs=1e-4)
    assert computed("legget-1960", "Wind pressure")[0] == pytest.approx((10 ** (1 / 7)) ** 2)
    assert [r.verdict for r in rows("legget-1960").values() if r.printed] == ["agrees", "differs", "differs"]
    annual, lifetime = (np.array(computed("legget-1960", f"Mean {name}")) for name in ("annual", "lifetime"))
    assert np.all((annual > 1e-5) & (lifetime > 10 * annual) & (lifetime < 50 * annual))


def test_linds_beta_from_a_simulation_of_the_jcss_office():
    """The process itself: tenancies of 5 years on average, and a crowd every 0.3 years."""
    random = np.random.default_rng(2)
    lives, spread = 20_000, 2 * 20 / 100
    changes = np.minimum(np.cumsum(random.exponential(5, (lives, 30)), axis=1), 50)
    years = np.diff(changes, axis=1, prepend=0)
    variance = 0.3**2 + 0.6**2 * spread
    sustained = random.gamma(0.25 / variance, variance / 0.5, years.shape)
    with np.errstate(divide="ignore"):
        crowd = 0.2 * np.maximum(np.log(years / 0.3) + random.gumbel(size=years.shape), 0)
    live = np.where(years > 0, sustained + crowd, 0).max(axis=1)

    load = 3.0 * random.normal(1, 0.1, lives) + live
    capacity = (3.0 + 41 * 0.04788) * 33 / 20 * 1.12 * (235 * np.exp(1.75 * 0.07) - 20) / 235
    model, steel, effect = np.log1p(np.square([0.05, 0.07, 0.10]))
    margin = np.log(capacity / load) - (model + steel - effect) / 2
    beta = stats.norm.isf(stats.norm.sf(margin / np.sqrt(model + steel + effect)).mean())
    assert computed("lind-1964", "Beta, office, France") == pytest.approx([beta], abs=0.1)


def test_linds_overshoot_grows_with_the_rate_of_cut():
    overshoots = [row.computed for item, row in rows("lind-1964").items() if "final failure rate" in item]
    assert len(overshoots) == 5 and overshoots[0] > 1 and np.all(np.diff(overshoots) > 0)
