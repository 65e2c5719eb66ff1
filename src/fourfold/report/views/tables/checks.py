"""Each interval's coverage at the sizes in hand."""

from __future__ import annotations

from ....analyses.analysis import Analysis, shown_results
from ....settings import spelling
from ...document import Block, Grid, Heading, Hint, Small
from ..interval import method_text, short_name

_KEY = (
    "Coverage holds if the true risks are those observed, or fitted if adjusted. Least nearby is over both risks' own "
    "95% intervals; it is not sought for PAR, PAF or large samples."
)


def coverage_checks(analysis: Analysis, key: str = _KEY) -> list[Block]:
    rows = []
    for part in analysis.comparisons:
        checks = dict(zip(part.intervals, part.checks))
        for result in shown_results(analysis, part):
            figures = ["", "", "not available"]
            if check := checks[result]:
                least = "-" if check.coverage_least_nearby is None else f"{check.coverage_least_nearby:.4f}"
                how = "exact" if check.coverage_exact else f"simulated, SE {check.coverage_error:.2g}"
                figures = [f"{check.coverage:.4f}", least, how]
            title = f"{part.title if len(analysis.comparisons) > 1 else ''} {short_name(result.measure)}".strip()
            rows.append([title, method_text(result), *figures])
        for result, check in zip(part.strata.pooled, part.strata.checks) if part.strata else ():
            if check:
                title = f"{part.title if len(analysis.comparisons) > 1 else ''} {short_name(result.measure)}".strip()
                least = "-" if check.coverage_least_nearby is None else f"{check.coverage_least_nearby:.4f}"
                figures = [f"{check.coverage:.4f}", least, f"simulated, SE {check.coverage_error:.2g}"]
                rows.append([f"{title}, adjusted", method_text(result), *figures])
    advised = spelling.analysis("recommend")
    return [
        Heading("Coverage at these sample sizes"),
        Grid(["", "Method", "Coverage", "Least nearby", ""], rows, "llrrl"),
        Small([key]),
        Hint([f"Do not pick a method by these figures, which depend on the outcomes: use {advised}."]),
    ]
