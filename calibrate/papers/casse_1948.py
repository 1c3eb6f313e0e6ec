"""Cassé (1948): 10,000 tests of mild steel, whose yield stress seems bounded below near 22 kg/mm2.

His curves are lost. The text keeps that bound, the range of 500 tests on one plate, and the statement that
this plate scattered as much as all the steels together. Stresses are in kg/mm2.
"""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from calibrate.distributions import distribution
from calibrate.errors import InputError
from calibrate.papers.comparison import Reproduction, Worksheet
from calibrate.papers.shared_models import beta_of, floor_study, require_positive
from calibrate.studies import sweep

_FLOOR = 22.0


def moments_from_range(low: float, high: float, count: int) -> tuple[float, float]:
    """Estimate a normal distribution's mean and sd from the lowest and highest of `count` test results."""
    if not (low < high and count >= 2):
        raise InputError("give the lowest result, then the highest, of 2 tests or more")
    largest = distribution("normal", mean=0, sd=1).maximum_of(count).moments()[0]
    return (low + high) / 2, float((high - low) / (2 * largest))


def bounded_variable(mean: float, sd: float, floor: float) -> dict[str, Any]:
    """Return the study keys of a Pearson type III variable with this mean and sd, and the lower bound `floor`."""
    require_positive(sd=sd)
    if not floor < mean:
        raise InputError(f"is {floor:g}; give a value below the mean", key="floor")
    return {"dist": "pearson3", "mean": mean, "sd": sd, "skew": 2 * sd / (mean - floor)}


def _tails(mean: float, sd: float, floor: float) -> Mapping[str, dict[str, Any]]:
    unbounded = {dist: {"dist": dist, "mean": mean, "sd": sd} for dist in ("normal", "lognormal")}
    return unbounded | {"bounded": bounded_variable(mean, sd, floor)}


def tail_effect(
    mean: float,
    sd: float,
    floor: float,
    nominal: float,
    live_share: Sequence[float] = (0.1, 0.5, 0.9),
    code: Any = "cm-1956-allowable",
) -> xr.DataArray:
    """Return the 50-year beta of a steel tie under office loads, for three distributions of yield stress.

    The dimension `member` names the distribution: normal, lognormal, or bounded below at `floor`.
    """
    model = {"dist": "lognormal", "mean": 1.0, "cov": 0.05}
    members = {
        name: {
            "kind": "steel-tie",
            "resistance": "model * fy",
            "variables": {"model": model, "fy": fy | {"nominal": nominal}},
        }
        for name, fy in _tails(mean, sd, floor).items()
    }
    found = sweep(floor_study([code], list(members), live_share, members=members))
    return found["beta"].squeeze(["code", "case"])


def reproduction() -> Reproduction:
    sheet = Worksheet(__name__)
    mean, sd = moments_from_range(25.3, 34.5, 500)
    # His scale of deviates is the argument of the error function, a standard deviation times sqrt(2).
    deviate = distribution("normal", mean=0, sd=1 / math.sqrt(2))
    for x, printed in ((2, "2e-3"), (2.6, "1e-4"), (3, "1e-5")):
        sheet.compare(
            f"Frequency at his deviate of {x:g}", printed, deviate.cdf(-x), note="In units of sd sqrt(2)."
        )
    note = "He counts them from 2 to 2.6, where the lowest test lies."
    sheet.compare("Tests of the 10,000 beyond his deviate of 2", "23", 10_000 * deviate.cdf(-2), note=note)
    sheet.new("Mean yield of the plate", mean)
    sheet.new("Its standard deviation", sd)
    tails = {name: distribution(**keys) for name, keys in _tails(mean, sd, _FLOOR).items()}
    for name, fy in tails.items():
        sheet.new(f"beta at a certain 24 kg/mm2, {name}", beta_of("fy - 24", fy=fy))
    gains = {}
    for times, label in ((1, "the plate's scatter"), (2, "twice that scatter")):
        beta = tail_effect(mean, times * sd, _FLOOR, 24, [0.5]).squeeze()
        for name in tails:
            sheet.new(f"beta of a tie, {label}, {name}", beta.sel(member=name).item())
        gains[times] = (beta.sel(member="bounded") - beta.sel(member="normal")).item()
    stresses = np.linspace(22.5, 28, 23)
    caption = "Three distributions with the same mean and standard deviation."
    sheet.chart("The lower tail of yield", "a certain stress, kg/mm2", "beta", caption=caption)
    for name, fy in tails.items():
        sheet.line(name, stresses, -fy.to_normal(stresses))
    return sheet.conclude(
        citation="Cassé (1948), Résultats d'essais sur la dispersion des résistances de l'acier doux de "
        "construction, IABSE Congress Report 3",
        finding="Under a certain load the floor is decisive: below 22 kg/mm2 nothing yields. Under real "
        "loads it hardly matters, since failures then come from high loads on ordinary steel: it adds "
        f"{gains[1]:.2f} to the beta of a tie, and {gains[2]:.2f} if the steel scatters twice as much.",
        assumptions=(
            "The mean is the middle of the plate's range, and that range is the one expected of 500 normal "
            "tests. The bounded distribution is Pearson's type III with its origin at 22.",
            "The tie has a nominal yield of 24 and is sized by cm-1956-allowable, with half the load live, a "
            "model scatter of 5 % and the default statistics' office loads.",
        ),
    )
