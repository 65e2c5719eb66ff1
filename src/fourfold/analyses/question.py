"""What was asked of `analyze`, and the part of the answer that is the same for any kind of data."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from ..core.checks import Floats
from ..core.kinds import Kind
from ..core.registry import measure_of, procedure_named, procedures
from ..core.results import Interval
from ..core.rules import Settings
from ..core.selection import Selection, default_for, plan, share_options, which_measure
from ..evaluation import observed
from ..evaluation.observed import Check

_CREDIBLE = "bayes-jeffreys"


@dataclass(frozen=True, kw_only=True)
class Question:
    measures: Sequence[str]
    methods: Sequence[str]
    design: str | None
    """The design, or None if the user did not state it."""
    settings: Settings
    check: bool
    good: bool
    digits: int | None
    options: Mapping[str, Any]
    tests: Sequence[str] = ()
    """The tests that run only on request."""

    def named_measures(self, kind: Kind) -> tuple[str, ...]:
        return tuple(measure_of(kind, name).name for name in self.measures)

    def result_fields(self, kind: Kind, lead: str) -> dict[str, Any]:
        """Give the fields of an `Analysis` that record what the user chose.

        `lead` is the measure that answers the question, unless one was named.
        """
        return {
            "_named_measures": self.named_measures(kind),
            "_lead_measure": lead,
            "_has_named_methods": bool(self.methods),
            "_is_design_stated": self.design is not None,
            "_margin": None if self.settings.null is None else float(self.settings.null),
            "_is_outcome_good": self.good,
            "_digits": self.digits,
        }

    def measures_among(self, kind: Kind, usual: Sequence[str]) -> Sequence[str]:
        measures = self.named_measures(kind) or usual
        if self.settings.null is not None and len(measures) > 1:
            raise which_measure()
        return measures

    def selection(self, kind: Kind, measures: Sequence[str]) -> Selection:
        """Choose the named methods, with each measure's default first; or else that default and a credible one."""
        if self.methods:
            named = plan(kind, measures, self.methods, self.options, self.settings.alternative, bool(self.measures))
            steps = sorted(
                named.steps, key=lambda s: (measures.index(s.measure), s.procedure.name != kind.defaults[s.measure])
            )
            return replace(named, steps=steps)
        choices = []
        for measure in measures:
            choices.append((measure, procedure_named(kind, None, measure)))
            if any(each.name == _CREDIBLE for each in procedures(kind, measure)):
                choices.append((measure, default_for(kind, measure, self.options, _CREDIBLE)))
        return Selection(share_options(kind, choices, self.options))

    def checks(self, kind: Kind, row: Floats, results: Sequence[Interval]) -> tuple[Check | None, ...]:
        return tuple(
            observed.check(kind, row, procedure_named(kind, result.method, result.measure), result)
            for result in results
            if self.check
        )
