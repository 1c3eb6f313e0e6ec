"""Inheritance between statistics files: merging a child file into the parent file that it extends.

A member or load replaces the whole entry of the same name. An entry with `from`, or a member with no formula,
changes only the keys that it lists, and borrows the parameters that it needs from the file that it comes from.
"""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

from calibrate.distributions.variable import Variable
from calibrate.errors import InputError, located
from calibrate.files.schema import choose, overlaid, respelt, with_changes
from calibrate.files.sources import Source, inherit_sources, source_of, sources_under
from calibrate.files.unused_names import refuse_unused
from calibrate.notes import Kind, Note
from calibrate.statistics.model import Load, Member, Statistics

_SPECTRA = {"spectrum", "weibull_shape"}
_EITHER = ({"mean", "bias"}, {"cov", "sd"}, {"nominal", "fractile"})


class Merger:
    """The state of merging a child statistics file into its parent, including what it borrows from other files."""

    def __init__(
        self, parent: Statistics, child: Mapping[str, Any], read: Callable[[Any], Statistics]
    ) -> None:
        self.parent, self.own, self.read = parent, dict(child), read
        self.sources: dict[str, Source] = {}  # of the borrowed entries, by dotted key
        self.changed: dict[str, str] = {}  # the keys changed in borrowed entries, each with the id of its set
        self.needed: dict[str, dict[str, Any]] = {"parameters": {}, "derived": {}}
        self.pairs = list(parent.correlation)
        self.old_loads = dict(parent.loads)
        self.borrowed_loads: set[str] = set()

    def merged(self) -> Statistics:
        parent, own = self.parent, self.own
        for table, complete in (("members", self._member), ("loads", self._load)):
            if isinstance(own.get(table), Mapping):
                with located(key=table):
                    own[table] = respelt(own[table], getattr(parent, table))
                    for name, entry in own[table].items():
                        if isinstance(entry, Mapping):
                            with located(key=name):
                                own[table][name] = complete(name, entry)
        inherited_keys = parent.model_fields_set - {"title", "notes", "sources"}
        keys = {name: getattr(parent, name) for name in inherited_keys}
        if isinstance(own.get("members"), Mapping):  # on-request members take the child's order
            members = parent.members.items()
            keys["members"] = {n: m for n, m in members if not (m.on_request and n in own["members"])}
        for key, value in [*((k, v) for k, v in self.needed.items() if v), *own.items()]:
            is_table = isinstance(value, Mapping) and key not in ("load_effect", "sources")
            keys[key] = overlaid(key, keys.get(key), value) if is_table else value
        statistics = Statistics.from_dict(keys)
        pairs = list(statistics.correlation if "correlation" in own else ())
        inherited = {frozenset(pair[:2]): pair for pair in self.pairs}
        pairs[:0] = [pair for names, pair in inherited.items() if all(names != set(p[:2]) for p in pairs)]
        tables = {table: entries for table, entries in own.items() if isinstance(entries, Mapping)}
        given = {f"{table}.{name}" for table, entries in tables.items() for name in entries}
        kept = [key for key in statistics.keys_with_numbers() if key not in given and key not in own]
        sources = inherit_sources(parent.sources, kept, self._sources(statistics.sources))
        statistics = statistics.replace(sources=sources, **({"correlation": pairs} if pairs else {}))
        notes = {key: text for key, text in parent.reading_notes.items() if key not in given}
        for name, old in self.old_loads.items():
            if said := _unintended_changes(old, statistics.loads[name], name in self.borrowed_loads):
                notes[f"loads.{name}"] = Note(Kind.READING, f"The load {name} {'; it '.join(said)}.")
        return statistics.with_reading_notes(notes)

    def _sources(self, own: Mapping[str, Source]) -> dict[str, Source]:
        """Merge the borrowed citations with the child's `own`, which for a borrowed model apply to its changes only."""
        whole = {".".join(key.split(".")[:2]) for key in self.changed} & set(self.sources)
        changed = {
            key: source_of(own, key) or Source(source=f"Changed from {origin or 'the set'}", status="assumed")
            for key, origin in self.changed.items()
            if ".".join(key.split(".")[:2]) in whole
        }
        return self.sources | changed | {key: source for key, source in own.items() if key not in whole}

    def _origin(self, entry: dict[str, Any]) -> Statistics:
        source = entry.pop("from", self.parent)
        if source is self.parent or (
            self.parent.id and str(source).strip().casefold() == self.parent.id.casefold()
        ):
            return self.parent
        with located(key="from"):
            return self.read(source)

    def _member(self, name: str, given: Mapping[str, Any]) -> dict[str, Any]:
        """Return all keys of a member: those `given` in the child file, over any that it inherits or borrows."""
        entry = Member.normalise_keys(given)
        if is_whole(entry) or not (name in self.parent.members or entry.keys() & {"from", "member"}):
            return entry
        origin = self._origin(entry)
        with located(key="member"):
            original = choose("member", entry.pop("member", name), origin.members)
        keys = self._changed(origin, "members", original, name, entry)
        if "on_request" not in entry:  # to change or borrow a member is to ask for it
            keys.pop("on_request", None)
        if "limit_state" in entry:
            keys.pop("resistance", None)
        if isinstance(entry.get("fatigue"), Mapping) and (spectra := _SPECTRA & set(entry["fatigue"])):
            keys["fatigue"] = {k: v for k, v in keys["fatigue"].items() if k not in _SPECTRA - spectra}
        member = Member.from_dict(keys)
        _refuse_unused_additions(member, origin.members[original])
        inside = {*member.variables, *member.derived, *member.parameters}
        self._borrow_names(origin, (used for used in member.names_used() if used not in inside))
        renamed = {text: f"{name}.{key}" for key in member.variables for text in (key, f"{original}.{key}")}
        for a, b, rho in origin.correlation:
            is_there = origin is self.parent and (name == original or "." not in a + b)
            if a in renamed and b in renamed and not is_there:
                self.pairs.append((renamed[a], renamed[b], rho))
                self._borrow_names(origin, rho.names)
        return keys

    def _load(self, name: str, given: Mapping[str, Any]) -> dict[str, Any]:
        entry = Load.normalise_keys(given)
        listed = entry["variables"] if isinstance(entry.get("variables"), Mapping) else {}
        if "from" in entry or (name in self.parent.loads and any(map(_only_measures, listed.values()))):
            origin = self._origin(entry)
            with located(key="from"):
                original = choose("load", name, origin.loads)
            self.old_loads[name] = origin.loads[original]
            self.borrowed_loads.add(name)
            with located(key="variables"):
                entry |= {"variables": respelt(listed, origin.loads[original].variables)} if listed else {}
            keys = self._changed(origin, "loads", original, name, entry)
            self._borrow_names(origin, Load.from_dict(keys).names_used())
            return keys
        if (base := self.parent.loads.get(name)) is None:
            return entry
        if set(listed) < set(base.variables) and "formula" not in entry:
            lost = [key for key in base.variables if key not in listed]
            raise InputError(
                f'leaves out {", ".join(lost)}. To keep what you do not list, add from = "{self.parent.id or "SET"}" '
                f"under [loads.{name}]; to do without, write {lost[0]} = 1 among the variables"
            )
        return ({"kind": base.kind} if base.kind else {}) | entry

    def _changed(
        self, origin: Statistics, table: str, original: str, name: str, entry: Mapping[str, Any]
    ) -> dict[str, Any]:
        """Copy the member or load `original` from the statistics `origin`, and return it with `entry`'s overrides."""
        base, here = getattr(origin, table)[original], f"{table}.{name}"
        keys = with_changes({"kind": base.kind or original} | base.to_dict(), entry)
        changed = []
        for key, value in entry.items():
            if not isinstance(value, Mapping):
                changed += [] if key in ("kind", "on_request") else [f"{here}.{key}"]
                continue
            for inner, given in value.items():
                if key == "variables" and _only_measures(given):
                    with located(key=f"variables.{inner}"):
                        prior = choose("variable", inner, base.variables)
                        keys[key][prior] = _measured(base.variables[prior], given)
                    if prior != inner:
                        del keys[key][inner]
                    changed += [f"{here}.{key}.{prior}.{own}" for own in given]
                else:
                    changed.append(f"{here}.{key}.{inner}")
        self.changed |= dict.fromkeys(changed, origin.id)
        for path, source in sources_under(origin.sources, f"{table}.{original}").items():
            path = here + path.removeprefix(f"{table}.{original}")
            if not any(f"{path}.".startswith(f"{key}.") for key in changed):
                self.sources[path] = source
        return keys

    def _borrow_names(self, origin: Statistics, names: Iterable[str]) -> None:
        """Copy the parameters and derived formulas that a borrowed model needs from `origin`, unless redefined."""
        if origin is self.parent:
            return
        own_tables = [self.own[table] for table in self.needed if isinstance(self.own.get(table), Mapping)]
        for name in names:
            if any(name in table for table in own_tables):
                continue
            for table in self.needed:
                if name not in getattr(origin, table):
                    continue
                value = getattr(origin, table)[name]
                present = self.needed[table].get(name, getattr(self.parent, table).get(name))
                if present is None:
                    self._borrow_names(origin, getattr(value, "names", ()))
                    self.needed[table][name] = value
                    self.sources |= sources_under(origin.sources, f"{table}.{name}")
                elif present != value:
                    raise InputError(
                        f"uses {name}, which is {value} in {origin.id} and {present} here; set it under [{table}]"
                    )


