"""Mistakes that people make in a new code: each is found for its true cause, and at its line."""

import json
import math
import tomllib
from itertools import combinations
from pathlib import Path

import pytest

import calibrate
from calibrate.code_checks.safety_level import BUNDLED_BETAS, implied_betas
from calibrate.files.bundled import bundled_names
from calibrate.rules.resistance_levels import bundled_statistics, is_described
from calibrate.testing import assert_consistent, assert_size_ratio, check_code

SOUND = Path(__file__).parent / "mistakes" / "code.toml"
MISTAKES = tomllib.loads(SOUND.with_name("mistakes.toml").read_text(encoding="utf-8"))
CAUSES = {
    "dead-factors-swapped": ("permanent-load.dead", "gamma_D ="),
    "material-factors-swapped": ("material-factors.rc-beam", "gamma_s ="),
    "load-factors-swapped": ("accompanying-load.live or covers-unfactored.general", "gamma_3 ="),
    "no-uplift": ("helping-dead-load.general", "gamma_D ="),
    "live-never-leads": ("leading-load.live", "[combinations]"),
    "no-wind-with-live": ("loads-together.wind", "DL_WL ="),
    "psi-above-one": ("accompanying-load.live", "psi_acc ="),
    "psi-seven": ("accompanying-load.live", "psi_acc ="),
    "weaker-with-strength": ("stronger-member.steel-beam", "steel-beam ="),
    "step-in-lambda": ("stronger-member.steel-column", "reduction ="),
    "step-up": ("stronger-member.steel-column", "reduction ="),
    "step-in-slenderness": ("resistance-step.steel-column", "reduction ="),
    "office-in-kgf": ("nominal-value.office", "office ="),
    "modulus-in-gpa": ("resistance-level.steel-column", "lam ="),
    "rho-in-per-cent": ("resistance-level.rc-column", "rc-column ="),
    "steel-in-kgf": ("resistance-level.steel-tie", "steel-tie ="),
    "times-for-divided": ("resistance-level.steel-beam", "steel-beam ="),
}


@pytest.fixture
def mistaken(tmp_path):
    def write(name):
        text = SOUND.read_text(encoding="utf-8")
        for old, new in MISTAKES[name]:
            text = text.replace(old, new)
        (tmp_path / "draft.toml").write_text(text, encoding="utf-8")
        return tmp_path / "draft.toml"

    return write


def open_findings(code, **options):
    result = check_code(code, examples=2, **options)
    return [each for own in result.properties for each in own.findings if not each.acknowledged]


def test_the_sound_code_has_no_warning_and_equals_itself():
    result = check_code(SOUND, strict=True, against=SOUND)
    assert result.passed and not result.warnings
    assert result.against.least.ratio == result.against.greatest.ratio == 1


@pytest.mark.parametrize("name", CAUSES)
def test_a_mistake_gives_one_finding_at_its_line(mistaken, name):
    path = mistaken(name)
    (finding,) = open_findings(path)
    place, lines = finding.places[0], path.read_text(encoding="utf-8").splitlines()
    assert finding.name in CAUSES[name][0].split(" or ") and place.file == str(path)
    assert lines[place.line - 1].startswith(CAUSES[name][1])


def test_a_misspelt_load_is_refused_with_its_line(mistaken):
    with pytest.raises(calibrate.InputError, match=r"DL_WL in line 34 .*Did you mean 'wind'"):
        check_code(mistaken("misspelt-load"))


@pytest.mark.parametrize("seed", range(3))
def test_a_step_inside_a_derived_name_is_found_with_any_seed(seed):
    code = {
        "derived": {"lam": "slenderness * sqrt(fy / E)"},
        "combinations": {"all": "1.4 * dead"},
        "resistance": {"strut": "fy * where(lam < 0.4, 1, 0.99)"},
    }
    assert check_code(code, seed=seed, examples=1)["stronger-member"].status == "failed"


@pytest.mark.parametrize("table", ["combinations", "resistance"])
def test_a_rule_is_judged_alike_in_a_combination_and_in_a_resistance(table):
    increase = "where(wind > 0.25 * abs(dead), 4 / 3, 1)"
    alone = "where(dead > 0, 1, 0.6) * dead"
    code = {"combinations": {"dead": alone, "all": f"{alone} + wind"}, "resistance": {"tie": "fy / 1.67"}}
    code[table] |= (
        {"tie": f"{increase} * fy / 1.67"}
        if table == "resistance"
        else {"all": f"({alone} + wind) / {increase}"}
    )
    result = check_code(code, examples=10)
    assert [own.name for own in result.properties if own.status == "failed"] == ["more-load", "no-jumps"]
    (jump,) = result["no-jumps"].findings
    assert jump.cases[0]["wind"] == pytest.approx(0.25 * abs(jump.cases[0]["dead"]))
    assert jump.places[0].key.startswith(table)


def test_a_combination_for_each_set_of_loads_is_not_idle():
    factors = {1: 1.5, 2: 1.2, 3: 1.05, 4: 1.0}
    sets = [loads for count in factors for loads in combinations(["q0", "q1", "q2", "q3", "q4"], count)]
    rules = {"".join(loads): f"1.25 * dead + {factors[len(loads)]} * ({' + '.join(loads)})" for loads in sets}
    assert check_code({"combinations": rules}, examples=1)["idle-combination"].status == "passed"


