"""Plots of a sweep. Each draws on the axes given, or on new ones, and returns them."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.ticker import MaxNLocator
from scipy import special

from calibrate.errors import InputError
from calibrate.formulas import Array
from calibrate.number_formats import one_in
from calibrate.reporting.plots.labels import label_contours
from calibrate.reporting.plots.style import axes_or_new, house_style, label, series_style
from calibrate.results import (
    CALIBRATED,
    axis_label,
    editions_of,
    load_axis,
    mean_along,
    names_of,
    select,
    varying_axes,
)

BETA = "reliability index β"
_MOST_POINTS = 200
_RED_TO_BLUE = ListedColormap(colormaps["RdBu"](np.linspace(0.14, 0.86, 16)))  # light enough for black labels
_SUPERSCRIPT = str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹")


def code_style(results: xr.Dataset, code: str, **changes: Any) -> dict[str, Any]:
    """Return a code's line style, chosen by its position in the study so that it is the same in every figure."""
    ids = list(editions_of(results))
    if code == CALIBRATED:
        return series_style(0, color="black", markerfacecolor="white", linewidth=2) | changes
    return series_style(ids.index(code) if code in ids else len(ids), **changes)


def _by_code(results: xr.Dataset) -> list[tuple[str, xr.Dataset]]:
    if "code" not in results.dims:
        return [(str(results["code"].item()), results)]
    return [(str(code), results.isel(code=place)) for place, code in enumerate(results["code"].values)]


def _x_axis(results: xr.Dataset, x: str | None) -> str:
    if (axis := x or load_axis(results)) is None:
        raise InputError("these results have no axis with several points to plot along; use plot_ranges")
    return axis


def _thinned(results: xr.Dataset, *axes: str) -> xr.Dataset:
    """Sort the results along the named grid axes and subsample each to at most 200 points, for plotting."""
    for axis in (axis for axis in axes if axis in results.dims):
        order = np.argsort(results[axis].values)
        if len(order) > _MOST_POINTS or (np.diff(order) < 0).any():
            kept = np.linspace(0, len(order) - 1, min(len(order), _MOST_POINTS)).astype(int)
            results = results.isel({axis: order[kept]})
    return results


def title_of(cells: xr.Dataset, *dims: str) -> str:
    """Build a plot title from the selected member, load case or other `dims`, as in "steel beam, office load"."""
    return ", ".join(names_of(cells).on(dim, cells[dim].item()) for dim in dims)


def draw_target(ax: Axes, target: float | None, name: str = "target", *, upright: bool = False) -> None:
    if target is not None:
        draw_line = ax.axvline if upright else ax.axhline
        draw_line(target, color="0.45", lw=0.9, ls=(0, (8, 3)), zorder=1, label=name)


def _pf_ticks(low: float, high: float, most: float, in_words: bool) -> dict[float, str]:
    """Return {beta: label} ticks for a pf axis between two betas: at powers of ten, or evenly spaced if too few."""
    ticks: dict[float, str] = {}
    for power in range(1, 60):
        beta, exponent = -special.ndtri(10.0**-power), str(power).translate(_SUPERSCRIPT)
        if low <= beta <= high and beta > max(ticks, default=-np.inf) + (high - low) / most:
            words = one_in(10.0**-power) if power < 9 else f"1 in 10{exponent}"
            ticks[beta] = words if in_words else f"10⁻{exponent}"
    if len(ticks) > 1:
        return ticks
    steps = {beta: special.ndtr(-beta) for beta in np.linspace(low, high, 7)[1::2]}
    return {beta: one_in(pf) if in_words else _short(pf) for beta, pf in steps.items()}


def _short(pf: float) -> str:
    return f"{pf:.2g}" if pf >= 0.001 else f"{pf:.1e}".replace("e-0", "e-")


