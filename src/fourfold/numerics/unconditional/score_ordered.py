"""Exact unconditional tests that order the outcomes by their score statistics, and their lower limits.

Rows are as in `unconditional`. The p-value jumps both ways as the contrast t rises. So a limit is found by a march from
far below, which passes a stretch of t only when a bound shows all of it rejected: no gap can hide a limit.
"""

from __future__ import annotations

import math
from typing import Any

from ...core.checks import Floats
from ..compiling.jit import entry, kernel
from ..score.two_binomials import PLAIN, at_floor, lower_limit, score
from ..tools.restricted import DIFFERENCE, Four
from ..tools.special import probit
from .difference import problem_of, shortfall
from .supremum import DOWN, ROWS, UP, supremum

_TIE = 1e-10
_MOST_STEPS = 20_000
_JUST_SHORT = 5e-10
# Further rows of the workspace: two regions between which the upper one is known to lie, and the last that passed.
_OUTER, _INNER, _PASSED, _MORE_ROWS = ROWS, ROWS + 1, ROWS + 2, 3


@kernel
def _score(kind: int, cells: Four, t: float) -> float:
    return score(kind, cells, t, PLAIN)[0]


@kernel
def _with_ties(z: float) -> float:
    return z * (1.0 - math.copysign(_TIE, z)) - _TIE


@kernel
def _know_nothing(problem: Any) -> None:
    n1, n2, work = problem[1], problem[2], problem[-1]
    for y in range(n2 + 1):
        work[_OUTER, y], work[_INNER, y] = 0, n1 + 1


@kernel
def _problem(kind: int, row: Floats, both: bool, cut: float) -> Any:
    problem = problem_of(kind, row, both, cut, _MORE_ROWS)
    _know_nothing(problem)
    return problem


@kernel
def _staircase(problem: Any, row: int, t: float, z: float) -> None:
    """For each y, the first x whose score at t reaches z. The score rises with x and falls with y."""
    kind, n1, n2, is_symmetric, work = problem[0], problem[1], problem[2], problem[5], problem[-1]
    x = 0
    for y in range(n2 + 1):
        x = max(x, int(work[_OUTER, y]))
        while x < work[_INNER, y]:
            if is_symmetric and x + y > n1:  # its mirror image has the same score, in a row that is done
                reaches = work[row, n1 - x] <= n2 - y
            else:
                reaches = _score(kind, (float(x), float(n1 - x), float(y), float(n2 - y)), t) >= z
            if reaches:
                break
            x += 1
        work[row, y] = x


@kernel
def _bound(problem: Any, z: float, low: float, high: float, enough: float, hint: float) -> tuple[float, float]:
    """A bound on the p-value from `low` to `high` of a table that scores z at `high`; the p-value, if they are equal.

    Scores fall as t rises, so the regions taken here hold those of every t between. The upper region's
    probability rises with t, and the lower's falls.
    """
    both, z = problem[4], _with_ties(z)
    if both and z <= 0.0:
        return 1.0, hint
    for side in range(2 if both else 1):
        _staircase(problem, DOWN if side else UP, high if side else low, -z if side else z)
    return supremum(problem, high, low, enough, hint)


@kernel
def _confine(problem: Any, cells: Four, low: float, high: float) -> None:
    """Find the regions between which that of every stretch from `low` to `high` lies."""
    _staircase(problem, _OUTER, low, _with_ties(_score(problem[0], cells, high)))
    _staircase(problem, _INNER, high, _with_ties(_score(problem[0], cells, low)))


@kernel
def _beside_passed(problem: Any) -> tuple[bool, bool]:
    """Whether the upper region lies within the last one that passed, and whether it holds all of that."""
    n2, work = problem[2], problem[-1]
    lies_within = holds = True
    for y in range(n2 + 1):
        lies_within, holds = lies_within and work[UP, y] >= work[_PASSED, y], holds and work[UP, y] <= work[_PASSED, y]
    return lies_within, holds


@kernel
def _own_limit(problem: Any, alpha: float, start: float, end: float) -> tuple[float, float]:
    """For the upper region, which passes at `start`: a t up to which it passes, and one from which it does not.

    Over so short a stretch the shortfall is all but straight, so secant steps close in at once.
    """
    before, at_before = end, shortfall(end, (problem, alpha))
    if at_before < 0.0:
        return end, math.inf
    t, value = start, shortfall(start, (problem, alpha))
    passes_to, fails_from = start, end
    for _ in range(6):
        aim = t - value * (t - before) / (value - at_before) - _JUST_SHORT
        if value < 0.0 and abs(aim - t) < _JUST_SHORT:
            return t, t + 3.0 * _JUST_SHORT
        if not passes_to < aim < fails_from:
            break
        before, at_before, t, value = t, value, aim, shortfall(aim, (problem, alpha))
        passes_to, fails_from = (t, fails_from) if value < 0.0 else (passes_to, t)
    return passes_to, fails_from


