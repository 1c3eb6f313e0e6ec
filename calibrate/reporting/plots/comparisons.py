"""Figures that compare the betas of several codes, either at one design or averaged over the same designs."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from calibrate.files.bundled import bundled_folder
from calibrate.number_formats import span_of_years
from calibrate.reporting.plots import sweeps
from calibrate.reporting.plots.labels import label_points, wrapped
from calibrate.reporting.plots.layout import (
    BAND,
    TWO_COLUMNS,
    ReportFigure,
    add_axes,
    label_width,
    with_legend,
)
from calibrate.reporting.plots.style import COLOURS, label, series_style
from calibrate.reporting.tables import cases_covered, designs_in_words, materials_in_words
from calibrate.results import editions_of, mean_along, summarise

if TYPE_CHECKING:
    from calibrate.explaining import Analysis

_MOST_ROWS, _MOST_COLUMNS, _MOST_LABELS, _MOST_POINTS = 60, 7, 16, 2000
_FITTED: dict[str, Any] = {"marker": "D", "ms": 4.5, "color": COLOURS[1], "mfc": "white", "linestyle": ""}
_GENERATION = 25  # years; editions that span this many are first shown by year


class _Panel(NamedTuple):
    title: str
    table: pd.DataFrame  # `beta`, and any of `beta_low`, `beta_high`, `beta_min`, `beta_max` and `fitted`
    target: tuple[float | None, str]  # a beta and its label


def _target(analysis: Analysis, **cell: str) -> tuple[float | None, str]:
    """Return the target beta to draw and its label: the calibration's, or else EN 1990's for the reference period."""
    study = analysis.study
    period, *others = [study.period_of(cell["member"])] if "member" in cell else study.periods
    if others:  # no one target holds for several reference periods
        return None, ""
    table = pd.read_csv(bundled_folder("datasets") / "targets.csv", encoding="utf-8")
    usual = table.set_index(["name", "period"])["beta"].get(("en-1990-class-2", period))
    if (own := analysis.target(**cell)) not in (None, usual):
        return own, f"target{' of the fit' if analysis.optimum else ''}, {own:.3g}"
    return usual, f"target of EN 1990, {usual}"


def _chance(analysis: Analysis) -> str:
    years, *others = analysis.study.periods
    return f"chance of failure in {'the member’s own period' if others else span_of_years(years)}"


def at_typical_designs(analysis: Analysis, section: str) -> Iterator[ReportFigure]:
    """Yield figures of each code's beta at the typical designs: against year of edition, and ranked by beta."""
    editions = pd.DataFrame.from_dict(editions_of(analysis.results), "index", columns=["year", "country"])
    panels, where = [], f"for {designs_in_words(analysis)}. {materials_in_words(analysis)}"
    for own in analysis.designs:
        cell = {dim: analysis.results[dim].values[own.design.place[dim]] for dim in ("member", "case")}
        table = own.table.join(editions.astype({"year": float}))
        panels.append(_Panel(own.design.name, table, _target(analysis, **cell)))
    years = [own.table["year"] for own in panels]
    if any(own.nunique() > 1 for own in years):
        figure, is_labelled = _by_year(analysis, [own for own in panels if own.table["year"].any()])
        is_history = any(own.nunique() > 2 and own.max() - own.min() >= _GENERATION for own in years)
        is_whole = is_labelled and all(own.notna().all() for own in years)
        is_first = is_whole and (is_history or analysis.designs[0].is_lineage)
        caption = f"β by year of edition, {where} A line joins the editions of one country."
        if not is_whole:
            caption += (
                " Codes that have no year or no label here are named in the figure of the codes in order."
            )
        yield ReportFigure("editions", section if is_first else "editions", caption, figure)
        section = "ranking" if is_first else section
    order = dict.fromkeys(name for own in panels for name in own.table.sort_values("beta").index[::-1])
    figure, cut = _dot_plot(analysis, {name: analysis.names.code(name) for name in order}, panels, "β")
    yield ReportFigure("ranking", section, f"The codes in order of β, {where}{cut}", figure)


