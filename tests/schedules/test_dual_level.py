"""Normal variables make beta a closed form of the design load."""

import numpy as np
import pytest
from scipy import stats

from calibrate import InputError, load_study, sweep
from calibrate.schedules import dual_level_summary, monitor, overshoot, schedule
from calibrate.schedules.charts import dual_level_charts

LIVE = {"dist": "normal", "nominal": 2.0, "mean": 1.6, "sd": 0.4, "period": 50, "unit": "kN/m2"}
CODE = {
    "id": "mine",
    "combinations": {"all": "1.2 * dead + 1.5 * live + 1.5 * wind"},
    "resistance": {"bar": "f"},
    "nominal": {"office": 2.5},
}


def study(**changes):
    wind = {"dist": "gumbel", "mean": 1, "cov": 0.1, "period": 1, "power": 2, "nominal": 1.5}
    keys = {
        "codes": [CODE],
        "members": {
            "bar": {
                "resistance": "f",
                "variables": {"f": {"dist": "normal", "nominal": 1, "mean": 1, "sd": 0.15}},
            }
        },
        "loads": {
            "dead": {"variables": {"weight": 1}},
            "office": {
                "kind": "live",
                "variables": {"q": LIVE | {"companion": {"dist": "gamma", "mean": 0.5, "sd": 0.2}}},
            },
            "wind": {"variables": {"speed": wind}},
        },
        "cases": {"floor": {"dead": 3, "office": 2}},
    }
    return load_study(keys | changes)


def size(load, dead=3):
    return 1.2 * dead + 1.5 * load


def beta(load, dead=3):
    return (size(load, dead) - dead - 1.6) / np.hypot(0.15 * size(load, dead), 0.4)


def lower(table):
    return table[table["level"] == "lower"].set_index("year")


def test_both_levels_follow_the_closed_form():
    table = schedule(study(), years=12, floor=2.0)
    for level, lag in (("lower", 0), ("upper", 5)):
        rows = table[table["level"] == level]
        load = 2.5 - 0.04 * np.maximum(np.arange(13) - lag, 0)
        assert rows["office (kN/m2)"].to_numpy() == pytest.approx(load)
        assert rows["load"].to_numpy() == pytest.approx(load / 2.5)
        assert rows["beta_mean"].to_numpy() == pytest.approx(beta(load), abs=1e-3)
        assert rows["pf"].to_numpy() == pytest.approx(stats.norm.sf(beta(load)), rel=3e-3)
        assert rows["material_saved"].to_numpy() == pytest.approx(1 - size(load) / size(2.5))
        assert list(rows["below_floor"]) == list(beta(load) < 2.0)


def test_means_are_weighted_over_the_cells_that_are_cut():
    cases = {"floor": {"dead": "weight_of_floor", "office": 2}, "wall": {"wind": 1}}
    wide = study(cases=cases, grid={"weight_of_floor": [1, 3, 9]}, weights={"weight_of_floor": [1, 3, 0]})
    last = lower(schedule(wide, years=10)).loc[10]
    assert last["beta_mean"] == pytest.approx((beta(2.1, 1) + 3 * beta(2.1, 3)) / 4, abs=1e-3)
    assert last["beta_min"] == pytest.approx(min(beta(2.1, 1), beta(2.1, 3)), abs=1e-3)


def test_the_deviation_can_be_the_companions():
    table = schedule(study(), years=10, deviation_of="companion")
    assert lower(table).loc[10, "office (kN/m2)"] == pytest.approx(2.5 - 0.2, abs=1e-4)


def test_wind_falls_by_the_deviation_of_its_lifetime_pressure():
    scale = 0.1 * np.sqrt(6) / np.pi
    speed = stats.gumbel_r(1 + (np.log(50) - np.euler_gamma) * scale, scale)
    deviation = np.sqrt(speed.moment(4) - speed.moment(2) ** 2) / 1.5**2
    table = schedule(study(cases={"wall": {"wind": 1}}), loads="wind", years=10)
    assert lower(table).loc[10, "load"] == pytest.approx(1 - deviation, rel=1e-5)


def test_year_zero_of_the_ready_study_is_its_sweep():
    assert schedule("lind-1964", years=1)["beta_mean"][0] == pytest.approx(
        sweep("lind-1964").beta.mean().item()
    )