def is_whole(entry: Any) -> bool:
    """Tell whether a member's entry is a full definition, and not a change to an existing member."""
    keys = {str(key).strip().casefold() for key in entry} if isinstance(entry, Mapping) else {"resistance"}
    return bool(keys & {"resistance", "limit_state"}) and not keys & {"from", "member"}


def _only_measures(variable: Any) -> bool:
    """Tell whether a variable's entry has `measured` but no `dist`, and so updates an existing variable."""
    keys = {str(key).strip().casefold() for key in variable} if isinstance(variable, Mapping) else set()
    return "measured" in keys and "dist" not in keys


def _measured(prior: Variable, given: Mapping[str, Any]) -> dict[str, Any]:
    """Return the definition of a variable to be updated by measurements: the prior's keys, overridden by `given`."""
    own = Variable.normalise_keys(given)
    replaced = {key for pair in _EITHER if pair & own.keys() for key in pair}
    return {key: value for key, value in prior.to_dict().items() if key not in replaced} | own


def _unintended_changes(old: Load, new: Load, is_borrowed: bool) -> list[str]:
    """Describe likely oversights in a replaced or borrowed load: lost variables or nominal values, added factors."""
    said = []
    lost = [key for key in old.variables if key not in (*new.variables, old.repeating)]
    if lost and len(old.variables) > 1:
        said.append(f"is replaced whole, and so no longer has: {', '.join(lost)}")
    if is_borrowed and (added := [key for key in new.variables if key not in old.variables]):
        kept = ", ".join(old.variables)
        said.append(f"multiplies {kept} by the new {', '.join(added)}, which replaces none of them")
    for key, variable in new.variables.items():
        has_nominal = variable.nominal or variable.fractile or variable.bias
        if key in old.variables and old.variables[key].unit and not has_nominal:
            said.append(f"no longer states the nominal value of {key}, which is therefore 1")
    return said


def _refuse_unused_additions(member: Member, base: Member) -> None:
    """Refuse a name added to a member that no formula uses: it was probably meant to replace an existing one."""
    if member.takes_any_name:
        return
    used = set(member.names_used())
    for table in ("variables", "derived", "parameters"):
        known = getattr(base, table)
        # A parameter may be there for the codes or the loads.
        advice = f"It has {', '.join(known) or 'none'}; give it the name of the one that it replaces."
        cure = None if table == "parameters" else advice
        for name in getattr(member, table):
            if name not in known and name not in used:
                fault = "no formula of the member uses it"
                refuse_unused(name, known, key=f"{table}.{name}", fault=fault, cure=cure)
