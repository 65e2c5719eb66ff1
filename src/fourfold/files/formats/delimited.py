"""This module reads CSV and its relatives.

The standard library's strict reader defines what a file means. A large file goes to polars instead, once
a check has shown that every line is a plain, complete row, on which the two agree.
"""

from __future__ import annotations

import codecs
import csv
import io
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import partial
from itertools import islice

import numpy as np
import polars as pl

from ...core.errors import FourfoldError
from ...core.progress import track
from ...settings.files import DELIMITER
from ..sheet import HEAD, MAX_LINE, Origin, RawRows, Row, filled, key
from .encoding import decode, encoding_of
from .streams import CHUNK, Source, all_bytes, checked_chunks, open_bytes, size_of

LARGE = 2_000_000
_DELIMITERS = "\t;,|"
_SPELLED = {"tab": "\t", "\\t": "\t", "space": " "}


def _swallowed(record: Sequence[str], cells: Sequence[str], delimiter: str) -> bool:
    """Say whether a record of several lines is really several rows, between two stray quotes or ditto marks."""
    rows = [line.count(delimiter) + 1 for line in record if line.strip()]
    if len(cells) > 1 and len(rows) > 1 and min(rows[:2]) >= len(cells) and rows[-1] >= len(cells):
        return True
    return any(
        cell.count(delimiter) > 2 * len(cells) and sum(delimiter in part for part in cell.split("\n")) > 4
        for cell in cells
    )


def _rows(text: str, delimiter: str, skip: int = 0) -> Iterator[Row]:
    """Parse text strictly, and yield each row with the line on which it starts."""
    csv.field_size_limit(max(csv.field_size_limit(), MAX_LINE))
    record: list[str] = []

    def lines() -> Iterator[str]:
        for line in islice(io.StringIO(text, newline=None), skip, None):
            if delimiter != "\t" and '" ' in line:  # spaces between a closing quote and the separator are harmless
                line = re.sub(rf'" +(?={re.escape(delimiter)}|$)', '"', line)
            record.append(line)
            yield line

    line = skip + 1
    try:
        for cells in csv.reader(lines(), delimiter=delimiter, skipinitialspace=True, strict=True):
            if len(record) > 1 and _swallowed(record, cells, delimiter):
                raise csv.Error
            yield line, cells
            line += len(record)
            record.clear()
    except csv.Error:
        raise FourfoldError(
            f"A quotation mark on line {line} is not closed on that line, so it would swallow the rows below; or the "
            "file is cut short there. Delete the mark, or close it."
        ) from None


def _head(text: str, delimiter: str, skip: int) -> list[Row]:
    """Parse the first rows that are not blank, and stop quietly at any fault."""
    head: list[Row] = []
    with suppress(FourfoldError):  # the wrong separator, or a fault that the full read will report
        head.extend(islice((row for row in _rows(text[: 4 * MAX_LINE], delimiter, skip) if filled(row[1])), HEAD))
    return head


def _dialect(text: str, wanted: Sequence[str], delimiter: str | None) -> tuple[str, int]:
    """Return the separator, and the number of lines to skip, which is 1 if the file starts with `sep=`."""
    declared = re.match(r'"?sep=([^\r\n"])"?[^\w\r\n]*[\r\n]', text, re.IGNORECASE)
    skip = 1 if declared else 0
    if delimiter is not None:
        delimiter = _SPELLED.get(delimiter, delimiter)
        if len(delimiter) != 1 or delimiter in '"\r\n':
            raise FourfoldError(f"{DELIMITER} must be one character, 'tab' or 'space', not {delimiter!r}.")
        return delimiter, skip
    if declared:
        return declared[1], skip

    keys = set(map(key, wanted))

    def merit(candidate: str) -> tuple[int, int]:
        """Score a separator by the most wanted names in one row, and then by the most rows of one width."""
        rows = [cells for _, cells in _head(text[:200_000], candidate, 0) if len(cells) > 1]
        names_found = max((len(keys.intersection(map(key, cells))) for cells in rows), default=0)
        rows_of_one_width = max(Counter(map(len, rows)).values(), default=0)
        return names_found, rows_of_one_width

    best = max(_DELIMITERS, key=merit)
    if merit(best)[0] == 0 and wanted and merit(" ")[0] == len(keys):
        return " ", 0
    if merit(best) > (0, 0):
        return best, 0
    return ",", 0


