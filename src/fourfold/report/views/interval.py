"""Lay out single intervals, and word the pieces that other views share.

An argument `place` is the flat index of one table, in a result that holds the intervals of many.
"""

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
    if measure in ("proportion", "rate"):
        return measure
    return measure.upper()


def long_name(measure: Measure) -> str:
    if measure.name in ("par", "paf"):
        return measure.name.upper()
    return measure.title.capitalize()


def with_unit(name: str, measure: Measure) -> str:
    """Add the measure's unit to a heading, for figures that are shown without it."""
    if not measure.unit:
        return name
    if measure.scale == 100:
        return f"{name}, {measure.unit}"
    return f"{name} {measure.unit}"


def name_of(result: Interval) -> str:
    return with_unit(long_name(result._measure), result._measure)


def unit_of(result: Interval) -> str:
    """Write the measure's unit as it follows a number, with any space that it needs."""
    unit = result._measure.unit
    if unit in ("", "%"):
        return unit
    return f" {unit}"


def rounded(result: Interval, place: int = 0) -> Figures:
    return rounding.figures(result._measure, *figures_at(result, place), result.null, result._errors)


def span_text(figures: Figures, alternative: str = "two-sided") -> str:
    """Write two limits as `2.26 to 16.2`, or a one-sided limit as `2.26 or more`."""
    if alternative == "two-sided":
        return f"{figures.lower} to {figures.upper}"
    if alternative == "greater":
        return f"{figures.lower} or more"
    return f"{figures.upper} or less"


def limits_text(result: Interval, place: int = 0) -> str:
    if UNDEFINED in notes_at(result, place) and result.alternative != "two-sided":
        return "no limit"
    return span_text(rounded(result, place), result.alternative)


def is_estimable(result: Interval, place: int = 0) -> bool:
    """Say whether a result has an estimate, or a limit inside the measure's range."""
    (estimate, lower, upper) = figures_at(result, place)
    measure = result._measure
    return not (math.isnan(estimate) and (lower, upper) == (measure.low, measure.high))


def interval_text(result: Interval, place: int = 0) -> str:
    """Write an estimate with its limits for a table's cell, as in `5.57 (2.26 to 16.2)`."""
    if not is_estimable(result, place):
        return NOT_ESTIMABLE
    return f"{rounded(result, place).estimate} ({limits_text(result, place)})"


def notes_at(result: Interval, place: int = 0) -> list[str]:
    """List the footnotes of one table's interval."""
    notes = [note for note, mask in result._notes.items() if np.ravel(mask)[place]]
    if not is_estimable(result, place):
        return [note for note in notes if note not in (UNDEFINED, NO_ESTIMATE)]
    if result.estimator == "conditional":
        return [_CONDITIONAL, *notes]
    return notes


def marked_text(result: Interval, footnotes: Footnotes, place: int = 0) -> str:
    """Write an estimate with its limits and the marks of its footnotes."""
    return footnotes.marked(interval_text(result, place), notes_at(result, place))


def method_text(result: Any) -> str:
    """Name a result's method, with any options that were given."""
    options = " ".join(f"{name}={value}".replace(" ", "") for name, value in result.options.items())
    return f"{result.method} {options}".strip()


def level_with_sides(result: Interval) -> str:
    """Write the level, as in `95%` or `95% one-sided`."""
    if result.alternative == "two-sided":
        return level_text(result.level)
    return f"{level_text(result.level)} one-sided"


def interval_name(result: Interval) -> str:
    """Name the interval, as in `95% CI` or `95% credible interval`."""
    if result.kind == "confidence":
        return f"{level_with_sides(result)} CI"
    return f"{level_with_sides(result)} {result.kind} interval"


def interval_p(result: Interval) -> float | None:
    """Return the p-value of the test that one table's interval inverts, or None if there is none."""
    if result.p_value is None or UNDEFINED in result.notes:
        return None
    return float(result.p_value)


def _prob_above_null(result: Interval) -> float | None:
    if result.prob_above_null is None:
        return None
    return float(result.prob_above_null)


def p_name(result: Interval) -> str:
    return "p" if result.alternative == "two-sided" else "one-sided p"


def estimate_clause(result: Interval, p: float | None = None) -> str:
    """Write a result for use in a sentence, as in `5.57 (95% CI 2.26 to 16.2; p < 0.001)`."""
    if not is_estimable(result):
        return NOT_ESTIMABLE
    estimate = rounded(result).estimate
    if estimate != "undefined":
        estimate += unit_of(result)
    details = f"{interval_name(result)} {limits_text(result)}"
    if p is not None:
        details += f"; {p_clause(p, p_name(result))}"
    return f"{estimate} ({details})"


