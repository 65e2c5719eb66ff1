"""Wang's (2010, 2012) lower limits for a difference: the outcomes are ordered one by one, best limit first.

An outcome is (x, y): the events of two groups, or the two discordant counts of n1 = n2 pairs. The set ordered so far
holds those with x >= work[UP, y]. Its bound is the least difference at which its largest probability reaches the tail.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ...core.checks import Floats
from ...core.progress import track
from ..compiling.jit import compiled_entry, kernel
from ..tools.binomial import terms
from ..tools.restricted import DIFFERENCE
from ..tools.roots import find_root
from .supremum import DOWN, ROWS, UP, highest, supremum

_TIE = 1e-9
_POWERS, _RESTS, _SECOND, _HINTS, _BOUNDS = DOWN, 2, 3, ROWS, ROWS + 1  # further rows of the workspace
_STEPS_IN_A_CALL = 8


@kernel
def _paired_probability(angle: float, args: Any) -> float:
    """y is binomial, and so is x among the m = n - y other pairs. As y falls, the upper tail of x only gains terms."""
    n, t, choose, work = args
    least = max(-t, 0.0)
    q2 = least + math.sin(angle) ** 2 * (0.5 * (1.0 - t) - least)
    p = min(max((q2 + t) / (1.0 - q2), 0.0), 1.0) if q2 < 1.0 else 0.0
    low, high, total = terms(n, q2, 1e-30, work, _SECOND)
    work[_POWERS, 0] = work[_RESTS, 0] = 1.0
    for i in range(n):
        work[_POWERS, i + 1], work[_RESTS, i + 1] = work[_POWERS, i] * p, work[_RESTS, i] * (1.0 - p)
    mass, tail, first = 0.0, 0.0, n + 1  # tail = P(x >= first)
    for m in range(n - low + 1):
        if 0 < first <= m:  # the new pair can lift x from first - 1
            tail += choose[m - 1, first - 1] * work[_POWERS, first] * work[_RESTS, m - first]
        while first > work[UP, n - m]:
            first -= 1
            if first <= m:
                tail += choose[m, first] * work[_POWERS, first] * work[_RESTS, m - first]
        if n - m <= high:
            mass += tail * work[_SECOND, n - m]
    return mass / total


@kernel
def _largest(problem: Any, t: float, enough: float, hint: float) -> tuple[float, float]:
    paired, n1, n2, tail, choose, work = problem
    if not paired:
        return supremum(
            (DIFFERENCE, n1, n2, (0.0, 1.0, 0.0, 1.0), False, False, 1e-12 * tail, work), t, t, enough, hint
        )
    return highest(_paired_probability, (n1, t, choose, work), int(8.0 * math.sqrt(n1)) + 6, enough, hint, work)


@kernel
def _excess(t: float, problem: Any) -> float:
    return math.sqrt(-math.log(problem[3])) - math.sqrt(max(-math.log(_largest(problem, t, math.inf, 0.0)[0]), 0.0))


@kernel
def _bound(problem: Any, before: float) -> float:
    """Of the set, which has grown since its bound was `before`."""
    high, f_high, step = before, _excess(before, problem), 0.5 / (problem[1] * problem[2])
    if f_high <= 0.0:
        return before
    for _ in range(40):
        low = max(high - step, -1.0)
        f_low = _excess(low, problem)
        if f_low < 0.0:
            return find_root(_excess, problem, low, f_low, high, f_high, 1e-12)
        if low == -1.0:
            break
        high, f_high, step = low, f_low, 4.0 * step
    return -1.0


@kernel
def _next_in_row(problem: Any, y: int) -> int:
    """The x of the row's candidate; -1 if it has none."""
    paired, n1, _, _, _, work = problem
    x = min(int(work[UP, y]) - 1, n1 - y if paired else n1)
    return x if y == 0 or work[UP, y - 1] <= x else -1


@compiled_entry
def order_further(lower: Floats, work: Floats, choose: Floats, paired: bool, tail: float, steps: int) -> None:
    """Give `lower[x, y]` to the next outcomes. The set's bound is kept in `work[_BOUNDS, -1]`."""
    n1, n2 = lower.shape[0] - 1, lower.shape[1] - 1
    problem, last = (paired, n1, n2, tail, choose, work), work.shape[1] - 1
    for _ in range(steps):
        before, best, chosen = work[_BOUNDS, last], -math.inf, 0
        for turn in range(n2 + 1):
            y = turn * 7919 % (n2 + 1)  # out of order, so that few candidates beat all before them
            x, was = _next_in_row(problem, y), work[UP, y]
            work[_BOUNDS, y] = math.nan
            if x < 0:
                continue
            work[UP, y], is_beaten = x, False
            if best - _TIE > -1.0:  # one probability often shows that the bound is under the best
                largest, work[_HINTS, y] = _largest(problem, best - _TIE, tail, work[_HINTS, y])
                is_beaten = largest >= tail
            if not is_beaten:
                work[_BOUNDS, y] = _bound(problem, before)
                best = max(best, work[_BOUNDS, y])
            work[UP, y] = was
        for y in range(n2, -1, -1):
            if work[_BOUNDS, y] >= best - _TIE:
                work[UP, y], chosen = _next_in_row(problem, y), chosen + 1
        bound = _bound(problem, best) if chosen > 1 else best
        for y in range(n2 + 1):
            if work[_BOUNDS, y] >= best - _TIE:
                lower[int(work[UP, y]), y] = work[_BOUNDS, last] = bound


def wang_limits(paired: bool, n1: int, n2: int, tail: float) -> Floats:
    """The lower limit of each [x, y]; NaN for pairs that are impossible."""
    lower, work = np.full((n1 + 1, n2 + 1), np.nan), np.zeros((ROWS + 2, max(n1, n2) + 24))
    work[UP], work[_BOUNDS, -1] = n1 + 1, 1.0
    choose = np.array([[math.comb(m, x) for x in range(n1 + 1)] for m in range(n1 + 1)], float)
    outcomes = (n1 + 1) * (n1 + 2) // 2 if paired else lower.size
    with track(outcomes, "solving the design") as advance:
        done = 0
        for _ in range(0, outcomes, _STEPS_IN_A_CALL):
            order_further(lower, work, choose, paired, tail, _STEPS_IN_A_CALL)
            advance(found := int(np.isfinite(lower).sum()) - done)
            done += found
    return lower
