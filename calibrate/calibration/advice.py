"""Advice on a code's format: forward selection of the further partial factors that lower the objective most."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from calibrate.calibration.fit import Fit, Outcome, fit_factors
from calibrate.calibration.fit_notes import floor_deficit
from calibrate.calibration.free_factors import FactorSpace, default_bounds
from calibrate.calibration.global_search import Landscape, along, polish, threshold_levels
from calibrate.calibration.identifiability import refuse_redundant
from calibrate.errors import InputError
from calibrate.formulas import Array, Formula
from calibrate.notes import listed
from calibrate.progress import report
from calibrate.results import ProperNames, weighted_mean
from calibrate.rules import Code
from calibrate.rules.symbols import meaning_of
from calibrate.studies.reading import Calibration
from calibrate.studies.sizing import TrialSizes

_FINALISTS = 2  # candidates that get a whole fit after the local screening
_TIE = 1e-6  # objectives this close, as a ratio, are equal, and the earlier candidate wins
_SUMMARY = ("objective", "beta_sd", "beta_min", "material")


@dataclass(frozen=True, eq=False)
class AdviceStep:
    """One step in the forward selection of partial factors: the factor `added` (None at first) and the fit's result."""

    added: str | None
    meaning: str
    code: Code  # with the fitted factors
    outcome: Outcome
    spread: float  # of beta, by the `measure`
    measure: str
    floor_deficit: float  # how far the lowest beta is below the required minimum

    def to_dict(self) -> dict[str, Any]:
        fitted = {"added": self.added, "factors": dict(self.outcome.factors)}
        numbers = {key: getattr(self.outcome, key) for key in _SUMMARY}
        return {**fitted, **numbers, "file": f"{self.code.id}.toml"}


class _Candidate(NamedTuple):
    name: str
    meaning: str
    code: Code  # which has that factor


def advise(plain: Fit, names: ProperNames) -> list[AdviceStep]:
    """Extend the fit `plain` by forward selection: free one more factor at a time while the objective improves."""
    fit, steps = plain, [_step(plain, 0, None, "")]
    while len(steps) <= plain.settings.advise:
        report("Advising", len(steps) - 1, plain.settings.advise)
        if (found := _best_addition(fit, names)) is None:
            break
        candidate, fit = found
        steps.append(_step(fit, len(steps), candidate.name, candidate.meaning))
    # The more familiar standard deviation would mislead if the targets differ, or if the mean misses its target.
    if all(abs(step.spread - step.outcome.beta_sd) < 0.01 for step in steps):
        measure = "standard deviation of β"
        return [replace(step, spread=step.outcome.beta_sd, measure=measure) for step in steps]
    return steps


def _step(fit: Fit, number: int, added: str | None, meaning: str) -> AdviceStep:
    code = fit.fitted_code(f"advice-{number}", f"advice {number}")
    objective, outcome = fit.landscape.objective, fit.outcome(fit.fitted)
    spread = outcome.beta_sd
    if objective.target is not None and not objective.is_priced:
        spread = float(np.sqrt(weighted_mean((fit.fitted.beta - objective.target) ** 2, objective.weight)))
    measure = "root-mean-square deviation of β from its target"
    return AdviceStep(added, meaning, code, outcome, spread, measure, floor_deficit(fit))


def _best_addition(fit: Fit, names: ProperNames) -> tuple[_Candidate, Fit] | None:
    """Find the extra factor that improves `fit` most: screen all by local search, then fit the best few in full."""
    screened = []
    for place, candidate in enumerate(_candidates(fit, names)):
        try:
            landscape, point = _screened(fit, candidate)
        except InputError:  # a constraint leaves it no room, say
            continue
        screened.append((float(f"{landscape.score(point[None])[0]:.4g}"), place, candidate, landscape, point))
    best, tried = None, list[float]()
    most = _FINALISTS * (2 if fit.settings.step else 1)
    for score, _, candidate, landscape, point in sorted(screened, key=lambda entry: entry[:2]):
        if len(tried) == most or score > 1.1 * min(tried, default=np.inf):
            break
        if score in tried and not fit.settings.step:  # unrounded, it is the same as one that was fitted
            continue
        try:
            refuse_redundant(landscape)
            study = fit.population.study
            codes = [candidate.code if code.id == fit.code.id else code for code in study.codes]
            changed = study.replace(codes=codes, calibration=_freeing(fit.settings, candidate))
            assert changed.calibration is not None
            found = fit_factors(changed, changed.calibration, point, fit.population.codes[1:])
        except InputError:
            continue
        tried.append(score)
        if _is_better(found, best[1] if best else fit):
            best = candidate, found
    return best


