"""Input checks on a variable that is valid but probably mistyped, such as a cov given in per cent."""

import re
from collections.abc import Iterator, Mapping

import numpy as np

from calibrate.distributions.units import conversion, unit_of
from calibrate.distributions.variable import Variable
from calibrate.files.toml import ObjectName
from calibrate.formulas import Value
from calibrate.notes import Kind, Note

# A cov above these limits, for a strength and for any other variable, was probably typed in per cent.
STRENGTH_COV, ANY_COV = 0.95, 2.95
_SPEED = re.compile(r"speed|veloc|vitesse|geschwind|^v(_?(b|m|ref|max|\d+))?$", re.IGNORECASE)


def variable_warnings(
    variable: Variable, key: str, scope: Mapping[str, Value], most_cov: float = ANY_COV
) -> Iterator[Note]:
    """Yield warnings on likely input mistakes in a variable and its companion value, calling the variable `key`."""
    if variable.cov is not None and np.any(variable.cov(scope) > most_cov):
        cov = np.max(variable.cov(scope))
        text = f"{key}.cov is {cov:g}, which looks like per cent; {cov:g} % is written {cov / 100:g}."
        yield Note(Kind.WARNING, text)
    if variable.sd is not None and variable.mean is not None:
        mean, sd = variable.mean(scope), variable.sd(scope)
        if np.any((mean > 0.5) & (mean < 2) & (sd > most_cov * mean) & (sd > 2)):
            text = f"{key}.sd is {np.max(sd):g}, which looks like per cent; give a `cov` such as 0.1."
            yield Note(Kind.WARNING, text)
    if isinstance(variable.dist, ObjectName):
        text = "Only the script can repeat this run, since results.nc cannot store the SciPy distribution of"
        yield Note(Kind.INPUT, text, names=(key,))
    if variable.measured:
        yield from _of_measurements(variable, key, scope)
    if (companion := variable.companion) is not None:
        # A load that is mostly absent scatters more.
        yield from variable_warnings(companion, f"{key}.companion", scope, 2 * ANY_COV)
        if companion.unit and conversion(companion.unit, variable.unit) != 1:
            text = f"{key}.companion is in {companion.unit}, but is read in the variable's own unit; give it in that."
            yield Note(Kind.WARNING, text)


def _of_measurements(variable: Variable, key: str, scope: Mapping[str, Value]) -> Iterator[Note]:
    given = variable.given(scope)
    mean = given["mean"] if "mean" in given else given["bias"] * given.get("nominal", 1)
    update = variable.update(given, mean)
    if update.mean_is_far():
        cure = "give both in one unit, or a prior that fits."
        yield Note(Kind.WARNING, f"{key}.measured lies over four standard deviations from the prior; {cure}")
    if "sample_size" in given:
        return
    if update.scatter_is_wider(given.get("within")):
        values = variable.measured or ()
        text = f"scatters more than the update allows for, from {min(values):g} to {max(values):g}"
        cure = "If that is no typing error, raise `cov` and `within`, or give `sample_size`."
        yield Note(Kind.WARNING, f"{key}.measured {text}. {cure}")
    if "within" not in given:
        text = (
            "Half of the prior's variance is assumed to lie within one structure; `within` sets that cov, for"
        )
        yield Note(Kind.INPUT, text, names=(key,))


def is_speed(name: str, variable: Variable) -> bool:
    """Tell whether a variable is a speed, from its unit if that is a known one, and otherwise from its name."""
    if unit := unit_of(variable.unit):
        return unit.dimension == "speed"
    return bool(_SPEED.search(name))
