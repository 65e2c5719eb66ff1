"""These classes hold events with their person-time, for two groups or for one."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from ...core import checks
from ...core.checks import Floats
from ...core.measures import Measure
from ..tables.table import LabelledCounts, Source

LEAST_TIME = 1e-18
MOST_TIME = 1e18
MEASURES = (
    Measure("rd", "rate difference", low=-math.inf, high=math.inf, null=0.0),
    Measure("rr", "rate ratio", low=0.0, high=math.inf, null=1.0),
)
RATE = Measure("rate", "rate", low=0.0, high=math.inf, null=1.0)


def checked_times(name: str, value: Any, events: ArrayLike = 1) -> Floats:
    """Check that the times are positive. In an array, an entry without `events` may have a time of 0."""
    time = checks.numbers(name, value)
    checks.refuse(name, time, np.isnan(time), "events need their time at risk")
    checks.refuse(name, time, time < 0, "time at risk cannot be negative")
    times, events = checks.broadcast(**{name: time, "its events": np.asarray(events)})
    checks.refuse(name, times, (times == 0) & (events > 0), "there cannot be events without any time at risk")
    checks.refuse(name, time, (time == 0) & (time.ndim == 0), "a rate needs some time at risk")
    beyond = (time > MOST_TIME) | ((time > 0) & (time < LEAST_TIME))
    checks.refuse(name, time, beyond, f"time must be from {LEAST_TIME:g} to {MOST_TIME:g}; use another unit")
    return time


class _Timed:
    """`Rates` and `Rate` share this base class, whose `_names` alternate between events and their time."""

    _names: ClassVar[tuple[str, ...]]

    def _fill(self, values: tuple[ArrayLike, ...], source: Source | None) -> None:
        arrays: dict[str, Any] = {}
        for events, time, x, t in zip(self._names[::2], self._names[1::2], values[::2], values[1::2]):
            arrays[events] = checks.counts(events, x)
            arrays[time] = checked_times(time, t, arrays[events])
        checks.freeze(self, arrays)
        object.__setattr__(self, "source", source)

    @property
    def shape(self) -> tuple[int, ...]:
        """Return the shape of the array, which is () for one study."""
        return np.shape(getattr(self, self._names[0]))

    def __eq__(self, other: Any) -> bool:
        same_class = type(other) is type(self)
        return same_class and all(np.array_equal(getattr(self, k), getattr(other, k)) for k in self._names)

    def __hash__(self) -> int:
        return hash(rows_of_rates(self).tobytes())

    def __repr__(self) -> str:
        return f"{type(self).__name__}({', '.join(repr(getattr(self, name)) for name in self._names)})"

    def _repr_html_(self) -> str:
        return LabelledCounts(self)._repr_html_()


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Rates(_Timed):
    """The exposed have `x1` events in the person-time `t1`, and the unexposed have `x2` in the person-time `t2`.

    Events are whole numbers up to 10^12. Times are positive, in any one unit. Each may be an array; arrays broadcast.

    >>> Rates(41, 28010, 15, 19017).t2
    19017.0
    """

    x1: Any
    t1: Any
    x2: Any
    t2: Any
    source: Source | None = field(default=None)

    _names = ("x1", "t1", "x2", "t2")

    def __init__(
        self, x1: ArrayLike, t1: ArrayLike, x2: ArrayLike, t2: ArrayLike, *, source: Source | None = None
    ) -> None:
        self._fill((x1, t1, x2, t2), source)

    def __getitem__(self, index: Any) -> Rates:
        return Rates(self.x1[index], self.t1[index], self.x2[index], self.t2[index])


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Rate(_Timed):
    """A group has `x` events in the person-time `t`. For a standardized ratio, `t` is the expected count."""

    x: Any
    t: Any
    source: Source | None = field(default=None)

    _names = ("x", "t")

    def __init__(self, x: ArrayLike, t: ArrayLike, *, source: Source | None = None) -> None:
        self._fill((x, t), source)

    def __getitem__(self, index: Any) -> Rate:
        return Rate(self.x[index], self.t[index])


def rows_of_rates(rates: _Timed) -> Floats:
    """Return a row (x1, t1, x2, t2) for each study, or (x, t) for one rate."""
    return np.stack([np.ravel(getattr(rates, name)) for name in rates._names], axis=1, dtype=float)


def value_of(rows: Floats, measure: str) -> Floats:
    """Return the observed rate, rate difference or rate ratio of each row, with NaN for 0/0."""
    with np.errstate(all="ignore"):
        first = rows[:, 0] / rows[:, 1]
        if measure == "rate":
            return first
        second = rows[:, -2] / rows[:, -1]
        if measure == "rd":
            return first - second
        return first / second
