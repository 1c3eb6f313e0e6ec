"""Formatting of numbers with no more digits than their uncertainty justifies, and of probabilities as "1 in 4,000"."""

import math
from collections.abc import Iterable

Band = Iterable[float] | None

_WIDE = 0.2  # a band this wide leaves the second decimal meaningless


def _ends(band: Band) -> tuple[float, float]:
    low, high = (0.0, 0.0) if band is None else band
    return low, high


def decimals_for(*bands: Band) -> int:
    """Return how many decimals to print: 1 if any of the uncertainty intervals `bands` is wide, otherwise 2."""
    return 1 if any(high - low >= _WIDE for low, high in map(_ends, bands)) else 2


def band_text(band: Band, spec: str = ".2f", limit: float | None = None) -> str:
    """Write an uncertainty interval as "2.81 to 3.25", or "" if it is missing or too narrow to show.

    An upper end at `limit`, the largest value that was examined, reads "50 or more".
    """
    low, high = _ends(band)
    if not high - low >= 0.005 or f"{low:{spec}}" == f"{high:{spec}}":
        return ""
    return f"{low:{spec}} to {high:{spec}}{' or more' if high == limit else ''}"


def in_brackets(band: Band, spec: str = ".2f", limit: float | None = None) -> str:
    """Write " (band 2.81 to 3.25)", or "" if `band_text` gives nothing."""
    return f" (band {text})" if (text := band_text(band, spec, limit)) else ""


def with_band(value: float, band: Band, decimals: int | None = None, sign: str = "") -> str:
    """Write a value and its band to the same number of decimals. With `sign="+"`, positive numbers show it.

    Examples
    --------
    >>> with_band(3.456, (2.98, 4.61)), with_band(3.456, (3.41, 3.5))
    ('3.5 (band 3.0 to 4.6)', '3.46 (band 3.41 to 3.50)')
    """
    spec = f"{sign}z.{decimals or decimals_for(band)}f"
    return f"{value:{spec}}{in_brackets(band, spec)}"


def one_in(pf: float, band: Band = None, digits: int | None = None) -> str:
    """Write a probability as a frequency, to two digits, or to one if the band of its beta is wide.

    Examples
    --------
    >>> one_in(7.23e-5), one_in(2.8e-4, (3.0, 4.6)), one_in(4e-7), one_in(0.41)
    ('1 in 14,000', '1 in 4,000', '1 in 2.5 million', '4 in 10')
    """
    if not pf > 1e-9:
        return "under 1 in a billion"
    if pf > 0.25:
        return f"{10 * pf:.0f} in 10"
    count = round(float(f"{1 / pf:.{digits or decimals_for(band)}g}"))
    return f"1 in {count / 1e6:g} million" if count >= 1e6 else f"1 in {count:,}"


def chance(pf: float, band: Band = None, digits: int | None = None) -> str:
    """Write a probability for a sentence, as "about 1 in 4,000"."""
    return text if (text := one_in(pf, band, digits)).startswith("under") else f"about {text}"


def chance_at(beta: float, band: Band = None) -> str:
    """Write the probability of failure that a reliability index stands for, Φ(-β), as `chance` does."""
    return chance(math.erfc(beta / math.sqrt(2)) / 2, band)


def span_of_years(years: float) -> str:
    return "one year" if years == 1 else f"{years:g} years"
