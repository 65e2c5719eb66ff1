"""Several exposures side by side, by the strength of their evidence: the table of an outbreak."""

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
    interval_name,
    is_estimable,
    marked_text,
    method_text,
    methods_line,
    name_of,
    own_p,
    p_name,
    short_name,
    stated,
    with_unit,
)
from .findings import rough_p, verdicts, what_is_tested
from .names import adjusted_for, count_titles, counts_of, names_of, preamble, row_name
from .restating import why_set_apart
from .strata import adjusted_text, pooled_result

_IDLE = "Some strata have no exposed, no unexposed or no cases, and so may add nothing to the adjusted value."
_SET_APART = "Set apart, since it may restate the outcome."


class ExposureRow(NamedTuple):
    """One exposure's row."""

    part: Comparison
    crude: Interval
    adjusted: Interval | None
    p: float | None
    """As it is shown, and so against any margin."""
    no_effect: Test | None
    """The two-sided test of no association."""
    set_apart: str
    """Why the column may restate the outcome, if it may."""

    @property
    def result(self) -> Interval:
        return self.adjusted or self.crude


def leads(analysis: Analysis) -> list[Interval]:
    """The first exposure's results that each get a table."""
    first = analysis.comparisons[0]
    measures = analysis._named_measures or [lead_result(analysis, first).measure]
    if analysis._has_named_methods:
        return [result for result in shown_results(analysis, first) if result.measure in measures]
    return [result for measure in measures if (result := main_result(first.intervals, measure))]


def _entry(analysis: Analysis, part: Comparison, crude: Interval) -> ExposureRow:
    set_apart = why_set_apart(analysis, part)
    if part.strata:
        adjusted = pooled_result(part.strata, crude.measure)
        return ExposureRow(part, crude, adjusted, own_p(adjusted), part.strata.association, set_apart)
    if isinstance(analysis, RateAnalysis):
        return ExposureRow(part, crude, None, own_p(crude), association(rows_of_rates(part.table)), set_apart)
    pearson = part.tests.get("chi_square")  # a table with an empty margin has none
    is_usual = crude.alternative == "two-sided" and analysis._margin is None
    p = pearson.p_value if pearson and crude.p_value is None and is_usual else own_p(crude)
    return ExposureRow(part, crude, None, p, pearson, set_apart)


def _p_of_no_effect(analysis: Analysis, entry: ExposureRow) -> float:
    """A margin changes the p that is shown, but not the evidence of an effect. Infinite if there is no p."""
    p = entry.p
    if analysis._margin is not None or (p is None and entry.adjusted):
        p = entry.no_effect.p_value if entry.no_effect else None
    return math.inf if p is None or math.isnan(p) else p


def entries(analysis: Analysis, lead: Interval) -> list[ExposureRow]:
    """Every exposure by the measure and method of `lead`: the strongest evidence first, and any set apart last."""

    def rank(entry: ExposureRow) -> tuple[bool, float, float]:
        statistic = entry.no_effect.statistic if entry.no_effect else None  # for p-values that underflow to 0
        return bool(entry.set_apart), _p_of_no_effect(analysis, entry), -(statistic or 0)

    found = [
        _entry(analysis, part, crude)
        for part in analysis.comparisons
        for crude in part.intervals
        if (crude.measure, crude.method) == (lead.measure, lead.method)
    ]
    return sorted(found, key=rank)


def marked_name(entry: ExposureRow, footnotes: Footnotes) -> str:
    return footnotes.marked(row_name(entry.part), [_SET_APART] if entry.set_apart else [])


def _of_cases(part: Comparison) -> str:
    cases = part.table.a + part.table.c
    return share(part.table.a / cases) if cases else "-"


def p_notes(entry: ExposureRow) -> list[str]:
    if entry.adjusted or entry.p is None or not entry.part.tests:
        return []
    return rough_p(entry.part, entry.crude)


