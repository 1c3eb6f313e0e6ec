"""What the workbench's tables do to a study file. None of this needs Streamlit."""

import tomllib
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import calibrate
from calibrate.app import further_keys, study_tables
from calibrate.app.field_values import rows_of, text_of, value_of, values_of
from calibrate.app.session import Session
from calibrate.app.study_opening import opened
from calibrate.editing import (
    bundled,
    cells,
    codes,
    existing_member,
    factors,
    fitted_variables,
    variables,
)
from calibrate.editing.draft import Draft
from calibrate.files.toml import dump_toml
from calibrate.rules.editing import rules_of

EXAMPLES = sorted((Path(__file__).parent.parent / "examples").glob("*/study.toml"))
FY = ("members", "steel-beam", "fy")
PRESSURE = ("loads", "wind", "pressure")


def saved(draft, folder):
    path = folder / "saved.toml"
    path.write_text(draft.text(), encoding="utf-8")
    return path


@pytest.fixture
def study(tmp_path):
    return lambda draft: calibrate.load_study(saved(draft, tmp_path))


def type_factor(draft, code, name, text):
    rows = study_tables.factor_rows(draft, code)
    return study_tables.set_factors(
        draft, code, [r | {"value": text} if r["factor"] == name else r for r in rows]
    )


def type_variable(draft, place, **texts):
    rows = study_tables.variable_rows(draft, cells.members(draft), cells.loads(draft))
    study_tables.set_variables(draft, rows | {place: rows[place] | texts})


def with_every_table_stored_again(draft):
    for code in codes.entries(draft):
        study_tables.set_factors(draft, code, study_tables.factor_rows(draft, code))
    study_tables.set_variables(
        draft, study_tables.variable_rows(draft, cells.members(draft), cells.loads(draft))
    )
    study_tables.set_cases(draft, study_tables.case_rows(draft))
    study_tables.set_axes(draft, study_tables.axis_rows(draft))
    study_tables.set_member_weights(draft, study_tables.member_rows(draft))
    study_tables.set_situations(draft, study_tables.situation_rows(draft))
    page = "member" if existing_member.is_existing(draft) else "study"
    further_keys.set_further_keys(
        draft, page, tomllib.loads(dump_toml(further_keys.further_keys(draft, page)))
    )
    return draft


def meaning(study):
    """A study's keys, whichever way its weights and members were written."""
    keys = study.to_dict()
    weights = keys.pop("weights", {})
    for dim, labels in (("member", study.members), ("case", list(study.cases))):
        own = weights.get(dim, [1] * len(labels))
        weights[dim] = [own[label] for label in labels] if isinstance(own, dict) else own
    keys["statistics"].pop("id", None)
    keys["codes"] = [code | {"id": own.id} for code, own in zip(keys["codes"], study.codes, strict=True)]
    grid = {name: list(values) for name, values in study.axes.items()} | {"member": study.members}
    return keys | {"weights": weights, "grid": grid, "axes": list(study.axes)}


@pytest.mark.parametrize(
    "source", [*bundled.titles("study"), *EXAMPLES], ids=lambda s: Path(s).parent.name or s
)
def test_an_opened_study_means_the_same_after_passing_through_every_table(source, study):
    draft = with_every_table_stored_again(opened(source))
    assert meaning(study(draft)) == meaning(calibrate.load_study(source))


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1.5", 1.5),
        (" 9 ", 9),
        ("1e-3", 0.001),
        ("1,35", 1.35),
        ("1,350", "1,350"),
        ("nan", "nan"),
        ("1_0", "1_0"),
        (None, ""),
    ],
)
def test_only_a_plain_number_is_taken_as_one(text, value):
    assert value_of(text) == value


def test_lists_and_digits_survive_a_field():
    assert values_of("0,5; 1, 2.5") == [0.5, 1, 2.5]
    assert value_of(text_of(0.1 + 0.2)) == 0.1 + 0.2


