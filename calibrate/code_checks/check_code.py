"""`check_code`, which tests a code's rules, and the assertions that offer such tests to pytest."""

from dataclasses import replace

import numpy as np

from calibrate.code_checks.checker import Checker
from calibrate.code_checks.comparison import compare_sizes
from calibrate.code_checks.result import CheckResult
from calibrate.code_checks.strategies import CodeSource
from calibrate.errors import InputError
from calibrate.rules import load_code


def check_code(
    code: CodeSource,
    *,
    seed: int = 0,
    examples: int = 60,
    against: CodeSource | None = None,
    strict: bool = False,
) -> CheckResult:
    """Search a code's rules for counterexamples to the properties in docs/reference/checks.md.

    Parameters
    ----------
    code : Code, path, bundled name or dict
    seed : int
        The same seed gives the same result.
    examples : int
        How many points Hypothesis draws for a set of combinations. Each starts a scan of thousands more.
    against : Code, path, bundled name or dict, optional
        The code in force. The result's `against` then says where `code` requires the least and the most.
    strict : bool
        Whether a warning fails the code.

    Returns
    -------
    CheckResult
        `passed`, and each property's result by name.

    Examples
    --------
    >>> result = check_code({"combinations": {"basic": "1.2 * dead + 0.9 * live"}})
    >>> result.passed, result["covers-unfactored"].status
    (False, 'failed')
    """
    if examples < 1:
        raise InputError(f"is {examples}; give 1 or more", key="examples")
    draft, old = load_code(code), None if against is None else load_code(against)
    with np.errstate(all="ignore"):
        result = Checker(draft, seed, examples).run()
    return replace(result, strict=strict, against=compare_sizes(draft, old, seed) if old else None)


def assert_consistent(code: CodeSource, *, seed: int = 0, examples: int = 60, strict: bool = False) -> None:
    """Fail a test, with the counterexamples, if a code breaks a property and does not acknowledge it.

    Parameters
    ----------
    code : Code, path, bundled name or dict
    seed, examples, strict
        As in `check_code`.

    Examples
    --------
    >>> assert_consistent({"combinations": {"basic": "1.35 * dead + 1.5 * live"}})
    """
    __tracebackhide__ = True
    result = check_code(code, seed=seed, examples=examples, strict=strict)
    if not result.passed:
        raise AssertionError(str(result))


def assert_size_ratio(
    code: CodeSource, *, against: CodeSource, least: float = 1.0, greatest: float = np.inf
) -> None:
    """Fail a test if a draft's member sizes, over the code in force's, are out of bounds under unfavourable loads.

    Parameters
    ----------
    code, against : Code, path, bundled name or dict
    least, greatest : float
        The bounds on the ratio of sizes. By default the draft must never require less.

    Examples
    --------
    >>> draft = load_code("cm-1966").with_factors(gamma_1=1.6)
    >>> assert_size_ratio(draft, against="cm-1966", greatest=1.07)
    """
    __tracebackhide__ = True
    found = compare_sizes(load_code(code), load_code(against), seed=0)
    if found.least.ratio < least - 1e-9 or found.greatest.ratio > greatest + 1e-9:
        raise AssertionError(f"The ratio of sizes is not within {least:g} to {greatest:g}.\n{found}")
