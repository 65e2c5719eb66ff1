"""Pooled results: the answers, each study with its weights, and how much the studies differ."""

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
    interval_name,
    interval_text,
    is_estimable,
    limits_text,
    marked_text,
    method_text,
    name_of,
    notes_at,
    own_p,
    p_name,
    stated,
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


def _has_its_like(result: Pooled, among: Sequence[Pooled]) -> bool:
    return sum(is_random(r) == is_random(result) for r in among) > 1


def label_of(result: Pooled, among: Sequence[Pooled]) -> str:
    """With its method, if another is of the same sort."""
    sort = "Random effects" if is_random(result) else "Common effect"
    return f"{sort}, {result.method}" if _has_its_like(result, among) else sort


def weighted(results: Sequence[Pooled]) -> dict[str, Pooled]:
    """The first of each sort, whose weights are shown, by the heading of those."""
    firsts = {is_random(result): result for result in reversed(results)}
    if len(firsts) == 1:
        return {"Weight": results[0]}
    return {"Common weight": firsts[False], "Random weight": firsts[True]}


def counts_at(studies: Studies, place: int) -> list[str]:
    data = studies.data[place]
    return fractions_of(data) if isinstance(data, Rates) else [f"{data.a}/{data.n1}", f"{data.c}/{data.n2}"]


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
    """Each once, with the methods that it is true of unless it is of all."""
    methods = defaultdict(list)
    for result in results:
        for remark in remarks_on(result):
            methods[remark].append(result.method)
    return [
        text if len(own) == len(results) else f"For {joined(own)}: {text[0].lower()}{text[1:]}"
        for text, own in methods.items()
    ]


def _finding(results: Sequence[Pooled], footnotes: Footnotes) -> Finding:
    studies, lines = results[0]._studies, []
    shown = results if len(results) <= 3 else list(weighted(results).values())
    for result in shown:
        title, p = result._measure.title, None if studies.has_margin else own_p(result)
        by = f" by {result.method}" if _has_its_like(result, results) else ""
        if is_random(result):
            line = f"Allowing the effects to differ, the mean {title}{by} is {stated(result, p)}."
        else:
            line = f"Over {counted(len(studies.names), 'table')}, the common {title}{by} is {stated(result, p)}."
        if studies.has_margin and (result is shown[0] or len(studies.names) > 2):
            which = "random-effects mean" if is_random(result) else "common effect"
            lines.append(
                capitalized(f"{f'for the {which}, ' if len(shown) > 1 else ''}{verdict(result, studies.good)}")
            )
        lines.append(footnotes.marked(line, _own_notes(result)))
    return Finding(lines)


def _own_notes(result: Pooled) -> list[str]:
    return [prefixed(f"{result.method}: ", note) for note in notes_at(result)]


def _studies_grid(results: Sequence[Pooled], each: Interval, footnotes: Footnotes) -> Grid:
    studies, weights = results[0]._studies, weighted(results)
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
        *Names.of(studies.source).groups,
        f"{name_of(each)} ({interval_name(each)})",
    ]
    return Grid([*header, *weights], rows, "lrrlr")


def _with_limits(result: Interval | None) -> str:
    """Of tau^2 or I^2."""
    if result is None:
        return ""
    texts = [share(x) if result.measure == "i2" else number(x, 3).replace("inf", "∞") for x in figures_at(result)]
    return texts[0] if math.isnan(figures_at(result)[2]) else f"{texts[0]} ({texts[1]} to {texts[2]})"


def _pooled_grids(results: Sequence[Pooled], footnotes: Footnotes) -> list[Block]:
    first, rows = results[0], []
    for result in results:
        text = footnotes.marked(interval_text(result), _own_notes(result))
        sort = "random" if is_random(result) else "common"
        check = f"{result.check.coverage:.3f} ({result.check.coverage_error:.3f})" if result.check else ""
        least = result.check.coverage_least_nearby if result.check else None
        rows.append([method_text(result), sort, text, p_value(own_p(result)), check, f"{least:.3f}" if least else ""])
    header = [
        "Method",
        "Effect",
        f"{name_of(first)} ({interval_name(first)})",
        p_name(first) + (" at the margin" if first._studies.has_margin else ""),
        "Coverage (SE)",
        "Least",
    ]
    spreads = [
        [
            r.method,
            footnotes.marked(_with_limits(r.tau2), r.tau2.notes),
            _with_limits(r.i2),
            footnotes.marked(limits_text(r.prediction), r.prediction.notes),
        ]
        for r in results
        if r.tau2 and r.prediction
    ]
    between = [Grid(["Between studies", "tau²", "I²", "A new study's effect"], spreads, "l")] if spreads else []
    return [Grid(header, rows, "lllr").without_empty_columns(), *between]


def _heterogeneity(result: Pooled) -> list[str]:
    if not (test := result.heterogeneity):
        return []
    if math.isnan(test.p_value):
        return [f"Cochran's Q is {test.statistic:.2f} on {test.df} df; the tables are too sparse for its p-value."]
    shown = test.instead or test
    differ = " The effects differ, so the common value is only their average." if shown.p_value < 0.05 else ""
    if not test.instead:
        return [f"{test_text(test)}.{differ}"]
    return [
        f"Homogeneity: {test_text(shown)}.{differ}",
        f"Cochran's Q is {test.statistic:.2f} on {test.df} df. For such data it finds differences that are not there, "
        "so its p-value is not shown, and tau² and I² can be too large.",
    ]


def _key(results: Sequence[Pooled]) -> list[str]:
    studies, lines = results[0]._studies, [_MEANINGS[sort] for sort in sorted(set(map(is_random, results)))]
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
    studies, footnotes = pooling.results[0]._studies, Footnotes()
    blocks: list[Block] = [Text(_how_read(studies))]
    for each in pooling.each:
        results = pooling.of(each.measure)
        blocks += [Heading(each._measure.title.capitalize())] if len(pooling.each) > 1 else []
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
    yield Use.of(result, f"{'mean' if is_random(result) else 'common'} {result._measure.title}")
    if "weights" in result._method.options and result.measure != "or":
        by = "their sizes" if result.options.get("weights") == "size" else "Mantel and Haenszel's weights"
        yield f"In the score method, the strata were weighted by {by}."
    if sentence := _ADJUSTMENTS.get(result.options.get("adjust", "")):
        yield sentence
    if result.tau2:
        yield "Heterogeneity is given as tau² and I² [Higgins and Thompson 2002], with a prediction interval."
        if not math.isnan(figures_at(result.tau2)[2]):
            yield "The limits of tau² and I² are by the Q profile [Viechtbauer 2007]."
    for text, mask in result._parts.remarks.items():
        if mask.any():
            yield f"For {result.method}, {mask.sum():,} of the {len(mask):,} tables: {text[0].lower()}{text[1:]}."
    if own_p(result) is not None and is_estimable(result):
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
    own = [Use.of(each, f"{each._measure.title} of each table") for each in pooling.each]
    return [*own, *(used for result in pooling.results for used in _sentences(result))]


@methods_used.register
def _used_by_one(result: Pooled) -> Sequence[Use | str]:
    return methods_used(with_each([result]))


@title_of.register
def _title(result: Pooling | Pooled) -> str:
    first = result.results[0] if isinstance(result, Pooling) else result
    return f"Pooled {first._measure.title} of {counted(len(first._studies.names), 'table')}"
