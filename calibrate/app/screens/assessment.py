"""The page "Existing member": does it pass, how safe is it, and for how long?"""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import streamlit as st

from calibrate.app import study_tables
from calibrate.app.field_values import text_of, value_of, values_of
from calibrate.app.screens import editors, fields, output, results, run_controls
from calibrate.app.session import Session
from calibrate.app.wording import fields_on
from calibrate.editing import bundled, cells, codes, existing_member, factors, variables
from calibrate.editing.draft import Draft, Row
from calibrate.notes import listed

_LEAST_LOSS = 0.02  # per cent a year; less is probably a fraction
_SIZINGS = {"designed_to": "The least that its code allowed", "size": "Known"}
_DECAYS = {"none": "None", "steady": "A steady loss of strength", "formula": "A formula of the age t"}


def page(session: Session) -> None:
    work = session.member
    left, right = st.columns([1, 3.2], gap="medium")
    with left:
        run_controls.undo_and_redo(work)
        _member(work.draft)
        condition = listed(existing_member.condition(work.draft))
        output.text(
            f"With {condition}." if condition else "With no decay, proof load or measurements.", "soft"
        )
    tabs: dict[str, Callable[[Session], None]] = {
        "Results": partial(results.tab, work=work),
        "Condition": _condition,
        "Statistics": _statistics,
        "Settings": _settings,
    }
    with right:
        run_controls.tabs(session, work, tabs | {"Report": lambda _: results.report_tab(work)})


def _field(key: str, table: Row, among: Mapping[str, str] | None = None, **options: Any) -> Any:
    return fields.field(key, table, among, "member", **options)


def _member(draft: Draft) -> None:
    keys, members, names = draft.keys, cells.members(draft), variables.proper_names(draft.keys)
    known = {own: names(own) for own in (*variables.entries(keys, "members"), *members)}
    if len(members) == 1:
        _field(
            "grid.member", {}, known, default=members[0], store=partial(existing_member.choose_member, draft)
        )
    else:
        fields.multiselect("Existing members", None, members, known, partial(cells.choose_members, draft))
    sizing = "size" if "size" in keys else "designed_to"
    fields.choice("Its size", {}, "", _SIZINGS, sizing, store=partial(existing_member.choose_sizing, draft))
    own = [variable for place, variable in variables.all_variables(keys).items() if place[1] in members]
    has_strength = any(variable.get("nominal", 1) != 1 or "fractile" in variable for variable in own)
    if sizing == "size":
        _field(
            "size",
            keys,
            is_needed=True,
            placeholder="In mm² or mm³" if has_strength else "Its nominal resistance",
        )
    elif isinstance(built_to := keys["designed_to"], str):
        _field("designed_to", keys, {built_to: built_to} | bundled.code_names(), default=built_to)
    else:
        output.text(f"It was designed to {built_to.get('name') or built_to.get('id')}, from the opened file.")
    with st.container(horizontal=True, wrap=False):
        _field("survived", keys)
        _field("period", keys)
    chosen, store = list(codes.entries(draft)), partial(factors.choose_codes, draft)
    fields.multiselect(*fields.labelled("codes", "member"), chosen, codes.names(draft), store)
    unit = (
        "in the unit of size times strength (N or N mm, with MPa)"
        if has_strength
        else "in the unit of the size"
    )
    output.text(f"Each load's nominal effect, {unit if sizing == 'size' else 'in any one unit'}", "label")
    cases = draft.table("cases")
    columns = {study_tables.LOAD: fields.fixed("load", 110)}
    columns |= {name: fields.column("effect" if len(cases) == 1 else None) for name in cases}
    fields.editable_table(
        "loads", partial(study_tables.load_rows, draft), partial(study_tables.set_loads, draft), columns
    )
    _field("nominal_loads", keys)


def _condition(session: Session) -> None:
    draft = session.member.draft
    if not (members := cells.members(draft)):
        return
    member = members[0]
    if len(members) > 1:
        member = fields.choice(
            "Of",
            session.form,
            "condition of",
            {own: variables.proper_names(draft.keys)(own) for own in members},
            member,
        )
    left, right = st.columns(2, gap="large")
    with left:
        output.text("Decay", "title")
        _decay(draft, member)
        output.text("Proof load", "title")
        _field("proof_load", draft.keys)
    with right:
        output.text("Measured on the structure", "title")
        _measured(session, member)
    results.below_editor(session, session.member)


def _decay(draft: Draft, member: str) -> None:
    formula, kind = existing_member.decay_of(draft, member), existing_member.kind_of_decay(draft, member)
    fields.choice(
        "Kind of decay", {}, "", _DECAYS, kind, store=partial(existing_member.choose_decay, draft, member)
    )
    if kind == "steady":
        if "parameters" not in draft.table("members").get(member, {}):
            existing_member.set_decay(draft, member, formula)
        parameters = draft.keys["members"][member]["parameters"]
        with st.container(horizontal=True, wrap=False):
            _field("members.*.parameters.loss_percent", parameters, is_needed=True)
            _field("members.*.parameters.loss_starts", parameters, is_needed=True)
        if not isinstance(loss := parameters["loss_percent"], str) and 0 < loss < _LEAST_LOSS:
            doubt = f"That is only {100 * loss:g} % in a century. Did you mean {100 * loss:g} % a year?"
            output.text(doubt, "box warning")
    elif kind == "formula":
        label = "The share of its resistance that is left at the age of t years"
        fields.bound(st.text_input, label, formula, partial(existing_member.set_decay, draft, member))
    if kind != "none":
        output.text(
            "Decay moves β, but not the code's check. To check a rusted section, give that as the size.",
            "soft",
        )


def _measured(session: Session, member: str) -> None:
    draft = session.member.draft
    present = variables.all_variables(draft.keys)
    strengths = {
        place: f"{place[2]} in {variable['unit']}" if "unit" in variable else place[2]
        for place, variable in present.items()
        if place[:2] == ("members", member) and variable.keys() & {"nominal", "fractile", "measured"}
    }
    if not strengths:
        output.text("This member has no strength to measure.", "soft")
        return
    place = fields.choice("Strength", session.form, "measured", strengths, next(iter(strengths)))
    for key, widget, parse in (
        ("measured", st.text_area, partial(values_of, unit=present[place].get("unit", "MPa"))),
        ("within", st.text_input, partial(value_of, unit="share")),
    ):
        own = fields_on("member")[f"members.*.variables.*.{key}"]

        def store(text: str, key: str = key, parse: Callable[[str], object] = parse) -> None:
            existing_member.set_measured(draft, place, key, parse(text))

        is_idle = key == "within" and "measured" not in present[place]
        fields.bound(
            widget,
            own.label,
            text_of(present[place].get(key)),
            store,
            placeholder=own.placeholder,
            disabled=is_idle,
        )
    output.text(
        "They update the variable in the tab Statistics. That moves β, but not the code's check.", "soft"
    )


def _statistics(session: Session) -> None:
    editors.statistics_table(
        session.member.draft, "the member's statistics", existing_member.choose_statistics
    )


def _settings(session: Session) -> None:
    draft = session.member.draft
    settings = draft.table("assessment")
    left, right = st.columns(2, gap="large")
    with left:
        editors.title_and_further_keys(session.member)
    with right:
        for key in ("target", "annual_target", "years"):
            _field(f"assessment.{key}", settings)
        editors.named_targets("List of targets")
        for key in ("materials", "method", "combination", "bands"):
            _field(key, draft.keys)
    editors.ranges(draft)
    editors.situations(draft)
