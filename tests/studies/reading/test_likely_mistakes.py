"""What users mistype gets a warning that names the key; what they mean gets none."""

import json
import re

import numpy as np
import pytest
from builders import EXAMPLES, code, study, var

import calibrate

OFFICE = {"dead": "1 - chi", "office": "chi"}
SPEED = {"dist": "gumbel", "mean": 25.4, "sd": 3.8, "fractile": 0.98, "period": 1, "unit": "m/s"}
GUSTS = var("gumbel", 15, 0.25, fractile=0.98, period=1)  # pressures, as in psf


def beam(cases=OFFICE, member="steel-beam", grid=None, **keys):
    grid = {"member": [member], "chi": [0.5]} | (grid or {})
    return {"codes": ["en-1990"], "grid": grid, "cases": {"c": cases}} | keys


def load(name, **variables):
    return {"loads": {name: {"from": "default", "variables": variables}}}


def steel(**fy):
    return {"members": {"steel-beam": {"variables": {"fy": {"dist": "lognormal"} | fy}}}}


def child(**nominal):
    return {"codes": [{"id": "mine", "extends": "en-1990", "nominal": nominal}]}


def fit(target):
    return {"calibration": {"target": target, "free": ["gamma_Q"]}}


def rusting(decay, **keys):
    return beam(members={"steel-beam": {"decay": decay}}, survived=60, period=15, **keys)


def warnings(keys):
    return json.loads(calibrate.sweep(keys).attrs["warnings"])


