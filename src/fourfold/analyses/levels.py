"""An exposure with several levels: the tests over all of them, and their shares of the attributable fraction."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..core import checks
from ..core.checks import Floats
from ..core.errors import FourfoldError, listing
from ..core.registry import kind_of, procedure_named
from ..core.results import Interval, cells_of_test
from ..core.rules import Settings, solve
from ..core.selection import Step
from ..kinds.strata.kind import STRATA, Stratified
from ..kinds.strata.shares import attributable_shares
from ..kinds.strata.trend import Trend, one_sided_p, tests_of_levels
from ..kinds.tables.case_control import population_fraction
from ..kinds.tables.kind import TABLES
from ..kinds.tables.table import OrderedLevels, Source, Table
from ..settings.common import SCORES
from .analysis import Analysis, Comparison
from .rates import RateAnalysis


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
    _is_order_evident: bool = field(repr=False)
    """Whether the order of the levels surely means more and less."""

    def _beside(self, part: Comparison, result: Interval) -> dict[str, Any]:
        place, (overall, rising) = self.comparisons.index(part), shown_tests(self)
        cells = super()._beside(part, result) | cells_of_test("overall", self.trend.tests[overall])
        if self.has_order:
            cells |= {"score": self.trend.scores[self.levels.index(part.source.exposed)]}
            cells |= cells_of_test("trend", self.trend.tests[rising])
            if result.alternative != "two-sided":
                cells |= {"trend_one_sided_p": trend_p(self)}
            cells |= cells_of_test("linearity", self.trend.linearity)
        for name in ("estimate", "lower", "upper") if self.paf and self.shares else ():
            cells |= {
                f"paf_share_{name}": getattr(self.shares, name)[place],
                f"paf_total_{name}": getattr(self.paf, name),
            }
        return cells


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class RateLevels(LevelsAnalysis, RateAnalysis):
    """Likewise for rates, which have no attributable fraction here."""


def shown_tests(analysis: LevelsAnalysis) -> tuple[str, str]:
    """The overall one, and that for trend."""
    return ("cmh-general", "mantel-extension-z") if analysis.comparisons[0].strata else ("pearson", "cochran-armitage")


def alternative_of(analysis: Analysis) -> str:
    return analysis.comparisons[0].intervals[0].alternative


def trend_z(analysis: LevelsAnalysis) -> float:
    """That of the test for trend that is shown. It is positive if the risk rises with the score."""
    if not analysis.comparisons[0].strata:
        return analysis.trend.z
    z = analysis.trend.tests["mantel-extension-z"].statistic
    return np.nan if z is None else z


def trend_p(analysis: LevelsAnalysis) -> float:
    """That of the test for trend that is shown, for the alternative that was asked."""
    alternative = alternative_of(analysis)
    if alternative == "two-sided":
        return analysis.trend.tests[shown_tests(analysis)[1]].p_value
    return one_sided_p(trend_z(analysis), alternative)


def totals_for_rates(events: Floats, times: Floats) -> Floats:
    """Among very many subjects, in proportion to the times, the tests for risks become those for rates."""
    return np.maximum(np.ceil(times / times.max() * checks.MAX_CELL), events)


def are_levels(tables: Sequence[Table]) -> bool:
    """Whether they compare different levels of one exposure with one reference."""
    sources = [table.source or Source() for table in tables]
    alike = {(s.exposure, s.unexposed, s.outcome, s.groups, s._ordered_levels) for s in sources}
    return len(alike) == 1 and bool(sources[0]._ordered_levels) and len({s.exposed for s in sources}) == len(tables) > 1


def _scores(given: Any, ordered_levels: OrderedLevels) -> Floats | None:
    """In order, or by name as `low=1` or in a dictionary."""
    if given is None:
        return None
    items, levels = given.split(",") if isinstance(given, str) else given, ordered_levels.levels
    if isinstance(given, str) and "=" in given:
        items = dict(item.rpartition("=")[::2] for item in items)
    if isinstance(items, Mapping):
        by_name = {str(name).strip().casefold(): score for name, score in items.items()}
        items = [by_name.get(level.casefold()) for level in levels] if len(by_name) == len(levels) else []
    elif ordered_levels.was_sorted or not ordered_levels.has_order:
        raise FourfoldError(
            f"The order of these levels is in doubt, so give {SCORES} as LEVEL=NUMBER for: {listing(levels)}."
        )
    try:
        scores = np.array([float(item) for item in items])
    except (TypeError, ValueError):
        scores = np.empty(0)
    if len(scores) != len(levels):
        raise FourfoldError(
            f"{SCORES} needs a number for each level, in this order or as LEVEL=NUMBER: {listing(levels)}."
        )
    return scores


def _fractions(analysis: Analysis, cases: Floats, others: Floats) -> tuple[Interval | None, Interval | None]:
    """The total and the shares, from [stratum, level] counts with the reference first."""
    first = analysis.comparisons[0]
    is_wanted = "paf" in analysis._named_measures or (
        analysis.design != "cohort" and not analysis._is_outcome_good and analysis._margin is None
    )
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
    return total, replace(shares, _method=method, _notes={}, _deferred={}, _inputs={})


def with_levels(analysis: Analysis, data: Sequence[Any], given_scores: Any) -> LevelsAnalysis:
    """`data` are the tables or the rates of the comparisons."""
    source, of_rates = analysis.comparisons[0].source, isinstance(analysis, RateAnalysis)
    names, ordered_levels = (
        [source.unexposed, *(part.source.exposed for part in analysis.comparisons)],
        source._ordered_levels,
    )
    assert ordered_levels
    rows = [kind_of(each).observed(each).rows for each in data]
    cases, others = np.stack([rows[0][:, 2:], *(own[:, :2] for own in rows)], axis=1).transpose(2, 0, 1)
    totals = totals_for_rates(cases, others) if of_rates else cases + others
    scores = _scores(given_scores, ordered_levels)
    scores = np.arange(len(names), dtype=float) if scores is None else scores
    ranked = np.argsort(scores, kind="stable")
    order = [names.index(ordered_levels.levels[i]) for i in ranked]
    total, shares = (None, None) if of_rates else _fractions(analysis, cases, others)
    return (RateLevels if of_rates else LevelsAnalysis)(
        **vars(analysis),
        levels=tuple(names[i] for i in order),
        trend=tests_of_levels(
            cases[:, order],
            totals[:, order],
            scores[ranked],
            of_odds=analysis.design == "case-control",
            alternative=alternative_of(analysis),
        ),
        has_order=ordered_levels.has_order or given_scores is not None,
        _is_order_evident=ordered_levels.is_evident or given_scores is not None,
        paf=total,
        shares=shares,
    )
