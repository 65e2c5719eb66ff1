"""Confidence and credible intervals for 2x2 tables, and their exact coverage."""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

from .core.presenter import set_presenter

__version__ = "0.2.0"

set_presenter(lambda: importlib.import_module(".presenting", __name__))

# Names load on first use, so that `fourfold --help` needs no numerical library.
_HOMES = {
    "Analysis": "analyses.analysis",
    "Bias": "kinds.bias.result",
    "Calibration": "evaluation.calibration",
    "Coverage": "evaluation.coverage",
    "CrossSection": "kinds.tables.designs",
    "Diagnostic": "analyses.diagnostic",
    "EValue": "kinds.bias.e_value",
    "FourfoldError": "core.errors",
    "Hierarchical": "kinds.strata.hierarchical",
    "Interval": "core.results",
    "MatchedPairs": "kinds.pairs.design",
    "Misclassification": "kinds.bias.correction",
    "Misclassified": "kinds.bias.design",
    "OneGroup": "kinds.proportions.kind",
    "OneRate": "kinds.rates.designs",
    "Pairs": "kinds.pairs.pairs",
    "PersonTime": "kinds.rates.designs",
    "Plan": "evaluation.planning.plan",
    "Pooled": "analyses.pooled",
    "Rates": "kinds.rates.rates",
    "Recommendation": "evaluation.recommendation",
    "Study": "studies.study",
    "Table": "kinds.tables.table",
    "Trend": "kinds.strata.trend",
    "TwoGroups": "kinds.tables.designs",
    "analyze": "analyses.analyze",
    "batch": "analyses.batch",
    "bias": "analyses.bias",
    "calibrate": "evaluation.calibration",
    "coverage": "evaluation.comparison",
    "diagnostic": "analyses.diagnostic",
    "e_value": "kinds.bias.e_value",
    "hierarchical": "analyses.hierarchical",
    "interval": "analyses.interval",
    "methods": "kinds",
    "misclassification": "analyses.misclassification",
    "pairs": "analyses.shapes",
    "plan": "evaluation.planning.question",
    "pool": "analyses.pool",
    "proportion": "analyses.proportion",
    "rate": "analyses.rate",
    "rates": "analyses.shapes",
    "read_study": "studies.store",
    "recommend": "evaluation.recommendation",
    "run_study": "studies.runner",
    "sample_size": "evaluation.planning.sample_size",
    "tabulate": "files.tabulate",
    "trend": "kinds.strata.trend",
}
__all__ = [
    "Analysis",
    "Bias",
    "Calibration",
    "Coverage",
    "CrossSection",
    "Diagnostic",
    "EValue",
    "FourfoldError",
    "Hierarchical",
    "Interval",
    "MatchedPairs",
    "Misclassification",
    "Misclassified",
    "OneGroup",
    "OneRate",
    "Pairs",
    "PersonTime",
    "Plan",
    "Pooled",
    "Rates",
    "Recommendation",
    "Study",
    "Table",
    "Trend",
    "TwoGroups",
    "analyze",
    "batch",
    "bias",
    "calibrate",
    "coverage",
    "diagnostic",
    "e_value",
    "hierarchical",
    "interval",
    "methods",
    "misclassification",
    "pairs",
    "plan",
    "pool",
    "proportion",
    "rate",
    "rates",
    "read_study",
    "recommend",
    "run_study",
    "sample_size",
    "tabulate",
    "trend",
]

if TYPE_CHECKING:
    from .analyses.analysis import Analysis
    from .analyses.analyze import analyze
    from .analyses.batch import batch
    from .analyses.bias import bias
    from .analyses.diagnostic import Diagnostic, diagnostic
    from .analyses.hierarchical import hierarchical
    from .analyses.interval import interval
    from .analyses.misclassification import misclassification
    from .analyses.pool import pool
    from .analyses.pooled import Pooled
    from .analyses.proportion import proportion
    from .analyses.rate import rate
    from .analyses.shapes import pairs, rates
    from .core.errors import FourfoldError
    from .core.results import Interval
    from .evaluation.calibration import Calibration, calibrate
    from .evaluation.comparison import coverage
    from .evaluation.coverage import Coverage
    from .evaluation.planning.plan import Plan
    from .evaluation.planning.question import plan
    from .evaluation.planning.sample_size import sample_size
    from .evaluation.recommendation import Recommendation, recommend
    from .files.tabulate import tabulate
    from .kinds import methods
    from .kinds.bias.correction import Misclassification
    from .kinds.bias.design import Misclassified
    from .kinds.bias.e_value import EValue, e_value
    from .kinds.bias.result import Bias
    from .kinds.pairs.design import MatchedPairs
    from .kinds.pairs.pairs import Pairs
    from .kinds.proportions.kind import OneGroup
    from .kinds.rates.designs import OneRate, PersonTime
    from .kinds.rates.rates import Rates
    from .kinds.strata.hierarchical import Hierarchical
    from .kinds.strata.trend import Trend, trend
    from .kinds.tables.designs import CrossSection, TwoGroups
    from .kinds.tables.table import Table
    from .studies.runner import run_study
    from .studies.store import read_study
    from .studies.study import Study
else:

    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module 'fourfold' has no attribute '{name}'")
        globals()[name] = getattr(importlib.import_module(f".{_HOMES[name]}", __name__), name)
        return globals()[name]

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
