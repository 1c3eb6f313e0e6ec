"""Sums and products of tables, against quadrature and closed forms."""

import numpy as np
import pytest
from scipy import integrate, special, stats

from calibrate.distributions.families import Lognormal
from calibrate.formulas import Formula
from calibrate.reliability.integration import convolution
from calibrate.reliability.integration.convolution import CENTRE, Quantiles, U
from calibrate.reliability.integration.formula_tables import tabulate_formula
from calibrate.reliability.integration.integrator import SPAN
from calibrate.reliability.integration.table_interpolation import normal_plus
from calibrate.reliability.limit_state import LimitState

DISTRIBUTIONS = {
    "gumbel": stats.gumbel_r(1, 0.3).isf(special.ndtr(-np.maximum(U, -8))),
    "heavy": np.exp(0.8 * U),
    "gamma": stats.gamma(0.6).isf(special.ndtr(-U)),
    "uniform": special.ndtr(U),
    "often absent": np.maximum(U - 1, 0),
}


def sums(dist, scale, sd=1.0, kept=None):
    ones, table = np.ones(len(scale)), Quantiles.exactly(DISTRIBUTIONS[dist][None])
    row = np.zeros(len(scale), dtype=np.intp)
    return normal_plus(2 * ones, sd * ones, scale, table, row, SPAN, {} if kept is None else kept)


@pytest.mark.parametrize("dist", DISTRIBUTIONS)
def test_a_normal_load_plus_another_agrees_with_quadrature(dist):
    scale = np.concatenate([np.geomspace(0.01, 30, 23), -np.geomspace(0.03, 10, 8)])
    total = sums(dist, scale)
    u = np.linspace(-12, 12, 24_001)
    y, density = np.interp(u, U, DISTRIBUTIONS[dist]), stats.norm.pdf(u)
    assert total.reliable.mean() > 0.9
    for factor, values in zip(scale[total.reliable], total.values[total.reliable], strict=True):
        for place in CENTRE + np.array([-110, -33, 0, 71, 127, 190, 260]):
            above = integrate.trapezoid(density * special.ndtr(2 + factor * y - values[place]), u)
            assert -special.ndtri(above) == pytest.approx(U[place], abs=6e-4)


@pytest.mark.parametrize("dist", ["gumbel", "often absent"])
def test_a_sum_does_not_depend_on_the_others_or_on_what_was_kept(dist):
    scale, sd, kept = np.array([0.02, -1.0, 3.0, 3.01, 5.0, 900.0]), np.array([1, 1, 1, 1, 0, 1]), {}
    together = sums(dist, scale, sd, kept).values
    assert np.array_equal(together[4], 2 + 5 * DISTRIBUTIONS[dist])
    for place in range(len(scale)):
        for store in ({}, kept):
            assert np.array_equal(sums(dist, scale[[place]], sd[place], store).values[0], together[place])


@pytest.mark.parametrize("is_near", [False, True])
@pytest.mark.parametrize("scale", [0.001, 1.0, 1000.0])
def test_levels_hold_to_the_ends_of_the_span_and_alone(scale, is_near):
    normal, u = Quantiles.exactly(U[None]), np.linspace(-8, 8, 41)

    def levels(u):
        rows, z = (np.zeros(len(u), dtype=np.intp),) * 2, u * np.hypot(1, scale)
        return convolution.level(normal, normal, np.add, rows, z, np.full(len(u), scale), is_near=is_near)

    found, met = levels(u)
    assert met.all()
    assert found == pytest.approx(u, abs=5e-5)
    assert [levels(u[[place]])[0][0] for place in range(len(u))] == list(found)


def test_lognormal_factors_join_in_closed_form():
    variables = {"a": Lognormal(np.array([0.1, 0.5]), 0.3), "b": Lognormal(1.0, np.array([0.4, 0.1]))}
    table = tabulate_formula(LimitState(Formula("3 * a / b"), variables), 2)[0]
    expected = stats.lognorm([0.5, 0.1**0.5], scale=3 * np.exp([-0.9, -0.5])).ppf(special.ndtr(-6))
    assert table.values[:, CENTRE - 200] == pytest.approx(expected)
