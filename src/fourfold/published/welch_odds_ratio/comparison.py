"""This study answers the question of the MATH 445 project of 2025, which prints no results of its own."""

from __future__ import annotations

from functools import partial

import polars as pl

from ...report.document import Block, Grid, Heading, Picture, Text
from ...report.figures.performance import boxes, curves
from ...report.figures.style import Chart
from ..rows import least, mean, where

_WELCH = ("gart-welch", "wald-welch", "agresti-welch")
_KEY = ["n1", "n2", "p1", "p2", "level"]
_FAILS = 1 - pl.col("coverage") > 1.5 * (1 - pl.col("level"))
_HOLDS = pl.col("coverage") >= pl.col("level")


def figure(results: pl.DataFrame) -> Chart:
    """Draw the coverage of the 95% intervals, against the odds ratio and over all combinations."""
    rows = where(results, level=0.95)
    panels = [
        partial(curves, rows, "coverage", "truth", title="Mean coverage"),
        partial(boxes, rows, title="All combinations"),
    ]
    return Chart(panels, "Coverage of the 95% intervals.")


def _rescue(results: pl.DataFrame, level: float, method: str) -> tuple[int, pl.DataFrame]:
    """Count the combinations where Gart fails, and select those where `method` holds, with its width over Gart's."""
    failing = where(results, method="gart", level=level).filter(_FAILS).select(*_KEY, gart="mean_width")
    holding = where(results, method=method).join(failing, _KEY).filter(_HOLDS)
    return len(failing), holding.with_columns(ratio=pl.col("mean_width") / pl.col("gart"))


def _breakdown(results: pl.DataFrame, title: str, by: pl.Expr) -> Grid:
    """Tabulate Gart's failures at 95%, and how often Gart-Welch holds there, for each value of `by`."""
    rows = where(results, level=0.95).with_columns(by=by)
    lines = []
    for value in sorted(rows["by"].unique()):
        part = where(rows, by=value)
        gart = where(part, method="gart")
        failing, holding = _rescue(part, 0.95, "gart-welch")
        name = value if isinstance(value, str) else f"{value:g}"
        lines.append([name, f"{len(gart):,}", f"{failing:,}", f"{least(gart):.3f}", f"{len(holding):,}"])
    return Grid([title, "Combinations", "Gart fails", "Gart's least coverage", "Gart-Welch holds there"], lines, "lr")


def compare(results: pl.DataFrame) -> list[Block]:
    """Write where Gart's interval fails while a Welch interval holds, and how much wider that one is."""
    gart = where(results, method="gart", level=0.95)
    failing, holding = _rescue(results, 0.95, "gart-welch")
    _, others = _rescue(results, 0.95, "wald-welch")
    large = gart.filter(_FAILS & (pl.col("truth") > 10.5))
    odd = [(pl.col(name) % 2 == 1).replace_strict({True: "odd", False: "even"}) for name in ("n1", "n2")]
    rescues = []
    for level in (0.9, 0.95, 0.99):
        for method in _WELCH:
            count, held = _rescue(results, level, method)
            means = [f"{mean(held, column):.2f}" for column in ("ratio", "unbounded")]
            rescues.append([f"{level:.0%}", method, f"{count:,}", f"{len(held):,}", *means])
    return [
        Heading("Where does Gart fail while a Welch interval holds, and at what cost?"),
        Text(
            [
                "An interval fails here if it misses more than one and a half times as often as it should, and holds "
                "if its exact coverage is at least nominal.",
                f"At 95%, Gart's interval fails in {failing:,} of {len(gart):,} combinations, and {len(large):,} of "
                f"those have an odds ratio above 10. Its least coverage is {least(gart):.3f}. Adding 0.5 to the cells "
                "caps the upper limit, so a small study cannot reach a large odds ratio.",
                f"Gart-Welch holds in {len(holding):,} of these, with a log width {mean(holding, 'ratio'):.2f} times "
                f"Gart's on average. Woolf-Welch holds in {len(others):,}, but only because its interval is the whole "
                f"line with mean probability {mean(others, 'unbounded'):.2f} there, which is no information.",
            ]
        ),
        Grid(
            ["Level", "Welch interval", "Gart fails", "Holds there", "Width over Gart's", "P(unbounded)"],
            rescues,
            "llr",
        ),
        Text(["Widths are on the log scale, over bounded intervals only. The next tables are at 95%."]),
        _breakdown(results, "Odds ratio", pl.col("truth").round_sig_figs(6)),
        _breakdown(results, "Smaller group", pl.min_horizontal("n1", "n2")),
        _breakdown(results, "Parity of n1, n2", odd[0] + ", " + odd[1]),
        Picture(figure(results)),
        Heading("Where we differ from the project"),
        Text(
            [
                "It asks for 10,000 simulations at each of 1,000 combinations; our coverage is exact. We follow its "
                "rule that Agresti's interval is the whole line when a cell is empty, which fourfold does only on "
                "request (zero_unbounded)."
            ]
        ),
    ]
