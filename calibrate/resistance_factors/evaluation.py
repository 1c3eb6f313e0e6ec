"""`resistance_factor`: the resistance factors of each group in a table of tests, and the beta that they achieve."""

import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from calibrate.errors import InputError, located
from calibrate.files.schema import choose, several
from calibrate.files.tables import read_table
from calibrate.files.tables.selection import repeated_tests, select_rows
from calibrate.notes import Kind, Note, listed
from calibrate.resistance_factors.basic_variables import read_inputs
from calibrate.resistance_factors.columns import read_quantity
from calibrate.resistance_factors.group_factors import GroupEvaluation, assess_groups
from calibrate.resistance_factors.options import read_constants, read_options
from calibrate.resistance_factors.procedures import aashto_foundations, aisi, annex_d, target_reliability
from calibrate.resistance_factors.procedures.base import Procedure
from calibrate.resistance_factors.result import ResistanceFactors
from calibrate.resistance_factors.specimens import group_label_warnings, read_database, split
from calibrate.result_base import issues_warnings

PROCEDURES: dict[str, Procedure] = {
    "annex-d": annex_d,
    "aisi": aisi,
    "lrfd": aashto_foundations,
    "exact": target_reliability,
}


@issues_warnings
def resistance_factor(
    data: str | os.PathLike[str] | pd.DataFrame | Mapping[str, Any],
    test: str,
    predicted: str | float,
    procedure: str,
    *,
    group: str | Sequence[str] | None = None,
    where: Mapping[str, object] | None = None,
    exclude: int | str | Sequence[int | str] | None = None,
    missing: str | float | Sequence[str | float] | None = None,
    target: float | str | None = None,
    constants: Mapping[str, float | str] | None = None,
    cov_inputs: float | str | None = None,
    inputs: Mapping[str, Any] | None = None,
    nominal: str | None = None,
    connection: bool = False,
    code: Any = None,
    statistics: Any = None,
    load: str | Sequence[str] | None = None,
    chi: float | str | Sequence[float | str] | None = None,
    period: float | str | None = None,
    kind: str | None = None,
    confidence: float | str | None = None,
    date_format: str | None = None,
    sheet: str | int | None = None,
    decimal: str | None = None,
    delimiter: str | None = None,
    encoding: str | None = None,
) -> ResistanceFactors:
    """Find the resistance factor of a design formula from tests, and the reliability index that it achieves.

    Parameters
    ----------
    data : path, DataFrame or dict of columns
        A row for each test. `sheet`, `decimal`, `delimiter` and `encoding` say how to read a file.
    test, predicted : str
        The measured resistance, and the model's at the measured properties: a column, or a formula of columns.
    procedure : "annex-d", "aisi", "lrfd" or "exact"
    group : column or list of columns
        Each combination of their values gets its own factor.
    where : {column: value}
        Keep only the rows that have these values.
    exclude : list of int
        Rows to leave out, as numbered in the file, or from 1 in a DataFrame.
    missing : number, str or list of them
        Codes that stand for a missing value in any column, such as -999.
    target : float or str
        Beta, or a name from `named_targets`. By default the procedure's own.
    constants : {name: value}
        Changes to the procedure's constants.
    cov_inputs : float
        The scatter of the prediction that its inputs cause in practice, for annex-d and exact.
    inputs : {column: cov, or a dict of cov or sd, and bias or fractile}
        The inputs' statistics, from which that scatter and the nominal resistance are derived.
    nominal : str
        The nominal resistance as a column or a formula, in place of the inputs' biases.
    connection : bool
        For aisi: take the targets of connections.
    code, statistics, load, chi, period, kind
        The design situation in which beta is computed: the variable loads, their shares of the total load, the
        reference period in years, and the kind of member if the code's combinations depend on it
        (docs/reference/resistance.md).
    confidence : float
        The confidence level of the interval that exact gives; 0.95 by default.
    date_format : str
        The form of a column of dates, as for `strptime`, in order to seek a trend in time.

    Returns
    -------
    ResistanceFactors
        An entry for each group, with its numbers by name, its `factors`, `notes` and `member`.

    Examples
    --------
    >>> tests = {"P": [9.8, 10.0, 10.2]}
    >>> round(resistance_factor(tests, "P", 10.0, "aisi")[0]["phi"], 3)
    0.822
    """
    name = choose("procedure", re.sub(r"[_ ]", "-", str(procedure).strip()), PROCEDURES)
    chosen = PROCEDURES[name]
    given = _given(
        cov_inputs=cov_inputs,
        inputs=inputs,
        nominal=nominal,
        connection=connection or None,
        code=code,
        statistics=statistics,
        load=load,
        chi=chi,
        period=period,
        kind=kind,
        confidence=confidence,
    )
    if unused := next((key for key in given if key not in chosen.OPTIONS), None):
        users = listed([other for other, each in PROCEDURES.items() if unused in each.OPTIONS])
        problem = f"applies only to {users}; remove it. The numbers of {name} are constants, which can be set"
        raise InputError(problem, key=unused.replace("_", "-"))
    table = read_table(data, sheet=sheet, decimal=decimal, delimiter=delimiter, encoding=encoding)
    table, notes = select_rows(table.excluding(exclude), where)
    measured, model = read_quantity(table, test), read_quantity(table, predicted)
    at_nominal = None if nominal is None else read_quantity(table, nominal)
    by = list(dict.fromkeys(table.find(column) for column in several(group)))
    options = read_options(given, read_inputs(table, model, inputs or {}, cov_inputs, at_nominal))
    numbers = read_constants(chosen.default_constants(options), constants or {}, target, options.period)
    with located(table.file):
        database = read_database(table, measured, model, at_nominal, several(missing), date_format)
    job = GroupEvaluation(
        procedure=chosen,
        options=options,
        constants={constant.name: constant.value for constant in numbers},
        prediction=model.text if model.is_column else "prediction",
        no_trend=frozenset([*by, *measured.columns.values()]) - set(model.columns.values()),
        inputs=frozenset(model.columns.values()),
    )
    parts = split(table, database.specimens, by)
    groups, study = assess_groups(job, parts)
    tests = table.without({row for row, _ in database.skipped})
    cure = "leave repeats out with the option `exclude`"
    notes += repeated_tests(tests, measured.columns.values(), cure, by)
    notes += [*database.notes, *group_label_warnings([labels for labels, _ in parts])]
    notes += chosen.general_notes(options, {constant.name: constant for constant in numbers})
    if recalled := tuple(constant.name for constant in numbers if constant.status == "unverified"):
        text = "These constants are recalled, so check them against the source before you publish"
        notes.append(Note(Kind.INPUT, text, names=recalled))
    records = list(notes)
    for each in groups:
        label = f"{each.label}:" if by else ""
        records += [replace(note, subject=f"{label} {note.subject}".strip()) for note in each.notes]
    settings = given | _given(group=by, where=where, date_format=date_format, missing=missing, target=target)
    return ResistanceFactors(
        procedure=name,
        title=chosen.TITLE,
        groups=groups,
        file=table.file,
        test=measured.text,
        predicted=model.text,
        unit=database.unit,
        settings={key: _in_words(value) for key, value in settings.items()},
        constants=numbers,
        skipped=database.skipped,
        notes=tuple(notes),
        records=tuple(records),
        study=study,
    )


def _given(**options: Any) -> dict[str, Any]:
    return {key: value for key, value in options.items() if several(value)}


def _in_words(value: Any) -> str:
    if isinstance(value, Mapping):
        return ", ".join(f"{key} ({_in_words(item)})" for key, item in value.items())
    if hasattr(value, "id"):
        return str(value.id)
    return ", ".join(map(str, several(value)))
