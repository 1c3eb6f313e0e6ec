"""Likely mistakes in a design resistance, found by comparing it with the real member of a statistics set."""

from collections.abc import Iterator, Mapping
from functools import cache
from itertools import permutations

import numpy as np

from calibrate.formulas import Array, Formula, Value, expand
from calibrate.rules.code import LOAD_KINDS, Code
from calibrate.rules.entries import Entries, Violation
from calibrate.statistics import Statistics, load_statistics
from calibrate.statistics.model import Member

bundled_statistics = cache(load_statistics)

# Of the real resistance. Allowable stresses reach down to a quarter, and models of a member differ by a tenth.
_LEAST, _USUAL, _OTHER_MODEL = 0.12, 0.8, 1.1
# The likely typing errors in a number x, as (power, times): 1 / x, a stray number, and powers of ten.
_TYPING_ERRORS = [(-1, 1.0), (0, 1.0), *((1, 10.0**exponent) for exponent in (-3, -2, -1, 1, 2, 3))]


def is_described(code: Code, name: str, statistics: Statistics) -> bool:
    """Tell whether the statistics give all inputs of member `name` and its design resistance, in the code's units."""
    member = statistics.members[name]
    resistance = code.rules_for(name, member.kind).resistance
    known = {**statistics.parameters, **member.parameters}
    lacks_input = any({*v.names()} - {*known} for v in member.variables.values())
    if resistance is None or member.fatigue or lacks_input:
        return False
    inputs = known | _nominal_values(member, known)
    spans = {key: span for key, span in code.ranges.items() if key in inputs and key in resistance.names}
    is_in_units = all(span.low / 3 <= inputs[key] <= 3 * span.high for key, span in spans.items())
    return is_in_units and {*resistance.names} <= {*inputs, *code.factors, *code.parameters, *LOAD_KINDS}


def _nominal_values(member: Member, known: Mapping[str, float]) -> dict[str, Value]:
    variables = {key: variable.resolve(known) for key, variable in member.variables.items()}
    return {key: v.mean if v.nominal is None else v.nominal for key, v in variables.items()}


def resistance_violations(entries: Entries, name: str, statistics: Statistics) -> Iterator[Violation]:
    """Report an implausible design resistance or material factor of the member `name`, judged by the statistics."""
    member, code = statistics.members[name], entries.code
    if member.resistance is None or not is_described(code, name, statistics):
        return
    rules, known = code.rules_for(name, member.kind), {**statistics.parameters, **member.parameters}
    real, design = member.resistance.substitute(expand(member.derived)), entries.rule(rules.resistance_key)
    inputs = known | _nominal_values(member, known) | {"model": 1.0}
    # The first point is the member as described. Each ratio is then taken at half and 1.5 times its value.
    for place, key in enumerate(member.parameters):
        values = np.full(1 + 2 * len(member.parameters), known[key], dtype=float)
        values[1 + 2 * place : 3 + 2 * place] *= (0.5, 1.5)
        span = code.ranges.get(key)
        inputs[key] = np.clip(values, span.low, span.high) if span else values
    given = {key: inputs[key] for key in design.names if key in inputs and key not in code.factors}
    scope = {**dict.fromkeys(LOAD_KINDS, 0.0), "dead": 1.0, **given}
    if not given or not {*real.names} <= {*inputs}:
        return
    strength = np.atleast_1d(real(inputs))
    ratios = design(entries.numbers | scope) / strength
    is_high = ratios.max() > (_OTHER_MODEL if len(real.names) > 2 else 1.001)
    if is_high or 0 < ratios.min() < _LEAST:
        worst = ratios.argmax() if is_high else ratios.argmin()
        case = {key: float(np.broadcast_to(value, ratios.shape)[worst]) for key, value in given.items()}
        suspects = _mistyped_entries(entries, design, scope, strength, rules.resistance_key)
        yield Violation(
            "resistance-level",
            name,
            f"With {', '.join(f'{key} = {value:g}' for key, value in case.items())}, the design resistance of "
            f"{name} is {ratios[worst]:.3g} times the real member's at those strengths. Look for a wrong unit, "
            "or a factor that multiplies where it should divide.",
            entries.behind([*suspects, rules.resistance_key]),
            (case,),
        )
        return
    strengths = {key: v.resolve(known) for key, v in member.variables.items() if key in given}
    scatter = {key: v.distribution.from_normal(1.0) / v.mean - 1 for key, v in strengths.items() if v.mean}
    yield from _material_factors(entries, name, design, scope, scatter)


def _mistyped_entries(
    entries: Entries, design: Formula, scope: Mapping[str, Value], real: Array, key: str
) -> list[str]:
    """List the file entries where undoing a likely typo makes the design resistance plausible, the best fit first."""
    misfits, formulas = [], [own for own in entries.behind([key]) if own in entries.formulas]
    for power, times in _TYPING_ERRORS:
        for number, values in entries.varied(design, scope, power, times).items():
            # A factor of a usual size that acts the wrong way round is the fault of the formula that names it.
            users = [own for own in formulas if number in entries.formulas[own].names]
            is_misused = power == -1 and entries.numbers[number] > 1
            if np.all((values > _LEAST * real) & (values < _OTHER_MODEL * real)):
                misfit = float(np.abs(np.log(values / real / _USUAL)).mean())
                misfits.append((misfit, [*(users if is_misused else ()), entries.key_of[number]]))
    return [key for _, keys in sorted(misfits) for key in keys]


def _material_factors(
    entries: Entries, member: str, design: Formula, scope: Mapping[str, Value], scatter: Mapping[str, float]
) -> Iterator[Violation]:
    """Find a material that has a smaller partial factor than one whose strength scatters far less."""
    if len(scatter) < 2:
        return
    step = 1.1  # small, so that a strength stays below any grade at which its rule changes
    raised = entries.varied(design, scope, 1, step)
    plain = design({**entries.numbers, **scope})
    margins: dict[str, dict[str, float]] = {key: {} for key in scatter}
    for key in scatter:
        for power in (1, -1):
            # A factor belongs to a strength if that strength, a step up or down, undoes the factor's step.
            undone = entries.varied(design, {**scope, key: scope[key] * step**power}, 1, step)
            for name in entries.code.factors.keys() & undone.keys():
                if np.allclose(undone[name], plain) and not np.allclose(raised[name], plain):
                    margins[key][name] = entries.numbers[name] ** power
    for wide, narrow in permutations([key for key in scatter if margins[key]], 2):
        less, more = (float(np.prod(list(margins[key].values()))) for key in (wide, narrow))
        if scatter[wide] > 2 * scatter[narrow] and less < more:
            names = [*sorted(margins[narrow]), *sorted(margins[wide])]
            yield Violation(
                "material-factors",
                member,
                f"In {member}, {narrow} is divided by {more:.3g} and {wide} by only {less:.3g}, though {wide} "
                f"scatters more. See whether the factors are swapped: {', '.join(map(entries.title, names))}.",
                entries.keys(names),
            )
