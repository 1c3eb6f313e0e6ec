"""A draft against the code in force: the least and the greatest ratio of the sizes that they require."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import combinations

import numpy as np

from calibrate.code_checks.allowances import loads_taken, nominal_scales
from calibrate.code_checks.input_spaces import InputRange, InputSpace, rounded
from calibrate.code_checks.places import places
from calibrate.code_checks.result import Comparison, SizeRatio
from calibrate.code_checks.rule_sets import constants, known_loads, size_rules
from calibrate.errors import InputError
from calibrate.formulas import Array, Formula, largest
from calibrate.rules import Code
from calibrate.rules.code import FAVOURABLE
from calibrate.rules.entries import Entries

_SAMPLES, _PARENTS, _ROUNDS = 1000, 20, 16
_SAME = 2e-4  # a plainer case is preferred if its ratio is this near the extreme


def compare_sizes(draft: Code, old: Code, seed: int) -> Comparison:
    members = [m for m in draft.resistance if all(c.rules_for(m).resistance for c in (draft, old))]
    pairs = [_Pair(draft, old, m) for m in members if all(c.rules_for(m).combinations for c in (draft, old))]
    with np.errstate(all="ignore"):
        harming = [(pair, point) for pair in pairs for point in pair.extremes(abs(seed))]
        if not harming:
            raise InputError(f"{draft.id} and {old.id} size no member under the same loads", key="against")
        helping = [(pair, point) for pair in pairs for point in pair.helping_cases()]
        least, greatest = _ends(harming)
        left_out = {*draft.resistance, *old.resistance} - {pair.member for pair in pairs}
        return Comparison(
            code=old.id,
            least=least,
            greatest=greatest,
            helping=dict(zip(("least", "greatest"), _ends(helping), strict=True)) if helping else {},
            not_compared=tuple(sorted(left_out.union(*(pair.left_out for pair in pairs)))),
        )


def _ends(cases: list[tuple[_Pair, Array]]) -> Iterator[SizeRatio]:
    """Yield the least and the greatest ratio of required sizes in `cases`; ties go to the fewest nonzero inputs."""
    cases = sorted(cases, key=lambda case: np.count_nonzero(case[1]))
    ratios = np.array([pair.ratio(point[:, None])[0] for pair, point in cases])
    for end in (ratios.min(), ratios.max()):
        pair, point = cases[np.isclose(ratios, end, rtol=_SAME, atol=0).argmax()]
        yield pair.described(point)


class _Pair:
    """One member under two codes. Loads and strengths are at the nominal values of the default statistics."""

    def __init__(self, draft: Code, old: Code, member: str) -> None:
        self.codes, self.member = (draft, old), member
        self.rules = [size_rules(code, member) for code in self.codes]
        taken = [loads_taken(rules.loads) for rules in self.rules]
        self.loads = loads = [name for name in taken[0] if name in taken[1]]
        self.left_out = taken[0].keys() ^ taken[1].keys()
        ours, theirs = ({s.name: s for s in rules.space.spans if not s.is_load} for rules in self.rules)
        shared = {
            name: replace(s, low=max(s.low, theirs[name].low), high=min(s.high, theirs[name].high))
            for name, s in ours.items()
            if name in theirs
        }
        if apart := [name for name, span in shared.items() if span.low > span.high]:
            raise InputError(f"does not overlap that of {old.id}", file=draft.file, key=f"ranges.{apart[0]}")
        # An input that only one code varies stays at the value that either gives it.
        given = [{n: x for n, x in constants(code).items() if n not in shared} for code in self.codes]
        fixed = given[1] | given[0]
        spans = [InputRange(name, 0, 0 if name.endswith(FAVOURABLE) else 1, is_load=True) for name in loads]
        spans += [span for name, span in (theirs | ours | shared).items() if name not in fixed]
        self.sizes = []  # for each code, the size that each combination requires
        self.numbers = [fixed | own for own in given]
        for code, rules, enters_as in zip(self.codes, self.rules, taken, strict=True):
            scales = {name: scale for name, (_, scale) in nominal_scales(code, member).items()}
            own = {s.name: Formula(f"{scales[s.name]} * {s.name}") for s in spans if s.name in scales}
            for name in rules.loads:
                terms = [f"{scales.get(load, 1)} * {load}" for load in loads if enters_as[load] == name]
                own[name] = Formula(" + ".join(terms) or 0)
            self.sizes.append({label: f.substitute(own) for label, f in rules.rules.combinations.items()})
        top, bottom = (
            largest(Formula(0), *sizes.values()).substitute({n: Formula(x) for n, x in numbers.items()})
            for sizes, numbers in zip(self.sizes, self.numbers, strict=True)
        )
        self.space = InputSpace(Formula("a / b").substitute({"a": top, "b": bottom}), spans, {})
        self.low, self.high = np.array([(span.low, span.high) for span in spans]).reshape(-1, 2).T[:, :, None]
        self.plain = np.array([0.0 if span.is_load else span.middle for span in spans])

    def ratio(self, points: Array) -> Array:
        """Return the size that the draft requires over that of the code in force, per point; NaN if undefined."""
        ratio = np.broadcast_to(self.space.formula(self.space.scope(points)), points.shape[1:])
        return np.where(np.isfinite(ratio) & (self.space.size(points) > 1e-3), ratio, np.nan)

    def extremes(self, seed: int) -> Iterator[Array]:
        """Yield the inputs with the least and then the greatest ratio of required sizes, by an evolutionary search."""
        random = np.random.default_rng(seed)
        shares = np.clip(random.uniform(-0.5, 1.3, (len(self.plain), 4 * _SAMPLES)), 0, 1)
        shares[self.space.is_load] *= random.random((self.space.is_load.sum(), 4 * _SAMPLES)) < 0.6
        start = self._within(self.low + shares * (self.high - self.low))
        for sign in () if np.isnan(self.ratio(start)).all() else (1, -1):
            points = start
            for turn in range(_ROUNDS):
                best = points[:, np.argsort(sign * self.ratio(points))[:_PARENTS]]
                steps = random.normal(0, 0.3 * 0.65**turn, (len(best), _SAMPLES)) * (self.high - self.low)
                children = np.tile(best, _SAMPLES // _PARENTS) + steps * (random.random(steps.shape) < 0.5)
                # A scan brackets the thresholds, where an extreme may lie in a narrow band.
                scanned = [self.space.scan(tuple(best[:, 0])).points] if turn in (0, _ROUNDS - 1) else []
                points = self._within(np.hstack([best, children, *scanned]))
            yield self._plainest(points[:, np.nanargmin(sign * self.ratio(points))], sign)

    def _within(self, points: Array) -> Array:
        is_whole = np.array([[span.is_whole] for span in self.space.spans])
        return np.asarray(np.clip(np.where(is_whole, np.round(points), points), self.low, self.high))

    def _plainest(self, point: Array, sign: int) -> Array:
        """Simplify `point` by dropping loads and rounding inputs, while the ratio of required sizes stays extreme."""
        extreme, is_load = self.ratio(point[:, None])[0], self.space.is_load

        def first_as_good(*trials: Array) -> Array:
            points = self._within(np.array(trials).T)
            points[is_load] /= points[is_load].max(axis=0)
            is_good = sign * (self.ratio(points) - extreme) <= _SAME * extreme
            return points[:, is_good.argmax()] if is_good.any() else point

        rows = np.eye(len(point), dtype=bool)
        kept = [*rows[is_load], *(a | b for a, b in combinations(rows[is_load], 2))]
        point = first_as_good(*(np.where(is_load, own, point) for own in kept), point)
        for row in (*rows[::-1], *rows):
            plainer = [self.plain, is_load * 1.0, *(rounded(point, digits) for digits in range(1, 9))]
            point = first_as_good(*(np.where(row, values, point) for values in plainer))
        return point

    def helping_cases(self) -> Iterator[Array]:
        """Yield points where a unit load opposes a permanent load of -0.5, and the code in force requires a size."""
        rows = dict(zip(self.space.names, np.eye(len(self.plain)), strict=True))
        for helping in (name for name in self.loads if known_loads().get(name.removesuffix(FAVOURABLE))):
            for load in (name for name in self.loads if name != helping and not name.endswith(FAVOURABLE)):
                point = self.plain + rows[load] - 0.5 * rows[helping]
                can_oppose = helping == load + FAVOURABLE or not helping.endswith(FAVOURABLE)
                if can_oppose and self.ratio(point[:, None]) >= 0:
                    yield point

    def described(self, point: Array) -> SizeRatio:
        inputs = dict(zip(self.space.names, point.tolist(), strict=True))
        ours, theirs = (
            max(sizes, key=lambda label: float(sizes[label](inputs | numbers)))
            for sizes, numbers in zip(self.sizes, self.numbers, strict=True)
        )
        ratio = float(self.ratio(point[:, None])[0])
        return SizeRatio(
            ratio=ratio,
            member=self.member,
            loads={name: inputs[name] for name in self.loads if inputs[name]},
            values={name: value for name, value in inputs.items() if name not in self.loads},
            combinations=(ours, theirs),
            places=() if np.isclose(ratio, 1) else places(self.codes[0], self._changed(inputs, ours, theirs)),
        )

    def _changed(self, inputs: Mapping[str, float], ours: str, theirs: str) -> list[str]:
        """List the draft code's changed entries that affect the required size at `inputs`, the largest effect first."""
        (draft, old), rules = map(Entries, self.codes), self.rules[0].rules
        table, size = rules.combinations_key, largest(*self.sizes[0].values())
        keys = draft.behind([rules.resistance_key, f"{table}.{ours}", f"{table}.{theirs}"])
        keys = tuple(key for key in keys if draft.formulas.get(key) != old.formulas.get(key))
        effects = {key if key in draft.formulas else table: _SAME for key in keys}
        scope = {**inputs, **self.numbers[0]}
        for name in size.names:
            if name in self.numbers[0] and name in draft.key_of:
                reverted = size(scope | {name: old.numbers.get(name, scope[name])})
                effects[draft.key_of[name]] = abs(np.log(reverted / size(scope)))
        scales, before = (nominal_scales(code, self.member) for code in self.codes)
        for name, (key, scale) in scales.items():
            if inputs.get(name):
                effects[rules.nominal_keys[key]] = abs(np.log(scale / before.get(name, ("", 1))[1]))
        return sorted((key for key in effects if effects[key]), key=lambda key: -effects[key]) or [table]
