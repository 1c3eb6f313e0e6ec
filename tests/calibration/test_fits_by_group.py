"""Fits by group (`per`), and the loads of sites: against closed forms, quadrature and the plain fit of each group."""

import json
import math

import numpy as np
import pandas as pd
import pytest
from builders import code, study, var
from figure_faults import faults_of
from scipy import optimize, special, stats

import calibrate
from calibrate.calibration.by_group import group_fits
from calibrate.reliability.integration import integrator
from calibrate.reporting.plots import groups
from calibrate.reporting.plots.style import house_style

SITES = pd.DataFrame(
    {
        "name": ["Low", "High", "Low"],
        "region": ["plain", "hills", "plain"],
        "latitude": [50, 62, 56],
        "longitude": [175.0, -178.0, None],
        "m": [0.5, 1.0, 2.0],
        "v": [0.4, 0.3, 0.2],
    }
)
FIT = {"target": 3.0, "free": {"gamma_Q": [0.1, 6]}, "per": ["situation"]}


def sites(table=SITES, **keys):
    """A lognormal bar under a lognormal annual load alone, over one year."""
    live = var("lognormal", "m", "v", period=1, fractile=0.98)
    own = {"grid": {}, "cases": {"roof": {"live": 1}}, "period": 1, "situations": table}
    return study(R=var("lognormal", 1.2, 0.1, nominal=1), live=live, **own | keys)


def lognormal_beta(factor, cov):
    s, r = np.sqrt(np.log1p(np.square(cov))), math.sqrt(math.log1p(0.01))
    return (np.log(1.1 * factor * 1.2) - r**2 / 2 + stats.norm.ppf(0.98) * s) / np.hypot(r, s)


def test_each_site_gets_its_factor_load_and_return_period():
    fits = calibrate.optimise(sites(), **FIT)  # by keyword, on a study that has no `per`
    found, s = fits.groups, np.sqrt(np.log1p(SITES.v**2))
    assert lognormal_beta(found.gamma_Q, SITES.v).tolist() == pytest.approx([3] * 3, abs=1e-3)
    assert found.beta_before.tolist() == pytest.approx(lognormal_beta(1.5, SITES.v), abs=1e-3)
    annual = stats.lognorm(s, scale=SITES.m * np.exp(-(s**2) / 2))
    assert found.design_load.tolist() == pytest.approx(found.gamma_Q * annual.ppf(0.98))
    assert found.return_period.tolist() == pytest.approx(1 / annual.sf(found.design_load))
    assert found.load_factor.tolist() == pytest.approx(found.gamma_Q)
    assert (found.situation.tolist(), found.region.tolist()) == (SITES.name.tolist(), SITES.region.tolist())

    best = optimize.minimize_scalar(
        lambda f: ((lognormal_beta(f, SITES.v) - 3) ** 2).sum(), bounds=(0.5, 3)
    ).x
    betas = lognormal_beta(best, SITES.v)
    single = fits.single.loc[0, ["value", "beta_min", "beta_max"]].tolist()
    assert single == pytest.approx([best, betas.min(), betas.max()], abs=2e-3)


def test_later_passes_reuse_the_tables_of_the_first(monkeypatch):
    rows, tabulate = [], integrator.tabulate_formula
    monkeypatch.setattr(integrator, "tabulate_formula", lambda *args: rows.append(args[1]) or tabulate(*args))
    monkeypatch.setattr(group_fits, "_AGREEMENT", -1.0)  # so that every pass is made
    calibrate.optimise(sites(), **FIT | {"free": {"gamma_Q": [1.0, 6]}})  # the last site ends on the bound
    assert sum(rows) == len(SITES) + 1  # each site's load, and the resistance


def test_other_columns_follow_their_table():
    loaded = calibrate.load_study(sites())
    assert "other_columns" not in loaded.to_dict()
    assert "longitude" in loaded.replace(calibration=FIT).to_toml()  # which has an empty cell
    columns = {"m": [1, 1, 1], "v": [0.1, 0.2, 0.3]}
    for changed in (loaded.replace(situations=columns), calibrate.load_study(loaded, situations=columns)):
        fits = calibrate.optimise(changed, **FIT)
        assert "region" not in fits.groups
        assert not any("no fit" in text for text in fits.warnings)
    found = calibrate.optimise(sites(SITES.assign(return_period=7)), **FIT).groups
    assert found.given_return_period.tolist() == [7] * 3


