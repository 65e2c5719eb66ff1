"""A table for each stratum: the adjusted finding, the strata, and crude against adjusted."""

from __future__ import annotations

from collections.abc import Sequence

from ....analyses.adjusted import parts_in
from ....analyses.analysis import Analysis, Comparison, lead_result, main_result, shown_results
from ....core.errors import counted, listing
from ....core.results import Interval
from ....core.spelling import flag
from ....kinds.strata.effects import HALF_ADDED
from ....kinds.strata.mantel_haenszel import informative
from ....kinds.strata.summary import Strata
from ....kinds.tables.measures import CONTRASTS
from ....kinds.tables.table import cells_of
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
    interval_name,
    interval_text,
    marked_text,
    method_grid,
    methods_line,
    name_of,
    notes_at,
    own_p,
    short_name,
    stated,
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


def pooled_result(strata: Strata, measure: str) -> Interval:
    own = [result for result in strata.pooled if result.measure == measure]
    return next((result for result in own if result.method == strata.leading.get(measure)), own[0])


def further_results(strata: Strata, measure: str) -> list[Interval]:
    """A contrast's pooled results by the methods that do not lead."""
    lead = pooled_result(strata, measure)
    return [r for r in strata.pooled if r.measure == measure and r is not lead and measure in CONTRASTS]


def differ(strata: Strata, measure: str) -> bool:
    test = strata.homogeneity.get(measure)
    return test is not None and (test.instead or test).p_value < 0.05


def adjusted_text(strata: Strata, result: Interval, footnotes: Footnotes, more: Sequence[str] = ()) -> str:
    """With a footnote if the strata differ."""
    notes = [*notes_at(result), *([_DIFFER] if differ(strata, result.measure) else []), *more]
    return footnotes.marked(interval_text(result), notes)


def shown_pooled(analysis: Analysis, part: Comparison, strata: Strata) -> list[Interval]:
    """All of the leading measure's, and of par and paf; one of each other measure."""
    measures, lead = {result.measure for result in shown_results(analysis, part)}, lead_result(analysis, part)
    hidden = [r for of in measures - {lead.measure} for r in further_results(strata, of)]
    return [result for result in strata.pooled if result.measure in measures and result not in hidden]


def weights_of(strata: Strata, measure: str) -> list[float] | None:
    """Give each stratum's weight in the leading adjusted result, if that has weights."""
    parts = parts_in(strata, pooled_result(strata, measure)) if strata.pooled else None
    return parts.weights.tolist() if parts else None


def weight_texts(strata: Strata, measure: str) -> list[str]:
    weights = weights_of(strata, measure)
    return [share(weight).strip("-") for weight in weights] if weights else [""] * len(strata.names)


def _pooled_name(result: Interval) -> str:
    name = _NAMES.get(result.method, result.method)
    return f"random effects, {name}" if result.estimator == "mean" else name


def adjusted_rows(strata: Strata, measure: str, footnotes: Footnotes) -> list[list[Cell]]:
    """Make a row for the leading adjusted result and for each other method's, with the method's name."""
    lead = pooled_result(strata, measure)
    labelled = [(f"Adjusted: {_pooled_name(lead)}", lead)]
    labelled += [(f"- {_pooled_name(result)}", result) for result in further_results(strata, measure)]
    return [[label, "", "", marked_text(result, footnotes), ""] for label, result in labelled]


def weight_notes(strata: Strata, measure: str) -> list[str]:
    """Say what the leading method did to the strata beyond weighting them."""
    lead = pooled_result(strata, measure)
    if not (parts := parts_in(strata, lead)):
        return []
    notes = []
    if (padded := parts.remarks.get(HALF_ADDED)) is not None and padded.any():
        names = listing((name for name, is_padded in zip(strata.names, padded) if is_padded), 12)
        notes.append(f"For the adjusted value, 0.5 was added to each count of a stratum that has a 0: {names}.")
    if lead.estimator == "mean":
        notes.append("The adjusted value is a random-effects mean. fourfold pool also gives tau², I² and a prediction.")
    return notes


