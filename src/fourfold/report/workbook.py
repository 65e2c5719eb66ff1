"""Write workbooks of tidy rows, with a formatted summary for some results. No text can become a formula."""

from __future__ import annotations

import math
from pathlib import Path
from typing import Any

import xlsxwriter
from rich.cells import cell_len

from ..core.errors import FourfoldError, printable
from ..core.results import Columns, rows_of
from .document import Caution, Finding, Grid, Heading, Report, Small, Text
from .tidy import without_nonfinite

_SHEET_ROWS = 1_048_575
_LEAST_WIDTH = 90  # characters across the sheet
_LINE_HEIGHT = 15  # points


def _tidy_sheet(book: Any, columns: Columns) -> None:
    sheet = book.add_worksheet("results")
    bold = book.add_format({"bold": True})
    sheet.freeze_panes(1, 0)
    for j, name in enumerate(columns):
        sheet.set_column(j, j, max(12, len(name) + 2))
        sheet.write_string(0, j, name, bold)
    for i, row in enumerate(rows_of(columns), 1):
        for j, value in enumerate(map(without_nonfinite, row.values())):
            if value in (None, ""):
                continue
            if isinstance(value, str):
                sheet.write_string(i, j, value)
            else:
                sheet.write(i, j, value)


def _column_widths(grids: list[Grid]) -> list[int]:
    widths = [0] * max([2, *(len(grid.header) for grid in grids)])
    for grid in grids:
        for row in (grid.header, *grid.rows):
            for j, cell in enumerate(row):
                widths[j] = max(widths[j], min(cell_len(str(cell)) + 3, 50))
    widths[0] += max(_LEAST_WIDTH - sum(widths), 0) // 2
    return [max(width, 8) for width in widths]


def _summary_sheet(book: Any, report: Report) -> None:
    sheet = book.add_worksheet("summary")
    widths = _column_widths([block for block in report.blocks if isinstance(block, Grid)])
    for j, width in enumerate(widths):
        sheet.set_column(j, j, width)

    def line(row: int, text: str, **look: Any) -> None:
        style = book.add_format({"text_wrap": True, "valign": "top", **look})
        size = look.get("font_size", 11) / 11
        sheet.set_row(row, _LINE_HEIGHT * size * math.ceil(cell_len(text) * size / sum(widths) + 0.01))
        sheet.merge_range(row, 0, row, len(widths) - 1, "", style)
        sheet.write_string(row, 0, printable(text), style)

    line(0, report.title, bold=True, font_size=14)
    row = 2
    for block in report.blocks:
        if isinstance(block, Heading):
            line(row, block.text, bold=True, font_size=12)
            row += 1
        elif isinstance(block, Text):
            for text in block.lines:
                if isinstance(block, Caution):
                    text = f"Warning: {text}"
                line(row, text, bold=isinstance(block, Finding), font_size=9 if isinstance(block, Small) else 11)
                row += 1
            row += 1
        elif isinstance(block, Grid):
            ruled_below = {0, len(block.rows) - block.summaries, len(block.rows)}
            for i, cells in enumerate((block.header, *block.rows)):
                look = {"bold": not i, "top": int(not i), "bottom": int(i in ruled_below), "text_wrap": True}
                for j, cell in enumerate(cells):
                    side: dict[str, Any] = {"align": "right"}
                    if block.side(j) == "l":
                        side = {"align": "left", "indent": int(j > 0)}
                    sheet.write_string(row, j, printable(str(cell)), book.add_format(look | side))
                row += 1
            row += 1
    sheet.ignore_errors({"number_stored_as_text": "A1:XFD1048576"})
    sheet.hide_gridlines(2)
    sheet.fit_to_pages(1, 0)
    sheet.activate()


def write_xlsx(columns: Columns, path: Path, summary: Report | None = None, summary_first: bool = False) -> None:
    """Write the tidy rows and any summary as sheets of a workbook, which opens at the summary."""
    if len(next(iter(columns.values()), ())) > _SHEET_ROWS or len(columns) > 16_384:
        raise FourfoldError(f"A sheet holds {_SHEET_ROWS:,} rows of 16,384 columns. Write CSV or Parquet instead.")
    options = {"strings_to_formulas": False, "strings_to_urls": False, "constant_memory": summary is None}
    try:
        with xlsxwriter.Workbook(path, options) as book:
            if summary and summary_first:
                _summary_sheet(book, summary)
            _tidy_sheet(book, columns)
            if summary and not summary_first:
                _summary_sheet(book, summary)
    except xlsxwriter.exceptions.FileCreateError as error:
        raise error.args[0] from None
