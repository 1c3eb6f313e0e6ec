"""Records as they come: dated series, minima, zeros, censored values and classes, against SciPy."""

import json
import tomllib

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, special, stats

from calibrate import solve
from calibrate.distributions import Variable
from calibrate.errors import InputError
from calibrate.statistics.fitting import fit_variable, intervals

X = stats.gumbel_r(30, 5).rvs(40, random_state=1)
P = np.array([0.05, 0.5, 0.98])
DAYS = pd.date_range("2001-01-01", "2012-12-31")
GUSTS = pd.Series(10 * np.random.default_rng(3).weibull(2, len(DAYS)), DAYS).round(2) + 0.1
SCIPY = {
    "normal": (stats.norm, {}),
    "lognormal": (stats.lognorm, {"floc": 0}),
    "gumbel": (stats.gumbel_r, {}),
    "frechet": (stats.invweibull, {"floc": 0}),
    "weibull": (stats.weibull_min, {"floc": 0}),
    "gamma": (stats.gamma, {"floc": 0}),
    "gev": (stats.genextreme, {"loc": 30, "scale": 5}),
}


@pytest.fixture(autouse=True)
def quick(monkeypatch):
    monkeypatch.setattr(intervals, "_SAMPLES", 199)


def said(fit):
    return " ".join(fit.warnings)


def pasted(fit):
    """Check that the printed line gives the levels that were shown, and return its keys."""
    (keys,) = tomllib.loads(fit.to_toml()).values()
    resolved = Variable.from_dict(keys).resolve()
    sign = -1 if fit.negated else 1
    for level in fit.levels:
        given = sign * resolved.distribution.from_normal(sign * special.ndtri(level.fractile))
        assert given == pytest.approx(level.value, rel=3e-4)
        assert level.low <= level.estimate <= level.high
    json.dumps(fit.to_dict(), allow_nan=False)
    return keys


def left_out(fit):
    return [block.label for block in fit.blocks if block.left_out]


def test_annual_maxima_of_a_daily_file(csv_file):
    path = csv_file("date,gust", *(f"{day:%d.%m.%Y},{gust:.2f}" for day, gust in GUSTS.items()))
    maxima = GUSTS.groupby(DAYS.year).max()
    fit = fit_variable(path, "gust", maxima="year", dist="gumbel", return_periods=50)
    assert fit.values == pytest.approx(maxima.to_numpy())
    assert fit.levels[0].value == pytest.approx(stats.gumbel_r(*stats.gumbel_r.fit(maxima)).ppf(0.98))
    assert fit.blocks[0].row == GUSTS["2001"].argmax() + 2
    assert pasted(fit)["period"] == 1
    assert "--maxima" not in said(fit)
    assert "span only 12 years" in said(fit_variable(path, "gust", period=1))


def test_winters_run_from_july_and_the_half_ones_are_left_out():
    fit = fit_variable(GUSTS, maxima="winter")
    assert fit.values.tolist() == [GUSTS[f"{y}-07-01" : f"{y + 1}-06-30"].max() for y in range(2001, 2012)]
    assert left_out(fit) == ["2000/01", "2012/13"]
    assert "2000/01 (49 % complete)" in said(fit)
    assert fit_variable(GUSTS, maxima="winter", complete=0).n == 13


@pytest.mark.parametrize("step", ["3h", "D", "B", "W", "MS", "ME", "QS"])
def test_incomplete_years_are_found_at_any_step(step):
    times = pd.date_range("2001-01-01", "2010-12-31", freq=step)
    series = pd.Series(np.random.default_rng(0).gumbel(9, 2, len(times)), times)
    series["2004-03-15":"2004-10-15"] = np.nan
    assert left_out(fit_variable(series[times.year != 2007], maxima="year")) == ["2004", "2007"]


def test_a_gauge_read_only_in_winter_is_complete_unless_it_lacks_the_peak():
    snow = GUSTS + 100 * (DAYS.month == 2)
    assert left_out(fit_variable(snow[DAYS.month.isin([11, 12, 1, 2, 3])], maxima="winter")) == [
        "2000/01",
        "2012/13",
    ]
    snow["2005-02"] = np.nan
    assert left_out(fit_variable(snow, maxima="year")) == ["2005"]


