"""Runs the examples of the manual, in order and in an empty folder, and checks the numbers that it quotes."""

import ast
import re
import runpy
import shlex
from pathlib import Path

import pytest
from matplotlib import image, pyplot
from scipy import stats

import calibrate

ROOT = Path(__file__).parent.parent
DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted(DOCS.rglob("*.md"))]
BLOCK = re.compile(r"```(\w+)\n(.*?)```", re.DOTALL)
SERVERS = ("calibrate app",)  # they never end; tests/app drives them


def read(page):
    return page.read_text(encoding="utf-8")


def squeezed(text):
    """Line breaks and the widths of columns depend on the terminal."""
    return " ".join(text.split())


def assert_shown(block, output):
    for line in block.splitlines():
        # A number must end where the page ends it: "36" is not in "360".
        assert not line or re.search(re.escape(squeezed(line)) + r"(?!\d)", squeezed(output)), (
            f"{line}\n{output}"
        )


def assert_says(page, *passages):
    for passage in passages:
        assert passage in squeezed(read(DOCS / page))


def run_python(block):
    """A statement such as `print(x)  # 1.55` must give that number, to its last digit."""
    names, lines = {}, block.splitlines()
    for statement in ast.parse(block).body:
        quoted = re.search(r"  # (-?\d+\.?(\d*))\b", lines[statement.end_lineno - 1])
        if quoted and isinstance(statement, ast.Expr):
            value = eval(ast.unparse(statement).removeprefix("print"), names)
            assert f"{float(value):.{len(quoted[2])}f}" == quoted[1], ast.unparse(statement)
        else:
            exec(ast.unparse(statement), names)


def run_commands(block, command):
    output = ""
    for line in block.splitlines():
        if line.startswith("calibrate ") and not line.startswith(SERVERS):
            done = command(*shlex.split(line, comments=True)[1:])
            assert done.code == (1 if "# exits with 1" in line else 0), f"{line}\n{done.out}{done.err}"
            output += done.out + done.err
    return output


@pytest.fixture(autouse=True)
def _no_figure_stays_open():
    yield
    pyplot.close("all")


@pytest.mark.parametrize(
    "page", [page for page in PAGES if re.search("```(sh|python)", read(page))], ids=lambda page: page.name
)
def test_examples_give_what_the_page_shows(page, command, capsys):
    text, output = read(page), ""
    for found in BLOCK.finditer(text):
        language, block = found.groups()
        if language == "toml" and (named := re.match(r"# (\S+\.toml)", block)):
            Path(named[1]).write_text(block, encoding="utf-8")
        elif language == "csv":
            name = re.findall(r"`(\w+\.csv)`", text[: found.start()])[-1]
            Path(name).write_text(block, encoding="utf-8")
        elif language == "python":
            run_python(block)
            output = capsys.readouterr().out
        elif language == "sh":
            output = run_commands(block, command)
        elif language == "text":
            assert_shown(block, output)


