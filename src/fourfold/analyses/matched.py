"""Matched pairs, and matched sets with several controls."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from ..core.errors import FourfoldError, listing
from ..core.kinds import Kind
from ..core.registry import procedure_named, procedures
from ..core.results import Interval, cells_of_test, fields_of
from ..core.rules import solve
from ..core.selection import Selection, plan, share_options
from ..evaluation.pooled import check_pooled
from ..kinds.pairs.kind import PAIRS
from ..kinds.pairs.pairs import Pairs, rows_of_pairs
from ..kinds.strata.kind import STRATA, Stratified
from ..kinds.strata.mantel_haenszel import association
from ..kinds.tables import derived
from ..kinds.tables.kind import TRANSPOSED
from ..kinds.tables.measures import CONTRASTS
from ..kinds.tables.table import Source, Table, cells_of
from .analysis import Analysis, Comparison
from .question import Question

_FOR_SETS = ("mid-p", "cornfield", "mantel-haenszel", "miettinen-nurminen", "scas")
_USUAL_FOR_SETS = [
    ("or", "mid-p"),
    ("rd", "miettinen-nurminen"),
    ("rr", "miettinen-nurminen"),
    *((measure, "mantel-haenszel") for measure in CONTRASTS),
]


@dataclass(frozen=True, eq=False, repr=False)
class PairedAnalysis(Analysis):
    """What `analyze` returns for `Pairs`. Its one comparison's tests are McNemar's: `mid-p`, `exact`, `asymptotic`."""

    def _beside(self, part: Comparison, result: Interval) -> dict[str, Any]:
        cells: dict[str, Any] = {}
        for name, test in part.tests.items():
            cells |= cells_of_test(f"mcnemar_{name.replace('-', '_')}", test)
        return cells | (fields_of(derived.number_needed(result), "number_needed_") if result.measure == "rd" else {})


@dataclass(frozen=True, eq=False, repr=False)
class MatchedSets(Analysis):
    """What `analyze` returns for matched sets: a table for each set, and intervals that are pooled over the sets."""

    def _beside(self, part: Comparison, result: Interval) -> dict[str, Any]:
        return {"sets": len(part.table.a), **cells_of_test("association", part.tests.get("association"))}


def _design(source: Source, question: Question) -> str:
    matching = source._matching
    if matching not in ("case-control", "cohort"):
        return "case-control" if question.design == "case-control" else "cohort"
    if question.design not in (None, matching):
        raise FourfoldError(f"These sets were counted as a {matching} study. Give the same design to tabulate.")
    return matching


def _measures(kind: Kind, design: str, question: Question) -> Sequence[str]:
    allowed = ("or",) if design == "case-control" else CONTRASTS
    measures = question.measures_among(kind, allowed)
    if beyond := [name for name in measures if name not in allowed]:
        raise FourfoldError(f"A matched {design} study cannot estimate {listing(beyond)}. Use {listing(allowed)}.")
    return measures


def analyze_pairs(pairs: Pairs, question: Question) -> PairedAnalysis:
    if pairs.shape:
        raise FourfoldError("analyze takes one study's Pairs. For an array of them, use interval.")
    source = pairs.source or Source()
    (row,) = rows_of_pairs(pairs)
    design = _design(source, question)
    selection = question.selection(PAIRS, _measures(PAIRS, design, question))
    results, notes = selection.run(lambda step: solve(pairs, step, question.settings))
    part = Comparison(
        name=source.exposure,
        table=pairs,
        source=source,
        intervals=tuple(results),
        strata=None,
        notes=(*source.notes, *notes),
        tests=PAIRS.tests(row),
        checks=question.checks(PAIRS, row, results),
    )
    fields = question.result_fields(PAIRS, lead="or" if design == "case-control" else "rd")
    return PairedAnalysis(comparisons=(part,), design=design, level=question.settings.level, **fields)


def _selection_for_sets(measures: Sequence[str], question: Question) -> Selection:
    """Choose the named methods, which must suit small sets, or else the usual ones."""
    suited = [each for measure in measures for each in procedures(STRATA, measure) if each.name in _FOR_SETS]
    names = [each.name for each in suited] if "all" in question.methods else question.methods
    if unsuited := [name for name in names if not any(each.method.measures_called(name) for each in suited)]:
        offered = listing(dict.fromkeys(each.name for each in suited))
        raise FourfoldError(f"'{unsuited[0]}' is not for sets with several controls. Choose from: {offered}.")
    if names:
        return plan(STRATA, measures, names, question.options, question.settings.alternative, False)
    usual = [(measure, name) for measure, name in _USUAL_FOR_SETS if measure in measures]
    choices = [(measure, procedure_named(STRATA, name, measure)) for measure, name in usual]
    return Selection(share_options(STRATA, choices, question.options))


def analyze_sets(sets: Table, question: Question) -> MatchedSets:
    source = sets.source or Source()
    design = _design(source, question)
    selection = _selection_for_sets(_measures(STRATA, design, question), question)
    results, notes = selection.run(lambda step: solve(Stratified(sets), step, question.settings))
    groups = cells_of(sets)[:, TRANSPOSED] if design == "case-control" else cells_of(sets)
    checked = (check_pooled(STRATA, groups, procedure_named(STRATA, r.method, r.measure), r) for r in results)
    test = association(cells_of(sets))
    part = Comparison(
        name=source.exposure,
        table=sets,
        source=source,
        intervals=tuple(results),
        strata=None,
        notes=(*source.notes, *notes),
        tests={"association": test} if test else {},
        checks=tuple(checked) if question.check else (),
    )
    fields = question.result_fields(STRATA, lead="or" if design == "case-control" else "rr")
    return MatchedSets(comparisons=(part,), design=design, level=question.settings.level, **fields)
