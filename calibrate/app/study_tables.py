"""A draft as the rows of text in the workbench's tables, and edited rows stored back in the draft."""

from collections.abc import Iterable
from itertools import zip_longest

from calibrate import InputError
from calibrate.app.field_values import filled, text_of, value_of, values_of
from calibrate.editing import cells, codes, factors, variables
from calibrate.editing.cells import DEAD
from calibrate.editing.draft import Draft, Row, unused_name
from calibrate.editing.variables import Place
from calibrate.files.dotted_keys import put
from calibrate.files.sources import source_of
from calibrate.files.toml import parse_toml, toml_entries
from calibrate.rules.symbols import letter_and_subscript

COLUMNS = ("dist", "mean", "bias", "cov", "sd", "nominal", "fractile", "period", "unit")  # of a variable
# A heading with a space cannot be mistaken for a key or a load, whose name must serve in formulas.
CASE, WEIGHT, MEMBERS, LOAD, OTHER_KEYS = "load case", "its weight", "only for", "the load", "other keys"


def factor_rows(draft: Draft, code: str) -> list[Row]:
    """Return a table row for each factor of a code, with its current value, published value and source."""
    entry, original = codes.entries(draft)[code], codes.original_of(draft, code)
    symbols, published = codes.table_of(entry, "symbols"), codes.table_of(original, "factors")
    sources = variables.sources_in({"sources": codes.table_of(original, "sources")})
    rows = []
    for name, value in codes.table_of(entry, "factors").items():
        described = symbols.get(name, {})
        described = described if isinstance(described, dict) else {"meaning": described}
        source = source_of(sources, f"factors.{name}")
        rows.append(
            {
                "factor": name,
                "symbol": " ".join(letter_and_subscript(described.get("symbol") or name)).strip(),
                "meaning": described.get("meaning", ""),
                "value": text_of(value),
                "published": text_of(published.get(name)),
                "source": f"{source.status}: {source.source}" if source else "",
            }
        )
    return rows


def changed_factors(draft: Draft, code: str) -> list[str]:
    return [
        f"{row['factor']} from {row['published']} to {row['value'] or 'nothing'}"
        for row in factor_rows(draft, code)
        if row["published"] not in ("", row["value"])
    ]


def set_factors(draft: Draft, code: str, rows: list[Row]) -> str:
    """Store the rows whose value was edited, and return the code's id, which may have changed."""
    before = {row["factor"]: row["value"] for row in factor_rows(draft, code)}
    typed = {row["factor"]: value_of(row["value"]) for row in rows}
    changes = {name: value for name, value in typed.items() if text_of(value) != before[name]}
    return factors.change(draft, code, changes) if changes else code


def bound_rows(draft: Draft) -> list[Row]:
    free = draft.table("calibration").get("free", [])
    bounds = free if isinstance(free, dict) else {name: factors.usual_bounds(draft, name) for name in free}
    return [
        {"factor": name, "lowest": text_of(low), "highest": text_of(high)}
        for name, (low, high) in bounds.items()
    ]


def set_bounds(draft: Draft, rows: list[Row]) -> None:
    bounds = {row["factor"]: [value_of(row["lowest"]), value_of(row["highest"])] for row in rows}
    draft.table("calibration")["free"] = bounds


def variable_rows(draft: Draft, members: Iterable[str], loads: Iterable[str]) -> dict[Place, Row]:
    wanted = {
        *(("members", name) for name in members),
        *(("loads", name) for name in loads),
        variables.LOAD_EFFECT[:2],
    }
    sources, names = variables.sources_in(variables.base(draft.keys)), variables.proper_names(draft.keys)
    rows = {}
    for place, variable in variables.all_variables(draft.keys).items():
        if place[:2] in wanted:
            source = source_of(sources, variables.key_of(place))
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
    others = {key: value for key, value in variable.items() if key not in COLUMNS}
    return str(variable.get(OTHER_KEYS) or toml_entries(others))


