"""This module lists the likely outcomes of N pairs, while the two proportions are within their ranges."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...core.checks import Floats
from ...core.designs import Extremes
from ...numerics.compiling.threads import map_rows
from ...numerics.coverage.misses import paired_misses
from ...numerics.tools.binomial import likely_counts
from ..common.searched import Box, SearchedSpace, between, lattice
from .pairs import value_of

_MOST_PAIRS = 10**6


def cells_at(p1: Floats, p2: Floats, both: Floats) -> Floats:
    """Return (qa, qb, qc, qd) along a last axis, from the two proportions and qa, which is `both`."""
    return np.maximum(np.stack([both, p1 - both, p2 - both, 1 - p1 - p2 + both], axis=-1), 0.0)


def range_of_both(p1: Floats, p2: Floats) -> tuple[Floats, Floats]:
    """Return Fréchet's bounds on the probability that both members are positive."""
    return np.maximum(p1 + p2 - 1, 0), np.minimum(p1, p2)


def parameters_of(cells: Floats) -> dict[str, float]:
    """Convert the cells' probabilities to p1, p2 and phi = (qa qd - qb qc) / sqrt(p1 (1 - p1) p2 (1 - p2))."""
    qa, qb, qc, qd = cells.tolist()
    sd_product = ((qa + qb) * (qc + qd) * (qa + qc) * (qb + qd)) ** 0.5
    phi = min(max((qa * qd - qb * qc) / sd_product, -1.0), 1.0) if sd_product else 0.0
    return {"p1": min(qa + qb, 1.0), "p2": min(qa + qc, 1.0), "phi": phi}


class _LargestCounts(NamedTuple):
    """An outcome is indexed by its discordant pairs, b and a, which are unlikely to exceed these counts."""

    discordant: int
    b: int
    a: int


