"""`fit --by`: from the records of several stations to the table of sites that a study reads."""

import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from builders import study
from scipy import stats

import calibrate

VALLEY = stats.gumbel_r.rvs(1.0, 0.3, 30, random_state=1).round(2)
COAST = np.r_[np.zeros(10), stats.gumbel_r.rvs(0.5, 0.1, 20, random_state=2).round(2)]


def record():
    stations = {
        "Valley": (VALLEY, -8.5),
        "Coast": (COAST, -9.25),
        "New": (VALLEY[:6], -7),
        "Dry": (0 * VALLEY, -6),
    }
    rows = [
        {"station": name, "lon": lon, "location": f"by {name}", "year": year, "snow (kPa)": value}
        for name, (values, lon) in stations.items()
        for year, value in enumerate(values, 1990)
    ]
    return pd.DataFrame(rows).sort_values("year", kind="stable", ignore_index=True)


def test_from_a_record_to_site_loads(command):
    record().to_csv("snow.csv", index=False)
    done = command("fit", "snow.csv", "--column", "snow", "--by", "station")
    said, table = " ".join(done.out.split()), pd.read_csv("snow-sites.csv")
    assert "2 of the 4 stations are left out: New (6 maxima" in said
    assert "Dry (" in said
    assert table[["name", "lon", "years"]].to_numpy().tolist() == [["Valley", -8.5, 30], ["Coast", -9.25, 30]]
    assert "year" not in table
    laws = [stats.gumbel_r(*stats.gumbel_r.fit(values[values > 0])) for values in (VALLEY, COAST)]
    assert table.level_50.tolist() == pytest.approx([laws[0].ppf(0.98), laws[1].ppf(0.97)], rel=1e-4)

    (line,) = [line for line in done.out.splitlines() if line.startswith("climate = ")]
    keys = study(
        live=tomllib.loads(line)["climate"], grid={}, cases={"roof": {"live": 1}}, situations="snow-sites.csv"
    )
    found = calibrate.optimise(keys, target=3, free={"gamma_Q": [0.5, 9]}, per=["situation"]).groups
    exceeded = [laws[0].sf(found.design_load[0]), 2 / 3 * laws[1].sf(found.design_load[1])]
    assert (1 / found.return_period).tolist() == pytest.approx(exceeded, rel=1e-3)
    assert found.lon.tolist() == [-8.5, -9.25]


def test_a_gev_has_its_own_parameters_and_no_column_is_lost_to_them():
    table = calibrate.fit_variable(
        record(), "snow", by="station", dist="gev", where={"station": "Valley"}
    ).table
    shape, location, scale = stats.genextreme.fit(VALLEY, 0, loc=1, scale=0.3)
    assert table.loc[0, ["location", "scale", "shape"]].tolist() == pytest.approx(
        [location, scale, -shape], abs=2e-3
    )
    assert table.station_location[0] == "by Valley"


def test_each_station_has_its_own_annual_maxima():
    days = pd.date_range("2000-01-01", "2011-12-31", freq="MS")
    gusts = stats.gumbel_r.rvs(20, 3, (2, len(days)), random_state=3).round(1)
    data = {"id": np.repeat(["007", "012"], len(days)), "date": np.tile(days, 2), "gust": gusts.ravel()}
    table = calibrate.fit_variable(data, "gust", by="id", maxima="year", method="moments").table
    assert table.name.tolist() == ["007", "012"]
    assert table["mean"].tolist() == pytest.approx(gusts.reshape(2, 12, 12).max(axis=2).mean(axis=1))


def test_two_places_under_one_name_are_pointed_out():
    data = record()
    data.loc[(data.station == "Valley") & (data.year > 2010), "lon"] = 3.0
    fits = calibrate.fit_variable(data, "snow", by="station")
    assert fits.table.lon.isna().tolist() == [True, False]
    assert any(text.endswith("two stations under one name: Valley.") for text in fits.warnings)


@pytest.mark.parametrize(
    ("first", "options", "message"),
    [
        ("", [], "row 2 has no 'station'"),
        ("valley", [], "both 'valley' and 'Valley'"),
        ("Valley", ["--min-years", "40"], "no station of 'station' can be fitted"),
        ("Valley", ["--predictive"], "leave out --predictive"),
        ("Valley", ["--out", "snow.csv"], "other than the data"),
    ],
)
def test_refusals(command, first, options, message):
    data = record()
    data.loc[0, "station"] = first
    data.to_csv("snow.csv", index=False)
    done = command("fit", "snow.csv", "--column", "snow", "--by", "station", *options)
    assert done.code and message in " ".join(done.err.split())
    assert not Path("snow-sites.csv").exists()


def test_an_error_about_the_stations_does_not_blame_the_measured_column(tmp_path):
    data, file = record(), tmp_path / "snow.csv"
    data.loc[0, "station"] = ""
    data.to_csv(file, index=False)
    with pytest.raises(calibrate.InputError) as raised:
        calibrate.fit_variable(file, "snow", by="station")
    assert str(raised.value).startswith(f"{file}: row 2 has no 'station'")
