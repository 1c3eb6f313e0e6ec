"""The dual-level schedule: a lower design load that is reduced yearly, and an upper one that follows years later."""

from typing import Any

import numpy as np
import pandas as pd

from calibrate.schedules.load_reductions import Cuts, StudySource, cuts_of


def schedule(study: StudySource, **settings: Any) -> pd.DataFrame:
    """Tabulate the two falling design loads of Lind, Turkstra and Wright (1964), with beta and savings by year.

    Parameters
    ----------
    study : Study, path, bundled name or dict
    **settings
        Keys of `[dual_level]` (docs/reference/proposals.md), which replace the study's.

    Returns
    -------
    pandas.DataFrame
        A row for each `year` and `level` (lower, upper), with weighted means over the cells that carry a cut
        load: `load` as a share of today's, `beta_mean` (with `beta_min`) and `pf` over the study's period,
        `material_saved` as a share of today's size, and the design value of each load that has a unit. The table
        ends early if a load would fall below a tenth of today's. With a `floor`, `below_floor` says whether
        `beta_mean` is under it.

    Examples
    --------
    >>> schedule("lind-1964", years=2)["level"].tolist()
    ['lower', 'upper', 'lower', 'upper', 'lower', 'upper']
    """
    return levels_of(cuts_of(study, settings))


def levels_of(cuts: Cuts) -> pd.DataFrame:
    """Return the table of `schedule`, for design situations and loads that are already selected."""
    settings = cuts.settings
    years = np.arange(int(min(settings.years, cuts.deepest / settings.cut + 1e-9)) + 1)
    editions = cuts.at(years * settings.cut)
    levels = [
        editions.iloc[np.maximum(years - lag, 0)].assign(year=years, level=level)
        for level, lag in (("lower", 0), ("upper", settings.lag))
    ]
    table = pd.concat(levels).sort_values(["year", "level"], ignore_index=True)
    table = table[["year", "level", *editions.columns]]
    return table if settings.floor is None else table.assign(below_floor=table["beta_mean"] < settings.floor)
