"""Uncertain parameters (numbers to which `[sources]` gives a range), and Latin hypercube samples of them."""

import math
import zlib
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from calibrate.errors import InputError, located
from calibrate.files.dotted_keys import value_at, with_values
from calibrate.files.sources import Source
from calibrate.formulas import Array, Formula, Value, expand
from calibrate.rules import Code
from calibrate.rules.code import Nominal
from calibrate.statistics import Statistics
from calibrate.statistics.materials import keys_behind
from calibrate.studies.reading.study import Study

STATISTICS = ""  # the `owner` of a parameter of the statistics
_LATTICE = 8  # parameters that share one lattice


@dataclass(frozen=True)
class UncertainParameter:
    """A number of a code or of the statistics that is known only to lie between `low` and `high`."""

    owner: str  # a code's id, or STATISTICS
    key: str  # as in `[sources]`
    path: str  # of the number itself
    value: float  # as written
    low: float
    high: float
    source: Source
    members: tuple[str, ...] = ()  # if it is a number of the owner's materials: the members that depend on it

    @property
    def origin(self) -> str:
        """A key shared by parameters that must get the same random draws: the id of the code that first states them.

        For a material parameter, the key consists of its value, range and source instead.
        """
        if self.members:
            return f"{self.value} {self.low} {self.high} {self.source.source}"
        return self.source.same_as or self.owner

    @property
    def name(self) -> str:
        return parameter_name(self.path)


def is_named(path: str) -> bool:
    """Tell whether the dotted key `path` is a factor or a parameter, which formulas can refer to by name."""
    return path.rpartition(".")[0].endswith(("factors", "parameters"))


def parameter_name(path: str) -> str:
    """Return the formula name for the input at the dotted key `path`: its last part, or "unknown.<path>" if unnamed."""
    return path.rpartition(".")[2] if is_named(path) else f"unknown.{path}"


def uncertain_parameters_of(
    study: Study, codes: Iterable[Code], statistics_too: bool = False
) -> list[UncertainParameter]:
    """List the uncertain parameters of `codes`, except factors that the study fits or that a grid axis sets.

    In an as-built study they include those of each code's materials.
    """
    found, axes = [], {*study.grid, *(study.situations or ())}
    for code in codes:
        set_by_study = axes | _fitted_factors(study, code)
        found += [own for own in _entries_with_range(code.id, code) if own.name not in set_by_study]
        if study.is_as_built and study.sized_by(code) == code:
            found += [own for own in _of_materials(study, code, statistics_too) if own.name not in axes]
    if statistics_too:
        acting = ["load_effect", "parameters.", "derived."]
        acting += [f"members.{name}." for name in study.members]
        acting += [f"loads.{name}." for name in study.acting_loads]
        ranged = _entries_with_range(STATISTICS, study.statistics)
        found += [own for own in ranged if own.key.startswith(tuple(acting)) and own.name not in axes]
    return found


def choices_of(study: Study, code: Code) -> list[UncertainParameter]:
    """List a code's nationally determined or designer-chosen parameters, except any that a grid axis varies."""
    axes = {*study.grid, *(study.situations or ())}
    return [own for own in _entries_with_range(code.id, code, choices=True) if own.name not in axes]


def _of_materials(study: Study, code: Code, only_own: bool) -> list[UncertainParameter]:
    """List the uncertain material parameters of the members that `code` sizes.

    With `only_own`, skip members that use the study's statistics and not the code's materials.
    """
    found: dict[tuple[int, str], UncertainParameter] = {}
    for member in study.members:
        statistics = study.statistics_for(code, member)
        described = statistics.members[member]
        has_rule = described.design or code.rules_for(member, described.kind).resistance
        if not has_rule or (only_own and statistics is study.statistics):
            continue
        behind = tuple(f"{key}." for key in keys_behind(statistics, member))
        keys = [key for key in statistics.sources if f"{key}.".startswith(behind)]
        for own in _entries_with_range(code.id, statistics, keys):
            earlier = found.get((id(statistics), own.key), own)
            found[id(statistics), own.key] = replace(own, members=(*earlier.members, member))
    return list(found.values())


def _fitted_factors(study: Study, code: Code) -> set[str]:
    """Name the factors of `code` that the study's fit sets: the free ones, and those tied by an equality constraint."""
    settings = study.calibration
    if settings is None:
        return set()
    plans = [settings, *(settings.replace(variants={}, **keys) for keys in settings.variants.values())]
    plans = [plan for plan in plans[: 1 if settings.free else None] if plan.code in (code.id, "")]
    tied = [rule for plan in plans for rule in plan.constraints if rule.steps[-1].operation == "=="]
    sides = [rule.part(side) for rule in tied for side in rule.steps[-1].operands]
    tied_names = {side.names[0] for side in sides if len(side.steps) == 1 and side.names}
    return {name for plan in plans for name in plan.free} | tied_names


def _entries_with_range(
    owner: str, document: Code | Statistics, keys: Iterable[str] | None = None, choices: bool = False
) -> Iterator[UncertainParameter]:
    """Yield the numbers to which `[sources]` gives a range: the uncertain ones, or with `choices` the chosen ones."""
    numbers, file = dict(document.parameters), document.file or "the study"
    if isinstance(document, Code):
        numbers, file = numbers | document.factors, document.file or document.id
    derived = expand(document.derived)
    for key in document.sources if keys is None else keys:
        source = document.sources[key]
        if source.range is None or source.choice != choices:
            continue
        with located(file):
            path, found = key, value_at(document, key)
        if isinstance(found, Nominal) and len(found.formulas()) == 1:
            field, found = found.formulas().popitem()
            path = f"{key}.{field}"
        if isinstance(found, Formula) and set(found.substitute(derived).names) <= set(numbers):
            found = float(found.substitute(derived)(numbers))
        if not isinstance(found, float):
            raise InputError(
                "has a range, but does not name one number of this file; use a key such as factors.gamma_Q, "
                "nominal.wind.return_period or loads.wind.variables.model.cov",
                file=file,
                key=f"sources.{key}",
            )
        if source.range[0] < source.range[1] or not np.isclose(found, source.range[0], rtol=0.01):
            low, high = min(source.range[0], found), max(source.range[1], found)
            yield UncertainParameter(owner, key, path, found, low, high, source)


