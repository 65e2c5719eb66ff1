"""The score statistic for a contrast of two paired proportions (Tango 1998; Tang, Tang and Chan 2003).

Of the pairs, a are positive on both members, b on the first only, c on the second only and d on neither. Exchanging
b and c negates the contrast, so each formula is written for t >= 0, where none of its terms cancel.
"""

from __future__ import annotations

import math
from typing import Any

from ...core.checks import Floats
from ..compiling.jit import entry, kernel
from ..tools.restricted import DIFFERENCE, Four
from ..tools.roots import larger_root
from .inversion import excess_of, lowest_accepted, normal_score, standardised

_END = 120.0  # a log ratio beyond this counts as infinite; the square of its square is still a float


@kernel
def _difference_moments(cells: Four, t: float) -> tuple[float, float, float]:
    """The score, its variance and its third moment, from the likeliest probabilities qc and qb = qc + t."""
    a, b, c, d = cells
    n = a + b + c + d
    qc = larger_root(2.0 * n, 2.0 * (a + c + d) * t - (b + c) * (1.0 - t), -c * t * (1.0 - t))
    variance = (2.0 * qc + t * (1.0 - t)) / n
    third = t * ((1.0 - t) * (1.0 - 2.0 * t) - 6.0 * qc) / (n * n)
    return (b - c) / n - t, variance, third


@kernel
def _ratio_moments(cells: Four, t: float) -> tuple[float, float, float]:
    """Likewise at the log ratio t, from the likeliest counts of the two discordant cells."""
    a, b, c, _ = cells
    more, positive = math.expm1(t), a + b + c
    ratio = 1.0 + more
    fitted_c = larger_root(1.0 + ratio, (a + c) * more * (1.0 + ratio) - (b + c), -c * more * positive)
    fitted_b = (fitted_c + more * positive) / ratio
    variance = ratio * (fitted_b + fitted_c)
    third = ratio * (fitted_b * (2.0 - ratio) + fitted_c * (1.0 - 2.0 * ratio))
    return b - c - more * (a + c), variance, third


@kernel
def _exchanged(cells: Four) -> Four:
    return cells[0], cells[2], cells[1], cells[3]


@kernel
def _score(kind: int, cells: Four, t: float, corrected: bool) -> tuple[float, float]:
    """The standardised score and its skewness. `corrected` multiplies the variance by N / (N - 1), and skews it."""
    own, sign = (cells, 1.0) if t >= 0.0 else (_exchanged(cells), -1.0)
    if kind == DIFFERENCE:
        score, variance, third = _difference_moments(own, abs(t))
    else:
        score, variance, third = _ratio_moments(own, abs(t))
    if not corrected:
        return standardised(sign * score, variance, 0.0)
    n = cells[0] + cells[1] + cells[2] + cells[3]
    return standardised(sign * score, variance * n / (n - 1.0), sign * third)


@kernel
def _excess(t: float, args: Any) -> float:
    kind, cells, z, corrected = args
    value, skew = _score(kind, cells, t, corrected)
    return excess_of(value, skew, z)


@kernel
def _lower_limit(kind: int, cells: Four, z: float, corrected: bool) -> float:
    a, b, c, d = cells
    n = a + b + c + d
    if kind == DIFFERENCE:
        if c == n:
            return -1.0
        bounds, estimate, centre = (-1.0, 1.0, 1.0), (b - c) / n, (b - c) / (n + 2.0)
        sd = math.sqrt((b + c + 1.0) * (a + d + 1.0) + 4.0 * (b + 0.5) * (c + 0.5)) / (n + 2.0) ** 1.5
        least = min(b, c, a + d)
    else:
        if a + b == 0.0:
            return -math.inf
        bounds, estimate = (-math.inf, math.inf, _END), math.log((a + b) / (a + c))
        centre, sd = math.log((a + b + 0.5) / (a + c + 0.5)), math.sqrt((b + c + 1.0) / ((a + b + 0.5) * (a + c + 0.5)))
        least = min(b, c)
    scan_to = estimate if corrected and least < 5.0 + z * z else math.nan
    tolerance = 1e-11 * min(sd, 1e3 / n) * min(z, 1.0)
    return lowest_accepted(_excess, (kind, cells, z, corrected), z, bounds, (centre, sd), scan_to, tolerance)


@kernel
def _informative(kind: int, cells: Four, corrected: bool) -> bool:
    a, b, c, d = cells
    return a + b + c + d > (1.0 if corrected else 0.0) and (kind == DIFFERENCE or a + b + c > 0.0)


@entry
def paired_limits(rows: Floats, out: Floats, kind: int, z: float, corrected: bool) -> None:
    """Both limits for rows (a, b, c, d); NaN where the pairs say nothing about the contrast."""
    for i in range(len(rows)):
        cells = rows[i, 0], rows[i, 1], rows[i, 2], rows[i, 3]
        out[i, 0] = out[i, 1] = math.nan
        if _informative(kind, cells, corrected):
            out[i, 0] = _lower_limit(kind, cells, z, corrected)
            out[i, 1] = -_lower_limit(kind, _exchanged(cells), z, corrected)


@entry
def paired_statistics(rows: Floats, out: Floats, kind: int, t: float, corrected: bool) -> None:
    """The z at which t is a limit."""
    for i in range(len(rows)):
        cells = rows[i, 0], rows[i, 1], rows[i, 2], rows[i, 3]
        out[i, 0] = math.nan
        if _informative(kind, cells, corrected):
            value, skew = _score(kind, cells, min(max(t, -_END), _END), corrected)
            out[i, 0] = normal_score(value, skew)
