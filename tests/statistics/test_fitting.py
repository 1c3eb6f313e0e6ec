"""Fits against SciPy's own estimators, closed forms and table D1 of EN 1990."""

import json
import pickle
import tomllib

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from calibrate.distributions import FAMILIES, Variable
from calibrate.errors import InputError, InputWarning
from calibrate.statistics.fitting import fit_variable, intervals, posterior
from calibrate.statistics.fitting.family_ranking import Setting
from calibrate.statistics.fitting.sample import Sample
from calibrate.statistics.fitting.uncertainty import Uncertainty

X = stats.gumbel_r(30, 5).rvs(40, random_state=1)
P = np.array([0.001, 0.05, 0.5, 0.98, 0.9999])
SCIPY = {
    "normal": (stats.norm, {}),
    "lognormal": (stats.lognorm, {"floc": 0}),
    "gumbel": (stats.gumbel_r, {}),
    "frechet": (stats.invweibull, {"floc": 0}),
    "weibull": (stats.weibull_min, {"floc": 0}),
    "gamma": (stats.gamma, {"floc": 0}),
    "beta": (stats.beta, {"floc": 10, "fscale": 70}),
}


@pytest.fixture
def quick(monkeypatch):
    monkeypatch.setattr(intervals, "_SAMPLES", 99)


@pytest.mark.parametrize("dist", SCIPY)
def test_likelihood_agrees_with_scipy(dist, quick):
    family, fixed = SCIPY[dist]
    expected = family(*family.fit(X, **fixed))
    fit = fit_variable(X, dist=dist, lower=10, upper=80)
    assert fit.distribution.quantile(P) == pytest.approx(expected.ppf(P), rel=1e-4)
    assert (fit.mean, fit.sd) == pytest.approx((expected.mean(), expected.std()), rel=1e-4)
    ranked = next(each for each in fit.candidates if each.dist == dist)
    assert ranked.aic == pytest.approx(4 - 2 * expected.logpdf(X).sum(), abs=1e-4)


def test_bounds_of_uniform_and_exponential_lie_one_mean_gap_outside(quick):
    x = [1, 2, 4, 5, 9]
    assert fit_variable(x, dist="uniform").distribution.support() == pytest.approx((-1, 11))
    assert fit_variable(x, dist="exponential").distribution.support()[0] == pytest.approx(1 - 4 / 5)


@pytest.mark.parametrize("dist", FAMILIES)
def test_moments_are_kept_and_the_pasted_line_gives_the_same_variable(dist, quick):
    fit = fit_variable(X, dist=dist, method="moments", lower=10, upper=80, fractiles=P)
    assert fit.distribution.moments() == pytest.approx((X.mean(), X.std(ddof=1)), rel=1e-4)
    pasted = Variable.from_dict(tomllib.loads(fit.to_toml())["value"]).resolve()
    assert pasted.distribution.quantile(P) == pytest.approx([level.value for level in fit.levels], rel=2e-4)
    assert pasted.nominal == pytest.approx(fit.levels[0].value, rel=2e-4)


def test_skew_and_anderson_darling_agree_with_scipy(quick):
    fit = fit_variable(X, dist="pearson3")
    assert fit.variable.to_dict()["skew"] == pytest.approx(stats.skew(X, bias=False))
    normal = next(each for each in fit_variable(X, method="moments").candidates if each.dist == "normal")
    expected = stats.goodness_of_fit(stats.norm, X, n_mc_samples=9).statistic
    assert normal.anderson_darling == pytest.approx(expected)


@pytest.mark.parametrize("dist", ["normal", "lognormal", "gumbel", "frechet", "weibull", "gamma"])
def test_ranking_finds_the_true_family(dist, quick):
    distribution = SCIPY[dist][0](*{"normal": (4, 1), "gumbel": (2, 1), "lognormal": (0.5,)}.get(dist, (4,)))
    assert fit_variable(distribution.ppf((np.arange(400) + 0.5) / 400)).dist == dist


