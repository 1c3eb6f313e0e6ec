"""The `[calibration]`, `[assessment]`, `[dual_level]` and `[[typical]]` tables of a study."""

from __future__ import annotations

import re
from collections.abc import Mapping
from contextlib import suppress
from statistics import NormalDist
from typing import Annotated, Any, ClassVar, Self

from pydantic import AfterValidator, BeforeValidator, PlainValidator, model_validator

from calibrate.errors import InputError, located
from calibrate.files.bundled import bundled_names
from calibrate.files.schema import (
    Expression,
    Flag,
    Model,
    Names,
    Number,
    Positive,
    Table,
    Text,
    Whole,
    one_of,
    to_formula,
    to_number,
)
from calibrate.formulas import Formula
from calibrate.studies.reading.fields import read_entries

MAX_ADVICE = 10
OBJECTIVES = ("squares", "lind", "worst", "material", "cost")


def listing(single: Any) -> BeforeValidator:
    """Let one value of the type `single` stand for a list of one."""
    return BeforeValidator(lambda value: [value] if isinstance(value, single) else value)


def _within(low: float, high: float) -> AfterValidator:
    def check(value: float) -> float:
        if not low <= value <= high:
            raise InputError(f"is {value:g}; give {low:,g} to {high:,g}")
        return value

    return AfterValidator(check)


def _not_negative(value: float) -> float:
    if value < 0:
        raise InputError("cannot be negative")
    return value


def _not_per_cent(value: float) -> float:
    if value >= 1:
        raise InputError(f"looks like per cent; {value:g} % is written {value / 100:g}")
    return value


_NotNegative = Annotated[Number, AfterValidator(_not_negative)]
_Share = Annotated[Positive, AfterValidator(_not_per_cent)]


def _bounds(value: Any) -> tuple[float, float]:
    if not isinstance(value, list | tuple) or len(value) != 2:
        raise InputError("must be [low, high], with decimal points")
    low, high = to_number(value[0]), to_number(value[1])
    if low >= high:
        raise InputError(f"[{low:g}, {high:g}] is empty; put the lower bound first")
    return low, high


def _free(value: Any) -> Any:
    if isinstance(value, list | tuple) and all(isinstance(name, str) for name in value):
        return tuple(dict.fromkeys(value))
    if not isinstance(value, Mapping):
        raise InputError("must be a list of factors, or a table such as { gamma_G = [1.0, 1.5] }")
    return read_entries(value, _bounds)


class CostModel(Model):
    """The constants of Rackwitz's model of costs, which are in units of the cost of building."""

    damage: Positive = 3.0  # of a failure
    service_loss: _NotNegative = 0.2
    demolition: _NotNegative = 0.2
    interest: _Share = 0.035  # a year
    obsolescence: Annotated[_NotNegative, AfterValidator(_not_per_cent)] = 0.02  # the yearly rate
    cov: _Share = 0.3  # of the resistance and of the annual maximum of the load


def _target_of_part(value: Any) -> float | Target:
    target = Target.from_dict(value)
    if target.member or target.case or target.code:
        raise InputError("must be a beta, a name, a formula, or a table with pf, cost or life_quality")
    return target if target.beta is None else target.beta


_ByPart = Table[Annotated[Any, PlainValidator(_target_of_part)]]


