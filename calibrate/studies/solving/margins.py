"""The limit states of a study's members, built from the random resistance and loads (z is the member size):

g = z * resistance(X) - load_effect * sum over loads (effect * product of (variable / its nominal))
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import lru_cache, reduce

import numpy as np

from calibrate.distributions import Constant, Distribution
from calibrate.distributions.base import Maximum
from calibrate.distributions.families import Normal
from calibrate.distributions.variable import Resolved
from calibrate.errors import InputError, located
from calibrate.formulas import Array, Formula, Value, largest, product
from calibrate.formulas.parser import Instruction
from calibrate.reliability import nataf
from calibrate.reliability.batch import distinct, groups, take
from calibrate.reliability.integration.convolution import REACH, STEP
from calibrate.reliability.integration.integrator import Term
from calibrate.reliability.limit_state import Function, LimitState
from calibrate.reliability.problem import WithDerived, extreme
from calibrate.reliability.pulse_processes import PulseMaximum
from calibrate.rules.code import absences
from calibrate.statistics.fatigue import AGE
from calibrate.studies.reading import Cells, LoadCells, Study, decay_formula, member_function
from calibrate.studies.reading.exclusive_loads import alternatives, linked, rivals
from calibrate.studies.solving.decay import Decay, WithDecay, is_irregular, shares_by_age

# Names with a dot are the engine's own: no user's formula can hold one. Results call the second "load_effect".
SIZE, EFFECT, TIME = "engine.size", "engine.load_effect", "engine.time"
LOAD_EFFECT = "load_effect"


@dataclass(frozen=True)
class Margin:
    """The safety margin (resistance minus load effect) of a batch of design situations in which the same loads act.

    Variables start with their input distributions; `time_model` substitutes maxima and companion values.
    """

    function: Function  # the resistance, or the member's own limit state
    is_own: bool
    constants: dict[str, Value]
    strengths: dict[str, Distribution]
    loads: dict[str, LoadCells]
    exclusive: tuple[tuple[str, ...], ...]
    load_effect: Distribution
    priors: dict[str, Distribution]  # of the variables that have been measured
    shares: dict[str, dict[str, Value]]
    correlation: tuple[tuple[str, str, Value], ...]
    survived: Value  # years, or None
    proof: Value  # the proof load as a multiple of the nominal variable loads, or None
    proof_age: Value  # the member's age when it carried that
    decay: Decay | None

    @property
    def variable_loads(self) -> list[str]:
        return [name for name, load in self.loads.items() if load.repeating]

    @property
    def leaders(self) -> list[tuple[str, ...]]:
        """The groups of variable loads that lead in turn in Turkstra's rule. Mutually exclusive loads form a group."""
        return rivals(self.variable_loads, self.exclusive)

    @property
    def has_exclusive_loads(self) -> bool:
        return any(len(names) > 1 for names in self.leaders)

    @property
    def is_correlated(self) -> bool:
        names = {*self.strengths, EFFECT}.union(*map(self._distributions_of, self.loads))
        return any(a in names and b in names and np.any(rho) for a, b, rho in self.correlation)

    def weights(self) -> list[Formula]:
        """Return the multiplier of each variable load's process: its effect times its time-invariant factors."""
        loads = [(name, self.loads[name]) for name in self.variable_loads]
        return [_term(f"scale.of.{name}", _product(name, load, skip_repeating=True)) for name, load in loads]

    def _distributions_of(self, load: str) -> dict[str, Distribution]:
        return {f"{load}.{key}": v.distribution for key, v in self.loads[load].variables.items()}

    def separate_loads(self) -> tuple[Term, ...]:
        """Return the loads as independent terms of a sum, for numerical integration."""
        terms = []
        for names in linked(self.loads, self.exclusive):
            name, load = names[0], self.loads[names[0]]
            if len(names) == 1 and not load.changes_sign:
                quantity = _state(_product(name, load), self._distributions_of(name), _constants(name, load))
                rises_with = f"{name}.{load.repeating}" if load.formula and load.repeating else ""
                terms.append(Term(_scale(load), quantity, not load.repeating, rises_with))
            else:
                quantity = _state(self._worst_sum(names), *self._inputs_of(names))
                terms.append(Term(1.0, quantity, permanent=False))
        return tuple(terms)

    def _inputs_of(self, loads: Iterable[str]) -> tuple[dict[str, Distribution], dict[str, Value]]:
        """Return the variables and the constants in these loads' terms."""
        variables: dict[str, Distribution] = {}
        constants: dict[str, Value] = {}
        for name in loads:
            variables |= self._distributions_of(name)
            constants |= _constants(name, self.loads[name]) | {f"scale.of.{name}": _scale(self.loads[name])}
        return variables, constants

    def _load_term(self, name: str) -> Formula:
        return _term(f"scale.of.{name}", _product(name, self.loads[name]))

    def _worst_sum(self, loads: tuple[str, ...]) -> Formula:
        """Return a formula for the largest total effect of `loads` over the subsets that can act together.

        A load of uncertain sign counts as 0 where it is favourable.
        """
        terms = {name: self._load_term(name) for name in loads}
        terms |= {name: largest(terms[name], Formula(0)) for name in loads if self.loads[name].changes_sign}
        together = alternatives(loads, self.exclusive)
        return largest(*(_sum(tuple(terms[name] for name in own)) for own in together))

    def load_sets(self) -> list[list[str]]:
        """List the sets of loads that can act together, each with and without the loads of uncertain sign."""
        return [
            [name for name in together if name not in absent]
            for together in alternatives(self.loads, self.exclusive)
            for absent in absences([name for name in together if self.loads[name].changes_sign])
        ]

    def _own_function(self) -> Function:
        """Return the user-defined limit state function, minimised over the sets of loads that can act together."""

        def effect_of(loads: list[str], effect: str) -> Formula:
            return _term(EFFECT, _sum(tuple(_term(f"{effect}.share.{n}", self._load_term(n)) for n in loads)))

        own = self.function
        by_load_set = [{name: effect_of(loads, name) for name in self.shares} for loads in self.load_sets()]
        if isinstance(own, Formula):
            formulas = (own.substitute(sums) for sums in by_load_set)
            return reduce(lambda a, b: Formula("min(a, b)").substitute({"a": a, "b": b}), formulas)
        return extreme("min", [(1, WithDerived(own, sums)) for sums in by_load_set])

    def effect_is_positive(self) -> bool:
        return bool(np.all(_keeps_its_sign(self.load_effect)))

    def capacity(self) -> LimitState:
        """Return the resistance, divided by the load effect's model uncertainty if that is always positive."""
        assert isinstance(self.function, Formula)
        if not self.effect_is_positive():
            return _state(self.function, self.strengths, self.constants)
        quotient = Formula("R / E").substitute({"R": self.function, "E": Formula.of_name(EFFECT)})
        return _state(quotient, self.strengths | {EFFECT: self.load_effect}, self.constants)

    def multiplier(self) -> LimitState | None:
        """Return the load effect's model uncertainty if it can be negative, and so cannot divide the resistance."""
        if self.effect_is_positive():
            return None
        return LimitState(Formula.of_name(EFFECT), {EFFECT: self.load_effect})

    def state(self, z: Array, process: PulseMaximum | None = None, pulses: Value = 1.0) -> LimitState:
        """Build the limit state g for the member sizes `z`.

        With `process`, the variable loads enter as the maximum of their sum over a time of `pulses` longest pulses.
        """
        of_loads, constants = self._inputs_of(self.loads)
        distributions = self.strengths | {EFFECT: self.load_effect} | of_loads
        constants |= self.constants | {"z" if self.is_own else SIZE: z}
        function: Function
        if self.is_own:
            for effect, shares in self.shares.items():
                constants |= {f"{effect}.share.{name}": share for name, share in shares.items()}
            function = self._own_function()
        elif process is None:
            terms = tuple(map(self._worst_sum, linked(self.loads, self.exclusive)))
            function = _difference(self.function, terms)
        else:
            permanent = tuple(self._load_term(name) for name in self.loads if name not in self.variable_loads)
            function = _WithProcess(_difference(self.function, permanent), tuple(self.weights()), process)
            for name in self.variable_loads:
                del distributions[f"{name}.{self.loads[name].repeating}"]
            distributions[TIME] = Maximum(Normal(0.0, 1.0), pulses)

        if self.decay:
            timed = self.decay.leader if process is None else TIME
            varies = timed and not isinstance(distributions[timed], Constant)
            function = WithDecay(
                function,
                _term(SIZE, self.function),
                self.decay if process else replace(self.decay, pulses=()),
                {timed: distributions[timed]} if timed and varies else {},
                tuple(_term(EFFECT, weight) for weight in self.weights()) if process else (),
            )

        state = _state(function, distributions, constants)
        pairs = [(a, b, rho) for a, b, rho in self.correlation if {a, b} <= state.variables.keys()]
        variables, mixing = nataf.joint_distribution(state.variables, pairs, self.priors, len(z))
        return replace(state, variables=variables, mixing=mixing)


