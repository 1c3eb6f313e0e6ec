"""The figures of a dual-level schedule, as plain data."""

import pandas as pd

from calibrate.charts import Chart, Series


def dual_level_charts(table: pd.DataFrame) -> list[Chart]:
    """Return charts of design load, beta and any monitoring overshoot, from the table of `dual_level_summary`."""

    def by_level(column: str, name: str, scale: float = 1.0) -> Series:
        return {
            f"{name}, {level} level": (rows["year"].to_numpy(), scale * rows[column].to_numpy())
            for level, rows in table.groupby("level")
        }

    loads, savings = by_level("load", "design load", 100), by_level("material_saved", "material saved", 100)
    floor = table.attrs.get("floor")
    charts = [
        Chart(
            title="The two design loads, and the material that they save",
            x_label="years from now",
            y_label="% of today's",
            lines={**loads, **savings},
            caption="The lower level is cut each year, and the upper level follows it after a lag.",
        ),
        Chart(
            title="Reliability of the members built in each year",
            x_label="years from now",
            y_label="reliability index β",
            lines={**by_level("beta_mean", "mean β"), **by_level("beta_min", "lowest β")},
            levels={} if floor is None else {f"floor, {floor:g}": floor},
            caption="The weighted mean and the lowest β of the study's designs, without bands. The weakest designs "
            "put the mean chance of failure above the chance that the mean β stands for.",
            pf_label="chance of failure",
        ),
    ]
    if by_cut := table.attrs.get("overshoot"):
        names = {"overshoot": "median", "overshoot_high": "95 % of runs", "overshoot_low": "5 % of runs"}
        series = {name: (by_cut["cut"], by_cut[column]) for column, name in names.items()}
        overshoot = Chart(
            title="Overshoot against the rate of cut",
            x_label="cut, standard deviations a year",
            y_label="final / halting failure rate",
            lines=series,
            points=series,
            levels={"no overshoot": 1.0},
            log_y=True,
            caption="The final rate is that of a stock built wholly to the load at which the cuts halt.",
        )
        charts.append(overshoot)
    return charts
