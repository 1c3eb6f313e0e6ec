"""The choice and drawing of a report's figures, according to what the study contains."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from calibrate.formulas import Array
from calibrate.notes import listed
from calibrate.number_formats import span_of_years
from calibrate.reporting.plots import comparisons, fits, groups, sweeps
from calibrate.reporting.plots.layout import (
    ONE_COLUMN,
    ReportFigure,
    label_width,
    panels,
    share_beta_axis,
    single_axes,
    with_legend,
)
from calibrate.reporting.plots.style import house_style, series_style
from calibrate.reporting.reproductions import draw_chart
from calibrate.results import axis_label, load_axis, mean_along, numeric_axes, varying_axes
from calibrate.rules.symbols import letter_and_subscript

if TYPE_CHECKING:
    from calibrate.calibration import Optimum
    from calibrate.explaining import Analysis

_MOST_MEMBERS, _MOST_PANELS, _MOST_CURVES = 16, 9, 12
_SEEN_IN_A_CURVE, _SEEN_IN_A_MAP = 0.005, 0.1  # an axis that moves beta by less is not drawn


@house_style()
def figures_of(analysis: Analysis) -> list[ReportFigure]:
    if not analysis.by_code["cells"].any():
        return []
    kinds = [_dual_level, _advice, _comparisons, _curves, _maps, _causes]
    if analysis.assessment:  # its codes all have the same beta, so there is nothing to rank
        kinds = [_annual, _curves, _maps]
    figures = [figure for draw in kinds for figure in draw(analysis)]
    if analysis.group_fits:
        figures = [*groups.figures(analysis.group_fits), *(own for own in figures if own.section != "answer")]
    if analysis.optimum:
        figures += _fit(analysis, analysis.optimum)
    return figures


@house_style()
def figure_of(analysis: Analysis, name: str = "") -> ReportFigure | None:
    """Draw one figure of a comparison alone: "ranges", a member's curves such as "beta-2", or else the first."""
    if not analysis.by_code["cells"].any():
        return None
    if name == "ranges" and len(analysis.study.codes) > 1:
        return comparisons.by_member(analysis, _members(analysis.results))
    figures = _curves(analysis, name) if name.startswith("beta-") else _comparisons(analysis)
    wanted = (own for own in figures if own.name == name or (not name and own.section != "editions"))
    return next(wanted, None)


def _members(results: xr.Dataset) -> list[str]:
    has_beta = np.isfinite(results["beta"].values).reshape(results.sizes["code"], results.sizes["member"], -1)
    return [str(member) for member in results["member"].values[has_beta.any(axis=(0, 2))]]


def _comparisons(analysis: Analysis) -> Iterator[ReportFigure]:
    """Yield the figures that compare beta between codes or members, each assigned to its section of the report."""
    is_spread = analysis.study.question == "spread" and np.isfinite(analysis.results["real_safety"]).any()
    is_answered = analysis.schedule or (analysis.optimum and analysis.optimum.advice)
    if is_spread:
        yield comparisons.spread(analysis)
    if len(analysis.study.codes) == 1:
        yield comparisons.of_one_code(analysis, "members" if is_spread or is_answered else "answer")
        return
    if analysis.designs:
        yield from comparisons.at_typical_designs(analysis, "ranking" if is_spread else "answer")
    yield comparisons.by_member(analysis, _members(analysis.results))


def _varying(cells: xr.Dataset, by: str, least: float) -> dict[str, list[str]]:
    """For each label along `by` (each load case, say), list the grid axes over which beta varies by `least` or more."""
    dims, beta = cells["beta"].dims, cells["beta"].values
    beta = np.where(np.isfinite(beta), beta, np.nan)

    def moves(axis: str) -> Array:
        high, low = (end.reduce(beta, dims.index(axis), keepdims=True) for end in (np.fmax, np.fmin))
        return np.moveaxis(high - low >= least, dims.index(by), 0)

    moving = {axis: moves(axis) for axis in numeric_axes(cells)}
    return {
        str(label): [axis for axis, marks in moving.items() if marks[place].any()]
        for place, label in enumerate(cells[by].values)
    }


