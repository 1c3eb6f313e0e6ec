"""The method `exact`: pf of g = z R - S by numerical integration, for any number of sizes z.

R is tabulated once for each member, and S once for each set of loads. pf = P(S > z R) is then one convolution.

References
----------
Melchers and Beck (2018), for the convolution integral. In full in docs/reference/theory.md.
"""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from calibrate.distributions.families import Normal
from calibrate.formulas import Array, Formula, Value
from calibrate.reliability.batch import distinct, numbers, structure, take
from calibrate.reliability.integration import convolution
from calibrate.reliability.integration.convolution import Quantiles, U
from calibrate.reliability.integration.formula_tables import tabulate_formula
from calibrate.reliability.integration.table_interpolation import Kept, normal_plus
from calibrate.reliability.limit_state import LimitState

SPAN = (-4.0, 8.0)  # of beta; beyond it the tables end
_LOAD_POINTS = 128  # sets of loads tabulated at a time
_KEPT_ROWS = 4000  # the most tables in the cache


@dataclass(frozen=True)
class Term:
    """One term of the total load effect: `scale` times the random quantity `quantity.function`."""

    scale: Value
    quantity: LimitState
    permanent: bool
    rises_with: str = ""  # a variable that the quantity never falls with, if that is known


@dataclass(frozen=True)
class PerCell:
    """Quantile tables of a random quantity, with each design situation's table index (`row`) and probability of NaN."""

    tables: Quantiles
    row: Array
    undefined: Array

    @classmethod
    def stack(cls, parts: Sequence[PerCell]) -> PerCell:
        starts = np.cumsum([0, *(len(part.tables) for part in parts)])
        values = np.vstack([part.tables.values for part in parts])
        reliable = np.hstack([part.tables.reliable for part in parts])
        row = np.hstack([part.row + start for part, start in zip(parts, starts, strict=False)])
        return cls(Quantiles(values, reliable), row, np.hstack([part.undefined for part in parts]))


