"""Assertions and Hypothesis strategies for testing a code with pytest. `code_checks` implements them."""

from calibrate.code_checks.check_code import assert_consistent, assert_size_ratio, check_code
from calibrate.code_checks.result import CheckResult, Comparison, Finding, Place, PropertyResult, SizeRatio
from calibrate.code_checks.strategies import load_cases, member_values

__all__ = [
    "CheckResult",
    "Comparison",
    "Finding",
    "Place",
    "PropertyResult",
    "SizeRatio",
    "assert_consistent",
    "assert_size_ratio",
    "check_code",
    "load_cases",
    "member_values",
]
