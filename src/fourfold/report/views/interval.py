"""Single intervals, and the pieces that other layouts share."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np

from ...core.measures import Measure
from ...core.results import Interval, Intervals, Test, figures_at
from ...core.rules import NO_ESTIMATE, UNDEFINED
from .. import rounding
from ..document import MOST_ROWS, Block, Footnotes, Grid, Small, Text, first_rows_only, layout, title_of
from ..methods_paragraph import Use, methods_used
from ..rounding import Figures, level_text, p_clause, p_value

NOT_ESTIMABLE = "not estimable"
_CONDITIONAL = "The estimate is by conditional maximum likelihood, and is not the sample's odds ratio."


def short_name(measure: str) -> str:
    return measure if measure in ("proportion", "rate") else measure.upper()


def long_name(measure: Measure) -> str:
    return measure.name.upper() if measure.name in ("par", "paf") else measure.title.capitalize()


def with_unit(name: str, measure: Measure) -> str:
    """The heading of figures that are shown without their unit."""
    return f"{name}{',' if measure.scale == 100 else ''} {measure.unit}" if measure.unit else name


def name_of(result: Interval) -> str:
    return with_unit(long_name(result._measure), result._measure)


def unit_of(result: Interval) -> str:
    """To follow a number."""
    unit = result._measure.unit
    return unit if unit in ("", "%") else f" {unit}"


def rounded(result: Interval, place: int = 0) -> Figures:
    return rounding.figures(result._measure, *figures_at(result, place), result.null, result._errors)


def span_text(figures: Figures, alternative: str = "two-sided") -> str:
    if alternative == "two-sided":
        return f"{figures.lower} to {figures.upper}"
    return f"{figures.lower} or more" if alternative == "greater" else f"{figures.upper} or less"


def limits_text(result: Interval, place: int = 0) -> str:
    if UNDEFINED in notes_at(result, place) and result.alternative != "two-sided":
        return "no limit"
    return span_text(rounded(result, place), result.alternative)


def is_estimable(result: Interval, place: int = 0) -> bool:
    """Whether it has an estimate, or a limit that says anything."""
    (estimate, lower, upper), measure = figures_at(result, place), result._measure
    return not (math.isnan(estimate) and (lower, upper) == (measure.low, measure.high))


def interval_text(result: Interval, place: int = 0) -> str:
    """`5.57 (2.26 to 16.2)`."""
    if not is_estimable(result, place):
        return NOT_ESTIMABLE
    return f"{rounded(result, place).estimate} ({limits_text(result, place)})"


def notes_at(result: Interval, place: int = 0) -> list[str]:
    """The footnotes of one table's interval."""
    notes = [note for note, mask in result._notes.items() if np.ravel(mask)[place]]
    if not is_estimable(result, place):
        return [note for note in notes if note not in (UNDEFINED, NO_ESTIMATE)]
    return [_CONDITIONAL, *notes] if result.estimator == "conditional" else notes


def marked_text(result: Interval, footnotes: Footnotes, place: int = 0) -> str:
    return footnotes.marked(interval_text(result, place), notes_at(result, place))


def method_text(result: Any) -> str:
    options = " ".join(f"{name}={value}".replace(" ", "") for name, value in result.options.items())
    return f"{result.method} {options}".strip()


def sided(result: Interval) -> str:
    return level_text(result.level) + (" one-sided" if result.alternative != "two-sided" else "")


def interval_name(result: Interval) -> str:
    """`95% CI`."""
    return f"{sided(result)} {'CI' if result.kind == 'confidence' else f'{result.kind} interval'}"


def own_p(result: Interval) -> float | None:
    """The p-value that goes with one table's limits, if there is one."""
    return None if result.p_value is None or UNDEFINED in result.notes else float(result.p_value)


def _above(result: Interval) -> float | None:
    return None if result.prob_above_null is None else float(result.prob_above_null)


def p_name(result: Interval) -> str:
    return "p" if result.alternative == "two-sided" else "one-sided p"


