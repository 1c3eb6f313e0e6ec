"""The outlook of an existing member, against one-dimensional quadrature."""

import json

import builders
import numpy as np
import pytest
from builders import var
from scipy import optimize, special, stats

from calibrate import Assessed, InputError, load_study, run, sweep
from calibrate.assessment import assess
from calibrate.assessment.reduced_factors import reduced_factors
from calibrate.studies.reading import AssessmentCovs

U = np.linspace(-8, 8, 16001)
DENSITY = special.softmax(-(U**2) / 2)
STRENGTH = np.exp(builders.log_moments(1.2, 0.12)[0] + builders.log_moments(1.2, 0.12)[1] * U)
SCALE = 0.18 * 6**0.5 / np.pi
LIVE = stats.gumbel_r(0.6 - np.euler_gamma * SCALE, SCALE)


def tie(rate=0.004, **keys):
    data = builders.study(
        R=var("lognormal", 1.2, 0.12, nominal=1),
        dead=1,
        live=var("gumbel", 0.6, 0.3, period=1),
        grid={"chi": [0.5]},
    )
    data["members"]["bar"]["decay"] = f"1 - {rate} * t"
    settings = {"target": 3.3, "annual_target": 3.3, "years": 20}
    return load_study(data | {"size": 1.5, "survived": 30, "period": 10, "assessment": settings} | keys)


def reserve(age, z=1.5):
    return (z * STRENGTH * (1 - 0.004 * age) - 0.5) / 0.5


def standing(age, z=1.5):
    """For each strength, its share times the chance of standing until that age."""
    return DENSITY * np.exp(sum(LIVE.logcdf(reserve(year, z)) for year in range(1, age + 1)))


def assessed_of(study):
    return assess(study, sweep(study, bands=study.bands or "codes"))


@pytest.fixture(scope="module")
def assessed():
    return assessed_of(tie())


def annual_betas(z=1.5):
    chances = np.array([standing(age, z).sum() for age in range(30, 51)])
    return -special.ndtri(1 - chances[1:] / chances[:-1])


def test_the_annual_beta_and_the_years_left(assessed):
    expected = annual_betas()
    assert assessed.annual["beta"].to_numpy() == pytest.approx(expected, abs=0.005)
    left = int((expected >= 3.3).sum())
    assert 0 < left < 20
    assert assessed.outlook["years_left"].item() == left
    assert f"falls below its target of 3.30 after {left} years." in str(assessed.findings[2])
    assert list(assessed.chart.levels.values()) == [3.3]
    assert np.array(*assessed.chart.lines.values()) == pytest.approx(
        np.array([range(1, 21), expected]), abs=0.005
    )


def test_the_proof_load_reaches_the_target_at_its_stated_risk(assessed):
    before, after = standing(30), standing(40)

    def beta(multiple):
        passes = reserve(30) > multiple
        return -special.ndtri(1 - after[passes].sum() / before[passes].sum())

    row = assessed.outlook.iloc[0]
    assert row["beta"] == pytest.approx(beta(0), abs=0.005)
    assert row["proof_load"] == pytest.approx(optimize.brentq(lambda n: beta(n) - 3.3, 0, 2.5), abs=0.01)
    assert row["beta_after_proof"] == pytest.approx(3.3, abs=0.01)
    breaks = before[reserve(30) <= row["proof_load"]].sum() / before.sum()
    assert row["pf_under_proof"] == pytest.approx(breaks, rel=0.02)
    assert f"A proof load of {row['proof_load']:.2f} times" in str(assessed.findings[3])


def test_the_sentences_on_the_weakest_and_strongest_of_two_cells():
    def beta(z, multiple=0):
        passes = reserve(30, z) > multiple
        return -special.ndtri(1 - standing(40, z)[passes].sum() / standing(30, z)[passes].sum())

    # No value is near a rounding boundary, so the sentences can be compared whole.
    weak, strong = 1.45, 1.8
    multiple = optimize.brentq(lambda n: beta(weak, n) - 3.3, 0, 2.5)
    breaks = standing(30, weak)[reserve(30, weak) <= multiple].sum() / standing(30, weak).sum()
    found = assessed_of(tie(size="area", grid={"chi": [0.5], "area": [strong, weak]}))
    assert str(found.findings[1]) == (
        f"Over the next 10 years β is {beta(weak):.2f}, a chance of failure of about 1 in "
        f"{float(f'{1 / stats.norm.sf(beta(weak)):.2g}'):,.0f}, for the weakest bar (area = {weak}). "
        f"For the strongest it is {beta(strong):.2f}. The target is 3.30. "
        "β allows for the 30 years that the member has stood."
    )
    assert str(found.findings[3]) == (
        f"A proof load of {multiple:.2f} times the statistics' nominal variable loads would bring the weakest cell "
        f"to the target, with a chance of {100 * breaks:.2g} % that the test breaks it."
    )