def add_pf_axis(ax: Axes, title: str = "", *, on_top: bool = False) -> None:
    """Add an axis of pf = Φ(-beta) opposite the beta axis, whose limits must be final.

    With a `title` its ticks read "1 in 1,000", and without one they are powers of ten, which take less room.
    """
    wide, tall = np.divide(ax.bbox.size, ax.figure.dpi)
    if on_top:
        ticks, side = _pf_ticks(*ax.get_xlim(), wide / 0.68, bool(title)), ax.secondary_xaxis("top")
        side.set_xticks(list(ticks), [text.replace("in ", "in\n") for text in ticks.values()])
        side.set_xlabel(title)
    else:
        ticks, side = _pf_ticks(*ax.get_ylim(), tall / 0.2, bool(title)), ax.secondary_yaxis("right")
        side.set_yticks(list(ticks), list(ticks.values()))
        side.set_ylabel(title or "probability of failure")


def on_shared_cells(results: xr.Dataset) -> xr.Dataset:
    """Return `beta` and `weight`, with beta NaN outside the design situations that all codes of a member cover.

    The codes' means are then comparable. A code that shares no situation with the codes that cover more is all NaN.
    """
    cells = results[["beta", "weight"]]
    cells = cells.expand_dims([dim for dim in ("code", "member") if dim not in cells.dims])
    cells = cells.transpose("code", "member", ...)
    beta = cells["beta"].values.copy()
    for member in beta.swapaxes(0, 1):
        shared = np.ones(member.shape[1:], dtype=bool)
        for covered in sorted(np.isfinite(member), key=np.sum, reverse=True):
            if (shared & covered).any():
                shared &= covered
        member[~(shared & np.isfinite(member))] = np.nan
    return cells.assign(beta=cells["beta"].copy(data=beta))


