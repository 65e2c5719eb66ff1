"""The result of planning."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from ...core import checks
from ...core.checks import Floats
from ...core.designs import Design
from ...core.results import Columns, Result, columns_of, options_text
from .search import horizon
from .sums import OutcomeSums

_DRAWN, _CURVE_BUDGET = 400, 3e6


def with_effect(sums: OutcomeSums, effect: float) -> OutcomeSums | None:
    """The same with another true effect, and the second group's truth as it is; None if that is impossible."""
    sizing = sums.sizing
    sampling, (first, *others) = sizing.sampling(sizing.design(1)), sizing.sampling.parameters
    given = {name: sizing.truth[name] for name in others} | {"effect" if others else first: effect}
    scenarios, _, possible = sampling.complete(given, sums.measure.name)
    truth = {name: float(values[0]) for name, values in scenarios.items()}
    return replace(sums, sizing=replace(sizing, truth=truth)) if possible.all() else None


@dataclass(frozen=True, eq=False, kw_only=True)
class Plan(Result):
    """What `sample_size` returns. Sizes count subjects, pairs, or whole units of person-time."""

    n1: int
    """The stable size: it reaches the target, and so do the sizes after it. Or the size that was given."""
    n2: int | None
    """Of the second group, if there is one."""
    first: int | None
    """The least `n1` that reaches the target."""
    power: float | None
    """At `n1`, the probability that the interval lies wholly beyond the null, on the side of the truth."""
    width: float | None
    """At `n1`, the mean of the finite widths; on the log scale for a ratio."""
    unbounded: float | None
    """The probability of an infinite width."""
    effect: float
    """The true value of the measure. If it was not given, the one nearest the null that has the power."""
    parameters: Mapping[str, float]
    target: float | None
    formulas: Mapping[str, float] = field(default_factory=dict)
    """The `n1` of the usual formulas, by name, before rounding up."""
    dropout: float
    design: Design
    measure: str
    method: str
    level: float
    alternative: str
    null: float | None
    options: Mapping[str, Any] = field(repr=False)
    scanned: Floats = field(default_factory=lambda: np.empty(0), repr=False)
    """The sizes that were tried."""
    _sums: OutcomeSums = field(repr=False)
    """Gives the power and the width at any size."""
    _notes: tuple[str, ...] = field(default=(), repr=False)
    _is_case_control: bool = field(default=False, repr=False)
    """Whether the groups are cases and controls."""
    _found_effect: bool = field(default=False, repr=False)
    """Whether the effect was sought, and not given."""

    @property
    def enrolled(self) -> tuple[int, ...]:
        """The sizes to start with, so that `n1` and `n2` are expected to remain after the dropout."""
        return tuple(math.ceil(round(n / (1 - self.dropout), 9)) for n in (self.n1, self.n2) if n is not None)

    @cached_property
    def type_one_error(self) -> float | None:
        """The same probability as `power`, if the truth is on the null and the second group is as planned."""
        on_null = None if self.power is None else with_effect(self._sums, self._sums.null)
        return float(on_null.power(np.array([self.n1], float))[0, 0]) if on_null else None

    @property
    def notes(self) -> tuple[str, ...]:
        """Warnings in plain words."""
        tail, error = checks.tail(self.level, self.alternative), self.type_one_error or 0.0
        liberal = "The type I error is well above nominal, which flatters the power. Try scas, or an exact method."
        return (*self._notes, liberal) if error > 1.3 * tail else self._notes

    def curve(self) -> tuple[Floats, Floats]:
        """Sizes around `n1`, with the power at each; or the mean width, if the plan is for that."""
        sums, of_width = self._sums, self.power is None
        count = int(np.clip(_CURVE_BUDGET / sums.cost(self.n1, 1e-7, of_width), 8, _DRAWN))
        top = min(horizon(self.n1), (sums.procedure.method.max_group or math.inf) // max(sums.sizing.ratio, 1))
        marked = [n for n in (self.n1, self.first or self.n1) if n >= self.n1 // 2]
        sizes = np.union1d(np.round(np.linspace(max(self.n1 // 2, 1), top, count)), marked)
        return sizes, (sums.width if of_width else sums.power)(sizes, 1e-7)[0]

    def _columns(self) -> Columns:
        row = {"design": self._sums.sizing.sampling.name, **self.parameters}
        about = "measure method level alternative null effect target n1 n2 first power type_one_error width unbounded"
        row |= {name: getattr(self, name) for name in (*about.split(), "dropout")}
        row |= dict(zip(("enrolled1", "enrolled2"), self.enrolled))
        row |= dict(zip(("formula", "formula_n1"), next(iter(self.formulas.items()), (None, None))))
        row |= {"sizes_tried": len(self.scanned), "options": options_text(self.options), "notes": " ".join(self.notes)}
        return columns_of([row])
