"""Fatigue by an S-N curve, a spectrum of stress ranges and Miner's sum.

A member with a `fatigue` table fails when  sum(n_i / N(range_i)) > miner.  Its `resistance` is the stress
range that it withstands for `reference_cycles`, and sets the level of the whole curve. Miner's sum rises with
the stress, so the same event is

    z * resistance * endurance(miner / cycles so far) < load effect,

where `endurance` is the stress at which the spectrum does just that damage a cycle. This is z R - S again,
with an R that falls with age. A code sizes by the same equation, at the design life and its own `miner`.
"""

from collections.abc import Mapping
from functools import lru_cache
from itertools import pairwise
from typing import Annotated, Any, Self

import numpy as np
from pydantic import BeforeValidator, model_validator

from calibrate.display import Displayed, Sections
from calibrate.errors import InputError, located
from calibrate.files.schema import Expression, Model, Number
from calibrate.formulas import Formula, Value
from calibrate.formulas.operations import Operation
from calibrate.formulas.parser import Instruction
from calibrate.statistics.miner import MinerSum

MINER = "miner"  # the member's variable: Miner's sum at failure
CYCLIC = "cyclic"  # the kind of load that a fatigue member takes
# The dots keep these names from clashing with any in a user's formula.
AGE, DESIGN_LIFE, _CYCLES = "age.", "fatigue.design_life", "fatigue.cycles_per_year"

# One object for each distinct sum, so that equal formulas compare equal and are tabulated once.
_shared = lru_cache(maxsize=256)(MinerSum)


def _listed(value: Any) -> Any:
    value = value.tolist() if isinstance(value, np.ndarray) else value
    return value if isinstance(value, list | tuple) else [value]


def _blocks(value: Any) -> Any:
    blocks = [_listed(block) for block in _listed(value)]
    if not blocks or any(len(block) != 2 for block in blocks):
        raise InputError("must be a list of [range, count], as in [[1.0, 10], [0.5, 990]]")
    return blocks


