"""Quantile tables of N + c Y, with N normal, for many values of c, by interpolating between a few convolutions.

Shifted and scaled, every such sum is cos(a) N + sin(a) Y for some angle a. So it is tabulated at fixed angles,
and the table of any other angle is the quartic through the five nearest. The quartic's last term estimates
the error, and where that is too large the sum is integrated by itself.
"""

from collections.abc import Hashable, MutableMapping

import numpy as np

from calibrate.formulas import Array
from calibrate.reliability.batch import groups
from calibrate.reliability.integration import convolution
from calibrate.reliability.integration.convolution import CENTRE, STEP, Quantiles, Span, U

_ANGLES = 32  # steps from 0 to 90 degrees
_STENCIL = np.arange(5)  # the five angles of one quartic
_MOST_KEPT = 2000  # the most tables in the cache

Kept = MutableMapping[Hashable, tuple[Array, bool]]


def normal_plus(
    mean: Array, sd: Array, scale: Array, y: Quantiles, row: Array, span: Span, kept: Kept
) -> Quantiles:
    """Tabulate the quantiles of Normal(mean, sd) + scale * Y per design situation, where Y is table `row` of `y`.

    `kept` caches the tables at the fixed angles from one call to the next.
    """
    kinds, row = np.unique(2 * row + (scale < 0), return_inverse=True)
    y, scale = y.take(kinds // 2).scaled(1.0 - 2 * (kinds % 2)), np.abs(scale)
    values, reliable = np.empty((len(row), len(U))), y.reliable[row] & np.isfinite(mean + sd + scale)
    is_sum = reliable & (sd > 0)

    # Any measure of spread would do. This one leaves the fewest sums to be integrated by themselves.
    median, spread = y.values[:, CENTRE], (y.values[:, CENTRE + 130] - y.values[:, CENTRE - 70]) / 10
    is_done = np.zeros(len(row), dtype=bool)
    if (cells := np.flatnonzero(is_sum & (spread[row] > 0))).size:
        own, size = row[cells], scale[cells] * spread[row[cells]]
        place = np.arctan2(size, sd[cells]) * (_ANGLES / (np.pi / 2))
        first = np.clip(np.rint(place).astype(np.intp) - 2, 0, _ANGLES - 4)
        stencils, stencil = np.unique(own * (_ANGLES + 1) + first, return_inverse=True)
        standard = (y.values - median[:, None]) / np.where(spread > 0, spread, 1.0)[:, None]
        tables, begins = _at_angles(standard, stencils, span, kept)
        weights, last_term = _weights(place - first)
        is_done[cells] = last_term * _fourth_difference(tables, begins, span)[stencil] <= 1
        weights *= np.hypot(size, sd[cells])[:, None]
        shift = mean[cells] + scale[cells] * median[own]
        for begin, part in zip(begins, groups(stencil), strict=True):
            # A product for each table by itself, whose rounding does not depend on the others.
            blend = weights[part, None] @ tables.values[begin : begin + len(_STENCIL)]
            values[cells[part]] = blend[:, 0] + shift[part, None]

    if (cells := np.flatnonzero(~is_sum)).size:
        values[cells] = y.take(row[cells]).scaled(scale[cells], mean[cells]).values
    if (cells := np.flatnonzero(is_sum & ~is_done)).size:
        total = convolution.add_normal(mean[cells], sd[cells], y.take(row[cells]).scaled(scale[cells]), span)
        values[cells], reliable[cells] = total.values, total.reliable
    return Quantiles(values, reliable)


def _at_angles(y: Array, stencils: Array, span: Span, kept: Kept) -> tuple[Quantiles, Array]:
    """Tabulate cos(a) N + sin(a) Y at the five angles a of each interpolation stencil, with N standard normal.

    Returns the quantile tables, and the index of each stencil's first table.
    """
    needed = np.unique(stencils[:, None] + _STENCIL)
    row, step = np.divmod(needed, _ANGLES + 1)
    names = [values.tobytes() for values in y]
    keys = [(names[own], at, span) for own, at in zip(row.tolist(), step.tolist(), strict=True)]
    found = {key: kept[key] for key in keys if key in kept}
    if missing := [place for place, key in enumerate(keys) if key not in found]:
        angle = step[missing] * (np.pi / 2 / _ANGLES)
        part = Quantiles.exactly(y[row[missing]] * np.sin(angle)[:, None])
        made = convolution.add_normal(np.zeros(len(angle)), np.cos(angle), part, span)
        found |= {keys[place]: (made.values[i], made.reliable[i]) for i, place in enumerate(missing)}
        if len(kept) < _MOST_KEPT:
            kept.update(found.items())
    values, reliable = zip(*(found[key] for key in keys), strict=True)
    return Quantiles(np.array(values), np.array(reliable)), np.searchsorted(needed, stencils)


def _weights(place: Array) -> tuple[Array, Array]:
    """Return Lagrange's weights for nodes 0 to 4 at `place`, and the ratio of the error to the fourth difference."""
    a, b, c, d, e = place - _STENCIL[:, None]
    products = b * c * d * e, a * c * d * e, a * b * d * e, a * b * c * e, a * b * c * d
    weights = np.column_stack(products) / [24, -6, 4, -6, 24]
    return weights, np.minimum(np.abs(weights[:, 0]), np.abs(weights[:, 4]))


def _fourth_difference(tables: Quantiles, begins: Array, span: Span) -> Array:
    """Estimate each stencil's interpolation error: its tables' largest fourth difference, over the tolerance in u."""
    places = np.flatnonzero(np.abs(U - np.clip(U, *span)) <= 1)[::3]
    values = tables.values[:, places]
    difference = np.abs(np.diff(values, 4, axis=0)[begins])
    slope = (tables.values[:, places + 1] - values)[begins + 2] / STEP
    with np.errstate(all="ignore"):
        largest = (difference / (np.abs(slope) * convolution.allowed_error(U[places], span))).max(axis=1)
    return np.where(tables.reliable[begins[:, None] + _STENCIL].all(axis=1), largest, np.nan)
