"""One cell's sheet, against the same sums done by hand."""

import json
import re
from pathlib import Path

import builders
import numpy as np
import pytest
from builders import normal_beta

from calibrate import InputError, InputWarning, explain, load_study, sweep, write_explanation

OTHER = builders.code(id="other", gamma_Q=1.8, gamma_M=1.0) | {"nominal": {"live": {"factor": 0.6}}}


def test_every_step_of_a_normal_cell():
    cell = explain(builders.study(), chi=0.4)
    z = 1.1 * (1.35 * 0.6 + 1.5 * 0.4)
    assert cell.combinations == {"only": pytest.approx(1.41)}
    assert (cell.design_resistance, cell.z) == pytest.approx((1 / 1.1, z))
    assert cell.beta == pytest.approx(normal_beta(z, 0.4), abs=1e-3)
    assert list(cell.steps["combinations"]["numbers"]) == ["1.35 * 0.6 + 1.5 * 0.4"]
    spreads = [-0.12 * z, 0.06, 0.096]
    alpha = [spread / sum(s**2 for s in spreads) ** 0.5 for spread in spreads]
    assert list(cell.steps["design_point"]["alpha"]) == pytest.approx(alpha, abs=1e-4)
    x, density = cell.densities.curves["resistance"]
    assert (x @ density) / density.sum() == pytest.approx(1.2 * z, rel=0.005)


def test_the_weakest_cell_is_taken_and_each_leading_load_has_its_beta():
    study = builders.two_loads()
    assert explain(study).beta == sweep(study)["beta"].min()
    cell = explain(study, chi=0.5, share=0.25)
    assert list(cell.steps["states"]["state"]) == ["live leads", "wind leads"]
    assert cell.steps["states"]["beta"].min() == pytest.approx(cell.beta)


@pytest.mark.parametrize(
    ("study", "at"),
    [
        ("historical", {"code": "mru-1945", "member": "rc-beam", "case": "office", "chi": 0.5}),
        ("historical", {"code": "en-1990", "member": "steel-column", "case": "office", "chi": 0.5}),
        ("beam-column", {"chi": 0.5, "e": 0.25}),
        ("snow-sites", {"situation": "Made-up 3", "aim": 3.0}),
        ("wind-sites", {}),
    ],
)
def test_the_sheet_s_limit_state_is_zero_at_its_design_point(study, at):
    cell = explain(study, at)
    formulas = dict(cell.steps["limit_state"].itertuples(index=False))
    values = dict(cell.steps["variables"][["variable", "mean"]].itertuples(index=False))
    values |= dict(cell.steps["design_point"][["variable", "value"]].itertuples(index=False)) | {"z": cell.z}

    def value_of(name):
        if name in values:
            return values[name]
        known = {*formulas, *values}
        text = re.sub(
            r"[A-Za-z_][\w.]*", lambda m: f"({value_of(m[0])})" if m[0] in known else m[0], formulas[name]
        )
        return eval(text, {"sqrt": np.sqrt, "log": np.log, "pi": np.pi})

    assert value_of("g") == pytest.approx(0, abs=1e-4 * value_of("dead"))


def test_a_site_s_sheet_has_every_parameter_and_no_warning_about_the_fit_s_axis():
    cell = explain("snow-sites", situation="Made-up 3")
    variables = cell.steps["variables"].set_index("variable")
    assert (variables["shape"]["snow.ground"], variables["sd"]["snow.e"]) == (0.2, 1)
    assert not cell.warnings


def test_a_companion_does_not_show_the_shape_of_the_maximum():
    study, companion = builders.two_loads(), {"dist": "gamma", "mean": 0.3, "cov": 0.4}
    wind = {"dist": "gev", "mean": 0.5, "cov": 0.2, "shape": 0.1, "period": 1, "companion": companion}
    study["loads"]["wind"] = {"variables": {"W": wind}}
    rows = explain(study, chi=0.5, share=0.25).steps["variables"].query("variable == 'wind.W'")
    assert dict(zip(rows["dist"], rows["shape"].fillna(0), strict=True)) == {"gev": 0.1, "gamma": 0}


