"""Checks of the shares x that a study's formulas use as `1 - x`, such as the load ratio chi."""

from collections.abc import Iterator, Mapping

import numpy as np

from calibrate.formulas import Formula, expand
from calibrate.notes import Kind, Note
from calibrate.studies.reading.cells import Cells
from calibrate.studies.reading.grid import Grid
from calibrate.studies.reading.study import Study

_PER_CENT = 1.95  # a share from here up is taken to be in per cent


def check_shares(grid: Grid, cells: Cells) -> Iterator[Note]:
    """Warn of a share that seems to be in per cent, or that lies outside 0 to 1 and so reverses a load."""
    study, scope = grid.study, cells.scope
    for formula, share in _shares(study, cells):
        is_large = np.any(share(scope) >= _PER_CENT)
        for name in share.names:
            table = "grid" if name in study.grid else "situations" if name in cells.axes else "parameters"
            key, value = name if name in study.derived else f"{table}.{name}", scope[name]
            if is_large and np.any(value >= _PER_CENT) and np.all(share(scope | {name: value / 100}) <= 1):
                text = f"{key} looks like per cent, but '{formula}' takes it as a share; write 20 % as 0.2."
                yield Note(Kind.WARNING, text)
            elif share == Formula.of_name(name) and (loads := tuple(_reversed_loads(grid, cells, name))):
                text = (
                    f"{key} is a load ratio outside 0 to 1, so β is for a load of the opposite sign. Keep it "
                    "within 0 to 1, and give a minus sign to a load that is meant to help. It reverses"
                )
                yield Note(Kind.WARNING, text, names=loads)


def _shares(study: Study, cells: Cells) -> Iterator[tuple[Formula, Formula]]:
    """Yield (formula, x) for each term `1 - x` in the formulas of the member and the load cases, if x is not random."""
    member = cells.member
    formulas = [member.resistance, *member.derived.values()]
    formulas += [*study.derived.values(), *cells.statistics.derived.values()]
    formulas += [effect for case in study.cases for effect in study.effects_of(case).values()]
    for given in member.effects.values():
        formulas += given.values() if isinstance(given, Mapping) else [given]
    for formula in dict.fromkeys(filter(None, formulas)):
        for operation, operands, _ in formula.steps:
            if operation == "-" and formula.steps[operands[0]].leaf == 1:
                share = formula.part(operands[1])
                if cells.scope.keys() >= set(share.names):
                    yield formula, share


def _reversed_loads(grid: Grid, cells: Cells, ratio: str) -> Iterator[str]:
    """Yield the key of each load effect whose sign, where `ratio` is outside 0 to 1, differs from its sign at 0.5."""
    study, scope, case_of = grid.study, cells.scope, grid.case_of(cells.index)
    is_outside = (scope[ratio] < -1e-9) | (scope[ratio] > 1 + 1e-9)
    derived = {name: own for name, own in (study.statistics.derived | study.derived).items() if name != ratio}
    for place in np.unique(case_of[is_outside & np.ones(len(cells), dtype=bool)]):
        case = grid.cases[place]
        for load, written in study.effects_of(case).items():
            effect = written.substitute(expand(derived))
            with np.errstate(all="ignore"):
                is_reversed = effect(scope) * effect(scope | {ratio: 0.5}) < 0
            if np.any(is_reversed & is_outside & (case_of == place)):
                yield f"cases.{case}.{load}"
