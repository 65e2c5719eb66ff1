"""The grid of effects on which the limits of a whole sample space are chosen, and the risks that have each effect.

An effect's place runs from 0 at the bottom of its range to 1 at the top. Here and in the modules that build on this
one, floats meet only +, -, *, / and the square root, which every machine rounds alike.
"""

from __future__ import annotations

import math

from ...core.checks import Floats
from ..compiling.jit import compiled_entry, kernel
from ..tools.binomial import terms
from ..tools.restricted import DIFFERENCE, LOG_ODDS, LOG_RATIO

UNIT = 2**15
"""A binomial probability of 1, as a whole number."""
NEGLIGIBLE = 1e-13


@kernel
def ratio_at(place: float) -> float:
    """The cube of the place's odds, so that the grid is still fine at ratios of a million."""
    odds = place / (1.0 - place)
    return odds * odds * odds


@kernel
def risks_at(kind: int, place: float, share: float) -> tuple[float, float]:
    """The two risks at a share of the way along an effect's line. But for a risk ratio, `place` is at most 1/2."""
    if kind == DIFFERENCE:
        return 2.0 * place * share, 1.0 - 2.0 * place * (1.0 - share)
    if kind == LOG_RATIO:
        return (ratio_at(place) * share, share) if place <= 0.5 else (share, ratio_at(1.0 - place) * share)
    scaled = ratio_at(place) * share
    return (scaled / (1.0 - share + scaled) if scaled > 0.0 else 0.0), share


@kernel
def _eased(u: float) -> float:
    """Close to sin^2(u pi / 2), so that even steps in u are about even in standard deviations."""
    return u * u * (3.0 - 2.0 * u)


@kernel
def _spaced_risks(kind: int, place: float, u: float) -> tuple[float, float]:
    """Likewise, with u from 0 to 1 moving at about an even pace.

    The line of a small odds ratio runs along one side of the square and then along the next. Its second half is the
    mirror image of its first, and they meet where p1 = 1 - p2.
    """
    if kind != LOG_ODDS:
        return risks_at(kind, place, _eased(u))
    middle, turn, step = 1.0 / (1.0 + math.sqrt(ratio_at(place))), 0.0, 0.5
    for _ in range(30):
        if _eased(turn + step) < middle:
            turn += step
        step *= 0.5
    p1, p2 = risks_at(kind, place, _eased(2.0 * turn * min(u, 1.0 - u)))
    return (p1, p2) if u <= 0.5 else (1.0 - p2, 1.0 - p1)


@compiled_entry
def whole_probabilities(out: Floats, group: int, kind: int, cells: int, last: float, work: Floats) -> None:
    """Fill `out[edge, count, point]` with a group's binomial probabilities in `UNIT`s, at points from 0 to `last`."""
    edges, counts, points = out.shape
    for edge in range(edges):
        for point in range(points):
            risk = _spaced_risks(kind, edge / cells, last * point / (points - 1))[group]
            low, high, total = terms(counts - 1, risk, 0.1 / UNIT, work, 0)
            scale = UNIT / total
            for count in range(low, high + 1):
                out[edge, count, point] = int(scale * work[0, count] + 0.5)
