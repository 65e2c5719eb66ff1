"""These functions select and summarize rows of a study's results."""

from __future__ import annotations

from typing import Any

import polars as pl


def where(frame: pl.DataFrame, **values: Any) -> pl.DataFrame:
    """Select the rows that have the given value, or one of a list of values, in each named column."""
    return frame.filter(pl.col(name).is_in(v if isinstance(v, list) else [v]) for name, v in values.items())


def mean(frame: pl.DataFrame, column: str = "coverage") -> float:
    """Return a column's mean, leaving out NaN. The mean of no values is NaN."""
    value = frame.select(pl.col(column).cast(float).fill_nan(None).mean()).item()
    return float("nan") if value is None else float(value)


def least(frame: pl.DataFrame, column: str = "coverage") -> float:
    """Return a column's least value, leaving out NaN."""
    return float(frame.select(pl.col(column).fill_nan(None).min().fill_null(float("nan"))).item())


def greatest(frame: pl.DataFrame, column: str = "coverage") -> float:
    """Return a column's greatest value, leaving out NaN."""
    return float(frame.select(pl.col(column).fill_nan(None).max().fill_null(float("nan"))).item())
