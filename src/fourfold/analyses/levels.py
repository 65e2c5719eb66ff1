"""An exposure with several levels: the tests over all of them, and their shares of the attributable fraction."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..core import checks
from ..core.checks import Floats
from ..core.errors import FourfoldError, listing
from ..core.registry import procedure_named
from ..core.results import Interval, cells_of_test, revised
from ..core.rules import Settings, solve
from ..core.selection import Step
from ..kinds.strata.kind import STRATA, Stratified
from ..kinds.strata.shares import attributable_shares
from ..kinds.strata.trend import Trend, trend
from ..kinds.tables.case_control import population_fraction
from ..kinds.tables.kind import TABLES
from ..kinds.tables.table import Source, Table, cells_of, origin_of
from .analysis import Analysis, Comparison, asked_of


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class LevelsAnalysis(Analysis):
    """What `analyze` returns when each level of one exposure is compared with one reference."""

    levels: tuple[str, ...]
    """In order, with the reference."""
    trend: Trend
    has_order: bool
    """Whether the levels have one, without which the tests for trend mean nothing."""
    paf: Interval | None
    """Of all the other levels together; with strata it is standardized, except in a case-control study."""
    shares: Interval | None
    """Each comparison's share of that, with its credible interval."""

    def _beside(self, part: Comparison, result: Interval) -> dict[str, Any]:
        place, (overall, rising) = self.comparisons.index(part), shown_tests(self)
        cells = super()._beside(part, result) | cells_of_test("overall", self.trend.tests[overall])
        if self.has_order:
            cells |= {"score": self.trend.scores[self.levels.index(part.source.exposed)]}
            cells |= cells_of_test("trend", self.trend.tests[rising])
        for name in ("estimate", "lower", "upper") if self.paf and self.shares else ():
            cells |= {
                f"paf_share_{name}": getattr(self.shares, name)[place],
                f"paf_total_{name}": getattr(self.paf, name),
            }
        return cells


def shown_tests(analysis: LevelsAnalysis) -> tuple[str, str]:
    """The overall one, and that for trend."""
    return ("cmh-general", "mantel-extension-z") if analysis.comparisons[0].strata else ("pearson", "cochran-armitage")


def are_levels(tables: Sequence[Table]) -> bool:
    """Whether they compare different levels of one exposure with one reference."""
    sources = [table.source or Source() for table in tables]
    alike = {(s.exposure, s.unexposed, s.outcome, s.groups, origin_of(s).ladder) for s in sources}
    return (
        len(alike) == 1 and bool(origin_of(sources[0]).ladder) and len({s.exposed for s in sources}) == len(tables) > 1
    )


def _scores(given: Any, levels: Sequence[str]) -> Floats | None:
    """In order, or by name as `low=1` or in a dictionary."""
    items = given.split(",") if isinstance(given, str) else given
    if isinstance(given, str) and "=" in given:
        items = dict(item.rpartition("=")[::2] for item in items)
    if isinstance(items, Mapping):
        by_name = {str(name).strip().casefold(): score for name, score in items.items()}
        items = [by_name.get(level.casefold()) for level in levels] if len(by_name) == len(levels) else []
    try:
        scores = None if given is None else np.array([float(item) for item in items])
    except (TypeError, ValueError):
        scores = np.empty(0)
    if scores is not None and len(scores) != len(levels):
        raise FourfoldError(
            f"--scores needs a number for each level, in this order or as LEVEL=NUMBER: {listing(levels)}."
        )
    return scores


def _fractions(analysis: Analysis, cases: Floats, others: Floats) -> tuple[Interval | None, Interval | None]:
    """The total and the shares, from [stratum, level] counts with the reference first."""
    asked, first = asked_of(analysis), analysis.comparisons[0]
    is_wanted = "paf" in asked.measures or (analysis.design != "cohort" and not asked.good and asked.margin is None)
    if not is_wanted:
        return None, None
    of_controls, settings = analysis.design == "case-control", Settings(analysis.level, first.intervals[0].alternative)
    if of_controls:
        cases, others = cases.sum(axis=0, keepdims=True), others.sum(axis=0, keepdims=True)
    merged = Table(cases[:, 1:].sum(axis=1), others[:, 1:].sum(axis=1), cases[:, 0], others[:, 0])
    if of_controls:
        total = population_fraction(merged[0], Step("rr", procedure_named(TABLES, None, "rr"), {}), settings)
    elif first.strata:
        total = solve(
            Stratified(merged), Step("paf", procedure_named(STRATA, "standardized-wald", "paf"), {}), settings
        )
    else:
        total = solve(merged[0], Step("paf", procedure_named(TABLES, "propimp", "paf"), {}), settings)
    estimate, lower, upper = attributable_shares(cases, others, of_controls, checks.tail(*settings[:2]))
    if settings.alternative != "two-sided":
        lower, upper = (lower, np.ones_like(upper)) if settings.alternative == "greater" else (lower - np.inf, upper)
    method = procedure_named(STRATA, "standardized", "paf").method
    shares = replace(total, estimate=estimate, lower=lower, upper=upper, method=method.name, kind="credible")
    return total, revised(shares, method=method, notes={}, deferred={}, inputs={})


def with_levels(analysis: Analysis, tables: Sequence[Table], scores: Any) -> LevelsAnalysis:
    source = analysis.comparisons[0].source
    names, ladder = (
        [source.unexposed, *(part.source.exposed for part in analysis.comparisons)],
        origin_of(source).ladder,
    )
    counts = np.stack([cells_of(tables[0])[:, 2:], *(cells_of(table)[:, :2] for table in tables)], axis=1)
    cases, others = counts[..., 0], counts[..., 1]
    order = sorted(range(len(names)), key=lambda i: ladder.index(names[i]))
    levels = tuple(names[i] for i in order)
    total, shares = _fractions(analysis, cases, others)
    return LevelsAnalysis(
        **vars(analysis),
        levels=levels,
        trend=trend(cases[:, order], (cases + others)[:, order], _scores(scores, levels)),
        has_order=origin_of(source).is_ordered or scores is not None,
        paf=total,
        shares=shares,
    )
