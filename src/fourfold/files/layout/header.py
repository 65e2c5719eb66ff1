"""This module turns raw rows into a sheet: it finds the header, and fits every row below it to its columns."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import dropwhile, islice

import polars as pl

from ...core.errors import FourfoldError
from ...settings.files import DELIMITER
from .. import words
from ..numerals import is_numeral
from ..request import suggest_lines_without
from ..sheet import RawRows, Row, Sheet, check_width, filled, key

_KEPT = 2000
"""This many rows of each length are examined for values that a separator has split."""
_NAME_OF_AN_ID = re.compile(r"(?:\w+ )?(?:id|no|nr|num|number|name|site|study|trial|subject|patient|record|stratum)")


def _find_header(head: Sequence[Row], wanted: Sequence[str]) -> int:
    """Find the header among the rows that have the most `wanted` names: it is the first that is fairly full.

    A row is fairly full if it has over 60% as many filled cells as the fullest of them, which a title seldom has.
    """
    keys = {key(name) for name in wanted}
    counts = [filled(cells) for _, cells in head]
    matches = [len(keys.intersection(map(key, cells))) * (count > 1) for (_, cells), count in zip(head, counts)]
    best = [i for i, found in enumerate(matches) if found == max(matches)]
    return next(i for i in best if counts[i] > 0.6 * max(counts[j] for j in best))


def as_sheet(source: RawRows | Sheet, wanted: Sequence[str], counts: Sequence[str] = ()) -> Sheet:
    """Make a sheet whose header has the `wanted` names. `counts` are those of them whose columns hold counts."""
    if isinstance(source, Sheet):
        return source
    if not source.head:
        raise FourfoldError("The file is empty. It needs a header and at least one row of data.")
    at = _find_header(source.head, wanted)
    top, names = source.head[at]
    check_width(len(names))
    sheet = Sheet(names, pl.LazyFrame(), source.origin)
    sheet.above = source.head[:at]
    below = source.head[at + 1 :]
    data_follow_at_once = bool(below) and below[0][0] == top + 1
    is_one_line = not any("\n" in name for name in names)
    if is_one_line and data_follow_at_once and source.scan and (scanned := source.scan(top, len(names))) is not None:
        sheet.frame = scanned
        return sheet
    numeric = [i for i, name in enumerate(names) if key(name) in set(map(key, counts))]
    used = [i for i, name in enumerate(names) if key(name) in set(map(key, wanted))]
    shift = _add_missing_heading(sheet, below, used, numeric)
    body = dropwhile(lambda row: row[0] <= top, source.rows())
    _fill(sheet, body, [i + shift for i in used], [i + shift for i in numeric])
    if not sheet.size:
        for name in wanted:
            sheet.column(name)
        raise FourfoldError(f"There are no rows of data below the header on {sheet.origin.unit} {top}.")
    return sheet


def _is_distinct(column: Sequence[str]) -> bool:
    return len(set(column)) == len(column)


def _is_row_total(cells: Sequence[str]) -> bool:
    """Say whether a row's last cell is the sum of its other whole numbers, with or without the first of them."""
    figures = [int(cell) for cell in cells[:-1] if cell.strip().isdecimal()]
    return cells[-1].strip().isdecimal() and int(cells[-1]) in (sum(figures), sum(figures[1:]))


class _ExtraColumn:
    """This class weighs which column lacks a heading, where the rows have one field more than the header.

    A `shift` of 1 supposes that the first column does, which moves every named column one place to the right. A shift
    of 0 supposes that the last does.
    """

    def __init__(self, rows: Sequence[Sequence[str]], used: Sequence[int], numeric: Sequence[int]) -> None:
        self.size = len(rows)
        self.columns = [[key(cell) for cell in column] for column in zip(*rows)]
        self.numeric = numeric
        self.categorical = [i for i in used if i not in numeric]

    def fits(self, shift: int) -> bool:
        """Say whether a shift leaves counts or levels in the named columns, rather than words or identifiers."""
        if self.numeric:
            return all(any(map(is_numeral, self.columns[i + shift])) for i in self.numeric)
        return self.size <= 3 or not any(_is_distinct(self.columns[i + shift]) for i in self.categorical)

    def answers(self, shift: int) -> int:
        """Count the named columns that hold yes and no after a shift."""
        columns = [self.columns[i + shift] for i in self.categorical]
        return sum(not _is_words(column) and len(set(column)) < 4 for column in columns)

    def starts_with_id(self, first_name: str) -> bool:
        """Say whether the header's first name is that of an identifier, and the first column bears it out."""
        if not _NAME_OF_AN_ID.fullmatch(words.phrase(key(first_name))):
            return False
        return self.fits(0) and _is_distinct(self.columns[0]) and not _is_distinct(self.columns[1])

    def starts_with_row_names(self, written_by_r: bool) -> bool:
        """Say whether the first column could name the rows, and the file makes more sense if it does."""
        could_be_names = _is_distinct(self.columns[0]) and all(self.columns[0]) and self.fits(1)
        return could_be_names and (not self.fits(0) or self.answers(1) > self.answers(0) or written_by_r)


