"""Location of a failed check's cause: the likeliest entries of the code's files, and their line numbers."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np

from calibrate.code_checks.result import Place
from calibrate.files.bundled import locate
from calibrate.files.text import decode
from calibrate.files.toml import parse_toml
from calibrate.formulas.operations import COMPARISONS
from calibrate.rules import Code
from calibrate.rules.entries import Entries

_HEADER_OR_KEY = re.compile(r"\s*(?:\[([^\[\]]+)\]|([^=#\[]+)=)")


def suspects(entries: Entries, rules: Sequence[str], cases: Sequence[Mapping[str, float]]) -> tuple[str, ...]:
    """List the formulas used by `rules` that are not finite at the points `cases`, or switch branch among them."""
    behind = entries.behind(rules)
    formulas = {key: formula for key, formula in entries.formulas.items() if key in behind}
    scope = {name: np.zeros(1) for formula in formulas.values() for name in formula.names}
    scope |= {name: np.array([value]) for name, value in entries.numbers.items()}
    scope |= {name: np.array([case.get(name, 0) for case in cases]) for case in cases for name in case}
    found = []
    for key, formula in formulas.items():
        values = formula.trace(scope)
        if key.startswith("derived."):
            scope[key.removeprefix("derived.")] = np.asarray(values[-1])
        tests = (values[place] for place, step in enumerate(formula.steps) if step.operation in COMPARISONS)
        if not np.isfinite(values[-1]).all() or any(np.ptp(test) for test in tests):
            found.append(key)
    return tuple(found)


def places(code: Code, keys: Iterable[str]) -> tuple[Place, ...]:
    """Find the file and line of each of `keys`. Entries of the code's own file are listed before inherited ones."""
    files = list(_files(code))
    found = []
    for key in dict.fromkeys(keys):
        lines = ((depth, place) for depth, file in enumerate(files) if (place := _line_of(key, *file)))
        found.append(next(lines, (len(files), Place(code.file or code.id, None, key))))
    return tuple(place for _, place in sorted(found, key=lambda pair: pair[0] > 0))


def _files(code: Code) -> Iterator[tuple[str, str]]:
    """Yield the name and text of the code's file, and of each file that it extends."""
    paths = sorted(path for path in code.inputs if path.name == Path(code.file).name and path.is_file())
    path = Path(code.file) if Path(code.file).resolve() in paths else next(iter(paths), None)
    while path:
        text = decode(path.read_bytes())
        yield str(path), text
        parent = Code.normalise_keys(parse_toml(text)).get("extends")
        path = locate(parent, "codes", path.parent) if isinstance(parent, str) else None


def _line_of(key: str, file: str, text: str) -> Place | None:
    table, wanted = "", key.casefold()
    for number, line in enumerate(text.split("\n"), 1):
        if match := _HEADER_OR_KEY.match(line):
            name = re.sub(r"[\s\"']", "", match[1] or match[2]).casefold()
            table, own = (f"{name}.", name) if match[1] else (table, table + name)
            inner = rf"[{{,.]\s*[\"']?{re.escape(wanted.rpartition('.')[2])}\b"
            is_inline = match[2] and wanted.startswith(f"{own}.") and re.search(inner, line, re.IGNORECASE)
            if is_inline or f"{own}.".startswith(f"{wanted}."):
                return Place(file, number, key, line.strip())
    return None
