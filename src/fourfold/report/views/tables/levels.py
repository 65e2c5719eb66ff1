"""Lay out the levels of one exposure against their reference, with the trend and the attributable fraction."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise
from typing import Any, NamedTuple

from ....analyses.analysis import Analysis, Comparison
from ....analyses.levels import LevelsAnalysis, RateLevels, alternative_of, shown_tests, trend_p, trend_z
from ....analyses.rates import RateAnalysis
from ....core.results import Interval, Test, figures_at
from ....kinds.rates.rates import Rate
from ....kinds.strata.linearity import LEAST_VARIANCE
from ....kinds.strata.trend import Trend
from ....kinds.tables.measures import CONTRASTS
from ....kinds.tables.table import with_level
from ....settings.common import SCORES
from ... import rounding
from ...document import Block, Cell, Count, Finding, Footnotes, Grid, Hint, MethodsLine, Small, Text, layout, title_of
from ...methods_paragraph import Use, methods_used
from ...rounding import amount, p_clause, p_value, plain_number
from ..interval import (
    estimate_clause,
    interval_name,
    interval_text,
    marked_text,
    method_text,
    methods_line,
    name_of,
    notes_at,
    p_name,
    test_text,
)
from .checks import coverage_checks
from .exposures import ExposureRow, exposure_rows, leading_results, margin_verdicts, p_notes, tested_line
from .findings import capitalized, could_be_trial
from .names import adjusted_for, names_of, preamble
from .single import STANDS_FOR_RISK
from .strata import adjusted_text

_TESTS = {
    "pearson": "The levels were compared by Pearson's chi-square test [Pearson 1900].",
    "cmh-general": "The levels were compared by the general Cochran-Mantel-Haenszel test "
    "[Landis, Heyman and Koch 1978].",
    "cochran-armitage": "Trend was tested by the Cochran-Armitage test [Cochran 1954; Armitage 1955]",
    "mantel-extension-z": "Trend was tested within the strata by Mantel's extension [Mantel 1963]",
}


def exposure_of(comparison: Comparison) -> str:
    return comparison.source.exposure or comparison.source._heading


def _scores_text(trend: Trend) -> str:
    return ", ".join(f"{score:.6g}" for score in trend.scores)


def _named_scores(analysis: LevelsAnalysis) -> str:
    return ", ".join(f"{level} = {score:.6g}" for level, score in zip(analysis.levels, analysis.trend.scores))


def _test_text(test: Test) -> str:
    if test.statistic is None:
        return f"{test.name}: none"
    if test.df:
        return test_text(test)
    return f"{test.name} {test.statistic:.2f}, {p_clause(test.p_value)}"


class LevelRow(NamedTuple):
    """A level row holds what the table shows of one level of the exposure."""

    level: str
    entry: ExposureRow | None
    """The entry compares the level with the reference, and is None for the reference itself."""
    cases: Any
    """The level's cases are a `Count`, or a `Rate` if the data have person-time."""


def rows_in_order(analysis: LevelsAnalysis, lead: Interval) -> list[LevelRow]:
    """Make a row for each level in order, the reference included, by the measure and method of `lead`."""
    by_level = {entry.comparison.source.exposed: entry for entry in exposure_rows(analysis, lead)}
    reference = analysis.comparisons[0].table  # the reference level is the second group of every comparison
    is_rate = isinstance(analysis, RateLevels)
    rows = []
    for level in analysis.levels:
        entry = by_level.get(level)
        cases: Rate | Count
        if entry and is_rate:
            cases = Rate(entry.comparison.table.x1, entry.comparison.table.t1)
        elif entry:
            cases = Count(entry.comparison.table.a, entry.comparison.table.n1)
        elif is_rate:
            cases = Rate(reference.x2, reference.t2)
        else:
            cases = Count(reference.c, reference.n2)
        rows.append(LevelRow(level, entry, cases))
    return rows


