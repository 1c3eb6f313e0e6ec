import time

import psutil
import pytest

import calibrate
from calibrate.app import answers, code_pages
from calibrate.app.tasks import BackgroundTask
from calibrate.testing import check_code

STUDY = """
codes = ["en-1990"]
grid = { member = ["steel-beam"] }
cases.office = { dead = 0.5, office = 0.5 }
"""
# Sampling each of these cells takes many minutes in all.
ENDLESS = f'method = "sampling"\n{STUDY}'.replace("] }", "], area = { from = 10, to = 90, steps = 50000 } }")


def wait_until(task, is_so):
    deadline = time.monotonic() + 120
    while not is_so():
        assert time.monotonic() < deadline
        time.sleep(0.05)
        task.poll()


@pytest.mark.slow
def test_a_result_follows_its_arguments_and_outlasts_a_failure_and_a_stop(tmp_path):
    task = BackgroundTask(answers.run_study, tmp_path)
    task.want((STUDY, "study.toml"))
    wait_until(task, lambda: not task.is_busy)
    first = task.result
    assert first.findings == calibrate.run(first.folder.parent / "study.toml", tmp_path / "again").findings

    task.want((f"period = -1\n{STUDY}", "study.toml"))
    wait_until(task, lambda: not task.is_busy)
    assert (task.error.key, task.result, task.is_current) == ("period", first, False)

    task.want((ENDLESS, "study.toml"))
    wait_until(task, lambda: task.error or (task.job and task.job.reports["progress"][0] == "Sweeping"))
    worker = psutil.Process(task.job.worker.pid)
    task.stop()
    wait_until(task, lambda: not worker.is_running())
    assert (task.is_busy, task.result) == (False, first)

    task.want((STUDY, "study.toml"))
    assert task.is_current
    assert (first.folder / "report.html").exists()


@pytest.mark.parametrize(
    ("keys", "name", "sum_"),
    [
        (
            {"combinations": {"basic": "1.2 * dead + g * live"}, "factors": {"g": 0.9}},
            "covers-unfactored",
            "1.2 * 0 + 0.9 * 1",
        ),
        (
            {"combinations": {"basic": "1.4 * dead"}, "resistance": {"steel-tie": "300 - fy"}},
            "positive-resistance",
            "300 - ",
        ),
    ],
)
def test_a_counterexample_is_worked_as_a_sum(keys, name, sum_):
    code = calibrate.load_code(keys)
    case, (line,) = code_pages.worked_cases(code, check_code(code, examples=3)[name].findings[0])[0]
    assert line.numbers.startswith(sum_)
    assert line.value == pytest.approx(300 - case["fy"] if "fy" in case else 0.9)
