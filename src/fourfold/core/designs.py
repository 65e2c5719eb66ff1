"""How a sample is drawn: the record that users make (`Design`), and what the coverage engine calls (`Sampling`)."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, fields
from typing import Any, ClassVar, NamedTuple, Protocol

import numpy as np

from . import checks
from .checks import Floats, Ints, Mask
from .errors import FourfoldError, listing

Scenarios = dict[str, Floats]
"""One flat array for each parameter of the truth."""
CUT = 1e-11  # the mass skipped beyond each end of each count; there are at most six ends


@dataclass(frozen=True)
class Design:
    """The base of all designs. Their fields are the sample's sizes; those typed `int` are checked here."""

    def __post_init__(self) -> None:
        for name in (size.name for size in fields(self) if size.type in (int, "int")):
            object.__setattr__(self, name, checks.whole(name, getattr(self, name), 1, checks.MAX_CELL))


def count_of(scenarios: Scenarios) -> int:
    return len(next(iter(scenarios.values())))


class OutcomeBlock(NamedTuple):
    """Outcomes that are two independent binomial counts, of `n1` and `n2`, in the scenarios that can reach them.

    A count of infinitely many trials is Poisson, and its p is its mean.
    """

    n1: float
    n2: float
    scenarios: Ints
    p1: Floats
    p2: Floats
    weight: Floats
    """The block's own probability in each of those scenarios."""
    cut: Floats


def one_block(n1: float, n2: float, p1: Floats, p2: Floats) -> Iterator[OutcomeBlock]:
    yield OutcomeBlock(n1, n2, np.arange(len(p1)), p1, p2, np.ones(len(p1)), np.full(len(p1), CUT))


class Extremes(NamedTuple):
    """The largest probabilities of a miss, of one above the truth and of one below it."""

    miss: float
    miss_high: float
    miss_low: float
    p1: float
    """With `p2`, where the coverage is least, or what it tends to there."""
    p2: float
    others: Mapping[str, float] = {}
    """The design's other parameters there."""


class Space(Protocol):
    """All the outcomes that have any probability while the truth is within a range."""

    @property
    def size(self) -> int:
        """How many, without making them."""

    @property
    def rows(self) -> Floats: ...

    @property
    def default_regions(self) -> int: ...

    def weights(self) -> Floats:
        """Each outcome's probability, averaged over the range."""

    def mean_misses(self, measure: str, lower: Floats, upper: Floats, regions: int) -> tuple[Floats, Floats]:
        """In each equal region of the range, how often the lower limits lie above the truth, and the upper below."""

    def extremes(self, measure: str, lower: Floats, upper: Floats) -> Extremes: ...


class Fitted(NamedTuple):
    """The design and the truth that one sample suggests."""

    design: Design
    truth: Mapping[str, float]
    nearby: Space | None = None
    """Over the truths that it leaves plausible."""


class Sampling:
    """A design at work. A subclass needs `truth` and `draw`; with `blocks` and `outcomes` its coverage is exact too."""

    record: ClassVar[type[Design]]
    name: ClassVar[str]
    """In study specs and tidy rows."""
    parameters: ClassVar[tuple[str, ...]]
    """Of the truth."""
    enumerable: ClassVar[bool] = False
    own_estimates: ClassVar[bool] = False
    """Whether the mean and spread of estimates are of each method's own estimator, and not of the sample value."""
    largest_ranked: ClassVar[float] = np.inf
    """The largest size for which `recommend` is quick enough, whatever the number of outcomes."""
    ranges_over: ClassVar[str] = "risks"
    """The argument of `recommend` that gives the range of the truth."""

    def __init__(self, design: Any) -> None:
        self.design = design
        self.sizes: dict[str, Any] = {size.name: getattr(design, size.name) for size in fields(design)}

    @property
    def largest(self) -> float:
        """The size against which a method's limit and cost are judged."""
        return float(max(self.sizes.values()))

    def truth(self, measure: str, scenarios: Scenarios) -> Floats:
        raise NotImplementedError

    def draw(self, scenario: Mapping[str, float], runs: int, rng: np.random.Generator) -> Ints:
        """One row of counts for each run."""
        raise NotImplementedError

    def drawn_rows(self, counts: Floats) -> Floats:
        """The kind's rows for what `draw` gave, which need not have the columns that the design fixes."""
        return counts

    def blocks(self, scenarios: Scenarios) -> Iterator[OutcomeBlock]:
        raise NotImplementedError

    def outcomes(self, block: OutcomeBlock, x1: Floats, x2: Floats) -> Floats:
        """The rows that a block's two counts stand for."""
        raise NotImplementedError

    def space(self, span: tuple[float, float] = (0.0, 1.0), exposure: float | None = None) -> Space:
        """With the risks within `span`."""
        raise FourfoldError(f"The {self.name} design cannot be enumerated. Use coverage() to simulate it.")

    def span(self, given: Any) -> tuple[float, float]:
        """The checked range of `recommend`."""
        span = checks.probabilities("risks", given)
        if span.shape != (2,) or not span[0] < span[1]:
            raise FourfoldError("risks is the lowest and the highest plausible risk, such as 0,0.1.")
        return float(span[0]), float(span[1])

    def share_exposed(self, exposure: float | None) -> float | None:
        """The checked `exposure` of `recommend`, for a design that leaves it open."""
        if exposure is not None:
            raise FourfoldError("exposure is for a cross-section; this design has no share exposed to set.")
        return None

    def accepts(self) -> tuple[str, ...]:
        """The names by which the truth can be given."""
        return self.parameters

    def check(self, name: str, values: Any) -> Floats:
        """Values of one of those. They are probabilities unless a subclass says otherwise."""
        return checks.probabilities(name, values)

    def complete(self, given: Mapping[str, Any], measure: str) -> tuple[Scenarios, tuple[int, ...], Mask]:
        """Every parameter as a flat array, the shape that they broadcast to, and which scenarios are possible."""
        scenarios, shape = self.flattened(given)
        self.require(scenarios, self.parameters)
        return {name: scenarios[name] for name in self.parameters}, shape, np.ones(count_of(scenarios), bool)

    def why_impossible(self, scenario: Mapping[str, float]) -> str:
        """Of one that `complete` found to be so."""
        return "the other risk is not between 0 and 1"

    def flattened(self, given: Mapping[str, Any]) -> tuple[Scenarios, tuple[int, ...]]:
        for name in given.keys() - set(self.accepts()):
            raise FourfoldError(f"The {self.name} design has no '{name}'. It takes {listing(self.accepts())}.")
        arrays = checks.broadcast(**{name: self.check(name, values) for name, values in given.items()})
        return {name: array.ravel() for name, array in zip(given, arrays)}, arrays[0].shape if arrays else ()

    def require(self, scenarios: Scenarios, names: tuple[str, ...]) -> None:
        for name in names:
            if name not in scenarios:
                raise FourfoldError(f"The {self.name} design needs a value for '{name}'.")
