"""The score statistic for a contrast of two binomials, with or without Laud's corrections, and its inverse."""

from __future__ import annotations

import math
from typing import Any

from ...core.checks import Floats
from ..compiling.jit import entry, kernel
from ..tools.restricted import DIFFERENCE, LOG_ODDS, LOG_RATIO, Four, fit, swap
from .inversion import excess_of, lowest_accepted, normal_score

PLAIN, UNBIASED, SKEW_CORRECTED = 0, 1, 2  # the last two multiply the variance by N / (N - 1)


@kernel
def score(kind: int, cells: Four, t: float, variant: int) -> tuple[float, float]:
    """The standardised score at the contrast t, which falls as t rises, and its skewness."""
    a, b, c, d = cells
    n1, n2 = a + b, c + d
    p1, q1, p2, q2 = fit(kind, cells, t)
    v1, v2 = p1 * q1 / n1, p2 * q2 / n2
    k1 = k2 = 1.0
    if kind == LOG_RATIO:
        k1, k2 = (1.0, math.exp(t)) if t < 0.0 else (math.exp(-t), 1.0)
    elif kind == LOG_ODDS:
        k1, k2 = 1.0 / (p1 * q1), 1.0 / (p2 * q2)
    s = k1 * (a * q1 - b * p1) / n1 - k2 * (c * q2 - d * p2) / n2
    v1, v2 = k1 * v1 * k1, k2 * v2 * k2
    variance = (v1 + v2) * (1.0 if variant == PLAIN else (n1 + n2) / (n1 + n2 - 1.0))
    if not variance > 0.0:
        return (math.copysign(math.inf, s) if s != 0.0 else 0.0), 0.0
    sd = math.sqrt(variance)
    if variant != SKEW_CORRECTED:
        return s / sd, 0.0
    if kind == LOG_ODDS:
        s -= (p1 * q2 - p2 * q1) / (n1 / k1 + n2 / k2)
    return s / sd, (v1 / variance * k1 * (q1 - p1) / n1 - v2 / variance * k2 * (q2 - p2) / n2) / sd


@kernel
def _excess(t: float, args: Any) -> float:
    """Positive where t is rejected as too low."""
    kind, cells, z, variant = args
    value, skew = score(kind, cells, t, variant)
    return excess_of(value, skew, z)


@kernel
def at_floor(kind: int, cells: Four) -> bool:
    """Whether the likelihood is greatest at the bottom of the contrast's range."""
    a, _, _, d = cells
    return a + d == 0.0 if kind == DIFFERENCE else a == 0.0 or (kind == LOG_ODDS and d == 0.0)


@kernel
def estimate_of(kind: int, a: float, b: float, c: float, d: float) -> tuple[float, float]:
    """The contrast and its standard error."""
    n1, n2 = a + b, c + d
    if kind == DIFFERENCE:
        return (a * d - b * c) / (n1 * n2), math.sqrt(a * b / (n1 * n1 * n1) + c * d / (n2 * n2 * n2))
    if kind == LOG_RATIO:
        return math.log(a * n2 / (c * n1)), math.sqrt(b / (a * n1) + d / (c * n2))
    return math.log(a * d / (b * c)), math.sqrt(1.0 / a + 1.0 / b + 1.0 / c + 1.0 / d)


@kernel
def lower_limit(kind: int, cells: Four, z: float, variant: int) -> float:
    """The lowest contrast that the score test does not reject as too low."""
    bounds = (-1.0, 1.0, 1.0) if kind == DIFFERENCE else (-math.inf, math.inf, 300.0)
    if at_floor(kind, cells):
        return bounds[0]
    a, b, c, d = cells
    guess = estimate_of(kind, a + 0.5, b + 0.5, c + 0.5, d + 0.5)
    has_small_cell = variant == SKEW_CORRECTED and min(a, b, c, d) < 5.0 + z * z
    scan_to = estimate_of(kind, a, b, c, d)[0] if has_small_cell else math.nan
    scale = min(guess[1], 1e3 / (a + b + c + d))  # beside an empty cell, a limit can be within 1 / N of the estimate
    return lowest_accepted(_excess, (kind, cells, z, variant), z, bounds, guess, scan_to, 1e-11 * scale * min(z, 1.0))


@kernel
def informative(kind: int, cells: Four) -> bool:
    """Whether the likelihood depends on the contrast at all."""
    a, b, c, d = cells
    return min(a + b, c + d) > 0.0 and (kind == DIFFERENCE or a + c > 0.0) and (kind != LOG_ODDS or b + d > 0.0)


@entry
def score_limits(rows: Floats, out: Floats, kind: int, z: float, variant: int) -> None:
    """Both limits for rows (a, b, c, d); NaN where the table says nothing about the contrast."""
    for i in range(len(rows)):
        cells = rows[i, 0], rows[i, 1], rows[i, 2], rows[i, 3]
        out[i, 0] = out[i, 1] = math.nan
        if informative(kind, cells):
            out[i, 0] = lower_limit(kind, cells, z, variant)
            out[i, 1] = -lower_limit(kind, swap(cells), z, variant)


@entry
def score_statistics(rows: Floats, out: Floats, kind: int, t: float, variant: int) -> None:
    """The z at which t is a limit."""
    for i in range(len(rows)):
        cells = rows[i, 0], rows[i, 1], rows[i, 2], rows[i, 3]
        out[i, 0] = math.nan
        if informative(kind, cells):
            value, skew = score(kind, cells, t, variant)
            out[i, 0] = normal_score(value, skew)


@entry
def restricted_fits(rows: Floats, out: Floats, kind: int, t: float) -> None:
    """The likeliest (p1, 1 - p1, p2, 1 - p2) that has the contrast t."""
    for i in range(len(rows)):
        out[i, 0], out[i, 1], out[i, 2], out[i, 3] = fit(kind, (rows[i, 0], rows[i, 1], rows[i, 2], rows[i, 3]), t)


@entry
def fits_at_own(rows: Floats, out: Floats, kind: int) -> None:
    """Likewise for rows (a, b, c, d, t), each at its own contrast."""
    for i in range(len(rows)):
        cells = rows[i, 0], rows[i, 1], rows[i, 2], rows[i, 3]
        out[i, 0], out[i, 1], out[i, 2], out[i, 3] = fit(kind, cells, rows[i, 4])
