"""`optimise`: the fit that a study's `[calibration]` describes, with the tables that it asks for."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from calibrate.calibration.advice import advise
from calibrate.calibration.by_group.group_fits import GroupFits, fit_groups
from calibrate.calibration.design_value_method import design_table
from calibrate.calibration.fit import Fit, Trial, fit_factors
from calibrate.calibration.fit_notes import factors_on_bounds, floor_deficit, notes_on_fit, shortfall
from calibrate.calibration.global_search import INFEASIBLE, global_optimum
from calibrate.calibration.keywords import with_keywords
from calibrate.calibration.result import Optimum
from calibrate.calibration.uncertainty import sensitivity
from calibrate.errors import InputError, located
from calibrate.files.bundled import Location
from calibrate.formulas import Array
from calibrate.notes import texts
from calibrate.progress import report, reporting_to, tracked
from calibrate.result_base import issues_warnings
from calibrate.results import CALIBRATED
from calibrate.studies import Study
from calibrate.studies.reading import Calibration, Grid, check_inputs


@issues_warnings
def optimise(study: Study | Location | Mapping[str, Any], **settings: Any) -> Optimum | GroupFits:
    """Find the partial factors that bring a code closest to a target reliability index.

    Parameters
    ----------
    study : Study, path, bundled name or dict
    target : float or str
        Beta over the study's reference period, or a name from `named_targets`.
    free : list of names, or {name: (low, high)}
        The factors that may change.
    **settings
        The other keys of `[calibration]` (docs/reference/calibration.md), and any keys of the study, such as `method`.
        Each replaces the one that the study has.

    Returns
    -------
    Optimum
        `factors`, the new `code`, and beta `before` and `after`. A target out of reach gives `reached=False`.
        With `per` the result is a `GroupFits`, whose `groups` has a row of factors for each group.

    Examples
    --------
    >>> round(optimise("eurocode-2021", method="form").factors["gamma_Q"], 2)
    1.75
    """
    study, blame = with_keywords(study, settings)
    with blame:
        return fit_groups(study) if study.calibration and study.calibration.per else optimise_code(study)


def optimise_code(study: Study) -> Optimum:
    """Fit one set of factors to all the design situations of a study that has `[calibration]`."""
    chosen = study.calibration
    assert chosen is not None
    if chosen.trade_off and len(study.periods) > 1:
        problem = "sets one minimum β for all members, so they need one reference period; remove it"
        raise InputError(problem, file=study.file, key="calibration.trade_off")
    report("Fitting")
    with located(study.file):
        input_notes = check_inputs(Grid(study))
    with located(study.file, "calibration"):
        if chosen.code:
            sensitivity.check_ranges(study, chosen, study.code(chosen.code))
        variants = _variants(study, chosen)
        fit = fit_factors(study, chosen) if chosen.free or not variants else next(iter(variants.values()))
        if fit.code.id != chosen.code:  # the best variant's
            sensitivity.check_ranges(study, chosen, fit.code)
        design_values = None
        if chosen.design_values:
            if (target := fit.landscape.objective.target) is None:
                raise InputError("needs a target; add one", key="design_values")
            report("Finding the design values")
            design_values = design_table(fit.population, target)
        tornado = sensitivity.sensitivity(fit) if chosen.sensitivity else None
        optimum = optimum_of(study, fit)
        return replace(
            optimum,
            records=(*input_notes, *optimum.records, *sensitivity.notes_on_omissions(tornado)),
            variants=_ranking(variants) if variants else None,
            design_values=design_values,
            trade_off=_trade_off(fit) if chosen.trade_off else None,
            sensitivity=tornado,
            intervals=sensitivity.intervals(fit) if chosen.ranges else None,
            advice=tuple(advise(fit, study.proper_names)) if chosen.advise else (),
        )


def optimum_of(study: Study, fit: Fit) -> Optimum:
    """Summarise a finished fit, without the further tables that its settings may ask for."""
    out_of_reach = shortfall(fit)
    return Optimum(
        study=study,
        code=fit.fitted_code(CALIBRATED, "fitted"),
        before=fit.outcome(fit.written),
        after=fit.outcome(fit.fitted),
        unrounded=fit.outcome(fit.unrounded) if fit.settings.step else None,
        target=fit.target_origin,
        bounds=fit.space.bounds,
        on_bound=factors_on_bounds(fit),
        reached=out_of_reach is None,
        records=(*fit.population.warnings(), *notes_on_fit(fit, out_of_reach)),
        fit=fit,
    )


def _variants(study: Study, settings: Calibration) -> dict[str, Fit]:
    """Fit each variant of the code format on the same design situations and reference code; list the best fit first."""
    own, codes = {}, []
    for name, keys in settings.variants.items():
        with located(key=f"variants.{name}"):
            own[name] = settings.replace(variants={}, **keys)
            codes.append(study.code(own[name].code))

    def fit_variant(name: str) -> Fit:
        with located(key=f"variants.{name}"):
            reference = settings.reference or settings.code or codes[0].id
            return fit_factors(study, own[name].replace(reference=reference), also=codes)

    fits = dict(zip(own, tracked("Fitting the variants", fit_variant, own), strict=True))
    ranks = {name: (floor_deficit(fit) > 0, fit.outcome(fit.fitted).objective) for name, fit in fits.items()}
    return {name: fits[name] for name in sorted(fits, key=ranks.__getitem__)}


def _ranking(fits: Mapping[str, Fit]) -> pd.DataFrame:
    rows = []
    for rank, (name, fit) in enumerate(fits.items(), 1):
        outcome, notes = fit.outcome(fit.fitted).to_dict(), " ".join(texts(notes_on_fit(fit, shortfall(fit))))
        rows.append({"variant": name, "rank": rank, "code": fit.code.id, **outcome, "notes": notes})
    return pd.DataFrame(rows).set_index("variant")


def _trade_off(fit: Fit) -> pd.DataFrame:
    """Tabulate the trade-off of material against safety: the least material for each of up to 8 minimum betas."""
    landscape, before, after = fit.landscape, fit.outcome(fit.written), fit.outcome(fit.fitted)
    lowest = np.nanmin([before.beta_min, after.beta_min])
    objective = replace(landscape.objective, settings=fit.settings.replace(objective="material"))
    floors = np.linspace(lowest - 0.3, max(after.beta_mean, after.beta_min + 0.5), 8)
    points: list[Array] = []
    for floor in floors:
        report("Tracing the trade-off", len(points), len(floors))
        floored = replace(landscape, objective=replace(objective, floor=np.full(len(fit.population), floor)))
        with reporting_to(None):
            point = global_optimum(floored, fit.unrounded.point)
        points.append(point)
        if floored.score(point[None])[0] >= INFEASIBLE:
            break
    z = landscape.predict(np.array(points))[0]
    trials = map(Trial, map(fit.space.named, points), points, z, fit.population.beta(*z))
    rows = [
        {"beta_min": o.beta_min, "material": o.material, "beta_mean": o.beta_mean, **o.factors}
        for o in map(fit.outcome, trials)
    ]
    table = pd.DataFrame(rows)
    return table[~table["beta_min"].round(3).duplicated()].set_index("beta_min")