def _paf_cell(analysis: LevelsAnalysis, comparison: Comparison) -> str:
    if analysis.shares:
        return interval_text(analysis.shares, analysis.comparisons.index(comparison))
    return ""


def _grid(analysis: LevelsAnalysis, lead: Interval, footnotes: Footnotes, with_pafs: bool) -> Grid:
    first = analysis.comparisons[0]
    rows = []
    for level, entry, count in rows_in_order(analysis, lead):
        row: list[Cell] = [level]
        if isinstance(analysis, RateLevels):
            row += [f"{count.x}/{amount(count.t)}", plain_number(analysis.per * count.x / count.t)]
        elif analysis.design == "case-control":
            row += [f"{count.count:,}", f"{count.total - count.count:,}"]
        else:
            row += [count, ""]
        if not entry:
            rows.append([*row, f"{rounding.given(lead._measure, lead._measure.null)} (reference)", "", ""])
            continue
        strata = entry.comparison.strata
        if strata and entry.adjusted:
            effect = adjusted_text(strata, entry.adjusted, footnotes)
        else:
            effect = marked_text(entry.crude, footnotes)
        p = footnotes.marked(p_value(entry.p), p_notes(entry))
        rows.append([*row, effect, p, _paf_cell(analysis, entry.comparison) if with_pafs else ""])
    name = name_of(lead)
    if first.strata:
        name = f"Adjusted {name.lower()}"
    if not isinstance(analysis, RateLevels):
        counts = ["Cases", "Controls"]
    elif analysis.per == 1:
        counts = ["Events/time", "Rate"]
    else:
        counts = ["Events/time", f"Per {analysis.per:,.15g}"]
    header = [exposure_of(first), *counts, f"{name} ({interval_name(lead)})", p_name(lead), "PAF, %"]
    return Grid(header, rows, "lrrlrl").without_empty_columns()


def _is_monotone(analysis: LevelsAnalysis, lead: Interval) -> bool:
    """Say whether the estimates in the table never turn against the direction of the trend."""
    if lead.measure not in CONTRASTS:
        return False
    estimates = []
    for row in rows_in_order(analysis, lead):
        estimate = lead._measure.null
        if row.entry:
            estimate, _, _ = figures_at(row.entry.result)
        estimates.append(estimate)
    if trend_z(analysis) < 0:
        estimates.reverse()
    return all(before <= after for before, after in pairwise(estimates))


def _subject(analysis: LevelsAnalysis) -> str:
    if isinstance(analysis, RateLevels):
        return "the rate"
    if analysis.design == "case-control":
        return "the odds of being a case"
    return f"the share who {names_of(analysis.comparisons[0]).had_outcome}"


def _trend_claim(analysis: LevelsAnalysis, exposure: str) -> str:
    alternative = alternative_of(analysis)
    if trend_p(analysis) < 1 - analysis.level:
        rises = trend_z(analysis) > 0 if alternative == "two-sided" else alternative == "greater"
        verb = "rise" if rises else "fall"
        if analysis.design != "case-control":  # "the odds" is plural
            verb += "s"
        return f"{_subject(analysis)} {verb} with {exposure}"
    if alternative == "two-sided":
        return f"there is no clear trend with {exposure}"
    return f"there is no clear {'rise' if alternative == 'greater' else 'fall'} with {exposure}"


