"""Checks for common mistakes in a study. Each raises an error, or gives a warning that names the key and the fix.

The thresholds lie well outside the values of real codes and loads, so that a sound study gets no warning.
"""

from collections.abc import Iterator
from itertools import combinations

import numpy as np

from calibrate.distributions.input_checks import ANY_COV, STRENGTH_COV, is_speed, variable_warnings
from calibrate.distributions.units import conversion
from calibrate.distributions.variable import Resolved
from calibrate.errors import InputError, located
from calibrate.formulas import Value
from calibrate.notes import Kind, Note, listed, merge_names
from calibrate.rules.code import LOAD_KINDS
from calibrate.rules.resistance_levels import bundled_statistics
from calibrate.statistics.fatigue import AGE
from calibrate.studies.reading.cell_builder import cells_at
from calibrate.studies.reading.cells import Cells, decay_formula, member_function
from calibrate.studies.reading.exclusive_loads import exclude_each_other
from calibrate.studies.reading.grid import Grid
from calibrate.studies.reading.input_checks.load_ratios import check_shares
from calibrate.studies.reading.input_checks.loads_in_time import check_loads_in_time
from calibrate.studies.reading.study import Study

_SAMPLED_POINTS, _POINTS_AT_ONCE = 256, 50_000  # grid points
_MOST_ROWS = 10
_ONE_YEAR_TARGETS = (4.2, 4.4)  # of EN 1990 and the JCSS, and equal to none of their 50-year targets
_LEAST_ONE_YEAR = 4.6  # any target from here up is taken for a one-year one
_FIFTY_YEAR_TARGETS = (3.0, 3.5, 3.8, 4.3)
_DATES = (1500, 2200)  # an age or a period between these is a year of the calendar


def check_inputs(grid: Grid) -> list[Note]:
    """Check a sample of design situations: raise InputError for definite mistakes; return warnings of likely ones."""
    study = grid.study
    if study.situations:
        _refuse_hogging(grid)
    points = np.arange(grid.points)
    if grid.points > _SAMPLED_POINTS:
        sampled = np.random.default_rng(0).integers(grid.points, size=_SAMPLED_POINTS)
        points = np.unique([0, grid.points - 1, *grid.extreme_points(), *sampled])
    blocks = cells_at(grid, points)
    found = [*check_targets(study), *_check_loads_that_only_help(grid, blocks)]
    notes = list(check_loads_in_time(study, blocks))
    for cells in blocks:
        notes += [*_notes_on_variables(cells), *check_shares(grid, cells)]
        found += [*_check_strengths(cells), *_check_loads(study, cells)]
        found += [*_check_split_loads(cells), *_check_ages(study, cells), *_check_load_duration(study, cells)]
    return merge_names([*(Note(Kind.WARNING, text) for text in found), *notes])


def _notes_on_variables(cells: Cells) -> Iterator[Note]:
    yield from variable_warnings(cells.statistics.load_effect, "load_effect", cells.scope, STRENGTH_COV)
    for name, variable in cells.member.variables.items():
        most_cov = ANY_COV if cells.strengths[name].nominal is None else STRENGTH_COV
        key = f"members.{cells.name}.variables.{name}"
        yield from variable_warnings(variable, key, cells.scope, most_cov)
    for load in cells.loads:
        for name, variable in cells.statistics.loads[load].variables.items():
            yield from variable_warnings(variable, f"loads.{load}.variables.{name}", cells.scope)


def _check_load_duration(study: Study, cells: Cells) -> Iterator[str]:
    """Warn if a history is taken as proof of a member that, like the bundled one of its kind, weakens under load."""
    bundled = bundled_statistics("default").members.get(cells.member.kind or cells.name, cells.member)
    if study.has_history and (cells.member.weakens_under_load or bundled.weakens_under_load):
        yield (
            f"{cells.name} weakens under a lasting load, but `survived` and `proof_load` take its strength as proven "
            "for good, so beta is too high; run it without them too."
        )


