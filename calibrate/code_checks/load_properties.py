"""The properties that a code's load combinations should have, as docs/reference/checks.md states them."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from calibrate.code_checks.allowances import Allowance
from calibrate.code_checks.counterexamples import Counterexample, distinct_texts, inputs_in_words, number
from calibrate.code_checks.input_spaces import TOLERANCE, AxisScan, InputSpace
from calibrate.code_checks.rule_sets import RuleSet
from calibrate.formulas import Array, Formula, Value, largest

_JUMP = 1e-4  # of the loads' sum
_MORE_WIND, _LESS_DEAD = 1.3, 0.9
_CANCELLING = 0.2  # the loads nearly cancel when they differ by at most this share of the wind


class LoadProperties:
    """Checks of one set of load combinations. Each check searches a scan and returns a counterexample or None."""

    def __init__(self, rules: RuleSet, allowance: Allowance) -> None:
        self.rules, self.allowance = rules, allowance

    def finite(self, scan: AxisScan) -> Counterexample | None:
        place = scan.simplest(~np.isfinite(scan.value) & (scan.size > 0))
        if place is None:
            return None
        inputs = scan.inputs(place)
        label, _ = self.governing(inputs)
        return Counterexample(
            f"With {inputs_in_words(scan, place)} and no other load, the combination {label} has no "
            "finite value. Look for a division by 0 or the root of a negative number.",
            inputs,
        )

    def more_load(self, scan: AxisScan) -> Counterexample | None:
        for span, places in scan.lines():
            if span.is_load and (fall := scan.find_decrease(places, TOLERANCE * scan.size)):
                start, end = scan.at[list(fall)]
                before, after = map(scan.inputs, fall)
                high, low = distinct_texts(*scan.value[list(fall)])
                change = f"raising {span.name} from {number(start)} to" if start else f"adding {span.name} ="
                return Counterexample(
                    f"With {inputs_in_words(scan, fall[1], span.name)}, {change} {number(end)} lowers "
                    f"the requirement from {high} ({self._governing(before)}) to {low} "
                    f"({self._governing(after)}).",
                    before,
                    after,
                )
        return None

    def covers_unfactored(self, scan: AxisScan) -> Counterexample | None:
        dead = self._ordinary_sum(scan, *self.rules.permanent)
        capacity = scan.value * self.allowance.reserve
        one_at_a_time = [[load] for load in self.rules.variable]
        for loads in one_at_a_time or [[]]:  # with no variable load, the dead load stands alone
            effect = dead + self._ordinary_sum(scan, *loads)
            place = scan.simplest(capacity < effect - TOLERANCE * scan.size)
            if place is not None:
                carried, asked = distinct_texts(capacity[place], effect[place])
                acting = [name for name in (*self.rules.permanent, *loads) if scan.scope[name][place]]
                return Counterexample(
                    f"{self._capacity_text(scan, place, carried)} That is below the unfactored "
                    f"{' + '.join(acting)} of {asked}.{self._scale_text(*acting)}",
                    scan.inputs(place),
                )
        return None

    def doubling(self, scan: AxisScan) -> Counterexample | None:
        space = scan.space
        points = scan.points * np.where(space.is_load, 2.0, 1.0)[:, None]
        doubled = np.broadcast_to(space.formula(space.scope(points)), scan.at.shape)
        is_off = np.abs(doubled - 2 * scan.value) > TOLERANCE * scan.size
        place = scan.simplest(is_off & (scan.size > 0))
        if place is None:
            return None
        once, twice = scan.inputs(place), dict(zip(space.names, points[:, place].tolist(), strict=True))
        found, wanted = distinct_texts(doubled[place], 2 * scan.value[place])
        return Counterexample(
            f"{self._requirement_text(scan, place)} With every load doubled it is {found} "
            f"({self._governing(twice)}), and not {wanted}.",
            once,
            twice,
        )

    def no_jumps(self, scan: AxisScan) -> Counterexample | None:
        place = scan.simplest(scan.jumps(_JUMP * scan.size) & (scan.size > 0))
        if place is None:
            return None
        name = scan.space.names[scan.line[place]]
        before, after = scan.inputs(place), scan.inputs(place + 1)
        at = scan.at[place] if abs(scan.at[place]) > TOLERANCE * scan.size[place] else 0.0
        first, second = distinct_texts(*np.round(scan.value[place : place + 2], 9))
        return Counterexample(
            f"With {inputs_in_words(scan, place, name)}, the requirement jumps from {first} "
            f"({self._governing(before)}) to {second} ({self._governing(after)}) as {name} passes "
            f"{number(at, 7)}.",
            before,
            after,
        )

    def uplift_space(self) -> InputSpace | None:
        """Return the input space of wind opposed by permanent load, or None if the code lacks either load."""
        space, permanent = self.rules.space, self.rules.permanent
        if "wind" not in self.rules.variable or not permanent:
            return None
        absent = {name: 0.0 for name in self.rules.variable if name != "wind"}
        acting = [span for span in space.spans if span.name not in absent]
        spans = [replace(span, high=0) if span.name in permanent else span for span in acting]
        scales = self.allowance.scales
        dead, wind = " + ".join(f"{name} / {scales[name]}" for name in permanent), f"wind / {scales['wind']}"
        cancelling = Formula(f"abs({dead} + {wind}) <= {_CANCELLING} * {wind}")
        return InputSpace(space.formula, spans, {**space.fixed, **absent}, largest(space.formula, cancelling))

    def helping_dead_load(self, scan: AxisScan) -> Counterexample | None:
        no_dead = dict.fromkeys(self.rules.permanent, 0.0)
        alone = np.broadcast_to(scan.space.formula(scan.scope | no_dead), scan.at.shape)
        nominal = -np.sum([scan.scope[name] for name in no_dead], axis=0)
        place = scan.simplest(alone - scan.value > nominal + TOLERANCE * scan.size)
        if place is None:
            return None
        counted, _ = distinct_texts((alone[place] - scan.value[place]) / nominal[place], 1.0)
        return Counterexample(
            f"{self._requirement_text(scan, place)} The wind alone needs {number(alone[place], 6)}, so the dead "
            f"load that helps counts for {counted} times its nominal value.",
            scan.inputs(place),
            scan.inputs(place) | no_dead,
        )

    def cancelling_loads(self, scan: AxisScan) -> Counterexample | None:
        dead, wind = self._ordinary_sum(scan, *self.rules.permanent), self._ordinary_sum(scan, "wind")
        capacity, effect = scan.value * self.allowance.reserve, _MORE_WIND * wind + _LESS_DEAD * dead
        cancels = np.abs(dead + wind) <= _CANCELLING * wind
        place = scan.simplest(cancels & (capacity < effect - TOLERANCE * scan.size))
        if place is None:
            return None
        carried, asked = distinct_texts(capacity[place], effect[place])
        return Counterexample(
            f"{self._capacity_text(scan, place, carried)} {_MORE_WIND} times the wind with {_LESS_DEAD} times the "
            f"dead load gives {asked}.{self._scale_text(*self.rules.permanent, 'wind')}",
            scan.inputs(place),
        )

    def governing_sets(self, scan: AxisScan) -> set[frozenset[str]]:
        """Return each set of combination names that tie for the largest effect at some point of the scan."""
        combinations = self.rules.rules.combinations
        values = np.array([np.broadcast_to(f(scan.scope), scan.at.shape) for f in combinations.values()])
        slack = TOLERANCE * scan.size
        governs = (values >= scan.value - slack)[:, scan.value > slack]
        governs = governs[:, np.diff(governs, axis=1, prepend=False).any(axis=0)]  # one of each run of equals
        labels = np.array(list(combinations))
        return {frozenset(labels[column].tolist()) for column in governs.T if column.any()}

    def _ordinary_sum(self, scan: AxisScan, *loads: str) -> Array:
        """Sum the loads, each converted from the code's nominal value to that of the default statistics."""
        effects = (scan.scope[name] / self.allowance.scales[name] for name in loads)
        return sum(effects, np.zeros(len(scan.at)))

    def governing(self, inputs: Mapping[str, float]) -> tuple[str, Value]:
        """Return the name and effect of the largest load combination at `inputs`; a NaN takes precedence."""
        space, combinations = self.rules.space, self.rules.rules.combinations
        scope = {**space.fixed, **dict.fromkeys(self.rules.variable, 0.0), **inputs}
        effects = {label: formula(scope) for label, formula in combinations.items()}
        return max(effects.items(), key=lambda item: np.nan_to_num(item[1], nan=np.inf))

    def _governing(self, inputs: Mapping[str, float]) -> str:
        label, effect = self.governing(inputs)
        return f"combination {label}" if effect >= 0 else "no combination is above 0"

    def _requirement_text(self, scan: AxisScan, place: int) -> str:
        return (
            f"With {inputs_in_words(scan, place)}, the requirement is {number(scan.value[place], 6)} "
            f"({self._governing(scan.inputs(place))})."
        )

    def _capacity_text(self, scan: AxisScan, place: int, carried: str) -> str:
        required, allowance = self._requirement_text(scan, place), self.allowance
        if not allowance.member or not scan.value[place]:
            return required
        if abs(allowance.reserve - 1) < TOLERANCE:
            return f"{required} No resistance factor in [factors] adds to it for {allowance.member}."
        return f"{required} With its resistance factors taken off, {allowance.member} then carries {carried}."

    def _scale_text(self, *loads: str) -> str:
        return "".join(
            f" The code's own nominal {name} counts as {number(scale, 3)} times the ordinary one, by the "
            "default statistics."
            for name in loads
            if (scale := self.allowance.scales[name]) > 1 + 1e-6
        )
