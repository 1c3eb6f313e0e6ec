"""Koloušek (1948): one displacement method for statics, buckling and damped vibration.

He names the end moment of a bar for a unit rotation, in EI / l with the far end built in, and prints no values.
"""

import numpy as np
from scipy import optimize

from calibrate.formulas import Value
from calibrate.papers.comparison import Reproduction, Worksheet

_DAMPING = (0.0062, 0.018)  # of critical: the range that Cassé measured on bridges


def _vibrating(x: Value) -> Value:
    """Return the dynamic stiffness F(x), with x^4 = (mu w^2 - i b w) l^4 / EI."""
    return x * (np.cosh(x) * np.sin(x) - np.sinh(x) * np.cos(x)) / (1 - np.cosh(x) * np.cos(x))


def _compressed(euler_ratio: float) -> float:
    """Return a bar's rotational stiffness in EI / l, far end fixed, under a thrust of `euler_ratio` pi^2 EI / l^2."""
    a = np.pi * np.sqrt(euler_ratio)
    return float(a * (np.sin(a) - a * np.cos(a)) / (2 - 2 * np.cos(a) - a * np.sin(a)))


def reproduction() -> Reproduction:
    sheet = Worksheet(__name__)
    resonance = optimize.brentq(_vibrating, 3, 4.5)

    def amplification(ratio: Value, damping: float) -> Value:
        """Return the joint's rotation over the static one, at `ratio` times its natural frequency."""
        return 4 / np.abs(_vibrating(resonance * (ratio**2 - 2j * damping * ratio) ** 0.25))

    most, least = (amplification(1.0, damping) for damping in _DAMPING)
    below, ratios = amplification(0.5, _DAMPING[0]), np.linspace(0.1, 1.2, 221)
    for x in (0.1, 2, 3):
        sheet.new(f"Stiffness F({x:g})", _vibrating(x))
    sheet.new("x at which F is 0", resonance, "The natural frequency with that end pinned.")
    sheet.new("x at which F has a pole", optimize.brentq(lambda x: np.cosh(x) * np.cos(x) - 1, 4, 5))
    sheet.new("Stiffness at Euler's load", _compressed(1))
    sheet.new("Buckling load over Euler's", optimize.brentq(_compressed, 1, 3))
    sheet.new("Amplification at resonance, least damping", most)
    sheet.new("Amplification at resonance, most damping", least)
    sheet.new("Amplification at half the natural frequency", below)
    title = "Rotation of a joint under a harmonic moment"
    sheet.chart(title, "Frequency over the natural frequency", "Rotation over the static one", log_y=True)
    for own in _DAMPING:
        sheet.line(f"damping {100 * own:g} %", ratios, amplification(ratios, own))
    return sheet.conclude(
        citation="Koloušek (1948), Vibrations amorties des portiques, IABSE Congress Report 3",
        finding="One end stiffness, 4 EI / l at rest, falls to zero both at buckling and at resonance. With the "
        f"damping measured on bridges, a steady harmonic moment at resonance turns the joint {least:.0f} to "
        f"{most:.0f} times as far as a static one, and at half that frequency {below:.2f} times. No load factor "
        "covers resonance: safety there lies in keeping the frequencies apart, or in damping.",
        assumptions=(
            "His functions are the usual ones of a uniform bar, which follow from his differential equation.",
            "The damping is that of casse-1948-bridges. The vibration is steady, which a passing train seldom allows.",
        ),
    )
