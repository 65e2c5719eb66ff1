"""These kernels give the score test and interval for a contrast that is common to several strata.

At a trial contrast t, each stratum has a score S, a bias B, a variance V and a third moment M, as one table does (see
`two_binomials.score` and `poisson.rate_moments`). With the strata's weights w, the totals are

    S. = sum w S,    B. = sum w B,    V. = sum w^2 V,    M. = sum w^3 M.

The lower limit solves S. / sqrt(V.) = z (Miettinen and Nurminen 1985) or, if it is `corrected` (Laud 2017),

    (S. - B.) / sqrt(V.) - (z^2 - 1) M. / (6 V.^1.5) = z.

The estimate solves S. = 0. A row holds a stratum's cells (a, b, c, d) or its counts (x1, t1, x2, t2), then its weight.
"""

from __future__ import annotations

import math
from typing import Any

from ...core.checks import Floats
from ..compiling.jit import entry, kernel
from ..tools.restricted import LOG_ODDS, LOG_RATIO, Four, cells_at, fit
from ..tools.roots import find_rising_root
from ..tools.special import cubed, squared
from .inversion import excess_over, lowest_accepted, normal_deviate, standardized
from .poisson import rate_moments

# These codes for the contrasts of rates continue those of `restricted.py`.
RATE_DIFFERENCE = 3
LOG_RATE_RATIO = 4

_WEIGHT = 4  # the column of a row that holds the stratum's weight


@kernel
def _weighted_multipliers(t: float, weight: float) -> tuple[float, float]:
    """Return w (1, R) for the ratio R = exp(t), divided by R if R > 1 so that neither can overflow.

    Every stratum is divided alike, so the standardized total is unchanged.
    """
    if t < 0.0:
        return weight, weight * math.exp(t)
    return weight * math.exp(-t), weight


@kernel
def _rate_terms(contrast: int, counts: Four, weight: float, t: float) -> Four:
    """Return (w S, w B, w^2 V, w^3 M) for a stratum of rates, where B is 0.

    For the ratio R, w S = u1 x1 - u2 x2 with u1 = w / t1 and u2 = w R / t2. The restricted means share the x1 + x2
    events in the proportions R t1 : t2. A Poisson count's variance and third moment both equal its mean.
    """
    if contrast == RATE_DIFFERENCE:
        score, variance, third_moment = rate_moments(counts, t)
        return weight * score, 0.0, squared(weight) * variance, cubed(weight) * third_moment
    x1, t1, x2, t2 = counts
    k1, k2 = _weighted_multipliers(t, weight)
    mean1 = (x1 + x2) * k2 * t1 / (k2 * t1 + k1 * t2)
    mean2 = (x1 + x2) * k1 * t2 / (k2 * t1 + k1 * t2)
    u1 = k1 / t1
    u2 = k2 / t2
    score = u1 * x1 - u2 * x2
    variance = squared(u1) * mean1 + squared(u2) * mean2
    third_moment = cubed(u1) * mean1 - cubed(u2) * mean2
    return score, 0.0, variance, third_moment


