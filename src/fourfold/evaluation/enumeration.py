"""Exact expectations, as finite sums. Each table is scored once, in tiles that keep memory flat."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..core.checks import Floats, Ints, Mask
from ..core.designs import OutcomeBlock, Sampling, Scenarios
from ..core.progress import track
from ..numerics.compiling.threads import map_rows
from ..numerics.tools.binomial import likely_counts, weigh
from .scoring import SUMS, Scorer, margins

_TILE = 256
MAX_TABLES = 10**9


def _windows(block: OutcomeBlock) -> Floats:
    """Rows (first x1, last x1, first x2, last x2)."""
    return np.vstack([likely_counts(block.n1, block.p1, block.cut), likely_counts(block.n2, block.p2, block.cut)]).T


def size(sampling: Sampling, scenarios: Scenarios, most: float = MAX_TABLES) -> tuple[float, float]:
    """About how many tables, and how many (table, scenario) terms; infinite once past `most` tables."""
    tables = terms = 0.0
    for count, block in enumerate(sampling.blocks(scenarios)):
        first1, last1, first2, last2 = _windows(block).T
        areas = ((last1 - first1 + 1) * (last2 - first2 + 1)).sum()
        tables += min(areas, (last1.max() - first1.min() + 1) * (last2.max() - first2.min() + 1))
        terms += areas
        if tables > most or count > 20_000:
            return np.inf, np.inf
    return tables, terms


def _tiles(window: Floats) -> Iterator[tuple[Ints, Floats]]:
    """The scenarios that reach each tile, with their windows cut to it."""
    index = (window // _TILE).astype(np.int64)
    for i in _covered(index[:, 0], index[:, 1]):
        strip = np.flatnonzero((index[:, 0] <= i) & (i <= index[:, 1]))
        for j in _covered(index[strip, 2], index[strip, 3]):
            which = strip[(index[strip, 2] <= j) & (j <= index[strip, 3])]
            corner = _TILE * np.array([i, i, j, j], float)
            yield which, np.clip(window[which], corner, corner + _TILE - 1)


def _covered(first: Ints, last: Ints) -> list[int]:
    return sorted({i for low, high in set(zip(first.tolist(), last.tolist())) for i in range(low, high + 1)})


def _needed(window: Floats, x1: float, x2: float) -> Mask:
    """The union of the windows, from the corner (x1, x2)."""
    top, bottom, left, right = (window - [x1, x1 - 1, x2, x2 - 1]).astype(np.int64).T
    edges = np.zeros((bottom.max() + 1, right.max() + 1), np.int64)
    for rows, columns, sign in ((top, left, 1), (bottom, right, 1), (top, right, -1), (bottom, left, -1)):
        np.add.at(edges, (rows, columns), sign)
    return edges.cumsum(0).cumsum(1)[:-1, :-1] > 0


def enumerate_sums(scorer: Scorer, scenarios: Scenarios, truth: Floats, tables: float) -> Floats:
    """One row of `SUMS` for each scenario. `tables` is the estimate from `size`, for the progress bar."""
    sums = np.zeros((len(truth), len(SUMS)))
    bounds = np.column_stack(margins(truth))
    with track(int(tables), "tables") as advance:
        for block in scorer.sampling.blocks(scenarios):
            for which, window in _tiles(_windows(block)):
                x1, x2 = window[:, 0].min(), window[:, 2].min()
                needed = _needed(window, x1, x2)
                a, c = np.array(np.nonzero(needed)) + np.array([[x1], [x2]])
                scored = scorer(scorer.sampling.outcomes(block, a, c))
                grids = [np.zeros(needed.shape + part.shape[1:]) for part in scored]
                for grid, part in zip(grids, scored):
                    grid[needed] = part
                these = block.scenarios[which]
                rows = np.column_stack([block.p1[which], block.p2[which], window, bounds[these]])
                origin = np.array([x1, x2, block.n1, block.n2], float)
                sums[these] += (map_rows(weigh, rows, len(SUMS), origin, *grids) * block.weight[which]).T
                advance(len(a))
    return sums
