"""Records that could be misread: each gives the values that pandas finds, or a message that names the cure."""

import datetime
import errno
import json
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from openpyxl.utils.datetime import CALENDAR_MAC_1904
from scipy import stats

from calibrate import InputError, fit_variable, load_study
from calibrate.files.tables import find_dates, read_table, table
from calibrate.reporting.plots.probability import save_probability_plot
from calibrate.statistics.fitting import intervals

DAYS = pd.date_range("2003-01-01", "2010-12-31", freq="5D")
GUSTS = pd.Series(np.random.default_rng(1).gumbel(15, 3, len(DAYS)).round(1), DAYS)
MAXIMA = GUSTS.groupby(DAYS.year).max().tolist()
MONTHLY = GUSTS.resample("MS").max()


@pytest.fixture(autouse=True)
def quick(monkeypatch):
    monkeypatch.setattr(intervals, "_SAMPLES", 49)


@pytest.fixture
def workbook(tmp_path):
    def workbook(rows, shown="General", epoch=None):
        book = openpyxl.Workbook()
        book.epoch = epoch or book.epoch
        for row in rows:
            book.active.append(row)
            book.active.cell(book.active.max_row, len(row)).number_format = shown
        book.save(tmp_path / "data.xlsx")
        return tmp_path / "data.xlsx"

    return workbook


def lines(form, series=GUSTS):
    return [f"{day:{form}};{value}" for day, value in series.items()]


def fitted(path, **options):
    return fit_variable(path, "x", **{"dist": "gumbel", "maxima": "year"} | options)


def said(fit):
    return " ".join(fit.warnings)


@pytest.mark.parametrize("first", ["1906-01-01", "1920-01-01", "1926-06-01", "2001-01-01"])
def test_serial_dates_of_any_decade(csv_file, first):
    days = pd.date_range(first, periods=40, freq="30D")
    serials = (days - pd.Timestamp("1899-12-30")).days
    found = find_dates(read_table(csv_file("date,x", *(f"{serial},1" for serial in serials))))
    assert found.days.tolist() == days.date.tolist()


def test_serial_dates_that_count_from_1904(csv_file, workbook):
    rows = [("date", "x"), (35430, 1), (35431, 2)]
    assert str(find_dates(read_table(workbook(rows, epoch=CALENDAR_MAC_1904))).days[0]) == "2001-01-01"
    saved = read_table(csv_file("date,x", "35430,1", "35431,2"))
    assert str(find_dates(saved, date_format="serial-1904").days[0]) == "2001-01-01"


@pytest.mark.parametrize(
    ("heading", "form", "date_format"),
    [
        ("Year;Date", "%Y;%d-%b", None),
        ("Year;Date", "%Y;%b %d", None),
        ("Year;Date", "%Y;%m/%d 12:00", None),
        ("Year;Date", "%Y;%d%m", "%d%m"),
        ("YY;MM;DD", "%y;%m;%d", None),
        ("Year;Month;Day;Time", "%Y;%b;%d;1800", None),
        ("winter;year;month;day", "1999;%Y;%m;%d", None),
        ("time;date", "1800;%Y-%m-%d", None),
        *(
            ("date", form, form)
            for form in ("%y-%m-%d", "%d-%m-%y", "%d-%b-%y", "%y%m%d", "%Y%j", "%d%m%Y %Hh%M")
        ),
        ("date", "%d/%m/%y 06:00", "%d/%m/%y"),
    ],
)
def test_dates_are_those_written(csv_file, heading, form, date_format):
    found = find_dates(read_table(csv_file(f"{heading};x", *lines(form))), date_format=date_format)
    assert found.days.tolist() == DAYS.date.tolist()


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (lines("%y-%m-%d"), r'may be 2003-01-01 \("%y-%m-%d"\) or 2001-01-03 \("%d-%m-%y"\)'),
        (lines("%d-%b-%y"), r'"%y-%b-%d".*"%d-%b-%y"'),
        ([*lines("%d.%m.%y"), "31.04.11;1"], "may be|not a date"),  # a typing error settles nothing
        (lines("%d/%m/%Y", GUSTS[DAYS.day < 13]), r'"%d/%m/%Y".*"%m/%d/%Y"'),
        (lines("%d-%b"), "no year"),
        (lines("%b-%y"), r'"%b-%y".*"%b-%d"'),
        ([*lines("%Y-%m-%d"), "02/01/2011;1"], "not a date like the others"),
        ([*lines("%Y-%m-%d"), "2911-01-01;1"], "in the future"),
        ([f"{year};{year % 7}" for year in range(2190, 2199)], "in the future"),
    ],
)
def test_dates_with_two_readings_or_none_are_refused(csv_file, rows, message):
    with pytest.raises(InputError, match=f"row .*(?:{message}).*--date-format"):
        fitted(csv_file("date;x", *rows))


