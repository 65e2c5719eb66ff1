"""Lay out rates: two groups, strata, several exposures, and one rate or standardized ratio."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import numpy as np

from ...analyses.analysis import Comparison, lead_result, main_result, shown_results
from ...analyses.rates import OneRateAnalysis, RateAnalysis, group_rates
from ...core.errors import counted
from ...core.results import Interval, figures_at
from ...kinds.rates.rates import Rate, Rates, rows_of_rates
from ...kinds.strata.summary import Strata
from ...kinds.tables import derived
from ...kinds.tables.table import with_level
from ...settings.common import PER
from ...settings.estimation import SMR
from ..document import (
    MOST_ROWS,
    Block,
    Footnotes,
    Grid,
    Hint,
    MethodsLine,
    Small,
    Text,
    first_rows_only,
    layout,
    title_of,
)
from ..methods_paragraph import Use, methods_used
from ..rounding import amount, p_value
from .counts import rate_headings
from .interval import interval_name, interval_text, marked_text, methods_line, name_of, p_name, rounded, unit_of
from .tables.checks import coverage_checks
from .tables.exposures import adjusted_grid, exposure_rows, headline, leading_results, marked_name, order_line
from .tables.methods import COVERAGE_METHOD, p_value_method
from .tables.names import adjusted_for, names_of, rows_line
from .tables.single import (
    FractionRow,
    closing_blocks,
    finding,
    fraction_row,
    measure_grids,
    shows_fractions,
)
from .tables.strata import (
    KindCells,
    cells_for,
    pooled_result,
    shown_pooled,
    shows_association,
    stratified,
    tested_measures,
)

_NEARBY = (
    "Coverage holds if the true rates are those observed, or fitted if adjusted. Least nearby is over the rates' own "
    "95% intervals; it is not sought for large counts."
)


def fractions_of(rates: Rates | Rate, place: int = 0) -> list[str]:
    """Write each group's events over its person-time, as a fraction."""
    return [f"{x:.0f}/{amount(t)}" for x, t in rows_of_rates(rates)[place].reshape(-1, 2).tolist()]


def _headings(analysis: RateAnalysis, comparison: Comparison) -> tuple[str, str]:
    """Give the headings of the columns of events and of person-time."""
    return rate_headings(comparison.source, isinstance(analysis, OneRateAnalysis) and analysis.smr)


def _preamble(analysis: RateAnalysis) -> list[Block]:
    first = analysis.comparisons[0]
    lines = list(dict.fromkeys(note for comparison in analysis.comparisons for note in comparison.notes))
    if (source := first.source).case:
        lines.append(f"Events: {with_level(source.outcome, source.case)} (against {source.noncase}).")
    if first.source._count_columns:
        lines.append("Events are {} in {}, compared with {} in {}.".format(*first.source._count_columns))
    if len(analysis.comparisons) == 1:
        lines += rows_line(first.source)
        if first.strata:
            lines += first.strata.notes()
    elif most := max(comparison.source.rows_missing for comparison in analysis.comparisons):
        lines.append(f"Rows with a missing value are left out: at most {most:,} for any exposure.")
    return [Text(lines)]


def _per_hint(analysis: RateAnalysis) -> Hint:
    """Suggest a unit of person-time if the rates are too small to read easily."""
    row = rows_of_rates(analysis.comparisons[0].table)[0]
    events = row[::2]
    times = row[1::2]
    if analysis.per != 1 or not 0 < (rate := (events / times).max()) < 0.1:
        return Hint([])
    per = 10 ** max(int(np.ceil(-np.log10(rate))), 3)
    return Hint([f"For rates per {per:,}, add {PER(per)}"])


def _in_group(group: str) -> str:
    """Turn a bare `exposed` or `unexposed` into a phrase that can follow a rate."""
    if group.endswith("exposed") and " " not in group:
        return f"in the {group}"
    return group


def _counts_clause(analysis: RateAnalysis, comparison: Comparison) -> str:
    rates = group_rates(analysis, comparison)
    first, second = map(_in_group, names_of(comparison).in_groups)
    rate1, rate2 = (rounded(rates, i).estimate for i in (0, 1))
    events1 = counted(comparison.table.x1, "event")
    return (
        f"the rate was {rate1}{unit_of(rates)} {first} ({events1}), against {rate2} {second} ({comparison.table.x2:,})"
    )


