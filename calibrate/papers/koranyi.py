"""Korányi's real safety (1948): the multiple of the live load alone that brings failure.

    I    n = (S_R - mu_g S_g - mu_q S_q) / (S_pi + psi S_pm)
    II   n = (S_R - mu_g S_g - mu_q S_q - c_s (mu_v S_v + mu_n S_n)) / (c_p (S_pi + psi S_pm) + c_f mu_f S_f)
    III  n = (S_R - mu_g S_g - mu_q S_q) / (mu_v S_v + mu_n S_n)

with S_R = mu_c mu_B (alpha beta / gamma) sigma_B. The formulas and coefficients are those of the code
koranyi-1948, solved for n. His table I drops the braking from II; his text keeps it, and so do we.
"""

import warnings

import numpy as np
from numpy.typing import ArrayLike

from calibrate.errors import InputError, InputWarning
from calibrate.files.schema import choose
from calibrate.formulas import Array, Value
from calibrate.rules import load_code

_GIRDERS = {"truss": "steel-tie", "plate": "steel-beam"}
_IMPACT = {"railway": (1.24, 9, 16), "road": (1.20, 10, 30)}


def impact_factor(span: ArrayLike, traffic: str) -> Value:
    """Return the Hungarian impact factor psi of Korányi's table II.

    It is 1.24 + 9 / (16 + span) for railways, and 1.20 + 10 / (30 + span) for roads.

    Parameters
    ----------
    span : float or array
        In m.
    traffic : "railway" or "road"

    Examples
    --------
    >>> round(float(impact_factor(20, "road")), 2)
    1.4
    """
    least, excess, offset = _IMPACT[choose("traffic", traffic, _IMPACT)]
    return least + excess / (_numbers("span", span, least=0) + offset)


def real_safety(
    strength: ArrayLike,
    *,
    steel_weight: ArrayLike = 0.0,
    dead: ArrayLike = 0.0,
    static: ArrayLike = 0.0,
    moving: ArrayLike = 0.0,
    impact: ArrayLike = 1.0,
    braking: ArrayLike = 0.0,
    wind: ArrayLike = 0.0,
    snow: ArrayLike = 0.0,
    girder: str = "truss",
    stress_ratio: ArrayLike = 0.0,
    phi_fatigue: ArrayLike = 0.3,
    **factors: float,
) -> Value:
    """Return Korányi's real safety n: the multiple of the live load alone that brings failure.

    With a live load, `static + impact * moving`, n is the lower of his formulas I and II. With none it is
    formula III, in which n multiplies wind and snow. So a trace of live load can raise n many times over, and
    an `InputWarning` says when it does. Every stress may be an array, and all have one unit.

    Parameters
    ----------
    strength : float or array
        The failure stress.
    steel_weight, dead : float or array
        The unfactored stresses from the steel's own weight and from other permanent loads. One that helps
        is negative.
    static, moving, braking, wind, snow : float or array
        The unfactored stresses from the variable loads, 0 or more.
    impact : float or array
        The factor on `moving`, as from `impact_factor`.
    girder : "truss" or "plate"
    stress_ratio, phi_fatigue : float or array
        The least stress over the greatest, and the steel's coefficient in his factor for fatigue.
    **factors : float
        Factors of the code koranyi-1948 to replace, as in `mu_q=1.3, beta_failure=0.7`.

    Returns
    -------
    float or array

    Examples
    --------
    His railway truss of 40 m, in kg/cm2:

    >>> psi = impact_factor(40, "railway")
    >>> round(float(real_safety(2400, steel_weight=176, dead=42, moving=844, impact=psi)), 2)
    1.35
    """
    if "n" in factors:
        raise InputError("is what this function finds; leave it out", key="n")
    code = load_code("koranyi-1948").with_factors(**factors)
    for name in factors:
        _numbers(name, code.factors[name], least=0)
    resistance = code.design_resistance(
        _GIRDERS[choose("girder", girder, _GIRDERS)],
        fy=_numbers("strength", strength, least=0),
        stress_ratio=_numbers("stress_ratio", stress_ratio, least=-1),
        phi_fatigue=_numbers("phi_fatigue", phi_fatigue, least=0),
        shape_factor=1.0,
    )
    permanent = {"steel_weight": _numbers("steel_weight", steel_weight), "dead": _numbers("dead", dead)}
    given = {"static": static, "moving": moving, "braking": braking, "wind": wind, "snow": snow}
    loads = {name: _numbers(name, stress, least=0) for name, stress in given.items()}
    live = loads.pop("static") + _numbers("impact", impact, least=1) * loads.pop("moving")
    fixed, whole = (code.combine({**permanent, **loads, "live": live}, n=n) for n in (0.0, 1.0))
    with np.errstate(all="ignore"):  # each formula is linear in n; one with no load to multiply sets no limit
        n = {name: np.divide(resistance - fixed[name], whole[name] - fixed[name]) for name in fixed}
    traffic = live + loads["braking"] > 0
    if not np.all(traffic | (whole["III"] > fixed["III"])):
        raise InputError("there is no load for n to multiply; give static, moving, wind or snow")
    found = np.where(traffic, np.fmin(n["I"], n["II"]), n["III"])
    if np.any(is_raised := (found > n["III"]) & (n["III"] > 0)):
        own, without = (np.broadcast_to(each, found.shape)[is_raised][0] for each in (found, n["III"]))
        text = (
            f"A live load that is small beside wind and snow gives n = {own:.3g} by formula II, which multiplies it "
            f"alone. With no live load, formula III multiplies wind and snow and gives {without:.3g}; go by the lower."
        )
        warnings.warn(text, InputWarning, stacklevel=2)
    return found[()]


def _numbers(name: str, given: ArrayLike, least: float = -np.inf) -> Array:
    try:
        values = np.asarray(given, dtype=float)
    except (TypeError, ValueError):
        raise InputError("must be a number or an array of numbers", key=name) from None
    if not np.all(np.isfinite(values) & (values >= least)):
        raise InputError("must be finite" + (f" and {least:g} or more" if least > -np.inf else ""), key=name)
    return values
