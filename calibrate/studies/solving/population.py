"""The weighted set of design situations over which a code is calibrated or its loads are reduced."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from calibrate.errors import InputError
from calibrate.formulas import Array
from calibrate.notes import Kind, Note, merge_names
from calibrate.reliability.batch import distinct, take
from calibrate.rules import Code
from calibrate.studies.reading import Cells, Grid, Study, cells_at
from calibrate.studies.sizing import Sizer, sizer_for
from calibrate.studies.solving.curves import KNOTS, Curves, tabulate
from calibrate.studies.solving.engine import Engine
from calibrate.studies.solving.margins import safety_margin
from calibrate.studies.solving.parallel import in_pieces, needs_line_sampling
from calibrate.studies.solving.service_history import refuse_impossible_proof_load
from calibrate.studies.solving.size_ranges import SizeRanges, size_ranges_of

MAX_POPULATION = 2_500_000
_KNOTS_BY_LINES = 7  # each costs half a sweep or more


@dataclass(frozen=True, eq=False)
class Population:
    """The design situations that have a weight, carry a load and are covered by all of `codes`, ordered by member.

    The members have the materials of the first code.
    """

    study: Study
    codes: tuple[Code, ...]
    grid: Grid
    engine: Engine  # shared with the populations taken from this one, and so are its quantile tables
    blocks: list[Cells]
    index: Array  # of its cells, in the flattened members x cases x points
    weight: Array  # sums to 1
    unshared: int  # distinct cells that the first code covers and another does not

    def __len__(self) -> int:
        return len(self.index)

    @cached_property
    def periods(self) -> Array:
        """Each design situation's reference period."""
        return np.repeat([cells.period for cells in self.blocks], [len(cells) for cells in self.blocks])

    def labels(self) -> dict[str, Any]:
        """Return each design situation's member, case and axis values."""
        places = np.unravel_index(self.index, self.grid.shape)
        pairs = zip(self.grid.coords.items(), places, strict=True)
        return {dim: np.asarray(values)[place] for (dim, values), place in pairs}

    def distinct(self, *arrays: Array) -> Array:
        """Mark the design situations whose values in `arrays` (such as β) do not just repeat along a numeric axis."""
        whole = np.full((len(arrays), math.prod(self.grid.shape)), np.nan)
        whole[:, self.index] = arrays
        return self.grid.mark_distinct(whole)[self.index]

    def as_built_to(self, code: Code) -> Population:
        """Return the same design situations with the material statistics that belong to `code`."""
        if all(code.id in cells.codes for cells in self.blocks):
            return self
        blocks = [cells for cells in cells_at(self.grid) if code.id in cells.codes]
        kept = [take(cells, own) for cells in blocks if (own := np.isin(cells.index, self.index)).any()]
        return replace(self, blocks=kept)

    def sizers(self, code: Code) -> list[Sizer]:
        return [sizer_for(self.study, code, cells) for cells in self.blocks]

    def sizes_by(self, code: Code) -> Array:
        """Return the sizes that `code` requires with its own factors."""
        return np.concatenate([sizer.as_written().z for sizer in self.sizers(code)])

    def warnings(self) -> list[Note]:
        """Return the warnings of likely mistakes that arise when the codes size these design situations."""
        sizers = [sizer for code in self.codes for sizer in self.as_built_to(code).sizers(code)]
        notes = [note for sizer in sizers for note in sizer.as_written().notes]
        return merge_names(note for note in notes if note.kind == Kind.WARNING)

    def beta(self, *sizes: Array) -> Array:
        """Compute β by the study's method, with one row for each array of sizes."""
        z = np.array(sizes)

        def work(blocks: list[Cells], places: slice) -> Array:
            return self.engine(blocks, z[:, places]).lowest().beta

        return np.hstack(in_pieces("Computing β", work, self.study, self.blocks, len(z)))

    def sample(self, count: int) -> tuple[Population, Array]:
        """Draw about `count` design situations by stratified sampling on their weights; also return their positions."""
        marks = (np.arange(count) + np.random.default_rng(0).random(count)) / count
        drawn = np.minimum(np.searchsorted(np.cumsum(self.weight), marks), len(self) - 1)
        places, times = np.unique(drawn, return_counts=True)
        return replace(self.take(places), weight=times / count), places

    def take(self, places: Array) -> Population:
        """Return the population of the design situations at the ascending indices `places`, weights renormalised."""
        ends = np.cumsum([len(cells) for cells in self.blocks])
        by_block = zip(self.blocks, ends, np.split(places, np.searchsorted(places, ends[:-1])), strict=True)
        blocks = [take(cells, own - end + len(cells)) for cells, end, own in by_block if own.size]
        weight = self.weight[places]
        return replace(self, blocks=blocks, index=self.index[places], weight=weight / weight.sum())

    def curves(self, spans: SizeRanges | None = None, knots: int | None = None) -> Curves:
        """Tabulate β(z) for each design situation."""
        # A history leaves many sizes with no finite beta, so its curves need all their knots.
        takes_fewer = needs_line_sampling(self.study) and not self.study.has_history
        knots = knots or (_KNOTS_BY_LINES if takes_fewer else KNOTS)
        return tabulate(self.engine.for_curves(), self.blocks, spans or size_ranges_of(self.blocks), knots)


def population_of(study: Study, codes: Sequence[Code]) -> Population:
    """Gather the design situations that have a weight, carry a load and are covered by all of `codes`."""
    file = study.file or "the study"
    if study.has_known_size:
        problem = "fixes the members' size, so no change of factors can move their beta; remove it"
        raise InputError(problem, file=file, key="designed_to" if study.designed_to else "size")
    grid = Grid(study)
    if grid.applicable_cells > MAX_POPULATION * len(study.codes):
        problem = f"a fit takes at most {MAX_POPULATION:,} cells for a code; use fewer points"
        raise InputError(problem, file=file, key="grid")
    weights = grid.weights().ravel()
    blocks, unshared = [], np.full((1, len(weights)), np.nan)
    built = {(cells.name, code): cells for cells in cells_at(grid, codes=codes) for code in cells.codes}
    for member in dict.fromkeys(name for name, _ in built):
        cells = built[member, (codes or study.codes)[0].id]
        weighted = (weights[cells.index] > 0) & ~cells.is_unloaded
        sizers = [sizer_for(study, code, built[member, code.id]) for code in codes]
        if sizers and study.proof_load is not None:
            refuse_impossible_proof_load(study, cells, sizers[0].as_written().z)
        covered = [weighted & sizer.covered for sizer in sizers] or [weighted]
        kept = np.all(covered, axis=0)
        if (lost := covered[0] & ~kept).any():
            unshared[0, cells.index[lost]] = distinct(safety_margin(study, cells), len(cells))[1][lost]
        if kept.any():
            blocks.append(cells if kept.all() else take(cells, np.flatnonzero(kept)))
    if not blocks:
        names = " and ".join(dict.fromkeys(code.id for code in codes))
        every = (sizer_for(study, code, cells) for code in codes for cells in built.values())
        notes = [note for sizer in every if not sizer.covered.all() for note in sizer.as_written().notes]
        causes = "".join(f" {note}" for note in merge_names(notes) if note.kind == Kind.WARNING)
        problem = f"no cell with a weight is covered by {names}; check the members and the loads."
        raise InputError(problem + causes)
    index = np.concatenate([cells.index for cells in blocks])
    left_out = int((grid.mark_distinct(unshared) & np.isfinite(unshared[0])).sum())
    weight = weights[index] / weights[index].sum()
    return Population(study, tuple(codes), grid, Engine.of(study), blocks, index, weight, left_out)