def _refuse_hogging(grid: Grid) -> None:
    """Refuse rows of `situations` with only negative effects: probably hogging moments from a frame program."""
    rows = len(grid.coords["situation"])
    each = grid.points // rows
    is_negative, is_loaded = np.zeros(rows, dtype=bool), np.zeros(rows, dtype=bool)
    for cells in cells_at(grid, np.unique(np.arange(rows)[:, None] * each + [0, each // 2, each - 1])):
        row, helps = grid.situation_of(cells.index % grid.points), np.zeros(len(cells), dtype=bool)
        for load in cells.loads.values():
            helps |= load.is_left_out | (load.effect != 0)
        is_loaded[row[~cells.is_unloaded]] = True
        is_negative[row[cells.is_unloaded & helps]] = True
    if names := [str(name) for name in np.asarray(grid.coords["situation"])[is_negative & ~is_loaded]]:
        more = len(names) - _MOST_ROWS
        shown = [*names[:_MOST_ROWS], f"{more} more"] if more > 0 else names
        raise InputError(
            f"no effect acts toward failure in {'row' if len(names) == 1 else 'rows'} {listed(shown)}. A negative "
            "effect is one that helps, so change the signs in such rows: give a hogging moment as positive",
            file=grid.study.file,
            key="situations",
        )


def _period_targets(study: Study) -> Iterator[tuple[str, object, float]]:
    """Yield (input key, value, reference period in years) for each target or minimum β that the study sets."""
    if study.calibration:
        yield "calibration.floor", study.calibration.floor, study.periods[0]
        if target := study.calibration.target:
            for beta in (target.beta, *target.case.values()):
                yield "calibration.target", beta, study.periods[0]
            for name in study.members:
                yield "calibration.target", target.member.get(name), study.period_of(name)
    if study.assessment and study.assessment.target:
        yield "assessment.target", study.assessment.target.beta, study.period


def check_targets(study: Study) -> Iterator[str]:
    settings = study.calibration
    has_one_target = settings and settings.target and settings.target.fixed_beta is not None
    if settings and (has_one_target or settings.floor is not None) and len(study.periods) > 1:
        yield (
            "calibration has one target or floor for members of different periods; give each its own, as in "
            "target.member = { beam = 3.8, deflection = 2.9 }."
        )
    for key, beta, years in _period_targets(study):
        if not isinstance(beta, float):
            continue
        if beta > 10:
            yield f"{key} = {beta:g} is beyond any target for β; check its decimal point."
            continue
        if years >= 10 and (beta in _ONE_YEAR_TARGETS or beta >= _LEAST_ONE_YEAR):
            likely, cure = "a one-year target", "set period = 1, or give the 50-year one (3.8 goes with 4.7)"
        elif years <= 2 and beta in _FIFTY_YEAR_TARGETS:
            likely, cure = "a 50-year target", "set period = 50, or give the one-year one (4.7 goes with 3.8)"
        else:
            continue
        yield f"{key} = {beta:g} looks like {likely}, but period = {years:g}; {cure}."
    if study.assessment and (annual := study.assessment.annual_target) and annual.beta == 3.8:
        yield (
            "assessment.annual_target = 3.8 looks like a 50-year target; give the one-year one (4.7 goes with 3.8)."
        )


def _check_ages(study: Study, cells: Cells) -> Iterator[str]:
    with located(study.file, "survived"):
        age = 0.0 if study.survived is None else study.survived(cells.scope)
    for key, years in (("survived", age), ("period", cells.period)):
        if np.any((years >= _DATES[0]) & (years <= _DATES[1])):
            yield f"{key} looks like a year of the calendar; give a number of years, such as 65."
    if (share := decay_formula(study, cells)) is None:
        return
    with np.errstate(all="ignore"):
        ages = 0.0, age, age + cells.period, *_DATES
        new, now, later, first, last = (share(cells.at_medians() | {AGE: t}) for t in ages)
    key = f"members.{cells.name}.decay"
    if np.any(now <= 0):
        yield (
            f"{key} leaves no resistance at the age that the member has `survived`, so its β means nothing; "
            "write a loss of 0.3 % a year as 0.003."
        )
    elif np.all(later >= new) and np.any(later > np.maximum(new, 1.0)):
        yield f"{key} rises above 1, so the member gains strength with age; check its sign."
    elif np.any((first == new) & (last < new)):
        yield f"{key} starts at an age that looks like a year of the calendar; give a number of years, such as 30."


def _loads_by_case(grid: Grid, blocks: list[Cells], helping: bool) -> set[tuple[str, str]]:
    """Collect each (load case, variable load) that is favourable somewhere if `helping`, or else unfavourable."""
    found = set()
    for cells in blocks:
        for name, load in cells.loads.items():
            if load.repeating:
                index = cells.index[load.is_left_out if helping else load.effect > 0]
                found |= {(grid.cases[place], name) for place in np.unique(grid.case_of(index))}
    return found


def _check_loads_that_only_help(grid: Grid, blocks: list[Cells]) -> Iterator[str]:
    helps, acts = _loads_by_case(grid, blocks, helping=True), _loads_by_case(grid, blocks, helping=False)
    if helps - acts and grid.points > _SAMPLED_POINTS:
        for start in range(0, grid.points, _POINTS_AT_ONCE):
            points = np.arange(start, min(start + _POINTS_AT_ONCE, grid.points))
            acts |= _loads_by_case(grid, cells_at(grid, points), helping=False)
    for case, load in helps - acts:
        # A load that helps in one case of several is no mistake, if another load acts there.
        if all(load != other for _, other in acts) or all(case != other for other, _ in acts):
            yield (
                f"cases.{case}.{load} only ever helps, so it acts in no cell. Positive means toward failure: give "
                "suction or uplift as positive, and the dead load that resists it as negative."
            )


def _is_far(ratio: Value, most: float, least: float) -> bool:
    """Tell whether any `ratio` other than 0 is above `most` or below `least` in size."""
    return bool(np.any((np.abs(ratio) > most) | ((np.abs(ratio) < least) & (ratio != 0))))


def _raises_resistance(cells: Cells, name: str) -> bool:
    if cells.shares:
        return False
    resistance, constants = member_function(cells)
    values = constants | cells.at_medians()
    more = values | {name: cells.strengths[name].distribution.from_normal(1.0)}
    with np.errstate(all="ignore"):
        return bool(np.all(resistance(more) > resistance(values)))


def _check_strengths(cells: Cells) -> Iterator[str]:
    units = {}
    for name, variable in cells.member.variables.items():
        key, resolved = f"members.{cells.name}.variables.{name}", cells.strengths[name]
        is_strength = resolved.nominal is not None
        if is_strength and np.all(resolved.nominal) and _is_far(resolved.mean / resolved.nominal, 5.0, 0.2):
            yield (
                f"{key} has a mean over 5 times above or below its nominal value; give both in one unit, and a "
                "bias as a ratio."
            )
        is_high = variable.fractile and np.any(variable.fractile(cells.scope) >= 0.9)
        if is_high and _raises_resistance(cells, name):
            yield (
                f"{key}.fractile puts the nominal strength above nearly all values. It is the chance of lying "
                "below the nominal value, as in 0.05."
            )
        if by := conversion(variable.unit, "MPa"):
            units[by] = f"{name} in {variable.unit}"
    if len(units) > 1:
        yield (
            f"members.{cells.name} has {listed(list(units.values()))}, and its formulas take the numbers as they "
            "stand; give all in one unit."
        )


def _looks_like_a_speed(variable: Resolved) -> bool:
    """Guess whether a wind variable is a speed: annual maxima with a median of 10 to 200 and a cov below about 0.18."""
    if variable.period is None or np.any(variable.period > 1):
        return False
    low, median, high = (variable.distribution.from_normal(u) for u in (-1.0, 0.0, 1.0))
    return bool(np.all((median > 10) & (median < 200) & (high - low < 0.36 * median)))


def _check_pulse_and_fractile(study: Study, cells: Cells, load: str, name: str) -> Iterator[str]:
    """Check the variable `name` of a `load`, if it varies in time."""
    key, resolved = f"loads.{load}.variables.{name}", cells.loads[load].variables[name]
    if resolved.period is None:
        return
    is_updated = study.combination == "process" and study.survived is not None
    if is_updated and resolved.pulse is None and np.any(resolved.period > max(cells.period, 10)):
        yield (
            f"{key} never changes within its `period`, so a member that has survived is taken to have met its "
            "worst value, and β is too high; give its `pulse`, such as 5 years for an office load."
        )
    if resolved.pulse is not None and np.any(resolved.pulse > resolved.period):
        yield f"{key}.pulse is longer than its `period`; give it in years, as 0.02 for a week."
    if (formula := cells.statistics.loads[load].variables[name].fractile) is None:
        return
    fractile, kind = formula(cells.scope), cells.loads[load].kind
    if np.any(fractile <= 0.1):
        yield (
            f"{key}.fractile puts the nominal load below nearly all maxima. It is the chance of staying below the "
            "nominal value, as in 0.98."
        )
    elif kind in ("snow", "wind") and np.any((fractile == 0.98) & (resolved.period >= 10)):
        yield (
            f"{key}.fractile = 0.98 is the 50-year value of annual maxima, but `period` says that these are maxima "
            "of many years; for annual maxima set its period = 1."
        )


def _check_loads(study: Study, cells: Cells) -> Iterator[str]:
    for name, load in cells.loads.items():
        if load.formula:  # which takes its variables as they are, in any unit and to any power
            continue
        for own, resolved in load.variables.items():
            key, variable = f"loads.{name}.variables.{own}", cells.statistics.loads[name].variables[own]
            in_kpa = conversion(variable.unit, "kN/m2")
            is_linear, is_wind = variable.power is None, load.kind == "wind"
            if is_linear and is_speed(own, variable) and (variable.unit or is_wind):
                yield f"{key} is a speed, but the load grows in step with it; add power = 2."
            elif is_linear and is_wind and not variable.unit and _looks_like_a_speed(resolved):
                yield (
                    f"{key} has the size and the small scatter of a speed; add power = 2, or the `unit` of a pressure."
                )
            yield from _check_pulse_and_fractile(study, cells, name, own)
            if in_kpa and np.any(resolved.power != 1):
                yield f"{key} is a pressure already; remove its `power`, which is for a speed."
            if in_kpa and load.kind in ("live", "snow", "wind") and np.any(resolved.nominal * in_kpa > 19):
                yield f"{key} is very large for {variable.unit}; if it is in psf or kg/m2, say so in `unit`."
            high = resolved.over(50.0).from_normal(1.0) if resolved.period is not None else resolved.mean
            if resolved.period is not None and np.any((high < 0) | (resolved.nominal < 0)):
                yield f"{key} is negative, so its maximum in time is its mildest value; give its size as positive."
            elif _is_far(high / resolved.nominal, 8.0, 0.08):
                yield (
                    f"{key} is many times above or below its nominal value, which is 1 unless given; give "
                    "`nominal` in the variable's own unit, and a bias as a ratio."
                )
            companion = resolved.companion
            if companion is not None and np.any(companion.from_normal(0.0) > 2 * np.abs(high)):
                yield f"{key}.companion lies far above the load's own maximum; give both in one unit."


def _check_split_loads(cells: Cells) -> Iterator[str]:
    correlated = [{name.partition(".")[0] for name in pair[:2]} for pair in cells.statistics.correlation]
    for (first, a), (second, b) in combinations(cells.variable_loads.items(), 2):
        is_copy = cells.statistics.loads[first].variables == cells.statistics.loads[second].variables
        is_alike = a.kind == b.kind if {a.kind, b.kind} <= {*LOAD_KINDS} else is_copy and a.kind == b.kind
        is_related = {first, second} in correlated or exclude_each_other(first, second, cells.exclusive)
        if is_alike and np.any((a.effect > 0) & (b.effect > 0)) and not is_related:
            yield (
                f"cases: {first} and {second} are both {a.kind} loads, and are taken as independent. If they are parts "
                f"of one load, add up their effects under {first}. If they never act together, list them in "
                "`exclusive`."
            )
