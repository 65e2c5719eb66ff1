"""Lay out the summary of a coverage study."""

from __future__ import annotations

from ...studies.study import EXPORT, REPORT, RESULTS, Study, scan
from ..document import Block, Grid, Heading, Text, layout
from ..rounding import level_text, number
from .interval import short_name


def summary(study: Study) -> list[Block]:
    """Lay out each method's coverage and width over the scenarios, with a grid for each section and measure."""
    import polars as pl

    coverage = pl.col("coverage").fill_nan(None)
    query = scan(study).group_by("label", "measure", "level", "method", maintain_order=True)
    figures = query.agg(
        pl.len(),
        least=coverage.min(),
        mean=coverage.mean(),
        width=pl.col("mean_width").fill_nan(None).mean(),
        exact=pl.col("exact").mean(),
        error=pl.col("error").fill_nan(None).max(),
    ).collect(engine="streaming")
    blocks: list[Block] = []
    figures = figures.with_columns(pl.col(pl.Float64).fill_null(float("nan")))
    for (label, measure), part in figures.group_by("label", "measure", maintain_order=True):
        rows = [
            [method, level_text(level), f"{count:,}", f"{least:.4f}", f"{mean:.4f}", number(width)]
            + ["exact" if exact == 1 else f"SE {error:.2g}"]
            for _, _, level, method, count, least, mean, width, exact, error in part.rows()
        ]
        header = [
            ": ".join(filter(None, [str(label), short_name(str(measure))])),
            "Level",
            "Points",
            "Least",
            "Mean",
            "Width",
            "Error",
        ]
        blocks.append(Grid(header, rows, "lr"))
    key = "Least and Mean are of coverage over the points; SE is the largest Monte Carlo standard error."
    return [*blocks, Text([key])]


@layout.register
def _study(result: Study) -> list[Block]:
    title = str(result.manifest["spec"].get("title", "Coverage study"))
    return [
        Heading(title),
        *summary(result),
        Text([f"The report is {result.folder / REPORT}; every row is in {RESULTS} and {EXPORT} beside it."]),
    ]
