import json
import math

import numpy as np
import pytest
from builders import log_moments, var
from scipy import integrate, special, stats

from calibrate import InputError, solve
from calibrate.errors import InputWarning
from calibrate.reliability import load_problem


def normal(mean=0.0, sd=1.0):
    return {"dist": "normal", "mean": mean, "sd": sd}


def problem(g, /, **variables):
    return {"limit_state": g, "variables": variables}


XY = {"x": normal(), "y": normal()}
FOUR_BRANCH = (
    "min(3 + 0.1*(x - y)**2 - (x + y)/sqrt(2), 3 + 0.1*(x - y)**2 + (x + y)/sqrt(2), "
    "x - y + 7/sqrt(2), y - x + 7/sqrt(2))"
)
# The public benchmarks collected in openturns/otbenchmark, and one with two design points.
BENCHMARKS = {
    "RP8": (
        problem(
            "a + 2*b + 2*c + d - 5*e - 5*f",
            **dict.fromkeys("abcd", var("lognormal", 120, 0.1)),
            e=var("lognormal", 50, 0.2),
            f=var("lognormal", 40, 0.2),
        ),
        3.1597,
    ),
    "RP22": (problem("2.5 - (x + y)/sqrt(2) + 0.1*(x - y)**2", **XY), 2.6350),
    "RP24": (
        problem("2.5 - 0.2357*(x - y) + 0.00463*(x + y - 20)**4", x=normal(10, 3), y=normal(10, 3)),
        2.7634,
    ),
    "RP31": (problem("2 - y + 256*x**4", **XY), 2.7238),
    "RP33": (problem("min(3*sqrt(3) - x - y - w, 3 - w)", **XY, w=normal()), 2.7981),
    "RP53": (problem("sin(2.5*x) + 2 - (x**2 + 4)*(y - 1)/20", x=normal(1.5), y=normal(2.5)), 1.8620),
    "RP75": (problem("3 - x*y", **XY), 2.3332),
    "RP107": (
        problem("5*sqrt(10) - " + " - ".join("abcdefghij"), **dict.fromkeys("abcdefghij", normal())),
        5.0,
    ),
    "four-branch": (problem(FOUR_BRANCH, **XY), 2.8447),
    "two design points": (problem("5 - y - 0.5*(x - 0.1)**2", **XY), 2.746003),
}
TRAPS = {
    "cycles": (problem("x**3 + y**3 - 18", x=normal(10, 5), y=normal(9.9, 5)), 2.225988),
    "far tail": (problem("8 - Q", Q=var("gumbel", 1, 0.2)), 9.19966),
    "mean fails": (problem("R - S", R=normal(4), S=normal(6)), -(2**0.5)),
    "zero": (problem("R - S", R=normal(4), S=normal(4)), 0),
    "negative mean": (problem("R - 2 - S", R=normal(1.47, 0.147), S=var("gumbel", -1, 0.1)), 2.500977),
    "no scatter": (problem("R - S", R=normal(10, 0), S=normal(5)), 5),
    "unused variable": (problem("3 - x", **XY), 3),
    "tiny units": (problem("R - S", R=var("lognormal", 2e-9, 0.2), S=var("lognormal", 1e-9, 0.2)), 2.474872),
    "huge units": (
        problem("R - S", R=var("lognormal", 2e150, 0.2), S=var("lognormal", 1e150, 0.2)),
        2.474872,
    ),
    "undefined on the way": (problem("sqrt(x) - 0.5", x=normal(5, 2)), 2.375),
    "no gradient at the start": (problem("3 - x*y", **XY), 6**0.5),
}


@pytest.mark.parametrize("name", BENCHMARKS)
def test_auto_needs_no_tuning(name):
    keys, beta = BENCHMARKS[name]
    assert solve(keys).beta == pytest.approx(beta, abs=0.01)
    assert solve(keys, accuracy=0.002).beta == pytest.approx(beta, abs=0.003)


@pytest.mark.parametrize("name", TRAPS)
def test_form(name):
    keys, beta = TRAPS[name]
    assert solve(keys, "form").beta == pytest.approx(beta, abs=1e-4)