@pytest.mark.parametrize(
    ("rows", "days"),
    [
        (["date;x", "Jan, 2001;1", "Feb, 2001;2"], ["2001-01-01", "2001-02-01"]),
        (["date;x", "2001/01;1", "2001/02;2"], ["2001-01-01", "2001-02-01"]),
        (["year;x", "2001.0;1", "2002.0;2"], ["2001-01-01", "2002-01-01"]),
        (["winter;date;x", "2000/01;4-Jan;1", "2001/02;5-Dec;2"], ["2000-12-31", "2001-12-31"]),
        (["winter;month;x", "n/a;1;1"], ["NaT"]),
    ],
)
def test_dates_of_months_and_winters(csv_file, rows, days):
    assert find_dates(read_table(csv_file(*rows))).days.astype(str).tolist() == days


def test_a_date_format_takes_the_future_other_languages_and_a_workbook_s_own_dates(csv_file, workbook):
    def first(path, date_format):
        return str(find_dates(read_table(path), date_format=date_format).days[0])

    assert first(csv_file("date;x", "2190-01-02;1"), "%Y-%m-%d") == "2190-01-02"
    assert first(csv_file("date;x", "02-Mrz-68;1"), "%d-%b-%y") == "1968-03-02"
    assert first(workbook([("date", "x"), (datetime.date(2001, 2, 3), 1)]), "%d/%m/%y") == "2001-02-03"
    series = fit_variable(GUSTS.to_numpy(), date=DAYS.strftime("%y%m%d"), date_format="%y%m%d", maxima="year")
    assert series.values.tolist() == MAXIMA


@pytest.mark.parametrize("heading", ["winter", "Year"])
@pytest.mark.parametrize("step", [1, -1])
def test_the_label_of_a_winter_is_not_taken_for_the_year(csv_file, heading, step):
    snow = MONTHLY["2003-11":"2010-04"]
    snow = snow[snow.index.month.isin([11, 12, 1, 2, 3, 4])]
    labels = snow.index.year - (snow.index.month < 7)
    rows = [f"{label};{day.month};{x}" for label, (day, x) in zip(labels, snow.items(), strict=True)]
    path = csv_file(f"{heading};month;x", *rows[::step])
    with pytest.raises(InputError, match=f"label winters.*--date '{heading}'"):
        fitted(path, maxima="winter")
    assert fitted(path, maxima="winter", date=heading).values.tolist() == snow.groupby(labels).max().tolist()


@pytest.mark.parametrize("heading", ["station", "Asema"])
@pytest.mark.parametrize("order", ["date", "station", "x"])
def test_stations_are_named_in_any_order(heading, order):
    both = [
        pd.DataFrame({"station": name, "date": DAYS, "x": GUSTS.to_numpy() + more})
        for name, more in (("Valley", 0), ("Ridge", 5))
    ]
    frame = pd.concat(both).sort_values(order).rename(columns={"station": heading})
    assert f'--where "{heading}=' in said(fitted(frame))
    valley = fitted(frame, where={heading: "valley"})
    assert (valley.values.tolist(), "--where" in said(valley)) == (MAXIMA, False)


def test_stations_that_share_no_date_are_named_but_hours_and_flags_are_not(csv_file):
    assert "Old, New" in said(
        fitted({"site": np.where(DAYS.year < 2007, "Old", "New"), "date": DAYS, "x": GUSTS.to_numpy()})
    )
    rows = [row for hour, flag in ((6, "G"), (18, "Y")) for row in lines(f"%Y-%m-%d;{hour};{flag}")]
    assert "pooled" not in said(fitted(csv_file("date;hour;flag;x", *rows)))


def test_where_and_date_format_on_the_command_line(csv_file, command):
    rows = [
        *lines("007;G;%y-%m-%d"),
        *lines("007;bad;%y-%m-%d", GUSTS + 9),
        *lines("008;G;%y-%m-%d", GUSTS + 5),
    ]
    words = [
        "fit",
        str(csv_file("id;flag;date;x", *rows)),
        "--column",
        "x",
        "--dist",
        "gumbel",
        "--maxima",
        "year",
    ]
    words += ["--date-format", "%y-%m-%d", "--json", "--where", "flag=G", "--where"]
    levels = json.loads(command(*words, "id=7").out)["levels"]
    assert levels[1]["value"] == pytest.approx(stats.gumbel_r(*stats.gumbel_r.fit(MAXIMA)).ppf(0.98))
    with pytest.raises(InputError, match="Known: 007, 008"):
        fitted(words[1], where={"id": 9})


@pytest.mark.parametrize("other", ["VALLEY", "Valley.", "Ｖａｌｌｅｙ"])
def test_where_loses_no_row_to_another_spelling(other):
    with pytest.raises(InputError, match="has both"):
        fit_variable({"station": [other, *["Valley"] * 7], "x": MAXIMA}, "x", where={"station": "Valley"})


def test_light_winters_that_are_left_out_are_called_the_lowest():
    weeks = {2000 + at: count for at, count in enumerate([18, 17, 8, 18, 19, 9, 18, 17])}
    snow = pd.concat(
        pd.Series(10.0 * count + year % 7, pd.date_range(f"{year}-12-01", periods=count, freq="7D"))
        for year, count in weeks.items()
    )
    assert "the 2 lowest" in (text := said(fit_variable(snow, maxima="winter"))) and "--complete 0" in text
    assert fit_variable(snow, maxima="winter", complete=0).n == 8


