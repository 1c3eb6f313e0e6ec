"""The papers on fatigue and repeated loads, against their print and against closed forms."""

import math
from functools import cache

import numpy as np
import pytest
from reproduced_papers import reproduce
from scipy import integrate, special, stats

import calibrate
from calibrate import InputError, distribution
from calibrate.papers import abeles_1973 as abeles
from calibrate.papers import bosshard_1973 as bosshard
from calibrate.papers import freudenthal_1973 as freudenthal
from calibrate.papers import maeda_1973 as maeda
from calibrate.papers import sandi_1973 as sandi
from calibrate.papers import schueller_1973 as schueller
from calibrate.papers import tichy_1973 as tichy

LIFE, MINER, STRESS = (math.sqrt(math.log1p(cov**2)) for cov in (0.58, 0.3, 0.1))
UNIT = distribution("normal", mean=0, sd=1)
WELD = {
    "codes": ["fatigue-dff"],
    "statistics": "welded-details",
    "grid": {"member": ["weld-one-slope"]},
    "cases": {"traffic": {"nominal_range": 1}},
}
# A certain strength under an exponential yearly maximum has the same risk, exp(-2 / 0.2), in every year.
TIE = {
    "codes": [{"combinations": {"only": "2 * live"}, "resistance": {"tie": "1"}}],
    "members": {"tie": {"resistance": "1"}},
    "loads": {"live": {"variables": {"q": {"dist": "exponential", "mean": 0.2, "period": 1}}}},
    "cases": {"only": {"live": 1}},
}


@cache
def rows(paper):
    return {row.item: row for row in reproduce(f"{paper}-1973").rows}


def value(paper, item):
    return rows(paper)[item].computed


@pytest.mark.parametrize(
    ("paper", "verdicts"),
    [
        ("abeles", [("52", "agrees")]),
        ("bosshard", [("0.74", "agrees")]),
        ("maeda", [*((text, "differs") for text in ("6e8", "3", "5", "2", "4")), ("1", "agrees")]),
        *((paper, []) for paper in ("freudenthal", "sandi", "schueller", "tichy")),
    ],
)
def test_printed_values(paper, verdicts):
    found = rows(paper).values()
    assert [(row.as_printed, row.verdict) for row in found if row.printed is not None] == verdicts
    assert all(
        math.isfinite(row.computed) and bool(row.reason) == (row.verdict == "differs") for row in found
    )


def test_abeles_against_lognormal_lives():
    def beta(log_ratio):
        return (log_ratio - MINER**2 / 2) / math.hypot(LIFE, MINER)

    assert value("abeles", "beta at a sum of 1, under ordinary loading") == pytest.approx(
        beta(2 * LIFE), abs=1e-3
    )
    impact = beta(2 * LIFE + math.log(0.3))
    assert value("abeles", "beta at a sum of 1, under heavy impact") == pytest.approx(impact, abs=1e-3)
    venuti = stats.binom.sf(6, 18, special.ndtr(-beta(math.log(2))))
    assert value("abeles", "Chance that 7 or more of 18 do, as in Venuti's tests") == pytest.approx(
        venuti, rel=0.01
    )


def test_maeda_traffic_against_simulated_vehicles():
    rng, count = np.random.default_rng(0), 200_000

    def weights():
        kind = rng.choice(3, count, p=[0.02, 0.23, 0.75])
        return rng.normal(np.array([20, 10, 2])[kind], np.array([6, 4, 1.2])[kind])

    moment = 10 * weights()
    for _ in ("left", "right"):
        vehicles, is_near = rng.poisson(0.021 * 20, count), rng.random(count) < 0.5
        moment += 6 * weights() * ((vehicles > 1) | (vehicles == 1) & is_near)
        moment += 2 * weights() * ((vehicles > 1) | (vehicles == 1) & ~is_near)
    levels = np.array([30, 100, 200])
    assert maeda.midspan_moment(40).sf(levels) == pytest.approx(
        (moment[:, None] > levels).mean(axis=0), rel=0.04
    )