def test_the_sheet_states_exclusive_loads_and_correlation():
    study = builders.two_loads(exclusive=[["live", "wind"]], correlation=[["dead.G", "live.Q", 0.3]])
    formulas = dict(explain(study, chi=0.5, share=0.25).steps["limit_state"].itertuples(index=False))
    assert formulas["g is the least under"] == "dead and live; or dead and wind"
    assert formulas["correlation of dead.G and live.Q"] == "0.3"


def test_a_gap_is_split_evenly_over_the_orders():
    def beta(loads, factors, resistance):
        return normal_beta(
            (1.1 if resistance else 1) * (0.675 + (1.5 if factors else 1.8) * (0.5 if loads else 0.3)), 0.5
        )

    def share(place):
        others = {(0, 0): 1 / 3, (0, 1): 1 / 6, (1, 0): 1 / 6, (1, 1): 1 / 3}
        return sum(
            w * (beta(*o[:place], 1, *o[place:]) - beta(*o[:place], 0, *o[place:])) for o, w in others.items()
        )

    cell = explain(builders.study(codes=[builders.code(), OTHER]), code="plain", chi=0.5, against="other")
    assert list(cell.parts) == ["nominal loads", "load factors", "resistance", "materials"]
    assert list(cell.parts.values()) == pytest.approx([*map(share, range(3)), 0], abs=1e-3)
    assert sum(cell.parts.values()) == pytest.approx(beta(1, 1, 1) - beta(0, 0, 0), abs=1e-3)


TIMBER = {"grid": {"member": ["timber-beam"]}, "cases": {"a": {"dead": 0.9, "office": 0.1}}}
OWN_DESIGN = {
    "members": {
        "bar": {
            "limit_state": "z * fy - S",
            "design": "z * fy / gamma_M0 - S",
            "variables": {"fy": builders.var("lognormal", 280, 0.07, nominal=235)},
        }
    },
    "grid": {"member": ["bar"]},
    "cases": {"a": {"dead": 0.5, "office": 0.5}},
}


@pytest.mark.parametrize(
    ("keys", "factors", "gap"),
    [(TIMBER, {"k_mod_permanent": 0.5}, -0.704), (OWN_DESIGN, {"gamma_M0": 1.15}, -0.598)],
)
def test_a_factor_on_the_resistance_counts_as_resistance_wherever_it_is_written(keys, factors, gap):
    """The gaps are by independent quadrature."""
    other = {"id": "other", "extends": "en-1990", "factors": factors}
    parts = explain(keys | {"codes": ["en-1990"], "bands": "none"}, against=other).parts
    assert parts == pytest.approx(dict.fromkeys(parts, 0) | {"resistance": gap}, abs=0.004)


def test_a_known_size_is_set_beside_the_one_required(command):
    Path("s.toml").write_text(load_study(builders.study(size=2)).to_toml(), encoding="utf-8")
    sheet = json.loads(command("explain", "s.toml", "--at", "chi=0.5", "--json").out)
    assert (sheet["z"], sheet["utilisation"]) == pytest.approx((2, 1.5675 / 2))
    assert (sheet["rating"], sheet["beta"]) == pytest.approx(
        ((2 / 1.1 - 0.675) / 0.75, normal_beta(2, 0.5)), abs=1e-3
    )
    assert (
        "requires a size of 1.5675, and the member has z = 2"
        in command("explain", "s.toml", "--at", "chi=0.5").out
    )


