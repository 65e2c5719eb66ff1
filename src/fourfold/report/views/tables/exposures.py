"""Several exposures side by side, by the strength of their evidence: the table of an outbreak."""

from __future__ import annotations

import math
from typing import NamedTuple

from ....analyses.analysis import Analysis, Comparison, asked_of, lead_result, main_result, shown_results
from ....core.errors import counted
from ....core.results import Interval, figures_at, workings
from ....kinds.tables.table import origin_of
from ... import rounding
from ...document import Block, Cell, Finding, Footnotes, Grid, MethodsLine, Small, Text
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
from .findings import adjusted_p, rough_p
from .names import adjusted_for, count_titles, counts_of, names_of, preamble, row_name
from .strata import adjusted_text, pooled_result

_IDLE = "Some strata have no exposed, no unexposed or no cases, and so may add nothing to the adjusted value."
_OTHER_TEST = "The interval has no test here, so p is that of the Cochran-Mantel-Haenszel test."


class Entry(NamedTuple):
    """One exposure's row."""

    part: Comparison
    crude: Interval
    adjusted: Interval | None
    p: float | None


def leads(analysis: Analysis) -> list[Interval]:
    """The first exposure's results that each get a table."""
    asked, first = asked_of(analysis), analysis.comparisons[0]
    measures = asked.measures or [lead_result(analysis, first).measure]
    if asked.named_methods:
        return [result for result in shown_results(analysis, first) if result.measure in measures]
    return [result for measure in measures if (result := main_result(first.intervals, measure))]


def entries(analysis: Analysis, lead: Interval) -> list[Entry]:
    """Every exposure by the measure and method of `lead`, the smallest p first."""
    found = []
    for part in analysis.comparisons:
        for crude in (r for r in part.intervals if (r.measure, r.method) == (lead.measure, lead.method)):
            if part.strata:
                adjusted = pooled_result(part.strata, lead.measure)
                found.append(Entry(part, crude, adjusted, adjusted_p(part.strata, adjusted)))
            elif crude.p_value is None and part.tests and asked_of(analysis).margin is None:
                usual = crude.alternative == "two-sided"
                found.append(Entry(part, crude, None, part.tests["chi_square"].p_value if usual else None))
            else:
                found.append(Entry(part, crude, None, own_p(crude)))
    return sorted(found, key=lambda entry: math.inf if entry.p is None else entry.p)


def _of_cases(part: Comparison) -> str:
    cases = part.table.a + part.table.c
    return share(part.table.a / cases) if cases else "-"


def p_notes(entry: Entry) -> list[str]:
    if entry.adjusted:
        return [_OTHER_TEST] if entry.p is not None and own_p(entry.adjusted) is None else []
    return [] if entry.p is None or not entry.part.tests else rough_p(entry.part, entry.crude)


def _crude_grid(analysis: Analysis, rows: list[Entry], footnotes: Footnotes) -> Grid:
    first, design = rows[0].crude, analysis.design
    cells: list[list[Cell]] = [
        [
            row_name(entry.part),
            *counts_of(entry.part.table, design),
            marked_text(entry.crude, footnotes),
            footnotes.marked(p_value(entry.p), p_notes(entry)),
            "" if design == "case-control" else _of_cases(entry.part),
        ]
        for entry in rows
    ]
    header = ["", *count_titles(design), f"{name_of(first)} ({interval_name(first)})", p_name(first), "Of cases"]
    return Grid(header, cells, "lrrlr").without_empty_columns()


def _change(entry: Entry) -> str:
    """From crude to adjusted: in percent of the crude for a ratio, and otherwise in the measure's own points."""
    if entry.adjusted is None:
        return ""
    crude, adjusted = figures_at(entry.crude)[0], figures_at(entry.adjusted)[0]
    is_ratio = workings(entry.crude).measure.is_ratio
    if not math.isfinite(crude) or not math.isfinite(adjusted) or (is_ratio and not crude):
        return "-"
    if is_ratio:
        return f"{100 * (adjusted / crude - 1):+z.0f}%"
    return (
        f"{100 * (adjusted - crude):+z.1f}"
        if workings(entry.crude).measure.scale == 100
        else f"{adjusted - crude:+z.2g}"
    )