def set_variables(draft: Draft, rows: dict[Place, Row]) -> None:
    """Store the edited rows that differ from the draft's variables."""
    present = variables.all_variables(draft.keys)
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
        variables.replace_variable(draft, place, variable)


def changed_variables(draft: Draft) -> dict[Place, str]:
    """Return the source of the new numbers for each variable that the study changes from its set."""
    originals, changed = variables.all_variables({"statistics": variables.base(draft.keys)}), {}
    for place, variable in variables.all_variables(draft.keys).items():
        if variable != originals.get(place, variable):
            source = draft.keys.get("sources", {}).get(variables.key_of(place), "")
            citation = source.get("source", "") if isinstance(source, dict) else source
            measured = text_of(variable.get("measured"))
            changed[place] = f"Measured: {measured}" if measured else citation
    return changed


def member_rows(draft: Draft) -> list[Row]:
    weights = draft.table("weights").get("member", {})
    names = variables.proper_names(draft.keys)
    return [{"member": names(name), "weight": text_of(weights.get(name, 1))} for name in cells.members(draft)]


def set_member_weights(draft: Draft, rows: list[Row]) -> None:
    weights = {name: value_of(row["weight"]) for name, row in zip(cells.members(draft), rows, strict=True)}
    cells.set_weights(draft, "member", weights)


def load_columns(draft: Draft) -> list[str]:
    known = variables.entries(draft.keys, "loads")
    return list(dict.fromkeys([*([DEAD] if DEAD in known else []), *cells.loads(draft)]))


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
    cells.replace_cases(draft, cases)
    cells.set_weights(draft, "case", weights)


def situation_rows(draft: Draft) -> list[Row]:
    """List the rows of the study's table of designs or sites, with the columns that it only passes on."""
    columns = draft.table("situations") | draft.table("other_columns")
    return [dict(zip(columns, map(text_of, row), strict=True)) for row in zip_longest(*columns.values())]


def set_situations(draft: Draft, rows: list[Row]) -> None:
    rows = [row for row in rows if any(row.values())]
    ids = {name: label for label, name in variables.proper_names(draft.keys).others.items()}
    for table in (draft.table("situations"), draft.table("other_columns")):
        for name in table:
            table[name] = [row[name] or "" if name == "name" else value_of(row[name]) for row in rows]
            if name in ("member", "case"):  # its proper name will do
                table[name] = [ids.get(label, label) for label in table[name]]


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
    grid: Row = {"member": cells.members(draft)}
    weights = {dim: own for dim, own in draft.table("weights").items() if dim not in draft.table("grid")}
    put(weights, "member", draft.table("weights").get("member"))
    for row in rows:
        steps, values = filled(row, ("from", "to", "steps")), values_of(row.get("values"))
        if (name := (row.get("name") or "").strip()) or steps or values:
            name = unused_name(name or "unnamed", grid)
            grid[name] = steps | ({"values": values} if values else {}) if steps else values
            put(weights, name, values_of(row.get("weights")))
    draft.keys |= {"grid": grid, "weights": weights}


def load_rows(draft: Draft) -> list[Row]:
    """List an existing member's loads, with a column for each load case."""
    names = variables.proper_names(draft.keys)
    return [
        {LOAD: names(load)} | {name: text_of(case.get(load)) for name, case in draft.table("cases").items()}
        for load in _known_loads(draft)
    ]


def _known_loads(draft: Draft) -> list[str]:
    return list(dict.fromkeys([*variables.entries(draft.keys, "loads"), *cells.loads(draft)]))


def set_loads(draft: Draft, rows: list[Row]) -> None:
    loads = _known_loads(draft)
    for name, case in draft.table("cases").items():
        effects = {load: row[name] for load, row in zip(loads, rows, strict=True)}
        members = {"members": case["members"]} if "members" in case else {}
        draft.keys["cases"][name] = members | filled(effects, effects)
