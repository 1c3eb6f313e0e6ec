"""Legget and Schriever (1960): Canada's snow and wind loads, and a risk of one in a million."""

import numpy as np
import xarray as xr

from calibrate.papers.code_terms import KG_CM2, PSF
from calibrate.papers.comparison import Reproduction, Worksheet
from calibrate.papers.shared_models import distribution_of
from calibrate.rules import load_code
from calibrate.statistics import load_statistics
from calibrate.studies import load_study, sweep

_WINTERS = 10  # 1941 to 1950
# By terrain: 1 / exponent of the wind speed's power-law profile.
_PROFILES = {"open country, as in the code": 7.0, "woods and outskirts": 3.5, "city centre": 2.5}
_STATISTICS = "canada-2003"


def _editions() -> xr.Dataset:
    """Return the mean annual and 50-year pf of steel beams under snow or wind, for each Canadian code edition."""
    study = load_study(
        "lineage-canada",
        codes=[f"nbc-{year}" for year in (1953, 1960, 1965, 1970, 1975, 2005, 2020)],
        materials="common",
        statistics=_STATISTICS,
        grid={"member": ["steel-beam"], "chi": [0.3, 0.5, 0.7]},
        cases={load: {"dead": "1 - chi", load: "chi"} for load in ("snow", "wind")},
    )
    periods = {"annual": 1, "lifetime": 50}
    pf = {name: sweep(study, period=years)["pf"] for name, years in periods.items()}
    means = xr.Dataset(pf).mean(["member", "case", "chi"], skipna=False)
    return means.assign_coords(year=("code", [code.year for code in study.codes]))


def _add_snow_record(sheet: Worksheet) -> tuple[float, float]:
    """Add the effect of a record of only ten winters on the 1953 snow map, and return the 90 % range of beta."""
    winter = load_statistics(_STATISTICS).loads["snow"].variables["depth"].resolve().distribution
    record = winter.maximum_of(_WINTERS)
    exceeded = distribution_of("life - record", life=winter.maximum_of(50), record=record).sf(0.0)
    mild, median, hard = 1 / winter.sf(record.quantile(np.array([0.05, 0.5, 0.95])))
    code = load_code("nbc-1953")
    entry = code.nominal["snow"].replace(return_period="record")
    study = {
        "codes": [code.replace(nominal={**code.nominal, "snow": entry})],
        "statistics": _STATISTICS,
        "grid": {"member": ["steel-beam"], "record": [mild, hard]},
        "cases": {"snow": {"dead": 0.5, "snow": 0.5}},
    }
    low, high = sweep(study)["beta"].squeeze().values
    sheet.new("Median return period of the largest of ten winters, years", median, "nbc-1953 takes 15.")
    sheet.new("Chance that 50 winters exceed the largest of ten", exceeded)
    sheet.new("Beta in 1953 after ten mild winters (5 %)", low)
    sheet.new("Beta in 1953 after ten hard winters (95 %)", high)
    return low, high


def reproduction() -> Reproduction:
    sheet = Worksheet(__name__)
    editions = _editions()
    theirs = "Theirs is a tentative order of magnitude from other authors, with no period or structure."
    sheet.compare("10 psf in kg/m2", "5e1", 10 * PSF / KG_CM2 * 10)
    low, high = _add_snow_record(sheet)
    for terrain, root in _PROFILES.items():
        note = f"Speed rises as the 1/{root:g} power."
        sheet.new(f"Wind pressure at 100 m over that at 10 m, {terrain}", 10 ** (2 / root), note)
    for name in ("annual", "lifetime"):
        for code, pf in editions[name].to_series().items():
            item = f"Mean {name} pf, {code}"
            if code == "nbc-1953":
                sheet.compare(item, "1e-6", pf, theirs)
            else:
                sheet.new(item, pf)
    years, annual, lifetime = (editions[name].values for name in ("year", "annual", "lifetime"))
    speed = np.linspace(0, 1, 101)
    title = "Mean probability of failure by edition"
    sheet.chart(title, "Edition", "pf", levels={"one in a million": 1e-6}, log_y=True)
    for label, risks in (("in a year", annual), ("in 50 years", lifetime)):
        sheet.line(label, years, risks)
        sheet.points(label, years, risks)
    caption = "The paper gives no gradient heights, so speeds at one height cannot be compared."
    sheet.chart("Wind profiles", "Speed / gradient speed", "Height / gradient height", caption=caption)
    for terrain, root in _PROFILES.items():
        sheet.line(terrain, speed, speed**root)
    return sheet.conclude(
        citation="Legget and Schriever (1960), Realistic Assessment of Loads Acting on Structures, IABSE "
        "Congress Report 6",
        finding=(
            f"Under snow or wind the Canadian editions give steel beams a risk of {1e6 * annual.min():.0f} "
            f"to {1e6 * annual.max():.0f} in a million in a year, and {1e6 * lifetime.min():.0f} to "
            f"{1e6 * lifetime.max():.0f} in 50 years: none comes near one in a million, even by the year. "
            f"The 1953 snow map rests on ten winters, whose luck alone puts beta anywhere from {low:.1f} to "
            f"{high:.1f}."
        ),
        assumptions=(
            f"The statistics are {_STATISTICS}, which are unverified, as are most of the editions' factors. "
            "Snow or wind is 30, 50 and 70 % of the load. The annual risk is that of a new member's first "
            "year.",
            "The day's rain that the 1953 rule adds to the snow is left out, since the paper gives no "
            "amount.",
        ),
    )
