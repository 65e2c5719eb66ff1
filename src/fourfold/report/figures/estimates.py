"""Choose the rows that each type of result puts in a forest plot."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any

import numpy as np

from ...analyses.analysis import Analysis, Comparison, lead_result, main_result, shown_results
from ...analyses.diagnostic import Diagnostic
from ...analyses.levels import LevelsAnalysis, RateLevels
from ...analyses.matched import MatchedSets, PairedAnalysis
from ...analyses.pool import with_each
from ...analyses.pooled import Pooled, Pooling
from ...analyses.rates import OneRateAnalysis, RateAnalysis, group_rates
from ...core.errors import FourfoldError, listing
from ...core.results import Interval, Intervals, figures_at
from ...kinds.bias.correction import Misclassification
from ...kinds.strata.hierarchical import Hierarchical
from ...kinds.strata.summary import Strata
from ...kinds.tables.table import Table, cells_of
from ..views.diagnostic import shown_accuracy
from ..views.interval import method_text
from ..views.matched import members_of, shares_of_members
from ..views.pooling import counts_at, label_of, weight_columns
from ..views.rates import fractions_of
from ..views.tables.exposures import exposure_rows
from ..views.tables.levels import exposure_of, rows_in_order
from ..views.tables.names import Names, adjusted_for, count_titles, counts_of, names_of, row_name
from ..views.tables.single import shares_of
from ..views.tables.strata import further_results, weights_of
from .densities import densities
from .forest import MAX_LINES, Forest, Line, forest_chart
from .style import Chart, figures_of, suited_figure


def _measures_to_draw(measure: str | None, usual: Sequence[str], present: Collection[str]) -> Sequence[str]:
    if measure is not None and measure not in present:
        raise FourfoldError(f"There is no {measure} to draw. Choose from: {listing(dict.fromkeys(present))}.")
    if measure:
        return [measure]
    return usual


def _counts(analysis: Analysis, data: Any) -> list[str]:
    if isinstance(analysis, RateAnalysis):
        return fractions_of(data)
    if isinstance(analysis, PairedAnalysis):
        return [f"{data.both + only}/{data.n}" for only in (data.first, data.second)]
    total = Table(*cells_of(data).sum(axis=0))
    return [count.fraction for count in counts_of(total, analysis.design)]


def _count_titles(analysis: Analysis, comparison: Comparison) -> Sequence[str]:
    """Give the headings of the columns of counts."""
    if isinstance(analysis, OneRateAnalysis):
        return ["Count"]
    if isinstance(analysis, PairedAnalysis):
        return members_of(analysis).names
    return count_titles(analysis.design, names_of(comparison))


def _one_table_forest(analysis: Analysis, comparison: Comparison, lead: Interval) -> Forest:
    named = analysis._has_named_methods or isinstance(analysis, MatchedSets)
    counts = _counts(analysis, comparison.table)
    lines = [
        Line(method_text(result) if named else result.kind.capitalize(), result, counts=counts)
        for result in shown_results(analysis, comparison)
        if result.measure == lead.measure
    ]
    titles = _count_titles(analysis, comparison)
    return Forest(lines, "Method" if named else "Interval", titles, margin=analysis._margin)


def _strata_forest(analysis: Analysis, comparison: Comparison, strata: Strata, lead: Interval) -> Forest:
    each = main_result(strata.intervals, lead.measure)
    lines = []
    shares = weights_of(strata, lead.measure)
    for i, name in enumerate(strata.names):
        if each:
            counts = _counts(analysis, strata.table[i]) if i < MAX_LINES else ()
            lines.append(Line(name, each, i, counts, shares[i] if shares else None))
    lines.append(Line("All, crude" if strata.pooled else "All", lead, counts=_counts(analysis, comparison.table)))
    further = []
    if strata.pooled:
        further = further_results(strata, lead.measure)
    for result in (result for result in strata.pooled if result.measure == lead.measure and result not in further):
        lines.append(Line("Adjusted" if result.kind == "confidence" else "Adjusted, credible", result, is_pooled=True))
    titles = _count_titles(analysis, comparison)
    return Forest(lines, comparison.source.by, titles, margin=analysis._margin)


def _exposures_forest(analysis: Analysis, lead: Interval) -> Forest:
    lines = [
        Line(
            row_name(entry.comparison) + (" (set apart)" if entry.set_apart else ""),
            entry.adjusted or entry.crude,
            counts=_counts(analysis, entry.comparison.table),
            crude=figures_at(entry.crude)[0] if entry.adjusted else None,
        )
        for entry in exposure_rows(analysis, lead)
    ]
    axis = ""
    if analysis.comparisons[0].strata:
        axis = f"Adjusted {lead._measure.title}"
    return Forest(lines, "", count_titles(analysis.design), axis, analysis._margin)


def _levels_forest(analysis: LevelsAnalysis, lead: Interval) -> Forest:
    first = analysis.comparisons[0]
    rows = rows_in_order(analysis, lead)
    results = [row.entry and row.entry.result for row in rows]
    other = next(filter(None, results))  # the reference has no result, so its line borrows one for the measure
    shares = {}
    if analysis.shares:
        shares = dict(
            zip((comparison.source.exposed for comparison in analysis.comparisons), np.ravel(analysis.shares.estimate))
        )
    lines = [
        Line(
            level,
            result or other,
            counts=fractions_of(count) if isinstance(analysis, RateAnalysis) else [count.fraction],
            second_weight=shares.get(level),
            is_reference=not result,
        )
        for (level, _, count), result in zip(rows, results)
    ]
    axis = ""
    if first.strata:
        axis = f"Adjusted {lead._measure.title}"
    return Forest(lines, exposure_of(first), ["Count"], axis, analysis._margin, weight_titles=("", "PAF"))


def _studies_forest(results: Sequence[Pooled], each: Interval) -> Forest:
    studies = results[0]._studies
    columns = weight_columns(results)
    first, *second = (result.weights.tolist() for result in columns.values())
    names = studies.names
    if len(names) + 2 * len(results) > MAX_LINES:  # only the pooled results fit
        names = ()
    lines = [
        Line(name, each, i, counts_at(studies, i), first[i], second_weight=second[0][i] if second else None)
        for i, name in enumerate(names)
    ]
    for result in results:
        lines.append(Line(label_of(result, results), result, is_pooled=True))
        if result.prediction:
            lines.append(Line("- a new study", result.prediction, is_prediction=True))
    titles = [title.replace(" ", "\n") for title in columns]
    margin = None
    if studies.has_margin:
        margin = results[0].null
    return Forest(
        lines, studies.source.by, Names.from_source(studies.source).groups, margin=margin, weight_titles=titles
    )


def _pooling(result: Pooling | Pooled, measure: str | None = None) -> Chart:
    pooling = with_each([result]) if isinstance(result, Pooled) else result
    each = {interval.measure: interval for interval in pooling.each}
    caption = "Each table, with a square that grows with its weight. Diamonds are pooled values"
    if any(r.prediction for r in pooling.results):
        caption += ", and the pale bar is the prediction interval"
    caption += "."
    return forest_chart(
        [_studies_forest(pooling.of(name), each[name]) for name in _measures_to_draw(measure, list(each), each)],
        caption,
    )


def _analysis(analysis: Analysis, measure: str | None = None) -> Chart:
    first = analysis.comparisons[0]
    usual = analysis._named_measures or [lead_result(analysis, first).measure]
    measures = _measures_to_draw(measure, usual, [result.measure for result in first.intervals])
    leads = [lead for name in measures if (lead := main_result(first.intervals, name))]
    if isinstance(analysis, LevelsAnalysis):
        adjusted = ""
        if first.strata:
            adjusted = f", adjusted for {adjusted_for(first)}"
        return forest_chart(
            [_levels_forest(analysis, lead) for lead in leads], f"Each level against the reference{adjusted}."
        )
    if len(analysis.comparisons) > 1:
        caption = "The exposures, by the strength of their evidence."
        if any(entry.set_apart for entry in exposure_rows(analysis, leads[0])):
            caption += " Those set apart may restate the outcome."
        if first.strata:
            caption += f" Squares are adjusted for {adjusted_for(first)}, and open circles are crude."
        return forest_chart([_exposures_forest(analysis, lead) for lead in leads], caption)
    if strata := first.strata:
        caption = "Each stratum, with a square that grows with its weight. The diamond is the adjusted value."
        if not strata.pooled:
            caption = "Each stratum, and all together."
        return forest_chart([_strata_forest(analysis, first, strata, lead) for lead in leads], caption)
    return forest_chart([_one_table_forest(analysis, first, lead) for lead in leads], "The estimate and its intervals.")


def _risks(analysis: Analysis) -> Chart:
    comparison, *others = analysis.comparisons
    if others:
        raise FourfoldError("The figure of risks is for one exposure. Draw a forest plot.")
    names = names_of(comparison)
    shares = shares_of(analysis, comparison)
    if analysis.design == "case-control":
        labels = ("Cases", "Controls")
        heading = ""
        axis = "Exposed"
        what = names.was_exposed
    else:
        labels = names.levels
        heading = names.exposure
        what = names.had_outcome
        axis = "Share" if analysis._is_outcome_good else "Risk"
    lines = [Line(labels[i], shares, i, [count]) for i, count in enumerate(_counts(analysis, comparison.table))]
    return forest_chart([Forest(lines, heading, ["Count"], axis)], f"The share of each group who {what}.")


def _shares_of_members(analysis: PairedAnalysis) -> Chart:
    members = members_of(analysis)
    shares = shares_of_members(analysis)
    counts = _counts(analysis, analysis.comparisons[0].table)
    lines = [Line(name, shares, i, [counts[i]]) for i, name in enumerate(members.names)]
    caption = "Each member's own share. They are paired, so the overlap of these intervals is no test."
    return forest_chart([Forest(lines, "", ["Count"], "Share")], caption)


def _rates(analysis: RateAnalysis) -> Chart:
    comparison, *others = analysis.comparisons
    if others:
        raise FourfoldError("The figure of rates is for one exposure. Draw a forest plot.")
    names = names_of(comparison)
    rates = group_rates(analysis, comparison)
    lines = [Line(names.levels[i], rates, i, [count]) for i, count in enumerate(fractions_of(comparison.table))]
    return forest_chart([Forest(lines, names.exposure, ["Events/time"])], "Each group's rate.")


def _accuracy(found: Diagnostic) -> Chart:
    first, *others = found.cut_points
    if others:
        names = ("sensitivity", "specificity")
        forests = [
            Forest([Line(each.positive, each.own[name]) for each in found.cut_points], "Positive") for name in names
        ]
        return forest_chart(forests, "Sensitivity and specificity at each cut-point.")
    shares = [result for result in shown_accuracy(first).values() if result._measure.is_share]
    lines = [Line(result._measure.title.capitalize(), result) for result in shares]
    return forest_chart([Forest(lines, axis="Share")], "The test's accuracy.")


def _hierarchical(result: Hierarchical, measure: str | None = None) -> Chart:
    forests = []
    for effects in (result.effects[name] for name in _measures_to_draw(measure, result.measures, result.effects)):
        lines = []
        for i, name in enumerate(result.names):
            lines += [Line(name, effects.groups, i), Line("", effects.unpooled, i)]
        lines += [Line("Overall", effects.overall, is_pooled=True)]
        lines += [
            Line("Mean effect", result.means[effects.overall.measure], is_pooled=True),
            Line("New group", effects.prediction),
        ]
        forests.append(Forest(lines, has_legend=True))
    return forest_chart(forests, "Each group in the model, and below that on its own.")


def _intervals(result: Any, measure: str | None = None) -> Chart:
    if isinstance(result, Misclassification):
        results = list(result.comparison.values())
    else:
        results = getattr(result, "results", [result])
    first = results[0]
    _measures_to_draw(measure, [], [first.measure])
    lines = [
        Line(str(i + 1) if np.ndim(each.lower) else method_text(each), each, i)
        for i in range(min(np.size(first.lower), 10**5))
        for each in results
    ]
    margin = None if first.null == first._measure.null else first.null
    return forest_chart([Forest(lines, margin=margin, has_legend=len(results) > 1 and np.ndim(first.lower) > 0)])


@figures_of.register
def _figures_of_intervals(result: Interval | Intervals) -> Mapping[str, Callable[..., Chart]]:
    return {"forest": _intervals, "posterior": densities}


@figures_of.register
def _figures_of_analysis(result: Analysis) -> Mapping[str, Callable[..., Chart]]:
    return {"forest": _analysis, "risks": _risks, "posterior": densities}


@figures_of.register
def _figures_of_pairs(result: PairedAnalysis) -> Mapping[str, Callable[..., Chart]]:
    return {"forest": _analysis, "risks": _shares_of_members, "posterior": densities}


@figures_of.register
def _figures_of_pooling(result: Pooling | Pooled) -> Mapping[str, Callable[..., Chart]]:
    return {"forest": _pooling}


@figures_of.register
def _figures_of_diagnostic(result: Diagnostic) -> Mapping[str, Callable[..., Chart]]:
    return {"forest": _accuracy}


@figures_of.register
def _figures_of_sets(result: MatchedSets) -> Mapping[str, Callable[..., Chart]]:
    return {"forest": _analysis}


@figures_of.register
def _figures_of_rates(result: RateAnalysis | RateLevels) -> Mapping[str, Callable[..., Chart]]:
    if isinstance(result, OneRateAnalysis):
        return {"forest": _analysis, "posterior": densities}
    return {"forest": _analysis, "rates": _rates, "posterior": densities}


@figures_of.register
def _figures_of_hierarchical(result: Hierarchical) -> Mapping[str, Callable[..., Chart]]:
    return {"forest": _hierarchical, "posterior": densities}


@suited_figure.register
def _suited(result: Analysis) -> str:
    """Choose a report's figure. The finding states a plain table's one effect, so its figure shows the two groups."""
    first, *others = result.comparisons
    is_plain = not (others or first.strata or result._has_named_methods or result._margin is not None)
    if not is_plain or isinstance(result, PairedAnalysis | MatchedSets | OneRateAnalysis):
        return "forest"
    if isinstance(result, RateAnalysis):
        return "rates"
    return "risks"
