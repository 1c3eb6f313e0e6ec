"""Maeda's highway girders: yield under the heaviest traffic, against fatigue under all of it.

Stresses are in kg/cm2, weights in tonnes and lengths in metres.
"""

import math
from dataclasses import dataclass
from functools import reduce

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize, special

from calibrate.distributions import Distribution, distribution
from calibrate.errors import InputError
from calibrate.formulas import Array
from calibrate.papers.comparison import Reproduction, Worksheet
from calibrate.papers.shared_models import DisplayedFields, FormulaDistribution, beta_of, require_positive
from calibrate.papers.tables import printed_table
from calibrate.statistics.fatigue import Fatigue

_PLACE = 8.0  # the length that a vehicle takes up
_LIFETIME = 10_000 * 365 * 50
_ALLOWED = 1900.0


def midspan_moment(span: float, vehicles: ArrayLike | None = None, density: float = 0.021) -> Distribution:
    """Return the distribution of a simple beam's midspan moment as a vehicle passes, with others 8 m apart.

    `vehicles` has a row of mean weight, its standard deviation and share for each kind, as Maeda's table 1.
    `density` is in vehicles a metre; their number on each half is Poisson, up to the places there are.
    """
    table = printed_table("maeda-1973-vehicles").iloc[:, 1:] if vehicles is None else vehicles
    kinds = np.atleast_2d(np.asarray(table, dtype=float))
    require_positive(span=span, vehicles=kinds)
    require_positive(density=density, zero=True)
    if kinds.shape[1] != 3 or not math.isclose(kinds[:, 2].sum(), 1, abs_tol=1e-6):
        raise InputError("give rows of [mean, sd, share], with shares that add up to 1", key="vehicles")
    centre, *beside = np.arange(span / 4, 0, -_PLACE / 2)
    if (len(kinds) + 1) ** (2 * len(beside) + 1) > 20_000:
        raise InputError(
            "holds too many arrangements of vehicles; give a shorter one, or fewer kinds", key="span"
        )

    def on(influence: float) -> Array:
        return np.array([influence * kinds[:, 0], (influence * kinds[:, 1]) ** 2, kinds[:, 2]])

    expected, places = density * span / 2, len(beside)
    chances = [math.exp(-expected) * expected**i / math.factorial(i) for i in range(places)]
    chances.append(max(1 - sum(chances), 0.0))
    sides = []
    for taken in np.ndindex(*[2] * places):
        share = np.array([[0.0], [0.0], [chances[sum(taken)] / math.comb(places, sum(taken))]])
        sides.append(reduce(_added, (on(beside[i]) for i in np.flatnonzero(taken)), share))
    mean, variance, shares = reduce(_added, [np.hstack(sides)] * 2, on(centre))
    sd = np.sqrt(variance)
    moments = np.linspace((mean - 4 * sd).min(), (mean + 13 * sd).max(), 1500)
    above = special.ndtr((mean - moments[:, None]) / sd) @ shares
    kept = (above < 1 - 1e-9) & (above > 0)
    return FormulaDistribution(-special.ndtri(above[kept]), moments[kept])


def _added(first: Array, second: Array) -> Array:
    """Convolve two mixtures of normal distributions, each given as rows of means, variances and weights."""
    pairs = zip((np.add, np.add, np.multiply), first, second, strict=True)
    return np.array([join.outer(a, b).ravel() for join, a, b in pairs])


@dataclass(frozen=True, kw_only=True, repr=False)
class Girder(DisplayedFields):
    """A highway girder. The defaults are Maeda's steel SM50 in kg/cm2, with an assumed tensile strength."""

    moment: Distribution  # of one passage
    stress_per_moment: float  # with impact, and the girder's share of the lane
    dead_stress: float
    yield_stress: float = 3750.0
    yield_cov: float = 0.08
    fatigue_strength: float = 1500.0  # the median at 2e6 cycles from zero to tension
    life_scatter: float = 0.25  # the standard deviation of log10 of the life
    slope: float = 6.0
    tensile_strength: float = 5000.0

    def __post_init__(self) -> None:
        require_positive(**{k: v for k, v in vars(self).items() if k not in ("moment", "dead_stress")})
        if not 0 <= self.dead_stress < self.tensile_strength:
            raise InputError("must be from 0 to below the tensile strength", key="dead_stress")

    def static_beta(self, passages: float) -> float:
        """Return beta against yield within this number of vehicle passages (Maeda, equation 4)."""
        require_positive(passages=passages)
        return beta_of(
            "steel - dead - scale * moment",
            steel=distribution("lognormal", mean=self.yield_stress, cov=self.yield_cov),
            dead=self.dead_stress,
            scale=self.stress_per_moment,
            moment=self.moment.maximum_of(passages),
        )

    def fatigue_beta(self, passages: float) -> float:
        """Return beta against fatigue within this number of vehicle passages (Maeda, equation 7).

        The S-N line has no fatigue limit, and is lowered for the dead load by Goodman's rule.
        """
        require_positive(passages=passages)
        u = np.linspace(-6, 9, 301)
        spectrum = np.column_stack([np.maximum(self.moment.from_normal(u), 0), np.exp(-(u**2) / 2)])
        keys = {"design_life": 1, "cycles_per_year": passages, "slopes": self.slope, "spectrum": spectrum}
        log_sd = self.life_scatter * math.log(10) / self.slope
        median = self.fatigue_strength * (1 - self.dead_stress / self.tensile_strength)
        cov = math.sqrt(math.expm1(log_sd**2))
        strength = distribution("lognormal", mean=median * math.hypot(1, cov), cov=cov)
        return float(-strength.to_normal(self.stress_per_moment / Fatigue.from_dict(keys).endurance()))

    def crossover(self) -> float:
        """Return the number of vehicle passages beyond which fatigue is likelier than yield."""

        def lead(power: float) -> float:
            return self.fatigue_beta(10**power) - float(np.clip(self.static_beta(10**power), -8, 8))

        if not lead(3) > 0 > lead(14):
            raise InputError("one failure governs from 1e3 to 1e14 passages; compare the two betas")
        return float(10 ** optimize.brentq(lead, 3, 14, xtol=1e-3))


