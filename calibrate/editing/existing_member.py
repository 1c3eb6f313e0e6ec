"""Edits to the draft of an existing member: its size, loads, decay and measured strengths."""

import re

from calibrate.editing import cells, variables
from calibrate.editing.draft import Draft, Row, first_keys
from calibrate.files.dotted_keys import put, put_at
from calibrate.files.schema import with_changes

STEADY_LOSS = "max(1 - loss_percent / 100 * max(t - loss_starts, 0), 0)"
_FIRST_DECAYS = {"none": None, "steady": STEADY_LOSS, "formula": "1 - 0.002 * t"}
_STEADY_LOSS_DEFAULTS = {"loss_percent": 0.3, "loss_starts": 30}


def first_member() -> Draft:
    return Draft(first_keys("member"))


def is_existing(draft: Draft) -> bool:
    return bool(draft.keys.keys() & {"size", "designed_to"})


def choose_sizing(draft: Draft, key: str) -> None:
    """Choose whether the size is known (`key` = "size") or follows from an old code ("designed_to")."""
    other = "size" if "size" in draft.keys else "designed_to"
    draft.stashed_keys[other] = {
        own: draft.keys.pop(own) for own in (other, "nominal_loads") if own in draft.keys
    }
    # With a known size, the typed load effects are final. With an old code, each code applies its own nominal loads.
    first = {key: "", "nominal_loads": "common"} if key == "size" else {key: first_keys("member")[key]}
    draft.keys |= draft.stashed_keys.get(key, first)


def choose_member(draft: Draft, name: str) -> None:
    """Switch to another member type. The decay is carried over, but not the measurements of the old material."""
    before = cells.members(draft)[0]
    decay, sources = _pop_decay(draft, before)
    cells.choose_members(draft, [name])
    _put_decay(draft, name, decay, sources)


def choose_statistics(draft: Draft, name: str) -> None:
    """Switch to another set of statistics, keeping the decay and the measurements, which describe the structure."""
    measurements = [
        (place, key, variable[key])
        for place, variable in variables.all_variables(draft.keys).items()
        for key in ("measured", "within")
        if key in variable
    ]
    for place, key, _ in measurements:
        set_measured(draft, place, key, None)
    decays = {member: _pop_decay(draft, member) for member in cells.members(draft)}
    variables.choose_statistics(draft, name)
    for member, (decay, sources) in decays.items():
        _put_decay(draft, member, decay, sources)
    present = variables.all_variables(draft.keys)
    for (table, owner, variable), key, value in [*draft.stashed_keys.pop("measurements", []), *measurements]:
        if (place := (table, owner, variable)) in present:  # a saved draft holds the place as a list
            set_measured(draft, place, key, value)
        else:
            draft.stashed_keys.setdefault("measurements", []).append((place, key, value))


def _pop_decay(draft: Draft, member: str) -> tuple[Row, Row]:
    """Remove the decay that the study adds to a bundled member, and return its keys and their sources."""
    own = draft.table("members").get(member, {})
    original = variables.base(draft.keys).get("members", {}).get(member)
    if "decay" not in own or original is None:
        return {}, {}
    decay, paths = {"decay": own.pop("decay")}, ["decay"]
    for table in ("parameters", "variables", "derived"):
        for name in [name for name in own.get(table, {}) if name not in original.get(table, {})]:
            decay.setdefault(table, {})[name] = own[table].pop(name)
            paths.append(f"{table}.{name}")
        put(own, table, own.get(table))
    put(draft.table("members"), member, own)
    start, sources = f"members.{member}.", draft.table("sources")
    keys = [key for key in sources if f"{key}.".startswith(tuple(f"{start}{path}." for path in paths))]
    return decay, {key.removeprefix(start): sources.pop(key) for key in keys}


def _put_decay(draft: Draft, member: str, decay: Row, sources: Row) -> None:
    put_at(draft.keys, ("members", member), with_changes(draft.table("members").get(member, {}), decay))
    draft.table("sources").update({f"members.{member}.{key}": source for key, source in sources.items()})


def condition(draft: Draft) -> list[str]:
    """List, as short phrases, the evidence on the members' condition: decay, a proof load and measurements."""
    members = cells.members(draft)
    facts = ["decay"] if any(decay_of(draft, member) not in (None, "1") for member in members) else []
    if "proof_load" in draft.keys:
        facts.append("a proof load")
    for (table, member, name), variable in variables.all_variables(draft.keys).items():
        if table == "members" and member in members and "measured" in variable:
            facts.append(f"measurements of {name}")
    return facts


def decay_of(draft: Draft, member: str) -> str | None:
    """Return a member's decay formula: None if it has no decay, and "" if the formula is not typed yet."""
    formula = variables.entries(draft.keys, "members").get(member, {}).get("decay")
    return None if formula is None else str(formula)


def kind_of_decay(draft: Draft, member: str) -> str:
    return {None: "none", "1": "none", STEADY_LOSS: "steady"}.get(decay_of(draft, member), "formula")


def choose_decay(draft: Draft, member: str, kind: str) -> None:
    """Switch to no decay, a "steady" loss or a "formula". The old one is stashed with the inputs that only it uses."""
    grid, stash = draft.table("grid"), draft.stashed_keys
    named = re.findall(r"\w+", decay_of(draft, member) or "")
    old = f"decay {kind_of_decay(draft, member)}"
    decay, sources = _pop_decay(draft, member)
    elsewhere = re.findall(
        r"\w+", str([draft.keys.get(key) for key in ("members", "loads", "cases", "derived")])
    )
    stash[old] = (
        decay,
        sources,
        {name: grid.pop(name) for name in named if name in grid and name not in elsewhere},
    )
    decay, sources, axes = stash.get(f"decay {kind}", ({}, {}, {}))
    grid |= axes
    if decay:
        _put_decay(draft, member, decay, sources)
    else:
        set_decay(draft, member, _FIRST_DECAYS[kind])


def set_decay(draft: Draft, member: str, formula: str | None) -> None:
    own = draft.table("members").setdefault(member, {})
    parameters = own.setdefault("parameters", {})
    for name, value in _STEADY_LOSS_DEFAULTS.items():
        if formula is not None and name in formula:
            parameters.setdefault(name, value)
        else:
            parameters.pop(name, None)
    put(own, "parameters", parameters)
    own.pop("decay", None)
    if formula is not None:
        own["decay"] = formula
    elif "decay" in variables.base(draft.keys).get("members", {}).get(member, {}):
        own["decay"] = 1  # the set's own decay can only be replaced
    put(draft.table("members"), member, own)


def set_measured(draft: Draft, place: variables.Place, key: str, value: object) -> None:
    """Set a variable's test results (`measured`) or its cov within one structure (`within`), for Bayesian updating."""
    variable = dict(variables.all_variables(draft.keys)[place])
    put(variable, key, value)
    if "measured" not in variable and "within" in variable:  # it has no meaning until there are values again
        draft.stashed_keys[f"within of {place}"] = variable.pop("within")
    elif key == "measured" and value and f"within of {place}" in draft.stashed_keys:
        variable["within"] = draft.stashed_keys.pop(f"within of {place}")
    variables.replace_variable(draft, place, variable, variables.source_at(draft, place))
