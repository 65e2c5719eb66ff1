"""This module defines a finished study, and the names of its files."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..core.results import Columns, Result

if TYPE_CHECKING:
    import polars

MANIFEST = "manifest.json"
RESULTS = "results.parquet"
EXPORT = "results.csv"
PARTS = "parts"
REPORT = "report.html"


@dataclass(frozen=True, eq=False)
class Study(Result):
    """A finished study has one tidy row for each scenario, measure, method and level."""

    folder: Path
    manifest: dict[str, Any]

    def to_polars(self) -> polars.DataFrame:
        """Return the tidy rows as a polars data frame."""
        return scan(self).collect()

    def _columns(self) -> Columns:
        frame = self.to_polars()
        return {s.name: s.to_list() if s.has_nulls() or s.dtype.to_python() is str else s.to_numpy() for s in frame}


def scan(study: Study) -> polars.LazyFrame:
    """Return a study's results as a lazy frame, which reads only what is needed."""
    import polars

    return polars.scan_parquet(study.folder / RESULTS, glob=False)
