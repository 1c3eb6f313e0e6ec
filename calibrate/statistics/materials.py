"""Material statistics of a code's era: the resistance models of a statistics file, used without its load models."""

import os
from collections.abc import Mapping
from functools import cache
from typing import Any

from calibrate.files.bundled import Trail, bundled_names
from calibrate.files.schema import FrozenDict
from calibrate.files.sources import sources_under
from calibrate.statistics.loader import read_statistics
from calibrate.statistics.model import Member, Statistics


def read_materials(source: Any, trail: Trail) -> Statistics:
    """Read only the resistance models of a statistics file, with their parameters, correlations and citations."""
    name = os.fspath(source).strip().lower() if isinstance(source, str | os.PathLike) else None
    if name in bundled_names("datasets"):
        return _bundled(name)
    return _own_members(read_statistics(source, trail))


def is_bundled_set(materials: Statistics) -> bool:
    """Tell whether `materials` are unmodified bundled statistics, which can be saved by their id alone."""
    return materials.id in bundled_names("datasets") and materials is _bundled(materials.id)


@cache
def _bundled(name: str) -> Statistics:
    return _own_members(read_statistics(name, Trail()))


def _own_members(statistics: Statistics) -> Statistics:
    """Reduce statistics to the members not inherited from `default`, with the keys that those depend on."""
    inherited = statistics.default_members
    members = {name: own for name, own in statistics.members.items() if name not in inherited}
    pairs = tuple(pair for pair in statistics.correlation if {*pair[:2]} <= _variable_names(members))
    used = {name for member in members for name in names_behind(statistics, member)}
    tables = {
        table: {name: value for name, value in getattr(statistics, table).items() if name in used}
        for table in ("parameters", "derived")
    }
    tables["members"] = members
    prefixes = tuple(f"{table}.{name}." for table, entries in tables.items() for name in entries)
    whole = (*tables, "correlation")
    sources = {k: own for k, own in statistics.sources.items() if k in whole or f"{k}.".startswith(prefixes)}
    keys = tables | {"sources": sources} | ({"correlation": pairs} if pairs else {})
    is_whole = all(getattr(statistics, key) == value for key, value in keys.items())
    if is_whole and not statistics.model_fields_set & {"loads", "load_effect"}:
        return statistics
    described = {key: getattr(statistics, key) for key in ("id", "title", "notes", "names")}
    return Statistics.from_dict(described | keys).read_from(statistics.file, statistics.inputs)


def _variable_names(members: Mapping[str, Member]) -> set[str]:
    """Return the names by which a correlation may refer to the members' variables: "fy" and "rc-beam.fy"."""
    return {text for name, own in members.items() for key in own.variables for text in (key, f"{name}.{key}")}


def names_behind(statistics: Statistics, member: str) -> list[str]:
    """List the file-level parameters and derived formulas that a member's resistance model depends on, at any depth."""
    own = statistics.members[member]
    local = {*own.variables, *own.derived, *own.parameters}
    names = [*own.names_used(), *(name for _, _, rho in statistics.correlation for name in rho.names)]
    if own.takes_any_name:
        names += [*statistics.parameters, *statistics.derived]
    for name in names:  # the loop appends the names in each derived formula that it meets
        if name in statistics.derived:
            names += [used for used in statistics.derived[name].names if used not in names]
    shared = {*statistics.parameters, *statistics.derived}
    return [name for name in dict.fromkeys(names) if name in shared and name not in local]


def keys_behind(statistics: Statistics, member: str) -> list[str]:
    """List the dotted keys of a member and of the parameters and derived names that it depends on."""
    names = names_behind(statistics, member)
    shared = [f"{'derived' if name in statistics.derived else 'parameters'}.{name}" for name in names]
    return [f"members.{member}", *shared]


def resistance_model(statistics: Statistics, member: str) -> tuple[Any, ...]:
    """Return a member's formulas and numbers, which are equal for two sets that model its resistance alike."""
    keys = statistics.members[member].to_dict() | {"kind": "", "on_request": False}
    numbers: dict[str, Any] = {**statistics.parameters, **statistics.derived}
    return keys, {name: numbers[name] for name in names_behind(statistics, member)}


def with_materials(statistics: Statistics, materials: Statistics) -> Statistics:
    """Return `statistics` with each member's resistance model replaced by the one of the same name in `materials`."""
    spelling = {name.casefold(): name for name in materials.members}
    replaced = {name: spelling[name.casefold()] for name in statistics.members if name.casefold() in spelling}
    new = {}
    for name, own in replaced.items():
        member, kind = materials.members[own], statistics.members[name].kind
        new[name] = member if member.kind else member.model_copy(update={"kind": kind})
    entries = {**statistics.members, **new}

    lost = _variable_names(statistics.members) - _variable_names(entries)
    pairs = {frozenset(pair[:2]): pair for pair in statistics.correlation if not lost & {*pair[:2]}}
    brought = _variable_names(new)
    pairs |= {frozenset(pair[:2]): pair for pair in materials.correlation if {*pair[:2]} <= brought}
    stale = (*(f"members.{name}." for name in new), *(f"parameters.{name}." for name in materials.parameters))
    sources = {key: source for key, source in statistics.sources.items() if not f"{key}.".startswith(stale)}
    sources |= {key: source for key, source in materials.sources.items() if not key.startswith("members.")}
    for name, own in replaced.items():
        for key, source in sources_under(materials.sources, f"members.{own}").items():
            sources[key.replace(own, name, 1)] = source
    derived = {name: own for name, own in statistics.derived.items() if name not in materials.parameters}
    changes: dict[str, dict[str, Any]] = {
        "members": entries,
        "parameters": {**statistics.parameters, **materials.parameters},
        "derived": {**derived, **materials.derived},
        "names": {**statistics.names, **materials.names},
        "sources": sources,
    }
    update: dict[str, Any] = {key: FrozenDict(table) for key, table in changes.items()}
    update |= {"id": materials.id, "correlation": tuple(pairs.values())}
    return statistics.model_copy(update=update).read_from(materials.file or materials.id, materials.inputs)
