"""The cautions of a run: what a reader needs to know before quoting this study's numbers."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from calibrate.explaining.analysis import Analysis
from calibrate.explaining.band_causes import meaning_of
from calibrate.explaining.provenance import keys_in_use
from calibrate.notes import Kind, Note, listed, merge_subjects
from calibrate.reliability.status import Status
from calibrate.results import distinct_cells
from calibrate.rules.symbols import with_meaning
from calibrate.studies.reading import choices_of

_SIGNIFICANT_SWING = 0.05  # in mean beta


def cautions(analysis: Analysis) -> list[Note]:
    """List the caveats that a reader needs before quoting a run's numbers, and the notes on how they were computed."""
    names = analysis.names
    records = analysis.optimum.records if analysis.optimum else ()
    of_fit = [note for note in records if note.kind != Kind.WARNING]
    graded = (_graded_stand_in(note, analysis) for note in analysis.sweep_notes)
    of_sweep = [replace(n, subject=names.code(n.subject), names=tuple(map(names, n.names))) for n in graded]
    return [
        *_on_site_loads(analysis),
        *of_fit,
        *(analysis.assessment.cautions if analysis.assessment else ()),
        *(Note(Kind.METHOD, text) for text in _on_method(analysis)),
        *merge_subjects(_choices(analysis)),
        *_with_stand_ins_gathered(of_sweep),
        *(Note(Kind.DETAIL, text) for text in _weak_sources(analysis)),
    ]


def _on_method(analysis: Analysis) -> Iterator[str]:
    """Yield sentences on the cells that the means leave out, and on what the method and the materials imply."""
    study, results = analysis.study, analysis.results
    counts = sum(map(Counter, analysis.by_code["distinct_left_out"]), Counter[str]())
    del counts[Status.NOT_COVERED.label]
    if by_status := [f"{count:,} ({status})" for status, count in counts.items()]:
        yield f"Cells with no finite β are in no mean: {listed(by_status)}."
    empty = [analysis.names.code(code) for code, cells in analysis.by_code["cells"].items() if not cells]
    if study.has_known_size and len(empty) == len(analysis.by_code):
        yield "No cell of this study has a β."
    elif empty:
        yield f"{listed(empty)}: no cell of this study has a β; see the members and loads that each covers."
    if study.method == "form":
        yield "FORM is an approximation, and its β is usually too high; the method exact gives the true one."
    sets_of_materials = {id(code.materials) for code in study.codes if code.materials}
    if study.materials == "common" and len(sets_of_materials) > 1:
        yield (
            "Every code sizes members of the same materials here, so this compares the rules and not the structures "
            'that were built; materials = "code" gives each code those of its day.'
        )
    is_unweighted = np.isfinite(results["beta"]) & (results["weight"] == 0)
    if analysis.optimum and (count := int((is_unweighted & distinct_cells(results)).sum())):
        yield f"Cells of weight 0 ({count:,}) count in the summary's lowest β, but not in the fit or its floor."


def _on_site_loads(analysis: Analysis) -> Iterator[Note]:
    """Caution that loads fitted by site, or to a hazard curve, are a model's results and have no bands."""
    study, fits, loads = analysis.study, analysis.group_fits, analysis.study.statistics.loads
    variables = (own for name in study.acting_loads for own in loads[name].variables.values())
    if (fits and study.situations) or (study.calibration and any(own.values for own in variables)):
        text = (
            "Loads and factors fitted in this way are a model's results, and not a standard's. They take the given "
            "distributions as exact, far beyond the length of any record."
        )
        yield Note(Kind.FIT, text)
    if fits and analysis.bands:
        text = "The bands are those of the code as written; the groups' fitted values have none."
        yield Note(Kind.FIT, text)


def _choices(analysis: Analysis) -> Iterator[Note]:
    """Yield a note on each value that a code leaves to the designer, with its allowed range and the value taken."""
    study, first = analysis.study, next(iter(analysis.designs), None)
    for code in study.all_codes:
        used = quoted = {key for keys in analysis.sources[code.id]["keys"] for key in keys}
        if first is not None and len(study.codes) > 1:
            place = first.design.place
            member, case = study.members[place["member"]], list(study.cases)[place["case"]]
            is_quoted = code.id in (first.subject, first.baseline)
            quoted = {*keys_in_use(study, code, member, list(study.effects_of(case)))} if is_quoted else set()
        for own in choices_of(study, code):
            if own.key in used:
                kind = Kind.INPUT if {own.key, own.key.rpartition(".")[0]} & quoted else Kind.DETAIL
                span = f"from {own.low:.3g} to {own.high:.3g}"
                text = f"leaves {meaning_of(study, own)} to be chosen, {span}; {own.value:.3g} is taken here."
                yield Note(kind, text, analysis.names.code(code.id))


def _with_stand_ins_gathered(notes: list[Note]) -> list[Note]:
    """Replace several codes' cautions on assumed resistance factors by one, and demote the originals to details."""
    codes = tuple(dict.fromkeys(note.subject for note in notes if note.kind == Kind.STAND_IN))
    if len(codes) < 2:
        return merge_subjects(notes)
    details = (replace(note, kind=Kind.DETAIL) if note.kind == Kind.STAND_IN else note for note in notes)
    caution = Note(Kind.STAND_IN, "Some resistance factors are only assumed in", names=codes)
    return [caution, *merge_subjects(details)]


def _weak_sources(analysis: Analysis) -> list[str]:
    """Say in one sentence which codes, and whether the statistics, rely on assumed or unverified numbers."""
    ids = [code.id for code in analysis.study.all_codes]
    codes = [analysis.names.code(name) for name in analysis.weak_sources if name in ids]
    owners = codes
    if len(codes) > 3:
        owners = ["every code" if len(codes) == len(ids) else f"{len(codes)} of the {len(ids)} codes"]
    has_statistics = len(analysis.weak_sources) > len(codes)
    if not (owners := [*owners, "the statistics"] if has_statistics else owners):
        return []
    text = f"Some numbers of {listed(owners)} are assumed or unverified."
    if analysis.bands and has_statistics and analysis.study.bands != "all":
        text += ' The bands leave out those of the study\'s statistics; bands = "all" takes them in.'
    return [text]


def _graded_stand_in(note: Note, analysis: Analysis) -> Note:
    """Add each factor's meaning to a caution on assumed factors. Demote it if none moves the mean beta by 0.05."""
    if note.kind != Kind.STAND_IN:
        return note
    symbols = analysis.study.any_code(note.subject).symbols
    note, keys = replace(note, names=tuple(with_meaning(name, symbols) for name in note.names)), note.names
    if analysis.bands is None or analysis.study.has_known_size:
        return note
    draws = analysis.bands.draws
    means = analysis.bands.mean_by_code[list(analysis.by_code.index).index(note.subject)]
    own = [each for each in draws.parameters if each.owner == note.subject and each.name in keys]
    is_significant = any(np.ptp(means[draws.ends_of(parameter)]) >= _SIGNIFICANT_SWING for parameter in own)
    return note if is_significant else replace(note, kind=Kind.DETAIL)