class Target(Model):
    """A target reliability index: a beta, pf, name, formula or cost optimum, per member or case, or a code's mean."""

    beta: Number | None = None
    name: Text = ""  # of a bundled target; or else a formula of the axes and of the table's columns
    pf: Expression | None = None
    cost: Expression | None = None  # of one more unit of the central safety factor, over the rest of the cost
    life_quality: Expression | None = None
    model: CostModel = CostModel()
    member: _ByPart = {}
    case: _ByPart = {}
    code: Text = ""

    @model_validator(mode="before")
    @classmethod
    def _from_value(cls, data: Any) -> Any:
        if isinstance(data, Mapping | Target):
            return data
        has_names = isinstance(data, str) and (data.strip()[:1].isalpha() or to_formula(data).names)
        return {"name": data} if has_names else {"beta": data}

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        kinds = self.name, self.pf, self.cost or self.life_quality, self.member, self.case, self.code
        if (self.beta is not None) + sum(map(bool, kinds)) != 1:
            raise InputError(
                "give one of: a number, a name, a formula, or a table with pf, cost, code, member or case"
            )
        if self.model != CostModel() and not (self.cost or self.life_quality):
            raise InputError("goes with `cost` or `life_quality`; add one, or remove it", key="model")
        if 0 < (self.beta or 0) < 0.1:
            raise InputError("looks like a probability; give it as a beta, or as in { pf = 1e-4 }")
        if self.pf and not self.pf.names and not 0 < self.pf({}) < 0.5:
            raise InputError("must lie between 0 and 0.5, as in 2e-4", key="pf")
        return self

    def formulas(self) -> list[Formula]:
        """List the formulas that the target uses, including `name` if it parses as a formula."""
        found = [formula for formula in (self.pf, self.cost, self.life_quality) if formula]
        with suppress(InputError):
            found += [Formula(self.name)] if self.name else []
        parts = (own for own in (*self.member.values(), *self.case.values()) if isinstance(own, Target))
        return found + [formula for part in parts for formula in part.formulas()]

    @property
    def may_be_bundled(self) -> bool:
        """Whether `name` is spelt like the name of a bundled target, and not surely a formula."""
        return bool(re.fullmatch(r"[^\W\d][\w.-]*", self.name.strip()))

    @property
    def fixed_beta(self) -> float | None:
        """The target, if it is given as one number: a beta or a pf."""
        return -NormalDist().inv_cdf(float(self.pf({}))) if self.pf and not self.pf.names else self.beta


def _check_variants(variants: Mapping[str, Any]) -> Mapping[str, Any]:
    for name, keys in variants.items():
        with located(key=name):
            for key in Calibration.normalise_keys(keys):
                if key not in ("code", "free", "constraints", "step"):
                    problem = "must be the same for all variants, or they cannot be ranked"
                    raise InputError(f"{problem}; set it in [calibration], not in a variant", key=key)
    return variants


def _flatten_dotted_keys(table: Any, depth: int = 0) -> Any:
    """Flatten nested tables to dotted keys, since TOML reads an unquoted wind.model.cov as tables in tables."""
    if not isinstance(table, Mapping) or depth > 4:
        return table
    flat: dict[str, Any] = {}
    for key, value in table.items():
        inner = _flatten_dotted_keys(value, depth + 1)
        flat |= {f"{key}.{k}": v for k, v in inner.items()} if isinstance(inner, Mapping) else {key: inner}
    return flat


class Calibration(Model):
    code: Text = ""
    reference: Text = ""  # the code against which material is measured; by default the fitted one as written
    target: Target | None = None
    free: Annotated[Any, PlainValidator(_free), listing(str)] = ()
    objective: Annotated[str, one_of("objective", *OBJECTIVES)] = "squares"
    constraints: Annotated[tuple[Expression, ...], listing(str)] = ()
    floor: Number | None = None
    step: Positive | None = None
    k: Positive = 4.35  # the constant of Lind's objective; recalled, and so unverified
    failure_cost: Positive | None = None  # the damage D, in units of the member's present cost
    marginal_cost: Positive = 1.0  # the share of a member's cost that grows with its size
    variants: Annotated[Table[Table[Any]], AfterValidator(_check_variants)] = {}
    design_values: Flag = False
    trade_off: Flag = False
    sensitivity: Flag = False
    ranges: Annotated[
        Table[Annotated[Any, PlainValidator(_bounds)]], BeforeValidator(_flatten_dotted_keys)
    ] = {}
    samples: Annotated[Whole, _within(8, 10_000)] = 64
    advise: Whole = 0
    per: Names = ()

    @model_validator(mode="after")
    def _within_limits(self) -> Self:
        if self.marginal_cost > 1:
            raise InputError("is a share; give a number up to 1", key="marginal_cost")
        if self.advise > MAX_ADVICE:
            raise InputError(f"is the number of further factors; give up to {MAX_ADVICE}", key="advise")
        for key in ("advise", "variants", "design_values", "trade_off", "sensitivity", "ranges"):
            if self.per and getattr(self, key):
                raise InputError(
                    "is for one fit of all cells, and does not go with `per`; remove one", key=key
                )
        return self


