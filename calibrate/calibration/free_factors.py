"""The search space of a fit: the free factors, their bounds, and their equality and inequality constraints."""

from collections.abc import Callable, Mapping
from functools import partial

import numpy as np

from calibrate.errors import InputError, located, unknown
from calibrate.formulas import Array, Formula, Value
from calibrate.formulas.intervals import bounds
from calibrate.rules import Code
from calibrate.studies.reading import Calibration
from calibrate.studies.sizing import TrialSizes
from calibrate.studies.solving import Population

MAX_FREE = 40
_INSIDE = 1e-5  # how far a bound keeps from a value that is invalid


def default_bounds(name: str, value: float) -> tuple[float, float]:
    """Return default bounds that hold `value`: (0, 1) for a psi, else (0, 10), else 0 and 10 times `value`."""
    if name.casefold().startswith("psi") and 0 <= value <= 1:
        return 0.0, 1.0
    return (0.0, 10.0) if 0 <= value <= 10 else (min(0.0, 10 * value), max(0.0, 10 * value))


def varying(point: Array, place: int | list[int], values: Array) -> Array:
    """Return a copy of the factors `point` for each of `values`, as rows, with that value at the index `place`."""
    points = np.tile(point, (len(values), 1))
    points[:, place] = values
    return points


class FactorSpace:
    """The optimiser's search space: one coordinate for each free factor that no equality constraint determines."""

    def __init__(self, population: Population, code: Code, settings: Calibration) -> None:
        self.code, self.sizers, free = code, population.sizers(code), settings.free
        with located(key="free"):
            if not free:
                raise InputError(f"is missing; list some of {code.id}'s factors: {', '.join(code.factors)}")
            for name in free:
                if name not in code.factors:
                    raise InputError(f"{code.id} has an {unknown('factor', name, code.factors)}")
        is_bounded = isinstance(free, Mapping)
        self.bounds = {n: free[n] if is_bounded else default_bounds(n, code.factors[n]) for n in free}
        self.ties: dict[str, Formula] = {}
        self.limits: list[Formula] = []  # each must come to 0 or more
        with located(key="constraints"):
            for constraint in settings.constraints:
                self._add(constraint)
        constrained = [name for constraint in settings.constraints for name in constraint.names]
        for name in (*free, *constrained):
            if name in (*population.grid.axes, *population.grid.columns):
                key = "free" if name in free else "constraints"
                raise InputError(f"{name} is an axis of the grid too; remove it from one", key=key)
        if not is_bounded:
            self.bounds = {name: span for name, span in self.bounds.items() if name not in self.ties}
        self.varied = list(dict.fromkeys([*free, *self.ties]))  # the free factors, and those tied to them
        self.names = [name for name in free if name not in self.ties]
        if not self.names:
            raise InputError("leave no factor free; remove one", key="constraints")
        if len(self.names) > MAX_FREE:
            problem = f"has {len(self.names)} factors, over the limit of {MAX_FREE}"
            raise InputError(f"{problem}; fix some, or tie them with ==", key="free")
        self.thresholds = self._in_conditions()  # by their places in a point
        self._keep_valid()
        if not is_bounded:
            self._cover_steps()
        for name in self.ties:
            if name in self.bounds:
                factor, (low, high) = Formula.of_name(name), self.bounds[name]
                self.limits += [_difference(factor, Formula(low)), _difference(Formula(high), factor)]
        self.low, self.high = np.array([self.bounds[name] for name in self.names]).T

    def _add(self, constraint: Formula) -> None:
        constraint.require(self.code.factors)
        relation, operands, _ = constraint.steps[-1]
        sides = [constraint.part(operand) for operand in operands]
        relations = ("<", "<=", ">", ">=", "==")
        if relation not in relations or any(side.steps[-1].operation in relations for side in sides):
            raise InputError(f"'{constraint}' must be one comparison, as in \"gamma_Q >= gamma_G\"")
        if not {*self.bounds, *self.ties} & set(constraint.names):
            raise InputError(f"'{constraint}' has no free factor; free one, or remove it")
        if relation != "==":
            self.limits.append(_difference(*(sides if relation[0] == ">" else sides[::-1])))
            return
        # A factor that is not free follows the free one, whichever side it stands on.
        orders = (sides, sides[::-1])
        pairs = [(side.names[0], rest) for side, rest in orders if len(side.steps) == 1 and side.names]
        for name, rest in sorted(pairs, key=lambda pair: pair[0] in self.bounds):
            rule = rest.substitute(self.ties)
            if name not in self.ties and name not in rule.names:
                self.ties = {key: tie.substitute({name: rule}) for key, tie in self.ties.items()}
                self.ties[name] = rule
                return
        raise InputError(f"'{constraint}' must set one factor from others, as in \"gamma_W == gamma_Q\"")

    def _in_conditions(self) -> list[int]:
        formulas = [formula for sizer in self.sizers for formula in sizer.formulas]
        formulas += [f for own in self.sizers for entry in own.rules.nominal.values() for f in entry.values()]
        names = {name for formula in (*formulas, *self.ties.values()) for name in formula.names_in_conditions}
        names |= {name for tied, tie in self.ties.items() if tied in names for name in tie.names}
        return [place for place, name in enumerate(self.names) if name in names]

    def _keep_valid(self) -> None:
        """Narrow the factors' bounds so that all nominal values stay defined: a fractile must lie in (0, 1), say."""
        sizers = [sizer for sizer in self.sizers if sizer.nominal_names & set(self.varied)]
        written = np.array([self.code.factors[name] for name in self.names])

        def is_valid(name: str, value: float) -> bool:
            factors = self.factors(np.where(np.array(self.names) == name, value, written)[None])
            try:
                for sizer in sizers:
                    sizer.nominal_values(factors)
            except InputError:
                return False
            return True

        for name, value in zip(self.names, written, strict=True):
            if is_valid(name, value):
                low, high = (_last_valid(partial(is_valid, name), value, end) for end in self.bounds[name])
                if low >= high:
                    problem = "gives no valid nominal value within these bounds"
                    raise InputError(f"{problem}; move them toward the code's value", key=f"free.{name}")
                self.bounds[name] = low, high

    def _cover_steps(self) -> None:
        """Widen the default upper bound of each threshold (a factor in a condition, as in `span > limit`).

        The bound grows by powers of ten until raising the threshold further would change no member's design.
        """
        # Unequal factors, since two branches that start out alike would hide the step between them.
        point = np.array([self.code.factors[name] or 0.5 for name in self.names], dtype=float)
        point *= np.linspace(0.9, 1, len(point))
        for place in self.thresholds:
            low, high = self.bounds[self.names[place]]
            points = varying(point, place, (high or 10.0) * 10.0 ** np.arange(10))
            z = TrialSizes(self.sizers, self.varied)(self.factors(points))
            if (is_final := (z == z[-1]).all(axis=1))[-2]:
                self.bounds[self.names[place]] = low, float(points[is_final.argmax(), place])

    def factors(self, points: Array) -> dict[str, Value]:
        """Map each free or tied factor to a column of its values, with one row for each of `points`."""
        own = {name: points[:, place, None] for place, name in enumerate(self.names)}
        scope = {**self.code.factors, **own}
        return own | {name: tie(scope) + np.zeros((len(points), 1)) for name, tie in self.ties.items()}

    def named(self, point: Array) -> dict[str, float]:
        found = self.factors(point[None])
        return {name: float(f"{found[name].item():.12g}") + 0.0 for name in self.varied}

    def written(self) -> Array:
        point: Array = np.clip([self.code.factors[name] for name in self.names], self.low, self.high)
        return point

    def in_steps(self, step: float) -> tuple[Array, Array]:
        """Return the least and the greatest multiple of `step` within each factor's bounds, in units of `step`."""
        return np.ceil(self.low / step - 1e-9), np.floor(self.high / step + 1e-9)

    def over_boxes(self, low: Array, high: Array) -> tuple[dict[str, tuple[Value, Value]], Array]:
        """Bound each free or tied factor over boxes with the corners `low` and `high`, by interval arithmetic.

        The second result is False for each box in which no point can meet the constraints.
        """
        own = {name: (low[:, i, None], high[:, i, None]) for i, name in enumerate(self.names)}
        spans = {name: (value, value) for name, value in self.code.factors.items()} | own
        own |= {name: bounds(tie, spans) for name, tie in self.ties.items()}
        may_hold = np.ones(len(low), dtype=bool)
        for limit in self.limits:
            may_hold &= ~np.ravel(bounds(limit, spans | own)[1] < -1e-7)
        return own, may_hold

    def slack(self, points: Array) -> Array:
        """Return the margin of each inequality constraint (column) at each point (row); negative if violated."""
        scope = {**self.code.factors, **self.factors(points)}
        margins = [limit(scope) + np.zeros((len(points), 1)) for limit in self.limits]
        return np.hstack([points[:, :0], *margins])


def _last_valid(is_valid: Callable[[float], bool], start: float, end: float) -> float:
    """Return the valid value nearest to `end`, found by bisection between the valid `start` and `end`."""
    if is_valid(end):
        return end
    near, far = start, end
    for _ in range(50):
        middle = (near + far) / 2
        near, far = (middle, far) if is_valid(middle) else (near, middle)
    return round(float(near + np.clip(start - near, -_INSIDE, _INSIDE)), 8)


def _difference(larger: Formula, smaller: Formula) -> Formula:
    return Formula("a - b").substitute({"a": larger, "b": smaller})
