"""Write the files that accompany a study's results."""

from __future__ import annotations

from collections.abc import Iterator

import polars as pl

from ..core.atomic import writing
from ..core.progress import track
from ..studies.study import EXPORT, REPORT, Study, scan
from .papers import paper_of
from .tidy import csv_text, write_csv

_ROWS = 50_000


def export(study: Study) -> None:
    """Write all of a study's rows as CSV, a block at a time so that they need not fit in memory."""
    total = scan(study).select(pl.len()).collect().item()
    with writing(study.folder / EXPORT) as temporary, track(total, "exporting") as advance:

        def blocks() -> Iterator[pl.DataFrame]:
            for start in range(0, total, _ROWS):
                rows = scan(study).slice(start, _ROWS).collect()
                yield rows
                advance(len(rows))

        write_csv(csv_text(scan(study).collect_schema().names(), blocks()), temporary)


def accompany(study: Study) -> None:
    """Write the CSV files and the report of a study, unless they already exist."""
    if not (study.folder / EXPORT).exists():
        export(study)
    for name, table in getattr(paper_of(study), "EXPORTS", {}).items():
        if not (study.folder / name).exists():
            with writing(study.folder / name) as temporary:
                frame = table(study.to_polars())
                write_csv(csv_text(frame.columns, [frame]), temporary)
    if not (study.folder / REPORT).exists():
        study.save(study.folder / REPORT)