@pytest.mark.parametrize(("factor", "counts"), [("gamma_G", "1.35"), ("-gamma_G_inf", "-1")])
def test_the_favourable_part_of_the_dead_load_counts_at_most_once(code_file, factor, counts):
    permanent = f"where(dead > 0, gamma_G, gamma_G_inf) * dead + {factor} * dead_favourable"
    (finding,) = open_findings(code_file(derived={"permanent": permanent}))
    assert finding.name == "permanent-load.dead" and f"helps counts {counts} times" in finding.message


def test_beta_shows_a_slip_in_a_file_that_extends_another(tmp_path):
    path = tmp_path / "annex.toml"
    path.write_text('format = 1\nextends = "cm-1966"\nfactors = { gamma_1 = 15 }\n', encoding="utf-8")
    (finding,) = open_findings(path)
    assert finding.name == "implied-beta.general"
    assert (finding.places[0].line, finding.places[0].key) == (3, "factors.gamma_1")
    assert finding.places[-1].file.endswith("cm-1966.toml")


def test_members_in_other_units_or_unknown_to_the_statistics_get_no_warning(code_file):
    ranges = {"fy": {"from": 30_000, "to": 65_000}, "cu": {"from": 20, "to": 200, "better": "more"}}
    resistance = {"steel-beam": "fy / 1000 / gamma_M", "footing": "5.14 * cu / gamma_M"}
    assert not open_findings(code_file(resistance=resistance, ranges=ranges))


@pytest.mark.slow
def test_the_stored_range_of_beta_is_that_of_the_bundled_codes():
    codes, default = list(map(calibrate.load_code, bundled_names("codes"))), bundled_statistics("default")
    for member, stored in tomllib.loads(BUNDLED_BETAS.read_text(encoding="utf-8")).items():
        betas = implied_betas([code for code in codes if is_described(code, member, default)], [member])
        computed = {case: [round(min(own), 2), round(max(own), 2)] for (_, case), own in betas.items()}
        assert stored == {case: pytest.approx(ends, abs=0.1) for case, ends in computed.items()}, member


def test_a_warning_fails_only_if_strict_and_not_acknowledged(command, mistaken):
    path = mistaken("steel-in-kgf")
    plain, strict = (command("check", path, "--examples", 1, *flag) for flag in ([], ["--strict"]))
    assert (plain.code, strict.code) == (0, 1)
    assert f'{path}:38: steel-tie = "10.2 * fy / gamma_m0"' in plain.out
    code = calibrate.load_code(path)
    reasons = {**code.acknowledged, "resistance-level.steel-tie": "Meant", "implied-beta": "Meant"}
    assert_consistent(code.replace(acknowledged=reasons), examples=1, strict=True)


@pytest.mark.parametrize(
    ("name", "key"), [("psi-seven", "factors.psi_acc"), ("steel-in-kgf", "resistance.steel-tie")]
)
def test_a_run_warns_of_a_mistake_that_needs_no_search(mistaken, name, key):
    study = {"grid": {"member": ["steel-tie"]}, "cases": {"floor": {"dead": 1, "office": 1}}}
    for path, count in ((mistaken(name), 1), (SOUND, 0)):
        warnings = calibrate.sweep(study | {"codes": [path]}).attrs["warnings"]
        assert warnings.count("may have a mistake in") == warnings.count(f"mistake in {key}.") == count


@pytest.mark.parametrize(
    ("name", "end", "ratio", "loads"),
    [
        ("no-wind-with-live", "least", 1.5 / (1.2 * 1.75), 2),  # where live load of 0.75 begins to count
        ("dead-factors-swapped", "least", 1.9 / 2.5, 2),  # dead = 1 with snow = 2 / 3
        ("office-in-kgf", "greatest", 100, 1),
        ("times-for-divided", "least", 1 / 1.1**2, 1),
    ],
)
def test_the_extreme_ratio_of_sizes_and_its_plainest_case(mistaken, name, end, ratio, loads):
    found = getattr(check_code(mistaken(name), examples=1, against=SOUND).against, end)
    assert (found.ratio, len(found.loads)) == (pytest.approx(ratio, rel=3e-4), loads)


def test_helping_loads_are_given_apart_in_the_json(command, mistaken):
    run = command("check", mistaken("no-uplift"), "--against", SOUND, "--examples", 1, "--json")
    against = json.loads(run.out)[0]["against"]
    assert against["least"]["ratio"] == against["greatest"]["ratio"] == 1
    least = against["helping"]["least"]
    assert (least["ratio"], least["loads"]) == (pytest.approx(0.75 / 1.05), {"dead": -0.5, "wind": 1})
    assert list(least["places"][0]) == ["file", "line", "key"]


def test_sizes_follow_each_codes_own_nominal_strengths_and_load_durations():
    old = calibrate.load_code("en-1990")
    with pytest.raises(
        AssertionError, match=r"Least: 0.8889 times the size, for timber-beam with office = 1"
    ):
        assert_size_ratio(old.with_factors(k_mod_live=0.9), against=old)
    beam = {"combinations": {"all": "1.4 * dead"}, "resistance": {"steel-beam": "fy"}}
    draft = beam | {"nominal": {"fy": {"factor": 0.8}}}
    assert_size_ratio(draft, against=beam, least=1.25, greatest=1.25)
    with pytest.raises(calibrate.InputError, match="no member"):
        assert_size_ratio(draft, against="brazil-1964", greatest=math.inf)
