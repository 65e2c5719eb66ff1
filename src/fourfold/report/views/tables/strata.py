"""Lay out strata of any kind: the adjusted finding, each stratum, and crude against adjusted.

A kind of data supplies its cells by registering with `cells_for`. This module supplies the cells of 2x2 tables.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import singledispatch

import numpy as np

from ....analyses.adjusted import parts_in
from ....analyses.analysis import Analysis, Comparison, lead_result, main_result, shown_results
from ....core.errors import counted, listing
from ....core.results import Interval
from ....kinds.strata.effects import HALF_ADDED
from ....kinds.strata.mantel_haenszel import informative
from ....kinds.strata.summary import Strata, lacks
from ....kinds.tables.measures import CONTRASTS
from ....kinds.tables.table import cells_of
from ....settings import spelling
from ...document import (
    MOST_ROWS,
    Block,
    Cell,
    Finding,
    Footnotes,
    Grid,
    Hint,
    MethodsLine,
    Small,
    Text,
    first_rows_only,
)
from ...rounding import share
from ..interval import (
    estimate_clause,
    interval_name,
    interval_p,
    interval_text,
    marked_text,
    method_grid,
    methods_line,
    name_of,
    notes_at,
    short_name,
    test_text,
)
from .findings import could_be_trial, counts_clause, verdict
from .names import adjusted_for, count_titles, counts_of, names_of, preamble, rows_line
from .single import (
    FractionRow,
    assumptions,
    by_measure,
    counts_grid,
    fraction_row,
    fraction_rows,
    full_name,
    good_hint,
    shows_fractions,
    shows_tests,
)

_NAMES = {
    "miettinen-nurminen": "score",
    "mantel-haenszel": "Mantel-Haenszel",
    "scas": "corrected score",
    "cornfield": "exact",
    "inverse-variance": "inverse variance",
}
_SCORE_METHODS = ("miettinen-nurminen", "score")
_DIFFER = "The strata differ (p < 0.05 for homogeneity), so the adjusted value is only their average."


@dataclass(frozen=True, kw_only=True)
class KindCells:
    """KindCells holds what one kind of data supplies to the view of its strata."""

    opening: Sequence[Block] = ()
    """The opening blocks stand above the finding."""
    clause: str
    """The clause words the counts of all the strata together."""
    totals: Grid
    """The grid of totals shows the counts of all the strata together, with each group's risk or rate."""
    titles: Sequence[str]
    """The titles head the two groups' columns."""
    stratum_cells: Callable[[int], Sequence[Cell]]
    """The function `stratum_cells` gives the two groups' cells in the stratum with a given index."""
    total_cells: Sequence[Cell]
    """The total cells are the two groups' cells in all the strata together."""
    crude_fractions: Sequence[FractionRow] = ()
    adjusted_fractions: Sequence[FractionRow] = ()
    remarks: Sequence[str] = ()
    """The remarks go in the small print."""


def pooled_result(strata: Strata, measure: str) -> Interval:
    """Return the adjusted result that leads for a measure."""
    results = [result for result in strata.pooled if result.measure == measure]
    return next((result for result in results if result.method == strata.leading.get(measure)), results[0])


def further_results(strata: Strata, measure: str) -> list[Interval]:
    """List a contrast's adjusted results by the methods that do not lead."""
    lead = pooled_result(strata, measure)
    return [r for r in strata.pooled if r.measure == measure and r is not lead and measure in CONTRASTS]


def strata_differ(strata: Strata, measure: str) -> bool:
    """Say whether the test of homogeneity for a measure has p < 0.05."""
    test = strata.homogeneity.get(measure)
    return test is not None and (test.instead or test).p_value < 0.05


def adjusted_text(strata: Strata, result: Interval, footnotes: Footnotes, more: Sequence[str] = ()) -> str:
    """Write an adjusted result with its footnotes, one of which says if the strata differ."""
    notes = notes_at(result)
    if strata_differ(strata, result.measure):
        notes.append(_DIFFER)
    return footnotes.marked(interval_text(result), [*notes, *more])


