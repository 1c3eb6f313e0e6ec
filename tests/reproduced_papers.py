"""Each paper's reproduction, computed once for all the tests that read it."""

import warnings
from functools import cache

import calibrate


@cache
def reproduce(paper):
    with warnings.catch_warnings():
        warnings.simplefilter("error", calibrate.InputWarning)
        return calibrate.reproduce(paper)
