"""A draft's statistics: the variables of its members and loads, as rows to edit."""

from collections.abc import Iterable
from typing import Any

import tomlkit

from calibrate import InputError
from calibrate.app import bundled
from calibrate.app.draft import Draft
from calibrate.app.field_values import Row, filled, text_of
from calibrate.files.dotted_keys import put, put_at
from calibrate.files.schema import with_changes
from calibrate.files.sources import Source, source_of
from calibrate.files.toml import parse_toml
from calibrate.results.names import ProperNames, names_in
from calibrate.statistics.merger import is_whole
from calibrate.studies.reading.loader import STATISTICS_KEYS

TABLES = ("members", "loads")
COLUMNS = ("dist", "mean", "bias", "cov", "sd", "nominal", "fractile", "period", "unit")
OTHER_KEYS = "other keys"
LOAD_EFFECT = ("", "all loads", "load_effect")
_TYPED = {"source": "Typed in the workbench", "status": "assumed"}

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
        "names": keys.get("names", {}),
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


def _key(place: Place) -> str:
    table, name, variable = place
    return f"{table}.{name}.variables.{variable}" if table else variable


def variable_rows(draft: Draft, members: Iterable[str], loads: Iterable[str]) -> dict[Place, Row]:
    wanted = {*(("members", name) for name in members), *(("loads", name) for name in loads), LOAD_EFFECT[:2]}
    sources, names = sources_in(base(draft.keys)), proper_names(draft.keys)
    rows = {}
    for place, variable in all_variables(draft.keys).items():
        if place[:2] in wanted:
            source = source_of(sources, _key(place))
            rows[place] = {
                "of": names(place[1]),
                "variable": place[2],
                **{column: text_of(variable.get(column)) for column in COLUMNS},
                OTHER_KEYS: _other_keys(variable),
                "the set's source": f"{source.status}: {source.source}" if source else "",
            }
    return rows


def _other_keys(variable: Row) -> str:
    """Write a variable's keys that have no column, as in "pulse = 0.02, power = 2"."""
    others = tomlkit.inline_table()
    others.update({key: value for key, value in variable.items() if key not in COLUMNS})
    return str(variable.get(OTHER_KEYS) or others.as_string()[1:-1])


def set_variables(draft: Draft, rows: dict[Place, Row]) -> None:
    """Store the edited rows that differ from the draft's variables."""
    present = all_variables(draft.keys)
    for place, row in rows.items():
        variable, text = filled(row, COLUMNS), (row[OTHER_KEYS] or "").strip()
        is_same = all(text_of(variable.get(key)) == text_of(present[place].get(key)) for key in COLUMNS)
        if text == _other_keys(present[place]):
            if is_same:
                continue
            variable |= {key: value for key, value in present[place].items() if key not in COLUMNS}
        else:
            try:
                variable |= parse_toml(f"keys = {{ {text} }}")["keys"]
            except InputError:
                variable[OTHER_KEYS] = text  # kept as typed, and refused when the study is read
        replace_variable(draft, place, variable, dict(_TYPED))


def source_at(draft: Draft, place: Place) -> Row:
    """Return the entry of `[sources]` for a variable's statistics."""
    for keys in (draft.keys, base(draft.keys)):
        if source := source_of(sources_in(keys), _key(place)):
            return source.without_range().to_dict()
    return dict(_TYPED)


def replace_variable(draft: Draft, place: Place, variable: Row, source: Row) -> None:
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
    draft.table("sources")[_key(place)] = source


def restore_variable(draft: Draft, place: Place) -> None:
    """Undo the study's change to a variable, restoring the one in its set of statistics."""
    table, name, key = place
    draft.table("sources").pop(_key(place), None)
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


def changed_variables(draft: Draft) -> dict[Place, str]:
    """Return the source of the new numbers for each variable that the study changes from its set."""
    originals, sources = all_variables({"statistics": base(draft.keys)}), draft.keys.get("sources", {})
    changed = {}
    for place, variable in all_variables(draft.keys).items():
        if variable != originals.get(place, variable):
            source = sources.get(_key(place))
            citation = source.get("source", "") if isinstance(source, dict) else source or ""
            changed[place] = (
                f"Measured: {text_of(variable['measured'])}" if "measured" in variable else citation
            )
    return changed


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
    return named if isinstance(named, str) else f"{named['id']} (from the file)"
