"""The report in real Chromium."""

import re
import shlex
from functools import cache

import numpy as np
import pytest
from builders import EXAMPLES, code, study, two_loads, var

import calibrate

pytestmark = pytest.mark.browser
FIT = {"free": ["gamma_G", "gamma_Q"]}


def opened_file(browser, file, **options):
    page, faults = browser.new_page(**options), []
    page.on("pageerror", lambda error: faults.append(error))
    page.on("console", lambda message: faults.append(message.text))
    page.on(
        "request", lambda request: request.url.startswith(("file:", "data:")) or faults.append(request.url)
    )
    page.goto(file.as_uri())
    assert faults == []
    return page


def opened(browser, done, **options):
    return opened_file(browser, done.folder / "report.html", **options)


def with_return_period():
    rules = code(years=50) | {"nominal": {"live": {"return_period": "years"}}, "title": 'Règle "</script>"'}
    return study(live=var("gumbel", 1, 0.3, period=1, fractile=0.98), codes=[rules])


def timber():
    """Its resistance depends on the combination, and a load's absence governs where that load is small."""
    keys = two_loads(grid={"chi": [0.05, 0.5], "share": [0, 0.02, 1]})
    keys["codes"][0]["resistance"]["bar"] = "where(wind > 0, 1.1, where(live > 0, 0.8, 0.6)) * R / gamma_M"
    return keys


STUDIES = {
    "first": EXAMPLES / "first" / "study.toml",
    "historical": "historical",
    "eurocode": "eurocode-2021",
    "own limit state": "beam-column",
    "fatigue": "fatigue",
    "timber": {
        "codes": ["en-1990-dk"],
        "statistics": "default",
        "grid": {"member": ["timber-beam"], "chi": [0.1, 0.6]},
        "cases": {"floor": {"dead": "1 - chi", "office": "chi"}},
    },
    "no fit": with_return_period(),
    "absent load": timber(),
    "reversal": {
        "codes": ["en-1990"],
        "members": {
            "m": dict.fromkeys(("limit_state", "design"), "min(z * R - S, 0.3 * z * R + S)")
            | {"variables": {"R": var("lognormal", 1.3, 0.08, nominal=1)}}
        },
        "grid": {"member": ["m"], "suction": [0.4, 0.9, 1.2]},
        "cases": {"roof": {"dead": 1, "snow": 0.3, "wind": "-suction"}},
    },
    "situations": study(grid={}, situations={"name": ["a b", "c"], "chi": [0.2, 0.7]}),
    "lind": study(calibration=FIT | {"objective": "lind", "target": 3.8, "k": 1}),
    "worst": study(calibration=FIT | {"objective": "worst", "target": 3.8}),
    "cost": study(calibration=FIT | {"objective": "cost", "failure_cost": 30}),
}
OBJECTIVES = {
    "squares": lambda d, w, ratio, pf: w @ d**2,
    "lind": lambda d, w, ratio, pf: w @ (d + np.exp(-d) - 1),
    "worst": lambda d, w, ratio, pf: np.abs(d).max(),
    "cost": lambda d, w, ratio, pf: w @ (ratio + pf * (ratio + 30)),
}


@pytest.fixture(scope="module")
def reports(tmp_path_factory):
    return cache(lambda name: calibrate.run(STUDIES[name], tmp_path_factory.mktemp("report")))


def move_sliders_and_download(page, file):
    random = np.random.default_rng(0)
    sliders = page.locator("#explorer-sliders input[type=range]").all()
    for slider in sliders:
        low, high, step, now = (
            float(slider.evaluate(f"input => input.{key}")) for key in ("min", "max", "step", "value")
        )
        moved = np.clip(now + random.choice([-1, 1]) * random.uniform(0.03, 0.1) * (high - low), low, high)
        slider.fill(f"{low + step * round((moved - low) / step):.10g}")
    with page.expect_download() as download:
        page.click("#explorer-download")
    download.value.save_as(file)
    return sliders


