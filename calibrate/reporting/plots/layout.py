"""Figures as wide as one or two columns of a journal.

Margins are measured in inches, since a layout engine would draw each figure twice.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from calibrate.reporting.plots import sweeps
from calibrate.reporting.plots.labels import text_width, wrapped
from calibrate.reporting.plots.style import as_data_uri

ONE_COLUMN, TWO_COLUMNS = 85 / 25.4, 175 / 25.4
BAND = "90 % band"


@dataclass(frozen=True, eq=False)
class ReportFigure:
    name: str  # of an exported file
    section: str
    caption: str
    figure: Figure

    def encoded(self) -> EncodedFigure:
        uri, width = as_data_uri(self.figure), self.figure.get_figwidth()
        return EncodedFigure(self.name, self.section, self.caption, uri, width)


class EncodedFigure(NamedTuple):
    """A report's figure as an SVG data URI, ready for a page."""

    name: str
    section: str
    caption: str
    uri: str
    width: float  # in inches


def add_axes(figure: Figure, left: float, top: float, wide: float, tall: float) -> Axes:
    """Add axes whose upper left corner lies `left` and `top` inches from the figure's."""
    width, height = figure.get_size_inches()
    return figure.add_axes((left / width, 1 - (top + tall) / height, wide / width, tall / height))


def single_axes(
    tall: float, left: float = 0.65, right: float = 0.2, top: float = 0.1, width: float = TWO_COLUMNS
) -> Axes:
    return add_axes(Figure(figsize=(width, top + tall + 0.48)), left, top, width - left - right, tall)


def label_width(labels: Iterable[str]) -> float:
    """Return the margin that the longest of the tick labels needs."""
    return min(0.2 + max(map(text_width, labels), default=0), 3.6)


def panels(count: int, gap: float = 0.2, right: float = 0.85) -> list[Axes]:
    """Lay out axes in rows of up to three, with room for titles and labels of two lines."""
    columns = 2 if count == 4 else min(count, 3)
    tall, wide = 1.8 if count > 2 else 2.4, (TWO_COLUMNS - 0.75 - right - gap * (columns - 1)) / columns
    pitch = tall + (0.85 if count % columns else 0.65)  # a panel with none below it keeps its label
    figure = Figure(figsize=(TWO_COLUMNS, (math.ceil(count / columns) - 1) * pitch + tall + 0.98))
    return [
        add_axes(figure, 0.75 + place % columns * (wide + gap), 0.38 + place // columns * pitch, wide, tall)
        for place in range(count)
    ]


def with_legend(axes: Sequence[Axes], title: str = "") -> Figure:
    """Finish a figure: wrap its titles and labels, and make it taller to hold one legend above all its axes."""
    figure, entries = axes[0].figure, dict[str, Any]()
    assert isinstance(figure, Figure)
    width, height = figure.get_size_inches()
    for ax in axes:
        wide, tall = np.divide(ax.bbox.size, figure.dpi) + 0.15
        is_lowest = not any(other.bbox.x0 == ax.bbox.x0 and other.bbox.y0 < ax.bbox.y0 for other in axes)
        ax.set_title(wrapped(ax.get_title(), wide, 9), y=1.0)
        ax.set_xlabel(wrapped(ax.get_xlabel(), wide, 9) if is_lowest else "")
        ax.set_ylabel(wrapped(ax.get_ylabel(), tall + 0.3, 9))
        entries |= {text: handle for handle, text in zip(*ax.get_legend_handles_labels(), strict=True)}
        if own := ax.get_legend():
            own.remove()
    if not entries:
        return figure
    keys = sorted(entries, key=lambda text: ("target" in text, text == BAND))
    texts = [wrapped(text, width - 0.7) for text in keys]
    for columns in range(min(len(texts), 6), 0, -1):
        parts = np.array_split([text_width(text) + 0.55 for text in texts], columns)
        if sum(part.max() for part in parts) < width:
            break
    columns = math.ceil(len(texts) / math.ceil(len(texts) / columns))  # as few rows, more evenly filled
    spacing: dict[str, Any] = {"handlelength": 3, "columnspacing": 1, "borderaxespad": 0.2}
    handles = [entries[key] for key in keys]
    legend = figure.legend(handles, texts, loc="upper center", ncols=columns, **spacing)
    legend.set_title(wrapped(title, width - 0.2, 9))
    share = height / (height + legend.get_window_extent().height / figure.dpi + 0.05)
    figure.set_figheight(height / share)
    for ax in figure.axes:
        box = ax.get_position()
        ax.set_position((box.x0, share * box.y0, box.width, share * box.height))
    return figure


def share_beta_axis(axes: list[Axes]) -> None:
    """Give all panels one beta scale, labelled on the left, with pf on the right."""
    limits = np.array([ax.get_ylim() for ax in axes])
    for place, ax in enumerate(axes):
        ax.set_ylim(limits.min(), limits.max())
        ax.xaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 2.5, 5, 10], prune="both"))
        if ax.get_position().x0 > axes[0].get_position().x0:
            ax.set(ylabel="", yticks=[])
            ax.spines["left"].set_visible(False)
        else:
            ax.set_ylabel(sweeps.BETA)
            ax.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
        ticks = [tick for tick in axes[0].get_yticks() if limits.min() < tick < limits.max()]
        ax.hlines(ticks, 0, 1, transform=ax.get_yaxis_transform(), color="0.92", lw=0.7, zorder=0)
        if ax is axes[-1] or axes[place + 1].get_position().x0 <= ax.get_position().x0:
            sweeps.add_pf_axis(ax)
