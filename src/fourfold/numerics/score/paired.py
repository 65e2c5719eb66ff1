"""These kernels give the score test and interval for a contrast of two paired proportions.

Among N pairs, a are positive on both members, b on the first only, c on the second only and d on neither. The contrast
t is the difference (Tango 1998) or the log ratio (Tang, Tang and Chan 2003). The corrected statistic is Laud's (2026).
Exchanging b and c negates the contrast, so each formula is needed only for t >= 0, where it keeps its digits.
`inversion.py` states the equation of a limit.
"""

from __future__ import annotations

import math
from typing import Any

from ...core.checks import Floats
from ..compiling.jit import entry, kernel
from ..tools.restricted import DIFFERENCE, Four, cells_at
from ..tools.roots import larger_root
from .inversion import excess_over, lowest_accepted, normal_deviate, standardized

_MAX_LOG_RATIO = 120.0  # a log ratio beyond this counts as infinite; the ratio's fourth power is still a float


@kernel
def _difference_moments(cells: Four, t: float) -> tuple[float, float, float]:
    """Return the score S, its variance V and its third moment M at the difference t >= 0 (Tango 1998).

    The restricted estimates of the probabilities of cells b and c are qb = qc + t and the larger root qc of

        2 N q^2 + [(2 N - b + c) t - b - c] q - c t (1 - t) = 0,

    where the bracket equals 2 (a + c + d) t - (b + c)(1 - t). Then

        S = (b - c) / N - t
        V = (qb + qc - t^2) / N                  = [2 qc + t (1 - t)] / N
        M = [t - 3 t (qb + qc) + 2 t^3] / N^2    = t [(1 - t)(1 - 2 t) - 6 qc] / N^2.
    """
    a, b, c, d = cells
    n = a + b + c + d
    linear = 2.0 * (a + c + d) * t - (b + c) * (1.0 - t)
    qc = larger_root(2.0 * n, linear, -c * t * (1.0 - t))
    score = (b - c) / n - t
    variance = (2.0 * qc + t * (1.0 - t)) / n
    third_moment = t * ((1.0 - t) * (1.0 - 2.0 * t) - 6.0 * qc) / (n * n)
    return score, variance, third_moment


@kernel
def _ratio_moments(cells: Four, t: float) -> tuple[float, float, float]:
    """Return the score S, its variance V and its third moment M at R = exp(t) >= 1 (Tang, Tang and Chan 2003).

    The code works with the fitted counts B = N qb and C = N qc, in which d plays no part. C is the larger root of

        (1 + R) C^2 + [(a + c) R^2 - (a + b + 2 c)] C - c (R - 1)(a + b + c) = 0,

    where the bracket equals (a + c)(R - 1)(1 + R) - (b + c), and B = [C + (R - 1)(a + b + c)] / R. Then

        S = (a + b) - R (a + c) = b - c - (R - 1)(a + c)
        V = R (B + C)
        M = R [B (2 - R) + C (1 - 2 R)].

    R - 1 comes from `expm1`, so that it keeps its digits near no effect.
    """
    a, b, c, _ = cells
    ratio_minus_1 = math.expm1(t)
    ratio = 1.0 + ratio_minus_1
    positive_pairs = a + b + c
    linear = (a + c) * ratio_minus_1 * (1.0 + ratio) - (b + c)
    fitted_c = larger_root(1.0 + ratio, linear, -c * ratio_minus_1 * positive_pairs)
    fitted_b = (fitted_c + ratio_minus_1 * positive_pairs) / ratio
    score = b - c - ratio_minus_1 * (a + c)
    variance = ratio * (fitted_b + fitted_c)
    third_moment = ratio * (fitted_b * (2.0 - ratio) + fitted_c * (1.0 - 2.0 * ratio))
    return score, variance, third_moment


@kernel
def _exchanged(cells: Four) -> Four:
    """Exchange the two members of every pair, which negates the contrast."""
    a, b, c, d = cells
    return a, c, b, d


