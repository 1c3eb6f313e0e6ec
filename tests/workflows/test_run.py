import base64
import json
import os
import re
import shutil
import subprocess
import sys
import warnings
import xml.etree.ElementTree as ET
from pathlib import Path

import openpyxl
import pandas as pd
import pytest
from builders import EXAMPLES, code, normal_beta, study, two_loads
from matplotlib.figure import Figure

import calibrate
from calibrate import reporting
from calibrate.files import atomic_writes
from calibrate.reporting import report
from calibrate.workflows import study_run

NASTY = '=</script><b>$x_1$ & "[red]" \\end %'
FIT = {"target": 3.8, "free": ["gamma_G", "gamma_Q"]}


@pytest.fixture(scope="module")
def first(tmp_path_factory):
    return calibrate.run(EXAMPLES / "first" / "study.toml", tmp_path_factory.mktemp("first"))


def test_files_and_summary(first):
    cells = pd.read_csv(first.folder / "results.csv")
    assert ",".join(cells.columns).startswith("code,member,case,chi,rho,weight,z,beta,pf,status,governing")
    summary = json.loads((first.folder / "summary.json").read_text(encoding="utf-8"))
    for name, own in cells[cells["status"] == "ok"].groupby("code"):
        entry = summary["codes"][name]
        assert entry["beta_mean"] == pytest.approx(own["beta"] @ own["weight"])
        assert (entry["beta_min"], entry["cells"]) == pytest.approx((own["beta"].min(), len(own)))
    assert summary["calibration"]["objective"] < summary["calibration"]["objective_before"]


def test_the_calibrated_code_run_afresh_gives_the_reported_betas(first):
    again = calibrate.sweep(
        calibrate.load_study(first.study, codes=[first.folder / "calibrated.toml"], calibration=None)
    )
    reported = pd.read_csv(first.folder / "calibrated.csv")
    assert again["beta"].values.ravel() == pytest.approx(reported["beta"].to_numpy(), nan_ok=True)
    assert float((again["beta"] * again["weight"]).sum()) == pytest.approx(
        first.summary["calibration"]["beta_mean"]
    )


def test_results_alone_repeat_the_run(first, tmp_path):
    shutil.copy(first.folder / "results.nc", tmp_path)
    again = calibrate.run(tmp_path / "results.nc", tmp_path).summary
    # Some versions of HDF5 put the time into a file, so that one checksum may differ.
    again["checksums"]["calibrated.nc"] = first.summary["checksums"]["calibrated.nc"]
    assert again == first.summary


def test_the_report_does_not_depend_on_the_order_of_sets(tmp_path):
    (tmp_path / "study.toml").write_text(calibrate.load_study(two_loads()).to_toml(), encoding="utf-8")
    for seed in "12":
        arguments = [sys.executable, "-m", "calibrate", "run", "study.toml", "--out", seed]
        subprocess.run(arguments, cwd=tmp_path, env=os.environ | {"PYTHONHASHSEED": seed}, check=True)
    assert len({(tmp_path / seed / "report.html").read_bytes() for seed in "12"}) == 1


def test_a_run_is_a_result(first):
    plain = json.loads(json.dumps(first.to_dict()))
    assert plain["summary"] == json.loads((first.folder / "summary.json").read_text(encoding="utf-8"))
    assert plain["findings"] == [str(note) for note in first.records if note.kind == "finding"]
    assert first.notes == first.records
    assert len(repr(first)) < 1500
    assert "Findings" in repr(first) and "Findings" in first._repr_html_()


def test_each_warning_is_issued_once_and_the_command_prints_it_once(command):
    Path("typo.toml").write_text('extends = "en-1990"\n[factors]\ngamma_Q = 15', encoding="utf-8")
    keys = {"codes": ["typo.toml"], "grid": {"member": ["steel-beam"], "chi": [0.5]}}
    keys["cases"] = {"office": {"dead": "1 - chi", "office": "chi"}}
    for start in (lambda: calibrate.compare("typo.toml"), lambda: calibrate.run(keys)):
        with pytest.warns(calibrate.InputWarning) as issued:
            done = start()
        own = [each for each in issued if each.category is calibrate.InputWarning]
        assert [str(each.message) for each in own] == list(done.warnings)
        assert {each.filename for each in own} == {__file__}
    with warnings.catch_warnings():
        warnings.simplefilter("error", calibrate.InputWarning)
        printed = command("run", "results/results.nc")
    assert {(printed.out + printed.err).count(text) for text in done.warnings} == {1}


@pytest.mark.parametrize(
    ("function", "source"), [("run", "allen-1973"), ("explain", "allen-1973"), ("compare", ["en-1990"])]
)
def test_a_wrong_keyword_is_not_blamed_on_a_file(command, function, source):
    with pytest.raises(calibrate.InputError) as refused:
        getattr(calibrate, function)(source, method="guess")
    assert (refused.value.file, refused.value.key) == ("", "method")


def test_a_code_named_calibrated_is_told_apart_from_its_fit(tmp_path):
    done = calibrate.run(study(codes=[code(id="calibrated")], calibration=FIT), tmp_path)
    beta = done.with_calibrated["beta"]
    assert list(beta["code"].values) == ["calibrated (as read)", "calibrated"]
    as_read = beta.sel(code="calibrated (as read)", chi=0.5).item()
    assert as_read == pytest.approx(normal_beta(1.1 * (1.35 + 1.5) / 2, 0.5), abs=1e-3)
    assert beta.sel(code="calibrated").mean().item() == pytest.approx(done.optimum.after.beta_mean, abs=1e-3)


