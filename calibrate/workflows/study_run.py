"""`run` and `compare`: sweep a study, calibrate its factors, and write a folder of results."""

import json
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import nullcontext, suppress
from copy import deepcopy
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from calibrate import explaining
from calibrate.calibration import GroupFits, Optimum, optimise
from calibrate.calibration.targets import plain_target
from calibrate.display import Sections, numbered
from calibrate.files.atomic_writes import recover, reserved, staged
from calibrate.files.bundled import Location
from calibrate.notes import Kind, Note, texts
from calibrate.progress import report, reporting_to
from calibrate.reporting import EXPORTS, ShownTable, export_formats, export_notes, tables_of, write_report
from calibrate.reporting.plots.layout import EncodedFigure
from calibrate.result_base import Result, blames_keywords, issues_warnings
from calibrate.results import LARGE
from calibrate.rules import Code
from calibrate.statistics import Statistics
from calibrate.studies import Study, load_study, sweep
from calibrate.studies.reading import Draws, comparison_study
from calibrate.studies.sweeping import draws_for, remove_chunks, require_cluster, require_memory, sweep_cells
from calibrate.workflows.output_folder import EarlierFiles, checksums, offering_resume, require_usable

_CHUNKS = ".chunks"


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Run(Result):
    """The result of `run` and `compare`: what was found, and where it was written.

    Attributes
    ----------
    folder : pathlib.Path
    files : tuple of str
        The names written into it. `earlier_files` says what became of those that were there before.
    warnings, findings, cautions : tuple of str
        Likely mistakes, the results in sentences, and what to know before quoting them. `records` (or `notes`)
        has them all as `Note` objects.
    weak_sources : {code or statistics: str}
        The unverified and assumed numbers that the results rest on.
    results : xarray.Dataset
        The sweep of the codes as written.
    with_calibrated : xarray.Dataset
        `beta` and `weight` of those codes and, after a fit, of the code "calibrated". A code of the study that has
        this id itself is then labelled "calibrated (as read)".
    optimum : Optimum, GroupFits or None
        The fit, if the study has `[calibration]`.
    assessment : Assessed or None
        The checks and the outlook, if the study has `size` or `designed_to`.
    summary : dict
        What summary.json holds.
    verification : pandas.DataFrame or None
        The cells that a second method recomputed.
    """

    folder: Path
    files: tuple[str, ...]
    earlier_files: tuple[str, ...]
    records: tuple[Note, ...]
    weak_sources: Mapping[str, str]
    study: Study
    results: xr.Dataset
    with_calibrated: xr.Dataset
    optimum: Optimum | GroupFits | None
    assessment: explaining.Assessed | None
    summary: Mapping[str, Any]
    verification: pd.DataFrame | None
    tables: Mapping[str, ShownTable]  # the report's, by the names that exports take
    figures: tuple[EncodedFigure, ...] = ()  # the report's

    @property
    def findings(self) -> tuple[str, ...]:
        return texts(note for note in self.notes if note.kind == Kind.FINDING)

    @property
    def cautions(self) -> tuple[str, ...]:
        return texts(note for note in self.notes if note.is_caution)

    @property
    def notes(self) -> tuple[Note, ...]:
        return self.records

    def to_dict(self) -> dict[str, Any]:
        """Return the folder, its files, the sentences and the contents of summary.json as plain data."""
        lists = {name: list(getattr(self, name)) for name in ("files", "warnings", "findings", "cautions")}
        return {"folder": str(self.folder), **lists, "summary": deepcopy(self.summary)}

    def _overview(self) -> tuple[str, Sections]:
        lists = {"Warnings": self.warnings, "Findings": self.findings, "Cautions": self.cautions}
        sections: Sections = {name: numbered(sentences) for name, sentences in lists.items()}
        title = f"{self.study.title or 'Results'}, in {self.folder}"
        return title, {**sections, "Weak sources": self.weak_sources}


