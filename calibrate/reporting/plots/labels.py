"""Placement of labels on points and on contours, so that none touches another. Lengths are in inches."""

import textwrap
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.contour import ContourSet
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path

from calibrate.formulas import Array

_LINE_HEIGHT, _CLEARANCE = 0.135, np.array([0.03, 0.01])
_OFFSETS = np.mgrid[-1.1:1.11:0.05, -0.9:0.91:0.045].reshape(2, -1).T  # from a point to its label's centre
# The spacing in x and y of the points that stand for a stroke. Vertical bands thus count more than level lines.
_INK_STEP = 0.07, 0.02
_ALONG = np.linspace(0, 1, 12)[:, None, None]


def text_width(text: str, size: float = 8) -> float:
    """Measure the longest line of a text, with a little to spare."""
    font = FontProperties(size=size)
    widths = [text_to_path.get_text_width_height_descent(line, font, False)[0] for line in text.split("\n")]
    return 1.05 * max(widths) / 72


def wrapped(text: str, width: float, size: float = 8) -> str:
    """Break a text into lines that fit `width`."""
    lines, letters = text, min(len(text), round(25 * width))
    while text_width(lines, size) > width and letters > 1:
        lines, letters = textwrap.fill(text, letters), letters - 1
    return lines


def label_contours(ax: Axes, contours: ContourSet) -> None:
    """Label each contour where it is furthest from the frame and from other labels, if it has room at all."""
    frame, places = ax.bbox.get_points() / ax.figure.dpi, list[Array]()
    for points in (path.interpolated(3).vertices for path in contours.get_paths() if len(path)):
        at = ax.transData.transform(points) / ax.figure.dpi
        room = np.minimum(at - frame[0], frame[1] - at).min(axis=1)
        for place in places:
            room = np.minimum(room, 0.5 * np.hypot(*(at - place).T))
        if room.max() > 0.14:
            places.append(at[room.argmax()])
    if places:
        chosen = ax.transData.inverted().transform(np.array(places) * ax.figure.dpi)
        ax.clabel(contours, fmt="%g", fontsize=8, manual=chosen)


def _covers(centres: Array, half: Array, points: Array) -> Array:
    """Count the `points` inside a box at each of `centres`, whose half-width and half-height are `half`."""
    near = np.abs(centres[:, :1] - points[:, 0]) < half[0]
    return np.asarray((near & (np.abs(centres[:, 1:] - points[:, 1]) < half[1])).sum(axis=1))


def label_points(ax: Axes, points: Array, texts: Sequence[str], strokes: Sequence[Array]) -> bool:
    """Label each point at the nearest free place, with a leader line if that is far. Return whether all fit.

    Labels never touch each other or a point, and avoid `strokes` (pairs of ends) where they can. If one finds no
    place, none is drawn. The limits of the axes must be final.
    """
    dpi = ax.figure.dpi
    at, frame = ax.transData.transform(points) / dpi, ax.bbox.get_points() / dpi
    ends = [ax.transData.transform(stroke) / dpi for stroke in strokes]
    ink = np.vstack([at, *(np.linspace(a, b, int(np.hypot(*(b - a) / _INK_STEP)) + 2) for a, b in ends)])
    crowding = (np.abs(at[:, None] - at) < (0.7, 0.35)).all(axis=2).sum(axis=1)
    placed: dict[int, tuple[Array, Array, Array]] = {}
    for place in np.argsort(-crowding, kind="stable"):
        half, centres = np.array([text_width(texts[place]), _LINE_HEIGHT]) / 2, at[place] + _OFFSETS
        nearest = np.clip(at[place], centres - half, centres + half)
        leaders = at[place] + _ALONG * (nearest - at[place])
        is_free = ((centres - half > frame[0] + 0.02) & (centres + half < frame[1])).all(axis=1)
        is_free &= _covers(centres, half + 0.045, at) == 0
        cost = np.hypot(*(nearest - at[place]).T) + 0.05 * np.hypot(*_OFFSETS.T)
        cost += 0.06 * _covers(centres, half + _CLEARANCE, ink)
        cost += 0.3 * _covers(centres, half + 0.1, np.delete(at, place, 0))  # it could be taken for theirs
        for centre, other, _ in placed.values():
            is_free &= (np.abs(centres - centre) > half + other + _CLEARANCE).any(axis=1)
            cost += (np.abs(leaders - centre) < other).all(axis=2).any(axis=0)
        if not is_free.any():
            return False
        best = np.where(is_free, cost, np.inf).argmin()
        placed[place], ink = (centres[best], half, nearest[best]), np.vstack([ink, leaders[:, best]])
    to_data = ax.transData.inverted()
    for place, (centre, _, end) in placed.items():
        ax.annotate(texts[place], tuple(to_data.transform(centre * dpi)), size=8, ha="center", va="center")
        if np.hypot(*(end - at[place])) > 0.08:
            ax.plot(*np.transpose([points[place], to_data.transform(end * dpi)]), color="0.3", lw=0.5)
    return True
