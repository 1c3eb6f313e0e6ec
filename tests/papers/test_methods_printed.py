"""Every value that the papers on methods and measurements print: it agrees, or it is listed here."""

from math import exp, log, pi, sqrt

import pytest
from reproduced_papers import reproduce
from scipy import integrate, stats

Z80, Z90, Z6 = stats.norm.isf([0.2, 0.1, 1e-6])
SD_37 = 90 / (Z90 - Z80)


def frechet_pf(sd):
    def integrand(r):
        return stats.norm.pdf(r, 2, sd) * stats.invweibull.sf(r, 5, scale=0.5)

    return integrate.quad(integrand, -2, 6, points=[0, 0.5, 2])[0]


def central(cov):
    r, s = log(1 + cov**2), log(1.01)
    return exp(Z6 * sqrt(r + s) + (r - s) / 2)


# paper: (the number of printed values, {item that differs: (printed, worked out independently)})
PRINTED = {
    "wierzbicki-1960": (12, {
        "Sum that 2330 over 1400 calls for": (0.67, 930 / 1400),
        "Tie carried with care": (1437, 2330 / 1.62),
        "Beam": (1452, 2330 / 1.61),
        "Ties of the bridge": (1725, 2330 / 1.35),
        "Struts of the bridge": (1600, 2330 / 1.45),
        "Tie of steel 52": (2290, 3834 / 1.67),
        "Beam at his optimum index of 0.845": (1405, (2330 - SD_37 * (stats.norm.ppf(0.845) - Z80)) / 1.61),
    }),
    "wierzbicki-1964": (3, {"Allowable stress": (1320, 2240 / 1.126 / 1.51)}),
    "ferry-borges-1964": (10, {
        "Normal load, resistance with cov 0.1": (5e-6, stats.norm.sf(1 / sqrt(0.08))),
        "Normal load, resistance with sd 0.1": (5e-6, stats.norm.sf(1 / sqrt(0.05))),
        "Normal load, resistance with cov 0.2": (200e-6, stats.norm.sf(1 / sqrt(0.20))),
        "Frechet load, resistance with cov 0.1": (13e-4, frechet_pf(0.2)),
        "Frechet load, resistance with sd 0.1": (13e-4, frechet_pf(0.1)),
        "Frechet load, resistance with cov 0.2": (20e-4, frechet_pf(0.4)),
        "Frechet load, resistance with sd 0.2": (20e-4, frechet_pf(0.2)),
    }),
    "costa-1948": (11, {
        "That wind and an earthquake on one day": (1e-7, 1e-8),
        "Both loads: chance in 5 years": (5e-6, 1825 / 8e7),
        "Both loads: chance of breaking, from his 5e-6": (2e-2, 2.5e-3),
        "Both loads: stress": (229, 180),
    }),
    "guyon-1964": (5, {
        "Precision needed at u = 0.15, live load equal to dead": (0.78, 1.05 / 1.3568),
        "Precision needed at u = 0.30, live load twice dead": (0.85, (1 + 0.4 / 3) / 1.3568),
    }),
    "gilg-1964": (5, {}),
    "massonnet-1960": (68, {
        "Parabola, family II: sum": (343.014, 343.024),
        "Parabola, family VIII: sum": (65.113, 2.399 + 9.458 + 31.252 + 10.054 + 4.980 + 2.370),
        "Triangle, family VIII: sum": (40.522, 10.017 + 12.137 + 10.632 + 5.205 + 2.631),
        "Hognestad, family VIII: tests": (69, 4 + 10 + 32 + 10 + 4 + 3),
        "Hognestad, family IX: mean": (0.801, 14.430 / 18),
        "Hognestad, family XI: mean": (1.009, 16.155 / 16),
        "Parabola: family I without its 111 light beams": (1.059, (761.971 - 129.315) / 585),
        "Rectangle: family I without its 111 light beams": (0.997, (723.613 - 129.315) / 585),
        "Triangle: family I without its 111 light beams": (1.168, (824.896 - 129.315) / 585),
        "Hognestad: family I without its 111 light beams": (1.063, (752.312 - 129.315) / 585),
    }),
    "petersons-1964": (22, {
        "Central factor at cov 0.12": (2.0, central(0.12)),
        "Central factor at cov 0.13": (2.3, central(0.13)),
        "Central factor at cov 0.17": (2.5, central(0.17)),
        "Central factor at cov 0.29": (4.4, central(0.29)),
    }),
    "prot-1948": (24, {
        "Mortar, type 2: mean deviation, from its two halves": (43, (86 * 41.4 + 74 * 48.1) / 160),
        "Mortar, type 3: mean deviation, from its two halves": (41, (42 * 38.6 + 37 * 43.4) / 80),
        "Concrete, type 2: mean deviation, from its two halves": (40, (86 * 36 + 72 * 44.1) / 160),
        "Large member, 6 deviations of 6 %": (180, 280 * 0.64),
    }),
    "casse-1948": (4, {}),
    "sobotka-1964": (0, {}),
    "hrennikoff-1964": (0, {}),
    "torroja-1948": (0, {}),
}  # fmt: skip


