"""Where features meet: single inputs with independent answers, and seeded studies of two or three features."""

import copy
import json
import random

import numpy as np
import pytest
from builders import code, study, var
from plain_simulation import FEATURES, simulated_beta, study_with

import calibrate
from calibrate import InputError, InputWarning, sweep

pytestmark = pytest.mark.filterwarnings("ignore::calibrate.InputWarning")

SNOW = {"dist": "gumbel", "mean": 0.45, "sd": 0.2, "period": 1}
STRENGTH = var("lognormal", 1.2, 0.12, nominal=1)
BALLAST = {"kind": "dead", "variables": {"weight": var("normal", 1, 0.1)}}


def beam(case, **keys):
    return {
        "codes": ["en-1990"],
        "statistics": "default",
        "grid": {"member": ["steel-beam"]},
        "cases": {"case": case},
        **keys,
    }


def bar(size, case=None, snow=None, **member):
    keys = study(size=size, grid={}, cases={"case": case or {"dead": 0.5, "live": 0.5}})
    keys["members"] = {"bar": {"resistance": "R", "variables": {"R": STRENGTH}} | member}
    keys["loads"]["live"]["variables"] = {"Q": SNOW} | (snow or {})
    return keys


def warnings_of(keys, **changes):
    return " ".join(json.loads(sweep(keys, **changes).attrs["warnings"]))


CANTILEVER = beam({"dead": 1.0, "ballast": -0.7, "office": 0.2}, loads={"ballast": BALLAST})


def test_permanent_loads_of_two_sources_are_factored_apart():
    cell = calibrate.explain(CANTILEVER)
    assert cell.combinations[cell.governing] == pytest.approx(1.35 * 1 - 1.0 * 0.7 + 1.5 * 0.2)
    assert cell.beta == pytest.approx(4.612, abs=0.002)
    assert cell.steps["combinations"]["value"].max() == pytest.approx(0.95)


def test_permanent_loads_of_one_source_are_netted():
    cell = calibrate.explain(CANTILEVER | {"loads": {"ballast": BALLAST | {"same_source": "dead"}}})
    assert cell.combinations[cell.governing] == pytest.approx(1.35 * 0.3 + 1.5 * 0.2)


def test_a_code_with_no_rule_for_them_keeps_the_net_load_and_warns():
    own = {"id": "own", "extends": "en-1990", "combinations": {"only": "1.35 * dead + 1.5 * live"}}
    with pytest.warns(InputWarning, match="dead_favourable.*same_source.*ballast, dead"):
        assert sweep(CANTILEVER, codes=[own]).z.item() == pytest.approx((1.35 * 0.3 + 0.3) / 235)


def test_an_own_design_equation_factors_them_apart_too():
    variables = {"fy": var("lognormal", 280, 0.07, nominal=235)}
    members = {"steel-beam": {"limit_state": "z * fy - S", "design": "z * fy - S", "variables": variables}}
    assert sweep(CANTILEVER, members=members).z.item() == pytest.approx(0.95 / 235, rel=1e-6)


@pytest.mark.parametrize("name", calibrate.library().query("kind == 'code'")["name"])
def test_every_bundled_combination_has_a_rule_for_a_favourable_permanent_load(name):
    loaded = calibrate.load_code(name)
    for member in ("", *loaded.for_kind):
        for formula in loaded.rules_for(member).combinations.values():
            for load in {"dead", "steel_weight", "self_weight"} & {*formula.names}:
                scope = dict.fromkeys(formula.names, 0.0) | loaded.parameters | loaded.factors
                harming = formula(scope | {load: 1.0})
                assert (
                    0
                    < harming - formula(scope | {load: 1.0, f"{load}_favourable": -0.1})
                    <= 0.1 * harming + 1e-12
                )


def corner(**effects):
    pressure = {
        "dist": "gumbel",
        "mean": 0.573,
        "sd": 0.14,
        "period": 1,
        "nominal": 1.0834,
        "return_period": 50,
    }
    wind = {"kind": "wind", "variables": {"model": var("lognormal", 0.97, 0.26), "pressure": pressure}}
    loads = dict.fromkeys(("north", "east", "south"), wind)
    return beam({"dead": 1.0, "north": 1.0, "east": 0.8} | effects, loads=loads, exclusive=[list(loads)])


@pytest.mark.parametrize("keys", [{}, {"combination": "process"}, {"method": "sampling"}])
def test_a_member_is_sized_for_the_worse_exclusive_load_and_fails_under_either(keys):
    cell = sweep(corner(), **keys)
    assert cell.z.item() == pytest.approx((1.35 + 1.5) / 235)
    assert cell.beta.item() == pytest.approx(3.526, abs=0.012 if "method" in keys else 0.001)
    assert cell.leading.item() == "north" and cell.attrs["warnings"] == "[]"


