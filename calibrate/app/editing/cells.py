"""A draft's members, load cases, axes and weights, as lists and rows to edit."""

from itertools import zip_longest

from calibrate.app.draft import Draft
from calibrate.app.editing import variables
from calibrate.app.field_values import Row, filled, text_of, unused_name, value_of, values_of
from calibrate.files.dotted_keys import put

DEAD = "dead"
# A heading with a space cannot be mistaken for a load, whose name must serve in formulas.
CASE, WEIGHT, MEMBERS = "load case", "its weight", "only for"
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


def member_rows(draft: Draft) -> list[Row]:
    weights = draft.table("weights").get("member", {})
    names = variables.proper_names(draft.keys)
    return [{"member": names(name), "weight": text_of(weights.get(name, 1))} for name in members(draft)]


def set_member_weights(draft: Draft, rows: list[Row]) -> None:
    _set_weights(
        draft,
        "member",
        {name: value_of(row["weight"]) for name, row in zip(members(draft), rows, strict=True)},
    )


def _set_weights(draft: Draft, dim: str, weights: Row) -> None:
    weights = {name: 1 if weight == "" else weight for name, weight in weights.items()}
    put(draft.table("weights"), dim, weights if set(weights.values()) - {1} else None)


def loads(draft: Draft) -> list[str]:
    """List the loads that act in at least one load case."""
    cases = draft.table("cases").values()
    return list(dict.fromkeys(key for case in cases for key in case if key != "members"))


def choose_loads(draft: Draft, names: list[str]) -> None:
    """Add a load case (with dead load) for each new load in `names`, and stash the cases of loads not in it.

    A stashed case comes back, with its weight, when all its loads are chosen again.
    """
    acting = loads(draft)
    gone = {load for load in acting if load not in (*names, DEAD)}
    weights, stash = dict(draft.table("weights").get("case", {})), draft.stashed_keys.setdefault("cases", {})
    cases = {name: case for name, case in draft.table("cases").items() if not gone & case.keys()}
    stash |= {
        name: [case, weights.get(name, 1)] for name, case in draft.keys["cases"].items() if name not in cases
    }
    for name in [name for name, (case, _) in stash.items() if case.keys() <= {*names, DEAD, "members"}]:
        free_name = unused_name(name, cases)
        cases[free_name], weights[free_name] = stash.pop(name)
    left = {load for case in cases.values() for load in case}
    has_dead = DEAD in variables.entries(draft.keys, "loads")
    for load in dict.fromkeys(names):
        if load not in (*left, DEAD):
            cases[unused_name(load, cases)] = {DEAD: "1 - chi", load: "chi"} if has_dead else {load: 1}
            if has_dead and "chi" not in (*draft.table("derived"), *draft.keys.get("situations", ())):
                draft.table("grid").setdefault("chi", dict(_LOAD_RATIO))
    draft.keys["cases"] = cases
    _set_weights(draft, "case", {name: weights.get(name, 1) for name in cases})


def load_columns(draft: Draft) -> list[str]:
    known = variables.entries(draft.keys, "loads")
    return list(dict.fromkeys([*([DEAD] if DEAD in known else []), *loads(draft)]))


def case_rows(draft: Draft) -> list[Row]:
    weights, columns = draft.table("weights").get("case", {}), load_columns(draft)
    return [
        {
            CASE: name,
            **{load: text_of(case.get(load)) for load in columns},
            WEIGHT: text_of(weights.get(name, 1)),
            MEMBERS: list(case.get("members", [])),
        }
        for name, case in draft.table("cases").items()
    ]


def set_cases(draft: Draft, rows: list[Row]) -> None:
    cases: Row = {}
    weights = {}
    for row in rows:
        effects = filled(row, (column for column in row if column not in (CASE, WEIGHT, MEMBERS)))
        if (name := (row.get(CASE) or "").strip()) or effects:
            name = unused_name(name or "-and-".join(load for load in effects if load != DEAD) or DEAD, cases)
            cases[name] = ({"members": list(row[MEMBERS])} if row.get(MEMBERS) else {}) | effects
            weights[name] = value_of(row.get(WEIGHT))
    draft.keys["cases"] = cases
    _set_weights(draft, "case", weights)


def situation_rows(draft: Draft) -> list[Row]:
    """List the rows of the study's table of designs or sites, with the columns that it only passes on."""
    columns = draft.table("situations") | draft.table("other_columns")
    return [dict(zip(columns, map(text_of, row), strict=True)) for row in zip_longest(*columns.values())]


def set_situations(draft: Draft, rows: list[Row]) -> None:
    rows = [row for row in rows if any(row.values())]
    for table in (draft.table("situations"), draft.table("other_columns")):
        for name in table:
            table[name] = [row[name] or "" if name == "name" else value_of(row[name]) for row in rows]


def axis_rows(draft: Draft) -> list[Row]:
    rows = []
    for name, axis in draft.table("grid").items():
        if name != "member":
            given = axis if isinstance(axis, dict) else {"values": axis}
            rows.append(
                {"name": name}
                | {key: text_of(given.get(key)) for key in ("from", "to", "steps", "values")}
                | {"weights": text_of(draft.table("weights").get(name))}
            )
    return rows


def set_axes(draft: Draft, rows: list[Row]) -> None:
    """Store the edited rows as the grid's axes. A row with both a range and values is left for validation to refuse."""
    grid: Row = {"member": members(draft)}
    weights = {dim: own for dim, own in draft.table("weights").items() if dim not in draft.table("grid")}
    put(weights, "member", draft.table("weights").get("member"))
    for row in rows:
        steps, values = filled(row, ("from", "to", "steps")), values_of(row.get("values"))
        if (name := (row.get("name") or "").strip()) or steps or values:
            name = unused_name(name or "unnamed", grid)
            grid[name] = steps | ({"values": values} if values else {}) if steps else values
            put(weights, name, values_of(row.get("weights")))
    draft.keys |= {"grid": grid, "weights": weights}