def _draw_curve(ax: Axes, x: Array, y: Array, name: str, style: dict[str, Any]) -> None:
    ax.plot(x, y, label=label(name), markevery=len(y) // 12 + 1, **style)


def draw_beta(ax: Axes, cells: xr.Dataset, x: str, suffix: str = "", **changes: Any) -> None:
    """Draw each code's weighted mean beta against the axis `x`, labelled with the code's name and `suffix`."""
    cells = _thinned(cells[["beta", "weight"]], x)
    cells = cells if "code" in cells.dims else cells.expand_dims("code")
    for code, beta in zip(cells["code"].values, mean_along(cells, "code", x), strict=True):
        if np.isfinite(beta).any():
            name = names_of(cells).code(code) + suffix
            _draw_curve(ax, cells[x].values, beta, name, code_style(cells, str(code), **changes))


@house_style()
def plot_beta(
    results: xr.Dataset,
    member: str | None = None,
    case: str | None = None,
    *,
    x: str | None = None,
    target: float | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Plot beta and pf against the load ratio, with a line for each code.

    Each point is the weighted mean over any other axes.

    Parameters
    ----------
    results : xarray.Dataset
        From `sweep` or `load_results`.
    member, case : str, optional
        By default the first that has a beta.
    x : str, optional
        An axis of the grid; by default the load ratio.
    target : float, optional
        A beta to mark with a line.

    Examples
    --------
    >>> import calibrate
    >>> from matplotlib.figure import Figure
    >>> results = calibrate.sweep("lineage-brazil", method="form")
    >>> plot_beta(results, "rc-beam", ax=Figure().add_subplot()).get_ylabel()
    'reliability index β'
    """
    cells, x = select(results, member=member, case=case), _x_axis(results, x)
    ax = axes_or_new(ax)
    draw_beta(ax, cells, x)
    draw_target(ax, target)
    ax.set(xlabel=axis_label(results, x), ylabel=BETA, title=title_of(cells, "member", "case"))
    ax.legend()
    add_pf_axis(ax)
    return ax


@house_style()
def plot_ranges(results: xr.Dataset, *, target: float | None = None, ax: Axes | None = None) -> Axes:
    """Plot the weighted mean beta of each member and code, on a bar from its least to its greatest.

    For each member, only the cells that all its codes share count.

    Parameters
    ----------
    results : xarray.Dataset
        From `sweep` or `load_results`.
    target : float, optional
        A beta to mark with a line.
    """
    ax, names, shared = axes_or_new(ax), names_of(results), on_shared_cells(results)
    members = [names(member) for member in results["member"].values]
    betas = shared["beta"].values.reshape(shared.sizes["code"], len(members), -1)
    present = np.isfinite(betas).any(axis=2)
    for row, (code, cells) in enumerate(_by_code(shared)):
        if (has := present[row]).any():
            beta = betas[row, has]
            style = code_style(results, code, linestyle="", ms=5)
            rank = present[:row].sum(axis=0) - (present.sum(axis=0) - 1) / 2
            x = (np.arange(len(members)) + rank * 0.8 / max(present.sum(axis=0).max(), 4))[has]
            ax.vlines(x, np.nanmin(beta, axis=1), np.nanmax(beta, axis=1), color=style["color"], lw=1.2)
            ax.plot(x, mean_along(cells, "member")[has], label=label(names.code(code)), **style)
    draw_target(ax, target)
    ax.vlines(np.arange(1, len(members)) - 0.5, 0, 1, transform=ax.get_xaxis_transform(), color="0.9", lw=0.7)
    ax.set_xticks(range(len(members)), members)
    if len(members) * max(map(len, members)) > 85:
        ax.set_xticklabels(members, rotation=25, ha="right")
    ax.set(ylabel=BETA, xlim=(-0.6, len(members) - 0.4))
    ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1.0), ncols=4, columnspacing=1.2)
    add_pf_axis(ax)
    return ax


@house_style()
def plot_map(
    results: xr.Dataset,
    code: str | None = None,
    member: str | None = None,
    case: str | None = None,
    *,
    x: str | None = None,
    y: str | None = None,
    limits: tuple[float, float] | None = None,
    target: float | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Plot contours of beta over the load ratio and a member ratio.

    Each point is the weighted mean over any other axes.

    Parameters
    ----------
    results : xarray.Dataset
        From `sweep` or `load_results`.
    code, member, case : str, optional
        By default the first that has a beta.
    x : str, optional
        An axis of the grid; by default the load ratio.
    y : str, optional
        A second axis; by default the first along which beta changes.
    limits : (float, float), optional
        The betas at the ends of the colour bar.
    target : float, optional
        A beta to mark with a line, and on which to centre the colours: red is below it and blue above.
    """
    cells, x = select(results, code=code, member=member, case=case)[["beta", "weight"]], _x_axis(results, x)
    if (y := y or next((axis for axis in varying_axes(cells) if axis != x), None)) is None:
        raise InputError("beta changes along no second axis for this member; add one to the grid")
    ax, beta = axes_or_new(ax), mean_along(cells, y, x)
    scale = Normalize(*limits) if limits else centred_scale(beta, target)
    draw_map(ax, cells, x, y, scale, target)
    add_colour_bar(ax.inset_axes((1.04, 0, 0.04, 1)), scale, target)
    return ax


def centred_scale(beta: Array, target: float | None) -> Normalize:
    """Return a colour scale for beta: the target (or mean) ± a half-width that fits the data, from 0.5 to 2."""
    centre = float(np.nanmean(beta)) if target is None else target
    reach = float(np.clip(np.ceil(2 * np.nanmax(np.abs(beta - centre))) / 2, 0.5, 2.0))
    return Normalize(centre - reach, centre + reach)


def add_colour_bar(ax: Axes, scale: Normalize, target: float | None) -> None:
    bar = ax.figure.colorbar(ScalarMappable(scale, _RED_TO_BLUE), cax=ax, extend="both")
    ticks = np.linspace(*bar.ax.get_ylim(), 5)
    is_target = [target is not None and abs(tick - target) < 1e-9 for tick in ticks]
    labels = [f"{t:.3g} target" if own else f"{t:.3g}" for t, own in zip(ticks, is_target, strict=True)]
    bar.set_ticks(ticks.tolist(), labels=labels)
    ax.set_title("β", y=1.06)


def draw_map(ax: Axes, cells: xr.Dataset, x: str, y: str, scale: Normalize, target: float | None) -> None:
    """Draw filled contours of beta over the axes `x` and `y`, for one code, member and load case."""
    cells = _thinned(cells, x, y)
    beta = np.ma.masked_invalid(mean_along(cells, y, x))
    levels = MaxNLocator(6, steps=[1, 2, 2.5, 5, 10]).tick_values(beta.min(), beta.max() + 0.01)
    grid = cells[x].values, cells[y].values, beta
    # The shades part at the middle of the scale, so that no cell below the target is blue.
    shades = np.concatenate([[-1e3], scale.inverse(np.linspace(0, 1, 17)), [1e3]])
    ax.contourf(*grid, levels=shades, colors=_RED_TO_BLUE(np.linspace(-1 / 32, 1 + 1 / 32, 18).clip(0, 1)))
    if target is not None and beta.min() < target < beta.max():
        ax.contour(*grid, levels=[target], colors="black", linewidths=1.6, linestyles="dashed")
    if inside := [level for level in levels if beta.min() < level < beta.max() and round(level, 6) != target]:
        label_contours(ax, ax.contour(*grid, levels=inside, colors="black", linewidths=0.6))
    else:
        ax.text(0.5, 0.5, f"{beta.min():.2f} to {beta.max():.2f}", ha="center", transform=ax.transAxes)
    ax.set(xlabel=axis_label(cells, x), ylabel=axis_label(cells, y), title=title_of(cells, "code"))


@house_style()
def plot_distribution(results: xr.Dataset, *, target: float | None = None, ax: Axes | None = None) -> Axes:
    """Plot, for each code, the weighted share of its cells whose beta is below each value.

    Parameters
    ----------
    results : xarray.Dataset
        From `sweep` or `load_results`.
    target : float, optional
        A beta to mark with a line.
    """
    ax = axes_or_new(ax)
    for code, cells in _by_code(results[["beta", "weight"]]):
        beta, weight = cells["beta"].values.ravel(), cells["weight"].values.ravel()
        ok = np.isfinite(beta) & (weight > 0)
        if ok.any():
            edges = np.linspace(beta[ok].min() - 1e-6, beta[ok].max() + 1e-6, 301)
            share = np.cumsum([0, *np.histogram(beta[ok], edges, weights=weight[ok])[0]]) / weight[ok].sum()
            name = label(names_of(results).code(code))
            ax.plot(edges, 100 * share, label=name, markevery=30, **code_style(results, code))
    draw_target(ax, target, upright=True)
    ax.set(xlabel=BETA, ylabel="weighted share of cells below, %", ylim=(0, 100.5))
    ax.legend(loc="best")
    return ax


@house_style()
def plot_editions(
    results: xr.Dataset, member: str | None = None, *, target: float | None = None, ax: Axes | None = None
) -> Axes:
    """Plot beta by the year of each code, on the cells that all share. A line joins a country's editions.

    Parameters
    ----------
    results : xarray.Dataset
        From `sweep` or `load_results`.
    member : str, optional
        By default the first that has a beta.
    target : float, optional
        A beta to mark with a line.
    """
    ax, cells, editions = axes_or_new(ax), select(results, member=member), editions_of(results)
    dated = sorted((editions[code][0], code) for code, _ in _by_code(cells) if editions.get(code, [0])[0])
    shared = on_shared_cells(cells.sel(code=[code for _, code in dated]) if "code" in cells.dims else cells)
    means: dict[str, list[tuple[int, float]]] = {}  # by country
    for (year, code), (_, own) in zip(dated, _by_code(shared), strict=False):
        if np.isfinite(beta := own["beta"].values).any():
            style, point = code_style(results, code, linestyle="", ms=5), (year, float(mean_along(own)))
            ax.vlines(year, np.nanmin(beta), np.nanmax(beta), color=style["color"], lw=1.2)
            ax.plot(*point, label=label(names_of(results).code(code)), **style)
            means.setdefault(editions[code][1], []).append(point)
    for country in filter(None, means):
        ax.plot(*np.transpose(means[country]), color="0.7", lw=1, zorder=1)
    draw_target(ax, target)
    ax.xaxis.set_major_locator(MaxNLocator(4, integer=True))
    ax.set(xlabel="year", ylabel=BETA, title=title_of(cells, "member"))
    if means:
        ax.legend()
    return ax


@house_style()
def plot_governing(
    results: xr.Dataset,
    code: str | None = None,
    member: str | None = None,
    *,
    x: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Plot the combination that sets the size, by case and load ratio, at the middle of any other axes.

    Parameters
    ----------
    results : xarray.Dataset
        From `sweep` or `load_results`.
    code, member : str, optional
        By default the first that has a beta.
    x : str, optional
        An axis of the grid; by default the load ratio.
    """
    x = _x_axis(results, x)
    cells = _thinned(select(results, code=code, member=member)[["beta", "governing"]], x)
    cells = cells.isel({dim: cells.sizes[dim] // 2 for dim in cells["beta"].dims if dim not in ("case", x)})
    governing = cells["governing"].transpose("case", x).values
    rows, ax = np.flatnonzero((governing != "").any(axis=1)), axes_or_new(ax)
    for place, name in enumerate(name for name in dict.fromkeys(governing.ravel()) if name):
        row, column = np.nonzero(governing[rows] == name)
        style = series_style(place, linestyle="", ms=7)
        ax.plot(cells[x].values[column], row, label=label(name.replace("_", " ")), **style)
    ax.set_yticks(range(len(rows)), map(names_of(results), cells["case"].values[rows]))
    ax.set(xlabel=axis_label(results, x), ylim=(len(rows) - 0.4, -0.6))
    ax.set_title(title_of(cells, "code", "member"))
    if len(rows):
        ax.legend(loc="center left", bbox_to_anchor=(1, 0.5))
    return ax


def variable_names(results: xr.Dataset, variables: Iterable[str]) -> list[str]:
    """Name random variables for a reader, as in "office load: intensity" for office.intensity."""
    return [": ".join(map(names_of(results), key.split("."))).replace("_", " ") for key in variables]


@house_style()
def plot_sensitivities(
    results: xr.Dataset,
    code: str | None = None,
    member: str | None = None,
    case: str | None = None,
    *,
    x: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Plot FORM's sensitivities against the load ratio, or as bars if beta does not change with it.

    Alpha is positive for a load and negative for a strength. The sweep must be by FORM or SORM.

    Parameters
    ----------
    results : xarray.Dataset
        From `sweep` or `load_results`.
    code, member, case : str, optional
        By default the first that has a beta.
    x : str, optional
        An axis of the grid; by default the load ratio.
    """
    if "alpha" not in results:
        raise InputError('these results have no sensitivities; sweep with method="form"')
    cells = select(results, code=code, member=member, case=case)
    x = x or (load_axis(results) if load_axis(results) in varying_axes(cells) else None)
    cells = _thinned(cells, x or "")
    alpha = cells["alpha"].isel({dim: cells.sizes[dim] // 2 for dim in cells["beta"].dims if dim != x})
    alpha, ax = alpha.dropna("variable", how="all").transpose("variable", ...), axes_or_new(ax)
    variables = variable_names(results, alpha["variable"].values)
    if x is None:
        ax.barh(variables, alpha.values, color=series_style(0)["color"])
        ax.set_xlabel("sensitivity α")
    else:
        for place, (name, values) in enumerate(zip(variables, alpha.values, strict=True)):
            _draw_curve(ax, cells[x].values, values, name, series_style(place))
        ax.axhline(0, color="0.7", lw=0.8, zorder=1)
        ax.set(xlabel=axis_label(results, x), ylabel="sensitivity α")
        ax.legend(loc="center left", bbox_to_anchor=(1, 0.5))
    ax.set_title(title_of(cells, "code", "member", "case"))
    return ax