@issues_warnings
@blames_keywords
def run(
    study: Study | Location | Mapping[str, Any] = "historical",
    out: Location = "results",
    *,
    verify: bool = False,
    export: str | Iterable[str] = (),
    decimal_comma: bool = False,
    client: Any = None,
    resume: bool = False,
    progress: Callable[[str, int, int], None] | None = None,
    **changes: Any,
) -> Run:
    """Sweep a study, fit its factors if it has `[calibration]`, and write the results and the report.

    Parameters
    ----------
    study : Study, path, bundled name or dict
    out : path
        The folder for the files, which docs/reference/results.md lists. It takes one run at a time, and earlier results
        stay whole if the run fails.
    verify : bool
        Whether to recompute some cells by a second method.
    export : str or list of str
        Any of pdf, svg, png, xlsx and latex, or all.
    decimal_comma : bool
        Whether the CSV files have semicolons and decimal commas, as Excel expects in most of Europe.
    client, resume
        As for `sweep`.
    progress : function, optional
        Called with the name of the stage, the work done and the work in all.
    **changes
        Keys of a study file, such as `method`, which replace the study's.

    Examples
    --------
    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     run("allen-1973", folder).files
    ('report.html', 'results.csv', 'results.nc', 'summary.json')
    """
    folder, formats = Path(out), export_formats(export)
    with reserved(folder), reporting_to(progress) if progress else nullcontext():
        recovered = recover(folder)  # first, since the study may be read from the results there
        study = load_study(study, **changes)
        require_usable(folder, study)
        analysis = _analyse(study, folder / _CHUNKS, client, resume, verify)
        return _write(analysis, folder, formats, decimal_comma, recovered)


def _analyse(study: Study, chunks: Path, client: Any, resume: bool, verify: bool) -> explaining.Analysis:
    """Calibrate a study, compute all its betas and analyse them. Partial results are saved in the folder `chunks`."""
    require_memory(study, whole_run=True)
    require_cluster(client)
    draws = draws_for(study)
    for period in study.periods if study.target else ():
        plain_target(study, period)  # refuses a name that does not hold for this period
    # The fit comes first, so that a fault in its settings does not wait for a long sweep.
    fitted = optimise(study) if study.calibration else None
    optimum = fitted if isinstance(fitted, Optimum) else None
    report("Sweeping")
    results = sweep_cells(
        study,
        notes=[draws] if isinstance(draws, Note) else [],
        client=client,
        checkpoint=chunks,
        resume=resume,
        progress=partial(report, "Sweeping"),
    )
    calibrated = None
    if optimum:
        report("Sweeping the fit")
        progress = partial(report, "Sweeping the fit")
        calibrated = sweep(optimum.calibrated_study, client=client, progress=progress)
    checked = explaining.verify(study, results) if verify else None
    report("Explaining")
    return explaining.analyse(
        study,
        results,
        optimum=optimum,
        group_fits=fitted if isinstance(fitted, GroupFits) else None,
        calibrated=calibrated,
        verification=checked,
        draws=draws if isinstance(draws, Draws) else None,
    )


def _write(
    analysis: explaining.Analysis,
    folder: Path,
    formats: Sequence[str],
    decimal_comma: bool,
    recovered: Sequence[Note],
) -> Run:
    """Put the report and the results in place of the folder's earlier ones, all at once."""
    report("Reporting")
    study = analysis.study
    notes = [*analysis.warnings, *explaining.findings(analysis), *explaining.cautions(analysis)]
    if analysis.is_large:
        cure = "read results.nc with calibrate.load_results"
        notes.append(Note(Kind.FILES, f"With over {LARGE:,} cells there is no results.csv; {cure}."))

    tables, earlier = tables_of(analysis), EarlierFiles(folder, study)
    notes += export_notes(formats, tables, analysis.results)
    with offering_resume(folder / _CHUNKS), staged(folder, earlier.stale) as scratch:
        figures = write_report(scratch, analysis, notes, tables, formats, decimal_comma)
        summary = analysis.summary | {"checksums": checksums(scratch)}
        text = json.dumps(summary, indent=2, allow_nan=False)
        (scratch / "summary.json").write_text(f"{text}\n", encoding="utf-8")
        files = tuple(sorted(path.name for path in scratch.iterdir()))
        earlier_files = texts([*recovered, *earlier.back_up_user_files(scratch, summary["checksums"])])
    with suppress(OSError):  # unless it is empty
        (folder / EXPORTS).rmdir()
    remove_chunks(folder / _CHUNKS)
    return Run(
        folder=folder,
        files=files,
        earlier_files=earlier_files,
        records=tuple(notes),
        weak_sources=analysis.weak_sources,
        study=study,
        results=analysis.results,
        with_calibrated=analysis.with_calibrated,
        optimum=analysis.optimum or analysis.group_fits,
        assessment=analysis.assessment,
        summary=summary,
        verification=analysis.verification,
        tables=tables,
        figures=tuple(figures),
    )


@issues_warnings
@blames_keywords
def compare(
    codes: Sequence[Code | Location],
    out: Location = "results",
    *,
    statistics: Statistics | Location = "default",
    **options: Any,
) -> Run:
    """Compare codes on a default grid of members and loads, with equal weights and no study file.

    Parameters
    ----------
    codes : list of Code, paths or bundled ids
    out : path
        The folder for the results.
    statistics : Statistics, path or bundled id
    **options
        As for `run`.
    """
    return run(comparison_study([codes] if isinstance(codes, str) else codes, statistics), out, **options)
