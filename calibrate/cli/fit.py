"""`calibrate fit`: from measurements to a variable."""

from itertools import pairwise
from pathlib import Path
from typing import Any

import typer
from typer.core import TyperCommand

import calibrate
from calibrate.cli import options
from calibrate.cli.console import progress_bar, say, show_json, show_table
from calibrate.cli.options import FILE, argument, flag, named_values, option
from calibrate.errors import InputError
from calibrate.files.output import write_failure
from calibrate.shown_table import ShownTable, text_table

_RECORD = "What the record holds"
_AS_THEY_ARE = "given"
_MOST_LISTED = 12


class FitCommand(TyperCommand):
    """A command whose --minima may stand alone or take a value, which Typer cannot declare."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        for at, (word, after) in enumerate(pairwise([*args, ""])):
            if word == "--minima" and after.lower() not in ("year", "winter"):
                args[at] = f"--minima={_AS_THEY_ARE}"
        return super().parse_args(ctx, args)


def fit(
    context: typer.Context,
    data: Path = argument("A CSV or xlsx table of measurements.", "DATA"),
    column: str | None = option("The column to fit.", "NAME"),
    divide_by: str | None = option("A column of predictions, to fit test / prediction.", "NAME"),
    dist: str | None = option("The distribution to keep; else the best ranked.", "NAME"),
    method: str = option("likelihood (the default) or moments.", "NAME", default="likelihood"),
    fractile: list[str] | None = option("A characteristic value, as 0.05. Repeatable.", "P"),
    return_period: list[str] | None = option("A return level of maxima. Repeatable.", "YEARS"),
    period: str | None = option("Each value is the maximum of so many years.", "YEARS"),
    maxima: str | None = option(
        "Fit the largest value of each year, winter (July to June) or day.", "year|winter|day", _RECORD
    ),
    minima: str | None = option(
        "The same for the smallest. Alone: the values are minima already.", "[year|winter]", _RECORD
    ),
    where: list[str] | None = option("Keep only such rows. Repeatable.", "COLUMN=VALUE", _RECORD),
    by: str | None = option("Fit the maxima of each station, and write a table of sites.", "COLUMN", _RECORD),
    min_years: int = option("With --by: the fewest maxima; 10 by default.", "N", _RECORD, default=10),
    out: Path | None = option("With --by: the table; DATA-sites.csv by default.", "FILE", _RECORD),
    date: str | None = option("The column of dates, if it is not found.", "NAME", _RECORD),
    complete: str = option(
        "The share of a year that must have values; 0.8 by default.", "P", _RECORD, default="0.8"
    ),
    exclude: list[int] | None = option("A row of the file to leave out. Repeatable.", "ROW", _RECORD),
    missing: list[str] | None = option("A code for a missing value, as -999. Repeatable.", "CODE", _RECORD),
    zeros: bool | None = option("Whether values of 0 are a share of their own.", None, _RECORD),
    censored: str | None = option("The column that marks tests which did not fail.", "NAME", _RECORD),
    censored_above: str | None = option("The most that the gauge or rig can show.", "X", _RECORD),
    censored_below: str | None = option("The least that it can show.", "X", _RECORD),
    counts: str | None = option("The column that counts each value or class.", "NAME", _RECORD),
    predictive: bool = flag("--predictive", "Let the variable carry the uncertainty of its parameters."),
    confidence: str = option("Of the intervals; 0.95 by default.", "P", default="0.95"),
    known_cov: str | None = option("A cov known beforehand, for EN 1990 annex D.", "COV"),
    lower: str | None = option("The lower bound of a beta distribution.", "X"),
    upper: str | None = option("Its upper bound.", "X"),
    seed: int = option("Of the simulation behind the intervals.", "N", default=0),
    plot: Path | None = option("Write the probability plot: .png, .svg or .pdf.", "FILE"),
    as_json: bool = flag("--json", "Print the result as JSON."),
    date_format: str | None = option("As %d/%m/%y; or serial, or serial-1904.", "FORM", FILE),
    sheet: str | None = options.SHEET,
    decimal: str | None = options.DECIMAL,
    delimiter: str | None = options.DELIMITER,
    encoding: str | None = options.ENCODING,
) -> None:
    """Fit a variable to measurements, ready to paste into a study."""
    # The options go on under their own names. Numbers stay text, so that a decimal comma reads as in a file.
    own = ("fractile", "return_period", "plot", "as_json", "out")
    keywords: dict[str, Any] = {name: value for name, value in context.params.items() if name not in own} | {
        "data": data,
        "fractiles": fractile,
        "return_periods": return_period,
        "minima": True if minima == _AS_THEY_ARE else minima or False,
        "where": named_values(where or [], "--where", "station=Valley"),
    }
    if (plot and by) or (out and not by):
        raise InputError("--out goes with --by, and --plot with one station's fit; --where picks one")
    out = out or Path(f"{data.stem}-sites.csv")
    if by and (out.suffix.lower() != ".csv" or out.resolve() == data.resolve()):
        raise InputError("must be a .csv file other than the data; choose another name", file=out)
    with progress_bar():
        result = calibrate.fit_variable(**keywords)
    if isinstance(result, calibrate.StationFits):
        _write_sites(result, out, as_json)
        return
    if plot is not None:
        from calibrate.reporting.plots.probability import save_probability_plot

        save_probability_plot(result, plot)
    if as_json:
        show_json(result.to_dict())
        return
    _show_sample(result)
    _show_ranking(result)
    _show_levels(result)
    _show_variable(result, is_ratio=divide_by is not None)
    say("\n--plot FILE.png draws the probability plot." if plot is None else f"\nWrote {plot}")


def _write_sites(result: "calibrate.StationFits", out: Path, as_json: bool) -> None:
    from calibrate.reporting.exports import write_csv

    try:
        write_csv(result.table, out)
    except OSError as error:
        raise InputError(write_failure(error), file=out) from None
    if as_json:
        show_json(result.to_dict())
        return
    shown = result.table[["name", *result.table.loc[:, "years":]]].filter(regex="(?<!_from)(?<!_to)$")
    some = f"; the first {_MOST_LISTED} are shown" if len(shown) > _MOST_LISTED else ""
    show_table(ShownTable(f"{result.title}{some}.", shown, keeps_headings=True), _MOST_LISTED)
    say("")
    for note in result.records:
        say(f"Warning: {note}" if str(note) in result.warnings else str(note))
    say(
        f'\nWrote {out}. In a study, give situations = "{out.as_posix()}", and under the variables of a load:\n'
    )
    typer.echo(result.to_toml())
    say("\nIf this is a wind speed, add power = 2.")


def _show_sample(result: "calibrate.VariableFit") -> None:
    unit = f" {result.variable.unit}".rstrip()
    say(
        f"{result.name}: {result.n} values, mean {result.sample_mean:.5g}{unit}, "
        f"sd {result.sample_sd:.5g}{unit}, from {result.values.min():.5g} to {result.values.max():.5g}"
    )
    if kept := [block.label for block in result.blocks if not block.left_out]:
        say(f"They are the {'least' if result.minima else 'greatest'} values of {kept[0]} to {kept[-1]}.")
    if result.censored:
        say(
            f"Censored: {result.censored}. They count at their limits in the line above, and as beyond them in the fit."
        )
    if result.zeros:
        say(f"True zeros: {100 * result.zeros:.3g} %. The means and sds below are those of the other values.")
    for note in result.notes:
        say(note)
    by_reason: dict[str, list[int]] = {}
    for row, reason in result.skipped:
        by_reason.setdefault(reason, []).append(row)
    for reason, rows in list(by_reason.items())[:_MOST_LISTED]:
        say(f"Skipped {'rows' if len(rows) > 1 else 'row'} {_row_ranges(rows)}: {reason}")
    if len(by_reason) > _MOST_LISTED:
        say(f"Skipped {len(result.skipped)} rows in all; --json lists them.")


def _row_ranges(rows: list[int]) -> str:
    present = set(rows)
    firsts, lasts = ([row for row in rows if row + step not in present] for step in (-1, 1))
    spans = [str(a) if a == b else f"{a}-{b}" for a, b in zip(firsts, lasts, strict=True)]
    more = f", ... ({len(rows)} in all; --json lists them)" if len(spans) > _MOST_LISTED else ""
    return ", ".join(spans[:_MOST_LISTED]) + more


def _show_ranking(result: "calibrate.VariableFit") -> None:
    from calibrate.statistics.fitting.family_ranking import ONLY_IF_NAMED

    best = result.candidates[0].aic
    levels = [*result.levels[:2], *result.levels[2:][-1:]]
    rows = []
    for each in result.candidates:
        name = f"{each.dist} *" if each.dist in ONLY_IF_NAMED else each.dist
        quantiles = (f"{each.distribution.quantile(level.fractile):.5g}" for level in levels)
        rows.append([name, f"{each.mean:.5g}", f"{each.sd:.5g}", f"{each.aic - best:+.1f}", *quantiles])
    header = ["dist", "mean", "sd", "AIC", *(level.label for level in levels)]
    show_table(text_table("Fits, best first", header, rows))
    say(
        "AIC: excess over the first row; under 2 is as good. * May be bounded by the sample: only with --dist."
    )
    by_reason: dict[str, list[str]] = {}
    for family, reason in result.unsuited.items():
        by_reason.setdefault(reason, []).append(family)
    for reason, families in by_reason.items():
        say(f"Not fitted: {', '.join(families)} ({reason})")


def _show_levels(result: "calibrate.VariableFit") -> None:
    title = f"{result.dist}, by {'maximum likelihood' if result.method == 'likelihood' else result.method}"
    if shape := result.shape:
        title += f"; shape {shape.value:.3f} ({shape.low:.2f} to {shape.high:.2f})"
    header = ["level", "value", f"{100 * result.confidence:g} % confidence"]
    rows = [
        [each.label, f"{each.estimate:.5g}", f"{each.low:.5g} to {each.high:.5g}"] for each in result.levels
    ]
    if result.predictive:
        header = ["level", "estimate", header[-1], "predictive value"]
        rows = [[*row, f"{each.value:.5g}"] for row, each in zip(rows, result.levels, strict=True)]
    show_table(text_table(title, header, rows))
    if result.annex_d:
        rows = []
        for level, rule in zip(result.levels, result.annex_d, strict=True):
            lognormal = f"{rule.lognormal:.5g}" if rule.lognormal else "-"
            rows.append([level.label, f"{rule.k_n:.2f}", f"{rule.normal:.5g}", lognormal])
        header = ["level", "k_n", "if normal", "if lognormal"]
        show_table(text_table("Small-sample rule of EN 1990 annex D", header, rows))
    for warning in result.warnings:
        say(f"Warning: {warning}")


def _show_variable(result: "calibrate.VariableFit", is_ratio: bool) -> None:
    say("\nPaste under the variables of a member or a load:\n")
    typer.echo(result.to_toml())  # never wrapped: TOML wants it on one line
    say(
        "\nTo replace a variable of a bundled member or load, give it that one's name, such as fy; "
        '`calibrate show default` lists them. For a load, add from = "SET", naming your statistics, '
        "to keep its other variables."
    )
    if result.variable.fractile is not None:
        fractile = result.variable.to_dict()["fractile"]
        fractile = 1 - fractile if result.negated else fractile
        nominal = min(result.levels, key=lambda level: abs(level.fractile - fractile))
        label = f"predictive {nominal.label}" if result.predictive else nominal.label
        say(f"\nIts nominal value is the {label}; change that if your code's differs.")
        if result.negated:
            say(
                "Its sign is turned, since a load must grow as it gets worse: "
                f"{-nominal.value:.5g} stands for {nominal.value:.5g}."
            )
        elif result.minima:
            say(f"It is the least value of {result.period:g} year(s), whatever the period of your study.")
        elif result.period:
            say("If this is a wind speed, add power = 2.")
    elif not is_ratio:
        say(
            "\nIt has no nominal value or period yet. For a strength run with --fractile 0.05, "
            "and for annual maxima with --return-period 50."
        )
