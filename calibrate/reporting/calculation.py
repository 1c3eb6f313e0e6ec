"""The calculation sheet of one design situation, for the terminal and as a page."""

from __future__ import annotations

import math
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from calibrate.files.toml import read_toml
from calibrate.formulas.parser import NAME
from calibrate.notes import Kind
from calibrate.number_formats import span_of_years
from calibrate.reporting.mathematics import Notation
from calibrate.reporting.pages import render_page
from calibrate.reporting.plots.layout import single_axes, with_legend
from calibrate.reporting.plots.style import as_data_uri, house_style, series_style
from calibrate.shown_table import ShownTable

if TYPE_CHECKING:
    from calibrate.explaining import Densities, Explanation

_CAPTIONS = read_toml(Path(__file__).with_suffix(".toml"))
_HEADINGS = {"numbers": "with its numbers", "alpha": "α", "share": "α²", "keys": "of"}


def sheet_title(cell: Explanation) -> str:
    named = [cell.names.on(dim, cell.at[dim]) for dim in ("code", "member", "case")]
    for dim, at in cell.at.items():
        if dim not in ("code", "member", "case", *cell.idle_axes):
            named.append(f"{cell.names(dim)} = {at:g}" if isinstance(at, float) else f"{dim} {at}")
    return ", ".join(named)


def sheet_result(cell: Explanation) -> list[str]:
    """Summarise one design situation in sentences: member size, beta, its uncertainty, and any second code's beta."""
    years = span_of_years(cell.study.period)
    sized = (
        f"The combination {cell.governing} gives" if cell.governing else "No combination asks for a size, so"
    )
    said = [f"{sized} z = {cell.z:.6g}."]
    if cell.required is not None and cell.rating is not None:
        said = [
            f"The code requires a size of {cell.required:.6g}, and the member has z = {cell.z:.6g}, so its "
            f"utilisation is {cell.utilisation:.3f}."
        ]
        if math.isfinite(cell.rating):
            said.append(f"The code allows {cell.rating:.3f} times its nominal variable loads.")
        if cell.left_out_of_check:
            said.append(cell.left_out_of_check)
    if math.isfinite(cell.beta):
        error = "" if cell.error is None else f" ± {cell.error:.3f}"
        found = f"β = {cell.beta:.3f}{error} and pf = {cell.pf:.3g}"
        said.append(f"Over {years}, {found}, by the method {cell.method}.")
    else:
        said.append(f"There is no finite β over {years}: the status is '{cell.status}'.")
    if cell.evidence:
        said.append(f"β allows for {cell.evidence}.")
    if cell.band and cell.band[1] - cell.band[0] >= 0.005:
        low, high = cell.band
        said.append(f"Nine in ten draws of the uncertain parameters put β between {low:.2f} and {high:.2f}.")
    if cell.against and cell.parts:
        shown = {name: part for name, part in cell.parts.items() if name != "materials" or abs(part) > 1e-9}
        parts = ", ".join(f"{value:+z.3f} from the {name}" for name, value in shown.items())
        name, beta, gap = (cell.against[key] for key in ("name", "beta", "gap"))
        said.append(f"Under {name}, β = {beta:.3f}. The gap of {gap:+z.3f} is made of {parts}.")
    return said


def sheet_tables(cell: Explanation) -> dict[str, ShownTable]:
    steps = {name: cell.steps[name] for name in _CAPTIONS if name in cell.steps and len(cell.steps[name])}
    if len(cited := steps["variables"].query("source != ''")):  # too long for a column of that table
        of = cited.groupby("source", sort=False)["variable"].unique().map(", ".join)
        steps["variable_sources"] = of.reset_index(name="of")[["of", "source"]]
    steps["variables"] = steps["variables"].drop(columns="source")
    return {name: ShownTable(_CAPTIONS[name], _shown(frame), digits=6) for name, frame in steps.items()}


def _shown(frame: pd.DataFrame) -> pd.DataFrame:
    decimals = {"alpha": 3, "share": 3, "cov": 4, "prior_cov": 4, "updated_cov": 4}
    frame = frame.loc[:, ~(frame == "").all()].dropna(axis=1, how="all").round(decimals)
    return frame.rename(columns=lambda name: _HEADINGS.get(name, name.replace("_", " ")))


def _names_used(cell: Explanation) -> list[str]:
    """List the names for the sheet's key to symbols: the inputs of its formulas that `[symbols]` explains."""
    code = cell.study.codes[0]
    texts = [*cell.steps["combinations"]["formula"], *cell.steps["resistance"]["formula"]]
    used = {name for text in texts for name in NAME.findall(text)} - set(code.derived)
    return [name for name, entry in code.symbols.items() if name in used and entry.meaning]


@house_style()
def _density_plot(densities: Densities) -> str:
    """Draw the probability densities of resistance and load effect, and return the image as a data URI."""
    ax = single_axes(2.2, left=0.4)
    for place, (name, (x, density)) in enumerate(densities.curves.items()):
        style = series_style(place, marker="")
        ax.plot(x, density, label=name, **style)
        ax.fill_between(x, density, color=style["color"], alpha=0.15, lw=0)
    for place, (name, value) in enumerate(densities.marks.items()):
        ax.axvline(value, color="0.2", lw=1, dashes=(5, 2) if place else (1, 0), label=name)
    ax.set(xlabel=densities.quantity, ylabel="probability density", yticks=[], ylim=(0, None))
    return as_data_uri(with_legend([ax]))


def calculation_page(cell: Explanation) -> str:
    """Render a design situation's calculation sheet as a self-contained HTML page."""
    return render_page(
        "calculation.html",
        title=sheet_title(cell),
        cell=cell,
        code=cell.study.codes[0],
        notation=Notation(cell.study.codes[0].symbols),
        names=_names_used(cell),
        result=sheet_result(cell),
        warnings=cell.warnings,
        notes=[note for note in cell.records if note.kind != Kind.WARNING],
        tables=sheet_tables(cell),
        figure=_density_plot(cell.densities) if cell.densities else "",
    )
