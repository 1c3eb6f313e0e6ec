"""Cells: a member's design situations as arrays of load effects and random variables, before any code is applied."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from calibrate.distributions.variable import Resolved
from calibrate.errors import InputError, located
from calibrate.formulas import Array, Formula, Value, expand, product, signed_power
from calibrate.reliability.limit_state import Function
from calibrate.reliability.problem import WithDerived
from calibrate.rules import Code
from calibrate.statistics.fatigue import AGE
from calibrate.statistics.model import DECAY_AGE, Member, Statistics
from calibrate.studies.reading.study import Study


@dataclass(frozen=True)
class LoadCells:
    """One load in several design situations: its nominal effect in each, and its random variables."""

    kind: str
    effect: Array  # nominal; 0 where the load is absent, or is a variable load that can only help
    variables: dict[str, Resolved]
    repeating: str | None  # the variable that has a period; a load without one is permanent
    formula: Formula | None = None  # of the variables and `constants`, in place of their product
    constants: dict[str, Value] = field(default_factory=dict)
    may_help: Value = False  # where a variable load can both help and harm, and so counts present or absent
    changes_sign: Value = False  # where that is because one of its own factors can have either sign
    is_left_out: Value = False  # where its nominal effect helps, so that a code leaves it out
    per_lane: Value = None  # for traffic: the effect of one lane of its reference model

    def multiple(self, values: Mapping[str, Value]) -> Value:
        """Return the ratio of the load to its nominal effect, for the given values of its random variables."""
        if self.formula:
            return self.formula({**self.constants, **values})
        multiple: Value = 1.0
        for name, variable in self.variables.items():
            multiple = multiple * signed_power(values[name] / variable.nominal, variable.power)
        return multiple


@dataclass(frozen=True)
class Cells:
    """A block of design situations of one member. Each is the member in one load case at one point of the grid.

    Each array has one entry per situation. Later stages take the member, its statistics and the reference period from
    the block and not from the study, so blocks may differ in them. A code and a member share exactly one block.
    """

    name: str
    member: Member
    statistics: Statistics  # the set that holds the member and its loads
    period: float  # the reference period, in years
    codes: tuple[str, ...]  # the ids of the study's codes whose results these cells give
    index: Array  # into the flattened members x cases x points
    axes: tuple[str, ...]
    scope: dict[str, Value]  # axes, parameters and derived names
    strengths: dict[str, Resolved]
    loads: dict[str, LoadCells]
    exclusive: tuple[tuple[str, ...], ...]  # groups of loads that never act together
    load_effect: Resolved
    shares: dict[str, dict[str, Value]]  # for an own limit state: each load's share in each effect
    senses: dict[str, Value]  # for each of those effects: 1 if more of it harms, and -1 if less does
    reverses: dict[str, Value]  # for each effect: where both signs harm, as with a reversing moment
    is_unloaded: Array  # where no load acts toward failure

    def __len__(self) -> int:
        return len(self.index)

    @property
    def variable_loads(self) -> dict[str, LoadCells]:
        """The variable loads that act in any of these design situations."""
        return {name: load for name, load in self.loads.items() if load.repeating and load.effect.any()}

    def where(self, bad: Array) -> str:
        """Describe the first design situation marked in `bad` by its member and axis values, for an error message."""
        cell = int(np.nonzero(np.broadcast_to(bad, np.broadcast_shapes(np.shape(bad), (len(self),))))[-1][0])
        return ", ".join([self.name, *(f"{axis} = {self.scope[axis][cell]:g}" for axis in self.axes)])

    def scope_of(self, code: Code) -> dict[str, Value]:
        """Return the values for evaluating a code's formulas. Grid axes override code factors; parameters do not."""
        axes = {name: self.scope[name] for name in self.axes}
        return {**code.parameters, **self.scope, **code.factors, **axes}

    def at_medians(self) -> dict[str, Value]:
        """Return the values in `scope`, together with the median of each of the member's random variables."""
        return self.scope | {name: v.distribution.from_normal(0.0) for name, v in self.strengths.items()}

    def typical_strengths(self) -> dict[str, Value]:
        """Return the nominal value of each of the member's random variables, or its mean if it has none."""
        return {name: v.mean if v.nominal is None else v.nominal for name, v in self.strengths.items()}


def member_function(cells: Cells) -> tuple[Function, dict[str, Value]]:
    """Return the member's resistance function (or user-defined limit state), and the values of its constants."""
    member = cells.member
    function = member.resistance or member.limit_state
    given = {*cells.strengths, *cells.shares, *(["z"] if cells.shares else [])}
    if isinstance(function, Formula):
        function = function.substitute(expand(member.derived))
        key = "limit_state" if cells.shares else "resistance"
        with located(cells.statistics.file, f"members.{cells.name}.{key}"):
            function.require([*sorted(given), *cells.scope])
        if member.fatigue:
            function = product(function, member.fatigue.factor())
        scope = cells.scope | {AGE: cells.period}
        return function, {name: scope[name] for name in function.names if name not in given}
    constants = {name: value for name, value in cells.scope.items() if name not in given}
    return WithDerived(function, dict(member.derived)), constants  # type: ignore[arg-type]


def decay_formula(study: Study, cells: Cells) -> Formula | None:
    """Return the share of the resistance that remains, as a formula of the age AGE; None without `decay`."""
    member = cells.member
    if member.decay is None:
        return None
    share = member.decay.substitute(expand(member.derived))
    with located(cells.statistics.file, f"members.{cells.name}.decay"), np.errstate(all="ignore"):
        share.require([DECAY_AGE, *cells.strengths, *cells.scope])
        is_the_age = study.survived is not None and DECAY_AGE in study.survived.names
        if DECAY_AGE in cells.scope and DECAY_AGE in share.names and not is_the_age:
            raise InputError("takes t for the age in years; give the study's own t another name")
        when_new = share(cells.at_medians() | {DECAY_AGE: 0.0})
        if (bad := ~np.isfinite(when_new)).any():
            raise InputError(
                f"has no value at t = 0 for {cells.where(bad)}. For a loss that starts at the age of 20, write "
                "max(t - 20, 0) in place of t - 20"
            )
        if (bad := ~np.asarray((when_new > 0) & (when_new < 2))).any():
            raise InputError(
                f"is {np.extract(bad, when_new)[0]:g} at t = 0 for {cells.where(bad)}. It is the share of the "
                'resistance that is left, not the share lost and not per cent, as in "1 - 0.002 * t"'
            )
    return share.substitute({DECAY_AGE: Formula.of_name(AGE)})