class Integrator:
    """Computes beta by numerical integration, and caches the quantile tables that a run's design situations share."""

    def __init__(self) -> None:
        self._rows: dict[Hashable, tuple[Array, bool, float]] = {}
        self._sums: Kept = {}

    def table(self, quantity: LimitState, size: int, rises_with: str = "") -> PerCell:
        """Tabulate the quantiles of the formula `quantity.function` in `size` design situations, or reuse them."""
        examples, row = distinct(quantity, size)
        leaves, shape = numbers(quantity), structure(quantity)
        columns = np.empty((len(examples), len(leaves)))
        for place, leaf in enumerate(leaves):
            columns[:, place] = leaf[examples] if getattr(leaf, "ndim", 0) else leaf
        keys = [(shape, values.tobytes()) for values in columns]
        kept = self._rows
        found = {place: kept[key] for place, key in enumerate(keys) if key in kept}
        missing = np.array([place for place in range(len(keys)) if place not in found], dtype=np.intp)
        for start in range(0, len(missing), _LOAD_POINTS):
            places = missing[start : start + _LOAD_POINTS]
            made, missed = tabulate_formula(take(quantity, examples[places]), len(places), rises_with)
            for i, place in enumerate(places):
                own = i % len(made)
                found[place] = made.values[own], made.reliable[own], missed[i]
                if len(kept) < _KEPT_ROWS:
                    kept[keys[place]] = found[place]
        values, reliable, undefined = zip(*(found[place] for place in range(len(keys))), strict=True)
        return PerCell(Quantiles(np.array(values), np.array(reliable)), row, np.array(undefined)[row])

    def total(self, loads: Sequence[Term], size: int, span: tuple[float, float]) -> Quantiles:
        """Tabulate the quantiles of the sum of the loads in each design situation. Normal loads add in closed form."""
        mean, sd = np.zeros(size), np.zeros(size)
        others = []
        for load in loads:
            dist = next(iter(load.quantity.variables.values()), None)
            is_lone = isinstance(load.quantity.function, Formula) and len(load.quantity.function.steps) == 1
            if is_lone and isinstance(dist, Normal):
                mean, sd = mean + load.scale * dist.mean, np.hypot(sd, load.scale * dist.sd)
            else:
                others.append((self.table(load.quantity, size, load.rises_with), load.scale * np.ones(size)))
        if not others:
            return Quantiles.exactly(mean[:, None] + sd[:, None] * U)
        found, scale = others[0]
        if any(load.rises_with for load in loads) and (sd > 0).all():  # no two sites share such a table
            total = convolution.add_normal(mean, sd, found.tables.take(found.row).scaled(scale), span)
        else:
            total = normal_plus(mean, sd, scale, found.tables, found.row, span, self._sums)
        for found, scale in others[1:]:
            total = convolution.add(total, found.tables.take(found.row).scaled(scale), span)
        return total

    def beta(
        self, capacity: PerCell, loads: tuple[Term, ...], z: Array, multiplier: LimitState | None = None
    ) -> Array:
        """Compute beta of g = z R - S by convolution at sizes `z` (a column per design situation); NaN if inaccurate.

        `multiplier` is a random factor on all loads that can be negative, and so cannot be divided into `capacity`.
        """
        size = z.shape[1]
        examples, point = distinct((loads, multiplier), size)
        beta = np.empty(z.shape)
        negated = capacity.tables.scaled(-1.0)
        for start in range(0, len(examples), _LOAD_POINTS):
            chosen = examples[start : start + _LOAD_POINTS]
            demand = self.total(take(loads, chosen), len(chosen), SPAN)
            if multiplier is not None:
                factor = self.table(take(multiplier, chosen), len(chosen))
                demand = convolution.multiply(demand, factor.tables.take(factor.row), SPAN)
            cells = np.flatnonzero((point >= start) & (point < start + _LOAD_POINTS))
            rows = np.tile(point[cells] - start, len(z)), np.tile(capacity.row[cells], len(z))
            sizes = z[:, cells].ravel()
            u, met = convolution.level(demand, negated, np.add, rows, 0.0, sizes, SPAN, is_near=True)
            met &= demand.reliable[rows[0]] & negated.reliable[rows[1]]
            beta[:, cells] = np.where(met, u, np.nan).reshape(len(z), -1)
        return np.where(capacity.undefined > 1e-4 * special.ndtr(-np.minimum(beta, SPAN[1])), np.nan, beta)

    def beta_after_proof(self, capacity: PerCell, loads: tuple[Term, ...], z: Array, proof: Value) -> Array:
        """Compute beta for members that have carried the load `proof` on top of their permanent loads.

        The reserve, z R less the permanent loads, is the same in the test and after it, so the test truncates
        its distribution from below.
        """
        beta = np.empty(z.shape)
        proof = np.broadcast_to(proof, z.shape[1])
        for start in range(0, z.shape[1], _LOAD_POINTS):
            cells = np.arange(start, min(start + _LOAD_POINTS, z.shape[1]))
            part, rows = take(loads, cells), np.arange(len(cells))
            dead = [load for load in part if load.permanent]
            permanent = self.total(dead, len(cells), convolution.FULL_SPAN)
            variable = self.total([load for load in part if not load.permanent], len(cells), SPAN)
            strength = capacity.tables.take(capacity.row[cells])
            for place, sizes in enumerate(z[:, cells]):
                terms = strength.scaled(sizes), permanent.scaled(-1.0)
                cut, cut_met = convolution.level(*terms, np.add, (rows, rows), proof[cells])
                above = special.log_ndtr(-U) + special.log_ndtr(-cut)[:, None]
                reserve = convolution.add(*terms)
                truncated = np.maximum(reserve.at(-special.ndtri_exp(above)), proof[cells, None])
                left = Quantiles.exactly(truncated)
                u, met = convolution.level(variable, left.scaled(-1.0), np.add, (rows, rows), 0.0, span=SPAN)
                met &= cut_met & reserve.reliable & variable.reliable
                met &= (cut < 5) & (capacity.undefined[cells] < 1e-18)
                beta[place, cells] = np.where(met, u, np.nan)
        return beta