@pytest.mark.parametrize("name", STUDIES)
def test_the_explorer_agrees_with_python_on_the_code_that_it_downloads(browser, reports, tmp_path, name):
    done = reports(name)
    page = opened(browser, done)
    drawn = page.inner_html("#explorer-chart")
    sliders = move_sliders_and_download(page, tmp_path / "chosen.toml")
    assert page.inner_html("#explorer-chart") != drawn
    settings = done.study.calibration
    written, chosen = (
        done.study.code(settings.code if settings else ""),
        calibrate.load_code(tmp_path / "chosen.toml"),
    )
    assert sum(chosen.factors[key] != value for key, value in written.factors.items()) >= len(sliders) - 1
    assert chosen.symbols == written.symbols
    results = calibrate.sweep(done.study.replace(codes=(written, chosen), calibration=None))
    ok = results["weight"].values[1] > 0
    beta, weight, pf = (results[key].values[1][ok] for key in ("beta", "weight", "pf"))
    ratio = results["z"].values[1][ok] / results["z"].values[0][ok]
    expected = {"mean": weight @ beta, "lowest": beta.min(), "material": weight @ ratio}
    if settings:
        off = beta - (done.optimum.fit.landscape.objective.target[0] if settings.target else 0)
        expected["objective"] = OBJECTIVES[settings.objective](off, weight, ratio, pf)
    assert {key: float(page.inner_text(f"#explorer-{key}")) for key in expected} == pytest.approx(
        expected, abs=0.005
    )
    page.click("#explorer-to-written")
    assert float(page.inner_text("#explorer-mean")) == pytest.approx(
        done.summary["codes"][written.id]["beta_mean"], abs=0.005
    )


ROWS = """id => [...document.getElementById(id)?.rows ?? []].slice(1)
    .map(row => [row.dataset.line, ...[...row.cells].map(cell => cell.textContent)])"""


def assert_sheet_is_that_of_explain(page, done):
    """The command that the sheet offers names its cell, and so is checked too."""
    words = shlex.split(page.inner_text("#cell-command"))
    assert words[:3] == ["calibrate", "explain", "results.nc"]
    cell = calibrate.explain(done.study.replace(bands="none"), dict(word.split("=") for word in words[4::2]))
    rows = {key: page.evaluate(ROWS, f"cell-{key}") for key in cell.steps}

    def near(value):
        return pytest.approx(value, rel=2e-5, abs=1e-6 * (value == 0 or abs(value) < 1e-6))

    z, beta, pf = re.search(
        r"z = (\S+)\. .* β = (\S+) and pf = (\S+)\.", page.inner_text("#cell-result")
    ).groups()
    assert float(z) == near(cell.z) and float(beta) == pytest.approx(cell.beta, abs=0.005)
    assert float(pf) == pytest.approx(cell.pf, rel=0.07)
    assert f"The combination {cell.governing} " in page.inner_text("#cell-result")
    for key in ("combinations", "resistance"):
        shown = [(row[0], float(row[-1])) for row in rows[key]]
        for line in cell.steps[key].itertuples():
            assert (line.name, near(line.value)) in shown
    loads = cell.steps["loads"].query("effect != 0")
    assert {row[1]: (float(row[2]), row[3], float(row[5])) for row in rows["loads"] if float(row[2])} == {
        load.load: (near(load.effect), load.definition, near(load.nominal)) for load in loads.itertuples()
    }
    assert [(row[1], float(row[3])) for row in rows["strengths"]] == [
        (row.variable, near(row.nominal)) for row in cell.steps["strengths"].itertuples()
    ]
    assert [(*row[1:4], float(row[4]), float(row[5]), row[7]) for row in rows["variables"]] == [
        (
            row["variable"],
            row["as"],
            row["dist"],
            near(row["mean"]),
            pytest.approx(row["cov"], abs=6e-5),
            row["status"],
        )
        for row in cell.steps["variables"].to_dict("records")
    ]
    states = cell.steps["states"]
    if len(states) > 1:
        assert {row[1]: float(row[2]) for row in rows["states"]} == pytest.approx(
            dict(zip(states["state"], states["beta"], strict=True)), abs=0.011
        )