def _curves(analysis: Analysis, only: str = "") -> Iterator[ReportFigure]:
    """Yield figures of each member's beta against the load ratio, or against another axis if only that affects it."""
    results = analysis.with_calibrated
    ratio, drawn = load_axis(results), {}
    for member in _members(results):
        varying = _varying(results.sel(member=member), "case", _SEEN_IN_A_CURVE)
        if axes := [axis for own in varying.values() for axis in own]:
            x = str(ratio) if ratio in axes else axes[0]
            drawn[member] = x, [case for case, own in varying.items() if x in own]
    is_few = 3 < len(drawn) <= _MOST_MEMBERS and results.sizes["case"] <= 4
    if len(analysis.study.codes) == 1 and is_few and all(x == ratio for x, _ in drawn.values()):
        cases_of = {member: cases for member, (_, cases) in drawn.items()}
        yield _curves_of_one_code(analysis, cases_of, str(ratio))
        return
    for number, (member, (x, cases)) in enumerate(list(drawn.items())[:_MOST_MEMBERS], 1):
        cells = results.sel(member=member, case=cases)
        codes = np.flatnonzero(np.isfinite(cells["beta"].values).reshape(cells.sizes["code"], -1).any(axis=1))
        parts = np.array_split(codes, math.ceil(len(codes) / _MOST_CURVES))
        for part, own in enumerate(parts, 1):
            caption = f"{analysis.names(member)}: {_against(cells, x)}."
            if len(parts) > 1:
                caption += f" Part {part} of {len(parts)} of the codes."
            if len(cases) > _MOST_PANELS:
                caption += f" The first {_MOST_PANELS} of {len(cases)} cases."
            if number == _MOST_MEMBERS < len(drawn):
                caption += " Further members are only in the tables."
            name = f"beta-{number}" if part == 1 else f"beta-{number}-{part}"
            if only in ("", name):
                figure = _curves_of_member(analysis, cells.isel(code=own), x)
                yield ReportFigure(name, "curves", caption, figure)


def _curves_of_member(analysis: Analysis, cells: xr.Dataset, x: str) -> Figure:
    member, axes = cells["member"].item(), panels(min(cells.sizes["case"], _MOST_PANELS))
    for ax, case in zip(axes, cells["case"].values, strict=False):
        sweeps.draw_beta(ax, cells.sel(case=case), x)
        sweeps.draw_target(ax, analysis.target(member=member, case=case))
        ax.set(title=analysis.names(case), xlabel=axis_label(cells, x))
    share_beta_axis(axes)
    return with_legend(axes, analysis.names(member))


def _against(cells: xr.Dataset, x: str) -> str:
    others = [axis_label(cells, axis) for axis in varying_axes(cells) if axis != x]
    if "situation" in cells.dims:
        others.append("the situations")
    averaged = f", as the weighted mean β over {listed(others)}" if others else ""
    return f"β and the probability of failure against {axis_label(cells, x)}{averaged}"


def _curves_of_one_code(analysis: Analysis, cases_of: dict[str, list[str]], x: str) -> ReportFigure:
    """Draw one code's beta against `x`, with a panel for each member and a line for each load case."""
    results = analysis.with_calibrated
    axes = panels(len(cases_of))
    for ax, (member, cases) in zip(axes, cases_of.items(), strict=True):
        for place, case in enumerate(results["case"].values):
            if case not in cases:
                continue
            style = {key: series_style(place)[key] for key in ("linestyle", "marker")}
            cells = results.sel(member=member, case=case)
            sweeps.draw_beta(ax, cells, x, f", {analysis.names(case)}", linewidth=1.1, **style)
        sweeps.draw_target(ax, analysis.target(member=member))
        ax.set(title=analysis.names(member), xlabel=axis_label(results, x))
    share_beta_axis(axes)
    return ReportFigure("beta-1", "curves", f"{_against(results, x)}.", with_legend(axes))


