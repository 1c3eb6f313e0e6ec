"""Reading a code, with the codes that it extends."""

from collections.abc import Callable, Collection, Mapping
from pathlib import Path
from typing import Any

from calibrate.errors import InputError, located, mistyped_name, unknown
from calibrate.files.bundled import Location, Trail
from calibrate.files.schema import overlaid, respelt
from calibrate.files.sources import inherit_sources
from calibrate.files.unused_names import refuse_unused
from calibrate.notes import Kind, Note
from calibrate.rules.code import Code, KindRules, to_materials
from calibrate.rules.symbols import Symbol

_NOT_INHERITED = ("id", "name", "title", "notes")


def load_code(source: Location | Mapping[str, Any] | Code) -> Code:
    """Read a design code, with any code that it extends merged in.

    Parameters
    ----------
    source : str, path, dict or Code
        The id of a bundled code, the path of a code file, or a dict with a file's keys (docs/reference/files.md).

    Examples
    --------
    >>> load_code("en-1990").factors["gamma_Q"]
    1.5
    """
    return read_code(source, Trail())


def read_code(source: Any, trail: Trail) -> Code:
    if isinstance(source, Code):
        return source
    data, trail = trail.follow(source, "codes")
    with located(trail.file if not isinstance(source, Mapping) else ""):
        data = Code.normalise_keys(data)
        if not isinstance(source, Mapping):
            data["id"] = Path(trail.file).stem
        if "materials" in data:
            with located(key="materials"):
                data["materials"] = to_materials(data["materials"], trail)
        if "extends" in data:
            with located(key="extends"):
                parent = read_code(data["extends"], trail)
            code = extend(parent, data)
        else:
            code = Code.from_dict(data)
        if not isinstance(source, Mapping):
            shown = sorted(code.names_shown())
            for name in data.get("symbols", {}):
                if name not in shown:
                    raise InputError(unknown("name", name, shown), key=f"symbols.{name}")
    return code.read_from(code.id if isinstance(source, Mapping) else trail.file, trail.opened)


def extend(parent: Code, child: Mapping[str, Any]) -> Code:
    """Build the code that results when a file with the keys `child` extends the code `parent`."""
    inherited = {key: value for key, value in parent.to_dict().items() if key not in _NOT_INHERITED}
    if parent.materials:
        inherited["materials"] = parent.materials
    given: set[str] = set()
    code = Code.from_dict(_merged(inherited, {k: v for k, v in child.items() if k != "extends"}, given))
    notes = {key: note for key, note in parent.reading_notes.items() if key not in given}
    notes |= _inheritance_notes(code, parent, given) | _unused_names(code, given)
    code = code.with_reading_notes(notes)
    if not isinstance(child.get("sources", {}), Mapping):
        return code
    kept = [key for key in code.keys_with_numbers() if key not in given]
    sources = {
        key: source.replace(same_as=source.same_as or parent.id) if source.range else source
        for key, source in parent.sources.items()
    }
    return code.replace(sources=inherit_sources(sources, kept, child.get("sources", {})))


def _merged(
    base: Mapping[str, Any], own: Mapping[str, Any], given: set[str], path: str = ""
) -> dict[str, Any]:
    """Merge a child code's keys (`own`) over its parent's (`base`), recording in `given` each dotted key it sets.

    Tables are merged entry by entry, except `combinations`, which the child replaces entirely.
    """
    merged = dict(base)
    for key, value in own.items():
        merged[key] = value
        if key == "posting":
            given.add(key)
        if not isinstance(value, Mapping) or key == "sources":
            continue
        before = base.get(key) if isinstance(base.get(key), Mapping) else None
        with located(key=key):
            table = respelt(value, before or {}) if key in ("resistance", "nominal", "for") else dict(value)
            for kind, rules in table.items():
                if key == "for" and isinstance(rules, Mapping):
                    with located(key=kind):
                        rules = KindRules.normalise_keys(rules)
                        table[kind] = _merged((before or {}).get(kind, {}), rules, given, f"for.{kind}.")
                if key == "symbols":  # new words keep the inherited symbol, and the other way round
                    with located(key=kind):
                        table[kind] = (before or {}).get(kind, {}) | Symbol.from_dict(rules).to_dict()
        given.update(f"{path}{key}.{name}" for name in table)
        merged[key] = table if key == "combinations" else overlaid(key, before, table)
    return merged


def _unused_names(code: Code, given: set[str]) -> dict[str, Note]:
    """Note the numbers that a file sets and no formula uses, for `require_used`. Refuse a plain typing error."""
    used, notes = code.names_used(), {}
    for table in ("factors", "parameters", "derived"):
        for name in getattr(code, table):
            key = f"{table}.{name}"
            if key in given and name not in used and f"unused-factor.{name}" not in code.acknowledged:
                if table == "derived" or mistyped_name(name, used):
                    _refuse_as_unused(code, key, name)
                notes[key] = Note(Kind.DETAIL, "sets this for a member's design equation", names=(name,))
    return notes


def require_used(code: Code, in_designs: Callable[[], Collection[str]]) -> None:
    """Refuse a factor or parameter that a code sets over its parent code, if no formula or design equation uses it."""
    for key, note in code.reading_notes.items():
        for name in note.names:
            if name in code.names_shown() - code.names_used() and name not in in_designs():
                with located(code.file or code.id):
                    _refuse_as_unused(code, key, name)


def _refuse_as_unused(code: Code, key: str, name: str) -> None:
    used = code.names_used()
    others = [own for own in (*code.factors, *code.parameters, *code.derived) if own in used]
    cure = f'The formulas use {", ".join(others)}. To keep it, put "unused-factor.{name}" in [acknowledged]'
    refuse_unused(name, others, key=key, fault="no formula uses it", cure=cure)


def _inheritance_notes(code: Code, parent: Code, given: set[str]) -> dict[str, Note]:
    """Return notes on likely oversights in a code that extends `parent`.

    Either it changes the general load combinations but still inherits special ones for some type of member, or it
    redefines a nominal value and so drops part of the parent's definition.
    """
    texts = {}
    if any(key.startswith("combinations.") for key in given):
        for kind, rules in code.for_kind.items():
            keys = [f"for.{kind}.combinations.{name}" for name in rules.combinations]
            if keys and keys[0] not in given:
                cure = f"[for.{kind}.combinations] sets them"
                texts[keys[0]] = f"keeps the combinations of {parent.id} for {kind}; {cure}."
    for name, old in parent.nominal.items():
        new = code.nominal[name]
        lost = ["factor"] if old.factor and not new.factor else []
        if set(new.to_dict()) == {"factor"}:
            lost += [key for key in old.to_dict() if key != "factor"]
        if lost:
            key = f"nominal.{name}"
            texts[key] = f"replaces {key} of {parent.id} whole, and so drops its {lost[0]}."
    return {key: Note(Kind.READING, text) for key, text in texts.items()}
