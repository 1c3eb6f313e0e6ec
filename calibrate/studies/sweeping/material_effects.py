"""The change in beta when a code's uncertain parameters and those of its materials are drawn together.

Solving the grid again for every draw would take minutes. But where g = z R - S, the draws change only z and R, so

    pf = E[P(S > z R)],

and P(S > s) is tabulated once for each design situation. The mean over R is taken by quasi-Monte Carlo importance
sampling, with the same points for every draw.

Other members are solved with each material parameter alone at the ends of its range. Its effect is interpolated, and
the effects are added, which misses their interaction.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from scipy import special

from calibrate.errors import InputError, located
from calibrate.formulas import Array, Value
from calibrate.reliability.batch import distinct, groups, take
from calibrate.rules import Code
from calibrate.statistics.model import Member
from calibrate.studies.reading import Cells, Study, member_function, with_member_parameters
from calibrate.studies.reading.uncertain_parameters import (
    Draws,
    draw,
    uncertain_parameters_of,
    with_named_parameters,
)
from calibrate.studies.sizing import sizer_for
from calibrate.studies.solving import Curves, Engine, safety_margin, size_ranges_of, tabulate

DRAWS = 400
_POINTS = 1024  # of R
_SHIFT, _SCALE = 1.0, 1.8  # of the sampling density in standard normal space, which leans toward weak members
_BINS = np.arange(-4.0, 1.0, 0.025)  # of ln R about its median
_SIZES = 7  # at which each draw's beta is computed, to be interpolated


def is_separable(study: Study, cells: Cells) -> bool:
    """Tell whether g = z R - S, with R constant in time and independent of S and of any history."""
    changes_in_time = study.has_history or cells.member.decay or cells.member.fatigue
    return not (changes_in_time or cells.shares or cells.statistics.correlation)


def load_curves(engine: Engine, blocks: list[Cells]) -> list[Curves | None]:
    """Tabulate β against a deterministic resistance, to give the load's tail P(S > s); None unless `is_separable`."""
    unit = Member.from_dict({"resistance": 1})
    places = [place for place, cells in enumerate(blocks) if is_separable(engine.study, cells)]
    found: list[Curves | None] = [None] * len(blocks)
    if fixed := [replace(blocks[place], member=unit, strengths={}) for place in places]:
        curves, start = tabulate(engine, fixed, size_ranges_of(fixed)), 0
        for place in places:
            found[place] = curves.take(slice(start, start := start + len(blocks[place])))
    return found


def applicable_draws(code: Code, cells: Cells, drawn: dict[str, Value]) -> dict[str, Value]:
    """Drop from `drawn` the code's parameters that the design situations override with their own parameter or axis."""
    return {name: value for name, value in drawn.items() if name in code.factors or name not in cells.scope}


def sizes_under(study: Study, code: Code, cells: Cells, draws: Draws, rows: Array) -> Array:
    """Return the member sizes that `code` requires in the parameter samples `rows` of `draws`; NaN if it gives none."""
    sizer = sizer_for(study, with_named_parameters(code, draws.parameters), cells)
    with located(code.file or code.id, "sources"), np.errstate(all="ignore"):
        z = sizer.size(sizer.inputs(applicable_draws(sizer.code, cells, draws.of_code(code.id, rows))))
    return np.broadcast_to(z, (len(rows), len(cells)))


def drawn_sizes(study: Study, code: Code, cells: Cells) -> Array:
    """Return the sizes that `code` requires, a row per sample of its uncertain parameters, the stated values last."""
    parameters = [] if study.bands == "none" else uncertain_parameters_of(study, study.all_codes)
    return sizes_under(study, code, cells, draw(parameters, DRAWS, study.seed), np.r_[:DRAWS, -1])


