"""The part of the page "Your data" that fits a distribution to strengths or load records, for use in the study."""

from contextlib import suppress
from functools import partial
from pathlib import Path

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

import calibrate
from calibrate.app import study_tables
from calibrate.app.dropped_tables import TableOutline
from calibrate.app.field_values import rows_of, text_of, values_of
from calibrate.app.screens import fields, output, run_controls
from calibrate.app.session import Session
from calibrate.distributions.families import FAMILIES
from calibrate.editing import cells, codes, fitted_variables, variables
from calibrate.editing.draft import Row
from calibrate.reporting import plot_probability
from calibrate.shown_table import text_table
from calibrate.statistics.fitting.family_ranking import ONLY_IF_NAMED

_GROWTH = {2: "Speeds: the load grows as their square", 1: "Pressures or loads"}
_RARE_OPTIONS = ("date", "date_format", "complete", "counts", "censored", "censored_above")
_MOST_SKIPPED = 20


def show(
    session: Session,
    path: Path,
    table: TableOutline,
    reading: Row,
    form: Row,
    questions: DeltaGenerator,
    *,
    is_load: bool,
) -> None:
    ask = partial(fields.data_field, form=form, columns=table.columns)
    with questions:
        column = ask("column", default=table.columns[0] if len(table.columns) == 1 else None)
        if is_load:
            maxima = ask("maxima", default="year" if table.is_series and len(table.columns) > 1 else "given")
            options = {
                "maxima": None if maxima == "given" else maxima,
                "return_periods": ask("return_period", default=50),
            }
        else:
            options = {"fractiles": ask("fractile", default=0.05)}
        options["dist"] = ask("dist", among=[name for name in FAMILIES if name != "beta"])  # it needs bounds
        options |= {"predictive": ask("predictive"), "missing": values_of(ask("missing"))}
        left_out = ask("exclude")
        with st.expander("More about the rows"):
            if selector := ask("where"):
                options["where"] = {selector: fields.text_field("is", form, "value")}
            options |= {key: value for key in _RARE_OPTIONS if (value := ask(key)) not in (None, "")}
    if column is None:
        output.text("On the left, choose the column to fit.", "box")
        return
    options["exclude"] = rows_of(left_out)
    fit = run_controls.from_data(
        session, "Fitting", calibrate.fit_variable, path, column, **options, **reading
    )
    draw = partial(output.drawn, partial(plot_probability, fit), (5.6, 3.8))
    plot = session.cached("plot", (path, column, options, reading), draw)
    _result(session, fit, plot)
    source = {"source": f"Fitted to {fit.n} values of {column} in {path.name}", "status": "cited"}
    if fit.warnings:
        source["warning"] = " ".join(session.message(text, "data") for text in fit.warnings)
    with st.container(border=True):
        _use(session, fit, source, form, is_load)


def _result(session: Session, fit: calibrate.VariableFit, plot: str) -> None:
    level, unit = fit.levels[0], f" {fit.variable.unit}".rstrip()
    limits = f"{100 * fit.confidence:g} % confidence: {level.low:.5g} to {level.high:.5g}"
    numbers = {
        f"fitted to {fit.n} values": fit.dist,
        f"mean; the sd is {fit.sd:.5g}": f"{fit.mean:.5g}{unit}",
        f"{level.label}; {limits}": f"{level.value:.5g}{unit}",
    }
    for own in fit.annex_d[:1]:
        family, value = (
            ("lognormal", own.lognormal) if own.lognormal and fit.dist != "normal" else ("normal", own.normal)
        )
        numbers[f"the annex D value of EN 1990, for a {family} variable"] = f"{value:.5g}{unit}"
    output.tiles(numbers)
    output.items("Warnings", (session.message(text, "data") for text in fit.warnings), "box warning")
    left, right = st.columns([3, 2])
    with left:
        output.picture(plot, "Probability plot of the data and the fit")
    with right:
        rows = [
            [each.dist, f"{each.aic:.1f}", f"{each.distribution.quantile(level.fractile):.5g}"]
            for each in fit.candidates
            if each.dist not in ONLY_IF_NAMED or each.dist == fit.dist
        ]
        caption = "The lower the AIC, the better the fit; a gap under 2 settles nothing."
        heading = (
            f"{level.label}, before the allowance for the small sample" if fit.predictive else level.label
        )
        output.table(text_table(caption, ["distribution", "AIC", heading], rows))
    skipped = [f"Skipped row {row}: {reason}" for row, reason in fit.skipped[:_MOST_SKIPPED]]
    if len(fit.skipped) > _MOST_SKIPPED:
        skipped.append(f"Skipped {len(fit.skipped)} rows in all.")
    output.items("Notes", [*(session.message(text, "data") for text in fit.notes), *skipped], "soft")


