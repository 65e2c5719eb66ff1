"""A result corrected for a bias, and E-values."""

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
from .interval import marked_text, name_of, notes_at, own_p, p_name, rounded, sided, stated
from .tables.names import Names, describe_source

_E_VALUE_METHOD = "The E-value [VanderWeele and Ding 2017] is given for the estimate and for the limit nearer the null."
_E_VALUE_LIMIT = "That limit is from the score interval [Miettinen and Nurminen 1985]."


def bias_name(result: Bias) -> str:
    mechanism = result._assumed.mechanism
    if mechanism.name == "misclassification":
        return f"misclassification of the {getattr(mechanism, 'variable', '')}"
    return "selection" if mechanism.name == "selection" else "an unmeasured confounder"


def e_value_text(found: EValue) -> str:
    """Follows a subject such as "The estimate"."""
    to = "explain it away" if found.null == 1 else f"move it to {found.null:g}"
    text = (
        f"has an E-value of {plain_number(found.estimate)}: to {to}, a confounder would need risk ratios of at least "
        "that with both the exposure and the outcome."
    )
    if math.isinf(found.estimate):
        text = "has an infinite E-value, as any ratio of 0 or ∞ does, so only its interval is informative."
    if found.limit == 1:
        return f"{text} Its interval holds {found.null:g} without any confounding."
    return text if found.limit is None else f"{text} For the nearer limit it is {plain_number(found.limit)}."


def _ratio_text(found: EValue, interval_name: str = "") -> str:
    """`risk ratio of 3.90 (1.80 to 8.70)`."""
    estimate, lower, upper = (None if x is None else plain_number(x) for x in found.given)
    span = f"{interval_name} {lower} to {upper}".strip()
    limits = f" ({span})" if lower and upper else ""
    return f"{'odds' if found.measure == 'or' else 'risk'} ratio of {estimate}{limits}"


def _approximation(found: EValue, is_cited: bool = True) -> list[str]:
    if found.measure != "or":
        return []
    if found.rare:
        return ["The odds ratio was taken for the risk ratio, as the outcome is rare."]
    source = " [VanderWeele 2017]" if is_cited else ""
    return [f"The square root of the odds ratio was taken for the risk ratio, as the outcome is common{source}."]


def _counts(result: Bias) -> Grid:
    assumed, (cells,), names = result._assumed, cells_of(result.table), Names.of(result.table.source or Source())
    corrected = assumed.mechanism.table(list(cells), assumed.medians) if assumed.are_fixed else None
    rows = [[names.levels[i], *(f"{x:,.0f}" for x in cells[2 * i : 2 * i + 2])] for i in (0, 1)]
    if corrected is None:
        return Grid([names.exposure, *names.outcomes], rows, "lr")
    rows += [[f"{names.levels[i]}, corrected", *(f"{x:,.1f}" for x in corrected[2 * i : 2 * i + 2])] for i in (0, 1)]
    return Grid([names.exposure, *names.outcomes], rows, "lr")


def _notes(result: Interval) -> list[str]:
    """An undefined interval is not shown as the whole range, and it has a note of its own that says why."""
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
            p_value(own_p(each)),
            "" if each.prob_above_null is None else p_value(float(np.clip(each.prob_above_null, 1e-9, 1 - 1e-9))),
        ]
        for name, each in (rows | {"Uncorrected": result.uncorrected}).items()
    ]
    header = [
        name_of(result),
        f"Estimate ({sided(result)} interval)",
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
    source, footnotes, title = result.table.source or Source(), Footnotes(), result._measure.title
    value = stated(result)
    if UNDEFINED in result.notes:
        value = f"{rounded(result).estimate}, with no confidence interval"
    corrected = f"Corrected for {bias_name(result)} as assumed below, the {title} is {value}."
    finding = [footnotes.marked(corrected, _notes(result)), f"Uncorrected, it is {stated(result.uncorrected)}."]
    grid, needed = _results(result, footnotes), result.e_value
    ratio = "odds ratio" if result.design == "case-control" else "risk ratio"
    return [
        Caution(result._cautions),
        Text([*source.notes, *describe_source(source)]),
        Finding(finding),
        Grid(["Assumed", ""], list(result.assumptions.items()), "l"),
        _counts(result),
        grid,
        Text([f"The uncorrected {_ratio_text(needed, 'score interval')} {e_value_text(needed)}"] if needed else []),
        Small([*footnotes.lines(), *_simulation(result)]),
        Hint(
            [f"For an E-value, say whether the outcome is rare: {RARE(True)} or {RARE(False)}"]
            if not needed and ratio == "odds ratio"
            else []
        ),
    ]


@layout.register
def _e_value(found: EValue) -> list[Block]:
    return [
        Text([*found.source.notes, *describe_source(found.source)] if found.source else []),
        Finding([f"The {_ratio_text(found)} {e_value_text(found)}"]),
        Small(_approximation(found, is_cited=False)),
    ]


@methods_used.register
def _used(result: Bias) -> list[Use | str]:
    title = result._measure.title
    assumed = "; ".join(f"{name[0].lower()}{name[1:]}, {text}" for name, text in result.assumptions.items())
    used: list[Use | str] = [Use.of(result.uncorrected, f"uncorrected {title}")]
    used += [f"It was corrected for {bias_name(result)}, assuming: {assumed}.", Use.of(result, f"corrected {title}")]
    used += _simulation(result) if result.kept else []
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
