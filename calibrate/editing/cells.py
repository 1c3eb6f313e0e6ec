"""Edits to a draft's members and load cases, which keep their weights in step."""

import re

from calibrate.editing import variables
from calibrate.editing.draft import Draft, Row, unused_name
from calibrate.files.dotted_keys import put

DEAD = "dead"
_LOAD_RATIO = {"from": 0.1, "to": 0.9, "steps": 9}


def members(draft: Draft) -> list[str]:
    return list(draft.table("grid").get("member", []))


def choose_members(draft: Draft, names: list[str]) -> None:
    draft.table("grid")["member"] = list(names)
    if weights := draft.table("weights").get("member"):
        draft.keys["weights"]["member"] = weights | {name: 1 for name in names if name not in weights}


def add_member(draft: Draft, name: str, member: Row, source: Row) -> str:
    """Add a fully defined member to the study and its grid, and return the unique name that it gets."""
    name = unused_name(name, variables.entries(draft.keys, "members"))
    draft.table("members")[name] = member
    draft.table("sources")[f"members.{name}"] = source
    choose_members(draft, [*members(draft), name])
    if all("members" in case for case in draft.table("cases").values()):
        for case in draft.table("cases").values():
            case["members"].append(name)
    return name


def set_weights(draft: Draft, dim: str, weights: Row) -> None:
    """Set the weights of the members or of the cases, by name. An empty one counts as 1."""
    weights = {name: 1 if weight == "" else weight for name, weight in weights.items()}
    put(draft.table("weights"), dim, weights if set(weights.values()) - {1} else None)


def loads(draft: Draft) -> list[str]:
    """List the loads that act in at least one load case."""
    cases = draft.table("cases").values()
    return list(dict.fromkeys(key for case in cases for key in case if key != "members"))


def replace_cases(draft: Draft, cases: Row) -> None:
    """Put edited load cases in the place of the draft's. A renamed one keeps the effects of its removed loads."""
    before, effects = draft.table("cases"), draft.stashed_keys.get("load effects", {})
    if len(before) == len(cases):
        renamed = dict(zip(before, cases, strict=True))
        draft.stashed_keys["load effects"] = {renamed.get(name, name): own for name, own in effects.items()}
    draft.keys["cases"] = cases


def choose_loads(draft: Draft, names: list[str]) -> None:
    """Make the loads in `names` act. A new one gets a load case with the dead load, and a stashed one returns.

    A case that loses a load is stashed whole, with its weight, unless it is the only case of another chosen load.
    """
    stash, effects = (draft.stashed_keys.setdefault(key, {}) for key in ("cases", "load effects"))
    cases, weights = draft.table("cases"), dict(draft.table("weights").get("case", {}))
    cases |= {name: own | cases[name] for name, own in effects.items() if name in cases}
    effects.clear()
    for name in list(stash):
        free_name = unused_name(name, cases)
        cases[free_name], weights[free_name] = stash.pop(name)
    removed = {*loads(draft)} - {*names, DEAD}
    elsewhere = {DEAD}.union(*(case for case in cases.values() if not removed & case.keys()))
    for name in [name for name, case in cases.items() if removed & case.keys()]:
        if cases[name].keys() & names <= elsewhere:
            stash[name] = [cases.pop(name), weights.get(name, 1)]
        else:
            effects[name] = {load: cases[name].pop(load) for load in sorted(removed & cases[name].keys())}
    has_dead = DEAD in variables.entries(draft.keys, "loads")
    for load in names:
        if load not in (*loads(draft), DEAD):
            cases[unused_name(load, cases)] = {DEAD: "1 - chi", load: "chi"} if has_dead else {load: 1}
    _follow_load_ratio(draft)
    set_weights(draft, "case", {name: weights.get(name, 1) for name in cases})


def _follow_load_ratio(draft: Draft) -> None:
    """Add the axis chi if a load case needs it, and take it away again with the last such case."""
    effects = [str(effect) for case in draft.keys["cases"].values() for effect in case.values()]
    if not any(re.search(r"\bchi\b", effect) for effect in effects):
        if draft.stashed_keys.pop("chi was added", False):
            draft.table("grid").pop("chi", None)
    elif not any("chi" in draft.keys.get(key, ()) for key in ("grid", "derived", "situations", "parameters")):
        draft.table("grid")["chi"], draft.stashed_keys["chi was added"] = dict(_LOAD_RATIO), True
