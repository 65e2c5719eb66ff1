"""The results of pooling."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..core import checks
from ..core.checks import Floats
from ..core.errors import listing
from ..core.measures import Measure
from ..core.methods import Parts, Procedure, Spread
from ..core.results import Columns, Interval, Result, Test, cells_of_test, columns_of, fields_of, note_texts
from ..evaluation.observed import Check
from ..kinds.rates import strata as rate_strata
from ..kinds.rates.pooling import rate_effects
from ..kinds.rates.rates import Rates
from ..kinds.strata.effects import table_effects
from ..kinds.strata.homogeneity import homogeneity, q_is_unreliable
from ..kinds.tables.table import Source, Table, notes_for_rows

TAU2 = Measure("tau2", "variance between studies", low=0.0, high=math.inf, null=0.0)
I2 = Measure("i2", "share of the variance that is between studies", low=0.0, high=1.0, null=0.0, unit="%")
_UNRELIABLE_Q = "Cochran's Q rejects too readily for such data, so report q_p_instead, from the score test."


@dataclass(frozen=True, eq=False)
class Studies:
    """What was pooled, and how the user wants it shown."""

    data: Table | Rates
    per: float = 1.0
    good: bool = False
    has_margin: bool = False
    seed: int | None = None
    """The seed of the simulated coverage, if a check was asked for."""

    @property
    def source(self) -> Source:
        return self.data.source or Source()

    @cached_property
    def names(self) -> Sequence[str]:
        return self.source.groups or [str(i + 1) for i in range(math.prod(self.data.shape))]


@dataclass(frozen=True, eq=False, kw_only=True)
class Pooled(Interval):
    """What `pool` returns: an `Interval`, with what the method made of the studies."""

    check: Check | None = field(default=None, repr=False)
    """The simulated `coverage` with its `coverage_error`, if a check was asked for."""
    _studies: Studies = field(repr=False)
    """The data that were pooled."""
    _procedure: Procedure = field(repr=False)
    """The method's functions, which give the weights and the spread when they are asked for."""

    @cached_property
    def _parts(self) -> Parts:
        assert self._procedure.parts
        with np.errstate(all="ignore"):
            return self._procedure.parts(self._rows, self.measure, **self.options)

    @cached_property
    def _spread(self) -> Spread | None:
        spread = self._procedure.spread
        tail = checks.tail(self.level, self.alternative)
        with np.errstate(all="ignore"):
            return spread(self._rows, self.measure, tail, **self.options) if spread else None

    def _interval(self, measure: Measure, figures: Sequence[float], alternative: str, notes: Sequence[str]) -> Interval:
        masks = dict.fromkeys(notes, np.array([True]))
        estimate, lower, upper = np.clip(figures, measure.low, measure.high).tolist()
        return Interval(
            estimate=estimate,
            lower=measure.low if alternative == "less" else lower,
            upper=measure.high if alternative == "greater" else upper,
            measure=measure.name,
            method=self.method,
            level=self.level if alternative == self.alternative else 2 * self.level - 1,
            alternative=alternative,
            estimator=self.estimator,
            options=self.options,
            _measure=measure,
            _method=self._method,
            _notes=masks,
        )

    def _between(self, measure: Measure, figures: Floats) -> Interval:
        """Make the interval of tau^2 or I^2. It is two-sided even if the effect's is not, and has the same tails."""
        alike = ["The studies agree better than chance allows, so both limits are 0."] if figures[2] == 0 else []
        return self._interval(measure, figures.tolist(), "two-sided", alike)

    @property
    def tau2(self) -> Interval | None:
        """The variance between the studies' effects, of the logs for a ratio. None under a common effect."""
        return self._between(TAU2, self._spread.tau2) if self._spread else None

    @property
    def i2(self) -> Interval | None:
        """The variance between studies as a share, from 0 to 1, of the variance of a typical study's estimate."""
        return self._between(I2, self._spread.i2) if self._spread else None

    @property
    def prediction(self) -> Interval | None:
        """The prediction interval, for the true effect in a new study."""
        if not self._spread:
            return None
        figures = [float(self.estimate), *self._spread.prediction]
        return self._interval(self._measure, figures, self.alternative, self._spread.prediction_notes)

    @property
    def weights(self) -> Floats:
        """Each study's share of the estimate; or of the information, if the estimate is no weighted mean."""
        return self._parts.weights

    @cached_property
    def heterogeneity(self) -> Test | None:
        """Cochran's Q. Its p-value is NaN if the studies are too sparse for one.

        Q rejects too readily for a risk difference, and for the risk ratio of a very common outcome. Its `instead`
        then holds the score test, which is the one to report.
        """
        rows = self._rows
        has_times = isinstance(self._studies.data, Rates)
        if not (test := (rate_effects if has_times else table_effects)(rows, self.measure).cochran()):
            return None
        score_test = (rate_strata.homogeneity if has_times else homogeneity)(rows, self.measure)
        if isinstance(score_test, str):
            return replace(test, p_value=math.nan)
        return replace(test, instead=score_test) if not has_times and q_is_unreliable(rows, self.measure) else test

    @property
    def notes(self) -> tuple[str, ...]:
        """The notes on the data, the warnings on the result, and the studies that were left out or added to."""
        return (*self._studies.source.notes, *self._notes_on_result)

    @property
    def _notes_on_result(self) -> tuple[str, ...]:
        return (*super().notes, *(self.prediction.notes if self.prediction else ()), *remarks_on(self))

    def _columns(self) -> Columns:
        notes = list(self._notes_on_result)
        if self.heterogeneity and self.heterogeneity.instead:
            notes.append(_UNRELIABLE_Q)
        notes += notes_for_rows(self._studies.source)
        more: dict[str, Any] = {"notes": " ".join(notes), "tables": len(self._studies.names)}
        for name, result in (("tau2", self.tau2), ("i2", self.i2)):
            more |= (
                {name: result.estimate, f"{name}_lower": result.lower, f"{name}_upper": result.upper} if result else {}
            )
        if self.prediction:
            more |= {"prediction_lower": self.prediction.lower, "prediction_upper": self.prediction.upper}
        more |= cells_of_test("q", self.heterogeneity) | (fields_of(self.check) if self.check else {})
        return super()._columns() | {name: [value] for name, value in more.items()}


def is_random(result: Interval) -> bool:
    return result.estimator == "mean"


def remarks_on(result: Pooled) -> list[str]:
    names = result._studies.names
    remarks = result._parts.remarks
    return [
        f"{text} ({mask.sum():,} of {len(mask):,}): {listing((names[i] for i in np.flatnonzero(mask).tolist()), 12)}."
        for text, mask in remarks.items()
        if mask.any()
    ]


@dataclass(frozen=True, eq=False)
class Pooling(Result):
    """Several methods or measures for the same studies, with each study's own interval for each measure."""

    results: Sequence[Pooled]
    each: Sequence[Interval]

    def of(self, measure: str) -> list[Pooled]:
        return [result for result in self.results if result.measure == measure]

    def _columns(self) -> Columns:
        rows = [{"group": "", **result.to_dicts()[0]} for result in self.results]
        names = self.results[0]._studies.names
        for each in self.each:
            own = [{"group": name, **row} for name, row in zip(names, each.to_dicts())]
            for result in self.of(each.measure):
                remarks = {f"{result.method}: {text}.": mask for text, mask in result._parts.remarks.items()}
                for row, weight, remark in zip(own, result.weights.tolist(), note_texts(remarks, len(own))):
                    row |= {f"weight_{result.method}": weight, "notes": f"{row['notes']} {remark}".strip()}
            rows += own
        return columns_of(rows)
