"""Exact unconditional tests that order the outcomes by their plain difference (Santner and Snell 1980).

For a table with a events of n1 and c events of n2, the p-value of the difference t is

    P(t) = sup over p1 - p2 = t of  Pr(x / n1 - y / n2 >= a / n1 - c / n2).

The region does not depend on t, so P rises with t, and the lower limit solves P(t) = tail. Callers get upper limits by
swapping the groups.

A row holds the cells (a, b, c, d), and then a box (low p1, high p1, low p2, high p2) that confines the risks. The box
is the unit square, or the confidence set of Berger and Boos (1994).
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ...core.checks import Floats
from ..compiling.jit import entry, kernel
from ..tools.restricted import DIFFERENCE, Four
from ..tools.roots import find_root
from .supremum import DOWN, ROWS, UNIT_SQUARE, UP, RegionProblem, excess_over_tail, supremum

_A, _B, _C, _D, _LOW1, _HIGH1, _LOW2, _HIGH2 = range(8)  # the columns of a row


@kernel
def cells_in(row: Floats) -> Four:
    """Read the cells (a, b, c, d) of a row."""
    return row[_A], row[_B], row[_C], row[_D]


@kernel
def problem_of(kind: int, row: Floats, is_two_sided: bool, cut: float, more_rows: int) -> RegionProblem:
    """Set up the problem for a row's design and box, with `more_rows` of workspace for the caller's own use."""
    n1 = int(row[_A] + row[_B])
    n2 = int(row[_C] + row[_D])
    box = row[_LOW1], row[_HIGH1], row[_LOW2], row[_HIGH2]
    is_unit_square = row[_LOW1] + row[_LOW2] == 0.0 and row[_HIGH1] + row[_HIGH2] == 2.0
    is_symmetric = kind == DIFFERENCE and n1 == n2 and is_unit_square
    work = np.empty((ROWS + more_rows, max(n1, n2) + 24))
    return RegionProblem(kind, n1, n2, box, is_two_sided, is_symmetric, cut, work)


@kernel
def _order_by_difference(problem: RegionProblem, a: int, c: int) -> None:
    """Make the upper region x / n1 - y / n2 >= a / n1 - c / n2.

    Its edge is x = ceil((a n2 + (y - c) n1) / n2), which is found in whole numbers so that ties are kept.
    """
    n1 = problem.n1
    n2 = problem.n2
    for y in range(n2 + 1):
        problem.work[UP, y] = -((c * n1 - a * n2 - y * n1) // n2)


@kernel
def _range_of_differences(row: Floats) -> tuple[float, float]:
    """Find the least and the greatest p1 - p2 in a row's box."""
    return row[_LOW1] - row[_HIGH2], row[_HIGH1] - row[_LOW2]


@kernel
def region_excess(t: float, args: Any) -> float:
    """Measure how far the region's largest probability at t is above the tail, as `excess_over_tail` does."""
    problem, tail = args
    largest, _ = supremum(problem, t, t, math.inf, 0.0)
    return excess_over_tail(largest, tail)


@entry
def difference_limits(rows: Floats, out: Floats, kind: int, tail: float) -> None:
    """Write each row's lower limit: the least t in its box with P(t) >= tail."""
    for i in range(len(rows)):
        problem = problem_of(kind, rows[i], kind != DIFFERENCE, 1e-10 * tail, 0)
        _order_by_difference(problem, int(rows[i, _A]), int(rows[i, _C]))
        args = problem, tail
        low, high = _range_of_differences(rows[i])
        at_low = region_excess(low, args)
        if at_low >= 0.0:
            out[i, 0] = low
        else:
            out[i, 0] = find_root(region_excess, args, low, at_low, high, region_excess(high, args), 1e-10)


@entry
def difference_tails(rows: Floats, out: Floats, kind: int, t: float) -> None:
    """Write each row's p-value P(t). It is 0 for a t below the box's differences, and 1 for a t above them."""
    for i in range(len(rows)):
        problem = problem_of(kind, rows[i], kind != DIFFERENCE, 1e-300, 0)
        _order_by_difference(problem, int(rows[i, _A]), int(rows[i, _C]))
        low, high = _range_of_differences(rows[i])
        if low <= t <= high:
            out[i, 0], _ = supremum(problem, t, t, math.inf, 0.0)
        elif t < low:
            out[i, 0] = 0.0
        else:
            out[i, 0] = 1.0


@entry
def largest_at_no_effect(regions: Floats, out: Floats, n1: int, both: bool) -> None:
    """Write the largest probability of a given region over a common risk p1 = p2.

    The region holds the outcomes with x >= regions[0, y] and, if `both`, those with x < regions[1, y].
    """
    n2 = regions.shape[1] - 1
    work = np.empty((ROWS, max(n1, n2) + 24))
    for y in range(n2 + 1):
        work[UP, y] = regions[UP, y]
        work[DOWN, y] = regions[DOWN, y]
    problem = RegionProblem(DIFFERENCE, n1, n2, UNIT_SQUARE, both, is_symmetric=False, cut=1e-300, work=work)
    out[0], _ = supremum(problem, 0.0, 0.0, math.inf, 0.0)