def test_sensitivities_and_design_point():
    found = solve(problem("R - S", R=normal(10, 3), S=normal(0, 4)), "form")
    assert found.alpha == pytest.approx({"R": -0.6, "S": 0.8})
    assert found.design_points[0] == pytest.approx({"R": 6.4, "S": 6.4})


def test_sorm_on_a_parabola():
    pf = integrate.quad(lambda x: stats.norm.pdf(x) * special.ndtr(-3 - 0.1 * x**2), -8, 8)[0]
    assert solve(problem("3 - y + 0.1*x**2", **XY), "sorm").beta == pytest.approx(
        -special.ndtri(pf), abs=0.003
    )


def test_form_warns_of_a_second_region():
    assert "another failure region" in solve(BENCHMARKS["two design points"][0], "form").warnings[0]


@pytest.mark.parametrize("method", ["form", "sorm", "importance"])
def test_no_design_point_is_no_answer(method):
    found = solve(problem(lambda x: np.where(x > 3, -1.0, 1.0), x=normal()), method)
    assert (found.status, found.to_dict()["beta"]) == ("not converged", None)


def test_bounded_variables_cannot_fail():
    found = solve(problem("3 - x", x={"dist": "uniform", "lower": 0, "upper": 2}))
    assert (found.beta, found.pf, found.status) == (math.inf, 0, "cannot fail")


def test_no_failures_give_a_bound():
    found = solve(problem("7 - x", x=normal()), "monte-carlo", max_samples=100_000)
    assert found.status == "no failure sampled"
    assert found.pf_bounds[1] == pytest.approx(3 / found.samples, rel=0.01)


def test_undefined_samples_fail_and_are_counted():
    found = solve(problem("1 + sqrt(x)", x=normal(2)), "monte-carlo")
    assert found.beta == pytest.approx(2, abs=0.02)
    assert found.undefined / found.samples == pytest.approx(special.ndtr(-2), rel=0.05)


def test_python_function_and_scipy_variables():
    found = solve(
        problem(lambda R, S: np.log(R / S), R=stats.lognorm(0.3, scale=5), S=stats.lognorm(0.4)), "form"
    )
    assert found.beta == pytest.approx(math.log(5) / 0.5, abs=1e-5)


def test_nataf_on_lognormals():
    (mean_r, sd_r), (mean_s, sd_s) = log_moments(3, 0.3), log_moments(1, 0.5)
    keys = problem("R - S", R=var("lognormal", 3, 0.3), S=var("lognormal", 1, 0.5))
    variance = sd_r**2 + sd_s**2 - 2 * math.log1p(0.6 * 0.3 * 0.5)
    found = solve(keys | {"correlation": [["R", "S", 0.6]]}, "form")
    assert found.beta == pytest.approx((mean_r - mean_s) / variance**0.5, abs=1e-4)


@pytest.mark.parametrize(
    ("variable", "pairs"),
    [
        (var("lognormal", 1, 1), [["a", "b", -0.9]]),
        (normal(), [["a", "b", 0.9], ["b", "c", 0.9], ["a", "c", -0.9]]),
    ],
)
def test_impossible_correlation(variable, pairs):
    with pytest.raises(InputError, match="correlation"):
        solve(problem("8 - a - b - c", **dict.fromkeys("abc", variable)) | {"correlation": pairs})


@pytest.mark.parametrize("system", ["series", "parallel"])
def test_systems_of_independent_parts(system):
    a, b = special.ndtr([-2, -2.5])
    pf = a + b - a * b if system == "series" else a * b
    found = solve({"limit_states": {"a": "2 - x", "b": "2.5 - y"}, "system": system, "variables": XY})
    assert found.beta == pytest.approx(-special.ndtri(pf), abs=0.02)
    assert found.pf_bounds[0] * 0.999 <= pf <= found.pf_bounds[1] * 1.001


def test_survived():
    pf = (special.ndtr(-1) - special.ndtr(-1.5)) / special.ndtr(1.5)
    found = solve(problem("x + 1", x=normal()) | {"survived": "x + 1.5"})
    assert found.beta == pytest.approx(-special.ndtri(pf), abs=0.02)


