"""Figures of a fit by group: maps where the sites have coordinates, and otherwise the spread of the fits."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from matplotlib.colors import CenteredNorm, LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator

from calibrate.reporting.plots.layout import TWO_COLUMNS, ReportFigure
from calibrate.reporting.plots.style import COLOURS

if TYPE_CHECKING:
    from calibrate.calibration import GroupFits

_COORDINATES = (r"lat(itude)?([\W_].*)?", r"(lon(gitude)?|lng)([\W_].*)?|long")
_MOST_NAMED = 24  # groups on an axis


def figures(fits: GroupFits) -> Iterator[ReportFigure]:
    (rows, where), name = fits.shown, fits.names[0]
    fitted, label = rows[name].where(rows["reached"]), f"fitted {name}"
    if "design_load" in rows and not np.allclose(rows["design_load"], rows[name], equal_nan=True):
        fitted, label = rows["design_load"].where(rows["reached"]), "fitted load"
        if len(units := {variable.unit for variable in fits.load_variables}) == 1 and any(units):
            label += f" in {units.pop()}"
    target = float(rows["target"].mean()) if rows["target"].round(6).nunique() == 1 else None
    places = _coordinates(rows).dropna()
    if places.empty or fitted[places.index].isna().all():
        caption = f"The fits that reach their target{where}, and β under the code as written."
        yield ReportFigure("groups", "answer", caption, _spread(fits, rows, target))
        return
    fitted, missing = fitted[places.index], len(rows) - len(places)
    lacking = f" Sites without usable coordinates ({missing:,}) are not drawn." if missing else ""
    failed = " A cross marks a fit that misses its target." if fitted.isna().any() else ""
    scale = LogNorm() if 0 < 5 * fitted.min() < fitted.max() else Normalize()
    caption = f"The {label} at each site{where}: a model's result, and not a standard's.{failed}{lacking}"
    figure = _map(places, fitted, label, norm=scale, cmap="viridis")
    yield ReportFigure("site-loads", "answer", caption, figure)
    beta = rows["beta_before"][places.index]
    centre = beta.median() if target is None else target
    caption = f"β at each site under the code as written. Red is below and blue above {centre:.2f}"
    caption += f", the {'median' if target is None else 'target'}.{lacking}"
    figure = _map(places, beta, "β as written", norm=CenteredNorm(centre), cmap="RdBu")
    yield ReportFigure("site-betas", "groups", caption, figure)


def _coordinates(rows: pd.DataFrame) -> pd.DataFrame:
    """Return the columns y and x in degrees, with NaN where a site has none. Sites around 180° stay together."""
    found = [next((own for own in rows if re.fullmatch(form, str(own), re.I)), None) for form in _COORDINATES]
    if None in found:
        return pd.DataFrame()
    y, x = (pd.to_numeric(rows[own], errors="coerce") for own in found)
    y, x = y.where(y.abs() <= 90), x.where(x.abs() <= 360)
    is_split = (x % 360).max() - (x % 360).min() < x.max() - x.min() - 1
    return pd.DataFrame({"y": y, "x": x % 360 if is_split else x})


def _map(places: pd.DataFrame, values: pd.Series[float], label: str, **colours: Any) -> Figure:
    """Draw the sites in an equirectangular projection that is true to scale at their middle latitude."""
    x, y = places["x"], places["y"]
    stretch = 1 / max(np.cos(np.radians((y.min() + y.max()) / 2)), 0.1)
    tall = np.clip(5.4 * stretch * (np.ptp(y) + 0.1) / (np.ptp(x) + 0.1), 2, 4.2)
    figure = Figure(figsize=(TWO_COLUMNS, tall + 0.6), dpi=200, layout="constrained")
    ax, size = figure.add_subplot(), float(np.clip(8000 / len(x), 4, 70))
    dots = ax.scatter(x, y, size, values, edgecolors="0.3", lw=size / 150, rasterized=len(x) > 500, **colours)
    ax.scatter(x[values.isna()], y[values.isna()], max(size, 15), "black", marker="x", lw=0.8)
    ax.set(xlabel="longitude, degrees east", ylabel="latitude, degrees north")
    ax.set_aspect(stretch, adjustable="datalim")
    ticks = LogLocator(subs=(1, 2, 5)) if isinstance(colours["norm"], LogNorm) else None
    figure.colorbar(dots, label=label, ticks=ticks, format="%g").minorticks_off()
    return figure


def _spread(fits: GroupFits, rows: pd.DataFrame, target: float | None) -> Figure:
    """Draw a panel for each of up to three factors and one for beta: a dot for each group, or a histogram of many."""
    columns = {f"fitted {name}": rows[name].where(rows["reached"]) for name in fits.names[:3]}
    columns["β as written"], is_named = rows["beta_before"], len(rows) <= _MOST_NAMED
    figure = Figure(figsize=(TWO_COLUMNS, 1 + 0.2 * len(rows) if is_named else 2.8), layout="constrained")
    axes = figure.subplots(1, len(columns), sharey=True)
    for ax, (label, values) in zip(axes, columns.items(), strict=True):
        if is_named:
            ax.plot(values, range(len(rows)), "o", color=COLOURS[0], markersize=5)
            ax.grid(axis="y", color="0.92")
        else:
            ax.hist(values[np.isfinite(values)], bins=20, color=COLOURS[0])
        ax.set_xlabel(label)
    if is_named:
        axes[0].set_yticks(range(len(rows)), [fits.label(row)[:40] for _, row in rows.iterrows()])
        axes[0].set_ylim(len(rows) - 0.5, -0.5)
    else:
        axes[0].set_ylabel("number of groups")
    if target is not None:
        axes[-1].axvline(target, color="0.3", linestyle="--", lw=1)
        axes[-1].set_xlabel(f"β as written\n(dashed: the target, {target:.2f})")
    return figure
