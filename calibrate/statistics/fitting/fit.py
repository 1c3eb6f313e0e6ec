"""`fit_variable`: read measurements, rank the families, and estimate characteristic values or return levels."""

from __future__ import annotations

import math
import os
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any, overload

import numpy as np
from numpy.typing import ArrayLike

from calibrate.distributions import Variable
from calibrate.distributions.variable import family_name
from calibrate.errors import InputError, located
from calibrate.files.schema import FrozenDict, choose, several, to_number, to_whole
from calibrate.files.tables import read_table
from calibrate.files.tables.selection import select_rows
from calibrate.notes import Kind
from calibrate.result_base import issues_warnings
from calibrate.statistics.fitting.block_maxima import BLOCKS, block_extremes
from calibrate.statistics.fitting.estimators import POSITIVE
from calibrate.statistics.fitting.family_ranking import Setting, rank
from calibrate.statistics.fitting.input_checks import fit_warnings
from calibrate.statistics.fitting.predictive import small_sample_value
from calibrate.statistics.fitting.result import Candidate, Level, VariableFit
from calibrate.statistics.fitting.sample import Reading, Sample, check_values, from_array, from_table
from calibrate.statistics.fitting.stations import StationFits, fit_stations
from calibrate.statistics.fitting.uncertainty import Uncertainty

if TYPE_CHECKING:
    import pandas as pd

_FRACTILES = (0.05, 0.95)
_RETURN_PERIODS = (50.0, 10.0, 100.0)
_METHOD_ALIASES = {"ml": "likelihood", "mle": "likelihood", "mom": "moments"}
_OPTION_RANGES = {
    "fractile": (1e-9, 1 - 1e-9, "between 0 and 1, as in 0.05"),
    "return_period": (1.0, 1e9, "of years above 1"),
    "period": (1e-6, 1e6, "of years above 0"),
    "confidence": (0.499, 0.9901, "from 0.5 to 0.99"),
    "complete": (-1e-9, 1 + 1e-9, "from 0 to 1, as in 0.8"),
    "censored_above": (-1e100, 1e100, "that is finite"),
    "censored_below": (-1e100, 1e100, "that is finite"),
    "known_cov": (0.0, 2.0, "between 0 and 2, as in 0.1"),
}


