"""All the likely outcomes of a number of pairs, while the two proportions are within their ranges."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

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
    """The four probabilities, along a last axis."""
    return np.maximum(np.stack([both, p1 - both, p2 - both, 1 - p1 - p2 + both], axis=-1), 0.0)


def range_of_both(p1: Floats, p2: Floats) -> tuple[Floats, Floats]:
    """Fréchet's bounds on the probability that both members are positive."""
    return np.maximum(p1 + p2 - 1, 0), np.minimum(p1, p2)


def parameters_of(cells: Floats) -> dict[str, float]:
    qa, qb, qc, qd = cells.tolist()
    spread = ((qa + qb) * (qc + qd) * (qa + qc) * (qb + qd)) ** 0.5
    phi = min(max((qa * qd - qb * qc) / spread, -1.0), 1.0) if spread else 0.0
    return {"p1": min(qa + qb, 1.0), "p2": min(qa + qc, 1.0), "phi": phi}


@dataclass(frozen=True)
class PairSpace(SearchedSpace):
    """The correlation takes every value that the proportions allow. A point is the four cells' probabilities."""

    n: int
    box: Box
    discordance: tuple[float, float] = (0.0, 1.0)
    """A range for the probability of a discordant pair. Only the search for the least coverage takes that."""

    nuisances = 2

    @cached_property
    def _most(self) -> list[int]:
        """The largest likely number of discordant pairs, b and a."""
        (low1, high1), (low2, high2) = self.box
        chances = [min(high1 + high2, 2 - low1 - low2, self.discordance[1]), min(high1, 1 - low2), min(high1, high2)]
        return likely_counts(self.n, np.array(chances), 1e-9)[1].astype(int).tolist()

    @property
    def size(self) -> int:
        if self.n > _MOST_PAIRS:
            return self.n**3
        discordant = np.arange(self._most[0] + 1.0)
        return int((np.minimum(discordant, self._most[1]) + 1) @ (np.minimum(self.n - discordant, self._most[2]) + 1))

    @cached_property
    def _places(self) -> tuple[np.ndarray, ...]:
        discordant, b, a = np.ogrid[tuple(slice(most + 1) for most in self._most)]
        return np.nonzero((b <= discordant) & (a + discordant <= self.n))

    @cached_property
    def rows(self) -> Floats:
        discordant, b, a = self._places
        return np.column_stack([a, b, discordant - b, self.n - discordant - a]).astype(float)

    @property
    def counts(self) -> Floats:
        return self.rows

    @cached_property
    def _weights(self) -> Floats:
        from scipy.special import gammaln

        ways = gammaln(self.n + 1) - gammaln(self.rows + 1).sum(axis=1, keepdims=True)
        logs = np.log(self.spread(lattice(1024, 3)) + 1e-300)
        return np.sum([np.exp(ways + self.rows @ part.T).sum(axis=1) for part in np.split(logs, 32)], axis=0) / len(
            logs
        )

    def weights(self) -> Floats:
        return self._weights

    def spread(self, unit: Floats) -> Floats:
        p1, p2 = (low + (high - low) * place for (low, high), place in zip(self.box, unit.T))
        least, most = range_of_both(p1, p2)
        return cells_at(p1, p2, least + (most - least) * unit[:, 2])

    def truth(self, measure: str, points: Floats) -> Floats:
        return value_of(points, measure)

    def along(self, measure: str, truth: Floats, nuisance: Floats) -> Floats:
        if measure == "or":
            return self._along_odds(truth, nuisance)
        (low1, high1), (low2, high2) = self.box
        ends = (low1 - truth, high1 - truth) if measure == "rd" else (low1 / truth, high1 / truth)
        p2 = between(np.maximum(ends[0], low2), np.minimum(ends[1], high2), nuisance[..., 0])
        p1 = np.clip(p2 + truth if measure == "rd" else p2 * truth, 0, 1)
        least, most = range_of_both(p1, p2)
        least = np.maximum(least, (p1 + p2 - self.discordance[1]) / 2)
        most = np.minimum(most, (p1 + p2 - self.discordance[0]) / 2)
        return cells_at(p1, p2, between(least, most, nuisance[..., 1]))

    def _along_odds(self, odds: Floats, nuisance: Floats) -> Floats:
        """First the probability of a discordant pair, among the values that keep both proportions in range."""
        (low1, high1), (low2, high2) = self.box
        first, second = np.where(odds > 0, odds, np.nan) / (1 + odds), 1 / (1 + odds)
        by_difference = np.sort([(low1 - high2) / (first - second), (high1 - low2) / (first - second)], axis=0)
        most = np.minimum(min(high1, 1 - low2) / first, min(high2, 1 - low1) / second)
        most = np.minimum(np.minimum(most, by_difference[1]), self.discordance[1])
        discordant = between(np.maximum(by_difference[0], self.discordance[0]), most, nuisance[..., 0])
        qb, qc = discordant * first, discordant * second
        least = np.maximum(np.maximum(low1 - qb, low2 - qc), 0)
        both = np.maximum(least, np.minimum(np.minimum(high1 - qb, high2 - qc), 1 - discordant)) / 2 + least / 2
        return np.stack([both, qb, qc, np.maximum(1 - discordant - both, 0)], axis=-1)

    def misses(self, lower: Floats, upper: Floats) -> Callable[[Floats], Floats]:
        table, limits = np.zeros((*(most + 1 for most in self._most), 2)), np.column_stack([lower, upper])
        table[self._places] = limits
        if np.allclose(table[(*self._places[:2], 0)], limits, rtol=1e-12, atol=1e-15):  # a plays no part
            table = np.ascontiguousarray(table[:, :, :1])
        return lambda rows: map_rows(paired_misses, rows, 2, self.n, table)

    def located(self, point: Floats, worst: Floats) -> Extremes:
        where = parameters_of(point)
        miss, high, low = worst.tolist()
        return Extremes(miss, high, low, where["p1"], where["p2"], {"phi": where["phi"]})
