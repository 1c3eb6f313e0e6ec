"""The sample to fit, read from an array or a table, with the rows left out and the reasons."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from calibrate.errors import InputError, located
from calibrate.files.schema import to_number
from calibrate.files.tables import DataTable, find_dates, folded, read_days
from calibrate.files.tables.selection import pooled_series, repeated_tests, select_rows
from calibrate.notes import Kind, Note

_MOST_COUNTED = 10**7
_LOOKED_AT = 200  # rows and columns searched for marks of run-outs (tests that did not fail)
_COUNTS = re.compile(r"(?:counts?|freq(?:uency|uence|uencia)?|anzahl|haufigkeit|effectifs?|numberof\w+)\b.*")
_COUNTS_OF_CLASSES = re.compile(r"n|no\.?|number|nombre")
_YES = ("1", "true", "yes", "y", "x", "ja", "wahr", "oui", "vrai", "sim")
_NO = ("0", "false", "no", "n", "nein", "falsch", "non", "faux", "nao")
_SURVIVED = re.compile(r">|run-?out|censored|survived|stopped|nofailure|notfailed|didnotfail|durchlaufer")
_FAILED = re.compile(r"fail(?:ed|ure)?|broken?|fractured?|ruptured?|bruch|event|observed")


@dataclass(frozen=True, eq=False)
class Sample:
    """Measurements as intervals [low, high]: equal ends if exact, a class's ends, or one infinite if censored."""

    low: NDArray[np.float64]
    high: NDArray[np.float64]
    rows: NDArray[np.intp]
    skipped: tuple[tuple[int, str], ...] = ()
    name: str = "value"
    unit: str = ""
    is_ratio: bool = False
    days: NDArray[np.datetime64] | None = None
    notes: tuple[Note, ...] = ()
    is_pooled: bool = False  # whether a note already warns that the rows mix several stations

    @property
    def values(self) -> NDArray[np.float64]:
        """One number for each measurement: its exact value, the middle of its class, or its censoring limit."""
        low, high = self.low, self.high
        if self.is_exact:
            return low
        with np.errstate(invalid="ignore"):
            return np.where(np.isinf(low), high, np.where(np.isinf(high), low, (low + high) / 2))

    @property
    def is_exact(self) -> bool:
        return bool(np.all(self.low == self.high))

    def take(self, places: NDArray[Any]) -> Self:
        days = None if self.days is None else self.days[places]
        return replace(self, low=self.low[places], high=self.high[places], rows=self.rows[places], days=days)

    def without(self, unwanted: NDArray[np.bool_], reason: str) -> Self:
        skipped = [*self.skipped, *((row, reason) for row in self.rows[unwanted].tolist())]
        return replace(self.take(~unwanted), skipped=tuple(sorted(skipped)))

    def negated(self) -> Self:
        return replace(self, low=0.0 - self.high, high=0.0 - self.low)

    def noting(self, kind: Kind, text: str) -> Self:
        return replace(self, notes=(*self.notes, Note(kind, text)))


@dataclass(frozen=True, kw_only=True)
class Reading:
    """The options for reading measurements. For a table, `date`, `censored` and `counts` are column names."""

    missing: tuple[str | float, ...] = ()
    where: Mapping[str, object] | None = None
    date: Any = None
    date_format: str | None = None
    censored: Any = None
    counts: Any = None
    censored_above: float = np.inf
    censored_below: float = -np.inf
    needs_dates: bool = False
    has_period: bool = False
    by: str | None = None  # the column of stations, which are fitted apart


