"""This module reads data that already has typed columns: data frames, dictionaries and Parquet."""

from __future__ import annotations

import io
from collections.abc import Iterable, Mapping, Sequence
from datetime import timedelta
from typing import Any

import numpy as np
import polars as pl

from ...core.errors import FourfoldError
from ..sheet import Origin, Sheet, check_width, damaged, key
from .streams import Source

_WHOLE = 100_000  # rows of a pandas frame up to which every column is read, since any may label a row of totals
_DAY = timedelta(days=1)
_TICKS_IN_A_SECOND = {"ms": 10**3, "us": 10**6, "ns": 10**9}


def _sheet(names: list[str], columns: Sequence[pl.Expr], frame: pl.LazyFrame, size: int | None) -> Sheet:
    check_width(len(names))
    text = frame.select(column.alias(str(i)) for i, column in enumerate(columns))
    return Sheet(names, text.with_row_index("line", 1).with_columns(pl.col("line").cast(pl.Int64)), Origin(), size)


def _as_text(position: int, kind: pl.DataType) -> pl.Expr:
    """Cast a polars column to text. A duration becomes a number of days, and a nested value becomes null."""
    if kind.is_nested() or kind in (pl.Object, pl.Binary):
        return pl.lit(None, pl.String)
    column = pl.nth(position)
    if isinstance(kind, pl.Duration):
        ticks = column.to_physical()
        in_a_day = 86_400 * _TICKS_IN_A_SECOND[kind.time_unit]
        column = ticks // in_a_day + ticks % in_a_day / in_a_day  # so that whole days are exact
    if kind.is_float():
        column = column.fill_nan(None)
    return column.cast(pl.String)


def from_polars(frame: pl.DataFrame | pl.LazyFrame, size: int | None = None) -> Sheet:
    schema = frame.collect_schema()
    columns = [_as_text(i, kind) for i, kind in enumerate(schema.dtypes())]
    sheet = _sheet(schema.names(), columns, frame.lazy(), len(frame) if isinstance(frame, pl.DataFrame) else size)
    for i, kind in enumerate(schema.dtypes()):
        if isinstance(kind, pl.Enum):
            sheet.orders[i] = [key(category) for category in kind.categories]
        elif isinstance(kind, pl.Duration):
            sheet.durations.add(i)
    return sheet


def _is_absent(value: Any) -> bool:
    return value is None or (isinstance(value, float) and value != value) or str(value) in ("NaT", "<NA>")


def _in_days(values: Iterable[Any]) -> list[str | None] | None:
    """Write each value as a number of days, if all that are present are durations. Otherwise return None."""
    days: list[str | None] = []
    for value in values:
        if _is_absent(value):
            days.append(None)
        elif isinstance(value, timedelta):
            days.append(str(value / _DAY))
        elif isinstance(value, np.timedelta64) and np.datetime_data(value.dtype)[0] not in ("Y", "M", "generic"):
            days.append(str(float(value / np.timedelta64(1, "D"))))
        else:
            return None
    return days if any(days) else None


def _days_of_pandas(column: Any) -> pl.Series | None:
    """Write a pandas column of durations as numbers of days. Return None for any other column."""
    if column.dtype.kind == "m":
        return pl.Series((column / _DAY).to_numpy(float, na_value=np.nan), nan_to_null=True).cast(pl.String)
    if column.dtype == object and (days := _in_days(column)) is not None:
        return pl.Series(days, dtype=pl.String)
    return None


def from_pandas(frame: Any, wanted: Sequence[str], every_column: bool) -> Sheet:
    """Read a pandas frame. In a large one, only the `wanted` columns are read unless `every_column` is set."""
    keys = set(map(key, wanted))
    if keys & {key(name) for name in frame.index.names if name not in frame.columns}:
        frame = frame.reset_index()
    names = [str(name) for name in frame.columns]
    series = []
    orders = {}
    durations = set()
    for i, name in enumerate(names):
        if key(name) in keys or every_column or len(frame) <= _WHOLE:
            column = frame.iloc[:, i]
            if (days := _days_of_pandas(column)) is not None:
                series.append(days.alias(str(i)))
                durations.add(i)
                continue
            hashable = column.map(str, na_action="ignore") if column.dtype == object else column
            codes, values = hashable.factorize()  # a missing value has the code -1, which gathers the final None
            series.append(pl.Series(str(i), [*map(str, values), None], pl.String).gather(codes))
            if getattr(column.dtype, "ordered", False):
                orders[i] = [key(category) for category in column.dtype.categories]
        else:
            series.append(pl.repeat(None, len(frame), dtype=pl.String, eager=True).alias(str(i)))
    sheet = _sheet(names, [pl.nth(i) for i in range(len(names))], pl.LazyFrame(series), len(frame))
    sheet.orders = orders
    sheet.durations = durations
    return sheet


def _cell(value: Any) -> str | None:
    return None if value is None or (isinstance(value, float) and value != value) else str(value)


def from_mapping(columns: Mapping[Any, Any]) -> Sheet:
    try:
        listed = {str(name): list(values) for name, values in columns.items()}
        days = {name: _in_days(values) for name, values in listed.items()}
        text = {name: days[name] or list(map(_cell, values)) for name, values in listed.items()}
        sheet = from_polars(pl.DataFrame(text, dict.fromkeys(text, pl.String)))
    except (TypeError, pl.exceptions.PolarsError):
        raise FourfoldError("A dictionary of data needs a list for each column, all of one length.") from None
    sheet.durations = {i for i, name in enumerate(text) if days[name]}
    return sheet


def read_parquet(source: Source) -> Sheet:
    try:
        frame = pl.scan_parquet(io.BytesIO(source) if isinstance(source, bytes) else source, glob=False)
        return from_polars(frame, frame.select(pl.len()).collect().item())
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError) as error:
        raise damaged("Parquet file", error) from None
