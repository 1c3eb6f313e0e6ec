"""Prot: 1593 prisms of mortar and concrete, and a safe limit some deviations below the mean.

His tables give mean absolute deviations. A normal standard deviation is sqrt(pi / 2) times
as large, so a limit 5 mean deviations down is only 4 standard deviations down. Stresses are in kg/cm2.
"""

import math

from calibrate.distributions import Distribution, distribution
from calibrate.errors import InputError
from calibrate.papers.comparison import Reproduction, Worksheet
from calibrate.papers.shared_models import beta_of, require_positive, require_share
from calibrate.papers.tables import printed_table


def safe_limit(mean: float, deviation: float, multiple: float) -> float:
    """Return Prot's safe stress, mean * (1 - multiple * deviation), for a `deviation` relative to the mean."""
    require_positive(mean=mean, multiple=multiple)
    require_share(deviation=deviation, ends=True)
    if multiple * deviation >= 1:
        raise InputError("leaves no strength at this deviation; give a smaller one", key="multiple")
    return mean * (1 - multiple * deviation)


def strength_law(mean: float, deviation: float, dist: str = "normal") -> Distribution:
    """Return a distribution of strength from its mean and relative mean absolute deviation, converted as if normal."""
    require_positive(mean=mean)
    require_share(deviation=deviation, ends=True)
    return distribution(dist, mean=mean, cov=deviation * math.sqrt(math.pi / 2))


def _compare_tables(sheet: Worksheet) -> None:
    series = printed_table("prot-1948-series")
    printed = {"mean": "430", "mean_deviation": "27", "largest_above": "58", "largest_below": "81"}
    for column, value in printed.items():
        sheet.compare(f"Mean over the 40 series: {column.replace('_', ' ')}", value, series[column].mean())
    upward = (series.largest_above >= series.largest_below).sum()
    sheet.compare("Series whose largest deviation is upward", "7", upward, note="One of them is a tie.")
    for line in printed_table("prot-1948-sizes", as_text=True).to_dict("records"):
        name = f"{line['material'].capitalize()}, type {line['type']}"
        x = {key: float(value) for key, value in line.items() if key != "material"}
        halves = x["count_above"] * x["deviation_above"] + x["count_below"] * x["deviation_below"]
        reason = "The table disagrees with itself, by under 4 %: its two halves do not add up to its total."
        item = f"{name}: mean deviation"
        sheet.compare(f"{item}, from its two halves", line["mean_deviation"], halves / x["count"], reason)
        sheet.compare(f"{item}, %", line["percent"], 100 * x["mean_deviation"] / x["mean"])
        if line["material"] == "concrete":
            mean, sd = strength_law(x["mean"], x["mean_deviation"] / x["mean"]).moments()
            sheet.new(f"{name}: coefficient of variation", sd / mean)


def reproduction() -> Reproduction:
    sheet = Worksheet(__name__)
    thin = {4: "120", 5: "75", 6: "30"}
    betas = {
        k: beta_of("fc - limit", fc=strength_law(300, 0.15), limit=safe_limit(300, 0.15, k)) for k in thin
    }
    _compare_tables(sheet)
    sheet.compare(
        "Large member, 6 deviations of 6 %", "180", safe_limit(280, 0.06, 6), "Rounded to the nearest 5."
    )
    sheet.compare("Large member, 4 deviations of 4 %", "235", safe_limit(280, 0.04, 4))
    for k, limit in thin.items():
        sheet.compare(f"Thin member, {k} deviations of 15 %", limit, safe_limit(300, 0.15, k))
    for k, beta in betas.items():
        sheet.new(f"beta at {k} mean deviations", beta, "Under a certain load.")
    sizes = printed_table("prot-1948-sizes")
    title = "Scatter against the size of the prism"
    caption = "He puts the low scatter of the smallest prisms down to a better mould and more care."
    sheet.chart(title, "volume, cm3", "mean deviation, % of the mean", log_x=True, caption=caption)
    for material, own in sizes.groupby("material"):
        sheet.points(str(material), own.side**2 * own.height, 100 * own.mean_deviation / own["mean"])
    return sheet.conclude(
        citation="Prot (1948), Essais statistiques sur mortiers et bétons, IABSE Congress Report 3",
        finding="Scatter falls with the section: the mean deviation of concrete is 13 % in prisms of 7 cm "
        "and 7 % in those of 16 cm. He ties a risk of 1e-5 or 1e-6 to 4 or 5 deviations, which needs "
        f"standard deviations; his mean deviations give beta {betas[4]:.1f} and {betas[5]:.1f}, not 4.3 and "
        "4.8.",
        assumptions=("Strength is normal, though he warns that low results are more frequent than that.",),
    )