def test_the_findings_name_the_year_of_the_floor_and_an_early_end():
    floor = (beta(2.5 - 0.2 * 3) + beta(2.5 - 0.2 * 4)) / 2
    findings, table = dual_level_summary(study(dual_level={"cut": 0.5, "lag": 2, "floor": floor}))
    assert "in year 4 at the lower level, and in year 6 at the upper" in " ".join(findings)
    assert table["year"].max() == 11 and any("end in year 11" in finding for finding in findings)
    assert [chart.levels for chart in dual_level_charts(table)] == [{}, {f"floor, {floor:g}": floor}]


@pytest.mark.parametrize(("floor", "said"), [(9, "before any cut"), (-9, "stays above")])
def test_a_floor_that_is_never_crossed(floor, said):
    assert said in dual_level_summary(study(dual_level={"floor": floor, "years": 2}))[0][-1]


def test_a_huge_stock_halts_where_the_expected_count_says():
    rule = {
        "stock": 1e12,
        "growth": 0.03,
        "lower_share": 0.7,
        "halt_at": 1.5,
        "window": 3,
        "runs": 3,
        "cuts": 0.1,
    }
    found = monitor(study(), monitoring=rule).sel(cut=0.1)

    def rate(year):
        return stats.norm.sf(beta(2.5 - 0.04 * max(year, 0)))

    def failures(year, cut):
        cohorts = range(year - 49, year + 1)
        return sum(1.03**t * (0.7 * rate(t * cut) + 0.3 * rate((t - 5) * cut)) for t in cohorts)

    def counted(year, cut):
        return sum(failures(year - back, cut) for back in range(3))

    halt = next(year for year in range(2, 56) if counted(year, 1) > 1.5 * counted(year, 0))
    assert list(found.halt_year) == [halt] * 3
    assert found.failure_ratio[0, halt] == pytest.approx(failures(halt, 1) / failures(halt, 0), rel=2e-3)
    assert found.design_load[0, -1] == pytest.approx(1 - 0.016 * halt)
    assert found.overshoot[0] == pytest.approx(rate(halt) / rate(0) / 1.5, rel=3e-3)
    assert found.failures[0, 0] == pytest.approx(1e12 * rate(0) / 50, rel=3e-3)


def test_failures_are_poisson_and_seeded():
    rule = {"stock": 1e5, "runs": 2000, "years": 5, "cuts": []}
    first, again, other = (monitor(study(seed=seed), monitoring=rule).failures for seed in (1, 1, 2))
    assert first.equals(again) and not first.equals(other)
    expected = 1e5 * stats.norm.sf(beta(2.5)) / 50
    assert [first[0, :, 0].mean(), first[0, :, 0].var()] == pytest.approx([expected] * 2, rel=0.1)


def test_cuts_that_outrun_the_monitoring_say_so():
    findings, _ = dual_level_summary(study(dual_level={"monitoring": {"runs": 5, "cuts": [3]}}))
    assert "At a cut of 3 or more it is not the monitoring" in findings[-1]


def test_runs_that_never_halt_say_so():
    patient = study(dual_level={"cut": 0.001, "monitoring": {"stock": 1e9, "runs": 5, "cuts": []}})
    assert overshoot(monitor(patient)).loc[0.001, ["halted", "halt_year"]].tolist() == [0, np.inf]
    findings, table = dual_level_summary(patient)
    assert "has not halted in 100 years" in findings[-1]
    assert len(dual_level_charts(table)) == 3


@pytest.mark.parametrize(
    ("changes", "settings", "message"),
    [
        ({}, {"cut": -0.1}, "dual_level.cut: is -0.1"),
        ({}, {"cutt": 0.1}, "Did you mean 'cut'"),
        ({}, {"years": 10**6}, "dual_level.years: .* give 1 to 300"),
        ({}, {"loads": "dead"}, "dual_level.loads: unknown variable load 'dead'"),
        ({}, {"monitoring": {"halt_at": 0.5}}, "monitoring.halt_at: .* above 1"),
        ({}, {"monitoring": {"growth": 2}}, "monitoring.growth: is 2"),
        ({"cases": {"wall": {"wind": 1}}}, {}, "no live load acts.*wind"),
        ({"codes": [CODE, CODE | {"id": "other"}]}, {}, "dual_level.code: say which code"),
        ({"codes": ["ansi-a58-1972"]}, {}, "no cell with a weight is covered"),
    ],
)
def test_bad_input(changes, settings, message):
    with pytest.raises(InputError, match=message):
        schedule(study(**changes), **settings)


def test_a_load_without_scatter_cannot_be_cut():
    loads = {
        "dead": {"variables": {"w": 1}},
        "office": {"kind": "live", "variables": {"q": LIVE | {"sd": 0}}},
    }
    with pytest.raises(InputError, match="no scatter"):
        schedule(study(loads=loads))