def _add_missing_heading(sheet: Sheet, body: Sequence[Row], used: Sequence[int], numeric: Sequence[int]) -> int:
    """Add an empty heading at the start or the end, if every row has one field more than the header.

    Return the number of places by which that moves the named columns.
    """
    width = len(sheet.names)
    rows = [cells for _, cells in body if filled(cells) > 1 and not words.begins_a_note(cells[0])]
    if any(len(cells) != width + 1 for cells in rows) or not any(cells[-1].strip() for cells in rows):
        return 0
    extra = _ExtraColumn(rows, used, numeric)
    has_id = extra.starts_with_id(sheet.names[0])
    if extra.starts_with_row_names(written_by_r=sheet.origin.row_names and not has_id):
        sheet.names = ["", *sheet.names]  # R writes row names without a heading
        return 1
    if len(numeric) > 1 and extra.fits(0) and all(map(_is_row_total, rows)):
        sheet.notes.append("The last column has no heading; it holds each row's total.")
    elif not numeric and has_id and _is_words(extra.columns[-1]):
        sheet.notes.append("The last column has no heading, and was not used.")
    else:
        raise FourfoldError(
            f"{sheet.origin.place(body[0][0])} and those below it have {width + 1} fields, but the header has {width}: "
            "the first column or the last has no heading, or a value holds the separator. Add the missing heading, "
            "or put quotes round such values."
        )
    sheet.names = [*sheet.names, ""]
    return 0


def _is_words(column: Sequence[str]) -> bool:
    """Say whether a column has no number, yes or no in it."""
    return not any(is_numeral(cell) or words.meaning(cell, column) is not None for cell in column)


def _has_answers(cells: Sequence[str], used: Sequence[int]) -> bool:
    """Say whether a row has a number, a yes or a no in most of the used columns, and so is data however it begins."""
    answers = [i for i in used if 0 < i < len(cells) and (is_numeral(cells[i]) or words.is_plain(key(cells[i])))]
    return 2 * len(answers) > len([i for i in used if i > 0])