def reproduction() -> Reproduction:
    sheet = Worksheet(__name__)
    table = printed_table("maeda-1973-girders")
    moments = {span: midspan_moment(span) for span in set(table.span)}
    designed = 2.75 * table.truck / 20 * (5 * table.span / 4 + 0.35 * table.span**2 / 8)
    scales = (_ALLOWED - table.dead_stress) / designed

    def girder(row: int, share: float = 1.0) -> Girder:
        span, dead = table.span[row], table.dead_stress[row]
        return Girder(moment=moments[span], stress_per_moment=share * scales[row], dead_stress=dead)

    girders = {name: girder(row) for row, name in enumerate(table.name)}
    static = {name: g.static_beta(_LIFETIME) for name, g in girders.items()}
    fatigue = {name: g.fatigue_beta(_LIFETIME) for name, g in girders.items()}
    order = sorted(girders, key=lambda name: min(static[name], fatigue[name]))
    shares = (1.0, 0.75, 0.5)
    crossovers = [girder(4, share).crossover() for share in shares]
    lost = "His section moduli and each girder's share of a lane are not printed"
    reason = f"{lost}. Ours are assumed, and the next rows show how much this number hangs on them."
    sheet.compare("ST-5: passages at which fatigue takes over", "6e8", crossovers[0], reason)
    for s, n in zip(shares[1:], crossovers[1:], strict=True):
        sheet.new(f"The same at {s:g} of our live stress", n)
    for name, rank in zip(table.name, table["rank"], strict=True):
        sheet.compare(
            f"{name}: rank by pf", str(rank), order.index(name) + 1, f"{lost}; we give all the same lane."
        )
    for name in girders:
        for mode, betas in (("yield", static), ("fatigue", fatigue)):
            sheet.new(f"{name}: beta against {mode} in 50 years", betas[name], "On assumed section moduli.")
    passages = np.geomspace(1e7, 1e9, 7)
    sheet.chart("Girder ST-5, on an assumed section modulus", "passages", "beta", log_x=True)
    sheet.line("yield", passages, [girders["ST-5"].static_beta(n) for n in passages])
    sheet.line("fatigue", passages, [girders["ST-5"].fatigue_beta(n) for n in passages])
    return sheet.conclude(
        citation="Maeda (1973), Structural Safety of Steel Highway Bridges subjected to Repeated Vehicle "
        "Loads, IABSE Reports of the Working Commissions 13",
        finding="His probabilities cannot be checked, as his section moduli are not printed. On ours, "
        f"fatigue takes over from yield in ST-5 at {crossovers[0]:.1e} passages, and at {crossovers[-1]:.1e} "
        f"with half of that live stress; he finds 6e8. So whether yield governs the {_LIFETIME:.1e} passages "
        "of 50 years, as he concludes, hangs on the missing input.",
        assumptions=(
            "Each girder carries one lane, and reaches 1900 kg/cm2 under dead load and a design lane 2.75 m "
            "wide, of 5 t/m across midspan and 0.35 t/m2 (0.7 of that in class 2). These are Japanese rules "
            "of the time as recalled, unverified. Impact is the same in design and in traffic, and cancels.",
            "The density of traffic, garbled as 0.02i, is read as 0.021 vehicles a metre.",
            "Every passage of midspan counts as a peak and a cycle from the dead stress, without his "
            "condition 2, and the other vehicles stand at multiples of 8 m from it.",
            "The scatter of life, 0.25, is that of the logarithm to base 10. Goodman's line ends at a "
            "tensile strength of 5000 kg/cm2.",
        ),
    )
