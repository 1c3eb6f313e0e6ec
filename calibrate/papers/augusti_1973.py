"""Augusti and Baratta (1973): bounds on the probability that a frame of random strength fails to shake down."""

from itertools import combinations

import numpy as np
from numpy.typing import ArrayLike

from calibrate.distributions import Distribution, distribution
from calibrate.errors import InputError
from calibrate.formulas import Array
from calibrate.papers.comparison import Reproduction, Worksheet
from calibrate.papers.shakedown import (
    Frame,
    collapse_probability,
    margin_formula,
    scaled_margins,
    solve_linear_programme,
)
from calibrate.papers.shared_models import require_positive
from calibrate.reliability import solve

_HEIGHT, _SPAN = 3.0, 4.0
# Beam, combined and sway, as hinge rotations at the eleven sections.
_MECHANISMS = np.array(
    [
        [0, 0, 0, -1, 0, 2, 0, -1, 0, 0, 0],
        [-1, 0, 0, 0, 0, 2, 0, -2, 0, 0, 1],
        [-1, 0, 0, 1, 0, 0, 0, -1, 0, 0, 1],
    ],
    dtype=float,
)


def portal(vertical: float, horizontal: float, height: float = _HEIGHT, span: float = _SPAN) -> Frame:
    """Build a fixed-base portal frame with a vertical load at midspan and a horizontal load at the eaves.

    Each load varies from 0 to the value given. Eleven sections divide each column in three and the beam in four.
    """
    require_positive(vertical=vertical, horizontal=horizontal, zero=True)
    require_positive(height=height, span=span)
    k = height / span
    x = span * np.array([0, 0, 0, 0, 0.25, 0.5, 0.75, 1, 1, 1, 1])
    y = height * np.array([0, 1, 2, 3, 3, 3, 3, 3, 2, 1, 0]) / 3
    # Moments that stretch the inner face are positive.
    down = span / (8 * (k + 2)) * (1 - 3 * y / height) + np.minimum(x, span - x) / 2
    sideways = (y - height * (3 * k + 1) / (6 * k + 1)) * (0.5 - x / span)
    loads = np.array([vertical * down, horizontal * sideways])
    return Frame(np.maximum(loads, 0).sum(axis=0), np.minimum(loads, 0).sum(axis=0), [np.ones(11), x, y])


def lower_bound(frame: Frame, strength: Distribution) -> float:
    """Bound the probability of no shakedown from below by the pf of the likeliest failure mode, by SORM."""
    weights, work = frame.modes()
    mode = scaled_margins(weights, work, strength).argmin()
    variables = {f"M{j + 1}": strength for j in np.flatnonzero(weights[mode])}
    margin = margin_formula(weights[mode], work[mode])
    return solve({"limit_state": margin, "variables": variables}, "sorm").pf


def upper_bound(frame: Frame, strength: Distribution, mechanisms: ArrayLike) -> float:
    """Bound the probability of incremental collapse from above (Augusti and Baratta, equations 3.2 to 3.5).

    Each of `mechanisms` (rows of hinge rotations) gives one residual moment diagram. The bound is the
    probability that none of these diagrams keeps every section within its random plastic moment `strength`.
    """
    rotations = np.atleast_2d(np.asarray(mechanisms, dtype=float))
    if rotations.shape[1] != len(frame.least) or len(rotations) > 12 or not rotations.any(axis=1).all():
        raise InputError("give 1 to 12 rows, each with a rotation for every section", key="mechanisms")
    if np.abs(frame.residuals @ rotations.T).max() > 1e-3 * np.abs(rotations).max():
        raise InputError("residual moments do work on one, so it is no mechanism; check it", key="mechanisms")
    needs = [_moments_needed(frame, row) for row in rotations]
    total = 0.0
    for count in range(1, len(needs) + 1):
        for chosen in combinations(needs, count):
            with np.errstate(divide="ignore"):
                all_hold = np.log1p(-strength.cdf(np.max(chosen, axis=0))).sum()
            total += (-1) ** count * np.expm1(all_hold)
    return float(np.clip(total, 0, 1))


