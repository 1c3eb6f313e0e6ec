"""MkDocs hooks that let the manual be written as plain files, with links that work in the repository."""

import re
import textwrap
from pathlib import Path

from mkdocs.structure.files import File

ROOT = Path(__file__).parents[2]
OUTSIDE_DOCS = {"README.md": "index.md", "CONTRIBUTING.md": "contributing.md"}


def on_files(files, config):
    for source, page in OUTSIDE_DOCS.items():
        text = (ROOT / source).read_text(encoding="utf-8")
        files.append(File.generated(config, page, content=text.replace("](docs/", "](")))
    return files


def on_page_markdown(markdown, **_):
    for source, page in OUTSIDE_DOCS.items():
        # These pages move one folder down, into docs/, so a link to them needs one "../" less.
        markdown = re.sub(rf"\]\((?:\.\./)?((?:\.\./)*){re.escape(source)}", rf"](\1{page}", markdown)
    return re.sub(r"^Script: \[(.*)\]\((gallery/.*)\)$", _folded_script, markdown, flags=re.MULTILINE)


def _folded_script(link):
    script = (ROOT / "docs" / link[2]).read_text(encoding="utf-8")
    return f'??? example "The script, {link[1]}"\n\n' + textwrap.indent(f"```python\n{script}```", "    ")
