"""Exact unconditional tests of a contrast of two binomials, and their lower limits.

A row is (a, b, c, d) and a box (low 1, high 1, low 2, high 2) that confines the two probabilities.
Upper limits follow by swapping the groups.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ..core.checks import Floats
from .jit import entry, kernel
from .restricted import DIFFERENCE, Four
from .roots import find_root
from .score import PLAIN, at_floor, lower_limit, score
from .supremum import DOWN, ROWS, UP, supremum

_TIE = 1e-10
_MOST_STEPS = 20_000


@kernel
def _problem(kind: int, row: Floats, both: bool, cut: float) -> Any:
    n1, n2 = int(row[0] + row[1]), int(row[2] + row[3])
    work = np.empty((ROWS, max(n1, n2) + 24))
    return kind, n1, n2, (row[4], row[5], row[6], row[7]), both, cut, work


@kernel
def _order_by_difference(problem: Any, a: int, c: int) -> None:
    _, n1, n2, _, _, _, work = problem
    for y in range(n2 + 1):
        work[UP, y] = -((c * n1 - a * n2 - y * n1) // n2)  # in whole numbers, so that ties are kept


@kernel
def _shortfall(t: float, args: Any) -> float:
    problem, tail = args
    return math.sqrt(-math.log(tail)) - math.sqrt(max(-math.log(supremum(problem, t, t, math.inf, 0.0)[0]), 0.0))


@entry
def difference_limits(rows: Floats, out: Floats, kind: int, tail: float) -> None:
    """Lower limits when outcomes are ordered by the plain difference, so that the tail rises with t."""
    for i in range(len(rows)):
        problem = _problem(kind, rows[i], kind != DIFFERENCE, 1e-10 * tail)
        _order_by_difference(problem, int(rows[i, 0]), int(rows[i, 2]))
        args = problem, tail
        low, high = rows[i, 4] - rows[i, 7], rows[i, 5] - rows[i, 6]
        f_low = _shortfall(low, args)
        out[i, 0] = (
            low if f_low >= 0.0 else find_root(_shortfall, args, low, f_low, high, _shortfall(high, args), 1e-10)
        )


@entry
def difference_tails(rows: Floats, out: Floats, kind: int, t: float) -> None:
    """The p-value at t: the largest probability in the box of a difference at least as large as that seen."""
    for i in range(len(rows)):
        problem = _problem(kind, rows[i], kind != DIFFERENCE, 1e-300)
        _order_by_difference(problem, int(rows[i, 0]), int(rows[i, 2]))
        low, high = rows[i, 4] - rows[i, 7], rows[i, 5] - rows[i, 6]
        if low <= t <= high:
            out[i, 0] = supremum(problem, t, t, math.inf, 0.0)[0]
        else:  # the box rules t out, on one side or the other
            out[i, 0] = 0.0 if t < low else 1.0


@kernel
def _staircase(problem: Any, row: int, t: float, z: float) -> None:
    """For each y, the first x whose score at t reaches z. The score rises with x and falls with y."""
    kind, n1, n2, _, _, _, work = problem
    x = 0
    for y in range(n2 + 1):
        while x <= n1 and not _score(kind, (float(x), float(n1 - x), float(y), float(n2 - y)), t) >= z:
            x += 1
        work[row, y] = x


@kernel
def _score(kind: int, cells: Four, t: float) -> float:
    return score(kind, cells, t, PLAIN)[0]


@kernel
def _bound(problem: Any, cells: Four, low: float, high: float, enough: float, hint: float) -> tuple[float, float]:
    """A bound on the score-ordered p-value from `low` to `high`; the p-value itself if they are equal.

    Scores fall as t rises, so the regions taken here hold those of every t between. The upper region's
    probability rises with t, and the lower's falls.
    """
    kind, both = problem[0], problem[4]
    z = _score(kind, cells, high)
    z = abs(z) if both and low == high else z
    z = z * (1.0 - math.copysign(_TIE, z)) - _TIE
    if both and z <= 0.0:
        return 1.0, hint
    for side in range(2 if both else 1):
        _staircase(problem, DOWN if side else UP, high if side else low, -z if side else z)
    return supremum(problem, high, low, enough, hint)


@entry
def score_ordered_limits(rows: Floats, out: Floats, kind: int, alpha: float, both: bool) -> None:
    """The lowest t whose p-value reaches `alpha`. The p-value jumps both ways, so this is a march from far
    below that passes a stretch only when the bound shows all of it rejected: no gap can hide a limit."""
    for i in range(len(rows)):
        cells = rows[i, 0], rows[i, 1], rows[i, 2], rows[i, 3]
        # A score beyond this has a probability far below alpha, by Chebyshev's inequality.
        t = lower_limit(kind, cells, 2.0 / math.sqrt(alpha), PLAIN)
        if not at_floor(kind, cells):
            problem = _problem(kind, rows[i], both, 1e-10 * alpha)
            step, hint, growth = 0.25 * (lower_limit(kind, cells, 1.0, PLAIN) - t), 0.0, 1.5
            for _ in range(_MOST_STEPS):  # all below t is rejected, so stopping early only widens the interval
                if not 2e-9 < step < math.inf:
                    break
                trial = min(t + step, 1.0) if kind == DIFFERENCE else t + step
                bound, hint = _bound(problem, cells, t, trial, alpha, hint)
                if bound < alpha and trial > t:
                    t, step, growth = trial, step * growth, min(2.0 * growth, 1.5)
                else:
                    step, growth = 0.5 * step, 0.6
        out[i, 0] = 0.0 if abs(t) < 1e-8 else t  # many tables tie at 0, which makes it a common limit


@entry
def score_ordered_tails(rows: Floats, out: Floats, kind: int, t: float, both: bool) -> None:
    """The p-value at t, with the outcomes ordered by their score statistics there; by their sizes, if `both`."""
    for i in range(len(rows)):
        cells = rows[i, 0], rows[i, 1], rows[i, 2], rows[i, 3]
        out[i, 0] = _bound(_problem(kind, rows[i], both, 1e-300), cells, t, t, math.inf, 0.0)[0]


@entry
def largest_at_no_effect(regions: Floats, out: Floats, n1: int, both: bool) -> None:
    """Over a common risk, the largest probability of the tables with x >= regions[0, y]; or, if `both`, of those and
    the tables with x < regions[1, y]."""
    n2 = regions.shape[1] - 1
    work = np.empty((ROWS, max(n1, n2) + 24))
    for y in range(n2 + 1):
        work[UP, y], work[DOWN, y] = regions[0, y], regions[1, y]
    out[0] = supremum((DIFFERENCE, n1, n2, (0.0, 1.0, 0.0, 1.0), both, 1e-300, work), 0.0, 0.0, math.inf, 0.0)[0]
