"""Block maxima or minima of a dated record, by year, winter or day, with incomplete blocks left out."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from calibrate.errors import InputError
from calibrate.notes import Kind
from calibrate.statistics.fitting.sample import Sample

FIRST_MONTH = {"year": 0, "winter": 6}
BLOCKS = (*FIRST_MONTH, "day")
_DAYS = 372  # twelve months of 31 places, so that a date has the same place in every year
_FEWEST_FOR_SEASON = 5  # blocks, to tell in which months the extremes fall


@dataclass(frozen=True)
class Block:
    """One year or winter of a record, with its extreme `value` and the share of the usual season that has data."""

    label: str
    coverage: float
    value: float | None
    row: int | None
    left_out: str = ""  # the reason, if it is


def block_extremes(sample: Sample, kind: str, sign: int, complete: float) -> tuple[Sample, tuple[Block, ...]]:
    """Return the annual or winter maxima (`sign` 1) or minima (-1) of well-covered years, and a `Block` per year."""
    assert sample.days is not None
    sample = sample.without(np.isnat(sample.days), "no date")
    assert sample.days is not None
    if not len(sample.rows):
        raise InputError("no row has both a date and a value; check the two columns")
    if kind == "day":
        return _daily_extremes(sample, sign), ()
    months = sample.days.astype("datetime64[M]")
    year, month = np.divmod(months.astype(np.intp) - FIRST_MONTH[kind], 12)
    block, count = year - year.min(), int(np.ptp(year)) + 1
    place = 31 * month + (sample.days - months).astype(np.intp)

    upright = sample if sign > 0 else sample.negated()
    low, high = np.full((2, count), -np.inf)
    np.maximum.at(low, block, upright.low)
    np.maximum.at(high, block, upright.high)
    peak = np.full(count, -1)
    reaching = np.flatnonzero(upright.low == low[block])[::-1]
    peak[block[reaching]] = reaching

    covered, usual = _covered(block, place, sample.days, count)
    coverage = (covered & usual).sum(axis=1) / usual.sum()
    kept = (peak >= 0) & (coverage >= complete - 1e-9)
    reasons = ["" if kept[at] else f"{np.floor(100 * coverage[at]):.0f} % complete" for at in range(count)]
    if complete > 0 and kept.sum() >= _FEWEST_FOR_SEASON:
        by_month = (covered & usual).reshape(count, 12, -1).sum(axis=2)
        lacks = 2 * by_month < usual.reshape(12, -1).sum(axis=1)
        for at in np.flatnonzero(kept & (lacks[:, month[peak[kept]]].mean(axis=1) >= 0.5)):
            kept[at], reasons[at] = False, "lacks the months of most extremes"

    values, blocks = sample.values, []
    for index, best in enumerate(peak):
        start = 1970 + int(year.min()) + index
        label = str(start) if kind == "year" else f"{start}/{(start + 1) % 100:02}"
        value, row = (float(values[best]), int(sample.rows[best])) if best >= 0 else (None, None)
        blocks.append(Block(label, float(coverage[index]), value, row, reasons[index]))
    if kept.sum() < 3:
        left_out = f" Left out: {described(blocks)}; --complete 0 keeps them." if not kept.all() else ""
        raise InputError(f"a fit needs at least 3 {kind}s and there are {kept.sum()}; add more.{left_out}")
    extremes = replace(upright.take(peak[kept]), low=low[kept], high=high[kept])
    per_day = np.bincount(block, minlength=count) / np.maximum(covered.sum(axis=1), 1)
    if sparse := [blocks[at].label for at in np.flatnonzero(kept & (per_day < np.median(per_day[kept]) / 2))]:
        extremes = extremes.noting(
            Kind.WARNING,
            f"These {kind}s have under half the usual number of readings a day, and may miss their extreme: "
            f"{', '.join(sparse[:20])}.",
        )
    if len(np.unique(place)) == 1 and len(place) > 1.5 * count:
        extremes = extremes.noting(
            Kind.WARNING,
            f"The dates give only the year. The rows of one year count as one {kind}, and none was checked for "
            "gaps. If that is not meant, give full dates.",
        )
    runs_of_one_date = 1 + np.count_nonzero(np.diff(sample.days))
    if not sample.is_pooled and runs_of_one_date > 1.5 * len(np.unique(sample.days)):
        extremes = extremes.noting(
            Kind.WARNING,
            "The same dates come up in several parts of the record. If it holds several stations, each "
            "extreme is that of them all; keep one station's rows with --where.",
        )
    return extremes if sign > 0 else extremes.negated(), tuple(blocks)


def _daily_extremes(sample: Sample, sign: int) -> Sample:
    """Return the extreme of each day that has a value. A day with missing readings still counts."""
    assert sample.days is not None
    if not sample.is_exact:
        raise InputError("daily extremes need exact values; leave out the censored ones, or take years")
    order = np.lexsort((-sign * sample.values, sample.days))
    return sample.take(order[np.unique(sample.days[order], return_index=True)[1]])


def described(blocks: Sequence[Block]) -> str:
    """List the years or winters that were left out as incomplete, each with the reason."""
    listed = [f"{block.label} ({block.left_out})" for block in blocks if block.left_out]
    return ", ".join(listed[:20]) + (f" and {len(listed) - 20} more" if len(listed) > 20 else "")


def _covered(
    block: NDArray[np.intp], place: NDArray[np.intp], days: NDArray[np.datetime64], count: int
) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
    """Return two masks: the days with data, by year and day of the year; and the days that usually have data.

    `block` and `place` give each reading's year, from 0 to `count` - 1, and its day of the year.
    A reading covers the days up to the record's usual time step. So a snow gauge that is read only in winter
    counts as complete without its summers.
    """
    seen = np.zeros((count, _DAYS), dtype=bool)
    seen[block, place] = True
    present = seen.sum(axis=1) > 0
    if np.median(seen[present].sum(axis=1)) <= 1:  # the values are the blocks' extremes already
        return np.repeat(present[:, None], _DAYS, axis=1), np.ones(_DAYS, dtype=bool)
    gaps = np.diff(np.unique(days)).astype(int)
    step = int(min(np.quantile(gaps, 0.9, method="lower"), 4 * np.median(gaps), _DAYS))
    covered = seen.copy()
    for ahead in range(1, step + step // 30):
        covered |= np.roll(seen, ahead, axis=1)
    # A record of a few years would let its own incomplete ends set the season.
    inner = np.flatnonzero(present)
    inner = inner[1:-1] if len(inner) > 2 else inner
    usual = 3 * covered[inner].sum(axis=0) >= len(inner)
    return covered, usual if usual.any() else covered.sum(axis=0) > 0