def test_maeda_equations_for_one_kind_of_lone_vehicle():
    moment = maeda.midspan_moment(24, [[20, 4, 1]], density=0)
    girder = maeda.Girder(moment=moment, stress_per_moment=6, dead_stress=1000)
    stress = stats.norm(720, 144)
    log_sd = math.sqrt(math.log1p(0.08**2))
    steel = stats.lognorm(log_sd, scale=3750 * math.exp(-(log_sd**2) / 2))
    x = np.linspace(1500, 6000, 4501)
    pf = integrate.trapezoid(steel.pdf(x) * -np.expm1(1e8 * stress.logcdf(x - 1000)), x)
    assert girder.static_beta(1e8) == pytest.approx(-special.ndtri(pf), abs=2e-3)
    median_life = 2e6 * (1500 * 0.8) ** 6 / stress.moment(6)
    assert girder.fatigue_beta(1e7) == pytest.approx(math.log10(median_life / 1e7) / 0.25, abs=2e-3)
    passages = girder.crossover()
    assert girder.fatigue_beta(passages) == pytest.approx(girder.static_beta(passages), abs=0.01)


def test_schueller_against_weibull_algebra():
    factor = (100 / -math.log(0.99)) ** (1 / 3)
    assert schueller.scatter_factor(100, 0.99, shape=3) == pytest.approx(factor)
    assert schueller.fleet_beta(factor, 100, shape=3) == pytest.approx(special.ndtri(0.99), abs=1e-3)
    # Where the hazard times the gamma error is large, the estimate matters: P(no failure) = (1 + H / n)**-n.
    assert schueller.fleet_beta(2, 16, tests=2) == pytest.approx(special.ndtri(1.5**-2), abs=1e-3)
    assert schueller.characteristic_life([1e6, 2e6]) == pytest.approx(8.5**0.25 * 1e6)


def test_freudenthal_against_two_closed_forms():
    def survival(age):
        margin = 2 * LIFE + math.log(3 * 50 / age) - MINER**2 / 2 + 3 * STRESS**2 / 2
        return special.ndtr(margin / math.hypot(LIFE, MINER, 3 * STRESS))

    expected = [(1 - survival(age) / survival(age - 1)) / math.exp(-10) for age in (20, 50)]
    found = freudenthal.fatigue_sensitivity(WELD, TIE, [20, 50])
    assert found.values.ravel() == pytest.approx(expected, rel=0.01)
    classes = [freudenthal.sensitivity_class(f) for f in (0.09, 0.11, 1.1, 11)]
    assert classes == ["insensitive", "moderately sensitive", "highly sensitive", "critical"]


def test_tichy_with_a_uniform_strength():
    """A quarter break at once, evenly between 0.8 and 1; the rest last 2, 2 and 10 cycles."""
    life = tichy.broken_distribution(distribution("uniform", lower=80, upper=160), 100, [2, 10, 2])
    mean = 0.25 * 0.9 + 0.5 * 2 + 0.25 * 10
    square = 0.25 * (0.81 + 0.2**2 / 12) + 0.5 * 4 + 0.25 * 100
    assert life.moments() == pytest.approx((mean, math.sqrt(square - mean**2)))
    assert life.quantile(np.array([0.125, 0.3, 0.74, 0.76])) == pytest.approx([0.9, 2, 2, 10])
    assert life.cdf(np.array([0.9, 1, 2, 10])) == pytest.approx([0.125, 0.25, 0.75, 1])
    assert special.ndtr(-life.beta([1, 2, 3, 10, 11])) == pytest.approx([0.25, 0.25, 0.75, 0.75, 1])


def test_sandi_against_normal_algebra():
    circle = math.sqrt(-2 * math.log(1e-3))
    side = -special.ndtri((1 - math.sqrt(1 - 1e-3)) / 2)
    on_square = -special.ndtri(math.exp(-(side**2)))
    assert value("sandi", "Circular interaction, sized on the square: beta") == pytest.approx(
        on_square, abs=0.02
    )
    extra = value("sandi", "Linear interaction, sized on the circle: material over its own shape's, %")
    assert extra == pytest.approx(100 * (circle / side - 1), abs=0.3)


