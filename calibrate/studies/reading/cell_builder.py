"""Construction of cells (design situations), by evaluating the study's formulas at the points of its grid."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache

import numpy as np

from calibrate.distributions.variable import Resolved, Variable
from calibrate.errors import InputError, located, unknown
from calibrate.files.dotted_keys import with_values
from calibrate.formulas import Array, Formula, Value, expand
from calibrate.reliability.batch import take
from calibrate.rules.code import LOAD_KINDS, Code
from calibrate.statistics.fatigue import CYCLIC
from calibrate.statistics.model import Member, Statistics
from calibrate.statistics.traffic import SPAN, lane_effect, uniform_effect
from calibrate.studies.reading.cells import Cells, LoadCells
from calibrate.studies.reading.grid import Grid
from calibrate.studies.reading.load_signs import with_signs_settled
from calibrate.studies.reading.nominal_loads import NotApplicable, load_scale, traffic_scale
from calibrate.studies.reading.study import Study
from calibrate.studies.reading.uncertain_parameters import is_named, parameter_name

_MAX_CACHED_POINTS = 256  # a grid this small is built once, for the input checks and the sweep


def cells_at(grid: Grid, points: Array | None = None, codes: Sequence[Code] = ()) -> list[Cells]:
    """Build the design situations at the grid `points` (by default all): a `Cells` per member and set of materials.

    If `codes` are given, the sets of materials that only other codes have are left out.
    """
    points = np.arange(grid.points) if points is None else points
    if not codes and grid.points <= _MAX_CACHED_POINTS and np.array_equal(points, np.arange(grid.points)):
        return list(_cached_blocks(grid))
    return _build_blocks(grid, points, {code.id for code in codes})


def cell_at(grid: Grid, index: int, code: Code) -> Cells:
    """Build the design situation at the flat `index` in members x cases x points, with the materials for `code`."""
    blocks = cells_at(grid, np.array([index % grid.points]), [code])
    block = next(cells for cells in blocks if index in cells.index)
    return take(block, block.index == index)


@lru_cache(maxsize=1)
def _cached_blocks(grid: Grid) -> list[Cells]:
    return _build_blocks(grid, np.arange(grid.points), set())


def _build_blocks(grid: Grid, points: Array, wanted: set[str]) -> list[Cells]:
    study, blocks = grid.study, []
    for name in grid.members:
        groups: dict[int, tuple[Statistics, list[str]]] = {}
        for code in study.codes:
            statistics = study.statistics_for(code, name)
            groups.setdefault(id(statistics), (statistics, []))[1].append(code.id)
        needed = [(statistics, ids) for statistics, ids in groups.values() if not wanted or wanted & set(ids)]
        blocks += [_member_cells(grid, name, points, *group) for group in needed]
    return [cells for cells in blocks if cells is not None]


class _Scope:
    """The values available to the formulas of a member or its loads: parameters, grid axes and derived quantities."""

    def __init__(self, study: Study, statistics: Statistics, member: str, given: Mapping[str, Value]) -> None:
        self.study, self.statistics, self.member = study, statistics, member
        own = study.statistics.members[member].parameters | statistics.members[member].parameters
        self.values: dict[str, Value] = {**statistics.parameters, **own, **given}
        derived = {**statistics.derived, **study.derived}
        expand(derived)  # refuses a name that is used before it is defined
        self._derive(derived)
        effect = study.statistics.members[member].traffic_effect
        for name, load in study.statistics.loads.items():
            if load.traffic and (SPAN in self.values or name in study.acting_loads):
                with located(study.statistics.file, f"loads.{name}"):
                    self.values[f"{name}_per_lane"] = lane_effect(load.traffic, effect, self.values)
                self.values["uniform_effect"] = uniform_effect(self.values[SPAN], effect)
                self._derive(derived)

    def _derive(self, derived: Mapping[str, Formula]) -> None:
        self.lacking: dict[str, str] = {}  # for each derived name with no value here, the name that it lacks
        for key, formula in derived.items():
            if missing := [used for used in formula.names if used in self.lacking or used not in self.values]:
                self.lacking[key] = self.lacking.get(missing[0], missing[0])
            else:
                self.values[key] = formula(self.values)

    def require(self, names: Iterable[str]) -> None:
        """Raise InputError if any of `names` is a derived quantity that needs a parameter this member lacks."""
        for key in names:
            if key in self.lacking:
                problem = f"for {self.member}: {unknown('name', self.lacking[key], self.values)}"
                raise InputError(problem, file=self.study.file or "the study", key=f"derived.{key}")

    def resolve(self, variable: Variable, key: str, default_nominal: Value = None) -> Resolved:
        with located(self.statistics.file, key):
            self.require(variable.names())
            return variable.resolve(self.values, default_nominal)

    def strengths(self) -> dict[str, Resolved]:
        table, variables = f"members.{self.member}.variables", self.statistics.members[self.member].variables
        return {name: self.resolve(own, f"{table}.{name}") for name, own in variables.items()}


def with_member_parameters(study: Study, cells: Cells, values: Mapping[str, Array]) -> Cells:
    """Return `cells` with parameters of the member's statistics replaced by `values` (arrays, by dotted key)."""
    named = {path: Formula.of_name(parameter_name(path)) for path in values if not is_named(path)}
    statistics = with_values(cells.statistics, named) if named else cells.statistics
    given = {parameter_name(path): own for path, own in values.items()}
    scope = _Scope(study, statistics, cells.name, given | {axis: cells.scope[axis] for axis in cells.axes})
    member, strengths = statistics.members[cells.name], scope.strengths()
    if member.fatigue:
        scope.values |= member.fatigue.numbers(scope.values)
    return replace(cells, member=member, scope=scope.values, strengths=strengths)


