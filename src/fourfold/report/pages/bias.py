"""Assemble the report on a bias analysis, which has two figures."""

from __future__ import annotations

from ...kinds.bias.result import Bias
from ..document import Report
from .general import pictures, report, usual_report


@report.register
def _bias(result: Bias, command: str) -> Report:
    figures = [*pictures(result, ["distribution" if result.draws else "forest"]), *pictures(result, ["map"])]
    return usual_report(result, figures, command)
