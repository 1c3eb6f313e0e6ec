"""A doubtful bundled number has a range if a plausible change in it moves a mean beta by more than 0.05."""

import copy
import re
import tomllib
from functools import cache

import numpy as np
import pytest

import calibrate
from calibrate.files.bundled import bundled_folder, bundled_names
from calibrate.files.schema import to_formula
from calibrate.files.sources import WEAK, source_of

LOADERS = {"codes": calibrate.load_code, "datasets": calibrate.load_statistics}
FILES = [(folder, name) for folder in LOADERS for name in bundled_names(folder)]
ONE_NUMBER = re.compile(
    r"(factors|parameters)\.\w+|(for\.[\w-]+\.)?nominal\.\w+\.(value|return_period|fractile|factor)"
    r"|members\.[\w-]+\.parameters\.\w+"
    r"|(load_effect|(members|loads)\.[\w-]+\.variables\.\w+(\.companion)?)\.(?!dist|unit)\w+"
)
# These set the question or define a unit, and have no true value to look up.
CHOSEN = re.compile(
    r".*\.(rho|slenderness|depth|column_ratio|area|influence_ratio|period|power|(fy|fc|fg|fm|E)\.nominal)"
    r"|parameters\.(\w+_grade|consequence_class|design_life|cycles_per_year|spectrum_shape|detail_category)"
    r"|loads\.(snow|wind)\.variables\.\w+\.nominal"
    r"|parameters\.(variance_reduction|characteristic_fractile|width|side_ratio|embedment)"
    r"|.*\.(base_share|(tan_phi|cu)\.mean|(unit_weight|calculated)\.nominal|unit_weight\.bias)"
)
LIVE = ("office", "dwelling", "classroom")
CASES = {load: {"dead": "1 - chi", load: "chi"} for load in (*LIVE, "snow", "wind")} | {
    "uplift": {"dead": "-(1 - chi) / 2", "wind": 1},
    "office-and-wind": {"dead": "1 - chi", "office": "chi / 2", "wind": "chi / 2"},
    "three-loads": {"dead": "1 - chi", "office": "chi / 3", "snow": "chi / 3", "wind": "chi / 3"},
}
# For a set or a member, a code with nominal loads of its own, so that the level of the real loads counts.
CODE_FOR = {"glass-panel": "nbc-1970", "eurocode-2021": "en-1990-generic", "welded-details": "fatigue-dff"}


@cache
def loaded(folder, name):
    return LOADERS[folder](name)


def numbers(table, prefix=""):
    """The entries that are one number, by dotted key."""
    found = {}
    for name, value in table.items():
        key = prefix + name
        if isinstance(value, dict):
            found |= numbers(value, f"{key}.")
        elif ONE_NUMBER.fullmatch(key) and set((formula := to_formula(value)).names) <= {"psf"}:
            found[key] = float(formula({"psf": 0.04788026}))
    return found


def ranges(document):
    """The ranges by the key that `numbers` uses: nominal.office is short for nominal.office.value."""
    found = {key: source.range for key, source in document.sources.items() if source.range}
    return {re.sub(r"^(nominal\.\w+)$", r"\1.value", key): ends for key, ends in found.items()}


def holder(data, key):
    for part in key.split(".")[:-1]:
        data = data[part]
    return data


def with_number(folder, data, key, value):
    changed = copy.deepcopy(data | {"sources": {}})
    holder(changed, key)[key.rpartition(".")[2]] = value
    return LOADERS[folder](changed)


def plausible(folder, data, key, value):
    """The ends of the change that docs/reference/library.md calls plausible for a number of this kind."""
    last, variable = key.rpartition(".")[2], holder(data, key)
    if last in ("return_period", "fractile", "pulse"):
        return value / 2, value * 2
    if folder == "codes":
        share = 0.1
    elif last in ("cov", "sd", "skew", "g_cov"):
        # The scatter of annual maxima also sets the mean of their maximum in 50 years.
        share = 0.1 if variable.get("period") == 1 else 0.2
    else:
        share = 0.15 if last == "nominal" else 0.05 / variable.get("power", 1)
    return value * (1 - share), value * (1 + share)