def test_a_changed_code_gets_its_own_name_and_loses_its_citation(study):
    draft = Draft()
    factors.choose_fitted_code(draft, "en-1990")
    factors.choose_free(draft, ["gamma_G"])
    assert type_factor(draft, "en-1990", "gamma_Q", "1,6") == "en-1990-edited"
    read = study(draft)
    code = read.code("en-1990-edited")
    assert code.requirement({"dead": 10, "live": 5}) == pytest.approx(13.5 + 8)
    assert code.sources["factors.gamma_Q"].status == "assumed"
    assert read.calibration.code == code.id
    assert len(read.codes) == 3

    assert type_factor(draft, code.id, "gamma_Q", "1.50") == "en-1990"
    assert draft.keys["codes"] == Draft().keys["codes"]


def test_an_edited_code_can_be_put_aside_and_stand_beside_its_original(study):
    draft = Draft()
    edited = type_factor(draft, "en-1990", "gamma_Q", "1.6")
    factors.choose_codes(draft, ["en-1990"])
    factors.choose_codes(draft, ["en-1990", edited])
    assert [code.factors["gamma_Q"] for code in study(draft).codes] == [1.5, 1.6]
    assert type_factor(draft, "en-1990", "gamma_Q", "1.7") == "en-1990-edited-2"


def test_an_edited_variable_keeps_the_rest_of_its_load(study):
    draft = Draft()
    type_variable(draft, PRESSURE, sd="0.2")
    statistics, default = study(draft).statistics, calibrate.load_statistics()
    wind, before = statistics.loads["wind"].variables, default.loads["wind"].variables
    assert wind["pressure"].to_dict() == before["pressure"].to_dict() | {"sd": 0.2}
    assert wind["model"] == before["model"]
    assert statistics.sources["loads.wind.variables.pressure"].status == "assumed"

    variables.restore_variable(draft, PRESSURE)
    assert draft.text() == Draft().text()


def test_edits_give_the_beta_of_a_closed_form(study):
    draft = Draft()
    factors.choose_codes(draft, ["en-1990"])
    cells.choose_members(draft, ["steel-beam"])
    study_tables.set_cases(draft, [{study_tables.CASE: "own weight", "dead": "2"}])
    study_tables.set_axes(draft, [])
    type_factor(draft, "en-1990", "gamma_G", "1.4")
    type_variable(draft, FY, dist="normal", bias="1.2", cov="0,08")
    for place in (("members", "steel-beam", "model"), variables.LOAD_EFFECT):
        type_variable(draft, place, dist="constant", mean="1", cov="")
    margin = stats.norm(1.4 * 1.2 - 1, ((1.4 * 1.2 * 0.08) ** 2 + 0.1**2) ** 0.5)
    assert calibrate.sweep(study(draft))["pf"].item() == pytest.approx(margin.cdf(0), rel=0.005)


def test_changes_stay_with_their_set_of_statistics(study):
    draft = Draft()
    type_variable(draft, FY, cov="0.09")
    edited = draft.text()
    variables.choose_statistics(draft, "jcss")
    assert study(draft).statistics.to_dict() == calibrate.load_statistics("jcss").to_dict()
    variables.choose_statistics(draft, "default")
    assert tomllib.loads(draft.text()) == tomllib.loads(edited)


def test_a_saved_draft_opens_as_it_was(tmp_path):
    draft = Draft()
    factors.choose_fitted_code(draft, type_factor(draft, "en-1990", "gamma_Q", "1.6"))
    factors.choose_free(draft, ["gamma_G"])
    type_variable(draft, FY, cov="0.09")
    type_variable(draft, PRESSURE, sd="0.2")
    type_variable(draft, variables.LOAD_EFFECT, cov="0.15")
    study_tables.set_cases(draft, [row | {study_tables.WEIGHT: "3"} for row in study_tables.case_rows(draft)])
    assert tomllib.loads(opened(saved(draft, tmp_path)).text()) == tomllib.loads(draft.text())


