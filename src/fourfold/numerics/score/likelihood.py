"""The likelihood-ratio test of a contrast of two binomials, and its inverse."""

from __future__ import annotations

import math
from typing import Any

from ...core.checks import Floats
from ..compiling.jit import entry, kernel
from ..tools.restricted import DIFFERENCE, Four, fit, swap
from .inversion import lowest_accepted
from .two_binomials import PLAIN, at_floor, estimate_of, informative, score


@kernel
def _departure(observed: float, expected: float) -> float:
    """O log(O / E) - O + E, which is never negative."""
    if observed == 0.0:
        return expected
    gap = (expected - observed) / observed
    if abs(gap) < 1e-4:
        return observed * gap * gap * (1 / 2 - gap * (1 / 3 - gap / 4))
    return observed * (gap - (math.log1p(gap) if gap > -0.5 else math.log(expected / observed)))


@kernel
def _signed_root(kind: int, cells: Four, t: float) -> float:
    """Of the deviance at t. Like the score, it is positive below the estimate."""
    a, b, c, d = cells
    p1, q1, p2, q2 = fit(kind, cells, t)
    n1, n2 = a + b, c + d
    half = _departure(a, n1 * p1) + _departure(b, n1 * q1) + _departure(c, n2 * p2) + _departure(d, n2 * q2)
    return math.copysign(math.sqrt(2.0 * half), score(kind, cells, t, PLAIN)[0])


@kernel
def _excess(t: float, args: Any) -> float:
    kind, cells, z = args
    return _signed_root(kind, cells, t) - z


@kernel
def _lower_limit(kind: int, cells: Four, z: float) -> float:
    bounds = (-1.0, 1.0, 1.0) if kind == DIFFERENCE else (-math.inf, math.inf, 300.0)
    if at_floor(kind, cells):
        return bounds[0]
    a, b, c, d = cells
    guess = estimate_of(kind, a + 0.5, b + 0.5, c + 0.5, d + 0.5)
    tolerance = 1e-11 * min(guess[1], 1e3 / (a + b + c + d)) * min(z, 1.0)
    return lowest_accepted(_excess, (kind, cells, z), z, bounds, guess, math.nan, tolerance)


@entry
def likelihood_limits(rows: Floats, out: Floats, kind: int, z: float) -> None:
    """Both limits for rows (a, b, c, d); NaN where the table says nothing about the contrast."""
    for i in range(len(rows)):
        cells = rows[i, 0], rows[i, 1], rows[i, 2], rows[i, 3]
        out[i, 0] = out[i, 1] = math.nan
        if informative(kind, cells):
            out[i, 0], out[i, 1] = _lower_limit(kind, cells, z), -_lower_limit(kind, swap(cells), z)


@entry
def likelihood_statistics(rows: Floats, out: Floats, kind: int, t: float) -> None:
    """The z at which t is a limit."""
    for i in range(len(rows)):
        cells = rows[i, 0], rows[i, 1], rows[i, 2], rows[i, 3]
        out[i, 0] = _signed_root(kind, cells, t) if informative(kind, cells) else math.nan