def test_minima_below_zero_become_a_load_with_the_sign_turned():
    fit = fit_variable(20 - X, minima=True, dist="gumbel", return_periods=50)
    expected = stats.gumbel_l(*stats.gumbel_l.fit(20 - X)).ppf(0.02)
    resolved = Variable.from_dict(pasted(fit)).resolve()
    assert (fit.levels[0].value, -resolved.nominal) == pytest.approx((expected, expected), rel=1e-4)
    assert resolved.over(50).cdf(-expected) == pytest.approx(0.98**50, rel=1e-3)
    assert "--minima" in said(fit_variable(20 - X, return_periods=50))
    assert "--minima" not in said(fit) + said(fit_variable(X, return_periods=50))
    assert (
        fit_variable(5 - GUSTS, minima="year").values.tolist()
        == (5 - GUSTS).groupby(DAYS.year).min().tolist()
    )


@pytest.mark.parametrize(
    ("dist", "family", "fixed"), [("gumbel", stats.gumbel_l, {}), ("weibull", *SCIPY["weibull"])]
)
def test_minima_above_zero_stay_as_they_are(dist, family, fixed):
    fit = fit_variable(90 - X, minima=True, dist=dist, return_periods=50)
    assert fit.levels[0].value == pytest.approx(family(*family.fit(90 - X, **fixed)).ppf(0.02), rel=1e-4)
    assert "period" not in pasted(fit)


@pytest.mark.parametrize("shape", [-0.3, 0.1, 0.7])
def test_gev_agrees_with_scipy(shape):
    x = stats.genextreme(-shape, 30, 5).rvs(60, random_state=2)
    expected = stats.genextreme.fit(x, -shape, loc=30, scale=5)
    fit = fit_variable(x, dist="gev", fractiles=P)
    assert fit.distribution.quantile(P) == pytest.approx(stats.genextreme(*expected).ppf(P), rel=1e-3)
    assert fit.shape.low < pasted(fit)["shape"] == pytest.approx(-expected[0], abs=1e-3)
    assert "cannot fix the shape" in said(fit)
    assert ("allows no value above" in said(fit)) == (shape < 0)


def test_a_long_record_fixes_the_shape_and_gev_is_only_taken_if_named():
    x = stats.genextreme(-0.3, 100, 2).ppf((np.arange(20_000) + 0.5) / 20_000)
    fit = fit_variable(x, dist="gev")
    assert (fit.shape.low, fit.shape.value, fit.shape.high) == pytest.approx((0.287, 0.3, 0.313), abs=0.002)
    assert "cannot fix" not in said(fit)
    assert "--dist gev takes it" in said(fit_variable(x))


@pytest.mark.parametrize("shape", [1.8, 0.8])
def test_a_distribution_with_an_infinite_sd_is_ranked_and_pasted(shape):
    x = stats.invweibull(shape).ppf((np.arange(50) + 0.5) / 50)
    fit = fit_variable(x, return_periods=50)
    expected = stats.invweibull(*stats.invweibull.fit(x, floc=0)).ppf(0.98)
    assert (pasted(fit)["dist"], fit.sd, fit.levels[0].value) == (
        "frechet",
        np.inf,
        pytest.approx(expected, rel=1e-3),
    )
    assert fit.to_dict()["candidates"][0]["levels"] == pytest.approx([expected], rel=1e-3)
    assert "infinite" in said(fit)


def test_true_zeros():
    x = [*X[:24], *[0] * 16]
    fit = fit_variable(x, dist="lognormal", return_periods=[50, 1.25])
    logs = np.log(X[:24])
    expected = np.exp(logs.mean() + logs.std() * special.ndtri(1 - 0.02 / 0.6))
    assert [level.value for level in fit.levels] == pytest.approx([0, expected])
    assert (fit.n, pasted(fit)["zeros"]) == (40, 0.4)
    assert fit_variable(x, dist="normal", zeros=False).mean == pytest.approx(np.mean(x))


@pytest.mark.parametrize("dist", SCIPY)
def test_censored_values_agree_with_scipy(dist):
    family, fixed = SCIPY[dist]
    data = stats.CensoredData(X[(X > 26) & (X < 36)], left=[26] * sum(X <= 26), right=[36] * sum(X >= 36))
    expected = family(*family.fit(data, *([0] if dist == "gev" else []), **fixed))
    fit = fit_variable(X.clip(26, 36), dist=dist, censored_above=36, censored_below=26, fractiles=P)
    assert [level.value for level in fit.levels] == pytest.approx(expected.ppf(P), rel=1e-3)
    assert (fit.censored, fit.annex_d, pasted(fit)["dist"]) == (sum(abs(X - 31) >= 5), (), dist)