@pytest.mark.parametrize("script", sorted((DOCS / "gallery").glob("*.py")), ids=lambda script: script.stem)
def test_the_gallery_shows_what_its_scripts_give(script, tmp_path, monkeypatch, capsys):
    (section,) = [
        part for part in read(DOCS / "gallery.md").split("\n## ") if f"(gallery/{script.name})" in part
    ]
    monkeypatch.chdir(tmp_path)
    runpy.run_path(str(script))
    assert capsys.readouterr().out == BLOCK.search(section)[2]
    figure = script.with_suffix(".png")
    assert f"(gallery/{figure.name})" in section
    assert image.imread(figure.name).shape == image.imread(figure).shape


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\(([\w./-]*)#?([\w-]*)\)", read(page)):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", BLOCK.sub("", read(target)), re.MULTILINE)
            assert anchor in [
                re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings
            ]


def test_every_page_that_the_project_cites_exists():
    sources = [ROOT / "Makefile", *(ROOT / ".ci").glob("*"), *(ROOT / "calibrate").rglob("*.py")]
    sources += [
        path for folder in ("codes", "datasets", "reports") for path in (ROOT / folder).glob("*.toml")
    ]
    cited = {
        page for path in sources if path.is_file() for page in re.findall(r"docs/[\w/-]+\.md", read(path))
    }
    assert cited
    assert [page for page in cited if not (ROOT / page).exists()] == []


def test_the_readme_leads_to_every_page():
    assert [
        page.name for page in DOCS.glob("*.md") if f"(docs/{page.name})" not in read(ROOT / "README.md")
    ] == []


def test_the_python_reference_has_every_public_name():
    listed = re.findall(r"^::: calibrate\.(\w+)$", read(DOCS / "reference/python.md"), re.MULTILINE)
    assert sorted(listed) == sorted(calibrate.__all__)
    plots = re.findall(r"^::: calibrate\.reporting\.(\w+)$", read(DOCS / "reference/python.md"), re.MULTILINE)
    assert sorted(plots) == [name for name in calibrate.reporting.__all__ if name.startswith("plot_")]


def beta_of(code, member, loads, **keys):
    study = {"format": 1, "codes": [code], "grid": {"member": [member]}, "cases": {"only": loads}}
    return calibrate.sweep(study, **keys).beta.item()


def test_the_validation_page_counts_the_printed_values():
    papers = [calibrate.reproduce(paper) for paper in calibrate.papers.paper_ids()]
    agree, differ, copied = (sum(p.counts[v] for p in papers) for v in ("agrees", "differs", "copied"))
    assert_says(
        "reference/validation.md",
        f"Of the {len(papers)} [historical papers](proposals.md), {sum(p.recomputed for p in papers)} have",
        f"Of those {agree + differ} values, {agree} agree, and {differ} differ",
        f"Another {copied} were copied",
    )


def test_the_readme_counts_what_is_bundled():
    papers = read(DOCS / "reference/proposals.md")
    assert_says(
        "../README.md",
        f"works through {len(calibrate.papers.paper_ids())} historical papers",
        f"The {papers.count('. Recomputed.')} that print values",
    )
    assert len(calibrate.load_study("historical").codes) == 10
    assert len(list((DOCS / "gallery").glob("*.py"))) == 6


def test_the_readme_on_the_eurocode_calibration():
    by_form, exact = (
        calibrate.summarise(calibrate.sweep("eurocode-2021", method=method))["beta_mean"].item()
        for method in ("form", "exact")
    )
    assert_says("../README.md", f"a mean β of {by_form:.6f}", f"gives {exact:.3f} on that study")


def test_the_readme_takes_its_measured_figures_from_the_pages_that_give_their_method():
    claims = read(ROOT / "README.md").split("## Accuracy and speed")[1].split("\n## ")[0]
    pages = "".join(
        read(DOCS / f"reference/{name}.md") for name in ("validation", "timings", "proposals", "theory")
    )
    number = r"\d+(?:[.,]\d+)*"
    assert set(re.findall(number, claims)) - set(re.findall(number, pages)) == set()


def test_the_surprising_results_of_the_library():
    office, wind = {"dead": 0.1, "office": 0.9}, {"dead": 0.1, "wind": 0.9}
    uplift, common = {"dead": -0.45, "wind": 1}, {"nominal_loads": "common"}
    assert_says(
        "reference/library.md",
        f"`cm-1956` gives {beta_of('cm-1956', 'steel-tie', office):.1f} for a tie at 90 % office load",
        f'"common"` it gives {beta_of("cm-1956", "steel-tie", office, **common):.1f}.',
        f"`nbc-1965` gives {beta_of('nbc-1965', 'steel-tie', uplift):.1f} where",
        f"`cm-1956-allowable` gives {beta_of('cm-1956-allowable', 'steel-tie', uplift):.1f} for",
        f"`asce-7-lrfd` gives {beta_of('asce-7-lrfd', 'steel-tie', wind):.1f} for",
        f"loses its margin and beta is {beta_of('asce-7-lrfd', 'steel-tie', wind, **common):.1f},",
    )


def test_the_named_targets():
    targets = calibrate.named_targets()
    for family in ("nen-8700-reconstruction", "nen-8700-disapproval", "fib-80-human-safety"):
        rows = targets[targets["name"].str.startswith(family)]
        betas = ", ".join(f"{beta:g}" for beta in rows["beta"])
        assert_says("reference/library.md", f"| `{family}-class-N` | {rows['period'].iloc[0]:g} | {betas},")
    annual = targets.set_index("name")["beta"]["fib-80-human-safety-class-2"]
    assert_says("assessment.md", f"`fib-80-human-safety-class-2`, which is {annual:g}")
    assert_says("glossary.md", f"A β of 3.8 is a pf of {stats.norm.sf(3.8):.6f}")


def test_the_fit_of_the_fatigue_study():
    fit = calibrate.optimise("fatigue")
    assert_says(
        "fatigue.md",
        f"DFF = {fit.factors['DFF']:.2f}, with β from {fit.after.beta_min:.2f} to {fit.after.beta_max:.2f}.",
    )


def test_every_code_and_study_is_in_the_library_and_every_acknowledged_finding_on_its_page():
    entries = calibrate.library()
    named = set(re.findall(r"`([\w.-]+)`", read(DOCS / "reference/library.md")))
    assert set(entries["name"]) - named == set()
    table = read(DOCS / "reference/checks.md").split("## Findings in the bundled codes")[1].split("\n## ")[0]
    table = table.replace("`nbc-1953` to `nbc-1970`", "`nbc-1953`, `nbc-1960`, `nbc-1965`, `nbc-1970`")
    listed = {
        (code, finding)
        for codes, finding in re.findall(r"^\| (`.*`) \| `([\w-]+)` \|", table, re.MULTILINE)
        for code in re.findall(r"`(.*?)`", codes)
    }
    codes = entries[entries["kind"] == "code"]["name"]
    assert listed == {
        (code, key.split(".")[0]) for code in codes for key in calibrate.load_code(code).acknowledged
    }