def _counts_grid(analysis: RateAnalysis, comparison: Comparison) -> Grid:
    names = names_of(comparison)
    rates = group_rates(analysis, comparison)
    data = comparison.table
    cells = (data.x1, data.t1), (data.x2, data.t2)
    rows = [[names.levels[i], f"{x:,}", amount(t), interval_text(rates, i)] for i, (x, t) in enumerate(cells)]
    return Grid(
        [names.exposure, *_headings(analysis, comparison), f"{name_of(rates)} ({interval_name(rates)})"], rows, "lrrl"
    )


def _fractions(analysis: RateAnalysis, ratio: Interval | None) -> list[FractionRow]:
    if shows_fractions(analysis):
        return fraction_row(ratio)
    return []


def _efficacy(analysis: RateAnalysis, ratio: Interval | None) -> list[str]:
    prevents = ratio and _fractions(analysis, ratio) and derived.exposed_fraction(ratio).kind == "prevented"
    if prevents:
        return ["The prevented fraction, 1 less the rate ratio, is a vaccine's efficacy."]
    return []


def _two_groups(analysis: RateAnalysis, comparison: Comparison) -> list[Block]:
    footnotes = Footnotes()
    ratio = main_result(comparison.intervals, "rr")
    answer = finding(analysis, lead_result(analysis, comparison), _counts_clause(analysis, comparison), footnotes)
    grids = measure_grids(analysis, comparison, footnotes, _fractions(analysis, ratio))
    small_print = closing_blocks(analysis, comparison, footnotes, _efficacy(analysis, ratio))
    return [answer, _counts_grid(analysis, comparison), *grids, *small_print]


@cells_for.register
def _cells(analysis: RateAnalysis, comparison: Comparison, strata: Strata) -> KindCells:
    has_ratio = any(result.measure == "rr" for result in strata.pooled)
    adjusted = None
    if has_ratio:
        adjusted = pooled_result(strata, "rr")
    return KindCells(
        clause=_counts_clause(analysis, comparison),
        totals=_counts_grid(analysis, comparison),
        titles=names_of(comparison).groups,
        stratum_cells=partial(fractions_of, strata.table),
        total_cells=fractions_of(comparison.table),
        crude_fractions=_fractions(analysis, main_result(comparison.intervals, "rr")),
        adjusted_fractions=_fractions(analysis, adjusted),
        remarks=_efficacy(analysis, adjusted),
    )


def _several_exposures(analysis: RateAnalysis) -> list[Block]:
    footnotes = Footnotes()
    tables = [exposure_rows(analysis, lead) for lead in leading_results(analysis)]
    blocks = headline(analysis, tables[0])
    for rows in tables:
        first = rows[0].crude
        cells = [
            [
                marked_name(e, footnotes),
                *fractions_of(e.comparison.table),
                marked_text(e.crude, footnotes),
                "" if e.adjusted else p_value(e.p),
            ]
            for e in rows
        ]
        header = ["", "Exposed", "Unexposed", f"{name_of(first)} ({interval_name(first)})", p_name(first)]
        blocks += [Text([f"By {first.method}:"] if analysis._has_named_methods else [])]
        blocks.append(Grid(header, cells, "lrrlr").without_empty_columns())
        if rows[0].adjusted:
            blocks.append(adjusted_grid(rows, footnotes))
    used = [result for rows in tables for result in (rows[0].crude, rows[0].adjusted) if result]
    key = f"Counts are events over time. {order_line(analysis)}"
    return [*blocks, Small([*footnotes.lines(), key]), MethodsLine([methods_line(used)])]


@layout.register
def _rates(analysis: RateAnalysis) -> list[Block]:
    first, *others = analysis.comparisons
    if others:
        blocks = _several_exposures(analysis)
    elif first.strata:
        blocks = stratified(analysis, first, first.strata)
    else:
        blocks = _two_groups(analysis, first)
    blocks = [*_preamble(analysis), *blocks, _per_hint(analysis)]
    if first.checks:
        blocks += coverage_checks(analysis, _NEARBY)
    return blocks


