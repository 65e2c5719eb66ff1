"""The accuracy of a test, at one cut-point or at several."""

from __future__ import annotations

from ...analyses.diagnostic import Accuracy, Diagnostic
from ...core.results import Interval
from ...kinds.tables.table import with_level
from ...settings.estimation import PREVALENCE
from ..document import Block, Caution, Finding, Footnotes, Grid, Hint, MethodsLine, Small, Text, layout, title_of
from ..methods_paragraph import Use, methods_used
from ..rounding import share
from .interval import interval_name, marked_text, notes_at, stated, with_unit
from .tables.findings import capitalized
from .tables.names import rows_line


def shown_at(each: Accuracy) -> dict[str, Interval]:
    """With a prevalence, its predictive values replace those that depend on the sample's."""
    own = {name: result for name, result in each.own.items() if name != "accuracy" or not each.at_prevalence}
    results = {**own, **each.at_prevalence}
    return dict(
        sorted(
            results.items(),
            key=lambda item: (
                item[1].measure not in ("sensitivity", "specificity"),
                item[0] not in ("ppv", "npv", "accuracy"),
            ),
        )
    )


def _heading(result: Interval) -> str:
    return with_unit(capitalized(result._measure.title), result._measure)


def _counts(each: Accuracy) -> Grid:
    tp, fp, fn, tn = (getattr(each.table, cell) for cell in "abcd")
    cells = {"Positive": (tp, fp), "Negative": (fn, tn), "Total": (tp + fn, fp + tn)}
    rows = [[name, *(f"{n:,}" for n in (x, y, x + y))] for name, (x, y) in cells.items()]
    return Grid(["Test", "Diseased", "Healthy", "Total"], rows, "lr", summaries=1)


def _headline(text: str, each: Accuracy, footnotes: Footnotes) -> str:
    """A sentence on the sensitivity and the specificity, marked with their footnotes."""
    return footnotes.marked(text, [*notes_at(each.own["sensitivity"]), *notes_at(each.own["specificity"])])


def _one(each: Accuracy, footnotes: Footnotes) -> list[Block]:
    results = shown_at(each)
    finding = (
        f"The sensitivity is {stated(results['sensitivity'])}, and the specificity {stated(results['specificity'])}."
    )
    finding = _headline(finding, each, footnotes)
    rows = [[_heading(result), marked_text(result, footnotes)] for result in results.values()]
    return [
        Finding([finding]),
        _counts(each),
        Grid(["", f"Estimate ({interval_name(results['sensitivity'])})"], rows, "l"),
    ]


def _several(found: Diagnostic, footnotes: Footnotes) -> list[Block]:
    best = max(found.cut_points, key=lambda each: float(each.own["youden"].estimate))
    finding = (
        f"Youden's index is highest at {with_level(found.source.exposure, best.positive)}, where the sensitivity is "
        f"{stated(best.own['sensitivity'])} and the specificity {stated(best.own['specificity'])}."
    )
    blocks: list[Block] = [
        Finding([_headline(finding, best, footnotes)]),
        Text(["A cut-point that is chosen from these data will do less well in new ones."]),
    ]
    for names in (("sensitivity", "specificity", "youden"), ("lr-positive", "lr-negative"), ("ppv", "npv")):
        if names[0] in (first := shown_at(best)):
            rows = [
                [each.positive, *(marked_text(shown_at(each)[name], footnotes) for name in names)]
                for each in found.cut_points
            ]
            blocks.append(Grid(["Positive", *(_heading(first[name]) for name in names)], rows, "l"))
    return blocks


def _prevalence(found: Diagnostic) -> list[str]:
    table = found.cut_points[0].table
    if found.prevalence:
        return [f"The predictive values are at a prevalence of {100 * found.prevalence:.6g}%, which is taken as known."]
    if found.design == "case-control" or not table.n1 + table.n2:
        return []
    own = share((table.a + table.c) / (table.n1 + table.n2))
    return [f"The predictive values and the accuracy hold only where the prevalence is this sample's, {own}."]


@layout.register
def _diagnostic(found: Diagnostic) -> list[Block]:
    source, footnotes, (first, *others) = found.source, Footnotes(), found.cut_points
    read = [f"Diseased: {with_level(source.outcome, source.case)} (against {source.noncase})."] if source.case else []
    if first.positive and not others:
        read[0] = f"Positive: {with_level(source.exposure, first.positive)}. {read[0]}"
    blocks = _several(found, footnotes) if others else _one(first, footnotes)
    methods = dict.fromkeys(result.method for result in shown_at(first).values())
    return [
        Caution(list(dict.fromkeys(note for each in found.cut_points for note in each.notes))),
        Text([*read, *source.notes, *rows_line(source)]),
        *blocks,
        Small([*footnotes.lines(), *_prevalence(found)]),
        MethodsLine([f"Intervals: {', '.join(methods)}."]),
        Hint([] if found.prevalence else [f"For predictive values at another prevalence, add {PREVALENCE(0.1)}"]),
    ]


@methods_used.register
def _used(found: Diagnostic) -> list[Use | str]:
    first = found.cut_points[0]
    used: list[Use | str] = [
        Use.of(result) for name, result in shown_at(first).items() if name not in first.at_prevalence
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
