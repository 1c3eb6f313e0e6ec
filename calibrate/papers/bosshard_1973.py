"""Bosshard and Raukko (1973): simulation of an imperfect strut under loads that change sign at random.

The section is two flanges of bilinear steel that hardens kinematically. Loads are mean stresses, positive in
compression, and deflections are in radii of gyration, so that the flanges carry load * (1 +- deflection).
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from calibrate.distributions import Distribution, distribution
from calibrate.errors import InputError
from calibrate.formulas import Array
from calibrate.papers.comparison import Reproduction, Worksheet
from calibrate.papers.shared_models import (
    DisplayedFields,
    FormulaDistribution,
    require_positive,
    require_share,
)
from calibrate.reliability import Solution, solve

_PLATEAU = 0.87  # of the virgin yield stress, after a few plastic cycles
_MORROW = 0.15
# Four stations up to midlength carry the first four symmetric sine waves.
_WAVES = np.array([1, 3, 5, 7])
_SINES = np.sin(np.pi * np.outer(_WAVES, np.arange(1, 5) / 8))
_TO_WAVES = np.linalg.inv(_SINES)
_FLANGES = np.array([1.0, -1.0])[:, None, None]
_ITERATIONS = 400


@dataclass(frozen=True, kw_only=True, repr=False)
class Strut(DisplayedFields):
    """An imperfect strut with two flanges, whose stresses are in MPa.

    `plastic_strain` is the strain before collapse, which fixes the hardening.
    """

    slenderness: float
    yield_stress: float = 240.0
    modulus: float = 210_000.0
    crookedness: float = 0.001
    plastic_strain: float = 0.002

    def __post_init__(self) -> None:
        require_positive(slenderness=self.slenderness, yield_stress=self.yield_stress, modulus=self.modulus)
        require_share(crookedness=self.crookedness, plastic_strain=self.plastic_strain)
        if self.crookedness > 0.01:
            raise InputError("is a share of the length; give 0.01 or less", key="crookedness")

    @property
    def proportional_limit(self) -> float:
        return (1 - _MORROW) / (1 + _MORROW) * _PLATEAU * self.yield_stress

    @property
    def hardening(self) -> float:
        """The hardening ratio gamma: the stress-strain slope after yield over the elastic modulus."""
        return 1 / (self.modulus * self.plastic_strain / (self._plateau - self.proportional_limit) + 1)

    def buckling_load(self, after: ArrayLike = 0.0) -> Array:
        """Return the buckling stress in MPa after one earlier load `after`; 0 if that load buckled the strut."""
        earlier = np.asarray(after, dtype=float).ravel()
        plastic, buckled = self._load(np.zeros((2, len(earlier), len(_WAVES))), earlier)
        low, high = np.zeros(len(earlier)), np.full(len(earlier), min(self._euler[0], self._plateau))
        for _ in range(16):
            middle = (low + high) / 2
            buckles = self._load(plastic, middle)[1]
            low, high = np.where(buckles, low, middle), np.where(buckles, middle, high)
        return np.where(buckled, 0.0, high).reshape(np.shape(after))

    def survives(self, histories: ArrayLike) -> Array:
        """Return, for each row of successive loads in MPa, whether the strut carries them all without buckling."""
        loads = np.atleast_2d(np.asarray(histories, dtype=float))
        if not np.isfinite(loads).all():
            raise InputError("must be finite numbers", key="histories")
        stands, rows = np.ones(len(loads), dtype=bool), np.arange(len(loads))
        plastic, last = np.zeros((2, len(rows), len(_WAVES))), np.full(len(rows), -1)
        # An elastic load leaves no trace, so every history jumps to its next load that yields a flange.
        while rows.size:
            low = self._elastic_limit(plastic, -self.yield_stress)
            high = self._elastic_limit(plastic, min(self._euler[0], self._plateau))
            own = loads[rows]
            is_later = np.arange(own.shape[1]) > last[:, None]
            yields = is_later & ((own < low[:, None]) | (own > high[:, None]))
            more = yields.any(axis=1)
            rows, last = rows[more], yields[more].argmax(axis=1)
            plastic, buckled = self._load(plastic[:, more], loads[rows, last])
            stands[rows[buckled]] = False
            rows, last, plastic = rows[~buckled], last[~buckled], plastic[:, ~buckled]
        return stands

    @property
    def _euler(self) -> Array:
        return np.asarray(self.modulus * (np.pi * _WAVES / self.slenderness) ** 2)

    @property
    def _plateau(self) -> float:
        return _PLATEAU * self.yield_stress

    def _deflection(self, plastic: Array, load: Array) -> Array:
        """Return the deflection from crookedness and plastic curvature, amplified by 1 / (1 - load / Euler load)."""
        waves = (plastic[0] - plastic[1]) / 2 @ _TO_WAVES * self.modulus / self._euler
        waves[:, 0] += self.crookedness * self.slenderness
        return np.asarray(waves / (1 - load[:, None] / self._euler) @ _SINES)

    def _plastic_increment(self, plastic: Array, load: Array, deflection: Array) -> Array:
        stiffness = self.modulus * self.hardening / (1 - self.hardening)
        stress = load[:, None] * (1 + _FLANGES * deflection) - stiffness * plastic
        excess = stress - stress.clip(-self.proportional_limit, self.proportional_limit)
        return np.asarray(excess / stiffness)

    def _elastic_limit(self, plastic: Array, towards: float) -> Array:
        """Find by bisection the load furthest from 0 in the direction of `towards` at which no flange yields."""
        inside = np.zeros(plastic.shape[1])
        for halving in range(1, 17):
            trial = inside + towards / 2**halving
            increment = self._plastic_increment(plastic, trial, self._deflection(plastic, trial))
            inside = np.where(increment.any(axis=(0, 2)), inside, trial)
        return inside

    def _load(self, plastic: Array, load: Array) -> tuple[Array, Array]:
        """Return the plastic strains under each load, and whether the strut buckles (Engesser-Vianello method)."""
        buckled = load >= self._euler[0]
        load = np.where(buckled, 0.0, load)
        deflection = self._deflection(plastic, load)
        # In tension the plain iteration overshoots, so it is damped. The authors run it backwards.
        tension = np.maximum(-load, 0) / self._euler[0]
        damping = (1 + tension) / (1 + tension / self.hardening)
        rows = np.flatnonzero(~buckled)
        for _ in range(_ITERATIONS):
            before, force = plastic[:, rows], load[rows]
            after = before + self._plastic_increment(before, force, deflection[rows])
            change = self._deflection(after, force) - deflection[rows]
            deflection[rows] += damping[rows, None] * change
            # Their bilinear stress-strain curve holds up to the plateau, where two flanges have no reserve left.
            buckled[rows] = force * (1 + np.abs(deflection[rows]).max(axis=1)) > self._plateau
            rows = rows[~buckled[rows] & (np.abs(change).max(axis=1) > 1e-5)]
            if not rows.size:
                break
        buckled[rows] |= load[rows] > 0  # no convergence is their test of collapse
        plastic = plastic + self._plastic_increment(plastic, load, deflection)
        return np.where(buckled[:, None], 0.0, plastic), buckled


def buckling_probability(
    strut: Strut, load: Distribution, reversal: float, applications: int = 600
) -> Solution:
    """Estimate the probability that repeated loads buckle the strut, by Monte Carlo on 8,192 load histories.

    `load` is the magnitude of one application, and `reversal` is Bosshard and Raukko's Q: the probability that
    a load's sign differs from that of the previous load. The histories start from compression.
    """
    require_share(reversal=reversal, ends=True)
    if not 1 <= applications <= 2000:
        raise InputError("give 1 to 2000", key="applications")
    # One variable an application: its size, made negative where the sign turns.
    u = np.linspace(-5, 8, 261)
    size, beyond = np.maximum(load.from_normal(u), 1e-9), special.ndtr(-u)
    levels = np.append(special.ndtri(reversal * beyond)[::-1], -special.ndtri((1 - reversal) * beyond))
    possible = np.isfinite(levels)
    step = FormulaDistribution(levels[possible], np.append(-size[::-1], size)[possible])
    variables = {f"step{i}": step for i in range(int(applications))}

    def margin(**values: Array) -> Array:
        steps = np.array([values[name] for name in variables])
        pulls = np.logical_xor.accumulate(steps < 0)
        return strut.survives(np.copysign(steps, 0.5 - pulls).T) - 0.5

    problem = {"limit_state": margin, "variables": variables}
    return solve(problem, "monte-carlo", accuracy=0.05, max_samples=8192)


def reproduction() -> Reproduction:
    sheet = Worksheet(__name__)
    strut = Strut(slenderness=40)
    virgin = float(strut.buckling_load())
    unit = distribution("gumbel", mean=1, cov=0.2)
    load = distribution("gumbel", mean=virgin / float(unit.maximum_of(600).quantile(0.9)), cov=0.2)
    found = {q: buckling_probability(strut, load, q) for q in (0.0, 0.5, 1.0)}
    unharmed = {q: float(load.maximum_of(300 if q else 600).to_normal(virgin)) for q in found}
    pulls = np.linspace(0, _PLATEAU * strut.yield_stress, 15)
    left = {s: Strut(slenderness=s).buckling_load(-pulls) for s in (40, 80, 120)}
    sheet.compare("Proportional limit over the plateau", "0.74", strut.proportional_limit / pulls[-1])
    sheet.new("Hardening ratio gamma", strut.hardening)
    sheet.new("Buckling load of the new strut, MPa", virgin)
    sheet.new("The same after one pull to the plateau, MPa", left[40][-1])
    for q, solution in found.items():
        sheet.new(f"beta at Q = {q:g}", solution.beta, f"Simulated; within {solution.error:.2f} at 95 %.")
        sheet.new(f"beta at Q = {q:g}, if loads left no trace", unharmed[q], "Of the compressions alone.")
    title = "What one pull does to the buckling load"
    sheet.chart(title, "earlier tension, MPa", "buckling load over that of the new strut")
    for s, loads in left.items():
        sheet.line(f"slenderness {s}", pulls, loads / loads[0])
    return sheet.conclude(
        citation="Bosshard and Raukko (1973), On the Safety of Steel Members against Buckling under Random, "
        "Reversible Loads, IABSE Reports of the Working Commissions 13",
        finding=f"They print no results. In our run beta is {found[0].beta:.2f} with no reversal, and "
        f"{found[0.5].beta:.2f} and {found[1].beta:.2f} at Q = 0.5 and 1, where half as many compressions "
        f"alone would give {unharmed[1]:.2f}. A pull to the plateau costs "
        f"{100 * (1 - left[40][-1] / virgin):.0f} % of the buckling load, but such pulls are too rare to "
        f"show within the sampling error of {max(solution.error or 0 for solution in found.values()):.2f}.",
        assumptions=(
            "The paper does not give its case. Ours has a slenderness of 40, St 37 at 240 MPa, a modulus of "
            "210,000 MPa, a crookedness of 1/1000 and a plastic strain of 0.2 % before collapse.",
            "Monthly extremes are Gumbel with a cov of 0.2. They are set high, so that 8,192 histories hold "
            "enough failures: the largest of 600 exceeds the new strut's buckling load one time in ten.",
            "A strut fails when the iteration diverges, or a flange passes the plateau under compression. "
            "Tension never breaks it, and it does not yield while it is being unloaded.",
        ),
    )
