"""Bands, gaps and counts, on normal variables, whose beta has a closed form."""

import json

import builders
import numpy as np
import pandas as pd
import pytest
from builders import EXAMPLES, normal_beta

from calibrate import InputError, load_code, run, summarise, sweep

CHI = np.array([0.2, 0.5, 0.8])


def size(gamma_G=1.35, gamma_Q=1.5, gamma_M=1.1, live=1.0):
    return gamma_M * (gamma_G * (1 - CHI) + gamma_Q * live * CHI)


def doubted(code=None, **ranges):
    sources = {
        f"factors.{name}": {"source": "A guess", "status": "assumed", "range": r}
        for name, r in ranges.items()
    }
    return (code or builders.code()) | {"sources": sources}


def spread_about(written, low, high, share):
    """Half of the draws lie evenly on each side of the written value."""
    return np.interp(share, [0, 0.5, 1], [low, written, high])


LOW, HIGH = spread_about(1.1, 1.0, 1.3, [0.05, 0.95])


def flat(results, name):
    return results[name].values.ravel()


@pytest.fixture(scope="module")
def ran(tmp_path_factory):
    codes = [
        doubted(gamma_M=[1.0, 1.3], gamma_G=[1.34, 1.36]),
        builders.code(id="near", gamma_M=1.12),
        builders.code(id="far", gamma_M=1.6),
    ]
    fit = {"code": "plain", "target": 3.0, "free": ["gamma_Q"]}
    study = builders.study(codes=codes[::-1], calibration=fit, grid={"chi": [0.5]})
    return run(study, tmp_path_factory.mktemp("bands"))


def test_a_cell_s_band_is_beta_at_the_5_and_95_per_cent_points():
    results = sweep(builders.study(codes=[doubted(gamma_M=[1.0, 1.3])]), bands="codes")
    assert flat(results, "beta_low") == pytest.approx(normal_beta(size(gamma_M=LOW), CHI), abs=0.003)
    assert flat(results, "beta_high") == pytest.approx(normal_beta(size(gamma_M=HIGH), CHI), abs=0.003)


def test_uncertain_parameters_are_drawn_independently_and_a_nominal_value_is_one():
    code = doubted(gamma_M=[1.0, 1.3]) | {"nominal": {"live": {"factor": 1.0}}}
    code["sources"]["nominal.live.factor"] = {"source": "A guess", "range": [0.7, 1.3]}
    shares = np.random.default_rng(1).random((2, 200_000, 1))
    gamma_M, live = spread_about(1.1, 1.0, 1.3, shares[0]), spread_about(1.0, 0.7, 1.3, shares[1])
    expected = np.quantile(normal_beta(size(gamma_M=gamma_M, live=live), CHI), [0.05, 0.95], axis=0)
    results = sweep(builders.study(codes=[code]), bands="codes")
    assert np.array([flat(results, "beta_low"), flat(results, "beta_high")]) == pytest.approx(
        expected, abs=0.04
    )


def test_a_sweep_draws_only_when_asked_and_never_what_an_axis_sets():
    study = builders.study(codes=[doubted(gamma_M=[1.0, 1.3])])
    assert "beta_low" not in sweep(study)
    assert "beta_low" not in sweep(study, bands="codes", grid={"chi": [0.5], "gamma_M": [1.1]})


def test_statistics_are_drawn_with_all():
    sources = {"members.bar.variables.R.mean": {"source": "A guess", "range": [1.1, 1.3]}}
    study = builders.study(sources=sources)
    assert "beta_low" not in sweep(study, bands="codes")
    expected = normal_beta(size() * 1.11 / 1.2, CHI)
    assert flat(sweep(study, bands="all"), "beta_low") == pytest.approx(expected, abs=0.003)


def test_a_study_too_large_for_bands_says_so():
    study = builders.study(
        codes=[doubted(gamma_M=[1.0, 1.3])], grid={"chi": {"from": 0, "to": 1, "steps": 200_001}}
    )
    results = sweep(study, bands="codes", method="form", sensitivities=False)
    assert "beta_low" not in results and "too large for bands" in results.attrs["notes"]


def test_a_range_must_name_one_number():
    code = builders.code() | {"sources": {"combinations.only": {"source": "A guess", "range": [1, 2]}}}
    with pytest.raises(InputError, match=r"combinations\.only"):
        sweep(builders.study(codes=[code]), bands="codes")


def test_the_files_hold_the_bands(ran):
    summary = json.loads((ran.folder / "summary.json").read_text(encoding="utf-8"))
    expected = [normal_beta(1.425 * gamma_M, 0.5) for gamma_M in (LOW, HIGH)]
    own = summary["codes"]["plain"]
    assert [own["beta_mean_low"], own["beta_mean_high"]] == pytest.approx(expected, abs=0.02)
    row = pd.read_csv(ran.folder / "results.csv").set_index("code").loc["plain"]
    assert [row["beta_low"], row["beta_high"]] == pytest.approx(expected, abs=0.02)


