"""This module reads workbooks: xlsx by calamine, ods from its XML, and xls by xlrd, which keeps error cells."""

from __future__ import annotations

import io
import zipfile
from bisect import bisect_left
from collections.abc import Sequence
from functools import partial
from typing import Any

from ...core.errors import FourfoldError, listing
from ...settings.files import SHEET, WHERE
from ...settings.spelling import Note
from ..sheet import HEAD, MAX_UNPACKED, Origin, RawRows, check_width, damaged, filled
from . import ods, xlsx
from .cells import SheetCells, Sheets, as_text, protected
from .parts import only_part, part_named


def _calamine_cells(book: Any, name: str, facts: xlsx.Facts) -> SheetCells:
    sheet = book.get_sheet_by_name(name)
    check_width(sheet.width)
    grid = sheet.to_python(skip_empty_area=False)
    rows = [(line, [as_text(cell) for cell in row]) for line, row in zip(facts.rows or range(1, len(grid) + 1), grid)]
    merged = [
        (top + 1, bottom + 1, bisect_left(facts.columns, left) if facts.columns else left)
        for (top, left), (bottom, _) in sheet.merged_cell_ranges or ()
    ]
    return SheetCells(rows, merged, facts.hidden_rows)


def _zipped(data: bytes) -> Sheets:
    """List the sheets of a workbook that is a zip archive, as xlsx and ods are."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    facts: dict[str, xlsx.Facts] = {}
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        names = archive.namelist()
        if not any(name.startswith("xl/") or name == "content.xml" for name in names):
            raise FourfoldError("The file is a zip archive, not a workbook. Unpack it and give the data file inside.")
        if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED:
            raise FourfoldError(f"The workbook unpacks to more than the limit of {MAX_UNPACKED:,} bytes. Save as CSV.")
        if "content.xml" in names:
            return ods.sheets_of(archive)
        if "xl/workbook.xml" in names:
            data, facts = xlsx.prepared(data)
    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    return {
        sheet.name: (
            sheet.visible == SheetVisibleEnum.Visible,
            partial(_calamine_cells, book, sheet.name, facts.get(sheet.name, xlsx.Facts())),
        )
        for sheet in book.sheets_metadata
        if sheet.typ == SheetTypeEnum.WorkSheet
    }


def _xls_cells(sheet: Any) -> SheetCells:
    import xlrd

    def text(cell: Any) -> str:
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return str(xlrd.error_text_from_code.get(cell.value, "#ERROR!"))
        if cell.ctype == xlrd.XL_CELL_DATE and 1 <= cell.value < 2_958_466:  # to the year 9999
            return str(xlrd.xldate_as_datetime(cell.value, sheet.book.datemode)).removesuffix(" 00:00:00")
        return as_text(bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value)

    rows = [(i + 1, [text(cell) for cell in sheet.row(i)]) for i in range(sheet.nrows) if sheet.row_len(i)]
    width = max((len(cells) for _, cells in rows), default=0)
    merged = [(top + 1, bottom, left) for top, bottom, left, _ in sheet.merged_cells]
    hidden = {i + 1 for i, row in sheet.rowinfo_map.items() if row.hidden}
    return SheetCells([(line, cells + [""] * (width - len(cells))) for line, cells in rows], merged, hidden)


def _xls(data: bytes) -> Sheets:
    import xlrd

    if "EncryptedPackage".encode("utf-16-le") in data:
        raise protected()
    book = xlrd.open_workbook(file_contents=data, formatting_info=True, ragged_rows=True, logfile=io.StringIO())
    return {sheet.name: (not sheet.visibility, partial(_xls_cells, sheet)) for sheet in book.sheets()}


def _grid(cells: SheetCells, notes: list[str]) -> RawRows:
    """Make raw rows of a sheet. A merged cell's text is copied down its rows, and hidden rows get a note."""
    origin = Origin(notes=notes)
    by_line = dict(cells.rows)
    for top, bottom, column in cells.merged:
        if top < bottom and column < len(by_line.get(top, ())):
            below = [
                line for line in range(top + 1, min(bottom, top + len(by_line)) + 1) if filled(by_line.get(line, ()))
            ]
            for line in below:
                by_line[line][column] = by_line[top][column]
                origin.merged[column] = max(origin.merged.get(column, 0), line)
    if hidden := [line for line in cells.hidden_rows if filled(by_line.get(line, ()))]:
        notes.append(
            Note(f"{len(hidden):,} rows are hidden or filtered out, and were read too.", f"{WHERE} selects rows.")
        )
    return RawRows.of(cells.rows, origin)


def read_workbook(data: bytes, sheet: str | int | None, wanted: Sequence[str]) -> RawRows:
    """Read the chosen sheet, or the only visible one that holds a table with the wanted names."""
    try:
        sheets = _zipped(data) if data.startswith(b"PK") else _xls(data)
        if sheet is not None:
            _, read_cells = sheets[part_named(list(sheets), sheet, "sheet")]
            return _grid(read_cells(), [])
        read = {name: cells() for name, (visible, cells) in sheets.items() if visible}
    except (FourfoldError, KeyboardInterrupt):
        raise
    except BaseException as error:  # calamine's panics are not Exceptions
        raise damaged("workbook", error) from None
    heads = {name: [row for _, row in cells.rows if filled(row) > 1][:HEAD] for name, cells in read.items()}
    hidden = [name for name in sheets if name not in read]
    if not any(heads.values()):
        others = f" Hidden sheets are read only when named with {SHEET}: {listing(hidden)}." if hidden else ""
        raise FourfoldError(f"The workbook is empty: no sheet has a table.{others}")
    name, notes = only_part({name: head for name, head in heads.items() if head}, wanted, "sheet")
    if hidden:
        notes.append(f"The sheet '{name}' was read. Hidden, and not read: {listing(hidden)}.")
    return _grid(read[name], notes)
