"""Lay out results that are corrected for a bias, and E-values."""

from __future__ import annotations

import math

import numpy as np

from ...core.results import Interval
from ...core.rules import UNDEFINED
from ...kinds.bias.e_value import EValue
from ...kinds.bias.result import Bias
from ...kinds.tables.table import Source, cells_of
from ...settings.estimation import RARE
from ..document import Block, Caution, Finding, Footnotes, Grid, Hint, Small, Text, layout, title_of
from ..methods_paragraph import Use, methods_used
from ..rounding import given, p_value, plain_number, share
from .interval import estimate_clause, interval_p, level_with_sides, marked_text, name_of, notes_at, p_name, rounded
from .tables.names import Names, describe_source

_E_VALUE_METHOD = "The E-value [VanderWeele and Ding 2017] is given for the estimate and for the limit nearer the null."
_E_VALUE_LIMIT = "That limit is from the score interval [Miettinen and Nurminen 1985]."


def bias_name(result: Bias) -> str:
    mechanism = result._assumed.mechanism
    if mechanism.name == "misclassification":
        return f"misclassification of the {getattr(mechanism, 'variable', '')}"
    if mechanism.name == "selection":
        return "selection"
    return "an unmeasured confounder"


def e_value_text(found: EValue) -> str:
    """Explain an E-value, in words that follow a subject such as "The estimate"."""
    to = "explain it away" if found.null == 1 else f"move it to {found.null:g}"
    text = (
        f"has an E-value of {plain_number(found.estimate)}: to {to}, a confounder would need risk ratios of at least "
        "that with both the exposure and the outcome."
    )
    if math.isinf(found.estimate):
        text = "has an infinite E-value, as any ratio of 0 or ∞ does, so only its interval is informative."
    if found.limit == 1:
        return f"{text} Its interval holds {found.null:g} without any confounding."
    if found.limit is None:
        return text
    return f"{text} For the nearer limit it is {plain_number(found.limit)}."


def _ratio_text(found: EValue, interval_name: str = "") -> str:
    """Name the ratio behind an E-value, as in `risk ratio of 3.90 (1.80 to 8.70)`."""
    estimate, lower, upper = (None if x is None else plain_number(x) for x in found.given)
    name = "odds" if found.measure == "or" else "risk"
    text = f"{name} ratio of {estimate}"
    if lower and upper:
        span = f"{interval_name} {lower} to {upper}".strip()
        text += f" ({span})"
    return text


def _approximation(found: EValue, is_cited: bool = True) -> list[str]:
    """Say how an odds ratio was turned into the risk ratio that an E-value needs."""
    if found.measure != "or":
        return []
    if found.rare:
        return ["The odds ratio was taken for the risk ratio, as the outcome is rare."]
    source = " [VanderWeele 2017]" if is_cited else ""
    return [f"The square root of the odds ratio was taken for the risk ratio, as the outcome is common{source}."]


def _counts(result: Bias) -> Grid:
    """Lay out the observed counts, and below them the corrected counts if the bias parameters are constants."""
    assumed = result._assumed
    (cells,) = cells_of(result.table)
    names = Names.from_source(result.table.source or Source())
    exposed, unexposed = names.levels
    a, b, c, d = (f"{x:,.0f}" for x in cells)
    rows = [[exposed, a, b], [unexposed, c, d]]
    if assumed.are_fixed and (corrected := assumed.mechanism.table(list(cells), assumed.medians)) is not None:
        a, b, c, d = (f"{x:,.1f}" for x in corrected)
        rows += [[f"{exposed}, corrected", a, b], [f"{unexposed}, corrected", c, d]]
    return Grid([names.exposure, *names.outcomes], rows, "lr")


def _notes(result: Interval) -> list[str]:
    """List an interval's notes, without the note that an undefined interval is shown as the whole range.

    This view shows no limits for such an interval, and another of its notes says why.
    """
    return [note for note in notes_at(result) if note != UNDEFINED]


