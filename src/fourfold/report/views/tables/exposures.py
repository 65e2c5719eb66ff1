"""Lay out several exposures by the strength of their evidence, as in the table of an outbreak."""

from __future__ import annotations

import math
from collections import defaultdict
from typing import NamedTuple

from ....analyses.analysis import Analysis, Comparison, lead_result, main_result, shown_results
from ....analyses.rates import RateAnalysis
from ....core.errors import counted
from ....core.results import Interval, Test, figures_at
from ....kinds.rates.rates import rows_of_rates
from ....kinds.rates.strata import association
from ...document import Block, Cell, Finding, Footnotes, Grid, MethodsLine, Small, Text, joined
from ...rounding import p_value, share
from ..interval import (
    estimate_clause,
    interval_name,
    interval_p,
    is_estimable,
    marked_text,
    method_text,
    methods_line,
    name_of,
    p_name,
    short_name,
    with_unit,
)
from .findings import sparse_p_warning, verdicts, what_is_tested
from .names import adjusted_for, count_titles, counts_of, names_of, preamble, row_name
from .restating import why_set_apart
from .strata import adjusted_text, pooled_result

_UNINFORMATIVE_STRATA = (
    "Some strata have no exposed, no unexposed or no cases, and so may add nothing to the adjusted value."
)
_SET_APART = "Set apart, since it may restate the outcome."


class ExposureRow(NamedTuple):
    """An exposure row holds what the table shows of one exposure."""

    comparison: Comparison
    crude: Interval
    adjusted: Interval | None
    p: float | None
    """The p-value is the one that is shown, and so tests the margin if there is one."""
    no_effect: Test | None
    """The test of no association is two-sided, whatever the margin or the alternative."""
    set_apart: str
    """The reason for setting a column apart is that it may restate the outcome. It is empty for other columns."""

    @property
    def result(self) -> Interval:
        """Return the adjusted result if there is one, and otherwise the crude result."""
        return self.adjusted or self.crude


def leading_results(analysis: Analysis) -> list[Interval]:
    """Choose the measures and methods that each get a table, and return the first exposure's result for each."""
    first = analysis.comparisons[0]
    measures = analysis._named_measures or [lead_result(analysis, first).measure]
    if analysis._has_named_methods:
        return [result for result in shown_results(analysis, first) if result.measure in measures]
    return [result for measure in measures if (result := main_result(first.intervals, measure))]


def _exposure_row(analysis: Analysis, comparison: Comparison, crude: Interval) -> ExposureRow:
    set_apart = why_set_apart(analysis, comparison)
    if comparison.strata:
        adjusted = pooled_result(comparison.strata, crude.measure)
        return ExposureRow(comparison, crude, adjusted, interval_p(adjusted), comparison.strata.association, set_apart)
    if isinstance(analysis, RateAnalysis):
        return ExposureRow(
            comparison, crude, None, interval_p(crude), association(rows_of_rates(comparison.table)), set_apart
        )
    pearson = comparison.tests.get("chi_square")  # a table with an empty margin has none
    is_usual = crude.alternative == "two-sided" and analysis._margin is None
    p = interval_p(crude)
    if pearson and crude.p_value is None and is_usual:
        p = pearson.p_value
    return ExposureRow(comparison, crude, None, p, pearson, set_apart)


def _p_of_no_effect(analysis: Analysis, entry: ExposureRow) -> float:
    """Return the p-value for no effect, by which exposures are ranked, or infinity if there is none.

    A margin changes the p-value that is shown, but not the evidence of an effect.
    """
    p = entry.p
    if analysis._margin is not None or (p is None and entry.adjusted):
        p = entry.no_effect.p_value if entry.no_effect else None
    if p is None or math.isnan(p):
        return math.inf
    return p