def test_a_study_takes_in_the_files_that_it_names(tmp_path, study):
    files = {
        "annex.toml": 'extends = "en-1990"\n[factors]\ngamma_Q = 1,6',
        "site.toml": 'extends = "default"\nload_effect = 1.1',
        "designs.csv": "name;dead;office\nB1;1,5;2\n",
        "mine.toml": 'Codes = "annex.toml"\nstatistics = "site.toml"\nsituations = "designs.csv"\n'
        '[grid]\nmember = "Steel-Beam"',
    }
    for name, text in files.items():
        (tmp_path / name).write_text(text, encoding="utf-8")
    draft = opened(tmp_path / "mine.toml")
    for name in files:
        (tmp_path / name).unlink()
    assert type_factor(draft, "annex", "gamma_G", "1.2") == "annex-edited"
    type_variable(draft, ("loads", "dead", "weight"), cov="0.05")
    assert calibrate.sweep(study(draft))["z"].item() == pytest.approx((1.2 * 1.5 + 1.6 * 2) / 235)


def test_loads_bring_and_take_their_cases(study):
    draft = Draft()
    rows = [
        *study_tables.case_rows(draft),
        {"dead": "1-chi", "office": "chi/2", "wind": "chi/2", study_tables.WEIGHT: "2"},
    ]
    study_tables.set_cases(draft, [*rows, rows[0], {study_tables.CASE: None}])
    assert list(study(draft).cases) == ["office", "wind", "office-and-wind", "office-2"]
    cells.choose_loads(draft, ["office", "snow"])
    assert list(study(draft).cases) == ["office", "office-2", "snow"]
    assert not study(draft).weights


@pytest.mark.parametrize(
    ("mistake", "start"),
    [
        (lambda draft: type_factor(draft, "en-1990", "gamma_Q", "1,350"), "Factors, gamma_Q: "),
        (lambda draft: type_factor(draft, "en-1990", "gamma_Q", ""), "Factors, gamma_Q: "),
        (lambda draft: type_variable(draft, FY, mean="280"), "Statistics, steel-beam, fy"),
        (
            lambda draft: study_tables.set_axes(
                draft, [study_tables.axis_rows(draft)[0] | {"values": "0.5"}]
            ),
            "Ranges (tab Load cases), chi",
        ),
        (lambda draft: factors.choose_codes(draft, []), "Codes: "),
        (lambda draft: cells.choose_members(draft, []), "Members: "),
        (lambda draft: study_tables.set_cases(draft, []), "Load cases: choose one load or more"),
        (lambda draft: draft.keys.update(period=-1), "Reference period, in years (tab Settings): "),
        (lambda draft: draft.keys.update(calibration={"target": "en-1990-class-2"}, period=30), "Target β: "),
        (lambda draft: draft.keys.update(seed="x"), "Further keys of the study file (tab Settings), seed: "),
    ],
)
def test_a_message_names_the_field_on_the_screen_and_the_last_answer_stays(mistake, start):
    session = Session()
    work = session.study
    work.shown = earlier = object()
    mistake(work.draft)
    with pytest.raises(calibrate.InputError) as refused:
        work.update()
    assert session.message(refused.value, "study").startswith(start)
    assert (work.shown, work.is_shown_current, work.run.is_busy) == (earlier, False, False)


def test_a_dropped_file_stays_in_the_sessions_folder():
    session = Session()
    first, second = session.save_files([("a.csv", b"1"), ("../b:.csv", b"2")])
    assert first.parent == second.parent
    assert session.message(f"{first}: is empty") == "a.csv: is empty"


