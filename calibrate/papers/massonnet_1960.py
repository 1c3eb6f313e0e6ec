"""Massonnet and Moenaert: observed over calculated strength of about 1500 concrete members.

The paper prints a sum for each test series under four stress blocks. Those sums check the tables, and
show how much of the scatter lies between series, which no single laboratory can see.
"""

from collections.abc import Hashable, Iterable, Mapping

import numpy as np
from numpy.typing import ArrayLike

from calibrate.errors import InputError
from calibrate.files.schema import choose
from calibrate.papers.comparison import Reproduction, Worksheet, compare
from calibrate.papers.shared_models import floor_study, require_positive
from calibrate.papers.tables import printed_table
from calibrate.studies import sweep

_BLOCKS = ("parabola", "rectangle", "triangle", "hognestad")
_UNEQUAL = "The lines of the table do not add up to its total, in the print or in our machine-read copy."


def pool(counts: ArrayLike, sums: ArrayLike) -> tuple[float, float]:
    """Return the mean of all tests and the count-weighted sd of the series' means, from each series' count and sum."""
    require_positive(counts=counts, sums=sums, zero=True)
    n, total = np.asarray(counts, dtype=float), np.asarray(sums, dtype=float)
    if n.shape != total.shape or not n.sum() > 0:
        raise InputError("give a count and a sum for each series, and one test at least")
    mean = total.sum() / n.sum()
    return float(mean), float(np.sqrt(np.average((total[n > 0] / n[n > 0] - mean) ** 2, weights=n[n > 0])))


def model_factor(block: str = "rectangle", families: Iterable[str] | None = None) -> tuple[float, float]:
    """Return the mean and between-series sd of test / calculated strength, for test `families` "I" to "XII"."""
    block, table = choose("stress block", block, _BLOCKS), printed_table("massonnet-1960-series")
    if families is not None:
        names = [families] if isinstance(families, str) else families
        table = table[table.family.isin([choose("family", name, table.family) for name in names])]
    return pool(table[f"{block}_n"], table[f"{block}_sum"])


def _compare_stress_block(sheet: Worksheet, block: str, printed: Mapping[Hashable, str]) -> None:
    series = printed_table("massonnet-1960-series").groupby("family").sum(numeric_only=True)
    families = printed_table("massonnet-1960-families").set_index("family")
    n, total, name = families[f"{block}_n"], families[f"{block}_sum"], block.capitalize()
    for family, line in printed_table("massonnet-1960-families", as_text=True).set_index("family").iterrows():
        item, own = f"{name}, family {family}", series.to_dict("index")[family]
        for label, column in (("tests", f"{block}_n"), ("sum", f"{block}_sum")):
            check = compare(f"{item}: {label}", line[column], own[column], _UNEQUAL)
            if check.verdict != "agrees":
                sheet.rows.append(check)
        mean = float(line[f"{block}_sum"]) / float(line[f"{block}_n"])
        sheet.compare(f"{item}: mean", line[f"{block}_mean"], mean, "Cut off, not rounded.")
    for bending in ("simple", "compound"):
        chosen = families.bending == bending
        mean = pool(n[chosen], total[chosen])[0]
        sheet.compare(f"{name}: mean in {bending} bending", printed[bending], mean, "Cut off, not rounded.")
    implied = (total["I"] - float(printed["without_light"]) * (n["I"] - 111)) / 111
    sheet.compare(f"{name}: mean of all tests", printed["all"], pool(n, total)[0])
    sheet.compare(
        f"{name}: family I without its 111 light beams",
        printed["without_light"],
        (total["I"] - 111 * 1.165) / (n["I"] - 111),
        f"The text puts those beams at 1.15 to 1.18, and we take the middle; the print needs {implied:.2f}.",
    )
    sheet.new(f"{name}: sd between series", model_factor(block)[1], f"That of all tests is {printed['sd']}.")


def reproduction() -> Reproduction:
    sheet = Worksheet(__name__)
    blocks = printed_table("massonnet-1960-blocks", as_text=True).set_index("block")
    for block in _BLOCKS:
        _compare_stress_block(sheet, block, blocks.to_dict("index")[block])
    between = (model_factor("rectangle")[1] / float(blocks.sd["rectangle"])) ** 2
    members = {"rc-beam": "one laboratory's scatter", "rc-beam-massonnet": "the scatter of all"}
    study = floor_study(["mru-1945"], list(members), 0.5, statistics="period-1950")
    beta = sweep(study).beta.values.ravel()
    sheet.new("Rectangle: share of the variance that lies between series", between)
    for what, b in zip(members.values(), beta, strict=True):
        sheet.new(f"beta of an MRU 1945 beam, with {what}", b)
    series = printed_table("massonnet-1960-series")
    title = "The mean of each test series"
    sheet.chart(title, "tests in the series", "observed / calculated", levels={"no bias": 1.0}, log_x=True)
    for block in ("rectangle", "triangle"):
        sheet.points(block, series[f"{block}_n"], series[f"{block}_sum"] / series[f"{block}_n"])
    return sheet.conclude(
        citation="Massonnet and Moenaert (1960), Calcul du béton armé à la rupture en flexion simple ou "
        "composée, IABSE Congress Report 6",
        finding="The four general means follow from the tables. With the rectangular block, "
        f"{100 * between:.0f} % of the variance lies between test series, so one laboratory's scatter "
        f"flatters a model: an MRU 1945 beam has beta {beta[0]:.2f} with Chambaud's, and {beta[1]:.2f} with "
        "that of all laboratories.",
        assumptions=(
            "The standard deviations of all tests come from lost histograms, and cannot be recomputed.",
            "Counts and sums are checked for every family, and listed only where they differ.",
            "The beams take the statistics period-1950, with 1 % of steel and half the load live. With the "
            "scatter of all laboratories goes the mean of family I, 1.04.",
        ),
    )
