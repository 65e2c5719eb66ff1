"""Lay out the accuracy of a diagnostic test, at one cut-point or at several."""

from __future__ import annotations

from ...analyses.diagnostic import Accuracy, Diagnostic
from ...core.results import Interval
from ...kinds.tables.table import with_level
from ...settings.estimation import PREVALENCE
from ..document import Block, Caution, Finding, Footnotes, Grid, Hint, MethodsLine, Small, Text, layout, title_of
from ..methods_paragraph import Use, methods_used
from ..rounding import share
from .interval import estimate_clause, interval_name, marked_text, notes_at, with_unit
from .tables.findings import capitalized
from .tables.names import rows_line


def shown_accuracy(accuracy: Accuracy) -> dict[str, Interval]:
    """Choose and order the results to show at one cut-point.

    If a prevalence was given, its predictive values replace the results that depend on the sample's prevalence.
    """
    results = dict(accuracy.own)
    if accuracy.at_prevalence:
        results.pop("accuracy", None)
        results.update(accuracy.at_prevalence)

    def order(name: str) -> tuple[bool, bool]:
        return results[name].measure not in ("sensitivity", "specificity"), name not in ("ppv", "npv", "accuracy")

    return {name: results[name] for name in sorted(results, key=order)}


def _heading(result: Interval) -> str:
    return with_unit(capitalized(result._measure.title), result._measure)


def _counts(accuracy: Accuracy) -> Grid:
    tp, fp, fn, tn = (getattr(accuracy.table, cell) for cell in "abcd")
    cells = {"Positive": (tp, fp), "Negative": (fn, tn), "Total": (tp + fn, fp + tn)}
    rows = [[name, *(f"{n:,}" for n in (x, y, x + y))] for name, (x, y) in cells.items()]
    return Grid(["Test", "Diseased", "Healthy", "Total"], rows, "lr", summaries=1)


def _headline(text: str, accuracy: Accuracy, footnotes: Footnotes) -> str:
    """Mark a sentence with the footnotes of the sensitivity and the specificity."""
    return footnotes.marked(text, [*notes_at(accuracy.own["sensitivity"]), *notes_at(accuracy.own["specificity"])])


def _one_cut_point(accuracy: Accuracy, footnotes: Footnotes) -> list[Block]:
    results = shown_accuracy(accuracy)
    sensitivity = estimate_clause(results["sensitivity"])
    specificity = estimate_clause(results["specificity"])
    finding = _headline(f"The sensitivity is {sensitivity}, and the specificity {specificity}.", accuracy, footnotes)
    rows = [[_heading(result), marked_text(result, footnotes)] for result in results.values()]
    return [
        Finding([finding]),
        _counts(accuracy),
        Grid(["", f"Estimate ({interval_name(results['sensitivity'])})"], rows, "l"),
    ]


def _several_cut_points(found: Diagnostic, footnotes: Footnotes) -> list[Block]:
    best = max(found.cut_points, key=lambda each: float(each.own["youden"].estimate))
    finding = (
        f"Youden's index is highest at {with_level(found.source.exposure, best.positive)}, where the sensitivity is "
        f"{estimate_clause(best.own['sensitivity'])} and the specificity {estimate_clause(best.own['specificity'])}."
    )
    blocks: list[Block] = [
        Finding([_headline(finding, best, footnotes)]),
        Text(["A cut-point that is chosen from these data will do less well in new ones."]),
    ]
    for names in (("sensitivity", "specificity", "youden"), ("lr-positive", "lr-negative"), ("ppv", "npv")):
        if names[0] in (first := shown_accuracy(best)):
            rows = [
                [each.positive, *(marked_text(shown_accuracy(each)[name], footnotes) for name in names)]
                for each in found.cut_points
            ]
            blocks.append(Grid(["Positive", *(_heading(first[name]) for name in names)], rows, "l"))
    return blocks


def _prevalence(found: Diagnostic) -> list[str]:
    """Say at which prevalence the predictive values hold."""
    table = found.cut_points[0].table
    if found.prevalence:
        return [f"The predictive values are at a prevalence of {100 * found.prevalence:.6g}%, which is taken as known."]
    if found.design == "case-control" or not table.n1 + table.n2:
        return []
    in_sample = share(float((table.a + table.c) / (table.n1 + table.n2)))
    return [f"The predictive values and the accuracy hold only where the prevalence is this sample's, {in_sample}."]


@layout.register
def _diagnostic(found: Diagnostic) -> list[Block]:
    source = found.source
    footnotes = Footnotes()
    (first, *others) = found.cut_points
    read = []
    if source.case:
        read = [f"Diseased: {with_level(source.outcome, source.case)} (against {source.noncase})."]
    if first.positive and not others:
        read[0] = f"Positive: {with_level(source.exposure, first.positive)}. {read[0]}"
    blocks = _several_cut_points(found, footnotes) if others else _one_cut_point(first, footnotes)
    hints = []
    if not found.prevalence:
        hints.append(f"For predictive values in another population, give {PREVALENCE}.")
    methods = dict.fromkeys(result.method for result in shown_accuracy(first).values())
    return [
        Caution(list(dict.fromkeys(note for each in found.cut_points for note in each.notes))),
        Text([*read, *source.notes, *rows_line(source)]),
        *blocks,
        Small([*footnotes.lines(), *_prevalence(found)]),
        MethodsLine([f"Intervals: {', '.join(methods)}."]),
        Hint(hints),
    ]


@methods_used.register
def _used(found: Diagnostic) -> list[Use | str]:
    first = found.cut_points[0]
    used: list[Use | str] = [
        Use.from_interval(result) for name, result in shown_accuracy(first).items() if name not in first.at_prevalence
    ]
    if found.prevalence:
        used.append(
            f"Predictive values at a prevalence of {100 * found.prevalence:.6g}% have their limits from those of the "
            "likelihood ratios [Mercaldo, Lau and Zhou 2007]."
        )
    return used


@title_of.register
def _title(found: Diagnostic) -> str:
    return f"Accuracy of {found.source.exposure or 'the test'}"
