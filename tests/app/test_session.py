import tomllib
import weakref

import pytest

import calibrate
from calibrate.app.session import Session, Work
from calibrate.app.study_opening import opened
from calibrate.editing import cells, codes
from calibrate.editing.draft import Draft
from calibrate.files import bundled
from calibrate.files.toml import dump_toml
from calibrate.rules.editing import rules_of

STUDY = """
codes = ["en-1990"]
grid = { member = ["steel-beam"] }
cases.office = { dead = 0.5, office = 0.5 }
"""


def typed(session, title):
    session.study.draft.keys["title"] = title
    session.save()


def test_a_new_session_starts_from_the_last_saved_work(tmp_path):
    session = Session(tmp_path)
    session.member.draft.keys["survived"] = "not yet a number"
    typed(session, "Floors")
    (tmp_path / "damaged.json").write_text("{", encoding="utf-8")
    again = Session(tmp_path)
    assert (again.study.draft, again.member.draft) == (session.study.draft, session.member.draft)


def test_two_tabs_do_not_overwrite_each_other(tmp_path):
    first = Session(tmp_path)
    typed(first, "Both")
    second = first.fork()
    typed(first, "One")
    typed(second, "Two")
    assert sorted(saved.draft.keys["title"] for saved in first.earlier().values()) == ["One", "Two"]
    second.study.undo()
    assert [own.study.draft.keys["title"] for own in (first, second)] == ["One", "Both"]


def test_after_a_restart_each_tab_has_its_own_work(tmp_path):
    first, second = Session(tmp_path), Session(tmp_path)
    typed(first, "One")
    typed(second, "Two")
    restarted = [Session(tmp_path, files=tab.fork().files.values()) for tab in (first, second)]
    assert [tab.study.draft.keys["title"] for tab in restarted] == ["One", "Two"]


def test_a_warning_names_the_code_properly_and_spares_loads_that_the_study_lacks():
    work, apart = Work(Draft()), {load: f"1.35 * dead + 1.5 * {load}" for load in ("live", "wind")}
    codes.set_rules(work.draft, "en-1990", rules_of(calibrate.load_code("en-1990")) | {"combinations": apart})
    for loads, count in ((["office", "wind"], 1), (["office"], 0)):
        cells.choose_loads(work.draft, loads)
        work.update()
        assert (
            sum(text.startswith("EN 1990, edited may have a mistake") for text in work.shown.warnings)
            == count
        )


def test_undo_goes_back_through_opened_studies_and_a_change_ends_redo():
    session = Session()
    typed(session, "Mine")
    for name in ("allen-1973", "fatigue"):
        session.study.open(opened(name))
        session.save()
    for step in (Work.undo, Work.undo, Work.undo, Work.undo, Work.redo):
        step(session.study)
    assert session.study.draft.keys["title"] == "Mine"
    typed(session, "Changed")
    session.study.redo()
    assert session.study.draft.keys["title"] == "Changed"


def test_a_study_with_a_wrong_entry_opens_for_mending(tmp_path):
    draft = Draft()
    draft.keys["period"] = -50
    (file := tmp_path / "study.toml").write_text(draft.text(), encoding="utf-8")
    assert opened(file).text() == draft.text()


@pytest.mark.parametrize("key", ["codes", "statistics", "situations", "weight_table", "designed_to"])
@pytest.mark.parametrize("path", ["../private.csv", "{outside}/private.csv"])
def test_a_confined_study_names_no_file_outside_its_folder(tmp_path, monkeypatch, key, path):
    monkeypatch.setattr(bundled, "_readable_folders", [])
    (folder := tmp_path.resolve() / "dropped").mkdir()
    (tmp_path / "private.csv").write_text("name,weight\nmine,1\n", encoding="utf-8")
    bundled.confine_to(folder)
    named = path.format(outside=tmp_path.as_posix())
    keys = tomllib.loads(STUDY) | {key: [named] if key == "codes" else named}
    (folder / "study.toml").write_text(dump_toml(keys), encoding="utf-8")
    with pytest.raises(calibrate.InputError, match="was not dropped here"):
        opened(folder / "study.toml")
    assert opened("koranyi-1948").keys["situations"]  # a bundled study still reads its bundled table


@pytest.mark.parametrize("name", ["eurocode-2021", "floor-beam", "koranyi-1948", "fatigue"])
def test_a_ready_study_is_answered_before_its_run_has_started(name):
    work = Work(opened(name))
    work.update()
    assert work.is_shown_current
    assert work.shown.figures[0].section == "answer"
    assert (work.run.is_busy, work.run.result) == (True, None)
    if work.draft.has_fit:
        fitted = calibrate.optimise(name).factors
        assert {key: work.shown.new_codes["fitted"]["factors"][key] for key in fitted} == pytest.approx(
            fitted
        )


def test_a_closed_tab_frees_its_results_and_files_without_a_search_for_garbage():
    session = Session()
    session.study.update()
    folder, work = session.new_folder(), weakref.ref(session.study)
    del session
    assert (work(), folder.exists()) == (None, False)
