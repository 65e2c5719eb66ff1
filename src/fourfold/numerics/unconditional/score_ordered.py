"""Exact unconditional tests that order the outcomes by their score statistics, and the march to their lower limits.

Let Z(x, y; t) be the score statistic of the outcome (x, y) for the contrast t, and z(t) that of the observed table.
With the supremum taken over the risks whose contrast is t, the p-values are

    P(t) = sup Pr(Z(x, y; t) >= z(t))        one-sided (Chan and Zhang 1999),
    P(t) = sup Pr(|Z(x, y; t)| >= |z(t)|)    two-sided (Agresti and Min 2001).

The lower limit is the least t with P(t) >= alpha. Outcomes enter and leave the region as t rises, so P jumps both ways,
and a root finder could settle on a later crossing than the first. The march avoids that. It starts at a t so low that
everything below is rejected, and proposes a step upwards. It takes the step only if an upper bound on P over the whole
step is under alpha; the step then "passes". Otherwise it halves the step and tries again, until the step is negligible.
Every t behind the march is thus known to be rejected, and no gap can hide a limit.

Rows are those of `difference.py`. Callers get upper limits by swapping the groups.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from ...core.checks import Floats
from ..compiling.jit import entry, kernel
from ..score.two_binomials import PLAIN, estimate_at_bottom, lower_limit, score
from ..tools.restricted import DIFFERENCE, Four
from ..tools.special import probit
from .difference import cells_in, problem_of, region_excess
from .supremum import DOWN, ROWS, UP, RegionProblem, supremum

_TIE = 1e-10  # scores this close count as equal
_MOST_STEPS = 20_000
_JUST_SHORT = 5e-10  # a secant step aims this far below the root, so that it lands where the region passes

# The march adds three rows to the workspace, and each is the edge of an upper region.
_OUTER = ROWS  # a region that is known to hold the current one
_INNER = ROWS + 1  # a region that the current one is known to hold
_PASSED = ROWS + 2  # the last region that passed
_MORE_ROWS = 3

# A row of `score_ordered_limits` has two more columns.
_HEAD_START = 8
_FIRST_STEP = 9


class MarchMemory(NamedTuple):
    """The findings of the earlier steps of a one-sided march, which save most of the work of the next."""

    bracketed_to: float  # the regions _OUTER and _INNER are valid up to this t
    passes_to: float  # the region _PASSED has a probability under alpha up to this t
    fails_from: float  # the region _PASSED has a probability of at least alpha from this t on
    hint: float  # the angle at which the last supremum lay


@kernel
def _score(kind: int, cells: Four, t: float) -> float:
    """Compute a table's score statistic for the contrast t, with no correction."""
    return score(kind, cells, t, PLAIN)[0]


@kernel
def _with_ties(z: float) -> float:
    """Lower a score a little, so that the outcomes that tie with it reach it in spite of rounding."""
    return z * (1.0 - math.copysign(_TIE, z)) - _TIE


@kernel
def _clear_bracket(problem: RegionProblem) -> None:
    """Make the outer region hold every outcome, and the inner region none."""
    for y in range(problem.n2 + 1):
        problem.work[_OUTER, y] = 0
        problem.work[_INNER, y] = problem.n1 + 1


@kernel
def _new_problem(kind: int, row: Floats, is_two_sided: bool, cut: float) -> RegionProblem:
    """Set up the problem for a row, with the march's rows of workspace."""
    problem = problem_of(kind, row, is_two_sided, cut, _MORE_ROWS)
    _clear_bracket(problem)
    return problem


@kernel
def _find_edge(problem: RegionProblem, row: int, t: float, z: float) -> None:
    """Write to a row of the workspace, for each y, the first x with Z(x, y; t) >= z.

    The score rises with x and falls with y, so one walk finds the whole edge. The walk stays between the edges of the
    outer and the inner region.
    """
    n1 = problem.n1
    n2 = problem.n2
    work = problem.work
    x = 0
    for y in range(n2 + 1):
        x = max(x, int(work[_OUTER, y]))
        while x < work[_INNER, y]:
            if problem.is_symmetric and x + y > n1:  # the outcome (n - y, n - x) has the same score, and is done
                reaches = work[row, n1 - x] <= n2 - y
            else:
                reaches = _score(problem.kind, (float(x), float(n1 - x), float(y), float(n2 - y)), t) >= z
            if reaches:
                break
            x += 1
        work[row, y] = x