def test_an_assessment_is_a_result(assessed):
    assert isinstance(assessed, Assessed) and "below assessment.target" in assessed.warnings[0]
    assert assessed.records == (*assessed.findings, *assessed.cautions)
    assert json.loads(json.dumps(assessed.to_dict(), allow_nan=False))["annual_target"] == 3.3
    assert len(repr(assessed)) < 1500
    assert "fails the check" in repr(assessed) and "fails the check" in assessed._repr_html_()


def test_the_check_is_worded_with_its_numbers(assessed):
    # The code requires z = 1.1 (1.35 * 0.5 + 1.5 * 0.5) = 1.5675, and 1.5675 / 1.5 = 1.045.
    # The rating is (1.5 / 1.1 - 1.35 * 0.5) / (1.5 * 0.5) = 0.918.
    assert str(assessed.findings[0]) == (
        "The member fails the check of plain. Its utilisation is 1.05, and the code allows 0.92 times its variable "
        "loads. A code checks the member as built, with nominal values; only β allows for decay (about 12 % of the "
        "resistance so far). To check the section that is left, give it as the size."  # 0.004 * 30
    )


def test_the_findings_name_the_proof_load_and_the_measurements_of_each_cell():
    bar = {"resistance": "R", "variables": {"R": var("normal", 1.2, 0.1, nominal=1, measured=[1.1, 1.2])}}
    keys = {
        "size": 1.8,
        "proof_load": "test",
        "grid": {"chi": [0.5], "test": [0, 2]},
        "assessment": {"years": 1},
    }
    live = var("gumbel", 0.6, 0.3, period=1)
    found = assessed_of(load_study(builders.study(live=live, members={"bar": bar}, **keys)))
    assert str(found.findings[0]).endswith("only β allows for the measurements and the proof load.")
    assert str(found.findings[1]).endswith(
        "The lowest β allows for 2 measurements of R (mean 1.15). The highest β allows for a passed proof load of 2 "
        "times the statistics' nominal variable loads and 2 measurements of R (mean 1.15)."
    )


def test_bands_follow_the_size_that_the_design_code_may_have_given():
    old = builders.code(id="old", gamma_G=1.5, gamma_M=1)
    old["sources"] = {"factors.gamma_M": {"source": "x", "range": [0.95, 1.05]}}
    # The old code gave z = 1.5 gamma_M, and the 5 and 95 % points of gamma_M are 0.955 and 1.045.
    found = assessed_of(tie(size=None, designed_to=old))
    assert found.annual["beta_low"].to_numpy() == pytest.approx(annual_betas(1.5 * 0.955), abs=0.01)
    assert found.outlook["years_left_high"].item() == pytest.approx(
        (annual_betas(1.5 * 1.045) >= 3.3).sum(), abs=1
    )
    low, high = found.checks.loc[0, ["utilisation_low", "utilisation_high"]]
    required = 1.1 * (1.35 * 0.5 + 1.5 * 0.5)
    assert (low, high) == pytest.approx((required / (1.5 * 1.045), required / (1.5 * 0.955)), abs=1e-3)
    fewest, usual = ((annual_betas(z) >= 3.3).sum() for z in (1.5 * 0.955, 1.5))
    assert str(found.findings[2]).endswith(f"after {usual} years (band {fewest} to 20 or more).")


EUROCODE = {"gamma_C": 1.5, "gamma_S": 1.15, "gamma_G": 1.35}


def test_reduced_factors_of_materials_and_dead_load():
    def without_model(beta):
        """Characteristic over design strength for covs of 0.15 and 0.05; design over mean load for 0.10."""
        return np.array([*np.exp((0.8 * beta - 1.645) * np.array([0.15, 0.05])), 1 + 0.7 * beta * 0.10])

    def model_factors(beta):
        return np.array([1 / (1 - 0.32 * beta * 0.14), 1 / (1 - 0.32 * beta * 0.06), 1 + 0.28 * beta * 0.065])

    by_design_value = np.array([1.1 * 1.1, 1.025 * 1.05, 1.07]) * without_model(2.8)
    adjustment = model_factors(2.8) * without_model(2.8) / (model_factors(3.8) * without_model(3.8))
    found = reduced_factors(EUROCODE, 2.8, 50, [], AssessmentCovs())
    assert [found["design value"][name] for name in EUROCODE] == pytest.approx(by_design_value)
    assert [found["adjusted"][name] / EUROCODE[name] for name in EUROCODE] == pytest.approx(adjustment)


