"""Every code runs on the sets of statistics, and every ready study runs by name."""

import numpy as np
import pytest

import calibrate
from calibrate.files.bundled import bundled_names

EDITIONS = [code.id for code in calibrate.load_study("all-codes").codes]
CODES = [calibrate.load_code(name) for name in bundled_names("codes")]
ANSWERED = {"ok", "not covered", "not applicable"}


@pytest.mark.parametrize("statistics", bundled_names("datasets"))
@pytest.mark.slow
def test_every_code_runs_on(statistics):
    found = calibrate.load_statistics(statistics)
    # A period's materials are tried with the codes that name them, and every other set with all codes.
    codes = [code for code in CODES if code.materials and code.materials.id == statistics] or CODES
    study = {
        "format": 1,
        "codes": codes,
        "statistics": statistics,
        "method": "form",
        "grid": {"member": list(found.members)},
        "cases": {load: {load: 1} for load in found.loads},
    }
    if any("span" in load.names_used() for load in found.loads.values()):
        study["grid"]["span"] = [30]
    results = calibrate.sweep(study, sensitivities=False)
    assert set(results.status.values.ravel()) <= ANSWERED

    # Each code gives a beta for every member that it has a rule for.
    for code in (code for code in codes if code.id in EDITIONS):
        ruled = [name for name, member in found.members.items() if {name, member.kind} & set(code.resistance)]
        assert np.isfinite(results.beta.sel(code=code.id, member=ruled)).any("case").all(), code.id


@pytest.mark.parametrize("name", bundled_names("reports"))
@pytest.mark.slow
def test_ready_study(name):
    results = calibrate.sweep(name, bands="none")
    assert set(results.status.values.ravel()) <= ANSWERED
    assert np.isfinite(results.beta.values).reshape(results.sizes["code"], -1).any(axis=1).all()
    assert "Nothing uses the axis" not in results.attrs["notes"]
    assert results.attrs["warnings"] == "[]"


def test_the_eurocode_study_gives_the_published_mean():
    results = calibrate.sweep("eurocode-2021")
    assert float((results.beta * results.weight).sum()) == pytest.approx(3.741488, abs=1e-5)


def test_nbc_2020_keeps_beta_level_with_area_and_no_reduction_does_not():
    beta = calibrate.sweep("tributary-area").beta.sel(case="office", area=slice(20, None)).isel(chi=-1)
    spread = beta.max("area") - beta.min("area")
    assert (spread.sel(code="nbc-2020") < 0.5).all()
    assert (spread.sel(code="en-1990") > 1.5).all()
