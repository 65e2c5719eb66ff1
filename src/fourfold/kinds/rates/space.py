"""These spaces list the likely counts of events, for a search of coverage over ranges of expected counts."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...core.checks import Floats
from ...core.designs import Extremes
from ...numerics.compiling.threads import map_rows
from ...numerics.coverage.misses import poisson_misses
from ...numerics.tools.binomial import likely_counts
from ..common.searched import Box, SearchedSpace, between
from .rates import value_of


@dataclass(frozen=True)
class RateSpace(SearchedSpace):
    """A point of this space is the two groups' expected counts, each within its range in `box`."""

    times: tuple[float, ...]
    box: Box

    nuisances = 1

    @cached_property
    def _ends(self) -> Floats:
        """Return two rows: the first likely count of each group, and the last."""
        first, last = likely_counts(math.inf, np.ravel(self.box), 1e-9)
        return np.array([first[::2], last[1::2]])

    @property
    def _shape(self) -> list[int]:
        return [int(last - first) + 1 for first, last in self._ends.T]

    @property
    def size(self) -> int:
        return math.prod(self._shape)

    @cached_property
    def counts(self) -> Floats:
        return np.indices(self._shape).reshape(2, -1).T + self._ends[0]

    def _with_times(self, counts: Floats) -> Floats:
        """Put each group's time after its count, to make rows of rates."""
        return np.column_stack(
            [x for count, time in zip(counts.T, self.times) for x in np.broadcast_arrays(count, time)]
        )

    @property
    def rows(self) -> Floats:
        return self._with_times(self.counts)

    def weights(self) -> Floats:
        """Return each outcome's probability, averaged uniformly over the box.

        The integral of P(X = x) over the mean from low to high is G(high) - G(low), where G is the distribution
        function of Gamma(x + 1).
        """
        from scipy.special import gammainc

        groups = zip(self.counts.T[: self.axes], self.box)
        return np.prod([(gammainc(x + 1, high) - gammainc(x + 1, low)) / (high - low) for x, (low, high) in groups], 0)

    def spread(self, unit: Floats) -> Floats:
        low, high = np.transpose(self.box)
        return low + (high - low) * unit

    def truth(self, measure: str, points: Floats) -> Floats:
        return value_of(self._with_times(points), measure)

    def along(self, measure: str, truth: Floats, nuisance: Floats) -> Floats:
        """Find the points at which the measure is `truth`. The nuisance, from 0 to 1, places the second rate."""
        (low1, high1), (low2, high2) = np.array(self.box) / np.array(self.times)[:, None]
        # The second rate must lie from `least` to `most` for the first to be within its own range.
        if measure == "rd":
            least = low1 - truth
            most = high1 - truth
        else:
            least = low1 / truth
            most = high1 / truth
        rate2 = between(np.maximum(least, low2), np.minimum(most, high2), nuisance[..., 0])
        rate1 = rate2 + truth if measure == "rd" else rate2 * truth
        return np.stack([np.maximum(rate1, 0), rate2], axis=-1) * self.times

    def misses(self, lower: Floats, upper: Floats) -> Callable[[Floats], Floats]:
        table = np.column_stack([lower, upper]).reshape(*self._shape, 2)
        return lambda rows: map_rows(poisson_misses, rows, 2, self._ends[0], table)

    def located(self, point: Floats, worst: Floats) -> Extremes:
        miss, high, low = worst.tolist()
        rates = (point / self.times).tolist()
        return Extremes(miss, high, low, rates[0], rates[1], dict(zip(("rate1", "rate2"), rates[: self.axes])))


class OneRateSpace(RateSpace):
    """This space serves one rate, by giving the second group no events and no time."""

    axes = 1
    nuisances = 0
    default_regions = 10

    def along(self, measure: str, truth: Floats, nuisance: Floats) -> Floats:
        low, high = self.box[0]
        expected = truth * self.times[0]
        return np.stack([np.where((low <= expected) & (expected <= high), expected, np.nan), 0 * truth], axis=-1)