@kernel
def _table_terms(contrast: int, cells: Four, weight: float, t: float) -> Four:
    """Return (w S, w B, w^2 V, w^3 M) for a stratum that is a table.

    At the restricted estimates, the counts a and c have the variances V1 = n1 p1 q1 and V2 = n2 p2 q2. Then

        w S   = u1 (a - n1 p1) - u2 (c - n2 p2)
        w^2 V = (u1^2 V1 + u2^2 V2) N / (N - 1)
        w^3 M = u1^3 V1 (q1 - p1) - u2^3 V2 (q2 - p2),

    where (u1, u2) is (w / n1, w / n2) for a difference, (w / n1, w R / n2) for a ratio R, and (w / V1, w / V2) for an
    odds ratio. The odds ratio ignores the row's weight and takes the information at t, w = V1 V2 / (V1 + V2). It alone
    has a bias, w B = w (p1 - p2) / (V1 + V2) = u1 u2 (p1 - p2).

    The code writes a - n1 p1 as a q1 - b p1, and p1 - p2 as p1 q2 - p2 q1, which keep their digits when p is near 1.
    """
    a, b, c, d = cells
    n1 = a + b
    n2 = c + d
    p1, q1, p2, q2 = fit(contrast, cells, t)
    variance1 = n1 * p1 * q1
    variance2 = n2 * p2 * q2
    bias = 0.0
    if contrast == LOG_ODDS:
        u1 = variance2 / (variance1 + variance2)
        u2 = variance1 / (variance1 + variance2)
        bias = u1 * u2 * (p1 * q2 - p2 * q1)
    elif contrast == LOG_RATIO:
        k1, k2 = _weighted_multipliers(t, weight)
        u1 = k1 / n1
        u2 = k2 / n2
    else:
        u1 = weight / n1
        u2 = weight / n2
    score = u1 * (a * q1 - b * p1) - u2 * (c * q2 - d * p2)
    variance = (squared(u1) * variance1 + squared(u2) * variance2) * (n1 + n2) / (n1 + n2 - 1.0)
    third_moment = cubed(u1) * variance1 * (q1 - p1) - cubed(u2) * variance2 * (q2 - p2)
    return score, bias, variance, third_moment


@kernel
def _totals(contrast: int, rows: Floats, t: float) -> Four:
    """Return the totals (S., B., V., M.) over the strata at the contrast t."""
    score = bias = variance = third_moment = 0.0
    for i in range(len(rows)):
        if contrast >= RATE_DIFFERENCE:
            s, b, v, m = _rate_terms(contrast, cells_at(rows, i), rows[i, _WEIGHT], t)
        else:
            s, b, v, m = _table_terms(contrast, cells_at(rows, i), rows[i, _WEIGHT], t)
        score += s
        bias += b
        variance += v
        third_moment += m
    return score, bias, variance, third_moment


@kernel
def _score(contrast: int, rows: Floats, t: float, corrected: bool) -> tuple[float, float]:
    """Return (S. - B.) / sqrt(V.) and M. / V.^1.5. B. and M. are 0 unless the statistic is `corrected`."""
    score, bias, variance, third_moment = _totals(contrast, rows, t)
    if corrected:
        return standardized(score - bias, variance, third_moment)
    return standardized(score, variance, 0.0)


@kernel
def _excess(t: float, args: Any) -> float:
    """Return Z - (z^2 - 1) skew / 6 - z, which is positive where t is rejected as too low."""
    contrast, rows, z, corrected = args
    statistic, skew = _score(contrast, rows, t, corrected)
    return excess_over(statistic, skew, z)


@entry
def pooled_lower_limit(
    rows: Floats,
    out: Floats,
    contrast: int,
    z: float,
    corrected: bool,
    bounds: tuple[float, float, float],
    guess: tuple[float, float],
    scan_to: float,
) -> None:
    """Write the lowest contrast that is not rejected as too low. `lowest_accepted` explains the last arguments."""
    _, sd = guess
    tolerance = 1e-12 * sd * min(z, 1.0)
    out[0] = lowest_accepted(_excess, (contrast, rows, z, corrected), z, bounds, guess, scan_to, tolerance)


@entry
def pooled_statistic(rows: Floats, out: Floats, contrast: int, t: float, corrected: bool) -> None:
    """Write the normal deviate of the test of t. It is the z at which t is a limit."""
    statistic, skew = _score(contrast, rows, t, corrected)
    out[0] = normal_deviate(statistic, skew)


@kernel
def _negated_score(t: float, args: Any) -> float:
    """Return -S., which rises through 0 at the estimate."""
    contrast, rows = args
    score, _, _, _ = _totals(contrast, rows, t)
    return -score


@entry
def pooled_root(rows: Floats, out: Floats, contrast: int, guess: tuple[float, float]) -> None:
    """Write the estimate, at which S. = 0. `guess` holds a rough estimate and its standard error."""
    centre, sd = guess
    out[0] = find_rising_root(_negated_score, (contrast, rows), centre, sd, 1e-12 * sd)
