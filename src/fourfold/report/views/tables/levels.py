"""The levels of one exposure against their reference, with the test for trend and the attributable fraction."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from ....analyses.analysis import Analysis, Comparison, asked_of
from ....analyses.levels import LevelsAnalysis, RateLevels, order_is_evident, shown_tests
from ....analyses.rates import RateAnalysis
from ....core.results import Interval, Test, workings
from ....core.spelling import spelled
from ....kinds.rates.rates import Rate
from ....kinds.strata.trend import Trend
from ....kinds.tables.table import origin_of
from ... import rounding
from ...document import Block, Cell, Count, Finding, Footnotes, Grid, Hint, MethodsLine, Small, Text, layout, title_of
from ...methods_paragraph import Use, methods_used
from ...rounding import amount, p_clause, p_value, plain_number
from ..interval import (
    interval_name,
    interval_text,
    marked_text,
    method_text,
    methods_line,
    name_of,
    notes_at,
    p_name,
    stated,
    test_text,
)
from .checks import coverage_checks
from .exposures import Entry, entries, leads, p_notes
from .findings import capitalized
from .names import adjusted_for, names_of, preamble
from .single import STANDS_FOR_RISK
from .strata import adjusted_text

_TESTS = {
    "pearson": "The levels were compared by Pearson's chi-square test [Pearson 1900].",
    "cmh-general": "The levels were compared by the general Cochran-Mantel-Haenszel test [Mantel 1963].",
    "cochran-armitage": "Trend was tested by the Cochran-Armitage test [Cochran 1954; Armitage 1955]",
    "mantel-extension-z": "Trend was tested within the strata by Mantel's extension [Mantel 1963]",
}


def exposure_of(part: Comparison) -> str:
    return part.source.exposure or origin_of(part.source).heading


def _scores_text(trend: Trend) -> str:
    return ", ".join(f"{score:.6g}" for score in trend.scores)


def _named_scores(analysis: LevelsAnalysis) -> str:
    return ", ".join(f"{level} = {score:.6g}" for level, score in zip(analysis.levels, analysis.trend.scores))


def _test_text(test: Test) -> str:
    if test.statistic is None:
        return f"{test.name}: none"
    return test_text(test) if test.df else f"{test.name} {test.statistic:.2f}, {p_clause(test.p_value)}"


def rows_in_order(analysis: LevelsAnalysis, lead: Interval) -> list[tuple[str, Entry | None, Any]]:
    """Each level with its entry, or None for the reference, and its cases as a `Count` or its `Rate`."""
    by_level, rows = {entry.part.source.exposed: entry for entry in entries(analysis, lead)}, []
    for level in analysis.levels:
        data = (entry := by_level.get(level)) and entry.part.table
        data = data or analysis.comparisons[0].table
        if isinstance(analysis, RateLevels):
            rows.append((level, entry, Rate(data.x1, data.t1) if entry else Rate(data.x2, data.t2)))
        else:
            rows.append((level, entry, Count(data.a, data.n1) if entry else Count(data.c, data.n2)))  # type: ignore[arg-type]
    return rows


def _share_of(analysis: LevelsAnalysis, part: Comparison) -> str:
    return interval_text(analysis.shares, analysis.comparisons.index(part)) if analysis.shares else ""


def _grid(analysis: LevelsAnalysis, lead: Interval, footnotes: Footnotes, with_shares: bool) -> Grid:
    first, rows = analysis.comparisons[0], []
    of_controls = analysis.design == "case-control"
    for level, entry, count in rows_in_order(analysis, lead):
        row: list[Cell] = [level]
        if isinstance(analysis, RateLevels):
            row += [f"{count.x}/{amount(count.t)}", plain_number(analysis.per * count.x / count.t)]
        else:
            row += [f"{count.count:,}", f"{count.total - count.count:,}"] if of_controls else [count, ""]
        if not entry:
            rows.append(
                [*row, f"{rounding.given(workings(lead).measure, workings(lead).measure.null)} (reference)", "", ""]
            )
            continue
        strata = entry.part.strata
        effect = (
            adjusted_text(strata, entry.adjusted, footnotes)
            if strata and entry.adjusted
            else marked_text(entry.crude, footnotes)
        )
        p = footnotes.marked(p_value(entry.p), p_notes(entry))
        rows.append([*row, effect, p, _share_of(analysis, entry.part) if with_shares else ""])
    name = f"Adjusted {name_of(lead).lower()}" if first.strata else name_of(lead)
    header = [
        exposure_of(first),
        "Cases",
        "Controls",
        f"{name} ({interval_name(lead)})",
        p_name(lead),
        "PAF, %",
    ]
    if isinstance(analysis, RateLevels):
        header[1:3] = "Events/time", "Rate" if analysis.per == 1 else f"Per {analysis.per:,.15g}"
    return Grid(header, rows, "lrrlrl").without_empty_columns()


def _finding(analysis: LevelsAnalysis, footnotes: Footnotes) -> Finding:
    first, trend = analysis.comparisons[0], analysis.trend
    overall, rising = (trend.tests[name] for name in shown_tests(analysis))
    exposure, lines = exposure_of(first) or "the exposure", []
    what = (
        "The odds of being a case"
        if analysis.design == "case-control"
        else f"The share who {names_of(first).had_outcome}"
    )
    what = "The rate" if isinstance(analysis, RateLevels) else what
    adjusted, alpha = f", adjusted for {adjusted_for(first)}" if first.strata else "", 1 - analysis.level
    is_bent = not first.strata and trend.tests["departure"].p_value < alpha
    has_trend = analysis.has_order and rising.statistic is not None
    if overall.statistic is not None and (is_bent or not has_trend or not order_is_evident(analysis)):
        claim = "differ" if overall.p_value < alpha else "do not clearly differ"
        lines.append(f"The levels of {exposure} {claim}{adjusted}: {p_clause(overall.p_value)}.")
    if has_trend:
        z = (rising.statistic or 0) if first.strata else trend.z
        verb = ("rise" if z > 0 else "fall") + ("" if analysis.design == "case-control" else "s")
        claim = f"{what} {verb} with" if rising.p_value < alpha else "There is no clear trend with"
        if not order_is_evident(analysis):
            claim = f"If they are in order as below, {claim[0].lower()}{claim[1:]}"
        bent = " But it does not follow a straight line in the scores." if is_bent and rising.p_value < alpha else ""
        lines.append(f"{claim} {exposure}{adjusted}: z = {z:.2f}, {p_clause(rising.p_value)} for trend.{bent}")
    lines = [footnotes.marked(line, trend.notes) for line in lines] or list(trend.notes)
    if analysis.paf:
        crude = ", unadjusted," if first.strata and analysis.design == "case-control" else ""
        total = (
            f"Against {first.source.unexposed}, the population attributable fraction{crude} is {stated(analysis.paf)}."
        )
        lines.append(footnotes.marked(total, notes_at(analysis.paf)))
    return Finding(lines)


def _tests(analysis: LevelsAnalysis) -> list[str]:
    tests, (overall, rising) = analysis.trend.tests, shown_tests(analysis)
    lines = [f"Any difference between the levels: {_test_text(tests[overall])}."]
    if analysis.has_order:
        line = f"Trend, with the scores {_named_scores(analysis)}: {_test_text(tests[rising])}"
        straight = rising == "cochran-armitage" and tests["departure"].statistic is not None
        lines.append(f"{line}; {_test_text(tests['departure'])}." if straight else f"{line}.")
    return lines


def _key(analysis: LevelsAnalysis) -> list[str]:
    lines = ["The p-values in the table are not corrected for the number of levels."]
    if analysis.shares:
        lines.append(f"PAF is each level's part of the total, with its {interval_name(analysis.shares)}.")
        lines.append(
            STANDS_FOR_RISK
            if analysis.design == "case-control"
            else "It takes the population's mix of levels to be the sample's."
        )
    return [" ".join(lines)]


@layout.register
def _levels(analysis: LevelsAnalysis | RateLevels) -> list[Block]:
    first, footnotes, every = analysis.comparisons[0], Footnotes(), leads(analysis)
    missing = first.source.rows_missing
    blocks = [*preamble(analysis, [f"Rows with a missing value are left out: {missing:,}."] if missing else [])]
    blocks.append(_finding(analysis, footnotes))
    for lead in every:
        blocks += [Text([f"By {method_text(lead)}:"])] if asked_of(analysis).named_methods and not first.strata else []
        blocks.append(_grid(analysis, lead, footnotes, with_shares=lead is every[0]))
    used = [entry.adjusted or entry.crude for lead in every for entry in entries(analysis, lead)[:1]]
    hint = "These levels have no evident order. For a trend, give each its own with --scores"
    return [
        *blocks,
        Text(_tests(analysis)),
        Small([*footnotes.lines(), *_key(analysis)]),
        MethodsLine([methods_line([*used, *filter(None, [analysis.paf])])]),
        Hint([] if analysis.has_order else [spelled(hint)]),
        *(coverage_checks(analysis) if first.checks else []),
    ]


def _sentences(analysis: LevelsAnalysis) -> Iterator[Use | str]:
    overall, rising = shown_tests(analysis)
    yield _TESTS[overall]
    if analysis.has_order:
        yield f"{_TESTS[rising]}, with the scores {_scores_text(analysis.trend)}."
    if analysis.paf:
        yield Use.of(analysis.paf)
        yield (
            "That fraction was shared among the levels by their excess cases [Bruzzi et al. 1985], with credible "
            "intervals from draws of the Dirichlet posterior under a uniform prior on the merged table."
        )


@methods_used.register
def _used(analysis: LevelsAnalysis | RateLevels) -> list[Use | str]:
    return [
        *methods_used.dispatch(RateAnalysis if isinstance(analysis, RateLevels) else Analysis)(analysis),
        *_sentences(analysis),
    ]


@title_of.register
def _title(analysis: LevelsAnalysis | RateLevels) -> str:
    first = analysis.comparisons[0]
    heading = f"{names_of(first).event or 'Outcome'} by level of {exposure_of(first) or 'exposure'}"
    return heading[0].upper() + heading[1:] + (f", adjusted for {adjusted_for(first)}" if first.strata else "")


@layout.register
def _trend(trend: Trend) -> list[Block]:
    crude, adjusted = ["cochran-armitage", "pearson", "departure"], ["mantel-extension-z", "cmh-general"]
    lines = [f"{capitalized(_test_text(trend.tests[name]))}." for name in crude]
    if trend.strata > 1:
        lines = [
            *(f"Adjusted: {_test_text(trend.tests[name])}." for name in adjusted),
            *(f"Crude: {line}" for line in lines),
        ]
    return [
        Text([f"Tests of {len(trend.scores)} levels, with the scores {_scores_text(trend)}:", *lines]),
        Small(trend.notes),
    ]