def _by_year(analysis: Analysis, panels: Sequence[_Panel]) -> tuple[Figure, bool]:
    """Draw beta against the year of edition, a panel for each design. Also return whether every point is labelled."""
    whole = pd.concat([own.table for own in panels]).dropna(subset="year")
    countries, span = list(whole["country"].unique()), np.ptp(whole["year"])
    betas = np.append(whole.filter(like="beta"), [own.target[0] or np.nan for own in panels])
    low, high = betas[np.isfinite(betas)].min(), betas[np.isfinite(betas)].max()
    tall, room = 2.05 if len(panels) > 1 else 3.2, 0.1 * (high - low) + 0.15
    figure, is_labelled = Figure(figsize=(TWO_COLUMNS, len(panels) * (tall + 0.48) + 0.2)), True
    for place, (title, table, target) in enumerate(panels):
        ax = add_axes(figure, 0.6, 0.24 + place * (tall + 0.48), TWO_COLUMNS - 1.9, tall)
        ax.set(title=title, xlabel="year of edition", ylabel=sweeps.BETA, ylim=(low - room, high + room))
        ax.set_xlim(whole["year"].min() - 0.08 * span, whole["year"].max() + 0.08 * span)
        ax.xaxis.set_major_locator(MaxNLocator(9, integer=True, steps=[1, 2, 5, 10]))
        table = table.dropna(subset="year").sort_values("year", kind="stable")
        same_year = table.groupby("year")["year"]  # their bands would hide each other
        table["year"] += 0.011 * span * (same_year.cumcount() - (same_year.transform("size") - 1) / 2)
        strokes = [np.array([ax.get_xlim(), [target[0]] * 2]).T] if target[0] else []
        for country, own in table.groupby("country", sort=False):
            style = series_style(countries.index(country), markersize=5, linewidth=1.1 if country else 0)
            ax.plot(own["year"], own["beta"], label=label(country), zorder=3, **style)
            strokes += map(np.array, pairwise(own[["year", "beta"]].to_numpy()))
            strokes += _bands(ax, own["year"], own, style["color"])
        sweeps.draw_target(ax, *target)
        sweeps.add_pf_axis(ax, _chance(analysis))
        texts = [analysis.names.code(name) for name in table.index]
        points = table[["year", "beta"]].to_numpy()
        is_labelled &= len(table) <= _MOST_LABELS and label_points(ax, points, texts, strokes)
    return with_legend(figure.axes), is_labelled


def _bands(ax: Axes, x: pd.Series[float], table: pd.DataFrame, colour: str) -> list[Any]:
    """Draw each beta's uncertainty interval as a vertical bar at `x`, and return the bars' end points."""
    if "beta_low" not in table:
        return []
    ax.vlines([], [], [], color="0.75", lw=3.5, label=BAND)
    bands = ax.vlines(x, table["beta_low"], table["beta_high"], color=colour, alpha=0.3, lw=3.5, zorder=1)
    return [ends for ends in bands.get_segments() if len(ends) == 2]


def by_member(analysis: Analysis, members: Sequence[str]) -> ReportFigure:
    """Draw each code's mean, lowest and highest beta, one panel per member, over the designs that the codes share."""
    cells, names = sweeps.on_shared_cells(analysis.with_calibrated), analysis.names
    panels, limited, codes = [], [], cells["code"].values
    covered = cases_covered(analysis, cells)
    for member in members[: 2 * _MOST_COLUMNS]:
        own = cells.sel(member=member)
        table = pd.DataFrame(own["beta"].values.reshape(len(codes), -1), codes).agg(["min", "max"], axis=1)
        table = table.add_prefix("beta_").assign(beta=mean_along(own, "code"))
        panels.append(_Panel(names(member), table, _target(analysis, member=member)))
        if (cases := covered[str(table["beta"].idxmax()), member]) != "all":
            limited.append(f"{names(member)} ({cases})")
    figure, cut = _dot_plot(analysis, {code: names.code(code) for code in codes}, panels, "weighted mean β")
    caption = f"β member by member, on the cells that all codes in a panel share.{cut}"
    if limited:
        caption += f" That limits the load cases of: {'; '.join(limited)}."
    if len(members) > len(panels):
        caption += " Further members are only in the tables."
    return ReportFigure("ranges", "members", caption, figure)


def of_one_code(analysis: Analysis, section: str) -> ReportFigure:
    """Draw the mean and range of beta for a one-code study: per member, or per load case if there is one member."""
    results = analysis.results
    by = "case" if results.sizes["member"] == 1 < results.sizes["case"] else "member"
    table = (analysis.by_member if by == "member" else summarise(results, by)).droplevel("code")
    if analysis.calibrated is not None:
        table = table.assign(fitted=mean_along(analysis.calibrated, by))
    table = table.dropna(subset="beta_min").rename(columns=lambda name: name.replace("_mean", ""))
    rows = {name: analysis.names(name) for name in table.index}
    figure, cut = _dot_plot(analysis, rows, [_Panel("", table, _target(analysis))], "weighted mean β")
    caption = f"β under {analysis.names.code(analysis.focus)}, {by} by {by}.{cut}"
    return ReportFigure("ranges", section, caption, figure)


