"""The interface that every procedure for resistance factors implements."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Protocol

from calibrate.errors import InputError
from calibrate.notes import Note
from calibrate.resistance_factors.load_model import Loading
from calibrate.resistance_factors.options import Options
from calibrate.resistance_factors.result import ProcedureConstant, Step
from calibrate.resistance_factors.specimens import Specimens
from calibrate.resistance_factors.tested_member import Resistance, Rule


class NoFactorError(InputError):
    """One group of tests cannot have a factor, though others may."""


@dataclass(frozen=True)
class Proposal:
    """A design rule that a procedure proposes, with the target beta that it should reach under a loading."""

    rule: Rule
    target: float
    loading: Loading


@dataclass(frozen=True, kw_only=True)
class Derivation:
    """The values, steps and design rules that a procedure derives for one group. The first rule is the main one."""

    values: Mapping[str, Any]
    steps: tuple[Step, ...]
    proposals: tuple[Proposal, ...]
    resistance: Resistance
    notes: tuple[Note, ...] = ()
    is_predictive: bool = True  # whether the procedure allows for statistical uncertainty

    @property
    def member(self) -> tuple[dict[str, Any], Rule]:
        """The study keys of the tested member, and its main design rule."""
        rule = self.proposals[0].rule
        return self.resistance.member(rule.nominal, self.is_predictive), rule


class Procedure(Protocol):
    """A module that derives factors from tests. `OPTIONS` names the options of `resistance_factor` that it uses."""

    TITLE: str
    OPTIONS: list[str]

    def default_constants(self, options: Options) -> list[ProcedureConstant]: ...
    def general_notes(self, options: Options, constants: Mapping[str, ProcedureConstant]) -> list[Note]: ...
    def derive(self, specimens: Specimens, options: Options, c: Mapping[str, float]) -> Derivation: ...


def require_scatter(log_sd: float) -> None:
    if log_sd < 1e-6:
        problem = "test / prediction is the same in every row, so its scatter is unknown; add tests"
        raise NoFactorError(problem)
