"""From a score statistic to a limit, and to the normal score at which a value is a limit.

With its skewness, a score is Laud's (2017) corrected one. With a small count that is not monotone, and a limit is
then its outermost root.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

from ..compiling.jit import kernel, template
from ..tools.roots import find_root
from ..tools.special import softplus


@kernel
def excess_of(value: float, skew: float, z: float) -> float:
    """Positive where a standardised score of that skewness rejects at z."""
    return value - (z * z - 1.0) * skew / 6.0 - z


@kernel
def normal_score(value: float, skew: float) -> float:
    """The z at which that excess is 0: the root of a quadratic that tends to `value` as the skewness vanishes."""
    shifted = value + skew / 6.0
    square = 1.0 + 2.0 * skew * shifted / 3.0
    solvable = square >= 0.0 and math.isfinite(value)
    return 2.0 * shifted / (1.0 + math.sqrt(square)) if solvable else math.copysign(math.inf, value)


@kernel
def standardised(score: float, variance: float, third: float) -> tuple[float, float]:
    """A score over its standard deviation, and its skewness from its third central moment."""
    if not variance > 0.0:
        return (math.copysign(math.inf, score) if score != 0.0 else 0.0), 0.0
    sd = math.sqrt(variance)
    return score / sd, third / variance / sd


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
    """The lowest t at which `excess(t, args)` is not positive.

    `bounds` are the bottom and the top of the range, then the distance from 0 at which t counts as being at either.
    `guess` is a rough estimate and its standard error. If the excess need not be monotone, `scan_to` is the estimate:
    the search then comes in towards it from the bottom, in steps that are small near both. Otherwise it is NaN.
    """
    (floor, ceiling, end), (centre, sd) = bounds, guess
    low, high, f_low, f_high = -math.inf, math.inf, math.inf, -math.inf
    t, step, found = centre - z * sd, 0.15 * sd * max(z, 1.0), math.nan
    if not math.isnan(scan_to):
        for i in range(180):
            u = 0.4 * i - 32.0
            if math.isfinite(floor):
                t = scan_to - (scan_to - floor) / (1.0 + math.exp(u))
            else:
                t = scan_to - softplus(-u) if math.isfinite(scan_to) else centre + u
            value = excess(t, args) if t > floor else math.inf
            if value <= 0.0:
                break
            low, f_low = t, value
        if low == -math.inf:
            found = floor
    for _ in range(200):
        if not math.isnan(found) or math.isfinite(high - low):
            break
        t = min(max(t, -end), end)
        value = excess(t, args) if t > floor else math.inf
        if value > 0.0:
            found = ceiling if t == end else found
            low, f_low, t = t, value, t + step
        else:
            found = floor if t == -end else found
            high, f_high, t = t, value, t - step
        step *= 3.0
    if math.isnan(found):
        found = find_root(excess, args, low, f_low, high, f_high, tolerance)
    return found
