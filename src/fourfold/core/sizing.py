"""A sizing tells planning about a design: its outcomes at many sizes at once, and its usual formula."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from .checks import Floats, Ints
from .designs import Design, Sampling


class Blocks(NamedTuple):
    """Each entry is two independent counts, as in an `OutcomeBlock`. The effect must rise with the first count."""

    owner: Ints
    """The owner is the index of the size to which the block belongs."""
    n1: Floats
    n2: Floats
    p1: Floats
    p2: Floats
    weight: Floats
    """The weight is the probability of the block itself."""

    @classmethod
    def one_each(cls, n1: Floats, n2: Floats | float, p1: Floats | float, p2: Floats | float) -> Blocks:
        """Make one block for each size, for a design that is just two independent counts."""
        ones = np.ones(len(n1))
        return cls(np.arange(len(n1)), n1, n2 * ones, p1 * ones, p2 * ones, ones)

    def chosen(self, which: Ints | np.ndarray) -> Blocks:
        """Select blocks by their indices or by a mask."""
        return Blocks(*(column[which] for column in self))  # type: ignore[arg-type]


class Normal(NamedTuple):
    """A test's normal approximation has these terms when the size is 1.

    The size for a power is then n = (z sqrt(null_variance) + z_power sqrt(variance))^2 / difference^2.
    """

    name: str
    difference: float
    null_variance: float
    variance: float


@dataclass(frozen=True)
class Sizing:
    """A sizing is a design with its truth, whose size is still open."""

    truth: Mapping[str, float]
    ratio: float = 1.0
    """The ratio is r = n2 / n1, the second group's size over the first's."""

    sampling: ClassVar[type[Sampling]]
    unit: ClassVar[str] = "subjects"
    has_two_groups: ClassVar[bool] = False

    def second(self, sizes: Floats) -> Floats:
        """Return n2 = ceil(r n1). The product is rounded first, since 1.1 * 50 is just over 55 in floating point."""
        return np.ceil(np.round(self.ratio * sizes, 9))

    def design(self, size: int) -> Design:
        """Make the design in which the first group has this size."""
        record: Callable[..., Design] = self.sampling.record
        if self.has_two_groups:
            return record(size, math.ceil(round(self.ratio * size, 9)))
        return record(size)

    def for_method(self, limits: Callable[[Floats], Floats]) -> Sizing:
        """Return a sizing for the method with these limits. A subclass may merge outcomes that get equal limits."""
        return self

    def blocks(self, sizes: Floats, cut: float) -> Blocks:
        """Return the blocks of every size, leaving out some whose total probability is about `cut`."""
        raise NotImplementedError

    def rows(self, sizes: Floats, n1: Floats, n2: Floats, x1: Floats, x2: Floats) -> Floats:
        """Make the kind's rows from each outcome's size, its block's numbers of trials and its counts."""
        raise NotImplementedError

    def expected(self, size: float) -> Floats:
        """Return the row of expected counts at a size."""
        raise NotImplementedError

    def normal(self, measure: str, null: float) -> Normal:
        """Return the terms of the usual formula for the size of a test of this null."""
        raise NotImplementedError
