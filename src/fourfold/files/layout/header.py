"""A grid as a sheet: find the header, and fit every row below it to its columns."""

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
from ..request import without
from ..sheet import RawRows, Row, Sheet, check_width, filled, key

_KEPT = 2000  # rows of each length that are examined
_NAME_OF_AN_ID = re.compile(r"(?:\w+ )?(?:id|no|nr|num|number|name|site|study|trial|subject|patient|record|stratum)")


def _find_header(head: Sequence[Row], wanted: Sequence[str]) -> int:
    """The fullest of the rows with most of the wanted names; failing that, the first that is about as full as any."""
    keys = {key(name) for name in wanted}
    counts = [filled(cells) for _, cells in head]
    matches = [len(keys.intersection(map(key, cells))) * (count > 1) for (_, cells), count in zip(head, counts)]
    best = [i for i, found in enumerate(matches) if found == max(matches)]
    return next(i for i in best if counts[i] > 0.6 * max(counts[j] for j in best))


def as_sheet(source: RawRows | Sheet, wanted: Sequence[str], counts: Sequence[str] = ()) -> Sheet:
    """`counts` are those of the `wanted` columns that hold counts."""
    if isinstance(source, Sheet):
        return source
    if not source.head:
        raise FourfoldError("The file is empty. It needs a header and at least one row of data.")
    at = _find_header(source.head, wanted)
    top, names = source.head[at]
    check_width(len(names))
    sheet = Sheet(names, pl.LazyFrame(), source.origin)
    sheet.above = source.head[:at]
    plain = not any("\n" in name for name in names) and [line for line, _ in source.head[at + 1 : at + 2]] == [top + 1]
    if plain and source.scan and (scanned := source.scan(top, len(names))) is not None:
        sheet.frame = scanned
        return sheet
    numeric = [i for i, name in enumerate(names) if key(name) in set(map(key, counts))]
    used = [i for i, name in enumerate(names) if key(name) in set(map(key, wanted))]
    shift = _add_missing_heading(sheet, source.head[at + 1 :], used, numeric)
    body = dropwhile(lambda row: row[0] <= top, source.rows())
    _fill(sheet, body, [i + shift for i in used], [i + shift for i in numeric])
    if not sheet.size:
        for name in wanted:
            sheet.column(name)
        raise FourfoldError(f"There are no rows of data below the header on {sheet.origin.unit} {top}.")
    return sheet


def _add_missing_heading(sheet: Sheet, body: Sequence[Row], used: Sequence[int], numeric: Sequence[int]) -> int:
    """If every row has one field more than the header, the first column or the last has no heading. Find which.

    Returns how far that moves the named columns.
    """
    width = len(sheet.names)
    rows = [cells for _, cells in body if filled(cells) > 1 and not words.begins_a_note(cells[0])]
    if any(len(cells) != width + 1 for cells in rows) or not any(cells[-1].strip() for cells in rows):
        return 0
    columns = [[key(cell) for cell in column] for column in zip(*rows)]

    def distinct(column: Sequence[str]) -> bool:
        return len(set(column)) == len(column)

    def fits(shift: int) -> bool:
        """Whether the named columns then hold counts or levels, rather than words or identifiers."""
        words_for_counts = any(not any(map(is_numeral, columns[i + shift])) for i in numeric)
        levels = [columns[i + shift] for i in used if i not in numeric]
        return not words_for_counts and not (len(rows) > 3 and not numeric and any(map(distinct, levels)))

    def answers(shift: int) -> int:
        """How many of the named columns are then yes/no."""
        return sum(
            not _is_words(columns[i + shift]) and len(set(columns[i + shift])) < 4 for i in used if i not in numeric
        )

    def is_row_total(cells: Sequence[str]) -> bool:
        figures = [int(cell) for cell in cells[:-1] if cell.strip().isdecimal()]
        return cells[-1].strip().isdecimal() and int(cells[-1]) in (sum(figures), sum(figures[1:]))

    named_id = bool(_NAME_OF_AN_ID.fullmatch(words.phrase(key(sheet.names[0]))))
    could_be_names = distinct(columns[0]) and all(columns[0]) and fits(1)
    named_id = named_id and fits(0) and distinct(columns[0]) and not distinct(columns[1])
    if could_be_names and (not fits(0) or answers(1) > answers(0) or (sheet.origin.row_names and not named_id)):
        sheet.names = ["", *sheet.names]  # R writes row names without a heading
        return 1
    if len(numeric) > 1 and fits(0) and all(map(is_row_total, rows)):
        sheet.names = [*sheet.names, ""]
        sheet.notes.append("The last column has no heading; it holds each row's total.")
    elif not numeric and named_id and _is_words(columns[-1]):
        sheet.names = [*sheet.names, ""]
        sheet.notes.append("The last column has no heading, and was not used.")
    else:
        raise FourfoldError(
            f"{sheet.origin.place(body[0][0])} and those below it have {width + 1} fields, but the header has {width}: "
            "the first column or the last has no heading, or a value holds the separator. Add the missing heading, "
            "or put quotes round such values."
        )
    return 0