def from_array(data: ArrayLike, reading: Reading) -> Sample:
    values = _series(data, "the data must be numbers, or the path of a table")
    with located(key="missing"):
        values[np.isin(values, [to_number(code) for code in reading.missing])] = np.nan
    if np.isinf(values).any():
        raise InputError("an infinite value is beyond what can be fitted; correct it")
    for key in ("date", "censored", "counts"):
        beside = getattr(reading, key)
        if beside is not None and np.shape(beside) != values.shape:
            raise InputError(f"must be a series as long as the data ({len(values)}); give one", key=key)
    name = getattr(data, "name", None)
    rows = np.arange(1, len(values) + 1)
    sample = Sample(values, values, rows, name=name if isinstance(name, str) else "value")
    index = getattr(data, "index", None)
    has_dated_index = getattr(index, "inferred_type", "") in ("datetime64", "date", "period")
    dates = index if reading.date is None and has_dated_index else reading.date
    if dates is not None:
        sample = replace(sample, days=_days(dates, reading.date_format))
    elif reading.needs_dates or reading.date_format:
        raise InputError(
            "maxima, minima and `date_format` need dates; pass `date`, or a pandas series indexed by time"
        )
    flags = None
    if reading.censored is not None:
        flags = _runout_flags([str(each) for each in reading.censored], "", sample)
    counts = None if reading.counts is None else _series(reading.counts, "the counts must be numbers")
    return _counted(_censored(sample, flags, reading), counts)


def from_table(table: DataTable, column: str | None, divide_by: str | None, reading: Reading) -> Sample:
    """Read the sample in a table's `column`, divided row by row by the column `divide_by` if that is given."""
    if column is None and len(table.columns) > 1:
        raise InputError(
            f"choose one of its columns with the option `column`: {', '.join(table.columns[:60])}"
        )
    for key in ("date", "censored", "counts"):
        if not isinstance(getattr(reading, key), str | None):
            raise InputError("must name a column of the table; give its heading", key=key)
    name = table.find(table.columns[0] if column is None else column)
    table, notes = select_rows(table, reading.where)
    if not reading.needs_dates and reading.counts is None and reading.by is None:
        notes += repeated_tests(table, [name], "delete the repeats")
    scale = _heading_scale(table, name)
    low, high = (scale * ends for ends in table.spans(name, reading.missing))
    rows, unit = np.array(table.rows), table.unit(name)
    sample = _dated(Sample(low, high, rows, table.skipped, name, unit, notes=tuple(notes)), table, reading)
    flags = None
    if reading.censored is not None:
        heading = table.find(reading.censored)
        flags = _runout_flags(table.texts(heading), heading, sample)
    elif not np.isinf(high).any():
        sample = _noting_runouts(table, sample)
    sample = _censored(sample, flags, reading)
    if reading.counts is not None and np.array_equal(sample.low, sample.high, equal_nan=True):
        sample = _between_two_columns(table, sample, table.find(reading.counts))
    counts, sample = _counts_in(table, sample, reading.counts)
    if divide_by is None:
        return _counted(sample, counts)
    divisor = table.find(divide_by)
    if sample.unit and table.unit(divisor) not in ("", sample.unit):
        raise InputError(
            f"'{name}' is in {sample.unit} and '{divisor}' in {table.unit(divisor)}; give both in one unit"
        )
    below = _heading_scale(table, divisor) * table.numbers(divisor, reading.missing)
    if len(zeros := np.flatnonzero((below == 0) & ~np.isnan(low))):
        raise InputError(
            "cannot divide by 0; correct the cell, or empty it to leave the row out",
            key=f"column '{divisor}', row {table.rows[zeros[0]]}",
        )
    with np.errstate(all="ignore"):
        low, high = np.sort([sample.low / below, sample.high / below], axis=0)
    undivided = np.isnan(below) & ~np.isnan(sample.low)
    sample = replace(sample, low=low, high=high, name=f"{name} / {divisor}", unit="", is_ratio=True)
    sample = sample.without(undivided, f"no value of '{divisor}'")
    return _counted(sample, None if counts is None else counts[~undivided])


def check_values(sample: Sample) -> None:
    values = sample.values
    if len(values) < 3:
        raise InputError(f"a fit needs at least 3 values and there are {len(values)}; add more")
    largest = np.abs(values).max()
    if largest > 1e100 or 0 < largest < 1e-100:
        raise InputError(
            f"a value of {largest:g} is beyond what can be fitted; correct it or change the unit"
        )
    closed = np.isfinite(sample.high - sample.low)
    if closed.sum() < 3:
        raise InputError(
            f"a fit needs at least 3 values that are not censored and there are {closed.sum()}; add more"
        )
    if values.std() <= 1e-6 * largest:
        raise InputError(
            f"the values have no scatter to fit (all are {values[0]:g} to six digits); use that as a constant"
        )
    if not sample.is_exact and sample.high.min() >= sample.low.max():
        raise InputError("the classes and limits leave the scatter open; give at least three classes")


