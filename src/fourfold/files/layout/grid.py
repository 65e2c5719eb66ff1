"""This module reads the rows in which a typed table is to be found, and cuts text that is aligned with spaces."""

from __future__ import annotations

import re
from collections.abc import Sequence
from itertools import islice

from ...core.errors import FourfoldError
from .. import words
from ..sheet import RawRows, Row, Sheet, filled, key
from . import entries
from .entries import has_digit, is_figure
from .typed import not_a_table

_MOST_ROWS = 2000
_RULE = re.compile(r"[-=_+:]{3,}")
_WIDE_GAP = r"\s{2,}"
_ANY_GAP = r"\s+"


def is_note(cells: Sequence[str]) -> bool:
    """Say whether a row begins as a note does, and has no more than one number after that."""
    first, *rest = filter(None, cells)
    return words.begins_a_note(first) and sum(map(is_figure, rest)) < 2 and not any(map(entries.fraction, rest))


def _is_records(rows: Sequence[Sequence[str]]) -> bool:
    """Say whether many rows share one header, and have more columns than a table has or a column of 0 and 1."""
    header = next((i for i, cells in enumerate(rows) if filled(cells) > 1), 0)
    names = [name for name in rows[header] if name]
    columns = list(zip(*rows[header + 1 :]))
    if len(rows) - header < 8 or len(set(names)) < len(names) or len(names) < len(rows[header]) - 1:
        return False
    if any(3 * sum(1 for cell in column if entries.fraction(cell)) > len(column) for column in columns):
        return False
    return len(names) > 6 or any({"0", "1"} == set(map(key, column)) - words.MISSING for column in columns[2:])


def _cut(line: str, gap: str) -> list[str]:
    return re.split(gap, line.strip())


def _width_of_counts(rows: Sequence[Sequence[str]]) -> int | None:
    """Count the cells of the last row that is a label and some numbers.

    Give None if there is no such row, or if one has two numbers in a cell and so was cut at too few gaps.
    """
    counted = [cells for cells in rows[1:] if len(cells) > 2 and all(map(is_figure, cells[1:]))]
    if not counted or any(re.search(r"\d \d", cell) for cells in counted for cell in cells[1:]):
        return None
    return len(counted[-1])


def _header_over(lines: Sequence[str], rows: Sequence[Sequence[str]], width: int) -> int | None:
    """Find the header: the first line with a word for each column of counts. Give None unless the rows all fit it."""
    wide = (i for i, line in enumerate(lines) if len(line.split()) >= width - 1 and not words.begins_a_note(line))
    top = next(wide, 0)
    body = [cells for cells in rows[top + 1 :] if has_digit("".join(cells)) and not is_note(cells)]
    if len(rows[top]) not in (width - 1, width) or {len(cells) for cells in body} != {width}:
        return None
    return top


def _aligned(lines: Sequence[str], gap: str) -> list[list[str]] | None:
    """Cut a table that is laid out with spaces, as R and pandas print one. Give None unless its cells are evident.

    Each row of counts is a label and some numbers. The header is matched to them from the right.
    """
    rows = [_cut(line, gap) for line in lines]
    if (width := _width_of_counts(rows)) is None or (top := _header_over(lines, rows, width)) is None:
        return None
    header = rows[top]
    has_title = top == 1 and len(lines[0].split()) == 1 and len(header) == width
    is_evident = header == _cut(lines[top], _WIDE_GAP) or all(words.is_plain(key(cell)) for cell in header[1:])
    if not (is_evident or has_title or len(header) < width):
        return None
    for i, line in enumerate(lines):
        if i < top or len(rows[i]) != width:
            rows[i] = [line]
    rows[top] = ["", *header][-width:]
    if has_title:
        rows[0] = ["", lines[0]]
    return rows


def _with_spaces_cut(rows: list[Row]) -> list[Row]:
    """Cut rows that have only one cell each at their wide gaps, or else at all gaps, if that makes a table."""
    if any(len(cells) != 1 for _, cells in rows):
        return rows
    texts = [cells[0] for _, cells in rows]
    if aligned := _aligned(texts, _WIDE_GAP) or _aligned(texts, _ANY_GAP):
        return [(line, cells) for (line, _), cells in zip(rows, aligned)]
    return rows


def table_rows(source: RawRows | Sheet) -> list[Row]:
    """List the rows that hold anything, trimmed and all of one width. Refuse what is evidently a file of records."""
    if isinstance(source, Sheet):
        raise not_a_table([source.names])
    written = (
        (line, cells)
        for line, cells in source.rows()
        if filled(cells) and not _RULE.fullmatch("".join(cells).replace(" ", ""))
    )
    found = list(islice(written, _MOST_ROWS + 1))
    if not found:
        raise FourfoldError("The file is empty. It needs a header and at least one row of data.")
    found = _with_spaces_cut(found)
    width = max(len(cells) for _, cells in found)
    rows = [
        (line, [entries.as_label(" ".join(cell.split())) for cell in cells] + [""] * (width - len(cells)))
        for line, cells in found
    ]
    texts = [cells for _, cells in rows]
    if len(rows) > _MOST_ROWS or _is_records(texts):
        raise not_a_table(texts)
    return rows
