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
    """The levels in order, including the reference."""
    trend: Trend
    has_order: bool
    """Whether the levels have an order, without which the tests for trend mean nothing."""
    paf: Interval | None
    """The population attributable fraction of all the other levels together. With strata it is standardized, except
    in a case-control study."""
    shares: Interval | None
    """Each comparison's share of `paf`, with its credible interval."""
    _is_order_evident: bool = field(repr=False)
    """Whether the order of the levels surely means more and less."""

    def _beside(self, part: Comparison, result: Interval) -> dict[str, Any]:
        place = self.comparisons.index(part)
        overall, rising = shown_tests(self)
        cells = super()._beside(part, result) | cells_of_test("overall", self.trend.tests[overall])
        if self.has_order:
            cells |= {"score": self.trend.scores[self.levels.index(part.source.exposed)]}
            cells |= cells_of_test("trend", self.trend.tests[rising])
            if result.alternative != "two-sided":
                cells |= {"trend_one_sided_p": trend_p(self)}
            cells |= cells_of_test("linearity", self.trend.linearity)
        if not (self.paf and self.shares):
            return cells
        for name in ("estimate", "lower", "upper"):
            cells |= {
                f"paf_share_{name}": getattr(self.shares, name)[place],
                f"paf_total_{name}": getattr(self.paf, name),
            }
        return cells


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class RateLevels(LevelsAnalysis, RateAnalysis):
    """What `analyze` returns for the rates at several levels. It has no attributable fraction."""


def shown_tests(analysis: LevelsAnalysis) -> tuple[str, str]:
    """Name the overall test and the test for trend that a view shows."""
    return ("cmh-general", "mantel-extension-z") if analysis.comparisons[0].strata else ("pearson", "cochran-armitage")


def alternative_of(analysis: Analysis) -> str:
    return analysis.comparisons[0].intervals[0].alternative


def trend_z(analysis: LevelsAnalysis) -> float:
    """Give the z of the test for trend that is shown. It is positive if the risk rises with the score."""
    if not analysis.comparisons[0].strata:
        return analysis.trend.z
    z = analysis.trend.tests["mantel-extension-z"].statistic
    return np.nan if z is None else z


def trend_p(analysis: LevelsAnalysis) -> float:
    """Give the p-value of the test for trend that is shown, for the user's alternative."""
    alternative = alternative_of(analysis)
    if alternative == "two-sided":
        return analysis.trend.tests[shown_tests(analysis)[1]].p_value
    return one_sided_p(trend_z(analysis), alternative)


def totals_for_rates(events: Floats, times: Floats) -> Floats:
    """Give each level a huge number of subjects, in proportion to its time.

    A binomial count then tends to a Poisson one, so the tests for risks become those for rates.
    """
    return np.maximum(np.ceil(times / times.max() * checks.MAX_CELL), events)


def are_levels(tables: Sequence[Table]) -> bool:
    """Say whether the tables compare different levels of one exposure with one reference."""
    sources = [table.source or Source() for table in tables]
    alike = {(s.exposure, s.unexposed, s.outcome, s.groups, s._ordered_levels) for s in sources}
    return len(alike) == 1 and bool(sources[0]._ordered_levels) and len({s.exposed for s in sources}) == len(tables) > 1


def _scores(given: Any, ordered_levels: OrderedLevels) -> Floats | None:
    """Read the user's scores, which are in the levels' order, or by name as `low=1` or in a dictionary."""
    if given is None:
        return None
    levels = ordered_levels.levels
    items = given.split(",") if isinstance(given, str) else given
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


def _total_fraction(analysis: Analysis, cases: Floats, others: Floats, settings: Settings) -> Interval:
    """Find the population attributable fraction of all the other levels together, against the reference."""
    merged = Table(cases[:, 1:].sum(axis=1), others[:, 1:].sum(axis=1), cases[:, 0], others[:, 0])
    if analysis.design == "case-control":
        return population_fraction(merged[0], Step("rr", procedure_named(TABLES, None, "rr"), {}), settings)
    if analysis.comparisons[0].strata:
        standardized = Step("paf", procedure_named(STRATA, "standardized-wald", "paf"), {})
        return solve(Stratified(merged), standardized, settings)
    return solve(merged[0], Step("paf", procedure_named(TABLES, "propimp", "paf"), {}), settings)


def _fractions(analysis: Analysis, cases: Floats, others: Floats) -> tuple[Interval | None, Interval | None]:
    """Find the attributable fraction and each level's share of it, if they are wanted.

    The counts are indexed by stratum and level, with the reference first.
    """
    is_usual = analysis.design != "cohort" and not analysis._is_outcome_good and analysis._margin is None
    if not (is_usual or "paf" in analysis._named_measures):
        return None, None
    is_case_control = analysis.design == "case-control"
    settings = Settings(analysis.level, alternative_of(analysis))
    if is_case_control:  # for which there is no adjusted fraction
        cases = cases.sum(axis=0, keepdims=True)
        others = others.sum(axis=0, keepdims=True)
    total = _total_fraction(analysis, cases, others, settings)
    tail = checks.tail(settings.level, settings.alternative)
    estimate, lower, upper = attributable_shares(cases, others, is_case_control, tail)
    if settings.alternative == "greater":
        upper = np.ones_like(upper)
    elif settings.alternative == "less":
        lower = lower - np.inf
    method = procedure_named(STRATA, "standardized", "paf").method
    shares = replace(total, estimate=estimate, lower=lower, upper=upper, method=method.name, kind="credible")
    return total, replace(shares, _method=method, _notes={}, _deferred={}, _inputs={})


def _by_level(data: Sequence[Any]) -> tuple[Floats, Floats]:
    """Gather the cases and the non-cases, or the events and the times, by stratum and level. The reference is first."""
    comparisons = [kind_of(each).observed(each).rows for each in data]
    reference = comparisons[0][:, 2:]
    levels = np.stack([reference, *(rows[:, :2] for rows in comparisons)], axis=1)
    return levels[:, :, 0], levels[:, :, 1]


def with_levels(analysis: Analysis, data: Sequence[Any], given_scores: Any) -> LevelsAnalysis:
    """Add the tests over all levels to an analysis. `data` are the tables or the rates of its comparisons."""
    source = analysis.comparisons[0].source
    names = [source.unexposed, *(part.source.exposed for part in analysis.comparisons)]
    ordered = source._ordered_levels
    assert ordered
    cases, others = _by_level(data)
    scores = _scores(given_scores, ordered)
    if scores is None:
        scores = np.arange(len(names), dtype=float)
    ranked = np.argsort(scores, kind="stable")
    order = [names.index(ordered.levels[i]) for i in ranked]
    if isinstance(analysis, RateAnalysis):
        result_class: type[LevelsAnalysis] = RateLevels
        totals = totals_for_rates(cases, others)
        total = shares = None
    else:
        result_class = LevelsAnalysis
        totals = cases + others
        total, shares = _fractions(analysis, cases, others)
    return result_class(
        **vars(analysis),
        levels=tuple(names[i] for i in order),
        trend=tests_of_levels(
            cases[:, order],
            totals[:, order],
            scores[ranked],
            in_log_odds=analysis.design == "case-control",
            alternative=alternative_of(analysis),
        ),
        has_order=ordered.has_order or given_scores is not None,
        _is_order_evident=ordered.is_evident or given_scores is not None,
        paf=total,
        shares=shares,
    )
