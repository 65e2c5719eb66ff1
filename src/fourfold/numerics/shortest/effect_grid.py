"""The grid of effects on which `shortest` chooses its limits, and the risks that have each effect.

An effect's `place` u runs from 0 at the bottom of its range to 1 at the top. A difference is 2u - 1, and a ratio is
(u / (1 - u))^3. The grid cuts the places into equal cells. The risks (p1, p2) that have one effect form that effect's
line, and a `share` from 0 to 1 says how far along the line a point is.

Here and in the modules that build on this one, floats meet only +, -, *, / and the square root, which every machine
rounds alike.
"""

from __future__ import annotations

import math

from ...core.checks import Floats
from ..compiling.jit import compiled_entry, kernel
from ..tools.binomial import relative_pmf
from ..tools.restricted import DIFFERENCE, LOG_ODDS, LOG_RATIO

UNIT = 2**15
"""The whole number that stands for a binomial probability of 1."""


@kernel
def ratio_at(place: float) -> float:
    """Compute the ratio at a place: the cube of the place's odds, so that the grid is still fine at a million."""
    odds = place / (1.0 - place)
    return odds * odds * odds


@kernel
def risks_at(kind: int, place: float, share: float) -> tuple[float, float]:
    """Find (p1, p2) at a share of the way along an effect's line.

    For a difference or an odds ratio, `place` must be at most 1/2; symmetry supplies the other half of the grid.
    """
    if kind == DIFFERENCE:
        return 2.0 * place * share, 1.0 - 2.0 * place * (1.0 - share)
    if kind == LOG_RATIO:  # the share is the larger risk
        if place <= 0.5:
            return ratio_at(place) * share, share
        return share, ratio_at(1.0 - place) * share
    scaled = ratio_at(place) * share  # the share is p2, and p1 = ratio p2 / (1 - p2 + ratio p2)
    if scaled > 0.0:
        return scaled / (1.0 - share + scaled), share
    return 0.0, share


@kernel
def _smoothstep(s: float) -> float:
    """Approximate sin^2(s pi / 2) by a cubic, so that even steps in s are about even in standard deviations."""
    return s * s * (3.0 - 2.0 * s)


@kernel
def _spaced_risks(kind: int, place: float, s: float) -> tuple[float, float]:
    """Find (p1, p2) on an effect's line, such that they move at an even pace in standard deviations as s goes to 1.

    The line of a small odds ratio runs along one side of the unit square and then along the next. Its second half is
    the mirror image of its first, and they meet where p1 = 1 - p2, which is at p2 = 1 / (1 + sqrt(ratio)).
    """
    if kind != LOG_ODDS:
        return risks_at(kind, place, _smoothstep(s))
    middle = 1.0 / (1.0 + math.sqrt(ratio_at(place)))
    turn = 0.0  # bisection solves _smoothstep(turn) = middle
    step = 0.5
    for _ in range(30):
        if _smoothstep(turn + step) < middle:
            turn += step
        step *= 0.5
    p1, p2 = risks_at(kind, place, _smoothstep(2.0 * turn * min(s, 1.0 - s)))
    if s <= 0.5:
        return p1, p2
    return 1.0 - p2, 1.0 - p1


@compiled_entry
def whole_probabilities(out: Floats, group: int, kind: int, cells: int, last: float, work: Floats) -> None:
    """Fill `out[edge, count, point]` with one group's binomial probabilities, rounded to whole `UNIT`s.

    An edge is a boundary between cells of the grid. The points run along its line, from s = 0 to s = `last`.
    """
    edges, counts, points = out.shape
    for edge in range(edges):
        for point in range(points):
            risk = _spaced_risks(kind, edge / cells, last * point / (points - 1))[group]
            low, high, total = relative_pmf(counts - 1, risk, 0.1 / UNIT, work, 0)
            scale = UNIT / total
            for count in range(low, high + 1):
                out[edge, count, point] = int(scale * work[0, count] + 0.5)