@dataclass(frozen=True)
class _WithProcess:
    rest: Formula
    weights: tuple[Formula, ...]
    maximum: PulseMaximum

    def __call__(self, x: Mapping[str, Value]) -> Value:
        return self.rest(x) - x[EFFECT] * self.maximum(x[TIME], [weight(x) for weight in self.weights])


def _keeps_its_sign(distribution: Distribution) -> Value:
    """Return whether a variable is positive over the whole range of the quantile tables."""
    return distribution.from_normal(-REACH * STEP) > 0


def _state(
    function: Function, distributions: Mapping[str, Distribution], constants: Mapping[str, Value]
) -> LimitState:
    """Build a limit state, in which the variables that have no scatter are constants."""
    fixed = {name: own.value for name, own in distributions.items() if isinstance(own, Constant)}
    variables = {name: own for name, own in distributions.items() if name not in fixed}
    return LimitState(function, variables, {**constants, **fixed})


def _scale(load: LoadCells) -> Value:
    """Return the constant that turns the product of a load's variables into its effect."""
    scale = load.effect
    for variable in () if load.formula else load.variables.values():
        scale = scale / variable.nominal**variable.power
    return scale


def _is_raised(variable: Resolved) -> bool:
    return bool(np.any(variable.power != 1))


def _constants(name: str, load: LoadCells) -> dict[str, Value]:
    if load.formula:
        return {f"{name}.{key}": value for key, value in load.constants.items()}
    return {f"{name}.{key}.power": v.power for key, v in load.variables.items() if _is_raised(v)}


