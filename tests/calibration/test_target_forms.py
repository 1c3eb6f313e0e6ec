"""Targets given as a formula, as a probability or from costs, and members with periods of their own."""

import numpy as np
import pandas as pd
import pytest
from builders import code, normal_beta, study, var
from scipy import optimize, stats

import calibrate
from calibrate import InputError


def beta_reached(target, **keys):
    """Fit one cell, whose beta then equals its target."""
    best = calibrate.optimise(study(grid={"chi": [0]}) | keys, target=target, free=["gamma_M"])
    return normal_beta(1.35 * best.factors["gamma_M"], 0)


def test_a_probability():
    assert beta_reached({"pf": 2e-4}) == pytest.approx(stats.norm.isf(2e-4), abs=1e-3)


def test_a_formula_of_the_axes():
    chi = np.array([0.2, 0.5, 0.8])

    def squares(gamma):
        return np.square(normal_beta(gamma * (1.35 + 0.15 * chi), chi) - (4 - chi)).sum()

    best = calibrate.optimise(study(), target="4 - chi", free=["gamma_M"])
    expected = optimize.minimize_scalar(squares, bounds=(0.5, 3)).x
    assert best.factors["gamma_M"] == pytest.approx(expected, abs=1e-3)


def test_a_formula_of_a_tables_column(tmp_path):
    (tmp_path / "rows.csv").write_text("name,aim\nonly,3.1\n")
    data = study(grid={"chi": [0]}, situations=str(tmp_path / "rows.csv"))
    best = calibrate.optimise(data | {"calibration": {"target": "aim + 0.2", "free": ["gamma_M"]}})
    assert normal_beta(1.35 * best.factors["gamma_M"], 0) == pytest.approx(3.3, abs=1e-3)


def test_a_named_target_wins_over_a_formula_of_the_same_spelling():
    assert beta_reached("nbc-2005", grid={"chi": [0], "nbc": [2009]}) == pytest.approx(3.0, abs=1e-3)


@pytest.mark.parametrize(("cost", "beta"), [(0.3, 3.10), (0.03, 3.74), (0.003, 4.34)])
def test_rackwitzs_optimum(cost, beta):
    assert beta_reached({"cost": cost}, period=1) == pytest.approx(beta, abs=0.006)


def test_the_life_quality_limit_is_where_the_slope_of_pf_meets_the_cost():
    sd = np.sqrt(2 * np.log(1.09))
    p = np.exp(sd * beta_reached({"life_quality": 1e-4}, period=1))
    slope = (stats.norm.sf(np.log(p - 1e-4) / sd) - stats.norm.sf(np.log(p + 1e-4) / sd)) / 2e-4
    assert slope == pytest.approx(1e-4, rel=0.01)


def test_the_life_quality_limit_is_a_floor_under_the_optimum():
    both = beta_reached({"cost": 0.3, "life_quality": 1e-4}, period=1)
    assert both == pytest.approx(beta_reached({"life_quality": 1e-4}, period=1)) and both > 3.5


@pytest.mark.parametrize(
    ("target", "message"),
    [
        (1e-4, "looks like a probability"),
        ({"pf": 3.8}, "between 0 and 0.5"),
        ({"cost": 0.03}, "annual target; set period = 1"),
        ({"cost": 0.03, "model": {"interest": 3.5}}, "3.5 % is written 0.035"),
        ({"cost": 0.03, "model": {"demolition": -1}}, "cannot be negative"),
        ({"pf": 1e-4, "model": {"cov": 0.2}}, "goes with `cost`"),
        ("4-khi", "unknown name 'khi'"),
        ("chi / 1000", "for a probability write"),
    ],
)
def test_refusals(target, message):
    with pytest.raises(InputError, match=message):
        calibrate.optimise(study(), target=target, free=["gamma_M"])


def two_periods():
    rules = code()
    rules["resistance"]["sag"] = "R / gamma_D"
    rules["factors"]["gamma_D"] = 1.0
    keys = study(codes=[rules], live=var("gumbel", 0.6, 0.3, period=5))
    keys["members"]["sag"] = keys["members"]["bar"] | {"period": 1}
    return keys


