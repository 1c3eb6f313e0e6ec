"""`calibrate fit`, from a file to a line that a study takes."""

import json
import statistics
import tomllib
from pathlib import Path

import pytest
from scipy import stats

from calibrate import InputError, fit_variable
from calibrate.reliability import solve

WINDS = [29.5, 31.2, 26.8, 35.1, 28.4, 30.0, 41.3, 27.7, 33.6, 29.1, 32.4, 25.9]


def write(header="Année;Rafale (m/s)", encoding="cp1252"):
    rows = [f"{1990 + at};{wind}".replace(".", ",") for at, wind in enumerate(WINDS)]
    lines = ["Station de Brest", header, *rows, "2002;", "2003;n/a", "Moyenne;30,9"]
    Path("wind.csv").write_text("\n".join(lines), encoding=encoding)


def test_json_holds_the_sample_and_the_fit_and_nothing_else_is_printed(command):
    write()
    run = command("fit", "wind.csv", "--column", "rafale", "--dist", "Gumbel", "--json", "--plot", "p.png")
    result, dist = json.loads(run.out), stats.gumbel_r(*stats.gumbel_r.fit(WINDS))
    assert (run.code, run.err, result["n"], result["dist"]) == (0, "", 12, "gumbel")
    assert [result[key] for key in ("sample_mean", "sample_sd", "mean", "sd")] == pytest.approx(
        [statistics.mean(WINDS), statistics.stdev(WINDS), dist.mean(), dist.std()]
    )
    assert [each["row"] for each in result["skipped"]] == [15, 16, 17]
    assert Path("p.png").read_bytes().startswith(b"\x89PNG")


def test_excluded_rows_count_as_if_the_file_lacked_them(command):
    rows = [f"{1990 + at},{wind}" for at, wind in enumerate(WINDS)]
    Path("clean.csv").write_text("\n".join(["year,gust", *rows]), encoding="utf-8")
    faulty = ["year,gust", "1989,broken", *rows[:5], "1994,310.5", *rows[5:]]
    Path("faulty.csv").write_text("\n".join(faulty), encoding="utf-8")
    options = ("--column", "gust", "--dist", "gumbel", "--json")
    clean = json.loads(command("fit", "clean.csv", *options).out)
    found = json.loads(command("fit", "faulty.csv", *options, "--exclude", "8", "--exclude", "2").out)
    assert found == clean | {"skipped": [{"row": row, "reason": "excluded on request"} for row in (2, 8)]}
    assert "faulty.csv: exclude: row 1 holds no data" in command("fit", "faulty.csv", "--exclude", "1").err


@pytest.mark.parametrize(
    ("data", "message"), [({"x": [1.0, 2.0, 4.0]}, "names every row"), (WINDS, "`exclude`.* need a table")]
)
def test_exclude_needs_a_table_and_must_leave_some_of_it(data, message):
    with pytest.raises(InputError, match=message):
        fit_variable(data, exclude=[1, 2, 3])


def test_the_printed_line_gives_the_printed_return_level(command):
    write()
    out = command("fit", "wind.csv", "--column", "Rafale", "--dist", "gumbel", "--return-period", "50").out
    level = stats.gumbel_r(*stats.gumbel_r.fit(WINDS)).ppf(0.98)
    for said in (
        "12 values",
        "Skipped rows 15-16: no value",
        "row 17: a summary",
        "too small",
        f"{level:.5g}",
    ):
        assert said in out
    variables = tomllib.loads(next(line for line in out.splitlines() if line.startswith("Rafale = ")))
    problem = {"limit_state": f"{level} - Rafale", "variables": variables}
    assert solve(problem, "form").pf == pytest.approx(0.02, rel=1e-3)


def test_a_column_name_stays_text(command):
    name = "[bold]$\\x_$ \x1b[31m<script>"
    write(f"Année;{name}", "utf-8")
    run = command("fit", "wind.csv", "--column", name, "--fractile", "0,05", "--plot", "p.svg")
    assert run.code == 0
    assert "[bold]$\\x_$" in run.out
    assert "\x1b" not in run.out
    assert "<script>" not in Path("p.svg").read_text(encoding="utf-8")


def test_the_option_that_a_message_names_settles_it(command):
    Path("tests.csv").write_text("load\n1,200\n1,300\n1,700\n", encoding="utf-8")
    assert "option `decimal`" in command("fit", "tests.csv").err
    for mark, mean in (("comma", 1.4), ("point", 1400)):
        result = json.loads(command("fit", "tests.csv", "--decimal", mark, "--json").out)
        assert result["sample_mean"] == pytest.approx(mean)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["absent.csv"], "absent.csv: does not exist"),
        (["wind.csv"], "choose one of its columns"),
        (["wind.csv", "--column", "rafales"], "unknown column 'rafales'"),
        (["wind.csv", "--column", "rafale", "--fractile", "5"], "as in 0.05"),
        (["wind.csv", "--column", "rafale", "--plot", "p.doc"], ".png, .svg, .pdf"),
        (["wind.csv", "--column", "rafale", "--plot", "wind.csv/p.png"], "cannot be written"),
    ],
)
def test_bad_input_exits_2_with_one_message(command, arguments, message):
    write()
    run = command("fit", *arguments, "--json")
    assert (run.code, run.out, run.err.count("\n")) == (2, "", 1)
    assert message in run.err


def write_months():
    """Each year's least value is minus that year's wind, and two months hold a code."""
    rows = [
        f"{1990 + at}-{month:02},{-wind if month == 2 else month}"
        for at, wind in enumerate(WINDS)
        for month in range(1, 13)
    ]
    rows[4], rows[17] = "1990-05,-999", "1991-06,-88"
    Path("cold.csv").write_text("\n".join(["when,t", *rows]), encoding="utf-8")


@pytest.mark.parametrize(
    "options", [["--minima", "year"], ["--minima=year"], ["--minima", "--maxima", "year"]]
)
def test_minima_of_a_dated_record_with_two_missing_codes(command, options):
    write_months()
    given = ["--column", "t", "--date", "when", "--missing", "-999", "--missing", "-88", "--dist", "gumbel"]
    result = json.loads(command("fit", *options, "cold.csv", *given, "--return-period", "50", "--json").out)
    level = stats.gumbel_r(*stats.gumbel_r.fit(WINDS)).ppf(0.98)
    assert [block["value"] for block in result["blocks"]] == [-wind for wind in WINDS]
    assert result["levels"][0]["value"] == pytest.approx(-level)
    assert f"{level:.5g} stands for {-level:.5g}" in command("fit", "cold.csv", *given, *options).out


def test_the_predictive_line_gives_the_predictive_level(command):
    write()
    out = command(
        "fit",
        "wind.csv",
        "--column",
        "Rafale",
        "--dist",
        "gev",
        "--censored-above",
        "35",
        "--predictive",
        "--return-period",
        "50",
    ).out
    level = next(line for line in out.splitlines() if line.startswith("50-year value")).split()[-1]
    variables = tomllib.loads(next(line for line in out.splitlines() if line.startswith("Rafale = ")))
    assert "Censored: 2" in out
    assert solve({"limit_state": f"{level} - Rafale", "variables": variables}, "form").pf == pytest.approx(
        0.02, rel=1e-3
    )
