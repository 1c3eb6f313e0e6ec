"""The gap in beta between two codes, split into nominal loads, load factors, resistance and materials.

One code is turned into the other by swapping these four parts, one at a time. What a part adds depends on the
order, so it is averaged over all 24 orders (the Shapley value). The parts then add up to the gap.

References
----------
Shapley (1953), A value for n-person games, Contributions to the Theory of Games II, 307-317.
"""

from dataclasses import replace
from itertools import permutations, product

import numpy as np
import pandas as pd

from calibrate.errors import InputError
from calibrate.formulas import Array
from calibrate.studies.reading import Cells
from calibrate.studies.sizing import Sizer, sizer_for
from calibrate.studies.solving import Engine
from calibrate.studies.sweeping import ResponseSurface

PARTS = ("nominal loads", "load factors", "resistance", "materials")
_MIXTURES = list(product((0, 1), repeat=4))  # for each part: 1 if it is this code's, and 0 if the other's


def _mixed_sizes(this: Sizer, other: Sizer, materials: int) -> Array:
    """Return member sizes by mixture of two codes (8 rows) and design situation, to split their difference in beta.

    A mixture takes its nominal loads, its load factors and its resistance rule each from `other` or from `this`.
    `materials` says whose material statistics apply: 0 for `other`, 1 for `this`.
    """
    owners = other, this
    cells = owners[materials].cells
    sizers = [_on_cells(owner, cells) or owners[materials] for owner in owners]
    nominal = [owner.nominal_values().loads for owner in owners]
    z = np.empty((2, 2, 2, len(cells)))
    for factors, resists in product((0, 1), repeat=2):
        sizer = replace(owners[factors], cells=cells, design=sizers[resists].design)
        sizer, own = sizer.with_resistance_of(sizers[resists]), sizers[resists].nominal_values()
        for loads in (0, 1):
            taken = {name: nominal[loads].get(name, effect) for name, effect in nominal[factors].items()}
            z[loads, factors, resists] = sizer.size(sizer.inputs(nominal=replace(own, loads=taken)))
    return z.reshape(8, -1)


def _on_cells(sizer: Sizer, cells: Cells) -> Sizer | None:
    """Return a sizer for the same code on `cells`, which differ in their material statistics; None if that fails."""
    if cells is sizer.cells:
        return sizer
    try:
        moved = sizer_for(sizer.study, sizer.code, cells)
        is_sized = np.isfinite(moved.as_written().z)
    except InputError:
        return None
    return moved if (is_sized | ~sizer.covered).all() else None


def _sizes_by_materials(this: Sizer, other: Sizer) -> list[Array]:
    with np.errstate(all="ignore"):
        theirs = _mixed_sizes(this, other, 0)
        return [theirs, theirs if this.cells is other.cells else _mixed_sizes(this, other, 1)]


def shapley_parts(beta: Array) -> dict[str, Array]:
    """Attribute two codes' difference in beta to the four causes in `PARTS`, by Shapley values.

    `beta` has a row for each of the 16 ways to take each cause from one code or the other.
    """
    parts = np.zeros((len(PARTS), *beta.shape[1:]))
    orders = list(permutations(range(len(PARTS))))
    for order in orders:
        mixture = [0] * len(PARTS)
        for part in order:
            before = beta[_MIXTURES.index(tuple(mixture))]
            mixture[part] = 1
            parts[part] += (beta[_MIXTURES.index(tuple(mixture))] - before) / len(orders)
    return dict(zip(PARTS, parts, strict=True))


def gap_in_cell(this: Sizer, other: Sizer) -> tuple[float, float, dict[str, float]]:
    """For one design, return (size under `other`, beta under `other`, {cause: its part of beta_this - beta_other})."""
    z = np.hstack(_sizes_by_materials(this, other))
    beta = Engine.of(this.study)([other.cells, this.cells], z).lowest().beta.ravel()
    with np.errstate(invalid="ignore"):
        parts = {name: float(part) for name, part in shapley_parts(beta).items()}
    return z[0, 0].item(), beta[0].item(), parts


def gaps_to(reference: str, surface: ResponseSurface) -> pd.DataFrame:
    """Tabulate each code's mean difference in beta from the reference code, and its split into four causes."""
    study = surface.study
    ids = [code.id for code in study.codes]
    other = ids.index(reference)
    totals, weights = np.zeros((len(ids), len(_MIXTURES))), np.zeros(len(ids))
    for piece in surface.pieces:
        theirs = sizer_for(study, study.codes[other], piece.cells[other])
        for place, code in enumerate(study.codes):
            shared = piece.weight[place] * np.isfinite(piece.beta[other])
            if place == other or not shared.any():
                continue
            z = _sizes_by_materials(sizer_for(study, code, piece.cells[place]), theirs)
            beta = np.stack([piece.beta_at(other, z[0]), piece.beta_at(place, z[1])], axis=1)
            if z[0] is z[1]:  # both curves are the same member's, each exact at its own code's size
                beta[:] = beta.mean(axis=1, keepdims=True)
                beta[0], beta[-1] = piece.beta[other], piece.beta[place]
            beta[0, 0], beta[-1, 1] = piece.beta[other], piece.beta[place]
            totals[place] += beta.reshape(len(_MIXTURES), -1)[:, shared > 0] @ shared[shared > 0]
            weights[place] += shared.sum()
    means = (totals[weights > 0] / weights[weights > 0, None]).T
    index = pd.Index(np.array(ids)[weights > 0], name="code")
    return pd.DataFrame({"gap": means[-1] - means[0]} | shapley_parts(means), index=index)
