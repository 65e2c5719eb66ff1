"""Every measure for a table, side by side."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from ..core.checks import Floats
from ..core.errors import FourfoldError, listing
from ..core.registry import procedure_named
from ..core.results import Interval, Test, noted
from ..core.rules import Settings, solve
from ..core.selection import Choices, Selection, Step, default_for, plan, share_options, with_options
from ..evaluation import observed
from ..evaluation.observed import Check
from ..kinds.strata.kind import STRATA, Stratified
from ..kinds.strata.summary import TABLES_IN_STRATA
from ..kinds.tables.case_control import population_fraction, warned_of_sampling
from ..kinds.tables.kind import TABLES, TRANSPOSED
from ..kinds.tables.measures import CONTRASTS, TABLE_MEASURES
from ..kinds.tables.table import Source, Table, cells_of
from ..kinds.tables.tests import unconditional_test
from .adjusted import crude_names, without_suffix
from .analysis import Analysis, Comparison, main_result
from .question import Question
from .strata import pooling_choices, stratify

DESIGNS = {"cross-sectional": TABLE_MEASURES, "cohort": CONTRASTS, "case-control": ("or",)}
_COHORT = (
    "This assumes that the cohort's share exposed is the population's. It is not if the groups' sizes were chosen."
)


def _default_choices(measures: Sequence[str], options: Mapping[str, Any]) -> Choices:
    choices = []
    for measure in measures:
        names = ("miettinen-nurminen", "bayes-jeffreys") if measure in CONTRASTS else ("wald", "bayes-uniform")
        choices += [(measure, procedure_named(TABLES, names[0], measure))]
        choices += [(measure, default_for(TABLES, measure, options, names[1]))]
    # These come last so that the rows before them keep their places.
    attributable = [measure for measure in measures if measure not in CONTRASTS]
    return choices + [(measure, procedure_named(TABLES, "propimp", measure)) for measure in attributable]


def analyze_tables(tables: Sequence[Table], question: Question) -> Analysis:
    """Analyse independent groups. There is one table, or one array of strata, for each exposure."""
    if not all(len(cells_of(each)) for each in tables):
        raise FourfoldError("There are no tables to analyse.")
    if question.design is None:
        tables = [warned_of_sampling(each) for each in tables]
    design = question.design or "cross-sectional"
    has_strata = any(each.shape for each in tables)
    measures = question.measures_among(TABLES, DESIGNS[design])
    options = dict(question.options)
    named = [without_suffix(name, options) for name in question.methods]
    if design == "case-control":
        measures = _for_case_control(measures, has_strata)

    names = crude_names(TABLES, STRATA, measures, named, has_strata)
    pooling = pooling_choices(TABLES_IN_STRATA, measures, named) if has_strata else []
    if names:
        selection = plan(
            TABLES, measures, names, options, question.settings.alternative, bool(question.measures), besides=pooling
        )
    else:
        selection = Selection(share_options(TABLES, _default_choices(measures, options), options, besides=pooling))
    work = _TableWork(
        design,
        selection,
        with_options(pooling, options),
        question.settings,
        question.check,
        named,
        question.tests,
    )
    parts = tuple(work.compare(each, f"table {i}" if len(tables) > 1 else "") for i, each in enumerate(tables, 1))
    has_cases = len(parts) > 1 or parts[0].table.a + parts[0].table.c  # without any there is no ratio
    fields = question.result_fields(TABLES, lead="rr" if has_cases else "rd")
    fields["_has_named_methods"] = bool(names)
    return Analysis(comparisons=parts, design=design, level=question.settings.level, **fields)


def _for_case_control(measures: Sequence[str], has_strata: bool) -> list[str]:
    """List the measures whose methods to run. A case-control PAF is 1 less a ratio, so it takes the methods of rr."""
    if beyond := [name for name in measures if name not in ("or", "paf")]:
        raise FourfoldError(
            f"A case-control study fixes the number of cases, so it cannot estimate {listing(beyond)}. "
            "Use 'or' or 'paf'."
        )
    if "paf" in measures and has_strata:
        raise FourfoldError("There is no adjusted paf for a case-control study. Use 'or', or leave out the strata.")
    return ["rr" if name == "paf" else name for name in measures]


@dataclass(frozen=True)
class _TableWork:
    """The methods and settings with which each exposure is analysed."""

    design: str
    selection: Selection
    pooling: Sequence[Step]
    settings: Settings
    check: bool
    named: Sequence[str]
    tests: Sequence[str]

    def solve(self, data: Table | Stratified, step: Step) -> Interval:
        if self.design == "case-control" and step.measure == "rr" and isinstance(data, Table):
            return population_fraction(data, step, self.settings)
        if self.design == "case-control" and step.procedure.fixes_groups:
            step = Step(step.measure, step.procedure.reordered(TRANSPOSED), step.options)
        result = solve(data, step, self.settings)
        return noted(result, _COHORT) if self.design == "cohort" and step.measure not in CONTRASTS else result

    def checked(self, row: Floats, result: Interval) -> Check | None:
        if self.design == "case-control" and result.measure == "paf":
            return None
        procedure = procedure_named(TABLES, result.method, result.measure)
        if self.design == "case-control":  # the design's groups are the cases and the controls
            row = row[TRANSPOSED]
            if not procedure.fixes_groups:
                procedure = procedure.reordered(TRANSPOSED)
        return observed.check(TABLES, row, procedure, result)

    def fraction(self, table: Table, results: Sequence[Interval]) -> Interval | None:
        """Find the population attributable fraction, if this is a case-control study."""
        if self.design != "case-control":
            return None
        usual = Step("rr", procedure_named(TABLES, None, "rr"), {})
        return main_result(results, "paf") or population_fraction(table, usual, self.settings._replace(null=None))

    def requested_tests(self, row: Floats) -> dict[str, Test]:
        """Run the unconditional tests. In a case-control study, the fixed groups are the cases and the controls."""
        groups = row[TRANSPOSED] if self.design == "case-control" else row
        return {name: unconditional_test(name, groups, self.settings.alternative) for name in self.tests}

    def compare(self, table: Table, number: str) -> Comparison:
        cells = cells_of(table)
        source = table.source or Source()
        row = cells.sum(axis=0)
        results, notes = self.selection.run(partial(self.solve, Table(*row)))
        strata = None
        if table.shape:
            strata, skipped = stratify(
                TABLES_IN_STRATA,
                cells,
                source.groups,
                selection=self.selection,
                pooling=self.pooling,
                named=self.named,
                solve=self.solve,
                check=self.check,
                sampled_order=TRANSPOSED if self.design == "case-control" else None,
            )
            notes += skipped
        return Comparison(
            name=source.exposure if source.exposed else number,
            table=Table(*row),
            source=source,
            intervals=tuple(results),
            strata=strata,
            notes=(*source.notes, *dict.fromkeys(notes)),
            tests={**TABLES.tests(row), **self.requested_tests(row)},
            checks=tuple(self.checked(row, result) for result in results if self.check),
            population_fraction=self.fraction(Table(*row), results),
        )