@overload
def fit_variable(data: Any, column: str | None = None, *, by: None = None, **options: Any) -> VariableFit: ...
@overload
def fit_variable(data: Any, column: str | None = None, *, by: str, **options: Any) -> StationFits: ...
@issues_warnings  # type: ignore[misc]
def fit_variable(
    data: ArrayLike | pd.DataFrame | Mapping[str, Any] | str | os.PathLike[str],
    column: str | None = None,
    *,
    divide_by: str | None = None,
    dist: str | None = None,
    method: str = "likelihood",
    fractiles: float | Iterable[float] = (),
    return_periods: float | Iterable[float] = (),
    period: float | None = None,
    maxima: str | None = None,
    minima: bool | str = False,
    where: Mapping[str, object] | None = None,
    by: str | None = None,
    min_years: int = 10,
    date: str | ArrayLike | None = None,
    date_format: str | None = None,
    complete: float = 0.8,
    missing: str | float | Iterable[str | float] = (),
    exclude: int | Iterable[int] = (),
    zeros: bool | None = None,
    censored: str | ArrayLike | None = None,
    censored_above: float | None = None,
    censored_below: float | None = None,
    counts: str | ArrayLike | None = None,
    predictive: bool = False,
    confidence: float = 0.95,
    known_cov: float | None = None,
    lower: float | None = None,
    upper: float | None = None,
    seed: int = 0,
    sheet: str | int | None = None,
    decimal: str | None = None,
    delimiter: str | None = None,
    encoding: str | None = None,
) -> VariableFit | StationFits:
    """Fit distributions to measurements, and keep the family `dist`, or the best by Akaike's criterion.

    Parameters
    ----------
    data : series of numbers, DataFrame, dict of columns, or the path of a table
    column, divide_by : str
        The table's column to fit, and a column of predictions to divide it by.
    method : "likelihood" or "moments"
    fractiles, return_periods : float or list of floats
        The levels to give. The first return period, or else the first fractile, is the nominal value.
    period : float
        The years that each value is the maximum of; 1 if only `return_periods` are given.
    maxima : "year", "winter" or "day"
        Fit the largest value of each calendar year, or of each July to June, of a dated record.
    minima : "year", "winter" or True
        The same for the smallest. True says that the values are minima already.
    where : {column: value}
        Keep only the rows that have these values, such as one station's.
    by : str
        A column of stations. The maxima of each are fitted apart, all by `dist` (gumbel by default).
    min_years : int
        With `by`: a station with fewer maxima, not counting zeros, is listed and gets no row.
    date : str, or series of dates
        The column of dates, if it is not found. A pandas series may be indexed by time instead.
    date_format : str
        The form of the dates, as for `strptime`; or "serial" or "serial-1904" for a spreadsheet's day numbers.
    complete : float
        The share of a year or winter that must have values, or it is left out.
    missing : number, str or list of them
        Codes that stand for a missing value, such as -999.
    exclude : int or list of int
        Rows of the table to leave out, as the file numbers them.
    zeros : bool
        Whether values of 0 are a share of their own. By default they are, if no value is below 0.
    censored : str, or series of booleans
        The column that marks the tests which did not fail. A cell such as ">50" needs no mark.
    censored_above, censored_below : float
        A limit of the gauge. Values at or beyond it are known only to lie there.
    counts : str, or series of numbers
        The column that says how often each value, or each class such as "20-25", occurred.
    predictive : bool
        Let the variable and its levels carry the uncertainty of the fitted parameters.
    known_cov : float
        A cov known beforehand, for the rule of EN 1990 annex D.
    lower, upper : float
        The bounds of a beta distribution.
    sheet, decimal, delimiter, encoding
        The options of `read_table`.

    Returns
    -------
    VariableFit
        With `by` the result is a `StationFits`, whose `table` a study reads as its `situations`.

    Examples
    --------
    >>> fit = fit_variable([289, 301, 276, 312, 294, 283, 305, 298], dist="lognormal", fractiles=0.05)
    >>> round(fit.levels[0].value, 1)
    276.9
    """
    if by is not None and (predictive or minima):
        raise InputError("fits plain maxima; leave out --predictive and --minima", key="by")
    family = family_name(dist) if dist is not None else None if by is None else "gumbel"
    method = choose("method", _METHOD_ALIASES.get(str(method).lower(), method), ("likelihood", "moments"))
    asked = [_number("fractile", each) for each in several(fractiles)]
    years = [_number("return_period", each) for each in several(return_periods)]
    confidence = _number("confidence", confidence)
    known_cov = None if known_cov is None else _number("known_cov", known_cov)
    complete = _number("complete", complete)
    block, is_minima = _blocks(maxima, minima)
    if period is not None:
        period = _number("period", period)
    elif years or block or is_minima or by is not None:
        period = 1 / 365.25 if block == "day" else 1.0
    if block == "day" and not 1 / 366.5 < (period or 0) < 1:
        raise InputError("is 1 over the days of traffic in a year, as in 1/250; correct it", key="period")
    if block in ("year", "winter") and period != 1:
        raise InputError(f"is 1 for the extremes of each {block}; leave it out", key="period")
    wanted = _wanted_levels(asked, years, period, is_minima)
    bounds = _bounds(lower, upper)
    with located(key="seed"):
        seed = to_whole(seed)
    with located(key="min_years"):
        min_years = to_whole(min_years)
    reading = Reading(
        missing=several(missing),
        where=where,
        date=date,
        date_format=date_format,
        censored=censored,
        counts=counts,
        censored_above=math.inf if censored_above is None else _number("censored_above", censored_above),
        censored_below=-math.inf if censored_below is None else _number("censored_below", censored_below),
        needs_dates=block is not None,
        has_period=period is not None,
        by=by,
    )
    source: Any = data
    table_options = column, divide_by, where, by, sheet, decimal, delimiter, encoding
    file = data if isinstance(data, str | os.PathLike) else ""
    with located(file):
        if isinstance(data, str | os.PathLike | Mapping) or hasattr(data, "columns"):
            table = read_table(source, sheet=sheet, decimal=decimal, delimiter=delimiter, encoding=encoding)
            table = table.excluding(exclude)
            record = from_table(table, column, divide_by, reading)
            table = select_rows(table, where)[0] if by else table
        elif several(exclude) or any(option is not None for option in table_options):
            raise InputError(
                "`column`, `divide_by`, `where`, `exclude`, `by` and the reader's options need a table; "
                "pass the series alone"
            )
        else:
            record = from_array(data, reading)

    def fit_record(record: Sample) -> VariableFit:
        sign = -1 if is_minima else 1
        sample, blocks = block_extremes(record, block, sign, complete) if block else (record, ())
        if block == "day" and period:
            text = f"These are the extremes of {len(sample.rows):,} days, and a year has {1 / period:.0f} such days."
            sample = sample.noting(Kind.INPUT, f"{text} For another number, give it as in --period 1/250.")
        check_values(sample)
        if method == "moments" and not sample.is_exact:
            raise InputError("censored values and classes have no moments; leave out --method moments")
        x = sample.values.copy()
        is_zero = _true_zeros(sample, zeros, family)
        others = sample.take(~is_zero)
        check_values(others)
        negated = is_minima and bool(x.min() < 0)
        setting = Setting(method, bounds, is_minima, negated, zeros=float(is_zero.mean()), only=by and family)
        candidates, unsuited = rank(others, setting)
        chosen = _chosen(candidates, unsuited, family)
        uncertainty = Uncertainty(chosen.dist, others, setting, seed)
        variable = chosen.variable
        if predictive:
            variable = Variable.from_dict(uncertainty.predictive_keys(known_cov))

        x.flags.writeable = False
        is_plain = period is None and sample.is_exact and not is_zero.any()
        nominal_keys = _nominal_and_period_keys(sample, wanted, period, bool(asked), setting)
        fit = VariableFit(
            name=sample.name,
            variable=variable.replace(**nominal_keys),
            dist=chosen.dist,
            mean=chosen.mean,
            sd=chosen.sd,
            method="moments" if chosen.dist == "pearson3" else method,
            n=len(x),
            sample_mean=float(x.mean()),
            sample_sd=float(x.std(ddof=1)),
            period=period,
            confidence=confidence,
            annex_d=tuple(small_sample_value(x, p, known_cov) for p in sorted(wanted) if is_plain),
            p_value=uncertainty.p_value,
            candidates=tuple(candidates),
            unsuited=FrozenDict(unsuited),
            skipped=sample.skipped,
            values=x,
            spans=(sample.low, sample.high),
            _intervals=uncertainty.intervals,
            blocks=blocks,
            shape=uncertainty.shape(chosen, confidence),
            zeros=setting.zeros,
            minima=is_minima,
            negated=negated,
            predictive=bool(predictive),
        )
        fit = replace(fit, levels=_levels(fit, wanted))
        return replace(fit, records=(*sample.notes, *fit_warnings(fit, record, sample, bool(asked))))

    with located(file, f"column '{record.name}'" if file and by is None else ""):
        return fit_record(record) if by is None else fit_stations(table, by, record, fit_record, min_years)


