"""Figures of tests against a resistance model. Draw them inside `house_style`."""

from __future__ import annotations

import math
import textwrap
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import FixedLocator, LogLocator, MaxNLocator, NullLocator
from scipy import special

from calibrate.formulas import Array
from calibrate.reporting.plots.style import COLOURS, label, series_style

if TYPE_CHECKING:
    from calibrate.resistance_factors.result import GroupFactors, Trend

_FIT, _ALARM = COLOURS[:2]
_WIDTH = 8.6
_MOST_VECTOR_POINTS = 2000
_MOST_LABELS = 8
_MOST_NAMED_CLASSES = 8
_MOST_PANELS = 24


def draw_tests(group: GroupFactors, unit: str) -> Figure:
    """Draw test results against predicted resistances, beside a lognormal probability plot of their ratio."""
    figure = Figure(figsize=(_WIDTH, 4.1), layout="constrained")
    left, right = figure.subplots(1, 2)
    _against_predictions(left, group, f" ({unit})" if unit else "")
    _on_probability_paper(right, group)
    return figure


def _against_predictions(ax: Axes, group: GroupFactors, unit: str) -> None:
    specimens = group.specimens
    both = np.concatenate([specimens.test, specimens.predicted])
    is_wide = both.max() > 10 * both.min()
    ends = np.array([both.min() / 1.3 if is_wide else 0, both.max() * (1.3 if is_wide else 1.08)])
    ax.plot(ends, ends, color="0.55", linewidth=0.8, label="test = prediction")
    mean, design = specimens.mean_ratio, group.factors[0].design
    lines = {f"mean ratio, {mean:.3f}": mean, f"design resistance, {design:.3f}": design}
    if "b" in group.values:
        lines[f"least squares, {group['b']:.3f}"] = group["b"]
    for place, (name, slope) in enumerate(lines.items()):
        ax.plot(ends, slope * ends, label=name, **series_style(place, marker=""))
    _specimens(ax, group, specimens.predicted, specimens.test)
    ax.set(xlim=ends, ylim=ends, xlabel=_printable(f"Prediction{unit}"), ylabel=_printable(f"Test{unit}"))
    if is_wide:
        ax.set(xscale="log", yscale="log")
        _plain_ticks(ax.xaxis)
        _plain_ticks(ax.yaxis)
    _finish(ax)
    ax.legend(loc="lower right" if group.specimens.mean_ratio > 2 else "upper left", fontsize=8)


def _on_probability_paper(ax: Axes, group: GroupFactors) -> None:
    specimens, n = group.specimens, len(group.specimens)
    ranks = specimens.ratio.argsort().argsort() + 1
    u = special.ndtri((ranks - 0.375) / (n + 0.25))  # Blom's plotting positions

    def fitted(at: Array) -> Array:
        return np.asarray(np.exp(specimens.log_mean + specimens.log_sd * at))

    some = np.unique(np.geomspace(1, (n + 1) / 2, 60).round())
    some = np.unique([*some, *(n + 1 - some)])
    low, high = (fitted(special.ndtri(special.betaincinv(some, n + 1 - some, p))) for p in (0.025, 0.975))
    positions = special.ndtri((some - 0.375) / (n + 0.25))
    ax.fill_between(positions, low, high, color=_FIT, alpha=0.15, lw=0, label="95 % range of each point")
    ends = np.array([u.min() - 0.3, u.max() + 0.3])
    ax.plot(ends, fitted(ends), color=_FIT, label="lognormal")
    _specimens(ax, group, u, specimens.ratio)
    usual = 0.001, 0.01, 0.05, 0.2, 0.5, 0.8, 0.95, 0.99, 0.999
    shares = [p for p in usual if abs(special.ndtri(p)) < ends[1]]
    ax.set_xticks(special.ndtri(shares), [f"{100 * share:g}" for share in shares])
    ax.set(xlim=ends, yscale="log", xlabel="Fractile in %, on lognormal paper", ylabel="Test / prediction")
    _plain_ticks(ax.yaxis)
    _finish(ax)
    ax.legend(loc="upper left", fontsize=8)


def draw_trends(group: GroupFactors) -> Figure:
    """Draw the test-to-prediction ratio against each column of the test table, the clearest trends first."""
    trends = group.trends[:_MOST_PANELS]
    ratio = group.specimens.ratio
    margin = (ratio.max() / ratio.min()) ** 0.06
    across = min(len(trends), 3)
    down = math.ceil(len(trends) / across)
    figure = Figure(figsize=(max(_WIDTH * across / 3, 4.3), 2.3 * down), layout="constrained")
    for place, trend in enumerate(trends):
        ax = figure.add_subplot(down, across, place + 1, yscale="log")
        colour = _ALARM if trend.is_biased else _FIT
        if trend.rho is None:
            _by_class(ax, group, trend, colour)
        else:
            _points(ax, trend.values, ratio)
            ax.plot(*zip(*trend.ends, strict=True), color=colour, zorder=4)
            if trend.is_logarithmic:
                ax.set_xscale("log")
                _plain_ticks(ax.xaxis, is_narrow=True)
            else:
                ax.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
        ax.axhline(math.exp(group.specimens.log_mean), color="0.55", linewidth=0.8)
        ax.set_xlabel(_printable(trend.column))
        if trend.is_biased:
            ax.set_title("biased", color=_ALARM, loc="right", fontsize=8.5, pad=2)
        if place % across == 0:
            ax.set_ylabel("Test / prediction")
        ax.set_ylim(ratio.min() / margin, ratio.max() * margin)
        _plain_ticks(ax.yaxis)
        _finish(ax)
    return figure


