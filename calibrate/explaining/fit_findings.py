"""Sentences on a calibration: the fitted factors, their cost in material, useful extra factors, and fits by group."""

from itertools import pairwise

from calibrate.calibration import Optimum, Outcome
from calibrate.explaining.analysis import Analysis
from calibrate.explaining.comparison_findings import material_change
from calibrate.notes import Kind, listed, texts
from calibrate.number_formats import band_text, chance_at, decimals_for, span_of_years, with_band
from calibrate.rules.symbols import with_meaning

_WORTH_A_FACTOR = 0.05  # the fall in the standard deviation of beta that makes a further factor pay
_WORTH_IN_COST = 0.01  # the same for an objective of material or cost, as a share of it


def fit_findings(analysis: Analysis) -> list[str]:
    """Write the sentences that report the study's calibration, the main result first."""
    if analysis.group_fits:
        return list(texts(note for note in analysis.group_fits.records if note.kind == Kind.FINDING))
    if (optimum := analysis.optimum) is None:
        return []
    return [*(_advice(analysis, optimum) if optimum.advice else ()), *_fit(analysis, optimum)]


def _material(analysis: Analysis, old: Outcome, new: Outcome, lead: str = ", with ") -> str:
    """Write the change in material after `lead`, for each reference period's members apart; "" if it has no measure."""
    amounts = [
        (analysis.of_members(period, "for"), own["material"], new.by_period[period]["material"])
        for period, own in old.by_period.items()
        if period in new.by_period
    ] or [("", old.material, new.material)]
    changes = [material_change(after / before) + whose for whose, before, after in amounts if before > 0]
    return lead + listed(changes) if changes else ""


def _advice(analysis: Analysis, optimum: Optimum) -> list[str]:
    """Write how many extra partial factors are worth adding to the code, and how much each improves the fit."""
    code, is_priced = analysis.names.code(analysis.focus), optimum.fit.landscape.objective.is_priced
    if len(steps := optimum.advice) == 1:
        return [f"No further factor would improve the fit of {code}."]
    pays: list[bool] = []
    said: list[str] = []
    measure = steps[0].measure
    for before, step in pairwise(steps):
        old, new = before.outcome, step.outcome
        gain = 1 - new.objective / old.objective if is_priced else before.spread - step.spread
        if optimum.fit.settings.objective == "worst":
            gain = max(gain, old.objective - new.objective)
        nears_floor = step.floor_deficit < before.floor_deficit - 0.005
        pays.append(nears_floor or gain >= (_WORTH_IN_COST if is_priced else _WORTH_A_FACTOR))
        meaning = f", {step.meaning}" if step.meaning else ""
        text = (
            f"Step {len(said) + 1} frees {step.added}{meaning}, at {new.factors[str(step.added)]:.2f}. That takes the "
            f"{measure} from {before.spread:.2f} to {step.spread:.2f}{_material(analysis, old, new)}."
        )
        if nears_floor:
            text += f" The lowest β rises from {old.beta_min:.2f} to {new.beta_min:.2f}."
        moved = [name for name, was in old.factors.items() if not was / 2 <= new.factors[name] <= 2 * was]
        if changes := listed([f"{name} to {new.factors[name]:.2f}" for name in moved]):
            text += f" It also takes {changes}, which a code could hardly adopt; give narrower bounds."
        said.append(text)
    paying = max((number for number, does in enumerate(pays, 1) if does), default=0)
    little = (
        f"saves under {100 * _WORTH_IN_COST:g} %" if is_priced else f"narrows it by under {_WORTH_A_FACTOR:g}"
    )
    first, last = steps[0].spread, steps[paying].spread
    answer = f"With {listed(list(optimum.factors))} fitted in {code}, the {measure} is {first:.2f}."
    if paying:
        added = listed([str(step.added) for step in steps[1 : paying + 1]])
        answer += f" Freeing {added} as well brings that to {last:.2f}"
        answer += f"{_material(analysis, steps[0].outcome, steps[paying].outcome)}."
    if paying < len(pays):
        answer += f" More factors do not pay: each of the others that were tried {little}."
    elif len(pays) < optimum.fit.settings.advise:
        answer += " No other factor would improve the fit."
    else:
        answer += " The last of them still pays, so more may; raise `advise` to see."
    return [answer, " ".join(said)]


def _fit(analysis: Analysis, optimum: Optimum) -> list[str]:
    before, after, code = optimum.before, optimum.after, analysis.names.code(analysis.focus)
    changes = []
    for name, value in after.factors.items():
        band = analysis.factor_bands.bands[name] if analysis.factor_bands else None
        fitted = f"{round(value, 3):g}"
        if band_text(band) and optimum.unrounded:
            fitted += f" (band before rounding {band_text(band)})"
        elif band_text(band):
            fitted = with_band(value, band)
        factor = with_meaning(name, optimum.code.symbols)
        changes.append(f"{factor} from {before.factors[name]:.4g} to {fitted}")
    band = analysis.band_of_mean(analysis.focus)
    spec, aim = f".{decimals_for(band)}f", f" to a target β of {optimum.target}" if optimum.target else ""
    fit, outcome = optimum.fit, []
    for period in after.by_period or [fit.population.periods[fit.landscape.objective.weight.argmax()]]:
        old, new = (own.by_period[period] if own.by_period else vars(own) for own in (before, after))
        risk = f"{chance_at(new['beta_mean'], band)} in {span_of_years(period)}"
        whose = analysis.of_members(period)
        change = f"goes from {old['beta_mean']:{spec}} to {new['beta_mean']:{spec}}"
        change += f", which stands for a chance of failure of {risk}."
        lowest = f"The lowest β goes from {old['beta_min']:{spec}} to {new['beta_min']:{spec}}."
        outcome.append(f"β {change}" if after.cells == 1 else f"The mean β{whose} {change} {lowest}")
    said = [f"Fitting {code}{aim} takes {listed(changes)}. {' '.join(outcome)}"]
    cost = []
    if material := _material(analysis, before, after, "The fitted code uses "):
        cost.append(f"{material}.")
    if after.cells > 1 and before.below_target is not None and after.below_target is not None:
        shares = f"from {100 * before.below_target:.0f} % to {100 * after.below_target:.0f} %"
        cost.append(f"The weighted share of cells below the target goes {shares}.")
    if cost:
        said.append(" ".join(cost))
    if (exact := optimum.unrounded) is not None:
        change = f"from {exact.objective:.4g} to {after.objective:.4g}"
        said.append(f"Rounding takes the objective {change}{_material(analysis, exact, after)}.")
    if optimum.variants is not None:
        ranked = ", ".join(f"{name} ({value:.4g})" for name, value in optimum.variants["objective"].items())
        said.append(f"The variants, best first, with their objectives: {ranked}.")
    if optimum.intervals is not None:
        spans = [f"{n} from {r['low']:.2f} to {r['high']:.2f}" for n, r in optimum.intervals.iterrows()]
        said.append(f"Over the given ranges of the inputs, nine fits in ten put {listed(spans)}.")
    return said
