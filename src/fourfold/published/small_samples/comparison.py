"""This study follows Shi (2020). The thesis has figures but no tables, so its words are set beside our numbers."""

from __future__ import annotations

from functools import partial

import polars as pl

from ...report.document import Block, Grid, Heading, Picture, Text
from ...report.figures.performance import curves
from ...report.figures.style import Chart
from ..rows import mean, where

_THESIS = {
    "gart": "well above 95%, and wide",
    "gart-adjusted": "well above 95%, and wide",
    "jeffreys, floor": "too low; the narrowest",
    "adjusted, floor": "near 95%; narrower than Gart",
    "jeffreys": "",
    "adjusted": "",
}
_NEEDED = "label n p1 p2 measure method level alternative coverage miss_high miss_low mean_width".split()
_FIGURES = ((1, "or", 1.6), (2, "rd", 1.6), (3, "rr", 1.6), (4, "or", 3.0))


def figure(rows: pl.DataFrame, number: int, measure: str, max_log_or: float) -> Chart:
    """Redraw one of the thesis's figures, in bands of the true log odds ratio that are 0.2 wide."""
    rows = where(rows, measure=measure).filter(pl.col("log_or").abs() < max_log_or)
    rows = rows.with_columns(band=((pl.col("log_or") / 0.2).floor() + 0.5) * 0.2)
    panels = [
        partial(
            curves,
            where(rows, method=["gart", "gart-adjusted", f"jeffreys{floor}", f"adjusted{floor}"]),
            what,
            "band",
            title=title,
            xlabel="True log odds ratio",
        )
        for floor, title in ((", floor", "With the floor"), ("", "Without the floor"))
        for what in ("coverage", "misses", "width")
    ]
    caption = f"Shi's Figure {number}: {measure.upper()} at N = {rows['n'][0]}, in bands of the true log odds ratio."
    return Chart(panels, caption, columns=3, size=(3.2, 2.7))


def with_log_odds(results: pl.DataFrame) -> pl.DataFrame:
    """Add a column with the true log odds ratio, log(p1 (1 - p2) / (p2 (1 - p1)))."""
    p1 = pl.col("p1")
    p2 = pl.col("p2")
    return results.with_columns(log_or=(p1 * (1 - p2) / (p2 * (1 - p1))).log())


def compare(results: pl.DataFrame) -> list[Block]:
    """Write the findings, redraw the thesis's figures, and tabulate the other sample sizes."""
    results = with_log_odds(results.select(_NEEDED))
    abs_log_or = pl.col("log_or").abs()
    thesis = where(results, label="thesis")
    moderate = results.filter(abs_log_or < 1.6)
    odds = {name: where(moderate, label="thesis", measure="or", method=name) for name in _THESIS}
    far = where(thesis, measure="or", method="adjusted, floor").filter(abs_log_or.is_between(2.6, 3))
    width = {name: mean(rows, "mean_width") for name, rows in odds.items()}
    blocks: list[Block] = [
        Heading("Finding"),
        Text(
            [
                f"With the floor, the adjusted credible interval for the log odds ratio has mean width "
                f"{width['adjusted, floor']:.2f} against Gart's {width['gart']:.2f}, and covers "
                f"{mean(odds['adjusted, floor']):.3f}. Without the floor its width is {width['adjusted']:.2f}. "
                f"The floor has a price: where |log OR| is 2.6 to 3, coverage falls to {mean(far):.3f}.",
            ]
        ),
        Grid(
            ["OR, |log OR| < 1.6", "Coverage", "Mean width", "In the thesis"],
            [[name, f"{mean(odds[name]):.3f}", f"{width[name]:.2f}", said] for name, said in _THESIS.items()],
            "lrrl",
        ),
        Heading("Where we differ from the thesis"),
        Text(
            [
                "The thesis says in one sentence that posterior cell counts below 0.5 were set to 0.5. We scale each "
                "posterior draw to counts and raise those below 0.5: the option floor=0.5. That reading gives its "
                "ordering of the methods and its flat widths; the plain posterior does not, so both are shown.",
                "It does not say how the true probabilities were drawn. We use Dirichlet(1, 1, 1, 1), which has its "
                "stated mean of 0.25 a cell. It simulated one table at each point; we sum over all tables.",
                "The last form of its equation (4) is misprinted, and the middle form is used.",
            ]
        ),
        Heading("Figures 1 to 4"),
        *(Picture(figure(thesis, *arguments)) for arguments in _FIGURES),
        Heading("Other sample sizes"),
        Text(["Mean coverage, and mean width in brackets, where |log OR| < 1.6."]),
    ]
    sizes = sorted(results["n"].unique())
    for measure in ("or", "rd", "rr"):
        rows = []
        for name in results["method"].unique(maintain_order=True):
            parts = [where(moderate, measure=measure, method=name, n=n) for n in sizes]
            rows.append([name, *(f"{mean(part):.3f} ({mean(part, 'mean_width'):.2f})" for part in parts)])
        blocks.append(Grid([measure.upper(), *(f"N = {n}" for n in sizes)], rows, "lr"))
    return blocks