@pytest.mark.parametrize(
    "name",
    [
        "historical",
        "eurocode",
        "own limit state",
        "fatigue",
        "no fit",
        "absent load",
        "reversal",
        "situations",
    ],
)
def test_a_point_opens_the_calculation_that_explain_gives(browser, reports, monkeypatch, name):
    done, random = reports(name), np.random.default_rng(1)
    page = opened(browser, done)
    monkeypatch.chdir(done.folder)
    assert not page.locator("#cell").is_visible()
    members = page.locator("#explorer-member option").all_inner_texts()
    for step in range(3):  # as the page opens, with other factors, and as written
        if step == 1:
            move_sliders_and_download(page, done.folder / "chosen.toml")
        if step == 2:
            page.click("#explorer-to-written")
        page.select_option("#explorer-member", members[step % len(members)])
        for choice in page.locator("#explorer-slices select").all():
            choice.select_option(index=step % choice.locator("option").count())
        points = page.locator("#explorer-chart .point")
        for place in random.permutation(points.count())[:2]:
            points.nth(place).press("Enter")
            assert_sheet_is_that_of_explain(page, done)


def test_a_click_opens_the_point_under_it_with_its_numbers_put_in(browser, reports):
    page = opened(browser, reports("no fit"))
    page.locator("#explorer-chart .point").nth(1).click()
    assert page.inner_text("#cell-title") == "plain as written: bar, floor, load ratio χ = 0.5"
    assert page.locator("#cell-combinations .put-in").text_content() == "= 1.35×0.5+1.5×0.5"
    page.click("#cell-close")
    assert not page.locator("#cell").is_visible()


def test_the_chosen_factors_and_the_open_calculation_print(browser, reports):
    page = opened(browser, reports("no fit"))
    assert page.inner_text("#explorer h2") == "Try other factors in plain, and check its cells"
    typed = page.get_by_label("gamma_Q", exact=True).last

    def printed():
        page.emulate_media(media="print")
        shown = [
            part.is_visible() for part in (typed, page.locator("#cell"), page.locator("#explorer-download"))
        ]
        page.emulate_media(media="screen")
        return shown

    assert printed() == [False, False, False]
    typed.fill("1.6")
    assert printed() == [True, False, False]
    page.locator("#explorer-chart .point").nth(1).click()
    assert printed() == [True, True, False]


@pytest.mark.parametrize("text", ["3", "0.2", ""])
def test_a_typed_factor_beyond_its_slider_is_refused_aloud(browser, reports, text):
    page = opened(browser, reports("no fit"))
    typed = page.get_by_label("gamma_Q", exact=True).last
    typed.fill(text)
    typed.blur()
    said = page.inner_text("#explorer-refusal")
    assert "from 1.1 to 1.9" in said and "still for gamma_Q = 1.5." in said and typed.input_value() == "1.5"
    typed.fill("1.6")
    assert not page.locator("#explorer-refusal").is_visible()


def test_the_explorer_draws_no_case_against_an_axis_that_it_does_not_depend_on(browser, tmp_path):
    cases = {"floor": {"dead": "1 - chi", "live": "chi"}, "wall": {"dead": 1}}
    page = opened(browser, calibrate.run(study(cases=cases, method="form"), tmp_path))
    assert page.locator("#explorer-chart .chosen").count() == 1
    assert page.locator("#explorer-chart .point").count() == 3 + 1


@pytest.mark.parametrize("name", ["historical", "eurocode"])
def test_the_first_screen_holds_the_answer_and_the_main_part_is_short(browser, reports, name):
    page = opened(browser, reports(name), viewport={"width": 1280, "height": 800})
    assert 3 <= page.locator("#findings li").count() <= 5
    assert page.locator("#answer img").count() == 1
    assert page.evaluate("document.getElementById('answer').getBoundingClientRect().bottom") <= 800
    assert page.evaluate("document.documentElement.scrollHeight") <= 5000