def _series(data: ArrayLike, problem: str) -> NDArray[np.float64]:
    try:
        if np.iscomplexobj(data) or np.asarray(data).dtype.kind in "mMb":
            raise TypeError
        values: NDArray[np.float64] = np.ma.filled(np.ma.array(data, dtype=float, copy=True), np.nan)
    except (TypeError, ValueError, OverflowError):
        raise InputError(problem) from None
    if values.ndim != 1:
        raise InputError(f"the data have the shape {values.shape}; give one series of numbers")
    return values


def _heading_scale(table: DataTable, column: str) -> float:
    """Return the factor that brings a column's numbers to its heading's unit: 100 for 12 % under "(%)"."""
    return 100.0 if table.unit(column) == "%" and table.holds_percentages(column) else 1.0


def _days(dates: Any, date_format: str | None) -> NDArray[np.datetime64]:
    if np.asarray(dates).dtype.kind == "M":
        return np.asarray(dates).astype("datetime64[D]")
    with located(key="date"):
        return read_days([str(each) for each in dates], range(1, len(dates) + 1), date_format)[0]


def _dated(sample: Sample, table: DataTable, reading: Reading) -> Sample:
    """Return `sample` with each row's date, and a warning if stations are mixed. Bad dates raise only if needed."""
    is_asked = reading.needs_dates or reading.date is not None or reading.date_format is not None
    try:
        dates = find_dates(table, reading.date, [sample.name], reading.date_format)
    except InputError:
        if is_asked:
            raise
        dates = None
    if is_asked:
        if dates is None:
            raise InputError(f"has no column of dates; name one with --date: {', '.join(table.columns[:60])}")
        sample = sample.noting(Kind.READING, f"The dates are those of {dates.source}.")
    shared = dates.columns if dates and reading.has_period else ()
    pooled = () if reading.by else tuple(pooled_series(table, sample.name, shared))
    days = dates.days if dates else None
    return replace(sample, days=days, notes=sample.notes + pooled, is_pooled=bool(pooled))


def _runout_flags(texts: Sequence[str], heading: str, sample: Sample) -> NDArray[np.bool_]:
    """Mark the run-outs, the tests that did not fail. Yes means run-out, except under a heading like "failed"."""
    yes_is_failure = bool(_FAILED.fullmatch(folded(heading).rstrip("?")))
    meaning = {}
    for text in dict.fromkeys(texts):
        word = folded(text).removesuffix(".0")
        if word in (*_YES, *_NO, "", "-"):
            meaning[text] = (word in _YES) != yes_is_failure
        elif _SURVIVED.fullmatch(word) or _FAILED.fullmatch(word):
            meaning[text] = bool(_SURVIVED.fullmatch(word))
        else:
            raise InputError(
                f"'{text[:40]}' does not say whether the test failed; write 'runout' or 'failed'",
                key=f"censored, row {sample.rows[texts.index(text)]}",
            )
    return np.array([meaning[text] for text in texts])


def _noting_runouts(table: DataTable, sample: Sample) -> Sample:
    for column in table.columns[:_LOOKED_AT]:
        words = {folded(text) for text in set(table.first_texts(column, _LOOKED_AT))}
        if any(map(_SURVIVED.fullmatch, [folded(column), *words])):
            text = (
                f"Every value counts as exact. If '{column}' marks tests that did not fail, "
                "name it with --censored."
            )
            return sample.noting(Kind.WARNING, text)
    return sample


def _censored(sample: Sample, flags: NDArray[np.bool_] | None, reading: Reading) -> Sample:
    above, below = sample.low >= reading.censored_above, sample.high <= reading.censored_below
    low = np.where(above, reading.censored_above, np.where(below, -np.inf, sample.low))
    high = np.where(below, reading.censored_below, np.where(above, np.inf, sample.high))
    if flags is not None:
        high = np.where(flags & np.isfinite(low), np.inf, high)
    return replace(sample, low=low, high=high)


