"""These kernels compute the beta distribution, for shapes from near 0 to 10^12.

A `Beta` is the tuple (a, b, log_peak) that `beta` returns. A `Point` is (x, 1 - x, log x, log(1 - x)), so that neither
end loses digits. Each log is read only where its number is below `TINY`, and may hold anything elsewhere.
"""

from __future__ import annotations

import math

from ..compiling.jit import kernel
from .special import LOG_ROOT_2PI, TINY, logistic, normal_cdf, normal_pdf, stirling_error

Beta = tuple[float, float, float]
Point = tuple[float, float, float, float]

_SADDLEPOINT_FROM = 2e4  # the approximation's error is about 0.002 / shape^1.5


@kernel
def beta(a: float, b: float) -> Beta:
    """Return the two shapes and `log_peak`, the log of x^a (1 - x)^b / B(a, b) at its maximum x = a / (a + b).

    By Stirling's formula, that maximum is sqrt(a b / (2 pi (a + b))) times a correction, so no large logs cancel.
    """
    correction = stirling_error(a + b) - stirling_error(a) - stirling_error(b)
    return a, b, 0.5 * math.log(a * (b / (a + b))) - LOG_ROOT_2PI + correction


@kernel
def at_logit(v: float) -> Point:
    """Return the point whose logit is v. Where x is tiny its log is v, and where 1 - x is tiny its log is -v."""
    x, one_minus_x = logistic(v)
    return x, one_minus_x, v, -v


@kernel
def _log_over_mean(shape: float, total: float, x: float, log_x: float, deviation: float) -> float:
    """Return log(x / mean) for the mean `shape` / `total`, given the `deviation` x `total` - `shape`."""
    if x < TINY:
        return log_x + math.log(total / shape)
    if shape > 1e4 and deviation > -0.5 * shape:
        return math.log1p(deviation / shape)
    return math.log(x * (total / shape))


@kernel
def _log_over_peak(law: Beta, point: Point) -> float:
    """Return a log(x / m) + b log[(1 - x) / (1 - m)] for the mean m: the log of the logit's density over its peak."""
    a, b, _ = law
    x, one_minus_x, log_x, log_one_minus_x = point
    deviation = b * x - a * one_minus_x
    first = a * _log_over_mean(a, a + b, x, log_x, deviation)
    second = b * _log_over_mean(b, a + b, one_minus_x, log_one_minus_x, -deviation)
    return first + second


@kernel
def logit_density(law: Beta, point: Point) -> float:
    """Return x^a (1 - x)^b / B(a, b), the density of the logit of a beta variate."""
    _, _, log_peak = law
    return math.exp(log_peak + _log_over_peak(law, point))


@kernel
def _continued_fraction(a: float, b: float, x: float, one_minus_x: float, tolerance: float) -> float:
    """Return the lower tail divided by the logit's density, by the continued fraction of DiDonato and Morris (1992).

    With L = a - (a + b) x, the result is 1 / (B0 + A1 / (B1 + A2 / (B2 + ...))), where B0 = a (L + 1) / (a + 1) and

        Am = (a + m - 1)(a + b + m - 1) m (b - m) x^2 / (a + 2 m - 1)^2
        Bm = m + m (b - m) x / (a + 2 m - 1) + (a + m) [L + 1 + m (2 - x)] / (a + 2 m + 1).

    The last two convergents of its reciprocal are p0 / q0 and p1 / q1. They differ by A1 ... Am / (q0 q1).
    """
    l_plus_1 = a * one_minus_x - b * x + 1.0
    inverse = 1.0 / (a + 1.0)  # this is always 1 / (a + 2 m + 1) when a pass ends
    p0 = 1.0
    q0 = 0.0
    p1 = a * l_plus_1 * inverse
    q1 = 1.0
    product_of_numerators = 1.0
    m = 0.0
    for _ in range(5000):
        a_plus_last_m = a + m
        m += 1.0
        shared = m * (b - m) * x * inverse
        numerator = a_plus_last_m * (a_plus_last_m + b) * shared * x * inverse
        inverse = 1.0 / (a + 2.0 * m + 1.0)
        denominator = m + shared + (a + m) * (l_plus_1 + m * (1.0 + one_minus_x)) * inverse
        p0, p1 = p1, denominator * p1 + numerator * p0
        q0, q1 = q1, denominator * q1 + numerator * q0
        product_of_numerators *= numerator
        if abs(product_of_numerators) <= tolerance * abs(p1 * q0):
            break
        if p1 > 1e100:  # rescale before anything overflows
            p0 *= 1e-100
            p1 *= 1e-100
            q0 *= 1e-100
            q1 *= 1e-100
            product_of_numerators *= 1e-200
    return q1 / p1


@kernel
def tails(law: Beta, point: Point, tolerance: float) -> tuple[float, float, float]:
    """Return the probabilities below and above a point, and the logit's density there.

    A continued fraction gives the tail on the point's side of the centre. For large shapes it is slow, and the
    saddlepoint approximation of Lugannani and Rice (1980) is used:

        P(X <= x) = Phi(w) + phi(w) (1 / w - 1 / u),

    where u = [(a + b) x - a] / sqrt(a b / (a + b)), and w has the sign of u and w^2 = -2 log(density / peak).
    """
    a, b, log_peak = law
    x, one_minus_x, _, _ = point
    log_over_peak = _log_over_peak(law, point)
    density = math.exp(log_peak + log_over_peak)
    if min(a, b) > _SADDLEPOINT_FROM:
        root = math.sqrt(a * b / (a + b))
        u = (b * x - a * one_minus_x) / root
        if abs(u) < 0.05:  # 1 / w - 1 / u would cancel, so both it and w are expanded in u
            skew = (b - a) / (a + b) / root
            w = u * (1.0 - skew * u / 3.0 + u * u * (0.25 * (skew * skew + 1.0 / (a + b)) - skew * skew / 18.0))
            correction = skew / 3.0 - u * (skew * skew / 12.0 + 0.25 / (a + b))
        else:
            w = math.copysign(math.sqrt(-2.0 * log_over_peak), u)
            correction = 1.0 / w - 1.0 / u
        correction *= normal_pdf(w)
        return normal_cdf(w) + correction, normal_cdf(-w) - correction, density
    if x * (b + 1.0) < one_minus_x * (a + 1.0):
        below = density * _continued_fraction(a, b, x, one_minus_x, tolerance)
        return below, 1.0 - below, density
    above = density * _continued_fraction(b, a, one_minus_x, x, tolerance)
    return 1.0 - above, above, density
