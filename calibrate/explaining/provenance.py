"""The sources of the numbers that a study's results rest on."""

from collections.abc import Iterable, Mapping

import pandas as pd
import xarray as xr

from calibrate.files.sources import WEAK, Source, sources_under
from calibrate.formulas import Formula
from calibrate.rules import Code
from calibrate.statistics import Statistics
from calibrate.statistics.materials import keys_behind
from calibrate.studies.reading import Study

_MOST_NAMED = 6


def source_table(sources: Mapping[str, Source], keys: Iterable[str]) -> pd.DataFrame:
    """Tabulate the cited sources of the given dotted keys: a row for each source, with its status and its keys."""
    by_source: dict[tuple[str, str], list[str]] = {}
    for key in keys:
        for path, source in sources_under(sources, key).items():
            by_source.setdefault((source.status, source.source), []).append(path)
    rows = [(tuple(dict.fromkeys(paths)), *source) for source, paths in by_source.items()]
    return pd.DataFrame(rows, columns=["keys", "status", "source"])


def sources_used(study: Study, results: xr.Dataset) -> dict[str, pd.DataFrame]:
    """Return a `source_table` of the numbers in use for each code, each set of materials and, last, the statistics."""
    statistics, found = study.statistics, {}
    of_materials: dict[str, tuple[Statistics, list[str]]] = {}
    sized = results["z"].notnull()
    sized = sized.any([dim for dim in sized.dims if dim not in ("code", "member", "case")])
    used: dict[str, None] = {"load_effect": None, "parameters": None, "derived": None, "correlation": None}
    by_code = [*sized.values, sized.any("code").values]  # the last is for `designed_to`
    for code, covered in zip(study.all_codes, by_code, strict=False):
        keys: list[str] = []
        for member, cases in zip(study.members, covered, strict=True):
            acting = [case for case, acts in zip(study.cases, cases, strict=True) if acts]
            loads = [load for case in acting for load in study.effects_of(case)]
            if loads:
                keys += keys_in_use(study, code, member, loads)
                used |= dict.fromkeys(f"loads.{load}" for load in loads)
                if (own := study.statistics_for(code, member)) is statistics:
                    used[f"members.{member}"] = None
                else:
                    _, cited = of_materials.setdefault(f"the materials {own.id}".strip(), (own, []))
                    cited += keys_behind(own, member)
        found[code.id] = source_table(code.sources, keys)
    found |= {label: source_table(own.sources, keys) for label, (own, keys) in of_materials.items()}
    is_process = study.combination == "process"
    sources = {
        key: source for key, source in statistics.sources.items() if is_process or not key.endswith(".pulse")
    }
    return found | {f"the statistics {statistics.id}".strip(): source_table(sources, used)}


def keys_in_use(study: Study, code: Code, member: str, loads: list[str]) -> list[str]:
    """List the dotted keys of a code on which the size of a member under these loads depends."""
    described = study.statistics_for(code, member).members[member]
    rules = code.rules_for(member, described.kind)
    own = code.for_kind.get(rules.combinations_key.removeprefix("for.").removesuffix(".combinations"))
    combinations = own.combinations if own and rules.combinations_key != "combinations" else code.combinations
    formulas: list[Formula] = list(combinations.values())
    keys = [f"{rules.combinations_key}.{name}" for name in combinations]
    if rules.resistance is not None:
        keys.append(rules.resistance_key)
        formulas.append(code.resistance[rules.resistance_key.partition(".")[2]])
    names = list(described.variables)
    if study.nominal_loads == "code":
        names += [load if load in rules.nominal else study.statistics.loads[load].kind for load in loads]
        if any(study.statistics.loads[load].traffic for load in loads):
            keys += [f"traffic.{name}" for name in code.traffic] + (["posting"] if code.posting else [])
            formulas += [formula for own in code.traffic.values() for _, formula in own.formulas()]
    for name in names:
        if name in rules.nominal:
            keys.append(rules.nominal_keys[name])
            formulas += rules.nominal[name].values()
            if name in code.nominal:
                formulas += code.nominal[name].formulas().values()
    for formula in formulas:  # the loop appends the formulas of the derived names that it meets
        for name in formula.names:
            for table in ("factors", "parameters", "derived"):
                if name in getattr(code, table) and f"{table}.{name}" not in keys:
                    keys.append(f"{table}.{name}")
                    formulas += [code.derived[name]] if table == "derived" else []
    return keys


def weak_points(table: pd.DataFrame) -> str:
    """Name a source table's unverified and assumed numbers, as in "unverified: phi, psi_2; assumed: shape_factor"."""
    parts = []
    for status in WEAK:
        paths = [path for keys in table.loc[table["status"] == status, "keys"] for path in keys]
        if names := list(dict.fromkeys(map(_short, paths))):
            more = f" and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
            parts.append(f"{status}: {', '.join(names[:_MOST_NAMED])}{more}")
    return "; ".join(parts)


def _short(path: str) -> str:
    table, _, rest = path.partition(".")
    if table in ("members", "loads"):
        return rest.replace(".variables", "") or table
    if "combinations" in path.split("."):
        return "combinations"
    if table == "nominal":
        rest = rest.partition(".")[0]
    return f"{table} {rest}" if table in ("nominal", "resistance") and rest else rest or table
