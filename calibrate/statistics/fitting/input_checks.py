"""Warnings on measurements and on their fit: outliers, small samples, rival families and implausible tails."""

import math
import re
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from calibrate.notes import Kind, Note
from calibrate.statistics.fitting.block_maxima import described
from calibrate.statistics.fitting.family_ranking import ONLY_IF_NAMED
from calibrate.statistics.fitting.likelihood import SHAPES
from calibrate.statistics.fitting.result import Candidate, VariableFit
from calibrate.statistics.fitting.sample import Sample

_AS_GOOD = 2.0  # a difference of AIC below this does not separate two families
_OPEN_SHAPE = 0.25  # a GEV's shape with a wider confidence interval leaves its far tail undetermined
_NAMES_MINIMA = re.compile(r"(?<![a-z/])(?:t_?min|t?nn|tn|min(?:im\w+)?|lowest|low)(?![a-z])", re.IGNORECASE)
_MOST_YEARS = 500  # of any record of measurements


def fit_warnings(fit: VariableFit, record: Sample, sample: Sample, has_fractiles: bool) -> list[Note]:
    """Check the data and the fit. `record` is the data as read, and `sample` the values fitted, such as its maxima."""
    found = [*_outliers([sample, record] if fit.blocks else [sample]), *_capped_gauge(sample)]
    if not fit.blocks and (fit.period is not None or not has_fractiles):
        found += _too_frequent_for_maxima(sample, fit.period)
    if fit.period is not None and not fit.minima and fit.levels[0].fractile > 0.5:
        found += _looks_like_minima(sample)
    found += [*_incomplete_data(fit), *_sample_size(fit), *_choice_of_family(fit), *_tail(fit), *_bounds(fit)]
    return [Note(Kind.WARNING, text) for text in found]


def _outliers(samples: list[Sample]) -> Iterator[str]:
    found: dict[int, float] = {}
    for sample in samples:
        x = sample.values
        far = _far_above(x) | _far_above(-x)
        found |= zip(sample.rows[far].tolist(), x[far].tolist(), strict=True)
    if found:
        listed = ", ".join(f"row {row} ({value:g})" for row, value in sorted(found.items())[:10])
        more = f" and {len(found) - 10:,} more" if len(found) > 10 else ""
        yield (
            f"Far from the other values, and kept: {listed}{more}. Check for a typing error, or for a code "
            "such as 99. To leave them out, use --exclude or --missing."
        )