def test_the_band_of_a_fitted_factor(ran):
    z = 1.1 * (1.35 + ran.optimum.factors["gamma_Q"]) / 2
    assert normal_beta(z, 0.5) == pytest.approx(3.0, abs=0.002)
    expected = [2 * z / gamma_M - 1.35 for gamma_M in (HIGH, LOW)]
    assert ran.summary["calibration"]["factor_bands"] == {"gamma_Q": pytest.approx(expected, abs=0.015)}


def test_rounding_does_not_widen_a_factor_s_band(tmp_path):
    fit = {"target": 3.0, "free": ["gamma_Q"], "step": 0.5}
    study = builders.study(codes=[doubted(gamma_M=[1.08, 1.12])], calibration=fit, grid={"chi": [0.5]})
    done = run(study, tmp_path)
    exact = done.optimum.unrounded.factors["gamma_Q"]
    low, high = (1.1 * (1.35 + exact) / gamma_M - 1.35 for gamma_M in (1.118, 1.082))
    assert not low < done.optimum.factors["gamma_Q"] < high
    assert done.summary["calibration"]["factor_bands"] == {"gamma_Q": pytest.approx([low, high], abs=0.004)}
    quoted = f"to {done.optimum.factors['gamma_Q']:g} (band before rounding {low:.2f} to {high:.2f})"
    assert quoted in done.findings[0]


def test_refits_find_an_optimum_in_another_basin(tmp_path):
    """Where the dead load alone governs the lightest cells, there is a second optimum. These are by brute force."""
    done = run(EXAMPLES / "two-optima" / "study.toml", tmp_path)
    ends = {row["band"]: [row["at_from"], row["at_to"]] for row in done.summary["bands"]["causes"]}
    assert ends["fitted gG"] == pytest.approx([1.279, 1.291], abs=0.003)
    assert ends["fitted gQ"] == pytest.approx([2.407, 2.009], abs=0.005)


def test_the_chief_cause_comes_first_with_what_its_ends_give(ran):
    first = next(row for row in ran.summary["bands"]["causes"] if row["code"] == "plain")
    assert (first["unknown"], first["share"]) == ("factors.gamma_M", pytest.approx(1, abs=0.01))
    expected = [normal_beta(1.425 * gamma_M, 0.5) for gamma_M in (1.0, 1.3)]
    assert [first["at_from"], first["at_to"]] == pytest.approx(expected, abs=0.003)


def test_a_ranking_holds_as_often_as_the_draws_say(ran):
    holds = {row["code"]: row["holds"] for row in ran.summary["shared_cells"]}
    assert holds == pytest.approx({"far": 1.0, "near": 0.55}, abs=0.02)  # 1.12 is a tenth of the upper half


def test_the_parts_of_each_code_s_gap_add_up(ran):
    far = ran.summary["codes"]["far"]
    gap = normal_beta(1.425 * 1.6, 0.5) - normal_beta(1.425 * 1.1, 0.5)
    assert far["parts"] == pytest.approx(
        {"nominal loads": 0, "load factors": 0, "resistance": gap, "materials": 0}, abs=0.002
    )


def test_an_axis_that_does_not_concern_a_member_is_counted_once():
    study = builders.study(grid={"chi": [0.2, 0.5, 0.8], "scatter": [0.1, 0.15]})
    study["members"]["rod"] = {
        "kind": "bar",
        "resistance": "R",
        "variables": {"R": builders.var("normal", 1.2, "scatter", nominal=1)},
    }
    table = summarise(sweep(study), by="member")
    assert (list(table["cells"]), list(table["distinct_cells"])) == ([6, 6], [3, 6])


def test_an_inherited_number_is_one_parameter_and_cancels_in_a_gap(tmp_path):
    parent = tmp_path / "parent.toml"
    parent.write_text(load_code(doubted(gamma_M=[1.0, 1.3])).to_toml(), encoding="utf-8")
    child = {"id": "child", "extends": str(parent), "factors": {"gamma_Q": 1.55}}
    first = run(builders.study(codes=[child, parent], grid={"chi": [0.5]}), tmp_path / "first")
    again = run(first.folder / "results.nc", tmp_path / "again")
    gaps = sorted(normal_beta(1.45 * m, 0.5) - normal_beta(1.425 * m, 0.5) for m in (LOW, HIGH))
    for (row,) in (first.summary["shared_cells"], again.summary["shared_cells"]):
        assert [row["gap_low"], row["gap_high"], row["holds"]] == pytest.approx([*gaps, 1], abs=0.002)
