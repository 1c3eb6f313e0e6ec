"""Drives `calibrate app` in Chromium as a user would, and checks what it shows against the command line."""

import csv
import re
import shutil
import subprocess
import tomllib
import zipfile
from datetime import date, timedelta
from pathlib import Path

import openpyxl
import pytest
from scipy import stats
from workbench_user import PATIENCE_MS, User, served

import calibrate

pytestmark = pytest.mark.browser
MARKUP = "**b** <i>x</i> :red[r] $a$ [l](u)"


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    home = tmp_path_factory.mktemp("home")
    (home / "statistics.py").write_text("raise SystemExit", encoding="utf-8")  # a user's own script
    (home / ".streamlit").mkdir()
    (home / ".streamlit" / "config.toml").write_text("browser.gatherUsageStats = true", encoding="utf-8")
    return home


@pytest.fixture(scope="module")
def address(home):
    with served(home) as address:
        yield address


@pytest.fixture
def user(browser, home, address, command):
    shutil.rmtree(home / "data", ignore_errors=True)  # or the page would open with the last test's study
    page, faults = browser.new_page(viewport={"width": 1366, "height": 900}), []
    page.set_default_timeout(PATIENCE_MS)

    def keep_at_home(route):
        faults.append(route.request.url)
        route.abort()

    page.route(lambda url: not url.startswith(address), keep_at_home)
    page.on("pageerror", lambda error: faults.append(error))
    user = User(page)
    user.open(address)
    yield user
    assert page.get_by_test_id("stException").count() == 0
    page.close()
    assert faults == []