def test_each_way_to_mark_a_test_that_did_not_fail(csv_file):
    held = X > 35
    mean = stats.norm.fit(stats.CensoredData.right_censored(X, held))[0]
    assert fit_variable(X, censored=held, dist="normal").mean == pytest.approx(mean, rel=1e-5)
    for heading, words in (("runout", ("", "x")), ("mode", ("failed", "Run-out")), ("failed", ("yes", "no"))):
        path = csv_file(f"load,{heading}", *(f"{x},{words[int(x > 35)]}" for x in X))
        assert fit_variable(path, "load", censored=heading, dist="normal").mean == pytest.approx(
            mean, rel=1e-5
        )
    path = csv_file("load,model", *(f">{2 * x},2" if x > 35 else f"{2 * x},2" for x in X))
    assert fit_variable(path, "load", divide_by="model", dist="normal").mean == pytest.approx(mean, rel=1e-5)
    assert "--censored-above 35" in said(fit_variable(X.clip(0, 35)))


@pytest.mark.parametrize(
    ("classes", "edges"),
    [
        (["<20", "20-25", "25-30", "30-35", ">35"], [20, 25, 30, 35]),
        (["<20", "20-24", "25-29", "30-34", "35+"], [19.5, 24.5, 29.5, 34.5]),
    ],
)
def test_classes_with_counts(csv_file, classes, edges):
    counts = [3, 21, 17, 6, 2]
    spans = np.repeat(np.column_stack([[-np.inf, *edges], [*edges, np.inf]]), counts, axis=0)
    expected = stats.gumbel_r(*stats.gumbel_r.fit(stats.CensoredData(interval=spans)))
    rows = [f"{span},{count}" for span, count in zip(classes, counts, strict=True)]
    for heading, named in (("years", "years"), ("Frequency", None)):
        fit = fit_variable(
            csv_file(f"gust,{heading}", *rows, "Total,49"), "gust", counts=named, dist="gumbel"
        )
        assert (fit.n, fit.mean, fit.sd) == pytest.approx((49, expected.mean(), expected.std()), rel=1e-4)


@pytest.mark.parametrize("column", ["from", "to"])
def test_classes_in_two_columns(csv_file, column):
    path = csv_file("from,to,n", ",20,3", "20,25,21", "25,30,17", "30,,6")
    low, high = fit_variable(path, column, counts="n").spans
    assert (low.tolist(), high.tolist()) == tuple(
        np.repeat(ends, [3, 21, 17, 6]).tolist() for ends in ([-np.inf, 20, 25, 30], [20, 25, 30, np.inf])
    )


def test_a_row_without_a_count_is_listed(csv_file):
    fit = fit_variable(csv_file("fc,count", "30,2", "31,", "32,5", "35,1"), "fc", counts="count")
    assert (fit.n, fit.skipped) == (8, ((3, "no count"),))


def test_values_with_counts(csv_file):
    path = csv_file("fc,count", "30,2", "31,0", "32,5", "35,1")
    assert fit_variable(path, "fc", counts="count").values.tolist() == [30, 30, 32, 32, 32, 32, 32, 35]
    assert "--counts" in said(fit_variable(path, "fc"))


@pytest.mark.parametrize("dist", ["normal", "lognormal"])
@pytest.mark.parametrize("known_cov", [None, 0.1])
def test_the_predictive_fractile_is_that_of_annex_d(dist, known_cov):
    fit = fit_variable(X[:8], dist=dist, fractiles=0.05, predictive=True, known_cov=known_cov)
    assert fit.levels[0].value == pytest.approx(getattr(fit.annex_d[0], dist))
    assert pasted(fit).get("sample_size") == (None if known_cov else 8)


def test_a_tabulated_predictive_distribution_against_quadrature():
    x = X[:8]

    def chance_above(level):
        """Given the scale, the integral over a Gumbel distribution's location has a closed form."""

        def weight(scale, extra):
            total = np.exp(-(x - 25) / scale).sum()
            kept = -np.expm1(-8 * np.log1p(np.exp(-(level - 25) / scale) / total)) if extra else 1
            return kept * np.exp(-(x - 25).sum() / scale) * (total * scale) ** -8

        above, whole = (
            integrate.quad(weight, 0.5, 2000, (extra,), points=[5, 20, 80], epsabs=0)[0] for extra in (1, 0)
        )
        return above / whole

    fit = fit_variable(x, dist="gumbel", period=1, predictive=True)
    distribution = Variable.from_dict(pasted(fit)).resolve().distribution
    for u in (-2.2, 0.3, 2.05, 3.8, 4.7):
        assert -special.ndtri(chance_above(distribution.from_normal(u))) == pytest.approx(u, abs=0.01)


