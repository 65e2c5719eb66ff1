"""Two rates or one, crude and within strata."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from ..core import checks
from ..core.checks import Floats
from ..core.errors import FourfoldError
from ..core.kinds import Kind
from ..core.registry import kind_of, procedure_named
from ..core.results import Interval, fields_of
from ..core.rules import Settings, solve
from ..core.selection import Selection, Step, with_options
from ..kinds.rates.kind import ONE_RATE, RATES
from ..kinds.rates.rates import Rate, Rates, rows_of_rates
from ..kinds.rates.strata import RATE_STRATA, RATES_IN_STRATA
from ..kinds.strata.summary import Strata
from ..kinds.tables import derived
from ..kinds.tables.table import Source
from ..settings.common import PER
from .adjusted import crude_names, without_suffix
from .analysis import Analysis, Comparison
from .question import Question
from .strata import each_stratum, pooling_choices, stratify


class RateComparison(Comparison):
    @property
    def number_needed(self) -> None:
        """A rate difference has no number needed to treat."""


@dataclass(frozen=True, eq=False, repr=False)
class RateAnalysis(Analysis):
    """What `analyze` returns for `Rates`."""

    per: float = 1.0
    """The amount of person-time for which rates and their differences are given."""

    def _beside(self, part: Comparison, result: Interval) -> dict[str, Any]:
        return fields_of(derived.exposed_fraction(result), "exposed_fraction_") if result.measure == "rr" else {}


@dataclass(frozen=True, eq=False, repr=False)
class OneRateAnalysis(RateAnalysis):
    """One rate, with its strata if it has any."""

    smr: bool = False
    """Whether the time is an expected count."""


def solve_per(per: float, data: Any, step: Step, settings: Settings) -> Interval:
    """Compute an interval with time in units of `per`. The tidy rows keep the times as they were given."""
    kind = kind_of(data)
    per = checks.number("per", per, 1e-9, 1e9)
    rows, shape, inputs = kind.observed(data)
    scaled = rows / [1, per, 1, per][: rows.shape[1]]
    result = solve(kind.from_rows(scaled if shape or kind.joint else scaled[0]), step, settings)
    measure = result._measure
    if per != 1 and measure.name != "rr":
        measure = replace(measure, unit=f"per {per:,.15g}")
    return replace(result, _measure=measure, _inputs={**inputs, "per": per})


def group_rates(analysis: RateAnalysis, part: Comparison) -> Interval:
    """Estimate the two groups' own rates. Under a one-sided level, each limit has that level's tail."""
    first = part.intervals[0]
    rates = part.table
    level = first.level if first.alternative == "two-sided" else 2 * first.level - 1
    step = Step("rate", procedure_named(ONE_RATE, None, "rate"), {})
    found = solve_per(analysis.per, Rate([rates.x1, rates.x2], [rates.t1, rates.t2]), step, Settings(level))
    return replace(found, null=None)


@dataclass(frozen=True)
class _RateWork:
    kind: Kind
    question: Question
    selection: Selection
    per: float
    smr: bool
    named: Sequence[str]
    """The methods that the user named, including those that only pool strata."""
    options: Mapping[str, Any]
    """The options of the pooled methods."""

    @property
    def measures(self) -> list[str]:
        return list(dict.fromkeys(step.measure for step in self.selection.steps))

    def solve(self, data: Any, step: Step) -> Interval:
        result = solve_per(self.per, data, step, self.question.settings)
        if self.smr:
            return replace(result, _measure=replace(result._measure, title="standardized ratio"))
        if self.kind is ONE_RATE and self.question.settings.null is None:  # a rate of 1 is nothing special
            deferred = {name: how for name, how in result._deferred.items() if name == "median"}
            return replace(result, null=None, _deferred=deferred)
        return result

    def strata(self, rows: Floats, names: Sequence[str]) -> Strata:
        """Analyse the strata. Notes on skipped methods are dropped, since the crude result has the same ones."""
        if self.kind is ONE_RATE:
            strata, _ = each_stratum(ONE_RATE, rows, names, self.selection, self.solve)
            return strata
        strata, _ = stratify(
            RATES_IN_STRATA,
            rows,
            names,
            selection=self.selection,
            pooling=with_options(pooling_choices(RATES_IN_STRATA, self.measures, self.named), self.options),
            named=self.named,
            solve=self.solve,
            check=self.question.check,
        )
        return strata

    def compare(self, data: Rates | Rate) -> RateComparison:
        rows = rows_of_rates(data)
        source = data.source or Source()
        row = rows.sum(axis=0)
        crude = self.kind.from_rows(row)
        results, notes = self.selection.run(partial(self.solve, crude))
        return RateComparison(
            name=source.exposure,
            table=crude,
            source=source,
            intervals=tuple(results),
            strata=self.strata(rows, source.groups) if data.shape else None,
            notes=(*source.notes, *notes),
            tests={},
            checks=self.question.checks(self.kind, results[0]._rows[0], results),
        )


def analyze_rates(data: Sequence[Rates | Rate], question: Question, per: float | None, smr: bool) -> RateAnalysis:
    """Analyse events in person-time. `data` has one item for each exposure."""
    kind = kind_of(data[0])
    smr = kind is ONE_RATE and (smr or (data[0].source or Source())._is_expected)
    if question.design == "case-control":
        raise FourfoldError("Rates come from follow-up, so their design is not case-control. Leave out the design.")
    if smr and per is not None:
        raise FourfoldError(f"A standardized ratio has no unit of time. Leave out {PER}.")
    measures = question.measures_among(kind, list(kind.defaults))
    options: dict[str, Any] = {}
    named = [without_suffix(name, options) for name in question.methods]
    if kind is RATES:
        question = replace(question, methods=crude_names(RATES, RATE_STRATA, measures, named, bool(data[0].shape)))
    per = 1.0 if per is None else per
    work = _RateWork(kind, question, question.selection(kind, measures), per, smr, named, options)
    parts = tuple(map(work.compare, data))
    if len(parts) > 1:
        parts = tuple(
            part if part.source.exposed else replace(part, name=f"rates {i}") for i, part in enumerate(parts, 1)
        )
    fields: dict[str, Any] = {"comparisons": parts, "design": "cohort", "level": question.settings.level, "per": per}
    if kind is ONE_RATE:
        return OneRateAnalysis(**fields, smr=smr, **question.result_fields(kind, lead="rate"))
    has_events = any(part.table.x1 + part.table.x2 for part in parts)
    return RateAnalysis(**fields, **question.result_fields(kind, lead="rr" if has_events else "rd"))
