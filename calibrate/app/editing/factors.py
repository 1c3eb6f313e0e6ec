"""A draft's partial factors and calibration settings, as lists and rows to edit."""

from calibrate.app import bundled
from calibrate.app.draft import Draft
from calibrate.app.editing import codes
from calibrate.app.editing.variables import sources_in
from calibrate.app.field_values import Row, text_of, value_of
from calibrate.calibration.free_factors import default_bounds
from calibrate.files.dotted_keys import put_at
from calibrate.files.sources import source_of
from calibrate.rules.symbols import letter_and_subscript


def _as_published(entry: str | Row) -> Row:
    name = entry if isinstance(entry, str) else entry.get("extends")
    return bundled.code_keys(name) if name else {}


def _table(entry: str | Row, name: str) -> Row:
    return dict(_as_published(entry).get(name, {})) | ({} if isinstance(entry, str) else entry.get(name, {}))


def factor_rows(draft: Draft, code: str) -> list[Row]:
    """Return a table row for each factor of a code, with its current value, published value and source."""
    entry, original = codes.entries(draft)[code], codes.original_of(draft, code)
    values, symbols, published = (
        _table(entry, "factors"),
        _table(entry, "symbols"),
        _table(original, "factors"),
    )
    sources = sources_in({"sources": _table(original, "sources")})
    rows = []
    for name, value in values.items():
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
    """Store the edited factor values in a code, and return the code's id, which may have changed."""
    before = {row["factor"]: row for row in factor_rows(draft, code)}
    if all(row["value"] == before[row["factor"]]["value"] for row in rows):
        return code
    original, entry = codes.original_of(draft, code), codes.editable_copy(draft, code)
    written = {} if isinstance(original, str) or original.get("extends") != entry.get("extends") else original
    for row in rows:
        factor, value = row["factor"], value_of(row["value"])
        if text_of(value) == before[factor]["value"]:
            continue
        was, key = before[factor]["published"], f"factors.{factor}"
        if was and text_of(value) == was:
            put_at(
                entry,
                ("factors", factor),
                written.get("factors", {}).get(factor, None if "extends" in entry else value),
            )
            put_at(entry, ("sources", key), written.get("sources", {}).get(key))
        else:
            entry.setdefault("factors", {})[factor] = value
            source = f"Changed in the workbench from {was}" if was else "Typed in the workbench"
            put_at(entry, ("sources", key), {"source": source, "status": "assumed"})
    return codes.store(draft, code, entry)


def choose_codes(draft: Draft, ids: list[str]) -> None:
    codes.choose(draft, ids)
    if draft.table("calibration").get("code") not in ids:
        choose_fitted_code(draft, None)


def choose_fitted_code(draft: Draft, code: str | None) -> None:
    """Choose the code to fit. The settings that name the factors of the code before are stashed for its return."""
    settings = draft.table("calibration")
    own = {key: settings.pop(key) for key in ("free", "constraints", "variants") if key in settings}
    draft.stashed_keys[f"fit of {settings.pop('code', None)}"] = own
    if code:
        settings |= {"code": code, **draft.stashed_keys.get(f"fit of {code}", {})}


def choose_free(draft: Draft, names: list[str]) -> None:
    settings = draft.table("calibration")
    typed = draft.stashed_keys.setdefault(f"bounds in {settings.get('code')}", {})
    if isinstance(given := settings.get("free", []), dict):
        typed |= given
    if typed and names:
        settings["free"] = {name: typed.get(name) or _default_bounds(draft, name) for name in names}
    else:
        settings["free"] = list(names)


def choose_objective(draft: Draft, objective: str) -> None:
    """Set the objective. The keys that only another objective takes are stashed until that is chosen again."""
    settings, stash = draft.table("calibration"), draft.stashed_keys
    settings["objective"] = objective
    for key, owner in (("failure_cost", "cost"), ("marginal_cost", "cost"), ("k", "lind")):
        source, target = (stash, settings) if objective == owner else (settings, stash)
        if key in source:
            target[key] = source.pop(key)


def _default_bounds(draft: Draft, name: str) -> list[float]:
    value = _table(codes.entries(draft)[draft.keys["calibration"]["code"]], "factors").get(name, 1)
    return list(default_bounds(name, 1 if isinstance(value, str) else value))


def bound_rows(draft: Draft) -> list[Row]:
    free = draft.table("calibration").get("free", [])
    bounds = free if isinstance(free, dict) else {name: _default_bounds(draft, name) for name in free}
    return [
        {"factor": name, "lowest": text_of(low), "highest": text_of(high)}
        for name, (low, high) in bounds.items()
    ]


def set_bounds(draft: Draft, rows: list[Row]) -> None:
    bounds = {row["factor"]: [value_of(row["lowest"]), value_of(row["highest"])] for row in rows}
    draft.table("calibration")["free"] = bounds