def with_named_parameters(code: Code, parameters: list[UncertainParameter]) -> Code:
    """Return an equivalent code in which each uncertain number is a named parameter, so that draws can replace it."""
    unnamed = [u for u in parameters if u.owner == code.id and not (is_named(u.path) or u.members)]
    if not unnamed:
        return code
    code = code.replace(parameters={**code.parameters, **{u.name: u.value for u in unnamed}})
    return with_values(code, {u.path: Formula.of_name(u.name) for u in unnamed})


@dataclass(frozen=True, eq=False)
class Draws:
    """Samples of the uncertain parameters, one per row of `values`.

    First come `count` random samples, then each parameter alone at its lower and upper bound, then the stated values.
    """

    parameters: list[UncertainParameter]
    count: int
    values: Array  # by row and parameter

    def __len__(self) -> int:
        return len(self.values)

    def ends_of(self, parameter: UncertainParameter) -> list[int]:
        """Return the two rows in which `parameter` alone is at its lower and at its upper bound."""
        first = self.count + 2 * self.parameters.index(parameter)
        return [first, first + 1]

    def moving(self, *owners: str) -> Array:
        """Mark the samples where any parameter of `owners` (code ids, or STATISTICS) differs from its stated value."""
        own = [parameter.owner in owners for parameter in self.parameters]
        differs = self.values != [parameter.value for parameter in self.parameters]
        return np.asarray(differs[:, own].any(axis=1))

    def of_code(self, code: str, rows: Array | int) -> dict[str, Value]:
        """Return a code's parameter values in the samples `rows`, by name: columns, or scalars for one sample."""
        shape = (-1, 1) if np.ndim(rows) else ()
        pairs = zip(self.parameters, self.values[rows].T, strict=True)
        return {u.name: np.reshape(values, shape) for u, values in pairs if u.owner == code and not u.members}

    def of_materials(self, code: str, member: str, rows: Array) -> dict[str, Array]:
        """Return the values, in the samples `rows`, of a member's uncertain material parameters under `code`."""
        pairs = zip(self.parameters, self.values[rows].T, strict=True)
        return {own.path: values for own, values in pairs if own.owner == code and member in own.members}

    def study_at(self, study: Study, row: int) -> Study:
        """Return a copy of the study whose codes and statistics have the values drawn in `row`."""
        changes: dict[str, dict[str, float]] = defaultdict(dict)
        for own, value in zip(self.parameters, self.values[row].tolist(), strict=True):
            if value != own.value:
                changes[own.owner][f"materials.{own.path}" if own.members else own.path] = value
        with located(study.file or "the study", "bands"):
            built_to = study.designed_to and with_values(study.designed_to, changes[study.designed_to.id])
            statistics = with_values(study.statistics, changes[STATISTICS])
            codes = [with_values(code, changes[code.id]) for code in study.codes]
            return study.replace(codes=codes, designed_to=built_to, statistics=statistics)


def draw(parameters: list[UncertainParameter], count: int, seed: int) -> Draws:
    """Draw `count` Latin hypercube samples of the parameters, each with its written value as the median.

    Half of the draws lie on each side of that value, and are uniform there. A number that several codes inherit is
    drawn once for them all. Parameters of one origin lie, eight at a time, on a randomly shifted rank-1 lattice,
    which halves the error of a band's ends compared with random pairing.
    """
    shares = {}
    for origin in dict.fromkeys(parameter.origin for parameter in parameters):
        random = np.random.default_rng([seed, zlib.crc32(origin.encode())])
        keys = sorted({parameter.key for parameter in parameters if parameter.origin == origin})
        for first in range(0, len(keys), _LATTICE):
            order = random.permutation(count)
            for key, stride in zip(keys[first:], _lattice_generator(count), strict=False):
                shares[origin, key] = ((order * stride + random.integers(count)) % count + 0.5) / count
    values = np.tile([parameter.value for parameter in parameters], (count + 2 * len(parameters) + 1, 1))
    for place, parameter in enumerate(parameters):
        quantiles = parameter.low, parameter.value, parameter.high
        values[:count, place] = np.interp(shares[parameter.origin, parameter.key], [0, 0.5, 1], quantiles)
        values[count + 2 * place : count + 2 * place + 2, place] = parameter.low, parameter.high
    return Draws(parameters, count, values)


@cache
def _lattice_generator(count: int) -> list[int]:
    """Construct the generating vector of a rank-1 lattice, component by component, for least worst-case error."""
    candidates = [stride for stride in range(1, count // 2) if math.gcd(stride, count) == 1]
    x = np.outer(candidates, np.arange(count)) % count / count
    kernels, product, chosen = 1 + 6 * (x * x - x + 1 / 6), np.ones(count), list[int]()
    for _ in range(_LATTICE):
        errors = (kernels @ product).round(9)  # so that ties fall alike on every machine
        errors[chosen] = np.inf
        chosen.append(int(errors.argmin()))
        product = product * kernels[chosen[-1]]
    return [candidates[place] for place in chosen]