def test_findings_are_computed(tmp_path):
    done = calibrate.run(study(codes=[code(), code(id="uneven", gamma_Q=0.9)]), tmp_path)
    beta = normal_beta(1.1 * (1.35 * 0.2 + 0.9 * 0.8), 0.8)
    assert "plain is safer than uneven" in done.findings[0]
    assert (
        "uneven is the bar (load ratio χ = 0.8)" in done.findings[-1] and f"{beta:.2f}." in done.findings[-1]
    )


def test_weak_sources_are_named_only_where_they_count(tmp_path):
    sources = {"factors.gamma_Q": "recalled", "factors.spare": "recalled"}
    done = calibrate.run(study(codes=[code(spare=1) | {"sources": sources}], grid={"chi": [0.5]}), tmp_path)
    assert done.weak_sources == {"plain": "unverified: gamma_Q"}


@pytest.mark.parametrize("where", [(report, "_page"), (atomic_writes.os, "replace")])
def test_an_interrupted_run_leaves_earlier_results_whole(tmp_path, monkeypatch, where):
    calibrate.run(study(grid={"chi": [0.5]}), tmp_path)
    before = {path.name: path.read_bytes() for path in tmp_path.iterdir()}
    real = getattr(*where)

    def interrupted(*arguments, **keys):
        # Either while the files are written, or when the last new one is moved in beside the others.
        if real.__name__ == "_page" or arguments[0].parts[-2:] == ("new", "summary.json"):
            raise KeyboardInterrupt
        return real(*arguments, **keys)

    monkeypatch.setattr(*where, interrupted)
    with pytest.raises(KeyboardInterrupt):
        calibrate.run(study(grid={"chi": [0.7]}), tmp_path)
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_no_file_of_an_earlier_fit_stays_and_a_large_run_has_no_csv(tmp_path, monkeypatch):
    calibrate.run(study(calibration=FIT), tmp_path)
    monkeypatch.setattr(study_run, "LARGE", 2)
    monkeypatch.setattr("calibrate.explaining.analysis.LARGE", 2)
    assert "no results.csv" in calibrate.run(study(), tmp_path).cautions[-1]
    assert sorted(path.name for path in tmp_path.iterdir()) == ["report.html", "results.nc", "summary.json"]


def test_greek_letters_in_latex(tmp_path):
    calibrate.run(study(codes=[code(id="χ λ Φ")]), tmp_path, export="latex")
    assert r"$\chi$ $\lambda$ $\Phi$" in (tmp_path / "exported" / "summary.tex").read_text(encoding="utf-8")


def test_users_text_stays_text(tmp_path):
    rules = code({NASTY: "gamma_G * dead + gamma_Q * live"}, id=f"_{NASTY}") | {
        "title": NASTY,
        "notes": NASTY,
    }
    keys = study(
        codes=[rules], cases={NASTY: {"dead": "1 - chi", "live": "chi"}}, title=NASTY, calibration=FIT
    )
    calibrate.run(keys, tmp_path, export="all")
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "<b>" not in page and page.count("</script>") == page.count("<script") == 2
    images = [ET.fromstring(base64.b64decode(text)) for text in re.findall(r"base64,([^\"]+)", page)]
    assert f" _{NASTY}" in [element.text for image in images for element in image.iter()]
    assert pd.read_csv(tmp_path / "results.csv")["case"][0] == f"'{NASTY}"
    exported = tmp_path / "exported"
    cell = openpyxl.load_workbook(exported / "tables.xlsx")["cells"]["C3"]
    assert (cell.value, cell.data_type) == (NASTY, "s")
    latex = (exported / "summary.tex").read_text(encoding="utf-8").replace(r"\allowbreak{}", "")
    assert r'\$x\_1\$ \& "{[}red]" \textbackslash{}end \%' in latex
    assert (exported / "fit.pdf").read_bytes().startswith(b"%PDF")
    assert (exported / "fit.png").read_bytes().startswith(b"\x89PNG")
    assert "<b>" not in calibrate.load_code(rules)._repr_html_() + calibrate.load_study(keys)._repr_html_()


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        (study(grid={}, cases={"a": {"dead": 1}}), "the bar has a chance of failure"),
        (two_loads(codes=[code()], grid={"chi": [0.5], "share": [0.5, 1]}), "No cell has a β"),
        (study(grid={}, situations={"name": ["a", "b"], "chi": [0.2, 0.7]}, calibration=FIT), "situation"),
        (two_loads(combination="process", method="form"), "Turkstra"),
        (study(survived=20, annual=True, calibration=FIT), "mean one-year β"),
        (
            study(
                calibration=FIT
                | {"step": 0.05, "sensitivity": True, "design_values": True, "trade_off": True}
            ),
            "tornado-2",
        ),
        (
            study(calibration={"objective": "material", "floor": 3, "free": ["gamma_M"]}),
            "grey breaks the floor",
        ),
        (
            study(
                calibration={"target": 3, "variants": {"a": {"free": "gamma_M"}, "b": {"free": "gamma_Q"}}}
            ),
            "best first",
        ),
        ("lind-1964", "dual-level-1"),
        ("fatigue", "DFF"),
    ],
)
def test_reports_of_other_studies(tmp_path, keys, expected):
    calibrate.run(keys, tmp_path)
    assert expected in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_plots_take_and_return_axes_and_keep_a_codes_colour(first):
    ax = Figure().add_subplot()
    assert reporting.plot_beta(first.results, "steel-beam", "floor", ax=ax) is ax
    cells = first.results.sel(member="steel-beam", case="floor")
    assert ax.lines[1].get_ydata() == pytest.approx(cells["beta"][1].mean("rho").values)
    alone = reporting.plot_distribution(first.results.isel(code=[1]), ax=Figure().add_subplot())
    assert alone.lines[0].get_color() == ax.lines[1].get_color() != ax.lines[0].get_color()
    assert "gamma_G" in first.optimum._repr_html_()
