"""`assess`: the calculations on existing members that go beyond a sweep."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy import special

from calibrate.assessment import proof_load
from calibrate.assessment.findings import assessment_findings
from calibrate.assessment.reduced_factors import METHODS, reduced_factors
from calibrate.assessment.result import Assessed
from calibrate.calibration import named_target
from calibrate.errors import InputError, located
from calibrate.formulas import Array
from calibrate.notes import Kind, Note
from calibrate.progress import report
from calibrate.reliability.batch import take
from calibrate.results import cell_in_words, describe_cell, distinct_cells, names_of
from calibrate.rules import Code, load_code
from calibrate.studies.reading import Assessment, Cells, Grid, Study, Target, cells_at
from calibrate.studies.sizing import rating, sizer_for, utilisation
from calibrate.studies.solving import Engine, size_ranges_of, tabulate
from calibrate.studies.sweeping import band_of, drawn_sizes

_LEAST_USED = 1e-6  # below this utilisation each year's beta takes long, and means nothing
_MOST_CELLS = 12  # each takes a beta for every year ahead


@dataclass(frozen=True, eq=False)
class _ExistingMember:
    """An existing member of known size z in one design situation, with its results under each of the study's codes."""

    label: str  # by ids, for the data files
    words: str
    cell: Cells
    results: xr.Dataset  # by code
    z: float
    drawn_z: Array  # under each draw of the uncertain parameters of `designed_to`

    def value(self, key: str) -> float:
        return float(self.results[key].min()) if key in self.results else np.nan


def assess(study: Study, results: xr.Dataset) -> Assessed:
    """Compute code checks, annual betas, proof loads and reduced factors for the 12 weakest design situations."""
    settings = study.assessment or Assessment()
    target, annual_target, cautions = _targets(study, settings)
    members, count = _weakest_members(study, results)
    if count > len(members):
        text = f"The assessment follows the {len(members)} weakest of {count:,} cells; narrow the grid for others."
        cautions.append(Note(Kind.METHOD, text))
    if others := tuple(name for name in study.members if study.period_of(name) != study.period):
        text = "The targets are for the study's period, so the assessment leaves out members with another"
        cautions.append(Note(Kind.METHOD, text, names=others))
    # FORM and SORM take no history, and sampling would take minutes.
    engine = replace(Engine.of(study), method="exact")
    annual, outlook = [], []
    for done, member in enumerate(members):
        report("Assessing", done, len(members))
        row = {"cell": member.label, "z": member.z}
        row |= {key: member.value(key) for key in ("beta", "beta_low", "beta_high")}
        try:
            if 0 < member.value("utilisation") < _LEAST_USED and not member.value("beta") < 10:
                raise InputError("it is a million times as large as a code asks; check the units of `size`")
            annual.append(_year_by_year(engine, member, settings.years))
            row |= _years_left(annual[-1], annual_target) | _proof_test(engine, member, target)
        except InputError as refusal:
            text = f"There is no outlook for {member.cell.name}: {refusal.problem}."
            cautions.append(Note(Kind.METHOD, text))
        outlook.append(row)
    assessed = Assessed(
        target=target,
        annual_target=annual_target,
        checks=pd.DataFrame([row for member in members for row in _checks(study, member)]),
        outlook=pd.DataFrame(outlook),
        annual=pd.concat(annual, ignore_index=True) if annual else pd.DataFrame(),
        reduced=pd.DataFrame([row for member in members for row in _reduced(study, member, target)]),
        posting=pd.DataFrame([row for member in members for row in _posting(study, member)]),
        records=(),
    )
    names = {**names_of(results).codes, **{member.label: member.words for member in members}}
    cautions += _below_target(assessed.reduced, target)
    cells = {member.label: member.cell for member in members}
    findings = assessment_findings(assessed, study, cells, settings.years, names)
    return replace(assessed, records=(*findings, *dict.fromkeys(cautions)))


def _below_target(reduced: pd.DataFrame, target: float) -> list[Note]:
    """Warn of reduced factors that would pass a member whose beta is below the target."""
    by_methods = [row for row in reduced.to_dict("records") if row["method"] in METHODS]
    if not (rows := [row for row in by_methods if row["beta"] < target - 0.01]):
        return []
    text = (
        f"A member that just passes with reduced factors has a β as low as {min(row['beta'] for row in rows):.2f}, "
        f"below assessment.target = {target:.2f}; go by its own β, and not by the factors of the method"
    )
    return [Note(Kind.WARNING, text, names=tuple(dict.fromkeys(row["method"] for row in rows)))]


