"""Every figure can go into a journal as it is, whatever is drawn on another thread."""

import json
import threading
from concurrent.futures import ThreadPoolExecutor

import matplotlib
import pytest
from builders import code, study
from figure_faults import faults_of
from matplotlib.figure import Figure

import calibrate
from calibrate.files.bundled import bundled_names
from calibrate.reporting.plots import layout
from calibrate.reporting.plots.style import as_data_uri, house_style


@pytest.fixture
def faults(tmp_path, monkeypatch):
    """Runs a study, and gives the faults of its report's figures by name."""

    def run(source, **changes):
        found = []
        monkeypatch.setattr(layout, "as_data_uri", lambda figure: found.extend(faults_of(figure)) or "")
        calibrate.run(source, tmp_path, **changes)
        return found

    return run


@pytest.mark.parametrize("name", ["historical", "national-annexes"])
def test_the_largest_studies(faults, name):
    """All their codes and cases, on few cells. The slow tests run the whole studies."""
    grid = {"member": ["steel-beam", "rc-beam"], "chi": [0.1, 0.5, 0.9], "rho": [0.01]}
    changes = {"grid": grid, "weights": {}, "method": "form", "bands": "none"}
    assert faults(name, materials="common", **changes) == []


@pytest.mark.slow
@pytest.mark.parametrize("name", bundled_names("reports"))
def test_every_bundled_study(faults, name, tmp_path):
    """One run serves the figures, the bands and the warnings, since it is long."""
    assert faults(name) == []
    summary = json.loads((tmp_path / "summary.json").read_text(encoding="utf-8"))
    assert (list(outside_bands(summary)), summary["warnings"]) == ([], [])
    results = calibrate.load_results(tmp_path / "results.nc")
    if "beta_low" in results:
        assert not (
            (results.beta < results.beta_low - 1e-6) | (results.beta > results.beta_high + 1e-6)
        ).any()


def outside_bands(entry):
    """Yield the key of each number in a summary that lies outside its own band."""
    if isinstance(entry, dict):
        bands = {
            key: (value, entry.get(f"{key}_low"), entry.get(f"{key}_high")) for key, value in entry.items()
        }
        bands |= {key: (entry["factors"][key], *band) for key, band in entry.get("factor_bands", {}).items()}
        for key, (value, low, high) in bands.items():
            if None not in (low, value, high) and not low - 1e-6 <= value <= high + 1e-6:
                yield key
    for part in entry.values() if isinstance(entry, dict) else entry if isinstance(entry, list) else ():
        yield from outside_bands(part)


def test_long_names(faults):
    words = "of a rather long and wordy kind, as some users like to write them"
    codes = [
        code(id=f"c{n}", gamma_M=1 + n / 9) | {"name": f"Code {n} {words}", "year": 1950 + 9 * n}
        for n in range(4)
    ]
    cases = {f"case {n} {words}"[:45]: {"dead": "1 - chi", "live": f"chi / {n + 1}"} for n in range(3)}
    assert faults(study(codes=codes, cases=cases, method="form")) == []


def test_planted_faults_are_found():
    figure = Figure(figsize=(6, 3))
    ax = figure.add_axes((0.15, 0.2, 0.8, 0.7))
    for name, colour in (("one", "red"), ("two", "blue")):
        ax.plot([0, 1], [0, 1], color=colour, label=name)
    ax.legend(loc="lower right")
    for x, text, size in (
        (0.3, "first", 9),
        (0.32, "second", 9),
        (0.6, "tiny", 7),
        (1.05, "off the page", 9),
    ):
        ax.text(x, 0.8, text, size=size)
    assert sorted(faults_of(figure)) == [
        "152 mm wide",
        "a legend lies on the axes",
        "alike in grey: one and two",
        "cut off: off the page",
        "overlap: first and second",
        "under 8 points: tiny",
    ]


def test_a_thread_that_finishes_does_not_change_the_figure_of_another():
    """The first thread leaves the house style while the second is drawing, unless the second has to wait."""
    first_is_in, second_is_in, first_is_out = (threading.Event() for _ in range(3))
    settings = dict(matplotlib.rcParams)

    def picture():
        figure = Figure()
        figure.add_subplot(title="$x$")
        return as_data_uri(figure)

    def first():
        with house_style():
            first_is_in.set()
            second_is_in.wait(0.3)
        first_is_out.set()

    def second():
        first_is_in.wait(10)
        with house_style():
            second_is_in.set()
            first_is_out.wait(10)
            return picture()

    with ThreadPoolExecutor(2) as pool:
        _, drawn = pool.submit(first), pool.submit(second)
    assert dict(matplotlib.rcParams) == settings
    with house_style():
        assert drawn.result() == picture()
