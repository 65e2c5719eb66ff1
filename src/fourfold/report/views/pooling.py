"""Lay out pooled results: the findings, each study with its weights, and the heterogeneity."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence

from ...analyses.pool import with_each
from ...analyses.pooled import Pooled, Pooling, Studies, is_random, remarks_on
from ...core.errors import counted
from ...core.results import Interval, figures_at
from ...kinds.rates.rates import Rates
from ...settings.spelling import prefixed
from ..document import (
    MOST_ROWS,
    Block,
    Finding,
    Footnotes,
    Grid,
    Heading,
    MethodsLine,
    Small,
    Text,
    first_rows_only,
    joined,
    layout,
    title_of,
)
from ..methods_paragraph import Use, methods_used
from ..rounding import number, p_value, share
from .interval import (
    estimate_clause,
    interval_name,
    interval_p,
    interval_text,
    is_estimable,
    limits_text,
    marked_text,
    method_text,
    name_of,
    notes_at,
    p_name,
    test_text,
)
from .rates import fractions_of
from .tables.findings import capitalized, verdict
from .tables.names import Names, describe_source

_MEANINGS = {
    False: "The common effect is the one value that these studies or strata share, or else their average.",
    True: "The random-effects mean is that of all the studies from which these might have been drawn.",
}
_ADJUSTMENTS = {
    "hk": "The random-effects interval has the adjustment of Hartung and Knapp [Hartung and Knapp 2001].",
    "hk-floor": "The random-effects interval has the adjustment of Hartung and Knapp, with its variance factor at "
    "least 1 [Hartung and Knapp 2001; Röver, Knapp and Friede 2015].",
}


def _shares_its_model(result: Pooled, among: Sequence[Pooled]) -> bool:
    """Say whether another of the results has the same model, common effect or random effects."""
    return sum(is_random(r) == is_random(result) for r in among) > 1


def label_of(result: Pooled, among: Sequence[Pooled]) -> str:
    """Label a pooled result by its model, and by its method too if another result has the same model."""
    model = "Random effects" if is_random(result) else "Common effect"
    if _shares_its_model(result, among):
        return f"{model}, {result.method}"
    return model


def weight_columns(results: Sequence[Pooled]) -> dict[str, Pooled]:
    """Choose the first result of each model, whose weights are shown, and key it by the heading of its column."""
    firsts = {is_random(result): result for result in reversed(results)}
    if len(firsts) == 1:
        return {"Weight": results[0]}
    return {"Common weight": firsts[False], "Random weight": firsts[True]}


def counts_at(studies: Studies, place: int) -> list[str]:
    """Write one study's two groups as fractions: events over subjects, or over person-time."""
    data = studies.data[place]
    if isinstance(data, Rates):
        return fractions_of(data)
    return [f"{data.a}/{data.n1}", f"{data.c}/{data.n2}"]


def _how_read(studies: Studies) -> list[str]:
    source = studies.source
    if not source._count_columns:
        return [*source.notes, *describe_source(source)]
    w, x, y, z = source._count_columns
    if not source._has_totals:
        return [*source.notes, f"Events and non-events are {w} and {x}, compared with {y} and {z}."]
    among = "in" if isinstance(studies.data, Rates) else "out of"
    return [*source.notes, f"Events are {w} {among} {x}, compared with {y} {among} {z}."]


def _remarks(results: Sequence[Pooled]) -> list[str]:
    """List each remark once, and name the methods that it concerns unless it concerns them all."""
    methods = defaultdict(list)
    for result in results:
        for remark in remarks_on(result):
            methods[remark].append(result.method)
    return [
        text if len(names) == len(results) else f"For {joined(names)}: {text[0].lower()}{text[1:]}"
        for text, names in methods.items()
    ]


