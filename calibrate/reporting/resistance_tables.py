"""Tables and sentences on resistance factors from tests, shared by the terminal, the workbench and the page."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from calibrate.notes import listed
from calibrate.shown_table import ShownTable, text_table

if TYPE_CHECKING:
    from calibrate.resistance_factors import Factor, GroupFactors, ResistanceFactors

_LEADING = ("n", "b", "mean_ratio", "cov", "characteristic", "design")


def number(value: float | None, decimals: int = 3) -> str:
    """Format a value with fixed decimals, using more digits or an exponent if it is very small or large."""
    if value is None:
        return "-"
    if isinstance(value, int):
        return str(value)
    if value != 0 and not 0.01 <= abs(value) < 1e4:
        needs_exponent = abs(value) < 1e-3 or abs(value) > 1
        return f"{value:.{decimals - 1}e}" if needs_exponent else f"{value:.{decimals + 1}f}"
    return f"{value:.{decimals}f}"


def overview(result: ResistanceFactors) -> ShownTable:
    """Tabulate each group of tests in one row: its statistics, its factors, and the beta that each factor gives."""
    model = next(group for group in result if group.factors)
    keys = [key for key in _LEADING if key in model.values]
    header = [*model.group, *(key.replace("_", " ") for key in keys)]
    for factor in model.factors:
        header += [factor.name, "beta"]
    if "interval" in model.values:
        header += ["factor if known", f"its {100 * model['confidence']:g} % interval"]
    rows = []
    for group in result:
        row = [*(value or "(empty)" for value in group.group.values()), *(number(group[key]) for key in keys)]
        for factor in group.factors:
            row += [number(factor.value), f"{factor.beta:.2f}"]
        if group.values.get("interval"):
            row += [number(group["factor_known"]), " to ".join(map(number, group["interval"]))]
        rows.append(row + ["-"] * (len(header) - len(row)))
    return text_table("Groups", header, rows)


def factor_table(group: GroupFactors) -> ShownTable:
    """Tabulate the resistance factors of one group of tests, with their target and achieved betas."""
    main = group.factors[0]
    has_range = len(main.betas) > 1
    header = ["factor", "value", "design resistance", "over prediction", "target", "beta"]
    if has_range:
        header += ["least", "most"]
    header.append("beta if known" if main.is_predictive else "predictive beta")
    rows = []
    for factor in group.factors:
        betas = [factor.target, factor.beta]
        if has_range:
            betas += [min(factor.betas), max(factor.betas)]
        betas.append(factor.beta_known if factor.is_predictive else factor.beta_predictive)
        row = [factor.name, number(factor.value), factor.rule, number(factor.design)]
        rows.append(row + [f"{beta:.2f}" for beta in betas])
    return text_table("Factors", header, rows)


def beta_meaning(factors: Sequence[Factor]) -> list[str]:
    """State the code and loads behind the factors' betas, and whether these allow for statistical uncertainty."""
    names: dict[str, list[str]] = {}
    for factor in factors:
        names.setdefault(factor.loading, []).append(factor.name)
    which = "The mean beta" if len(factors[0].betas) > 1 else "The beta"
    if len(names) == 1:
        sentences = [f"{which} is under {factors[0].loading}."]
    else:
        sentences = [f"{which} of {listed(own)} is under {loading}." for loading, own in names.items()]
    as_true = "takes the mean and scatter of the tests as the true ones."
    if factors[0].is_predictive:
        return [*sentences, f'Beta allows for the number of tests. "If known" {as_true}']
    return [*sentences, f"Beta {as_true} The predictive beta allows for their number."]


def skipped_rows(result: ResistanceFactors, most: int | None = None) -> list[str]:
    """Write a sentence for each reason why data rows were skipped, listing the first `most` row numbers."""
    by_reason: dict[str, list[int]] = {}
    for row, reason in result.skipped:
        by_reason.setdefault(reason, []).append(row)
    lines = []
    for reason, rows in by_reason.items():
        shown = ", ".join(map(str, rows[:most]))
        if len(rows[:most]) < len(rows):
            shown += f", ... ({len(rows)} in all)"
        lines.append(f"Skipped {'rows' if len(rows) > 1 else 'row'} {shown}: {reason}")
    return lines
