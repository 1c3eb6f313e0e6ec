"""The probabilistic model of a tested member and its design rule, written as the keys of a study."""

import math
from dataclasses import dataclass
from typing import Any

from calibrate.files.toml import dump_toml

# Three tests leave a chance of any scatter at all. Beyond this sd of ln(ratio), exp() would overflow.
_LARGEST_LOG_SD = 20.0
_ENOUGH_TO_NEED_NO_CAP = 30


@dataclass(frozen=True)
class Resistance:
    """True resistance / prediction: a lognormal model uncertainty from n tests, times a lognormal strength."""

    n: int
    log_mean: float
    log_sd: float
    strength_cov: float = 0.0
    strength_mean: float = 1.0

    def member(self, nominal: float, is_predictive: bool) -> dict[str, Any]:
        """Return the study keys of a member with this resistance, whose strength has the given `nominal` value.

        With `is_predictive`, ln(model uncertainty) has Student's t distribution, which allows for the finite number of
        tests. It is written as a normal variable over the square root of a gamma variable.
        """
        strength = lognormal(self.strength_mean, self.strength_cov) | {"nominal": rounded(nominal)}
        if not is_predictive:
            mean = math.exp(self.log_mean + self.log_sd**2 / 2)
            model = lognormal(mean, math.sqrt(math.expm1(self.log_sd**2)))
            return {"resistance": "model * strength", "variables": {"model": model, "strength": strength}}
        scale = self.log_sd * math.sqrt(1 + 1 / self.n)
        spread = "model_w"
        if self.n < _ENOUGH_TO_NEED_NO_CAP:
            spread = f"max(model_w, {(scale / _LARGEST_LOG_SD) ** 2:.1e})"
        ratio = f"{math.exp(self.log_mean):.6g} * exp({scale:.6g} * model_u / sqrt({spread}))"
        return {
            "resistance": "model * strength",
            "derived": {"model": ratio},
            "variables": {
                "model_u": {"dist": "normal", "mean": 0, "sd": 1},
                "model_w": {"dist": "gamma", "mean": 1, "cov": rounded(math.sqrt(2 / (self.n - 1)))},
                "strength": strength,
            },
        }


@dataclass(frozen=True)
class Rule:
    """A design rule: the factor `name` divides or multiplies the resistance `nominal` x prediction."""

    name: str
    value: float
    divides: bool
    applies_to: str
    nominal: float = 1.0

    @property
    def divisor(self) -> float:
        return self.value if self.divides else 1 / self.value

    @property
    def in_words(self) -> str:
        return f"{self.applies_to} / {self.name}" if self.divides else f"{self.name} × {self.applies_to}"

    @property
    def symbol(self) -> str:
        return "gamma" if self.divides else "phi"

    def formula(self, factor: str) -> str:
        return f"strength / {factor}" if self.divides else f"{factor} * strength"


def member_to_paste(name: str, member: dict[str, Any], rule: Rule, kind: str) -> str:
    """Write the member as TOML with its own design equation, so that any code's load combinations can size it."""
    factor = f"{rule.symbol}_tested"
    own = {
        "limit_state": f"z * {member['resistance']} - S",
        "design": f"z * {rule.formula(factor)} - S",
        "parameters": {factor: rounded(rule.value)},
    }
    rest = {key: value for key, value in member.items() if key != "resistance"}
    return dump_toml({"members": {name: ({"kind": kind} if kind else {}) | own | rest}}).strip()


def lognormal(mean: float, cov: float) -> dict[str, Any]:
    return {"dist": "lognormal", "mean": rounded(mean), "cov": rounded(cov)}


def rounded(value: float) -> float:
    return float(f"{value:.6g}")
