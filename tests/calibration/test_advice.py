"""Advice on a code's format, against least squares on the closed form of beta."""

import json

import numpy as np
import pytest
from builders import code, study, var
from scipy import optimize

import calibrate

CHI = np.array([0.2, 0.5, 0.8])
COVS = {"bar": 0.08, "plank": 0.16}
LOADS = {"live": (0.8, 0.3), "snow": (1.0, 0.4)}  # mean and cov


def two_by_two(**settings):
    rules = code("gamma_G * dead + gamma_Q * (live + snow)")
    rules["resistance"] = dict.fromkeys(COVS, "R / gamma_M")
    keys = study(
        codes=[rules],
        members={
            name: {"resistance": "R", "variables": {"R": var("normal", 1.2, cov, nominal=1)}}
            for name, cov in COVS.items()
        },
        cases={name: {"dead": "1 - chi", name: "chi"} for name in LOADS},
        calibration={"target": 3.5, "free": ["gamma_G", "gamma_Q"], "advise": 2} | settings,
    )
    keys["loads"]["snow"] = {"variables": {"S": var("normal", *LOADS["snow"], period=50)}}
    return keys


def betas(gamma_G, gamma_Q, **further):
    found = []
    for member, cov in COVS.items():
        for load, (mean, load_cov) in LOADS.items():
            factored = gamma_G * (1 - CHI) + gamma_Q * further.get(f"k_{load}", 1) * CHI
            z = 1.1 * factored / further.get(f"k_{member}", 1)
            sd = np.sqrt((1.2 * cov * z) ** 2 + (0.1 * (1 - CHI)) ** 2 + (mean * load_cov * CHI) ** 2)
            found += list((1.2 * z - (1 - CHI) - mean * CHI) / sd)
    return np.array(found)


def least_objective(*further):
    names = ("gamma_G", "gamma_Q", *further)
    fit = optimize.least_squares(
        lambda x: betas(**dict(zip(names, x, strict=True))) - 3.5, np.ones(len(names))
    )
    return np.mean(fit.fun**2)


@pytest.fixture(scope="module")
def advised(tmp_path_factory):
    return calibrate.run(two_by_two(), tmp_path_factory.mktemp("advice"))


def test_each_step_adds_the_best_factor(advised):
    steps = json.loads((advised.folder / "summary.json").read_text(encoding="utf-8"))["calibration"]["advice"]
    assert least_objective("k_bar") < least_objective("k_live")
    assert [step["added"] for step in steps] == [None, "k_bar", "k_live"]
    expected = [least_objective(), least_objective("k_bar"), least_objective("k_bar", "k_live")]
    assert [step["objective"] for step in steps] == pytest.approx(expected, abs=1e-4)
    for step in steps:
        assert step["beta_sd"] == pytest.approx(betas(**step["factors"]).std(), abs=1e-4)


def test_each_steps_file_gives_its_numbers(advised):
    for step in advised.summary["calibration"]["advice"]:
        results = calibrate.sweep(two_by_two(), codes=[advised.folder / step["file"]], calibration=None)
        assert results.beta.values.ravel() == pytest.approx(betas(**step["factors"]), abs=1e-4)


def test_the_first_finding_names_what_pays(advised):
    first, _, last = (
        np.sqrt(np.mean((betas(**step.outcome.factors) - 3.5) ** 2)) for step in advised.optimum.advice
    )
    assert advised.findings[0].startswith(
        f"With gamma_G and gamma_Q fitted in plain, the root-mean-square deviation of β from its target is "
        f"{first:.2f}. Freeing k_bar and k_live as well brings that to {last:.2f}, with"
    )


def test_a_factor_that_adds_no_freedom_is_skipped():
    """With one member and one variable load, every candidate repeats the two free factors."""
    best = calibrate.optimise(study(), target=3.5, free=["gamma_G", "gamma_Q"], advise=2)
    assert [step.added for step in best.advice] == [None]


def test_bounds_constraints_and_the_floor_hold_in_every_step():
    settings = {"free": {"gamma_G": [1.3, 1.6], "gamma_Q": [1, 4]}, "constraints": ["gamma_Q <= 2 * gamma_G"]}
    steps = calibrate.optimise(two_by_two(floor=3.4, **settings)).advice
    assert len(steps) == 3
    for step in steps:
        factors = step.outcome.factors
        assert 1.3 <= factors["gamma_G"] <= 1.6 and factors["gamma_Q"] <= 2 * factors["gamma_G"] + 1e-6
        assert betas(**factors).min() >= 3.4 - 2e-3


def test_a_step_pays_if_it_meets_unequal_targets_though_beta_spreads_more(tmp_path):
    aims = np.tile(np.repeat([2.8, 4.2], len(CHI)), len(COVS))
    run = calibrate.run(two_by_two(target={"case": {"live": 2.8, "snow": 4.2}}, advise=1), tmp_path)
    before, after = (betas(**step.outcome.factors) for step in run.optimum.advice)
    assert after.std() > before.std()
    misses = [np.sqrt(np.mean((beta - aims) ** 2)) for beta in (before, after)]
    assert (
        "from its target is {:.2f}. Freeing k_live as well brings that to {:.2f}".format(*misses)
        in run.findings[0]
    )


def test_a_new_factor_touches_nothing_but_its_member_or_its_load():
    """The plank is of the kind "bar", and the resistance has a threshold on the load."""
    keys = two_by_two()
    keys["members"]["plank"]["kind"] = "bar"
    keys["codes"][0] |= {
        "derived": {"k": "where(live > 9 * dead, 2, 1)"},
        "resistance": {"bar": "k * R / gamma_M"},
    }
    last = calibrate.optimise(keys).advice[-1]
    assert last.outcome.objective == pytest.approx(least_objective("k_bar", "k_live"), abs=1e-4)
    assert last.code.derived["k"].text == "where(live > 9 * dead, 2, 1)"


def test_a_new_load_factor_is_described_by_the_proper_name_of_its_load():
    """The code knows the load only by its kind, "live"."""
    keys = two_by_two(advise=1)
    keys["loads"] = {"office": keys["loads"].pop("live") | {"kind": "live"}, **keys["loads"]}
    keys["cases"]["live"] = {"dead": "1 - chi", "office": "chi"}
    keys["grid"]["member"] = ["bar"]
    last = calibrate.optimise(keys).advice[-1]
    assert (last.added, last.meaning) == ("k_live", "a further factor on office load")
