"""A proof that a set of tables has at least 1 - alpha of the probability, all over a band of effects.

The band is cut into patches until each has a bound under alpha on the probability m of the other tables. Inside a
patch, m exceeds its largest value at the corners by at most an eighth of the largest |m''| along a diagonal of the
patch's box, whose sides are w1 and w2. With v = p (1 - p) at its least in the box, |m''| is at most each of:

- (s1 w1 + s2 w2)^2 / sqrt(2), where s = min(sqrt(n / v), 2 n). For a binomial's terms f, the sum of |f'| is at most s
  and that of |f''| at most sqrt(2) s^2; and any set of tables has at most half of such a sum.
- sqrt(2 m) I, where I = n1 w1^2 / v1 + n2 w2^2 / v2. This is the Cauchy-Schwarz inequality, as E (f'' / f)^2 <= 2 I^2.

A row of `accepted[0]` holds for each y the first x of the set, and one of `accepted[1]` the first x beyond it.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ...core.checks import Floats, Ints
from ..compiling.jit import compiled_entry, kernel
from ..tools.binomial import terms
from ..tools.restricted import LOG_ODDS
from .effect_grid import NEGLIGIBLE, ratio_at, risks_at

_ROUNDING = 1e-9  # far more than the sums lose by rounding and by their negligible terms
_TOO_NEAR = 1e-6  # a miss this near alpha counts as a failure, so that the cutting ends
_DEEPEST, _MOST_PATCHES = 120, 1_000_000


@kernel
def _miss(problem: Any, place: float, share: float) -> float:
    kind, n1, n2, first, beyond, work = problem
    p1, p2 = risks_at(kind, place, share)
    low1, high1, total1 = terms(n1, p1, NEGLIGIBLE, work, 0)
    low2, high2, total2 = terms(n2, p2, NEGLIGIBLE, work, 1)
    work[2, low1] = 0.0
    for x in range(low1, high1 + 1):
        work[2, x + 1] = work[2, x] + work[0, x]
    covered = 0.0
    for y in range(low2, high2 + 1):
        start, end = max(first[y], low1), min(beyond[y], high1 + 1)
        if start < end:
            covered += work[1, y] * (work[2, end] - work[2, start])
    return 1.0 - covered / (total1 * total2)


@kernel
def _pace(n: int, low: float, high: float) -> float:
    """The largest sqrt(n / v) between two risks."""
    return math.sqrt(n / max(min(low * (1.0 - low), high * (1.0 - high)), 1e-100))


@kernel
def _bound(problem: Any, bottom: float, top: float, start: float, end: float, corners: float) -> tuple[float, bool]:
    """Of m in a patch, and whether it is better cut across the effects than along them."""
    kind, n1, n2 = problem[:3]
    a1, a2 = risks_at(kind, bottom, start)
    b1, b2 = risks_at(kind, bottom, end)
    c1, c2 = risks_at(kind, top, start)
    d1, d2 = risks_at(kind, top, end)
    low1, high1, low2, high2 = min(a1, c1), max(b1, d1), min(a2, c2), max(b2, d2)
    pace1, pace2 = _pace(n1, low1, high1), _pace(n2, low2, high2)
    s1, s2, w1, w2 = min(pace1, 2.0 * n1), min(pace2, 2.0 * n2), high1 - low1, high2 - low2
    if kind == LOG_ODDS:  # its line sags below the patch's straight side, but not below its own tangent
        ratio = ratio_at(bottom)
        scale = 1.0 - start + ratio * start
        corners += 0.5 * s1 * max(b1 - a1 - (end - start) * ratio / (scale * scale), 0.0)
    length = s1 * w1 + s2 * w2
    bound = corners + length * length / math.sqrt(2.0) / 8.0
    information = (pace1 * w1) * (pace1 * w1) + (pace2 * w2) * (pace2 * w2)
    bound = min(bound, corners + math.sqrt(2.0 * max(bound, 0.0)) * information / 8.0)
    across = s1 * max(abs(c1 - a1), abs(d1 - b1)) + s2 * max(abs(c2 - a2), abs(d2 - b2))
    along = s1 * max(b1 - a1, d1 - c1) + s2 * max(b2 - a2, d2 - c2)
    return bound, across > along


@kernel
def _put(stack: Floats, depth: int, ends: Any, misses: Any) -> None:
    for i in range(4):
        stack[depth, i], stack[depth, 4 + i] = ends[i], misses[i]


@kernel
def _failure(problem: Any, bottom: float, top: float, alpha: float, stack: Floats) -> tuple[float, float, float]:
    """The miss, the place and the share at a point where the proof fails; a miss of 0 if it succeeds."""
    start, end, depth = 0.0, 1.0, 0
    a, b = _miss(problem, bottom, start), _miss(problem, bottom, end)
    c, d = _miss(problem, top, start), _miss(problem, top, end)
    for _ in range(_MOST_PATCHES):
        corners = max(a, b, c, d)
        if corners > alpha - _TOO_NEAR or depth == _DEEPEST:
            break
        bound, across = _bound(problem, bottom, top, start, end, corners)
        if bound < alpha - _ROUNDING:
            if depth == 0:
                return 0.0, 0.0, 0.0
            depth -= 1
            bottom, top, start, end = stack[depth, 0], stack[depth, 1], stack[depth, 2], stack[depth, 3]
            a, b, c, d = stack[depth, 4], stack[depth, 5], stack[depth, 6], stack[depth, 7]
        elif across:
            middle = 0.5 * (bottom + top)
            left, right = _miss(problem, middle, start), _miss(problem, middle, end)
            _put(stack, depth, (middle, top, start, end), (left, right, c, d))
            depth, top, c, d = depth + 1, middle, left, right
        else:
            middle = 0.5 * (start + end)
            below, above = _miss(problem, bottom, middle), _miss(problem, top, middle)
            _put(stack, depth, (bottom, top, middle, end), (below, b, above, d))
            depth, end, b, d = depth + 1, middle, below, above
    return max(a, b, c, d, alpha), (bottom if max(a, b) > max(c, d) else top), (start if max(a, c) > max(b, d) else end)


@compiled_entry
def failures(rows: Floats, out: Floats, kind: int, n1: int, accepted: Ints, alpha: float) -> None:
    """For rows (the row of `accepted`, the band's bottom place, its top): a miss of 0 if the proof succeeds; otherwise
    the miss where it fails, and the two risks there."""
    n2 = accepted.shape[2] - 1
    work, stack = np.empty((3, max(n1, n2) + 2)), np.empty((_DEEPEST, 8))
    for i in range(len(rows)):
        problem = kind, n1, n2, accepted[0, int(rows[i, 0])], accepted[1, int(rows[i, 0])], work
        out[i, 0], place, share = _failure(problem, rows[i, 1], rows[i, 2], alpha, stack)
        out[i, 1], out[i, 2] = risks_at(kind, place, share)