def means(folder, document, key):
    """The mean beta of each member and of each case, over those that the key can concern."""
    table, name = key.split(".")[:2]
    if folder == "codes":
        code, statistics = document, loaded("datasets", "default")
    else:
        sized_by = CODE_FOR.get(name) or CODE_FOR.get(document.id, "en-1990")
        code, statistics = loaded("codes", sized_by), document
    cases, members = CASES, list(statistics.members)
    if table == "members":
        members = [name]
    elif folder == "datasets":  # timber is slow to solve, and shares nothing with the others but the loads
        members = [member for member in members if member != "timber-beam"]
    if table == "loads":
        members = ["steel-tie"]  # its strength scatters least, so that a load counts most
        cases = {label: case for label, case in CASES.items() if name in case}
        cases = cases or {name: {"dead": "1 - chi", name: "chi"}}
    if "fatigue" in code.resistance:
        statistics = statistics if folder == "datasets" else loaded("datasets", "welded-details")
        cases, members = {"stress": {"nominal_range": "chi"}}, list(statistics.members)
    grid = {"member": members, "chi": [0.2, 0.5, 0.8]}
    study = {"codes": [code], "statistics": statistics, "grid": grid, "cases": cases}
    beta = calibrate.sweep(study, sensitivities=False).beta.to_series()
    return np.concatenate([beta.groupby(level).mean() for level in ("member", "case")])


def shift(folder, document, key, ends):
    """How far the means move between the present value and either end."""
    data = document.to_dict()
    now = means(folder, document, key)
    return max(np.nanmax(abs(means(folder, with_number(folder, data, key, end), key) - now)) for end in ends)


def doubtful(folder, name):
    """A file's own assumed or unverified numbers that have no range, each with its plausible ends."""
    document = loaded(folder, name)
    data = document.to_dict()
    written = tomllib.loads((bundled_folder(folder) / f"{name}.toml").read_text(encoding="utf-8"))
    found = {}
    for key, value in numbers(data).items():
        table, entry = key.split(".")[:2]
        is_own = table == "load_effect" or folder == "codes" or entry in written.get(table, {})
        # A constant stands in for scatter that another variable holds.
        is_constant = holder(data, key).get("dist") == "constant" or holder(data, key).get("cov") == 0
        is_weak = source_of(document.sources, key).status in WEAK
        if is_weak and is_own and not (is_constant or CHOSEN.fullmatch(key) or key in ranges(document)):
            found[key] = plausible(folder, data, key, value)
    return found


@pytest.mark.parametrize(("folder", "name"), FILES)
@pytest.mark.slow
def test_a_doubtful_number_without_a_range_hardly_matters(folder, name):
    ends = doubtful(folder, name)
    # A pulse's length counts only in a process, which is too slow to scan. A storm's is too short to count.
    assert [key for key in ends if key.endswith(".pulse") and ".wind." not in key] == []
    shifts = {key: shift(folder, loaded(folder, name), key, ends[key]) for key in ends}
    assert {key: round(moved, 2) for key, moved in shifts.items() if not moved <= 0.05} == {}


@pytest.mark.parametrize(("folder", "name"), FILES)
def test_a_range_is_on_one_number_and_holds_its_value(folder, name):
    document = loaded(folder, name)
    values = numbers(document.to_dict())
    assert [key for key, (low, high) in ranges(document).items() if not low <= values[key] <= high] == []


def test_the_scan_sees_a_number_that_matters():
    code = loaded("codes", "nbc-1965")
    assert shift("codes", code, "parameters.dead_credit", [0.5]) > 0.05
    assert shift("codes", code, "parameters.dead_credit", [1.0]) == 0
