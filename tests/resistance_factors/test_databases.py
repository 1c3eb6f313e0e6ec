"""Reading a database of tests, and what is said about its model."""

import json

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import special

from calibrate import InputError, InputWarning, resistance_factor
from calibrate.files.tables import read_table
from calibrate.files.tables.selection import repeated_tests
from calibrate.resistance_factors import diagnostics
from calibrate.resistance_factors.columns import read_quantity
from calibrate.resistance_factors.specimens import Specimens, read_database

SHEET = """Name;Series;Yield strength (MPa);a/d;P (kN);Pn (kN)
a;one;100;2;210,5;200
b;one;200;2;380;400
c;two;100;3;330;300
d;one;;3;600;600
e;one;300;1;330;300
f;one;100;4;;400
g;one;100;5;450;500
"""


@pytest.fixture
def sheet(tmp_path):
    (tmp_path / "tests.csv").write_text(SHEET, encoding="utf-8")
    return tmp_path / "tests.csv"


def annex_d(data, test="P", predicted="Pn", **options):
    return resistance_factor(data, test, predicted, "annex-d", **{"chi": 0.5} | options)


def test_formula_finds_headings_and_skips_rows_that_lack_a_value(sheet):
    result = annex_d(sheet, predicted="Yield_strength * a_d", exclude=8)
    assert result[0]["mean_ratio"] == approx(np.mean([1.0525, 0.95, 1.1, 1.1]))
    assert [row for row, _ in result.skipped] == [5, 7, 8]


def test_a_heading_counts_before_a_formula():
    data = pd.DataFrame({"P": [2, 4.4, 5.4], "a/d": [2, 4, 6], "a": 1, "d": 1})
    assert annex_d(data, predicted="a/d")[0]["mean_ratio"] == approx(1)


def test_a_small_group_is_listed_without_a_factor(sheet):
    one, two = annex_d(sheet, group="series").to_list()
    assert (one["group"], one["n"], two["group"], two["n"]) == ({"Series": "one"}, 5, {"Series": "two"}, 1)
    assert one["mean_ratio"] == approx(np.mean([1.0525, 0.95, 1, 1.1, 0.9]))
    assert one.keys() == two.keys()
    assert two["gamma_M"] is None
    assert "at least 3 tests" in two["warnings"][-1]


def test_the_result_gathers_and_issues_the_warnings_of_its_groups(sheet):
    with pytest.warns(InputWarning) as issued:
        result = annex_d(sheet, group="Series")
    assert tuple(str(each.message) for each in issued) == result.warnings
    assert (
        "Series = two: There is no factor: a factor needs at least 3 tests, not 1; add more."
        in result.warnings
    )
    assert json.loads(json.dumps(result.to_dict(), allow_nan=False))["groups"] == result.to_list()
    for shown in (result, result[0], result[0].factors[0]):
        assert len(repr(shown)) < 1500 and "gamma_M" in repr(shown) and "gamma_M" in shown._repr_html_()


def test_groups_that_a_spreadsheet_split_get_a_warning():
    data = {"P": [9, 10, 12, 11, 10], "Pn": 10, "steel": ["S235", None, None, None, "s235"]}
    empty, alike = annex_d(data, group="steel").notes[:2]
    assert "cells are merged" in empty.text
    assert alike.names == ("S235", "s235")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"predicted": "Pm"}, "unknown column 'Pm'"),
        ({"predicted": "Pn^2"}, r"write a power as \*\*"),
        ({"predicted": "P"}, "the tests' own column"),
        ({"predicted": "Pn - 300"}, "row 2: 'Pn - 300' is -100"),
        ({"predicted": "sqrt(Pn - 300)"}, "row 2: .* has no value"),
        ({"predicted": "Yield strength"}, "is in kN and .* is in MPa"),
        ({"cov_inputs": 7}, "as in 0.07"),
        ({"inputs": {"a_d": 0.1}}, "is not in the prediction"),
        ({"inputs": {"Pn": 0.1}, "cov_inputs": 0.1}, "not both"),
        ({"inputs": {"Pn": {"fractile": 0.05}}}, "needs cov or sd"),
        ({"constants": {"alpha": 0.7}}, "Did you mean 'alpha_R'"),
        ({"constants": {"alpha_R": 80}}, "at most 1"),
        ({"constants": {"p_k": 95}}, "between 0.5 and 1"),
        ({"constants": {"beta": 4}, "target": 3}, "one of the two"),
        ({"target": 1e-4}, "reliability index from"),
        ({"target": "jcss-normal-minor"}, "not for 50 years"),
        ({"connection": True}, "applies only to aisi"),
        ({"chi": 2}, "from 0 to 1"),
        ({"load": "ofice"}, "Did you mean 'office'"),
        ({"code": "ansi-a58-1972"}, "not covered"),
        ({"exclude": 1}, "row 1 holds no data"),
        ({"group": "Name"}, "no group has a factor"),
    ],
)
def test_refusals_name_the_cause(sheet, options, message):
    with pytest.raises(InputError, match=message):
        annex_d(sheet, **options)


