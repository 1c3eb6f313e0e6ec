"""The style of all figures. Series differ in dash and marker as well as colour, so they survive greyscale."""

import base64
import io
import re
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure

# Okabe and Ito's colours for colour-blind readers, with three of Tol's in place of their yellow and black.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#882255", "#332288", "#999933")
_DASHES = ("-", (0, (5, 1.5)), (0, (1.2, 1.2)), (0, (5, 1.2, 1.2, 1.2)))
_MARKERS = ("o", "s", "^", "D", "v", "P", "X")
_SETTINGS = matplotlib.rc_params_from_file(
    Path(__file__).with_name("house.mplstyle"), use_default_template=False
)
_DRAWING = threading.RLock()  # Matplotlib's settings are global, so only one thread at a time may change them


def series_style(place: int, **changes: Any) -> dict[str, Any]:
    """Return the Matplotlib colour, dash and marker of a figure's line number `place`, updated with `changes`."""
    return {
        "color": COLOURS[place % len(COLOURS)],
        "linestyle": _DASHES[place % len(_DASHES)],
        "marker": _MARKERS[place % len(_MARKERS)],
        "fillstyle": "none" if place // (len(_DASHES) * len(_MARKERS)) % 2 else "full",
    } | changes


def label(text: object) -> str:
    """Make text safe as a legend label: Matplotlib hides one that starts with an underscore."""
    return f" {text}" if str(text).startswith("_") else str(text)


@contextmanager
def house_style() -> Iterator[None]:
    """Apply the package's Matplotlib settings, as a context or decorator around drawing and saving a figure."""
    with _DRAWING, matplotlib.rc_context(_SETTINGS), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


def axes_or_new(ax: Axes | None) -> Axes:
    """Return `ax`, or if it is None the axes of a new pyplot figure, which a notebook shows by itself."""
    if ax is not None:
        return ax
    from matplotlib import pyplot

    return pyplot.figure(figsize=(6.4, 4.2), layout="constrained").add_subplot()


def as_data_uri(figure: Figure) -> str:
    """Encode a figure as an SVG data URI for an <img>, in which its text cannot run as script."""
    text = io.BytesIO()
    with house_style(), matplotlib.rc_context({"svg.fonttype": "none"}):
        figure.savefig(text, format="svg", metadata=dict.fromkeys(("Date", "Creator", "Format", "Type")))
    svg = re.sub(rb"[\x00-\x08\x0b\x0c\x0e-\x1f]", b"?", text.getvalue())  # XML has no way to hold them
    return "data:image/svg+xml;base64," + base64.b64encode(svg).decode("ascii")


def save_figure(figure: Figure, path: Path, dpi: int) -> None:
    """Save a figure by way of memory, so that a full disk raises OSError and not an error of the PDF writer."""
    image = io.BytesIO()
    figure.savefig(image, format=path.suffix[1:].lower(), dpi=dpi)
    path.write_bytes(image.getbuffer())