def _is_words(column: Sequence[str]) -> bool:
    return not any(is_numeral(cell) or words.meaning(cell, column) is not None for cell in column)


def _has_answers(cells: Sequence[str], used: Sequence[int]) -> bool:
    """Say whether a row has a number, a yes or a no in most of the used columns, and so is data however it begins."""
    answers = [i for i in used if 0 < i < len(cells) and (is_numeral(cells[i]) or words.is_plain(key(cells[i])))]
    return 2 * len(answers) > len([i for i in used if i > 0])


def _fill(sheet: Sheet, rows: Iterator[Row], used: Sequence[int], numeric: Sequence[int]) -> None:
    """Give the sheet its rows, each cut or padded to the header's width."""
    width, origin = len(sheet.names), sheet.origin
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
    parts, data = [pl.DataFrame(schema=schema)], fitted()
    while batch := list(islice(data, max(10, 500_000 // width))):
        lines, cells = zip(*batch)
        parts.append(pl.DataFrame([lines, *zip(*cells)], schema, orient="col"))
    frame = pl.concat(parts)
    sheet.frame, sheet.size = frame.lazy(), len(frame)
    _check_for_split_values(sheet, by_length, used)
    if origin.unfinished and len(by_length.get(len(last[1]), ())) < 2 and not words.begins_a_note(last[1][0]):
        _check_last_row(sheet, last, used, numeric)
    if short:
        sheet.notes.append(
            f"{len(short):,} line(s) have fewer fields than the header (the first is line {short[0]}); "
            "their last columns were taken as empty."
        )


def _check_last_row(sheet: Sheet, last: Row, used: Sequence[int], numeric: Sequence[int]) -> None:
    """Without a line end, a short last row may have been cut off. That matters only in the used columns."""
    line, cells = last
    end = len(cells) - 1
    if end >= len(sheet.names) - 1 or not used or end > max(used) or (filled(cells) == 1 and " " in cells[-1].strip()):
        return
    whole = end == max(used) and end not in numeric
    if not (
        whole and any(key(value.text or "") == key(cells[end]) and value.line < line for value in sheet.values(end))
    ):
        raise FourfoldError(
            f"The file is cut short: it ends in the middle of line {line}. Copy it again; or if that line is whole, "
            "end it with a line break."
        )


def _check_for_split_values(sheet: Sheet, by_length: dict[int, list[Row]], used: Sequence[int]) -> None:
    """A separator inside a value makes its row longer, and moves the cells after it into the wrong columns.

    That can pass unseen if the last column is usually empty.
    """
    width, least = len(sheet.names), min(by_length, default=0)
    usual = max(by_length, key=lambda length: len(by_length[length]), default=0)
    for length, rows in sorted(by_length.items()):
        for line, cells in rows if used else ():
            end = max(i for i, cell in enumerate(cells) if cell.strip())
            if end <= max(used):
                continue  # joining two cells would leave a named column empty
            pairs = [f"{x},{y}" for x, y in zip(cells[: max(used) + 1], cells[1:])] * (sheet.origin.delimiter == ",")
            thousands = next((pair for pair in pairs if re.fullmatch(r"[1-9]\d{0,2},\d{3}", pair)), None)
            if thousands and (length > width or (length > least and is_numeral(cells[end]) and end == length - 1)):
                raise FourfoldError(
                    f"Line {line} has {length} fields, and '{thousands}' may be one number. If so, write it without "
                    f"the comma; if not, give every line the header's {width} fields."
                )
            if length > usual == width and sum(bool(other[end].strip()) for _, other in by_length[usual]) * 2 < len(
                by_length[usual]
            ):
                raise FourfoldError(
                    f"Line {line} has {length} fields but the header has {width}. Put quotes round any value that "
                    f"contains {sheet.origin.delimiter!r}, or delete the separator at its end."
                )


def check_above(sheet: Sheet, used: Sequence[int]) -> None:
    """What stands above the header is taken as a title, unless it is like the data, as when the header got sorted."""
    for line, cells in sheet.above:
        own = [key(cells[i]) if i < len(cells) else "" for i in used]
        if len(used) > 1 and all(own):
            seen = [{key(value.text or "") for value in sheet.values(i)} for i in used]
            if all(cell in values or is_numeral(cell) for cell, values in zip(own, seen)):
                raise FourfoldError(
                    f"{sheet.origin.place(line)} is above the header but looks like data. If it is, move the header "
                    f"to the top; if it is not, add {without([row[0] for row in sheet.above])}"
                )
