"""A `Design` is the record of sizes that a user makes, and its `Sampling` says how samples of it are drawn."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, fields
from typing import Any, ClassVar, NamedTuple, Protocol

import numpy as np

from . import checks
from .checks import Floats, Ints, Mask
from .errors import FourfoldError, listing

Scenarios = dict[str, Floats]
"""Scenarios are stored as one flat array for each parameter of the truth."""
CUT = 1e-11  # the mass skipped beyond each end of each count; there are at most six ends


@dataclass(frozen=True)
class Design:
    """Every design is a record of sizes. This base class checks those that are typed `int`."""

    def __post_init__(self) -> None:
        for name in (size.name for size in fields(self) if size.type in (int, "int")):
            object.__setattr__(self, name, checks.whole(name, getattr(self, name), 1, checks.MAX_CELL))


def count_of(scenarios: Scenarios) -> int:
    """Count the scenarios."""
    return len(next(iter(scenarios.values())))


class OutcomeBlock(NamedTuple):
    """A block's outcomes are two independent binomial counts, of `n1` and `n2` trials.

    A count of infinitely many trials is Poisson, and its p is its mean.
    """

    n1: float
    n2: float
    scenarios: Ints
    """The scenarios with these indices can reach the block. Each of the other arrays has an entry for each."""
    p1: Floats
    p2: Floats
    weight: Floats
    """The weight is the probability of the block itself."""
    cut: Floats
    """The cut is the probability that may be skipped beyond each end of each count."""


def one_block(n1: float, n2: float, p1: Floats, p2: Floats) -> Iterator[OutcomeBlock]:
    """Yield the only block of a design that is just two independent counts."""
    yield OutcomeBlock(n1, n2, np.arange(len(p1)), p1, p2, np.ones(len(p1)), np.full(len(p1), CUT))


class Extremes(NamedTuple):
    """The extremes are the largest probabilities of any miss, of a miss above the truth and of a miss below it."""

    miss: float
    miss_high: float
    miss_low: float
    p1: float
    """The coverage is least at (p1, p2), or tends to its least value there."""
    p2: float
    others: Mapping[str, float] = {}
    """The design's other parameters have these values where the coverage is least."""


class Space(Protocol):
    """A space holds all the outcomes that have any probability while the truth is within a range."""

    @property
    def size(self) -> int:
        """Count the outcomes without making them."""

    @property
    def rows(self) -> Floats:
        """Return the kind's row for each outcome."""

    @property
    def default_regions(self) -> int:
        """Return the usual number of equal parts of each parameter's range."""

    def weights(self) -> Floats:
        """Return each outcome's probability, averaged over the range."""

    def mean_misses(self, measure: str, lower: Floats, upper: Floats, regions: int) -> tuple[Floats, Floats]:
        """Return each region's mean probabilities that the lower limit is above the truth, and the upper below it."""

    def extremes(self, measure: str, lower: Floats, upper: Floats) -> Extremes:
        """Find the largest probabilities of a miss over the range, from each outcome's limits."""


class Fitted(NamedTuple):
    """A fit is the design and the truth that one sample suggests."""

    design: Design
    truth: Mapping[str, float]
    nearby: Space | None = None
    """This space ranges over the truths that the sample leaves plausible."""