def _between_two_columns(table: DataTable, sample: Sample, counts: str) -> Sample:
    """Treat the sample as grouped data if its column and another hold the two limits of adjacent classes."""
    for other in table.columns:
        if other in (sample.name, counts):
            continue
        try:
            ends = table.numbers(other)
        except InputError:
            continue
        for low, high in ((sample.low.copy(), ends.copy()), (ends.copy(), sample.low.copy())):
            low[0], high[-1] = np.fmax(low[0], -np.inf), np.fmin(high[-1], np.inf)  # an empty end is open
            gaps, widths = low[1:] - high[:-1], high - low
            if len(low) > 2 and np.all(widths > 0) and np.all((gaps >= 0) & (gaps < widths.min() / 2)):
                text = f"Each class lies between '{sample.name}' and '{other}'."
                return replace(sample, low=low, high=high).noting(Kind.READING, text)
    return sample


def _counts_in(
    table: DataTable, sample: Sample, column: str | None
) -> tuple[NDArray[np.float64] | None, Sample]:
    """Return how often each row occurred (None if no column says), and the sample with any note on the counts."""
    if column is not None:
        return table.numbers(column), sample
    has_classes = np.any(np.isfinite(sample.high - sample.low) & (sample.high > sample.low))
    patterns = (_COUNTS, _COUNTS_OF_CLASSES) if has_classes else (_COUNTS,)
    others = [each for each in table.columns if each != sample.name]
    found = [each for each in others if any(pattern.fullmatch(folded(each)) for pattern in patterns)]
    if has_classes and len(found) == 1:
        return table.numbers(found[0]), sample.noting(Kind.READING, f"The counts are those of '{found[0]}'.")
    if found or (has_classes and others):
        column_named = f"'{found[0]}'" if found else "another column"
        text = f"Each row counts as one value. If {column_named} says how often it occurred, name it with --counts."
        return None, sample.noting(Kind.WARNING, text)
    return None, sample


def _counted(sample: Sample, counts: NDArray[np.float64] | None) -> Sample:
    """Leave out the rows without a value, and repeat each other row as often as it was counted."""
    empty = np.isnan(sample.low)
    sample = _without_gaps_between_classes(sample.without(empty, "no value"))
    if counts is None:
        return sample
    counts = counts[~empty]
    sample = sample.without(np.isnan(counts), "no count")
    counts = np.nan_to_num(counts[~np.isnan(counts)], posinf=-1.0, neginf=-1.0)
    if len(odd := np.flatnonzero((counts < 0) | (counts != np.floor(counts)))):
        raise InputError(
            f"{counts[odd[0]]:g} is not a count; give the number of values in each class, not their share",
            key=f"counts, row {sample.rows[odd[0]]}",
        )
    if counts.sum() > _MOST_COUNTED:
        raise InputError(
            f"add up to more than the limit of {_MOST_COUNTED:,}; divide them all alike", key="counts"
        )
    return sample.take(np.repeat(np.arange(len(counts)), counts.astype(np.intp)))


def _without_gaps_between_classes(sample: Sample) -> Sample:
    """Close the gaps between classes of rounded values, so that 20-24 and 25-29 meet at 24.5."""
    closed = np.isfinite(sample.high - sample.low) & (sample.high > sample.low)
    low, high = np.unique([sample.low[closed], sample.high[closed]], axis=1)
    gaps = low[1:] - high[:-1]
    if not len(gaps) or not 0 < gaps.min() <= (high - low).min() or np.log10(gaps.min()).round(6) % 1:
        return sample
    half = gaps.min() / 2
    # "<20" ends where "20-24" begins, but "19 or less" does not.
    starts = np.where(np.isin(sample.low, high), sample.low + half, sample.low - half)
    ends = np.where(np.isin(sample.high, low), sample.high - half, sample.high + half)
    spread = sample.high > sample.low
    starts = np.where(spread & (sample.low != 0), starts, sample.low)
    return replace(sample, low=starts, high=np.where(spread, ends, sample.high))