def _product(name: str, load: LoadCells, skip_repeating: bool = False) -> Formula:
    if load.formula:
        return _within(name, load.formula)
    kept = {key: v for key, v in load.variables.items() if not (skip_repeating and key == load.repeating)}
    return _product_of(tuple((f"{name}.{key}", _is_raised(variable)) for key, variable in kept.items()))


@lru_cache(maxsize=1024)
def _within(load: str, formula: Formula) -> Formula:
    """Prefix each name in a load's formula with the name of the load, as in "wind.speed", to keep names unique."""
    return formula.substitute({name: Formula.of_name(f"{load}.{name}") for name in formula.names})


@lru_cache(maxsize=1024)
def _product_of(factors: tuple[tuple[str, bool], ...]) -> Formula:
    parts = [_raised(name) if is_raised else Formula.of_name(name) for name, is_raised in factors]
    return reduce(product, parts) if parts else Formula(1)


def _raised(name: str) -> Formula:
    operands = Instruction("name", leaf=name), Instruction("name", leaf=f"{name}.power")
    return Formula(name, (*operands, Instruction("signed_power", (0, 1))))


@lru_cache(maxsize=1024)
def _term(name: str, factor: Formula) -> Formula:
    return product(Formula.of_name(name), factor)


@lru_cache(maxsize=1024)
def _sum(terms: tuple[Formula, ...]) -> Formula:
    parts = {f"t{i}": term for i, term in enumerate(terms)}
    return terms[0] if len(terms) == 1 else Formula(" + ".join(parts) or "0").substitute(parts)


@lru_cache(maxsize=1024)
def _difference(resistance: Formula, terms: tuple[Formula, ...]) -> Formula:
    return Formula("R - S").substitute({"R": _term(SIZE, resistance), "S": _term(EFFECT, _sum(terms))})


