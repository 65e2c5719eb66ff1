"""This study follows Saari (2024), whose results sections are unwritten, so no printed figures can be compared."""

from __future__ import annotations

from functools import partial

import polars as pl

from ...report.document import Block, Grid, Heading, Picture, Text
from ...report.figures.performance import curves
from ...report.figures.style import Chart
from ..rows import mean, where


def thesis_columns(results: pl.DataFrame) -> pl.DataFrame:
    """Lay out the results in the thesis's columns: p and q are the two risks, and e is the share exposed."""
    rows = where(results, label="thesis")
    p = pl.col("p1")
    q = pl.col("p2")
    e = pl.col("exposure")
    columns = {"p": p, "q": q, "e": e, "n": pl.col("n"), "p_11": p * e, "p_10": (1 - p) * e, "p_01": q * (1 - e)}
    table = where(rows, method="bootstrap").select(**columns, p_00=(1 - q) * (1 - e), actual_par="truth")
    for prefix, method in (("bayes", "bayes-uniform"), ("boot", "bootstrap"), ("delta", "delta")):
        figures = {f"{prefix}_ci_mean_length": "mean_width", f"{prefix}_ci_coverage": "coverage"}
        table = table.hstack(where(rows, method=method).select(**figures))
    return table


EXPORTS = {"saari.csv": thesis_columns}


def figure(results: pl.DataFrame) -> Chart:
    """Draw the mean coverage against the sample size, for the methods and for the priors."""
    panels = [
        partial(curves, where(results, label=label), "coverage", "n", title=title)
        for label, title in (("thesis", "Methods"), ("priors", "Priors, on the smaller grid"))
    ]
    return Chart(panels, "Mean coverage of the 95% intervals for PAR.")


def _by_size(rows: pl.DataFrame) -> Grid:
    """Tabulate each method's mean coverage, share of scenarios under 0.9 and mean width at each size."""
    methods = rows["method"].unique(maintain_order=True).to_list()
    lines = []
    for n in sorted(rows["n"].unique()):
        parts = [where(rows, n=n, method=method).with_columns(low=pl.col("coverage") < 0.9) for method in methods]
        cells = [f"{mean(part):.3f} / {mean(part, 'low'):.0%} / {mean(part, 'mean_width'):.3g}" for part in parts]
        lines.append([f"{n:,}", *cells, "exact" if where(rows, n=n)["exact"].all() else "simulated"])
    return Grid(["n", *methods, ""], lines, "r")


def compare(results: pl.DataFrame) -> list[Block]:
    """Write the findings, and say where the study differs from the thesis."""
    thesis = where(results, label="thesis")
    priors = where(results, label="priors")
    methods = ("bayes-uniform", "bootstrap", "delta")
    low = thesis.with_columns(low=pl.col("coverage") < 0.9)
    overall = "; ".join(
        f"{name} {mean(where(thesis, method=name)):.3f} and {mean(where(low, method=name), 'low'):.1%}"
        for name in methods
    )
    grid = "; ".join(
        f"{name} = {', '.join(f'{v:g}' for v in sorted(priors[name].unique()))}" for name in ("p1", "p2", "exposure")
    )
    return [
        Heading("Finding"),
        Text(
            [
                f"Over {len(thesis) // len(methods):,} scenarios, the mean coverage and the share of scenarios with "
                f"coverage under 0.9 are: {overall}.",
                "The bootstrap and the delta method fail when a cell is expected to be nearly empty, since an "
                "empty cell "
                "has no variance. The uniform prior fails less often, where its four added subjects outweigh the data.",
                "Each entry below is mean coverage / share of scenarios under 0.9 / mean width.",
            ]
        ),
        _by_size(thesis),
        Picture(figure(results)),
        Heading("Priors"),
        Text([f"The same count in each of the four cells, on the grid {grid}."]),
        _by_size(priors),
        Heading("Where we differ from the thesis"),
        Text(
            [
                "The thesis describes this study but leaves its results sections unwritten. saari.csv has the columns "
                "that it lists, and two more for the delta method.",
                "It takes 10,000 posterior draws and 10,000 resamples a table. Our credible limits are by quadrature, "
                "and our bootstrap limits by summing over the resamples, which is more accurate than drawing 10,000. "
                "The fifth Dirichlet component in its code cancels, so the posterior is the same.",
                "As there, a resample without unexposed subjects has PAR 0. A table that itself has none gets "
                "the whole "
                "range from the bootstrap and the delta method, where the thesis's code would give (0, 0).",
            ]
        ),
    ]
