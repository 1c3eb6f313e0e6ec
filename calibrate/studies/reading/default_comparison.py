"""The study behind `compare`: a default grid, for the members and loads that the statistics have."""

from collections.abc import Mapping, Sequence
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

from calibrate.errors import InputError
from calibrate.files.bundled import Location
from calibrate.files.toml import read_toml
from calibrate.rules import Code, load_code
from calibrate.statistics import Statistics, load_statistics
from calibrate.studies.reading.loader import load_study
from calibrate.studies.reading.study import Study


def comparison_study(
    codes: Sequence[Code | Location], statistics: Statistics | Location | Mapping[str, Any]
) -> Study:
    """Build the default study for `compare`: standard members under standard load cases, of equal weight."""
    layout = read_toml(Path(__file__).with_name("comparison.toml"))
    rules, known = [load_code(code) for code in codes], load_statistics(statistics)
    members = [
        name
        for name, member in known.members.items()
        if not (member.fatigue or member.on_request)
        and any(member.design or code.rules_for(name, member.kind).resistance for code in rules)
    ]
    repeating = [name for name, load in known.loads.items() if load.repeating]
    first_of_kind = {known.loads[name].kind or name: name for name in reversed(repeating)}
    variable = [name for name in known.loads if name in first_of_kind.values()]
    if not members or not variable or "dead" not in known.loads:
        raise InputError(
            "the default grid needs a member that a code covers, a load named dead and a variable load; "
            f"choose other statistics, or write a study. Its members are {', '.join(known.members)}",
            file=known.file,
        )
    panels = [name for name in members if fnmatchcase(name, layout["cladding"])]
    frame = [name for name in members if name not in panels]
    cases: dict[str, Any] = {load: {"members": frame, "dead": "1 - chi", load: "chi"} for load in variable}
    if (wind := first_of_kind.get("wind")) is not None:
        if live := first_of_kind.get("live"):
            halves = {live: "chi / 2", wind: "chi / 2"}
            cases[f"{live}-and-{wind}"] = {"members": frame, "dead": "1 - chi", **halves}
        pulled = [name for name in frame if name in layout["uplift"]]
        cases["uplift"] = {"members": pulled, "dead": "-(1 - chi) / 2", wind: 1}
        cases["cladding"] = {"members": panels, wind: 1}
    parameters = {key for name in members for key in known.members[name].parameters}
    parameters.update(*(known.loads[name].names_used() for name in variable))
    ratios = {key: values for key, values in layout["ratios"].items() if key in parameters}
    study = {
        "codes": rules,
        "statistics": known,
        "notes": layout["notes"],
        "grid": {"member": members, "chi": layout["chi"], **ratios},
        "cases": {name: case for name, case in cases.items() if case["members"]},
    }
    return load_study(study)
