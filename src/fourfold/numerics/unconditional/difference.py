"""Exact unconditional tests of the plain difference of two binomials, and their lower limits.

A row is (a, b, c, d) and a box (low 1, high 1, low 2, high 2) that confines the two probabilities.
Upper limits follow by swapping the groups.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ...core.checks import Floats
from ..compiling.jit import entry, kernel
from ..tools.restricted import DIFFERENCE
from ..tools.roots import find_root
from .supremum import DOWN, ROWS, UP, supremum


@kernel
def problem_of(kind: int, row: Floats, both: bool, cut: float, more_rows: int) -> Any:
    """What `supremum` takes, for regions that are ordered by the difference or by the score."""
    n1, n2, box = int(row[0] + row[1]), int(row[2] + row[3]), (row[4], row[5], row[6], row[7])
    is_symmetric = kind == DIFFERENCE and n1 == n2 and box[0] + box[2] == 0.0 and box[1] + box[3] == 2.0
    return kind, n1, n2, box, both, is_symmetric, cut, np.empty((ROWS + more_rows, max(n1, n2) + 24))


@kernel
def _order_by_difference(problem: Any, a: int, c: int) -> None:
    n1, n2, work = problem[1], problem[2], problem[-1]
    for y in range(n2 + 1):
        work[UP, y] = -((c * n1 - a * n2 - y * n1) // n2)  # in whole numbers, so that ties are kept


@kernel
def shortfall(t: float, args: Any) -> float:
    """How far the region's largest probability at t is above the tail's, on a scale that is nearly linear in t."""
    problem, tail = args
    return math.sqrt(-math.log(tail)) - math.sqrt(max(-math.log(supremum(problem, t, t, math.inf, 0.0)[0]), 0.0))


@entry
def difference_limits(rows: Floats, out: Floats, kind: int, tail: float) -> None:
    """Lower limits when outcomes are ordered by the plain difference, so that the tail rises with t."""
    for i in range(len(rows)):
        problem = problem_of(kind, rows[i], kind != DIFFERENCE, 1e-10 * tail, 0)
        _order_by_difference(problem, int(rows[i, 0]), int(rows[i, 2]))
        args = problem, tail
        low, high = rows[i, 4] - rows[i, 7], rows[i, 5] - rows[i, 6]
        f_low = shortfall(low, args)
        out[i, 0] = low if f_low >= 0.0 else find_root(shortfall, args, low, f_low, high, shortfall(high, args), 1e-10)


@entry
def difference_tails(rows: Floats, out: Floats, kind: int, t: float) -> None:
    """The p-value at t: the largest probability in the box of a difference at least as large as that seen."""
    for i in range(len(rows)):
        problem = problem_of(kind, rows[i], kind != DIFFERENCE, 1e-300, 0)
        _order_by_difference(problem, int(rows[i, 0]), int(rows[i, 2]))
        low, high = rows[i, 4] - rows[i, 7], rows[i, 5] - rows[i, 6]
        if low <= t <= high:
            out[i, 0] = supremum(problem, t, t, math.inf, 0.0)[0]
        else:  # the box rules t out, on one side or the other
            out[i, 0] = 0.0 if t < low else 1.0


@entry
def largest_at_no_effect(regions: Floats, out: Floats, n1: int, both: bool) -> None:
    """Over a common risk, the largest probability of the tables with x >= regions[0, y]; or, if `both`, of those and
    the tables with x < regions[1, y]."""
    n2 = regions.shape[1] - 1
    work = np.empty((ROWS, max(n1, n2) + 24))
    for y in range(n2 + 1):
        work[UP, y], work[DOWN, y] = regions[0, y], regions[1, y]
    out[0] = supremum((DIFFERENCE, n1, n2, (0.0, 1.0, 0.0, 1.0), both, False, 1e-300, work), 0.0, 0.0, math.inf, 0.0)[0]