def _crude_grid(analysis: Analysis, rows: list[ExposureRow], footnotes: Footnotes) -> Grid:
    first, design = rows[0].crude, analysis.design
    cells: list[list[Cell]] = [
        [
            marked_name(entry, footnotes),
            *counts_of(entry.part.table, design),
            marked_text(entry.crude, footnotes),
            footnotes.marked(p_value(entry.p), p_notes(entry)),
            "" if design == "case-control" else _of_cases(entry.part),
        ]
        for entry in rows
    ]
    header = ["", *count_titles(design), f"{name_of(first)} ({interval_name(first)})", p_name(first), "Of cases"]
    return Grid(header, cells, "lrrlr").without_empty_columns()


def _change(entry: ExposureRow) -> str:
    """From crude to adjusted: in percent of the crude for a ratio, and otherwise in the measure's own points."""
    if entry.adjusted is None:
        return ""
    crude, adjusted = figures_at(entry.crude)[0], figures_at(entry.adjusted)[0]
    is_ratio = entry.crude._measure.is_ratio
    if not math.isfinite(crude) or not math.isfinite(adjusted) or (is_ratio and not crude):
        return "-"
    if is_ratio:
        return f"{100 * (adjusted / crude - 1):+z.0f}%"
    return f"{100 * (adjusted - crude):+z.1f}" if entry.crude._measure.scale == 100 else f"{adjusted - crude:+z.2g}"


def adjusted_grid(rows: list[ExposureRow], footnotes: Footnotes) -> Grid:
    first, cells = rows[0].crude, []
    for entry in rows:
        strata, adjusted = entry.part.strata, ""
        if strata and entry.adjusted:
            adjusted = adjusted_text(strata, entry.adjusted, footnotes, [_IDLE] if strata.contributions else [])
        p = footnotes.marked(p_value(entry.p), p_notes(entry))
        cells.append([marked_name(entry, footnotes), marked_text(entry.crude, footnotes), adjusted, _change(entry), p])
    name = with_unit(short_name(first.measure), first._measure)
    header = ["", f"Crude {name} ({interval_name(first)})", f"Adjusted for {adjusted_for(rows[0].part)}"]
    return Grid([*header, "Change", p_name(first)], cells, "lllr")


def _attack_rates(analysis: Analysis, rows: list[ExposureRow]) -> Grid:
    design = analysis.design
    cells: list[list[Cell]] = [
        [row_name(e.part), *counts_of(e.part.table, design), "" if design == "case-control" else _of_cases(e.part)]
        for e in rows
    ]
    return Grid(["", *count_titles(design), "Of cases"], cells, "lr").without_empty_columns()


def _strongest_on_side(analysis: Analysis, rows: list[ExposureRow], is_harm: bool) -> tuple[ExposureRow | None, bool]:
    """The first exposure whose estimate is on the side of harm, or on the other; and whether its evidence is clear."""
    sign = 1 if is_harm != analysis._is_outcome_good else -1
    for entry in rows:
        p = _p_of_no_effect(analysis, entry)
        if p < math.inf and sign * (figures_at(entry.result)[0] - entry.result._measure.null) > 0:
            return entry, p < 1 - analysis.level
    return None, False


def _named_effect(analysis: Analysis, entry: ExposureRow) -> str:
    """With a margin, p is left to the table."""
    p = entry.p if analysis._margin is None else None
    title = f"{'adjusted ' if entry.adjusted else ''}{entry.result._measure.title}"
    return f"{row_name(entry.part)}: {title} {stated(entry.result, p)}"


