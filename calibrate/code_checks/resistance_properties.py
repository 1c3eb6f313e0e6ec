"""The properties that a design resistance should have. Each check searches one scan for a counterexample."""

import numpy as np

from calibrate.code_checks.counterexamples import Counterexample, distinct_texts, inputs_in_words, number
from calibrate.code_checks.input_spaces import TOLERANCE, AxisScan

_STEP = 0.005  # of the resistance; rounded coefficients leave smaller steps between the branches of a curve


def positive_resistance(scan: AxisScan) -> Counterexample | None:
    place = scan.simplest(~(np.isfinite(scan.value) & (scan.value > 0)))
    if place is None:
        return None
    value = scan.value[place]
    found = f"is {number(value, 4)}" if np.isfinite(value) else "has no finite value"
    return Counterexample(
        f"With {inputs_in_words(scan, place)}, the design resistance {found}. If the rule is not meant "
        "for such a member, narrow [ranges].",
        scan.inputs(place),
    )


def stronger_member(scan: AxisScan) -> Counterexample | None:
    slack = TOLERANCE * np.abs(scan.value)
    for span, places in scan.lines():
        improving = places if span.better == "more" else places[::-1]
        if span.better and (fall := scan.find_decrease(improving, slack)):
            before, after = fall
            others = inputs_in_words(scan, after, span.name)
            high, low = distinct_texts(scan.value[before], scan.value[after])
            opening = f"With {others}, taking" if others else "Taking"
            return Counterexample(
                f"{opening} {span.name} from {number(scan.at[before])} to {number(scan.at[after])} lowers the "
                f"design resistance from {high} to {low}.",
                *map(scan.inputs, fall),
            )
    return None


def resistance_step(scan: AxisScan) -> Counterexample | None:
    better = np.array([{"more": 1, "less": -1}.get(span.better or "", 0) for span in scan.space.spans])
    weakens = better[scan.line] * np.diff(scan.value, append=0) < 0  # which `stronger_member` reports
    steps = scan.jumps(_STEP * np.abs(scan.value)) & ~scan.space.is_load[scan.line]
    place = scan.simplest(steps & ~weakens)
    if place is None:
        return None
    name = scan.space.names[scan.line[place]]
    others = inputs_in_words(scan, place, name)
    before, after = distinct_texts(*scan.value[place : place + 2])
    return Counterexample(
        f"{f'With {others}, the' if others else 'The'} design resistance steps from {before} to {after} as "
        f"{name} passes {number(scan.at[place], 5)}.",
        scan.inputs(place),
        scan.inputs(place + 1),
    )