def _maps(analysis: Analysis) -> Iterator[ReportFigure]:
    results, x = analysis.results[["beta", "weight"]], load_axis(analysis.results)
    drawn: set[str] = set()
    if len(numeric_axes(results)) < 2:
        return
    for member in _members(results):
        cells = results.sel(member=member)
        weight = (cells["weight"].values * np.isfinite(cells["beta"].values)).swapaxes(0, 1)
        cells = cells.isel(case=int(weight.reshape(len(weight), -1).sum(axis=1).argmax()))
        varying = _varying(cells, "code", _SEEN_IN_A_MAP)
        y = next((axis for own in varying.values() for axis in own if axis != x), None)
        is_own = y in analysis.study.statistics.members[member].parameters and y not in drawn
        if x is None or y is None or (drawn and not is_own):
            continue
        if codes := [code for code, own in varying.items() if x in own and y in own]:
            drawn.add(y)
            target = analysis.target(member=member, case=cells["case"].item())
            yield _map(cells.sel(code=codes[:_MOST_PANELS]), x, y, target, len(drawn))


def _map(cells: xr.Dataset, x: str, y: str, target: float | None, number: int) -> ReportFigure:
    scale = sweeps.centred_scale(mean_along(cells, "code", y, x), target)
    axes = panels(cells.sizes["code"], gap=0.3, right=1.15)
    for place, ax in enumerate(axes):
        sweeps.draw_map(ax, cells.isel(code=place), x, y, scale, target)
        ax.locator_params(nbins=4)
        if ax.get_position().x0 > axes[0].get_position().x0:
            ax.set(ylabel="", yticks=[])
    figure, low, high = with_legend(axes), axes[-1].get_position().y0, axes[0].get_position().y1
    sweeps.add_colour_bar(figure.add_axes((0.86, low, 0.022, high - low)), scale, target)
    centre = "the target, which is dashed"
    if target is None:
        centre = "the mean of these maps, as the study has no one target"
    title, over = sweeps.title_of(cells, "member", "case"), listed([axis_label(cells, own) for own in (x, y)])
    caption = f"{title}: contours of β over {over}. Red is below and blue above {centre}."
    return ReportFigure(f"map-{number}", "maps", caption, figure)


def _causes(analysis: Analysis) -> Iterator[ReportFigure]:
    """Yield figures of the governing load combination and the FORM sensitivities around the design of lowest beta."""
    study, results, code, cells = analysis.study, analysis.results, analysis.focus, analysis.through_weakest
    if cells is None:
        return
    member, x = str(cells["member"].item()), load_axis(results)
    if x is not None and _governing_changes(results.sel(code=code, member=member), x):
        left = label_width(map(analysis.names, study.cases))
        ax = single_axes(0.4 + 0.25 * len(study.cases), left, top=0.38)
        figure = with_legend([sweeps.plot_governing(results, code, member, x=x, ax=ax)])
        yield ReportFigure("governing", "causes", "The combination that sets the size.", figure)
    if np.isfinite(cells["alpha"].values).any():
        x = x if x in varying_axes(cells) else None
        left = 0.75 if x else label_width(sweeps.variable_names(cells, cells["variable"].values))
        ax = sweeps.plot_sensitivities(cells, x=x, ax=single_axes(2.4, left, top=0.38))
        caption = (
            "FORM sensitivities through the weakest cell: positive for a load, negative for a strength. "
            "α² is a variable's share of the uncertainty."
        )
        if "doubtful" in cells and cells["doubtful"].notnull().any():
            caption += (
                " Warning: some of these cells lie at a kink or a second mode, which one design point hides."
            )
        yield ReportFigure("sensitivities", "causes", caption, with_legend([ax]))


def _governing_changes(cells: xr.Dataset, x: str) -> bool:
    governing = np.moveaxis(cells["governing"].values, cells["governing"].dims.index(x), 0)
    return bool(((governing[1:] != governing[:-1]) & (governing[1:] != "") & (governing[:-1] != "")).any())


def _explained(name: str, optimum: Optimum) -> str:
    """Return an axis label for a factor: its Greek letter if it has one, and its meaning if that is short enough."""
    own = optimum.code.symbols.get(name)
    symbol = "_".join(filter(None, letter_and_subscript((own and own.symbol) or name)))
    return f"{symbol} ({own.meaning})" if own and 0 < len(own.meaning) < 45 else symbol


