"""The tabs that edit a study's factors, statistics, load cases, calibration and settings."""

from collections.abc import Callable
from functools import partial

import streamlit as st

import calibrate
from calibrate.app import further_keys, study_tables
from calibrate.app.field_values import text_of
from calibrate.app.screens import fields, output, results
from calibrate.app.screens.fields import column, fixed
from calibrate.app.session import Session, Work
from calibrate.app.wording import FURTHER_KEYS
from calibrate.distributions.families import FAMILIES
from calibrate.editing import bundled, cells, codes, factors, variables
from calibrate.editing.draft import Draft, Row
from calibrate.files.dotted_keys import put
from calibrate.shown_table import text_table

_LOAD_CUTS = ("cut", "deviation_of", "lag", "years", "floor")
_MONITORING = ("stock", "growth", "halt_at", "window")


def factors_tab(session: Session) -> None:
    draft = session.study.draft
    if not (listed := codes.entries(draft)):
        output.text("Choose a code on the left.")
        return
    names, first = codes.names(draft), draft.table("calibration").get("code") or next(iter(listed))
    left, right = st.columns([5, 6])
    with left:
        code = fields.choice("Code", session.form, "edited code", {own: names[own] for own in listed}, first)

    def rows() -> list[Row]:
        return study_tables.factor_rows(draft, code) if code in codes.entries(draft) else []

    def store(edited: list[Row]) -> None:
        nonlocal code
        session.form["edited code"] = code = study_tables.set_factors(draft, code, edited)

    columns = {
        "factor": fixed("name", 100, pinned=True),
        "value": column("value", 80),
        "published": fixed("original", 65),
        "meaning": fixed(width=260),
        "symbol": fixed(width=65),
        "source": fixed("source of the original"),
    }
    with left:
        fields.editable_table("factors", rows, store, columns)
        if changes := study_tables.changed_factors(draft, code):
            output.text(
                f"You have changed {', '.join(changes)}, so this code runs as “{names[code]}”. "
                "To compare it with the original, add that one again under Codes.",
                "box",
            )
        else:
            output.text("Click a value and type over it, or paste a column from a spreadsheet.", "soft")
    with right:
        results.warnings(session, session.study)
        results.figure(session, session.study)
    results.headline(session.study)
    results.table(session.study)


def statistics_tab(session: Session) -> None:
    statistics_table(session.study.draft, "statistics", variables.choose_statistics)
    results.below_editor(session, session.study)


def _statistics_choice(draft: Draft, choose: Callable[[Draft, str], None]) -> None:
    present = variables.set_name(draft)
    sets = {own: own for own in (*draft.stashed_statistics, present)} | bundled.titles("statistics set")
    fields.field("statistics", {"statistics": present}, sets, default=present, store=partial(choose, draft))


def statistics_table(draft: Draft, name: str, choose_set: Callable[[Draft, str], None]) -> None:
    _statistics_choice(draft, choose_set)
    output.text(
        "The variables of your members and loads. Give each a mean or a bias (mean over nominal), and a cov or an sd. "
        "Leave the other of each pair empty. Double-click an entry to see all of a long formula.",
        "soft",
    )

    def rows() -> dict[variables.Place, Row]:
        return study_tables.variable_rows(draft, cells.members(draft), cells.loads(draft))

    families = list(dict.fromkeys([*FAMILIES, "constant", *(row["dist"] for row in rows().values())]))
    columns = {
        "of": fixed(width=105, pinned=True),
        "variable": fixed(width=95, pinned=True),
        "dist": st.column_config.SelectboxColumn("distribution", options=families, width=105, required=True),
        "mean": column(width=80),
        "bias": column(width=70, help="The mean over the nominal value"),
        "cov": column(width=60, help="The coefficient of variation: sd over mean"),
        "sd": column(width=60, help="The standard deviation"),
        "nominal": column(width=80, help="The value that a code sees"),
        "fractile": column(width=78, help="In place of a nominal value: its fractile, such as 0.05"),
        "period": column(width=74, help="The distribution is that of the maximum in so many years"),
        "unit": column(width=60),
        study_tables.OTHER_KEYS: column(help="As in a study file, such as pulse = 0.02, power = 2"),
        "the set's source": fixed(),
    }

    def store(edited: list[Row]) -> None:
        study_tables.set_variables(draft, dict(zip(rows(), edited, strict=True)))

    fields.editable_table(name, lambda: list(rows().values()), store, columns)
    for place, source in study_tables.changed_variables(draft).items():
        with st.container(horizontal=True, vertical_alignment="center", wrap=False):
            output.text(
                f"Changed: {place[2]} of {variables.proper_names(draft.keys)(place[1])}. {source}", "box"
            )
            st.button(
                "Restore", key=f"restore {place}", on_click=variables.restore_variable, args=(draft, place)
            )
    if notes := variables.base(draft.keys).get("notes"):
        with st.expander("About this set"):
            output.text(notes)


