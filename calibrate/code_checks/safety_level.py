"""Checks for wrong units or misplaced decimal points, which show as implausible nominal values or implied β."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np

from calibrate.code_checks.allowances import nominal_scales
from calibrate.code_checks.rule_sets import GENERAL
from calibrate.errors import InputError
from calibrate.files.toml import read_toml
from calibrate.notes import listed
from calibrate.rules import Code
from calibrate.rules.entries import Entries, Violation
from calibrate.rules.load_factors import LoadFactors
from calibrate.rules.resistance_levels import bundled_statistics
from calibrate.studies.reading import load_study
from calibrate.studies.sweeping.sweeps import sweep_cells

BUNDLED_BETAS = Path(__file__).with_name("bundled_betas.toml")
_LOADS = {"office": "live", "snow": "snow", "wind": "wind"}
_MARGIN = 1.5  # in β, beyond the lowest and the highest bundled code
_SPREAD = 4.0  # codes differ by less than this ratio in a nominal value, and units by more


def nominal_violations(code: Code) -> Iterator[Violation]:
    for member in dict.fromkeys(["", *code.for_kind, *code.resistance]):
        rules = code.rules_for(member)
        for name, (key, scale) in nominal_scales(code, member).items():
            if not 1 / _SPREAD < scale < _SPREAD:
                names = [n for formula in rules.nominal[key].values() for n in formula.names]
                message = (
                    f"The nominal {name} is {scale:.3g} times that of the default statistics. A load is read in "
                    'kN/m2 and a strength in MPa; for another unit write { value = 50, unit = "psf" }.'
                )
                keys = [rules.nominal_keys[key], *filter(None, map(Entries(code).key_of.get, names))]
                yield Violation("nominal-value", key, message, tuple(keys))


def implied_betas(codes: Sequence[Code], members: Sequence[str]) -> dict[tuple[str, str], list[float]]:
    """Map (member, load case) to the codes' FORM β under equal dead and variable load; panels carry wind alone."""
    panels = [name for name in members if name.endswith("-panel")]
    frame = [name for name in members if name not in panels]
    cases = {load: {"members": frame, "dead": 1, load: 1} for load in _LOADS if frame}
    cases |= {"cladding": {"members": panels, "wind": 1}} if panels else {}
    study = {"codes": codes, "statistics": bundled_statistics("default"), "method": "form", "cases": cases}
    beta = sweep_cells(load_study(study | {"grid": {"member": members}}), sensitivities=False, threads=1).beta
    found = {(m, case): beta.values[:, i, j] for i, m in enumerate(members) for j, case in enumerate(cases)}
    return {cell: own[~np.isnan(own)].tolist() for cell, own in found.items() if not np.isnan(own).all()}


def beta_violations(entries: Entries, factors: LoadFactors, members: Sequence[str]) -> list[Violation] | None:
    """Report where the code's β is far outside the range of the bundled codes; None if no β can be computed."""
    betas, usual = {}, read_toml(BUNDLED_BETAS)
    with suppress(InputError):  # the code needs an input that only a study can give
        betas = implied_betas([entries.code], members) if members else {}
    off = {}
    for (member, case), (beta,) in betas.items():
        low, high = usual.get(member, {}).get(case, (-np.inf, np.inf))
        if not low - _MARGIN <= beta <= high + _MARGIN:
            off[member, case] = (
                f"The code gives β = {beta:.1f} to {member} under {case} load, where the bundled codes give "
                f"{low:.1f} to {high:.1f}. Look for a wrong unit or a misplaced decimal point."
            )
    off_members, off_cases = (list(dict.fromkeys(cell[part] for cell in off)) for part in (0, 1))
    is_partly_off = any(member in off_members and (member, case) not in off for member, case in betas)
    if len(off_members) > len(members) / 2 or (len(off_members) > 1 and is_partly_off):
        # The cause lies in the loads, and in the dead load if every case is off.
        is_all = len(off_cases) == len({case for _, case in betas} - {"cladding"}) > 1
        loads = (["dead"] if is_all else []) + [_LOADS.get(case, "wind") for case in off_cases]
        keys = [key for load in loads if load in factors.at_rest for key in factors.keys_on(load)]
        keys += [f"resistance.{member}" for member in off_members]
        message = f"{next(iter(off.values()))} It concerns {listed(off_members)}."
        return [Violation("implied-beta", GENERAL, message, entries.behind(entries.oddest(keys)))]
    found = [
        Violation("implied-beta", member, text, entries.oddest(entries.behind([f"resistance.{member}"])))
        for (member, _), text in off.items()
    ]
    return found if betas else None
