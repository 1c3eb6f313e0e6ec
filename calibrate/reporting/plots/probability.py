"""Measurements and their fitted distribution on probability paper."""

from __future__ import annotations

import os
import textwrap
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy import special

from calibrate.errors import InputError
from calibrate.files.atomic_writes import staged
from calibrate.files.output import require_valid_name
from calibrate.formulas import Value
from calibrate.reporting.plots.style import COLOURS, axes_or_new, house_style, save_figure, series_style

if TYPE_CHECKING:
    from calibrate.statistics.fitting import VariableFit

_FIT = COLOURS[0]
_FORMATS = (".png", ".svg", ".pdf")
_MOST_POINTS = 2000


@house_style()
def plot_probability(fit: VariableFit, ax: Axes | None = None) -> Axes:
    """Draw the data, the fit with its confidence band, and two other fits, out to the levels asked for.

    Gumbel paper is used if every level lies in the upper tail, or in the lower tail of minima; else
    normal paper.

    Parameters
    ----------
    fit : VariableFit
    ax : matplotlib Axes
        Where to draw; by default on a new figure.

    Examples
    --------
    >>> from calibrate import fit_variable
    >>> plot_probability(fit_variable([289, 301, 276, 312, 294, 283])).get_xlabel()
    'Fractile in %, on normal paper'
    """
    ax, asked = axes_or_new(ax), np.array([level.fractile for level in fit.levels])
    upper, lower = bool(asked.min() > 0.5), fit.minima and bool(asked.max() < 0.5)
    is_gumbel = upper or lower

    def paper(p: Value) -> Value:
        if lower:
            return np.log(-np.log1p(-p))
        return -np.log(-np.log(p)) if upper else special.ndtri(p)

    offset = 0.44 if is_gumbel else 0.375  # Gringorten's and Blom's plotting positions
    ranks, values, label = _ranked(fit)
    positions = (ranks - offset) / (fit.n + 1 - 2 * offset)
    least, most = min(positions[0], asked.min()) / 2, 1 - (1 - max(positions[-1], asked.max())) / 2
    p = special.ndtr(np.linspace(special.ndtri(least), special.ndtri(most), 121 if fit.zeros else 61))
    shown = _thinned(len(ranks))

    ax.plot(paper(positions[shown]), values[shown], "o", color="0.15", ms=3.5, zorder=4, label=label)
    ax.plot(paper(p), fit.chosen.distribution.quantile(p), color=_FIT, lw=2, label=fit.dist, zorder=3)
    if fit.predictive:
        ax.plot(paper(p), fit.distribution.quantile(p), color=_FIT, lw=1, label="predictive", zorder=3)
    marks = [level.value for level in fit.levels]
    label = "return levels" if fit.levels[0].return_period else "characteristic values"
    ax.plot(paper(asked), marks, "D", color=_FIT, mec="white", ms=7, zorder=5, label=label)
    limits = np.array([end for level in fit.levels for end in (level.low, level.high)])
    ends = values[0], values[-1]
    reach = 2 * np.ptp([*ends, *marks])
    seen = [*ends, *marks, *np.clip(limits, ends[0] - reach, ends[1] + reach)]
    low, high = fit.interval(p)
    band = f"{100 * fit.confidence:g} % confidence"
    ax.fill_between(paper(p), low, high, color=_FIT, alpha=0.15, lw=0, label=band)
    others = [each for each in fit.candidates if each.dist != fit.dist]
    others.sort(key=lambda each: each.dist != ("gumbel" if is_gumbel else "lognormal"))  # the usual choice
    for place, other in enumerate(others[:2], 1):
        style = series_style(place, marker="None")
        ax.plot(paper(p), other.distribution.quantile(p), label=other.dist, **style)

    ax.set_xlim(paper(p[0]), paper(p[-1]))
    ax.set_ylim(min(seen) - 0.08 * np.ptp(seen), max(seen) + 0.08 * np.ptp(seen))
    ticks, label = _ticks(fit.period if is_gumbel else None, lower)
    kept: dict[float, str] = {}
    for share, text in ticks.items():
        room = all(abs(paper(share) - at) > 0.08 * np.ptp(paper(p)) for at in kept)
        if least <= share <= most and room:
            kept[float(paper(share))] = text
    ax.set_xticks(sorted(kept), [kept[at] for at in sorted(kept)])
    ax.set_xlabel(f"{label}, on {'Gumbel' if is_gumbel else 'normal'} paper")
    unit = fit.variable.unit
    name = fit.name if unit in fit.name.replace("²", "2") else f"{fit.name} ({unit})"
    printable = "".join(c if c.isprintable() else " " for c in name)
    ax.set_ylabel(textwrap.fill(printable, 50, max_lines=2), parse_math=False, usetex=False)  # on any axes
    ax.grid(color="0.9", lw=0.6)
    ax.set_axisbelow(True)
    ax.legend(loc="lower right" if lower else "upper left")
    return ax


def save_probability_plot(fit: VariableFit, path: str | os.PathLike[str]) -> None:
    """Write the plot as PNG, SVG or PDF, by the file's extension."""
    file = Path(path)
    if file.suffix.lower() not in _FORMATS:
        raise InputError(f"is no kind of plot file; end its name with {', '.join(_FORMATS)}", file=file)
    require_valid_name(file)
    with staged(file.parent) as scratch, house_style():
        figure = Figure(figsize=(6.4, 4.2), layout="constrained")
        plot_probability(fit, figure.add_subplot())
        save_figure(figure, scratch / file.name, dpi=180)


def _ranked(fit: VariableFit) -> tuple[Value, Value, str]:
    """Return the ranks and values of the observations for a probability plot, and their legend label.

    A class is drawn at its upper end. A censored value is not drawn, but moves the ranks of the others.
    """
    low, high = fit.spans
    order = np.lexsort((np.isinf(high), fit.values))
    low, high = low[order], high[order]
    # Johnson's ranks: a test that did not fail passes its share on to those that failed above it.
    left = np.arange(fit.n, 0, -1)
    ranks = (fit.n + 1) * (1 - np.cumprod(np.where(np.isinf(high), 1.0, left / (left + 1))))
    if np.any(np.isfinite(high - low) & (high > low)):
        is_last = np.append(high[1:] != high[:-1], False) & np.isfinite(high)
        return ranks[is_last] + 0.5, high[is_last], f"{fit.n:,} values in classes"
    known = low == high
    censored = f", and {fit.censored:,} censored" if fit.censored else ""
    return ranks[known], low[known], f"{fit.n - fit.censored:,} values{censored}"


def _thinned(n: int) -> Value:
    """Return the indices of the sorted values to draw: all in the tails, and fewer in the crowded middle."""
    if n <= _MOST_POINTS:
        return np.arange(n)
    ranks = np.geomspace(1, n / 2, _MOST_POINTS // 2).astype(int) - 1
    return np.unique([*ranks, *(n - 1 - ranks)])


def _ticks(period: float | None, lower: bool) -> tuple[dict[float, str], str]:
    """Return the ticks of a probability axis as {probability: label}, most important first, and the axis title."""
    if period is not None:
        years = (50, 10, 100, 2, *(10**power for power in range(3, 9)), 5, 20, 500, 200, 1.1)
        within = {(1 - 1 / each) ** period: f"{each:,}" for each in years}
        return {1 - p if lower else p: text for p, text in within.items()}, "Return period in years"
    tails = (0.5, 0.05, 0.01, 0.2, *(10.0**-power for power in range(3, 10)))
    shares = [share for tail in tails for share in (1 - tail, tail)]
    return {share: f"{100 * share:.9g}" for share in shares}, "Fractile in %"
