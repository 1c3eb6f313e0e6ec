"""`solve`, which answers one reliability problem, and the `Solution` that it returns."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass, field, replace
from typing import Any

import numpy as np
from scipy import special

from calibrate.display import Sections, numbered
from calibrate.distributions import Variable
from calibrate.distributions.input_checks import variable_warnings
from calibrate.errors import InputError, located
from calibrate.files.bundled import Location
from calibrate.files.output import json_ready
from calibrate.files.schema import choose
from calibrate.notes import Kind, Note, texts
from calibrate.reliability import methods
from calibrate.reliability.form.system_bounds import system_bounds
from calibrate.reliability.limit_state import Function
from calibrate.reliability.problem import Problem, extreme, load_problem
from calibrate.reliability.sampling.importance_sampling import Goal
from calibrate.reliability.status import Status
from calibrate.result_base import Result, issues_warnings

_ALIASES = {"sampling": "auto", "mc": "monte-carlo", "montecarlo": "monte-carlo"}


@dataclass(frozen=True, kw_only=True, repr=False)
class Solution(Result):
    """The answer to a reliability problem.

    Attributes
    ----------
    beta, pf : float
        The reliability index and the probability of failure. Unless `status` is "ok", beta is NaN, or
        infinite where failure is certain or impossible.
    error : float or None
        Half the width of the 95 % interval on a sampled beta. FORM and SORM do not know their error.
    status : str
        "ok", "not converged", "cannot fail", "always fails" or "no failure sampled".
    method : str
        The method that gave the answer; `auto` names the one that it chose.
    samples, undefined : int
        How many samples were drawn, and at how many the limit state had no value. Those count as failures.
    pf_bounds : (float, float) or None
        Bounds on the pf of a system's linearised parts, or the 95 % bounds when no sample failed.
    alpha : {name: float}
        The sensitivities at the nearest design point: positive for a load, negative for a strength.
    design_points : tuple of {name: float}
        The design points in the variables' own units, nearest first.
    components : {name: float}
        The beta of each part of a system, by FORM.
    records : tuple of Note
        Likely input mistakes, and reasons why the answer may be wrong. `warnings` has their texts.

    Examples
    --------
    >>> load = {"dist": "normal", "mean": 4, "sd": 1}
    >>> solution = solve({"limit_state": "7 - S", "variables": {"S": load}}, "form")
    >>> solution.status, round(solution.pf, 5), round(solution.design_points[0]["S"], 3)
    ('ok', 0.00135, 7.0)
    """

    beta: float
    pf: float
    error: float | None
    status: str
    method: str
    samples: int = 0
    undefined: int = 0
    pf_bounds: tuple[float, float] | None = None
    alpha: Mapping[str, float] = field(default_factory=dict)
    design_points: tuple[Mapping[str, float], ...] = ()
    components: Mapping[str, float] = field(default_factory=dict)
    records: tuple[Note, ...] = ()

    @property
    def warnings(self) -> tuple[str, ...]:
        """The text of every entry in `records`, both warnings and informative notes."""
        return texts(self.records)

    def to_dict(self) -> dict[str, Any]:
        """Return the result as JSON-ready data, with None for a number that is not finite."""
        fields = {key: value for key, value in asdict(self).items() if key != "records"}
        return dict(json_ready(fields | {"warnings": self.warnings}))

    def _overview(self) -> tuple[str, Sections]:
        error = "" if self.error is None else f" ± {self.error:.4f}"
        return f"beta = {self.beta:.4f}{error}, pf = {self.pf:.4g} ({self.method}, {self.status})", {
            "Warnings": numbered(self.warnings),
            "Beta of each component": self.components,
            "Sensitivity factors alpha": self.alpha,
            "Design point": self.design_points[0] if self.design_points else {},
        }


@issues_warnings
def solve(
    problem: Problem | Location | Mapping[str, Any],
    method: str = "auto",
    *,
    accuracy: float = 0.01,
    seed: int = 0,
    max_samples: int = 20_000_000,
) -> Solution:
    """Find the reliability index of one problem.

    Parameters
    ----------
    problem : Problem, path or dict
    method : str
        "auto", "form", "sorm", "importance", "subset" or "monte-carlo"; see docs/reference/theory.md.
        "sampling", as in `sweep`, is another name for "auto".
    accuracy : float
        Sampling goes on until the 95 % interval on beta is within this either way.
    seed : int
        The same seed gives the same answer.
    max_samples : int
        Sampling stops here even if `accuracy` is not met, and then warns.

    Returns
    -------
    Solution
        `beta`, `pf`, the sensitivities `alpha`, and any `warnings`. Where the method finds no answer,
        beta is NaN and `status` says why.

    Examples
    --------
    For normal R and S, beta is (25 - 10) / sqrt(3**2 + 4**2).

    >>> R, S = {"dist": "normal", "mean": 25, "sd": 3}, {"dist": "normal", "mean": 10, "sd": 4}
    >>> round(solve({"limit_state": "R - S", "variables": {"R": R, "S": S}}, "form").beta, 3)
    3.0
    """
    problem = load_problem(problem)
    with located(key="method"):
        method = choose("method", _ALIASES.get(method.lower(), method), methods.SOLVE_METHODS)
    for key, value in (("accuracy", accuracy), ("max_samples", max_samples)):
        if not value > 0:
            raise InputError("must be above 0", key=key)
    if not seed >= 0:
        raise InputError("must be 0 or more", key="seed")
    goal = Goal(accuracy, seed, max_samples)
    with located(problem.file):
        if problem.survived is not None:
            solution = _given_survival(problem, method, goal)
        elif problem.system:
            solution = _system(problem, method, goal)
        else:
            solution = _solution(problem, problem.failure(), method, goal)
    return replace(solution, records=(*solution.records, *_input_notes(problem)))


def _input_notes(problem: Problem) -> Iterator[Note]:
    """Yield notes on the variables: a `period` that has no effect, and likely input mistakes."""
    variables = {name: v for name, v in problem.variables.items() if isinstance(v, Variable)}
    if timed := [name for name, variable in variables.items() if variable.period is not None]:
        verb = "counts" if len(timed) == 1 else "count"
        text = f"A problem has no reference period: {', '.join(timed)} {verb} for one `period`."
        yield Note(Kind.INPUT, text)
    for name, variable in variables.items():
        yield from variable_warnings(variable, f"variables.{name}", {})


def _solution(problem: Problem, function: Function, method: str, goal: Goal) -> Solution:
    state = problem.state(function)
    result = methods.run(state, method, goal)
    estimate, points = result.estimate, result.points
    is_solved = result.status == Status.OK
    alpha, design_points = {}, []
    if is_solved and points and points.beta.size:
        x = state.physical(points.u)
        nearest = state.sensitivities(points.alpha)[:, 0] + 0.0  # adding 0.0 turns -0.0 into 0.0
        alpha = dict(zip(x, nearest.tolist(), strict=True))
        design_points = [{name: float(x[name][i]) for name in x} for i in range(len(points.beta))]
    bounds = None
    if estimate and not math.isnan(estimate.bound):  # no sample failed, or all did
        limit = float(special.ndtr(-estimate.bound))
        bounds = (0.0, limit) if limit < 0.5 else (limit, 1.0)
    return Solution(
        beta=result.beta,
        pf=float(special.ndtr(-result.beta)),
        error=estimate.error if estimate and is_solved else None,
        status=result.status.label,
        method=result.method,
        samples=estimate.samples if estimate else 0,
        undefined=estimate.undefined if estimate else 0,
        pf_bounds=bounds,
        alpha=alpha,
        design_points=tuple(design_points),
        records=tuple(Note(Kind.WARNING, text) for text in result.warnings),
    )


def _system(problem: Problem, method: str, goal: Goal) -> Solution:
    parts = {name: methods.run(problem.state(g), "form", goal) for name, g in problem.limit_states.items()}
    bounds = None
    if all(part.status == Status.OK and part.points is not None for part in parts.values()):
        alpha = np.array([part.points.alpha[:, 0] for part in parts.values() if part.points is not None]).T
        bounds = system_bounds(str(problem.system), np.array([part.beta for part in parts.values()]), alpha)
    components = {name: part.beta for name, part in parts.items()}
    if method not in ("form", "sorm"):
        whole = _solution(problem, problem.failure(), method, goal)
        return replace(whole, pf_bounds=bounds or whole.pf_bounds, components=components)
    if bounds is None:
        text = "A part of the system has no design point, so there are no bounds; use the method auto."
        pf, status, note = math.nan, Status.NOT_CONVERGED, Note(Kind.WARNING, text)
    else:
        text = "Beta is that of the upper bound on the pf of the linearised parts; the method auto gives the true one."
        pf, status, note = bounds[1], Status.OK, Note(Kind.METHOD, text)
    of_parts = [Note(Kind.WARNING, own, f"{name}:") for name, part in parts.items() for own in part.warnings]
    whole = Solution(beta=-float(special.ndtri(pf)), pf=pf, error=None, status=status.label, method="form")
    return replace(whole, pf_bounds=bounds, components=components, records=(note, *of_parts))


def _given_survival(problem: Problem, method: str, goal: Goal) -> Solution:
    """Solve a problem conditional on its `survived` event: pf = P(failure and survived) / P(survived)."""
    assert problem.survived is not None
    if method in ("form", "sorm", "importance"):
        raise InputError("cannot be solved from a design point; use the method auto", key="survived")
    joint = _solution(problem, extreme("max", [(1, problem.failure()), (-1, problem.survived)]), method, goal)
    past = _solution(problem, problem.survived, method, replace(goal, seed=goal.seed + 1))
    # Where no sample failed the past event, its bound is as good as 0.
    survival = 1.0 if past.status == Status.NO_FAILURE_SAMPLED.label else float(special.ndtr(past.beta))
    if not survival > 0:
        raise InputError("is never above 0, so nothing can have survived it; check its sign", key="survived")
    pf = min(joint.pf / survival, 1.0)
    beta, error = -float(special.ndtri(pf)), None
    if joint.error is not None:
        spread = special.ndtr(joint.error - joint.beta) / joint.pf - 1
        past_spread = 1 - special.ndtr(past.beta - past.error) / survival if past.error else 0.0
        error = beta + float(special.ndtri(min(pf * (1 + math.hypot(spread, past_spread)), 1.0)))
    bounds = None
    if joint.pf_bounds is not None:
        bounds = joint.pf_bounds[0], min(joint.pf_bounds[1] / survival, 1.0)
    joint = replace(joint, samples=joint.samples + past.samples, alpha={}, design_points=())
    return replace(joint, beta=beta, pf=pf, error=error, pf_bounds=bounds)