def _use(session: Session, fit: calibrate.VariableFit, source: Row, form: Row, is_load: bool) -> None:
    draft = session.study.draft
    output.text("Use it in the study", "title")
    present, names = variables.all_variables(draft.keys), variables.proper_names(draft.keys)
    table, marks = ("loads", {"period"}) if is_load else ("members", {"nominal", "fractile"})
    in_use = [*cells.members(draft), *cells.loads(draft)]
    places = {
        place: f"{names(place[1])}: {place[2]}"
        for place, variable in sorted(present.items(), key=lambda pair: pair[0][1] not in in_use)
        if place[0] == table and marks & variable.keys()
    }
    place = fields.choice("In the place of", form, "place", places, placeholder="Choose a variable")
    if place is None:
        return
    if form.get("used") == (place, source, fit.to_toml(), present[place]):
        output.text(
            f"The study now uses this fit for {places[place]}. Undo, beside the study, takes that back.",
            "box done",
        )
        run_controls.link("study", "Go to the study")
        return
    choices = fitted_variables.nominal_choices(fit, present[place])
    if not is_load:
        was = ", ".join(
            f"{key} {text_of(present[place][key])}"
            for key in study_tables.COLUMNS[1:]
            if key in present[place]
        )
        output.text(f"It now has {was}. Nothing is converted, so your values must be in that unit.", "soft")
    elif (variables.entries(draft.keys, "loads")[place[1]].get("kind") or place[1]) == "wind":
        if (power := fields.choice("The values are", form, "power", _GROWTH, widget=st.radio)) is None:
            return
        choices = {label: own | ({"power": 2} if power == 2 else {}) for label, own in choices.items()}
    if (variable := _with_chosen_nominal(session, place, choices, fit.variable.unit, form)) is not None:

        def put_in() -> None:
            fitted_variables.use(draft, place, variable, source)
            form["used"] = place, source, fit.to_toml(), variable

        st.button("Use in the study", on_click=put_in, type="primary")


def _with_chosen_nominal(
    session: Session, place: variables.Place, choices: dict[str, Row], unit: str, form: Row
) -> Row | None:
    """Ask which nominal value the codes design for, with the beta that each gives; return the variable, or None."""
    draft, unit = session.study.draft, unit or ("MPa" if place[0] == "members" else "")
    label = "Another nominal value, such as a grade's or a map's, in the unit of your data"
    typed = fields.entry(label, form, "nominal", unit=unit, placeholder="None")
    if isinstance(typed, str) or (typed is not None and typed <= 0):
        output.text(f"The nominal value '{typed}' is no number above 0; type one such as 235.", "box error")
        return None
    if typed is not None:
        choices = choices | {
            f"The one typed above: {typed:g}": fitted_variables.with_nominal(
                next(iter(choices.values())), typed
            )
        }

    purpose = "The codes design for the nominal value."

    def with_betas() -> tuple[str, list[str]]:
        now = variables.all_variables(draft.keys)[place]
        betas = [fitted_variables.mean_beta(draft, place, own) for own in (now, *choices.values())]
        code = codes.names(draft)[list(codes.entries(draft))[-1]]
        caption = f"{purpose} Under {code}, at the middle of the ranges, the mean β is now"
        return f"{caption} {betas[0]:.2f}.", [
            f"{text}. β becomes {beta:.2f}" for text, beta in zip(choices, betas[1:], strict=True)
        ]

    caption, labels = purpose, list(choices)
    with suppress(calibrate.InputError):  # the study's own page shows it
        caption, labels = session.cached("nominal", (draft.file_keys(), place, choices), with_betas)
    output.text(caption, "soft")
    chosen = fields.choice("Nominal value", form, "nominal choice", dict(enumerate(labels)), widget=st.radio)
    return None if chosen is None else list(choices.values())[chosen]