@kernel
def _one_sided_passes(
    problem: Any, cells: Four, t: float, trial: float, alpha: float, known: Four
) -> tuple[bool, Four]:
    """Whether `_bound` is below alpha from t to `trial`; and what is then known, which spares most of its work.

    That is the t up to which the region is confined; that up to which the last region to pass stays below alpha; that
    from which it does not; and the hint. Near a limit few regions occur, so when one recurs, its own limit is solved.
    """
    kind, n2, work = problem[0], problem[2], problem[-1]
    confined_to, passes_to, fails_from, hint = known
    if trial > confined_to:
        _know_nothing(problem)
    if trial > confined_to or confined_to - t > 64.0 * (trial - t):
        confined_to = min(t + 8.0 * (trial - t), 1.0 if kind == DIFFERENCE else math.inf)
        _confine(problem, cells, t, confined_to)
    _staircase(problem, UP, t, _with_ties(_score(kind, cells, trial)))
    lies_within, holds = _beside_passed(problem)
    if (lies_within and trial <= passes_to) or (holds and trial >= fails_from):
        return trial <= passes_to, (confined_to, passes_to, fails_from, hint)
    bound, hint = supremum(problem, trial, t, alpha, hint)
    if bound < alpha:
        passes_to, fails_from = trial, math.inf
        for y in range(n2 + 1):
            work[_PASSED, y] = work[UP, y]
    if bound < alpha and lies_within and holds:
        end = min(trial + 8.0 * (trial - t), 1.0 if kind == DIFFERENCE else 700.0)
        passes_to, fails_from = _own_limit(problem, alpha, trial, end)
    return bound < alpha, (confined_to, passes_to, fails_from, hint)


@entry
def score_ordered_limits(rows: Floats, out: Floats, kind: int, alpha: float, both: bool) -> None:
    """The lowest t whose p-value reaches `alpha`. A row ends with a t below which all is known to be rejected, or
    minus infinity, and a first step from there."""
    for i in range(len(rows)):
        cells = rows[i, 0], rows[i, 1], rows[i, 2], rows[i, 3]
        # A score beyond this has a probability far below alpha, by Chebyshev's inequality.
        t = lower_limit(kind, cells, 2.0 / math.sqrt(alpha), PLAIN)
        if not at_floor(kind, cells):
            problem = _problem(kind, rows[i], both, 1e-9 * alpha)
            step, growth = 0.25 * (lower_limit(kind, cells, 1.0, PLAIN) - t), 1.5
            if rows[i, 8] > t:
                t, step = rows[i, 8], rows[i, 9]
            known, hint = (-math.inf, -math.inf, math.inf, 0.0), 0.0
            for y in range(problem[2] + 1):
                problem[-1][_PASSED, y] = math.nan
            for _ in range(_MOST_STEPS):  # all below t is rejected, so stopping early only widens the interval
                if not 2e-9 < step < math.inf:
                    break
                trial = min(t + step, 1.0) if kind == DIFFERENCE else t + step
                if both:
                    bound, hint = _bound(problem, _score(kind, cells, trial), t, trial, alpha, hint)
                    passes = bound < alpha
                else:
                    passes, known = _one_sided_passes(problem, cells, t, trial, alpha, known)
                if passes and trial > t:
                    t, step, growth = trial, step * growth, min(2.0 * growth, 1.5)
                else:
                    step, growth = 0.5 * step, 0.6
        out[i, 0] = 0.0 if abs(t) < 1e-8 else t  # many tables tie at 0, which makes it a common limit


@entry
def rejected_throughout(stretches: Floats, out: Floats, kind: int, design: Floats, alpha: float, both: bool) -> None:
    """For rows (low, high), and for each y, an x from which on every table is rejected all the way between them.

    This is the part of the march that the tables of a design share. `design` is the row of any one of them.
    """
    problem = _problem(kind, design, both, 1e-9 * alpha)
    n2, work, tail = problem[2], problem[-1], 0.5 * alpha if both else alpha
    normal = -probit(tail, 1.0 - tail)
    for i in range(len(stretches)):
        low, high = stretches[i, 0], stretches[i, 1]
        _know_nothing(problem)
        failing, passing, hint = math.log(0.04), math.log(2.0 / math.sqrt(alpha)), 0.0  # logs of z less `normal`
        z = math.inf
        for _ in range(7):
            middle = 0.7 * failing + 0.3 * passing if z == math.inf else 0.5 * (failing + passing)
            bound, hint = _bound(problem, normal + math.exp(middle), low, high, alpha, hint)
            if bound < alpha:
                passing, z = middle, normal + math.exp(middle)
            else:
                failing = middle
            for y in range(0 if both else n2 + 1):
                work[_INNER if bound < alpha else _OUTER, y] = work[UP, y]
        for y in range(n2 + 1):
            work[_INNER, y] = problem[1] + 1
        _staircase(problem, UP, high, z)
        for y in range(n2 + 1):
            out[i, y] = work[UP, y] if z < math.inf else math.inf


@entry
def score_ordered_tails(rows: Floats, out: Floats, kind: int, t: float, both: bool) -> None:
    """The p-value at t, with the outcomes ordered by their score statistics there; by their sizes, if `both`."""
    for i in range(len(rows)):
        z = _score(kind, (rows[i, 0], rows[i, 1], rows[i, 2], rows[i, 3]), t)
        out[i, 0] = _bound(_problem(kind, rows[i], both, 1e-300), abs(z) if both else z, t, t, math.inf, 0.0)[0]
