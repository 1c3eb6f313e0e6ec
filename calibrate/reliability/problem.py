"""One reliability problem, from a file or from Python."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Annotated, Any, Self

import numpy as np
from pydantic import BeforeValidator, PlainValidator, model_validator

from calibrate.display import Sections
from calibrate.distributions import Constant, Distribution, Variable, from_scipy
from calibrate.errors import InputError, located
from calibrate.files.bundled import Location, resolve_path
from calibrate.files.schema import Document, Expression, Formulas, Table, Text, one_of, to_formula
from calibrate.files.toml import read_toml
from calibrate.formulas import Formula, Value, expand
from calibrate.formulas.operations import COMPARISONS
from calibrate.reliability import nataf
from calibrate.reliability.limit_state import Function, LimitState


@dataclass(frozen=True)
class PythonFunction:
    """A limit-state function written in Python: vectorised, and called with its variables as keywords."""

    function: Callable[..., Value]
    names: tuple[str, ...] | None  # None if the function takes **keywords

    @classmethod
    def of(cls, function: Callable[..., Value]) -> PythonFunction:
        parameters = inspect.signature(function).parameters.values()
        if any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters):
            return cls(function, None)
        return cls(function, tuple(parameter.name for parameter in parameters))

    def __call__(self, values: Mapping[str, Value]) -> Value:
        parameters = inspect.signature(self.function).parameters.values()
        optional = {p.name for p in parameters if p.default is not p.empty}
        for name in self.names or ():
            if name not in optional:
                Formula.of_name(name).require(values)
        given = {name: values[name] for name in self.names or values if name in values}
        try:
            result = np.asarray(returned := self.function(**given), dtype=float)
        except (TypeError, ValueError) as error:
            problem = (
                f"the limit state's function failed on arrays ({error}); write it with NumPy's functions"
            )
            raise InputError(problem) from error
        if np.asarray(returned).dtype == bool:
            raise InputError(
                "the limit state's function returns true or false; return a margin, such as R - S"
            )
        shape = np.broadcast_shapes(*(np.shape(value) for value in given.values()))
        fits = result.ndim == len(shape) and all(result.shape[i] in (1, n) for i, n in enumerate(shape))
        if not fits and (result.ndim or np.prod(shape) > 1):
            raise InputError("the limit state's function must return a value for each entry of its arrays")
        return result


def to_function(value: Any) -> Function:
    if isinstance(value, PythonFunction):
        return value
    if callable(value) and not isinstance(value, Formula):
        return PythonFunction.of(value)
    return to_margin(value)


def to_margin(value: Any) -> Formula:
    """Parse a limit-state formula, which is negative at failure. A comparison such as R > S is refused."""
    formula = to_formula(value)
    if formula.steps[-1].operation in COMPARISONS:
        raise InputError('is a comparison, which is never below 0; write a difference, as "R - S" for R > S')
    return formula


def _to_variable(value: Any) -> Variable | Distribution:
    if isinstance(value, Variable | Distribution):
        return value
    if isinstance(value, Mapping | int | float | str):
        return Variable.from_dict(value)  # type: ignore[arg-type]
    return from_scipy(value)


def _triples(value: Any) -> Any:
    is_list = isinstance(value, list | tuple)
    if not (is_list and all(isinstance(entry, list | tuple) and len(entry) == 3 for entry in value)):
        raise InputError('must be a list of [name, name, rho], as in [["a", "b", 0.5]]')
    return value


LimitFunction = Annotated[Any, PlainValidator(to_function)]
Correlation = Annotated[tuple[tuple[Text, Text, Expression], ...], BeforeValidator(_triples)]


@dataclass(frozen=True)
class _MinOrMax:
    """The minimum or maximum of several limit-state functions, each multiplied by +1 or -1."""

    pick: Callable[[Value, Value], Value]
    parts: tuple[tuple[int, Function], ...]

    def __call__(self, values: Mapping[str, Value]) -> Value:
        return reduce(self.pick, (sign * part(values) for sign, part in self.parts))


def extreme(which: str, parts: Sequence[tuple[int, Function]]) -> Function:
    """Combine (sign, function) pairs into their `min` or `max`. The result is a Formula if every part is one."""
    formulas = {f"g{i}": part for i, (_, part) in enumerate(parts) if isinstance(part, Formula)}
    if len(formulas) < len(parts):
        return _MinOrMax(np.minimum if which == "min" else np.maximum, tuple(parts))
    terms = ", ".join(f"-g{i}" if sign < 0 else f"g{i}" for i, (sign, _) in enumerate(parts))
    return Formula(f"{which}({terms})" if len(parts) > 1 else terms).substitute(formulas)


class Problem(Document):
    """A reliability problem: random variables, and a limit state that is below 0 in failure.

    Build one with `load_problem` or `Problem.from_dict`.

    Attributes
    ----------
    limit_state : formula or function
        The margin g. A Python function takes the variables by name, as arrays.
    limit_states : {name: formula or function}
        In place of `limit_state`, the parts of a system.
    system : "series" or "parallel"
        A series system fails if any part does, and a parallel one if all do.
    variables : {name: variable}
        Each is a table of a distribution's keys, a number, or a frozen SciPy distribution.
    derived : {name: formula}
        Named parts of the formulas.
    correlation : list of [name, name, rho]
        Pearson's correlations, by the Nataf model.
    survived : formula or function
        A margin known to have been above 0. The answer is conditional on that.

    Examples
    --------
    >>> load = {"dist": "normal", "mean": 4, "sd": 1}
    >>> list(Problem.from_dict({"limit_state": "R - S", "variables": {"R": 7, "S": load}}).variables)
    ['R', 'S']
    """

    limit_state: LimitFunction | None = None
    limit_states: Table[LimitFunction] = {}
    system: Annotated[str, one_of("system", "series", "parallel")] | None = None
    survived: LimitFunction | None = None
    derived: Formulas = {}
    variables: Table[Annotated[Any, PlainValidator(_to_variable)]]
    correlation: Correlation = ()

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if (self.limit_state is None) == (not self.limit_states):
            raise InputError("give limit_state, or [limit_states] for a system", key="limit_state")
        if bool(self.limit_states) != bool(self.system):
            raise InputError('goes with [limit_states]: "series" or "parallel"', key="system")
        if twice := set(self.derived) & set(self.variables):
            raise InputError("is a variable too; rename one", key=f"derived.{min(twice)}")
        refuse_reserved(self.variables)
        if isinstance(self.survived, Formula) and not self.survived.names:
            raise InputError(
                'in a problem it is a margin and not years; give one known to have been above 0, as "R - S_past"',
                key="survived",
            )
        for name, variable in self.variables.items():
            if isinstance(variable, Variable) and variable.power is not None:
                problem = f"applies only in a study; write {name}**2 in the formula"
                raise InputError(problem, key=f"variables.{name}.power")
        functions = {f"limit_states.{name}": g for name, g in self.limit_states.items()}
        functions |= {"limit_state": self.limit_state, "survived": self.survived}
        for key, function in functions.items():
            if isinstance(function, Formula):
                with located(key=key):
                    function.substitute(expand(self.derived)).require(self.variables)
        self.state(self.failure())
        return self

    def _overview(self) -> tuple[str, Sections]:
        margins = {"g": self.limit_state, **self.limit_states, "survived": self.survived}
        formulas = {name: getattr(g, "text", "a Python function") for name, g in margins.items() if g}
        families = {name: getattr(variable, "dist", "custom") for name, variable in self.variables.items()}
        kind = f"a {self.system} system" if self.system else "one limit state"
        return self.title or kind, {"Limit states": formulas, "Variables": families}

    def failure(self) -> Function:
        """Return the one function that is below 0 where the member or the system fails."""
        if self.limit_state is not None:
            return self.limit_state  # type: ignore[no-any-return]
        parts = [(1, g) for g in self.limit_states.values()]
        return extreme("min" if self.system == "series" else "max", parts)

    def state(self, function: Function) -> LimitState:
        """Build the LimitState of `function`, with this problem's distributions and Nataf correlations."""
        marginals, priors = dict(self.variables), {}
        for name, variable in self.variables.items():
            if isinstance(variable, Variable):
                with located(key=f"variables.{name}"):
                    resolved = variable.resolve()
                marginals[name] = resolved.distribution
                if resolved.prior:
                    priors[name] = resolved.prior.distribution
        with located(key="correlation"):
            pairs = [(a, b, rho({})) for a, b, rho in self.correlation]
        nataf.check_pairs(list(marginals), pairs)
        constants = {name: dist.value for name, dist in marginals.items() if isinstance(dist, Constant)}
        random = {name: dist for name, dist in marginals.items() if name not in constants}
        if isinstance(function, Formula):
            function = function.substitute(expand(self.derived))
        elif self.derived:
            function = WithDerived(function, dict(self.derived))
        pairs = [pair for pair in pairs if {*pair[:2]} <= {*random}]
        random, mixing = nataf.joint_distribution(random, pairs, priors)
        return LimitState(function, random, constants, mixing)


