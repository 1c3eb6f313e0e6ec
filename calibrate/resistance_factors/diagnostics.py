"""Statistical checks of the ratio test / prediction: trends, outliers and lognormality.

References
----------
Rosner (1983), Percentage points for a generalized ESD many-outlier procedure, Technometrics 25(2), 165-172.
"""

import math
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace

import numpy as np
from scipy import special, stats

from calibrate.files.tables.headings import name_and_unit
from calibrate.formulas import Array
from calibrate.notes import Kind, Note
from calibrate.resistance_factors.result import Outlier, Trend
from calibrate.resistance_factors.specimens import Specimens

LEVEL = 0.05
_LEAST_FOR_TREND = 8
_LEAST_IN_CLASS = 3
_LEAST_CHANGE = 1.05  # many tests can prove a trend that is too small to matter
_SHOWN_AT_EACH_END = 3
_MOST_TERMS = 6  # columns, in a formula of the result
_ROUNDING = 0.02  # the sd of ln(value) that rounding may cause


def trends(
    specimens: Specimens, prediction: str, leave_out: Collection[str], inputs: Collection[str] = ()
) -> tuple[Trend, ...]:
    """Test ln(ratio) for a trend along the prediction and each column, by rank tests with Holm's adjustment."""
    logs = np.log(specimens.ratio)
    if len(logs) < _LEAST_FOR_TREND or specimens.log_sd < 1e-9:
        return ()
    numbers = {prediction: specimens.predicted, **specimens.numbers}
    # A derived column follows those that it is computed from, though a ratio may stand anywhere.
    names = sorted(
        (name for name in numbers if name not in leave_out),
        key=lambda name: (name not in (prediction, *inputs), "/" in name_and_unit(name)[0]),
    )
    columns = np.array([numbers[name] for name in names])
    tried = []
    for at, name in enumerate(names):
        trend = _numeric_trend(name, columns[at], logs)
        is_suspect = trend and trend.p_value < LEVEL and name not in (prediction, *inputs)
        if not (is_suspect and _holds_result(columns[at], specimens.test, columns[:at])):
            tried.append(trend)
    tried += [_class_trend(name, x, logs) for name, x in specimens.texts.items() if name not in leave_out]
    found = sorted(filter(None, tried), key=lambda trend: trend.p_value)
    adjusted = np.maximum.accumulate([min(1.0, (len(found) - i) * t.p_value) for i, t in enumerate(found)])
    for at, (trend, p) in enumerate(zip(found, adjusted.tolist(), strict=True)):
        low, high = sorted(ratio for _, ratio in trend.ends)
        found[at] = replace(trend, p_value=p, is_biased=p < LEVEL and high / low > _LEAST_CHANGE)
    return tuple(found)


def _numeric_trend(column: str, values: Array, logs: Array) -> Trend | None:
    given = np.isfinite(values)
    x, y = values[given], logs[given]
    if len(x) < _LEAST_FOR_TREND or np.ptp(x) == 0 or np.ptp(y) == 0:
        return None
    rho, p_value = stats.spearmanr(x, y)
    is_wide = bool(x.min() > 0 and x.max() > 10 * x.min())  # and so suits a log scale
    scaled = np.log(x) if is_wide else x
    line = np.polynomial.Polynomial.fit(scaled, y, 1)
    first, last = np.exp(line(np.array([scaled.min(), scaled.max()]))).tolist()
    ends = (float(x.min()), first), (float(x.max()), last)
    residual_sd = float(np.std(y - line(scaled), ddof=2))
    return Trend(column, len(x), float(rho), float(p_value), ends, values, residual_sd, is_wide)


def _holds_result(values: Array, test: Array, others: Array) -> bool:
    """Tell whether a column was derived from the test result, as a failure stress is, so that its trend is spurious."""
    given = np.isfinite(values)
    values, test, others = values[given], test[given], others[:, given]
    others = others[np.all(others > 0, axis=1)]
    errors = np.abs(np.vstack([test - others, test / others - 1, others / test - 1]))
    misfits = np.abs(np.vstack([errors, 100 * errors]) - np.abs(values)).mean(axis=1)
    if np.any(misfits < values.std() / 20):
        return True
    if values.min() <= 0:
        return False
    least = min(_unexplained(np.log(values * test**power), np.log(others)) for power in (-1, 1))
    return least < min(_ROUNDING, _unexplained(np.log(values), np.log(others)) / 4)