class Fatigue(Displayed, Model):
    """The shape of an S-N curve, and a member's spectrum of stress ranges as multiples of its load effect.

    `slopes` has one more entry than `knees`; the knees and `cutoff` are numbers of cycles. The ranges are the
    blocks of `spectrum`, or Weibull distributed with scale 1 and `weibull_shape`, or otherwise all 1.
    """

    design_life: Expression
    cycles_per_year: Expression
    slopes: Annotated[tuple[Expression, ...], BeforeValidator(_listed)]
    knees: Annotated[tuple[Expression, ...], BeforeValidator(_listed)] = ()
    cutoff: Expression | None = None
    reference_cycles: Expression = Formula(2e6)
    spectrum: Annotated[tuple[tuple[Number, Number], ...], BeforeValidator(_blocks)] | None = None
    weibull_shape: Expression | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if len(self.slopes) != len(self.knees) + 1:
            raise InputError(
                "give one more slope than knees, as in slopes = [3, 5] with knees = [5e6]", key="slopes"
            )
        if self.spectrum is not None:
            if self.weibull_shape is not None:
                raise InputError("give spectrum or weibull_shape, not both", key="spectrum")
            blocks = np.array(self.spectrum)
            if not np.all((blocks >= 0) & np.isfinite(blocks)) or not blocks.all(axis=1).any():
                raise InputError("ranges and counts must be 0 or more, and not all 0", key="spectrum")
        if not self.names():
            self.numbers({})
        return self

    def _overview(self) -> tuple[str, Sections]:
        return "S-N curve and stress spectrum", {"Keys": self.to_dict()}

    def damage(self, stress: Value, years: Value | None = None) -> Value:
        """Return Miner's sum after `years` (default: design life), for `stress` = load effect / (z * resistance)."""
        given = self.numbers({})
        if not np.all(np.asarray(stress) >= 0):
            raise InputError("must be 0 or more", key="stress")
        return _years(years, given) * given[_CYCLES] * self._miner().damage(stress, *_curve(given).values())

    def endurance(self, years: Value | None = None, miner: Value = 1.0) -> Value:
        """Return the relative stress at which Miner's sum reaches `miner` after `years` (default: design life)."""
        given = self.numbers({})
        return self.factor()(given | {AGE: _years(years, given), MINER: miner})

    def names(self) -> set[str]:
        """Return the grid axes and parameters that the formulas of the curve and the spectrum use."""
        return {name for formula in self._formulas().values() for name in formula.names}

    def numbers(self, scope: Mapping[str, Value]) -> dict[str, Value]:
        """Evaluate and validate the S-N curve and spectrum parameters in `scope`, as {"fatigue.KEY": value}."""
        found = {}
        for key, formula in self._formulas().items():
            with located(key=key.partition(" ")[0]):
                value = found[f"fatigue.{key}"] = np.asarray(formula(scope), dtype=float)[()]
                least = 1.0 if key.startswith("slopes") else 0.1 if key == "weibull_shape" else 0.0
                if not np.all((value >= least) & (value > 0) & (value < np.inf)):
                    wanted = f"of {least:g} or more" if least else "above 0"
                    hint = ": m of N * range**m = constant" if key.startswith("slopes") else ""
                    raise InputError(f"is {np.min(value):g}; give a number {wanted}{hint}")
        ends = [key for key in found if key.startswith(("fatigue.knees", "fatigue.cutoff"))]
        for before, after in pairwise(["fatigue.reference_cycles", *ends]):
            if np.any(found[after] < found[before]):
                raise InputError(
                    "reference_cycles, the knees and cutoff are numbers of cycles; give them in rising order",
                    key=after.removeprefix("fatigue.").partition(" ")[0],
                )
        return found

    def check_period(self, numbers: Mapping[str, Value], period: float) -> None:
        """Refuse a reference period shorter than the design life, since the early years overstate a fatigue beta."""
        life = np.max(numbers[DESIGN_LIFE])
        if period < life * (1 - 1e-9):
            raise InputError(
                f"ends before the design life of {life:g} years, and fatigue failures come late; set it to "
                f"{life:g}, with annual = true for the last year's beta, or give the age at its start as "
                "`survived`",
                key="period",
            )

    def factor(self) -> Formula:
        """Return the fatigue endurance (see `endurance`) as a Formula of age and Miner's sum, for the limit state."""
        miner = self._miner()
        names = ["allowed.", *_curve({f"fatigue.{key}": None for key in self._formulas()})]
        operation = Operation(miner, (miner.slope, *[None] * (len(names) - 1)))
        operands = [Instruction("name", leaf=name) for name in names]
        steps = (*operands, Instruction("call", tuple(range(len(names))), operation))
        parts = {"m": Formula.of_name(MINER), "n": Formula.of_name(_CYCLES), "t": Formula.of_name(AGE)}
        return Formula("endurance", steps).substitute({names[0]: Formula("m / (n * t)").substitute(parts)})

    def _formulas(self) -> dict[str, Formula]:
        """Return the table's formulas by key, with those of the curve in the order that `MinerSum` takes."""
        formulas = {
            "design_life": self.design_life,
            "cycles_per_year": self.cycles_per_year,
            "reference_cycles": self.reference_cycles,
            **{f"knees {place}": knee for place, knee in enumerate(self.knees)},
            "cutoff": self.cutoff,
            **{f"slopes {place}": slope for place, slope in enumerate(self.slopes)},
            "weibull_shape": self.weibull_shape,
        }
        return {key: formula for key, formula in formulas.items() if formula is not None}

    def _miner(self) -> MinerSum:
        blocks = None if self.weibull_shape is not None else self.spectrum or ((1.0, 1.0),)
        return _shared(len(self.slopes), self.cutoff is not None, blocks)


def _years(years: Value | None, given: Mapping[str, Value]) -> Value:
    if years is not None and not np.all(np.asarray(years) > 0):
        raise InputError("must be above 0", key="years")
    return given[DESIGN_LIFE] if years is None else np.asarray(years, dtype=float)


def _curve(numbers: Mapping[str, Value]) -> dict[str, Value]:
    return {name: value for name, value in numbers.items() if name not in (DESIGN_LIFE, _CYCLES)}
