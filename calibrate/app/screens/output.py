"""Output elements that may contain user text. They are written as escaped HTML, never as Markdown."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from html import escape
from typing import Any

import streamlit as st
from matplotlib.figure import Figure
from streamlit.delta_generator import DeltaGenerator

from calibrate import InputError
from calibrate.app.session import Session
from calibrate.app.wording import Page
from calibrate.reporting.plots.style import as_data_uri, house_style
from calibrate.shown_table import ShownTable

_MOST_ROWS = 300


def text(words: object, style: str = "") -> None:
    """Show a paragraph. `style` lists classes of workbench.css, such as "soft", "title" or "box error"."""
    role = ' role="alert"' if "error" in style else ""
    st.html(f'<div class="said {style}"{role}>{escape(str(words))}</div>')


def items(heading: str, sentences: Iterable[object], style: str = "") -> None:
    if listed := "".join(f"<li>{escape(str(sentence))}</li>" for sentence in sentences):
        st.html(f'<div class="said {style}"><b>{escape(heading)}</b><ul>{listed}</ul></div>')


def tiles(numbers: Mapping[str, str]) -> None:
    inside = "".join(f"<div><b>{escape(value)}</b>{escape(name)}</div>" for name, value in numbers.items())
    if inside:
        st.html(f'<div class="tiles">{inside}</div>')


def dimmed(name: str, *, unless: bool) -> DeltaGenerator:
    """Return a container that workbench.css dims, and marks as from before the last change, unless it is current."""
    return st.container(key=f"{'current' if unless else 'outdated'}-{name}")


def page(html: str, description: str) -> None:
    """Show one of the library's own pages, in which users' text is escaped."""
    # Without this base, a link to a place in the page would load the workbench in the frame.
    st.iframe(html.replace("<head>", '<head><base href="about:srcdoc">', 1), alt=description)


def error(session: Session, failure: InputError, page: Page | None = None) -> None:
    text(f"Error: {session.message(failure, page)}", "box error")


@contextmanager
def errors(session: Session, page: Page | None = None) -> Iterator[None]:
    """Catch an `InputError` in the block and show its message, so that the rest of the page is still drawn."""
    try:
        yield
    except InputError as failure:
        error(session, failure, page)


def table(shown: ShownTable, caption: str | None = None) -> None:
    """Show a table under its own caption, or under `caption`."""
    caption = shown.caption if caption is None else caption
    kinds = ["number" if is_numeric else "" for is_numeric in shown.is_numeric]

    def line(tag: str, cells: Sequence[str]) -> str:
        inside = (
            f'<{tag} class="{kind}">{escape(cell)}</{tag}>' for kind, cell in zip(kinds, cells, strict=True)
        )
        return f"<tr>{''.join(inside)}</tr>"

    if len(shown.frame) > _MOST_ROWS:
        caption += f" These are the first {_MOST_ROWS} rows; the download has all."
    head = line("th", shown.headings)
    body = "".join(line("td", row) for row in shown.rows(_MOST_ROWS))
    st.html(
        f'<div class="said soft">{escape(caption)}</div>'
        f'<div class="shown"><table><thead>{head}</thead><tbody>{body}</tbody></table></div>'
    )


def picture(uri: str, description: str) -> None:
    st.html(f'<img class="plot" src="{uri}" alt="{escape(description)}">')


def drawn(plot: Callable[[Any], object], size: tuple[float, float] = (7.5, 3.4)) -> str:
    """Call `plot` with new Matplotlib axes, and return the figure as a data URI."""
    with house_style():
        figure = Figure(figsize=size, layout="constrained")
        plot(figure.add_subplot())
    return as_data_uri(figure)