TWINS = {"limit_state": lambda z, A, B, S: z * np.minimum(A, B) - S, "design": "z - 1.5 * S"}
TWINS["variables"] = dict.fromkeys("AB", var("normal", 1.2, 0.12))
TWO_MODES = study(members={"bar": TWINS}, method="sorm")
WIND = {"dead": 0.3, "wind": 0.7}
UPLIFT = {"dead": "-(1 - chi) / 2", "wind": 1}


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        (beam(grid={"chi": [20, 50, 80]}), r"grid\.chi looks like per cent.* 0\.2"),
        (
            beam({"dead": "rest", "office": "chi"}, grid={"chi": [5]}, derived={"rest": "1 - chi"}),
            r"grid\.chi",
        ),
        (beam(member="rc-column", grid={"rho": [2]}), "rho"),
        (beam(member="rc-beam", grid={"rho": [0.5]}), "per cent in place of a ratio.*rho"),
        (beam(**steel(nominal=235, bias=1.2, cov=5)), r"fy\.cov is 5.* 0\.05"),
        (beam(**steel(nominal=235, bias=120, cov=0.05)), "fy has a mean over 5 times"),
        (beam(**steel(nominal=235, mean=41, cov=0.05)), "fy has a mean over 5 times"),
        (beam(**load("office", model=var("lognormal", 1, 10))), r"office\.variables\.model\.cov is 10"),
        (beam(load_effect=var("lognormal", 1, 10)), r"load_effect\.cov"),
        (beam(WIND, **load("wind", pressure=SPEED)), "pressure is a speed.*power = 2"),
        (beam(WIND, **load("wind", pressure=SPEED | {"unit": "mph"})), "power = 2"),
        (beam(WIND, **load("wind", pressure=SPEED | {"unit": "psf", "power": 2})), "is a pressure already"),
        (beam(**child(office=50)), r"nominal\.office.*kN/m2.*psf"),
        (beam(**child(office=250)), r"nominal\.office"),
        (beam(**child(fy=36)), r"nominal\.fy.*MPa"),
        (beam(**child(office={"value": 50, "unit": "pfs"})), r"nominal\.office in pfs, which is ignored"),
        (
            beam(**load("office", intensity=var("gumbel", 37, 0.26, nominal=50, period=50, unit="kN/m2"))),
            "psf",
        ),
        (
            beam(**load("office", intensity=var("gumbel", 37, 0.26, nominal=3, period=50))),
            "above or below its nominal",
        ),
        (beam({"dead": 0.3, "wind": -1}), r"cases\.c\.wind only ever helps.*suction"),
        (beam(WIND, **load("wind", pressure=var("gumbel", -0.6, 0.2, nominal=-1, period=1))), "is negative"),
        (beam(**fit(4.7)), r"calibration\.target = 4\.7 looks like a one-year target"),
        (beam(period=1, **fit(3.8)), "looks like a 50-year target"),
        (beam({"dead": 0.4, "office": 0.3, "classroom": 0.3}), "office and classroom are both live loads"),
        (beam(codes=[{"extends": "en-1990", "factors": {"gamma_Q": 150}}]), r"β above 9.*steel-beam, c"),
        (beam(codes=[{"extends": "en-1990", "factors": {"gamma_M0": 0.1}}]), "β below 0"),
        (beam(size=0.006, assessment={"target": 4.7}), r"assessment\.target = 4\.7 looks like a one-year"),
        (beam(size=0.006, assessment={"annual_target": 3.8}), "annual_target = 3.8 looks like a 50-year"),
        (beam(WIND, **load("wind", pressure=SPEED | {"unit": ""})), "scatter of a speed.*power = 2"),
        (beam(WIND, **load("wind", pressure=GUSTS | {"fractile": 0.02})), "fractile.*as in 0.98"),
        (beam(WIND, **load("wind", pressure=GUSTS | {"period": 50})), "set its period = 1"),
        (beam(WIND, **load("wind", pressure=GUSTS | {"pulse": 7})), "pulse is longer.*in years"),
        (beam(**steel(mean=280, cov=0.07, fractile=0.95)), r"fy\.fractile.*as in 0\.05"),
        (beam(grid={"psi_wind": [60]}), "per cent.*psi_wind"),
        (beam(**load("dead", weight={"dist": "normal", "mean": 1, "sd": 10})), r"weight\.sd is 10.*per cent"),
        (beam(size=1900), "utilisation below 0.01.*units"),
        (
            beam(
                **load("office", intensity=var("gumbel", 0.8, 0.25, period=50)),
                survived=30,
                period=15,
                combination="process",
            ),
            "never changes.*give its `pulse`",
        ),
        (beam(size=6), "β above 9.*member's size"),
        (beam(survived=1956), "survived looks like a year of the calendar"),
        (
            beam(members={"steel-beam": {"decay": "1 - 0.003 * max(t - 1990, 0)"}}, survived=60),
            "decay starts at an age that looks like a year of the calendar",
        ),
        (beam(size=0.0015, survived=60), "survived: .*under 1 %"),
        (beam(proof_load=5), "proof_load: .*under 1 %"),
        (
            beam(member="timber-beam", proof_load=1.2, cases={"office": 1}),
            "timber-beam weakens under a lasting load",
        ),
        (beam(members={"steel-beam": {"weakens_under_load": True}}, survived=30), "steel-beam weakens"),
        (beam(grid={"chi": [0.5, 1.5]}), r"grid\.chi is a load ratio outside 0 to 1.*: cases\.c\.dead\."),
        (beam(grid={"chi": [-0.2, 0.5]}), r"outside 0 to 1.*: cases\.c\.office\."),
        (beam(UPLIFT, grid={"chi": [1.2]}), r"outside 0 to 1.*: cases\.c\.dead\."),
        (
            beam({"dead": "rest", "office": 1}, grid={"chi": [1.5]}, derived={"rest": "1 - chi"}),
            "outside 0 to 1",
        ),
        (beam({"dead": "1 - q", "office": 1}, derived={"q": "3 * chi"}), "q is a load ratio outside"),
        (
            beam() | {"grid": {"member": ["steel-beam"]}, "situations": {"chi": [0.5, 1.5, *[0.5] * 3000]}},
            r"situations\.chi is a load ratio outside",
        ),
        (rusting("max(1 - 0.3 * t, 0)", size=0.006), "decay leaves no resistance"),
        (rusting("1 + 0.002 * t"), "decay rises above 1"),
        (TWO_MODES, r"second mode.*`doubtful` marks them: \(bar, floor, chi = 0.2\)"),
    ],
)
def test_a_likely_mistake_is_named(keys, words):
    assert re.search(words, " ".join(warnings(keys)))


@pytest.mark.parametrize(
    "keys",
    [
        beam(grid={"chi": [0, 0.5, 1]}, **fit(3.8)),
        beam(period=1, **fit(4.7)),
        beam(WIND, **load("wind", pressure=SPEED | {"power": 2})),
        beam(UPLIFT, grid={"chi": [0, 0.5, 1]}),
        beam({"dead": 1, "office": "chi"}, grid={"chi": [0.5, 1.5, 3]}),
        beam(**child(office="50 psf")),
        beam(**steel(nominal=36, bias=1.2, cov=0.05, unit="ksi")),
        beam() | {"cases": {"floor": OFFICE, "uplift": {"dead": -0.3, "office": -0.2, "wind": 1}}},
        beam(size=0.0035, survived=60, proof_load=1.2, assessment={"target": 3.3, "annual_target": 4.2}),
        rusting("1 - 0.002 * t"),
        beam(WIND, **load("wind", pressure=GUSTS)),
        beam(
            member="steel-column",
            codes=["nbc-1975"],
            members={
                "steel-column": {"variables": {"imperfection": var("lognormal", 0.2, 0.3, fractile=0.95)}}
            },
        ),
        *sorted(EXAMPLES.glob("*/study.toml")),
    ],
)
def test_what_is_meant_gets_no_warning(keys):
    assert warnings(keys) == []


