"""Invariants that any answer must keep, on random studies of members, loads, signs, periods, histories and methods."""

import copy

import numpy as np
import pytest
from hypothesis import Phase, assume, given, settings
from hypothesis import strategies as st

from calibrate import load_study, sweep
from calibrate.explaining import verify

few = settings(max_examples=25, phases=[Phase.generate])  # a study is too slow to shrink
NAMES = ("q1", "q2", "q3")
COMBINATION = "1.5 * ({}) + max(1.35 * dead, 0.9 * dead)"


def grid_of(low, high):
    return st.sampled_from(np.linspace(low, high, 5).round(3).tolist())


@st.composite
def variable_loads(draw):
    period, pulse = draw(st.sampled_from([(1, None), (1, 0.25), (50, 5), (10, 10), (50, None)]))
    mean = {1: 0.45, 10: 0.6, 50: 0.75}[period]
    timed = {"dist": draw(st.sampled_from(["gumbel", "gumbel", "lognormal"])), "mean": mean, "period": period}
    timed |= {"cov": draw(grid_of(0.15, 0.3))} | ({"pulse": pulse} if pulse else {})
    if period == 50 and draw(st.booleans()):
        timed["companion"] = {"dist": "gamma", "mean": 0.25, "cov": 0.4}
    variables = {"x": timed}
    if draw(st.booleans()):
        variables["model"] = {"dist": "lognormal", "mean": 1, "cov": draw(grid_of(0.05, 0.25))}
    return {"variables": variables}


@st.composite
def studies(draw, most_loads=3, histories=True, methods=("exact", "exact", "form", "sorm"), processes=True):
    loads = {name: draw(variable_loads()) for name in NAMES[: draw(st.integers(1, most_loads))]}
    effects = {name: draw(grid_of(0.2, 0.8)) for name in loads}
    if len(loads) > 1 and draw(st.integers(0, 3)) == 0:
        effects["q2"] *= -1
    strength = {"dist": draw(st.sampled_from(["lognormal", "normal"])), "nominal": 1, "mean": 1.15}
    variables = {
        "R": strength | {"cov": draw(grid_of(0.06, 0.12))},
        "M": {"dist": "lognormal", "mean": 1, "cov": 0.06},
    }
    keys = {
        "codes": [
            {
                "factors": {"gamma_M": draw(grid_of(0.85, 1.1))},
                "combinations": {"all": COMBINATION.format("q1 + q2 + q3 + extra")},
                "resistance": {"bar": "R / gamma_M"},
            }
        ],
        "members": {"bar": {"resistance": draw(st.sampled_from(["R", "R * M"])), "variables": variables}},
        "loads": {"dead": {"variables": {"G": {"dist": "normal", "mean": 1, "cov": 0.1}}}, **loads},
        "cases": {"case": {"dead": draw(st.sampled_from([0.6, 0.3, 0, -0.1])), **effects}},
        "period": draw(st.sampled_from([1, 7, 20, 50])),
        "method": draw(st.sampled_from(methods)),
        "combination": draw(st.sampled_from(["turkstra", "process"] if processes else ["turkstra"])),
    }
    if histories and keys["method"] == "exact":
        keys |= draw(st.sampled_from([{}, {}, {"survived": 12}, {"survived": 60}, {"proof_load": 1.1}]))
    return keys


def answer(keys):
    cell = sweep(keys).squeeze()
    assume(
        keys["method"] != "sorm" or cell["status"].item() != "not converged"
    )  # too curved for it, and it says so
    assert cell["status"].item() == "ok"
    return cell["beta"].item(), 0.002 + (1.5 * cell["error"].fillna(0).item() if "error" in cell else 0)


def assert_same(first, second, slack=0.0):
    (a, a_error), (b, b_error) = answer(first), answer(second)
    assert a == pytest.approx(b, abs=a_error + b_error + slack)


def assert_no_lower(changed, keys):
    (a, a_error), (b, b_error) = answer(changed), answer(keys)
    assert a >= b - a_error - b_error


def is_within_a_pulse(keys):
    """As a process, a load with no pulse of its own lasts its period, and a member that carried it is safe."""
    end = keys.get("survived", np.inf) + keys["period"]
    timed = [load["variables"]["x"] for name, load in keys["loads"].items() if name != "dead"]
    return keys["combination"] == "process" and any(x.get("pulse", x["period"]) >= end for x in timed)


def usable(**options):
    return studies(**options).filter(lambda keys: not is_within_a_pulse(keys))