def _unexplained(target: Array, terms: Array) -> float:
    """Return the residual sd of a regression of `target` on the few `terms` that forward selection finds."""
    target, terms = target - target.mean(), terms - terms.mean(axis=1, keepdims=True)
    steps = min(_MOST_TERMS, len(terms), len(target) - 5)
    for _ in range(steps):
        directions = terms / np.maximum(np.linalg.norm(terms, axis=1, keepdims=True), 1e-6)
        best = directions[np.abs(directions @ target).argmax()]
        target, terms = target - best * (best @ target), terms - np.outer(terms @ best, best)
    return float(target.std(ddof=steps + 1))


def _class_trend(column: str, cells: Array, logs: Array) -> Trend | None:
    names, places, counts = np.unique(cells, return_inverse=True, return_counts=True)
    classes = {
        str(name): logs[places == place]
        for place, name in enumerate(names)
        if name and counts[place] >= _LEAST_IN_CLASS
    }
    n = sum(map(len, classes.values()))
    if len(classes) < 2 or n < len(logs) / 2 or np.ptp(np.concatenate(list(classes.values()))) == 0:
        return None
    means = sorted(((name, math.exp(own.mean())) for name, own in classes.items()), key=lambda pair: pair[1])
    p_value = float(stats.kruskal(*classes.values()).pvalue)
    return Trend(column, n, None, p_value, (means[0], means[-1]), cells)


def extremes(specimens: Specimens) -> tuple[Outlier, ...]:
    """Return the outliers and the tests with the three lowest and three highest ratios, in ascending order."""
    if specimens.log_sd < 1e-9:
        return ()
    ratio = specimens.ratio
    z = (np.log(ratio) - specimens.log_mean) / specimens.log_sd
    order, outliers = np.argsort(z, kind="stable"), _outliers(z)
    shown = {*outliers, *order[:_SHOWN_AT_EACH_END], *order[-_SHOWN_AT_EACH_END:]}
    is_outlier = np.isin(np.arange(len(z)), outliers)
    columns = specimens.rows, specimens.names, specimens.test, specimens.predicted, ratio, z, is_outlier
    tests = list(zip(*(column.tolist() for column in columns), strict=True))
    return tuple(Outlier(*tests[i]) for i in order if i in shown)


def _outliers(values: Array) -> list[int]:
    """Return the indices of outliers by Rosner's generalised extreme studentised deviate (ESD) test."""
    left = np.arange(len(values))
    removed: list[int] = []
    count = 0
    for _ in range(min(max(1, len(values) // 10), 50)):
        n, rest = len(left), values[left]
        if np.ptp(rest) == 0:
            break
        deviates = np.abs(rest - rest.mean()) / rest.std(ddof=1)
        t = special.stdtrit(n - 2, 1 - LEVEL / (2 * n))
        removed.append(int(left[deviates.argmax()]))
        if deviates.max() > (n - 1) * t / math.sqrt(n * (n - 2 + t**2)):
            count = len(removed)
        left = np.delete(left, deviates.argmax())
    return removed[:count]


def cautions(specimens: Specimens, found: Sequence[Trend], extreme: Sequence[Outlier]) -> Iterator[Note]:
    if not 1 / 4 < (mean := specimens.mean_ratio) < 4:
        text = f"The tests are {mean:.3g} times the predictions. Check that both have one unit."
        yield Note(Kind.WARNING, text)
    if biased := tuple(_describe_trend(trend) for trend in found if trend.is_biased):
        text = "The model is biased, so one factor is unconservative for some members. The ratio changes with"
        yield Note(Kind.WARNING, text, names=biased)
    if outliers := tuple(f"row {each.row} (ratio {each.ratio:.3g})" for each in extreme if each.is_outlier):
        text = "Check these outliers, which count unless the option `exclude` names them"
        yield Note(Kind.WARNING, text, names=outliers)
    if len(specimens) >= _LEAST_FOR_TREND and specimens.log_sd > 1e-9:
        logs = np.log(specimens.ratio)
        shape = stats.shapiro(logs) if len(logs) <= 5000 else stats.normaltest(logs)
        if shape.pvalue < LEVEL:
            text = (
                f"The ratio is not lognormal (p = {shape.pvalue:.1g}), as beta takes it to be. "
                "See on the probability plot whether the lowest tests fall below the line."
            )
            yield Note(Kind.WARNING, text)


def _describe_trend(trend: Trend) -> str:
    first, last = (
        f"{ratio:.2f} for {at}" if isinstance(at, str) else f"{ratio:.2f} at {at:.4g}"
        for at, ratio in trend.ends
    )
    return f"{trend.column} ({first} to {last})"
