"""A `Plan` is the result of planning a study."""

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

_MAX_CURVE_POINTS = 400
_CURVE_BUDGET = 3e6  # nominal microseconds
_CURVE_CUT = 1e-7


def with_effect(sums: OutcomeSums, effect: float) -> OutcomeSums | None:
    """Return the sums for another true effect, with group 2's truth unchanged, or None if that is impossible."""
    sizing = sums.sizing
    sampling = sizing.sampling(sizing.design(1))
    first, *others = sampling.parameters
    given = {name: sizing.truth[name] for name in others}
    given["effect" if others else first] = effect  # With one group, the effect is the only parameter.
    scenarios, _, possible = sampling.complete(given, sums.measure.name)
    if not possible.all():
        return None
    truth = {name: float(values[0]) for name, values in scenarios.items()}
    return replace(sums, sizing=replace(sizing, truth=truth))


@dataclass(frozen=True, eq=False, kw_only=True)
class Plan(Result):
    """`sample_size` returns a plan. Its sizes count subjects, pairs, or whole units of person-time."""

    n1: int
    """The size of group 1 is the one given, or else the stable size, from which the target stays reached."""
    n2: int | None
    """The size of group 2 is None if the design has only one size."""
    first: int | None
    """The first size is the least `n1` that reaches the target."""
    power: float | None
    """The power is the probability at `n1` that the interval lies wholly beyond the null, on the truth's side."""
    width: float | None
    """The width is the mean of the finite widths at `n1`, on the log scale for a ratio."""
    unbounded: float | None
    """An interval has an infinite width with this probability."""
    effect: float
    """The effect is the measure's true value. If none was given, it is the nearest to the null with the power."""
    parameters: Mapping[str, float]
    target: float | None
    formulas: Mapping[str, float] = field(default_factory=dict)
    """Each usual formula's name is mapped to its `n1`, before rounding up."""
    dropout: float
    design: Design
    measure: str
    method: str
    level: float
    alternative: str
    null: float | None
    options: Mapping[str, Any] = field(repr=False)
    scanned: Floats = field(default_factory=lambda: np.empty(0), repr=False)
    """The search tried these sizes."""
    _sums: OutcomeSums = field(repr=False)
    """The sums give the power and the width at any size."""
    _notes: tuple[str, ...] = field(default=(), repr=False)
    _is_case_control: bool = field(default=False, repr=False)
    """In a case-control study, the two groups are the cases and the controls."""
    _found_effect: bool = field(default=False, repr=False)
    """The effect was solved for if this is true, and otherwise it was given."""

    @property
    def enrolled(self) -> tuple[int, ...]:
        """Return the sizes to enrol, ceil(n / (1 - dropout)), so that `n1` and `n2` are expected to remain."""
        return tuple(math.ceil(round(n / (1 - self.dropout), 9)) for n in (self.n1, self.n2) if n is not None)

    @cached_property
    def type_one_error(self) -> float | None:
        """Return the probability of rejecting when the truth is on the null and group 2 is as planned."""
        if self.power is None:
            return None
        on_null = with_effect(self._sums, self._sums.null)
        return on_null.power_at(self.n1) if on_null else None

    @property
    def notes(self) -> tuple[str, ...]:
        """List the warnings, in plain words."""
        tail = checks.tail(self.level, self.alternative)
        if (self.type_one_error or 0.0) > 1.3 * tail:
            return (
                *self._notes,
                "The type I error is well above nominal, which flatters the power. Try scas, or an exact method.",
            )
        return self._notes

    def curve(self) -> tuple[Floats, Floats]:
        """Return sizes around `n1` and the power at each, or the mean width if the plan is for a width."""
        sums = self._sums
        for_width = self.power is None
        count = int(np.clip(_CURVE_BUDGET / sums.cost(self.n1, _CURVE_CUT, for_width), 8, _MAX_CURVE_POINTS))
        top = min(horizon(self.n1), (sums.procedure.method.max_group or math.inf) // max(sums.sizing.ratio, 1))
        marked = [n for n in (self.n1, self.first or self.n1) if n >= self.n1 // 2]
        sizes = np.union1d(np.round(np.linspace(max(self.n1 // 2, 1), top, count)), marked)
        if for_width:
            width, _, _ = sums.width(sizes, _CURVE_CUT)
            return sizes, width
        power, _ = sums.power(sizes, _CURVE_CUT)
        return sizes, power

    def _columns(self) -> Columns:
        row = {"design": self._sums.sizing.sampling.name, **self.parameters}
        about = "measure method level alternative null effect target n1 n2 first power type_one_error width unbounded"
        row |= {name: getattr(self, name) for name in (*about.split(), "dropout")}
        row |= dict(zip(("enrolled1", "enrolled2"), self.enrolled))
        row |= dict(zip(("formula", "formula_n1"), next(iter(self.formulas.items()), (None, None))))
        row |= {"sizes_tried": len(self.scanned), "options": options_text(self.options), "notes": " ".join(self.notes)}
        return columns_of([row])
