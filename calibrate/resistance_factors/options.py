"""The options of `resistance_factor`, and their checks. Numbers may come as typed, with a decimal comma."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from calibrate.calibration.targets import named_target
from calibrate.errors import InputError, located
from calibrate.files.schema import choose, several, to_number
from calibrate.resistance_factors.basic_variables import Inputs, checked_cov
from calibrate.resistance_factors.load_model import Loading, read_loading
from calibrate.resistance_factors.result import ProcedureConstant

USUAL_CHI = (0.2, 0.35, 0.5, 0.65, 0.8)
LOADING_OPTIONS = ("code", "statistics", "load", "chi", "period", "kind")
INPUT_OPTIONS = ("cov_inputs", "inputs", "nominal")


@dataclass(frozen=True, eq=False, kw_only=True)
class Options:
    """The validated options of `resistance_factor`. An option left empty takes the procedure's default."""

    inputs: Inputs
    chi: tuple[float, ...]
    period: float
    confidence: float
    code: Any = None
    statistics: Any = None
    load: str | Sequence[str] = ()
    kind: str = ""
    connection: bool = False

    def loading(self, code: Any, statistics: str, chi: Sequence[float] = USUAL_CHI) -> Loading:
        """Build the loading from the user's options, with the arguments as defaults for those not given."""
        code, statistics = self.code or code, self.statistics or statistics
        return read_loading(code, statistics, several(self.load), self.chi or chi, self.period, self.kind)


def read_options(given: Mapping[str, Any], inputs: Inputs) -> Options:
    with located(key="chi"):
        chi = tuple(dict.fromkeys(to_number(share) for share in several(given.get("chi"))))
        if not all(0 <= share <= 1 for share in chi):
            raise InputError("is the variable load's share of the total load; give it from 0 to 1")
    with located(key="period"):
        if not (period := to_number(given.get("period", 50))) > 0:
            raise InputError("must be above 0 years")
    with located(key="confidence"):
        if not 0.5 <= (confidence := to_number(given.get("confidence", 0.95))) <= 0.999:
            raise InputError("must be from 0.5 to 0.999, as in 0.95")
    rest = {key: given[key] for key in ("code", "statistics", "load", "kind", "connection") if key in given}
    return Options(inputs=inputs, chi=chi, period=period, confidence=confidence, **rest)


def read_constants(
    defaults: Sequence[ProcedureConstant], changes: Mapping[str, Any], target: Any, period: float
) -> tuple[ProcedureConstant, ...]:
    """Return a procedure's constants with the user's `changes`. The first constant is the target beta.

    `target` replaces that one: it is a number, or the name of a bundled target for `period` years.
    """
    constants = _overridden(defaults, changes)
    first = constants[0]
    with located(key="target"):
        if target is None:
            beta = first.value
        elif first.status == "given":
            raise InputError(f"is the constant {first.name}; give one of the two")
        elif isinstance(target, str) and target.strip()[:1].isalpha():
            beta = named_target(target, period)[0]
        else:
            beta = to_number(target)
        if not 0.5 <= beta <= 6:
            raise InputError(f"is {beta:g}; give a reliability index from 0.5 to 6, as in 3.8")
    return constants if target is None else _overridden(constants, {first.name: beta})


def _overridden(
    constants: Sequence[ProcedureConstant], changes: Mapping[str, Any]
) -> tuple[ProcedureConstant, ...]:
    """Return `constants` with the user's validated `changes`. A name that starts with V_ is a cov, and may be 0."""
    by_name = {constant.name: constant for constant in constants}
    changed: dict[str, ProcedureConstant] = {}
    for given, value in changes.items():
        with located(key="constants"):
            name = choose("constant of this procedure", given, by_name)
        with located(key=f"constants.{name}"):
            if name in changed:
                raise InputError("is given twice; keep one")
            if name.startswith("V_"):
                number = checked_cov(value)
            elif not 0 < (number := to_number(value)) < 1e6:
                raise InputError(f"is {number:g}; give a number above 0 and below a million")
        source = f"Changed from {by_name[name].value:g}"
        changed[name] = replace(by_name[name], value=number, source=source, status="given")
    return tuple((by_name | changed).values())
