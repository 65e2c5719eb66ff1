"""The first stage reads a file of any format as a grid of text, or as a sheet if the format names its columns."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from itertools import islice
from typing import Any

import polars as pl

from ...core.errors import FourfoldError
from ...settings.files import SHEET
from ..request import Reading
from ..sheet import HEAD, RawRows, Row, Sheet, filled
from . import frames
from .delimited import read_delimited
from .statistical import read_statistical
from .streams import all_bytes, opened
from .workbooks import read_workbook


def read(data: Any, wanted: Sequence[str], how: Reading, every_column: bool = False) -> RawRows | Sheet:
    """Read a path, `-`, an open file, a data frame or a dictionary of columns, which should have the `wanted` names.

    Unless `every_column` is set, the other columns of a large pandas frame are left empty.
    """
    found = _read(data, wanted, how, every_column)
    if how.lines is None:
        return found
    return _chosen_lines(found, how.spans())


def _read(data: Any, wanted: Sequence[str], how: Reading, every_column: bool) -> RawRows | Sheet:
    if isinstance(data, pl.DataFrame | pl.LazyFrame):
        return frames.from_polars(data)
    if hasattr(data, "iloc") and hasattr(data, "columns"):
        return frames.from_pandas(data, wanted, every_column)
    if isinstance(data, Mapping):
        return frames.from_mapping(data)
    with opened(data) as (kind, source):
        if how.sheet is not None and kind not in ("workbook", "xport"):
            raise FourfoldError(f"{SHEET} is for xlsx, xls and ods workbooks and xpt files, and this is none of those.")
        if kind == "text":
            return read_delimited(source, wanted, how.encoding, how.delimiter)
        if kind == "workbook":
            return read_workbook(all_bytes(source), how.sheet, wanted)
        if kind == "parquet":
            return frames.read_parquet(source)
        return read_statistical(all_bytes(source), kind, how, wanted)


def _chosen_lines(found: RawRows | Sheet, spans: Sequence[tuple[int, int]]) -> RawRows | Sheet:
    """Keep only the lines in some ranges, and note which those are."""
    shown = ", ".join(f"{first} to {last}" if last < 2**60 else f"{first} on" for first, last in spans)
    found.origin.notes.append(f"Only {found.origin.unit}s {shown} were read.")
    if isinstance(found, Sheet):
        found.frame = found.frame.filter(pl.any_horizontal(pl.col("line").is_between(*span) for span in spans))
        return found

    def rows() -> Iterator[Row]:
        return (row for row in found.rows() if any(first <= row[0] <= last for first, last in spans))

    return RawRows(rows, list(islice((row for row in rows() if filled(row[1])), HEAD)), found.origin)
