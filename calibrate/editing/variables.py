"""Edits to a draft's statistics: the choice of a set, and the variables of its members and loads."""

from typing import Any

from calibrate.editing import bundled
from calibrate.editing.draft import Draft, Row
from calibrate.files.dotted_keys import put, put_at
from calibrate.files.schema import with_changes
from calibrate.files.sources import Source, source_of
from calibrate.results.names import ProperNames, names_in
from calibrate.statistics.merger import is_whole
from calibrate.studies.reading.loader import STATISTICS_KEYS

TABLES = ("members", "loads")
LOAD_EFFECT = ("", "all loads", "load_effect")
_TYPED = {"source": "Typed by the user", "status": "assumed"}

Place = tuple[str, str, str]  # the table, the member or load, and its variable


def base(keys: Row) -> Row:
    """Return the keys of the study's set of statistics, without the study's own changes."""
    named = keys.get("statistics", "default")
    return bundled.statistics_keys(named) if isinstance(named, str) else named


def entries(keys: Row, table: str) -> dict[str, Row]:
    """Return the study's "members" or "loads": those of its set of statistics, with its own changes merged in."""
    inherited: Row = base(keys).get(table, {})
    return inherited | {
        name: with_changes(inherited.get(name, {}), own) for name, own in keys.get(table, {}).items()
    }


def proper_names(keys: Row) -> ProperNames:
    """Return the names of the members and loads that a study may choose from, as its report would give them."""
    statistics = base(keys) | {table: entries(keys, table) for table in TABLES}
    study = {
        "statistics": statistics,
        "names": {label: str(name) for label, name in keys.get("names", {}).items()},
        "cases": keys.get("cases", {}),
        "codes": [],
    }
    return ProperNames(**names_in(study | {"grid": keys["grid"]}, ["chi"]))


def all_variables(keys: Row) -> dict[Place, Any]:
    found = {
        (table, name, key): variable
        for table in TABLES
        for name, entry in entries(keys, table).items()
        for key, variable in entry.get("variables", {}).items()
    }
    certain = {"dist": "constant", "mean": 1}
    return found | {LOAD_EFFECT: keys.get("load_effect", base(keys).get("load_effect", certain))}


def sources_in(keys: Row) -> dict[str, Source]:
    return {key: Source.from_dict(entry) for key, entry in keys.get("sources", {}).items()}


def key_of(place: Place) -> str:
    table, name, variable = place
    return f"{table}.{name}.variables.{variable}" if table else variable


def source_at(draft: Draft, place: Place) -> Row:
    """Return the entry of `[sources]` for a variable's statistics."""
    for keys in (draft.keys, base(draft.keys)):
        if source := source_of(sources_in(keys), key_of(place)):
            return source.without_range().to_dict()
    return dict(_TYPED)


def replace_variable(draft: Draft, place: Place, variable: Row, source: Row = _TYPED) -> None:
    """Put a variable in the study, with its entry of `[sources]`."""
    table, name, key = place
    if variable == all_variables({"statistics": base(draft.keys)}).get(place):
        restore_variable(draft, place)
        return
    if place == LOAD_EFFECT:
        draft.keys[key] = variable
    else:
        # Without `from`, a load would lose the variables that are not listed.
        start = {"from": base(draft.keys)["id"]} if table == "loads" else {}
        draft.table(table).setdefault(name, start).setdefault("variables", {})[key] = variable
    draft.table("sources")[key_of(place)] = dict(source)


def restore_variable(draft: Draft, place: Place) -> None:
    """Undo the study's change to a variable, restoring the one in its set of statistics."""
    table, name, key = place
    draft.table("sources").pop(key_of(place), None)
    if place == LOAD_EFFECT:
        draft.keys.pop(key, None)
    elif own := draft.table(table).get(name):
        original = all_variables({"statistics": base(draft.keys)})[place]
        if is_whole(own) if table == "members" else "from" not in own:
            own["variables"][key] = original
        else:
            put_at(own, ("variables", key), None)
            if own.keys() <= {"from"}:
                del draft.keys[table][name]


def choose_statistics(draft: Draft, name: str) -> None:
    """Switch the set of statistics, stashing the changes made to the old set. Fully defined new members stay."""
    keys, before = draft.keys, set_name(draft)
    known = base(keys).get("members", {})
    kept = {key: own for key, own in keys.get("members", {}).items() if is_whole(own) and key not in known}
    cited = {
        key: source
        for key, source in keys.get("sources", {}).items()
        if any(f"{key}.".startswith(f"members.{member}.") for member in kept)
    }
    draft.stashed_statistics[before] = {
        key: keys.pop(key) for key in ("statistics", *STATISTICS_KEYS) if key in keys
    }
    keys |= draft.stashed_statistics.get(name, {"statistics": name})
    put(keys, "members", keys.get("members", {}) | kept)
    put(keys, "sources", keys.get("sources", {}) | cited)


def set_name(draft: Draft) -> str:
    named = draft.keys.get("statistics", "default")
    return named if isinstance(named, str) else f"{named.get('id', 'own')} (from the file)"
