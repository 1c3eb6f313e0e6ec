"""Writing one design situation's calculation sheet as an HTML file."""

from pathlib import Path

from calibrate.explaining import Explanation
from calibrate.files.atomic_writes import write_file
from calibrate.files.bundled import Location
from calibrate.reporting import calculation_page


def write_explanation(cell: Explanation, out: Location) -> Path:
    """Write a cell's calculation sheet as a self-contained HTML page, and return its path.

    Parameters
    ----------
    cell : Explanation
        From `explain`.
    out : path
        An .html file, or a folder in which to write explain.html.
    """
    path = Path(out) if Path(out).suffix.lower() in (".html", ".htm") else Path(out, "explain.html")
    write_file(path, calculation_page(cell))
    return path
