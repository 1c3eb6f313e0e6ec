"""Stage 3 of a study: compute the reliability index β of each design situation at its size."""

from calibrate.studies.solving import time_model
from calibrate.studies.solving.answers import LoadStateResults
from calibrate.studies.solving.curves import KNOTS, Curves, tabulate
from calibrate.studies.solving.engine import Engine
from calibrate.studies.solving.koranyi import real_safety
from calibrate.studies.solving.margins import (
    EFFECT,
    LOAD_EFFECT,
    Margin,
    margins_of,
    safety_margin,
    variable_names,
)
from calibrate.studies.solving.parallel import IndexRange, cores, in_ranges, needs_line_sampling
from calibrate.studies.solving.population import MAX_POPULATION, Population, population_of
from calibrate.studies.solving.size_ranges import size_ranges_of
from calibrate.studies.solving.worst_year import worst_annual_beta