def test_exclusive_loads_in_an_own_limit_state():
    variables = calibrate.load_statistics().to_dict()["members"]["steel-beam"]["variables"]
    members = {
        "steel-beam": {"limit_state": "z * model * fy - S", "design": "z * Rd - S", "variables": variables}
    }
    assert sweep(corner(), members=members).beta.item() == pytest.approx(3.526, abs=0.006)


def test_overlapping_groups_let_the_others_act_together():
    keys = corner(south=0.3) | {"exclusive": [["north", "east"], ["north", "south"]]}
    assert sweep(keys).z.item() == pytest.approx((1.35 + 1.5 * 1.1) / 235)
    assert sweep(keys).beta.item() == pytest.approx(sweep(keys, method="sampling").beta.item(), abs=0.02)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"exclusive": ["north", "east"]}, "exclusive: must list groups"),
        ({"exclusive": [["north", "eats"]]}, "exclusive: unknown load.*east"),
        ({"exclusive": [["north", "dead"]]}, "exclusive: dead is permanent"),
        (
            {"exclusive": [["north", "east"]], "survived": 10},
            "exclusive: cannot be combined with other variable loads",
        ),
    ],
)
def test_what_cannot_be_exclusive_is_refused_by_name(keys, message):
    with pytest.raises(InputError, match=message):
        sweep(corner(south=0.3) | keys)


def test_effects_from_a_code_are_those_of_its_nominal_loads():
    own = {
        "id": "own",
        "combinations": {"uls": "1.5 * (dead + live)"},
        "resistance": {"steel-beam": "fy / 1.1"},
    }
    own["nominal"] = {"office": 2.5}
    keys = beam({"dead": "g", "office": "q"}, codes=[own], situations={"g": 2.5, "q": 2.5})
    converted = sweep(keys, effects_from="own")
    assert converted.beta.item() == pytest.approx(4.194, abs=0.002)
    assert "`effects_from`" in sweep(keys).attrs["notes"] and "`effects_from`" not in converted.attrs["notes"]


@pytest.mark.parametrize("combination", ["turkstra", "process"])
def test_failures_with_and_without_a_load_of_either_sign_add_up(combination):
    keys = bar(1.35, {"dead": 0.9, "live": 0.2}, {"shape": {"dist": "normal", "mean": -0.6, "sd": 0.5}})
    assert sweep(keys, combination=combination).beta.item() == pytest.approx(3.750, abs=0.002)


def test_a_repair_in_the_past_counts():
    keys = bar(1.7, decay="where(t <= 20, 1 - 0.025 * t, 0.8)")
    assert sweep(keys, survived=70, period=15).beta.item() == pytest.approx(3.284, abs=0.005)


def test_the_worst_year_may_be_the_one_before_a_repair():
    keys = bar(1.7, decay="where(t <= 30, 1 - 0.012 * t, 0.85)")
    assert sweep(keys, annual=True).beta_annual.item() == pytest.approx(2.898, abs=0.005)


def test_the_worst_year_may_be_where_a_loss_slows_down():
    keys = bar(1.7, decay="0.65 + 0.35 * exp(-t / 6)")
    by_year = sweep(keys, period=1, survived="age", grid={"age": list(range(10, 45))}).beta.values.ravel()
    assert 0 < by_year.argmin() < len(by_year) - 1
    assert sweep(keys, annual=True).beta_annual.item() == pytest.approx(by_year.min(), abs=0.006)


def test_measurements_update_a_correlated_variable_in_a_study_and_in_a_problem():
    variables = {"R": STRENGTH | {"measured": [0.95, 0.97, 0.93, 0.96], "within": 0.03}, "U": STRENGTH}
    correlation = [["R", "U", 0.8]]
    keys = bar(1.9, resistance="min(1.5 * R, U)", variables=variables)
    assert sweep(keys, correlation=correlation).beta.item() == pytest.approx(3.92, abs=0.01)
    variables |= {
        "G": var("normal", 1, 0.1),
        "Q": {"dist": "gumbel", "mean": 0.45 + 0.156 * np.log(50), "sd": 0.2},
    }
    problem = {
        "limit_state": "1.9 * min(1.5 * R, U) - (G + Q) / 2",
        "variables": variables,
        "correlation": correlation,
    }
    assert calibrate.solve(problem).beta == pytest.approx(3.92, abs=0.02)


def test_the_annual_beta_of_an_old_member_is_that_of_the_process():
    keys = beam({"dead": 0.6, "office": 0.4}, survived=65, period=1)
    assert sweep(keys).beta.item() == pytest.approx(sweep(keys, combination="process").beta.item(), abs=1e-6)


def test_a_run_says_why_one_year_is_no_safer_than_a_pulse():
    keys = beam({"dead": 0.6, "office": 0.4})
    said = "The office load changes only every 5 years, so the {}-year β uses its 5-year maximum."
    assert said.format("one") in sweep(keys, annual=True).attrs["notes"]
    assert said.format(2) in sweep(keys, period=2).attrs["notes"]
    assert "changes only" not in sweep(keys, period=5).attrs["notes"]