def test_the_command_on_the_library(command):
    at = ["--at=code=cm-1956", "--at=member=steel-beam", "--at=case=office", "--at=chi=0.5"]
    sheet = json.loads(command("explain", "historical", *at, "--against", "en-1990", "--json").out)
    effect = 1.33 * 0.5 + 1.5 * 0.5 * 41 * 0.04788026 / 3  # 41 psf, over the statistics' 3 kN/m2
    assert (sheet["governing"], sheet["combinations"]["one_load"]) == ("one_load", pytest.approx(effect))
    assert (sheet["design_resistance"], sheet["z"]) == pytest.approx((235.4 / 1.12, effect * 1.12 / 235.4))
    assert sum(sheet["parts"].values()) == pytest.approx(sheet["beta"] - sheet["against"]["beta"])


def test_a_name_stays_text_on_the_page(tmp_path):
    study = builders.study(cases={"<b>floor</b>": {"dead": "1 - chi", "live": "chi"}})
    page = write_explanation(explain(study), tmp_path).read_text(encoding="utf-8")
    assert "&lt;b&gt;floor" in page and "<b>floor" not in page


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"member": "barr"}, "at.member.*bar"),
        ({"chii": 0.5}, "chi"),
        ({"against": "en-1990"}, "no rule for bar"),
    ],
)
def test_a_wrong_label_is_refused(keys, message):
    with pytest.raises(InputError, match=message):
        explain(builders.study(), **keys)


def test_a_likely_mistake_is_issued_once_and_kept_in_the_result():
    with pytest.warns(InputWarning) as issued:
        cell = explain(builders.study(size=1e4), chi=0.5)
    assert [str(each.message) for each in issued] == list(cell.warnings) == cell.to_dict()["warnings"]
    assert "utilisation below 0.01" in " ".join(cell.warnings)
    assert cell.notes == cell.records


def test_an_explanation_shows_itself_briefly():
    cell = explain(builders.study(), chi=0.4)
    assert "z: 1.551" in repr(cell) and len(repr(cell)) < 1500  # 1.1 * (1.35 * 0.6 + 1.5 * 0.4)
    assert "1.551</td>" in cell._repr_html_()


def test_the_sheet_of_an_existing_member_shows_all_that_its_beta_rests_on(tmp_path):
    """Half of a prior's variance lies within one structure, so one value moves the mean half way, and leaves 3/4."""
    dead = builders.var("normal", 1.0, 0.1, measured=1.1)
    keys = builders.study(dead=dead, live=builders.var("gumbel", 0.6, 0.3, period=1))
    keys["members"]["bar"] |= {
        "decay": "1 - loss",
        "derived": {"loss": "rate * t"},
        "parameters": {"rate": 0.01},
    }
    cell = explain(keys | {"size": 2.5, "survived": 33, "period": 2, "proof_load": 1.2}, chi=0.5)
    (update,) = cell.steps["measurements"].to_dict("records")
    assert (update["variable"], update["measured"], update["prior_mean"]) == ("dead.G", "1.1", 1)
    assert (update["updated_mean"], update["updated_cov"]) == pytest.approx((1.05, 0.1 * 0.75**0.5 / 1.05))
    assert cell.steps["decay"]["numbers"][0] == "1 - 0.33; loss = 0.01 * 33"
    assert list(cell.steps["decay"]["share_left"]) == pytest.approx([0.67, 0.66, 0.65])
    page = write_explanation(cell, tmp_path).read_text(encoding="utf-8")
    assert "for decay (about 33 % of the resistance so far), the measurements and the proof load." in page
    assert "the 33 years that the member has stood, a passed proof load of 1.2 times" in page
    assert "one measurement of dead.G (1.1)." in page and 'id="table-measurements"' in page


def test_a_loss_that_does_not_grow_with_age_is_on_the_sheet_too():
    keys = builders.study(size=2.5)
    keys["members"]["bar"]["decay"] = "2 / 3"
    cell = explain(keys, chi=0.5)
    assert list(cell.steps["decay"]["share_left"]) == pytest.approx([2 / 3])
    assert "about 33 %" in cell.to_dict()["left_out_of_check"] and "evidence" not in cell.to_dict()
