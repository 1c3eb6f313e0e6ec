"""Traffic load models, and their greatest moment and shear on a simple span, in kN and m.

The moment is greatest under an axle. As that axle crosses the span, the moment under it is a cubic of its position
until another load passes a support, so the maximum lies at such a passage or at a stationary point between two.
The shear is greatest at a support, with an axle on it.
"""

from collections.abc import Mapping
from functools import reduce
from typing import Annotated, Self

import numpy as np
from pydantic import model_validator

from calibrate.errors import InputError, located
from calibrate.files.schema import Expression, Model, one_of
from calibrate.formulas import Array, Formula, Value

SPAN = "span"
EFFECTS = ("moment", "shear")
TrafficEffect = Annotated[str, one_of("effect", *EFFECTS)]
_MOST_AXLES = 50
_NEEDS = {"allowance": "axles", "clear_length": "axles", "distributed_allowance": "distributed"}
_LONGEST_SPAN = 1000  # m; no simple span is longer
_NODES = np.linspace(0, 1, 4)
_TO_CUBIC = np.linalg.inv(np.vander(_NODES)).T  # from values at the nodes to a cubic's coefficients


class LoadArrangement(Model):
    """Axles and a distributed load that act together on one lane. Each number may be a formula of `span`."""

    axles: tuple[Expression, ...] = ()
    spacings: tuple[Expression, ...] = ()
    distributed: Expression = Formula(0)
    clear_length: Expression = Formula(0)  # centred on the axles, and free of the distributed load
    allowance: Expression = Formula(0)  # the dynamic part of the axles' effect, over the static
    distributed_allowance: Expression = Formula(0)
    only: TrafficEffect | None = None

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if not self.axles and "distributed" not in self.model_fields_set:
            raise InputError("has no load; give `axles` in kN, or `distributed` in kN/m")
        for key, load in _NEEDS.items():
            if key in self.model_fields_set and load not in self.model_fields_set:
                raise InputError(f"goes with `{load}`; add that, or remove this", key=key)
        if len(self.axles) > _MOST_AXLES:
            raise InputError(f"give at most {_MOST_AXLES}", key="axles")
        if len(self.spacings) != max(len(self.axles) - 1, 0):
            problem = f"has {len(self.spacings)} for {len(self.axles)} axles"
            raise InputError(f"{problem}; give the m from each axle to the next", key="spacings")
        return self

    def formulas(self) -> list[tuple[str, Formula]]:
        """List each formula with its key: the four single numbers, then the axles and the spacings."""
        single = ("distributed", "clear_length", "allowance", "distributed_allowance")
        lists = [(key, formula) for key in ("axles", "spacings") for formula in getattr(self, key)]
        return [(key, getattr(self, key)) for key in single] + lists

    def greatest(self, effect: str, scope: Mapping[str, Value], dynamic: bool = True) -> Array:
        """Return the greatest moment or shear anywhere on the span, with the loads crossing in either direction."""
        columns = np.broadcast_arrays(scope[SPAN], *(_checked(key, f, scope) for key, f in self.formulas()))
        rows, place = np.unique(np.reshape(columns, (len(columns), -1)).T, axis=0, return_inverse=True)
        span, load, clear, on_axles, on_load = rows.T[:5]
        axles, spacings = np.split(rows.T[5:], [len(self.axles)])
        if np.any(load * clear > axles.min(axis=0, initial=np.inf)):
            raise InputError("clears more load than the lightest axle weighs; shorten it", key="clear_length")
        if dynamic:
            axles, load = axles * (1 + on_axles), load * (1 + on_load)
        at = np.cumsum([0 * span, *spacings], axis=0)
        at = np.array([*at, (at[-1] - clear) / 2, (at[-1] + clear) / 2])
        found = [load * uniform_effect(span, effect)]
        for own in at[: len(axles)]:
            if effect == "moment":
                found.append(_greatest_moment(span, axles, load, at - own))
            else:
                found += [_end_shear(span, axles, load, sign * (at - own)) for sign in (1, -1)]
        return np.asarray(np.max(found, axis=0)[place].reshape(columns[0].shape))


