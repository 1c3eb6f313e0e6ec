"""The table of fallbacks: which method takes over where another does not apply (docs/reference/theory.md)."""

from enum import StrEnum
from typing import NamedTuple

from calibrate.reliability.integration.formula_tables import MAX_ENTANGLED
from calibrate.reliability.integration.integrator import SPAN


class Obstacle(StrEnum):
    """Why a method cannot solve a design situation. Each value completes the sentence "it does not apply where ..."."""

    OWN_LIMIT_STATE = "a member has its own limit state"
    DECAY = "a member decays"
    CORRELATION = "variables are correlated"
    PROCESS = "loads are pulse processes"
    NOT_SEPARABLE = f"a resistance couples over {MAX_ENTANGLED} variables"
    OUT_OF_RANGE = f"beta lies outside {SPAN[0]:g} to {SPAN[1]:g}"
    TOLERANCE = "it cannot meet its tolerance or a resistance may be undefined"
    PRECISION = "a service history needs more digits than its tables have"
    HISTORY = "a member has a service history"
    IRREGULAR = "a limit state has several crossings, far regions of failure or no value"
    IRREGULAR_HISTORY = "a member with a service history has an irregular limit state"
    NO_RARE_EVENT = "pf is above 0.02, or no failure is found"
    INACCURATE = "it misses its accuracy or a region of failure"


class Fallback(NamedTuple):
    """The fallback method for reported results, and the one for tables of β against size (None skips the point)."""

    for_results: str
    for_curves: str | None = None


# "exact" is numerical integration, "lines" is line sampling and "direct" is conditional simulation.
# "sampling", which is also called "auto", starts each cell by "importance" sampling.
FALLBACKS = {
    ("exact", Obstacle.OWN_LIMIT_STATE): Fallback("lines", "lines"),
    ("exact", Obstacle.DECAY): Fallback("lines", "lines"),
    ("exact", Obstacle.CORRELATION): Fallback("lines", "lines"),
    ("exact", Obstacle.PROCESS): Fallback("lines", "lines"),
    ("exact", Obstacle.NOT_SEPARABLE): Fallback("lines", "lines"),
    ("exact", Obstacle.OUT_OF_RANGE): Fallback("lines", "lines"),
    ("exact", Obstacle.TOLERANCE): Fallback("lines", "lines"),
    ("exact", Obstacle.PRECISION): Fallback("lines", "lines"),
    ("lines", Obstacle.IRREGULAR): Fallback("sampling", "sorm"),
    ("lines", Obstacle.IRREGULAR_HISTORY): Fallback("direct"),
    ("lines", Obstacle.PROCESS): Fallback("direct"),
    ("sampling", Obstacle.HISTORY): Fallback("lines", "lines"),
    ("sampling", Obstacle.PROCESS): Fallback("direct"),
    ("importance", Obstacle.NO_RARE_EVENT): Fallback("monte-carlo"),
    ("importance", Obstacle.INACCURATE): Fallback("subset"),
}
