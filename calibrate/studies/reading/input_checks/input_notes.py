"""Notes on a study's inputs that need no computation: unused inputs, risky defaults, and notes from reading."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from calibrate.notes import Kind, Note
from calibrate.rules import Code
from calibrate.rules.entries import Entries
from calibrate.rules.load_factors import LoadFactors
from calibrate.rules.resistance_levels import bundled_statistics, resistance_violations
from calibrate.studies.reading.input_checks.unused_inputs import unused_inputs
from calibrate.studies.reading.study import Study


def input_notes(study: Study, mistakes: Iterable[Note]) -> list[Note]:
    """List notes on valid inputs that change no result or rely on a risky default, with the `mistakes` of its codes."""
    defaults = [Note(Kind.WARNING, text) for text in (*_risky_defaults(study), *_doubts_in_sources(study))]
    names = Counter((study.situations or {}).get("name", ()))
    if repeated := tuple(name for name, count in names.items() if count > 1):
        text = 'Each row of `situations` counts apart. Results add "(2)" to the second row of the name'
        defaults.append(Note(Kind.INPUT, text, names=repeated[:10]))
    return [*unused_inputs(study), *defaults, *mistakes, *_reading_notes(study)]


def mistakes_in(study: Study, code: Code) -> Iterator[Note]:
    """Warn of likely mistakes in a code's load factors and design resistances, once for each entry at fault."""
    loads, default, entries = study.statistics.loads, bundled_statistics("default"), Entries(code)
    permanent = {"dead", *(name for name, load in loads.items() if load.repeating is None)}
    members = [name for name in study.members if name in code.resistance and name in default.members]
    acting = {loads[name].kind or name for name in study.acting_loads}
    with np.errstate(all="ignore"):
        factors = [LoadFactors(entries, kind, permanent) for kind in ("", *code.for_kind)]
        found = [v for own in factors for v in own.violations()]
        found = [v for v in found if v.property != "loads-together" or v.subject in acting]
        found += [v for name in members for v in resistance_violations(entries, name, default)]
    for each in {v.keys[0]: v for v in reversed(found) if not v.reason_in(code)}.values():
        text = f"may have a mistake in {each.keys[0]}. {each.message} If it is meant, put "
        yield Note(Kind.WARNING, f'{text}"{each.property}.{each.subject}" in [acknowledged].', code.id)


def _reading_notes(study: Study) -> list[Note]:
    acting = [f"loads.{name}" for name in study.acting_loads]
    return [
        *(replace(note, subject=code.id) for code in study.all_codes for note in code.reading_notes.values()),
        *(note for key, note in study.statistics.reading_notes.items() if key in acting),
        *study.reading_notes.values(),
    ]


def _doubts_in_sources(study: Study) -> Iterator[str]:
    """Repeat the `warning` of each source that concerns a member, load or code in use."""
    unused = [f"members.{name}." for name in study.statistics.members if name not in study.members]
    unused += [f"loads.{name}." for name in study.statistics.loads if name not in study.acting_loads]
    for owner in (*study.all_statistics, *study.all_codes):
        for key, source in owner.sources.items():
            if source.warning and not f"{key}.".startswith(tuple(unused)):
                subject = " of ".join(reversed(key.split(".", 1)[-1].split(".variables.")))
                yield f"{subject} ({source.source}): {source.warning}"


def _risky_defaults(study: Study) -> Iterator[str]:
    for name in study.acting_loads:
        load = study.statistics.loads[name]
        if (load.kind or name) in ("live", "snow", "wind") and load.repeating is None:
            yield (
                f"No variable of the load {name} has a `period`, so it is taken as permanent; give the one that "
                "varies in time the years that it is the maximum of."
            )
        for key, variable in load.variables.items():
            # The default nominal value of 1 suits a normalised variable and no other.
            is_scaled = not load.formula and (variable.unit or variable.return_period)
            if is_scaled and not (variable.nominal or variable.fractile):
                yield f"{name}.{key} states no nominal value, so it is 1; give its `nominal`, or a `fractile`."