def test_a_reversed_load_is_named_on_the_calculation_sheet(tmp_path):
    cell = calibrate.explain(beam(bands="none"), {"chi": 1.5})
    assert "cases.c.dead" in cell.warnings[0]
    assert "outside 0 to 1" in calibrate.write_explanation(cell, tmp_path).read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("call", "keys"),
    [
        (calibrate.sweep, beam(proof_load=150)),
        (calibrate.sweep, beam(proof_load=150, size=0.006, survived=30)),
        (calibrate.sweep, beam(proof_load="test", grid={"chi": [0, 0.5], "test": [1.2, 150]})),
        (calibrate.sweep, beam(proof_load=150, member="timber-beam")),
        (calibrate.optimise, beam(proof_load=150, **fit(3.8))),
    ],
)
def test_a_proof_load_in_per_cent_is_refused(call, keys):
    with pytest.raises(calibrate.InputError, match=r"proof_load: is 150, .* multiple .* 150 % is 1\.5"):
        call(keys)


def test_a_large_multiple_of_a_small_variable_load_is_a_proof_load():
    # 0.99 + 20 * 0.01 is well below the design load of 1.35.
    assert warnings(beam(proof_load=20, grid={"chi": [0.01]})) == []


def test_warnings_come_last_in_the_terminal_and_first_in_the_report(command, tmp_path):
    (tmp_path / "s.toml").write_text(
        calibrate.load_study(beam(grid={"chi": [20, 50]})).to_toml(), encoding="utf-8"
    )
    assert command("run", "s.toml").out.strip().splitlines()[-1].startswith("Warning: grid.chi")
    summary = json.loads((tmp_path / "results/summary.json").read_text(encoding="utf-8"))
    assert "grid.chi" in summary["warnings"][0]
    assert not set(summary["warnings"]) & set(summary["notes"])
    page = (tmp_path / "results/report.html").read_text(encoding="utf-8")
    assert page.index("grid.chi looks like") < page.index('id="findings"')


def test_a_fit_and_a_problem_warn_too():
    assert (
        "one-year target"
        in calibrate.optimise(study(codes=[code()]), target=4.7, free=["gamma_Q"]).warnings[0]
    )
    problem = {"limit_state": "R - 1", "variables": {"R": var("lognormal", 3, 10)}}
    assert "per cent" in calibrate.solve(problem, "form").warnings[0]


# Each factor to kN/m2, MPa or m/s is as tables of units print it.
@pytest.mark.parametrize(
    ("given", "usual"),
    [
        ({"office": "50 psf"}, {"office": 2.394013}),
        ({"office": {"value": 250, "unit": "kg/m²"}}, {"office": 2.451663}),
        ({"office": {"value": 2.5, "unit": "KPA"}}, {"office": 2.5}),
        ({"fy": "36 ksi"}, {"fy": 248.2113}),
        ({"fy": {"value": 33000, "unit": "psi"}}, {"fy": 227.5270}),
        ({"fy": "2400 kg/cm2"}, {"fy": 235.3596}),
        ({"fy": "275 N/mm^2"}, {"fy": 275}),
    ],
)
def test_a_codes_value_is_converted(given, usual):
    z = [calibrate.sweep(beam(**child(**nominal)))["z"].item() for nominal in (given, usual)]
    assert z[0] == pytest.approx(z[1], rel=1e-6)


@pytest.mark.parametrize(("value", "speed"), [("90 km/h", 25), ("60 mph", 26.8224), ("45 knots", 23.15)])
def test_a_speed_is_converted_and_squared(value, speed):
    wind = load("wind", pressure=var("gumbel", 18, 0.12, nominal=24, period=1, power=2, unit="m/s"))
    z = calibrate.sweep(beam({"wind": 1}, **wind, **child(wind=value)))["z"].item()
    assert z == pytest.approx(1.5 * (speed / 24) ** 2 / 235)


def test_statistics_in_psf_meet_a_code_in_kn():
    office = load("office", intensity=var("gumbel", 37, 0.26, nominal=50, period=50, unit="psf"))
    z = calibrate.sweep(beam({"office": 1}, **office, **child(office=3)))["z"].item()
    assert z == pytest.approx(1.5 * 3 / 2.394013 / 235)