def test_seeds():
    keys = BENCHMARKS["RP22"][0]
    assert solve(keys, seed=3) == solve(keys, seed=3) != solve(keys, seed=4)


@pytest.mark.parametrize(
    ("method", "seeds"), [("monte-carlo", 100), ("importance", 100), ("auto", 100), ("subset", 60)]
)
@pytest.mark.slow
def test_errors_cover_the_truth_as_often_as_they_claim(method, seeds):
    pf = integrate.quad(lambda x: stats.norm.pdf(x) * special.ndtr(0.5 * (x - 0.1) ** 2 - 5), -9, 9)[0]
    runs = [
        solve(BENCHMARKS["two design points"][0], method, seed=seed, accuracy=0.03) for seed in range(seeds)
    ]
    misses = np.array([(run.beta + special.ndtri(pf)) / run.error for run in runs])
    assert (np.abs(misses) <= 1).sum() >= stats.binom.ppf(0.005, seeds, 0.95)
    assert misses.std() > 0.25  # half of what a 95 % interval implies: the errors are not inflated either


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        (problem("x > y", **XY), "comparison"),
        (problem(lambda x, y: x > y, **XY), "true or false"),
        (problem("3 - x", **XY) | {"survived": "x < 1"}, "survived: is a comparison"),
        (problem("3 - x", **XY) | {"survived": 65}, "not years"),
        (problem("3 - x", x=normal() | {"power": 2}), r"write x\*\*2"),
    ],
)
def test_inputs_that_would_be_misread(keys, words):
    with pytest.raises(InputError, match=words):
        solve(keys)


def test_a_period_is_said_to_do_nothing():
    assert "no reference period" in solve(problem("3 - x", x=normal() | {"period": 1}), "form").warnings[0]


def test_sensitivities_of_correlated_variables_do_not_depend_on_their_order():
    keys = problem("5 + x + y - w", **XY, w=normal()) | {"correlation": [["x", "y", 0.8]]}
    assert list(solve(keys, "form").alpha.values()) == pytest.approx(np.array([-1, -1, 1]) / 3**0.5)


def test_sampling_is_another_name_for_auto():
    assert solve(problem("3 - x", **XY), "sampling") == solve(problem("3 - x", **XY), "auto")


def test_a_likely_mistake_is_a_record_and_a_python_warning():
    with pytest.warns(InputWarning, match="looks like per cent") as issued:
        found = solve(problem("R - 1", R=var("lognormal", 300, 10)), "form")
    assert (
        [str(each.message) for each in issued] == [str(note) for note in found.records] == [*found.warnings]
    )
    plain = json.loads(json.dumps(found.to_dict()))
    assert plain["warnings"] == [*found.warnings]
    assert " ".join(plain) == (
        "beta pf error status method samples undefined pf_bounds alpha design_points components warnings"
    )


def test_a_problem_and_its_solution_print_briefly():
    names = [f"x{i}" for i in range(64)]
    large = load_problem(problem(f"24 - {' - '.join(names)}", **dict.fromkeys(names, normal())))
    found = solve(large, "form")
    assert repr(found).startswith("Solution: beta = 3.0000, pf = 0.00135 (form, ok)")  # 24 / sqrt(64)
    assert "x0: 0.125" in repr(found) and "x0: normal" in repr(large)
    for shown in (large, found):
        assert len(repr(shown)) < 1500 and "x63" in shown._repr_html_()


@pytest.mark.parametrize(
    "keyword", [{"method": "exactly"}, {"accuracy": 0}, {"seed": -1}, {"max_samples": 0}]
)
def test_a_bad_keyword_is_blamed_and_not_the_file(keyword, tmp_path):
    (tmp_path / "tie.toml").write_text(load_problem(problem("3 - x", **XY)).to_toml(), encoding="utf-8")
    with pytest.raises(InputError, match=f"^{min(keyword)}: "):
        solve(tmp_path / "tie.toml", **keyword)
