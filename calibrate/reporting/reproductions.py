"""The HTML report on the reproductions of historical papers, and the drawing of their charts."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter

from calibrate.charts import Chart
from calibrate.reporting.pages import render_page
from calibrate.reporting.plots.layout import TWO_COLUMNS, with_legend
from calibrate.reporting.plots.style import as_data_uri, house_style, label, series_style
from calibrate.reporting.plots.sweeps import add_pf_axis

if TYPE_CHECKING:
    from calibrate.papers import Reproduction


def reproductions_page(reproductions: Sequence[Reproduction], summary: str = "") -> str:
    """Write the results of `calibrate.papers.reproduce` as one HTML page, which opens with `summary`."""
    sections = [
        {"found": found, "figures": [(chart, as_data_uri(draw_chart(chart))) for chart in found.charts]}
        for found in reproductions
    ]
    return render_page("reproductions.html", title="Historical papers", summary=summary, sections=sections)


@house_style()
def draw_chart(chart: Chart, tall: float = 2.8) -> Figure:
    """Draw a chart's lines, points and levels in the house style, on axes that are `tall` inches high."""
    figure = Figure(figsize=(TWO_COLUMNS, tall + 0.75), layout="constrained")
    ax = figure.add_subplot(title=chart.title, xlabel=chart.x_label, ylabel=chart.y_label)
    for place, name in enumerate({**chart.lines, **chart.points}):
        style: dict[str, Any] = series_style(place) | {"label": label(name)}
        if name in chart.lines:
            ax.plot(*chart.lines[name], **style)[0].set_marker("")
            style["label"] = None
        if name in chart.points:
            ax.plot(*chart.points[name], **style, markersize=5)[0].set_linestyle("")
    for place, (name, level) in enumerate(chart.levels.items()):
        ax.axhline(level, color="#666", linewidth=0.8, dashes=(8, 3, *(1, 3) * place), label=label(name))
    _scale(ax, chart)
    ax.grid(color="#e4e7ea", linewidth=0.6)
    if chart.pf_label:
        add_pf_axis(ax, chart.pf_label)
    figure.draw_without_rendering()  # charts have ticks of any length, so their margins are measured
    figure.set_layout_engine(None)
    return with_legend([ax])


def _scale(ax: Axes, chart: Chart) -> None:
    abscissae = [np.asarray(x) for x, _ in (*chart.lines.values(), *chart.points.values())]
    if chart.log_y:
        ax.set_yscale("log", nonpositive="mask")
        _plain_log_ticks(ax.yaxis)
    if chart.log_x:
        ax.set_xscale("log", nonpositive="mask")
        _plain_log_ticks(ax.xaxis)
    elif all(x.dtype.kind in "iu" for x in abscissae):
        ax.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    elif any(x.dtype.kind in "UO" for x in abscissae):
        for tick in ax.get_xticklabels():
            tick.set(rotation=30, horizontalalignment="right", rotation_mode="anchor")


def _plain_log_ticks(axis: Axis) -> None:
    """Label a logarithmic axis with plain numbers, since the house style turns mathtext off."""
    low, high = axis.get_view_interval()
    if high < 100 * low:
        axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axis.set_major_formatter("{x:g}")
    axis.set_minor_formatter(NullFormatter())