def exposure_rows(analysis: Analysis, lead: Interval) -> list[ExposureRow]:
    """Make a row for each exposure by the measure and method of `lead`, strongest first and those set apart last."""

    def rank(entry: ExposureRow) -> tuple[bool, float, float]:
        statistic = entry.no_effect.statistic if entry.no_effect else None  # for p-values that underflow to 0
        return bool(entry.set_apart), _p_of_no_effect(analysis, entry), -(statistic or 0)

    found = [
        _exposure_row(analysis, comparison, crude)
        for comparison in analysis.comparisons
        for crude in comparison.intervals
        if (crude.measure, crude.method) == (lead.measure, lead.method)
    ]
    return sorted(found, key=rank)


def marked_name(entry: ExposureRow, footnotes: Footnotes) -> str:
    if entry.set_apart:
        return footnotes.marked(row_name(entry.comparison), [_SET_APART])
    return row_name(entry.comparison)


def _share_of_cases(comparison: Comparison, design: str) -> str:
    """Write the share of cases who were exposed, a / (a + c), unless the design's own counts already show it."""
    if design == "case-control":
        return ""
    cases = comparison.table.a + comparison.table.c
    if cases:
        return share(comparison.table.a / cases)
    return "-"


def p_notes(entry: ExposureRow) -> list[str]:
    if entry.adjusted or entry.p is None or not entry.comparison.tests:
        return []
    return sparse_p_warning(entry.comparison, entry.crude)


def _crude_grid(analysis: Analysis, rows: list[ExposureRow], footnotes: Footnotes) -> Grid:
    first = rows[0].crude
    design = analysis.design
    cells: list[list[Cell]] = [
        [
            marked_name(entry, footnotes),
            *counts_of(entry.comparison.table, design),
            marked_text(entry.crude, footnotes),
            footnotes.marked(p_value(entry.p), p_notes(entry)),
            _share_of_cases(entry.comparison, design),
        ]
        for entry in rows
    ]
    header = ["", *count_titles(design), f"{name_of(first)} ({interval_name(first)})", p_name(first), "Of cases"]
    return Grid(header, cells, "lrrlr").without_empty_columns()


def _change(entry: ExposureRow) -> str:
    """Write the change from crude to adjusted: in percent of a crude ratio, and otherwise as a difference."""
    if entry.adjusted is None:
        return ""
    crude, _, _ = figures_at(entry.crude)
    adjusted, _, _ = figures_at(entry.adjusted)
    is_ratio = entry.crude._measure.is_ratio
    if not math.isfinite(crude) or not math.isfinite(adjusted) or (is_ratio and not crude):
        return "-"
    if is_ratio:
        return f"{100 * (adjusted / crude - 1):+z.0f}%"
    if entry.crude._measure.scale == 100:
        return f"{100 * (adjusted - crude):+z.1f}"
    return f"{adjusted - crude:+z.2g}"


def adjusted_grid(rows: list[ExposureRow], footnotes: Footnotes) -> Grid:
    first = rows[0].crude
    cells = []
    for entry in rows:
        strata = entry.comparison.strata
        adjusted = ""
        if strata and entry.adjusted:
            adjusted = adjusted_text(
                strata, entry.adjusted, footnotes, [_UNINFORMATIVE_STRATA] if strata.contributions else []
            )
        p = footnotes.marked(p_value(entry.p), p_notes(entry))
        cells.append([marked_name(entry, footnotes), marked_text(entry.crude, footnotes), adjusted, _change(entry), p])
    name = with_unit(short_name(first.measure), first._measure)
    header = ["", f"Crude {name} ({interval_name(first)})", f"Adjusted for {adjusted_for(rows[0].comparison)}"]
    return Grid([*header, "Change", p_name(first)], cells, "lllr")


def _attack_rates(analysis: Analysis, rows: list[ExposureRow]) -> Grid:
    design = analysis.design
    cells: list[list[Cell]] = [
        [row_name(e.comparison), *counts_of(e.comparison.table, design), _share_of_cases(e.comparison, design)]
        for e in rows
    ]
    return Grid(["", *count_titles(design), "Of cases"], cells, "lr").without_empty_columns()


