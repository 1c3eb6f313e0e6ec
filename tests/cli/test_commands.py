import json
import subprocess
import sys
import textwrap
from pathlib import Path

import pytest


def test_help_imports_nothing_heavy():
    ran = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "calibrate", "--help"],
        capture_output=True,
        encoding="utf-8",
    )
    imported = {line.rpartition("|")[2].strip() for line in ran.stderr.splitlines()}
    assert "reproduce" in ran.stdout and "typer" in imported
    assert not imported & {"scipy", "xarray", "matplotlib", "pandas", "numpy"}


@pytest.mark.slow
def test_the_default_run_imports_no_paper(tmp_path):
    arguments = [sys.executable, "-X", "importtime", "-m", "calibrate", "run"]
    ran = subprocess.run(arguments, capture_output=True, encoding="utf-8", cwd=tmp_path, check=True)
    assert "calibrate.papers" not in ran.stderr and "hypothesis" not in ran.stderr
    rows = [line for line in ran.stdout.splitlines() if line.startswith("MRU 1945")]
    assert len(rows) == 1 and len(rows[0]) <= 100 and "nu_i" in ran.stdout
    assert sum(len(textwrap.wrap(line, 80)) or 1 for line in ran.stdout.splitlines()) <= 65
    summary = json.loads((tmp_path / "results" / "summary.json").read_text(encoding="utf-8"))
    met = {(row["code"], row["member"][:2]) for row in summary["shared_cells"]}
    assert summary["reference"] == "en-1990"
    assert {pair for pair in met if pair[0] in ("cm-1956", "mru-1945")} == {
        ("cm-1956", "st"),
        ("mru-1945", "rc"),
    }


@pytest.mark.parametrize("start", [["run", "allen-1973"], ["compare", "nb-1-1978", "nbr-8681"]])
def test_verbose_prints_the_rest(command, start):
    brief, whole = (command(*start, "--method", "form", *flag).out for flag in ([], ["--verbose"]))
    assert "Member by member" in whole and "Member by member" not in brief
    assert {line for line in brief.splitlines() if line.startswith("- ")} < set(whole.splitlines())


@pytest.mark.slow
def test_every_starter_runs_and_none_is_overwritten(command):
    for name in ("study", "my-code", "statistics", "problem"):
        assert command("new", f"{name}.toml").code == 0
    assert "All agree" in command("run", "study.toml", "--verify").out
    assert command("check", "my-code.toml").code == 0
    assert (
        "my-code"
        in command(
            "compare", "my-code.toml", "en-1990", "--statistics", "statistics.toml", "--method", "form"
        ).out
    )
    assert "beta = " in command("solve", "problem.toml").out
    Path("study.toml").write_text("mine", encoding="utf-8")
    assert command("new", "study.toml").code == 2
    assert Path("study.toml").read_text(encoding="utf-8") == "mine"


def test_list_and_show(command):
    listed = command("list").out
    assert all(
        name in listed for name in ("cm-1956", "jcss", "lineage-canada", "en-1990-class-2", "lind-1964")
    )
    shown = command("show", "CM-1956").out
    assert all(text in shown for text in ("factors.nu_p", "Dutheil", "unverified"))
    Path("copy.toml").write_text(command("show", "cm-1956", "--toml").out, encoding="utf-8")
    assert "1.33" in command("show", "copy.toml").out


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["run", "bad.toml"], ["bad.toml", "perod", "period"]),
        (["run", "absent.toml"], ["absent.toml"]),
        (["run", "--method", "from"], ["form"]),
        (["run", "--export", "doc"], ["pdf"]),
        (["compare", "cm-1965"], ["cm-1966"]),
        (["show", "[red]jcs"], ["[red]jcs", "cm-1956"]),
        (["solve", "bad.toml", "--json"], ["bad.toml"]),
    ],
)
def test_bad_input_exits_2_with_one_message(command, arguments, words):
    Path("bad.toml").write_text('codes = ["en-1990"]\nperod = 1\n', encoding="utf-8")
    ran = command(*arguments)
    assert (ran.code, ran.out, len(ran.err.splitlines())) == (2, "", 1)
    assert all(word in ran.err for word in words)
    assert not Path("results").exists()


def test_show_tells_entries_of_one_name_apart(command):
    assert "--kind study" in command("show", "koranyi-1948", "--toml").err
    Path("bridges.toml").write_text(
        command("show", "koranyi-1948", "--toml", "--kind", "study").out, encoding="utf-8"
    )
    assert command("run", "bridges.toml").code == 0


def test_solve_never_shows_a_failed_search_as_an_answer(command):
    # It never fails, but bounds on its terms cannot prove that.
    text = 'limit_state = "x * x - 2 * x + 2"\nvariables.x = { dist = "normal", mean = 0, sd = 1 }'
    Path("never.toml").write_text(text, encoding="utf-8")
    failed = command("solve", "never.toml", "--method", "form", "--json")
    assert (failed.code, json.loads(failed.out)["beta"]) == (1, None)
