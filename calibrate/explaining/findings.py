"""The findings of a run, as sentences. The first answers the study's question."""

from collections.abc import Iterator

import numpy as np

from calibrate.explaining.analysis import Analysis
from calibrate.explaining.comparison_findings import design_findings, findings_on_means
from calibrate.explaining.fit_findings import fit_findings
from calibrate.notes import MAIN_FINDINGS, Kind, Note
from calibrate.number_formats import band_text, chance_at, decimals_for, span_of_years, with_band
from calibrate.results import cell_in_words, summarise, weakest_cell

_MIN_FINDINGS = 3
_MOST_SPREADS = 3  # codes that get a sentence on their range of beta


def findings(analysis: Analysis) -> list[Note]:
    """Write a run's results as sentences, with those that answer the study's main questions first."""
    checks = [*_turkstra_error(analysis), *_verification(analysis)]
    if analysis.assessment:
        return [*analysis.assessment.findings, *(Note(Kind.FINDING, text) for text in checks)]
    if not analysis.by_code["cells"].any():
        return [Note(Kind.FINDING, "No cell has a β. The summary counts them by status.")]
    compared, further = design_findings(analysis)
    fit = fit_findings(analysis)
    schedule = analysis.schedule.findings if analysis.schedule else []
    if analysis.group_fits:  # the level of the code as written is only the fit's starting point
        said = [*fit, *checks, *schedule, *(compared if len(analysis.study.codes) > 1 else ())]
        return [Note(Kind.FINDING, text) for text in said]
    level = [*(() if schedule else _level(analysis)), *_weakest_cell(analysis)]
    if analysis.study.question == "spread":
        answer, further = [*_evenness(analysis), *_spreads(analysis)], [*compared, *further]
        level = []
    elif len(analysis.study.codes) > 1 and compared:
        answer = compared
    else:
        leading = 3 if analysis.optimum and analysis.optimum.advice else 1
        answer = [*schedule[:2], *fit[:leading], *compared, *level[: len(analysis.study.periods)]] or level
    means = list(findings_on_means(analysis))
    said = list(dict.fromkeys([*answer, *fit, *schedule, *means, *level, *further, *checks]))
    if len(analysis.study.periods) == 1 and (room := _MIN_FINDINGS - len(said)) > 0:
        said += [*_extremes(analysis), *_main_variable(analysis)][:room]
    main = list(dict.fromkeys([*answer[:3], *fit[:1], *checks, *said]))[:MAIN_FINDINGS]
    return [Note(Kind.FINDING, text) for text in sorted(said, key=lambda text: text not in main)]


def _level(analysis: Analysis) -> Iterator[str]:
    """State the mean and the range of beta over each reference period, for codes that are not compared."""
    study, table = analysis.study, analysis.by_period.loc[analysis.weakest_first]
    if len(study.codes) > 1 and analysis.designs and len(analysis.designs[0].table) > 1:
        return
    for row in table[table["cells"] > 0].reset_index().to_dict("records")[:_MOST_SPREADS]:
        code, period = row["code"], row["period"]
        if row["distinct_cells"] > 1 and np.isfinite(row["beta_mean"]):
            band = (row["beta_mean_low"], row["beta_mean_high"]) if analysis.bands else None
            risk = f"{chance_at(row['beta_mean'], band)} in {span_of_years(period)}"
            whose, spec = analysis.of_members(period), f".{decimals_for(band)}f"
            yield (
                f"Under {analysis.names.code(code)}, the mean β{whose} is {with_band(row['beta_mean'], band)}; a "
                f"member with that β has a chance of failure of {risk}. From cell to cell, β runs from "
                f"{row['beta_min']:{spec}} to {row['beta_max']:{spec}}."
            )


def _weakest_cell(analysis: Analysis) -> Iterator[str]:
    code = analysis.focus if analysis.optimum else analysis.weakest_first[0]
    if code not in analysis.weakest_first:
        return
    cells = analysis.results.sel(code=code)
    cell = cells.isel(place := weakest_cell(cells))
    band = (cell["beta_low"].item(), cell["beta_high"].item()) if analysis.bands else None
    name, described = analysis.names.code(code), cell_in_words(cells, place)
    beta, period = cell["beta"].item(), span_of_years(analysis.study.period_of(cell["member"].item()))
    if analysis.by_code["distinct_cells"][code] == 1:
        subject = f"Under {name}, the {described} has"
    else:
        subject = f"The weakest design under {name} is the {described}, with"
    yield f"{subject} a chance of failure of {chance_at(beta, band)} in {period}: a β of {with_band(beta, band)}."