def _far_above(x: NDArray[np.float64]) -> NDArray[np.bool_]:
    """Mark high outliers: up to a quarter of the values, lying above a gap wider than the range of all the rest."""
    ordered = np.sort(x)
    kept = np.arange(max(len(x) - max(len(x) // 4, 1), 3), len(x))
    ranges = ordered[kept - 1] - ordered[:1]
    wide = (ordered[kept] - ordered[kept - 1] > (1 + 12 / (kept - 1)) * ranges) & (ranges > 0)
    return x >= (ordered[kept[wide][0]] if wide.any() else np.inf)


def _capped_gauge(sample: Sample) -> Iterator[str]:
    values, counts = np.unique(sample.values, return_counts=True)
    if sample.is_exact and len(values) >= 5 and counts[-1] > 3 * counts[-4:-1].max():
        yield (
            f"The greatest value, {values[-1]:g}, occurs {counts[-1]:,} times. If the gauge or the test rig "
            f"stops there, give --censored-above {values[-1]:g}."
        )


def _too_frequent_for_maxima(sample: Sample, period: float | None) -> Iterator[str]:
    count = len(sample.rows)
    days = np.array([], "datetime64[D]") if sample.days is None else sample.days[~np.isnat(sample.days)]
    years = int(np.ptp(days).astype(int)) / 365.25 if len(days) else 0.0
    cure = "For a series of readings, --maxima year or --maxima winter takes the largest of each."
    if period is None:
        if years > 2 and len(np.unique(days)) > 300 * years:
            yield f"This is the distribution of a single reading. {cure}"
        return
    counted = f"The {count:,} values count as {count * period:,g} years"
    if len(days) * period > 1.05 * years + 2 * max(period, 1):  # a record may start and end within a year
        yield f"{counted}, but their dates span only {years:.3g} years. {cure}"
    elif not len(days) and count * period > _MOST_YEARS:
        yield f"{counted}, but few records are so long. {cure}"


def _looks_like_minima(sample: Sample) -> Iterator[str]:
    if np.median(sample.values) < 0 or _NAMES_MINIMA.search(re.sub(r"\d+[ _-]?min", "", sample.name)):
        yield "The return levels are high values. If the low ones matter, as for annual minima, give --minima."


def _incomplete_data(fit: VariableFit) -> Iterator[str]:
    if any(block.left_out for block in fit.blocks):
        dropped = np.array([block.value for block in fit.blocks if block.left_out], dtype=float)
        beyond = {"lowest": sum(dropped < fit.values.min()), "highest": sum(dropped > fit.values.max())}
        ends = " and ".join(f"the {count} {end}" for end, count in beyond.items() if count)
        bias = f" They hold {ends} of the record, so leaving them out may bias the fit." if ends else ""
        yield (
            f"Left out as too incomplete: {described(fit.blocks)}.{bias} --complete 0 keeps all that have a "
            "value, as suits a gauge that is read only while snow lies."
        )
    if fit.values.min() == 0 and (count := np.count_nonzero(fit.values == 0)):
        taken = ", and the variable is 0 as often" if fit.zeros else ""
        yield (
            f"The data hold the value 0 ({count} of {fit.n}){taken}. "
            "If it stands for a missing value, give --missing 0."
        )
    if 2 * fit.censored > fit.n:
        yield f"Most values are censored ({fit.censored} of {fit.n}), so the fit rests on the distribution chosen."


def _sample_size(fit: VariableFit) -> Iterator[str]:
    if (known := fit.n - fit.censored - round(fit.zeros * fit.n)) < 10:
        yield (
            f"A sample of {known} is too small to choose a distribution or to fix its scatter. "
            "Name the distribution from experience, and prefer the annex D value for a strength."
        )
    needed = {each.label: math.ceil(1 / min(each.fractile, 1 - each.fractile) - 1e-6) for each in fit.levels}
    beyond = [f"the {label} (about {count:,} needed)" for label, count in needed.items() if count > fit.n]
    if beyond:
        yield (
            f"A sample of {fit.n} is too small to reach {' or '.join(beyond)}: "
            "so far out, a value is extrapolated and rests on the distribution chosen."
        )


def _choice_of_family(fit: VariableFit) -> Iterator[str]:
    if fit.p_value < 0.05:
        yield (
            f"The data do not follow this {fit.dist} distribution well (Anderson-Darling test, "
            f"p = {fit.p_value:.2g}). Look in the plot for outliers or mixed populations."
        )
    best = fit.candidates[0]
    if fit.chosen.aic > best.aic + _AS_GOOD:
        yield f"The {best.dist} distribution fits better than {fit.dist}."
    rivals = [c for c in fit.candidates if c.dist not in ONLY_IF_NAMED and c.aic <= best.aic + _AS_GOOD]
    level = min(fit.levels, key=lambda level: min(level.fractile, 1 - level.fractile))
    values = [float(each.distribution.quantile(level.fractile)) for each in rivals]
    if len(rivals) > 1 and max(values) - min(values) > 0.1 * fit.sample_sd:
        yield (
            f"The data cannot tell {', '.join(each.dist for each in rivals)} apart. Their {level.label} runs "
            f"from {min(values):.4g} to {max(values):.4g}, and the intervals leave that uncertainty out."
        )
    for gev in (each for each in fit.candidates if each.dist == "gev"):
        if not _shape_is_at_limit(gev) and gev.aic < min(best.aic, fit.chosen.aic) - _AS_GOOD:
            value = float(gev.distribution.quantile(level.fractile))
            yield f"The gev distribution fits better, with a {level.label} of {value:.4g}; --dist gev takes it."


def _shape_is_at_limit(gev: Candidate) -> bool:
    return any(math.isclose(gev.variable.to_dict()["shape"], end, abs_tol=1e-3) for end in SHAPES)


def _tail(fit: VariableFit) -> Iterator[str]:
    if fit.shape and _shape_is_at_limit(fit.chosen):
        yield (
            f"The likelihood of the gev has no maximum here, and its shape stopped at the limit of "
            f"{fit.shape.value:.2g}. Few values or tied ones cause that. Do not use this fit; take gumbel."
        )
    if fit.shape and fit.shape.high - fit.shape.low > _OPEN_SHAPE:
        yield (
            f"The record cannot fix the shape of the gev: it may be anything from {fit.shape.low:.2f} to "
            f"{fit.shape.high:.2f}, and beta depends on it. Compare with gumbel, whose shape is 0."
        )
    if math.isinf(fit.sd):
        infinite = "mean and sd are" if math.isinf(fit.mean) else "sd is"
        yield (
            f"This {fit.dist} distribution has so heavy a tail that its {infinite} infinite. "
            "Its levels hold, but a high beta will need a very large factor."
        )
    is_maxima = fit.period is not None and fit.minima == fit.negated
    if is_maxima and fit.dist in ("normal", "weibull"):
        side = "lower" if fit.minima else "upper"
        yield f"The {side} tail of {fit.dist} is light for extremes and may overstate beta; compare with gumbel."
    if fit.period is None and fit.levels[0].fractile < 0.5 and fit.dist in ("gumbel", "frechet"):
        yield (
            f"The lower tail of {fit.dist} is light for a strength or a resistance model and may "
            "overstate beta; compare with lognormal."
        )


def _bounds(fit: VariableFit) -> Iterator[str]:
    low, high = (float(end) for end in fit.distribution.support())
    if fit.dist == "gev":  # only a bound on the side of the extremes matters
        low, high = (low if low != 0 else -math.inf, math.inf) if fit.minima else (-math.inf, high)
    if fit.dist in ONLY_IF_NAMED and not fit.predictive and (math.isfinite(low) or math.isfinite(high)):
        ends = [f"{side} {end:.4g}" for side, end in (("below", low), ("above", high)) if math.isfinite(end)]
        outside = np.count_nonzero((fit.values < low) | (fit.values > high))
        against = f", yet {outside} of the data lie there" if outside else ""
        yield f"This {fit.dist} distribution allows no value {' or '.join(ends)}{against}."
    if fit.values.min() >= 0 and (negative := [level.label for level in fit.levels if level.value < 0]):
        yield f"The {negative[0]} is below 0 though no measurement is; the fit does not suit that tail."