def test_a_fit_for_each_region_is_the_plain_fit_of_its_rows():
    found = calibrate.optimise(sites(), **FIT | {"per": ["region"]}).groups.set_index("region")
    for region, rows in SITES.groupby("region"):
        alone = calibrate.optimise(sites(rows), **FIT | {"per": []})
        assert found.gamma_Q[region] == pytest.approx(alone.factors["gamma_Q"], abs=1e-3)


@pytest.mark.parametrize("materials", ["common", "code"])
def test_several_factors_for_each_member_are_its_plain_fit(materials):
    def member(mean, cov):
        return {"kind": "bar", "resistance": "R", "variables": {"R": var("normal", mean, cov, nominal=1)}}

    keys = study(members={"a": member(1.2, 0.1), "b": member(1.1, 0.06)}, materials=materials, method="form")
    keys["codes"] = [code() | {"materials": {"members": {"b": member(1.4, 0.12)}}}]
    fit = {"target": 3.5, "free": ["gamma_G", "gamma_Q"]}
    found = calibrate.optimise(keys, per=["member"], **fit).groups.set_index("member")
    for name, own in {
        "a": member(1.2, 0.1),
        "b": member(*{"code": (1.4, 0.12)}.get(materials, (1.1, 0.06))),
    }.items():
        alone = calibrate.optimise(study(members={name: own}, method="form"), **fit)
        assert found.loc[name, fit["free"]].to_dict() == pytest.approx(alone.factors, abs=2e-3)


def test_a_group_without_weight_is_named():
    fits = calibrate.optimise(sites(SITES.assign(weight=[1, 0, 1])), **FIT)
    assert "High" in set(fits.groups.situation) or any("no fit: High" in text for text in fits.warnings)


def test_a_run_names_the_site_that_fails_and_repeats_from_its_results(tmp_path):
    fit = FIT | {"free": {"gamma_Q": [0.1, 1.1]}}  # by the closed form, only the most erratic site needs more
    assert (lognormal_beta(1.1, SITES.v) > 3).tolist() == [False, True, True]
    run = calibrate.run(sites(calibration=fit), tmp_path)
    assert run.optimum.groups.reached.tolist() == [False, True, True]
    assert "The fit fails for Low: the target lies beyond the bounds." in run.warnings
    assert "2 of the 3 fits reach their target" in run.findings[0]
    assert not any("mean β" in text or "weakest" in text for text in run.findings)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    for part in (
        "figure-site-loads",
        "figure-site-betas",
        "The fit fails for Low",
        "coordinates (1) are not drawn",
    ):
        assert part in page
    assert "a model's results, and not a standard's" in run.cautions[0]
    pd.testing.assert_frame_equal(calibrate.optimise(tmp_path / "results.nc").groups, run.optimum.groups)
    assert pd.read_csv(tmp_path / "factors.csv").longitude.tolist()[:2] == [175, -178]


def test_the_map_is_true_to_scale_and_whole_across_the_date_line():
    fits = calibrate.optimise(sites(), **FIT)
    with house_style():
        loads, betas = (shown.figure for shown in groups.figures(fits))
        (plain,) = groups.figures(calibrate.optimise(sites(SITES.drop(columns="latitude")), **FIT))
    dots = loads.axes[0].collections[0]
    assert dots.get_offsets().tolist() == [[175, 50], [182, 62]]
    assert dots.get_array().tolist() == fits.groups.design_load[:2].tolist()
    assert loads.axes[0].get_aspect() == pytest.approx(1 / math.cos(math.radians(56)))
    assert betas.axes[0].collections[0].norm.vcenter == 3
    assert plain.figure.axes[0].lines[0].get_xdata().tolist() == fits.groups.gamma_Q.tolist()
    assert faults_of(loads) == []


