"""Ranking of the uncertain parameters by their share in each uncertainty interval, to show which to check first."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from calibrate.calibration import FactorBands
from calibrate.formulas import Array
from calibrate.number_formats import span_of_years
from calibrate.results import weighted_mean
from calibrate.rules.code import LOAD_KINDS
from calibrate.rules.symbols import with_meaning
from calibrate.studies.reading import Study, UncertainParameter
from calibrate.studies.sweeping import Bands

_MOST, _LEAST_SHARE = 4, 0.05
_PARAMETER_COLUMNS = ["unknown", "meaning", "of", "status", "value", "from", "to"]
_COLUMNS = ["code", "band", *_PARAMETER_COLUMNS, "at_from", "at_to", "share"]
_TABLE_NAMES = ("loads", "members", "variables", "parameters", "derived")
_OF_NOMINAL = {
    "value": "the nominal {}",
    "return_period": "the return period of the {}",
    "fractile": "the fractile of the nominal {}",
    "factor": "the factor on the nominal {}",
}


def mean_over_period(study: Study, bands: Bands, period: float) -> Array:
    """Return the weighted mean beta of the members that have this reference period, by code (row) and draw."""
    weight = bands.weight * np.isin(study.members, study.members_with_period(period))
    return np.asarray(weighted_mean(bands.mean.swapaxes(1, 2), weight[:, None]))


def band_causes(study: Study, bands: Bands, fitted: str, of_factors: FactorBands | None) -> pd.DataFrame:
    """Rank the uncertain parameters by their effect on each uncertainty interval, varying one at a time.

    A parameter's swing is the change in the result across its range. Its share is swing² over the sum of all swing².
    """
    draws, rows = bands.draws, list[list[Any]]()
    # Where the members' reference periods differ, those of the longest one are taken.
    period = study.periods[0]
    over = f" over {span_of_years(period)}" if len(study.periods) > 1 else ""
    mean = mean_over_period(study, bands, period)
    lowest = bands.lowest[:, np.isin(study.members, study.members_with_period(period))].min(axis=1)
    for place, code in enumerate(study.codes[:1] if study.has_known_size else study.codes):
        for band, values in ((f"mean β{over}", mean[place]), (f"lowest β{over}", lowest[place])):
            ends = {parameter: values[draws.ends_of(parameter)] for parameter in draws.parameters}
            rows += _largest(study, (study.designed_to or code).id, band, ends)
        if of_factors and code.id == fitted:
            for name in of_factors.bands:
                pairs = of_factors.at_ends.items()
                ends = {parameter: np.array([own[name] for own in pair]) for parameter, pair in pairs}
                rows += _largest(study, code.id, f"fitted {name}", ends)
    return pd.DataFrame(rows, columns=_COLUMNS)


def _largest(
    study: Study, code: str, band: str, ends: Mapping[UncertainParameter, Array]
) -> Iterator[list[Any]]:
    swings = {each: (high - low) ** 2 for each, (low, high) in ends.items() if np.isfinite([low, high]).all()}
    total = sum(swings.values())
    for parameter in sorted(swings, key=swings.__getitem__, reverse=True)[:_MOST]:
        if total > 1e-8 and (share := swings[parameter] / total) >= _LEAST_SHARE:
            owner = parameter.owner or "the statistics"
            described = parameter.key, meaning_of(study, parameter), owner, parameter.source.status
            values = parameter.value, parameter.low, parameter.high
            yield [code, band, *described, *values, *ends[parameter], share]


def meaning_of(study: Study, parameter: UncertainParameter) -> str:
    """Describe a parameter in words, such as "the nominal wind load" for nominal.wind.value."""
    *tables, last = parameter.path.split(".")
    if parameter.members or not parameter.owner:
        statistics = study.statistics
        if parameter.members:
            statistics = study.statistics_for(study.any_code(parameter.owner), parameter.members[0])
        owners = [part for part in tables if part not in _TABLE_NAMES]
        plain = f"the {last} of {' '.join(owners)}" if owners else last
        return statistics.names.get(parameter.path, statistics.names.get(parameter.name, plain))
    if "nominal" in tables and last in _OF_NOMINAL:
        is_load = tables[-1] in (*study.statistics.loads, *LOAD_KINDS)
        text = _OF_NOMINAL[last].format(f"{tables[-1]} load" if is_load else tables[-1])
        return f"{text}, for {tables[1]}" if tables[0] == "for" else text
    return with_meaning(last, study.any_code(parameter.owner).symbols)