@dataclass(frozen=True)
class WithDerived:
    """A Python limit-state function that receives the `derived` formulas' values as well as the variables."""

    function: Function
    derived: dict[str, Formula]

    def __call__(self, values: Mapping[str, Value]) -> Value:
        scope = dict(values)
        for name, formula in self.derived.items():
            scope[name] = formula(scope)
        return self.function(scope)


def refuse_reserved(names: Mapping[str, Any]) -> None:
    if "pi" in names:
        raise InputError("pi is the number 3.14159...; choose another name", key="variables.pi")


def load_problem(source: Location | Mapping[str, Any] | Problem) -> Problem:
    """Read and check a reliability problem.

    Parameters
    ----------
    source : path, dict or Problem
        A TOML file, or a dict with the same keys. `Problem` lists them.

    Raises
    ------
    InputError
        If the problem is not valid. The message names the key and the cure.

    Examples
    --------
    >>> load = {"dist": "gumbel", "mean": 1, "cov": 0.2}
    >>> load_problem({"limit_state": "2 - Q", "variables": {"Q": load}}).limit_state
    Formula('2 - Q')
    """
    if isinstance(source, Problem):
        return source
    if isinstance(source, Mapping):
        return Problem.from_dict(source)
    path = resolve_path(source)
    with located(path):
        return Problem.from_dict(read_toml(path)).read_from(path)