def test_sandi_boundary_of_unlike_loads():
    wide = distribution("normal", mean=0, sd=50)
    boundary = sandi.design_boundary(wide, UNIT, "max(abs(q1) / 50, abs(q2))", 1e-4)
    side = -special.ndtri((1 - math.sqrt(1 - 1e-4)) / 2)
    assert boundary.size("q1 + 50 * q2") == pytest.approx(100 * side, rel=3e-3)


def test_sandi_approximation_is_by_work():
    coordinates, distance = sandi.best_approximation([1, 0], [[1, 1]], np.diag([3, 1]))
    assert (*coordinates, distance) == pytest.approx((0.75, math.sqrt(0.75)))


def test_a_slender_strut_buckles_just_above_perrys_load():
    strut = bosshard.Strut(slenderness=150, plastic_strain=0.03)
    euler, limit = 210_000 * (math.pi / 150) ** 2, 0.85 / 1.15 * 0.87 * 240
    half = (limit + 1.15 * euler) / 2
    perry = half - math.sqrt(half**2 - limit * euler)
    assert perry < strut.buckling_load() < 1.01 * perry


def test_a_history_is_its_loads_in_turn():
    strut = bosshard.Strut(slenderness=60)
    virgin, weakened = strut.buckling_load([0, -200])
    between = (virgin + weakened) / 2
    assert weakened < 0.9 * virgin
    histories = [[between, 10, -200], [-200, 10, between], [-100, 10, between], [10, virgin + 1, 10]]
    assert list(strut.survives(histories)) == [True, False, True, False]


@pytest.mark.parametrize("reversal", [0, 0.3, 1])
def test_reversals_of_a_strut_that_stays_elastic_in_tension(reversal):
    strut = bosshard.Strut(slenderness=150)
    load = distribution("uniform", lower=0, upper=float(strut.buckling_load()) / 0.9)
    turn = np.array([[1 - reversal, reversal], [reversal, 1 - reversal]])
    stands = np.linalg.matrix_power(turn * [0.9, 1], 4)[0].sum()
    assert bosshard.buckling_probability(strut, load, reversal, 4).pf == pytest.approx(1 - stands, abs=0.008)


def test_bosshard_without_reversal_fails_one_time_in_ten():
    assert value("bosshard", "beta at Q = 0") == pytest.approx(special.ndtri(0.9), abs=0.05)
    for q in (0.5, 1):
        assert value("bosshard", f"beta at Q = {q}") == pytest.approx(special.ndtri(0.9**0.5), abs=0.05)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: abeles.service_level(30), "not a percentage"),
        (lambda: maeda.midspan_moment(24, [[20, 6, 0.5]]), "add up to 1"),
        (lambda: maeda.midspan_moment(400), "too many arrangements"),
        (lambda: schueller.scatter_factor(10, 99), "not a percentage"),
        (lambda: freudenthal.fatigue_sensitivity(TIE, TIE, 50), "no `fatigue` table"),
        (
            lambda: freudenthal.fatigue_sensitivity(WELD, calibrate.load_study("fatigue"), 50),
            "a study of one",
        ),
        (lambda: tichy.broken_distribution(UNIT, 1, [2.5]), "whole numbers"),
        (lambda: sandi.design_boundary(UNIT, UNIT, "q1**2 + q2**2", 0.01), "doubles when both do"),
        (lambda: sandi.design_boundary(UNIT, UNIT, "q1 + q2", 0.01), "close round the origin"),
        (lambda: sandi.best_approximation([1, 0], [[1, 1]], -np.eye(2)), "positive definite"),
        (lambda: bosshard.Strut(slenderness=60, crookedness=0.1), "share of the length"),
    ],
)
def test_bad_input_is_refused(call, message):
    with pytest.raises(InputError, match=message):
        call()