def _fit(analysis: Analysis, optimum: Optimum) -> Iterator[ReportFigure]:
    left, right = panels(2, gap=0.85, right=0.25)
    places = [list(analysis.results["code"].values).index(analysis.focus), -1]
    study, longest = analysis.study, analysis.study.periods[0]
    members = study.members_with_period(longest)
    is_alone = len(study.periods) > 1 and len(members) == 1
    target = analysis.target(member=members[0]) if is_alone else analysis.target()
    before_and_after = analysis.with_calibrated.isel(code=places).sel(member=members)
    sweeps.plot_distribution(before_and_after, target=target, ax=left)
    fits.plot_objective(optimum, ax=right)
    right.set(xlabel=_explained(right.get_xlabel(), optimum), ylabel=_explained(right.get_ylabel(), optimum))
    is_limited = optimum.fit.landscape.objective.floor is not None or optimum.fit.space.limits
    caption = f"Left: the weighted distribution of β over {span_of_years(longest)}, before and after the fit."
    caption += " Right: the objective around the optimum"
    caption += "; grey breaks the floor or a constraint." if is_limited else "."
    if len(optimum.factors) > 2:
        caption += " The other factors are held at their fitted values, at the mark “as written” too."
    yield ReportFigure("fit", "calibration", caption, with_legend([left, right]))
    if optimum.trade_off is not None:
        ax = fits.plot_trade_off(optimum, ax=single_axes(2.2, width=ONE_COLUMN))
        caption = "What a floor on β costs in material, as a multiple of the reference's as written."
        yield ReportFigure("trade-off", "more_on_fit", caption, with_legend([ax]))
    if optimum.sensitivity is None:
        return
    for number, factor in enumerate(optimum.factors, 1):
        ax = fits.plot_tornado(optimum, factor, ax=single_axes(2.7, 3.4))
        caption = f"The inputs that move {factor} most."
        yield ReportFigure(f"tornado-{number}", "more_on_fit", caption, with_legend([ax]))


def _advice(analysis: Analysis) -> Iterator[ReportFigure]:
    if not (analysis.optimum and (steps := analysis.optimum.advice)):
        return
    counts = [len(step.outcome.factors) for step in steps]
    measure, spreads = steps[0].measure, [step.spread for step in steps]
    ax = single_axes(2.4)
    ax.plot(counts, spreads, **series_style(0))
    for count, spread, step in zip(counts[1:], spreads[1:], steps[1:], strict=True):
        # The last label goes below its point, where a long name has room on both sides.
        offset, side = ((0, -14), "center") if step is steps[-1] else ((4, 5), "left")
        ax.annotate(f"+ {step.added}", (count, spread), xytext=offset, textcoords="offset points", ha=side)
    ax.set(xlabel="number of free factors", ylabel=measure.replace(" of β ", "\nof β "), xticks=counts)
    ax.set(xlim=(counts[0] - 0.2, counts[-1] + 1), ylim=(0, 1.15 * max(spreads) or 1))
    caption = "The spread of β after each step of the advice, with the factor that the step frees."
    section = "answer" if len(analysis.study.codes) == 1 else "advice"
    yield ReportFigure("advice", section, caption, with_legend([ax]))


def _annual(analysis: Analysis) -> Iterator[ReportFigure]:
    if analysis.assessment and (chart := analysis.assessment.chart):
        lines = {analysis.names.cell(cell): line for cell, line in chart.lines.items()}
        figure = draw_chart(replace(chart, lines=lines, pf_label="chance of failure in that year"), tall=3.0)
        yield ReportFigure("annual", "answer", chart.caption, figure)


def _dual_level(analysis: Analysis) -> Iterator[ReportFigure]:
    if analysis.schedule:
        for number, chart in enumerate(analysis.schedule.charts, 1):
            section = "answer" if number <= 2 and len(analysis.study.codes) == 1 else "dual_level"
            yield ReportFigure(f"dual-level-{number}", section, chart.caption, draw_chart(chart, tall=1.6))
