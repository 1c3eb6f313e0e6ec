"""A preview has the numbers of a whole run, whatever was previewed before it."""

import numpy as np
import pytest

import calibrate
from calibrate.reporting.plots.figures import figure_of
from calibrate.studies.solving import Population
from calibrate.studies.sweeping.chunks import ChunkSolver
from calibrate.workflows.preview import Previews, can_preview

FIRST = calibrate.load_study(
    {
        "codes": ["cm-1956", "mru-1945", "en-1990"],
        "materials": "code",
        "grid": {"member": ["steel-beam", "rc-beam"], "chi": [0.2, 0.5, 0.8]},
        "cases": {"office": {"dead": "1 - chi", "office": "chi"}, "wind": {"dead": "1 - chi", "wind": "chi"}},
        "calibration": {"code": "cm-1956", "target": 3.8, "free": ["nu_i"]},
    }
)
OLD, MRU, NEW = FIRST.codes
CHANGES = {  # with the number of codes that must be solved again, and of tables built
    "factor": ({"codes": [OLD.with_factors(nu_p=1.1), MRU, NEW]}, 1, 0),
    "target": ({"calibration": FIRST.calibration.replace(target=3.5)}, 0, 0),
    "a mistake in the target": ({"calibration": FIRST.calibration.replace(target=4.7)}, 0, 0),
    "weight": ({"weights": {"chi": [5, 2, 1]}}, 0, 0),
    "weight of 0": ({"weights": {"chi": [0, 2, 1]}}, 0, 1),
    "fitted code": ({"calibration": {"code": "en-1990", "target": 3.8, "free": ["gamma_Q"]}}, 0, 1),
    "period": ({"period": 10}, 3, 1),
    "materials": ({"materials": "common"}, 3, 1),
    "a code's materials": ({"codes": [OLD.replace(materials=None), MRU, NEW]}, 1, 1),
    "statistics": ({"statistics": "jcss"}, 3, 1),
    "a mistake in a code": ({"codes": [OLD, MRU, NEW.with_factors(psi_wind=6)]}, 1, 0),
    "a mistake in the grid": ({"grid": {"member": ["steel-beam"], "chi": [0.5, 1.5]}}, 3, 1),
    "order": ({"codes": [NEW, OLD]}, 2, 1),
}


@pytest.mark.parametrize("name", CHANGES)
def test_a_preview_after_a_change_equals_a_fresh_sweep_and_fit(name, monkeypatch):
    changes, solved, tabulated = CHANGES[name]
    previews, study, calls = Previews(), FIRST.replace(**changes), []
    previews(FIRST)
    with monkeypatch.context() as patch:
        for owner, method in ((ChunkSolver, "solve"), (Population, "curves")):
            real = getattr(owner, method)
            patch.setattr(owner, method, lambda *args, real=real: calls.append(real.__name__) or real(*args))
        preview = previews(study)
    assert (calls.count("solve"), calls.count("curves")) == (solved, tabulated)

    whole, optimum = calibrate.sweep(study), calibrate.optimise(study)
    for key in ("beta", "weight", "z"):
        np.testing.assert_allclose(preview.results[key], whole[key], atol=1e-9)
    assert (preview.results["governing"] == whole["governing"]).all()
    assert preview.results.attrs["warnings"] == whole.attrs["warnings"]
    assert ("mistake" in name) == (whole.attrs["warnings"] != "[]")
    assert preview.optimum.factors == pytest.approx(optimum.factors, abs=1e-9)
    counted = optimum.results["weight"] > 0
    np.testing.assert_allclose(preview.calibrated["beta"], optimum.results["beta"].where(counted), atol=1e-6)


def test_a_single_figure_is_the_reports_own(tmp_path):
    study = FIRST.replace(calibration=None, target=4.4, bands="none")
    preview, whole = Previews()(study), calibrate.run(study, tmp_path).figures
    for name, own in {
        "": whole[0],
        **{own.name: own for own in whole if own.name in ("ranges", "beta-2")},
    }.items():
        assert figure_of(preview, name).encoded() == own
    assert "target, 4.4" in [text.get_text() for text in figure_of(preview).figure.legends[0].texts]


@pytest.mark.parametrize(
    "name", ["historical", "koranyi-1948", "lind-1964", "snow-sites", "existing-beam", "beam-column"]
)
def test_only_a_quick_comparison_has_a_preview(name):
    assert can_preview(calibrate.load_study(name, method="exact")) == (name in ("historical", "koranyi-1948"))


def test_a_studys_own_target_serves_a_fit_that_has_none_and_never_hides_behind_one():
    study = FIRST.replace(calibration=None, target=4.2)
    fitted = calibrate.optimise(study, code="cm-1956", free=["nu_i"])
    assert fitted.factors == calibrate.optimise(FIRST, target=4.2).factors
    with pytest.raises(calibrate.InputError, match=r"move it into \[calibration\]"):
        FIRST.replace(target=4.2)