def _fill(sheet: Sheet, rows: Iterator[Row], used: Sequence[int], numeric: Sequence[int]) -> None:
    """Give the sheet its rows, each cut or padded to the header's width."""
    width = len(sheet.names)
    origin = sheet.origin
    by_length: dict[int, list[Row]] = defaultdict(list)
    short: list[int] = []
    last: Row = 0, [""]

    def fitted() -> Iterator[Row]:
        nonlocal last
        for line, cells in rows:
            if not "".join(cells).strip():
                sheet.blank_lines.append(line)
                continue
            last = line, cells
            if len(cells) != width and words.begins_a_note(cells[0]) and not _has_answers(cells, used):
                cells = [origin.delimiter.join(cells).rstrip(origin.delimiter)]
            if len(cells) > width and filled(cells[width:]):
                raise FourfoldError(
                    f"Line {line} has {len(cells)} fields but the header has {width}. Put quotes round any value "
                    f"that contains {origin.delimiter!r}, or name the right separator with {DELIMITER}."
                )
            if len(cells) > 1 and len(by_length[len(cells)]) < _KEPT:
                by_length[len(cells)].append((line, cells))
            if 1 < len(cells) < width and filled(sheet.names[len(cells) :]):
                short.append(line)
            yield line, cells if len(cells) == width else (cells + [""] * width)[:width]

    schema = {"line": pl.Int64} | {str(i): pl.String for i in range(width)}
    parts = [pl.DataFrame(schema=schema)]
    data = fitted()
    while batch := list(islice(data, max(10, 500_000 // width))):
        lines, cells = zip(*batch)
        parts.append(pl.DataFrame([lines, *zip(*cells)], schema, orient="col"))
    frame = pl.concat(parts)
    sheet.frame, sheet.size = frame.lazy(), len(frame)
    _check_for_split_values(sheet, by_length, used)
    _, last_cells = last
    if origin.unfinished and len(by_length.get(len(last_cells), ())) < 2 and not words.begins_a_note(last_cells[0]):
        _check_last_row(sheet, last, used, numeric)
    if short:
        sheet.notes.append(
            f"{len(short):,} line(s) have fewer fields than the header (the first is line {short[0]}); "
            "their last columns were taken as empty."
        )


def _check_last_row(sheet: Sheet, last: Row, used: Sequence[int], numeric: Sequence[int]) -> None:
    """Refuse a short last row with no line end, if it may have been cut off within the used columns."""
    line, cells = last
    end = len(cells) - 1
    if end >= len(sheet.names) - 1 or not used or end > max(used) or (filled(cells) == 1 and " " in cells[-1].strip()):
        return
    is_whole = False
    if end == max(used) and end not in numeric:  # a level that an earlier row has too was not cut
        is_whole = any(key(value.text or "") == key(cells[end]) and value.line < line for value in sheet.values(end))
    if not is_whole:
        raise FourfoldError(
            f"The file is cut short: it ends in the middle of line {line}. Copy it again; or if that line is whole, "
            "end it with a line break."
        )


def _split_number(cells: Sequence[str], last_used: int) -> str | None:
    """Find two neighbouring cells that may be one number such as 1,234, of which the first is not past `last_used`."""
    pairs = (f"{x},{y}" for x, y in zip(cells[: last_used + 1], cells[1:]))
    return next((pair for pair in pairs if re.fullmatch(r"[1-9]\d{0,2},\d{3}", pair)), None)


def _is_mostly_empty(rows: Sequence[Row], position: int) -> bool:
    return 2 * sum(bool(cells[position].strip()) for _, cells in rows) < len(rows)


def _check_for_split_values(sheet: Sheet, by_length: dict[int, list[Row]], used: Sequence[int]) -> None:
    """Refuse a row in which a separator inside a value seems to have moved the later cells into the wrong columns.

    Such a row is longer than it should be, but that can pass unseen if the last column is usually empty.
    """
    if not used:
        return
    width = len(sheet.names)
    least = min(by_length, default=0)
    usual = max(by_length, key=lambda length: len(by_length[length]), default=0)
    for length, rows in sorted(by_length.items()):
        for line, cells in rows:
            end = max(i for i, cell in enumerate(cells) if cell.strip())
            if end <= max(used):
                continue  # joining two cells would leave a named column empty
            number = _split_number(cells, max(used)) if sheet.origin.delimiter == "," else None
            if number and (length > width or (length > least and is_numeral(cells[end]) and end == length - 1)):
                raise FourfoldError(
                    f"Line {line} has {length} fields, and '{number}' may be one number. If so, write it without "
                    f"the comma; if not, give every line the header's {width} fields."
                )
            if length > usual == width and _is_mostly_empty(by_length[usual], end):
                raise FourfoldError(
                    f"Line {line} has {length} fields but the header has {width}. Put quotes round any value that "
                    f"contains {sheet.origin.delimiter!r}, or delete the separator at its end."
                )


def check_above(sheet: Sheet, used: Sequence[int]) -> None:
    """Refuse a row above the header that looks like data, as when the header was sorted in with the rows."""
    for line, cells in sheet.above:
        own = [key(cells[i]) if i < len(cells) else "" for i in used]
        if len(used) > 1 and all(own):
            seen = [{key(value.text or "") for value in sheet.values(i)} for i in used]
            if all(cell in values or is_numeral(cell) for cell, values in zip(own, seen)):
                raise FourfoldError(
                    f"{sheet.origin.place(line)} is above the header but looks like data. If it is, move the header "
                    f"to the top; if it is not, add {suggest_lines_without([row[0] for row in sheet.above])}"
                )