def test_a_known_size_is_checked_by_hand(study):
    draft = existing_member.first_member()
    existing_member.choose_member(draft, "steel-tie")
    existing_member.choose_sizing(draft, "size")
    draft.keys["size"] = 1900
    typed = {"dead": "180e3", "office": "", "snow": "150000"}
    names = {"dead load": "dead", "office load": "office", "snow": "snow"}
    rows = study_tables.load_rows(draft)
    study_tables.set_loads(
        draft, [row | {"in-service": typed.get(names.get(row["the load"]))} for row in rows]
    )
    checked = calibrate.sweep(study(draft), bands="none")
    assert checked["utilisation"].item() == pytest.approx((1.35 * 180e3 + 1.5 * 150e3) / (235 * 1900))

    existing_member.choose_sizing(draft, "designed_to")
    assert study(draft).designed_to.id == "cm-1956"
    existing_member.choose_sizing(draft, "size")
    assert draft.keys["size"] == 1900


def test_codes_take_the_typed_loads_only_if_the_size_is_known(study):
    draft = existing_member.first_member()
    existing_member.choose_sizing(draft, "size")
    draft.keys["size"] = 1900
    assert study(draft).nominal_loads == "common"
    existing_member.choose_sizing(draft, "designed_to")
    assert study(draft).nominal_loads == "code"


def test_only_the_changed_factors_are_listed():
    draft = Draft()
    assert study_tables.changed_factors(draft, "en-1990") == []
    edited = type_factor(draft, "en-1990", "gamma_Q", "1.6")
    assert study_tables.changed_factors(draft, edited) == ["gamma_Q from 1.5 to 1.6"]


def test_the_tables_show_a_changed_member_as_the_library_reads_it(study):
    draft = existing_member.first_member()
    existing_member.choose_member(draft, "rc-beam")
    existing_member.set_decay(draft, "rc-beam", existing_member.STEADY_LOSS)
    shown = variables.entries(draft.keys, "members")["rc-beam"]
    read = study(draft).statistics.members["rc-beam"].to_dict()
    assert {"rho", "loss_percent"} <= shown["parameters"].keys()
    assert (shown["parameters"], shown["variables"]) == (read["parameters"], read["variables"])


def test_a_steady_loss_is_what_its_fields_say(study):
    draft = existing_member.first_member()
    existing_member.set_decay(draft, "steel-beam", existing_member.STEADY_LOSS)
    draft.keys["members"]["steel-beam"]["parameters"] |= {"loss_percent": 0.5, "loss_starts": 20}
    member = study(draft).statistics.members["steel-beam"]
    assert [member.decay({**member.parameters, "t": age}) for age in (10, 60, 300)] == pytest.approx(
        [1, 0.8, 0]
    )
    existing_member.set_decay(draft, "steel-beam", None)
    assert draft.text() == existing_member.first_member().text()


def test_decay_and_measurements_hold_under_another_set_of_statistics(study):
    draft = opened("existing-beam")
    written = study(draft).statistics.members["steel-beam"]
    existing_member.set_measured(draft, FY, "measured", values_of("291\n278,5"))
    existing_member.choose_statistics(draft, "period-1950")
    member = study(draft).statistics.members["steel-beam"]
    prior = calibrate.load_statistics("period-1950").members["steel-beam"].variables["fy"]
    assert member.variables["fy"].to_dict() == prior.to_dict() | {"measured": [291, 278.5]}
    assert (member.decay, member.variables["spread"]) == (written.decay, written.variables["spread"])

    existing_member.choose_member(draft, "steel-tie")
    assert existing_member.condition(draft) == ["decay"]
    assert study(draft).statistics.sources["members.steel-tie.parameters.paint_life"].range == (15, 45)


def test_a_removed_load_comes_back_with_its_combined_cases_and_weights():
    draft = Draft()
    draft.keys["cases"]["frame"] = {"dead": "1 - chi", "office": "chi / 2", "wind": "chi / 2"}
    draft.keys["weights"] = {"case": {"office": 3, "wind": 1, "frame": 2}}
    before = draft.text()
    cells.choose_loads(draft, ["office"])
    assert list(draft.keys["cases"]) == ["office"]
    cells.choose_loads(draft, ["office", "wind"])
    assert draft.text() == before


