"""The probabilistic models of members and loads, as a statistics file describes them."""

from collections.abc import Mapping
from typing import Annotated, Any, Self

from pydantic import Field, PlainValidator, PrivateAttr, model_validator

from calibrate.display import Sections
from calibrate.distributions import Variable
from calibrate.errors import InputError, located
from calibrate.files.schema import (
    Expression,
    Flag,
    Formulas,
    FrozenDict,
    Model,
    Number,
    Positive,
    Table,
    Text,
    to_formula,
)
from calibrate.files.sources import Source, Sourced
from calibrate.formulas import Formula, expand
from calibrate.reliability.problem import (
    Correlation,
    LimitFunction,
    PythonFunction,
    refuse_reserved,
    to_margin,
)
from calibrate.statistics.fatigue import MINER, Fatigue
from calibrate.statistics.traffic import LoadArrangement, TrafficEffect, traffic_names

DECAY_AGE = "t"  # in a member's decay, its age in years


def _influence(value: Any) -> Formula | Mapping[str, Formula]:
    if not isinstance(value, Mapping):
        return to_formula(value)
    shares = {}
    for load, share in value.items():
        with located(key=load):
            shares[load] = to_formula(share)
    return FrozenDict(shares)


class Member(Model):
    """A member's probabilistic model: a `resistance` per unit of size, or a `limit_state` with a `design` equation.

    The last two are functions of the size z and of `effects`, which are weighted sums of the loads.
    """

    kind: Text = ""
    period: Positive | None = None  # its reference period in years, in place of the study's
    on_request: Flag = False  # left out of a study unless the study names the member
    resistance: Expression | None = None
    limit_state: LimitFunction | None = None
    design: Annotated[Formula, PlainValidator(to_margin)] | None = None
    fatigue: Fatigue | None = None
    decay: Expression | None = None
    weakens_under_load: Flag = False  # as timber does, so that a load that it has carried proves less
    traffic_effect: TrafficEffect = "moment"  # the effect by which traffic load models are compared
    effects: Table[Annotated[Any, PlainValidator(_influence)]] = {}
    parameters: Table[Number] = {}
    derived: Formulas = {}
    variables: Table[Variable] = {}
    # Where to take the member from; merged in on loading.
    origin: Text = Field("", alias="from")
    member: Text = ""

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if (self.resistance is None) == (self.limit_state is None):
            raise InputError(
                'give resistance, as in "model * fy", or limit_state and design', key="resistance"
            )
        if (self.limit_state is None) != (self.design is None) or (self.effects and self.design is None):
            raise InputError("limit_state, design and effects go together; add or remove it", key="design")
        if self.fatigue and self.resistance is None:
            raise InputError("goes with a resistance: the stress range at reference_cycles", key="fatigue")
        if self.fatigue and getattr(self.variables.get(MINER), "nominal", None) is None:
            raise InputError(
                "give Miner's sum at failure with its nominal value, as in "
                '{ dist = "lognormal", nominal = 1, mean = 1, cov = 0.3 }',
                key=f"variables.{MINER}",
            )
        if self.decay and (self.resistance is None or self.fatigue):
            raise InputError("needs a member with a `resistance` and no `fatigue`; remove it", key="decay")
        if self.decay and DECAY_AGE in (*self.variables, *self.parameters, *self.derived):
            raise InputError(
                "takes t for the age in years; give the member's own t another name", key="decay"
            )
        for name, variable in self.variables.items():
            with located(key=f"variables.{name}"):
                for key in ("period", "power"):
                    if getattr(variable, key) is not None:
                        raise InputError("applies only to a load's variable; remove it", key=key)
                if name in self.derived or name in self.effects or (name == "z" and self.design):
                    raise InputError("has another meaning in this member; rename it")
        refuse_reserved(self.variables)
        expand(self.derived)
        return self

    @property
    def takes_any_name(self) -> bool:
        """Whether the limit state is a Python function with **keywords, and so may use any name."""
        return isinstance(self.limit_state, PythonFunction) and self.limit_state.names is None

    def names_used(self) -> list[str]:
        """List the names that the member's formulas use; a Python function with **keywords adds none."""
        functions = [self.resistance, self.limit_state, self.design, self.decay, *self.derived.values()]
        for share in self.effects.values():
            functions += share.values() if isinstance(share, Mapping) else [share]
        names = [name for function in functions for name in getattr(function, "names", None) or ()]
        names = [name for name in names if not (self.decay and name == DECAY_AGE)]
        names += [name for variable in self.variables.values() for name in sorted(variable.names())]
        return names + ([MINER, *sorted(self.fatigue.names())] if self.fatigue else [])