def earthquake(k, dispersion, **motion):
    """A hazard curve with the annual rate (a / 0.3)^-k / 500."""
    values = np.array([0.2, 0.3, 0.5])
    periods = -1 / np.expm1(-((values / 0.3) ** -k) / 500)
    curve = {"dist": "tabulated", "values": values.tolist(), "return_periods": periods.tolist(), "period": 1}
    capacity = {"dist": "lognormal", "median": 1, "dispersion": dispersion, "fractile": 0.1}
    keys = {
        "codes": [code("a_g * live", "R", a_g=0.5)],
        "grid": {},
        "cases": {"site": {"live": 1}},
        "period": 1,
    }
    return study(
        R=capacity,
        live=curve | motion,
        calibration={"target": {"pf": 1e-5}, "free": {"a_g": [0.1, 9]}},
        **keys,
    )


def test_the_risk_targeted_motion_is_cornells(tmp_path):
    """Cornell's rate of collapse is H(median) exp(k² b² / 2)."""
    k, b = 2.0, 0.4
    median = 0.3 * (500 * 1e-5 / math.exp((k * b) ** 2 / 2)) ** (-1 / k)
    run = calibrate.run(earthquake(k, b), tmp_path)
    assert run.optimum.factors["a_g"] == pytest.approx(median * math.exp(b * stats.norm.ppf(0.1)), rel=2e-3)
    assert "not a standard's" in run.cautions[0]
    assert not any(
        word in text for text in run.findings + run.cautions for word in ("mean β", "nominal load")
    )


ROOF = "min(1, max(0, 0.986504 - 0.119213 * log(min(max(g, 0.002), 50)) + 0.18645 * e)**2) * max(g, 0)"


def shaped(formula, gev, **keys):
    variables = {
        "g": {"dist": "gev", **dict(zip(("location", "scale", "shape"), gev, strict=True)), "period": 1},
        "e": {"dist": "normal", "mean": 0, "sd": 1},
    }
    own = study(grid={"load": [40, 60, 90]}, cases={"roof": {"dead": 15, "live": 1}})
    own["codes"] = [code("load * dead / 15 + 0 * live", "R", load=1)]
    own["loads"]["live"] = {"formula": formula, "variables": variables}
    return own | keys


def by_quadrature(formula, gev, z, years=50, mean=15, sd=1.5):
    """Beta of `shaped`, whose resistance and other loads are normal."""
    u, e = np.linspace(-7, 9, 801), np.linspace(-8, 8, 401)[:, None]
    g = stats.genextreme.isf(-np.expm1(special.log_ndtr(u) / years), -gev[2], *gev[:2])
    load = eval(formula, {"min": np.minimum, "max": np.maximum, "log": np.log, "exp": np.exp, "g": g, "e": e})
    failing = special.ndtr((load + mean - 1.2 * z) / math.hypot(0.12 * z, sd))
    return -special.ndtri(np.average(failing, weights=stats.norm.pdf(u) * stats.norm.pdf(e)))


@pytest.mark.parametrize(
    ("formula", "gev"),
    [
        (ROOF, (20, 9, 0)),
        (ROOF, (4, 2, 0.25)),
        (ROOF, (50, 3, -0.2)),  # the climate has a bound, and the roof's scatter rules
        ("g * exp(0.5 * e) + 0.001 * g * e", (15, 0.2, 0)),
        ("g * exp(-0.3 * e) - 0.001 * g * e", (10, 4, 0)),
        ("min(g, 35) * exp(0.3 * e) + 0 * g", (20, 8, 0)),
        ("min(g, 45) * min(1, 0.7 + 0.2 * e) + 0 * g * e", (20, 8, 0)),
    ],
)
def test_a_load_formula_against_quadrature(formula, gev):
    expected = [by_quadrature(formula, gev, z) for z in (40, 60, 90)]
    assert calibrate.sweep(shaped(formula, gev)).beta.values.ravel() == pytest.approx(expected, abs=1.5e-3)


