"""The weighted sum of the strata's scores for a common contrast (Miettinen and Nurminen 1985; Laud 2017), inverted.

A row is a stratum's four numbers, then its weight. The numbers are cells, or for rates (x1, t1, x2, t2). Each
stratum's score is formed from its restricted fit, as for one table, so it keeps its precision when events are rare.
"""

from __future__ import annotations

import math
from typing import Any

from ...core.checks import Floats
from ..compiling.jit import entry, kernel
from ..tools.restricted import LOG_ODDS, LOG_RATIO, Four, fit
from ..tools.roots import find_rising_root
from ..tools.special import cubed, squared
from .inversion import excess_of, lowest_accepted, normal_score, standardised
from .poisson import rate_moments

RATE_DIFFERENCE, LOG_RATE_RATIO = 3, 4


@kernel
def _ratio_factors(t: float, weight: float) -> tuple[float, float]:
    """By which the two groups' estimates are multiplied, so that neither overflows."""
    return (weight, weight * math.exp(t)) if t < 0.0 else (weight * math.exp(-t), weight)


@kernel
def _of_rates(kind: int, counts: Four, weight: float, t: float) -> Four:
    if kind == RATE_DIFFERENCE:
        score, variance, third = rate_moments(counts, t)
        return weight * score, 0.0, squared(weight) * variance, cubed(weight) * third
    x1, t1, x2, t2 = counts
    k1, k2 = _ratio_factors(t, weight)
    mean1, mean2 = (x1 + x2) * k2 * t1 / (k2 * t1 + k1 * t2), (x1 + x2) * k1 * t2 / (k2 * t1 + k1 * t2)
    u1, u2 = k1 / t1, k2 / t2
    return u1 * x1 - u2 * x2, 0.0, squared(u1) * mean1 + squared(u2) * mean2, cubed(u1) * mean1 - cubed(u2) * mean2


@kernel
def _of_table(kind: int, cells: Four, weight: float, t: float) -> Four:
    a, b, c, d = cells
    n1, n2 = a + b, c + d
    p1, q1, p2, q2 = fit(kind, cells, t)
    v1, v2, bias = n1 * p1 * q1, n2 * p2 * q2, 0.0
    k1, k2 = _ratio_factors(t, weight) if kind == LOG_RATIO else (weight, weight)
    u1, u2 = k1 / n1, k2 / n2
    if kind == LOG_ODDS:  # the weight is the information at t
        u1, u2 = v2 / (v1 + v2), v1 / (v1 + v2)
        bias = u1 * u2 * (p1 * q2 - p2 * q1)
    variance = (squared(u1) * v1 + squared(u2) * v2) * (n1 + n2) / (n1 + n2 - 1.0)
    third = cubed(u1) * v1 * (q1 - p1) - cubed(u2) * v2 * (q2 - p2)
    return u1 * (a * q1 - b * p1) - u2 * (c * q2 - d * p2), bias, variance, third


@kernel
def _sums(kind: int, rows: Floats, t: float) -> Four:
    """The weighted score, its bias, its variance and its third moment."""
    score = bias = variance = third = 0.0
    for i in range(len(rows)):
        own = rows[i, 0], rows[i, 1], rows[i, 2], rows[i, 3]
        terms = _of_rates(kind, own, rows[i, 4], t) if kind > LOG_ODDS else _of_table(kind, own, rows[i, 4], t)
        score, bias, variance, third = score + terms[0], bias + terms[1], variance + terms[2], third + terms[3]
    return score, bias, variance, third


@kernel
def _score(kind: int, rows: Floats, t: float, corrected: bool) -> tuple[float, float]:
    score, bias, variance, third = _sums(kind, rows, t)
    return standardised(score - bias, variance, third) if corrected else standardised(score, variance, 0.0)


@kernel
def _excess(t: float, args: Any) -> float:
    kind, rows, z, corrected = args
    value, skew = _score(kind, rows, t, corrected)
    return excess_of(value, skew, z)


@entry
def pooled_lower_limit(
    rows: Floats,
    out: Floats,
    kind: int,
    z: float,
    corrected: bool,
    bounds: tuple[float, float, float],
    guess: tuple[float, float],
    scan_to: float,
) -> None:
    """The lowest contrast that is not rejected as too low. The last three arguments are those of `lowest_accepted`."""
    tolerance = 1e-12 * guess[1] * min(z, 1.0)
    out[0] = lowest_accepted(_excess, (kind, rows, z, corrected), z, bounds, guess, scan_to, tolerance)


@entry
def pooled_statistic(rows: Floats, out: Floats, kind: int, t: float, corrected: bool) -> None:
    """The z at which t is a limit."""
    value, skew = _score(kind, rows, t, corrected)
    out[0] = normal_score(value, skew)


@kernel
def _shortfall(t: float, args: Any) -> float:
    kind, rows = args
    return -_sums(kind, rows, t)[0]


@entry
def pooled_root(rows: Floats, out: Floats, kind: int, guess: tuple[float, float]) -> None:
    """The contrast at which the weighted score is 0."""
    out[0] = find_rising_root(_shortfall, (kind, rows), guess[0], guess[1], 1e-12 * guess[1])