def _member_cells(
    grid: Grid, name: str, points: Array, statistics: Statistics, codes: list[str]
) -> Cells | None:
    """Build the design situations of the member `name` at the grid `points`; None if no load case applies to it."""
    study, place, member = grid.study, grid.members.index(name), statistics.members[name]
    case_of, at = np.nonzero(grid.applies[place][:, grid.situation_of(points)])
    if not at.size:
        return None
    axes = grid.values_at(points[at])
    with located(study.file):
        of_loads = _Scope(study, study.statistics, name, axes)
        own = of_loads if statistics is study.statistics else _Scope(study, statistics, name, axes)
        loads, scope = _loads(of_loads, _effects(grid, of_loads, case_of)), own.values
        with located(statistics.file, f"members.{name}"):
            shares = _load_shares(member, loads, scope)
        if member.fatigue:
            own.require(member.fatigue.names())
            with located(statistics.file, f"members.{name}.fatigue"):
                scope |= member.fatigue.numbers(scope)
            if study.survived is None:
                member.fatigue.check_period(scope, study.period_of(name))
            _refuse_static_loads(study, name, loads)
        cells = Cells(
            name=name,
            member=member,
            statistics=statistics,
            period=study.period_of(name),
            codes=tuple(codes),
            index=(place * len(grid.cases) + case_of) * grid.points + points[at],
            axes=tuple(axes),
            scope=scope,
            strengths=own.strengths(),
            loads=loads,
            exclusive=study.exclusive_loads,
            load_effect=of_loads.resolve(study.statistics.load_effect, "load_effect", 1.0),
            shares=shares,
            senses=dict.fromkeys(shares, 1.0),
            reverses=dict.fromkeys(shares, False),
            is_unloaded=np.zeros(len(at), dtype=bool),
        )
        if study.effects_from:
            cells = _as_effects_of_the_statistics(study.effects_from, cells)
        return with_signs_settled(cells)


def _effects(grid: Grid, scope: _Scope, case_of: Array) -> dict[str, Array]:
    """Evaluate each load's nominal effect in every design situation. `case_of` holds their load case indices."""
    effects: dict[str, Array] = {}
    for number in np.unique(case_of):
        case, inside = grid.cases[number], case_of == number
        for load, formula in grid.study.effects_of(case).items():
            with located(key=f"cases.{case}.{load}"):
                scope.require(formula.names)
                values = np.broadcast_to(formula(scope.values), len(case_of))[inside]
                if not np.isfinite(values).all():
                    raise InputError(
                        f"'{formula}' has no finite value at some points; look for a division by 0"
                    )
                effects.setdefault(load, np.zeros(len(case_of)))[inside] = values
    return effects