def test_the_target_of_a_new_structure_gives_the_factors_of_the_eurocode():
    found = reduced_factors(EUROCODE, 3.8, 50, [], AssessmentCovs())
    assert found["design value"] == pytest.approx(EUROCODE, abs=0.01)
    assert found["adjusted"] == pytest.approx(EUROCODE)


@pytest.mark.parametrize(
    ("keys", "expected"), [({}, "en-1990"), ({"fallback_code": "en-1990-de"}, "en-1990-de")]
)
def test_factors_are_reduced_in_the_fallback_code_if_the_study_has_no_gamma_g(keys, expected):
    study = {"codes": ["cm-1956"], "size": 1900, "grid": {"member": ["steel-tie"]}}
    study |= {"cases": {"floor": {"dead": 180e3, "office": 150e3}}, "assessment": {"years": 1} | keys}
    assert set(assessed_of(load_study(study)).reduced["code"]) == {expected}


def test_reduced_factors_stand_beside_the_beta_that_they_give(assessed):
    def design_load(beta, years):
        return LIVE.ppf(special.ndtr(0.7 * beta) ** (1 / years))

    table = assessed.reduced.set_index("method")
    ratio = (1 + 0.28 * 3.3 * 0.11) * design_load(3.3, 10) / ((1 + 0.28 * 3.8 * 0.11) * design_load(3.8, 50))
    assert list(table["gamma_Q"]) == pytest.approx([1.5, 1.12 * design_load(3.3, 10), 1.5 * ratio], rel=1e-4)
    for row in table.itertuples():
        z = 1.1 * (row.gamma_G + row.gamma_Q) / 2
        pf = 1 - DENSITY @ LIVE.cdf((z * STRENGTH - 0.5) / 0.5) ** 10
        assert (row.beta, row.utilisation) == pytest.approx((-special.ndtri(pf), z / 1.5), abs=0.002)


def test_targets_by_name_and_by_default():
    found = assessed_of(tie(size=3, period=15, assessment={"years": 2}))
    annual_pf = 1e-5 / 0.05  # the accepted risk to life, over the chance that a failure of class 2 kills
    expected = -special.ndtri([annual_pf, 15 * annual_pf])
    assert (found.annual_target, found.target) == pytest.approx(expected, abs=0.005)
    assert "proof_load" not in found.outlook
    assert "stays above its target of 3.54 for the 2 years" in str(found.findings[2])
    with pytest.raises(InputError, match=r"assessment\.target.*period of 15"):
        assessed_of(tie(assessment={"target": "nen-8700-disapproval-class-2"}))


def test_a_run_reports_the_assessment(tmp_path):
    old = builders.code(id="old", gamma_G=1.5, gamma_M=1)
    cases = {"<i>roof</i>": {"dead": "1 - chi", "live": "chi"}}
    done = run(tie(size=None, designed_to=old, cases=cases), tmp_path)
    left = int((annual_betas() >= 3.3).sum())
    assert done.summary["assessment"]["outlook"][0]["years_left"] == left
    assert done.findings[0].startswith("The member fails the check of plain")
    shown = {
        name: dict(zip(table.headings, table.rows()[0], strict=True)) for name, table in done.tables.items()
    }
    assert (shown["checks"]["rating"], shown["outlook"]["years left"]) == ("0.92", str(left))
    assert float(shown["outlook"]["β next year"]) == pytest.approx(annual_betas()[0], abs=0.01)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "cannot declare a real building safe" in page and 'id="figure-annual"' in page
    assert "&lt;i&gt;roof" in page and "<i>roof" not in page


def test_a_code_that_scales_the_given_effects_says_so(tmp_path):
    """The German office load is 2 kN/m2, and that of the statistics 3."""
    keys = {"codes": ["en-1990-de"], "size": 1900, "grid": {"member": ["steel-tie"]}, "bands": "none"}
    keys |= {"cases": {"floor": {"dead": 180e3, "office": 150e3}}, "assessment": {"years": 1}}
    for nominal_loads, office in (("code", 100e3), ("common", 150e3)):
        done = run(keys, tmp_path, nominal_loads=nominal_loads)
        assert done.results["utilisation"].item() == pytest.approx(
            (1.35 * 180e3 + 1.5 * office) / (235 * 1900)
        )
        assert any("office (times 0.67)" in said for said in done.cautions) == (nominal_loads == "code")
