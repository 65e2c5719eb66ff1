"""The largest probability of a region of outcomes, over all the risks that have a given contrast.

An outcome is (x, y), with x ~ Binomial(n1, p1) and y ~ Binomial(n2, p2). An exact unconditional test (Barnard 1947)
takes the region R of outcomes that are at least as extreme as the one observed, and has the p-value

    sup of  sum over (x, y) in R of  f(x; n1, p1) f(y; n2, p2),

where f is the binomial probability. The supremum is over the line of risks on which p1 - p2, or log(p1 / p2), equals t.

Every region here is a staircase. For each y, the upper region holds the x >= work[UP, y], and the lower region, which
only a two-sided test has, holds the x < work[DOWN, y]. Both edges never fall as y rises.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ...core.checks import Floats
from ..compiling.jit import kernel, template
from ..tools.binomial import relative_pmf
from ..tools.restricted import DIFFERENCE, Four
from ..tools.special import squared

# The rows of the workspace.
UP = 0  # the edge of the upper region
DOWN = 1  # the edge of the lower region
_TERMS1 = 2  # the binomial terms of x
_TERMS2 = 3  # the binomial terms of y
_GRID = 4  # the heights that `maximize` finds on its grid
ROWS = 5

UNIT_SQUARE = (0.0, 1.0, 0.0, 1.0)


class RegionProblem(NamedTuple):
    """A design, and a workspace that holds the regions whose probability is to be maximized."""

    kind: int  # DIFFERENCE or LOG_RATIO
    n1: int
    n2: int
    box: Four  # the risks allowed to a difference: (low p1, high p1, low p2, high p2)
    is_two_sided: bool  # whether the lower region counts too
    is_symmetric: bool  # whether a region that holds (x, y) also holds (n - y, n - x), where n = n1 = n2
    cut: float  # binomial terms under this share of the largest are skipped
    work: Floats


class NuisanceLine(NamedTuple):
    """The two ends of the straight line of risks (p1, p2) that have one contrast."""

    start1: float
    start2: float
    end1: float
    end2: float


@kernel
def _nuisance_line(kind: int, t: float, box: Four) -> NuisanceLine:
    """Find the line on which the contrast is t. A difference's line is cut to the box.

    In the whole unit square, the point at a given share of the way has p1 rising and p2 falling with t.
    """
    if kind == DIFFERENCE:
        low1, high1, low2, high2 = box
        start = max(low2, low1 - t)
        end = min(high2, high1 - t)
        return NuisanceLine(start + t, start, end + t, end)
    return NuisanceLine(0.0, 0.0, math.exp(min(t, 0.0)), math.exp(min(-t, 0.0)))


@kernel
def _region_probability(
    n1: int, n2: int, line: NuisanceLine, share: float, edge: int, cut: float, work: Floats
) -> float:
    """Sum the probability of the region whose edge is UP or DOWN, at a share of the way along the line.

    The sum over y of f(y) P(x is in the region | y) runs in the direction in which the inner sum only gains terms.
    """
    p1 = line.start1 + share * (line.end1 - line.start1)
    p2 = line.start2 + share * (line.end2 - line.start2)
    low1, high1, total1 = relative_pmf(n1, p1, cut, work, _TERMS1)
    low2, high2, total2 = relative_pmf(n2, p2, cut, work, _TERMS2)
    mass = inner = 0.0
    at = np.uintp  # an unsigned index spares the compiled code a test for a negative one
    if edge == UP:
        x = high1
        for y in range(high2, low2 - 1, -1):
            first = max(low1, int(work[UP, at(y)]))
            while x >= first:
                inner += work[_TERMS1, at(x)]
                x -= 1
            mass += inner * work[_TERMS2, at(y)]
    else:
        x = low1
        for y in range(low2, high2 + 1):
            end = min(high1 + 1, int(work[DOWN, at(y)]))
            while x < end:
                inner += work[_TERMS1, at(x)]
                x += 1
            mass += inner * work[_TERMS2, at(y)]
    return mass / (total1 * total2)


@kernel
def _probability_at_angle(angle: float, args: Any) -> float:
    """Add up the regions' probabilities, at the share sin^2(`angle_scale` * angle) of the way along their lines."""
    n1, n2, upper_line, lower_line, is_two_sided, angle_scale, cut, work = args
    share = squared(math.sin(angle_scale * angle))
    mass = _region_probability(n1, n2, upper_line, share, UP, cut, work)
    if is_two_sided:
        mass += _region_probability(n1, n2, lower_line, share, DOWN, cut, work)
    return mass


