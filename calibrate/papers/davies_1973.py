"""Davies (1973): the minimum-weight frame that shakes down, found by linear programming."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from calibrate.distributions import distribution
from calibrate.errors import InputError
from calibrate.formulas import Array
from calibrate.papers.comparison import Reproduction, Worksheet
from calibrate.papers.shakedown import Frame, collapse_probability, shakedown_factor, solve_linear_programme
from calibrate.papers.shared_models import DisplayedFields, require_positive
from calibrate.papers.tables import printed_table

_LENGTHS = (200.0, 100.0)  # of the columns and of the beam


@dataclass(frozen=True, kw_only=True, repr=False)
class FrameDesign(DisplayedFields):
    """A minimum-weight shakedown design: its plastic moments, weight and residual moments."""

    plastic_moments: Array  # one for each group
    weight: float
    residual_moments: Array  # one for each section


Design = FrameDesign  # the released name


def lightest_design(frame: Frame, groups: ArrayLike, lengths: ArrayLike) -> FrameDesign:
    """Find the lightest frame that shakes down, by linear programming (Davies, equation 11).

    `groups` numbers each section's group of members from 1, and `lengths` has each group's length. The
    elastic moments rest on assumed stiffnesses: if the design changes them, repeat the elastic analysis.
    """
    require_positive(lengths=lengths)
    length, group = np.atleast_1d(np.asarray(lengths, dtype=float)), np.asarray(groups)
    numbers = np.arange(1, len(length) + 1)
    if group.shape != frame.least.shape or set(group) != set(numbers):
        raise InputError(f"give each section a group from 1 to {len(length)}, and use them all", key="groups")
    envelope, residuals = frame.yield_conditions()
    belongs = (np.tile(group, 2)[:, None] == numbers).astype(float)
    found = solve_linear_programme(
        np.append(length, np.zeros(len(residuals))), np.hstack([-belongs, residuals.T]), -envelope
    )
    moments, multipliers = np.split(found, [len(length)])
    return FrameDesign(
        plastic_moments=moments,
        weight=float(length @ moments),
        residual_moments=multipliers @ frame.residuals,
    )


def _step(table: pd.DataFrame, residual: Array) -> tuple[float, float]:
    """Do one step of the hand optimisation: add a multiple of a residual moment diagram until a new section governs.

    Return the frame's new weight and the multiple.
    """
    moments, rates = np.append(table.greatest, -table.least), np.append(residual, -residual)
    group = np.tile(table.group, 2)
    governing = pd.Series(moments).groupby(group).idxmax()
    own = governing[group].to_numpy()
    gains = rates > rates[own]
    multiple = np.min((moments[own] - moments)[gains] / (rates - rates[own])[gains])
    return float((moments + multiple * rates)[governing] @ _LENGTHS), float(multiple)


def reproduction() -> Reproduction:
    sheet = Worksheet(__name__)
    table = printed_table("davies-1973-portal")
    residuals = table[["m2", "m3", "m4"]].to_numpy(dtype=float).T
    frame = Frame(table.greatest, table.least, residuals)
    peaks = table[["greatest", "least"]].abs().max(axis=1).groupby(table.group).max()
    elastic = float(peaks @ _LENGTHS)
    first, multiple = min(_step(table, sign * m) for m in residuals for sign in (1, -1))
    best = lightest_design(frame, table.group, _LENGTHS)
    # Each state of the load alone: the vertical load adds to the greatest moment at sections 1, 2 and 5.
    adds = table.section.isin([1, 2, 5])
    states = (np.where(adds, table.greatest, table.least), np.where(adds, table.least, table.greatest))
    plastic = best.plastic_moments[table.group - 1]
    collapse = min(shakedown_factor(Frame(moments, moments, residuals), plastic) for moments in states)
    strength = distribution("lognormal", mean=1.25 * best.plastic_moments.mean(), cov=0.1)
    system = collapse_probability(frame, strength)
    rounded = "It rests on the gap between two moments, which the table's rounding leaves open by 0.3 %."
    sheet.compare("Weight of the elastic design, in the table", "9524", elastic)
    sheet.compare("Weight of the elastic design, in the text", "9542", elastic, "Two digits are transposed.")
    sheet.compare("Weight after his first step", "8522", first)
    sheet.compare("Multiple of the residual diagram in that step", "0.000568", multiple, rounded)
    sheet.compare("Least weight", "8437", best.weight)
    sheet.compare("Plastic moment of the columns", "28.12", best.plastic_moments[0])
    sheet.compare("Plastic moment of the beam", "28.12", best.plastic_moments[1])
    sheet.new("Weight saved on the elastic design, %", 100 * (1 - best.weight / elastic))
    sheet.new("Shakedown factor of the design", shakedown_factor(frame, plastic))
    sheet.new("Its factor against collapse under one loading", collapse)
    sheet.new("beta of its likeliest mechanism", min(system.components.values()))
    sheet.new("beta of the frame against incremental collapse", system.beta, "Series system, by sampling.")
    sections = table.section.to_numpy()
    title = "Residual moments even out the elastic envelope"
    levels = {"plastic moment": float(best.plastic_moments.max())}
    sheet.chart(title, "critical section", "largest moment, either way", levels=levels)
    for label, shift in (("elastic", 0.0), ("shaken down", best.residual_moments)):
        sheet.points(label, sections, np.maximum(frame.greatest + shift, -frame.least - shift))
    return sheet.conclude(
        citation="Davies (1973), The Analysis and Design of Steel Structures Subject of Variable Repeated "
        "Loading, IABSE Reports of the Working Commissions 13",
        finding=f"The linear programme confirms his stepwise design: the weight falls from {elastic:.0f} to "
        f"{best.weight:.0f}. Under one loading the frame would carry {100 * (collapse - 1):.0f} % more than "
        f"at shakedown. With mean strengths a quarter above the design, its likeliest mechanism has beta "
        f"{min(system.components.values()):.1f}, and the frame {system.beta:.1f}.",
        assumptions=(
            "The frame's figure is lost, so the inputs are rows 1 to 4 of his table, with two signs restored "
            "by the equilibrium of the joints. Which end of the envelope has the vertical load follows from "
            "the sway moments being equal in both columns.",
            "The paper has no statistics. For beta the loads are fixed, and the seven plastic moments are "
            "independent and lognormal, with a mean of 1.25 times the design value and a cov of 0.1.",
        ),
    )