def _finding(results: Sequence[Pooled], footnotes: Footnotes) -> Finding:
    studies = results[0]._studies
    lines = []
    shown = results
    if len(results) > 3:
        shown = list(weight_columns(results).values())
    for result in shown:
        title = result._measure.title
        p = None if studies.has_margin else interval_p(result)
        by = ""
        if _shares_its_model(result, results):
            by = f" by {result.method}"
        if is_random(result):
            line = f"Allowing the effects to differ, the mean {title}{by} is {estimate_clause(result, p)}."
        else:
            line = (
                f"Over {counted(len(studies.names), 'table')}, the common {title}{by} is {estimate_clause(result, p)}."
            )
        if studies.has_margin and (result is shown[0] or len(studies.names) > 2):
            judgement = verdict(result, studies.good)
            if len(shown) > 1:
                which = "random-effects mean" if is_random(result) else "common effect"
                judgement = f"for the {which}, {judgement}"
            lines.append(capitalized(judgement))
        lines.append(footnotes.marked(line, _labelled_notes(result)))
    return Finding(lines)


def _labelled_notes(result: Pooled) -> list[str]:
    return [prefixed(f"{result.method}: ", note) for note in notes_at(result)]


def _studies_grid(results: Sequence[Pooled], each: Interval, footnotes: Footnotes) -> Grid:
    studies = results[0]._studies
    weights = weight_columns(results)
    rows = [
        [
            name,
            *counts_at(studies, i),
            marked_text(each, footnotes, i),
            *(share(r.weights[i]).strip("-") for r in weights.values()),
        ]
        for i, name in enumerate(studies.names[:MOST_ROWS])
    ]
    header = [
        studies.source.by or "Table",
        *Names.from_source(studies.source).groups,
        f"{name_of(each)} ({interval_name(each)})",
    ]
    return Grid([*header, *weights], rows, "lrrlr")


def _heterogeneity_text(result: Interval | None) -> str:
    """Write an estimate of tau² or I², with its limits if it has any."""
    if result is None:
        return ""
    values = figures_at(result)
    if result.measure == "i2":
        estimate, lower, upper = (share(x) for x in values)
    else:
        estimate, lower, upper = (number(x, 3).replace("inf", "∞") for x in values)
    if not _has_limits(result):
        return estimate
    return f"{estimate} ({lower} to {upper})"


def _has_limits(result: Interval) -> bool:
    _, _, upper = figures_at(result)
    return not math.isnan(upper)


def _coverage_cells(result: Pooled) -> list[str]:
    """Write the simulated coverage with its standard error, and the least coverage nearby."""
    if not (check := result.check):
        return ["", ""]
    least = check.coverage_least_nearby
    return [f"{check.coverage:.3f} ({check.coverage_error:.3f})", f"{least:.3f}" if least else ""]


def _pooled_grids(results: Sequence[Pooled], footnotes: Footnotes) -> list[Block]:
    first = results[0]
    rows = []
    for result in results:
        text = footnotes.marked(interval_text(result), _labelled_notes(result))
        model = "random" if is_random(result) else "common"
        rows.append([method_text(result), model, text, p_value(interval_p(result)), *_coverage_cells(result)])
    header = [
        "Method",
        "Effect",
        f"{name_of(first)} ({interval_name(first)})",
        p_name(first) + (" at the margin" if first._studies.has_margin else ""),
        "Coverage (SE)",
        "Least",
    ]
    between_rows = [
        [
            r.method,
            footnotes.marked(_heterogeneity_text(r.tau2), r.tau2.notes),
            _heterogeneity_text(r.i2),
            footnotes.marked(limits_text(r.prediction), r.prediction.notes),
        ]
        for r in results
        if r.tau2 and r.prediction
    ]
    grids: list[Block] = [Grid(header, rows, "lllr").without_empty_columns()]
    if between_rows:
        grids.append(Grid(["Between studies", "tau²", "I²", "A new study's effect"], between_rows, "l"))
    return grids


def _heterogeneity(result: Pooled) -> list[str]:
    if not (test := result.heterogeneity):
        return []
    if math.isnan(test.p_value):
        return [f"Cochran's Q is {test.statistic:.2f} on {test.df} df; the tables are too sparse for its p-value."]
    shown = test.instead or test
    differ = ""
    if shown.p_value < 0.05:
        differ = " The effects differ, so the common value is only their average."
    if not test.instead:
        return [f"{test_text(test)}.{differ}"]
    return [
        f"Homogeneity: {test_text(shown)}.{differ}",
        f"Cochran's Q is {test.statistic:.2f} on {test.df} df. For such data it finds differences that are not there, "
        "so its p-value is not shown, and tau² and I² can be too large.",
    ]


