"""A study's dual-level schedule in sentences, for the terminal and the report."""

from __future__ import annotations

import math

import pandas as pd

from calibrate.notes import listed
from calibrate.number_formats import chance, span_of_years
from calibrate.schedules.levels import levels_of
from calibrate.schedules.load_reductions import LEAST_LOAD, Cuts, StudySource, cuts_of
from calibrate.schedules.monitoring import histories_of, overshoot

_FEW_FAILURES = 5  # in a window; below it, chance alone often doubles the count


def dual_level_summary(study: StudySource) -> tuple[list[str], pd.DataFrame]:
    """Summarise a study's dual-level schedule (yearly cuts of the design loads) in sentences and a table.

    Parameters
    ----------
    study : Study, path, bundled name or dict

    Returns
    -------
    findings : list of str
    table : pandas.DataFrame
        That of `schedule`, with the `floor` and the table of `overshoot` in its attrs.
    """
    cuts = cuts_of(study, {})
    table = levels_of(cuts)
    findings = _schedule_findings(cuts, table)
    table.attrs["floor"] = cuts.settings.floor
    if (rule := cuts.settings.monitoring) is not None:
        histories = histories_of(cuts)
        by_cut = overshoot(histories)
        table.attrs["overshoot"] = by_cut.reset_index().to_dict("list")
        usual = histories.attrs["failures_today"]
        halts = " ".join(_halt_finding(row, rule.years) for _, row in by_cut.reset_index().iterrows())
        findings.append(
            f"A monitored stock of {rule.stock:,.0f} members has {usual:.2g} failures a year today, and the cuts halt "
            f"when {rule.window} years bring over {rule.halt_at:g} times that rate. {halts} These are medians of "
            f"{rule.runs} simulated histories."
        )
        ran_out = by_cut.index[by_cut["load"] <= histories.attrs["least_load"] + 1e-9]
        if len(ran_out):
            findings.append(
                f"At a cut of {ran_out.min():g} or more it is not the monitoring that ends the cuts, but a "
                f"load that reaches {LEAST_LOAD:.0%} of today's."
            )
        if usual * rule.window < _FEW_FAILURES:
            findings.append("So few failures are expected that chance decides when the cuts halt.")
    return findings, table


def _schedule_findings(cuts: Cuts, table: pd.DataFrame) -> list[str]:
    settings, period = cuts.settings, cuts.study.period
    lower = table[table["level"] == "lower"]
    first, last = lower.iloc[0], lower.iloc[-1]
    is_maximum = settings.deviation_of == "maximum"
    quantity = f"{period:g}-year maximum" if is_maximum else "value as a companion load"
    code, loads = cuts.code.short_name, listed(cuts.loads)
    before, after = (chance(row["pf"], digits=1) for row in (first, last))
    findings = [
        f"After {last['year']} years of cuts, the design loads of {code} are {100 * last['load']:.0f} % of today's, "
        f"which saves {100 * last['material_saved']:.0f} % of the material. Averaged over all the designs, the "
        f"chance of failure in {span_of_years(period)} rises from {before} to {after}, and β falls from "
        f"{first['beta_mean']:.1f} to {last['beta_mean']:.1f}.",
        f"Each year's cut in the {loads} load is {settings.cut:g} times the standard deviation of its {quantity}. "
        f"That gives the lower of Lind's two load levels; the upper level follows it {settings.lag} years later.",
    ]
    if last["year"] < settings.years:
        reason = f"the next would take a load below {LEAST_LOAD:.0%} of today's"
        findings.append(f"The cuts end in year {last['year']}: {reason}.")
    if settings.floor is not None:
        for column, subject in (("beta_mean", "The mean β"), ("beta_min", "The lowest β")):
            year = lower.loc[lower[column] < settings.floor, "year"].min()
            floor = f"the lower limit of {settings.floor:g}"
            if math.isnan(year):
                findings.append(f"{subject} stays above {floor} to year {last['year']}.")
            elif year == 0:
                findings.append(f"{subject} is below {floor} before any cut.")
            else:
                when = f"in year {year} at the lower level, and in year {year + settings.lag} at the upper"
                findings.append(f"{subject} falls below {floor} {when}.")
    return findings


def _halt_finding(row: pd.Series[float], years: int) -> str:
    has_halted = row["halted"] > 0.5
    halt = f"halts in year {row['halt_year']:g}" if has_halted else f"has not halted in {years} years"
    return (
        f"A cut of {row['cut']:g} {halt}, at {100 * row['load']:.0f} % of today's load; failures then head for "
        f"{row['overshoot']:.1f} times the halting rate."
    )
