"""`calibrate resistance`, and the files that it writes."""

import base64
import json
import re
from pathlib import Path
from xml.etree import ElementTree

import pytest
from pytest import approx

import calibrate

MANUAL = (Path(__file__).parents[2] / "docs" / "resistance.md").read_text(encoding="utf-8")
BLOCKS = re.findall(r"```(\w+)\n(.*?)```", MANUAL, re.DOTALL)
BOLTS = ["resistance", "bolts.csv", "--test", "P_test_kN", "--predicted", "2.5 * t_mm * d_mm * fu_MPa / 1000"]


@pytest.fixture(autouse=True)
def bolts(command):
    Path("bolts.csv").write_text(dict(BLOCKS)["csv"], encoding="utf-8")


@pytest.mark.parametrize(
    ("procedure", "keys"),
    [
        ("annex-d", "b mean_ratio cov characteristic design gamma_M"),
        ("aisi", "mean_ratio cov phi omega"),
        ("lrfd", "mean_ratio cov phi phi_form phi_fosm"),
        ("exact", "factor interval"),
    ],
)
def test_the_study_gives_each_groups_beta(command, procedure, keys):
    done = command(*BOLTS, "--procedure", procedure, "--group", "steel", "--json", "--study", "both.toml")
    groups = json.loads(done.out)
    assert [(group["group"], group["n"]) for group in groups] == [
        ({"steel": "S235"}, 8),
        ({"steel": "S355"}, 8),
    ]
    assert all(group[key] for group in groups for key in keys.split())
    betas = calibrate.sweep("both.toml").beta.mean(["code", "case", "chi"])
    assert betas.to_numpy() == approx([group["beta"] for group in groups], abs=1e-3)


@pytest.mark.parametrize(
    ("options", "head"),
    [
        (["annex-d", "--input", "fu_MPa: cov=0,05, bias=1,12"], 'codes = ["en-1990"]'),
        (["aisi"], 'codes = ["asce-7-lrfd"]\nstatistics = "nbs-577"'),
        (["exact", "--code", "nbr-8681", "--kind", "rc-beam"], 'codes = ["nbr-8681"]'),
    ],
)
def test_the_printed_member_gives_its_beta_under_the_code_as_bundled(command, options, head):
    arguments = [*BOLTS, "--chi", "0.4", "--procedure", *options]
    member = re.search(r"^\[members\..*\}$", command(*arguments).out, re.DOTALL | re.MULTILINE)[0]
    study = f'format = 1\n{head}\n[grid]\nmember = ["tested"]\n[cases]\nfloor = {{ dead = 6, office = 4 }}\n'
    Path("mine.toml").write_text(study + member, encoding="utf-8")
    beta = json.loads(command(*arguments, "--json").out)[0]["beta"]
    assert calibrate.sweep("mine.toml").beta.item() == approx(beta, abs=0.02)


def test_the_page_keeps_users_text_as_text(command):
    text = Path("bolts.csv").read_text(encoding="utf-8").replace("S235", "<b>$x_1$").replace("B1,", "<i>,")
    Path("bolts.csv").write_text(text.replace("68.4", "168.4"), encoding="utf-8")
    assert command(*BOLTS, "--procedure", "annex-d", "--group", "steel", "--out", "thesis").code == 0
    page = Path("thesis/resistance.html").read_text(encoding="utf-8")
    assert "<b>$" not in page and "<i>" not in page
    assert "&lt;b&gt;$x_1$" in page
    assert re.search(r'>2</td><td>&lt;i&gt;</td>((?!</tr>).)*"warn">outlier', page, re.DOTALL)
    assert "recalled, unverified" in page
    assert "√(V<sub>δ</sub>² + V<sub>rt</sub>²)" in page
    figures = re.findall(r'base64,([^"]*)', page)
    assert len(figures) == 6
    for figure in figures:
        ElementTree.fromstring(base64.b64decode(figure))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--study", "mine.toml"], "may be your own work"),
        (["--out", "page.pdf"], "end its name with .html"),
        (["--set", "beta"], "as in NAME=VALUE"),
        (["--input", "t_mm=0.1", "--input", "t_mm: sd=1"], "gives t_mm twice"),
    ],
)
def test_refusals_write_nothing(command, options, message):
    Path("mine.toml").write_text("# mine", encoding="utf-8")
    done = command(*BOLTS, "--procedure", "annex-d", "--chi", "0.5", *options)
    assert done.code == 2
    assert message in done.err
    assert sorted(path.name for path in Path().iterdir()) == ["bolts.csv", "mine.toml"]
    assert Path("mine.toml").read_text(encoding="utf-8") == "# mine"


def test_codes_for_missing_values(command):
    columns = {"P": [9.8, -999, 10.0, "lost", 10.2], "t": [1, 2, 3, 4, -999]}
    Path("coded.csv").write_text("P,t\n9.8,1\n-999,2\n10.0,3\nlost,4\n10.2,-999\n", encoding="utf-8")
    line = (
        "resistance coded.csv --test P --predicted 10 --procedure lrfd --missing -999 --missing lost --json"
    )
    from_file = json.loads(command(*line.split()).out)[0]
    from_frame = calibrate.resistance_factor(columns, "P", 10, "lrfd", missing=["-999", "lost"])[0]
    for group in (from_file, from_frame):
        assert (group["n"], group["mean_ratio"], group["cov"]) == approx((3, 1.0, 0.02))


def test_an_excluded_row_may_hold_anything():
    Path("odd.csv").write_text("id,P\n1,9.8\n2,>12\n3,10.0\n4,10.2\n", encoding="utf-8")
    for data, row in (("odd.csv", 3), ({"P": [9.8, ">12", 10.0, 10.2]}, 2)):
        result = calibrate.resistance_factor(data, "P", 10, "lrfd", exclude=row)
        assert (result[0]["n"], result[0]["cov"]) == approx((3, 0.02))
        assert result.skipped == ((row, "excluded on request"),)
        with pytest.raises(calibrate.InputError, match="names every row"):
            calibrate.resistance_factor(data, "P", 10, "lrfd", exclude=range(row - 1, row + 3))