def test_what_is_folded_away_still_prints(browser, reports):
    page = opened(browser, reports("historical"), java_script_enabled=False)
    folded = [page.locator(part).first for part in ("#figure-map-1 img", "#table-members", "#rules math")]
    assert not any(part.bounding_box() and part.is_visible() for part in folded)
    height = page.locator("main").bounding_box()["height"]
    page.emulate_media(media="print")
    assert page.locator("main").bounding_box()["height"] > 3 * height


def printed_width(browser, file):
    """On A4, which has 672 pixels between its margins."""
    page = opened_file(browser, file, viewport={"width": 672, "height": 800})
    page.emulate_media(media="print")
    # The widest fonts that a reader is likely to get, whichever others this machine has.
    page.add_style_tag(content='body { font-family: "DejaVu Sans", Verdana; }')
    return page.evaluate("document.documentElement.scrollWidth")


@pytest.mark.parametrize("name", STUDIES)
def test_nothing_is_cut_off_at_the_edge_of_a4(browser, reports, name):
    assert printed_width(browser, reports(name).folder / "report.html") <= 672


def test_long_names_in_a_study_stay_on_a4(browser, tmp_path):
    factor = "gamma_for_imposed_loads_on_the_floors_of_offices"
    names = [
        f"national_annex_{draft}_draft_for_public_comment_by_the_committee" for draft in ("first", "second")
    ]
    codes = [code(f"gamma_G * dead + {factor} * live", id=name) for name in names]
    for rules in codes:
        rules["factors"][factor] = rules["factors"].pop("gamma_Q")
    calibrate.run(study(codes=codes), tmp_path)
    assert printed_width(browser, tmp_path / "report.html") <= 672


def test_long_names_in_a_table_of_tests_stay_on_a4(browser, tmp_path):
    grade = "grade_of_the_steel_in_the_connected_plates"
    predicted = np.linspace(50, 300, 24)
    tests = {
        "specimen": [f"specimen_of_the_second_series_in_double_shear_{number}" for number in range(24)],
        grade: [f"hot_rolled_structural_steel_of_the_grade_{name}" for name in ("S235", "S355")] * 12,
        "predicted": predicted,
        "measured": predicted * np.random.default_rng(0).lognormal(0.1, 0.08, 24),
    }
    result = calibrate.resistance_factor(tests, "measured", "predicted", "annex-d", cov_inputs=0.06)
    calibrate.write_resistance(result, page=tmp_path / "tests.html")
    assert printed_width(browser, tmp_path / "tests.html") <= 672


def test_headings_align_with_their_columns(browser, reports):
    page = opened(browser, reports("historical"))
    page.locator("#explorer-chart .point").first.press("Enter")
    askew = """() => [...document.querySelectorAll('th')].filter(heading => {
        const below = [...heading.closest('table').rows].slice(1).map(row => row.cells[heading.cellIndex]);
        const side = getComputedStyle(heading).textAlign;
        const isNumbers = below.every(cell => /^-?[\\d.]+$/.test(cell.textContent));
        return below.some(cell => getComputedStyle(cell).textAlign != side) || (isNumbers && side != 'right');
    }).map(heading => heading.textContent)"""
    assert page.evaluate(askew) == []


@pytest.fixture(scope="module")
def first(reports):
    return reports("first")


def test_it_reads_without_javascript(browser, first):
    page = opened(browser, first, java_script_enabled=False)
    assert first.findings[0] in page.inner_text("#findings")
    page.click("#curves summary")
    assert page.locator("#table-factors").is_visible() and page.locator("#figure-beta-1 img").is_visible()
    assert not page.locator("#explorer-panel").is_visible()


@pytest.mark.parametrize(("width", "media"), [(360, "screen"), (672, "print")])
def test_it_fits_a_phone_and_a4(browser, first, width, media):
    page = opened(browser, first, viewport={"width": width, "height": 800})
    page.emulate_media(media=media)
    page.evaluate("document.querySelectorAll('details').forEach(part => part.open = true)")
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