def shown_pooled(analysis: Analysis, comparison: Comparison, strata: Strata) -> list[Interval]:
    """Choose the adjusted results to show: all for the leading measure, PAR and PAF, and one for each other."""
    measures = {result.measure for result in shown_results(analysis, comparison)}
    lead = lead_result(analysis, comparison)
    hidden = [r for measure in measures - {lead.measure} for r in further_results(strata, measure)]
    return [result for result in strata.pooled if result.measure in measures and result not in hidden]


def weights_of(strata: Strata, measure: str) -> list[float] | None:
    """Give each stratum's weight in the leading adjusted result, if that has weights."""
    if strata.pooled and (parts := parts_in(strata, pooled_result(strata, measure))):
        return parts.weights.tolist()
    return None


def _weight_texts(strata: Strata, measure: str) -> list[str]:
    weights = weights_of(strata, measure)
    if weights:
        return [share(weight).strip("-") for weight in weights]
    return [""] * len(strata.names)


def _has_weightless_infinity(strata: Strata, measure: str) -> bool:
    """Say whether a stratum that is shown has an infinite ratio and no weight."""
    each = main_result(strata.intervals, measure)
    weights = weights_of(strata, measure)
    if not each or not weights:
        return False
    shown = zip(np.ravel(each.estimate), weights[:MOST_ROWS])
    return any(np.isinf(estimate) and weight == 0 for estimate, weight in shown)


def _pooled_name(result: Interval) -> str:
    name = _NAMES.get(result.method, result.method)
    if result.estimator == "mean":
        return f"random effects, {name}"
    return name


def _adjusted_rows(strata: Strata, measure: str, footnotes: Footnotes) -> list[list[Cell]]:
    """Make a row for the leading adjusted result and for each other method's, with the method's name."""
    lead = pooled_result(strata, measure)
    labelled = [(f"Adjusted: {_pooled_name(lead)}", lead)]
    labelled += [(f"- {_pooled_name(result)}", result) for result in further_results(strata, measure)]
    return [[label, "", "", marked_text(result, footnotes), ""] for label, result in labelled]


def _weight_notes(strata: Strata, measure: str) -> list[str]:
    """Say what the leading method did to the strata beyond weighting them."""
    lead = pooled_result(strata, measure)
    if not (parts := parts_in(strata, lead)):
        return []
    notes = []
    if (padded := parts.remarks.get(HALF_ADDED)) is not None and padded.any():
        names = listing((name for name, is_padded in zip(strata.names, padded) if is_padded), 12)
        notes.append(f"For the adjusted value, 0.5 was added to each count of a stratum that has a 0: {names}.")
    if lead.estimator == "mean":
        hint = f"{spelling.analysis('pool')} also gives tau², I² and a prediction."
        notes.append(spelling.Note("The adjusted value is a random-effects mean.", hint))
    return notes


def _each_stratum(
    comparison: Comparison, strata: Strata, lead: Interval, cells: KindCells, footnotes: Footnotes
) -> Grid:
    each = main_result(strata.intervals, lead.measure)
    rows: list[list[Cell]] = [
        [name, *cells.stratum_cells(i), marked_text(each, footnotes, i) if each else "", weight]
        for i, (name, weight) in enumerate(zip(strata.names[:MOST_ROWS], _weight_texts(strata, lead.measure)))
    ]
    rows.append(["All, crude", *cells.total_cells, marked_text(lead, footnotes), ""])
    adjusted = _adjusted_rows(strata, lead.measure, footnotes)
    header = [comparison.source.by or "Stratum", *cells.titles, f"{name_of(lead)} ({interval_name(lead)})", "Weight"]
    grid = Grid(header, rows + adjusted, "lrrlr", 1 + len(adjusted))
    return grid.without_empty_columns()


def _measure_row(strata: Strata, crude: Sequence[Interval], adjusted: Interval, footnotes: Footnotes) -> list[str]:
    """Set an adjusted result beside the crude one with the same kind of interval, if there is one."""
    name = full_name(adjusted)
    if adjusted.kind != "confidence":
        name = "- with a credible interval"
    crude_text = ""
    if match := next((result for result in crude if result.kind == adjusted.kind), None):
        crude_text = marked_text(match, footnotes)
    return [name, crude_text, adjusted_text(strata, adjusted, footnotes)]


