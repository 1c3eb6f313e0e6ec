"""The workbench's response in Chromium, with the demo open: from a key press to the new figure, and Stop."""

import os
import shutil
import statistics
import sys
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

import psutil
from playwright.sync_api import sync_playwright

sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))
from workbench_user import User, served

ROUNDS = 5
# From the last Enter to the moment when the page has its new figure and numbers, on the page's own clock.
STOPWATCH = """() => {
    const shown = () => [...document.querySelectorAll("[class*=key-current-] :is(img, .tiles, .shown)")]
        .map((part) => part.src || part.textContent);
    addEventListener("keydown", () => { window.watch = { start: performance.now(), before: shown() }; }, true);
    new MutationObserver(() => {
        const now = shown();
        if (window.watch && now.length === 3 && now.some((part, place) => part !== watch.before[place])) {
            Object.assign(watch, { seconds: (performance.now() - watch.start) / 1000, before: now });
        }
    }).observe(document.body, { subtree: true, childList: true, attributes: true, characterData: true });
}"""


@contextmanager
def left_alone():
    """Wait after an action without asking the page anything, which would take processor time from it."""
    yield
    time.sleep(4)


def response(user, change, values):
    """Time each change. Each but the first interrupts the whole run of the one before, as a user's would."""
    times = []
    for value in values:
        change(f"{value:.2f}")
        times.append(user.page.evaluate("watch.seconds"))
    return times


def busy_workers():
    children = psutil.Process().children(recursive=True)
    workers = [
        own for own in children if own.status() != "zombie" and "calibrate.app.worker" in own.cmdline()
    ]
    return [own for own in workers if own.cpu_percent(0.1) > 10]


def stopping(user):
    times = []
    for _ in range(ROUNDS):
        time.sleep(3)
        workers, start = busy_workers(), time.perf_counter()
        assert workers
        user.click("button", "Stop")
        assert not psutil.wait_procs(workers, timeout=60)[1]
        times.append(time.perf_counter() - start)
        user.click("button", "Run")
    return times


def main():
    if not (chromium := shutil.which("chromium")):
        sys.exit("This benchmark needs Chromium on the PATH.")
    steps = [0.05 * (count + 1) for count in range(ROUNDS)]
    with (
        tempfile.TemporaryDirectory() as home,
        served(Path(home)) as address,
        sync_playwright() as playwright,
    ):
        user = User(
            playwright.chromium.launch(executable_path=chromium).new_page(
                viewport={"width": 1366, "height": 900}
            )
        )
        user.open(address)
        user.opens_ready("historical")
        user.waits_for_the_run()
        user.page.evaluate(STOPWATCH)
        user.click("tab", "Factors")
        answered, user.answered = user.answered, left_alone
        times = {
            "A factor": response(
                user, lambda text: user.type_in_cell(0, 1, text), [1.33 + step for step in steps]
            )
        }
        times["The target"] = response(
            user, lambda text: user.fill("Target β", text), [3.8 + step for step in steps]
        )
        user.click("tab", "Load cases")
        times["A weight"] = response(
            user, lambda text: user.type_in_cell(0, 5, text, first=1), [4 + 20 * step for step in steps]
        )
        user.fill("Target β", "3.8")
        user.answered = answered
        times["Stop"] = stopping(user)
    print(f"\n| The workbench, on {os.cpu_count()} cores | Median, s | Longest, s |\n|---|---|---|")
    for name, own in times.items():
        print(f"| {name} | {statistics.median(own):.2f} | {max(own):.2f} |")


if __name__ == "__main__":
    main()