def _strongest_on_side(analysis: Analysis, rows: list[ExposureRow], is_harm: bool) -> tuple[ExposureRow | None, bool]:
    """Find the first exposure whose estimate is on the side of harm, or of benefit, and say whether its p < alpha."""
    sign = 1 if is_harm != analysis._is_outcome_good else -1
    for entry in rows:
        p = _p_of_no_effect(analysis, entry)
        estimate, _, _ = figures_at(entry.result)
        if p < math.inf and sign * (estimate - entry.result._measure.null) > 0:
            return entry, p < 1 - analysis.level
    return None, False


def _named_effect(analysis: Analysis, entry: ExposureRow) -> str:
    """Name an exposure and state its effect. If there is a margin, the p-value is left to the table."""
    p = entry.p if analysis._margin is None else None
    title = entry.result._measure.title
    if entry.adjusted:
        title = f"adjusted {title}"
    return f"{row_name(entry.comparison)}: {title} {estimate_clause(entry.result, p)}"


def _none_is_clear(rows: list[ExposureRow], some_are_set_apart: bool, effect: str) -> str:
    """Say that no exposure among the rows has clear evidence of an effect, such as harm."""
    if rows[0].adjusted:
        subject = f"Once {adjusted_for(rows[0].comparison)} is allowed for, no other exposure"
    elif some_are_set_apart:
        subject = "No other exposure"
    else:
        subject = "No exposure"
    return f"{subject} has clear evidence of {effect}."


def _has_evidence(analysis: Analysis, rows: list[ExposureRow]) -> bool:
    """Say whether any exposure has both an estimate and a p-value for no effect."""
    return any(_p_of_no_effect(analysis, entry) < math.inf and is_estimable(entry.result) for entry in rows)


def _strongest(analysis: Analysis, every: list[ExposureRow]) -> list[str]:
    """Name the exposure with the strongest evidence of harm, or of benefit if a one-sided test looks only for that.

    After a two-sided test, a clearly protective exposure is named too, if none is clearly harmful or if the outcome is
    wanted.
    """
    rows = [entry for entry in every if not entry.set_apart]
    if not _has_evidence(analysis, rows):
        return []
    alternative = "two-sided"
    if analysis._margin is None:
        alternative = rows[0].result.alternative
    is_harm = alternative == "two-sided" or (alternative == "greater") != analysis._is_outcome_good
    help_word = "benefit" if analysis._is_outcome_good else "protection"
    word = "harm" if is_harm else help_word
    best, is_clear = _strongest_on_side(analysis, rows, is_harm)
    if best and is_clear:
        subject = f"The evidence of {word}"
        if best is rows[0] and is_harm and not analysis._is_outcome_good:
            subject = "The evidence"
        sentences = [f"{subject} is strongest for {_named_effect(analysis, best)}."]
    else:
        sentences = [_none_is_clear(rows, len(rows) < len(every), word)]
        if best:
            sentences.append(f"The strongest is {_named_effect(analysis, best)}.")
    if alternative == "two-sided" and (analysis._is_outcome_good or not is_clear):
        helpful, helps_clearly = _strongest_on_side(analysis, rows, is_harm=False)
        if helpful and helps_clearly:
            sentences.append(f"The evidence of {help_word} is strongest for {_named_effect(analysis, helpful)}.")
    if analysis._margin is not None:
        sentences[0] = f"Against no effect, {sentences[0][0].lower()}{sentences[0][1:]}"
    return sentences


def _set_apart_note(rows: list[ExposureRow]) -> list[str]:
    names = defaultdict(list)
    for entry in rows:
        if entry.set_apart:
            names[entry.set_apart].append(row_name(entry.comparison))
    if not names:
        return []
    which = "; ".join(f"{joined(exposures)} ({why})" for why, exposures in names.items())
    return [
        f"A column that seems to restate the outcome is set apart from the ranking: {which}. If such a column is truly "
        "an exposure, it may be the strongest."
    ]


