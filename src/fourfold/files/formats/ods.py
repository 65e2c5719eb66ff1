"""This module reads an ods workbook from its XML.

The format writes equal rows and cells once, with a number of repeats. They stay so here until the size of the sheet is
known, so that empty space costs nothing. calamine would allocate all of it, and would lose merged and error cells.
"""

from __future__ import annotations

import re
import zipfile
from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple
from xml.parsers import expat

from ...core.errors import FourfoldError
from ..sheet import MAX_UNPACKED, Row, check_width
from ..words import UNCALCULATED
from .cells import SheetCells, Sheets, as_text, check_area, is_sparse, protected

_MAX_ROWS = 2**20  # that are filled; a spreadsheet has no more
_MAX_REPEATS = 2**32
_MAX_SPACES = 100
_CELLS = ("table:table-cell", "table:covered-table-cell")
_NOT_VALUES = ("office:annotation", "draw:", "table:shapes", "table:dde-links", "table:tracked-changes")
_SPACES = {"text:s": " ", "text:tab": "\t", "text:line-break": "\n"}
_CLOCK = re.compile(r"PT(\d+)H(\d\d)M(\d\d(?:\.\d+)?)S")


_RepeatedCell = tuple[int, int, str]
"""A repeated cell is its first column, its number of repeats and its text. A named tuple would slow the parser."""


class _Run(NamedTuple):
    """A run is one or more adjacent rows that are equal and not empty."""

    line: int
    repeats: int
    cells: list[_RepeatedCell]
    """Only the cells that are not empty are listed."""
    is_hidden: bool


@dataclass
class _Table:
    style: str
    runs: list[_Run] = field(default_factory=list)
    merged: list[tuple[int, int, int]] = field(default_factory=list)


def _number(attributes: dict[str, str], name: str) -> int:
    """Read an attribute that counts repeats or spanned rows, which is 1 if it is absent."""
    if name not in attributes:
        return 1
    if not 1 <= (number := int(attributes[name])) <= _MAX_REPEATS:
        raise ValueError(f"{name} is {number}")
    return number


def _value(cell: dict[str, str], paragraphs: Sequence[str]) -> str:
    """Return a cell's stored value, not its rounded display. An error has no value, so its paragraph is used."""
    if cell.get("calcext:value-type") == "error":
        return "\n".join(paragraphs) or "#ERROR!"
    if "office:value" in cell:
        return as_text(float(cell["office:value"]))
    if "office:date-value" in cell:
        return cell["office:date-value"].replace("T", " ").removesuffix(" 00:00:00")
    if "office:time-value" in cell:
        return _CLOCK.sub(r"\1:\2:\3", cell["office:time-value"])
    if "office:boolean-value" in cell:
        return str(cell["office:boolean-value"].lower() in ("true", "1"))
    if "table:formula" in cell and not paragraphs and "office:string-value" not in cell:
        return UNCALCULATED
    return cell.get("office:string-value") or "\n".join(paragraphs)


class _Content:
    """`_Content` gathers the tables of `content.xml` as the parser passes over it."""

    def __init__(self) -> None:
        self.tables: dict[str, _Table] = {}
        self.hidden_styles: set[str] = set()
        self._table = _Table("")
        self._style = ""
        self._run = _Run(1, 1, [], False)
        self._line = 1
        self._column = 0
        self._cell: dict[str, str] = {}
        self._paragraphs: list[str] = []
        self._pieces: list[str] | None = None
        """The open paragraph's text is gathered in pieces, which are None outside a paragraph."""
        self._skipped = 0
        """The parser skips comments, drawings and the like, and counts its depth within them here."""

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        if self._skipped:
            self._skipped += 1
        elif tag in _CELLS:
            self._cell = attributes
            self._paragraphs = []
        elif tag in ("text:p", "text:h"):
            self._pieces = []
        elif tag == "table:table-row":
            is_hidden = attributes.get("table:visibility", "visible") != "visible"
            self._run = _Run(self._line, _number(attributes, "table:number-rows-repeated"), [], is_hidden)
            self._line += self._run.repeats
            self._column = 0
        elif tag in _SPACES:
            self.text(_SPACES[tag] * min(int(attributes.get("text:c", 1)), _MAX_SPACES))
        elif tag.startswith(_NOT_VALUES):
            self._skipped = 1
        elif tag == "table:table":
            self._table = _Table(attributes.get("table:style-name", ""))
            self._line = 1
            self.tables[attributes.get("table:name", f"Sheet{len(self.tables) + 1}")] = self._table
        elif tag == "style:style":
            self._style = attributes.get("style:name", "")
        elif tag == "style:table-properties" and attributes.get("table:display") == "false":
            self.hidden_styles.add(self._style)

    def text(self, piece: str) -> None:
        if self._pieces is not None and not self._skipped:
            self._pieces.append(piece)

    def end(self, tag: str) -> None:
        if self._skipped:
            self._skipped -= 1
        elif tag in _CELLS:
            self._end_cell()
        elif tag in ("text:p", "text:h"):
            self._paragraphs.append("".join(self._pieces or ()))
            self._pieces = None
        elif tag == "table:table-row" and self._run.cells:
            self._table.runs.append(self._run)

    def _end_cell(self) -> None:
        repeats = _number(self._cell, "table:number-columns-repeated")
        line = self._run.line
        if value := _value(self._cell, self._paragraphs):
            self._run.cells.append((self._column, repeats, value))
            if (height := _number(self._cell, "table:number-rows-spanned")) > 1:
                self._table.merged.append((line, line + height - 1, self._column))
        self._column += repeats


