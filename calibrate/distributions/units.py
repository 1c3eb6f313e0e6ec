"""Units of pressure and speed, to convert a code's nominal value to its variable's unit. Others are only labels."""

import re
import unicodedata
from typing import NamedTuple


class Unit(NamedTuple):
    dimension: str  # "pressure", which includes stress, or "speed"
    size: float  # in Pa or m/s


# All exact by definition: standard gravity, and the international pound, foot, mile and nautical mile.
_KILOGRAM_FORCE = 9.80665
_POUND_FORCE = 0.45359237 * _KILOGRAM_FORCE
_PSF, _PSI = _POUND_FORCE / 0.3048**2, _POUND_FORCE / 0.0254**2
_SPELLINGS = {
    "pressure": {
        "pa n/m2": 1.0,
        "dan/m2": 10.0,
        "kg/m2 kgf/m2 kp/m2": _KILOGRAM_FORCE,
        "psf lb/ft2 lbf/ft2 lb/sqft": _PSF,
        "kpa kn/m2": 1e3,
        "psi lb/in2 lbf/in2": _PSI,
        "kg/cm2 kgf/cm2 kp/cm2": 1e4 * _KILOGRAM_FORCE,
        "mpa n/mm2 mn/m2": 1e6,
        "ksi kip/in2": 1e3 * _PSI,
        "kg/mm2 kgf/mm2 kp/mm2": 1e6 * _KILOGRAM_FORCE,
        "kn/cm2": 1e7,
        "gpa kn/mm2": 1e9,
    },
    "speed": {
        "m/s ms-1": 1.0,
        "km/h kmh kph km/hr": 1 / 3.6,
        "mph mi/h": 1609.344 / 3600,
        "knots knot kt kts": 1852 / 3600,
    },
}
_UNITS = {
    spelling: Unit(dimension, size)
    for dimension, sizes in _SPELLINGS.items()
    for spellings, size in sizes.items()
    for spelling in spellings.split()
}


def _plain(label: str) -> str:
    return re.sub(r"[\s^.]|\*\*", "", unicodedata.normalize("NFKC", label)).casefold()


def unit_of(label: str) -> Unit | None:
    """Look up a unit by its label, in any letter case and with m2, m² or m^2; None if it is unknown."""
    return _UNITS.get(_plain(label))


def conversion(source: str, target: str) -> float | None:
    """Return the factor that converts from the unit `source` to `target`, or None if none is known.

    Examples
    --------
    >>> round(50 * conversion("psf", "kN/m²"), 3)
    2.394
    """
    if source and _plain(source) == _plain(target):
        return 1.0
    start, end = unit_of(source), unit_of(target)
    if start is None or end is None or start.dimension != end.dimension:
        return None
    return start.size / end.size
