"""Reading of statistics files (models of members and loads), with the other files that they extend or borrow from."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from calibrate.errors import located
from calibrate.files.bundled import Location, Trail, is_bundled
from calibrate.statistics.merger import Merger
from calibrate.statistics.model import Statistics


def load_statistics(source: Location | Mapping[str, Any] | Statistics = "default") -> Statistics:
    """Read a set of statistics of members and loads.

    Parameters
    ----------
    source : str, path, dict or Statistics
        The id of a bundled set, the path of a statistics file, or a dict with a file's keys (docs/reference/files.md).

    Returns
    -------
    Statistics
        Complete, with whatever it extends or borrows merged in.

    Examples
    --------
    >>> load_statistics("default").loads["office"].kind
    'live'
    """
    return read_statistics(source, Trail())


def read_statistics(source: Any, trail: Trail) -> Statistics:
    if isinstance(source, Statistics):
        return source
    data, trail = trail.follow(source, "datasets")
    with located(trail.file if not isinstance(source, Mapping) else ""):
        data = Statistics.normalise_keys(data)
        if not isinstance(source, Mapping):
            data["id"] = Path(trail.file).stem
        with located(key="extends"):
            parent = read_statistics(data.pop("extends"), trail) if "extends" in data else Statistics()
        return extend(parent, data, trail).read_from(trail.file, trail.opened)


def extend(parent: Statistics, child: Mapping[str, Any], trail: Trail) -> Statistics:
    """Build the statistics of a file with the keys `child`, which inherits from the statistics `parent`."""
    merger = Merger(parent, child, lambda source: read_statistics(source, trail))
    is_default = parent.id == "default" and all(map(is_bundled, parent.inputs))
    inherited = parent.members if is_default else parent.default_members
    statistics = merger.merged()
    listed = merger.own.get("members", {})
    unchanged = {name: parent.members[name] for name in inherited if name not in listed}
    statistics = statistics.inheriting(unchanged)
    is_ours = bool(trail.paths) and is_bundled(trail.paths[-1])  # bundled files replace loads on purpose
    return statistics.with_reading_notes({}) if is_ours else statistics
