"""These kernels give the score test and interval for the difference u of two Poisson rates.

The counts are (x1, t1, x2, t2): the events and the time at risk in each group. Every step and tolerance is relative to
them, so the unit of time does not matter. `inversion.py` states the equation of a limit.
"""

from __future__ import annotations

import math
from typing import Any

from ...core.checks import Floats
from ..compiling.jit import entry, kernel
from ..tools.restricted import Four, cells_at, swap
from ..tools.roots import larger_root
from .inversion import excess_over, lowest_accepted, normal_deviate, standardized


@kernel
def _fit_rates(counts: Four, u: float) -> tuple[float, float]:
    """Return the maximum-likelihood rates (m1, m2) subject to m1 - m2 = u (Miettinen and Nurminen 1985).

    For u >= 0, m2 is the larger root of

        (t1 + t2) m^2 + [(t1 + t2) u - (x1 + x2)] m - x2 u = 0.

    For u < 0 the groups exchange roles. So the lesser rate is always solved for, and the greater needs no subtraction.
    """
    x1, t1, x2, t2 = counts
    gap = abs(u)
    linear = (t1 + t2) * gap - (x1 + x2)
    if u >= 0.0:
        m2 = larger_root(t1 + t2, linear, -x2 * gap)
        return m2 + gap, m2
    m1 = larger_root(t1 + t2, linear, -x1 * gap)
    return m1, m1 + gap


@entry
def restricted_rates(rows: Floats, out: Floats) -> None:
    """Write the maximum-likelihood rates whose difference is u, for each row (x1, t1, x2, t2, u)."""
    for i in range(len(rows)):
        u = rows[i, 4]
        out[i, 0], out[i, 1] = _fit_rates(cells_at(rows, i), u)


@kernel
def rate_moments(counts: Four, u: float) -> tuple[float, float, float]:
    """Return the score S at the difference u, its variance V and its third moment M.

    With the restricted rates m1 and m2,

        S = x1 / t1 - x2 / t2 - u,    V = m1 / t1 + m2 / t2    (Miettinen and Nurminen 1985)
        M = m1 / t1^2 - m2 / t2^2                              (Laud 2017).
    """
    x1, t1, x2, t2 = counts
    m1, m2 = _fit_rates(counts, u)
    score = x1 / t1 - x2 / t2 - u
    variance = m1 / t1 + m2 / t2
    third_moment = m1 / (t1 * t1) - m2 / (t2 * t2)
    return score, variance, third_moment


@kernel
def _score(counts: Four, u: float, corrected: bool) -> tuple[float, float]:
    """Return S / sqrt(V) and M / V^1.5 at the difference u. M is 0 unless the statistic is `corrected`."""
    score, variance, third_moment = rate_moments(counts, u)
    if not corrected:
        third_moment = 0.0
    return standardized(score, variance, third_moment)


@kernel
def _excess(u: float, args: Any) -> float:
    """Return Z - (z^2 - 1) skew / 6 - z, which is positive where u is rejected as too low."""
    counts, z, corrected = args
    statistic, skew = _score(counts, u, corrected)
    return excess_over(statistic, skew, z)


@kernel
def _lower_limit(counts: Four, z: float, corrected: bool) -> float:
    """Return the lowest difference that the score test does not reject as too low."""
    x1, t1, x2, t2 = counts
    estimate = x1 / t1 - x2 / t2
    sd = math.sqrt(x1 / (t1 * t1) + (x2 + 1.0) / (t2 * t2))
    # The range has no bottom, so the search gets one that is surely rejected. Below the estimate the variance grows by
    # at most 1 / t2 for each unit of u, and the correction for skewness is at most z^2 / (6 t).
    bottom = estimate - 8.0 * (1.0 + z * z) * sd
    top = abs(bottom) + abs(estimate) + 10.0 / t1
    scan_to = math.nan
    if corrected and min(x1, x2) < 5.0 + z * z:  # the equation may have several roots
        scan_to = estimate
    tolerance = 1e-11 * sd * min(z, 1.0)
    return lowest_accepted(_excess, (counts, z, corrected), z, (bottom, top, top), (estimate, sd), scan_to, tolerance)


@entry
def rate_limits(rows: Floats, out: Floats, z: float, corrected: bool) -> None:
    """Write the lower and upper limit for each row (x1, t1, x2, t2), or NaN if a group has no time at risk."""
    for i in range(len(rows)):
        counts = cells_at(rows, i)
        _, t1, _, t2 = counts
        out[i, 0] = out[i, 1] = math.nan
        if min(t1, t2) > 0.0:
            out[i, 0] = _lower_limit(counts, z, corrected)
            out[i, 1] = -_lower_limit(swap(counts), z, corrected)


@entry
def rate_statistics(rows: Floats, out: Floats, u: float, corrected: bool) -> None:
    """Write the normal deviate of the test of u for each row (x1, t1, x2, t2). It is the z at which u is a limit."""
    for i in range(len(rows)):
        counts = cells_at(rows, i)
        _, t1, _, t2 = counts
        out[i, 0] = math.nan
        if min(t1, t2) > 0.0:
            statistic, skew = _score(counts, u, corrected)
            out[i, 0] = normal_deviate(statistic, skew)