def _targets(study: Study, settings: Assessment) -> tuple[float, float, list[Note]]:
    """Return the target beta over the reference period, the annual target, and notes on their sources."""
    notes = []

    def value(key: str, target: Target, years: float) -> float:
        if target.fixed_beta is not None:
            return target.fixed_beta
        with located(study.file or "the study", f"assessment.{key}"):
            beta, origin = named_target(target.name, years)
        notes.append(Note(Kind.DETAIL, f"assessment.{key} is {beta:g} ({origin})."))
        return beta

    default = Target(name=settings.DEFAULT_ANNUAL_TARGET)
    if settings.target and study.period == 1:
        default = settings.target
    annual = value("annual_target", settings.annual_target or default, 1)
    if settings.target:
        return value("target", settings.target, study.period), annual, notes
    target = float(-special.ndtri(min(special.ndtr(-annual) * study.period, 0.5)))
    text = f"assessment.target is {target:.2f}: the annual target's pf, times the period."
    return target, annual, [*notes, Note(Kind.DETAIL, text)]


def _weakest_members(study: Study, results: xr.Dataset) -> tuple[list[_ExistingMember], int]:
    """Return the distinct design situations of lowest beta, in grid order, and the count of all distinct ones."""
    grid = Grid(study)
    is_distinct = (distinct_cells(results) & results["z"].notnull()).any("code")
    is_distinct &= results["member"].isin(study.members_with_period(study.period))
    index = np.flatnonzero(is_distinct.values)
    beta = results["beta"].fillna(np.inf).min("code").values.ravel()[index]
    members = []
    for own in np.sort(index[np.argsort(beta, kind="stable")[:_MOST_CELLS]]):
        position = np.unravel_index(own, grid.shape)
        place = {str(dim): int(i) for dim, i in zip(is_distinct.dims, position, strict=True)}
        block = next(b for b in cells_at(grid, np.array([own % grid.points])) if own in b.index)
        cell, at = take(block, block.index == own), results.isel(place)
        z = float(at["z"].max())
        drawn = drawn_sizes(study, study.designed_to, cell)[:, 0] if study.designed_to else np.array([z])
        labels = describe_cell(results, place), cell_in_words(results, place)
        members.append(_ExistingMember(*labels, cell, at, z, drawn))
    return members, len(index)


def _checks(study: Study, member: _ExistingMember) -> Iterator[dict[str, Any]]:
    for code in study.codes:
        own = member.results.sel(code=code.id)
        if own["z"].notnull():
            drawn = utilisation(drawn_sizes(study, code, member.cell)[:, 0], member.drawn_z)
            low, high = band_of(drawn, drawn[-1])
            low, high = (low, high) if high > low else (np.nan, np.nan)
            row = {"cell": member.label, "code": code.id}
            row |= {key: own[key].item() for key in ("governing", "utilisation")}
            yield row | {"utilisation_low": low, "utilisation_high": high, "rating": own["rating"].item()}


def _posting(study: Study, member: _ExistingMember) -> Iterator[dict[str, Any]]:
    """Rate the member for each vehicle of each code that has a rule for posting. Weights are in kN."""
    cell = member.cell
    variable = cell.variable_loads.values()
    if study.nominal_loads == "common" or not variable or any(load.per_lane is None for load in variable):
        return
    for code in study.codes:
        for name, vehicle in code.traffic.items():
            if code.posting and vehicle.axles and vehicle.only in (None, cell.member.traffic_effect):
                sizer = sizer_for(study, code.replace(traffic={name: vehicle}), cell)
                weight = sum(np.ravel(axle(sizer.scope))[0] for axle in vehicle.axles)
                row = {"gross_weight": weight, "rating": rating(sizer, np.array([member.z])).item()}
                if np.isfinite(row["rating"]):
                    row["posting_load"] = float(code.posting(row | {"weight": weight}))
                    yield {"cell": member.label, "code": code.id, "vehicle": name} | row


def _year_by_year(engine: Engine, member: _ExistingMember, count: int) -> pd.DataFrame:
    """Tabulate the annual beta for the next `count` years, with a 90 % interval interpolated from every fifth year."""
    years = np.arange(1, count + 1)
    table = pd.DataFrame({"cell": member.label, "year": years})
    table["beta"] = _annual(engine, member.cell, np.array([member.z]), years)[0]
    if member.value("beta_high") > member.value("beta_low"):
        some = np.union1d(years[::5], count)
        ends = _annual(engine, member.cell, _sizes_at_band_ends(engine, member), some)
        for key, beta in zip(("beta_low", "beta_high"), ends, strict=True):
            with np.errstate(invalid="ignore"):
                offset = beta - table["beta"].to_numpy()[some - 1]
            known = np.isfinite(offset)
            shift = np.interp(years, some[known], offset[known]) if known.any() else 0.0
            table[key] = table["beta"] + shift
    return table


