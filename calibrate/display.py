"""The short text and HTML forms in which public objects show themselves in a console or a notebook."""

from collections.abc import Iterable, Mapping
from html import escape

Sections = Mapping[str, Mapping[str, object]]  # by heading: labelled values

_MAX_TEXT = 1400  # characters of a whole text form
_MAX_LINE = 160


class Displayed:
    """Base class that derives `repr` and the HTML form from one `_overview`. Dataclasses need `repr=False`."""

    def _overview(self) -> tuple[str, Sections]:
        """Return a title and the values to show, the most important first."""
        raise NotImplementedError

    def __repr__(self) -> str:
        title, sections = self._overview()
        lines = [_shortened(f"{type(self).__name__}: {title}")]
        share = _MAX_TEXT // max(sum(bool(rows) for rows in sections.values()), 1)
        for heading, rows in sections.items():
            # One long section must leave room for those after it.
            room = min(2 * share, _MAX_TEXT - sum(len(line) + 1 for line in lines))
            lines += _section_lines(heading, rows, room) if rows else []
        return "\n".join(lines)

    def __str__(self) -> str:
        return repr(self)

    def _repr_html_(self) -> str:
        title, sections = self._overview()
        left = ' style="text-align:left"'
        parts = [f"<p><strong>{escape(title)}</strong></p>"]
        for heading, rows in sections.items():
            body = "".join(
                f"<tr><td{left}>{escape(label)}</td><td{left}>{escape(_shown(value))}</td></tr>"
                for label, value in rows.items()
            )
            if rows:
                parts.append(f'<table><tr><th colspan="2"{left}>{escape(heading)}</th></tr>{body}</table>')
        # The classes keep MathJax from typesetting a $ in a name.
        return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def numbered(sentences: Iterable[object]) -> dict[str, str]:
    """Return {"1": first sentence, "2": ...}, so that a list of sentences can be displayed as labelled rows."""
    return {str(number): str(sentence) for number, sentence in enumerate(sentences, 1)}


def _section_lines(heading: str, rows: Mapping[str, object], room: int) -> list[str]:
    """List as many rows as fit into `room` characters, and count the rest."""
    lines = [_shortened(f"  {heading}")]
    for place, (label, value) in enumerate(rows.items()):
        line = _shortened(f"    {label}: {_shown(value)}")
        if sum(len(each) + 1 for each in lines) + len(line) > room:
            return [*lines, f"    ... {len(rows) - place} more"] if room > 0 else []
        lines.append(line)
    return lines


def _shown(value: object) -> str:
    return f"{value:.4g}" if isinstance(value, float) else str(value)


def _shortened(line: str) -> str:
    return line if len(line) <= _MAX_LINE else f"{line[: _MAX_LINE - 3]}..."