@kernel
def _score(contrast: int, cells: Four, t: float, corrected: bool) -> tuple[float, float]:
    """Return S / sqrt(V) and M / V^1.5 at any t. If `corrected`, V is multiplied by N / (N - 1); otherwise M is 0."""
    if t >= 0.0:
        oriented = cells
        sign = 1.0
    else:
        oriented = _exchanged(cells)
        sign = -1.0
    if contrast == DIFFERENCE:
        score, variance, third_moment = _difference_moments(oriented, abs(t))
    else:
        score, variance, third_moment = _ratio_moments(oriented, abs(t))
    if not corrected:
        return standardized(sign * score, variance, 0.0)
    a, b, c, d = cells
    n = a + b + c + d
    return standardized(sign * score, variance * n / (n - 1.0), sign * third_moment)


@kernel
def _excess(t: float, args: Any) -> float:
    """Return Z - (z^2 - 1) skew / 6 - z, which is positive where t is rejected as too low."""
    contrast, cells, z, corrected = args
    statistic, skew = _score(contrast, cells, t, corrected)
    return excess_over(statistic, skew, z)


@kernel
def _lower_limit(contrast: int, cells: Four, z: float, corrected: bool) -> float:
    """Return the lowest contrast that the score test does not reject. The search starts at an adjusted Wald limit."""
    a, b, c, d = cells
    n = a + b + c + d
    if contrast == DIFFERENCE:
        if c == n:
            return -1.0
        bounds = (-1.0, 1.0, 1.0)
        estimate = (b - c) / n
        centre = (b - c) / (n + 2.0)
        sd = math.sqrt((b + c + 1.0) * (a + d + 1.0) + 4.0 * (b + 0.5) * (c + 0.5)) / (n + 2.0) ** 1.5
        least_count = min(b, c, a + d)
    else:
        if a + b == 0.0:
            return -math.inf
        bounds = (-math.inf, math.inf, _MAX_LOG_RATIO)
        estimate = math.log((a + b) / (a + c))
        centre = math.log((a + b + 0.5) / (a + c + 0.5))
        sd = math.sqrt((b + c + 1.0) / ((a + b + 0.5) * (a + c + 0.5)))
        least_count = min(b, c)
    scan_to = math.nan
    if corrected and least_count < 5.0 + z * z:  # the equation may have several roots
        scan_to = estimate
    tolerance = 1e-11 * min(sd, 1e3 / n) * min(z, 1.0)
    return lowest_accepted(_excess, (contrast, cells, z, corrected), z, bounds, (centre, sd), scan_to, tolerance)


@kernel
def _informative(contrast: int, cells: Four, corrected: bool) -> bool:
    """Say whether the statistic is defined. It needs a pair, or two if corrected, and a ratio needs a positive."""
    a, b, c, d = cells
    too_few = 1.0 if corrected else 0.0
    return a + b + c + d > too_few and (contrast == DIFFERENCE or a + b + c > 0.0)


@entry
def paired_limits(rows: Floats, out: Floats, contrast: int, z: float, corrected: bool) -> None:
    """Write the lower and upper limit for each row (a, b, c, d), or NaN where the statistic is undefined."""
    for i in range(len(rows)):
        cells = cells_at(rows, i)
        out[i, 0] = out[i, 1] = math.nan
        if _informative(contrast, cells, corrected):
            out[i, 0] = _lower_limit(contrast, cells, z, corrected)
            out[i, 1] = -_lower_limit(contrast, _exchanged(cells), z, corrected)


@entry
def paired_statistics(rows: Floats, out: Floats, contrast: int, t: float, corrected: bool) -> None:
    """Write the normal deviate of the test of t for each row (a, b, c, d). It is the z at which t is a limit."""
    for i in range(len(rows)):
        cells = cells_at(rows, i)
        out[i, 0] = math.nan
        if _informative(contrast, cells, corrected):
            statistic, skew = _score(contrast, cells, min(max(t, -_MAX_LOG_RATIO), _MAX_LOG_RATIO), corrected)
            out[i, 0] = normal_deviate(statistic, skew)
