"""Self-contained HTML pages. Every value is escaped."""

import re
from pathlib import Path
from typing import Any

import jinja2
from markupsafe import Markup

from calibrate.files.key_listing import as_keys, entries

_LONG_WORD = re.compile(r"(\S{15,})")
_JOINT = re.compile(r"(?<=[._])(?=[A-Za-z])")  # between the parts of a key, and never inside a number


def _breakable(text: object) -> Markup:
    """Escape a table cell's text, and mark where its long words may break to fit a printed page."""
    parts = _LONG_WORD.split(str(text))
    span, may_break = Markup('<span class="long">{}</span>'), Markup("<wbr>")
    parts[1::2] = [span.format(may_break.join(_JOINT.split(word))) for word in parts[1::2]]
    return Markup().join(parts)


def render_page(template: str, **values: Any) -> str:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent / "templates", encoding="utf-8"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"entries": entries, "as_keys": as_keys, "breakable": _breakable}
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    return environment.get_template(template).render(**values)
