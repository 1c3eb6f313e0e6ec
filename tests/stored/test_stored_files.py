"""Files as released versions wrote and read them. Add a folder for a new format; never edit an old one."""

import math
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

from calibrate import load_results, load_study, optimise, solve, sweep

LATER = Path(__file__).with_name("later-keys")

each_suffix = pytest.mark.parametrize("suffix", ["toml", "nc"])  # a study, and the results that hold it
each_format = pytest.mark.parametrize(
    "folder", sorted(Path(__file__).parent.glob("format-*")), ids=lambda folder: folder.name
)


@each_format
def test_results_open_whole(folder):
    results = load_results(folder / "results.nc")
    assert dict(results.sizes) == {"code": 2, "member": 1, "case": 2, "chi": 3, "loss": 2}
    assert {"z", "beta", "beta_annual", "pf", "weight", "real_safety", "leading", "method"} < set(results)
    cell = results.sel(code="code", member="tie", case="floor", chi=0.5, loss=0)
    spread = math.sqrt(math.log1p((18 / 280) ** 2))
    fy = 280 * math.exp(-2.053749 * spread - spread**2 / 2)  # the code's 2 % fractile
    assert cell["z"].item() == pytest.approx((1.3 * 0.5 + 1.5 * 0.5 * 2.5 / 3) * 1.1 / fy)
    assert (cell["status"].item(), cell["governing"].item(), results.attrs["title"]) == (
        "ok",
        "live_leads",
        "Étude",
    )


@each_format
def test_results_repeat_their_run_and_fit(folder):
    stored, study = load_results(folder / "results.nc"), load_study(folder / "results.nc")
    numbers = ["weight", "z", "beta", "beta_annual"]
    xr.testing.assert_allclose(sweep(study)[numbers], stored[numbers], atol=1e-3)
    assert optimise(study).after.beta_mean == pytest.approx(3.8, abs=0.1)


@each_format
def test_study_code_and_statistics_keep_their_meaning(folder):
    stored, swept = load_results(folder / "results.nc"), sweep(folder / "study.toml")
    own = {"code": "code"}  # the bundled code beside it may be corrected
    xr.testing.assert_allclose(swept["z"].sel(own), stored["z"].sel(own))
    xr.testing.assert_allclose(swept["beta"].sel(own), stored["beta"].sel(own), atol=1e-3)


@each_format
def test_problem(folder):
    assert solve(folder / "problem.toml", "form").beta == pytest.approx(6 / (4 + 4 - 4) ** 0.5, abs=1e-4)


def test_the_keys_that_format_1_gained_later():
    stored = load_results(LATER / "results.nc")
    office = 50 * 0.04788026 / 3  # psf in kPa, over the statistics' nominal value
    z = [(0.65 + 0.75 * office) * 1.1 / (0.8 * 24), 1.4 * 1.1 / (0.9 * 24)]
    assert stored["z"].values.ravel() == pytest.approx(z)
    numbers = ["z", "beta", "utilisation", "rating"]
    for source in ("study.toml", "results.nc"):
        study = load_study(LATER / source)
        xr.testing.assert_allclose(sweep(study)[numbers], stored[numbers], atol=0.01)
        assert (study.assessment.cov.permanent, study.designed_to.symbols["gamma_Q"].symbol) == (
            0.05,
            "gamma_L",
        )
        assert study.designed_to.sources["factors.gamma_M"].range == (1.0, 1.3)


@each_suffix
def test_hazard_curves_and_a_fit_for_each_site(suffix):
    # Cornell's closed form, for a hazard that is a power law with the exponent -k: pf = 1e-3 z^-k exp((0.3 k)^2 / 2).
    k = math.log(10) / np.log([2, 3])
    scatter = np.exp((0.3 * k) ** 2 / 2)
    stored = load_results(LATER / "sites.nc")
    assert stored["pf"].values.ravel() == pytest.approx(1e-3 * 2**-k * scatter, rel=0.01)
    groups = optimise(LATER / f"sites.{suffix}").groups
    assert groups["C_R"].tolist() == pytest.approx(0.5 * (10 * scatter) ** (1 / k), rel=0.005)
    assert groups["latitude"].tolist() == [46.3, 44.1]


@each_suffix
def test_traffic_load_models_and_the_code_that_the_effects_are_from(suffix):
    moments = 1.2 * 400 * 20 / 4 / (1.25 * 20 * 20**2 / 8)  # the new model's over the old one's
    shears = (150 * (1 + 18 / 20) + 10 * 17**2 / (2 * 20)) / (1.25 * 20 * 20 / 2)
    study = load_study(LATER / f"bridge.{suffix}")
    for results in (sweep(study), load_results(LATER / "bridge.nc")):
        z = results["z"].sel(code=["old", "new"], member=["girder", "web"])
        assert z.values.ravel() == pytest.approx([150, 150, 150 * moments, 150 * shears])
    assert str(study.codes[1].posting) == "weight * rating"


@each_suffix
def test_exclusive_loads_and_advice(suffix):
    snow, wind = np.hypot(0.1, [0.3, 0.2])  # the sd of ln(R / S); the smaller load adds next to nothing
    study = load_study(LATER / f"advice.{suffix}")
    for results in (sweep(study), load_results(LATER / "advice.nc")):
        assert results["beta"].values.ravel() == pytest.approx(
            math.log(1.5) / np.array([snow, wind]), abs=0.005
        )
    _, step = optimise(study).advice
    factors = {"gamma_Q": math.exp(3 * wind), "k_snow": math.exp(3 * (snow - wind))}
    assert dict(step.code.factors) == pytest.approx(factors, rel=0.005)


def test_a_target_with_no_fit_and_the_warning_of_a_source():
    study = load_study(LATER / "compared.toml")
    assert study.target.beta == 4.1
    assert "There were only five." in sweep(study).attrs["warnings"]