@pytest.mark.parametrize("paper", PRINTED)
def test_a_printed_value_agrees_or_differs_as_worked_out_here(paper):
    count, differences = PRINTED[paper]
    rows = reproduce(paper).rows
    differing = {row.item: row for row in rows if row.verdict == "differs"}
    assert sum(row.printed is not None for row in rows) == count
    assert set(differing) == set(differences)
    for item, row in differing.items():
        assert row.reason
        assert row.printed == differences[item][0]
        assert row.computed == pytest.approx(differences[item][1], rel=1e-3 if row.computed < 0.1 else 5e-5)


def test_paloheimo_is_off_only_by_hand_rounding_and_one_misprint():
    rows = {row.item: row for row in reproduce("paloheimo-1973").rows if row.printed is not None}
    misprint = rows.pop("Repeated loads: pf of one repetition")
    assert len(rows) == 44
    for row in rows.values():
        assert row.computed == pytest.approx(row.printed, rel=0.016, abs=0.014)
        assert row.verdict == "agrees" or row.reason

    def gumbel_beta(p):
        return (stats.gumbel_r.isf(p) - stats.gumbel_r.mean()) * sqrt(6) / pi

    assert (misprint.printed, round(gumbel_beta(misprint.printed), 1)) == (4e-6, 9.2)
    assert round(gumbel_beta(misprint.computed), 1) == 9.7


@pytest.mark.parametrize(
    ("paper", "item", "expected"),
    [
        ("wierzbicki-1960", "pf of a tie that meets every increment in full", 0.2),
        ("wierzbicki-1960", "beta of a tie that meets no increment", Z80 + (2330 - 2330 / 1.67) / SD_37),
        ("costa-1948", "Both loads: pf at his 229", 1825 / 8e7 * (1 - 0.98**8)),
        ("gilg-1964", "beta: friction sd 2 degrees, earthquake cov 0", (10 - 2.862405) / 2),
        ("prot-1948", "beta at 5 mean deviations", 5 * sqrt(2 / pi)),
        ("hrennikoff-1964", "Plastic over elastic size, fixed beam", 1.85 / 1.848 * 12 / 16),
        ("hrennikoff-1964", "Plastic over elastic size, propped beam", 1.85 / 1.848 * 8 / 11.657),
        (
            "hrennikoff-1964",
            "Chance that a hinge passes 1 times its nominal moment",
            stats.beta.sf(8 / 23, 4, 4),
        ),
    ],
)
def test_new_values_with_a_closed_form(paper, item, expected):
    computed = next(row.computed for row in reproduce(paper).rows if row.item == item)
    assert computed == pytest.approx(expected, rel=2e-4)
