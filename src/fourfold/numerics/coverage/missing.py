"""The set of outcomes whose intervals miss the truth, and its probability at given risks.

The outcomes (x1, x2) come in blocks. A block is a rectangle of likely outcomes for one pair of group sizes, and has a
weight. The blocks are stacked, so that each of their values of x1 has a row of its own, and x2 runs along the row.

The outcomes that miss on one side form a few runs in each row. So their probability is a sum over runs of
Pr(x1) Pr(x2 is in the run), and cumulative sums give the second factor without a pass over the outcomes.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ...core.checks import Floats
from ..compiling.jit import kernel

LOWER_LIMIT, UPPER_LIMIT = range(2)  # the sides: a lower limit misses by lying above the truth, and an upper one below
N1, N2, _WEIGHT, _FIRST_X1, _LAST_X1, _FIRST_X2, _LAST_X2, _FIRST_ROW = range(8)  # the columns of a block

_CUT = 1e-8  # binomial terms under this share of the largest are skipped
_COUNT = 0  # a row of `runs` starts with the number of entries that follow


class MissingOutcomes(NamedTuple):
    """The runs of outcomes that miss, with the space that is needed to sum their probabilities."""

    blocks: Floats
    runs: Any  # runs[side, row] holds a count, and then the columns at which runs start and end in turn
    terms1: Floats
    terms2: Floats


@kernel
def list_runs(is_missing: Any, runs: Any, side: int, row: int) -> None:
    """Write `runs[side, row]` from the flags `is_missing[side, row]`. A run's end is the first column after it."""
    columns = is_missing.shape[2]
    count = 0
    inside = False
    for j in range(columns + 1):
        if (j < columns and is_missing[side, row, j]) != inside:
            count += 1
            inside = not inside
            runs[side, row, count] = j
    runs[side, row, _COUNT] = count


@kernel
def _terms(n: float, p: float, first: int, last: int, out: Floats) -> tuple[int, int, float]:
    """Write the likely binomial terms of the counts from `first` to `last`, as multiples of the largest.

    The count x goes to `out[x - first]`. The results are the first and last index written, and the terms' sum.
    """
    low = high = min(max(int((n + 1.0) * p), first), last)
    out[low - first] = total = term = 1.0
    odds = p / (1.0 - p)
    while high < last and term > _CUT:
        term *= odds * (n - high) / (high + 1)
        high += 1
        out[np.uintp(high - first)] = term
        total += term
    term = 1.0
    while low > first and term > _CUT:
        term *= low / (odds * (n - low + 1.0))
        low -= 1
        out[np.uintp(low - first)] = term
        total += term
    return low - first, high - first, total


@kernel
def _mass_of_runs(
    runs: Any, first_row: int, terms1: Floats, i0: int, i1: int, before: Floats, j0: int, j1: int
) -> float:
    """Sum the terms of one side's runs, over a block's rows i0 to i1.

    `before[j]` is the sum of the second group's terms before the column j, for j from j0 to j1.
    """
    total = 0.0
    for i in range(i0, i1 + 1):
        row = np.uintp(first_row + i)  # unsigned, which spares the compiled code a test for a negative index
        for k in range(1, runs[row, _COUNT], 2):
            start = min(max(runs[row, k], j0), j1)
            end = min(max(runs[row, k + 1], j0), j1)
            total += terms1[np.uintp(i)] * (before[np.uintp(end)] - before[np.uintp(start)])
    return total


@kernel
def miss_probabilities(p1: float, p2: float, missing: MissingOutcomes) -> tuple[float, float]:
    """Compute the probabilities that the interval lies above the truth, and below it."""
    blocks, runs, terms1, terms2 = missing
    above = below = 0.0
    for b in range(len(blocks)):
        i0, i1, total1 = _terms(blocks[b, N1], p1, int(blocks[b, _FIRST_X1]), int(blocks[b, _LAST_X1]), terms1)
        j0, j1, total2 = _terms(blocks[b, N2], p2, int(blocks[b, _FIRST_X2]), int(blocks[b, _LAST_X2]), terms2)
        running = 0.0
        for j in range(j0, j1 + 1):  # replace each term by the sum of those before it
            term = terms2[np.uintp(j)]
            terms2[np.uintp(j)] = running
            running += term
        terms2[j1 + 1] = running
        first_row = int(blocks[b, _FIRST_ROW])
        weight = blocks[b, _WEIGHT] / (total1 * total2)
        above += weight * _mass_of_runs(runs[LOWER_LIMIT], first_row, terms1, i0, i1, terms2, j0, j1 + 1)
        below += weight * _mass_of_runs(runs[UPPER_LIMIT], first_row, terms1, i0, i1, terms2, j0, j1 + 1)
    return above, below
