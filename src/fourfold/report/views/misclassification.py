"""Lay out a correction for misclassification."""

from __future__ import annotations

from ...kinds.bias.correction import AtAnEnd, Estimate, Misclassification, counts_by_arm
from ...kinds.bias.external import ErrorRate, parts_of_row
from ...kinds.proportions.kind import PROPORTION
from ..document import Block, Caution, Finding, Footnotes, Grid, Small, Text, layout, title_of
from ..methods_paragraph import Use, methods_used
from ..rounding import figures, level_text
from .interval import estimate_clause, method_grid, notes_at, span_text, test_text
from .tables.names import describe_source

_TITLES = ("Apparent prevalence", "Corrected prevalence", "Sensitivity", "Specificity", "PPV", "NPV")


def _cell(value: Estimate) -> str:
    shown = figures(PROPORTION, *value)
    if value.lower == value.upper:
        return f"{shown.estimate} (given)"
    return f"{shown.estimate} ({span_text(shown)})"


@layout.register
def _misclassification(result: Misclassification) -> list[Block]:
    size = counts_by_arm(result).shape[1]
    header = ["", "X+", "X-", "X+ E+", "X+ E-", "X- E+", "X- E-"][: size + 1]
    counts = [[arm, *(f"{x:,.0f}" for x in row)] for arm, row in zip(("Cases", "Controls"), counts_by_arm(result))]
    about = []
    if result.source:
        about = [*describe_source(result.source), *result.source.notes]
    if size == 2:
        about.append("X is the error-prone exposure.")
    else:
        about.append("X is the error-prone exposure, and E the true one in those validated.")
    results = list(result.comparison.values())
    footnotes = Footnotes()
    cautions = []
    corrected = next((r for r in results if r.method == result.method), results[-1])
    finding = footnotes.marked(
        f"The odds ratio by {corrected.method} is {estimate_clause(corrected)}.", notes_at(corrected)
    )
    if corrected is not results[0]:
        finding += f" Uncorrected, it is {estimate_clause(results[0])}."
    grid = method_grid(results, footnotes)
    rows = [
        [title, _cell(x), _cell(y)] for title, x, y in zip(_TITLES, result.cases.values(), result.controls.values())
    ]
    lines = ["naive ignores the error; the other odds ratios are corrected for it."]
    if any(isinstance(note, AtAnEnd) for each in results for note in each.notes):
        cautions.append("A fitted rate is 0 or 1, so the error may not have been corrected. See the notes.")
        lines = ["naive ignores the error; the others allow only for the errors that validation happened to find."]
    lines.append(f"The rates have {level_text(result.level)} {'confidence' if size == 2 else 'credible'} intervals.")
    if result.differential_test:
        lines.append(f"nondifferential assumes equal error rates; {test_text(result.differential_test)}.")
    return [
        Caution(cautions),
        Text(about),
        Finding([finding]),
        Grid(header, counts, "lr"),
        grid,
        Grid(["", "Cases, %", "Controls, %"], rows, "l"),
        Text(lines),
        Small(footnotes.lines()),
    ]


def _error_rate_text(rate: ErrorRate) -> str:
    if rate.size:
        return f"{rate.value:.4g} (from {rate.size:,} subjects)"
    return f"{rate.value:.4g} (taken as known)"


def _rate_text(name: str, rates: tuple[ErrorRate, ErrorRate]) -> str:
    """Word the sensitivity or the specificity that was assumed in cases and in controls."""
    in_cases, in_controls = rates
    if in_cases is in_controls:
        return f"a {name} of {_error_rate_text(in_cases)} in both groups"
    return f"a {name} of {_error_rate_text(in_cases)} in cases and {_error_rate_text(in_controls)} in controls"


@methods_used.register
def _used(result: Misclassification) -> list[Use | str]:
    counts = counts_by_arm(result)
    if counts.shape[1] == 2:
        _, sensitivity, specificity = parts_of_row(result._rows[0])
        rates = f"{_rate_text('sensitivity', sensitivity)}, and {_rate_text('specificity', specificity)}"
        about = [f"The exposure was taken to be measured with {rates}.", "The rates' limits are by the delta method."]
    else:
        cases, controls = counts[:, 2:].sum(axis=1)
        about = [f"The error rates were estimated from the {cases:,.0f} cases and {controls:,.0f} controls validated."]
    if result.differential_test:
        about.append(
            "Their equality in cases and controls was tested by the likelihood ratio, on 2 degrees of freedom."
        )
    return [*about, *(Use.from_interval(each) for each in result.comparison.values())]


@title_of.register
def _title(result: Misclassification) -> str:
    return "Odds ratio corrected for misclassification"
