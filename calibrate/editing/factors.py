"""Edits to a draft's partial factors, and to the settings that fit them."""

from calibrate.calibration.free_factors import default_bounds
from calibrate.editing import codes
from calibrate.editing.draft import Draft, Row
from calibrate.files.dotted_keys import put_at


def change(draft: Draft, code: str, values: Row) -> str:
    """Give some of a code's factors new values, and return the code's id, which may have changed.

    A changed factor loses its citation, and regains it with its original value.
    """
    original, entry = codes.original_of(draft, code), codes.editable_copy(draft, code)
    written = {} if isinstance(original, str) or original.get("extends") != entry.get("extends") else original
    for factor, value in values.items():
        was, key = codes.table_of(original, "factors").get(factor), f"factors.{factor}"
        if value == was:
            restored = written.get("factors", {}).get(factor, None if "extends" in entry else value)
            put_at(entry, ("factors", factor), restored)
            put_at(entry, ("sources", key), written.get("sources", {}).get(key))
        else:
            entry.setdefault("factors", {})[factor] = value
            source = "Typed by the user" if was is None else f"Changed by the user from {was}"
            put_at(entry, ("sources", key), {"source": source, "status": "assumed"})
    return codes.store(draft, code, entry)


def choose_codes(draft: Draft, ids: list[str]) -> None:
    """Choose the study's codes. The fit leaves with its code, and returns with it unless another is being fitted."""
    added = [code for code in ids if code not in codes.entries(draft)]
    codes.choose(draft, ids)
    if draft.table("calibration").get("code") not in ids:
        once_fitted = (code for code in added if f"fit of {code}" in draft.stashed_keys)
        choose_fitted_code(draft, next(once_fitted, None))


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
        settings["free"] = {name: typed.get(name) or usual_bounds(draft, name) for name in names}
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


def usual_bounds(draft: Draft, name: str) -> list[float]:
    """Return the bounds that a factor of the code to fit has if none are given."""
    value = codes.table_of(codes.entries(draft)[draft.keys["calibration"]["code"]], "factors").get(name, 1)
    return list(default_bounds(name, 1 if isinstance(value, str) else value))
