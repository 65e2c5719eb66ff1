"""Exact expectations are finite sums over the outcomes of a design.

In each block of the design, E[g] = weight * sum over (x1, x2) of f(x1; n1, p1) f(x2; n2, p2) g(x1, x2), where f is
binomial or Poisson. A scenario needs only its window, the rectangle of counts that have any real probability. Limits
are slow to compute but do not depend on the scenario, so the plane of counts is cut into square tiles. In each tile,
the tables that lie in any window are scored once, and every scenario that reaches the tile adds its own weighted sum.
Only one tile is in memory at a time.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..core.checks import Floats, Ints, Mask
from ..core.designs import OutcomeBlock, Sampling, Scenarios
from ..core.progress import track
from ..numerics.compiling.threads import map_rows
from ..numerics.tools.binomial import likely_counts, weigh
from .scoring import SUMS, Scorer, truth_bounds

_TILE = 256
_FIRST1, _LAST1, _FIRST2, _LAST2 = range(4)  # the columns of a window
MAX_TABLES = 10**9


def _windows(block: OutcomeBlock) -> Floats:
    """Return each scenario's window, as a row (first x1, last x1, first x2, last x2)."""
    ends1 = likely_counts(block.n1, block.p1, block.cut)
    ends2 = likely_counts(block.n2, block.p2, block.cut)
    return np.vstack([ends1, ends2]).T


def size(sampling: Sampling, scenarios: Scenarios, most: float = MAX_TABLES) -> tuple[float, float]:
    """Estimate the number of tables, and of (table, scenario) terms. Both are infinite once past `most` tables."""
    tables = terms = 0.0
    for count, block in enumerate(sampling.blocks(scenarios)):
        first1, last1, first2, last2 = _windows(block).T
        areas = ((last1 - first1 + 1) * (last2 - first2 + 1)).sum()
        tables += min(areas, (last1.max() - first1.min() + 1) * (last2.max() - first2.min() + 1))
        terms += areas
        if tables > most or count > 20_000:
            return np.inf, np.inf
    return tables, terms


def _tiles(windows: Floats) -> Iterator[tuple[Ints, Floats]]:
    """Yield, for each tile, the indices of the scenarios that reach it and their windows cut to it."""
    first1, last1, first2, last2 = (windows // _TILE).astype(np.int64).T  # counted in tiles
    for i in _covered(first1, last1):
        strip = np.flatnonzero((first1 <= i) & (i <= last1))
        for j in _covered(first2[strip], last2[strip]):
            which = strip[(first2[strip] <= j) & (j <= last2[strip])]
            corner = _TILE * np.array([i, i, j, j], float)
            yield which, np.clip(windows[which], corner, corner + _TILE - 1)


def _covered(first: Ints, last: Ints) -> list[int]:
    """List the whole numbers that lie in any of the ranges from `first` to `last`."""
    return sorted({i for low, high in set(zip(first.tolist(), last.tolist())) for i in range(low, high + 1)})


def _needed(windows: Floats, x1: float, x2: float) -> Mask:
    """Mark the union of the windows, in an array whose first entry is the outcome (x1, x2).

    Each window puts +1 and -1 at its corners, so that the running sums along both axes count the windows over a cell.
    """
    top, bottom, left, right = (windows - [x1, x1 - 1, x2, x2 - 1]).astype(np.int64).T
    corners = np.zeros((bottom.max() + 1, right.max() + 1), np.int64)
    for rows, columns, sign in ((top, left, 1), (bottom, right, 1), (top, right, -1), (bottom, left, -1)):
        np.add.at(corners, (rows, columns), sign)
    windows_over = corners.cumsum(0).cumsum(1)
    return windows_over[:-1, :-1] > 0


def enumerate_sums(scorer: Scorer, scenarios: Scenarios, truth: Floats, tables: float) -> Floats:
    """Return one row of `SUMS` for each scenario. `tables` is the estimate from `size`, for the progress bar."""
    sums = np.zeros((len(truth), len(SUMS)))
    bounds = np.column_stack(truth_bounds(truth))
    with track(int(tables), "tables") as advance:
        for block in scorer.sampling.blocks(scenarios):
            for which, windows in _tiles(_windows(block)):
                first1 = windows[:, _FIRST1].min()
                first2 = windows[:, _FIRST2].min()
                needed = _needed(windows, first1, first2)
                offsets1, offsets2 = np.nonzero(needed)
                scored = scorer(scorer.sampling.outcomes(block, offsets1 + first1, offsets2 + first2))
                grids = [np.zeros(needed.shape + part.shape[1:]) for part in scored]
                for grid, part in zip(grids, scored):
                    grid[needed] = part
                in_tile = block.scenarios[which]
                rows = np.column_stack([block.p1[which], block.p2[which], windows, bounds[in_tile]])
                origin = np.array([first1, first2, block.n1, block.n2], float)
                expectations = map_rows(weigh, rows, len(SUMS), origin, *grids)
                sums[in_tile] += (expectations * block.weight[which]).T
                advance(len(offsets1))
    return sums
