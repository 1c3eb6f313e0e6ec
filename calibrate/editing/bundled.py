"""Cached access to the bundled codes, statistics and studies. Callers must not change the returned dicts."""

import json
from functools import cache, lru_cache
from typing import Any

import calibrate
from calibrate.files.bundled import locate
from calibrate.files.toml import read_toml


@cache
def titles(kind: str) -> dict[str, str]:
    """Return the title of each bundled item of a kind ("code", "statistics set" or "study"), by name."""
    listed = calibrate.library()
    own = listed[listed["kind"] == kind]
    return dict(zip(own["name"], own["title"], strict=True))


@cache
def code_names() -> dict[str, str]:
    """Return the proper name of each bundled code, by id."""
    return {name: read_toml(locate(name, "codes")).get("name", name) for name in titles("code")}


def loaded_code(entry: str | dict[str, Any]) -> calibrate.Code:
    """Load a bundled id or a table of keys. An equal entry gives the same object, whose results can then be kept."""
    return _code_from(json.dumps(entry, default=str))


@lru_cache(maxsize=128)
def _code_from(entry: str) -> calibrate.Code:
    return calibrate.load_code(json.loads(entry))


@cache
def usual_study() -> calibrate.Study:
    """Return a study of the default statistics, for their units and the usual names of members and loads."""
    return calibrate.load_study({"codes": ["en-1990"], "cases": {"alone": {"dead": 1}}})


@cache
def code_keys(name: str) -> dict[str, Any]:
    return calibrate.load_code(name).to_dict()


@cache
def loaded_statistics(name: str) -> calibrate.Statistics:
    return calibrate.load_statistics(name)


@cache
def statistics_keys(name: str) -> dict[str, Any]:
    return loaded_statistics(name).to_dict()