@kernel
def _p_value_bound(
    problem: RegionProblem, z: float, low: float, high: float, threshold: float, hint: float
) -> tuple[float, float]:
    """Bound P(t) for all t from `low` to `high`, for a table that scores z at `high`. If low = high, this is P itself.

    Scores fall as t rises. So {Z(low) >= z} holds the upper region of every t between, and {Z(high) < -z} the lower.
    An upper region's probability rises with t, so it is taken at `high`; a lower region's is taken at `low`.
    The result, `threshold` and `hint` are those of `supremum`.
    """
    z = _with_ties(z)
    if problem.is_two_sided and z <= 0.0:
        return 1.0, hint
    _find_edge(problem, UP, low, z)
    if problem.is_two_sided:
        _find_edge(problem, DOWN, high, -z)
    return supremum(problem, high, low, threshold, hint)


@kernel
def _bracket_regions(problem: RegionProblem, cells: Four, low: float, high: float) -> None:
    """Find an outer and an inner region, between which lies the region of every step from `low` to `high`."""
    _find_edge(problem, _OUTER, low, _with_ties(_score(problem.kind, cells, high)))
    _find_edge(problem, _INNER, high, _with_ties(_score(problem.kind, cells, low)))


@kernel
def _compare_with_passed(problem: RegionProblem) -> tuple[bool, bool]:
    """Tell whether the upper region is a subset of the last one that passed, and whether it is a superset."""
    work = problem.work
    is_subset = is_superset = True
    for y in range(problem.n2 + 1):
        is_subset = is_subset and work[UP, y] >= work[_PASSED, y]
        is_superset = is_superset and work[UP, y] <= work[_PASSED, y]
    return is_subset, is_superset


@kernel
def _limit_of_region(problem: RegionProblem, alpha: float, start: float, end: float) -> tuple[float, float]:
    """Bracket the t at which the upper region, held fixed, reaches the probability alpha. It must pass at `start`.

    The result is a t up to which the region passes, and a t from which it fails; the second is infinite if the region
    still passes at `end`. Over so short a stretch the excess is all but straight, so secant steps close in at once.
    """
    previous = end
    previous_excess = region_excess(end, (problem, alpha))
    if previous_excess < 0.0:
        return end, math.inf
    t = start
    excess = region_excess(start, (problem, alpha))
    passes_to = start
    fails_from = end
    for _ in range(6):
        aim = t - excess * (t - previous) / (excess - previous_excess) - _JUST_SHORT
        if excess < 0.0 and abs(aim - t) < _JUST_SHORT:
            return t, t + 3.0 * _JUST_SHORT
        if not passes_to < aim < fails_from:
            break
        previous = t
        previous_excess = excess
        t = aim
        excess = region_excess(aim, (problem, alpha))
        if excess < 0.0:
            passes_to = t
        else:
            fails_from = t
    return passes_to, fails_from


@kernel
def _one_sided_step_passes(
    problem: RegionProblem, cells: Four, t: float, trial: float, alpha: float, memory: MarchMemory
) -> tuple[bool, MarchMemory]:
    """Tell whether the one-sided `_p_value_bound` from t to `trial` is under alpha, and update the march's memory.

    Near a limit the same few regions recur. When one does, the t at which it reaches alpha is solved for, and later
    steps with that region need no supremum.
    """
    bracketed_to, passes_to, fails_from, hint = memory
    is_difference = problem.kind == DIFFERENCE
    step = trial - t
    if trial > bracketed_to:
        _clear_bracket(problem)
    if trial > bracketed_to or bracketed_to - t > 64.0 * step:  # the bracket has run out, or is now too loose
        bracketed_to = min(t + 8.0 * step, 1.0 if is_difference else math.inf)
        _bracket_regions(problem, cells, t, bracketed_to)

    _find_edge(problem, UP, t, _with_ties(_score(problem.kind, cells, trial)))
    is_subset, is_superset = _compare_with_passed(problem)
    if (is_subset and trial <= passes_to) or (is_superset and trial >= fails_from):
        return trial <= passes_to, MarchMemory(bracketed_to, passes_to, fails_from, hint)

    bound, hint = supremum(problem, trial, t, alpha, hint)
    if bound < alpha:
        passes_to = trial
        fails_from = math.inf
        for y in range(problem.n2 + 1):
            problem.work[_PASSED, y] = problem.work[UP, y]
        if is_subset and is_superset:
            end = min(trial + 8.0 * step, 1.0 if is_difference else 700.0)
            passes_to, fails_from = _limit_of_region(problem, alpha, trial, end)
    return bound < alpha, MarchMemory(bracketed_to, passes_to, fails_from, hint)


