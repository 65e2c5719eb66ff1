"""The score statistic for the difference of two Poisson rates (Miettinen and Nurminen 1985), and its inverse.

Counts are (x1, t1, x2, t2). Every step and tolerance is relative to them, so the unit of time does not matter.
"""

from __future__ import annotations

import math
from typing import Any

from ...core.checks import Floats
from ..compiling.jit import entry, kernel
from ..tools.restricted import Four, swap
from ..tools.roots import larger_root
from .inversion import excess_of, lowest_accepted, normal_score, standardised


@kernel
def _likeliest(counts: Four, u: float) -> tuple[float, float]:
    """The two rates at the difference u. The lesser solves a quadratic, and the greater needs no subtraction."""
    x1, t1, x2, t2 = counts
    gap = abs(u)
    lesser = larger_root(t1 + t2, (t1 + t2) * gap - (x1 + x2), -(x2 if u >= 0.0 else x1) * gap)
    return (lesser + gap, lesser) if u >= 0.0 else (lesser, lesser + gap)


@entry
def restricted_rates(rows: Floats, out: Floats) -> None:
    """For rows (x1, t1, x2, t2, u), the likeliest rates whose difference is u."""
    for i in range(len(rows)):
        out[i, 0], out[i, 1] = _likeliest((rows[i, 0], rows[i, 1], rows[i, 2], rows[i, 3]), rows[i, 4])


@kernel
def rate_moments(counts: Four, u: float) -> tuple[float, float, float]:
    """The score at the difference u, its variance and its third moment."""
    x1, t1, x2, t2 = counts
    m1, m2 = _likeliest(counts, u)
    return x1 / t1 - x2 / t2 - u, m1 / t1 + m2 / t2, m1 / (t1 * t1) - m2 / (t2 * t2)


@kernel
def _score(counts: Four, u: float, corrected: bool) -> tuple[float, float]:
    score, variance, third = rate_moments(counts, u)
    return standardised(score, variance, third if corrected else 0.0)


@kernel
def _excess(u: float, args: Any) -> float:
    counts, z, corrected = args
    value, skew = _score(counts, u, corrected)
    return excess_of(value, skew, z)


@kernel
def _lower_limit(counts: Four, z: float, corrected: bool) -> float:
    x1, t1, x2, t2 = counts
    estimate, sd = x1 / t1 - x2 / t2, math.sqrt(x1 / (t1 * t1) + (x2 + 1.0) / (t2 * t2))
    # Below the estimate the variance grows by at most 1 / t2 a unit, and the correction is at most z^2 / (6 t).
    floor = estimate - 8.0 * (1.0 + z * z) * sd
    end = abs(floor) + abs(estimate) + 10.0 / t1
    scan_to = estimate if corrected and min(x1, x2) < 5.0 + z * z else math.nan
    tolerance = 1e-11 * sd * min(z, 1.0)
    return lowest_accepted(_excess, (counts, z, corrected), z, (floor, end, end), (estimate, sd), scan_to, tolerance)


@entry
def rate_limits(rows: Floats, out: Floats, z: float, corrected: bool) -> None:
    """Both limits of the difference; NaN if a group has no time."""
    for i in range(len(rows)):
        counts = rows[i, 0], rows[i, 1], rows[i, 2], rows[i, 3]
        out[i, 0] = out[i, 1] = math.nan
        if min(counts[1], counts[3]) > 0.0:
            out[i, 0], out[i, 1] = _lower_limit(counts, z, corrected), -_lower_limit(swap(counts), z, corrected)


@entry
def rate_statistics(rows: Floats, out: Floats, u: float, corrected: bool) -> None:
    """The z at which the difference u is a limit."""
    for i in range(len(rows)):
        value, skew = _score((rows[i, 0], rows[i, 1], rows[i, 2], rows[i, 3]), u, corrected)
        out[i, 0] = normal_score(value, skew) if min(rows[i, 1], rows[i, 3]) > 0.0 else math.nan
