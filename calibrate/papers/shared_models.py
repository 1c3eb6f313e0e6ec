"""Tools that the papers share: the distribution of a formula, an office-floor study, and input checks."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from calibrate.display import Displayed, Sections
from calibrate.distributions import Constant, Distribution
from calibrate.errors import InputError
from calibrate.formulas import Array, Formula, Value
from calibrate.reliability.integration.convolution import CENTRE, FULL_SPAN, REACH, U
from calibrate.reliability.integration.formula_tables import MAX_ENTANGLED, TooEntangled, tabulate_formula
from calibrate.reliability.limit_state import LimitState

Random = Distribution | float


class DisplayedFields(Displayed):
    """Base class of dataclasses that print one shortened line for each field."""

    def _overview(self) -> tuple[str, Sections]:
        with np.printoptions(precision=4, threshold=12):
            fields = {name: " ".join(str(value).split()) for name, value in vars(self).items()}
        return str(self.__doc__).partition("\n")[0], {"Fields": fields}


class FormulaDistribution(Distribution):
    """A distribution given by quantiles `x` at standard normal values `u`, and linear between them."""

    # Not a dataclass: the engine would take its arrays for values of many cells.
    def __init__(self, u: Array, x: Array) -> None:
        self.u, self.x = u, x

    def from_normal(self, u: Value) -> Value:
        return np.interp(u, self.u, self.x)

    def to_normal(self, x: Value) -> Value:
        return np.interp(x, self.x, self.u, left=-np.inf, right=np.inf)


def distribution_of(formula: str, /, **variables: Random) -> Distribution:
    """Return the distribution of a formula of independent variables, by numerical integration (method `exact`)."""
    parsed = Formula(formula)
    parsed.require(variables)
    given = {name: x.value if isinstance(x, Constant) else x for name, x in variables.items()}
    random = {name: x for name, x in given.items() if isinstance(x, Distribution) and name in parsed.names}
    numbers = {name: x for name, x in given.items() if not isinstance(x, Distribution)}
    if not random:
        return Constant(parsed(numbers))
    try:
        table, undefined = tabulate_formula(LimitState(parsed, random, numbers), 1)
    except TooEntangled:
        raise InputError(f"'{formula}' entangles over {MAX_ENTANGLED} variables; use solve") from None
    if not table.reliable[0] or undefined[0] > 1e-12:
        raise InputError(f"'{formula}' cannot be integrated accurately with these variables; use solve")
    filled = slice(CENTRE - REACH, CENTRE + REACH + 1)
    return FormulaDistribution(U[filled], table.values[0, filled])


def beta_of(margin: str, /, **variables: Random) -> float:
    """Return beta for the event `margin` < 0, by numerical integration. Beyond +-8 the result is infinite."""
    beta = -float(distribution_of(margin, **variables).to_normal(0.0))
    return beta if abs(beta) <= FULL_SPAN[1] else float(np.copysign(np.inf, beta))


def floor_study(codes: Sequence[Any], member: Sequence[str], chi: ArrayLike, **keys: Any) -> dict[str, Any]:
    """Build a 50-year study of members under dead and office load; `chi` is the office load's share."""
    require_share(live_share=chi, ends=True)
    return {
        "codes": list(codes),
        "grid": {"member": list(member), "chi": np.atleast_1d(chi)} | keys.pop("grid", {}),
        "cases": {"office": {"dead": "1 - chi", "office": "chi"}},
        **keys,
    }


def require_positive(*, zero: bool = False, **values: ArrayLike) -> None:
    for name, value in values.items():
        numbers = np.asarray(value, dtype=float)
        if not np.all(np.isfinite(numbers) & (numbers >= 0 if zero else numbers > 0)):
            raise InputError(f"is {value!s}; give a number {'of 0 or more' if zero else 'above 0'}", key=name)


def require_pf(pf: float) -> None:
    if not 1e-15 <= pf < 0.5:
        raise InputError(f"is {pf:g}; give a probability from 1e-15 to below 0.5", key="pf")


def require_share(*, ends: bool = False, **values: ArrayLike) -> None:
    for name, value in values.items():
        distance = np.minimum(np.asarray(value, dtype=float), 1 - np.asarray(value, dtype=float))
        if not np.all(distance >= 0 if ends else distance > 0):
            raise InputError(f"is {value!s}; give a number between 0 and 1, not a percentage", key=name)
