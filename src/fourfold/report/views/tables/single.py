"""Lay out one table: the finding, the counts with their risks, and the measures."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from ....analyses.analysis import Analysis, Comparison, lead_result, main_result, shown_results
from ....core.results import Interval
from ....kinds.tables import derived
from ....kinds.tables.measures import CONTRASTS, MEASURES
from ....kinds.tables.tests import ON_REQUEST
from ....settings.common import GOOD
from ... import rounding
from ...document import Block, Finding, Footnotes, Grid, Hint, MethodsLine, Small, Text
from ...rounding import plain_number, share
from ..interval import (
    interval_name,
    interval_p,
    interval_text,
    is_estimable,
    level_with_sides,
    limits_text,
    marked_text,
    method_grid,
    methods_line,
    notes_at,
    span_text,
    test_text,
    with_unit,
)
from .findings import (
    FOR_PEARSON,
    capitalized,
    claim_tested,
    could_be_trial,
    counts_clause,
    effect_clause,
    is_sparse,
    sparse_p_warning,
    verdict,
)
from .names import names_of, preamble, rows_line

ORDER = ("rr", "rd", "or", "par", "paf", "rate")
STANDS_FOR_RISK = (
    "The fractions take the odds ratio for the risk ratio, which holds if the outcome is rare or the controls sample "
    "the whole population. They also take the association to be causal."
)


def full_name(result: Interval) -> str:
    return with_unit(result._measure.title.capitalize(), result._measure)


def by_measure(results: Sequence[Interval], first: str = "") -> dict[str, list[Interval]]:
    """Group results by their measure, with the measure `first` ahead of the usual order."""
    grouped = defaultdict(list)
    for result in sorted(results, key=lambda result: (result.measure != first, ORDER.index(result.measure))):
        grouped[result.measure].append(result)
    return grouped


def shares_of(analysis: Analysis, comparison: Comparison) -> Interval:
    """Estimate the two risks or, in a case-control study, the shares exposed among cases and among controls."""
    first = comparison.intervals[0]
    return derived.group_shares(comparison.table, first.level, first.alternative, analysis.design == "case-control")


def counts_grid(analysis: Analysis, comparison: Comparison) -> Grid:
    names = names_of(comparison)
    shares = shares_of(analysis, comparison)
    a, b, c, d = (getattr(comparison.table, cell) for cell in "abcd")
    if analysis.design == "case-control":
        header = ["", *names.groups, "Total", "Exposed"]
        labels = ("Cases", "Controls")
        cells = (a, c), (b, d)
    else:
        header = [names.exposure, *names.outcomes, "Total", "Risk"]
        labels = names.levels
        cells = (a, b), (c, d)
    if analysis._is_outcome_good:
        header[-1] = "Share"
    header[-1] += f", % ({interval_name(shares)})"
    rows = [
        [label, f"{x:,}", f"{y:,}", f"{x + y:,}", interval_text(shares, i)]
        for i, (label, (x, y)) in enumerate(zip(labels, cells))
    ]
    return Grid(header, rows, "lrrrl")


class FractionRow(NamedTuple):
    """A fraction row shows an attributable or prevented fraction, with the method behind its limits."""

    name: str
    text: str
    method: str


def fraction_row(result: Interval | None) -> list[FractionRow]:
    """Make the row for an attributable or prevented fraction, or no row if the fraction is undefined.

    A case-control study's PAF gives the fraction in the population. A ratio RR gives the fraction in the exposed: 1 -
    1/RR is attributable if RR >= 1, and otherwise 1 - RR is prevented. A prevented fraction falls as RR rises, so a
    one-sided limit changes sides.
    """
    if result is None:
        return []
    in_population = result.measure == "paf"
    if in_population:
        fraction = derived.in_population(result)
        among = "population"
    else:
        fraction = derived.exposed_fraction(result)
        among = "exposed"
    if math.isnan(fraction.estimate):
        return []
    alternative = result.alternative
    if fraction.kind == "prevented" and alternative != "two-sided":
        alternative = "less" if alternative == "greater" else "greater"
    figures = rounding.figures(MEASURES["paf"], fraction.estimate, fraction.lower, fraction.upper)
    name = f"{fraction.kind.capitalize()} fraction in the {among}, %"
    return [FractionRow(name, f"{figures.estimate} ({span_text(figures, alternative)})", result.method)]


def shows_fractions(analysis: Analysis) -> bool:
    return not analysis._is_outcome_good and analysis._margin is None


def fraction_rows(analysis: Analysis, comparison: Comparison) -> list[FractionRow]:
    if not shows_fractions(analysis):
        return []
    ratio = main_result(comparison.intervals, "or" if analysis.design == "case-control" else "rr")
    rows = fraction_row(ratio)
    if "paf" not in analysis._named_measures:  # a PAF that was requested has a row among the measures
        rows += fraction_row(comparison.population_fraction)
    return rows


def measure_grids(
    analysis: Analysis, comparison: Comparison, footnotes: Footnotes, fractions: Sequence[FractionRow] = ()
) -> list[Block]:
    """Lay out a row for each measure with its credible interval beside it, or for each method if any were named."""
    grouped = by_measure(shown_results(analysis, comparison), analysis._lead_measure)
    lead = lead_result(analysis, comparison)
    heading = f"Estimate ({interval_name(lead)})"
    if (
        any([r.kind for r in results] != ["confidence", "credible"] for results in grouped.values())
        or analysis._has_named_methods
    ):
        grids: list[Block] = [method_grid(results, footnotes) for results in grouped.values()]
        if fractions:
            grids.append(Grid(["", f"Estimate ({level_with_sides(lead)} interval)", "By"], fractions, "l"))
        return grids
    rows = [
        [
            full_name(confidence),
            marked_text(confidence, footnotes),
            footnotes.marked(limits_text(credible), notes_at(credible)),
        ]
        for confidence, credible in grouped.values()
    ]
    rows += [[row.name, row.text, ""] for row in fractions]
    return [Grid(["", heading, f"{level_with_sides(lead)} credible"], rows, "l")]


def _one_in(needed: float) -> str:
    if abs(needed) >= 10:
        return f"{abs(needed):,.0f}"
    return plain_number(round(abs(needed), 2))


def number_needed_line(analysis: Analysis, comparison: Comparison) -> list[str]:
    """Word the number needed to treat or harm, 1 / RD, with its interval (Altman 1998).

    The limits are the reciprocals of the limits of the risk difference RD. If those include 0, the interval passes
    through infinity, and is worded as running from one in so many helped to one in so many harmed.
    """
    needed = comparison.number_needed
    difference = main_result(comparison.intervals, "rd")
    if not needed or not difference or not math.isfinite(needed.estimate) or difference.alternative != "two-sided":
        return []
    if analysis._margin is not None:
        return []

    def helps(value: float) -> bool:
        return (value > 0) == analysis._is_outcome_good

    name = f"Number needed to {'treat' if helps(needed.estimate) else 'harm'}"
    if not analysis._is_outcome_good:
        name += ", if the outcome is unwanted"
    limits = needed.from_upper, needed.from_lower
    near, far = sorted(limits, key=lambda value: (helps(value) != helps(needed.estimate), abs(value)))
    if math.isinf(far):
        ends = f"{_one_in(near)} to ∞"
    elif helps(near) == helps(far):
        ends = f"{_one_in(near)} to {_one_in(far)}"
    else:
        ends = "from " + " to ".join(f"1 in {_one_in(x)} {'helped' if helps(x) else 'harmed'}" for x in (near, far))
    line = f"{name}: {_one_in(needed.estimate)} ({interval_name(difference)} {ends})"
    if analysis._has_named_methods:
        line += f", by {difference.method}"
    return [f"{line}."]


def assumptions(analysis: Analysis, comparison: Comparison) -> list[str]:
    results = shown_results(analysis, comparison)
    if analysis.design == "case-control":
        if fraction_rows(analysis, comparison) or results[0].measure == "paf":
            return [STANDS_FOR_RISK]
        return []
    total = comparison.table.n1 + comparison.table.n2
    if analysis.design == "cohort" or not total or all(result.measure in CONTRASTS for result in results):
        return []
    return [f"The population's share exposed is taken to be the sample's, {share(comparison.table.n1 / total)}."]


def shows_tests(analysis: Analysis) -> bool:
    """Say whether to show the tests of no difference, which answer neither a margin nor a one-sided question."""
    return analysis._margin is None and analysis.comparisons[0].intervals[0].alternative == "two-sided"


def _tests_line(analysis: Analysis, comparison: Comparison) -> list[str]:
    lines = [f"{test_text(test)}." for name, test in comparison.tests.items() if name in ON_REQUEST]
    if "fisher" not in comparison.tests or not shows_tests(analysis):
        return lines
    usual = f"{test_text(comparison.tests['chi_square'])}; {test_text(comparison.tests['fisher'])}."
    if is_sparse(comparison, FOR_PEARSON):
        usual += f" An expected count is under {FOR_PEARSON}, so prefer Fisher's."
    return [usual, *lines]


def good_hint(analysis: Analysis, lead: Interval) -> Hint:
    """Suggest declaring the outcome wanted, if only then would the margin test a trial's claim."""
    if analysis._margin is None or not could_be_trial(analysis) or analysis._is_outcome_good:
        return Hint([])
    if claim_tested(lead, good=True).name and not claim_tested(lead, good=False).name:
        return Hint([f"If the outcome is wanted, as a cure is, add {GOOD()}."])
    return Hint([])


