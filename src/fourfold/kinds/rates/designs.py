"""These designs sample events in person-time as independent Poisson counts."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from ...core import checks
from ...core.checks import Floats, Ints, Mask
from ...core.designs import Design, Fitted, OutcomeBlock, Sampling, Scenarios, count_of, one_block
from ...core.errors import FourfoldError
from ..common.normal import critical
from .rates import checked_times
from .space import OneRateSpace, RateSpace

MOST_EXPECTED = 1e11
_USUAL_EXPECTED = (0.0, 20.0)
_EFFECTS = ("effect", "rd", "rr")


@dataclass(frozen=True)
class _Times(Design):
    """Every field of this design is a person-time, which is checked and stored as a float."""

    def __post_init__(self) -> None:
        for name in (time.name for time in fields(self)):
            time = checked_times(name, checks.number(name, getattr(self, name)), events=0)
            object.__setattr__(self, name, float(time))


@dataclass(frozen=True)
class PersonTime(_Times):
    """The exposed have the person-time `t1` and the unexposed `t2`. Their events occur at `rate1` and `rate2`."""

    t1: float
    t2: float


@dataclass(frozen=True)
class OneRate(_Times):
    """A single group has the person-time `t1`, and its events occur at `rate1`. The measure is `rate`."""

    t1: float


class _Poisson(Sampling):
    """Each group's count of events is Poisson, with a mean of its rate times its person-time."""

    enumerable = True
    ranges_over = "expected"

    @property
    def times(self) -> tuple[float, ...]:
        return tuple(self.sizes.values())

    def _expected(self, scenarios: Mapping[str, Any]) -> list[Any]:
        """Return each group's expected count of events."""
        return [scenarios[rate] * time for rate, time in zip(self.parameters, self.times)]

    def check(self, name: str, values: Any) -> Floats:
        found = checks.numbers(name, values)
        checks.refuse(name, found, ~np.isfinite(found), "it must be a finite number")
        if name in self.parameters:
            checks.refuse(name, found, found < 0, "a rate cannot be negative")
        return found

    def complete(self, given: Mapping[str, Any], measure: str) -> tuple[Scenarios, tuple[int, ...], Mask]:
        scenarios, shape, possible = super().complete(given, measure)
        if (most := np.max(self._expected(scenarios), initial=0)) > MOST_EXPECTED:
            raise FourfoldError(
                f"A group would expect {most:.3g} events, past the limit of {MOST_EXPECTED:g}. "
                "Check that the rates and the times have the same unit."
            )
        return scenarios, shape, possible

    def span(self, given: Any) -> tuple[float, float]:
        span = checks.numbers("expected", _USUAL_EXPECTED if given is None else given)
        if span.shape != (2,) or not 0 <= span[0] < span[1] <= MOST_EXPECTED:
            raise FourfoldError("expected is the fewest and the most events that a group may expect, such as 1,20.")
        return float(span[0]), float(span[1])

    def blocks(self, scenarios: Scenarios) -> Iterator[OutcomeBlock]:
        """Describe the outcomes as one block, in which an infinite group size stands for a Poisson count."""
        expected = self._expected(scenarios)
        if len(expected) == 1:
            expected.append(np.zeros(count_of(scenarios)))  # a missing second group never has events
        first, second = expected
        return one_block(math.inf, math.inf, first, second)

    def outcomes(self, block: OutcomeBlock, x1: Floats, x2: Floats) -> Floats:
        return self.drawn_rows(np.column_stack([x1, x2][: len(self.times)]))

    def draw(self, scenario: Mapping[str, float], runs: int, rng: np.random.Generator) -> Ints:
        return rng.poisson(self._expected(scenario), (runs, len(self.times)))

    def drawn_rows(self, counts: Floats) -> Floats:
        """Put each group's time after its count, to make rows (x1, t1, x2, t2) or (x, t)."""
        return np.stack(np.broadcast_arrays(counts, self.times), axis=-1).reshape(len(counts), -1)


def _with_other_rate(values: Scenarios, measure: str, effect: Floats) -> tuple[Scenarios, Mask]:
    """Find the missing rate from the given rate and the effect, and say where it is finite and not negative."""
    if "rate2" in values:
        known = values["rate2"]
        missing = "rate1"
        sign = 1.0
    else:
        known = values["rate1"]
        missing = "rate2"
        sign = -1.0
    with np.errstate(all="ignore"):
        rate = known + sign * effect if measure == "rd" else known * effect**sign
    possible = np.isfinite(rate) & (rate >= -1e-12 * known) & ((effect >= 0) | (measure == "rd"))
    return {**values, missing: np.where(possible, np.maximum(rate, 0), 0.0)}, possible


class PersonTimeSampling(_Poisson):
    record = PersonTime
    name = "person-time"
    parameters = ("rate1", "rate2")

    def accepts(self) -> tuple[str, ...]:
        return *self.parameters, *_EFFECTS

    def complete(self, given: Mapping[str, Any], measure: str) -> tuple[Scenarios, tuple[int, ...], Mask]:
        values, shape = self.flattened(given)
        if len(values) != 2 or not values.keys() & set(self.parameters):
            raise FourfoldError("Give the truth as rate1 with rate2, or as one of them with the effect.")
        possible = np.ones(count_of(values), bool)
        if effects := values.keys() & set(_EFFECTS):
            (name,) = effects
            effect = values.pop(name)
            effect_measure = measure if name == "effect" else name
            values, possible = _with_other_rate(values, effect_measure, effect)
        return super().complete(values, measure)[0], shape, possible

    def why_impossible(self, scenario: Mapping[str, float]) -> str:
        return "the other rate would be negative or infinite"

    def truth(self, measure: str, scenarios: Scenarios) -> Floats:
        with np.errstate(all="ignore"):
            if measure == "rd":
                return scenarios["rate1"] - scenarios["rate2"]
            return scenarios["rate1"] / scenarios["rate2"]

    def space(self, span: tuple[float, float] = _USUAL_EXPECTED, exposure: float | None = None) -> RateSpace:
        return RateSpace(self.times, (span, span))


class OneRateSampling(_Poisson):
    record = OneRate
    name = "one-rate"
    parameters = ("rate1",)

    def truth(self, measure: str, scenarios: Scenarios) -> Floats:
        return scenarios["rate1"]

    def space(self, span: tuple[float, float] = _USUAL_EXPECTED, exposure: float | None = None) -> RateSpace:
        return OneRateSpace(self.times, (span, (0.0, 0.0)))


def fitted(row: Floats, measure: str) -> Fitted | None:
    """Fit a design to the observed row, so that coverage can be checked at and near the data.

    The true rates are the observed ones, with half an event in place of none. Nearby, each expected count ranges over
    its 95% score interval.
    """
    events = row[::2]
    times = tuple(row[1::2].tolist())
    if not all(times) or events.max() > MOST_EXPECTED:
        return None
    truth = dict(zip(("rate1", "rate2"), (np.maximum(events, 0.5) / times).tolist()))
    z = critical(checks.tail(0.95))
    upper = events + z * z / 2 + z * np.sqrt(events + z * z / 4)
    lower = events**2 / upper
    spans = list(zip(lower.tolist(), upper.tolist()))
    if len(times) == 1:
        return Fitted(OneRate(*times), truth, OneRateSpace(times, (spans[0], (0.0, 0.0))))
    first, second = spans
    return Fitted(PersonTime(*times), truth, RateSpace(times, (first, second)))