def _used_columns(runs: Sequence[_Run]) -> list[range]:
    """List the ranges of columns that hold any text, in order and without overlaps."""
    spans = []
    end = 0
    for first, repeats in sorted({(column, repeats) for run in runs for column, repeats, _ in run.cells}):
        if first + repeats > end:
            spans.append(range(max(first, end), first + repeats))
            end = first + repeats
    return spans


def _check_size(runs: Sequence[_Run], columns: int) -> None:
    rows = sum(run.repeats for run in runs)
    check_width(columns)
    check_area(rows, columns)
    if rows > _MAX_ROWS:
        raise FourfoldError(
            f"A sheet uses {rows:,} rows, past the limit of {_MAX_ROWS:,}. Keep those you need, or save as CSV."
        )
    if sum(run.repeats * repeats * len(text) for run in runs for _, repeats, text in run.cells) > MAX_UNPACKED:
        raise FourfoldError(f"A sheet unpacks to more than the limit of {MAX_UNPACKED:,} bytes. Save as CSV.")


def _cells(table: _Table) -> SheetCells:
    """Expand a table's repeats into rows. If it is nearly all empty, keep only its used rows and columns."""
    if not (runs := table.runs):
        return SheetCells([])
    spans = _used_columns(runs)
    _check_size(runs, sum(map(len, spans)))
    height = runs[-1].line + runs[-1].repeats - 1
    width = spans[-1].stop
    squeeze = is_sparse(height * width, sum(run.repeats * repeats for run in runs for _, repeats, _ in run.cells))
    columns = [column for span in spans for column in span] if squeeze else range(width)
    check_width(len(columns))
    rows: list[Row] = []
    for run in runs:
        if not squeeze:
            rows.extend((line, [""] * width) for line in range(len(rows) + 1, run.line))
        cells = [""] * len(columns)
        for column, repeats, text in run.cells:
            at = bisect_left(columns, column) if squeeze else column
            cells[at : at + repeats] = [text] * repeats
        rows.extend((line, cells.copy()) for line in range(run.line, run.line + run.repeats))
    merged = [(top, bottom, bisect_left(columns, column)) for top, bottom, column in table.merged]
    hidden = {line for run in runs if run.is_hidden for line in range(run.line, run.line + run.repeats)}
    return SheetCells(rows, merged, hidden)


def sheets_of(archive: zipfile.ZipFile) -> Sheets:
    if "META-INF/manifest.xml" in archive.namelist() and b":encryption-data" in archive.read("META-INF/manifest.xml"):
        raise protected()
    if "mimetype" in archive.namelist() and b"spreadsheet" not in archive.read("mimetype"):
        raise FourfoldError("The file is a document, not a workbook. Copy its table into a spreadsheet, and save that.")
    content = _Content()
    parser = expat.ParserCreate()
    parser.buffer_text = True
    parser.StartElementHandler = content.start
    parser.EndElementHandler = content.end
    parser.CharacterDataHandler = content.text
    with archive.open("content.xml") as xml:
        parser.ParseFile(xml)
    return {
        name: (table.style not in content.hidden_styles, partial(_cells, table))
        for name, table in content.tables.items()
    }