def cells_of(path):
    with Path(path).open(encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


def test_choose_edit_run_and_fit(user):
    for name in ("CM 1956", "NBC 2020", "steel column", "wind"):
        user.click("button", f"Remove {name}")
    user.choose("Codes", "NBC 1975")
    user.choose("Members", "steel tie")
    user.choose("Loads", "snow")
    user.fill("Target β", "4,1")
    user.click("tab", "Factors")
    user.expect(user.cell(0, 3)).to_have_text(calibrate.load_code("en-1990").symbols["gamma_G"].meaning)
    user.type_in_cell(0, 1, "1,25")
    user.sees("gamma_G from 1.35 to 1.25")
    user.click("tab", "Statistics")
    user.type_in_cell(1, 5, "0.08")
    user.sees("Changed: fy of steel tie")
    user.choose("Code to fit", "EN 1990, edited")
    user.choose("Factors to fit", "gamma_Q")
    user.click("tab", "Results")

    by_hand = {
        "codes": [calibrate.load_code("en-1990").with_factors(gamma_G=1.25)],
        "members": {
            "steel-tie": {
                "variables": {"fy": {"dist": "lognormal", "nominal": 235, "bias": 1 / 0.83, "cov": 0.08}}
            }
        },
        "grid": {"member": ["steel-beam", "steel-tie"], "chi": {"from": 0.1, "to": 0.9, "steps": 9}},
        "cases": {load: {"dead": "1 - chi", load: "chi"} for load in ("office", "snow")},
    }
    expected = calibrate.optimise(by_hand, target=4.1, free=["gamma_Q"]).factors["gamma_Q"]
    user.sees(f"1.5 → {expected:.3f}")
    user.waits_for_the_run()
    user.sees(f"1.5 → {expected:.3f}")
    fitted = user.download("Fitted code")
    assert calibrate.load_code(fitted).factors["gamma_Q"] == pytest.approx(expected, abs=1e-4)
    user.expect(user.page.locator("img.plot").first).not_to_have_js_property("naturalWidth", 0)

    user.click("button", "Add the fitted code to the list of codes")
    user.expect(user.page.get_by_role("cell", name="EN 1990, edited, fitted", exact=True)).to_be_visible()
    user.click("link", "Open and save")
    user.drop(fitted)
    user.expect(user.field("Its rules")).to_have_value(re.compile(f"gamma_Q = {str(expected)[:5]}"))


def test_a_change_shows_at_once_and_what_follows_is_marked(user):
    user.waits_for_the_run()
    user.expect(user.page.locator("[class*=st-key-outdated]")).to_have_count(0)
    user.click("tab", "Factors")
    user.type_in_cell(1, 1, "0.9")
    user.type_in_cell(0, 1, "1.1")
    user.click("button", "Stop")
    user.click("tab", "Results")
    code = calibrate.load_code("cm-1956").with_factors(nu_p=1.1, nu_p_inf=0.9)
    cell = {"codes": [code], "grid": {"member": ["steel-beam"]}, "cases": {"a": {"dead": 0.5, "office": 0.5}}}
    beta = calibrate.sweep(cell)["beta"].item()
    user.expect(user.page.locator(".st-key-current-table")).to_contain_text(f"CM 1956, edited{beta:.2f}")
    user.expect(user.page.locator(".st-key-outdated-findings")).to_be_visible()
    user.click("button", "Run")
    user.waits_for_the_run()
    findings = user.page.locator(".st-key-current-findings li").all_text_contents()
    assert "CM 1956, edited" in findings[0]
    user.click("tab", "Report")
    report = user.page.frame_locator("iframe")
    user.expect(report.locator("#findings li")).to_have_text(findings)
    report.get_by_role("link", name="Rules", exact=True).click()
    user.expect(report.locator("#rules")).to_be_visible()


def test_a_request_sent_during_a_change_does_not_take_it_back(user):
    user.opens_ready("historical")  # its preview takes longer than the page waits between looks at the run
    user.click("tab", "Factors")
    user.type_in_cell(0, 1, "1.2")
    user.click("link", "Open and save")
    assert calibrate.load_study(user.download("Study file")).codes[1].factors["nu_p"] == 1.2


def test_write_a_code_and_check_it(user):
    user.click("link", "Codes")
    user.click("button", "New code")
    text = user.field("Its rules").input_value()
    user.write("Its rules", text.replace("gamma_Q = 1.6", "gamma_Q = = 0.8"))
    user.sees("This text is kept, but not yet used")
    user.click("link", "Compare and fit")
    user.sees("The results leave out what you last typed")
    user.click("link", "Codes")
    user.open(user.page.url)
    user.expect(user.field("Its rules")).to_have_value(re.compile("gamma_Q = = 0.8"))
    user.write("Its rules", text.replace("* dead", "* deadd"))
    user.sees("The rules of my-code (page Codes), combinations.live_leads: unknown name 'deadd'")
    user.write("Its rules", text.replace("gamma_Q = 1.6", "gamma_Q = 0.8").replace("My code", MARKUP))
    rules = user.page.frame_locator("iframe[title='The rules as mathematics']")
    user.expect(rules.locator("h1")).to_have_text(MARKUP)
    user.expect(rules.locator("table.factors")).to_contain_text("0.8")
    user.choose("Check it against", "EN 1990")
    user.click("button", "Check")
    check = user.page.frame_locator("iframe[title='The check']")
    user.expect(check.locator(".counterexample").first).to_contain_text("= 0.8")
    user.expect(check.locator("#table-against")).to_contain_text(f"Greatest{1.3 * 1.05 / 1.35:.3f}")
    user.click("link", "Compare and fit")
    user.expect(user.page.get_by_role("cell", name=MARKUP, exact=True)).to_be_visible()


def test_comments_in_a_code_stay_through_edits_of_its_text_and_its_table(user):
    user.click("link", "Codes")
    user.choose("Code", "EN 1990")
    text = user.field("Its rules").input_value()
    for value in ("1.6", "1.7"):
        user.write("Its rules", text.replace("gamma_Q = 1.5", f"gamma_Q = {value}  # as agreed"))
    user.click("link", "Compare and fit")
    user.expect(user.page.get_by_role("cell", name="EN 1990, edited", exact=True)).to_be_visible()
    user.click("tab", "Factors")
    user.type_in_cell(0, 1, "1.25")
    user.click("link", "Codes")
    user.expect(user.field("Its rules")).to_have_value(re.compile(r"gamma_G = 1.25\n[^#]*1.7  # as agreed"))
    file = user.download("Code file")
    assert "1.7  # as agreed" in file.read_text(encoding="utf-8")
    assert calibrate.load_code(file).sources["factors.gamma_G"].status == "assumed"


@pytest.mark.parametrize(
    ("name", "tab", "change"),
    [
        ("lind-1964", "Load cuts", lambda user: user.fill("Years of cuts", "5 years")),
        ("koranyi-1948", "Factors", lambda user: user.type_in_cell(0, 1, "0.6")),
        ("bridge-codes", "Settings", lambda user: user.write("Further keys", 'bands = "none"\nseed = 2')),
        ("snow-sites", "Settings", lambda user: user.fill("Targets β", "2,8; 3.2")),
    ],
)
def test_a_ready_study_shows_the_answer_of_the_command_line(user, name, tab, change):
    user.opens_ready(name)
    user.click("tab", tab)
    change(user)
    user.click("tab", "Results")
    user.waits_for_the_run()
    run = calibrate.run(user.download("Study file"), "again")
    assert run.study.title == calibrate.load_study(name).title
    user.sees(run.study.title)
    user.expect(user.page.locator(".st-key-current-findings li").first).to_have_text(run.findings[0])
    first = min(run.figures, key=lambda figure: figure.section != "answer")
    user.expect(user.page.locator("img.plot").first).to_have_attribute("src", first.uri)


def test_an_advised_code_joins_the_codes(user):
    user.choose("Code to fit", "EN 1990")
    user.choose("Factors to fit", "gamma_Q")
    user.click("tab", "Fit")
    user.fill("Advice: how many", "1")
    user.click("tab", "Results")
    user.waits_for_the_run()
    advised = calibrate.optimise(user.download("Study file")).advice[1].code
    user.click("button", "Add the code of advice 1 to the list of codes")
    user.click("link", "Open and save")
    assert calibrate.load_study(user.download("Study file")).codes[-1].factors == pytest.approx(
        advised.factors
    )


def test_the_work_on_a_large_table_can_be_stopped(user):
    strengths = stats.lognorm(0.07, scale=280).rvs(60_000, random_state=1).round(2)
    Path("mill.csv").write_text("\n".join(map(str, ["fy", *strengths])), encoding="utf-8")
    user.click("link", "Your data")
    user.drop("mill.csv")
    user.click("button", "Stop")
    user.sees("Stopped.")
    user.click("button", "Run")
    user.sees("60,000 rows")
    user.mark("Strengths of a material")
    user.choose("Distribution", "normal")
    user.expect(user.page.locator(".tiles")).to_contain_text(f"{strengths.mean():.5g}")


def test_a_large_record_keeps_its_fields_while_it_is_read_and_fitted(user):
    days = [
        f"{date(1960, 1, 1) + timedelta(count)},{5 + count * 7919 % 20011 / 1000}" for count in range(21915)
    ]
    Path("gusts.csv").write_text("\n".join(["date,gust", *days]), encoding="utf-8")
    user.click("link", "Your data")
    user.mark("Weather or load records")
    user.drop("gusts.csv")
    user.choose("Column to fit", "gust")
    user.expect(user.page.locator(".tiles")).to_contain_text("fitted to 60 values")
    user.choose("In the place of", "wind: pressure")
    user.choose("Distribution", "normal")
    user.expect(user.page.locator(".tiles b").first).to_have_text("normal")
    for label, value in (("Column to fit", "gust"), ("In the place of", "wind: pressure")):
        user.expect(user.page.get_by_role("combobox", name=label)).to_have_value(value)


def test_bad_input_loses_nothing_and_text_stays_text(user, command):
    user.click("tab", "Settings")
    user.fill("Title", MARKUP)
    user.click("tab", "Factors")
    user.type_in_cell(0, 1, MARKUP)
    message = user.page.get_by_role("alert").filter(has_text="Error")
    user.expect(message).to_contain_text("Error: Factors, nu_p: ")
    assert message.locator("*").count() == 0
    problem = message.text_content().removeprefix("Error: Factors, nu_p: ")

    user.click("link", "Open and save")
    assert command("run", user.download("Study file").replace("study.toml")).err.endswith(f"{problem}\n")
    user.click("link", "Compare and fit")
    user.open(user.page.url)
    user.click("tab", "Settings")
    user.expect(user.field("Title")).to_have_value(MARKUP)
    user.click("tab", "Factors")
    user.expect(user.cell(0, 1)).to_have_text(MARKUP)
    user.type_in_cell(0, 1, "1.4")
    user.expect(message).to_have_count(0)


def test_drop_in_records_and_tests_and_use_them(user):
    speeds = stats.gumbel_r(24, 2.5).ppf([(7 * year % 20 + 0.5) / 20 for year in range(20)]).round(1)
    days = (date(2000, 1, 1) + timedelta(count) for count in range(7305))
    book = openpyxl.Workbook()
    book.active.append(["date", MARKUP])
    for day in days:
        book.active.append(
            [day, speeds[day.year - 2000] if (day.month, day.day) == (2, 3) else 5 + day.day / 4]
        )
    book.save("station.xlsx")
    user.click("link", "Your data")
    user.drop("station.xlsx")
    user.expect(user.page.get_by_role("columnheader", name=MARKUP)).to_have_text(MARKUP)
    user.mark("Weather or load records")
    user.choose("Distribution", "gumbel")
    user.choose("Column to fit", MARKUP)
    wind = stats.gumbel_r(*stats.gumbel_r.fit(speeds))
    user.sees(f"{wind.ppf(0.98):.5g}")
    user.choose("In the place of", "wind: pressure")
    user.mark("Speeds: the load grows")
    user.sees("As rare as the study's present one")
    user.expect(user.page.get_by_role("button", name="Use in the study")).to_have_count(0)
    user.mark("The 50-year value of these data")
    user.click("button", "Use in the study")
    user.sees("The study now uses this fit")

    Path("bolts.csv").write_text("P;R\n9,8;10\n10,4;10\n21,5;20\n19,9;20\n33;30\n30,9;30\n", encoding="utf-8")
    user.drop("bolts.csv")
    user.mark("Tests of members, against")
    user.fill("Scatter of the inputs", "0.07")
    user.choose("Measured resistance", "P")
    user.choose("Predicted resistance", "R")
    factor = calibrate.resistance_factor("bolts.csv", "P", "R", "annex-d", cov_inputs=0.07)[0]
    user.sees(f"{factor['gamma_M']:.3f}")
    assert "bolts.csv" in user.download("Full calculation").read_text(encoding="utf-8")
    user.click("button", "Use in the study")
    user.click("link", "Go to the study")
    user.sees("pressure of wind (Fitted to 20 values")  # the fit's warnings
    user.waits_for_the_run()

    statistics = calibrate.load_study(user.download("Study file")).statistics
    pressure = statistics.loads["wind"].variables["pressure"].resolve()
    assert (pressure.nominal, pressure.power) == (pytest.approx(wind.ppf(0.98), rel=1e-4), 2)
    assert "model" in statistics.loads["wind"].variables
    tested = [
        float(row["beta"])
        for row in cells_of(user.download("Every cell"))
        if (row["code"], row["member"], row["case"], row["chi"]) == ("en-1990", "tested", "office", "0.5")
    ]
    assert tested == [pytest.approx(factor.factors[0].betas[2], abs=0.02)]


def test_a_second_record_of_days_is_read_as_the_first_was(user):
    days = [f"{date(2000, 1, 1) + timedelta(count)},{5 + count * 7919 % 2003 / 100}" for count in range(3653)]
    user.click("link", "Your data")
    user.mark("Weather or load records")
    for name in ("first.csv", "second.csv", "third.csv"):
        Path(name).write_text("\n".join(["date,gust", *days]), encoding="utf-8")
        user.drop(name)
        user.sees(f"{name}: 3,653 rows")
        user.choose("Column to fit", "gust")
        user.expect(user.page.locator(".tiles")).to_contain_text("fitted to 10 values")


def test_a_further_key_that_has_a_field_moves_there(user):
    user.click("tab", "Settings")
    user.write("Further keys", "period = 1\nseed = 2  # mine\n")
    user.expect(user.field("Reference period")).to_have_value("1")
    user.expect(user.field("Further keys")).to_have_value("seed = 2  # mine\n")
    user.write("Further keys", 'method = "guess"\ntitle = 3\nbands = [1]')
    user.expect(user.page.get_by_role("combobox", name="Method")).to_have_value("guess")
    user.sees("Error: ")


def test_a_reload_asks_first_only_while_a_field_has_unsaved_text(user):
    questions = []
    user.page.on("dialog", lambda dialog: (questions.append(dialog.type), dialog.dismiss()))
    user.click("link", "Codes")
    rules = user.field("Its rules")
    rules.click()
    user.page.keyboard.press("ControlOrMeta+Home")
    user.page.keyboard.type("# my remark\n")
    with user.answered():
        user.page.evaluate("location.reload()")
    assert questions == ["beforeunload"]
    with user.answered():
        user.page.reload()
    user.expect(rules).to_have_value(re.compile("^# my remark"))
    user.write("Its rules", "# applied\n" + rules.input_value())
    with user.answered():
        user.page.reload()
    user.click("link", "Compare and fit")
    user.fill("Target β", "4.1")
    with user.answered():
        user.page.reload()
    assert questions == ["beforeunload"]


def test_a_download_has_what_was_typed_just_before(user):
    user.click("link", "Codes")
    user.choose("Code", "EN 1990")
    rules = user.field("Its rules")
    rules.fill(rules.input_value().replace("gamma_G = 1.35", "gamma_G = 1.27"))
    assert calibrate.load_code(user.download("Code file")).factors["gamma_G"] == 1.27
    user.click("link", "Compare and fit")
    user.waits_for_the_run()
    user.field("Target β").fill("4.4")
    assert calibrate.load_study(user.download("Study file")).target.beta == 4.4


def test_text_that_a_restart_has_kept_from_the_server_is_not_reloaded_away(browser, tmp_path):
    user = User(browser.new_page())
    with served(tmp_path) as address:
        user.open(address)
        user.field("Target β").click()
        user.page.keyboard.type("5")
    user.page.on("dialog", lambda dialog: dialog.dismiss())
    with served(tmp_path, int(address.rpartition(":")[2])):
        user.page.wait_for_event("dialog", timeout=PATIENCE_MS)
        user.expect(user.field("Target β")).to_have_value("3.85")
    user.page.close()


def test_a_mistyped_coupon_is_left_out_and_a_grade_is_a_number(user):
    coupons = stats.lognorm(0.07, scale=280).ppf([(row + 0.5) / 29 for row in range(29)]).round()
    Path("coupons.csv").write_text("\n".join(map(str, ["fy", 0, *coupons])), encoding="utf-8")
    user.click("link", "Your data")
    user.drop("coupons.csv")
    user.mark("Strengths of a material")
    user.sees("give 0 under “Codes for a missing value”")
    user.fill("Rows to leave out", "2")
    user.sees("fitted to 29 values")
    user.choose("In the place of", "steel beam: fy")
    user.fill("Another nominal value", "C25")
    user.sees("'C25' is no number")
    user.fill("Another nominal value", "240 MPa")
    user.mark("The one typed above: 240")
    user.click("button", "Use in the study")
    user.click("link", "Open and save")
    fy = (
        calibrate.load_study(user.download("Study file"))
        .statistics.members["steel-beam"]
        .variables["fy"]
        .resolve()
    )
    assert (fy.nominal, fy.mean) == (240, pytest.approx(coupons.mean(), rel=1e-3))


def test_assess_a_member_and_explain_cells(user):
    user.click("link", "Existing member")
    user.choose("Member", "concrete beam")
    user.sees("CM 1956 has no rule that sizes the member")
    user.choose("Member", "steel tie")
    user.choose("Its size", "Known")
    user.fill("Size z", "1900 mm2")
    user.choose(
        "Check it against", calibrate.load_code("en-1990-de").name
    )  # whose own office load is lighter than the one typed
    user.click("button", "Remove EN 1990")
    user.type_in_cell(0, 1, "180000")
    user.type_in_cell(1, 1, "150000")
    user.click("tab", "Condition")
    user.choose("Kind of decay", "A steady loss")
    user.fill("Per cent lost", "0,2 %")
    user.click("tab", "Settings")
    user.fill("Years for which", "5")
    user.click("tab", "Results")
    user.waits_for_the_run()
    by_hand = {
        "codes": ["en-1990"],
        "size": 1900,
        "nominal_loads": "common",
        "survived": 65,
        "period": 15,
        "grid": {"member": ["steel-tie"]},
        "cases": {"floor": {"dead": 180e3, "office": 150e3}},
        "members": {"steel-tie": {"decay": "1 - 0.002 * max(t - 30, 0)"}},
    }
    beta = calibrate.sweep(by_hand, bands="none")["beta"].item()
    utilisation, rating, shown = (
        float(user.page.locator(".tiles b").nth(n).text_content()) for n in range(3)
    )
    assert utilisation == round((1.35 * 180e3 + 1.5 * 150e3) / (235 * 1900), 2)
    assert rating == round((235 * 1900 - 1.35 * 180e3) / (1.5 * 150e3), 2)
    assert shown == pytest.approx(beta, abs=0.02)

    user.click("link", "Check one of these numbers by hand")
    sheet = user.page.frame_locator("iframe").locator("body")
    user.expect(sheet).to_contain_text("steel tie, in-service")
    user.expect(sheet).to_contain_text("468000")  # 1.35 * 180000 + 1.5 * 150000
    user.mark("The study")
    for label, option in {"Code": "EN 1990", "Member": "steel beam", "Load case": "office load"}.items():
        user.choose(label, option)
    user.fill("Value", "0,25")
    user.expect(sheet).to_contain_text(f"z = {(1.35 * 0.75 + 1.5 * 0.25) / 235:.6g}")
    user.page.pdf(path="sheet.pdf")
    printed = subprocess.run(
        ["pdftotext", "sheet.pdf", "-"], capture_output=True, text=True, check=True
    ).stdout
    assert all(words in printed for words in ("How the code sizes", "Notes and sources"))
    assert "Compare with" not in printed


def test_download_repeat_and_open_again(user, command):
    user.click("tab", "Settings")
    user.fill("Title", MARKUP)
    user.fill("Reference period", "30")
    user.click("tab", "Factors")
    user.type_in_cell(0, 1, "1.4")
    user.click("tab", "Results")
    user.waits_for_the_run()
    study, table = user.download("Study file"), user.download("Every cell")
    assert command("run", study, "--out", "again").code == 0
    assert Path("again/results.csv").read_bytes() == table.read_bytes()
    assert "results.nc" in zipfile.ZipFile(user.download("All results")).namelist()
    assert "summary" in openpyxl.load_workbook(user.download("Tables")).sheetnames
    report = user.download("Report").read_text(encoding="utf-8")
    assert "**b** &lt;i&gt;x" in report

    user.click("link", "Open and save")
    user.click("button", "Start anew")
    user.click("link", "Open and save")
    Path("broken.toml").write_text('codes = ["en-1909"]', encoding="utf-8")
    user.drop("broken.toml")
    user.sees(command("run", "broken.toml").err.strip())
    user.drop(study)
    user.click("tab", "Factors")
    user.expect(user.cell(0, 1)).to_have_text("1.4")
    user.click("tab", "Results")
    user.waits_for_the_run()
    first = table.read_bytes(), tomllib.loads(study.read_text(encoding="utf-8"))
    second = user.download("Every cell").read_bytes(), user.download("Study file").read_text(encoding="utf-8")
    assert (second[0], tomllib.loads(second[1])) == first


def test_work_survives_a_restart_and_changes_can_be_undone(browser, tmp_path):
    user = User(browser.new_page())
    user.page.set_default_timeout(PATIENCE_MS)
    with served(tmp_path) as address:
        user.open(address)
        for target in ("4.1", "4.2"):
            user.fill("Target β", target)
        for button, target in (("Undo", "4.1"), ("Undo", "3.8"), ("Redo", "4.1")):
            user.click("button", button)
            user.expect(user.field("Target β")).to_have_value(target)
    with served(tmp_path, int(address.rpartition(":")[2])):
        with user.answered():  # the tab that was left open
            pass
        user.fill("Target β", "4.5")
        user.expect(user.field("Target β")).to_have_value("4.5")
        user.click("button", "Undo")
    with served(tmp_path) as address:
        user.open(address)
        user.expect(user.field("Target β")).to_have_value("4.1")
        user.click("link", "Open and save")
        user.click("button", "Start anew")
        user.click("link", "Open and save")
        user.page.get_by_role("combobox", name="Or go back to an earlier study").click()
        with user.answered():
            user.page.get_by_role("option").last.click()
        user.click("button", "Go back to it")
        user.expect(user.field("Target β")).to_have_value("4.1")
    user.page.close()


def test_a_dropped_study_reads_no_other_file(user):
    Path("private.txt").write_text("my diary", encoding="utf-8")
    Path("study.toml").write_text(f"codes = ['{Path('private.txt').resolve()}']", encoding="utf-8")
    user.click("link", "Open and save")
    user.drop("study.toml")
    user.sees("was not dropped here")
    assert "my diary" not in user.page.content()


def test_a_long_run_shows_its_progress_and_can_be_stopped(user):
    # Sampling each of these cells takes many minutes in all, so the run cannot end before it is seen.
    long_study = """
        codes = ["en-1990"]
        method = "sampling"
        grid = { member = ["steel-beam"], chi = { from = 0.1, to = 0.9, steps = 50000 } }
        cases.office = { dead = "1 - chi", office = "chi" }
    """
    Path("long.toml").write_text(long_study, encoding="utf-8")
    user.click("link", "Open and save")
    user.drop("long.toml")
    user.sees("Sweeping…")
    user.click("button", "Stop")
    user.expect(user.page.get_by_role("progressbar")).to_have_count(0)
    user.expect(user.page.get_by_role("button", name="Run", exact=True)).to_be_visible()
    user.sees("Stopped.")


@pytest.mark.skipif(not Path("/proc/net/tcp").exists(), reason="reads Linux's table of sockets")
def test_it_listens_on_this_computer_only(address):
    port = f"{int(address.rpartition(':')[2]):04X}"
    lines = [
        line.split() for path in Path("/proc/net").glob("tcp*") for line in path.read_text().splitlines()
    ]
    listening = [line[1] for line in lines if line[1].endswith(f":{port}") and line[3] == "0A"]
    assert listening == [f"0100007F:{port}"]