def test_a_members_own_period_equals_a_study_of_that_period():
    mixed = calibrate.sweep(two_periods()).beta
    for member, period in (("bar", 50), ("sag", 1)):
        keys = two_periods() | {"period": period}
        del keys["members"]["sag"]["period"]
        alone = calibrate.sweep(keys).beta.sel(member=member)
        assert mixed.sel(member=member).values == pytest.approx(alone.values, abs=1e-9)


def test_means_are_by_period_and_each_member_meets_its_target(tmp_path):
    fit = {"target": {"member": {"bar": 3.8, "sag": {"pf": 0.01}}}, "free": ["gamma_M", "gamma_D"]}
    run = calibrate.run(two_periods() | {"calibration": fit, "grid": {"chi": [0.5]}}, tmp_path)
    own = run.summary["codes"]["plain"]
    assert own["beta_mean"] is None and run.summary["calibration"]["beta_mean"] is None
    means = [own["by_period"][period]["beta_mean"] for period in ("50", "1")]
    assert means == pytest.approx(run.results.beta.values.ravel())
    assert run.optimum.results.beta.values.ravel() == pytest.approx([3.8, stats.norm.isf(0.01)], abs=1e-3)
    # Each member's size is in proportion to its own factor.
    bar, sag = run.optimum.factors["gamma_M"] / 1.1, run.optimum.factors["gamma_D"]
    assert [own["material"] for own in run.optimum.after.by_period.values()] == pytest.approx([bar, sag])
    said = f"{100 * (1 - bar):.1f} % less material for the bar and {100 * (1 - sag):.0f} % less material for the sag."
    assert any(said in finding for finding in run.findings)


def test_each_row_of_a_table_by_period_names_its_members_and_counts_their_cells_alone(tmp_path):
    # Every beta of the bar is above its target, and every beta of the sag below, whatever the factor.
    fit = {"target": {"member": {"bar": 1.0, "sag": 7.0}}, "free": {"gamma_D": [1.0, 1.1]}}
    keys = two_periods() | {"calibration": fit, "grid": {"chi": [0.3, 0.5, 0.7]}}
    calibrate.run(keys, tmp_path, export="xlsx")
    book = pd.read_excel(tmp_path / "exported" / "tables.xlsx", sheet_name=None, header=1)
    frame = book["consequences"][["members", "period", "cells", "share below target"]]
    assert frame.values.tolist() == [["bar", 50, 3, 0.0], ["sag", 1, 3, 1.0]] * 2
    assert "objective, all periods" in book["consequences"]
    assert book["summary"][["members", "period"]].values.tolist() == [["bar", 50], ["sag", 1]]


def test_a_fit_that_covers_one_of_two_periods_is_quoted_for_that_period_alone(tmp_path):
    keys = two_periods() | {"grid": {"chi": [0.5]}, "calibration": {"target": 2, "free": ["gamma_D"]}}
    del keys["codes"][0]["resistance"]["bar"]
    said = calibrate.run(keys, tmp_path).findings[0]
    assert "in one year" in said and "50 years" not in said


def test_the_causes_of_a_band_do_not_mix_periods(tmp_path):
    keys = two_periods() | {"grid": {"chi": [0.5]}}
    keys["codes"][0]["sources"] = {
        "factors.gamma_Q": {"source": "x", "status": "assumed", "range": [1.5, 1.7]}
    }
    run = calibrate.run(keys, tmp_path)
    (cause,) = (row for row in run.summary["bands"]["causes"] if row["band"] == "mean β over 50 years")
    assert cause["at_from"] == pytest.approx(run.results.beta.sel(member="bar").item(), abs=2e-3)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "lowest β" not in page.partition('id="table-look_up"')[2].partition("</table>")[0]


@pytest.mark.parametrize(
    "keys", [{"question": "spread"}, {"calibration": {"target": 3, "free": ["gamma_M"], "trade_off": True}}]
)
def test_what_needs_one_period_is_refused(keys, tmp_path):
    with pytest.raises(InputError, match="one reference period"):
        calibrate.run(two_periods() | keys, tmp_path)
