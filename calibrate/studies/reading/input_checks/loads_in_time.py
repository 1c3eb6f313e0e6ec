"""Checks for likely mistakes in how a study's loads vary in time."""

from collections.abc import Iterator
from itertools import permutations

import numpy as np

from calibrate.notes import Kind, Note
from calibrate.studies.reading.cells import Cells
from calibrate.studies.reading.exclusive_loads import exclude_each_other
from calibrate.studies.reading.study import Study

_LONG = 20  # years; a maximum over this long is no everyday value
_MUCH_SHORTER = 5  # the ratio of a load's period to a span, from which the source of its scatter matters


def check_loads_in_time(study: Study, blocks: list[Cells]) -> Iterator[Note]:
    """Warn of loads that lack a companion value or a `period`, or whose model uncertainty is taken to vary in time."""
    if study.annual and not any(
        cells.member.decay or cells.member.fatigue or any(load.repeating for load in cells.loads.values())
        for cells in blocks
    ):
        text = "annual: no load has a `period`, so the one-year β equals the other; give each variable load its period."
        yield Note(Kind.WARNING, text)
    for cells in blocks:
        yield from _missing_companions(study, cells)
        yield from _whole_scatter_in_time(study, cells)


def _missing_companions(study: Study, cells: Cells) -> Iterator[Note]:
    loads = cells.variable_loads
    timed = {name: load.variables[str(load.repeating)] for name, load in loads.items()}
    lasting = [name for name, own in timed.items() if own.companion is None and np.any(own.period >= _LONG)]
    if study.combination == "turkstra" and cells.period >= _LONG:
        for name, other in permutations(lasting, 2):
            act_together = np.any((loads[name].effect > 0) & (loads[other].effect > 0))
            if act_together and not exclude_each_other(name, other, cells.exclusive):
                text = (
                    "Maxima of many years act at the same time, which makes β too low. Give a `companion`, its "
                    "distribution while another load leads, to each of"
                )
                yield Note(Kind.WARNING, text, names=(name,))


def _whole_scatter_in_time(study: Study, cells: Cells) -> Iterator[Note]:
    """Warn if a load given as one lifetime maximum is converted to a much shorter reference period.

    The conversion takes all of the cov as variation in time, but a published cov usually includes model uncertainty.
    """
    for name, load in cells.variable_loads.items():
        variables = cells.statistics.loads[name].variables
        if len(variables) == 1 and variables[str(load.repeating)].dist in ("normal", "lognormal"):
            own = load.variables[str(load.repeating)]
            span = cells.period if own.pulse is None else np.maximum(cells.period, own.pulse)
            if np.any((own.period >= _MUCH_SHORTER * span) & (own.period >= _LONG) & (load.effect > 0)):
                text = (
                    f"loads.{name} is one variable, so all its scatter is taken as scatter in time when its `period` "
                    "is shortened to the study's. If its cov includes the model's error, split the load into a model "
                    "factor with no period, and a maximum."
                )
                yield Note(Kind.WARNING, text)
