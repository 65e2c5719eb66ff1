"""This module runs probabilistic bias analysis at the level of the table, by either of two algorithms.

Each algorithm gives two sets of draws on the working scale. The systematic ones have only the doubt about the bias
parameters, and the total ones have random error too.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...core.checks import Floats
from ...core.progress import track
from .assumptions import Assumptions
from .mechanisms import Mechanism, Values

DRAWS = 10**6
MAX_DRAWS = 30_000_000
_AT_ONCE = 20_000  # which stay in the processor's cache
_BINS = 120

Algorithm = Callable[[Mechanism, Floats, Values, np.random.Generator], tuple[Floats, Floats]]
"""An algorithm turns the observed cells and the parameters' draws into the systematic and total draws that it keeps."""


def by_jeffreys(mechanism: Mechanism, cells: Floats, values: Values, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """Draw the observed table's probabilities from Jeffreys' posterior, and apply the fixed correction to them.

        (pa, pb, pc, pd) ~ Dirichlet(a + 1/2, b + 1/2, c + 1/2, d + 1/2)

    So in any row or column with x of n positive, the apparent share is Beta(x + 1/2, n - x + 1/2), as in Jeffreys'
    interval for a proportion (Brown, Cai and DasGupta 2001). Random error enters before the correction, which
    magnifies it. A Dirichlet draw is four gamma draws over their sum, and no correction depends on that sum.
    """
    size = len(next(iter(values.values())))
    drawn_cells = [rng.standard_gamma(count + 0.5, size) for count in cells]
    systematic = mechanism.where_possible(list(cells), values)
    total = mechanism.where_possible(drawn_cells, values)
    return systematic, total


def by_fox(mechanism: Mechanism, cells: Floats, values: Values, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """Run the summary-level algorithm of Fox, MacLehose and Lash (2021, 2023), which discards draws from both sets."""
    systematic, total = mechanism.fox_draws(list(cells), values, rng)
    finite = np.isfinite(systematic + total)
    return systematic[finite], total[finite]


class Summary(NamedTuple):
    """A summary describes the draws that were kept, on the working scale."""

    kept: int
    quantiles: Floats
    """The quantiles are the median, the lower limit and the upper limit."""
    errors: Floats
    """Each quantile has this Monte Carlo standard error."""
    above: float
    """This share of the draws lies above the null."""
    edges: Floats
    """The histogram of the draws has these edges, and `density` gives the height of each bin."""
    density: Floats


def _summary(draws: Floats, tail: float, null: float) -> Summary:
    """Sort the draws in place, and summarize them.

    With K draws, the standard error of the quantile at p is taken as a quarter of the distance between the quantiles
    at p -+ 2 sqrt(p (1 - p) / K).
    """
    draws.sort()

    def quantile(p: Floats) -> Floats:
        place = np.clip(p, 0, 1) * (len(draws) - 1)
        below = np.floor(place).astype(int)
        return draws[below] + (place - below) * (draws[np.ceil(place).astype(int)] - draws[below])

    p = np.array([0.5, tail, 1 - tail])
    margin = 2 * np.sqrt(p * (1 - p) / len(draws))
    errors = (quantile(p + margin) - quantile(p - margin)) / 4
    low, high = quantile(np.array([tail / 5, 1 - tail / 5]))
    edges = np.linspace(low, high, _BINS + 1)
    density = np.diff(np.searchsorted(draws, edges)) / len(draws) / np.maximum(np.diff(edges), 1e-300)
    above = 1 - int(np.searchsorted(draws, null, side="right")) / len(draws)
    return Summary(len(draws), quantile(p), errors, above, edges, density)


def simulate(
    algorithm: Algorithm, cells: Floats, assumed: Assumptions, draws: int, seed: int, tail: float, null: float
) -> list[Summary | None]:
    """Summarize the systematic draws and the total draws, with None if none was kept. No draw is replaced."""
    rng = np.random.default_rng(seed)
    results = np.empty((2, draws))
    counts = [0, 0]
    with np.errstate(all="ignore"), track(draws, "drawing") as advance:
        for piece in range(math.ceil(draws / _AT_ONCE)):
            size = min(_AT_ONCE, draws - piece * _AT_ONCE)
            for i, kept in enumerate(algorithm(assumed.mechanism, cells, assumed.draw(rng, size), rng)):
                results[i, counts[i] : counts[i] + len(kept)] = kept
                counts[i] += len(kept)
            advance(size)
    return [_summary(own[:count], tail, null) if count else None for own, count in zip(results, counts)]