class Load(Model):
    """A load's model: its nominal effect times its `formula`, by default the product of (variable / nominal)."""

    kind: Text = ""
    formula: Expression | None = None
    same_source: Text = ""  # another permanent load, with which a code factors this one as a whole
    traffic: Table[LoadArrangement] = {}  # the reference load model, to which its variables refer
    variables: Table[Variable] = {}
    origin: Text = Field("", alias="from")  # merged in on loading

    @model_validator(mode="after")
    def _one_repeats(self) -> Self:
        repeating = [name for name, variable in self.variables.items() if variable.period is not None]
        if len(repeating) > 1:
            raise InputError(
                f"{' and '.join(repeating)} both have a period, but their maxima need not come together; "
                "keep it on the one that varies in time",
                key="variables",
            )
        for name, variable in self.variables.items():
            with located(key=f"variables.{name}"):
                if self.formula and name not in self.formula.names:
                    raise InputError("is not in the load's formula; use it there, or remove it")
                if self.formula and variable.power is not None and not variable.unit:
                    raise InputError("belongs in the load's formula; write it there", key="power")
        return self

    def names_used(self) -> list[str]:
        """List the axes and parameters that the load's formulas use."""
        names = [name for variable in self.variables.values() for name in sorted(variable.names())]
        names += traffic_names(self.traffic)
        return names + [name for name in getattr(self.formula, "names", ()) if name not in self.variables]

    @property
    def repeating(self) -> str | None:
        """The name of the variable that varies in time (has a `period`), or None for a permanent load."""
        return next((name for name, variable in self.variables.items() if variable.period is not None), None)


class Statistics(Sourced):
    """The probabilistic models of members and loads. Immutable; `load_statistics` makes one.

    Attributes
    ----------
    members : {name: Member}
        Each with its random `variables`, and a `resistance` per unit of size or its own `limit_state`.
    loads : {name: Load}
        Each is its nominal effect times the product of its `variables` over their nominal values.
    load_effect : Variable
        The uncertainty of the structural analysis, a factor on all loads. The other fields are the keys of a
        statistics file, in docs/reference/files.md.

    Examples
    --------
    >>> from calibrate import load_statistics
    >>> print(load_statistics("default").members["steel-tie"].resistance)
    model * fy
    """

    id: Text = ""
    extends: Text = ""  # merged in by `load_statistics`
    load_effect: Variable = Field(default_factory=lambda: Variable.from_dict({"dist": "constant", "mean": 1}))
    parameters: Table[Number] = {}
    derived: Formulas = {}
    members: Table[Member] = {}
    loads: Table[Load] = {}
    correlation: Correlation = ()
    names: Table[Text] = {}
    sources: Table[Source] = {}
    _from_default: Mapping[str, Member] = PrivateAttr(FrozenDict())

    @model_validator(mode="after")
    def _complete(self) -> Self:
        parts: list[Member | Load] = [*self.members.values(), *self.loads.values()]
        if self.extends or any(part.origin for part in parts):
            raise InputError("needs another file; read this set with load_statistics", key="extends")
        if self.load_effect.period is not None or self.load_effect.power is not None:
            raise InputError("takes no period or power; remove it", key="load_effect")
        expand(self.derived)
        permanent = [name for name, load in self.loads.items() if not (load.repeating or load.same_source)]
        for name, load in self.loads.items():
            if load.same_source and (load.repeating or load.same_source not in permanent):
                problem = "joins a permanent load to another that has no such key"
                raise InputError(f"{problem}: one of {', '.join(permanent)}", key=f"loads.{name}.same_source")
        return self

    @property
    def default_members(self) -> list[str]:
        """The names of the members whose models are inherited unchanged from the bundled statistics `default`."""
        return [name for name, member in self._from_default.items() if self.members.get(name) == member]

    def inheriting(self, members: Mapping[str, Member]) -> Self:
        """Return a copy that records `members` as inherited from the bundled statistics `default`."""
        copy = self.model_copy()
        copy._from_default = FrozenDict(members)
        return copy

    def replace(self, **changes: Any) -> Self:
        return super().replace(**changes).inheriting(self._from_default)

    def _overview(self) -> tuple[str, Sections]:
        return self.title or self.id or "no title", {
            "Members": {name: ", ".join(member.variables) for name, member in self.members.items()},
            "Loads": {name: ", ".join(load.variables) for name, load in self.loads.items()},
        }

    def keys_with_numbers(self) -> list[str]:
        """List the dotted keys, such as "loads.wind", that hold numbers and so should have a source."""
        tables = ("parameters", "derived", "members", "loads")
        own = ["load_effect"] if "load_effect" in self.model_fields_set else []
        return own + [f"{table}.{name}" for table in tables for name in getattr(self, table)]