def test_text(test: Test) -> str:
    """Write a test's name, statistic and p-value, followed by any test that should be preferred to it."""
    text = test.name
    if test.statistic is not None:
        text += f" {test.statistic:.2f}"
        if test.df != 1:
            text += f" on {test.df} df"
        text += ","
    text += f" {p_clause(test.p_value)}"
    if test.instead:
        text += f", which is too small for such data; {test_text(test.instead)}"
    return text


def methods_line(results: Sequence[Interval]) -> str:
    """Name each method once, as a user would request it, with the crude methods before the adjusted ones."""
    used: dict[str, dict[tuple[bool, str], dict[str, None]]] = defaultdict(lambda: defaultdict(dict))
    for result in results:
        is_adjusted = result.estimator in ("pooled", "standardized")
        used[result.kind][is_adjusted, method_text(result)][short_name(result.measure)] = None
    several = len({result.measure for result in results}) > 1
    lines = []
    for kind, methods in used.items():
        crude: list[str] = []
        adjusted: list[str] = []
        for (is_adjusted, name), measures in methods.items():
            if several:
                name = f"{name} ({', '.join(measures)})"
            if is_adjusted:
                adjusted.append(name)
            else:
                crude.append(name)
        parts = [", ".join(crude)]
        if adjusted:
            parts.append(f"for the adjusted, {', '.join(adjusted)}")
        lines.append(f"{kind.capitalize()} intervals: {'; '.join(filter(None, parts))}.")
    return " ".join(lines)


def method_grid(results: Sequence[Interval], footnotes: Footnotes) -> Grid:
    """Lay out the results for one measure, with a row for each method."""
    first = results[0]
    rows = [
        [method_text(r), marked_text(r, footnotes), p_value(interval_p(r)), p_value(_prob_above_null(r))]
        for r in results
    ]
    above = ""
    if first.null is not None:
        above = f"P(above {rounding.given(first._measure, first.null)})"
    header = [name_of(first), f"Estimate ({level_with_sides(first)} interval)", p_name(first), above]
    return Grid(header, rows, "llr").without_empty_columns()


def _array_blocks(result: Interval) -> list[Block]:
    inputs = {name: np.ravel(values) for name, values in result._inputs.items() if np.ndim(values)}
    size = np.size(result.lower)
    footnotes = Footnotes()
    rows = [
        [*(f"{values[i]:.15g}" for values in inputs.values()), marked_text(result, footnotes, i)]
        for i in range(min(size, MOST_ROWS))
    ]
    grid = Grid([*inputs, f"{name_of(result)} ({interval_name(result)})"], rows, "r" * len(inputs) + "l")
    return [grid, Small([*footnotes.lines(), *first_rows_only(size), methods_line([result])])]


@layout.register
def _interval(result: Interval) -> list[Block]:
    if np.ndim(result.lower):
        return _array_blocks(result)
    name = long_name(result._measure)
    if result.estimator != "sample":
        name += f" ({result.estimator})"
    return [Text([f"{name} {estimate_clause(result)}, by {method_text(result)}", *result.notes])]


@layout.register
def _intervals(result: Intervals) -> list[Block]:
    first = result.results[0]
    footnotes = Footnotes()
    if np.ndim(first.lower):
        return [block for each in result.results for block in layout(each)]
    counts = first._inputs
    lead = next((each for each in result.results if each.method == "wilson"), first)
    about = f"{int(counts['x']):,} of {int(counts['n']):,}: {estimate_clause(lead)}."
    grid = method_grid(result.results, footnotes)
    tests = []
    if len(grid.header) > 2 and first.null:
        tests = [f"Tests are against {level_text(first.null)}."]
    return [Text([about]), grid, Small([*tests, *footnotes.lines()])]


@methods_used.register
def _one_used(result: Interval) -> list[Use]:
    return [Use.from_interval(result)]


@methods_used.register
def _several_used(result: Intervals) -> list[Use]:
    return [Use.from_interval(each) for each in result.results]


@title_of.register
def _title(result: Interval | Intervals) -> str:
    first = result.results[0] if isinstance(result, Intervals) else result
    return f"{first._measure.title.capitalize()}, with its {level_text(first.level)} interval"
