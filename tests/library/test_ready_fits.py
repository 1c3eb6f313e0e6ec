"""The fits of the floor beam and of Nadolski, Rózsás and Sýkora (2019)."""

import numpy as np
import pytest
from builders import log_moments
from scipy import stats

import calibrate


@pytest.mark.parametrize(
    ("target", "factors", "objective"),
    [(3.8, [1.3792, 2.8366, 1.8240, 2.5327], 2.9090), (2.3, [1.1685, 1.7677, 1.0428, 1.5436], 1.1763)],
)
def test_the_saved_results_for_steel_in_belarus(target, factors, objective):
    best = calibrate.optimise("nadolski-2019", target=target)
    assert list(best.factors.values()) == pytest.approx(factors, abs=1e-4)
    assert 300 * best.after.objective == pytest.approx(objective, abs=1e-4)  # their weights add up to 300


def deflection_beta(chi, factor):
    """By Gauss-Hermite quadrature over the stiffness, the dead load and the office load's model factor.

    The office load is a tenancy's maximum or the sustained load, whichever fails the beam more often.
    """
    nodes, weights = np.polynomial.hermite_e.hermegauss(40)
    u, v, w = np.meshgrid(nodes, nodes, nodes, indexing="ij", sparse=True)
    section, modulus, model = (np.array(log_moments(1, cov)) for cov in (0.04, 0.03, 0.1))
    stiffness = np.exp(
        section[0] + modulus[0] - model[0] + np.sqrt(section**2 + modulus**2 + model**2)[1] * u
    )
    left = (factor * stiffness - (1 - chi) * (1 + 0.1 * v)) / (chi / 1.35 * np.exp(model[0] + model[1] * w))
    scale = 0.26 * np.sqrt(6) / np.pi
    tenancy = stats.gumbel_r(1 - scale * (np.euler_gamma + np.log(50 / 5)), scale)
    sustained = stats.gamma((0.5 / 0.61) ** 2, scale=0.61**2 / 0.5 * 1.35 / 3)
    with np.errstate(over="ignore"):
        tails = [load.sf(left) for load in (tenancy, sustained)]
    return stats.norm.isf(max(np.einsum("ijk,i,j,k", tail, *[weights / weights.sum()] * 3) for tail in tails))


def test_the_floor_beam_s_deflection_against_quadrature():
    beta = calibrate.sweep("floor-beam").beta.sel(member="deflection").squeeze()
    assert beta.values == pytest.approx([deflection_beta(chi, 1) for chi in beta.chi.values], abs=0.002)


def test_the_factor_on_stiffness_meets_the_target_of_one_year():
    factor = calibrate.optimise("floor-beam").factors["gamma_E"]
    assert np.mean([deflection_beta(chi, factor) for chi in np.linspace(0.3, 0.7, 5)]) == pytest.approx(
        2.9, abs=0.01
    )


def test_no_target_is_drawn_across_two_reference_periods(tmp_path, monkeypatch):
    labels = []

    def legends(figure):
        labels.append([text.get_text() for legend in figure.legends for text in legend.get_texts()])
        return ""

    monkeypatch.setattr("calibrate.reporting.plots.layout.as_data_uri", legends)
    calibrate.run("floor-beam", tmp_path, bands="none", calibration=None)
    assert "weighted mean β" in labels[0]
    assert [label for label in labels[0] if "target" in label] == []