def _numbers_ill(analysis: Analysis) -> list[str]:
    comparison = analysis.comparisons[0]
    cases, others = comparison.source._outcome_totals
    if not cases + others or isinstance(analysis, RateAnalysis):
        return []
    if analysis.design == "case-control":
        return [f"There were {counted(cases, 'case')} and {counted(others, 'control')}."]
    return [f"{cases:,} of {cases + others:,} {names_of(comparison).had_outcome}."]


def margin_verdicts(analysis: Analysis, rows: list[tuple[str, ExposureRow]], is_trial: bool) -> list[str]:
    """Give the verdicts on the margin for the named rows, or nothing if there is no margin."""
    if analysis._margin is None:
        return []
    lines = verdicts([(name, entry.result) for name, entry in rows], analysis._is_outcome_good, is_trial)
    if analysis._has_named_methods:
        _, first = rows[0]
        lines.append(f"These verdicts are by {method_text(first.result)}.")
    return lines


def tested_line(analysis: Analysis, entry: ExposureRow) -> list[str]:
    return what_is_tested(entry.result, analysis._margin is not None, entry.adjusted is not None)


def headline(analysis: Analysis, rows: list[ExposureRow]) -> list[Block]:
    """Say what is set apart and what is tested, then give any verdicts and name the strongest exposure."""
    judged = margin_verdicts(analysis, [(row_name(entry.comparison), entry) for entry in rows], is_trial=False)
    if summary := " ".join([*_numbers_ill(analysis), *_strongest(analysis, rows)]):
        judged.append(summary)
    return [Text([*_set_apart_note(rows), *tested_line(analysis, rows[0])]), Finding(judged)]


def order_line(analysis: Analysis) -> str:
    if analysis._margin is None:
        return "Exposures are in order of p, which is not corrected for their number."
    return (
        "Exposures are in order of their evidence against no effect. Each p is for the margin, and is not corrected "
        "for their number."
    )


def _key(analysis: Analysis, lead: Interval, is_adjusted: bool) -> list[str]:
    lines = [order_line(analysis)]
    if analysis.design != "case-control":
        had = names_of(analysis.comparisons[0]).had_outcome
        lines.append(f"Counts are those who {had}, out of all. 'Of cases' is the share of cases who were exposed.")
    if is_adjusted:
        unit = "as a share of the crude" if lead._measure.is_ratio else "in points"
        lines.append(f"Change is from crude to adjusted, {unit}; p is adjusted.")
    return [" ".join(lines)]


def several_exposures(analysis: Analysis) -> list[Block]:
    footnotes = Footnotes()
    tables = [rows for lead in leading_results(analysis) if (rows := exposure_rows(analysis, lead))]
    is_adjusted = any(comparison.strata for comparison in analysis.comparisons)
    dropped = []
    if most := max(comparison.source.rows_missing for comparison in analysis.comparisons):
        dropped.append(f"Rows with a missing value are left out: at most {most:,} for any exposure.")
    blocks = [*preamble(analysis, dropped), *headline(analysis, tables[0])]
    for rows in tables:
        if len({table[0].crude.method for table in tables}) > 1 and analysis._has_named_methods:
            blocks.append(Text([f"By {method_text(rows[0].crude)}:"]))
        if is_adjusted:
            blocks.append(adjusted_grid(rows, footnotes))
        else:
            blocks.append(_crude_grid(analysis, rows, footnotes))
    if is_adjusted:
        blocks.append(_attack_rates(analysis, tables[0]))
    used = [result for rows in tables for result in (rows[0].crude, rows[0].adjusted) if result]
    key = _key(analysis, tables[0][0].crude, is_adjusted)
    return [*blocks, Small([*footnotes.lines(), *key]), MethodsLine([methods_line(used)])]
