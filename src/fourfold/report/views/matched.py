"""Lay out matched pairs, and matched sets with several controls."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...analyses.analysis import Analysis, Comparison, lead_result, shown_results
from ...analyses.matched import MatchedSets, PairedAnalysis
from ...core.errors import counted
from ...core.results import Interval
from ...kinds.tables import derived
from ...kinds.tables.table import Table, cells_of, with_level
from ..document import MOST_ROWS, Block, Footnotes, Grid, Hint, Small, Text, first_rows_only, layout, title_of
from ..methods_paragraph import Use, methods_used
from ..rounding import p_clause, share
from .interval import interval_name, interval_text, test_text
from .tables.checks import coverage_checks
from .tables.methods import ASSOCIATION, COVERAGE_METHOD, p_value_method
from .tables.names import names_of
from .tables.single import closing_blocks, finding, measure_grids, number_needed_line, shows_tests

_NEARBY = (
    "Coverage is for true probabilities like those observed. Least nearby is over the 95% intervals of the two "
    "proportions and of the share discordant; it is not sought for large samples."
)


class Members(NamedTuple):
    """Members holds the words for the two members of a pair."""

    names: tuple[str, str]
    states: tuple[str, str]
    """The states name a positive member and then a negative one."""
    clauses: tuple[str, str]
    """A clause follows each member's number of positives in the finding."""


def members_of(analysis: Analysis) -> Members:
    comparison = analysis.comparisons[0]
    names = names_of(comparison)
    source = comparison.source
    if source._matching == "columns":
        first = source.exposed
        second = source.unexposed
        clauses = f"had {with_level(first, names.case)}", f"with {with_level(second, names.case)}"
        return Members((first, second), (names.case, names.noncase), clauses)
    if analysis.design == "case-control":
        states = ("exposed", "unexposed") if names.is_just_exposed else names.groups
        return Members(("Case", "Control"), states, (f"of the cases {names.was_exposed}", "of the controls"))
    if source.exposed:
        first, second = names.in_groups
        return Members(names.groups, names.outcomes, (f"{first} {names.had_outcome}", second))
    return Members(("First", "Second"), ("positive", "negative"), ("were positive on the first", "on the second"))


def shares_of_members(analysis: Analysis) -> Interval:
    """Estimate the proportion positive among the first members, and among the second, each with its interval."""
    comparison = analysis.comparisons[0]
    pairs = comparison.table
    first = comparison.intervals[0]
    margins = Table.from_groups(pairs.both + pairs.first, pairs.n, pairs.both + pairs.second, pairs.n)
    return derived.group_shares(margins, first.level, first.alternative)


def _against(members: Members, first: tuple[int, int], second: tuple[int, int]) -> str:
    """Word the two members' positives, each given as a count and a total."""
    sides = []
    for (x, n), clause in zip((first, second), members.clauses):
        if n:
            sides.append(f"{x:,} ({share(x / n, finer=True)}) {clause}")
        else:
            sides.append(f"{x:,} {clause}")
    return ", against ".join(sides)


def _pairs_grid(analysis: Analysis, members: Members) -> Grid:
    pairs = analysis.comparisons[0].table
    (first, second) = members.names
    a = pairs.both
    b = pairs.first
    c = pairs.second
    d = pairs.neither
    labels = [*(f"{first}: {state}" for state in members.states), "Total"]
    rows = [
        [label, *(f"{n:,}" for n in (x, y, x + y))] for label, (x, y) in zip(labels, ((a, b), (c, d), (a + c, b + d)))
    ]
    return Grid(["Pairs", *(f"{second}: {state}" for state in members.states), "Total"], rows, "lr", summaries=1)


def _shares_grid(analysis: Analysis, members: Members) -> Grid:
    shares = shares_of_members(analysis)
    rows = [[name, interval_text(shares, i)] for i, name in enumerate(members.names)]
    return Grid(["", f"Share {members.states[0]}, % ({interval_name(shares)})"], rows, "l")


def _mcnemar_line(analysis: Analysis, comparison: Comparison) -> list[str]:
    if not shows_tests(analysis):
        return []
    mid_p, exact, asymptotic = (comparison.tests[name] for name in ("mid-p", "exact", "asymptotic"))
    discordant = counted(comparison.table.first + comparison.table.second, "discordant pair")
    return [
        f"McNemar's test on the {discordant}: {p_clause(mid_p.p_value, 'mid-p')}, which keeps its size best; "
        f"{test_text(exact)}; {test_text(asymptotic)}."
    ]


def _who_is_a_case(comparison: Comparison) -> list[str]:
    """Name the outcome's levels in a matched case-control study, where no other line does."""
    source = comparison.source
    if source._matching != "case-control":
        return []
    return [f"Cases: {with_level(source.outcome, source.case)} (against {source.noncase})."]


def _how_typed(analysis: Analysis, members: Members) -> Hint:
    comparison = analysis.comparisons[0]
    if not comparison.source._is_typed:
        return Hint([])
    pairs = comparison.table
    (first, second) = map(str.lower, members.names)
    return Hint(
        [
            f"Read as pairs, not subjects: {pairs.both:,} with both {members.states[0]}, {pairs.first:,} with only the "
            f"{first}, {pairs.second:,} with only the {second}, and {pairs.neither:,} with neither."
        ]
    )


