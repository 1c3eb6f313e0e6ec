"""Putting a fitted variable in the study: the choice of its nominal value, and what that does to beta."""

from contextlib import suppress
from copy import deepcopy

import calibrate
from calibrate import InputError, VariableFit
from calibrate.distributions.variable import Variable
from calibrate.editing import cells, variables
from calibrate.editing.draft import Draft, Row
from calibrate.files.toml import parse_toml


def nominal_choices(fit: VariableFit, present: Row) -> dict[str, Row]:
    """Return the fitted variable with each nominal value that it may have, by a description of that value.

    A load's nominal value fixes which of its fractiles the codes design for, so one choice keeps the present one's.
    """
    (fitted,) = parse_toml(fit.to_toml()).values()
    fitted |= {key: present[key] for key in ("pulse",) if key in present}
    level = fit.levels[0]
    choices = {f"The {level.label} of these data: {level.value:.4g}": fitted}
    with suppress(InputError):  # as for a variable that depends on the grid
        before = Variable.from_dict(present).resolve()
        if fit.period is None:
            choices[f"The study's present one: {float(before.nominal):.4g}"] = with_nominal(
                fitted, float(before.nominal)
            )
        elif "period" in present:
            fractile = float(before.distribution.cdf(before.nominal)) ** (1 / float(before.period))
            value = float(f"{float(fit.distribution.quantile(fractile)):.5g}")
            kept = with_nominal(fitted, value) | {
                key: present[key] for key in ("return_period",) if key in present
            }
            choices[
                f"As rare as the study's present one, the {1 / (1 - fractile):.0f}-year value: {value:.4g}"
            ] = kept
    return choices


def with_nominal(variable: Row, nominal: float) -> Row:
    """Return a variable with a number as its nominal value, in place of a fractile."""
    return {key: value for key, value in variable.items() if key != "fractile"} | {"nominal": nominal}


def use(draft: Draft, place: variables.Place, variable: Row, source: Row) -> None:
    """Put a variable in the study, and see that its member or load takes part."""
    variables.replace_variable(draft, place, variable, source)
    if place[0] == "loads":
        cells.choose_loads(draft, [*cells.loads(draft), place[1]])
    else:
        cells.choose_members(draft, list(dict.fromkeys([*cells.members(draft), place[1]])))


def mean_beta(draft: Draft, place: variables.Place, variable: Row) -> float:
    """Return the mean beta, under the study's last code, of the member or the load cases that have this variable."""
    trial = deepcopy(draft)
    use(trial, place, variable, {"source": "A trial"})
    study = trial.load()
    grid = {name: [float(values[len(values) // 2])] for name, values in study.axes.items()}
    members = [place[1]] if place[0] == "members" else study.members
    cases = {
        name: own
        for name, own in study.cases.items()
        if place[0] == "members" or place[1] in study.effects_of(name)
    }
    unwanted = dict.fromkeys(("calibration", "dual_level", "bands", "weight_table"))
    small = study.replace(
        codes=study.codes[-1:], grid=grid | {"member": members}, cases=cases, weights={}, **unwanted
    )
    return float(calibrate.summarise(calibrate.sweep(small))["beta_mean"].iloc[0])