def cases_tab(session: Session) -> None:
    draft = session.study.draft
    output.text("Load cases", "title")
    output.text(
        "Each load's nominal effect, as a number or a formula. chi is the variable loads' share of the total. "
        "For two loads together, add a row with 1-chi under dead and chi/2 under each. "
        "A load that helps is negative.",
        "soft",
    )
    known, names = list(variables.entries(draft.keys, "members")), variables.proper_names(draft.keys)
    columns = {
        study_tables.CASE: column(),
        **{load: column(names(load)) for load in study_tables.load_columns(draft)},
        study_tables.WEIGHT: column("weight", help="How common the case is beside the others; 1 if empty"),
        study_tables.MEMBERS: st.column_config.MultiselectColumn(
            "only for these members", options=known, format_func=names
        ),
    }
    fields.editable_table(
        "cases",
        partial(study_tables.case_rows, draft),
        partial(study_tables.set_cases, draft),
        columns,
        can_grow=True,
    )
    left, right = st.columns([7, 3])
    with left:
        ranges(draft)
    with right:
        output.text("Weights of the members", "title")
        columns = {"member": fixed(), "weight": column()}
        fields.editable_table(
            "members",
            partial(study_tables.member_rows, draft),
            partial(study_tables.set_member_weights, draft),
            columns,
        )
    situations(draft)
    results.below_editor(session, session.study)


def situations(draft: Draft) -> None:
    if rows := study_tables.situation_rows(draft):
        output.text("Table of designs or sites", "title")
        shown, store = (
            partial(study_tables.situation_rows, draft),
            partial(study_tables.set_situations, draft),
        )
        fields.editable_table("situations", shown, store, {name: column() for name in rows[0]}, can_grow=True)


def ranges(draft: Draft) -> None:
    output.text("Ranges", "title")
    parameters = dict.fromkeys(
        f"{parameter} ({text_of(value)})"
        for name, member in variables.entries(draft.keys, "members").items()
        if name in cells.members(draft)
        for parameter, value in member.get("parameters", {}).items()
    )
    output.text(
        "Every combination of these is computed. Fill in from, to and points, or else list values with ; between them."
        + (f" Your members also let you vary {', '.join(parameters)}." if parameters else ""),
        "soft",
    )
    columns = {name: column() for name in ("name", "from", "to")} | {
        "steps": column("points"),
        "values": column("or these values"),
        "weights": column(help="One for each point, with ; between them; equal if empty"),
    }
    fields.editable_table(
        "ranges",
        partial(study_tables.axis_rows, draft),
        partial(study_tables.set_axes, draft),
        columns,
        can_grow=True,
    )


def fit_tab(session: Session) -> None:
    draft = session.study.draft
    settings = draft.table("calibration")
    if not draft.has_fit:
        output.text(
            "On the left, choose a code to fit and its factors to fit. Their limits then appear here.", "box"
        )
        return
    left, right = st.columns(2, gap="large")
    with left:
        output.text("Each factor stays within these bounds.", "soft")
        columns = {"factor": fixed(), "lowest": column(), "highest": column()}
        fields.editable_table(
            "bounds",
            partial(study_tables.bound_rows, draft),
            partial(study_tables.set_bounds, draft),
            columns,
        )
        fields.bound(
            st.text_input,
            fields.labelled("calibration.constraints")[0],
            text_of(settings.get("constraints")),
            lambda new: put(settings, "constraints", [c.strip() for c in new.split(";") if c.strip()]),
            placeholder="gamma_Q >= gamma_G; gamma_G >= 1.1",
        )
        fields.field("calibration.trade_off", settings)
        fields.field("calibration.sensitivity", settings)
    with right:
        objective = fields.field(
            "calibration.objective", settings, store=partial(factors.choose_objective, draft)
        )
        for key in ("failure_cost", "advise", "step", "floor"):
            if key != "failure_cost" or objective == "cost":
                fields.field(f"calibration.{key}", settings)
    results.below_editor(session, session.study)


def load_cuts_tab(session: Session) -> None:
    settings = session.study.draft.table("dual_level")
    left, right = st.columns([5, 7])
    with left:
        for key in _LOAD_CUTS:
            fields.field(f"dual_level.{key}", settings)
        for key in _MONITORING if "monitoring" in settings else ():
            fields.field(f"dual_level.monitoring.{key}", settings["monitoring"])
    with right:
        results.figure(session, session.study)


def settings_tab(session: Session) -> None:
    left, right = st.columns(2, gap="large")
    with left:
        title_and_further_keys(session.study)
    with right:
        for key in ("period", "annual", "method", "nominal_loads", "combination", "bands"):
            fields.field(key, session.study.draft.keys)


def title_and_further_keys(work: Work) -> None:
    draft, page = work.draft, work.page
    fields.field("title", draft.keys, page=page)
    notes = text_of(draft.keys.get("notes"))
    fields.bound(st.text_area, "Notes for the report", notes, partial(put, draft.keys, "notes"))

    def store(keys: Row) -> tuple[str, Row]:
        further_keys.set_further_keys(draft, page, keys)
        return "further", keys  # so that a key which has gone to its field leaves the text

    fields.file_text(
        FURTHER_KEYS, draft, "further", further_keys.further_keys(draft, page), store, height=220
    )


def named_targets(label: str) -> None:
    with st.popover(label):
        named = calibrate.named_targets()[["name", "period", "beta", "status", "source"]]
        rows = [[str(cell) for cell in row] for row in named.itertuples(index=False)]
        output.table(text_table("Type a name or its β.", ["name", "years", "β", "status", "source"], rows))