def _strongest(analysis: Analysis, every: list[ExposureRow]) -> list[str]:
    """The exposure with the strongest evidence of harm, unless a one-sided test asks only about the other side.

    A protective exposure is named after it, as such, if none is clearly harmful or if the outcome is wanted.
    """
    rows = [entry for entry in every if not entry.set_apart]
    if all(_p_of_no_effect(analysis, entry) == math.inf or not is_estimable(entry.result) for entry in rows):
        return []
    alternative = rows[0].result.alternative if analysis._margin is None else "two-sided"
    is_harm = alternative == "two-sided" or (alternative == "greater") != analysis._is_outcome_good
    help_word = "benefit" if analysis._is_outcome_good else "protection"
    word = "harm" if is_harm else help_word
    best, is_clear = _strongest_on_side(analysis, rows, is_harm)
    if best and is_clear:
        is_plain = best is rows[0] and is_harm and not analysis._is_outcome_good
        sentences = [
            f"The evidence {'' if is_plain else f'of {word} '}is strongest for {_named_effect(analysis, best)}."
        ]
    else:
        none = "No other exposure" if len(rows) < len(every) else "No exposure"
        if rows[0].adjusted:
            none = f"Once {adjusted_for(rows[0].part)} is allowed for, no other exposure"
        sentences = [f"{none} has clear evidence of {word}."]
        sentences += [f"The strongest is {_named_effect(analysis, best)}."] if best else []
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
            names[entry.set_apart].append(row_name(entry.part))
    if not names:
        return []
    which = "; ".join(f"{joined(own)} ({why})" for why, own in names.items())
    return [
        f"A column that seems to restate the outcome is set apart from the ranking: {which}. If such a column is truly "
        "an exposure, it may be the strongest."
    ]


def _numbers_ill(analysis: Analysis) -> list[str]:
    part = analysis.comparisons[0]
    cases, others = part.source._outcome_totals
    if not cases + others or isinstance(analysis, RateAnalysis):
        return []
    if analysis.design == "case-control":
        return [f"There were {counted(cases, 'case')} and {counted(others, 'control')}."]
    return [f"{cases:,} of {cases + others:,} {names_of(part).had_outcome}."]


def margin_verdicts(analysis: Analysis, rows: list[tuple[str, ExposureRow]], is_trial: bool) -> list[str]:
    """One for each of the named rows, if there is a margin."""
    if analysis._margin is None:
        return []
    lines = verdicts([(name, entry.result) for name, entry in rows], analysis._is_outcome_good, is_trial)
    return (
        [*lines, f"These verdicts are by {method_text(rows[0][1].result)}."] if analysis._has_named_methods else lines
    )


def tested_line(analysis: Analysis, entry: ExposureRow) -> list[str]:
    return what_is_tested(entry.result, analysis._margin is not None, entry.adjusted is not None)


def headline(analysis: Analysis, rows: list[ExposureRow]) -> list[Block]:
    """What is set apart and what is tested; then any verdicts, and the strongest exposure."""
    judged = margin_verdicts(analysis, [(row_name(entry.part), entry) for entry in rows], is_trial=False)
    summary = " ".join([*_numbers_ill(analysis), *_strongest(analysis, rows)])
    return [
        Text([*_set_apart_note(rows), *tested_line(analysis, rows[0])]),
        Finding([*judged, summary] if summary else judged),
    ]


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
    footnotes, tables = Footnotes(), [rows for lead in leads(analysis) if (rows := entries(analysis, lead))]
    is_adjusted = any(part.strata for part in analysis.comparisons)
    missing = [part.source.rows_missing for part in analysis.comparisons]
    dropped = f"Rows with a missing value are left out: at most {max(missing):,} for any exposure."
    blocks = [*preamble(analysis, [dropped] if any(missing) else []), *headline(analysis, tables[0])]
    for rows in tables:
        if len({table[0].crude.method for table in tables}) > 1 and analysis._has_named_methods:
            blocks.append(Text([f"By {method_text(rows[0].crude)}:"]))
        blocks.append(adjusted_grid(rows, footnotes) if is_adjusted else _crude_grid(analysis, rows, footnotes))
    if is_adjusted:
        blocks.append(_attack_rates(analysis, tables[0]))
    used = [result for rows in tables for result in (rows[0].crude, rows[0].adjusted) if result]
    key = _key(analysis, tables[0][0].crude, is_adjusted)
    return [*blocks, Small([*footnotes.lines(), *key]), MethodsLine([methods_line(used)])]
