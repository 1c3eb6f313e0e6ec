"""Plain FORM against closed forms."""

import numpy as np
import pytest
from reliability.problems import standard

from calibrate.distributions.families import Lognormal, Normal
from calibrate.formulas import Formula
from calibrate.reliability.form.first_order import plain_form
from calibrate.reliability.limit_state import LimitState


def test_normal_resistance_and_load():
    """Cornell's index is (mean R - mean S) / sqrt(3**2 + 4**2), and is negative where the mean fails."""
    variables = {"R": Normal(np.array([25.0, 5.0]), 3.0), "S": Normal(10.0, 4.0)}
    state = LimitState(Formula("R - S"), variables)
    found = plain_form(state, 2)
    assert found.beta == pytest.approx([3, -1])
    assert pytest.approx(np.array([[-0.6, 0.8]] * 2)) == found.alpha.T
    assert state.physical(found.u)["R"] == pytest.approx([25 - 0.6 * 3 * 3, 5 + 0.6 * 3])


@pytest.mark.parametrize("g", ["fy*W - M", "fy - M/W", "1e9*(1 - M/(fy*W))", "log(fy*W/M)"])
def test_lognormal_beam_however_the_limit_state_is_written(g):
    """The surface ln fy + ln W = ln M is a plane in standard normal space, so FORM is exact."""
    variables = {"fy": Lognormal(5.6, 0.1), "W": Lognormal(-0.5, 0.05), "M": Lognormal(4.2, 0.2)}
    sd = np.sqrt(0.1**2 + 0.05**2 + 0.2**2)
    beta, alpha = (5.6 - 0.5 - 4.2) / sd, np.array([-0.1, -0.05, 0.2]) / sd
    found = plain_form(LimitState(Formula(g), variables))
    assert found.beta[0] == pytest.approx(beta, abs=1e-7)
    assert found.u[:, 0] == pytest.approx(beta * alpha, abs=1e-3)


def test_a_curved_surface():
    """The nearest point of a sphere is on the line to its centre. The factor turns the first step off that line."""
    found = plain_form(standard("((x - 3)**2 + (y - 4)**2 + w**2 - 1) * (20 + w)"))
    assert found.u[:, 0] == pytest.approx([2.4, 3.2, 0], abs=1e-3)


def test_no_design_point_gives_nan():
    assert np.isnan(plain_form(standard("1 + x*x")).beta[0])
