"""Vectorised root finding on the positive axis, for design equations that cannot be solved for the size z."""

from collections.abc import Callable

import numpy as np

from calibrate.formulas import Array, Value

_FIRST_HALVINGS, _SECANTS = 8, 9
_EXACT = 1e-14  # as a share of the size


def least_that(holds: Callable[[Value], Array], halvings: int = 56) -> Array:
    """Find, elementwise, the least positive x at which a monotone condition holds, by bisection on ln x.

    The bracket is exp(-80) to exp(80). The result is NaN if the condition never holds, and 0 if it always does.
    """
    never, always = ~np.asarray(holds(np.exp(80.0))), holds(np.exp(-80.0))
    high = np.full(np.shape(never), 80.0)
    for halving in range(halvings):
        middle = high - 80.0 / 2**halving
        high = np.where(holds(np.exp(middle)), middle, high)
    return np.where(never, np.nan, np.where(always, 0.0, np.exp(high)))


def least_root(margin: Callable[[Value], Array]) -> Array:
    """Find, elementwise, the least positive size z with `margin(z) >= 0`, by bisection and then secant steps.

    A design equation is nearly linear in z or 1/z, so this takes a third of the time of `least_that`, which
    is the fallback where the margin does not change sign at the secant result.
    """

    def holds(z: Value) -> Array:
        return np.asarray(margin(z) >= 0)

    rough = least_that(holds, _FIRST_HALVINGS)
    with np.errstate(all="ignore"):
        x, last = 1 / rough, np.exp(160 / 2**_FIRST_HALVINGS) / rough
        at_last = margin(1 / last)
        for _ in range(_SECANTS):
            at_x = margin(1 / x)
            step = at_x * (x - last) / (at_x - at_last)
            is_moving = np.isfinite(step) & (np.abs(x - last) > _EXACT * x)
            x, last, at_last = np.where(is_moving, x - step, x), x, at_x
            if not (np.abs(x - last) > _EXACT * x).any():
                break
        z = 1 / x
        is_found = holds(z * (1 + 10 * _EXACT)) & ~holds(z * (1 - 10 * _EXACT))
        is_found &= (z <= rough * (1 + _EXACT)) & (z >= rough * np.exp(-160 / 2**_FIRST_HALVINGS))
    is_known = is_found | ~(rough > 0)
    return np.where(is_found, z, rough if is_known.all() else least_that(holds))
