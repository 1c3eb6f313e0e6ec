"""Later stages ask the block of cells, one table chooses the method, and keywords behave alike."""

import re
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from builders import code, normal_beta, study, two_loads, var

import calibrate
from calibrate.reliability.method_choice import FALLBACKS, Obstacle
from calibrate.studies.reading import Grid, cells_at
from calibrate.studies.solving import Engine
from calibrate.studies.sweeping import chunks


def only_block(keys):
    grid = Grid(calibrate.load_study(keys))
    (cells,) = cells_at(grid, np.arange(grid.points))
    return cells


def test_blocks_of_different_periods_are_solved_together():
    cells = only_block(two_loads())
    alone = [calibrate.sweep(two_loads(period=years)) for years in (50, 5)]
    z = np.tile(alone[0].z.values.ravel(), 2)[None]
    beta = Engine.of(calibrate.load_study(two_loads()))([cells, replace(cells, period=5.0)], z).lowest().beta
    assert beta[0] == pytest.approx(np.concatenate([each.beta.values.ravel() for each in alone]), abs=1e-9)


def test_each_code_gets_the_results_of_the_block_that_serves_it(monkeypatch):
    codes = [code(id="a"), code(id="b", gamma_M=1.2), code(id="c", gamma_M=1.3)]
    usual = only_block(study(codes=codes))
    strong = only_block(study(codes=codes, R=var("normal", 2.4, 0.1, nominal=1)))
    blocks = [replace(usual, codes=("a", "c")), replace(strong, codes=("b",))]
    monkeypatch.setattr(chunks, "cells_at", lambda *_: blocks)
    results = calibrate.sweep(study(codes=codes)).squeeze()
    chi = results.chi.values
    load = 1.35 * (1 - chi) + 1.5 * chi
    expected = [normal_beta(multiple * load, chi) for multiple in (1.1, 2 * 1.2, 1.3)]
    assert results.beta.values == pytest.approx(np.array(expected), abs=2e-3)


def test_the_theory_page_shows_the_table_of_fallbacks():
    page = (Path(__file__).parents[3] / "docs" / "reference/theory.md").read_text(encoding="utf-8")
    rows = re.findall(r"^\| `(\S+)` \| (.+) \| `(\S+)` \| (?:`(\S+)`|none) \|$", page, re.MULTILINE)
    assert {
        (method, Obstacle(why)): (result, curve or None)
        for method, obstacles, result, curve in rows
        for why in obstacles.split("; ")
    } == FALLBACKS


@pytest.mark.parametrize("method", ["auto", "sampling"])
def test_sweep_and_solve_accept_both_names_of_sampling(method):
    cell = calibrate.sweep(study(grid={"chi": [0.5]}), method=method)
    assert cell.method.item() == "sampling"
    assert cell.beta.item() == pytest.approx(normal_beta(cell.z.item(), 0.5), abs=0.02)
    problem = {"limit_state": "7 - S", "variables": {"S": {"dist": "normal", "mean": 4, "sd": 1}}}
    assert calibrate.solve(problem, method).beta == pytest.approx(3.0, abs=0.02)


@pytest.mark.parametrize(
    "keywords",
    [{"method": "exakt"}, {"period": -1}, {"weights": {"member": [1]}}, {"cases": {"c": {"dead": "1 / 0"}}}],
)
def test_a_wrong_keyword_is_not_blamed_on_the_file(keywords):
    with pytest.raises(calibrate.InputError) as error:
        calibrate.sweep("historical", **keywords)
    assert str(error.value).startswith(*keywords)


def test_a_wrong_file_is_still_blamed(tmp_path):
    (tmp_path / "mine.toml").write_text(
        'codes = ["en-1990"]\nperiod = -1\n[cases.c]\ndead = 1', encoding="utf-8"
    )
    with pytest.raises(calibrate.InputError, match=r"mine\.toml: period"):
        calibrate.sweep(tmp_path / "mine.toml", method="form")


def test_a_likely_mistake_is_a_python_warning_from_the_callers_line():
    with pytest.warns(calibrate.InputWarning, match="year of the calendar") as caught:
        calibrate.sweep(study(period=1990))
    assert [each.filename for each in caught] == [__file__]
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        calibrate.sweep(study())
