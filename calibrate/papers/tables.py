"""The papers' printed tables, kept as CSV with their citation in the leading # lines."""

import io
from itertools import dropwhile

import pandas as pd

from calibrate.files.bundled import bundled_folder
from calibrate.files.schema import choose


def printed_table(name: str, *, as_text: bool = False) -> pd.DataFrame:
    """Read a table transcribed from a paper, from the bundled file datasets/papers/NAME.csv.

    `as_text` keeps each cell's printed digits ("1.70"), as `compare` needs.
    """
    folder = bundled_folder("datasets") / "papers"
    known = choose("table", name, sorted(path.stem for path in folder.glob("*.csv")))
    lines = (folder / f"{known}.csv").read_text(encoding="utf-8").splitlines()
    body = io.StringIO("\n".join(dropwhile(lambda line: line.startswith("#"), lines)))
    return pd.read_csv(body, dtype=str, keep_default_na=False) if as_text else pd.read_csv(body)
