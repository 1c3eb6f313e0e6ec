"""Runs the examples of the manual, in order and in an empty folder, and checks the numbers that it quotes."""

import ast
import re
import runpy
import shlex
from pathlib import Path

import pytest
import typer
from matplotlib import image, pyplot
from scipy import stats

import calibrate
from calibrate.cli import app

ROOT = Path(__file__).parent.parent
DOCS = ROOT / "docs"
REFERENCE = DOCS / "reference"
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted(DOCS.rglob("*.md"))]
BLOCK = re.compile(r"```(\w+)\n(.*?)```", re.DOTALL)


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


def label(page):
    return page.relative_to(ROOT).as_posix()


def assert_says(page, *passages):
    for passage in passages:
        assert passage in squeezed(read(DOCS / page))


def run_python(block):
    """A statement such as `print(x)  # 1.55` must give that number, to its last digit. Tests in the block are run."""
    names, lines = {}, block.splitlines()
    for statement in ast.parse(block).body:
        quoted = re.search(r"  # (-?\d+\.?(\d*))\b", lines[statement.end_lineno - 1])
        if quoted and isinstance(statement, ast.Expr):
            value = eval(ast.unparse(statement).removeprefix("print"), names)
            assert f"{float(value):.{len(quoted[2])}f}" == quoted[1], ast.unparse(statement)
        else:
            exec(ast.unparse(statement), names)
    for name, test in names.items():
        if name.startswith("test_"):
            test()


def run_commands(block, command):
    output = ""
    for line in block.splitlines():
        if line.startswith("calibrate "):
            done = command(*shlex.split(line, comments=True)[1:])
            assert done.code == (1 if "# exits with 1" in line else 0), f"{line}\n{done.out}{done.err}"
            output += done.out + done.err
    return output


@pytest.fixture(autouse=True)
def _no_figure_stays_open():
    yield
    pyplot.close("all")


@pytest.mark.parametrize(
    "page", [page for page in PAGES if re.search("```(sh|python)", read(page))], ids=label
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


@pytest.mark.parametrize("page", PAGES, ids=label)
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


@pytest.mark.parametrize("index", [ROOT / "README.md", REFERENCE / "README.md"], ids=label)
def test_an_index_leads_to_every_page(index):
    folder, prefix = (DOCS, "docs/") if index.parent == ROOT else (REFERENCE, "")
    pages = [page.name for page in folder.glob("*.md") if page != index]
    assert [name for name in pages if f"({prefix}{name})" not in read(index)] == []


def test_the_manual_stays_short():
    def words(pages):
        return sum(len(read(page).split()) for page in pages)

    assert words(DOCS.glob("*.md")) <= 13_000
    assert words([ROOT / "README.md", *DOCS.rglob("*.md")]) <= 32_000


def paper_entries():
    """Each paper's line of the catalogue. tests/papers holds it to the reproduction, which is slow."""
    return {
        line[1]: line[0] for line in re.finditer(r"^- `(\S+)`.*", read(REFERENCE / "papers.md"), re.MULTILINE)
    }


def test_the_catalogues_are_up_to_date():
    catalogues = runpy.run_path(str(DOCS / "site" / "catalogues.py"))["catalogues"]
    for name, text in catalogues(lambda paper: paper_entries().get(paper, paper)).items():
        assert read(REFERENCE / name) == text, f"{name} is stale: run `python docs/site/catalogues.py`"


def test_the_reference_names_every_command_and_option():
    reference = "".join(read(page) for page in REFERENCE.glob("*.md"))
    commands = typer.main.get_command(app).commands
    options = {name for command in commands.values() for option in command.params for name in option.opts}
    assert [name for name in commands if f"| `{name}" not in read(REFERENCE / "commands.md")] == []
    assert [
        name for name in options if name[0] == "-" and not re.search(rf"{name}(?![\w-])", reference)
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
    counts = re.findall(r"\((\d+) of (\d+) agree\)", read(REFERENCE / "papers.md"))
    agree, compared = (sum(map(int, column)) for column in zip(*counts, strict=True))
    assert_says(
        "reference/validation.md",
        f"Of the {len(paper_entries())} [historical papers](papers.md), {len(counts)} have",
        f"Of those {compared} values, {agree} agree, and {compared - agree} differ",
    )


def test_the_readme_gives_the_answer_of_the_demo():
    demo = calibrate.load_study("historical").to_dict()
    assert len(demo["codes"]) == 10
    # The other cells and the fit do not move these three beams, and would take half a minute.
    for key in ("calibration", "weights", "typical"):
        del demo[key]
    demo["grid"] = {"member": ["rc-beam"], "chi": [0.5], "rho": [0.01]}
    demo["cases"] = {"office": {"dead": "1 - chi", "office": "chi"}}
    beams = calibrate.sweep(demo, codes=["en-1990", "mru-1945", "nb-1-1960"], bands="codes").squeeze()
    odds = [f"about 1 in {float(f'{1 / pf:.0e}'):,.0f}" for pf in beams.pf.values]
    beta, low, high = beams.beta.values, beams.beta_low.values, beams.beta_high.values
    assert_says(
        "../README.md",
        f"EN 1990 has a chance of failure of {odds[0]} in 50 years (β {beta[0]:.1f})",
        f"1945 has {odds[1]} (β {beta[1]:.1f}, likely {low[1]:.1f} to {high[1]:.1f})",
        f"1960 has {odds[2]} (β {beta[2]:.1f})",
    )


def test_the_readme_on_the_eurocode_calibration():
    mean = calibrate.summarise(calibrate.sweep("eurocode-2021"))["beta_mean"].item()
    assert_says("../README.md", f"a mean β of {mean:.6f}")


def test_the_readme_takes_its_measured_figures_from_the_pages_that_give_their_method():
    claims = read(ROOT / "README.md").split("## Accuracy and speed")[1].split("\n## ")[0]
    pages = "".join(read(DOCS / f"reference/{name}.md") for name in ("validation", "timings", "theory"))
    number = r"\d+(?:[.,]\d+)*"
    assert set(re.findall(number, claims)) - set(re.findall(number, pages)) == set()


def test_the_surprising_results_of_the_library():
    office, wind = {"dead": 0.1, "office": 0.9}, {"dead": 0.1, "wind": 0.9}
    uplift, common = {"dead": -0.45, "wind": 1}, {"nominal_loads": "common"}
    assert_says(
        "comparing.md",
        f"`cm-1956` gives {beta_of('cm-1956', 'steel-tie', office):.1f} for a tie at 90 % office load",
        f"2.22. With common loads it gives {beta_of('cm-1956', 'steel-tie', office, **common):.1f} ",
        f"`nbc-1965` gives {beta_of('nbc-1965', 'steel-tie', uplift):.1f}, and",
        f"`cm-1956-allowable` {beta_of('cm-1956-allowable', 'steel-tie', uplift):.1f}, where",
        f"`asce-7-lrfd` gives {beta_of('asce-7-lrfd', 'steel-tie', wind):.1f} for",
        f"With common loads it gives {beta_of('asce-7-lrfd', 'steel-tie', wind, **common):.1f}, so",
    )


def test_the_named_targets():
    targets = calibrate.named_targets()
    annual = targets.set_index("name")["beta"]["fib-80-human-safety-class-2"]
    assert_says("reference/assessment.md", f"`fib-80-human-safety-class-2`, which is {annual:g}")
    assert_says("glossary.md", f"A β of 3.8 is a pf of {stats.norm.sf(3.8):.6f}")


def test_the_paragraph_on_method_names_this_version():
    assert_says("publishing.md", f"calibrate, version {calibrate.__version__}.")