def _is_utf8(source: Source) -> bool:
    decoder = codecs.getincrementaldecoder("utf-8")("replace")
    with open_bytes(source) as stream:
        checked = [
            b"\0" not in chunk and (chunk.isascii() or "\ufffd" not in decoder.decode(chunk))
            for chunk in checked_chunks(stream)
        ]
    return all(checked)


def read_delimited(source: Source, wanted: Sequence[str], encoding: str | None, delimiter: str | None) -> RawRows:
    """Read delimited text as raw rows, and give a large file a fast reader too."""
    origin = Origin("line")
    large = size_of(source) > LARGE
    if not _is_utf8(source) or encoding or not large:
        content = all_bytes(source)
        if encoding is None:
            encoding, guessed = encoding_of(content, wanted)
            origin.guessed = encoding if guessed else ""
        source = decode(content, encoding).encode(errors="replace")
    with open_bytes(source) as stream:
        start = stream.read(4 * MAX_LINE).decode("utf-8-sig", "ignore")
    origin.delimiter, skip = _dialect(start, wanted, delimiter)
    origin.row_names = bool(re.search(r'[\r\n]"\d+"', start[:100_000])) and start.startswith('"')

    def rows() -> Iterator[Row]:
        text = decode(all_bytes(source), "utf-8")
        origin.unfinished = not text.endswith(("\r", "\n"))
        with track(text.count("\n") + 1, "reading") as advance:
            for count, row in enumerate(_rows(text, origin.delimiter, skip), 1):
                if count % 100_000 == 0:
                    advance(100_000)
                yield row

    scannable = large and origin.delimiter in _DELIMITERS and not re.search("\r[^\n]", start)
    scan = partial(_scan, source, origin.delimiter) if scannable else None
    return RawRows(rows, _head(start, origin.delimiter, skip), origin, scan)


def _is_bare(source: Source, top: int, separator: str, width: int) -> bool:
    """Check quickly that the lines below line `top` have no quotes, no empty rows, and all the same shape.

    Deleting every byte but separators, quotes and line ends must leave one pattern, repeated for each row.
    """
    mark = separator.encode()
    others = bytes(set(range(256)) - set(mark + b'"\r\n'))
    with open_bytes(source) as stream:
        header = [stream.readline() for _ in range(top)][-1]
        end = b"\r\n" if header.endswith(b"\r\n") else b"\n"
        row = mark * (width - 1) + end
        while chunk := stream.read(CHUNK) + stream.readline():
            skeleton = chunk.translate(None, others)
            if skeleton != row * (len(skeleton) // len(row)) or not chunk.endswith(end):
                return False
            values = np.frombuffer(chunk, np.uint8)
            ends_a_line = values[:-1] == ord("\n")
            following = values[1:]
            if chunk[0] in mark + b" " or (ends_a_line & ((following == mark[0]) | (following == ord(" ")))).any():
                return False  # a row that starts empty may be empty throughout
    return True


def _blank_lines(source: Source, top: int, separator: str, width: int) -> list[int] | None:
    """List the empty lines below line `top`. Return None unless all the others are complete, well-quoted rows."""
    mark = f"\\x{ord(separator):02x}"
    value = f'(?:[^"{mark}\\r]*|"(?:[^"\\r]|"")*")'
    lines = pl.scan_lines(source, name="text", row_index_name="line", row_index_offset=1, glob=False)
    blank = pl.col("text").str.contains(f'^[\\s"{mark}]*$')
    complete = pl.col("text").str.contains(f"^{value}(?:{mark}{value}){{{width - 1}}}$")
    try:
        odd = lines.filter(pl.col("line") > top, blank | ~complete).select("line", blank=blank)
        found = odd.head(10_000).collect(engine="streaming")
    except pl.exceptions.PolarsError:
        return None
    if len(found) < 10_000 and found["blank"].all():
        return found["line"].to_list()
    return None


def _scan(source: Source, separator: str, top: int, width: int) -> pl.LazyFrame | None:
    """Scan the rows below line `top` with polars. Return None unless all but the empty ones are plain and complete."""
    if not 1 < width <= 1000:
        return None
    blank = [] if _is_bare(source, top, separator, width) else _blank_lines(source, top, separator, width)
    if blank is None:
        return None
    frame = pl.scan_csv(
        source,
        separator=separator,
        has_header=False,
        skip_lines=top,
        schema={str(i): pl.String for i in range(width)},
        row_index_name="line",
        row_index_offset=top + 1,
        glob=False,
    ).with_columns(pl.col("line").cast(pl.Int64))
    return frame.filter(~pl.col("line").is_in(blank)) if blank else frame
