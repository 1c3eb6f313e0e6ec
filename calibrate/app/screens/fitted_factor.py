"""The part of the page "Your data" that derives a resistance factor from tests and adds the member to the study."""

from functools import partial
from pathlib import Path

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

import calibrate
from calibrate.app.dropped_tables import TableOutline
from calibrate.app.field_values import rows_of
from calibrate.app.screens import fields, output, run_controls
from calibrate.app.session import Session
from calibrate.editing import cells
from calibrate.editing.draft import Row
from calibrate.files.toml import parse_toml
from calibrate.notes import Kind
from calibrate.reporting.plots.resistance import draw_tests
from calibrate.reporting.plots.style import as_data_uri, house_style
from calibrate.reporting.resistance_tables import beta_meaning, factor_table, overview, skipped_rows

_MOST_SKIPPED = 20


def show(
    session: Session, path: Path, table: TableOutline, reading: Row, form: Row, questions: DeltaGenerator
) -> None:
    ask = partial(fields.data_field, form=form, columns=table.columns)
    with questions:
        test, column = ask("test"), ask("predicted")
        predicted, procedure = ask("formula").strip() or column, ask("procedure")
        options = {"target": ask("target")}
        if procedure in ("annex-d", "exact"):
            options["cov_inputs"] = ask("cov_inputs")
        if procedure == "aisi":
            options["connection"] = ask("connection")
        options["group"], left_out = ask("group"), ask("exclude")
    options["exclude"] = rows_of(left_out)
    if test is None or predicted is None:
        output.text("On the left, choose the measured and the predicted resistance.", "box")
        return
    inputs = (path, test, predicted, procedure, options, reading)
    result = run_controls.from_data(
        session,
        "Fitting",
        calibrate.resistance_factor,
        path,
        test,
        predicted,
        procedure,
        **options,
        **reading,
    )
    groups = {group.label: group for group in result if group.factors}
    label = next(iter(groups))
    if len(result) > 1:
        output.table(overview(result), "Each group, with each factor's β beside it.")
        label = fields.choice("Group", form, "shown", list(groups), label)
    group = groups[label]
    main, notes = group.factors[0], (*result.notes, *group.notes)
    output.tiles(
        {
            f"mean of test / prediction in {group['n']} tests; cov {group['cov']:.3f}": f"{group['mean_ratio']:.3f}",
            f"{main.name}: the design resistance is {main.rule}": f"{main.value:.3f}",
            f"the β that it gives; the target is {main.target:g}": f"{main.beta:.2f}",
        }
    )
    warnings = [session.message(note, "data") for note in notes if note.kind == Kind.WARNING]
    output.items("Warnings", warnings, "box warning")

    def drawn() -> str:
        with house_style():
            return as_data_uri(draw_tests(group, result.unit))

    output.picture(session.cached("tests", (inputs, label), drawn), "Tests against predictions")
    output.table(factor_table(group), " ".join(beta_meaning(group.factors)))
    said = [session.message(note, "data") for note in notes if note.kind != Kind.WARNING]
    output.items("Notes", said + skipped_rows(result, _MOST_SKIPPED), "soft")
    folder = session.cached("folder", inputs, session.new_folder)
    run_controls.download(
        "Full calculation",
        lambda: calibrate.write_resistance(result, folder)[0].read_bytes(),
        "resistance.html",
    )
    source = {"source": f"{group['n']} tests in {path.name} ({label}), by {result.title}", "status": "cited"}
    with st.container(border=True):
        _use(session, group.member, source | ({"warning": " ".join(warnings)} if warnings else {}), form)


def _use(session: Session, text: str, source: Row, form: Row) -> None:
    draft = session.study.draft
    output.text("Use it in the study", "title")
    output.text(
        "The member brings this factor with it, and each code's load combinations then size it.", "soft"
    )
    ((name, member),) = parse_toml(text)["members"].items()
    added = [
        key for key, own in draft.table("members").items() if own == member and key in cells.members(draft)
    ]
    if added:
        output.text(f"The study now has this member, as {added[0]}.", "box done")
        run_controls.link("study", "Go to the study")
        return

    def add() -> None:
        cells.add_member(draft, form.get("name", "").strip() or name, member, source)

    with st.container(horizontal=True, vertical_alignment="bottom"):
        fields.text_field("Name of the member", form, "name", placeholder=name, width=300)
        st.button("Use in the study", on_click=add, type="primary")