def _blocks(maxima: str | None, minima: bool | str) -> tuple[str | None, bool]:
    """Return the block for extremes ("year", "winter", "day" or None), and whether minima are wanted."""
    named = {choose("block", kind, BLOCKS) for kind in (maxima, minima) if kind and kind is not True}
    if len(named) > 1 or maxima is True:  # type: ignore[comparison-overlap]
        raise InputError("give one kind of block: year, winter or day", key="maxima")
    return next(iter(named), None), bool(minima)


def _true_zeros(sample: Sample, zeros: bool | None, family: str | None) -> Any:
    """Mark the zeros that form a probability mass of their own, such as winters without snow."""
    is_zero = (sample.low == 0) & (sample.high == 0)
    can_be = sample.values.min() >= 0
    if zeros and not can_be:
        raise InputError("a share of zeros needs all other values above 0; leave out --zeros")
    if zeros is None:
        # A distribution that reaches below 0 can take a single zero as its lowest value.
        is_own = is_zero.sum() == 1 and family not in (None, *POSITIVE)
        others = sample.values[~is_zero]
        zeros = can_be and not is_own and len(others) >= 3 and bool(np.ptp(others))
    return is_zero & bool(zeros)


def _chosen(candidates: list[Candidate], unsuited: dict[str, str], family: str | None) -> Candidate:
    chosen = next((each for each in candidates if family in (None, each.dist)), None)
    if not candidates:
        raise InputError("no distribution can be fitted; give more values that are not censored")
    if chosen is None:
        why = unsuited.get(str(family), "is not a family that can be fitted")
        raise InputError(f"{family} {why}; these suit: {', '.join(each.dist for each in candidates)}")
    return chosen


