"""What planning needs to know of a design: its outcomes at many sizes at once, and the usual formula."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from .checks import Floats, Ints
from .designs import Design, Sampling


class Blocks(NamedTuple):
    """Each entry is two independent counts, as in a `Block`. The effect must rise with the first count."""

    owner: Ints
    """The place of its size."""
    n1: Floats
    n2: Floats
    p1: Floats
    p2: Floats
    weight: Floats

    @classmethod
    def one_each(cls, n1: Floats, n2: Floats | float, p1: Floats | float, p2: Floats | float) -> Blocks:
        ones = np.ones(len(n1))
        return cls(np.arange(len(n1)), n1, n2 * ones, p1 * ones, p2 * ones, ones)

    def chosen(self, which: Ints | np.ndarray) -> Blocks:
        return Blocks(*(column[which] for column in self))  # type: ignore[arg-type]


class Normal(NamedTuple):
    """A test's normal approximation at a size of 1. The size is (z sd_null + z_power sd)^2 / difference^2."""

    name: str
    difference: float
    null_variance: float
    variance: float


@dataclass(frozen=True)
class Sizing:
    """A design with its truth, whose size is still open."""

    truth: Mapping[str, float]
    ratio: float = 1.0
    """Of the second group's size to the first's."""

    sampling: ClassVar[type[Sampling]]
    unit: ClassVar[str] = "subjects"
    has_two_groups: ClassVar[bool] = False

    def second(self, sizes: Floats) -> Floats:
        return np.ceil(np.round(self.ratio * sizes, 9))

    def design(self, size: int) -> Design:
        record: Callable[..., Design] = self.sampling.record
        return record(size, math.ceil(round(self.ratio * size, 9))) if self.has_two_groups else record(size)

    def for_method(self, limits: Callable[[Floats], Floats]) -> Sizing:
        """It may merge outcomes that the method with these limits does not tell apart."""
        return self

    def blocks(self, sizes: Floats, cut: float) -> Blocks:
        """Leaving out blocks with a total probability of about `cut`."""
        raise NotImplementedError

    def rows(self, sizes: Floats, n1: Floats, n2: Floats, x1: Floats, x2: Floats) -> Floats:
        """The kind's rows, from each outcome's size, block and counts."""
        raise NotImplementedError

    def expected(self, size: float) -> Floats:
        """The row of expected counts."""
        raise NotImplementedError

    def normal(self, measure: str, null: float) -> Normal:
        raise NotImplementedError