def adjusted_grid(rows: list[Entry], footnotes: Footnotes) -> Grid:
    first, cells = rows[0].crude, []
    for entry in rows:
        strata, adjusted = entry.part.strata, ""
        if strata and entry.adjusted:
            adjusted = adjusted_text(strata, entry.adjusted, footnotes, [_IDLE] if strata.contributions else [])
        p = footnotes.marked(p_value(entry.p), p_notes(entry))
        cells.append([row_name(entry.part), marked_text(entry.crude, footnotes), adjusted, _change(entry), p])
    name = with_unit(short_name(first.measure), workings(first).measure)
    header = ["", f"Crude {name} ({interval_name(first)})", f"Adjusted for {adjusted_for(rows[0].part)}"]
    return Grid([*header, "Change", p_name(first)], cells, "lllr")


def _attack_rates(analysis: Analysis, rows: list[Entry]) -> Grid:
    design = analysis.design
    cells: list[list[Cell]] = [
        [row_name(e.part), *counts_of(e.part.table, design), "" if design == "case-control" else _of_cases(e.part)]
        for e in rows
    ]
    return Grid(["", *count_titles(design), "Of cases"], cells, "lr").without_empty_columns()


def strongest(rows: list[Entry]) -> list[str]:
    part, result, p = rows[0].part, rows[0].adjusted or rows[0].crude, rows[0].p
    if p is None or not is_estimable(result):
        return []
    effect = f"{'adjusted ' if rows[0].adjusted else ''}{workings(result).measure.title} {stated(result, p)}"
    if p < 1 - result.level:
        return [f"The evidence is strongest for {row_name(part)}: {effect}."]
    none = f"Once {adjusted_for(part)} is allowed for, no other exposure" if rows[0].adjusted else "No exposure"
    return [f"{none} has clear evidence. The strongest is {row_name(part)}: {effect}."]


def _finding(analysis: Analysis, rows: list[Entry]) -> list[str]:
    part, sentences = rows[0].part, strongest(rows)
    cases, others = origin_of(part.source).outcomes
    if analysis.design == "case-control" and cases + others:
        sentences.insert(0, f"There were {counted(cases, 'case')} and {counted(others, 'control')}.")
    elif cases + others:
        sentences.insert(0, f"{cases:,} of {cases + others:,} {names_of(part).had_outcome}.")
    return [" ".join(sentences)] if sentences else []


def _key(analysis: Analysis, lead: Interval, is_adjusted: bool) -> list[str]:
    measure, margin, first = workings(lead).measure, asked_of(analysis).margin, analysis.comparisons[0]
    lines = ["Exposures are in order of p, which is not corrected for their number."]
    if analysis.design != "case-control":
        had = names_of(first).had_outcome
        lines.append(f"Counts are those who {had}, out of all. 'Of cases' is the share of cases who were exposed.")
    if is_adjusted:
        unit = "as a share of the crude" if measure.is_ratio else "in points"
        lines.append(f"Change is from crude to adjusted, {unit}; p is adjusted.")
    if margin is not None:
        lines.append(f"The tests are against {rounding.given(measure, margin)} {measure.unit}".strip() + ".")
    return [" ".join(lines)]


def several_exposures(analysis: Analysis) -> list[Block]:
    footnotes, tables = Footnotes(), [rows for lead in leads(analysis) if (rows := entries(analysis, lead))]
    is_adjusted = any(part.strata for part in analysis.comparisons)
    missing = [part.source.rows_missing for part in analysis.comparisons]
    dropped = f"Rows with a missing value are left out: at most {max(missing):,} for any exposure."
    blocks = [*preamble(analysis, [dropped] if any(missing) else []), Finding(_finding(analysis, tables[0]))]
    for rows in tables:
        if len({table[0].crude.method for table in tables}) > 1 and asked_of(analysis).named_methods:
            blocks.append(Text([f"By {method_text(rows[0].crude)}:"]))
        blocks.append(adjusted_grid(rows, footnotes) if is_adjusted else _crude_grid(analysis, rows, footnotes))
    if is_adjusted:
        blocks.append(_attack_rates(analysis, tables[0]))
    used = [result for rows in tables for result in (rows[0].crude, rows[0].adjusted) if result]
    key = _key(analysis, tables[0][0].crude, is_adjusted)
    return [*blocks, Small([*footnotes.lines(), *key]), MethodsLine([methods_line(used)])]