def _figures(result: Interval, footnotes: Footnotes) -> str:
    if UNDEFINED in result.notes:
        return footnotes.marked(f"{rounded(result).estimate} (no interval)", _notes(result))
    return marked_text(result, footnotes)


def _results(result: Bias, footnotes: Footnotes) -> Grid:
    rows: dict[str, Interval] = {"Corrected, with random error" if result.draws else "Corrected": result}
    if result.systematic:
        rows["- the bias alone"] = result.systematic
    cells = [
        [
            name,
            _figures(each, footnotes),
            p_value(interval_p(each)),
            "" if each.prob_above_null is None else p_value(float(np.clip(each.prob_above_null, 1e-9, 1 - 1e-9))),
        ]
        for name, each in (rows | {"Uncorrected": result.uncorrected}).items()
    ]
    header = [
        name_of(result),
        f"Estimate ({level_with_sides(result)} interval)",
        p_name(result),
        f"P(above {given(result._measure, result.null or 0)})",
    ]
    return Grid(header, cells, "llr").without_empty_columns()


def _simulation(result: Bias) -> list[str]:
    if result.kept is None:
        return ["The interval takes the assumed values as known. Give distributions to allow for doubt about them."]
    return [
        f"These are medians with simulation intervals, from {result.draws:,} draws with seed {result.seed}, of which "
        f"{share(1 - result.kept) if result.kept < 1 else 'none'} were discarded. "
        "Digits within the Monte Carlo error are not shown."
    ]


@layout.register
def _bias(result: Bias) -> list[Block]:
    source = result.table.source or Source()
    footnotes = Footnotes()
    title = result._measure.title
    value = estimate_clause(result)
    if UNDEFINED in result.notes:
        value = f"{rounded(result).estimate}, with no confidence interval"
    corrected = f"Corrected for {bias_name(result)} as assumed below, the {title} is {value}."
    finding = [
        footnotes.marked(corrected, _notes(result)),
        f"Uncorrected, it is {estimate_clause(result.uncorrected)}.",
    ]
    grid = _results(result, footnotes)
    e_value_lines = []
    hints = []
    if e_value := result.e_value:
        e_value_lines.append(f"The uncorrected {_ratio_text(e_value, 'score interval')} {e_value_text(e_value)}")
    elif result.design == "case-control":
        hints.append(f"For an E-value, say whether the outcome is rare: {RARE(True)} or {RARE(False)}")
    return [
        Caution(result._cautions),
        Text([*source.notes, *describe_source(source)]),
        Finding(finding),
        Grid(["Assumed", ""], list(result.assumptions.items()), "l"),
        _counts(result),
        grid,
        Text(e_value_lines),
        Small([*footnotes.lines(), *_simulation(result)]),
        Hint(hints),
    ]


@layout.register
def _e_value(found: EValue) -> list[Block]:
    about = []
    if found.source:
        about = [*found.source.notes, *describe_source(found.source)]
    return [
        Text(about),
        Finding([f"The {_ratio_text(found)} {e_value_text(found)}"]),
        Small(_approximation(found, is_cited=False)),
    ]


@methods_used.register
def _used(result: Bias) -> list[Use | str]:
    title = result._measure.title
    assumed = "; ".join(f"{name[0].lower()}{name[1:]}, {text}" for name, text in result.assumptions.items())
    used: list[Use | str] = [Use.from_interval(result.uncorrected, f"uncorrected {title}")]
    used += [
        f"It was corrected for {bias_name(result)}, assuming: {assumed}.",
        Use.from_interval(result, f"corrected {title}"),
    ]
    if result.kept:
        used += _simulation(result)
    used += result._on_limits
    if not result.e_value:
        return used
    return [*used, _E_VALUE_METHOD, _E_VALUE_LIMIT, *_approximation(result.e_value)]


@methods_used.register
def _used_for_e_value(found: EValue) -> list[Use | str]:
    return [_E_VALUE_METHOD, *_approximation(found)]


@title_of.register
def _title(result: Bias | EValue) -> str:
    if isinstance(result, EValue):
        return "E-value"
    return f"{result._measure.title.capitalize()}, corrected for {bias_name(result)}"
