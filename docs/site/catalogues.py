"""Writes the manual's catalogues from the bundled files and the papers: `python docs/site/catalogues.py`."""

import tomllib
from collections import defaultdict
from collections.abc import Callable
from pathlib import Path

import calibrate
from calibrate.papers import Reproduction, paper_ids

ROOT = Path(__file__).parents[2]
REFERENCE = ROOT / "docs" / "reference"
BANNER = "<!-- Written by docs/site/catalogues.py -->"

CODES = """\
`calibrate show NAME` gives a code's rules, caveats and sources, and [the library](library.md) says what holds
for them all. In brackets are the materials that it can size."""
STATISTICS = """\
`calibrate show NAME` gives a set's variables, caveats and sources. A set that lacks a member or a load takes it
from `default`."""
STUDIES = """\
`calibrate run NAME` runs a study, and `calibrate show NAME --toml` prints it for you to edit."""
PAPERS = """\
`calibrate reproduce NAME` gives a paper's finding, each printed value beside ours, and what we had to assume. A
value **agrees** if it is within half a unit of its last printed digit. One that **differs** says by how much or
why. One that was **copied** into our inputs is no agreement, and is not counted. A **new** value is ours, as
most β are.

Where a paper prints no value to compare, its method is only applied, mostly to inputs of ours. `--json` gives
each row's `paper`, `item`, `printed`, `computed`, `verdict`, `reason`, `note` and `paper_recomputed`.

Many papers have functions for your own inputs, which `help` lists for a module such as
`calibrate.papers.gilg_1964`. A random argument is a `calibrate.distribution(...)`. [Korányi's and Lind's
proposals](proposals.md) have a page of their own."""

MATERIALS = {
    "steel": ("steel-",),
    "concrete": ("rc-", "prestressed-"),
    "timber": ("timber-",),
    "cladding": ("metal-panel", "glass-panel"),
}


def page(title: str, introduction: str, lines: list[str]) -> str:
    return "\n".join([BANNER, f"# {title}", "", introduction, "", *lines]).strip() + "\n"


def titles(folder: str) -> list[str]:
    paths = sorted((ROOT / folder).glob("*.toml"), key=lambda path: path.stem)
    return [f"- `{path.stem}`: {tomllib.loads(path.read_text(encoding='utf-8'))['title']}" for path in paths]


def codes_by_country() -> list[str]:
    countries = defaultdict(list)
    for name in sorted(path.stem for path in (ROOT / "codes").glob("*.toml")):
        code = calibrate.load_code(name)
        covered = [
            word for word, starts in MATERIALS.items() if any(m.startswith(starts) for m in code.resistance)
        ]
        brackets = f" ({', '.join(covered)})" if covered else ""
        country = "Eurocodes" if name.startswith(("en-", "nen-")) else code.country or "Other"
        countries[country].append(f"- `{name}`: {code.title}{brackets}")
    order = sorted(countries, key=lambda country: (country == "Other", country))
    return [line for country in order for line in (f"## {country}", "", *countries[country], "")]


def paper_entry(found: Reproduction) -> str:
    """Return a paper's line: its authors and title, and how many of its printed values agree."""
    agree, compared = found.counts["agrees"], found.counts["agrees"] + found.counts["differs"]
    standing = f"{agree} of {compared} agree" if compared else "applied"
    return f"- `{found.paper}`: {found.citation.split(', IABSE')[0]} ({standing})"


def catalogues(entry_of: Callable[[str], str]) -> dict[str, str]:
    """Return the text of each catalogue by its file's name. `entry_of` gives a paper's line, which is slow to find."""
    return {
        "codes.md": page("Bundled codes", CODES, codes_by_country()),
        "statistics.md": page("Bundled statistics", STATISTICS, titles("datasets")),
        "studies.md": page("Ready studies", STUDIES, titles("reports")),
        "papers.md": page("Historical papers", PAPERS, [entry_of(paper) for paper in paper_ids()]),
    }


if __name__ == "__main__":
    for name, text in catalogues(lambda paper: paper_entry(calibrate.reproduce(paper))).items():
        (REFERENCE / name).write_text(text, encoding="utf-8", newline="\n")