class Sampling:
    """A sampling gives the coverage engine the distribution of a design's samples.

    A subclass needs `truth` and `draw`. With `blocks` and `outcomes`, its coverage can also be exact.
    """

    record: ClassVar[type[Design]]
    name: ClassVar[str]
    """Study specs and tidy rows call the design by this name."""
    parameters: ClassVar[tuple[str, ...]]
    """The truth is given by parameters with these names."""
    enumerable: ClassVar[bool] = False
    own_estimates: ClassVar[bool] = False
    """If this is true, the mean and spread of estimates use each method's estimator and not the sample value."""
    largest_ranked: ClassVar[float] = np.inf
    """`recommend` is quick enough only up to this size, whatever the number of outcomes."""
    ranges_over: ClassVar[str] = "risks"
    """This argument of `recommend` gives the range of the truth."""

    def __init__(self, design: Any) -> None:
        self.design = design
        self.sizes: dict[str, Any] = {size.name: getattr(design, size.name) for size in fields(design)}

    @property
    def largest(self) -> float:
        """Return the size against which a method's limit and cost are judged."""
        return float(max(self.sizes.values()))

    def truth(self, measure: str, scenarios: Scenarios) -> Floats:
        """Return the true value of the measure in each scenario."""
        raise NotImplementedError

    def draw(self, scenario: Mapping[str, float], runs: int, rng: np.random.Generator) -> Ints:
        """Draw one row of counts for each run."""
        raise NotImplementedError

    def drawn_rows(self, counts: Floats) -> Floats:
        """Make the kind's rows from the counts of `draw`, which may lack the columns that the design fixes."""
        return counts

    def blocks(self, scenarios: Scenarios) -> Iterator[OutcomeBlock]:
        """Divide the outcomes into blocks, in each of which two counts are independent."""
        raise NotImplementedError

    def outcomes(self, block: OutcomeBlock, x1: Floats, x2: Floats) -> Floats:
        """Make the kind's rows that a block's two counts stand for."""
        raise NotImplementedError

    def space(self, span: tuple[float, float] = (0.0, 1.0), exposure: float | None = None) -> Space:
        """Return the outcomes that can occur while the risks are within `span`."""
        raise FourfoldError(f"The {self.name} design cannot be enumerated. Use coverage() to simulate it.")

    def span(self, given: Any) -> tuple[float, float]:
        """Check the range of the truth that was given to `recommend`."""
        span = checks.probabilities("risks", given)
        if span.shape != (2,) or not span[0] < span[1]:
            raise FourfoldError("risks is the lowest and the highest plausible risk, such as 0,0.1.")
        return float(span[0]), float(span[1])

    def share_exposed(self, exposure: float | None) -> float | None:
        """Check the share exposed that was given to `recommend`. Only a design that leaves it open takes one."""
        if exposure is not None:
            raise FourfoldError("exposure is for a cross-section; this design has no share exposed to set.")
        return None

    def accepts(self) -> tuple[str, ...]:
        """List the names by which the truth can be given."""
        return self.parameters

    def check(self, name: str, values: Any) -> Floats:
        """Check the values of one parameter of the truth. They are probabilities unless a subclass says otherwise."""
        return checks.probabilities(name, values)

    def complete(self, given: Mapping[str, Any], measure: str) -> tuple[Scenarios, tuple[int, ...], Mask]:
        """Return every parameter as a flat array, the shape that they broadcast to, and which are possible."""
        scenarios, shape = self.flattened(given)
        self.require(scenarios, self.parameters)
        return {name: scenarios[name] for name in self.parameters}, shape, np.ones(count_of(scenarios), bool)

    def why_impossible(self, scenario: Mapping[str, float]) -> str:
        """Explain why `complete` found a scenario impossible, for the error message."""
        return "the other risk is not between 0 and 1"

    def flattened(self, given: Mapping[str, Any]) -> tuple[Scenarios, tuple[int, ...]]:
        """Check and broadcast the given parameters, and return them as flat arrays with their shape."""
        if unknown := given.keys() - set(self.accepts()):
            name = next(iter(unknown))
            raise FourfoldError(f"The {self.name} design has no '{name}'. It takes {listing(self.accepts())}.")
        arrays = checks.broadcast(**{name: self.check(name, values) for name, values in given.items()})
        shape = arrays[0].shape if arrays else ()
        return {name: array.ravel() for name, array in zip(given, arrays)}, shape

    def require(self, scenarios: Scenarios, names: tuple[str, ...]) -> None:
        """Refuse scenarios that lack any of these parameters."""
        for name in names:
            if name not in scenarios:
                raise FourfoldError(f"The {self.name} design needs a value for '{name}'.")
