"""Davies and Augusti, against their print, textbook frames and the duality of the two theorems."""

import numpy as np
import pytest
from reproduced_papers import reproduce
from scipy import special

from calibrate import InputError, distribution
from calibrate.papers.augusti_1973 import collapse_probability, lower_bound, portal, upper_bound
from calibrate.papers.davies_1973 import Frame, lightest_design, shakedown_factor
from calibrate.papers.tables import printed_table

STRENGTH = distribution("normal", mean=10, sd=1)
BEAM = [0, 0, 0, -1, 0, 2, 0, -1, 0, 0, 0]
SWAY = [-1, 0, 0, 1, 0, 0, 0, -1, 0, 0, 1]


def printed(paper):
    return {row.as_printed: row for row in reproduce(paper).rows if row.printed is not None}


def test_davies_printed_values():
    rows = printed("davies-1973")
    assert {text: row.verdict for text, row in rows.items()} == {
        **dict.fromkeys(["9524", "8522", "8437", "28.12"], "agrees"),
        **dict.fromkeys(["9542", "0.000568"], "differs"),
    }
    assert rows["9542"].computed == pytest.approx(200 * 32.74 + 100 * 29.76)
    assert rows["0.000568"].computed == pytest.approx((32.74 - 29.76) / (7619 - 2381))
    assert rows["9542"].reason and rows["0.000568"].reason


def test_davies_table_is_a_square_portal_in_equilibrium():
    table = printed_table("davies-1973-portal")
    sway = np.array([-3, -4, 3, 0, 3, -3, -4]) * 50 / 7
    gravity = np.array([2, 1, -2, -4, 2, -2, -1]) * 25 / 6
    assert table.greatest.values == pytest.approx(sway + np.maximum(gravity, 0), abs=0.006)
    assert table.least.values == pytest.approx(sway + np.minimum(gravity, 0), abs=0.006)
    for name in ("m2", "m3", "m4"):
        m = table[name].values
        balances = [m[0] + m[2], m[4] + m[5], m[0] + m[1] + m[5] + m[6], m[4] - m[2] - 2 * m[3]]
        assert balances == pytest.approx([0] * 4, abs=5)


def test_two_spans_with_loads_that_come_and_go():
    """Loads P at both midspans, each on or off: the textbook shakedown load is 96/19 Mp / L."""
    frame = Frame(np.array([13, 0, 13]) / 64, np.array([-3, -12, -3]) / 64, [[0.5, 1, 0.5]])
    assert shakedown_factor(frame, 1) == pytest.approx(96 / 19)
    assert lightest_design(frame, [1, 1, 1], [2]).weight == pytest.approx(2 * 19 / 96)


def test_augusti_printed_values():
    rows = printed("augusti-1973")
    assert {text: row.verdict for text, row in rows.items()} == {
        **dict.fromkeys(["6", "10", "0.8864", "1.28", "0.05"], "agrees"),
        **dict.fromkeys(["2.1816", "1.65"], "differs"),
    }
    assert rows["2.1816"].computed == pytest.approx(24 / 11)
    assert rows["1.65"].computed == pytest.approx(special.ndtri(0.9**0.5))
    assert rows["2.1816"].reason and rows["1.65"].reason


def test_the_listed_modes_give_the_factor_of_the_linear_programme():
    rng = np.random.default_rng(1)
    for _ in range(10):
        frame, moments = portal(*rng.uniform(1, 12, 2)), rng.uniform(4, 16, 11)
        weights, work = frame.modes()
        assert (work / (weights @ moments)).max() == pytest.approx(1 / shakedown_factor(frame, moments))


def test_the_bounds_hold_the_probability_of_plain_sampling():
    frame = portal(10, 10)
    weights, work = frame.modes()
    moments = np.random.default_rng(2).normal(10, 1, (11, 40_000))
    sampled = (weights @ moments < work[:, None]).any(axis=0).mean()
    found = collapse_probability(frame, STRENGTH).pf
    assert found == pytest.approx(sampled, rel=0.12)
    assert lower_bound(frame, STRENGTH) < found < upper_bound(frame, STRENGTH, [BEAM, SWAY])


def test_the_lower_bound_is_the_sway_mechanism():
    assert lower_bound(portal(9, 9), STRENGTH) == pytest.approx(
        special.ndtr((9 * 39 / 11 - 40) / 2), rel=1e-4
    )


def test_the_upper_bound_of_two_diagrams_by_counting():
    """One mechanism's diagram needs (8, 8, 6) of the three sections, and the other's (7, 9, 7)."""
    frame = Frame([16, 0, -2], [16, 0, -2], [[1, -1, -1]])
    first, second, both = (special.ndtr(10.0 - np.array(m)).prod() for m in ([8, 8, 6], [7, 9, 7], [8, 9, 7]))
    assert upper_bound(frame, STRENGTH, [1, 1, 0]) == pytest.approx(1 - first)
    assert upper_bound(frame, STRENGTH, [[1, 1, 0], [1, 0, 1]]) == pytest.approx(1 - first - second + both)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Frame([1, 2], [0], [[1, 1]]), "a moment for each section"),
        (lambda: Frame([0, 0], [1, 0], [[1, 1]]), "nowhere below"),
        (lambda: Frame([1, 1, 1], [0, 0, 0], [[1, 1, 0], [2, 2, 0]]), "independent rows"),
        (lambda: lightest_design(portal(1, 1), [0] * 11, [10]), "group from 1"),
        (lambda: shakedown_factor(portal(0, 0), 10), "has no answer"),
        (lambda: upper_bound(portal(1, 1), STRENGTH, [[1] + [0] * 10]), "no mechanism"),
    ],
)
def test_bad_frames_are_refused(call, message):
    with pytest.raises(InputError, match=message):
        call()