@pytest.mark.parametrize("name", ["koranyi-1948", "bridge-codes", "national-annexes", "existing-girder"])
def test_a_study_is_as_it_was_after_any_load_has_gone_and_come_back(name):
    draft = opened(name)
    before = tomllib.loads(draft.text())
    for load in {*cells.loads(draft)} - {"dead"}:
        others = {*cells.loads(draft)} - {load, "dead"}
        cells.choose_loads(draft, list(others))
        assert {*cells.loads(draft)} - {"dead"} == others
        cells.choose_loads(draft, [*cells.loads(draft), load])
        assert tomllib.loads(draft.text()) == before


def test_a_bridge_keeps_its_own_load_case_whatever_the_order_in_which_loads_return():
    draft = opened("bridge-codes")
    lane = dict(draft.keys["cases"]["lane"])
    cells.choose_loads(draft, [])
    cells.choose_loads(draft, ["traffic"])
    assert draft.keys["cases"] == {"lane": {"dead": "dead_per_lane", "traffic": "traffic_per_lane"}}
    study_tables.set_cases(
        draft, [row | {study_tables.CASE: "one lane"} for row in study_tables.case_rows(draft)]
    )
    cells.choose_loads(draft, ["traffic", "surfacing", "factory_made"])
    assert draft.keys["cases"] == {"one lane": lane}


def test_a_fit_leaves_and_returns_with_its_code():
    draft = opened("snow-sites")
    before = tomllib.loads(draft.text())
    factors.choose_codes(draft, [])
    factors.choose_codes(draft, ["old-rule"])
    assert tomllib.loads(draft.text()) == before


def test_a_target_among_the_further_keys_moves_to_its_field_and_a_mistyped_reference_is_refused(study):
    draft, member = Draft(), existing_member.first_member()
    further_keys.set_further_keys(member, "member", {"target": 3.1})
    assert study(member).assessment.target.beta == 3.1
    further_keys.set_further_keys(draft, "study", {"target": 4.1, "reference": "en1990"})
    assert "target" not in draft.keys and draft.keys["calibration"]["target"] == 4.1
    with pytest.raises(calibrate.InputError, match=r"reference.*en1990"):
        study(draft)


def test_the_arguments_of_explain_have_labels_but_are_no_keys_of_a_study():
    error = calibrate.InputError("must be a number", key="at.chi")
    assert Session().message(error, "explain") == "The chosen cell, chi: must be a number"
    further_keys.set_further_keys(draft := Draft(), "study", {"against": "cm-1956"})
    assert further_keys.further_keys(draft, "study") == {"against": "cm-1956"}


def test_the_load_ratio_comes_and_goes_with_the_cases_that_use_it():
    draft = opened("koranyi-1948")
    before, acting = draft.text(), cells.loads(draft)
    cells.choose_loads(draft, [*acting, "wind"])
    assert "chi" in draft.keys["grid"]
    cells.choose_loads(draft, acting)
    assert draft.text() == before


def test_a_table_of_designs_takes_the_proper_name_of_a_member():
    draft = opened("koranyi-1948")
    before, names = draft.text(), variables.proper_names(draft.keys)
    rows = study_tables.situation_rows(draft)
    assert any(names(row["member"]) != row["member"] for row in rows)
    study_tables.set_situations(draft, [row | {"member": names(row["member"])} for row in rows])
    assert tomllib.loads(draft.text()) == tomllib.loads(before)


def test_a_known_size_comes_back_with_its_nominal_loads():
    draft = opened("existing-girder")
    before = tomllib.loads(draft.text())
    for key in ("designed_to", "size"):
        existing_member.choose_sizing(draft, key)
    assert tomllib.loads(draft.text()) == before