def _trend_sentences(analysis: LevelsAnalysis, lead: Interval) -> list[str]:
    """Say whether the levels differ, and how.

    The test for trend stands alone only if it is a fair summary: the order is evident, no departure from a straight
    line was found, and either that was tested or the estimates are monotone. Otherwise the test for any difference
    comes first.
    """
    first = analysis.comparisons[0]
    linearity = analysis.trend.linearity
    overall, trend_test = (analysis.trend.tests[name] for name in shown_tests(analysis))
    alpha = 1 - analysis.level
    exposure = exposure_of(first) or "the exposure"
    adjusted = ""
    if first.strata:
        adjusted = f", adjusted for {adjusted_for(first)}"
    claim = "differ" if overall.p_value < alpha else "do not clearly differ"
    lines = [f"The levels of {exposure} {claim}{adjusted}: {p_clause(overall.p_value)}."]
    if overall.statistic is None:
        lines = []
    if not analysis.has_order or trend_test.statistic is None:
        return lines

    figures = f"z = {trend_z(analysis):.2f}, {p_clause(trend_p(analysis), p_name(lead))}"
    sentence = f"{_trend_claim(analysis, exposure)}{adjusted}: {figures} for trend."
    is_bent = linearity is not None and linearity.p_value < alpha
    may_turn = (is_bent or linearity is None) and not _is_monotone(analysis, lead)
    if linearity and is_bent:
        subject = f"{_subject(analysis)} does"
        if analysis.design == "case-control":
            subject = "the log odds do"
        bent = f"{subject} not follow a straight line in the scores ({p_clause(linearity.p_value)})"
        if may_turn:
            sentence = f"{bent}, so compare the levels one by one. The test for trend ({figures}) does not sum them up."
        else:
            sentence += f" {capitalized(bent)}."
    elif may_turn and trend_p(analysis) < alpha:
        sentence += " But the estimates go both up and down, and the data are too sparse to test for a straight line."
    if not analysis._is_order_evident:
        return [*lines, f"If they are in order as below, {sentence}"]
    if is_bent or may_turn:
        return [*lines, capitalized(sentence)]
    return [capitalized(sentence)]


def _verdicts(analysis: LevelsAnalysis, lead: Interval) -> list[str]:
    first = analysis.comparisons[0]
    rows = [
        (level if any(map(str.isalpha, level)) else with_level(exposure_of(first), level), entry)
        for level, entry, _ in rows_in_order(analysis, lead)
        if entry
    ]
    return margin_verdicts(analysis, rows, could_be_trial(analysis))


def _tested(analysis: LevelsAnalysis, lead: Interval) -> list[str]:
    lines = tested_line(analysis, exposure_rows(analysis, lead)[0])
    if analysis._margin is not None:
        reference = analysis.comparisons[0].source.unexposed
        lines[0] += f" The reference level is {reference}. The tests over all the levels do not use the margin."
    return lines


def _finding(analysis: LevelsAnalysis, lead: Interval, footnotes: Footnotes) -> Finding:
    first = analysis.comparisons[0]
    notes = analysis.trend.notes
    lines = [footnotes.marked(line, notes) for line in _trend_sentences(analysis, lead)] or list(notes)
    if analysis.paf:
        crude = ""
        if first.strata and analysis.design == "case-control":
            crude = ", unadjusted,"
        paf = estimate_clause(analysis.paf)
        total = f"Against {first.source.unexposed}, the population attributable fraction{crude} is {paf}."
        lines.append(footnotes.marked(total, notes_at(analysis.paf)))
    return Finding([*_verdicts(analysis, lead), *lines])


def _linearity_text(trend: Trend) -> str:
    if trend.linearity:
        return test_text(trend.linearity)
    return "departure from a straight line is not tested, since too few levels have enough data"


def _tests(analysis: LevelsAnalysis) -> list[str]:
    tests = analysis.trend.tests
    (overall, trend_test) = shown_tests(analysis)
    lines = [f"Any difference between the levels: {_test_text(tests[overall])}."]
    if analysis.has_order:
        line = f"Trend, with the scores {_named_scores(analysis)}: {_test_text(tests[trend_test])}"
        if tests[trend_test].statistic is not None:
            if alternative_of(analysis) != "two-sided":
                line += " (two-sided)"
            line += f"; {_linearity_text(analysis.trend)}"
        lines.append(f"{line}.")
    return lines