def _loads(scope: _Scope, effects: Mapping[str, Array]) -> dict[str, LoadCells]:
    statistics, loads = scope.statistics, {}
    for load, described in statistics.loads.items():
        if load not in effects:
            continue
        variables = {}
        for name, given in described.variables.items():
            key = f"loads.{load}.variables.{name}"
            variables[name] = own = scope.resolve(given, key, 1.0)
            if np.any((own.nominal == 0) | ((own.nominal < 0) & (own.power != 1))) and not described.formula:
                problem = "divides the variable; give one above 0"
                raise InputError(problem, file=statistics.file, key=f"{key}.nominal")
        kind = described.kind or load
        kind = kind.lower() if kind.lower() in LOAD_KINDS else kind
        per_lane = scope.values[f"{load}_per_lane"] if described.traffic else None
        loads[load] = LoadCells(kind, effects[load], variables, described.repeating, per_lane=per_lane)
        if described.formula:
            with located(statistics.file, f"loads.{load}.formula"):
                loads[load] = _with_formula(loads[load], described.formula, scope)
    return loads


def _with_formula(load: LoadCells, formula: Formula, scope: _Scope) -> LoadCells:
    """Attach `formula` to a load, checking that it is finite and never falls as the time-varying variable rises."""
    scope.require(formula.names)
    formula.require([*load.variables, *scope.values])
    constants = {name: scope.values[name] for name in formula.names if name not in load.variables}
    load = replace(load, formula=formula, constants=constants)
    with np.errstate(all="ignore"):
        x = {name: own.distribution.from_normal(0.0) for name, own in load.variables.items()}
        if load.repeating:
            rising = np.arange(6.0)[:, None]
            x[load.repeating] = load.variables[load.repeating].distribution.from_normal(rising)
        values = np.atleast_2d(load.multiple(x))
    if not np.isfinite(values).all():
        raise InputError(
            "has no value for usual values of its variables; look for a log, a root or a division"
        )
    if (np.diff(values, axis=0) < -1e-9 * np.abs(values[1:])).any():
        raise InputError(
            f"falls as {load.repeating} rises, so the maximum of that in time is not the worst; reword it"
        )
    return load


def _as_effects_of_the_statistics(code: Code, cells: Cells) -> Cells:
    """Rescale load effects computed from `code`'s nominal loads so that they refer to the statistics' nominal loads."""
    rules, scope, loads = code.rules_for(cells.name, cells.member.kind), cells.scope_of(code), {}
    for name, load in cells.loads.items():
        effect = load.effect / traffic_scale(code, cells, name, scope)
        if (key := name if name in rules.nominal else load.kind) in rules.nominal:
            described, unit = cells.statistics.loads[name], rules.nominal_units[key]
            # A nominal value that does not apply is skipped in sizing too, which adds a note.
            with located(code.file, rules.nominal_keys[key]), suppress(NotApplicable):
                effect = effect / load_scale(rules.nominal[key], scope, load.variables, described, unit)
        loads[name] = replace(load, effect=effect)
    return replace(cells, loads=loads)


def _refuse_static_loads(study: Study, member: str, loads: Mapping[str, LoadCells]) -> None:
    """Refuse anything but stress ranges on a fatigue member."""
    if study.proof_load is not None:
        raise InputError(f"says nothing of the fatigue life of {member}; remove it", key="proof_load")
    for name, load in loads.items():
        if np.any(load.effect < 0) or (load.effect.any() and (load.kind != CYCLIC or load.repeating)):
            raise InputError(
                f"{name} acts on the fatigue member {member}, which takes only stress ranges: loads of "
                f"kind {CYCLIC}, 0 or more, with no period; correct it, or list the case's `members`",
                key="cases",
            )


def _load_shares(
    member: Member, loads: Mapping[str, LoadCells], scope: Mapping[str, Value]
) -> dict[str, dict[str, Value]]:
    """Return {effect: {load: its share in that effect}} for a member with its own limit state; otherwise {}."""
    if member.limit_state is None:
        return {}
    shares: dict[str, dict[str, Value]] = {}
    for effect, given in (member.effects or {"S": Formula(1)}).items():
        with located(key=f"effects.{effect}"):
            table = given if isinstance(given, Mapping) else dict.fromkeys(loads, given)
            found = {name: table.get(name, table.get(load.kind)) for name, load in loads.items()}
            if missing := [name for name, formula in found.items() if formula is None]:
                raise InputError(f"has no share for the load {missing[0]}; add it, as 0 if it has none")
            shares[effect] = {name: formula(scope) for name, formula in found.items() if formula is not None}
    return shares
