"""Lay out each interval's coverage at the sample sizes that were observed."""

from __future__ import annotations

from ....analyses.analysis import Analysis, Comparison, shown_results
from ....core.results import Interval
from ....evaluation.observed import Check
from ....settings import spelling
from ...document import Block, Grid, Heading, Hint, Small
from ..interval import method_text, short_name

_KEY = (
    "Coverage holds if the true risks are those observed, or fitted if adjusted. Least nearby is over both risks' own "
    "95% intervals; it is not sought for PAR, PAF or large samples."
)


def _row_name(analysis: Analysis, comparison: Comparison, result: Interval) -> str:
    if len(analysis.comparisons) > 1:
        return f"{comparison.title} {short_name(result.measure)}".strip()
    return short_name(result.measure)


def _coverage_cells(check: Check, is_exact: bool) -> list[str]:
    """Write the coverage, the least coverage nearby, and how they were found."""
    least = "-"
    if check.coverage_least_nearby is not None:
        least = f"{check.coverage_least_nearby:.4f}"
    how = "exact"
    if not is_exact:
        how = f"simulated, SE {check.coverage_error:.2g}"
    return [f"{check.coverage:.4f}", least, how]


def coverage_checks(analysis: Analysis, key: str = _KEY) -> list[Block]:
    """Lay out the coverage of each crude interval that is shown, and of each adjusted one that was checked."""
    rows = []
    for comparison in analysis.comparisons:
        checks = dict(zip(comparison.intervals, comparison.checks))
        for result in shown_results(analysis, comparison):
            cells = ["", "", "not available"]
            if check := checks[result]:
                cells = _coverage_cells(check, check.coverage_exact)
            rows.append([_row_name(analysis, comparison, result), method_text(result), *cells])
        if not comparison.strata:
            continue
        for result, check in zip(comparison.strata.pooled, comparison.strata.checks):
            if check:
                cells = _coverage_cells(check, is_exact=False)
                rows.append([f"{_row_name(analysis, comparison, result)}, adjusted", method_text(result), *cells])
    advised = spelling.analysis("recommend")
    return [
        Heading("Coverage at these sample sizes"),
        Grid(["", "Method", "Coverage", "Least nearby", ""], rows, "llrrl"),
        Small([key]),
        Hint([f"Do not pick a method by these figures, which depend on the outcomes: use {advised}."]),
    ]
