"""The page "Compare and fit": the main choices on the left, and the results or a table on the right."""

from collections.abc import Callable
from functools import partial

import streamlit as st

from calibrate.app import study_tables
from calibrate.app.field_values import text_of, values_of
from calibrate.app.screens import editors, fields, output, results, run_controls
from calibrate.app.session import Session
from calibrate.app.wording import FURTHER_KEYS
from calibrate.editing import cells, codes, factors, variables
from calibrate.editing.draft import Draft
from calibrate.files.toml import toml_entries


def page(session: Session) -> None:
    work = session.study
    left, right = st.columns([1, 3.2], gap="medium")
    with left:
        run_controls.undo_and_redo(work)
        _choices(work.draft)
        _fit(work.draft)
    tabs: dict[str, Callable[[Session], None]] = {
        "Results": partial(results.tab, work=work),
        **({"Load cuts": editors.load_cuts_tab} if "dual_level" in work.draft.keys else {}),
        "Factors": editors.factors_tab,
        "Statistics": editors.statistics_tab,
        "Load cases": editors.cases_tab,
        "Fit": editors.fit_tab,
        "Settings": editors.settings_tab,
        "Report": lambda _: results.report_tab(work),
    }
    with right:
        run_controls.tabs(session, work, tabs)


def _choices(draft: Draft) -> None:
    names = variables.proper_names(draft.keys)
    members, loads = (
        {own: names(own) for own in variables.entries(draft.keys, table)} for table in variables.TABLES
    )
    fields.multiselect(
        *fields.labelled("codes"),
        list(codes.entries(draft)),
        codes.names(draft),
        partial(factors.choose_codes, draft),
    )
    fields.multiselect(
        *fields.labelled("grid.member"), cells.members(draft), members, partial(cells.choose_members, draft)
    )
    loads.pop(cells.DEAD, None)
    fields.multiselect(
        "Loads",
        "Each acts with the dead load. To let several act together, see the tab Load cases.",
        [load for load in cells.loads(draft) if load != cells.DEAD],
        loads,
        partial(cells.choose_loads, draft),
    )
    fields.field("materials", draft.keys)


def _fit(draft: Draft) -> None:
    settings, names = draft.table("calibration"), codes.names(draft)
    with st.container(horizontal=True, vertical_alignment="bottom", wrap=False):
        if isinstance(target := settings.get("target", ""), dict):
            output.text(f"Target: {toml_entries(target)}. It is under “{FURTHER_KEYS}” (tab Settings).")
        elif isinstance(axis := draft.table("grid").get(str(target)), list):
            label, store = "Targets β, with ; between them", partial(draft.table("grid").__setitem__, target)
            fields.bound(st.text_input, label, text_of(axis), lambda new: store(values_of(new)))
        else:
            fields.field("target", settings)
            editors.named_targets("List")
    listed = {code: names[code] for code in codes.entries(draft)}
    if code := fields.field(
        "calibration.code", settings, listed, store=partial(factors.choose_fitted_code, draft)
    ):
        meanings = {
            row["factor"]: f"{row['factor']}: {row['meaning']}".rstrip(": ")
            for row in study_tables.factor_rows(draft, code)
        }
        fields.multiselect(
            *fields.labelled("calibration.free"),
            list(settings.get("free", [])),
            meanings,
            partial(factors.choose_free, draft),
        )