@layout.register
def _one_rate(analysis: OneRateAnalysis) -> list[Block]:
    comparison = analysis.comparisons[0]
    footnotes = Footnotes()
    lead = lead_result(analysis, comparison)
    events = comparison.table.x
    time = amount(comparison.table.t)
    clause = f"{counted(events, 'event')} in a person-time of {time}"
    if analysis.smr:
        clause = f"{events:,} observed against {time} expected"
    blocks = [*_preamble(analysis), finding(analysis, lead, clause, footnotes)]
    if (strata := comparison.strata) and (each := main_result(strata.intervals, "rate")):
        rows = [
            [name, f"{x:,}", amount(t), marked_text(each, footnotes, i)]
            for i, (name, x, t) in enumerate(zip(strata.names[:MOST_ROWS], strata.table.x, strata.table.t))
        ]
        rows.append(["All", f"{events:,}", time, marked_text(lead, footnotes)])
        header = [comparison.source.by, *_headings(analysis, comparison), f"{name_of(lead)} ({interval_name(lead)})"]
        blocks += [Grid(header, rows, "lrrl", summaries=1), Small(first_rows_only(len(strata.names), "strata"))]
    if analysis._has_named_methods:
        blocks += measure_grids(analysis, comparison, footnotes)
    blocks += closing_blocks(analysis, comparison, footnotes)
    hints = []
    if comparison.source._is_typed and not analysis.smr and analysis.per == 1:
        hints.append(f"If {time} is the number expected, add {SMR()} for the standardized ratio.")
    blocks.append(Hint(hints))
    blocks.append(Hint([]) if analysis.smr else _per_hint(analysis))
    if comparison.checks:
        blocks += coverage_checks(analysis, _NEARBY)
    return blocks


def _methods_of_two(analysis: RateAnalysis) -> Iterator[Use | str]:
    comparison, *others = analysis.comparisons
    lead = lead_result(analysis, comparison)
    strata = comparison.strata
    shown = shown_results(analysis, comparison)
    if others:
        shown = leading_results(analysis)
    else:
        yield Use.from_interval(group_rates(analysis, comparison), "two rates")
    if strata and not analysis._has_named_methods:
        shown = [result for result in shown if result.kind == "confidence"]
    yield from (Use.from_interval(r, f"{'crude ' if strata else ''}{r._measure.title}") for r in shown)
    if strata:
        if others:
            pooled = [pooled_result(strata, r.measure) for r in shown]
        else:
            pooled = shown_pooled(analysis, comparison, strata)
        yield from (Use.from_interval(result, f"adjusted {result._measure.title}") for result in pooled)
        if any(strata.homogeneity.get(measure) for measure in tested_measures(analysis, comparison)):
            yield "Homogeneity was tested by Wald's statistic about the Mantel-Haenszel estimate."
        if shows_association(analysis, comparison, strata) and not others:
            yield "The adjusted association was also tested by the Mantel-Haenszel test [Breslow and Day 1987]."
    yield from p_value_method(analysis, lead)
    if others:
        yield "No correction was made for the number of exposures."
    elif (ratio := main_result(comparison.intervals, "rr")) and _fractions(analysis, ratio):
        estimate, _, _ = figures_at(ratio)
        formula = "prevented fraction, 1 - RR," if estimate < 1 else "attributable fraction, 1 - 1/RR,"
        yield f"Among the exposed, the {formula} has its limits from those of the rate ratio (RR)."


@methods_used.register
def _used(analysis: RateAnalysis) -> list[Use | str]:
    comparison = analysis.comparisons[0]
    used: list[Use | str] = ["Events were taken to be independent, so that their counts are Poisson."]
    if isinstance(analysis, OneRateAnalysis):
        used += [
            *map(Use.from_interval, comparison.intervals),
            *p_value_method(analysis, lead_result(analysis, comparison)),
        ]
        if analysis.smr:
            used.append("The expected counts were taken as known exactly.")
    else:
        used += _methods_of_two(analysis)
    if comparison.source.rows_missing:
        used.append("Rows with a missing value were left out.")
    if comparison.checks:
        used.append(COVERAGE_METHOD)
    return used


@title_of.register
def _title(analysis: RateAnalysis) -> str:
    comparison, *others = analysis.comparisons
    names = names_of(comparison)
    measure = lead_result(analysis, comparison)._measure.title.capitalize()
    if isinstance(analysis, OneRateAnalysis):
        if comparison.source.by:
            return f"{measure} by {comparison.source.by}"
        return measure
    if others:
        heading = f"{measure}: {names.event or 'events'} by {len(analysis.comparisons)} exposures"
    elif names.exposure:
        heading = f"{measure}: {names.event or 'events'} by {names.exposure}"
    else:
        heading = f"{measure}: {' against '.join(names.levels)}"
    if comparison.strata:
        return f"{heading}, adjusted for {adjusted_for(comparison)}"
    return heading