def test_a_distribution_bounded_by_the_sample_is_never_the_default(quick):
    fit = fit_variable(np.linspace(10, 20, 50))
    assert min(fit.candidates, key=lambda each: each.aic).dist == "uniform"
    assert fit.dist != "uniform"


@pytest.mark.parametrize("n", [5, 30, 3000])
def test_normal_interval_is_that_of_the_noncentral_t(n):
    x = stats.norm(30, 4).rvs(n, random_state=n)
    level = fit_variable(x, dist="normal", fractiles=0.05).levels[0]
    factors = stats.nct(n - 1, stats.norm.ppf(0.95) * n**0.5).ppf([0.975, 0.025]) / n**0.5
    low, high = x.mean() - factors * x.std(ddof=1)
    assert (level.low, level.high) == pytest.approx((low, high), abs=0.05 * (high - low))


def test_the_interval_of_a_moment_fit_is_its_own():
    x = stats.weibull_min(1.6, scale=0.38).ppf((np.arange(45) + 0.5) / 45)
    by_moments, by_likelihood = (
        fit_variable(x, dist="lognormal", method=method, return_periods=50).levels[0]
        for method in ("moments", "likelihood")
    )
    assert by_moments.low < 0.85 * by_moments.value < 1.15 * by_moments.value < by_moments.high
    assert by_moments.high < 0.85 * by_likelihood.high


def as_it_is(x):
    return x, x


def capped(x):
    return np.minimum(x, 1.2), np.where(x > 1.2, np.inf, x)


def in_classes(x):
    return np.floor(x), np.floor(x) + 1


def rounded(x):
    return x.round(), x.round()


@pytest.mark.parametrize(
    ("dist", "method", "truth", "record", "size", "records"),
    [
        ("lognormal", "likelihood", stats.lognorm(0.4), as_it_is, 12, 300),
        ("gumbel", "likelihood", stats.gumbel_r(10, 2), as_it_is, 12, 300),
        ("weibull", "likelihood", stats.weibull_min(3), as_it_is, 12, 300),
        ("gamma", "likelihood", stats.gamma(3), as_it_is, 12, 300),
        ("exponential", "likelihood", stats.expon(2), as_it_is, 12, 300),
        ("uniform", "likelihood", stats.uniform(2), as_it_is, 12, 300),
        ("beta", "likelihood", stats.beta(4, 6), as_it_is, 12, 300),
        ("gumbel", "moments", stats.gumbel_r(10, 2), as_it_is, 12, 300),
        ("lognormal", "moments", stats.lognorm(0.6), as_it_is, 12, 200),
        ("frechet", "moments", stats.invweibull(4), as_it_is, 12, 200),
        ("pearson3", "moments", stats.pearson3(0.5), as_it_is, 12, 100),
        ("gev", "likelihood", stats.genextreme(-0.1), as_it_is, 30, 50),
        ("lognormal", "likelihood", stats.lognorm(0.4), capped, 20, 50),
        ("gumbel", "likelihood", stats.gumbel_r(), in_classes, 40, 50),
        ("normal", "likelihood", stats.norm(38, 1.4), rounded, 100, 200),
    ],
)
def test_intervals_cover_as_often_as_they_claim(dist, method, truth, record, size, records, monkeypatch):
    monkeypatch.setattr(intervals, "_SAMPLES", 39)
    monkeypatch.setattr(posterior, "_POINTS", 1024)
    p, covered, rejected = np.array([0.05, 0.98]), 0, 0
    for seed, x in enumerate(truth.rvs((records, size), random_state=np.random.default_rng(10**6))):
        sample = Sample(*record(x), np.arange(size))
        found = Uncertainty(dist, sample, Setting(method=method, bounds=(0, 1)), seed)
        low, high = np.quantile(
            found.intervals.source.draws(stats.norm.ppf(p)), [0.1, 0.9], axis=0, method="weibull"
        )
        covered += (low < truth.ppf(p)) & (truth.ppf(p) < high)
        rejected += found.p_value <= 0.1
    error = records**-0.5
    assert covered / records == pytest.approx([0.8, 0.8], abs=3 * 0.4 * error)
    assert rejected / records < 0.1 + 3 * 0.3 * error