@dataclass(frozen=True)
class PairSpace(SearchedSpace):
    """This space holds the outcomes of `n` pairs, with p1 and p2 in `box` and any correlation that they allow.

    A point is the four cells' probabilities.
    """

    n: int
    box: Box
    discordance: tuple[float, float] = (0.0, 1.0)
    """The probability of a discordant pair has this range, which `extremes` heeds and the averages do not."""

    nuisances = 2

    @cached_property
    def _largest(self) -> _LargestCounts:
        (low1, high1), (low2, high2) = self.box
        most_discordant = min(high1 + high2, 2 - low1 - low2, self.discordance[1])
        most_qb = min(high1, 1 - low2)
        most_qa = min(high1, high2)
        _, last = likely_counts(self.n, np.array([most_discordant, most_qb, most_qa]), 1e-9)
        return _LargestCounts(*last.astype(int).tolist())

    @property
    def size(self) -> int:
        if self.n > _MOST_PAIRS:  # far too many to list, so a bound will do
            return self.n**3
        discordant = np.arange(self._largest.discordant + 1.0)
        values_of_b = np.minimum(discordant, self._largest.b) + 1
        values_of_a = np.minimum(self.n - discordant, self._largest.a) + 1
        return int(values_of_b @ values_of_a)

    @cached_property
    def _indices(self) -> tuple[np.ndarray, ...]:
        """Return the discordant pairs, b and a of every outcome."""
        discordant, b, a = np.ogrid[tuple(slice(most + 1) for most in self._largest)]
        return np.nonzero((b <= discordant) & (a + discordant <= self.n))

    @cached_property
    def rows(self) -> Floats:
        discordant, b, a = self._indices
        return np.column_stack([a, b, discordant - b, self.n - discordant - a]).astype(float)

    @property
    def counts(self) -> Floats:
        return self.rows

    @cached_property
    def _weights(self) -> Floats:
        """Average each outcome's multinomial probability over a lattice of truths, in parts to save memory."""
        from scipy.special import gammaln

        log_ways = gammaln(self.n + 1) - gammaln(self.rows + 1).sum(axis=1, keepdims=True)
        log_points = np.log(self.spread(lattice(1024, 3)) + 1e-300)
        sums = [np.exp(log_ways + self.rows @ part.T).sum(axis=1) for part in np.split(log_points, 32)]
        return np.sum(sums, axis=0) / len(log_points)

    def weights(self) -> Floats:
        return self._weights

    def spread(self, unit: Floats) -> Floats:
        p1, p2 = (low + (high - low) * place for (low, high), place in zip(self.box, unit.T))
        least, most = range_of_both(p1, p2)
        return cells_at(p1, p2, least + (most - least) * unit[:, 2])

    def truth(self, measure: str, points: Floats) -> Floats:
        return value_of(points, measure)

    def along(self, measure: str, truth: Floats, nuisance: Floats) -> Floats:
        """Place p2 by the first nuisance coordinate, take p1 from the truth, and place qa by the second coordinate."""
        if measure == "or":
            return self._along_odds(truth, nuisance)
        (low1, high1), (low2, high2) = self.box
        if measure == "rd":
            least_p2 = low1 - truth
            most_p2 = high1 - truth
        else:
            least_p2 = low1 / truth
            most_p2 = high1 / truth
        p2 = between(np.maximum(least_p2, low2), np.minimum(most_p2, high2), nuisance[..., 0])
        p1 = np.clip(p2 + truth if measure == "rd" else p2 * truth, 0, 1)
        least, most = range_of_both(p1, p2)
        least_discordant, most_discordant = self.discordance  # qb + qc = p1 + p2 - 2 qa
        least = np.maximum(least, (p1 + p2 - most_discordant) / 2)
        most = np.minimum(most, (p1 + p2 - least_discordant) / 2)
        return cells_at(p1, p2, between(least, most, nuisance[..., 1]))

    def _along_odds(self, odds: Floats, nuisance: Floats) -> Floats:
        """Return points with qb / qc = `odds`, placing qb + qc by the first nuisance coordinate.

        The ranges of p1 and p2 bound qb, qc and qb - qc = p1 - p2, and each of those bounds qb + qc. The odds ratio's
        methods ignore how the concordant pairs divide, so qa is put in the middle of its range.
        """
        (low1, high1), (low2, high2) = self.box
        first = np.where(odds > 0, odds, np.nan) / (1 + odds)  # qb / (qb + qc)
        second = 1 / (1 + odds)  # qc / (qb + qc)
        by_difference = np.sort([(low1 - high2) / (first - second), (high1 - low2) / (first - second)], axis=0)
        most = np.minimum(min(high1, 1 - low2) / first, min(high2, 1 - low1) / second)
        most = np.minimum(np.minimum(most, by_difference[1]), self.discordance[1])
        discordant = between(np.maximum(by_difference[0], self.discordance[0]), most, nuisance[..., 0])
        qb = discordant * first
        qc = discordant * second
        least = np.maximum(np.maximum(low1 - qb, low2 - qc), 0)
        both = np.maximum(least, np.minimum(np.minimum(high1 - qb, high2 - qc), 1 - discordant)) / 2 + least / 2
        return np.stack([both, qb, qc, np.maximum(1 - discordant - both, 0)], axis=-1)

    def misses(self, lower: Floats, upper: Floats) -> Callable[[Floats], Floats]:
        limits = np.column_stack([lower, upper])
        table = np.zeros((*(most + 1 for most in self._largest), 2))
        discordant, b, a = self._indices
        table[discordant, b, a] = limits
        if np.allclose(table[discordant, b, 0], limits, rtol=1e-12, atol=1e-15):  # the limits do not depend on a
            table = np.ascontiguousarray(table[:, :, :1])
        return lambda rows: map_rows(paired_misses, rows, 2, self.n, table)

    def located(self, point: Floats, worst: Floats) -> Extremes:
        where = parameters_of(point)
        miss, high, low = worst.tolist()
        return Extremes(miss, high, low, where["p1"], where["p2"], {"phi": where["phi"]})
