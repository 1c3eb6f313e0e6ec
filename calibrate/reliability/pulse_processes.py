"""The maximum in time of a weighted sum of Ferry Borges-Castanheta pulse processes.

Each load holds a value for one pulse and is then drawn afresh; shorter pulses nest in longer ones. With the loads
in order of falling pulse length, and weights a that do not change in time, the maximum within the longest pulse is

    M = a1 Q1 + max over that pulse of (a2 Q2 + ...).

M scales with the weights, so `pulse_maximum` tabulates it once against their ratios, as a smooth function of one
standard normal variable. `log_chance_below` integrates the same model directly, as an independent check.

References
----------
Thoft-Christensen and Baker (1982), chapter 10. In full in docs/reference/theory.md.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from calibrate.distributions import Distribution
from calibrate.distributions.base import log_phi
from calibrate.errors import InputError
from calibrate.formulas import Array, Value, signed_power
from calibrate.reliability.integration import convolution
from calibrate.reliability.integration.convolution import Quantiles, U

_RATIOS = {2: 41, 3: 21, 4: 11}  # table nodes along each ratio of weights, by the number of loads
_LEVELS = np.linspace(-9.6, 16.8, 221)  # the u at which the maximum is tabulated
_TRUSTED = (7.2, 7.8)  # the tail of a table is extrapolated through its values at these two u
_NODES = {2: 128, 3: 44, 4: 22}  # of the direct quadrature over each load but the fastest
_REACH = (-5.0, 9.0)  # the range of u in that quadrature


@dataclass(frozen=True)
class Process:
    distribution: Distribution  # of one pulse
    length: Value  # of a pulse, in years
    power: Value

    def table(self, years: float) -> Quantiles:
        """Tabulate the quantiles of the load's maximum over `years`, raised to its `power`."""
        maximum = self.distribution.maximum_of(years / self.length)
        return Quantiles.of(maximum, lambda x: signed_power(x, self.power))


def _slowest_first(processes: Sequence[Process]) -> list[int]:
    if len(processes) not in _RATIOS:
        problem = f"at most {max(_RATIOS)} variable loads in a case can be combined as processes"
        raise InputError(f"{problem}; use turkstra, with no `survived` or `proof_load`", key="combination")
    return sorted(range(len(processes)), key=lambda place: -processes[place].length)


def pulse_maximum(processes: Sequence[Process]) -> PulseMaximum:
    """Tabulate the maximum of a weighted sum of pulse processes over the longest pulse, for all ratios of weights."""
    from scipy import ndimage

    order = _slowest_first(processes)
    ordered = [processes[place] for place in order]
    longest = ordered[0].length
    scales = [float(np.abs(p.table(longest).at(np.array([[0.0, 4.0]]))).max()) or 1.0 for p in ordered]
    nodes = _RATIOS[len(processes)]
    shares = np.sin(np.linspace(0, np.pi / 2, nodes)) ** 2  # dense at both ends, and even about them

    table = ordered[-1].table(ordered[-2].length).scaled(1 / scales[-1])
    for place in range(len(ordered) - 2, -1, -1):
        share, process = np.repeat(shares, len(table)), ordered[place]
        own = process.table(process.length).scaled(share / scales[place])
        table = convolution.add(own, table.take(np.tile(np.arange(len(table)), nodes)).scaled(1 - share))
        if place > 0:
            within = special.ndtri_exp(special.log_ndtr(U) * process.length / ordered[place - 1].length)
            table = Quantiles(_extrapolated(table, within), table.reliable)
    values = _extrapolated(table, _LEVELS).reshape(*[nodes] * (len(ordered) - 1), -1)
    spline = ndimage.spline_filter(values, mode="mirror")
    return PulseMaximum(order, scales, spline, bool(table.reliable.all()))


def _extrapolated(table: Quantiles, levels: Array) -> Array:
    """Read a quantile table at the u in `levels`, extrapolating its upper tail as a Gumbel tail."""
    ends, depths = table.at(np.array([_TRUSTED])), -special.log_ndtr(-np.array(_TRUSTED))
    beyond = (-special.log_ndtr(-levels) - depths[1]) / (depths[1] - depths[0])
    return np.where(beyond > 0, ends[:, 1:] + np.diff(ends) * beyond, table.at(levels[None]))


class PulseMaximum:  # not a dataclass, so that `take` shares it between cells
    """The maximum of a sum of pulse processes, as a function of a standard normal u and the loads' weights."""

    def __init__(self, order: list[int], scales: list[float], spline: Array, reliable: bool) -> None:
        self._order, self._scales, self._spline, self.reliable = order, scales, spline, reliable

    def __call__(self, u: Value, weights: Sequence[Value]) -> Array:
        from scipy import ndimage

        scaled = [np.maximum(weights[i], 0.0) * self._scales[place] for place, i in enumerate(self._order)]
        u, *parts = np.broadcast_arrays(u, *scaled)
        rests = np.cumsum(parts[::-1], axis=0)[::-1]
        angles = np.arctan2(np.sqrt(parts[:-1]), np.sqrt(rests[1:]))
        position = list(angles * (len(self._spline) - 1) / (np.pi / 2))
        position.append((np.clip(u, _LEVELS[0], _LEVELS[-1]) - _LEVELS[0]) / (_LEVELS[1] - _LEVELS[0]))
        flat = np.reshape(position, (len(position), -1))
        unit = ndimage.map_coordinates(self._spline, flat, mode="mirror", prefilter=False).reshape(u.shape)
        return np.asarray(rests[0] * unit)


def log_chance_below(
    processes: Sequence[Process], weights: Sequence[Array], level: Array, years: float, jitter: Array
) -> Array:
    """Compute log P(the loads' weighted sum stays below `level` for `years`) for each sample, by quadrature.

    `jitter`, from 0 to 1, shifts each sample's nodes, so that a sharp integrand gives noise instead of bias.
    """
    order, count = _slowest_first(processes), _NODES[len(processes)]
    u = _REACH[0] + (np.arange(count) + jitter[:, None]) * (_REACH[1] - _REACH[0]) / count
    density = special.softmax(log_phi(u), axis=1)

    def log_below(depth: int, left: Array, span: float) -> Array:
        process, axes = processes[order[depth]], (slice(None), *[None] * depth)
        weight = np.maximum(weights[order[depth]], 1e-300)[axes]
        if depth == len(order) - 1:
            largest = signed_power(left / weight, 1 / process.power)
            in_one = special.log_ndtr(process.distribution.to_normal(largest))
        else:
            load = weight[..., None] * signed_power(process.distribution.from_normal(u), process.power)[axes]
            exceeded = -np.expm1(log_below(depth + 1, left[..., None] - load, process.length))
            in_one = np.log1p(-np.minimum((exceeded * density[axes]).sum(axis=-1), 1.0))
        return np.asarray(in_one * span / process.length)

    with np.errstate(divide="ignore", over="ignore"):
        return log_below(0, level, years)