def finding(
    analysis: Analysis, lead: Interval, counts: str, footnotes: Footnotes, notes: Sequence[str] = ()
) -> Finding:
    """Word any verdict on a margin, then the clause `counts` and the effect. The `notes` qualify its p-value."""
    lines = [capitalized(f"{counts}: {effect_clause(analysis, lead, interval_p(lead))}.")]
    if is_estimable(lead):
        marks = notes_at(lead)
        if interval_p(lead):
            marks += notes
        lines[0] = footnotes.marked(lines[0], marks)
    if analysis._margin is not None:
        lines.insert(0, capitalized(verdict(lead, analysis._is_outcome_good, could_be_trial(analysis))))
    return Finding(lines)


def closing_blocks(
    analysis: Analysis, comparison: Comparison, footnotes: Footnotes, remarks: Sequence[str] = ()
) -> list[Block]:
    """Lay out the three blocks that end a view: the footnotes, the methods line and any hint."""
    methods = []
    if not analysis._has_named_methods:
        methods.append(methods_line(shown_results(analysis, comparison)))
    return [
        Small([*footnotes.lines(), *remarks]),
        MethodsLine(methods),
        good_hint(analysis, lead_result(analysis, comparison)),
    ]


def one_table(analysis: Analysis, comparison: Comparison) -> list[Block]:
    lead = lead_result(analysis, comparison)
    footnotes = Footnotes()
    answer = finding(analysis, lead, counts_clause(analysis, comparison), footnotes, sparse_p_warning(comparison, lead))
    return [
        *preamble(analysis, rows_line(comparison.source)),
        answer,
        counts_grid(analysis, comparison),
        *measure_grids(analysis, comparison, footnotes, fraction_rows(analysis, comparison)),
        Text([*number_needed_line(analysis, comparison), *_tests_line(analysis, comparison)]),
        *closing_blocks(analysis, comparison, footnotes, assumptions(analysis, comparison)),
    ]