def _levels(fit: VariableFit, wanted: dict[float, float | None]) -> tuple[Level, ...]:
    shares = np.array(sorted(wanted, reverse=fit.minima))
    estimates = fit.chosen.distribution.quantile(shares)
    columns = shares, fit.distribution.quantile(shares), *fit.interval(shares), estimates
    if np.isnan(columns).any():
        raise InputError(f"the values are too scattered for {fit.dist}; check them, or choose another dist")
    return tuple(Level(p, wanted[p], *rest) for p, *rest in np.column_stack(columns).tolist())


def _number(option: str, value: object) -> float:
    low, high, wanted = _OPTION_RANGES[option]
    with located(key=option):
        number = to_number(value)
        if not low < number < high:
            raise InputError(f"is {number:g}; give a number {wanted}")
    return number


def _bounds(lower: float | None, upper: float | None) -> tuple[float, float] | None:
    if lower is None and upper is None:
        return None
    if lower is None or upper is None or not -1e100 < to_number(lower) < to_number(upper) < 1e100:
        raise InputError("a beta distribution has two bounds; give both `lower` and a larger `upper`")
    return to_number(lower), to_number(upper)


def _wanted_levels(
    fractiles: list[float], years: list[float], period: float | None, minima: bool
) -> dict[float, float | None]:
    """Return the levels to estimate as {fractile: return period or None}, the nominal value's first."""
    wanted: dict[float, float | None] = {}
    if period is not None:
        for each in years if years or fractiles else _RETURN_PERIODS:
            fractile = math.exp(period * math.log1p(-1 / each))
            if not 1e-9 < fractile < 1 - 1e-9:
                raise InputError(
                    f"a return period of {each:g} is out of reach of extremes of {period:g} years"
                )
            wanted[float(f"{1 - fractile:.12g}") if minima else fractile] = each
    for fractile in fractiles if fractiles or wanted else _FRACTILES:
        wanted.setdefault(fractile, None)
    return wanted


def _nominal_and_period_keys(
    sample: Sample, wanted: dict[float, float | None], period: float | None, asked: bool, setting: Setting
) -> dict[str, float | str]:
    """Return the fitted variable's `unit`, `period` and `fractile`, where they apply.

    A model uncertainty has no nominal value. A `period` means maxima, so minima have one only if negated.
    """
    keys: dict[str, float | str] = {"unit": sample.unit.replace("²", "2").replace("^2", "2")}
    if period is not None and setting.minima == setting.negated:
        keys["period"] = period
    if (asked or period is not None) and not sample.is_ratio:
        first = next(iter(wanted))
        keys["fractile"] = float(f"{1 - first if setting.negated else first:.12g}")
    return keys