@pytest.mark.parametrize("dist", ["lognormal", "weibull"])
def test_eight_tests_give_a_lower_beta_than_eight_hundred(dist):
    def beta(n):
        z = special.ndtri((np.arange(n) + 0.5) / n)
        keys = pasted(fit_variable(np.exp(0.1 * z / z.std()), dist=dist, predictive=True))
        return solve({"limit_state": "R - 0.65", "variables": {"R": keys}}, "form").beta

    assert beta(8) < beta(800) - 0.3


@pytest.mark.parametrize("options", [{"minima": True}, {"zeros": True}, {"censored_above": 36}])
@pytest.mark.parametrize("shift", [0, -45])
def test_the_predictive_level_lies_beyond_the_estimate(options, shift):
    x = [*X, 0, 0] if "zeros" in options else X + (shift if "minima" in options else 0)
    fit = fit_variable(x, dist="gumbel", return_periods=100, predictive=True, **options)
    (level,) = fit.levels
    assert (
        level.low < level.value < level.estimate if fit.minima else level.estimate < level.value < level.high
    )
    pasted(fit)


def test_a_stray_value_is_named_by_its_row(csv_file):
    rows = [f"{1971 + at},{x:.1f}" for at, x in enumerate(X)]
    path = csv_file("year,gust", *rows, "2011,99.0", "2012,99")
    assert "row 42 (99), row 43 (99)" in said(fit_variable(path, "gust"))
    fit = fit_variable(path, "gust", missing=99)
    assert (fit.n, "Far from" in said(fit)) == (40, False)
    assert "row 4 (30.1)" in said(fit_variable([289, 301, 276, 30.1, 294, 283, 305, 298]))
    assert "row 1 (99)" in said(
        fit_variable(GUSTS.mask((DAYS.day_of_year == 1) & (DAYS.year % 2 == 1), 99), maxima="year")
    )


@pytest.mark.parametrize(
    ("x", "options", "message"),
    [
        (X, {"maxima": "year"}, "need dates"),
        (GUSTS, {"maxima": "month"}, "unknown block"),
        (GUSTS, {"maxima": "year", "minima": "winter"}, "one kind"),
        (GUSTS, {"maxima": "year", "period": 5}, "leave it out"),
        (GUSTS[:900], {"maxima": "year"}, r"at least 3 years.*2003 \(46 % complete\)"),
        (X, {"censored_above": 20}, "not censored"),
        (X, {"censored_above": 35, "method": "moments"}, "no moments"),
        (X, {"censored": [True]}, "as long as the data"),
        (X[:3], {"censored": ["a", "b", "c"]}, "whether the test failed"),
        (X[:3], {"counts": [0.2, 0.3, 0.5]}, "not a count"),
        (X, {"dist": "uniform", "predictive": True}, "no predictive form"),
        (X - 30, {"zeros": True}, "above 0"),
    ],
)
def test_refusals(x, options, message):
    with pytest.raises(InputError, match=message):
        fit_variable(x, **options)


def test_a_gev_without_a_maximum_is_not_recommended():
    tied = [20.0] * 7 + [20.1, 20.6, 21.7, 22, 22, 22, 22, 23, 23.2, 24, 24.8, 25.8, 26, 27, 27]
    assert "--dist gev" not in said(fit_variable(tied, return_periods=50))
    assert "no maximum" in said(fit_variable(tied, return_periods=50, dist="gev"))
    assert "no maximum" not in said(fit_variable(X, return_periods=50, dist="gev"))


def test_runouts_that_nobody_named_are_pointed_out(csv_file):
    path = csv_file("x,status", "30,failed", "34,run-out", "31,failed", "29,failed", "33,failed")
    assert "--censored" in said(fit_variable(path, "x"))
    assert "--censored" not in said(fit_variable(path, "x", censored="status"))


def test_maxima_of_rows_dated_by_the_year_alone_say_so(csv_file):
    path = csv_file("year,x", *(f"{2000 + at // 8},{x:.2f}" for at, x in enumerate(X)))
    assert "only the year" in said(fit_variable(path, "x", maxima="winter"))


def test_storm_peaks_are_not_taken_for_annual_maxima_but_winter_maxima_are(csv_file):
    def warned(days):
        path = csv_file("date,gust", *(f"{day:%Y-%m-%d},{20 + n * 7 % 13}" for n, day in enumerate(days)))
        return "span only" in said(fit_variable(path, "gust", period=1))

    assert warned(pd.date_range("1960-01-01", "2019-12-31", periods=76))
    winters = ["1961-03-31", *(f"{year}-12-01" for year in range(1961, 1970)), "1970-10-01"]
    assert not warned(pd.to_datetime(winters))