def test_a_load_formula_as_leading_load_and_as_companion():
    """By Turkstra's rule, beta is the lower of the two in which one load is the maximum of 50 years."""
    keys = shaped(ROOF, gev := (10, 4, 0.1), cases={"roof": {"dead": 15, "live": 1, "wind": 1}})
    keys["codes"] = [code("load * dead / 15 + 0 * live + 0 * wind", "R", load=1)]
    for mean in (6, 30):
        wind = {"dist": "normal", "mean": mean, "sd": 2, "period": 50, "companion": var("normal", 2, 0.5)}
        keys["loads"]["wind"] = {"variables": {"W": wind}}
        states = (50, 17, math.hypot(1.5, 1)), (1, 15 + mean, 2.5)
        expected = [min(by_quadrature(ROOF, gev, z, *state) for state in states) for z in (40, 60, 90)]
        assert calibrate.sweep(keys).beta.values.ravel() == pytest.approx(expected, abs=2e-3)
    with pytest.raises(calibrate.InputError, match="formula"):
        calibrate.sweep(keys, combination="process")


def test_a_load_formula_by_other_methods_and_on_a_sheet():
    keys, true = shaped(ROOF, (10, 4, 0.1), grid={"load": [60]}), by_quadrature(ROOF, (10, 4, 0.1), 60)
    assert calibrate.sweep(keys, method="sampling").beta.item() == pytest.approx(true, abs=0.02)
    assert calibrate.sweep(keys, method="form").beta.item() == pytest.approx(true, abs=0.1)
    sheet = calibrate.explain(keys)
    assert sheet.beta == pytest.approx(true, abs=2e-3)
    assert json.dumps(sheet.to_dict())


def test_the_band_of_a_load_formula(tmp_path):
    keys = shaped(ROOF, (10, 4, 0.1), grid={"load": [60]}, bands="all")
    keys["sources"] = {
        "loads.live.variables.g.scale": {"source": "A guess", "status": "assumed", "range": [3, 5]}
    }
    results = calibrate.run(keys, tmp_path).results
    ends = [by_quadrature(ROOF, (10, scale, 0.1), 60) for scale in (4.9, 3.1)]
    assert [results.beta_low.item(), results.beta_high.item()] == pytest.approx(ends, abs=0.03)


def test_the_snow_model_gives_the_published_loads_of_duluth():
    """The station's GEV in kPa and its loads in psf, from github.com/Gideonparry/gr.model."""
    site = {"snowless": [0], "location": [0.9698 * 20.8855], "scale": [0.4272 * 20.8855], "shape": [0]}
    found = calibrate.optimise("snow-sites", situations=site | {"load_50": [55]}).groups
    assert found.design_load.tolist() == pytest.approx([73, 91, 100, 111], abs=1)


def test_a_factor_on_a_load_formula_has_no_return_period():
    """The formula may square its variable, so a multiple of the effect is no multiple of the variable."""
    keys = sites()
    keys["loads"]["live"]["formula"] = "Q**2 / m**2 / 4"
    assert "return_period" not in calibrate.optimise(keys, **FIT).groups


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (sites(calibration=FIT | {"per": ["regoin"]}), "per: .*Did you mean 'region'"),
        (sites(calibration=FIT | {"advise": 1}), "advise: .*`per`"),
        (shaped("2 * g", (10, 4, 0)), "variables.e: is not in the load's formula"),
        (shaped("e + 100 / g", (10, 4, 0)), "formula: falls as g rises"),
        (shaped("g * log(e - 1)", (10, 4, 0)), "formula: has no value"),
        (earthquake(2, 0.6, values=[0.3, 0.2, 0.5]), "values: must rise"),
        (earthquake(2, 0.6, return_periods=[10, 100]), "return_periods: needs one return period for each"),
        (earthquake(2, 60), "dispersion"),
    ],
)
def test_refusals(keys, message):
    with pytest.raises(calibrate.InputError, match=message):
        (calibrate.optimise if "calibration" in keys else calibrate.sweep)(keys)


def test_an_axis_that_nothing_uses_labels_no_fits_and_is_warned_of_if_it_has_a_name():
    with pytest.raises(calibrate.InputError, match="per: nothing uses the axis aim"):
        calibrate.optimise("snow-sites", target=3.8)
    compared = calibrate.sweep("snow-sites", calibration=None, bands="none")
    assert "Nothing uses the axis aim" in compared.attrs["warnings"]