def test_the_interval_allows_for_the_doubt_about_the_share_of_zeros():
    fit = fit_variable([0] * 16 + [*X[:24]], dist="normal")
    # Jeffreys' interval for 16 in 40 runs from 0.260 to 0.554.
    low, high = fit.interval([0.24, 0.28, 0.53, 0.58])
    assert ((low > 0).tolist(), (high > 0).tolist()) == (
        [False, False, False, True],
        [False, True, True, True],
    )


def test_rounding_hides_no_misfit(quick):
    x = (38 + 2 * stats.expon.rvs(size=100, random_state=0)).round()
    assert fit_variable(x, dist="normal").p_value < 0.05


def test_results_are_seeded_and_frozen():
    fit = fit_variable(X)
    assert fit.levels == fit_variable(X).levels != fit_variable(X, seed=1).levels
    assert pickle.loads(pickle.dumps(fit)).to_dict() == fit.to_dict()
    with pytest.raises(ValueError, match="read-only"):
        fit.values[0] = 0
    assert X.flags.writeable


@pytest.mark.parametrize(
    ("n", "k_n"), [(3, 3.37), (4, 2.63), (5, 2.33), (6, 2.18), (8, 2.00), (10, 1.92), (20, 1.76), (30, 1.73)]
)
def test_table_d1(n, k_n, quick):
    x = X[:n]
    rule = fit_variable(x, fractiles=0.05).annex_d[0]
    assert rule.k_n == pytest.approx(k_n, abs=0.013)
    assert rule.normal == pytest.approx(x.mean() - rule.k_n * x.std(ddof=1))
    assert np.log(rule.lognormal) == pytest.approx(np.log(x).mean() - rule.k_n * np.log(x).std(ddof=1))


def test_annex_d_with_a_known_cov(quick):
    low, high = fit_variable([90, 100, 110], known_cov=0.2).annex_d
    assert (low.normal, high.normal) == pytest.approx((62.014, 137.986), abs=1e-3)  # 1.64485 sqrt(4/3) 20


@pytest.mark.parametrize("period", [1, 5])
def test_return_level(period, quick):
    mode, scale = stats.gumbel_r.fit(X)
    fit = fit_variable(X, dist="Extreme type I", return_periods=50, period=period)
    expected = mode - scale * np.log(-period * np.log(0.98))
    assert fit.levels[0].value == pytest.approx(expected)
    resolved = fit.variable.resolve()
    assert (resolved.nominal, resolved.over(1).quantile(0.98)) == pytest.approx((expected, expected))


def test_ratios_and_skipped_rows(tmp_path, quick):
    path = tmp_path / "beams.csv"
    rows = "Nr;Prüfung;Modell\n;kN;kN\n1;11;10\n2;;10\n3;18,0;20\n4;5;\n5;52;40\nSumme;86;80"
    path.write_text(rows, encoding="cp1252")
    fit = fit_variable(path, "prufung", divide_by="MODELL", fractiles=0.05)
    assert fit.values == pytest.approx([1.1, 0.9, 1.3])
    assert [row for row, _ in fit.skipped] == [4, 6, 8]
    assert set(tomllib.loads(fit.to_toml())["Prufung_Modell"]) == {"dist", "mean", "sd"}
    for old, new, message in (("52;40", "52;0", "row 7: cannot divide"), (";kN;kN", ";kN;N", "one unit")):
        path.write_text(rows.replace(old, new), encoding="utf-8")
        with pytest.raises(InputError, match=message):
            fit_variable(path, "prufung", divide_by="modell")


