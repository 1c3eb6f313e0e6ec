"""`calibrate solve`: one reliability problem."""

from __future__ import annotations

import math
from pathlib import Path
from typing import TYPE_CHECKING

import typer

import calibrate
from calibrate.cli.console import progress_bar, say, show_json, show_table
from calibrate.cli.options import argument, flag, option
from calibrate.shown_table import text_table

if TYPE_CHECKING:
    from calibrate.reliability import Solution


def solve(
    problem: Path = argument("A problem file.", "PROBLEM"),
    method: str = option(
        "auto (the default, also called sampling), form, sorm, importance, subset or monte-carlo.",
        "NAME",
        default="auto",
    ),
    accuracy: float = option("Of a sampled beta, at 95 %. Default: 0.01.", "BETA", default=0.01),
    seed: int = option("Of the sampling. Default: 0.", "N", default=0),
    max_samples: int = option("Default: 20 million.", "N", default=20_000_000),
    as_json: bool = flag("--json", "Print the result as JSON."),
) -> None:
    """Solve one reliability problem. Exits with 1 if the method finds no beta."""
    with progress_bar():
        solution = calibrate.solve(problem, method, accuracy=accuracy, seed=seed, max_samples=max_samples)
    if as_json:
        show_json(solution.to_dict())
    else:
        _show(solution)
    if math.isnan(solution.beta):
        raise typer.Exit(1)


def _show(solution: Solution) -> None:
    how = solution.method
    if solution.samples:
        how += f", {solution.samples:,} samples"
    if not math.isnan(solution.beta):
        error = "" if solution.error is None else f" ± {solution.error:.4f} (95 %)"
        status = "" if solution.status == "ok" else f"; {solution.status}"
        say(f"beta = {solution.beta:.4f}{error}, pf = {solution.pf:.4g} ({how}{status})")
    else:
        say(f"No beta: {solution.status} ({how})")
    if solution.pf_bounds:
        of = " of the linearised parts" if solution.components else ""
        low, high = solution.pf_bounds
        say(f"Bounds on the pf{of}: {low:.4g} to {high:.4g}")
    if solution.components:
        rows = [[name, f"{beta:.4f}"] for name, beta in solution.components.items()]
        show_table(text_table("", ["part", "beta by FORM"], rows))
    if points := solution.design_points[:4]:
        numbered = [f"design point {n + 1}" for n in range(len(points))]
        headings = ["design point"] if len(points) == 1 else numbered
        alphas = solution.alpha.items()
        rows = [[name, f"{a:+.3f}", *(f"{point[name]:.5g}" for point in points)] for name, a in alphas]
        show_table(text_table("", ["variable", "alpha", *headings], rows))
    for warning in solution.warnings:
        say(f"Warning: {warning}")
