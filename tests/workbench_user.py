"""A user of the workbench in Chromium, for its tests and its benchmark."""

import os
import re
import socket
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import calibrate

PATIENCE_MS = 60_000


@contextmanager
def served(home, port=0):
    """Run the workbench from the folder `home`, which also takes the user's data."""
    with socket.create_server(("127.0.0.1", port)) as probe:
        port = probe.getsockname()[1]
    command = [sys.executable, "-P", "-m", "calibrate", "app", "--no-browser", "--port", str(port)]
    environment = os.environ | {"XDG_DATA_HOME": str(home / "data")}
    with subprocess.Popen(command, cwd=home, env=environment, stdout=subprocess.PIPE, text=True) as server:
        try:
            assert f"http://127.0.0.1:{port}" in server.stdout.readline()
            yield f"http://127.0.0.1:{port}"
        finally:
            server.terminate()
    socket.create_server(("127.0.0.1", port)).close()  # the server has ended with its command


class Conversation:
    """Follows what the page and the server say to each other.

    The screen cannot tell whether an action has been dealt with: it looks idle both before the server starts and
    after it ends, and a quick answer never looks busy.
    """

    def __init__(self, page):
        self.page, self.requests, self.is_answered = page, 0, False
        page.on("websocket", self._listen)

    def _listen(self, connection):
        from streamlit.proto.BackMsg_pb2 import BackMsg
        from streamlit.proto.ForwardMsg_pb2 import ForwardMsg

        def sent(frame):
            message = BackMsg.FromString(frame)
            if message.HasField("rerun_script") and not message.rerun_script.is_auto_rerun:
                self.requests += 1
                self.is_answered = False

        def received(frame):
            message = ForwardMsg.FromString(frame)
            if (
                message.HasField("script_finished")
                and message.script_finished == ForwardMsg.FINISHED_SUCCESSFULLY
            ):
                self.is_answered = True

        connection.on("framesent", sent)
        connection.on("framereceived", received)

    @contextmanager
    def answered(self):
        """Ends when the server has dealt with the action inside. The whole run may still be going on."""
        before = self.requests
        yield
        deadline = time.monotonic() + PATIENCE_MS / 1000
        while self.requests == before or not self.is_answered:
            assert time.monotonic() < deadline, (
                f"{self.requests - before} requests were sent, and none answered"
            )
            self.page.wait_for_timeout(20)
        self.page.evaluate(
            "new Promise(resolve => requestIdleCallback(resolve, { timeout: 500 }))"
        )  # it is drawn
        self.page.wait_for_selector('[data-test-script-state="notRunning"]')


class User:
    def __init__(self, page):
        from playwright.sync_api import expect

        expect.set_options(timeout=PATIENCE_MS)
        self.page, self.expect, self.answered = page, expect, Conversation(page).answered

    def open(self, address):
        with self.answered():
            self.page.goto(address)

    def click(self, role, name):
        with self.answered():
            self.page.get_by_role(role, name=re.compile(f"{re.escape(name)}$")).first.click()

    def mark(self, words):
        with self.answered():
            self.page.get_by_text(words).click()

    def choose(self, label, option):
        self.page.get_by_role("combobox", name=label, exact=True).click()
        self.page.keyboard.press("ControlOrMeta+a")
        self.page.keyboard.type(option.split(":")[0])
        with self.answered():
            options = self.page.get_by_role("option", name=option)
            options.first.wait_for()
            exact = self.page.get_by_role("option", name=option, exact=True)
            (exact if exact.count() else options).first.click()
        if self.page.get_by_role("listbox").count():
            self.page.keyboard.press("Escape")

    def field(self, label):
        return self.page.get_by_role("textbox", name=label)

    def fill(self, label, text):
        with self.answered():
            self.field(label).fill(text)
            self.page.keyboard.press("Enter")

    def cell(self, row, column):
        """In the page's first table, as a screen reader finds it."""
        return self.page.get_by_test_id("stDataFrame").first.get_by_test_id(f"glide-cell-{column}-{row}")

    def type_in_cell(self, row, column, text, first=0):
        """`first` is 1 in a table that can grow, where a column for selecting rows comes before the others."""
        self.cell(0, 1).wait_for(state="attached")
        grid, place = self.page.get_by_test_id("stDataFrame").first, {"x": 60, "y": 52 + 33 * row}
        grid.hover(position=place)  # the grid is a canvas, which learns of a cell only as the mouse moves
        grid.click(position=place, delay=100)
        for step in range(column + 1):
            if step:
                self.page.keyboard.press("ArrowRight")
            self.expect(self.cell(row, first + step)).to_have_attribute("aria-selected", "true")
        self.page.keyboard.press("Enter")
        self.page.locator("#portal textarea").fill(text)
        with self.answered():
            self.page.keyboard.press("Enter")

    def drop(self, *paths):
        with self.answered():
            self.page.locator("input[type=file]").set_input_files(paths)

    def download(self, label):
        with self.page.expect_download() as started:
            self.page.get_by_role("button", name=re.compile(f"{label}$")).click()
        started.value.save_as(path := Path("downloads", started.value.suggested_filename))
        return path

    def sees(self, text):
        self.expect(self.page.get_by_text(text).first).to_be_visible()

    def waits_for_the_run(self):
        self.sees("All results are current.")

    def opens_ready(self, name):
        self.click("link", "Open and save")
        self.choose("Or start from a ready study", calibrate.load_study(name).title[:25])
        self.click("button", "Open it")
        self.expect(self.page.get_by_role("tab", name="Results")).to_be_visible()

    def write(self, label, text):
        """Replace the text of an editor of several lines."""
        with self.answered():
            self.field(label).fill(text)
            self.page.keyboard.press("ControlOrMeta+Enter")
