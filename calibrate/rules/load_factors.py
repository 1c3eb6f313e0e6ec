"""Likely mistakes in the factors that a set of combinations puts on each load. They need no search."""

from collections.abc import Collection, Iterator, Mapping

import numpy as np

from calibrate.formulas import Array
from calibrate.rules.code import FAVOURABLE
from calibrate.rules.entries import Entries, Violation

_STEP, _SLACK = 1e-3, 1e-3  # a small load beside one of 1, and the least difference between two factors
_ORDINARY = ("live", "snow", "wind")  # a load of another name, such as braking, may rightly never lead
_FULL = 0.85  # a load that reaches this share of its unreduced factor leads
_FACTORED = 1.15  # a code of allowable stresses has no factor on dead load as high as this
_TOGETHER = 0.65  # codes take at least 0.7 of the wind when they reduce all loads that act together


class LoadFactors:
    """The factor on each variable load in each combination, measured with that load alone."""

    def __init__(self, entries: Entries, member: str, permanent: Collection[str]) -> None:
        rules = entries.code.rules_for(member)
        self.entries, self.table = entries, rules.combinations_key
        self.rules = {label: entries.rule(f"{self.table}.{label}") for label in rules.combinations}
        ranges = entries.code.ranges
        self.at_rest = {name: ranges[name].low if name in ranges else 0.0 for name in rules.open_names}
        self.permanent = [name for name in rules.load_names if name in permanent]
        loads = [name for name in rules.load_names if name not in permanent and name not in ranges]
        self.factors = {load: self._slopes({}, load, 1.0) for load in loads}
        self.loads = [load for load in loads if self.factors[load].max() > _SLACK]

    def violations(self) -> Iterator[Violation]:
        for load in self.loads:
            yield from self._accompanying(load)
            yield from self._leading(load)
            yield from self._with_live_load(load)
        for name in self.permanent:
            yield from self._permanent(name)

    def numbers_on(self, load: str, label: str, beside: Mapping[str, float] | None = None) -> list[str]:
        """List the factors, such as gamma_Q, that multiply `load` in combination `label`, furthest from 1 first."""
        rule, numbers = self.rules[label], self.entries.numbers
        inputs = {**self.at_rest, load: 1.0, **(beside or {})}
        effect = rule(numbers | inputs)
        doubled = self.entries.varied(rule, inputs, 1, 2)
        found = [name for name, value in doubled.items() if effect and abs(value[0] / effect - 2) < _SLACK]
        return sorted(found, key=lambda name: -abs(np.log(numbers[name])))

    def keys_on(self, load: str, label: str = "", size: float = 1.0) -> tuple[str, ...]:
        """List the file entries that set the factor on `load` in combination `label` (by default the governing one)."""
        label = label or self._governing({load: size})
        return (*self.entries.keys(self.numbers_on(load, label, {load: size})), f"{self.table}.{label}")

    def effect(self, load: str, label: str, size: float) -> float:
        return float(self.rules[label]({**self.entries.numbers, **self.at_rest, load: size}))

    def _effects(self, loads: Mapping[str, float]) -> Array:
        scope = {**self.entries.numbers, **self.at_rest, **loads}
        return np.array([rule(scope) for rule in self.rules.values()], dtype=float)

    def _slopes(self, loads: Mapping[str, float], name: str, step: float = _STEP) -> Array:
        more = self._effects({**loads, name: loads.get(name, 0) + step})
        return np.asarray((more - self._effects(loads)) / step)

    def _governing(self, loads: Mapping[str, float]) -> str:
        return list(self.rules)[self._effects(loads).argmax()]

    def _counts(self, name: str, step: float, beside: Mapping[str, float]) -> float:
        """Return the effective load factor: the change in the governing combination per unit of the load `name`.

        That load goes from 0 to `step`, while the loads `beside` act.
        """
        return float((self._effects({**beside, name: step}).max() - self._effects(beside).max()) / step)

    def _acting(self, place: int) -> dict[str, float]:
        return {load: self.factors[load][place] for load in self.loads if self.factors[load][place] > _SLACK}

    def _own_numbers(self, load: str, label: str, other: str) -> list[str]:
        """Name the numbers that multiply `load`, but not the load `other`, in the combination `label`."""
        shared = self.numbers_on(other, label)
        return [name for name in self.numbers_on(load, label) if name not in shared]

    def _accompanying(self, load: str) -> Iterator[Violation]:
        """Report if `load` has a larger factor as an accompanying load than as the leading one, as when ψ exceeds 1."""
        factors, labels = self.factors[load], list(self.rules)
        top = int(factors.argmax())
        others = self._acting(top).keys() - {load}
        raising = [n for other in sorted(others) for n in self._own_numbers(load, labels[top], other)]
        for place in np.flatnonzero((factors > 1) & (factors < factors[top] - _SLACK)).tolist():
            acting, ratio = self._acting(place), factors[top] / factors[place]
            names = [n for n in raising if np.isclose(self.entries.numbers[n], ratio)]
            is_leading = max(acting.values()) == acting[load]
            if names:
                cause = f"Its combination factor, {self.entries.title(names[0])}, is above 1."
            elif is_leading and acting.keys() - {load} < others and self._covers(top, place):
                cause = "Is a factor mistyped, or are the two swapped?"
            else:
                continue
            keys = self.keys_on(load, labels[top]) + self.keys_on(load, labels[place])
            yield Violation(
                "accompanying-load",
                load,
                f"As an accompanying load, {load} counts {factors[top]:.4g} times (combination {labels[top]}), "
                f"but only {factors[place]:.4g} times where it leads (combination {labels[place]}). {cause}",
                (*self.entries.keys(names), *keys),
                ({load: 1.0},),
            )
            return

    def _covers(self, high: int, low: int) -> bool:
        """Tell whether the combination at index `high` is at least as severe as that at `low` for each load alone."""
        signed = [self._effects({name: size}) for name in self.permanent for size in (1.0, -1.0)]
        return all(own[high] >= own[low] - _SLACK for own in (*signed, *self.factors.values()))

    def _leading(self, load: str) -> Iterator[Violation]:
        """Report if no combination takes `load` (live, snow or wind) as the leading load, with its full load factor."""
        factors, labels = self.factors[load], list(self.rules)
        most, present = factors.max(), np.flatnonzero(factors > _SLACK).tolist()
        with_others = self._effects(dict.fromkeys(self.loads, _STEP) | {load: 1.0})
        if load not in _ORDINARY or np.any((factors == most) & (with_others == self._effects({load: 1.0}))):
            return  # it has a combination to itself
        leaders = {place: max(self._acting(place).items(), key=lambda item: item[1]) for place in present}
        unreduced = [
            factors[place] / self.entries.numbers[name]
            for place, (leader, _) in leaders.items()
            for name in self._own_numbers(load, labels[place], leader)
        ]
        full = max([*unreduced, min(factor for _, factor in leaders.values())])
        if most < _FULL * full and most < _FULL * max(factor for _, factor in leaders.values()):
            yield Violation(
                "leading-load",
                load,
                f"No combination lets {load} lead. It counts at most {most:.4g} times (combination "
                f"{labels[factors.argmax()]}), where a leading load counts {full:.4g} times. Is a combination missing?",
                (self.table, *self.keys_on(load)),
                ({load: 1.0},),
            )

    def _with_live_load(self, load: str) -> Iterator[Violation]:
        """Report if wind or snow is combined with live load only at a much reduced value, or wind is never combined.

        Some live load is always present, so it should also accompany the full wind or snow load.
        """
        if load not in ("wind", "snow") or "live" not in self.loads:
            return
        mixes = [{load: 1.0, "live": live} for live in (0.1, 0.55, 1.3)]
        met = max(
            np.where(self._slopes(mix, "live") > _SLACK, self._slopes(mix, load), 0).max() for mix in mixes
        )
        most = self.factors[load].max()
        # Snow and live load may be a roof's alternatives, and so never meet.
        if met < _TOGETHER * most and (met or load == "wind"):
            yield Violation(
                "loads-together",
                load,
                f"No combination has live load beside the full {load}. Alone, {load} counts {most:.4g} times, and "
                f"with live load at most {met:.4g} times, though some live load is always there.",
                self.keys_on(load)[::-1],
                (mixes[1],),
            )

    def _permanent(self, name: str) -> Iterator[Violation]:
        """Report a suspect partial factor on the permanent load `name`.

        The favourable factor may be negative or too high, or the unfavourable one too low beside a leading load.
        """
        helper, alone = f"{name}{FAVOURABLE}", self._counts(name, 1.0, {})
        harming = {load: self._counts(name, _STEP, {load: 1.0}) for load in self.loads}
        trials = [(name, {load: 1.0}, harms) for load, harms in harming.items()]
        if helper in self.at_rest:
            trials += [(helper, {name: 1.0}, min(alone, 1))]
            trials += [(helper, {name: 0.1, load: 1.0}, min(harms, 1)) for load, harms in harming.items()]
        for helping, beside, most in trials:
            helps, case = self._counts(helping, -_STEP, beside), {**beside, helping: -_STEP}
            if helps > most + _SLACK or helps < -_SLACK:
                label = self._governing(case)
                message = (
                    f"Against {' and '.join(beside)}, {helping} that helps counts {helps:.4g} times (combination "
                    f"{label}). It should count from 0 to {most:.4g} times, and never more than when it harms."
                )
                yield Violation("permanent-load", name, message, self.keys_on(helping, label, -1.0), (case,))
                return
        # A combination for uplift, or for an extreme load, may be added to the usual one.
        for load in harming:
            full = (_TOGETHER if load == "wind" else _FULL) * self.factors[load].max()
            harming[load] = self._slopes({load: 1.0}, name)[self.factors[load] >= full].max(initial=0)
        for load in (load for load in _ORDINARY if load in harming):
            # Codes reduce the dead load most beside wind, and not below 1 if they factor both.
            is_factored = min(alone, self.factors[load].max()) > _FACTORED
            least = max(harming.get("wind", 0), 1 if is_factored else 0)
            if _SLACK < harming[load] < min(least - _SLACK, 1 + _SLACK):
                label = self._governing(case := {name: _STEP, load: 1.0})
                message = (
                    f"Where {load} leads, {name} that harms counts only {harming[load]:.4g} times (combination "
                    f"{label}), against {alone:.4g} times alone. Has it the factor of a load that helps?"
                )
                yield Violation("permanent-load", name, message, self.keys_on(name, label), (case,))
                return