def test_a_formula_of_decay_goes_and_returns_with_its_own_inputs(study):
    draft = opened("existing-beam")
    before = tomllib.loads(draft.text())
    for kind in ("none", "steady"):
        existing_member.choose_decay(draft, "steel-beam", kind)
        read = study(draft)
        assert (read.axes, bool(read.statistics.members["steel-beam"].decay)) == ({}, kind == "steady")
    existing_member.choose_decay(draft, "steel-beam", "formula")
    assert tomllib.loads(draft.text()) == before


def test_a_target_that_is_a_table_is_among_the_further_keys():
    assert further_keys.further_keys(opened("earthquake-sites"), "study")["calibration"]["target"] == {
        "pf": pytest.approx(1 - 0.99 ** (1 / 50), rel=1e-5)
    }


def test_a_name_that_is_no_text_is_still_shown_as_text():
    draft = Draft()
    further_keys.set_further_keys(draft, "study", {"names": {"wind": 3}})
    assert variables.proper_names(draft.keys)("wind") == "3"


def test_a_removed_factor_comes_back_with_its_bounds_and_an_objective_with_its_cost(study):
    draft = Draft()
    factors.choose_fitted_code(draft, "en-1990")
    study_tables.set_bounds(draft, [{"factor": "gamma_Q", "lowest": "1.2", "highest": "1.9"}])
    draft.keys["calibration"] |= {"objective": "cost", "failure_cost": 100}
    factors.choose_free(draft, [])
    factors.choose_free(draft, ["gamma_Q"])
    factors.choose_objective(draft, "squares")
    assert study(draft).calibration.free == {"gamma_Q": (1.2, 1.9)}
    factors.choose_objective(draft, "cost")
    assert study(draft).calibration.failure_cost == 100


def test_a_fitted_code_joins_the_codes(study):
    draft = Draft()
    factors.choose_fitted_code(draft, "en-1990")
    for _ in range(2):
        codes.add(draft, calibrate.load_code("en-1990").with_factors(gamma_Q=1.7).to_dict(), "en-1990-fitted")
    assert [code.id for code in study(draft).codes][-2:] == ["en-1990-fitted", "en-1990-fitted-2"]
    assert study(draft).codes[-1].factors["gamma_Q"] == 1.7


def test_a_field_takes_its_own_unit_only():
    assert [value_of(text, "%") for text in ("0.3%", "0,3 %", "0.3", "3 mm")] == [0.3, 0.3, 0.3, "3 mm"]


@pytest.mark.parametrize(
    ("text", "unit", "value"),
    [
        ("150 %", "share", 1.5),
        ("7%", "share", 0.07),
        ("235 MPa", "MPa", 235),
        ("C25", "MPa", "C25"),
        ("1 year", "years", 1),
    ],
)
def test_a_unit_may_be_typed(text, unit, value):
    assert value_of(text, unit) == value


def test_lists_are_read_as_people_type_them():
    for text in ("291,278,285", "291 278 285", "291\n278\n285\n", "291 MPa; 278 MPa; 285"):
        assert values_of(text, "MPa") == [291, 278, 285]
    assert values_of("291,5 278,5") == [291.5, 278.5]
    assert [rows_of(text) for text in ("7-9", "7,9", "7 to 8; 12", "")] == [[7, 8, 9], [7, 9], [7, 8, 12], []]
    with pytest.raises(calibrate.InputError, match="'last' is no row number"):
        rows_of("7, last")


def test_an_edited_code_from_a_file_gets_a_new_name_and_shows_the_old_value(study):
    draft = opened("koranyi-1948")
    as_opened = draft.text()
    for code, factor, was in (("koranyi-1948", "n", "1.4"), ("allowable-1400", "share", "1400 / 2400")):
        edited = type_factor(draft, code, factor, "2")
        assert study_tables.changed_factors(draft, edited) == [f"{factor} from {was} to 2"]
    read = study(draft)
    assert [code.short_name for code in read.codes] == ["Allowable stress, edited", "Korányi 1948, edited"]
    assert all(code.title.startswith("Edited from") for code in read.codes)
    assert read.reference == "allowable-1400-edited"
    type_factor(draft, "koranyi-1948-edited", "n", "1.4")
    type_factor(draft, "allowable-1400-edited", "share", "1400 / 2400")
    assert draft.text() == as_opened


