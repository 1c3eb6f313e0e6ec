import gc
import os
import shutil
from types import SimpleNamespace

import pytest
from hypothesis import HealthCheck, settings

from calibrate.cli import main

os.environ.setdefault("MPLBACKEND", "agg")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # each core has a test process already
settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=[HealthCheck.too_slow]
)
settings.load_profile("seeded")


def pytest_collection_finish():
    """Spare the garbage collector the modules and the collected tests, as the command does its own."""
    gc.freeze()
    gc.set_threshold(100_000, 50, 50)


@pytest.fixture
def command(capsys, tmp_path, monkeypatch):
    """Runs `calibrate ...` in an empty folder, and gives its exit code, out and err."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        out, err = capsys.readouterr()
        return SimpleNamespace(code=stop.value.code or 0, out=out, err=err)

    return run


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    found = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    is_root = hasattr(os, "geteuid") and os.geteuid() == 0
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=found, chromium_sandbox=not is_root)