def _sizes_at_band_ends(engine: Engine, member: _ExistingMember) -> Array:
    """Return the two member sizes whose betas represent the ends of the 90 % uncertainty interval of beta."""
    if not engine.study.is_as_built and engine.study.bands != "all":
        return band_of(member.drawn_z, member.z)
    curves = tabulate(engine.for_curves(), [member.cell], spans := size_ranges_of([member.cell]))
    z = spans.size(np.linspace(spans.low, spans.high, 200))
    shifts = np.array([member.value("beta_low"), member.value("beta_high")]) - member.value("beta")
    return np.asarray(np.interp(curves(np.array([[member.z]]))[0] + shifts, curves(z)[:, 0], z[:, 0]))


def _annual(engine: Engine, cell: Cells, sizes: Array, years: Array) -> Array:
    """Return the annual beta given survival until that year, by member size (row) and year from now (column)."""
    found = []  # the first year is solved apart, since a new member then has no history
    for ahead in filter(len, (years[:1] - 1.0, years[1:] - 1.0)):
        cells, z = take(cell, np.zeros(len(ahead), dtype=np.intp)), np.outer(sizes, np.ones(len(ahead)))
        found.append(replace(engine, years=1.0, ahead=ahead)([cells], z).lowest().beta)
    return np.hstack(found)


def _years_left(annual: pd.DataFrame, target: float) -> dict[str, Any]:
    """Count the years until the annual beta first falls below `target` or is NaN. `annual` has a row per year.

    `falls_below` in the result is False if the count ended at a NaN or at the last row.
    """
    found: dict[str, Any] = {"beta_next_year": annual["beta"].iloc[0]}
    for key in annual.columns.drop(["cell", "year"]):
        beta = annual[key].to_numpy()
        count = int(np.argmin([*(beta >= target), False]))
        found[key.replace("beta", "years_left")] = count
        if key == "beta":
            found["falls_below"] = bool(count < len(beta) and beta[count] < target)
    return found


def _proof_test(engine: Engine, member: _ExistingMember, target: float) -> dict[str, float]:
    """Return the columns of `outlook` on the proof load that would bring beta to `target`; empty if there is none."""
    cell = member.cell
    if not member.value("beta") < target or not cell.variable_loads or cell.member.fatigue:
        return {}
    multiple = proof_load.proof_load_for(engine, cell, member.z, target)
    if np.isnan(multiple):
        return {}
    beta = proof_load.beta_after(engine, cell, member.z, np.array([multiple])).item()
    pf = proof_load.chance_of_failing_under(engine, cell, member.z, multiple)
    return {"proof_load": multiple, "beta_after_proof": beta, "pf_under_proof": pf}


def _code_to_reduce(study: Study, cell: Cells, fallback: str) -> Code | None:
    """Choose the code whose partial factors to reduce: the first with gamma_G and gamma_Q that covers `cell`."""
    ids = {code.id: code for code in study.codes}
    for code in (*study.codes, load_code(fallback)):
        if code.reduces:  # its factors are not to be reduced a second time
            with located(code.file, "reduces"):
                code = ids.get(code.reduces) or load_code(code.reduces)
        has_load_factors = {"gamma_G", "gamma_Q"} <= code.factors.keys()
        try:
            if has_load_factors and sizer_for(study, code, cell).as_written().z > 0:
                return code
        except InputError:  # the fallback code has a rule for a member of this name, but with other variables
            continue
    return None


def _reduced(study: Study, member: _ExistingMember, target: float) -> Iterator[dict[str, Any]]:
    """Yield a row of `reduced` for the code's own factors and for each method's, with the beta that they give."""
    cell, settings = member.cell, study.assessment or Assessment()
    if cell.member.fatigue or any(load.formula and load.effect.any() for load in cell.loads.values()):
        return
    if (code := _code_to_reduce(study, cell, settings.fallback_code)) is None:
        return
    sizer = sizer_for(study, code, cell)
    used = {name for formula in sizer.formulas for name in formula.names}
    written = {name: value for name, value in code.factors.items() if name in used and name not in cell.axes}
    loads = [
        (take(cell.loads[name], 0), (nominal / cell.loads[name].effect).item())
        for name, nominal in sizer.nominal_values().loads.items()
        if name in cell.variable_loads
    ]
    methods = reduced_factors(written, target, study.period, loads, settings.cov)
    methods = {"as written": {name: written[name] for name in methods["adjusted"]}} | methods
    z = np.array([sizer.size(sizer.inputs(factors)) for factors in methods.values()])
    # The factors ignore survival and decay, so their beta is computed for a member that has neither.
    plain = replace(Engine.of(study.replace(survived=None, proof_load=None)), method="exact")
    beta = plain([replace(cell, member=cell.member.replace(decay=None))], z).lowest().beta
    for (method, factors), required, own in zip(methods.items(), z[:, 0], beta[:, 0], strict=True):
        labels = {"cell": member.label, "code": code.id, "method": method}
        ratio = float(utilisation(required, np.array(member.z)))
        yield labels | factors | {"beta": own, "utilisation": ratio}
