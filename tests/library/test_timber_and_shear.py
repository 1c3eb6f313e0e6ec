"""The betas of the members that a study must ask for, worked out without the engine."""

import numpy as np
import pytest
from builders import log_moments, var
from scipy.stats import norm

import calibrate

CERTAIN = {"dead": {"variables": {"weight": 1}}}


def alone(member, cases, **keys):
    return {
        "codes": ["en-1990"],
        "statistics": "default",
        "grid": {"member": [member]},
        "cases": cases,
    } | keys


def beta_of(ratio, *factors):
    """Of a product of lognormal factors, each a mean, a cov and a power, against the load effect's own scatter."""
    logs = np.array(
        [np.multiply(log_moments(mean, cov), power) for mean, cov, power in (*factors, (1, 0.1, -1))]
    )
    return (np.log(ratio) + logs[:, 0].sum()) / np.hypot.reduce(logs[:, 1])


@pytest.mark.parametrize(
    ("member", "model"), [("rc-shear", (1.137, 0.238, 1)), ("rc-punching", (1.166, 0.18, 1))]
)
def test_concrete_under_a_known_load(member, model):
    beta = calibrate.sweep(alone(member, {"dead": {"dead": 1}}, loads=CERTAIN)).beta.item()
    assert beta == pytest.approx(beta_of(1.35 * 1.5, model, (29.6 / 25, 0.1, 1 / 3)), abs=0.002)


@pytest.mark.parametrize(("statistics", "cov"), [("default", 0.2), ("jcss", 0.25)])
def test_the_nominal_strength_of_timber_is_its_5_percent_fractile(statistics, cov):
    fm = calibrate.load_statistics(statistics).members["timber-beam"].variables["fm"].to_dict()
    mean, sd = log_moments(fm["bias"], fm["cov"])
    assert (fm["cov"], norm.cdf(-mean / sd)) == pytest.approx((cov, 0.05), abs=1e-4)


def test_timber_fails_under_whichever_duration_is_worst():
    """With a small gust the dead load governs, both in the code and in truth; with a large one the gust does."""
    gust = {"kind": "wind", "variables": {"W": var("lognormal", 1, 1e-4, period=50, nominal=1)}}
    cases = {"small": {"dead": 1, "gust": 0.2}, "large": {"dead": 1, "gust": 3}}
    results = calibrate.sweep(
        alone("timber-beam", cases, loads=CERTAIN | {"gust": gust}, nominal_loads="common")
    )
    assert results.z.values.ravel() == pytest.approx([1.35 / 0.6 * 1.3 / 24, 5.85 / 1.1 * 1.3 / 24])
    expected = [beta_of(1.3 * factor, (1, 0.1, 1), (1.4125, 0.2, 1)) for factor in (1.35, 5.85 / 4)]
    assert results.beta.values.ravel() == pytest.approx(expected, abs=0.01)


def test_the_factor_on_timber_can_be_fitted():
    data = alone("timber-beam", {"dead": {"dead": 1}}, loads=CERTAIN)
    target = beta_of(1.35 * 1.4, (1, 0.1, 1), (1.4125, 0.2, 1))
    best = calibrate.optimise(data, target=target, free=["gamma_M_timber"])
    assert best.factors["gamma_M_timber"] == pytest.approx(1.4, abs=0.005)


@pytest.mark.parametrize(("member", "is_warned"), [("timber-beam", True), ("rc-shear", False)])
def test_past_service_proves_less_of_timber(member, is_warned):
    results = calibrate.sweep(alone(member, {"floor": {"dead": 0.5, "office": 0.5}}, survived=20))
    assert ("weakens under a lasting load" in results.attrs["warnings"]) == is_warned


def test_they_join_only_a_study_that_names_them():
    def members(case=(), **keys):
        cases = {"dead": {"dead": 1, **dict(case)}}
        return calibrate.load_study(
            {"codes": ["en-1990"], "statistics": "jcss", "cases": cases} | keys
        ).members

    usual = ["steel-tie", "steel-beam", "steel-column", "rc-beam", "rc-column", "metal-panel", "glass-panel"]
    assert members() == usual
    assert members({"members": ["rc-shear"]}) == [*usual, "rc-shear"]
    own = {"joist": {"member": "timber-beam"}, "rc-shear": {"parameters": {"depth": 400}}}
    assert members(members=own) == [*usual, "joist", "rc-shear"]