def _key(analysis: LevelsAnalysis) -> list[str]:
    lines = ["The p-values in the table are not corrected for the number of levels."]
    if analysis.shares:
        lines.append(f"PAF is each level's part of the total, with its {interval_name(analysis.shares)}.")
        if analysis.design == "case-control":
            lines.append(STANDS_FOR_RISK)
        else:
            lines.append("It takes the population's mix of levels to be the sample's.")
    return [" ".join(lines)]


@layout.register
def _levels(analysis: LevelsAnalysis | RateLevels) -> list[Block]:
    first = analysis.comparisons[0]
    footnotes = Footnotes()
    every = leading_results(analysis)
    missing = first.source.rows_missing
    dropped = []
    if missing:
        dropped = [f"Rows with a missing value are left out: {missing:,}."]
    blocks = [*preamble(analysis, [*dropped, *_tested(analysis, every[0])]), _finding(analysis, every[0], footnotes)]
    for lead in every:
        if analysis._has_named_methods and not first.strata:
            blocks.append(Text([f"By {method_text(lead)}:"]))
        blocks.append(_grid(analysis, lead, footnotes, with_pafs=lead is every[0]))
    used = [entry.result for lead in every for entry in exposure_rows(analysis, lead)[:1]]
    if analysis.paf:
        used.append(analysis.paf)
    hints = []
    if not analysis.has_order:
        hints.append(f"These levels have no evident order. For a trend, give each its own with {SCORES}.")
    blocks += [
        Text(_tests(analysis)),
        Small([*footnotes.lines(), *_key(analysis)]),
        MethodsLine([methods_line(used)]),
        Hint(hints),
    ]
    if first.checks:
        blocks += coverage_checks(analysis)
    return blocks


def _linearity_method(analysis: LevelsAnalysis) -> str:
    is_adjusted = analysis.trend.strata > 1
    if analysis.design == "case-control":
        model = "a logistic model"
        if is_adjusted:
            model += " with an intercept for each stratum"
        return f"Departure from a straight line in the log odds was tested by the score test in {model}."
    family = "Poisson" if isinstance(analysis, RateLevels) else "binomial"
    if is_adjusted:
        return (
            "Departure from a straight line was tested by summing each level's residuals about each stratum's own "
            f"line, with variances from identity-link {family} fits."
        )
    return f"Departure from a straight line was tested by Pearson's chi-square about the identity-link {family} fit."


def _sentences(analysis: LevelsAnalysis) -> Iterator[Use | str]:
    overall, trend_test = shown_tests(analysis)
    yield _TESTS[overall]
    if analysis.has_order:
        yield f"{_TESTS[trend_test]}, with the scores {_scores_text(analysis.trend)}."
        if (alternative := alternative_of(analysis)) != "two-sided":
            yield f"The test for trend was one-sided, for a {'rise' if alternative == 'greater' else 'fall'}."
        if analysis.trend.linearity:
            yield _linearity_method(analysis)
            yield f"In that test, a level's fitted variance between 0 and {LEAST_VARIANCE:g} was raised to the latter."
    if analysis.paf:
        yield Use.from_interval(analysis.paf)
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
    if first.strata:
        heading += f", adjusted for {adjusted_for(first)}"
    return capitalized(heading)


@layout.register
def _trend(trend: Trend) -> list[Block]:
    crude = [_test_text(trend.tests[name]) for name in ("cochran-armitage", "pearson")]
    adjusted = [_test_text(trend.tests[name]) for name in ("mantel-extension-z", "cmh-general")]
    if trend.strata > 1:
        lines = [f"Adjusted: {text}." for text in (*adjusted, _linearity_text(trend))]
        lines += [f"Crude: {text}." for text in crude]
    else:
        lines = [f"{capitalized(text)}." for text in (*crude, _linearity_text(trend))]
    return [
        Text([f"Tests of {len(trend.scores)} levels, with the scores {_scores_text(trend)}:", *lines]),
        Small(trend.notes),
    ]
