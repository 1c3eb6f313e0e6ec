"""`calibrate list`, `show` and `new`."""

from pathlib import Path

import typer

import calibrate
from calibrate.cli.console import say, show_table
from calibrate.cli.options import argument, flag, option
from calibrate.shown_table import text_table


def list_library() -> None:
    """List the bundled codes, statistics, studies, targets and papers."""
    from calibrate.papers import paper_ids

    headings = {"code": "Codes", "statistics set": "Statistics", "study": "Studies"}
    for kind, entries in calibrate.library().groupby("kind", sort=False):
        columns = entries.dropna(axis=1, how="all").drop(columns="kind").astype("string").fillna("")
        show_table(text_table(headings[str(kind)], list(columns.columns), columns.to_numpy().tolist()))
    targets = calibrate.named_targets().astype(str).drop(columns="source")
    show_table(text_table("Targets", list(targets.columns), targets.to_numpy().tolist()))
    say(f"\nPapers: {', '.join(paper_ids())}")
    say("\n`calibrate show NAME` gives one code, set or study with its sources.")


def show(
    name: str = argument("A bundled name, or a file.", "NAME"),
    toml: bool = flag("--toml", "Print it as a file that needs no other."),
    kind: str | None = option("code, statistics or study, where they share a name.", "KIND"),
) -> None:
    """Show a code, a statistics set or a study, with its sources."""
    from calibrate.explaining import source_table, weak_points
    from calibrate.files.key_listing import as_keys, entries
    from calibrate.files.schema import choose
    from calibrate.studies import Study
    from calibrate.studies.reading import look_up

    found = {type(item).__name__.lower(): item for item in look_up(name)}
    if kind is not None:
        kind = choose(f"kind of {name}", kind, found)
        found = {kind: found[kind]}
    if toml:
        first, *others = found
        typer.echo(found[first].to_toml())
        for other in others:
            say(f"This is the {first} of that name; --kind {other} gives the {other}.", error=True)
        return
    for item in found.values():
        keys = item.to_dict()
        title = f": {item.title}" if item.title else ""
        say(f"{type(item).__name__} {name}{title}")
        if item.notes:
            say(f"\n{' '.join(item.notes.split())}")
        if isinstance(item, Study):
            keys |= {"codes": [code.id for code in item.codes], "statistics": item.statistics.id or "its own"}
        rows = [[key, as_keys(value)] for key, value in entries(keys).items()]
        show_table(text_table("", ["key", "value"], rows))
        if not isinstance(item, Study) and item.sources:
            table = source_table(item.sources, item.sources)
            rows = [[status, source, ", ".join(paths)] for paths, status, source in table.to_numpy()]
            show_table(text_table("Sources", ["status", "source", "of"], rows))
            if weak := weak_points(table):
                say(f"\nResults from it rest on numbers that are {weak}.")
        say()


def new(
    file: Path = argument("The .toml file to write.", "FILE"),
    kind: str | None = option(
        "study, code, statistics or problem. Default: the one in FILE's name, or study.", "KIND"
    ),
) -> None:
    """Write a commented starter study, code, statistics set or problem."""
    path = calibrate.write_starter(file, kind)
    say(f"Wrote {path}. Its first lines say what it is and how to run it.")