def stated(result: Interval, p: float | None = None) -> str:
    """`5.57 (95% CI 2.26 to 16.2; p < 0.001)`, for a sentence."""
    if not is_estimable(result):
        return NOT_ESTIMABLE
    estimate, test = rounded(result).estimate, "" if p is None else f"; {p_clause(p, p_name(result))}"
    unit = "" if estimate == "undefined" else unit_of(result)
    return f"{estimate}{unit} ({interval_name(result)} {limits_text(result)}{test})"


def test_text(test: Test) -> str:
    degrees = "" if test.df == 1 else f" on {test.df} df"
    statistic = "" if test.statistic is None else f" {test.statistic:.2f}{degrees},"
    instead = f", which is too small for such data; {test_text(test.instead)}" if test.instead else ""
    return f"{test.name}{statistic} {p_clause(test.p_value)}{instead}"


def methods_line(results: Sequence[Interval]) -> str:
    """Each method once, by the name that asks for it."""
    used: dict[str, dict[tuple[bool, str], dict[str, None]]] = defaultdict(lambda: defaultdict(dict))
    for result in results:
        is_adjusted = result.estimator in ("pooled", "standardized")
        used[result.kind][is_adjusted, method_text(result)][short_name(result.measure)] = None
    several = len({result.measure for result in results}) > 1
    lines = []
    for kind, own in used.items():
        crude: list[str] = []
        adjusted: list[str] = []
        for (is_adjusted, name), measures in own.items():
            (adjusted if is_adjusted else crude).append(f"{name} ({', '.join(measures)})" if several else name)
        parts = [", ".join(crude), f"for the adjusted, {', '.join(adjusted)}" if adjusted else ""]
        lines.append(f"{kind.capitalize()} intervals: {'; '.join(filter(None, parts))}.")
    return " ".join(lines)


def method_grid(results: Sequence[Interval], footnotes: Footnotes) -> Grid:
    """One row for each method of one measure."""
    first = results[0]
    rows = [[method_text(r), marked_text(r, footnotes), p_value(own_p(r)), p_value(_above(r))] for r in results]
    above = "" if first.null is None else f"P(above {rounding.given(first._measure, first.null)})"
    header = [name_of(first), f"Estimate ({sided(first)} interval)", p_name(first), above]
    return Grid(header, rows, "llr").without_empty_columns()


def _many(result: Interval) -> list[Block]:
    inputs = {name: np.ravel(values) for name, values in result._inputs.items() if np.ndim(values)}
    size, footnotes = np.size(result.lower), Footnotes()
    rows = [
        [*(f"{values[i]:.15g}" for values in inputs.values()), marked_text(result, footnotes, i)]
        for i in range(min(size, MOST_ROWS))
    ]
    grid = Grid([*inputs, f"{name_of(result)} ({interval_name(result)})"], rows, "r" * len(inputs) + "l")
    return [grid, Small([*footnotes.lines(), *first_rows_only(size), methods_line([result])])]


@layout.register
def _interval(result: Interval) -> list[Block]:
    if np.ndim(result.lower):
        return _many(result)
    named = "" if result.estimator == "sample" else f" ({result.estimator})"
    line = f"{long_name(result._measure)}{named} {stated(result)}, by {method_text(result)}"
    return [Text([line, *result.notes])]


@layout.register
def _intervals(result: Intervals) -> list[Block]:
    first, footnotes = result.results[0], Footnotes()
    if np.ndim(first.lower):
        return [block for each in result.results for block in layout(each)]
    counts = first._inputs
    lead = next((each for each in result.results if each.method == "wilson"), first)
    about = f"{int(counts['x']):,} of {int(counts['n']):,}: {stated(lead)}."
    grid = method_grid(result.results, footnotes)
    tests = [f"Tests are against {level_text(first.null)}."] if len(grid.header) > 2 and first.null else []
    return [Text([about]), grid, Small([*tests, *footnotes.lines()])]


@methods_used.register
def _one_used(result: Interval) -> list[Use]:
    return [Use.of(result)]


@methods_used.register
def _several_used(result: Intervals) -> list[Use]:
    return [Use.of(each) for each in result.results]


@title_of.register
def _title(result: Interval | Intervals) -> str:
    first = result.results[0] if isinstance(result, Intervals) else result
    return f"{first._measure.title.capitalize()}, with its {level_text(first.level)} interval"