def test_masked_and_missing_values_are_skipped(quick):
    fit = fit_variable(np.ma.array([1, 2, np.nan, 4, 99], mask=[0, 0, 0, 0, 1]))
    assert (fit.n, [row for row, _ in fit.skipped]) == (3, [3, 5])


def test_warnings():
    def said(x, **options):
        return " ".join(fit_variable(x, **options).warnings)

    assert "too small to reach the 100-year value" in said(X, return_periods=100)
    assert "too small" not in said(X, return_periods=40)
    assert "too small to choose" in said(X[:5])
    assert "do not follow" in said([*X, 300], dist="normal")
    assert "do not follow" not in said(X, dist="gumbel")
    assert "allows no value below" in said(X, dist="uniform")
    assert "overstate beta" in said(X, dist="gumbel", fractiles=0.05)
    assert "overstate beta" in said(X, dist="weibull", period=1)
    assert "overstate beta" not in said(X, dist="gumbel", period=1)
    assert "value 0 (1 of 41)" in said([*X, 0])


@pytest.mark.parametrize(
    ("x", "options", "message"),
    [
        ([1, 2], {}, "at least 3"),
        ([2, 2, 2], {}, "no scatter"),
        ([1, 2, np.inf], {}, "beyond"),
        (["a", "b", "c"], {}, "must be numbers"),
        ([[1, 2], [3, 4]], {}, "one series"),
        ([0, 1, 2], {"dist": "lognormal"}, "above 0.*these suit"),
        (X, {"dist": "beta"}, "`lower` and `upper`"),
        (X, {"dist": "gumble"}, "Did you mean 'gumbel'"),
        (X, {"lower": 0}, "two bounds"),
        (X, {"fractiles": 5}, "as in 0.05"),
        (X, {"return_periods": [1]}, "above 1"),
        (X, {"confidence": 95}, "0.5 to 0.99"),
        (X, {"method": "guess"}, "unknown method"),
        (X, {"divide_by": "a"}, "need a table"),
    ],
)
def test_refusals(x, options, message):
    with pytest.raises(InputError, match=message):
        fit_variable(x, **options)


@settings(max_examples=50, derandomize=True, deadline=None, database=None)
@given(
    st.lists(st.floats(0, 1e3) | st.integers(1, 3), min_size=3, max_size=14)
    | st.lists(st.floats(), max_size=5),
    st.sampled_from([None, *FAMILIES]),
    st.sampled_from(["likelihood", "moments"]),
    st.fixed_dictionaries(
        {},
        optional={"minima": st.just(True), "predictive": st.just(True), "censored_above": st.floats(1, 900)},
    ),
)
def test_any_sample_gives_a_fit_or_our_error(x, dist, method, options):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(intervals, "_SAMPLES", 39)
        patch.setattr(posterior, "_POINTS", 1024)
        try:
            fit = fit_variable(x, dist=dist, method=method, lower=-1, upper=1001, **options)
        except InputError:
            return
    json.dumps(fit.to_dict(), allow_nan=False)
    Variable.from_dict(tomllib.loads(fit.to_toml())["value"])
    assert all(level.low <= level.high for level in fit.levels)


def test_a_column_of_a_data_frame_is_fitted_and_its_warnings_are_issued(quick):
    frame = pd.DataFrame({"specimen": list("abcd"), "fy (MPa)": [9, 10, None, 11]})
    with pytest.warns(InputWarning, match="too small") as issued:
        fit = fit_variable(frame, "fy", dist="normal", method="moments")
    assert fit.to_toml() == 'fy = { dist = "normal", mean = 10.0, sd = 1.0, unit = "MPa" }'
    assert tuple(str(each.message) for each in issued) == fit.warnings == tuple(map(str, fit.records))
    assert len(repr(fit)) < 1500 and "5 % fractile" in fit._repr_html_()