class AssessmentCovs(Model):
    """Coefficients of variation for reduced partial factors. Defaults: fib Bulletin 80, recalled and unverified."""

    concrete: _Share = 0.15
    bars: _Share = 0.05
    permanent: _Share = 0.10


class Assessment(Model):
    target: Target | None = None  # over the study's period
    annual_target: Target | None = None
    DEFAULT_ANNUAL_TARGET: ClassVar[str] = "fib-80-human-safety-class-2"
    years: Annotated[Whole, _within(1, 200)] = 50  # how far ahead the annual beta is followed
    cov: AssessmentCovs = AssessmentCovs()
    # The code whose factors are reduced, if none of the study's has gamma_G and gamma_Q.
    fallback_code: Annotated[str, one_of("bundled code", *bundled_names("codes"))] = "en-1990"

    @model_validator(mode="after")
    def _within_limits(self) -> Self:
        for key in ("target", "annual_target"):
            if (target := getattr(self, key)) and target.fixed_beta is None and not target.may_be_bundled:
                raise InputError("give a beta, a pf, or a name from `calibrate list`", key=key)
        return self


class TypicalDesign(Model):
    """A representative design situation (member, load case and axis values) that reports quote for each code."""

    name: Text = ""  # what sentences call it, as in "concrete floor beam"
    at: Table[Any]
    without: Names = ()  # codes that cover the cell, but were not written for such a structure


class Monitoring(Model):
    """Settings for simulating failure monitoring as design loads fall. Lind et al. give none: all are assumed."""

    stock: Annotated[Positive, _within(1, 1e12)] = 1e6  # members in service in year 0
    growth: Annotated[Number, _within(-0.1, 0.1)] = 0.02  # a year, in the number of members built
    lower_share: Annotated[Number, _within(0, 1)] = 0.5  # of new members, built to the lower level
    halt_at: Number = 2.0  # failures, as a multiple of those expected under today's loads
    window: Whole = 5  # years over which failures are counted
    years: Annotated[Whole, _within(1, 300)] = 100
    runs: Annotated[Whole, _within(1, 2000)] = 200
    # Rates to compare with the study's own.
    cuts: Annotated[tuple[Positive, ...], listing(int | float)] = (0.025, 0.05, 0.1, 0.2, 0.4)

    @model_validator(mode="after")
    def _within_limits(self) -> Self:
        if not 1 <= self.window <= self.years:
            raise InputError(f"is {self.window}; give 1 to {self.years}", key="window")
        if self.halt_at <= 1:
            raise InputError("is a multiple of today's failures; give a number above 1", key="halt_at")
        if len(self.cuts) > 12:
            raise InputError("give at most 12", key="cuts")
        return self


class DualLevel(Model):
    """Settings for a gradual reduction of design loads, after Lind, Turkstra and Wright (1964)."""

    code: Text = ""
    loads: Names = ()  # names or kinds; by default those of the kind "live"
    cut: Positive = 0.1  # standard deviations a year
    deviation_of: Annotated[str, one_of("distribution", "maximum", "companion")] = "maximum"
    lag: Annotated[Whole, _within(0, 300)] = 5  # years that the upper level is behind
    years: Annotated[Whole, _within(1, 300)] = 20
    floor: Number | None = None
    monitoring: Monitoring | None = None