def _fraction_rows(cells: KindCells) -> list[list[str]]:
    """Pair crude and adjusted fractions by name. One may be attributable where the other is prevented."""
    adjusted = {row.name: row.text for row in cells.adjusted_fractions}
    rows = [[row.name, row.text, adjusted.pop(row.name, "")] for row in cells.crude_fractions]
    return rows + [[name, "", text] for name, text in adjusted.items()]


def _other_measures(
    analysis: Analysis, comparison: Comparison, strata: Strata, cells: KindCells, footnotes: Footnotes
) -> list[Block]:
    """Lay out crude against adjusted for the measures that the grid of strata does not show in full."""
    lead = lead_result(analysis, comparison)
    grouped = by_measure(shown_results(analysis, comparison))
    rows = []
    for measure, crude in grouped.items():
        if measure == lead.measure and measure in CONTRASTS:
            continue
        for adjusted in shown_pooled(analysis, comparison, strata):
            if adjusted.measure == measure:
                rows.append(_measure_row(strata, crude, adjusted, footnotes))
    rows += _fraction_rows(cells)
    interval = interval_name(pooled_result(strata, lead.measure))
    blocks: list[Block] = []
    if rows:
        blocks.append(Grid(["", f"Crude ({interval})", f"Adjusted ({interval})"], rows, "l"))
    if any(len(results) > 1 for results in grouped.values()) and analysis._has_named_methods:
        blocks += [Text(["The crude results by each method:"]), *(method_grid(x, footnotes) for x in grouped.values())]
    return blocks


def tested_measures(analysis: Analysis, comparison: Comparison) -> list[str]:
    """List the contrasts whose homogeneity is reported: those that were requested, or else the leading one."""
    measures = analysis._named_measures or [lead_result(analysis, comparison).measure]
    return [measure for measure in measures if measure in CONTRASTS]


def shows_association(analysis: Analysis, comparison: Comparison, strata: Strata) -> bool:
    """Say whether to show the Mantel-Haenszel chi-square, which is the test that the score interval inverts.

    Beside any other headline it could contradict that interval's own p-value, so it stays in the tidy rows alone.
    """
    measures = tested_measures(analysis, comparison)
    if not (strata.association and measures and shows_tests(analysis)):
        return False
    lead = pooled_result(strata, measures[0])
    return lead.method in _SCORE_METHODS and lead.options.get("weights") != "size"


def _stratum_tests(analysis: Analysis, comparison: Comparison, strata: Strata) -> list[str]:
    lines = []
    measures = tested_measures(analysis, comparison)
    for measure in measures:
        subject = f"Homogeneity of the {short_name(measure)} across strata"
        if test := strata.homogeneity.get(measure):
            line = f"{subject}: {test_text(test)}."
            if strata_differ(strata, measure):
                line += " The strata differ, so the adjusted value is only their average."
            lines.append(line)
        elif reason := strata.untested.get(measure):
            lines.append(f"{subject} is not tested: {reason}.")
    if strata.association and shows_association(analysis, comparison, strata):
        lines.append(f"{test_text(strata.association)}.")
    return lines


def _uninformative_strata(analysis: Analysis, strata: Strata, lead: Interval) -> list[str]:
    """Name the strata that lack a group or an outcome, and say what follows for the measures shown."""
    measures = {result.measure for result in strata.pooled}
    cells = cells_of(strata.table)
    lines = []
    for lack, consequence, mask in lacks(cells, measures):
        if measures == {lead.measure} and lead.measure in CONTRASTS:
            if informative(cells, lead.measure)[mask].any():
                continue
            consequence = f"no information on the {lead._measure.title}"
        names = listing((name for name, is_lacking in zip(strata.names, mask) if is_lacking), 12)
        lines.append(f"{lack} in {mask.sum():,} of {len(mask):,} strata ({names}), so they give {consequence}.")
    return lines


