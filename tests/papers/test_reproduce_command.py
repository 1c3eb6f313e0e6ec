import json
import math
import runpy
from pathlib import Path

import pytest
from reproduced_papers import reproduce

from calibrate import InputError, distribution
from calibrate.charts import Chart
from calibrate.files.bundled import bundled_folder
from calibrate.papers import Reproduction, paper_ids
from calibrate.papers.comparison import Worksheet, compare
from calibrate.papers.tables import printed_table
from calibrate.papers.tichy_1973 import broken_distribution
from calibrate.reporting.reproductions import draw_chart, reproductions_page

DOCS = Path(__file__).parents[2] / "docs"


@pytest.mark.parametrize("paper", paper_ids())
def test_no_paper_has_an_unexplained_difference(paper):
    found = reproduce(paper)
    assert json.loads(json.dumps(found.to_dict(), allow_nan=False))["rows"] == found.to_records()
    assert all(len(repr(each)) < 1500 and each._repr_html_() for each in (found, *found.rows, *found.charts))
    assert found.paper == paper and found.citation and found.finding and found.rows
    assert [row.item for row in found.rows if row.verdict == "differs" and not row.reason] == []
    assert [row.item for row in found.rows if math.isnan(row.computed)] == []
    assert len({row.item for row in found.rows}) == len(found.rows)
    entry = runpy.run_path(str(DOCS / "site" / "catalogues.py"))["paper_entry"](found)
    listed = (DOCS / "reference" / "papers.md").read_text(encoding="utf-8").splitlines()
    assert entry in listed, "papers.md is stale: run `python docs/site/catalogues.py`"


def test_only_an_unexplained_difference_is_a_warning():
    rows = (compare("Span", "1.0", 2.0), compare("Depth", "1.0", 2.0, "A misprint."))
    found = Reproduction(paper="p", citation="c", finding="It holds.", rows=rows, assumptions=("No wind.",))
    assert found.warnings == ("Span: differs from the paper for no known reason.",)
    assert [str(note) for note in found.records[:2]] == ["It holds.", "No wind."]


def test_an_object_with_long_arrays_prints_shortly():
    life = broken_distribution(distribution("normal", mean=1, cov=0.1), 0.8, range(1, 900))
    assert len(repr(life)) < 1500 and "load: 0.8" in repr(life) and "<table>" in life._repr_html_()


def test_every_table_opens_with_its_citation():
    paths = sorted((bundled_folder("datasets") / "papers").glob("*.csv"))
    assert paths
    for path in paths:
        assert path.read_text(encoding="utf-8").startswith("# "), path.name
        assert len(printed_table(path.stem)), path.name


def test_a_table_as_text_keeps_its_printed_digits():
    assert printed_table("koranyi-1948-bridges", as_text=True)["real safety"].iloc[-1] == "1.70"
    with pytest.raises(InputError, match="koranyi-1948-bridges"):
        printed_table("koranyi-bridges")


@pytest.mark.parametrize(
    ("printed", "computed", "verdict", "shown"),
    [
        ("1.70", 1.704, "agrees", "1.704"),
        ("1.70", 1.706, "differs", "1.706"),
        ("2.33e3", 2334.0, "agrees", "2334"),
        ("13582", 13582.6, "differs", "13582.6"),
        ("1e-4", 1.8e-4, "differs", "0.00018"),
        ("1.0", math.nan, "differs", "nan"),
    ],
)
def test_a_verdict_follows_the_precision_of_the_print(printed, computed, verdict, shown):
    row = compare("item", printed, computed)
    assert (row.verdict, row.as_computed) == (verdict, shown)


def test_a_copy_that_does_not_match_differs():
    sheet = Worksheet("paper_1900")
    sheet.copied("item", "50", 50.2)
    sheet.copied("item", "50", 48)
    assert [row.verdict for row in sheet.rows] == ["copied", "differs"]


def test_only_a_paper_with_a_value_worked_out_again_counts_as_recomputed(command, tmp_path):
    """Rocha prints 18 values, of which we copy 2 and miss 5. We copy Dutheil's 7, and Tichy prints none."""
    papers = ("rocha-1964", "dutheil-1964", "tichy-1973")
    terminal = " ".join(command("reproduce", *papers, "--out", "out").out.split())
    for text in (terminal, (tmp_path / "out" / "papers.html").read_text(encoding="utf-8")):
        assert "Papers recomputed: 1 of 3." in text and "11 of 16 values, not counting 9 copied" in text
        assert (text.count("Recomputed:"), text.count("Applied, not recomputed")) == (1, 2)
    records = json.loads(command("reproduce", *papers, "--json").out)
    assert {row["paper"] for row in records if row["paper_recomputed"]} == {"rocha-1964"}


def test_json_is_all_that_is_printed_and_a_paper_comes_once(command, tmp_path):
    done = command("reproduce", "Rocha-1964", "rocha-1964", "--json", "--out", "out")
    [row] = [row for row in json.loads(done.out) if row["printed"] == 2579.9]
    assert (row["paper"], row["verdict"]) == ("rocha-1964", "agrees")
    assert row["computed"] == pytest.approx(1.65 * 848.3 + 2 * 590.1)
    assert "data:image/svg+xml" in (tmp_path / "out" / "papers.html").read_text(encoding="utf-8")


def test_the_terminal_gives_reasons_and_writes_nothing(command, tmp_path):
    done = command("reproduce", "rocha-1964")
    assert "differs [1]" in done.out and "[1] He carries rounded values" in done.out
    assert list(tmp_path.iterdir()) == []


def test_an_unknown_paper_gets_the_known_ones(command):
    done = command("reproduce", "rocha-1964", "koranyi")
    assert (done.code, done.out) == (2, "")
    assert all(paper in done.err for paper in paper_ids())


def test_a_report_that_cannot_be_written_is_bad_input(command, tmp_path):
    (tmp_path / "taken").write_text("", encoding="utf-8")
    done = command("reproduce", "rocha-1964", "--out", "taken")
    assert done.code == 2 and "choose another name or folder" in done.err


def test_text_stays_text_in_the_page():
    text = "<b>$x_{$"
    chart = Chart(title=text, x_label=text, y_label=text, lines={text: ([1, 2], [1, 2])}, caption=text)
    rows = (compare(text, "1", 1, note=text),)
    found = Reproduction(paper=text, citation=text, finding=text, rows=rows, charts=(chart,))
    page = reproductions_page([found])
    assert text not in page and "&lt;b&gt;" in page


def test_points_share_the_look_and_legend_of_their_line():
    xy = ([1, 2], [1, 10])
    chart = Chart(title="", x_label="", y_label="", lines={"a": xy, "b": xy}, points={"b": xy}, log_y=True)
    [ax] = draw_chart(chart).axes
    a, b, dots = (line.get_color() for line in ax.lines)
    assert a != b == dots
    assert ax.yaxis.get_major_formatter()(0.01) == "0.01"
    assert (ax.get_legend_handles_labels()[1], ax.get_yscale()) == (["a", "b"], "log")
