"""Sandi (1973): design boundaries for two simultaneous loads, of different shape but equal exceedance probability.

Boundaries and interaction rules are formulas of the loads q1 and q2 that double when both loads do.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from calibrate.distributions import Distribution, distribution
from calibrate.errors import InputError, located
from calibrate.formulas import Array, Formula
from calibrate.papers.comparison import Reproduction, Worksheet
from calibrate.papers.shared_models import DisplayedFields, Random, require_pf
from calibrate.reliability import solve

_SHAPES = {
    "circle": "sqrt(q1**2 + q2**2)",
    "square": "max(abs(q1), abs(q2))",
    "octagon": "max(abs(q1), abs(q2), (abs(q1) + abs(q2)) / sqrt(2))",
    "diamond": "abs(q1) + abs(q2)",
}
_ANGLES = np.linspace(0, 2 * np.pi, 1441)
_DIRECTIONS = np.array([np.cos(_ANGLES), np.sin(_ANGLES)])


def _gauge(shape: str, points: Array) -> Array:
    """Evaluate a named shape or a formula of q1 and q2 at `points`, and check that it doubles when both do."""
    formula = Formula(_SHAPES.get(shape, shape))
    once, twice = (formula({"q1": k * points[0], "q2": k * points[1]}) for k in (1, 2))
    if not np.allclose(2 * once, twice) or not np.any(once > 0):
        raise InputError(f"give {', '.join(_SHAPES)}, or a formula of q1 and q2 that doubles when both do")
    return np.asarray(once)


def _beta(
    shape: str, level: float, first: Distribution, second: Distribution, strength: Random = 1.0
) -> float:
    variables = {"q1": first, "q2": second, "strength": strength}
    margin = f"{level:.17g} * strength - ({_SHAPES.get(shape, shape)})"
    return solve({"limit_state": margin, "variables": variables}, accuracy=0.005).beta


@dataclass(frozen=True, repr=False)
class Boundary(DisplayedFields):
    """A design boundary in the plane of two loads."""

    first: Distribution
    second: Distribution
    points: Array  # a row of q1 and a row of q2, all the way round

    def size(self, interaction: str) -> float:
        """Return the resistance that a member with this interaction formula needs for all loads on the boundary."""
        with located(key="interaction"):
            return float(_gauge(interaction, self.points).max())

    def beta(self, interaction: str, strength: Random = 1.0) -> float:
        """Return beta of a member sized on this boundary. `strength` is its real over its design resistance."""
        return _beta(interaction, self.size(interaction), self.first, self.second, strength)


def design_boundary(first: Distribution, second: Distribution, shape: str, pf: float) -> Boundary:
    """Scale a closed curve in the plane of two independent loads, so that they fall outside it with probability `pf`.

    `shape` is circle, square, octagon, diamond, or a formula such as "sqrt((q1 / 2)**2 + q2**2)".
    """
    require_pf(pf)
    with located(key="shape"):
        reach = _gauge(shape, _DIRECTIONS)
        if not np.all(reach > 1e-9 * reach.max()):
            raise InputError("must close round the origin: be above 0 in every direction")
    # The boundary that just holds a circle in normal space has a beta a little below that circle's radius.
    radius = target = -float(special.ndtri(pf))
    for _ in range(12):
        u = radius * _DIRECTIONS
        level = float(_gauge(shape, np.array([first.from_normal(u[0]), second.from_normal(u[1])])).max())
        shortfall = target - _beta(shape, level, first, second)
        if not abs(shortfall) > 0.003:
            break
        radius += shortfall
    if not abs(shortfall) <= 0.01:
        raise InputError("no boundary has this chance of being left; check that the loads scatter", key="pf")
    # On directions stretched like the shape, the corners of a long rectangle are still met.
    directions = _DIRECTIONS / reach[[0, len(_ANGLES) // 4], None]
    return Boundary(first, second, level * directions / _gauge(shape, directions))


def best_approximation(loading: ArrayLike, basis: ArrayLike, flexibility: ArrayLike) -> tuple[Array, float]:
    """Approximate a loading by a least-squares combination of the rows of `basis` (Sandi, equation 5).

    The result is the coordinates on those rows, and the distance that remains. Loadings are static nodal
    forces, for which the scalar product is a @ flexibility @ b.
    """
    target, rows, matrix = (np.asarray(given, dtype=float) for given in (loading, basis, flexibility))
    try:
        if not np.allclose(matrix, matrix.T, rtol=1e-6, atol=0):
            raise ValueError
        root = np.linalg.cholesky(matrix).T
        coordinates = np.linalg.lstsq(root @ np.atleast_2d(rows).T, root @ target)[0]
    except ValueError:
        raise InputError(
            "give a symmetric, positive definite flexibility, with a row for each force of every loading"
        ) from None
    return coordinates, float(np.linalg.norm(root @ (target - coordinates @ np.atleast_2d(rows))))


def reproduction() -> Reproduction:
    sheet = Worksheet(__name__)
    load = distribution("normal", mean=0, sd=1)
    boundaries = {shape: design_boundary(load, load, shape, 1e-3) for shape in _SHAPES}
    members = {"circular": "circle", "linear": "diamond"}
    extra = {
        (member, shape): 100 * (boundary.size(rule) / boundaries[rule].size(rule) - 1)
        for member, rule in members.items()
        for shape, boundary in boundaries.items()
    }
    betas = {(member, shape): boundaries[shape].beta(members[member]) for member, shape in extra}
    for member, shape in extra:
        case = f"{member.capitalize()} interaction, sized on the {shape}"
        sheet.new(f"{case}: beta", betas[member, shape])
        sheet.new(f"{case}: material over its own shape's, %", extra[member, shape])
    title = "Four boundaries that the loads leave one time in a thousand"
    sheet.chart(title, "first load, in standard deviations", "second load")
    for shape, b in boundaries.items():
        sheet.line(shape, b.points[0], b.points[1])
    return sheet.conclude(
        citation="Sandi (1973), Representation for Dynamic Loading, IABSE Reports of the Working Commissions "
        "13",
        finding="The paper has no numbers. Boundaries that the loads leave equally seldom are not equally "
        f"safe: a member with linear interaction has beta {betas['linear', 'diamond']:.1f} on the boundary "
        f"of its own shape, his natural answer, and {betas['linear', 'square']:.1f} on the square, which "
        f"takes {extra['linear', 'square']:.0f} % more material. The octagon takes at most "
        f"{max(extra[member, 'octagon'] for member in members):.0f} % more on either member.",
        assumptions=(
            "All inputs are ours. The two loads are independent and normal about 0, like two components of a "
            "dynamic response at one instant. Each boundary is left with a chance of 0.001.",
            "The resistance is certain, so that beta shows the effect of the boundary alone.",
        ),
    )