def _is_better(fit: Fit, than: Fit) -> bool:
    new, old = (own.outcome(own.fitted).objective for own in (fit, than))
    deficits = floor_deficit(fit), floor_deficit(than)
    return deficits[0] < deficits[1] - 1e-3 or (deficits[0] <= deficits[1] and new < old * (1 - _TIE) - 1e-9)


def _freeing(settings: Calibration, candidate: _Candidate) -> Calibration:
    if not isinstance(settings.free, Mapping):
        return settings.replace(free=[*settings.free, candidate.name])
    bounds = default_bounds(candidate.name, candidate.code.factors[candidate.name])
    return settings.replace(free={**settings.free, candidate.name: bounds})


def _screened(fit: Fit, candidate: _Candidate) -> tuple[Landscape, Array]:
    """Estimate cheaply the optimum with `candidate` as one more free factor, by local search from that of `fit`."""
    space = FactorSpace(fit.population, candidate.code, _freeing(fit.settings, candidate))
    sizing = TrialSizes(space.sizers, space.varied)
    landscape = replace(fit.landscape, space=space, sizing=sizing, sample=None)
    landscape = replace(landscape, levels=threshold_levels(landscape))
    start = np.array([{**candidate.code.factors, **fit.unrounded.factors}[name] for name in space.names])
    scanned = landscape.best_of(along(space, start, len(start) - 1, 65))
    return landscape, landscape.best_of(np.array([polish(landscape, own, 1e-9) for own in (start, scanned)]))


def _candidates(fit: Fit, names: ProperNames) -> Iterator[_Candidate]:
    """Yield factors that could be freed next: the code's fixed ones, and a new one per variable load and per member."""
    code, sizers = fit.code, fit.space.sizers
    used = {name for sizer in sizers for formula in sizer.formulas for name in formula.names}
    used = used.union(*(sizer.nominal_names for sizer in sizers)) - {*fit.space.varied, *sizers[0].cells.axes}
    for name in code.factors:
        if name in used and not (name in code.ranges and code.ranges[name].whole):
            yield _Candidate(name, meaning_of(name, code.symbols), code)

    kinds: dict[str, dict[str, str]] = {}  # by load type and load: its name in the combinations
    for sizer in sizers:
        for load, name in sizer.enters_as.items():
            if (own := sizer.cells.loads[load]).repeating and own.effect.any():
                kinds.setdefault(own.kind, {})[load] = name
    taken = {name for sizer in sizers for name in (*sizer.scope, *sizer.cells.strengths)}
    taken.update(code.names_shown())
    for kind, loads in kinds.items():
        name = _new_name(kind, taken)
        meaning = f"a further factor on {listed([names(load) for load in loads])}"
        yield _with_factor(code, name, meaning, _on_loads(code, name, set(loads.values())))
    for sizer in sizers:
        if sizer.rules.resistance is not None:
            member, formula = sizer.cells.name, code.resistance[sizer.rules.resistance_key.partition(".")[2]]
            name = _new_name(member, taken)
            # Other members whose kind is this member's name keep the old formula.
            alike = [own.cells.name for own in sizers if own.rules.resistance_key == f"resistance.{member}"]
            resistance = {**code.resistance, **dict.fromkeys(alike, formula)}
            resistance[member] = Formula(f"{name} * ({formula.text})")
            meaning = f"a factor on the resistance of the {names(member)}"
            yield _with_factor(code, name, meaning, {"resistance": resistance})


def _new_name(subject: str, taken: set[str]) -> str:
    name = "k_" + re.sub(r"\W", "_", subject, flags=re.ASCII)
    while name in taken:
        name += "_new"
    return name


def _on_loads(code: Code, factor: str, loads: set[str]) -> dict[str, Any]:
    """Return the code's tables of formulas, by key, with each of `loads` multiplied by the new factor `factor`."""
    pattern = re.compile(rf"\b({'|'.join(map(re.escape, loads))})\b")

    def changed(table: Mapping[str, Any]) -> dict[str, str]:
        return {key: pattern.sub(rf"({factor} * \1)", formula.text) for key, formula in table.items()}

    tables = [code.combinations, *(own.combinations for own in code.for_kind.values())]
    pending = [formula for table in tables for formula in table.values()]
    reached: dict[str, Formula] = {}
    while pending:
        new = {name: code.derived[name] for name in pending.pop().names if name in code.derived}
        pending += [formula for name, formula in new.items() if name not in reached]
        reached |= new
    kinds = {kind: own.replace(combinations=changed(own.combinations)) for kind, own in code.for_kind.items()}
    derived = {**code.derived, **changed(reached)}
    return {"derived": derived, "combinations": changed(code.combinations), "for": kinds}


def _with_factor(code: Code, name: str, meaning: str, tables: Mapping[str, Any]) -> _Candidate:
    described = {"factors": {**code.factors, name: 1.0}, "symbols": {**code.symbols, name: meaning}}
    return _Candidate(name, meaning, code.replace(**described, **tables))