@kernel
def _arcsine(p: float) -> float:
    """Transform a risk to the scale on which a proportion's standard deviation is about 1 / (2 sqrt(n))."""
    return math.asin(math.sqrt(min(max(p, 0.0), 1.0)))


@kernel
def _on_grid(work: Floats, i: int, count: int) -> float:
    """Read the height at step i of a grid that is reflected at step 0 and at step `count`."""
    return work[_GRID, count - abs(count - abs(i))]


@template
def maximize(
    height: Callable[..., float], args: Any, count: int, threshold: float, hint: float, work: Floats
) -> tuple[float, float]:
    """Find the supremum of `height(angle, args)` for angles from 0 to pi / 2, and the angle at which it lies.

    The function must be even about both ends. The angle `hint` is tried first, and then a grid of `count` steps that
    is fine enough to show every peak. Each peak that could matter is refined by four halvings of the step and a
    parabola. A finite `threshold` asks only whether the supremum reaches it: the result is then on the right side of
    the threshold, but may be short of the supremum.
    """
    best = height(hint, args)
    best_angle = hint
    step = 0.5 * math.pi / count
    for i in range(count + 1):
        if best >= threshold:
            break
        work[_GRID, i] = height(i * step, args)
        if work[_GRID, i] > best:
            best = work[_GRID, i]
            best_angle = i * step
    if best >= threshold:
        return best, best_angle

    for i in range(count + 1):
        left = _on_grid(work, i - 1, count)
        top = work[_GRID, i]
        right = _on_grid(work, i + 1, count)
        # A peak can hide under the bend through three points or, if its top is flat, under the wider one through five.
        wider_bend = 2.0 * top - _on_grid(work, i - 2, count) - _on_grid(work, i + 2, count)
        hidden = max(2.0 * top - left - right, 0.125 * wider_bend)
        to_beat = threshold if threshold < math.inf else best
        if top < max(left, right) or top + hidden <= to_beat:
            continue
        angle = i * step
        h = step
        for _ in range(4):
            h *= 0.5
            before = height(angle - h, args)
            after = height(angle + h, args)
            if before > max(top, after):
                angle -= h
                right = top
                top = before
            elif after > top:
                angle += h
                left = top
                top = after
            else:
                left = before
                right = after
        if 2.0 * top > left + right:
            angle += 0.5 * h * (right - left) / (2.0 * top - left - right)  # the vertex of the parabola
            top = max(top, height(angle, args))
        if top > best:
            best = top
            best_angle = angle
    return best, best_angle


@kernel
def supremum(
    problem: RegionProblem, t_upper: float, t_lower: float, threshold: float, hint: float
) -> tuple[float, float]:
    """Maximize the probability of the upper region at the contrast `t_upper`, plus that of any lower one at `t_lower`.

    The result, `threshold` and `hint` are those of `maximize`. The grid's step is about half the binomials' standard
    deviation. For a symmetric region the second half of the line repeats the first, so only the first is searched.
    """
    kind, n1, n2, box, is_two_sided, is_symmetric, cut, work = problem
    upper_line = _nuisance_line(kind, t_upper, box)
    lower_line = _nuisance_line(kind, t_lower, box)
    span1 = _arcsine(upper_line.end1) - _arcsine(upper_line.start1)
    span2 = _arcsine(upper_line.end2) - _arcsine(upper_line.start2)
    count = int(4.0 * max(math.sqrt(n1) * span1, math.sqrt(n2) * span2)) + 5
    angle_scale = 1.0
    if is_symmetric:
        angle_scale = 0.5
        count = (count + 1) // 2
    args = n1, n2, upper_line, lower_line, is_two_sided, angle_scale, cut, work
    return maximize(_probability_at_angle, args, count, threshold, hint, work)


@kernel
def excess_over_tail(probability: float, tail: float) -> float:
    """Compute sqrt(-log tail) - sqrt(-log probability), which has the sign of probability - tail.

    A tail probability falls off like a normal one, so on this scale it is nearly linear in the contrast.
    """
    return math.sqrt(-math.log(tail)) - math.sqrt(max(-math.log(probability), 0.0))