def _adjusted_finding(
    analysis: Analysis, comparison: Comparison, strata: Strata, counts: str, footnotes: Footnotes
) -> list[Block]:
    """Word the adjusted finding, and below it the crude result, which opens with the clause `counts`."""
    lead = lead_result(analysis, comparison)
    adjusted = pooled_result(strata, lead.measure)
    by = adjusted_for(comparison)
    p = None
    if analysis._margin is None:
        p = interval_p(adjusted)
    effect = footnotes.marked(f"{lead._measure.title} is {estimate_clause(adjusted, p)}.", notes_at(adjusted))
    number_of_strata = counted(len(strata.names), "stratum", "strata")
    if comparison.source.by:
        finding = [f"Adjusted for {by} ({number_of_strata}), the {effect}"]
    else:
        finding = [f"Adjusted for {number_of_strata}, the {effect}"]
    crude_p = None
    if p is not None:
        crude_p = interval_p(lead)
    crude = [f"In all, {counts}: crude {estimate_clause(lead, crude_p)}."]
    if analysis._margin is not None:
        is_trial = could_be_trial(analysis)
        finding = [
            f"Adjusted for {by}, {verdict(adjusted, analysis._is_outcome_good, is_trial)}",
            f"The adjusted {effect}",
        ]
        crude.append(f"Unadjusted, {verdict(lead, analysis._is_outcome_good, is_trial)}")
    return [Finding(finding), Text(crude)]


def _matching_hint(comparison: Comparison, strata: Strata) -> Hint:
    """Suggest the analysis of matched pairs if no stratum has over two subjects and most have two."""
    sizes = cells_of(strata.table).sum(axis=1)
    if len(sizes) < 3 or sizes.max() > 2 or (sizes == 2).mean() <= 0.5:
        return Hint([])
    by = ""
    if comparison.source.by and comparison.source.exposure:
        by = f", with '{comparison.source.by}' as the column to match on"
    pairs = spelling.analysis("pairs")
    return Hint([f"These strata are pairs. {pairs} has the methods for matched pairs and McNemar's test{by}."])


@singledispatch
def cells_for(analysis: Analysis, comparison: Comparison, strata: Strata) -> KindCells:
    """Give what is particular to the kind of data that was analysed. By default, that is tables."""
    design = analysis.design
    has_fractions = design == "case-control" and shows_fractions(analysis)
    uninformative = _uninformative_strata(analysis, strata, lead_result(analysis, comparison))
    return KindCells(
        opening=[
            *preamble(analysis, [*rows_line(comparison.source), *uninformative]),
            _matching_hint(comparison, strata),
        ],
        clause=counts_clause(analysis, comparison),
        totals=counts_grid(analysis, comparison),
        titles=count_titles(design, names_of(comparison)),
        stratum_cells=lambda place: counts_of(strata.table[place], design),
        total_cells=counts_of(comparison.table, design),
        crude_fractions=fraction_rows(analysis, comparison) if has_fractions else (),
        adjusted_fractions=fraction_row(pooled_result(strata, "or")) if has_fractions else (),
        remarks=assumptions(analysis, comparison),
    )


def stratified(analysis: Analysis, comparison: Comparison, strata: Strata) -> list[Block]:
    """Lay out one exposure's strata."""
    cells = cells_for(analysis, comparison, strata)
    lead = lead_result(analysis, comparison)
    footnotes = Footnotes()
    answer = _adjusted_finding(analysis, comparison, strata, cells.clause, footnotes)
    grid = _each_stratum(comparison, strata, lead, cells, footnotes)
    others = _other_measures(analysis, comparison, strata, cells, footnotes)
    notes = [*footnotes.lines(), *first_rows_only(len(strata.names), "strata"), *cells.remarks]
    notes += _weight_notes(strata, lead.measure)
    if _has_weightless_infinity(strata, lead.measure):
        notes.append("A stratum whose own ratio is infinite has no weight, but still raises the adjusted value.")
    crude_shown = [
        r for r in shown_results(analysis, comparison) if r.kind == "confidence" or r.measure not in CONTRASTS
    ]
    return [
        *cells.opening,
        *answer,
        cells.totals,
        grid,
        Text(_stratum_tests(analysis, comparison, strata)),
        *others,
        Small(notes),
        MethodsLine([methods_line([*(crude_shown or [lead]), *shown_pooled(analysis, comparison, strata)])]),
        good_hint(analysis, lead),
    ]