@pytest.mark.parametrize(
    ("keys", "has_hint"),
    [
        ({"grid": {"member": ["Steel-Beam"]}}, True),
        ({"situations": {"member": ["steel-beam"]}}, True),
        ({"cases": {"a": {"ice": 1, "members": ["steel-beam"]}}}, True),
        ({"cases": {"a": {"ice": 1, "dead": 1}}}, True),
        ({"exclusive": [["ice", "snow"]]}, True),
        ({"grid": {"member": ["zeppelin"]}}, False),
        ({"grid": {"member": ["snow"]}}, False),
    ],
)
def test_a_study_that_stands_alone_is_told_how_to_get_a_default_member_or_load(keys, has_hint):
    normal = {"dist": "normal", "mean": 1, "cov": 0.1}
    keys = {
        "codes": ["en-1990"],
        "members": {"bar": {"resistance": "R", "variables": {"R": normal}}},
        "loads": {"ice": {"variables": {"q": normal | {"period": 1}}}},
        "cases": {"a": {"ice": 1}},
    } | keys
    with pytest.raises(InputError, match=r"unknown (member|load)") as refusal:
        calibrate.load_study(keys)
    assert ('add statistics = "default"' in str(refusal.value)) == has_hint
    if has_hint:
        calibrate.load_study(keys, statistics="default")


def test_reduced_factors_start_from_the_code_for_new_structures(tmp_path):
    keys = beam({"dead": 0.5, "office": 0.5}, codes=["nen-8700-disapproval"], grid={"member": ["steel-tie"]})
    keys |= {
        "size": 0.004,
        "period": 15,
        "assessment": {"target": "nen-8700-disapproval-class-2", "years": 1},
    }
    row = calibrate.run(keys, tmp_path, bands="none").assessment.reduced.set_index("method").loc["adjusted"]
    found = [row[key] for key in ("gamma_Q", "gamma_G", "beta", "utilisation")]
    assert found == pytest.approx([0.911, 1.225, 2.586, 1.136], abs=0.002)


def two_lifetime_maxima(**more):
    keys = study(codes=[code("gamma_G * dead + gamma_Q * (live + wind)")], grid={})
    maximum = var("gumbel", 0.8, 0.25, period=50, **more)
    keys["loads"] |= {name: {"variables": {"Q": maximum}} for name in ("live", "wind")}
    return keys | {"cases": {"case": {"dead": 1, "live": 1, "wind": 1}}}


def test_likely_mistakes_in_time_get_a_warning():
    assert "`companion`" in warnings_of(two_lifetime_maxima())
    assert warnings_of(two_lifetime_maxima(companion=var("gamma", 0.25, 0.6))) == ""
    assert warnings_of(two_lifetime_maxima(), exclusive=[["live", "wind"]]) == ""
    assert "no load has a `period`" in warnings_of(study(cases={"case": {"dead": 1}}), annual=True)
    assert "split the load" in warnings_of(study(live=var("normal", 0.8, 0.18, period=75)), period=5)


def drawn(count):
    choose = random.Random(26)
    return [frozenset(choose.sample(FEATURES, choose.choice([2, 3, 3]))) for _ in range(count)]


def named(features):
    return ", ".join(sorted(features))


def beta_of(keys):
    """The one combination that cannot be computed must be refused by name."""
    if "exclusive" in keys and "decay" in keys["members"]["bar"]:
        with pytest.raises(InputError, match="exclusive: cannot be combined with `decay`"):
            sweep(keys)
        pytest.skip("refused")
    return sweep(keys).beta.item()


@pytest.mark.parametrize("features", drawn(16), ids=named)
def test_a_plain_simulation_agrees(features):
    beta = beta_of(study_with(features))
    expected, error = simulated_beta(features)
    assert beta == pytest.approx(expected, abs=3.5 * error + 0.005)


@pytest.mark.parametrize("features", drawn(28)[16:], ids=named)
def test_the_invariants_hold(features):
    keys = study_with(features)
    beta = beta_of(keys)
    stronger, renamed = copy.deepcopy(keys), json.loads(json.dumps(keys).replace("north", "west"))
    stronger["codes"][0]["factors"]["gamma_M"] *= 1.05
    renamed["loads"] = dict(reversed(renamed["loads"].items()))
    assert beta_of(stronger) > beta and beta_of(keys | {"period": 4}) > beta
    assert beta_of(renamed) == pytest.approx(beta, abs=0.01)
    if "materials" not in features:
        assert beta_of(keys | {"materials": "code"}) == beta
    if "effects_from" in features:
        converted = {k: v / 1.1 if k in ("north", "east") else v for k, v in keys["cases"]["case"].items()}
        assert beta_of(keys | {"effects_from": None, "cases": {"case": converted}}) == pytest.approx(
            beta, abs=1e-6
        )
    if "exclusive" in features:
        alone = study_with(features - {"exclusive", "second load"})
        keys["cases"]["case"]["east"] = 0
        assert beta_of(keys) == pytest.approx(beta_of(alone), abs=1e-6)