@few
@given(usable(most_loads=2), variable_loads())
def test_a_load_of_vanishing_size_changes_nothing(keys, extra):
    changed = copy.deepcopy(keys)
    changed["loads"]["extra"], changed["cases"]["case"]["extra"] = extra, 1e-7
    # FORM and SORM see a sum of pulses through other variables than one load, and so approximate otherwise.
    assume(keys["method"] == "exact" or keys["combination"] == "turkstra")
    assert_same(keys, changed)


@few
@given(usable())
def test_names_and_order_of_loads_do_not_matter(keys):
    renamed = {"q1": "extra", "q2": "q1", "q3": "q2", "dead": "dead"}
    changed = copy.deepcopy(keys)
    changed["loads"] = {renamed[name]: load for name, load in reversed(keys["loads"].items())}
    changed["cases"]["case"] = {
        renamed[name]: effect for name, effect in reversed(keys["cases"]["case"].items())
    }
    assert_same(keys, changed)


@few
@given(usable(), st.sampled_from([1e-6, 20.885, 1e6]))
def test_units_do_not_matter(keys, factor):
    changed = copy.deepcopy(keys)
    changed["cases"]["case"] = {name: effect * factor for name, effect in keys["cases"]["case"].items()}
    timed = [load["variables"]["x"] for name, load in changed["loads"].items() if name != "dead"]
    for variable in (changed["members"]["bar"]["variables"]["R"], *timed):
        variable |= {"mean": variable["mean"] / factor, "nominal": 1 / factor}
        if "companion" in variable:
            variable["companion"]["mean"] /= factor
    assert_same(keys, changed)


def with_own_limit_state(keys, signs=None, sense=1):
    changed = copy.deepcopy(keys)
    member, signs = changed["members"]["bar"], signs or {}
    operator = "-" if sense > 0 else "+"
    member |= {
        "limit_state": f"z * {member.pop('resistance')} {operator} S",
        "design": f"z * Rd {operator} S",
    }
    member["effects"] = {"S": {name: sense * signs.get(name, 1) for name in keys["loads"]}}
    changed["cases"]["case"] = {
        name: effect * signs.get(name, 1) for name, effect in keys["cases"]["case"].items()
    }
    return changed


@few
@given(
    usable(histories=False, processes=False) | usable(most_loads=1),
    st.dictionaries(st.sampled_from(["dead", *NAMES]), st.just(-1)),
    st.sampled_from([1, -1]),
)
def test_an_own_limit_state_equals_the_plain_one_wherever_the_signs_stand(keys, signs, sense):
    changed = with_own_limit_state(keys, signs, sense)
    assert sweep(changed, method="form", survived=None, proof_load=None)["z"].item() == pytest.approx(
        sweep(keys)["z"].item()
    )
    assert_same(keys, changed)


@few
@given(usable(), grid_of(1.01, 1.3))
def test_a_larger_size_is_never_less_safe(keys, growth):
    changed = copy.deepcopy(keys)
    changed["codes"][0]["factors"]["gamma_M"] *= growth
    assume("proof_load" not in keys)  # a small member that passes a test has shown more than a large one
    assert_no_lower(changed, keys)


@few
@given(usable(), st.sampled_from([0.02, 0.5, 0.95]))
def test_a_shorter_period_is_never_less_safe(keys, share):
    changed = keys | {"period": keys["period"] * share}
    assume(
        not is_within_a_pulse(changed) and (keys["method"] == "exact" or keys["combination"] == "turkstra")
    )
    assert_no_lower(changed, keys)


@few
@given(usable(methods=("exact",)))
def test_a_history_never_lowers_beta(keys):
    assert_no_lower(keys, keys | {"survived": None, "proof_load": None})


@few
@given(usable(histories=False), st.sampled_from([{"survived": 0}, {"correlation": [["R", "q1.x", 0]]}]))
def test_keys_that_say_nothing_change_nothing(keys, nothing):
    assert sweep(keys | nothing)["beta"].item() == pytest.approx(sweep(keys)["beta"].item(), abs=1e-4)


@settings(few, max_examples=15)
@given(usable(methods=("exact",)))
def test_the_methods_that_claim_the_true_value_agree(keys):
    results = sweep(keys)
    # Simulating three pulse processes after years of service to the usual 0.01 takes a quarter of a minute.
    is_slow = "survived" in keys and "q3" in keys["loads"]
    second = verify(load_study(keys, accuracy=0.02 if is_slow else 0.01), results).iloc[0]
    error = 0.002 + (1.5 * results["error"].fillna(0).item() if "error" in results else 0)
    assert abs(second["difference"]) <= error + 2 * second["check_error"] < 0.15