def _spreads(analysis: Analysis) -> Iterator[str]:
    """Yield a sentence per code on how much its designs vary in pf and in the multiple of variable load they carry."""
    table, period = analysis.by_code.loc[analysis.weakest_first], span_of_years(analysis.study.periods[0])
    for code, row in list(table.to_dict("index").items())[:_MOST_SPREADS]:
        cells = analysis.results.sel(code=code)
        weakest = cells.isel(place := weakest_cell(cells))
        band = (weakest["beta_low"].item(), weakest["beta_high"].item()) if analysis.bands else None
        spec, ends = f".{decimals_for(band)}f", (row["beta_min"], row["beta_max"])
        risks = [chance_at(beta, band) for beta in ends]
        text = (
            f"Under {analysis.names.code(code)}, the chance of failure in {period} of the {row['distinct_cells']:,} "
            f"designs runs from {risks[0]} (β {ends[0]:{spec}}) to {risks[1]} (β {ends[1]:{spec}}). "
            f"The weakest is the {cell_in_words(cells, place)}."
        )
        safety = cells["real_safety"].values[np.isfinite(cells["beta"].values * cells["real_safety"].values)]
        if safety.size:
            multiple = band_text((safety.min(), safety.max()), ".1f") or f"{safety[0]:.1f}"
            text += f" At nominal strengths, the designs would carry {multiple} times their variable loads."
        yield text


def _evenness(analysis: Analysis) -> Iterator[str]:
    """Say whether each code gives a narrower range of beta than the reference does, over the same designs."""
    beta, names, reference = analysis.results["beta"], analysis.names, analysis.reference
    for code in [own for own in analysis.weakest_first if own != reference][:_MOST_SPREADS]:
        pair = beta.sel(code=[code, reference])
        if (shared := pair.where((abs(pair) < np.inf).all("code"))).count() > 2:
            own, theirs = (round(float(each.max() - each.min()), 1) for each in shared)
            verdict = "more even than" if own < theirs else "less even than" if own > theirs else "as even as"
            yield (
                f"Safety under {names.code(code)} is {verdict} under {names.code(reference)}: from the weakest design "
                f"to the strongest, β differs by {own:.1f}, against {theirs:.1f}."
            )


def _extremes(analysis: Analysis) -> Iterator[str]:
    """State the lowest and highest mean beta among one code's members, or among its load cases if it has one member."""
    code, names = analysis.weakest_first[0], analysis.names
    table = analysis.by_member.loc[[code]].droplevel("code").dropna(subset="beta_mean")
    if len(table) < 2:
        by_case = summarise(analysis.results.sel(code=[code]), "case")
        table = by_case.droplevel("code").dropna(subset="beta_mean")
    rows = list(table.sort_values("beta_mean").to_dict("index").items())
    if len(rows) < 2 or rows[-1][1]["beta_mean"] - rows[0][1]["beta_mean"] < 0.005:
        return
    low, high = (
        f"{with_band(row['beta_mean'], (row.get('beta_mean_low', 0), row.get('beta_mean_high', 0)))} for {names(name)}"
        for name, row in (rows[0], rows[-1])
    )
    yield f"From one {table.index.name} to another, the mean β under {names.code(code)} runs from {low} to {high}."


def _main_variable(analysis: Analysis) -> list[str]:
    cells = analysis.through_weakest
    if cells is None or analysis.by_code["distinct_cells"].sum() < 2:
        return []
    cell = cells.isel(weakest_cell(cells))
    shares = np.nan_to_num(cell["alpha"].values) ** 2
    if not shares.any() or ("doubtful" in cell and cell["doubtful"].notnull()):
        return []
    return [
        f"In the weakest design under {analysis.names.code(analysis.focus)}, the variable "
        f"{cell['variable'].values[shares.argmax()]} makes up {100 * shares.max():.0f} % of the uncertainty, by FORM."
    ]


def _turkstra_error(analysis: Analysis) -> Iterator[str]:
    if "beta_turkstra" not in analysis.results:
        return
    with np.errstate(invalid="ignore"):
        gap = (analysis.results["beta_turkstra"] - analysis.results["beta"]).values
    if (np.abs(gap := gap[np.isfinite(gap)]) >= 0.005).any():
        span = f"{gap.min():+.2f} to {gap.max():+.2f}"
        yield f"β by Turkstra's rule, less β by the true maximum in time, runs from {span}."


def _verification(analysis: Analysis) -> list[str]:
    if (table := analysis.verification) is None or table.empty:
        return []
    checked = table[np.isfinite(table["difference"])]
    beyond = int((checked["difference"].abs() > 2 * checked["check_error"] + analysis.study.accuracy).sum())
    said = f"A second method recomputed {len(checked)} of {len(table)} sampled cells."
    if len(checked):
        verdict = f"{beyond} differ by more than" if beyond else "All agree within"
        largest = checked["difference"].abs().max()
        said += f" {verdict} the sampling error; the largest gap in β is {largest:.3f}."
    return [said]
