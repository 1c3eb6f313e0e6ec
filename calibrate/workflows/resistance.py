"""Writing the HTML page and the study file for resistance factors derived from tests."""

import os
from pathlib import Path

from calibrate.errors import InputError
from calibrate.files.atomic_writes import write_file
from calibrate.files.output import require_writable
from calibrate.reporting.resistance import resistance_page
from calibrate.resistance_factors import ResistanceFactors

_PAGE = "resistance.html"
_OTHER_FORMATS = (".pdf", ".docx", ".doc", ".xlsx", ".csv", ".json", ".toml", ".txt", ".md", ".png", ".svg")


def write_resistance(
    result: ResistanceFactors,
    page: str | os.PathLike[str] | None = None,
    study: str | os.PathLike[str] | None = None,
) -> list[Path]:
    """Write the result of `resistance_factor` as an HTML page, a study file or both, and return the paths.

    Parameters
    ----------
    result : ResistanceFactors
    page : path
        A file that ends in .html, or a folder in which to write resistance.html.
    study : path
        A new file that ends in .toml, for a study with each group's member and factor. A file with other
        contents is never replaced, since it may be a study of your own.

    Examples
    --------
    >>> import calibrate, tempfile
    >>> result = calibrate.resistance_factor({"P": [9.8, 10.0, 10.2]}, "P", 10.0, "aisi")
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     [path.name for path in write_resistance(result, folder)]
    ['resistance.html']
    """
    texts = {}
    if study is not None:
        texts[_study_file(Path(study), result.study)] = result.study
    if page is not None:
        texts[_page_file(Path(page))] = resistance_page(result)
    for path, text in texts.items():
        write_file(path, text)
    return list(texts)


def _page_file(path: Path) -> Path:
    if path.suffix.lower() in _OTHER_FORMATS:
        raise InputError("is no page; end its name with .html, or name a folder", file=path)
    file = path if path.suffix.lower() in (".html", ".htm") else path / _PAGE
    require_writable(file.parent)
    return file


def _study_file(path: Path, text: str) -> Path:
    if path.suffix.lower() != ".toml":
        raise InputError("is no study; end its name with .toml", file=path)
    require_writable(path.parent)
    if path.is_file() and path.read_text(encoding="utf-8", errors="replace") != text:
        raise InputError("exists, and may be your own work; remove it, or choose another name", file=path)
    return path