def test_a_size_effect_and_a_typo_are_found():
    rng = np.random.default_rng(1)
    depth = np.geomspace(50, 1000, 60)
    ratio = (depth / 200) ** -0.15 * np.exp(
        0.04 * rng.permutation(special.ndtri(np.linspace(0.01, 0.99, 60)))
    )
    data = {"P": 100 * ratio, "Pn": 100, "depth": depth, "width": rng.random(60), "P/Pn": ratio.round(2)}
    group = annex_d(data)[0]
    assert {trend.column: trend.is_biased for trend in group.trends} == {"depth": True, "width": False}
    assert group.trends[0].ends[1] == approx((1000, 5**-0.15), rel=0.03)
    assert not group.outliers
    data["P"][[9, 10]] *= 10
    assert {each.row for each in annex_d(data)[0].outliers} == {10, 11}


def test_beta_is_given_where_a_trend_is_lowest(one_lognormal_load):
    depth = np.repeat([1.0, 2.0, 3.0, 4.0], [70, 30, 14, 6])
    logs = 0.3 - 0.15 * depth + np.tile([-0.05, 0.05], 60)
    data = {"P": np.exp(logs), "Pn": 1, "depth": depth}
    group = resistance_factor(data, "P", "Pn", "exact", **one_lognormal_load)[0]
    beta = (np.log(1.5 * group["factor"]) - 0.3) / np.hypot(0.05, 0.2)
    assert group["beta"] == approx(3.8, abs=1e-3)
    assert (
        f"Where depth is 4, the trend's line and the scatter about it give a beta of only {beta:.1f}"
        in " ".join(map(str, group.notes))
    )


def test_a_sound_model_seldom_gets_a_false_alarm():
    rng = np.random.default_rng(0)
    biased = outlying = 0
    for _ in range(200):
        columns = {name: rng.random(30) for name in "abcde"}
        sample = Specimens(
            np.arange(30), np.full(30, ""), rng.lognormal(0, 0.2, 30), np.ones(30), columns, {}
        )
        biased += any(trend.is_biased for trend in diagnostics.trends(sample, "prediction", ()))
        outlying += any(each.is_outlier for each in diagnostics.extremes(sample))
    assert max(biased, outlying) <= 20  # 10 are expected of each


def beams(size_effect=0.0, n=24):
    rng = np.random.default_rng(4)
    b, d = rng.choice([150, 200, 250], n), rng.choice([270, 355, 420, 800], n)
    fc = rng.uniform(25, 50, n).round(1)
    model = (0.17e-3 * b * d * np.sqrt(fc)).round(1)
    test = (model * rng.lognormal(0.2, 0.12, n) * (d / 400) ** -size_effect).round(1)
    other = (0.33e-3 * b * d * np.cbrt(fc)).round(1)
    names = [f"S{at}" for at in range(n)]
    return pd.DataFrame({"specimen": names, "b": b, "d": d, "fc": fc, "V": test, "A": model, "B": other})


@pytest.mark.parametrize(
    "formula",
    ["V / B", "A / V", "1000 * V / (b * d)", "1000 * V / (b * d * fc**0.5)", "V - B", "100 * (B - V) / V"],
)
@pytest.mark.parametrize("size_effect", [0.0, 0.5])
def test_a_column_computed_from_the_result_shows_no_bias(formula, size_effect):
    frame = beams(size_effect)
    frame["derived"] = frame.eval(formula).round(2)
    table = read_table(frame)
    specimens = read_database(table, *(read_quantity(table, name) for name in "VA"), None, (), None).specimens
    biased = {trend.column for trend in diagnostics.trends(specimens, "A", {"V"}, {"A"}) if trend.is_biased}
    assert biased - {"A", "B"} == ({"d"} if size_effect else set())


@pytest.mark.parametrize(
    "merged",
    [
        lambda frame: frame,
        lambda frame: frame.assign(source=["first"] * 6 + ["second"] * 2, number=range(8)),
        lambda frame: frame.assign(specimen=list("abcdefgh")),
        lambda frame: frame[["V", "A"]],
    ],
)
def test_tests_listed_twice_are_named(merged):
    frame = merged(beams().iloc[[0, 1, 2, 3, 4, 5, 4, 0]])
    (note,) = repeated_tests(read_table(frame), ["V"], "")
    assert note.names == ("row 7 (as row 5)", "row 8 (as row 1)")


def test_repeats_are_those_that_count_in_the_factor():
    frame = pd.concat([beams(n=6).assign(lab="x"), beams(n=6).assign(lab="y")])
    twice, once = (
        resistance_factor(frame, "V", "A", "lrfd", where=where, exclude=[1, 7])
        for where in (None, {"lab": "y"})
    )
    assert (twice[0]["n"], once[0]["n"]) == (10, 5)
    assert once[0]["mean_ratio"] == pytest.approx((frame.V / frame.A)[7:].mean())
    assert "ones: row 8 (as row 2)," in " ".join(twice.warnings)
    assert "listed twice" not in " ".join(once.warnings)
    assert not list(repeated_tests(read_table(frame), ["V"], "", groups=["lab"]))


def test_a_date_format_finds_a_trend_in_time():
    days = pd.date_range("2001-01-01", periods=12, freq="YS").strftime("%d%m%y")
    frame = {"cast": days, "V": np.linspace(130, 100, 12)}
    (trend,) = resistance_factor(frame, "V", 100, "lrfd", date_format="%d%m%y")[0].trends
    assert (trend.is_biased, [at for at, _ in trend.ends]) == (True, pytest.approx([2001, 2012], abs=0.01))