def _each_stratum(analysis: Analysis, part: Comparison, strata: Strata, lead: Interval, footnotes: Footnotes) -> Grid:
    design, each = analysis.design, main_result(strata.intervals, lead.measure)
    rows: list[list[Cell]] = [
        [name, *counts_of(strata.table[i], design), marked_text(each, footnotes, i) if each else "", weight]
        for i, (name, weight) in enumerate(zip(strata.names[:MOST_ROWS], weight_texts(strata, lead.measure)))
    ]
    rows.append(["All, crude", *counts_of(part.table, design), marked_text(lead, footnotes), ""])
    adjusted = adjusted_rows(strata, lead.measure, footnotes)
    header = [part.source.by or "Stratum", *count_titles(design, names_of(part))]
    header += [f"{name_of(lead)} ({interval_name(lead)})", "Weight"]
    grid = Grid(header, rows + adjusted, "lrrlr", 1 + len(adjusted))
    return grid.without_empty_columns()


def other_measures(
    analysis: Analysis,
    part: Comparison,
    strata: Strata,
    footnotes: Footnotes,
    crude_fractions: Sequence[FractionRow] = (),
    adjusted_fractions: Sequence[FractionRow] = (),
) -> list[Block]:
    lead, grouped = lead_result(analysis, part), by_measure(shown_results(analysis, part))
    rows = []
    for measure in (measure for measure in grouped if measure != lead.measure or measure not in CONTRASTS):
        for adjusted in (result for result in shown_pooled(analysis, part, strata) if result.measure == measure):
            crude = next((result for result in grouped[measure] if result.kind == adjusted.kind), None)
            name = full_name(adjusted) if adjusted.kind == "confidence" else "- with a credible interval"
            rows.append(
                [name, marked_text(crude, footnotes) if crude else "", adjusted_text(strata, adjusted, footnotes)]
            )
    others = {row.name: row.text for row in adjusted_fractions}
    rows += [[row.name, row.text, others.pop(row.name, "")] for row in crude_fractions]
    rows += [[name, "", text] for name, text in others.items()]
    header = [
        "",
        *(f"{which} ({interval_name(pooled_result(strata, lead.measure))})" for which in ("Crude", "Adjusted")),
    ]
    blocks: list[Block] = [Grid(header, rows, "l")] if rows else []
    if any(len(own) > 1 for own in grouped.values()) and analysis._has_named_methods:
        blocks += [Text(["The crude results by each method:"]), *(method_grid(x, footnotes) for x in grouped.values())]
    return blocks


def tested_measures(analysis: Analysis, part: Comparison) -> list[str]:
    return [of for of in analysis._named_measures or [lead_result(analysis, part).measure] if of in CONTRASTS]


def shows_association(analysis: Analysis, part: Comparison, strata: Strata) -> bool:
    """Say whether to show the Mantel-Haenszel chi-square, which is the test that the score interval inverts.

    Beside any other headline it could contradict that interval's own p-value, so it stays in the tidy rows alone.
    """
    measures = tested_measures(analysis, part)
    if not (strata.association and measures and shows_tests(analysis)):
        return False
    lead = pooled_result(strata, measures[0])
    return lead.method in _SCORE_METHODS and lead.options.get("weights") != "size"


def stratum_tests(analysis: Analysis, part: Comparison, strata: Strata) -> list[str]:
    lines, measures = [], tested_measures(analysis, part)
    for measure in measures:
        subject = f"Homogeneity of the {short_name(measure)} across strata"
        if test := strata.homogeneity.get(measure):
            so = " The strata differ, so the adjusted value is only their average." if differ(strata, measure) else ""
            lines.append(f"{subject}: {test_text(test)}.{so}")
        elif reason := strata.untested.get(measure):
            lines.append(f"{subject} is not tested: {reason}.")
    if strata.association and shows_association(analysis, part, strata):
        lines.append(f"{test_text(strata.association)}.")
    return lines