@pytest.mark.parametrize("top", [["DATE;X"], ["\ufeffDATE;X", ""], ["Gusts in {}", "", "DATE;X", "-;m/s"]])
def test_yearly_files_that_were_joined(csv_file, top):
    parts = [
        [*(line.format(year) for line in top), *lines("%Y-%m-%d", GUSTS[str(year)])]
        for year in range(2003, 2011)
    ]
    fit = fitted(csv_file(*(line for part in parts for line in part)))
    assert fit.values.tolist() == MAXIMA
    assert [why for _, why in fit.skipped] == ["a repeated header"] * 7 * sum(map(bool, top))


@pytest.mark.parametrize("later", ["date;x (kn)", "x (m/s);date"])
def test_a_header_that_changes_is_refused(csv_file, later):
    with pytest.raises(InputError, match="is not a number"):
        fitted(csv_file("date;x (m/s)", *lines("%Y-%m-%d")[:9], later, *lines("%Y-%m-%d")[9:]))


def test_a_unit_inside_a_heading(csv_file):
    found = read_table(csv_file("Snow Water (in) Start of Day,Change In Snow Water (in)", "16.7,1.0"))
    for name in ("Snow Water", "snow water start of day"):
        assert (found.numbers(name).tolist(), found.unit(name)) == ([16.7], "in")
    with pytest.raises(InputError, match=r"Did you mean 'Snow Water \(in\) Start"):
        found.find("Snow Watr")


def test_percentages_are_fitted_in_the_heading_s_unit(csv_file, workbook):
    shown = [13.3, 12.1, 11.2, 10.9]
    paths = (
        workbook([("x (%)",), *((x / 100,) for x in shown)], "0.0%"),
        csv_file("x (%)", *(f"{x}%" for x in shown)),
    )
    for path in paths:
        fit = fit_variable(path, dist="normal")
        assert (fit.mean, fit.variable.unit) == (pytest.approx(11.875), "%")
    literal = workbook([("x (%)",), *((x,) for x in shown)], '0.0" %"')
    assert fit_variable(literal, dist="normal").mean == pytest.approx(11.875)


def test_a_study_takes_a_workbook_s_percentages_as_fractions(workbook):
    path = workbook([("G", "Q", "rho (%)"), (1, 2, 0.012), (2, 3, 0.008)], "0.0%")
    keys = {
        "codes": ["en-1990"],
        "grid": {"member": ["rc-beam"]},
        "cases": {"o": {"dead": "G", "office": "Q"}},
    }
    assert list(load_study(keys | {"situations": str(path)}).situations["rho"]) == [0.012, 0.008]


def test_a_heading_that_repeats_bars_only_itself(csv_file):
    path = csv_file("date;ind;ind;x", *lines("%Y-%m-%d;0;1"))
    assert fitted(path).values.tolist() == MAXIMA
    assert read_table(path).numbers("ind (column 3)")[0] == 1
    with pytest.raises(InputError, match=r"matches the columns 'ind \(column 2\)' and"):
        fit_variable(path, "ind")
    with pytest.raises(InputError, match="several columns of dates"):
        fitted(csv_file("date;y;date;x", *lines("1990-%m-01;0;%Y-%m-%d")))
    assert fit_variable(pd.DataFrame([[0, 0, x] for x in MAXIMA], columns=["a", "a", "x"]), "x").n == 8


def test_coupons_listed_twice_are_named_but_ties_are_not(csv_file):
    rows = [f"C{at},{x},{x / 6.895:.1f}" for at, x in enumerate([289, 301, 276, 301, 294, 283, 305])]
    assert "listed twice" not in said(fit_variable(csv_file("id,x,ksi", *rows), "x"))
    assert "row 9 (as row 4)." in said(fit_variable(csv_file("id,x,ksi", *rows, rows[2]), "x"))


def test_each_heading_of_a_wide_table_is_spelt_a_few_times(monkeypatch):
    spelt = []
    monkeypatch.setattr(table, "folded", lambda text: spelt.append(text) or text)
    fit_variable({f"c{at}": MAXIMA for at in range(200)}, "c1", dist="normal")
    assert len(spelt) < 10 * 200


def test_a_full_disk_leaves_the_earlier_plot_whole(tmp_path, monkeypatch):
    def fill_the_disk(path, _):
        path.write_text("cut")
        raise OSError(errno.ENOSPC, "No space left on device")

    (plot := tmp_path / "fit.svg").write_text("earlier")
    monkeypatch.setattr(Path, "write_bytes", fill_the_disk)
    with pytest.raises(InputError, match="the disk is full"):
        save_probability_plot(fit_variable(MAXIMA, dist="normal"), plot)
    assert (plot.read_text(), list(tmp_path.iterdir())) == ("earlier", [plot])


def test_a_unit_in_full_width_brackets_stays_out_of_the_variables_name(csv_file):
    fit = fit_variable(csv_file("gust （m/s）", "20", "23", "27"), dist="normal")
    assert (fit.to_toml().split()[0], fit.variable.unit) == ("gust", "m/s")
