"""Wang's exact lower limits for a difference, of two groups (Wang 2010) or of pairs (Wang 2012).

An outcome is (x, y): the events of two groups, or the two discordant counts of n1 = n2 pairs. The limit of a set S of
outcomes is

    L(S) = the least difference t at which  sup Pr(S) >= tail,

where the supremum is over the nuisance parameter. The outcomes are ranked by induction, starting from the empty set.
An outcome is a candidate if its more extreme neighbours, (x + 1, y) and (x, y - 1), are already in S or impossible. The
candidate with the greatest L(S + candidate) joins S, with any that tie, and the new L(S) is their lower limit.

S is kept as the upper region of `supremum.py`: it holds the outcomes with x >= work[UP, y].
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from ...core.checks import Floats
from ...core.progress import track
from ..compiling.jit import compiled_entry, kernel
from ..tools.binomial import relative_pmf
from ..tools.restricted import DIFFERENCE
from ..tools.roots import find_root
from .supremum import DOWN, ROWS, UNIT_SQUARE, UP, RegionProblem, excess_over_tail, maximize, supremum

_TIE = 1e-9  # limits this close count as equal
_STEPS_IN_A_CALL = 8
_NO_CANDIDATE = -1

# Pairs reuse three rows of the workspace that only two groups need.
_P_POWERS = DOWN  # p^i
_Q_POWERS = 2  # (1 - p)^i
_Y_TERMS = 3  # the binomial terms of y
# Two more rows hold a value for each y's candidate.
_HINTS = ROWS  # the angle at which its last supremum lay
_LIMITS = ROWS + 1  # L(S + candidate), or NaN if that is not needed; the last column holds L(S)


class WangProblem(NamedTuple):
    """A design whose outcomes are being ranked."""

    paired: bool
    n1: int
    n2: int
    tail: float
    choose: Floats  # choose[m, x] is a binomial coefficient
    work: Floats


@kernel
def _paired_probability(angle: float, args: Any) -> float:
    """Compute Pr(S) for n pairs whose discordant cells have the probabilities q2 + t and q2.

    As the angle goes from 0 to pi / 2, q2 goes from max(-t, 0) to (1 - t) / 2. The trinomial is factored: y is
    Binomial(n, q2), and x is Binomial(m, p) among the m = n - y other pairs, with p = (q2 + t) / (1 - q2). As y falls,
    the upper tail of x only gains terms, so it is updated rather than summed anew.
    """
    n, t, choose, work = args
    least = max(-t, 0.0)
    q2 = least + math.sin(angle) ** 2 * (0.5 * (1.0 - t) - least)
    p = 0.0
    if q2 < 1.0:
        p = min(max((q2 + t) / (1.0 - q2), 0.0), 1.0)
    low, high, total = relative_pmf(n, q2, 1e-30, work, _Y_TERMS)
    work[_P_POWERS, 0] = work[_Q_POWERS, 0] = 1.0
    p_power = q_power = 1.0
    for i in range(n):
        p_power *= p
        q_power *= 1.0 - p
        work[_P_POWERS, i + 1] = p_power
        work[_Q_POWERS, i + 1] = q_power
    mass = 0.0
    first = n + 1
    x_tail = 0.0  # Pr(x >= first) among m pairs
    for m in range(n - low + 1):
        if 0 < first <= m:  # the new pair can lift x from first - 1
            x_tail += choose[m - 1, first - 1] * work[_P_POWERS, first] * work[_Q_POWERS, m - first]
        while first > work[UP, n - m]:
            first -= 1
            if first <= m:
                x_tail += choose[m, first] * work[_P_POWERS, first] * work[_Q_POWERS, m - first]
        if n - m <= high:
            mass += x_tail * work[_Y_TERMS, n - m]
    return mass / total


@kernel
def _largest_probability(problem: WangProblem, t: float, threshold: float, hint: float) -> tuple[float, float]:
    """Find sup Pr(S) at the difference t. The result, `threshold` and `hint` are those of `maximize`."""
    paired, n1, n2, tail, choose, work = problem
    if paired:
        count = int(8.0 * math.sqrt(n1)) + 6
        return maximize(_paired_probability, (n1, t, choose, work), count, threshold, hint, work)
    groups = RegionProblem(
        DIFFERENCE, n1, n2, UNIT_SQUARE, is_two_sided=False, is_symmetric=False, cut=1e-12 * tail, work=work
    )
    return supremum(groups, t, t, threshold, hint)


@kernel
def _excess(t: float, problem: WangProblem) -> float:
    """Measure how far sup Pr(S) at t is above the tail, as `excess_over_tail` does."""
    largest, _ = _largest_probability(problem, t, math.inf, 0.0)
    return excess_over_tail(largest, problem.tail)


@kernel
def _limit_of_set(problem: WangProblem, before: float) -> float:
    """Find L(S), searching downwards from the limit `before` of a subset of S."""
    high = before
    at_high = _excess(before, problem)
    if at_high <= 0.0:
        return before
    step = 0.5 / (problem.n1 * problem.n2)
    for _ in range(40):
        low = max(high - step, -1.0)
        at_low = _excess(low, problem)
        if at_low < 0.0:
            return find_root(_excess, problem, low, at_low, high, at_high, 1e-12)
        if low == -1.0:
            break
        high = low
        at_high = at_low
        step *= 4.0
    return -1.0


@kernel
def _candidate(problem: WangProblem, y: int) -> int:
    """Find the x of the candidate that has this y, or return _NO_CANDIDATE."""
    largest_x = problem.n1
    if problem.paired:
        largest_x -= y
    x = min(int(problem.work[UP, y]) - 1, largest_x)
    if y == 0 or problem.work[UP, y - 1] <= x:
        return x
    return _NO_CANDIDATE


@kernel
def _try_candidates(problem: WangProblem, before: float) -> float:
    """Write L(S + candidate) for each candidate that could be the best, and return the greatest. L(S) is `before`."""
    work = problem.work
    best = -math.inf
    for turn in range(problem.n2 + 1):
        y = turn * 7919 % (problem.n2 + 1)  # out of order, so that few candidates beat all before them
        x = _candidate(problem, y)
        work[_LIMITS, y] = math.nan
        if x <= _NO_CANDIDATE:
            continue
        edge = work[UP, y]
        work[UP, y] = x
        is_beaten = False
        if best - _TIE > -1.0:  # one probability often shows that this limit is under the best
            largest, work[_HINTS, y] = _largest_probability(problem, best - _TIE, problem.tail, work[_HINTS, y])
            is_beaten = largest >= problem.tail
        if not is_beaten:
            work[_LIMITS, y] = _limit_of_set(problem, before)
            best = max(best, work[_LIMITS, y])
        work[UP, y] = edge
    return best


@compiled_entry
def order_further(lower: Floats, work: Floats, choose: Floats, paired: bool, tail: float, steps: int) -> None:
    """Take some more steps of the induction, and write `lower[x, y]` for the outcomes that join S."""
    n1 = lower.shape[0] - 1
    n2 = lower.shape[1] - 1
    problem = WangProblem(paired, n1, n2, tail, choose, work)
    for _ in range(steps):
        best = _try_candidates(problem, work[_LIMITS, -1])
        joined = 0
        for y in range(n2, -1, -1):
            if work[_LIMITS, y] >= best - _TIE:
                work[UP, y] = _candidate(problem, y)
                joined += 1
        limit = best
        if joined > 1:  # tied outcomes share the limit of the set that holds them all
            limit = _limit_of_set(problem, best)
        for y in range(n2 + 1):
            if work[_LIMITS, y] >= best - _TIE:
                lower[int(work[UP, y]), y] = work[_LIMITS, -1] = limit


def wang_limits(paired: bool, n1: int, n2: int, tail: float) -> Floats:
    """Compute the lower limit of every outcome, as an array [x, y]. An impossible outcome of pairs has NaN."""
    lower = np.full((n1 + 1, n2 + 1), np.nan)
    work = np.zeros((ROWS + 2, max(n1, n2) + 24))
    work[UP] = n1 + 1  # S starts empty,
    work[_LIMITS, -1] = 1.0  # and its limit is the greatest difference
    choose = np.array([[math.comb(m, x) for x in range(n1 + 1)] for m in range(n1 + 1)], float)
    outcomes = (n1 + 1) * (n1 + 2) // 2 if paired else lower.size
    with track(outcomes, "solving the design") as advance:
        done = 0
        for _ in range(0, outcomes, _STEPS_IN_A_CALL):
            order_further(lower, work, choose, paired, tail, _STEPS_IN_A_CALL)
            ranked = int(np.isfinite(lower).sum())
            advance(ranked - done)
            done = ranked
    return lower