@dataclass(frozen=True, eq=False)
class DrawnBlock:
    """Design situations sized by one code, with the β(z) curves that give β for any sample of uncertain parameters."""

    engine: Engine
    code: Code
    cells: Cells
    curves: Curves  # of the member as written
    of_loads: Curves | None  # from `load_curves`
    draws: Draws

    def changes(self, rows: Array) -> Array:
        """Return the change in β from its value at the stated parameters, by sample (`rows`) and design situation."""
        study, rows = self.engine.study, np.append(rows, -1)  # the last row is as written
        values = self.draws.of_materials(self.code.id, self.cells.name, rows)
        with np.errstate(all="ignore"):
            if values and self.of_loads is not None and (self.of_loads.known == self.curves.known).all():
                columns = {path: own[:, None] for path, own in values.items()}
                z = sizes_under(study, self.code, self._with(self.cells, columns), self.draws, rows)
                beta = self._by_quadrature(columns, self._checked(z))
            else:
                z = self._checked(sizes_under(study, self.code, self.cells, self.draws, rows))
                beta = self.curves(z) + self._added_effects(values)
            changes = np.nan_to_num(beta[:-1] - beta[-1], posinf=0.0, neginf=0.0)
        return np.where(self.curves.known, changes, 0.0)

    def _with(self, cells: Cells, values: Mapping[str, Array]) -> Cells:
        try:
            return with_member_parameters(self.engine.study, cells, values)
        except InputError as error:
            problem = f"within its ranges, {error.key} {error.problem}; narrow them"
            raise InputError(problem, file=cells.statistics.file, key="sources") from None

    def _checked(self, z: Array) -> Array:
        if (bad := np.isnan(z) & np.isfinite(z[-1])).any():
            problem = f"some values within its ranges give no size for {self.cells.where(bad)}; narrow them"
            raise InputError(problem, file=self.code.file or self.code.id, key="sources")
        return z

    def _by_quadrature(self, values: Mapping[str, Array], z: Array) -> Array:
        """Compute β for each sample of sizes `z` and material parameters `values`, by averaging P(S > z R) over R."""
        assert self.of_loads is not None
        margin, beta = safety_margin(self.engine.study, self.cells), np.zeros(z.shape)
        for same in groups(distinct((margin.strengths, margin.constants), len(self.cells))[1]):
            resistances, chances = _resistance_histogram(self._with(take(self.cells, same[:1]), values))
            examples, kind = distinct((take(margin, same), *z[:3, same]), len(same))
            cells = same[examples]
            spans, curves = take(self.curves.spans, cells), self.of_loads.take(cells)
            w = spans.coordinate(z[:, cells])
            knots = np.linspace(w.min(axis=0), w.max(axis=0) + 1e-9, _SIZES)
            failing = special.ndtr(-curves.by_leader(resistances[:, None, None] * spans.size(knots)))
            pf = np.tensordot(chances, failing, (1, 1)).max(axis=1)  # Turkstra's rule: the worst load state
            at_knots = np.broadcast_to(-special.ndtri(np.clip(pf, 1e-300, 1 - 1e-15)), (len(z), *knots.shape))
            position = np.nan_to_num((w - knots[0]) / (knots[1] - knots[0]))[:, None]
            below = np.minimum(position.astype(np.intp), _SIZES - 2)
            low, high = (np.take_along_axis(at_knots, below + step, axis=1) for step in (0, 1))
            beta[:, same] = (low + (high - low) * (position - below))[:, 0, kind]
        return beta

    def _added_effects(self, values: Mapping[str, Array]) -> Value:
        """Approximate the change in β as a sum of interpolated one-at-a-time effects of the material parameters."""
        if not values:
            return 0.0
        study, count = self.engine.study, len(self.cells)
        points = {path: np.array([own.min(), own[-1], own.max()]) for path, own in values.items()}
        # The cells are repeated three times for each parameter.
        alone = {
            path: np.repeat([own if other == path else own[[1, 1, 1]] for other in points], count)
            for path, own in points.items()
        }
        block = self._with(take(self.cells, np.tile(np.arange(count), 3 * len(points))), alone)
        sizer = sizer_for(study, self.code, block)
        z = sizer.size(sizer.inputs())
        examples, kind = distinct((safety_margin(study, block), z), len(block))
        solved = self.engine([take(block, examples)], z[None, examples]).lowest().beta
        beta = solved[0, kind].reshape(-1, 3, count)
        total = 0.0
        for (path, own), at_points in zip(points.items(), beta, strict=True):
            shares = np.transpose([np.interp(values[path], own, unit) for unit in np.eye(3)])
            total = total + shares @ np.nan_to_num(at_points - at_points[1], posinf=0.0, neginf=0.0)
        return total


def _resistance_histogram(cell: Cells) -> tuple[Array, Array]:
    """Discretise one design situation's resistance: return bin values, and probabilities per parameter sample."""
    function, constants = member_function(cell)

    def resistance(u: Array) -> Array:
        pairs = zip(cell.strengths.items(), u, strict=True)
        x = {name: own.distribution.from_normal(row) for (name, own), row in pairs}
        return np.atleast_2d(function(constants | x) * np.ones(u.shape[1]))

    count = len(cell.strengths)
    median, *raised = resistance(np.hstack([np.zeros((count, 1)), np.eye(count)]))[-1]
    standard = _normal_points(count)
    u = _SCALE * standard - _SHIFT * np.sign(np.subtract(raised, median))[:, None]
    weights = special.softmax(0.5 * (standard**2 - u**2).sum(axis=0))
    log_ratio = np.log(np.fmax(resistance(u) / median, 1e-300))
    # Each point is shared between its two nearest bins, so that the result is smooth in the parameters.
    position = np.clip((log_ratio - _BINS[0]) / (_BINS[1] - _BINS[0]), 0, len(_BINS) - 1.001)
    below, size = position.astype(np.intp), len(position) * len(_BINS)
    bins = (below + len(_BINS) * np.arange(len(position))[:, None]).ravel()
    upper = (position - below) * weights
    chances = np.bincount(bins, (weights - upper).ravel(), size) + np.bincount(bins + 1, upper.ravel(), size)
    is_used = chances.reshape(len(position), -1).any(axis=0)
    return median * np.exp(_BINS[is_used]), chances.reshape(len(position), -1)[:, is_used]


@cache
def _normal_points(dimensions: int) -> Array:
    """Return scrambled Sobol points in standard normal space, a column each."""
    from scipy.stats import qmc

    return np.asarray(special.ndtri(qmc.Sobol(dimensions, rng=0).random(_POINTS))).T