def _key(results: Sequence[Pooled]) -> list[str]:
    studies = results[0]._studies
    lines = [_MEANINGS[model] for model in sorted(set(map(is_random, results)))]
    if any(result.tau2 for result in results) and results[0]._measure.is_ratio:
        lines.append("tau² is the variance of the logs of the studies' true ratios.")
    if spread := next((result.tau2 for result in results if result.tau2 and result.alternative != "two-sided"), None):
        lines.append(f"The intervals of tau² and I² are two-sided, at {100 * spread.level:.6g}%.")
    if studies.seed is not None:
        lines.append(
            f"Coverage is simulated, with seed {studies.seed}, at these sizes and each method's own fit. It needs an "
            "estimate inside the measure's range."
        )
    if any(result.check and result.check.coverage_least_nearby for result in results):
        lines.append(
            "The fitted tau² may be far from the true one. Least is the lowest coverage at that fit and at an I² of "
            "25%, 50% and 75%, or the nearest values within the interval of I²."
        )
    return lines


@layout.register
def _pooling(pooling: Pooling) -> list[Block]:
    studies = pooling.results[0]._studies
    footnotes = Footnotes()
    blocks: list[Block] = [Text(_how_read(studies))]
    for each in pooling.each:
        results = pooling.of(each.measure)
        if len(pooling.each) > 1:
            blocks.append(Heading(each._measure.title.capitalize()))
        blocks += [Text(_remarks(results)), _finding(results, footnotes), _studies_grid(results, each, footnotes)]
        blocks += [*_pooled_grids(results, footnotes), Text(_heterogeneity(results[0]))]
    return [
        *blocks,
        Small([*footnotes.lines(), *first_rows_only(len(studies.names), "tables"), *_key(pooling.results)]),
        MethodsLine([f"Each table's own interval: {pooling.each[0].method}."]),
    ]


@layout.register
def _pooled(result: Pooled) -> list[Block]:
    return layout(with_each([result]))


def _sentences(result: Pooled) -> Iterator[Use | str]:
    yield Use.from_interval(result, f"{'mean' if is_random(result) else 'common'} {result._measure.title}")
    if "weights" in result._method.options and result.measure != "or":
        by = "their sizes" if result.options.get("weights") == "size" else "Mantel and Haenszel's weights"
        yield f"In the score method, the strata were weighted by {by}."
    if sentence := _ADJUSTMENTS.get(result.options.get("adjust", "")):
        yield sentence
    if result.tau2:
        yield "Heterogeneity is given as tau² and I² [Higgins and Thompson 2002], with a prediction interval."
        if _has_limits(result.tau2):
            yield "The limits of tau² and I² are by the Q profile [Viechtbauer 2007]."
    for text, mask in result._parts.remarks.items():
        if mask.any():
            yield f"For {result.method}, {mask.sum():,} of the {len(mask):,} tables: {text[0].lower()}{text[1:]}."
    if interval_p(result) is not None and is_estimable(result):
        sides = "two-sided" if result.alternative == "two-sided" else "one-sided"
        yield f"P-values are {sides}, from the tests that the intervals invert."
    if result.heterogeneity and result.heterogeneity.instead:
        yield "Homogeneity was tested by the studies' score statistics at the common value [Tarone 1985]."
    elif result.heterogeneity:
        yield "Differences between the effects were tested by Cochran's Q [Cochran 1954a]."
    if result.check:
        yield "Coverage was simulated at the observed sizes and the fitted risks."


@methods_used.register
def _used(pooling: Pooling) -> list[Use | str]:
    per_table = [Use.from_interval(each, f"{each._measure.title} of each table") for each in pooling.each]
    return [*per_table, *(used for result in pooling.results for used in _sentences(result))]


@methods_used.register
def _used_by_one(result: Pooled) -> Sequence[Use | str]:
    return methods_used(with_each([result]))


@title_of.register
def _title(result: Pooling | Pooled) -> str:
    first = result.results[0] if isinstance(result, Pooling) else result
    return f"Pooled {first._measure.title} of {counted(len(first._studies.names), 'table')}"