def _by_class(ax: Axes, group: GroupFactors, trend: Trend, colour: str) -> None:
    ratio = group.specimens.ratio
    classes = {name: ratio[trend.values == name] for name in dict.fromkeys(trend.values) if name}
    means = {name: np.exp(np.log(own).mean()) for name, own in classes.items()}
    names = sorted(means, key=means.__getitem__)
    places = np.repeat(np.arange(len(names)), [len(classes[name]) for name in names])
    _points(ax, places, np.concatenate([classes[name] for name in names]))
    is_few = len(names) <= _MOST_NAMED_CLASSES
    ax.plot([means[name] for name in names], "_", color=colour, ms=16 if is_few else 5, mew=2, zorder=4)
    ax.set_xlim(-0.6, len(names) - 0.4)
    if is_few:
        ax.set_xticks(range(len(names)), [_printable(name, 12) for name in names])
        if len(names) > 3:
            ax.tick_params(axis="x", labelrotation=90)
    else:
        ax.set_xticks([(len(names) - 1) / 2], [f"{len(names)} classes, by their mean"])


def draw_betas(group: GroupFactors) -> Figure:
    """Draw the beta that the group's first resistance factor gives, against the variable load's share of the total."""
    factor = group.factors[0]
    figure = Figure(figsize=(6.6, 3.0), layout="constrained")
    ax = figure.add_subplot(xlabel="Variable load / total load", ylabel="Reliability index β")
    for place, load in enumerate(dict.fromkeys(load for load, _ in factor.cells)):
        own = sorted((share, at) for at, (name, share) in enumerate(factor.cells) if name == load)
        shares, name = [share for share, _ in own], label(_printable(load))
        style = series_style(place, linestyle="-")
        ax.plot(shares, [factor.betas[at] for _, at in own], label=name, **style)
        style |= {"linestyle": ":", "markerfacecolor": "white"}
        ax.plot(shares, [factor.betas_known[at] for _, at in own], label=f"{name}, if known", **style)
    ax.axhline(factor.target, color="0.4", linewidth=0.8, dashes=(8, 3), label="target")
    _finish(ax)
    figure.legend(loc="outside right upper")
    return figure


def _points(ax: Axes, x: Array, y: Array) -> None:
    size, alpha = (2.6, 0.55) if len(x) > 100 else (3.6, 0.85)
    is_raster = len(x) > _MOST_VECTOR_POINTS
    ax.plot(x, y, "o", color="0.15", ms=size, mew=0, alpha=alpha, rasterized=is_raster, zorder=3)


def _specimens(ax: Axes, group: GroupFactors, x: Array, y: Array) -> None:
    """Draw a point for each test, with a ring and a row number on each outlier."""
    _points(ax, x, y)
    places = np.flatnonzero(np.isin(group.specimens.rows, [each.row for each in group.outliers]))
    if not len(places):
        return
    name = "outlier, with its row"
    ax.plot(x[places], y[places], "o", ms=7, mfc="none", color=_ALARM, zorder=5, label=name)
    for place in places[:_MOST_LABELS]:
        text = str(group.specimens.rows[place])
        ax.annotate(text, (x[place], y[place]), (5, -8), textcoords="offset points", color=_ALARM, fontsize=8)


def _plain_ticks(axis: Axis, is_narrow: bool = False) -> None:
    """Label a logarithmic axis with plain numbers, since the house style turns mathtext off."""
    low, high = axis.get_view_interval()
    if high < 8 * low:
        even = MaxNLocator(5 if is_narrow else 11, steps=[1, 2, 5, 10])
        axis.set_major_locator(FixedLocator(even.tick_values(low, high)))
    elif high < 300 * low:
        axis.set_major_locator(LogLocator(subs=(1, 3) if is_narrow and high > 30 * low else (1, 2, 5)))
    axis.set_major_formatter("{x:g}")
    axis.set_minor_locator(NullLocator())


def _finish(ax: Axes) -> None:
    ax.grid(color="0.92", linewidth=0.6)
    ax.set_axisbelow(True)


def _printable(text: str, width: int = 36) -> str:
    plain = "".join(letter if letter.isprintable() else " " for letter in text)
    return textwrap.fill(plain, width, max_lines=2, placeholder="…")