def _checked(key: str, formula: Formula, scope: Mapping[str, Value]) -> Value:
    with located(key=key):
        value = formula(scope)
        if not np.all(np.isfinite(value) & (value >= 0)):
            raise InputError(f"'{formula}' is negative or has no value; it must be 0 or more at every span")
        if key.endswith("allowance") and np.any(value > 1):
            raise InputError(f"is {np.max(value):g}; give the dynamic part alone: 0.33, not 1.33 or 33")
    return value


def uniform_effect(span: Value, effect: str) -> Value:
    """Return the greatest moment or shear from a unit load along the whole span."""
    return span**2 / 8 if effect == "moment" else span / 2


def _end_shear(span: Array, axles: Array, load: Array, at: Array) -> Array:
    """Return the left reaction. `at` holds the position of each axle, then the two ends of the clear length."""
    ordinates = np.where(at[:-2] >= 0, np.maximum(1 - at[:-2] / span, 0), 0)
    areas = (span - np.clip(at[-2:], 0, span)) ** 2 / (2 * span)
    return np.asarray((axles * ordinates).sum(axis=0) + load * (span / 2 - np.abs(areas[0] - areas[1])))


def _greatest_moment(span: Array, axles: Array, load: Array, offsets: Array) -> Array:
    """Return the greatest moment under one axle as the vehicle crosses the span, with `load` in kN/m around it.

    `offsets` holds the distance from that axle to each axle, and then to the two ends of the clear length.
    """

    def moment(x: Array) -> Array:
        here = x[..., None, :]
        at = np.clip(here + offsets, 0, span)
        left, right = np.minimum(at, here), span - np.maximum(at, here)
        areas = (left**2 * (span - here) - right**2 * here)[..., -2:, :] / (2 * span)
        covered = x * (span - x) / 2 - (areas[..., 1, :] - areas[..., 0, :])
        return np.asarray((axles * (left * right)[..., :-2, :]).sum(axis=-2) / span + load * covered)

    passages = np.sort(np.clip([*-offsets, *(span - offsets)], 0, span), axis=0)
    start, length = passages[:-1], np.diff(passages, axis=0)
    a, b, c, _ = np.tensordot(_TO_CUBIC, moment(start + _NODES[:, None, None] * length), (0, 0))
    with np.errstate(all="ignore"):  # the roots of 3 a t^2 + 2 b t + c, in a form that holds as a vanishes
        q = -b - np.copysign(np.sqrt(b**2 - 3 * a * c), b)
        t = np.clip(np.nan_to_num([q / (3 * a), c / q, 0 * q]), 0, 1)
    return np.asarray(moment(start + t * length).max(axis=(0, 1)))


def traffic_names(model: Mapping[str, LoadArrangement]) -> list[str]:
    """List the names that a load model needs, `span` among them."""
    names = [name for own in model.values() for _, formula in own.formulas() for name in formula.names]
    return [SPAN, *names] if model else []


def lane_effect(
    model: Mapping[str, LoadArrangement], effect: str, scope: Mapping[str, Value], dynamic: bool = True
) -> Value:
    """Return the greatest effect of any arrangement of a load model, on the simple span that `scope` gives."""
    if SPAN not in scope:
        raise InputError("needs the span in m; add an axis or a column `span`", key="traffic")
    if not np.all(np.isfinite(scope[SPAN]) & (np.asarray(scope[SPAN]) > 0)):
        raise InputError("needs a `span` above 0, in m", key="traffic")
    if np.any(np.asarray(scope[SPAN]) > _LONGEST_SPAN):
        raise InputError(f"takes a `span` in m, up to {_LONGEST_SPAN}; is it in mm?", key="traffic")
    found = []
    for name, own in model.items():
        with located(key=f"traffic.{name}"):
            if own.only in (None, effect):
                found.append(own.greatest(effect, scope, dynamic))
    if not found or not np.all((greatest := reduce(np.maximum, found)) > 0):
        raise InputError(f"gives no {effect}; add a load that applies to it", key="traffic")
    return greatest[()]