def _idle_strata(analysis: Analysis, strata: Strata, lead: Interval) -> list[str]:
    """Those that lack something, and what follows for the measures shown."""
    measures, lines = {result.measure for result in strata.pooled}, []
    for note, mask in strata.contributions.items():
        lack, _, consequence = note.partition(", so ")
        if measures == {lead.measure} and lead.measure in CONTRASTS:
            if informative(cells_of(strata.table), lead.measure)[mask].any():
                continue
            consequence = f"no information on the {lead._measure.title}."
        names = listing((name for name, idle in zip(strata.names, mask) if idle), 12)
        lines.append(f"{lack} in {mask.sum():,} of {len(mask):,} strata ({names}), so they give {consequence}")
    return lines


def adjusted_finding(
    analysis: Analysis, part: Comparison, strata: Strata, counts: str, footnotes: Footnotes
) -> list[Block]:
    """With the crude result below it, which has a clause on the `counts`."""
    lead = lead_result(analysis, part)
    adjusted, by = pooled_result(strata, lead.measure), adjusted_for(part)
    p = own_p(adjusted) if analysis._margin is None else None
    effect = footnotes.marked(f"{lead._measure.title} is {stated(adjusted, p)}.", notes_at(adjusted))
    many = counted(len(strata.names), "stratum", "strata")
    finding = [f"Adjusted for {by} ({many}), the {effect}" if part.source.by else f"Adjusted for {many}, the {effect}"]
    crude = [f"In all, {counts}: crude {stated(lead, own_p(lead) if p is not None else None)}."]
    if analysis._margin is not None:
        is_trial = could_be_trial(analysis)
        finding = [
            f"Adjusted for {by}, {verdict(adjusted, analysis._is_outcome_good, is_trial)}",
            f"The adjusted {effect}",
        ]
        crude.append(f"Unadjusted, {verdict(lead, analysis._is_outcome_good, is_trial)}")
    return [Finding(finding), Text(crude)]


def _matching_hint(part: Comparison, strata: Strata) -> Hint:
    """For strata that look like matched pairs."""
    sizes = cells_of(strata.table).sum(axis=1)
    if len(sizes) < 3 or sizes.max() > 2 or (sizes == 2).mean() <= 0.5:
        return Hint([])
    by = f", with {flag('--match', part.source.by)}" if part.source.by and part.source.exposure else ""
    return Hint([f"These strata are pairs. fourfold pairs has the methods for matched pairs and McNemar's test{by}."])


def stratified(analysis: Analysis, part: Comparison, strata: Strata) -> list[Block]:
    lead, footnotes, fractions = lead_result(analysis, part), Footnotes(), []
    answer = adjusted_finding(analysis, part, strata, counts_clause(analysis, part), footnotes)
    grid = _each_stratum(analysis, part, strata, lead, footnotes)
    if analysis.design == "case-control" and shows_fractions(analysis):
        fractions = [fraction_rows(analysis, part), fraction_row(pooled_result(strata, "or"))]
    others = other_measures(analysis, part, strata, footnotes, *fractions)
    notes = [*footnotes.lines(), *first_rows_only(len(strata.names), "strata"), *assumptions(analysis, part)]
    notes += weight_notes(strata, lead.measure)
    if any(row[-1] == "0%" and row[-2] != "not estimable" for row in grid.rows):
        notes.append("A stratum whose own ratio is infinite has no weight, but still raises the adjusted value.")
    crude_shown = [r for r in shown_results(analysis, part) if r.kind == "confidence" or r.measure not in CONTRASTS]
    return [
        *preamble(analysis, [*rows_line(part.source), *_idle_strata(analysis, strata, lead)]),
        _matching_hint(part, strata),
        *answer,
        counts_grid(analysis, part),
        grid,
        Text(stratum_tests(analysis, part, strata)),
        *others,
        Small(notes),
        MethodsLine([methods_line([*(crude_shown or [lead]), *shown_pooled(analysis, part, strata)])]),
        good_hint(analysis, lead),
    ]
