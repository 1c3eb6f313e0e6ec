"""The target beta of each design situation."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from scipy import special

from calibrate.calibration.cost_targets import cost_optimal_beta, life_quality_beta
from calibrate.errors import TYPO, InputError, located, nearest
from calibrate.files.bundled import bundled_folder
from calibrate.files.schema import choose
from calibrate.formulas import Array, Formula
from calibrate.number_formats import band_text
from calibrate.reliability.batch import take
from calibrate.results import weighted_mean
from calibrate.rules import Code
from calibrate.studies.reading import Study, Target
from calibrate.studies.solving import Population


def named_targets() -> pd.DataFrame:
    """List the bundled target reliability indices, whose names a fit takes as its `target`.

    Returns
    -------
    pandas.DataFrame
        A row for each name and reference period: `name`, `period` in years, `beta`, `status` and `source`.

    Examples
    --------
    >>> sorted(set(named_targets()["period"]))
    [1, 15, 50]
    """
    return pd.read_csv(bundled_folder("datasets") / "targets.csv", encoding="utf-8")


def named_target(name: str, period: float) -> tuple[float, str]:
    """Look up a bundled target beta for a reference period in years; return it with its source and status."""
    table = named_targets()
    rows = table[table["name"] == choose("target", name, dict.fromkeys(table["name"]))]
    if not (rows["period"] == period).any():
        periods = " or ".join(map(str, rows["period"]))
        raise InputError(
            f"{name} holds for a reference period of {periods}, and not for {period:g} years; "
            f"set period = {periods}, or give the target as a number"
        )
    row = rows[rows["period"] == period].iloc[0]
    return float(row["beta"]), f"{row['source']}; {row['status']}"


def plain_target(study: Study, period: float) -> float:
    """Return the beta of a study's own `target` for a reference period."""
    assert study.target is not None
    with located(study.file, "target"):
        return study.target.fixed_beta or named_target(study.target.name, period)[0]


def targets_of(target: Target, population: Population) -> tuple[Array, str]:
    """Return the target beta of each design situation, and a phrase that gives its value and source."""
    study, periods = population.study, population.periods
    if target.code:
        return _mean_of_code(study.code(target.code), population)
    scope = population.grid.values_at(population.index % population.grid.points)
    if not (target.member or target.case):
        return _plain_target(target, scope, periods)
    dim, given = ("member", target.member) if target.member else ("case", target.case)
    labels, beta, phrases = population.labels()[dim], np.zeros(len(population)), []
    with located(key=dim):
        known = study.statistics.members if dim == "member" else study.cases
        by_name = {choose(dim, name, known): own for name, own in given.items()}
        if missing := [name for name in dict.fromkeys(labels) if name not in by_name]:
            raise InputError(f"has no beta for {', '.join(missing)}; add it")
        for name, own in by_name.items():
            if (cells := labels == name).any():
                with located(key=name):
                    part = Target.from_dict(own)
                    beta[cells], phrase = _plain_target(part, take(scope, cells), periods[cells])
                phrases.append(f"{phrase} for {study.proper_names(name)}")
    return beta, ", ".join(phrases)


def _mean_of_code(code: Code, population: Population) -> tuple[Array, str]:
    """Return a target beta equal to an existing code's weighted mean beta per reference period, and its description."""
    built = population.as_built_to(code)
    beta, target = built.beta(built.sizes_by(code))[0], np.zeros(len(population))
    for period in np.unique(population.periods):
        own = population.periods == period
        if not np.isfinite(beta[own]).any():
            raise InputError(f"{code.id} has a beta in none of the cells; give the target as a number")
        target[own] = weighted_mean(beta[own], population.weight[own])
    but = f", but for {lacking} where it has no beta" if (lacking := (~np.isfinite(beta)).sum()) else ""
    means = " and ".join(f"{value:.3f}" for value in np.unique(target))
    return target, f"{means} (the mean of {code.short_name} over the same cells{but})"


def _plain_target(target: Target, scope: Mapping[str, Array], periods: Array) -> tuple[Array, str]:
    """Return each design situation's target beta and a description, for a number, name, formula, pf or cost model."""
    ones = np.ones(len(periods))
    if target.beta is not None:
        return target.beta * ones, f"{target.beta:g}"
    formula = _as_formula(target, scope) if target.name else None
    if target.name and not formula:
        found = {period: named_target(target.name, period) for period in np.unique(periods)}
        phrases = (f"{beta:g} ({origin})" for beta, origin in found.values())
        return np.array([found[period][0] for period in periods]), " and ".join(phrases)
    with np.errstate(all="ignore"):
        if formula:
            beta, origin = formula(scope) * ones, f"by {formula}"
        elif target.pf:
            beta, origin = -special.ndtri(target.pf(scope)) * ones, f"a pf of {target.pf}"
        else:
            beta, origin = _from_costs(target, scope, periods), "from costs, after Rackwitz"
    if (bad := ~((beta >= 0.1) & (beta < 20))).any():
        cure = "keep it below 0.46" if target.pf else "for a probability write { pf = ... }"
        raise InputError(f"gives a beta of {beta[bad][0]:g} in some cells; {cure}")
    return beta, f"{band_text((beta.min(), beta.max())) or f'{beta[0]:.2f}'} ({origin})"


def _as_formula(target: Target, scope: Mapping[str, Array]) -> Formula | None:
    """Parse `target.name` as a formula of the names in `scope`; None if it looks like a bundled target's name."""
    text, names = target.name, list(named_targets()["name"])
    if text.casefold() in names:
        return None
    try:
        formula = Formula(text)
        formula.require(scope)
    except InputError:
        if target.may_be_bundled and not nearest(text, scope, TYPO):
            return None
        raise
    return formula


def _from_costs(target: Target, scope: Mapping[str, Array], periods: Array) -> Array:
    """Return each design situation's annual target beta: the higher of the cost optimum and the life-quality limit."""
    if (periods != 1).any():
        raise InputError("from costs is an annual target; set period = 1, for the study or for these members")
    beta = np.zeros(len(periods))
    for key, solve in (("cost", cost_optimal_beta), ("life_quality", life_quality_beta)):
        if formula := getattr(target, key):
            with located(key=key):
                values, place = np.unique(formula(scope) * np.ones(len(periods)), return_inverse=True)
                if not (values > 0).all():
                    raise InputError("must be above 0")
            beta = np.maximum(beta, np.array([solve(value, target.model) for value in values])[place])
    return beta
