"""Quantiles of a formula of two random variables, by quadrature at the same points for all design situations.

As in `convolution`, the lines of the grid are diagonals of standard normal space, so that the rule is equally good
whichever variable has the larger scatter. The trapezoidal rule averages the probability beyond each line's crossing
of a level. Every second line gives an estimate of the error; a cell that fails it is left to the adaptive lattice.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import special

from calibrate.formulas import Array
from calibrate.reliability.batch import take
from calibrate.reliability.integration import convolution
from calibrate.reliability.integration.convolution import Quantiles
from calibrate.reliability.limit_state import LimitState

_STEP = 0.12
_S, _T = _STEP * np.arange(-50, 91), _STEP * np.arange(-60, 61)  # along the diagonals, and across them
_U = (_S[0] + _T[0] + _STEP * np.arange(len(_S) + len(_T) - 1)) / np.sqrt(2)  # of each variable
_WEIGHTS = np.array([special.softmax(-0.5 * _T**2 - 1e3 * odd * (np.arange(len(_T)) % 2)) for odd in (0, 1)])
_MASS = np.outer(_WEIGHTS[0], special.softmax(-0.5 * _S**2))
_RADII = np.arange(-5, 9.8, 0.25)  # with _ANGLES, the points whose values become the levels
_ANGLES = np.linspace(0, np.pi / 2, 5)[:, None]
_CHECKED = (-2.5, 7.0)  # the range of u in which the error is checked; a load's low values matter little
_TOLERANCE = 0.01  # in u, for half the lines, which at a kink err four times as much as all of them
_WIDEST = 0.6  # gap in u between levels; a wider one marks a value that has a probability of its own
_SHARPEST = 0.7  # change in the log of the quantiles' slope between levels; more marks a step in the formula
_AT_ONCE = 4  # cells, to stay in the cache


def on_fixed_grid(quantity: LimitState, rows: int, rising: str) -> Quantiles:
    """Tabulate the quantiles of a formula of two variables, increasing in `rising`. Rows not `reliable` are void."""
    (other,) = set(quantity.variables) - {rising}
    own, numbers = take((quantity.variables, quantity.constants), np.s_[:, None, None])

    def at(u: Array, v: Array) -> Array:
        x = {rising: own[rising].from_normal(u), other: own[other].from_normal(v)}
        return np.asarray(quantity.function({**numbers, **x}) * np.ones((rows, 1, 1)))

    with np.errstate(all="ignore"):
        sign = np.where(np.diff(at(np.array(2.0), np.array([-1.0, 1.0]))) < 0, -1.0, 1.0)
        rays = at(_RADII * np.cos(_ANGLES), sign * _RADII * np.sin(_ANGLES))
        levels = np.maximum.accumulate(np.where(_RADII < 0, rays.min(axis=1), rays.max(axis=1)), axis=1)
        first, second = (
            sliding_window_view((own[name].from_normal(u) * np.ones((rows, 1, 1)))[:, 0], len(_S), axis=1)
            for name, u in ((rising, _U), (other, sign * _U))
        )
        u, is_met = np.empty(levels.shape), np.empty(rows, dtype=bool)
        for start in range(0, rows, _AT_ONCE):
            part = np.s_[start : start + _AT_ONCE]
            x = {rising: first[part], other: second[part, ::-1]}
            values = quantity.function({**take(quantity.constants, np.s_[part, None, None]), **x})
            for cell, grid in enumerate(np.asarray(values), start):
                u[cell], is_met[cell] = _normal_scores(grid, levels[cell])
    tables = np.zeros((rows, len(convolution.U)))
    if is_met.any():
        tables[is_met] = convolution.through(levels[is_met], u[is_met])
    return Quantiles(tables, is_met)


def _normal_scores(values: Array, levels: Array) -> tuple[Array, bool]:
    """Return u = Phi^-1(P(formula <= level)) from a formula's `values` on the grid, and whether u is accurate."""
    highest = np.maximum.accumulate(values, axis=1)
    crossing = np.array([np.interp(levels, line, _S, -40.0, 40.0) for line in highest])
    side = np.where(_RADII < 0, -1, 1)  # each level takes its smaller tail
    u, by_half = -side * special.ndtri(np.maximum(_WEIGHTS @ special.ndtr(-side * crossing), 1e-28))
    is_checked = (_CHECKED[0] < u) & (u < _CHECKED[1])
    # Where a line dips, its points count as higher than they are. Their share of the tail there must be small.
    dips = values < highest
    scores = np.interp(highest[dips], levels, u)
    excess = (_MASS[dips] / special.ndtr(-np.clip(scores, 0, _CHECKED[1]))).sum()
    is_dense = np.diff(np.clip([-np.inf, *u, np.inf], *_CHECKED)).max() < _WIDEST
    slopes = (np.diff(levels) / np.diff(u))[is_checked[1:]]
    is_smooth = (np.abs(np.diff(np.log(slopes))) < _SHARPEST).all()
    is_close = (np.abs(u - by_half)[is_checked] < _TOLERANCE).all()
    return u, bool(np.isfinite(values).all() and is_dense and is_smooth and is_close and excess < 1e-3)