def _dot_plot(
    analysis: Analysis, rows: dict[str, str], panels: Sequence[_Panel], dot: str
) -> tuple[Figure, str]:
    """Draw a dot plot of beta per panel, with `rows` as {key: label}. Return it and a sentence on any rows left out."""
    keys, cut = list(rows), ""
    if len(keys) > _MOST_ROWS:
        cut = f" Only the first and last {_MOST_ROWS // 2} of {len(keys)} rows are drawn."
        keys = keys[: _MOST_ROWS // 2] + keys[-_MOST_ROWS // 2 :]
    texts = [wrapped(rows[key], 2.0) for key in keys]
    blocks = math.ceil(len(panels) / _MOST_COLUMNS)
    columns, left = math.ceil(len(panels) / blocks), label_width(texts)
    pitch, has_chance = (TWO_COLUMNS - left - 0.15) / columns, columns <= 2
    titles = [wrapped(own.title, 0.85 * pitch if has_chance else pitch - 0.05, 9) for own in panels]
    top = 0.08 + 0.15 * max(len(title.splitlines()) for title in titles) + (0.58 if has_chance else 0)
    tall = max(min(0.3 * len(keys), 2.6), 0.14 * len(keys) * max(text.count("\n") + 1 for text in texts), 0.8)
    figure, axes = Figure(figsize=(TWO_COLUMNS, blocks * (top + tall + 0.48))), []
    for place, (_, table, target) in enumerate(panels):
        corner = left + place % columns * pitch, top + place // columns * (top + tall + 0.48)
        ax = add_axes(figure, *corner, pitch - (0.3 if has_chance else 0.16), tall)
        _dots(ax, table.reindex(keys), dot)
        sweeps.draw_target(ax, *target, upright=True)
        ax.set(ylim=(len(keys) - 0.5, -0.5), yticks=[], xlabel=sweeps.BETA if has_chance else "β")
        above, weight = (0.63, "bold") if has_chance else (0.05, "normal")
        placement: dict[str, Any] = {"ha": "center", "va": "bottom", "transform": ax.transAxes}
        ax.text(0.5, 1 + above / tall, titles[place], weight=weight, **placement)
        axes.append(ax)
    limits = np.array([ax.get_xlim() for ax in axes])
    for ax, own in zip(axes, limits, strict=True):
        ends = limits if has_chance else own  # narrow panels need all their width
        low, high = ends.min() - 0.06 * np.ptp(ends), ends.max() + 0.06 * np.ptp(ends)
        ticks = MaxNLocator(int(1.4 * pitch) + 3, steps=[1, 2, 5, 10]).tick_values(low, high)
        inside = [tick for tick in ticks if low <= tick <= high]
        ax.set(xlim=(low, high), xticks=inside[:: math.ceil(len(inside) / max(pitch // 0.33, 2))])
        if has_chance:
            sweeps.add_pf_axis(ax, _chance(analysis), on_top=True)
    for ax in axes[::columns]:
        ax.set_yticks(range(len(keys)), texts)
    return with_legend(axes), cut


def _dots(ax: Axes, table: pd.DataFrame, name: str) -> None:
    rows = np.arange(len(table))
    ax.hlines(rows, 0, 1, transform=ax.get_yaxis_transform(), color="0.93", lw=0.6, zorder=0)
    ax.plot(table["beta"], rows, "o", ms=4.5, color="#12395b", label=name, zorder=5)
    if "beta_low" in table and (table["beta_high"] - table["beta_low"] >= 0.005).any():
        ax.hlines(rows, table["beta_low"], table["beta_high"], color="#a9cfe8", lw=7, label=BAND)
    if "beta_min" in table:
        ends = table["beta_min"], table["beta_max"]
        ax.hlines(rows, *ends, color="0.45", lw=1, label="lowest to highest cell")
    if "fitted" in table:
        ax.plot(table["fitted"], rows, label="mean after the fit", zorder=4, **_FITTED)


def spread(analysis: Analysis) -> ReportFigure:
    """Plot each design's beta against the multiple of its variable loads that it carries (Korányi's real safety)."""
    ax = add_axes(Figure(figsize=(TWO_COLUMNS, 3.9)), 0.6, 0.1, TWO_COLUMNS - 1.9, 3.3)
    keys = [key for key in ("real_safety", "beta", "beta_low", "beta_high") if key in analysis.results]
    for code in analysis.by_code.index:
        own = analysis.results[keys].sel(code=code)
        table = pd.DataFrame({key: own[key].values.ravel() for key in keys})
        table = table.replace([np.inf, -np.inf], np.nan).dropna().drop_duplicates()
        table = table[:: len(table) // _MOST_POINTS + 1]
        style = sweeps.code_style(own, code, linestyle="", ms=4.5)
        ax.plot(table["real_safety"], table["beta"], label=label(analysis.names.code(code)), **style)
        _bands(ax, table["real_safety"], table, style["color"])
    sweeps.draw_target(ax, *_target(analysis))
    ax.set(xlabel="real safety", ylabel=sweeps.BETA)
    sweeps.add_pf_axis(ax, _chance(analysis))
    caption = (
        "β against real safety, a point for each design. Real safety is the multiple of its variable loads that a "
        "design carries at nominal strengths. An even code would keep its points close together."
    )
    return ReportFigure("spread", "answer", caption, with_legend([ax]))