@kernel
def _march(problem: RegionProblem, cells: Four, alpha: float, t: float, step: float) -> float:
    """March upwards from a t below which all is rejected, and return the t at which no step passes.

    Everything below the result is rejected, so stopping early could only widen the interval.
    """
    memory = MarchMemory(bracketed_to=-math.inf, passes_to=-math.inf, fails_from=math.inf, hint=0.0)
    for y in range(problem.n2 + 1):
        problem.work[_PASSED, y] = math.nan  # no region has passed yet
    hint = 0.0
    growth = 1.5
    for _ in range(_MOST_STEPS):
        if not 2e-9 < step < math.inf:
            break
        trial = t + step
        if problem.kind == DIFFERENCE:
            trial = min(trial, 1.0)
        if problem.is_two_sided:
            bound, hint = _p_value_bound(problem, _score(problem.kind, cells, trial), t, trial, alpha, hint)
            passes = bound < alpha
        else:
            passes, memory = _one_sided_step_passes(problem, cells, t, trial, alpha, memory)
        if passes and trial > t:
            t = trial
            step *= growth
            growth = min(2.0 * growth, 1.5)
        else:
            step *= 0.5
            growth = 0.6  # the limit is probably near, so the step after the next is shorter still
    return t


@entry
def score_ordered_limits(rows: Floats, out: Floats, kind: int, alpha: float, both: bool) -> None:
    """Write each row's lower limit: the least t with P(t) >= alpha. The test is two-sided if `both`.

    A row ends with a head start, which is a t below which all is known to be rejected or else minus infinity, and
    with the first step to try from there.
    """
    for i in range(len(rows)):
        cells = cells_in(rows[i])
        # By Chebyshev's inequality, a score beyond 2 / sqrt(alpha) has a probability far below alpha.
        t = lower_limit(kind, cells, 2.0 / math.sqrt(alpha), PLAIN)
        if not estimate_at_bottom(kind, cells):
            problem = _new_problem(kind, rows[i], both, 1e-9 * alpha)
            step = 0.25 * (lower_limit(kind, cells, 1.0, PLAIN) - t)
            if rows[i, _HEAD_START] > t:
                t = rows[i, _HEAD_START]
                step = rows[i, _FIRST_STEP]
            t = _march(problem, cells, alpha, t, step)
        if abs(t) < 1e-8:  # many tables tie at 0, which makes it a common limit
            t = 0.0
        out[i, 0] = t


@kernel
def _critical_score(problem: RegionProblem, low: float, high: float, alpha: float, z_normal: float) -> float:
    """Find a small score z whose `_p_value_bound` from `low` to `high` is under alpha, or else return infinity.

    The search bisects log(z - z_normal), where `z_normal` is the critical value of the asymptotic test.
    """
    _clear_bracket(problem)
    failing = math.log(0.04)
    passing = math.log(2.0 / math.sqrt(alpha))
    hint = 0.0
    z = math.inf
    for _ in range(7):
        middle = 0.5 * (failing + passing)
        if z == math.inf:  # the answer is usually near the normal value
            middle = 0.7 * failing + 0.3 * passing
        trial = z_normal + math.exp(middle)
        bound, hint = _p_value_bound(problem, trial, low, high, alpha, hint)
        if bound < alpha:
            passing = middle
            z = trial
            bracket_row = _INNER
        else:
            failing = middle
            bracket_row = _OUTER
        if not problem.is_two_sided:  # a bracket would confine the lower region too
            for y in range(problem.n2 + 1):
                problem.work[bracket_row, y] = problem.work[UP, y]
    return z


@entry
def rejected_throughout(stretches: Floats, out: Floats, kind: int, design: Floats, alpha: float, both: bool) -> None:
    """Write, for each stretch (low, high) and each y, an x from which on every table rejects all t in the stretch.

    This is the part of the march that the tables of a design can share. `design` is the row of any one of them.
    """
    problem = _new_problem(kind, design, both, 1e-9 * alpha)
    tail = 0.5 * alpha if both else alpha
    z_normal = -probit(tail, 1.0 - tail)
    for i in range(len(stretches)):
        low = stretches[i, 0]
        high = stretches[i, 1]
        z = _critical_score(problem, low, high, alpha, z_normal)
        for y in range(problem.n2 + 1):
            problem.work[_INNER, y] = problem.n1 + 1  # the inner region was found at `low`, and does not hold at `high`
        _find_edge(problem, UP, high, z)
        for y in range(problem.n2 + 1):
            out[i, y] = problem.work[UP, y] if z < math.inf else math.inf


@entry
def score_ordered_tails(rows: Floats, out: Floats, kind: int, t: float, both: bool) -> None:
    """Write each row's p-value P(t). The test is two-sided if `both`."""
    for i in range(len(rows)):
        z = _score(kind, cells_in(rows[i]), t)
        if both:
            z = abs(z)
        problem = _new_problem(kind, rows[i], both, 1e-300)
        out[i, 0], _ = _p_value_bound(problem, z, t, t, math.inf, 0.0)
