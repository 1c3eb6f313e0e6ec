"""Export of tables as CSV, xlsx and LaTeX, and of figures as files. Users' text is escaped in every format."""

from __future__ import annotations

import io
import itertools
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr

from calibrate.errors import located
from calibrate.files.output import spreadsheet_text
from calibrate.files.schema import choose
from calibrate.notes import Kind, Note
from calibrate.reporting.latex import latex_table
from calibrate.reporting.latex_text import unsupported_letters
from calibrate.reporting.plots.style import house_style, save_figure
from calibrate.results import cell_table, is_applicable
from calibrate.shown_table import ShownTable

if TYPE_CHECKING:
    from calibrate.reporting.plots.layout import ReportFigure

FIGURE_FORMATS = ("pdf", "svg", "png")
FORMATS = (*FIGURE_FORMATS, "xlsx", "latex")
_MOST_SHEET_ROWS = 2**20 - 2  # Excel's limit, less the caption and the headings


def export_formats(asked: str | Iterable[str]) -> list[str]:
    """Parse export formats from a list or a comma-separated string, in which "all" selects every format."""
    names = re.findall(r"[^,\s]+", asked if isinstance(asked, str) else ",".join(asked))
    with located(key="export"):
        chosen = [choose("format", name, (*FORMATS, "all")) for name in names]
    return [name for name in FORMATS if name in chosen or "all" in chosen]


def export_notes(formats: Sequence[str], tables: Mapping[str, ShownTable], results: xr.Dataset) -> list[Note]:
    """Return notes on what an export omits: rows beyond Excel's limit, or letters that pdflatex lacks."""
    notes = []
    if "xlsx" in formats and (rows := int(is_applicable(results).sum())) > _MOST_SHEET_ROWS:
        text = (
            f"tables.xlsx has no sheet of cells: there are {rows:,}, and Excel has room for {_MOST_SHEET_ROWS:,}. "
            "They are all in results.nc."
        )
        notes.append(Note(Kind.FILES, text))
    if "latex" in formats:
        lines = (line for own in tables.values() for line in ([own.caption], own.headings, *own.rows()))
        if letters := sorted(set(unsupported_letters(" ".join(itertools.chain(*lines))))):
            text = "pdflatex will show these letters by their Unicode numbers; use XeLaTeX with a font that has them"
            notes.append(Note(Kind.FILES, text, names=tuple(letters)))
    return notes


def write_csv(frame: pd.DataFrame, path: Path, decimal_comma: bool = False) -> None:
    """Write a table as CSV that is safe to open in Excel. `decimal_comma` gives the European form, 1,35;1,5."""
    frame, texts = frame.copy(), [str(column) for column in frame.columns]
    for column, dtype in frame.dtypes.items():
        if dtype.kind in "fiub":
            continue
        places, labels = pd.factorize(frame[column], use_na_sentinel=False)
        safe = [spreadsheet_text(str(text)) for text in labels]
        frame[column], texts = np.array(safe, dtype=object)[places], texts + safe
    # Without a byte-order mark Excel garbles accents; with one, simple readers garble the first heading.
    encoding = "utf-8" if all(text.isascii() for text in texts) else "utf-8-sig"
    separator, decimal = (";", ",") if decimal_comma else (",", ".")
    frame.rename(columns=spreadsheet_text).to_csv(
        path, sep=separator, decimal=decimal, index=False, encoding=encoding, lineterminator="\n"
    )


def write_workbook(tables: Mapping[str, ShownTable], path: Path) -> None:
    """Write an Excel workbook with a sheet for each table: its caption, its headings, and its values as numbers."""
    from openpyxl import Workbook
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE, WriteOnlyCell
    from openpyxl.styles import Alignment, Font
    from openpyxl.utils import get_column_letter

    def cell(sheet: Any, value: Any, decimals: int | None = None) -> Any:
        if isinstance(value, str):
            own = WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub("\ufffd", value))
            own.data_type = "s"  # or one that starts with = would be a formula
            return own
        if pd.isna(value) or not np.isfinite(value):
            return None if pd.isna(value) else str(value)
        if isinstance(value, float) and sheet.title != "cells":
            own, usual = WriteOnlyCell(sheet, value), "0.0E+00" if 0 < abs(value) < 0.01 else "0.0##"
            own.number_format = f"0.{'0' * decimals}" if decimals else usual
            return own
        return value

    book = Workbook(write_only=True)
    for name, table in tables.items():
        sheet = book.create_sheet(name)
        headings, columns, decimals = zip(*table.sheet_columns(), strict=True)
        for place, (heading, values) in enumerate(zip(headings, columns, strict=True), 1):
            texts = [*heading.split(), *(x for x in itertools.islice(values, 50) if isinstance(x, str))]
            sheet.column_dimensions[get_column_letter(place)].width = min(max([9, *map(len, texts)]) + 3, 60)
        sheet.freeze_panes = "A3"
        sheet.sheet_properties.pageSetUpPr.fitToPage = True
        sheet.page_setup.orientation, sheet.page_setup.fitToHeight = "landscape", 0
        caption, titles = cell(sheet, table.caption), [cell(sheet, heading) for heading in headings]
        for title in titles:
            title.font, title.alignment = Font(bold=True), Alignment(wrap_text=True)
        caption.alignment = Alignment(wrap_text=True, vertical="top")
        sheet.merged_cells.add(f"A1:{get_column_letter(len(headings))}1")
        sheet.row_dimensions[1].height = 15 * (1 + len(table.caption) // (12 * len(headings)))
        sheet.append([caption])
        sheet.append(titles)
        for row in zip(*columns, strict=True):
            sheet.append(list(map(cell, itertools.repeat(sheet), row, decimals)))
    image = io.BytesIO()  # an archive that meets a full disk complains again when it is collected
    book.save(image)
    path.write_bytes(image.getbuffer())


def write_exports(
    folder: Path,
    formats: Sequence[str],
    tables: Mapping[str, ShownTable],
    figures: Sequence[ReportFigure],
    results: xr.Dataset,
) -> None:
    """Create `folder` and write the figures and tables into it in each format. No file name comes from user input."""
    folder.mkdir()
    with house_style():
        for suffix, shown in itertools.product(formats, figures):
            if suffix in FIGURE_FORMATS:
                save_figure(shown.figure, folder / f"{shown.name}.{suffix}", dpi=300)
    if "xlsx" in formats:
        sheets = dict(tables)
        if is_applicable(results).sum() <= _MOST_SHEET_ROWS:
            sheets["cells"] = ShownTable("Every cell.", cell_table(results))
        write_workbook(sheets, folder / "tables.xlsx")
    if "latex" in formats:
        for name, table in tables.items():
            (folder / f"{name}.tex").write_text(latex_table(table), encoding="utf-8")
