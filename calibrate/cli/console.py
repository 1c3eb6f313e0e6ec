"""Terminal output. User text is never interpreted as markup or as control codes."""

import json
import re
import textwrap
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import typer
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from calibrate.progress import reporting_to
from calibrate.shown_table import ShownTable

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def _console(stderr: bool = False) -> Console:
    console = Console(markup=False, emoji=False, highlight=False, stderr=stderr)
    if not console.is_terminal:
        console.width = 160  # a file or a pipe has no edge to wrap at
    return console


def _plain(text: str) -> Text:
    return Text(_CONTROL.sub("\ufffd", text))


def say(text: str = "", *, error: bool = False) -> None:
    console = _console(error)
    console.print(_plain(text), soft_wrap=not console.is_terminal)


def show_table(shown: ShownTable, most_rows: int | None = None) -> None:
    say(f"\n{shown.caption}" if shown.caption else "")
    _console().print(_table(shown, most_rows))


def fits_terminal(shown: ShownTable) -> bool:
    """Tell whether a table fits the terminal, and 100 columns, with each row on one line."""
    return Console(width=1000).measure(_table(shown)).maximum <= min(_console().width, 100)


def _table(shown: ShownTable, most_rows: int | None = None) -> Table:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0))
    rows = shown.rows(most_rows)
    for place, (heading, is_numeric) in enumerate(zip(shown.headings, shown.is_numeric, strict=True)):
        lines = textwrap.fill(heading, max([12, *(len(row[place]) for row in rows)]), break_long_words=False)
        table.add_column(_plain(lines), justify="right" if is_numeric else "left", overflow="fold")
    for row in rows:
        table.add_row(*map(_plain, row))
    return table


def show_json(value: Any) -> None:
    typer.echo(json.dumps(value, indent=2, allow_nan=False))


@contextmanager
def progress_bar() -> Iterator[None]:
    """Show the progress of the block on a terminal. A stage that counts no steps gets a moving bar."""
    console = _console(stderr=True)
    if not console.is_terminal:  # a disabled bar still prints an empty line in some versions of Rich
        yield
        return
    from rich.progress import Progress, SpinnerColumn

    with Progress(SpinnerColumn(), *Progress.get_default_columns(), console=console, transient=True) as bar:
        task = bar.add_task("Working", total=None)

        def show(stage: str, done: int, total: int) -> None:
            nonlocal task
            if done == 0:  # a new task, or the estimate of the time left would rest on the stage before
                bar.remove_task(task)
                task = bar.add_task(stage, total=total if total > 1 else None)
            bar.update(task, description=stage, completed=done, total=total if total > 1 else None)

        with reporting_to(show):
            yield
