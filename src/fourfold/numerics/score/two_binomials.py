"""These kernels give the score test and interval for a contrast of two independent binomials.

The cells are (a, b, c, d), with n1 = a + b, n2 = c + d and N = n1 + n2. The contrast t is the difference of the two
probabilities, the log of their ratio or the log of their odds ratio. `score` states the statistic, `restricted.py` the
estimates within it, and `inversion.py` the equation of a limit.
"""

from __future__ import annotations

import math
from typing import Any

from ...core.checks import Floats
from ..compiling.jit import entry, kernel
from ..tools.restricted import DIFFERENCE, LOG_ODDS, LOG_RATIO, Four, cells_at, fit, swap
from .inversion import excess_over, lowest_accepted, normal_deviate

# These codes name the variants of the statistic.
PLAIN = 0  # Mee (1984) and Koopman (1984)
UNBIASED = 1  # Miettinen and Nurminen (1985), who multiply the variance by N / (N - 1)
SKEW_CORRECTED = 2  # Laud (2017), who also corrects for skewness, and for bias in the odds ratio's score


@kernel
def ratio_multipliers(t: float) -> tuple[float, float]:
    """Return (1, R) for the ratio R = exp(t), divided by the larger of the two so that neither can overflow."""
    if t < 0.0:
        return 1.0, math.exp(t)
    return math.exp(-t), 1.0


@kernel
def score(contrast: int, cells: Four, t: float, variant: int) -> tuple[float, float]:
    """Return the standardized score Z = S / sqrt(V) at the contrast t, and its skewness M / V^1.5.

    Let p1 and p2 be the restricted estimates at t, with q = 1 - p and v = p q. All three contrasts share the form

        S = k1 (a / n1 - p1) - k2 (c / n2 - p2)
        V = (k1^2 v1 / n1 + k2^2 v2 / n2) N / (N - 1)                   (Miettinen and Nurminen 1985)
        M = k1^3 v1 (q1 - p1) / n1^2 - k2^3 v2 (q2 - p2) / n2^2         (Laud 2017)

    and differ in the multipliers:

        difference    k1 = 1         k2 = 1         so S = a / n1 - c / n2 - t, as p1 - p2 = t
        ratio R       k1 = 1         k2 = R         so S = a / n1 - R c / n2, as p1 = R p2
        odds ratio    k1 = 1 / v1    k2 = 1 / v2

    Scaling k1 and k2 together changes neither result. For the odds ratio, Laud subtracts from S the bias
    B = (p1 - p2) / (n1 v1 + n2 v2). PLAIN omits N / (N - 1), and only SKEW_CORRECTED has M and B.

    The code writes a - n1 p1 as a q1 - b p1, and p1 - p2 as p1 q2 - p2 q1, which keep their digits when p is near 1.
    Z is positive below the estimate.
    """
    a, b, c, d = cells
    n1 = a + b
    n2 = c + d
    p1, q1, p2, q2 = fit(contrast, cells, t)
    v1 = p1 * q1
    v2 = p2 * q2

    k1 = k2 = 1.0
    if contrast == LOG_RATIO:
        k1, k2 = ratio_multipliers(t)
    elif contrast == LOG_ODDS:
        k1 = 1.0 / v1
        k2 = 1.0 / v2

    s = k1 * (a * q1 - b * p1) / n1 - k2 * (c * q2 - d * p2) / n2
    variance1 = k1 * (v1 / n1) * k1
    variance2 = k2 * (v2 / n2) * k2
    variance = variance1 + variance2
    if variant != PLAIN:
        variance *= (n1 + n2) / (n1 + n2 - 1.0)
    if not variance > 0.0:
        if s == 0.0:
            return 0.0, 0.0
        return math.copysign(math.inf, s), 0.0
    sd = math.sqrt(variance)
    if variant != SKEW_CORRECTED:
        return s / sd, 0.0

    if contrast == LOG_ODDS:
        bias = (p1 * q2 - p2 * q1) / (n1 / k1 + n2 / k2)  # n / k = n v
        s -= bias
    # Each term of M is divided by V as it is formed, because k^3 could overflow.
    third1 = variance1 / variance * k1 * (q1 - p1) / n1
    third2 = variance2 / variance * k2 * (q2 - p2) / n2
    return s / sd, (third1 - third2) / sd


@kernel
def _excess(t: float, args: Any) -> float:
    """Return Z - (z^2 - 1) skew / 6 - z, which is positive where t is rejected as too low."""
    contrast, cells, z, variant = args
    statistic, skew = score(contrast, cells, t, variant)
    return excess_over(statistic, skew, z)