def test_an_edited_formula_runs_under_a_new_name_and_alone_loses_its_citation(study):
    draft = opened("historical")
    keys = rules_of(calibrate.load_code("cm-1956"))
    keys["combinations"]["one_load"] = "2 * dead + 3 * live"
    assert codes.set_rules(draft, "cm-1956", keys) == "cm-1956-edited"
    read = study(draft)
    code = read.code(read.calibration.code)
    assert (code.short_name, code.requirement({"dead": 10, "live": 5})) == ("CM 1956, edited", 35)
    statuses = [code.sources[f"combinations.{name}"].status for name in ("one_load", "two_loads")]
    assert statuses == ["assumed", "cited"]
    assert code.materials.id == "france-1945"
    assert codes.set_rules(draft, code.id, rules_of(calibrate.load_code("cm-1956"))) == "cm-1956"


def test_a_second_edit_of_the_same_text_does_not_bring_back_the_published_name(study):
    draft, code, keys = Draft(), "en-1990", rules_of(calibrate.load_code("en-1990"))
    for value in (1.1, 1.2):
        keys["factors"]["gamma_Q"] = value
        code = codes.set_rules(draft, code, keys)
        edited = study(draft).code(code)
        assert (edited.name, edited.title[:11]) == ("EN 1990, edited", "Edited from")
    assert study(draft).code(code).factors["gamma_Q"] == 1.2


@pytest.mark.parametrize(("typed", "error"), [("1.5", ""), ("= 1.5", "It is not valid TOML")])
def test_a_codes_text_outlasts_an_edit_in_the_table_of_factors(typed, error):
    draft, written = Draft(), dump_toml(rules_of(calibrate.load_code("en-1990")))
    text = written.replace("gamma_Q = 1.5", f"gamma_Q = {typed}")
    text = text.replace("gamma_G = 1.35", "# As agreed\ngamma_G = 1.35  # in May")
    draft.typed["code en-1990"] = {"text": text, "keys_then": written, "error": error}
    code = type_factor(draft, "en-1990", "gamma_G", "1.2")
    keys = rules_of(bundled.loaded_code(codes.entry_of(draft, code)))
    shown = draft.text_of(f"code {code}", keys)
    if error:
        assert (shown, codes.with_unused_text(draft)) == (text, ["EN 1990, edited"])
    else:
        assert "# As agreed\ngamma_G = 1.2  # in May" in shown
        assert tomllib.loads(shown) == keys


def test_what_names_a_removed_code_or_member_rests_until_that_returns(study):
    draft = opened("historical")
    whole, listed, members = draft.text(), list(codes.entries(draft)), cells.members(draft)
    factors.choose_codes(draft, ["mru-1945", "en-1990"])
    cells.choose_members(draft, ["rc-beam"])
    assert [(design.name, design.without) for design in study(draft).typical] == [("concrete floor beam", ())]
    factors.choose_codes(draft, listed)
    cells.choose_members(draft, members)
    factors.choose_fitted_code(draft, "cm-1956")
    assert tomllib.loads(draft.text()) == tomllib.loads(whole)


def test_a_study_that_only_compares_keeps_its_target(tmp_path, study):
    draft = Draft()
    draft.keys["calibration"]["target"] = 4.1
    assert study(draft).target.beta == 4.1
    assert opened(saved(draft, tmp_path)).keys["calibration"] == {"target": 4.1}


