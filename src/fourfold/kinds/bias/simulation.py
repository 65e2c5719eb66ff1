"""Probabilistic bias analysis at the level of the table (Fox, MacLehose and Lash 2021 and 2023)."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ...core.checks import Floats
from ...core.progress import track
from .assumptions import Assumptions

DRAWS, MAX_DRAWS = 10**6, 30_000_000
_AT_ONCE = 20_000  # which stay in the processor's cache
_BINS = 120


class Summary(NamedTuple):
    """Of the draws that were kept, on the working scale."""

    quantiles: Floats
    """The median, then the two limits."""
    errors: Floats
    """Their Monte Carlo standard errors."""
    above: float
    """The share above the null."""
    edges: Floats
    density: Floats


def _summary(draws: Floats, tail: float, null: float) -> Summary:
    """A quantile's error is a quarter of the distance between those two binomial standard errors either side."""
    draws.sort()

    def at(p: Floats) -> Floats:
        place = np.clip(p, 0, 1) * (len(draws) - 1)
        below = np.floor(place).astype(int)
        return draws[below] + (place - below) * (draws[np.ceil(place).astype(int)] - draws[below])

    p = np.array([0.5, tail, 1 - tail])
    reach, (low, high) = 2 * np.sqrt(p * (1 - p) / len(draws)), at(np.array([tail / 5, 1 - tail / 5]))
    edges = np.linspace(low, high, _BINS + 1)
    density = np.diff(np.searchsorted(draws, edges)) / len(draws) / np.maximum(np.diff(edges), 1e-300)
    above = 1 - int(np.searchsorted(draws, null, side="right")) / len(draws)
    return Summary(at(p), (at(p + reach) - at(p - reach)) / 4, above, edges, density)


def simulate(
    cells: Floats, assumed: Assumptions, draws: int, seed: int, tail: float, null: float
) -> tuple[int, list[Summary]]:
    """How many draws were kept; and if any were, the systematic and the total result. None is replaced."""
    rng, results, kept = np.random.default_rng(seed), np.empty((2, draws)), 0
    with np.errstate(all="ignore"), track(draws, "drawing") as advance:
        for piece in range(math.ceil(draws / _AT_ONCE)):
            size = min(_AT_ONCE, draws - piece * _AT_ONCE)
            systematic, total = assumed.mechanism.simulate(list(cells), assumed.draw(rng, size), rng)
            finite = np.isfinite(systematic + total)
            count = int(finite.sum())
            results[0, kept : kept + count], results[1, kept : kept + count] = systematic[finite], total[finite]
            kept += count
            advance(size)
    return kept, [_summary(own[:kept], tail, null) for own in results if kept]