@kernel
def estimate_at_bottom(contrast: int, cells: Four) -> bool:
    """Say whether the likelihood is greatest at the bottom of the contrast's range."""
    a, _, _, d = cells
    if contrast == DIFFERENCE:
        return a + d == 0.0
    return a == 0.0 or (contrast == LOG_ODDS and d == 0.0)


@kernel
def search_bounds(contrast: int) -> tuple[float, float, float]:
    """Return the bottom and top of the contrast's range, and the distance from 0 that counts as reaching either."""
    if contrast == DIFFERENCE:
        return -1.0, 1.0, 1.0
    return -math.inf, math.inf, 300.0


@kernel
def wald_estimate(contrast: int, a: float, b: float, c: float, d: float) -> tuple[float, float]:
    """Return the observed contrast and its Wald standard error, which serve only to start a search."""
    n1 = a + b
    n2 = c + d
    if contrast == DIFFERENCE:
        return (a * d - b * c) / (n1 * n2), math.sqrt(a * b / (n1 * n1 * n1) + c * d / (n2 * n2 * n2))
    if contrast == LOG_RATIO:
        return math.log(a * n2 / (c * n1)), math.sqrt(b / (a * n1) + d / (c * n2))
    return math.log(a * d / (b * c)), math.sqrt(1.0 / a + 1.0 / b + 1.0 / c + 1.0 / d)


@kernel
def lower_limit(contrast: int, cells: Four, z: float, variant: int) -> float:
    """Return the lowest contrast that the score test does not reject as too low at the normal quantile z."""
    bounds = search_bounds(contrast)
    bottom, _, _ = bounds
    if estimate_at_bottom(contrast, cells):
        return bottom
    a, b, c, d = cells
    centre, sd = wald_estimate(contrast, a + 0.5, b + 0.5, c + 0.5, d + 0.5)
    scan_to = math.nan
    if variant == SKEW_CORRECTED and min(a, b, c, d) < 5.0 + z * z:  # the equation may have several roots
        scan_to, _ = wald_estimate(contrast, a, b, c, d)
    scale = min(sd, 1e3 / (a + b + c + d))  # beside an empty cell, a limit can be within 1 / N of the estimate
    tolerance = 1e-11 * scale * min(z, 1.0)
    return lowest_accepted(_excess, (contrast, cells, z, variant), z, bounds, (centre, sd), scan_to, tolerance)


@kernel
def informative(contrast: int, cells: Four) -> bool:
    """Say whether the table tells anything about the contrast.

    Every contrast needs subjects in both groups. A ratio also needs an event, and an odds ratio a non-event too.
    """
    a, b, c, d = cells
    return min(a + b, c + d) > 0.0 and (contrast == DIFFERENCE or a + c > 0.0) and (contrast != LOG_ODDS or b + d > 0.0)


@entry
def score_limits(rows: Floats, out: Floats, contrast: int, z: float, variant: int) -> None:
    """Write the lower and upper limit for each row (a, b, c, d), or NaN if the table is not informative."""
    for i in range(len(rows)):
        cells = cells_at(rows, i)
        out[i, 0] = out[i, 1] = math.nan
        if informative(contrast, cells):
            out[i, 0] = lower_limit(contrast, cells, z, variant)
            out[i, 1] = -lower_limit(contrast, swap(cells), z, variant)


@entry
def score_statistics(rows: Floats, out: Floats, contrast: int, t: float, variant: int) -> None:
    """Write the normal deviate of the test of t for each row (a, b, c, d). It is the z at which t is a limit."""
    for i in range(len(rows)):
        cells = cells_at(rows, i)
        out[i, 0] = math.nan
        if informative(contrast, cells):
            statistic, skew = score(contrast, cells, t, variant)
            out[i, 0] = normal_deviate(statistic, skew)


@entry
def restricted_fits(rows: Floats, out: Floats, contrast: int, t: float) -> None:
    """Write the restricted estimates (p1, q1, p2, q2) at the contrast t for each row (a, b, c, d)."""
    for i in range(len(rows)):
        out[i, 0], out[i, 1], out[i, 2], out[i, 3] = fit(contrast, cells_at(rows, i), t)


@entry
def restricted_fits_by_row(rows: Floats, out: Floats, contrast: int) -> None:
    """Write the restricted estimates (p1, q1, p2, q2) for each row (a, b, c, d, t), at that row's contrast t."""
    for i in range(len(rows)):
        t = rows[i, 4]
        out[i, 0], out[i, 1], out[i, 2], out[i, 3] = fit(contrast, cells_at(rows, i), t)
