"""Plots of a fit. Each draws on the axes given, or on new ones, and returns them."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from calibrate.errors import InputError
from calibrate.files.schema import choose
from calibrate.reporting.plots.labels import label_contours
from calibrate.reporting.plots.style import COLOURS, axes_or_new, house_style

if TYPE_CHECKING:
    from calibrate.calibration import Optimum


def _mark_factors(ax: Axes, written: list[Any], fitted: list[Any], **style: Any) -> None:
    """Mark the points (x, y) of the code as written and as fitted."""
    ax.plot(*written, "s", color=COLOURS[1], ms=6, label="as written", zorder=4, **style)
    ax.plot(*fitted, "o", color="black", mfc="white", ms=7, label="fitted", zorder=5, **style)


@house_style()
def plot_objective(
    optimum: Optimum, x: str | None = None, y: str | None = None, *, ax: Axes | None = None
) -> Axes:
    """Plot a fit's objective around its optimum, from the curves that the fit tabulated.

    It draws contours, or a line for one free factor. Grey marks factors that violate the minimum beta or a constraint.

    Parameters
    ----------
    optimum : Optimum
    x, y : str, optional
        Two free factors; by default the first two. The others stay as fitted.
    """
    fit, ax = optimum.fit, axes_or_new(ax)
    landscape, names = fit.landscape, fit.space.names
    chosen = [choose("free factor", name, names) for name in (x, y) if name]
    shown = list(dict.fromkeys([*chosen, *names]))[:2]
    count = 25 if len(fit.population) < 20_000 else 11
    spans = []
    for name in shown:
        ends, (low, high) = (optimum.before.factors[name], optimum.factors[name]), optimum.bounds[name]
        room = max(0.2 * max(map(abs, ends)), 0.02 * (high - low))
        spans.append(np.linspace(max(min(ends) - room, low), min(max(ends) + room, high), count))
    mesh = np.meshgrid(*spans)
    points = np.tile(fit.fitted.point, (mesh[0].size, 1))
    points[:, [names.index(name) for name in shown]] = np.reshape(mesh, (len(shown), -1)).T
    value, slack = np.hstack([landscape.value_and_slack(part) for part in np.array_split(points, count)])
    value, slack = np.ma.masked_invalid(value.reshape(mesh[0].shape)), slack.reshape(mesh[0].shape)
    if len(shown) == 1:
        ax.plot(spans[0], value, color=COLOURS[0])
        full_height = ax.get_xaxis_transform()
        ax.fill_between(spans[0], 0, 1, where=slack < 0, color="0.88", lw=0, transform=full_height)
    else:
        levels = np.quantile(value.compressed(), [0.02, 0.08, 0.18, 0.32, 0.5, 0.7, 0.88])
        levels = np.unique([float(f"{level:.{2 if levels[-1] > 3 * levels[0] else 4}g}") for level in levels])
        label_contours(ax, ax.contour(*spans, value, levels=levels, colors=COLOURS[0], linewidths=0.9))
        if (slack < 0).any():
            ax.contourf(*spans, slack, levels=[np.nanmin(slack) - 1, 0], colors="0.88", zorder=0)
    marks = [[*map(own.factors.get, shown), own.objective][:2] for own in (optimum.before, optimum.after)]
    _mark_factors(ax, *marks, clip_on=False)
    ax.set(xlabel=shown[0], ylabel=[*shown, "objective"][1])
    ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1.0), ncols=2)
    return ax


@house_style()
def plot_trade_off(optimum: Optimum, *, ax: Axes | None = None) -> Axes:
    """Plot the least material that the free factors allow, against the lowest beta.

    Parameters
    ----------
    optimum : Optimum
        From `optimise` with `trade_off=True`.
    """
    if optimum.trade_off is None:
        raise InputError("this fit has no trade-off curve; optimise with trade_off=True")
    ax, table = axes_or_new(ax), optimum.trade_off
    ax.plot(table.index, table["material"], ".-", color=COLOURS[0], label="least material")
    _mark_factors(ax, *([own.beta_min, own.material] for own in (optimum.before, optimum.after)))
    ax.set(xlabel="lowest β", ylabel="material")
    ax.legend()
    return ax


@house_style()
def plot_tornado(
    optimum: Optimum, factor: str | None = None, *, most: int = 12, ax: Axes | None = None
) -> Axes:
    """Plot a tornado diagram: how a fitted factor changes when each statistical input is set low and high.

    Parameters
    ----------
    optimum : Optimum
        From `optimise` with `sensitivity=True`.
    factor : str, optional
        By default the first free one.
    most : int
        How many inputs to show, of those that move the factor most.
    """
    if optimum.sensitivity is None:
        raise InputError("this fit has no sensitivities; optimise with sensitivity=True")
    factor = choose("free factor", factor or next(iter(optimum.factors)), optimum.factors)
    table, ax = optimum.sensitivity.xs(factor, level="factor").dropna(), axes_or_new(ax)
    table = table.iloc[np.argsort(np.ptp(table[["low", "base", "high"]].to_numpy(), axis=1))[-most:]]
    rows = range(len(table))
    for end, colour, hatch in (("low", "white", "////"), ("high", COLOURS[0], None)):
        style: dict[str, Any] = {"color": colour, "hatch": hatch, "edgecolor": COLOURS[0]}
        ax.barh(rows, table[end] - table["base"], 0.7, table["base"], label=f"input {end}", **style)
    ax.set_yticks(rows, [f"{name}, {change}" for name, change in table["change"].items()])
    ax.axvline(table["base"].mean(), color="black", lw=0.8)
    ax.use_sticky_edges = False
    ax.xaxis.set_major_locator(MaxNLocator(6))
    ax.set_xlabel(factor)
    ax.legend(loc="lower right")
    return ax