def _moments_needed(frame: Frame, rotations: Array) -> Array:
    """Return the plastic moment that each section needs under one mechanism's residual moment diagram.

    The diagram is chosen to load the mechanism's hinges equally, and the other sections least.
    """
    envelope, residuals = frame.yield_conditions()
    level = frame.work(rotations) / np.abs(rotations).sum()
    is_hinge = np.append(rotations > 0, rotations < 0)
    costs, rows = np.eye(len(residuals) + 1)[0], np.vstack([-1.0 * ~is_hinge, residuals]).T
    slack = 1e-9 * np.abs(envelope).max()
    multipliers = solve_linear_programme(costs, rows, (level + slack) * is_hinge - envelope)[1:]
    moments = envelope + multipliers @ residuals
    return np.asarray(moments.reshape(2, -1).max(axis=0))


def reproduction() -> Reproduction:
    sheet = Worksheet(__name__)
    strength, unit = distribution("normal", mean=10, sd=1), distribution("normal", mean=0, sd=1)
    down, sideways, combined = portal(1, 0), portal(0, 1), _MECHANISMS[1]
    hinges = np.abs(next(row for row in down.mechanisms() if np.all(np.sign(row) == np.sign(combined))))
    hinges /= hinges[0]
    either = 1 - np.sqrt(1 - 0.1)
    loads = np.linspace(8.5, 11, 6)
    lower = [lower_bound(portal(load, load), strength) for load in loads]
    upper = [upper_bound(portal(load, load), strength, _MECHANISMS) for load in loads]
    true = {i: collapse_probability(portal(loads[i], loads[i]), strength).pf for i in (1, 3)}
    reason = "It is 12 times the moment at the foot, 2/11; 12 times the rounded 0.1818 gives the print."
    sheet.compare("Equation 3.6, the work of W1", "2.1816", float(down.work(combined)), reason)
    sheet.compare("Equation 3.6, mean work absorbed over M0", "6", hinges.sum())
    sheet.compare("Equation 3.6, its variance over that of M0", "10", hinges @ hinges)
    sheet.compare("Equation 3.8, the moment of W2 at the foot", "0.8864", -sideways.least[0])
    sheet.compare("Deviations for P = 0.1", "1.28", -unit.quantile(0.1))
    sheet.compare("Q for either of two sections", "0.05", either)
    sheet.compare(
        "Deviations for Q", "1.65", -unit.quantile(either), "They round Q from 0.0513 to 0.05 first."
    )
    for i in true:
        for label, value in (("lower bound", lower[i]), ("all modes", true[i]), ("upper bound", upper[i])):
            sheet.new(f"pf at W1 = W2 = {loads[i]:g} t: {label}", value)
    sheet.chart("Bounds on incremental collapse", "W1 = W2, t", "pf", log_y=True)
    sheet.line("static bound", loads, upper)
    sheet.line("kinematic bound", loads, lower)
    sheet.points("all modes", loads[list(true)], list(true.values()))
    return sheet.conclude(
        citation="Augusti and Baratta (1973), Plastic Shakedown of Structures with Stochastic Local "
        "Strengths, IABSE Reports of the Working Commissions 13",
        finding=f"The bounds hold, but are far apart. With both loads at {loads[1]:g} t they are "
        f"{lower[1]:.1e} and {upper[1]:.1e}, and the series system of the modes gives {true[1]:.1e}: the "
        "kinematic bound is the near one. Equation 3.5 must add P1, P2 and P3, and not their complements.",
        assumptions=(
            "The frame's figure is lost. We take a uniform portal with fixed bases, W1 at midspan and W2 at "
            "the eaves. Its height of 3 m is read from the 3 W2 of equation 3.6 and its span of 4 m from the "
            "0.1818 W1 of equation 3.8, so those two numbers are inputs, and are not compared.",
            "The eleven sections are 1 m apart, which puts 1, 4, 6, 8 and 11 at the bases, eaves and midspan.",
            "The two mechanisms that survive in no equation are those of the beam and of sway. The beam's "
            "leaves one residual moment free, which we choose to load the other sections least.",
        ),
    )
