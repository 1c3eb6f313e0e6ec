"""The load combinations and load statistics under which the beta of a resistance factor is computed."""

import copy
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import xarray as xr
from scipy.optimize import elementwise

from calibrate.errors import InputError, located
from calibrate.files.bundled import bundled_names
from calibrate.files.schema import choose
from calibrate.files.sources import WEAK, sources_under
from calibrate.files.toml import dump_toml
from calibrate.formulas import Array
from calibrate.notes import Note, listed
from calibrate.resistance_factors.tested_member import Rule, rounded
from calibrate.results import recorded_notes
from calibrate.rules import load_code
from calibrate.statistics import Statistics, load_statistics
from calibrate.studies import sweep

_DIVISOR = "gamma_tested"


@dataclass(frozen=True, eq=False, kw_only=True)
class Loading:
    """The code, statistics and load cases for computing beta. `chi` lists the ratios of variable load to total load."""

    code: Mapping[str, Any]
    statistics: str | Mapping[str, Any]
    cases: Mapping[str, Mapping[str, str]]
    chi: tuple[float, ...]
    in_words: str
    period: float = 50.0
    kind: str = ""

    def study_file(self, members: Mapping[str, tuple[dict[str, Any], Rule]]) -> str:
        """Return the TOML text of a study of `members` under this loading."""
        keys = self._study(members)
        return dump_toml(keys | {"codes": keys["codes"][0]}).replace("\n[codes]\n", "\n[[codes]]\n", 1)

    def _study(self, members: Mapping[str, tuple[dict[str, Any], Rule]]) -> dict[str, Any]:
        """Build the keys of a study whose code has a resistance rule and a factor for each of `members`."""
        code = copy.deepcopy(dict(self.code))
        for name, (_, rule) in members.items():
            factor = f"{rule.symbol}_{name.replace('-', '_')}"
            code.setdefault("factors", {})[factor] = rounded(rule.value)
            code.setdefault("resistance", {})[name] = rule.formula(factor)
        kind = {"kind": self.kind} if self.kind else {}
        return {
            "format": 1,
            "period": self.period,
            "codes": [code],
            "statistics": self.statistics,
            "grid": {"member": list(members), "chi": list(self.chi)},
            "cases": self.cases,
            "members": {name: kind | member for name, (member, _) in members.items()},
        }

    def betas(self, member: dict[str, Any], divisor: float) -> tuple[Array, list[Note]]:
        """Return beta per load case and load ratio for design resistance = nominal / `divisor`, and any notes."""
        results = self._sweep(member, np.array([divisor]), "exact", {})
        return results["beta"].to_numpy().ravel(), list(recorded_notes(results.attrs))

    def _sweep(
        self, member: dict[str, Any], divisors: Array, method: str, columns: Mapping[str, Array]
    ) -> xr.Dataset:
        """Compute beta for each trial gamma_M (`divisors`), load case and load ratio; `columns` vary with the trial."""
        study = self._study({"tested": (member, Rule("", 1.0, True, ""))})
        situations = {name: values.tolist() for name, values in {_DIVISOR: divisors, **columns}.items()}
        results = sweep(study, situations=situations, method=method, sensitivities=False)
        results = results.isel(code=0, member=0).transpose("situation", "case", "chi")
        if failed := sorted(set(results["status"].to_numpy().ravel()) - {"ok"}):
            raise InputError(
                f"there is no beta ({listed(failed)}) under {self.in_words}. Check that "
                "the code has combinations for these loads and this `kind` of member, and any changed constants"
            )
        return results

    def log_divisors(
        self,
        member: dict[str, Any],
        target: float,
        guess: Array,
        method: str = "exact",
        columns: Mapping[str, Array] | None = None,
        tolerance: float = 1e-4,
    ) -> Array:
        """Find the ln(gamma_M) that gives a mean beta of `target`, by root finding from each starting `guess`."""
        columns = columns or {}

        def excess(log_divisor: Array, *values: Array) -> Array:
            given = {name: column.ravel() for name, column in zip(columns, values, strict=True)}
            betas = self._sweep(member, np.exp(log_divisor).ravel(), method, given)["beta"].to_numpy()
            return np.asarray(betas.mean(axis=(1, 2)) - target).reshape(log_divisor.shape)

        values = tuple(columns.values())
        bracket = elementwise.bracket_root(excess, guess - 0.3, guess + 0.3, args=values, maxiter=7).bracket
        tolerances = {"xatol": 1e-5, "fatol": tolerance}
        root = elementwise.find_root(excess, bracket, args=values, tolerances=tolerances)
        if not root.success.all():
            raise InputError(f"no factor reaches beta = {target:g} under {self.in_words}; lower the target")
        return np.asarray(root.x)


def read_loading(
    code: Any, statistics: Any, loads: Sequence[str], chi: Sequence[float], period: float, kind: str
) -> Loading:
    """Build a `Loading` with a load case of dead load plus each of `loads` (by default the first live load)."""
    with located(key="code"):
        rules = load_code(code)
    with located(key="statistics"):
        known = load_statistics(statistics)
    dead, variable = _loads(known, loads)
    if kind:
        with located(key="kind"):
            kind = choose("kind of member with rules of its own in this code", kind, rules.for_kind)
    keys = [f"loads.{name}" for name in (dead, *variable)]
    statuses = {source.status for key in keys for source in sources_under(known.sources, key).values()}
    weak = [status for status in WEAK if status in statuses]
    marks = f" (in part {listed(weak)})" if weak else ""
    shares = listed([f"{share:.3g}" for share in chi])
    return Loading(
        code={"id": f"{rules.id}-tested", "extends": code} if _is_bundled(code, "codes") else rules.to_dict(),
        statistics=statistics if _is_bundled(statistics, "datasets") else known.to_dict(),
        cases={name: {dead: "1 - chi", name: "chi"} for name in variable},
        chi=tuple(chi),
        period=period,
        kind=kind,
        in_words=f"{rules.id} with the statistics '{known.id or 'given'}'{marks}, in {period:g} "
        f"{'year' if math.isclose(period, 1) else 'years'}, where the {' or '.join(variable)} load is "
        f"{shares} of the total nominal load",
    )


def _is_bundled(source: Any, folder: Literal["codes", "datasets"]) -> bool:
    return isinstance(source, str) and source in bundled_names(folder)


def _loads(known: Statistics, wanted: Sequence[str]) -> tuple[str, list[str]]:
    kinds = {name: load.kind or name for name, load in known.loads.items()}
    dead = [name for name in kinds if name == "dead"] or [name for name in kinds if kinds[name] == "dead"]
    others = [name for name in kinds if kinds[name] != "dead"]
    if not dead or not others:
        raise InputError("needs a load of the kind dead, and one of another kind", key="statistics")
    with located(key="load"):
        chosen = list(dict.fromkeys(choose("variable load", name, others) for name in wanted))
    live = [name for name in others if kinds[name] == "live"]
    return dead[0], chosen or (live or others)[:1]
