"""The largest probability of a set of two-binomial outcomes along a line of equal contrast."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ...core.checks import Floats
from ..compiling.jit import kernel, template
from ..tools.binomial import terms
from ..tools.restricted import DIFFERENCE, Four
from ..tools.special import squared

# Rows of the workspace. For each y, the upper region holds x >= work[UP, y] and the lower x < work[DOWN, y].
UP, DOWN, _FIRST, _SECOND, _GRID, ROWS = 0, 1, 2, 3, 4, 5


@kernel
def _line(kind: int, t: float, box: Four) -> Four:
    """The ends (p1, p2, p1, p2) of the line within a box (low 1, high 1, low 2, high 2).

    For the whole square, the point at a given share of the way has p1 rising and p2 falling with t.
    """
    if kind == DIFFERENCE:
        start, end = max(box[2], box[0] - t), min(box[3], box[1] - t)
        return start + t, start, end + t, end
    return 0.0, 0.0, math.exp(min(t, 0.0)), math.exp(min(-t, 0.0))


@kernel
def _region(n1: int, n2: int, line: Four, share: float, upper: bool, cut: float, work: Floats) -> float:
    low1, high1, total1 = terms(n1, line[0] + share * (line[2] - line[0]), cut, work, _FIRST)
    low2, high2, total2 = terms(n2, line[1] + share * (line[3] - line[1]), cut, work, _SECOND)
    mass = inner = 0.0
    at = np.uintp  # an unsigned index spares the compiled code a test for a negative one
    if upper:
        x = high1
        for y in range(high2, low2 - 1, -1):
            first = max(low1, int(work[UP, at(y)]))
            while x >= first:
                inner += work[_FIRST, at(x)]
                x -= 1
            mass += inner * work[_SECOND, at(y)]
    else:
        x = low1
        for y in range(low2, high2 + 1):
            end = min(high1 + 1, int(work[DOWN, at(y)]))
            while x < end:
                inner += work[_FIRST, at(x)]
                x += 1
            mass += inner * work[_SECOND, at(y)]
    return mass / (total1 * total2)


@kernel
def _probability(angle: float, args: Any) -> float:
    n1, n2, upper_line, lower_line, both, part, cut, work = args
    share = squared(math.sin(part * angle))
    mass = 0.0
    for side in range(2 if both else 1):
        mass += _region(n1, n2, lower_line if side else upper_line, share, side == 0, cut, work)
    return mass


@kernel
def _angle(p: float) -> float:
    return math.asin(math.sqrt(min(max(p, 0.0), 1.0)))


@template
def highest(
    height: Callable[..., float], args: Any, count: int, enough: float, hint: float, work: Floats
) -> tuple[float, float]:
    """The supremum of `height(angle, args)` from 0 to a right angle, about both of which it is even; and its place.

    A grid of `count` steps finds every peak, and each that could matter is refined. With a finite `enough`, only
    the side of it on which the supremum lies is exact. `hint` is tried first.
    """
    best, place, step = height(hint, args), hint, 0.5 * math.pi / count
    for i in range(count + 1):
        if best >= enough:
            break
        work[_GRID, i] = height(i * step, args)
        if work[_GRID, i] > best:
            best, place = work[_GRID, i], i * step
    for i in range(0 if best >= enough else count + 1):
        left, top, right = work[_GRID, abs(i - 1)], work[_GRID, i], work[_GRID, count - abs(count - i - 1)]
        # A peak can hide under the bend through three points or, if its top is flat, under the wider one through five.
        wider = 2.0 * top - work[_GRID, abs(i - 2)] - work[_GRID, count - abs(count - i - 2)]
        hidden = max(2.0 * top - left - right, 0.125 * wider)
        if top < max(left, right) or top + hidden <= (enough if enough < math.inf else best):
            continue
        at, h = i * step, step
        for _ in range(4):
            h *= 0.5
            before, after = height(at - h, args), height(at + h, args)
            if before > max(top, after):
                at, top, right = at - h, before, top
            elif after > top:
                at, top, left = at + h, after, top
            else:
                left, right = before, after
        if 2.0 * top > left + right:
            at += 0.5 * h * (right - left) / (2.0 * top - left - right)
            top = max(top, height(at, args))
        if top > best:
            best, place = top, at
    return best, place


@kernel
def supremum(problem: Any, t_upper: float, t_lower: float, enough: float, hint: float) -> tuple[float, float]:
    """As `highest`, with the upper region at `t_upper` and any lower one at `t_lower`.

    The grid's step is half the binomials' standard deviation. Symmetric regions hold (n - y, n - x) with (x, y), so
    the second half of the line repeats the first.
    """
    kind, n1, n2, box, both, is_symmetric, cut, work = problem
    line = _line(kind, t_upper, box)
    args = n1, n2, line, _line(kind, t_lower, box), both, 0.5 if is_symmetric else 1.0, cut, work
    spread1, spread2 = _angle(line[2]) - _angle(line[0]), _angle(line[3]) - _angle(line[1])
    count = int(4.0 * max(math.sqrt(n1) * spread1, math.sqrt(n2) * spread2)) + 5
    return highest(_probability, args, (count + 1) // 2 if is_symmetric else count, enough, hint, work)
