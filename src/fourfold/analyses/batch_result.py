"""The result of `batch`, apart from the work so that its view needs no reader of files."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from ..core.results import Columns, Interval, Result

if TYPE_CHECKING:
    import polars as pl


@dataclass(frozen=True, eq=False)
class Batch(Result):
    """The file's own columns, then each interval's, then `notes` and `error`."""

    frame: pl.DataFrame
    labels: pl.Series
    """The name of each row."""
    level: float
    results: Sequence[Interval]
    notes: Sequence[str]
    failed: int
    _reasons: Mapping[int, str] = field(repr=False)
    """Why a row has no intervals, by its place."""

    def _columns(self) -> Columns:
        return {series.name: series for series in self.frame}
