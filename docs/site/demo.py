"""Renews docs/demo.png, the README's figure, which is the first of the demo's report: `python docs/site/demo.py`."""

import tempfile
from pathlib import Path

from PIL import Image

import calibrate

with tempfile.TemporaryDirectory() as folder:
    calibrate.run("historical", out=folder, export="png")
    with Image.open(Path(folder, "exported", "editions.png")) as figure:
        figure.thumbnail((720, 720))
        figure.save(Path(__file__).parents[1] / "demo.png", optimize=True)
