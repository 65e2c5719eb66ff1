"""These kernels turn a score statistic into a confidence limit, or into the normal deviate of a test.

At a trial value t of the contrast, a score S has the variance V and the third central moment M. Write Z = S / sqrt(V)
for the standardized score, and skew = M / V^1.5. With z the normal quantile, the lower limit is the least t with

    Z - (z^2 - 1) skew / 6 <= z    (Laud 2017).

Without Laud's correction skew is 0, and the limit solves Z = z (Miettinen and Nurminen 1985). With the correction and a
small count, the left side is not monotone in t, and the limit is its outermost root. Only lower limits are searched
for: an upper limit is minus the lower limit with the groups exchanged.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

from ..compiling.jit import kernel, template
from ..tools.roots import find_root
from ..tools.special import softplus


@kernel
def standardized(score: float, variance: float, third_moment: float) -> tuple[float, float]:
    """Return Z = S / sqrt(V) and skew = M / V^1.5. Where V is 0, Z is infinite, or 0 if S is 0 too."""
    if not variance > 0.0:
        if score == 0.0:
            return 0.0, 0.0
        return math.copysign(math.inf, score), 0.0
    sd = math.sqrt(variance)
    return score / sd, third_moment / variance / sd


@kernel
def excess_over(statistic: float, skew: float, z: float) -> float:
    """Return Z - (z^2 - 1) skew / 6 - z, which is positive where the standardized score Z rejects at z."""
    return statistic - (z * z - 1.0) * skew / 6.0 - z


@kernel
def normal_deviate(statistic: float, skew: float) -> float:
    """Solve Z - (z^2 - 1) skew / 6 = z for z, whose normal tail is the one-sided p-value.

    With s = Z + skew / 6, the equation is (skew / 6) z^2 + z - s = 0. The root that tends to Z as the skewness vanishes
    is 2 s / (1 + sqrt(1 + 2 skew s / 3)). If there is no root, the result is infinite with the sign of Z.
    """
    s = statistic + skew / 6.0
    discriminant = 1.0 + 2.0 * skew * s / 3.0
    if discriminant >= 0.0 and math.isfinite(statistic):
        return 2.0 * s / (1.0 + math.sqrt(discriminant))
    return math.copysign(math.inf, statistic)


@kernel
def _scan_point(i: int, bottom: float, estimate: float, centre: float) -> float:
    """Return point i of 180 that rise from the bottom of the range to the estimate, and crowd near a finite end."""
    u = 0.4 * i - 32.0
    if math.isfinite(bottom):
        return estimate - (estimate - bottom) / (1.0 + math.exp(u))
    if math.isfinite(estimate):
        return estimate - softplus(-u)
    return centre + u


@template
def lowest_accepted(
    excess: Callable[..., float],
    args: Any,
    z: float,
    bounds: tuple[float, float, float],
    guess: tuple[float, float],
    scan_to: float,
    tolerance: float,
) -> float:
    """Find the lowest t that a test accepts, which is the lowest at which `excess(t, args)` is not positive.

    The search needs a bracket: a rejected point `low` below an accepted point `high`. If the excess is monotone, it
    starts at the Wald limit and takes growing steps until it has both. Otherwise it first scans up from the bottom of
    the range to the first accepted point, so that the bracket holds the outermost root. A root finder then finishes.

    `bounds` holds the bottom and the top of the range, then the distance from 0 at which t counts as being at either.
    `guess` holds a rough estimate and its standard error. `scan_to` is the estimate if a scan is needed, or else NaN.
    """
    bottom, top, furthest = bounds
    centre, sd = guess
    low = -math.inf
    high = math.inf
    excess_low = math.inf
    excess_high = -math.inf
    t = centre - z * sd
    step = 0.15 * sd * max(z, 1.0)
    limit = math.nan

    if not math.isnan(scan_to):
        for i in range(180):
            t = _scan_point(i, bottom, scan_to, centre)
            value = excess(t, args) if t > bottom else math.inf
            if value <= 0.0:
                break
            low = t
            excess_low = value
        if low == -math.inf:  # even the first point is accepted
            limit = bottom

    for _ in range(200):
        if not math.isnan(limit) or math.isfinite(high - low):
            break
        t = min(max(t, -furthest), furthest)
        value = excess(t, args) if t > bottom else math.inf
        if value > 0.0:
            if t == furthest:
                limit = top
            low = t
            excess_low = value
            t = t + step
        else:
            if t == -furthest:
                limit = bottom
            high = t
            excess_high = value
            t = t - step
        step *= 3.0

    if math.isnan(limit):
        limit = find_root(excess, args, low, excess_low, high, excess_high, tolerance)
    return limit