def test_further_keys_are_edited_as_text_beside_the_fields(study):
    draft = opened("lind-1964")
    keys = further_keys.further_keys(draft, "study")
    assert keys == {"names": {"area": "tributary area"}}
    further_keys.set_further_keys(draft, "study", {"dual_level": {"monitoring": {"runs": 50}}})
    read = study(draft)
    assert (read.dual_level.monitoring.runs, read.dual_level.monitoring.window, read.dual_level.floor) == (
        50,
        5,
        3,
    )
    assert not read.names
    before = draft.text()
    for wrong in ({"typical": 3}, {"names": 3}, {"size": 100}, {"codes": 1}):
        with pytest.raises(calibrate.InputError, match=f"^{next(iter(wrong))}: .*wrong kind"):
            further_keys.set_further_keys(draft, "study", wrong | {"seed": 1})
    assert draft.text() == before


def test_the_cov_within_a_structure_goes_and_returns_with_its_coupons(study):
    draft = existing_member.first_member()
    for key, value in (("measured", [291, 278]), ("within", 0.04), ("measured", [])):
        existing_member.set_measured(draft, FY, key, value)
    assert study(draft).statistics.members["steel-beam"].variables["fy"].within is None
    existing_member.set_measured(draft, FY, "measured", [280])
    assert variables.all_variables(draft.keys)[FY]["within"] == 0.04


def test_a_record_of_the_bundled_wind_leaves_beta_as_it_was_if_the_nominal_value_stays_as_rare():
    draft, scale = Draft(), 0.14 * 6**0.5 / np.pi
    annual = stats.gumbel_r(1 - scale * (np.log(50) + np.euler_gamma), scale)
    record = 600 * annual.ppf((np.arange(400) + 0.5) / 400)  # in another unit
    present = variables.all_variables(draft.keys)[PRESSURE]
    choices = fitted_variables.nominal_choices(
        calibrate.fit_variable(record, dist="gumbel", return_periods=50), present
    )
    now, own_level, as_rare = (
        fitted_variables.mean_beta(draft, PRESSURE, own) for own in (present, *choices.values())
    )
    assert f"the {1 / annual.sf(1.0834081):.0f}-year value" in list(choices)[1]
    assert as_rare == pytest.approx(now, abs=0.01)
    assert own_level < now - 0.2


def test_the_warnings_of_a_fit_follow_it_into_every_run_that_uses_it(study):
    draft = Draft()
    source = {"source": "Fitted to coupons.csv", "warning": "One value is 0."}
    fitted_variables.use(draft, FY, {"dist": "normal", "mean": 280, "sd": 20, "nominal": 235}, source)
    assert (
        "fy of steel-beam (Fitted to coupons.csv): One value is 0."
        in calibrate.sweep(study(draft)).attrs["warnings"]
    )
    cells.choose_members(draft, ["steel-tie"])
    assert "coupons" not in calibrate.sweep(study(draft)).attrs["warnings"]
    tie = variables.entries(draft.keys, "members")["steel-tie"] | {"kind": "steel-tie"}
    cells.add_member(draft, "Bolt 8.8", tie, source)
    assert '"Bolt 8.8 (Fitted to coupons.csv)' in calibrate.sweep(study(draft)).attrs["warnings"]


def test_the_keys_of_a_variable_that_have_no_column_can_be_typed(study):
    draft = Draft()
    type_variable(draft, PRESSURE, **{"other keys": "pulse = = 1"})
    with pytest.raises(calibrate.InputError, match="other keys"):
        study(draft)
    assert study_tables.variable_rows(draft, [], ["wind"])[PRESSURE]["other keys"] == "pulse = = 1"
    type_variable(draft, PRESSURE, **{"other keys": "pulse = 0.05, power = 2"})
    pressure = study(draft).statistics.loads["wind"].variables["pressure"].resolve()
    assert (pressure.pulse, pressure.power) == (0.05, 2)


def test_a_typed_variable_that_a_codes_own_materials_override_gets_a_warning(study):
    draft = Draft()
    type_variable(draft, FY, cov="0.2")
    assert calibrate.sweep(study(draft)).attrs["warnings"] == "[]"
    draft.keys["materials"] = "code"
    assert "steel-beam under cm-1956" in calibrate.sweep(study(draft)).attrs["warnings"]
