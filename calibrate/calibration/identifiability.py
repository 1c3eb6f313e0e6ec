"""Whether the free factors are identifiable, from the rank of the Jacobian of the member sizes in the factors."""

import numpy as np

from calibrate.calibration.free_factors import varying
from calibrate.calibration.global_search import Landscape, spread_points
from calibrate.errors import InputError
from calibrate.formulas import Array
from calibrate.notes import Kind, Note, listed


def _jacobian(landscape: Landscape, point: Array) -> Array:
    """Return the Jacobian of log member size (design situations by factors), each non-zero column scaled to norm 1."""
    steps = np.diag(1e-7 * (landscape.space.high - landscape.space.low))
    with np.errstate(all="ignore"):
        up, down = np.split(landscape.counted_sizes(np.vstack([point + steps, point - steps])), 2)
        slopes = np.nan_to_num((up - down) / (up + down), posinf=0, neginf=0).T
    slopes[np.abs(slopes) < 1e-14] = 0
    length = np.linalg.norm(slopes, axis=0)
    scaled: Array = slopes / np.where(length > 0, length, 1.0)
    return scaled


def _dependent(slopes: Array) -> dict[int, list[int]]:
    """Map each column that is a linear combination of earlier columns to the indices of those columns."""
    kept: list[int] = []
    found = {}
    for place, column in enumerate(slopes.T):
        shares = np.linalg.lstsq(slopes[:, kept], column)[0] if kept else np.zeros(0)
        if np.linalg.norm(column - slopes[:, kept] @ shares) < 1e-5:
            found[place] = [other for other, share in zip(kept, shares, strict=True) if abs(share) > 1e-4]
        else:
            kept.append(place)
    return found


def refuse_redundant(landscape: Landscape) -> None:
    """Raise InputError if a free factor is unidentifiable: it affects no design, or other factors can offset it."""
    space = landscape.space
    moves = np.isin(np.arange(len(space.names)), list(landscape.levels))
    fewest: dict[int, list[int]] | None = None
    for point in (*spread_points(landscape, 64), *spread_points(landscape, 32, usual=True), space.written()):
        slopes = _jacobian(landscape, point)
        moves |= slopes.any(axis=0)
        dependent = _dependent(slopes)
        for place in landscape.levels:  # a threshold has no slope, and yet moves cells
            if dependent.get(place) == []:
                del dependent[place]
        if not dependent:
            return
        fewest = min(fewest or dependent, dependent, key=lambda d: (len(d), -sum(map(len, d.values()))))
    assert fewest is not None
    if inactive := [name for name, has_effect in zip(space.names, moves, strict=True) if not has_effect]:
        verb, it = ("moves", "it") if len(inactive) == 1 else ("move", "them")
        raise InputError(
            f"{listed(inactive)} {verb} no cell within the bounds, so any value would do; "
            f"take {it} out of `free`, or add a case or member that needs {it}",
            key="free",
        )
    involved = sorted({other for place, others in fewest.items() if others for other in (place, *others)})
    if involved:
        raise InputError(
            f"{listed([space.names[place] for place in involved])} are redundant: these cells feel only their "
            "products or sums, so many sets of them fit equally well. "
            f"Fix {listed([space.names[place] for place, others in fewest.items() if others])} (take it out of "
            "`free`), or add load ratios, cases or members that tell them apart",
            key="free",
        )


def settle_plateaus(landscape: Landscape, point: Array) -> tuple[Array, list[Note]]:
    """Choose definite values for factors in which the objective is flat at the optimum `point`.

    Such a factor moves to an end of its flat range, or to the middle if it is a threshold in a condition. Return the
    new point, and notes on where the optimum is not unique.
    """
    space, point, notes = landscape.space, point.copy(), []
    for place, others in _dependent(_jacobian(landscape, point)).items():
        if others:
            names = listed([space.names[other] for other in (*others, place)])
            notes.append(f"Near this optimum {names} can offset one another, so it is not the only one.")
            continue
        low, high = (_plateau_edge(landscape, point, place, end[place]) for end in (space.low, space.high))
        if place in landscape.levels:
            point[place] = (low + high) / 2
            finding = f"is a threshold: any value between {low:.4g} and {high:.4g}"
        else:
            point[place] = high if high < space.high[place] or low == space.low[place] else low
            finding = f"governs no cell at this optimum: any value from {low:.4g} to {high:.4g}"
        notes.append(f"{space.names[place]} {finding} gives the same sizes.")
    return point, [Note(Kind.FIT, text) for text in notes]


def _plateau_edge(landscape: Landscape, point: Array, place: int, end: float) -> float:
    """Find how far factor number `place` can move toward `end` without changing a design or breaking a constraint."""
    space, near = landscape.space, float(point[place])
    for _ in range(7):
        points = varying(point, place, np.linspace(near, end, 33))
        first = landscape.counted_sizes(points[:1])
        sizes = map(landscape.counted_sizes, landscape.batches(points))
        same = np.concatenate([np.isclose(z, first, rtol=1e-12, atol=0).all(axis=1) for z in sizes])
        same &= (space.slack(points) > -1e-7).all(axis=1)
        if same.all() or not same[0]:
            return end if same[0] else near
        near, end = points[same.argmin() - 1 : same.argmin() + 1, place]
    return near