def safety_margin(study: Study, cells: Cells) -> Margin:
    """Build the design situations' `Margin`: their resistance, loads and service history, without the size z."""
    function, constants = member_function(cells)
    share, decay = decay_formula(study, cells), None
    if share is not None:
        constants |= {name: cells.scope[name] for name in share.names if name not in (AGE, *cells.strengths)}
        if AGE in share.names:
            decay = Decay(share)
        else:
            assert isinstance(function, Formula)
            function = product(function, share)
    survived, proof = (history_value(study, key, cells) for key in ("survived", "proof_load"))
    variables = cells.strengths | {EFFECT: cells.load_effect}
    for name, load in cells.loads.items():
        variables |= {f"{name}.{key}": own for key, own in load.variables.items()}
    return Margin(
        function=function,
        is_own=bool(cells.shares),
        constants=constants,
        strengths={name: variable.distribution for name, variable in cells.strengths.items()},
        loads=cells.loads,
        exclusive=cells.exclusive,
        load_effect=cells.load_effect.distribution,
        priors={name: own.prior.distribution for name, own in variables.items() if own.prior},
        shares=cells.shares,
        correlation=_correlation(cells),
        survived=survived,
        proof=proof,
        proof_age=0.0 if survived is None or proof is None else survived,
        decay=decay,
    )


def history_value(study: Study, key: str, cells: Cells) -> Value:
    """Evaluate the study's `survived` or `proof_load` in each design situation; None if the key is not set."""
    if (formula := getattr(study, key)) is None:
        return None
    with located(study.file, key):
        values = formula(cells.scope) * np.ones(len(cells))
        if not np.all(values >= 0):
            raise InputError("must be 0 or more")
    return values


def margins_of(study: Study, cells: Cells) -> list[tuple[Array, Margin]]:
    """Group the loaded design situations by which loads act; return each group's positions and safety margin."""
    whole = safety_margin(study, cells)
    acts = {name: load.effect != 0 for name, load in cells.loads.items()}
    is_new = np.broadcast_to(whole.survived is None or whole.survived == 0, len(cells))
    signs = [trait for load in cells.loads.values() for trait in (load.may_help, load.changes_sign)]
    is_abrupt = is_irregular(shares_by_age(study, cells))
    traits = [*acts.values(), *signs, is_abrupt]
    traits += [_keeps_its_sign(whole.load_effect), is_new, cells.is_unloaded]

    found = []
    for places in groups(distinct(tuple(trait * 1.0 for trait in traits), len(cells))[1]):
        first = places[0]
        if cells.is_unloaded[first]:
            continue
        # As plain booleans, these traits keep margins that differ in them from being joined.
        loads = {
            name: replace(load, changes_sign=bool(np.broadcast_to(load.changes_sign, len(cells))[first]))
            for name, load in cells.loads.items()
            if acts[name][first]
        }
        decay = whole.decay and replace(whole.decay, is_irregular=bool(is_abrupt[first]))
        margin = replace(whole, loads=loads, decay=decay, survived=None if is_new[first] else whole.survived)
        found.append((places, margin if len(places) == len(cells) else take(margin, places)))
    return found


def variable_names(study: Study) -> list[str]:
    """List the variables as results and correlations name them: "fy", "load_effect", "wind.pressure"."""
    members = [own.members[name] for name in study.members for own in study.all_statistics]
    strengths = [name for member in members for name in member.variables]
    known, acting = study.statistics.loads, study.acting_loads
    loads = [f"{name}.{key}" for name in known if name in acting for key in known[name].variables]
    return list(dict.fromkeys([*strengths, LOAD_EFFECT, *loads]))


def _correlation(cells: Cells) -> tuple[tuple[str, str, Value], ...]:
    """Return the statistics' correlations as (name, name, rho), named as in this member's limit state."""
    statistics = cells.statistics
    if not statistics.correlation:
        return ()
    known = [LOAD_EFFECT]
    known += [f"{name}.{key}" for name, load in statistics.loads.items() for key in load.variables]
    for name, member in statistics.members.items():
        known += [spelling for key in member.variables for spelling in (key, f"{name}.{key}")]
    own = {LOAD_EFFECT: EFFECT} | {f"{cells.name}.{key}": key for key in cells.strengths}
    with located(statistics.file):
        nataf.check_pairs(known, statistics.correlation)
    with located(statistics.file, "correlation"):
        return tuple((own.get(a, a), own.get(b, b), rho(cells.scope)) for a, b, rho in statistics.correlation)