@layout.register
def _pairs(analysis: PairedAnalysis) -> list[Block]:
    (comparison,) = analysis.comparisons
    members = members_of(analysis)
    footnotes = Footnotes()
    pairs = comparison.table
    counts = _against(members, (pairs.both + pairs.first, pairs.n), (pairs.both + pairs.second, pairs.n))
    answer = finding(analysis, lead_result(analysis, comparison), f"In {counted(pairs.n, 'pair')}, {counts}", footnotes)
    grids = measure_grids(analysis, comparison, footnotes)
    lines = _mcnemar_line(analysis, comparison)
    if comparison.source._matching == "cohort":
        lines = [*number_needed_line(analysis, comparison), *lines]
    return [
        _how_typed(analysis, members),
        Text([*comparison.notes, *_who_is_a_case(comparison)]),
        answer,
        _pairs_grid(analysis, members),
        _shares_grid(analysis, members),
        *grids,
        Text(lines),
        *closing_blocks(analysis, comparison, footnotes),
        *_coverage(analysis, _NEARBY),
    ]


def _coverage(analysis: Analysis, key: str) -> list[Block]:
    if not analysis.comparisons[0].checks:
        return []
    return coverage_checks(analysis, key)


class _SetCounts(NamedTuple):
    """A matched set has one index subject, who is its case or its exposed subject, and some others."""

    index_positive: np.ndarray
    others_positive: np.ndarray
    others: np.ndarray


def _set_counts(analysis: MatchedSets) -> _SetCounts:
    """Count the positives in each set: the exposed in a case-control study, and otherwise those with the outcome."""
    a, b, c, d = cells_of(analysis.comparisons[0].table).astype(int).T
    if analysis.design == "case-control":
        return _SetCounts(a, b, b + d)
    return _SetCounts(a, c, c + d)


def _patterns(analysis: MatchedSets, members: Members) -> list[Block]:
    """Lay out the number of sets of each pattern, which is enough to repeat the analysis."""
    index, positive, others = (counts.tolist() for counts in _set_counts(analysis))
    tally = Counter(zip(others, positive, index))
    noun = "Controls" if analysis.design == "case-control" else "Others"
    patterns = sorted(set(zip(others, positive)))
    rows = [[f"{x} of {n}", f"{tally[n, x, 1]:,}", f"{tally[n, x, 0]:,}"] for n, x in patterns[:MOST_ROWS]]
    header = [f"{noun}: {members.states[0]}", *(f"{members.names[0]}: {state}" for state in members.states)]
    return [
        Text(["The number of sets of each pattern:"]),
        Grid(header, rows, "lr"),
        Small(first_rows_only(len(patterns))),
    ]


@layout.register
def _sets(analysis: MatchedSets) -> list[Block]:
    (comparison,) = analysis.comparisons
    members = members_of(analysis)
    footnotes = Footnotes()
    index, positive, others = _set_counts(analysis)
    counts = _against(members, (index.sum(), len(index)), (positive.sum(), others.sum()))
    noun = "controls" if analysis.design == "case-control" else "unexposed"
    sizes = f"{others.min()} to {others.max()}" if np.ptp(others) else str(others.max())
    clause = f"In {counted(len(index), 'matched set')} with {sizes} {noun} each, {counts}"
    answer = finding(analysis, lead_result(analysis, comparison), clause, footnotes)
    grids = measure_grids(analysis, comparison, footnotes)
    tests = [f"{test_text(test)}." for test in comparison.tests.values() if shows_tests(analysis)]
    small_print, _, hint = closing_blocks(
        analysis, comparison, footnotes
    )  # each row names its method, so no methods line is needed
    return [
        Text([*comparison.notes, *_who_is_a_case(comparison)]),
        answer,
        *_patterns(analysis, members),
        *grids,
        Text(tests),
        small_print,
        hint,
        *_coverage(analysis, "Coverage is simulated at the sizes of these sets."),
    ]


def _used(analysis: Analysis) -> Iterator[Use | str]:
    (comparison,) = analysis.comparisons
    yield from map(Use.from_interval, shown_results(analysis, comparison))
    yield from p_value_method(analysis, lead_result(analysis, comparison))
    if comparison.source.rows_missing:
        yield "Pairs or sets that were incomplete were left out."
    if comparison.checks:
        yield COVERAGE_METHOD


@methods_used.register
def _used_for_pairs(analysis: PairedAnalysis) -> list[Use | str]:
    used = [Use.from_interval(shares_of_members(analysis), "two proportions"), *_used(analysis)]
    if shows_tests(analysis):
        used.append(
            "The two proportions were also compared by McNemar's test [McNemar 1947], in its mid-p form "
            "[Fagerland, Lydersen and Laake 2013], its exact form, and as a chi-square without a continuity correction."
        )
    return used


@methods_used.register
def _used_for_sets(analysis: MatchedSets) -> list[Use | str]:
    used = ["Each matched set was a stratum.", *_used(analysis)]
    if analysis.comparisons[0].tests and shows_tests(analysis):
        used.append(f"The association was also tested by {ASSOCIATION}.")
    return used


@title_of.register
def _title(analysis: PairedAnalysis | MatchedSets) -> str:
    source = analysis.comparisons[0].source
    if source._matching == "columns":
        return f"Matched pairs: {source.exposed} against {source.unexposed}"
    if analysis.design == "case-control":
        if source.exposure:
            return f"Matched case-control study of {source.exposure}"
        return "Matched case-control study"
    if source.exposure:
        return f"Matched cohort: {source.outcome} by {source.exposure}"
    return "Matched pairs"
