"""Checks for inputs that change no result: an error where that is surely a mistake, and otherwise a note.

A bundled file holds more than any one study uses, so an unused entry that has a source gets no note.
"""

from collections.abc import Iterable, Iterator

from calibrate.errors import InputError
from calibrate.files.sources import source_of, sources_under
from calibrate.files.unused_names import refuse_unused
from calibrate.notes import Kind, Note
from calibrate.rules import Code
from calibrate.statistics import Statistics
from calibrate.studies.reading.fields import TEXT_COLUMNS
from calibrate.studies.reading.formula_names import (
    loads_and_strengths,
    names_in_use,
    referenced_names,
    takes_any_name,
)
from calibrate.studies.reading.study import Study


def refuse_misspelt_axes(study: Study) -> None:
    used = names_in_use(study)
    axes = _numeric_axes(study)
    for name, table in axes.items():
        if name not in (*used, *study.derived):
            refuse_unused(name, set(used) - set(axes), key=f"{table}.{name}")


def _numeric_axes(study: Study) -> dict[str, str]:
    """Map each numeric axis and column to the key that holds it: "grid" or "situations"."""
    axes = {name: "grid" for name in study.grid if name != "member"}
    columns = [name for name in study.situations or () if name not in (*TEXT_COLUMNS, "weight")]
    return axes | dict.fromkeys(columns, "situations")


def refuse_ineffective_settings(study: Study, parameters: Iterable[str], inherited: Statistics) -> None:
    """Raise InputError for a study's parameter or derived name that is misspelt, overridden or a code's factor."""
    settings = [("parameters", name) for name in parameters] + [("derived", name) for name in study.derived]
    used = referenced_names(study) if settings else set()
    for table, name in settings:
        key, cure = f"{table}.{name}", f"put {name} = [...] under [grid]"
        if table == "parameters" and name not in study.grid:
            for member in study.members:
                value = getattr(inherited.members.get(member), "parameters", {}).get(name)
                if value is not None and value == study.statistics.members[member].parameters.get(name):
                    raise InputError(f"{member} has a {name} of its own, which counts first; {cure}", key=key)
        if name in used or name in inherited.parameters or takes_any_name(study):
            continue
        if any(name in code.factors for code in study.codes):
            raise InputError(f"is a code's factor, which only an axis sets; {cure}", key=key)
        refuse_unused(name, used - {*parameters, *study.derived, *study.grid}, key=key)


def unused_inputs(study: Study) -> list[Note]:
    """Return a note for each axis, code rule and parameter that changes no result."""
    used = names_in_use(study)
    # Results would be labelled with the meaning that `names` gives an axis, and so mislead.
    axes = {name: Kind.WARNING if name in study.names else Kind.INPUT for name in _numeric_axes(study)}
    idle = "Nothing uses the axis {}, so it changes no result."
    return [
        *(Note(kind, idle.format(name)) for name, kind in axes.items() if name not in used),
        *(Note(Kind.INPUT, text, code.id) for code in study.codes for text in _unused_rules(study, code)),
        *(Note(Kind.INPUT, text) for text in (*_unused_parameters(study), *_shadowed_parameters(study))),
    ]


def _unused_rules(study: Study, code: Code) -> Iterator[str]:
    statistics, acting = study.statistics, study.acting_loads
    variables = loads_and_strengths(study)
    members = {text.casefold() for name, member in statistics.members.items() for text in (name, member.kind)}
    unmatched = [f"resistance.{name}" for name in code.resistance if name.casefold() not in members]
    unmatched += [f"for.{name}" for name in code.for_kind if name.casefold() not in members]
    overridden = {}
    for member in study.members:
        own = code.rules_for(member, statistics.members[member].kind).nominal_keys
        unmatched += [key for name, key in own.items() if name not in variables]
        for kind, key in own.items():
            loads = [name for name in acting if statistics.loads[name].kind == kind != name]
            if loads and kind not in acting and all(name in own for name in loads):
                overridden[key] = loads
    if unmatched := [key for key in dict.fromkeys(unmatched) if not sources_under(code.sources, key)]:
        yield f"has entries that match nothing in the statistics: {', '.join(unmatched)}."
    for key, loads in overridden.items():
        yield f"does not use {key}, since it has entries for {', '.join(loads)}."


def _unused_parameters(study: Study) -> Iterator[str]:
    if takes_any_name(study):
        return
    statistics, used = study.statistics, referenced_names(study)
    unused = [f"parameters.{name}" for name in statistics.parameters if name not in used]
    for name in study.members:
        if parameters := statistics.members[name].parameters:
            own = referenced_names(study, name)
            unused += [f"members.{name}.parameters.{key}" for key in parameters if key not in own]
    unused = [key for key in unused if not _has_source(statistics, key)]
    unused += [f"derived.{name}" for name in study.derived if name not in used]
    for key in unused:
        yield f"Nothing uses {key}, so it changes no result."


def _shadowed_parameters(study: Study) -> Iterator[str]:
    statistics, members = study.statistics, study.members
    for name, value in statistics.parameters.items():
        if name in statistics.derived:
            yield f"parameters.{name} changes no result: the statistics derive {name}; set it under [derived]."
        hiding = [key for key in members if statistics.members[key].parameters.get(name, value) != value]
        if hiding and name not in study.grid and not _has_source(statistics, f"parameters.{name}"):
            yield f"parameters.{name} does not hold for members with a {name} of their own: {', '.join(hiding)}."


def _has_source(statistics: Statistics, key: str) -> bool:
    """Test whether the statistics cite a source for the entry `key`. A source marked "assumed" does not count."""
    own = statistics.sources.get(key)
    return source_of(statistics.sources, key) is not None and not (own and own.status == "assumed")
