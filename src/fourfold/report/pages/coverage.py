"""Assemble the report on coverage."""

from __future__ import annotations

import numpy as np

from ...evaluation.coverage import Coverage, Coverages
from ..document import Report
from ..views.interval import method_text
from .general import pictures, report, usual_report
from .surface import surface_blocks


@report.register
def _coverages(result: Coverages, command: str) -> Report:
    first = result.results[0]
    scenarios = np.size(first.truth)
    kinds = []
    if scenarios > 1:
        kinds += ["coverage", "misses", "width"]
    if scenarios >= 10:
        kinds.append("box")
    scorers = {method_text(r): r._scorer for r in result.results if r.measure == first.measure}
    top = max(float(np.max(first.parameters.get(name, 1))) for name in ("p1", "p2"))
    surface = surface_blocks(scorers, 2 * top if 0 < top < 0.1 else 1.0) or pictures(result, ["heatmap"])
    return usual_report(result, [*pictures(result, kinds), *surface], command)


@report.register
def _coverage(result: Coverage, command: str) -> Report:
    return report(Coverages([result]), command)
