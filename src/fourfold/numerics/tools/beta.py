"""The beta distribution, for shapes from near 0 to 10^12.

A point is `(x, 1 - x, log x, log(1 - x))`, so that neither end loses digits. A log is read only
where its value is below `TINY`, and may hold anything elsewhere.
"""

from __future__ import annotations

import math

from ..compiling.jit import kernel
from .special import LOG_ROOT_2PI, TINY, logistic, normal_cdf, normal_pdf, stirling_error

Beta = tuple[float, float, float]
Point = tuple[float, float, float, float]

_SADDLEPOINT_FROM = 2e4  # the expansion's error is about 0.002 / shape^1.5


@kernel
def beta(a: float, b: float) -> Beta:
    """The shapes, and the log of the logit's density at its mode."""
    correction = stirling_error(a + b) - stirling_error(a) - stirling_error(b)
    return a, b, 0.5 * math.log(a * (b / (a + b))) - LOG_ROOT_2PI + correction


@kernel
def at_logit(v: float) -> Point:
    """The point whose logit is v. Far out, the log of the small side is the logit itself."""
    x, rest = logistic(v)
    return x, rest, v, -v


@kernel
def _log_share(shape: float, total: float, x: float, log_x: float, gap: float) -> float:
    """log(x / mean), where `gap` is x * total - shape."""
    if x < TINY:
        return log_x + math.log(total / shape)
    if shape > 1e4 and gap > -0.5 * shape:
        return math.log1p(gap / shape)
    return math.log(x * (total / shape))


@kernel
def _log_drop(law: Beta, point: Point) -> float:
    a, b, _ = law
    x, rest, log_x, log_rest = point
    gap = b * x - a * rest
    return a * _log_share(a, a + b, x, log_x, gap) + b * _log_share(b, a + b, rest, log_rest, -gap)


@kernel
def logit_density(law: Beta, point: Point) -> float:
    """x^a (1 - x)^b / B(a, b)."""
    return math.exp(law[2] + _log_drop(law, point))


@kernel
def _fraction(a: float, b: float, x: float, rest: float, tolerance: float) -> float:
    """The lower tail over the logit's density: DiDonato and Morris's (1992) continued fraction."""
    gap = a * rest - b * x + 1.0
    inverse = 1.0 / (a + 1.0)
    p0, p1, q0, q1, change, m = 1.0, a * gap * inverse, 0.0, 1.0, 1.0, 0.0
    for _ in range(5000):
        lead = a + m
        m += 1.0
        shared = m * (b - m) * x * inverse
        numerator = lead * (lead + b) * shared * x * inverse
        inverse = 1.0 / (a + 2.0 * m + 1.0)
        denominator = m + shared + (a + m) * (gap + m * (1.0 + rest)) * inverse
        p0, p1 = p1, denominator * p1 + numerator * p0
        q0, q1 = q1, denominator * q1 + numerator * q0
        change *= numerator
        if abs(change) <= tolerance * abs(p1 * q0):
            break
        if p1 > 1e100:
            p0, p1, q0, q1, change = p0 * 1e-100, p1 * 1e-100, q0 * 1e-100, q1 * 1e-100, change * 1e-200
    return q1 / p1


@kernel
def tails(law: Beta, point: Point, tolerance: float) -> tuple[float, float, float]:
    """The probabilities below and above a point, and the logit's density there."""
    a, b, peak = law
    x, rest, _, _ = point
    drop = _log_drop(law, point)
    density = math.exp(peak + drop)
    if min(a, b) > _SADDLEPOINT_FROM:  # Lugannani and Rice (1980)
        root = math.sqrt(a * b / (a + b))
        u = (b * x - a * rest) / root
        if abs(u) < 0.05:
            skew = (b - a) / (a + b) / root
            w = u * (1.0 - skew * u / 3.0 + u * u * (0.25 * (skew * skew + 1.0 / (a + b)) - skew * skew / 18.0))
            shift = skew / 3.0 - u * (skew * skew / 12.0 + 0.25 / (a + b))
        else:
            w = math.copysign(math.sqrt(-2.0 * drop), u)
            shift = 1.0 / w - 1.0 / u
        shift *= normal_pdf(w)
        return normal_cdf(w) + shift, normal_cdf(-w) - shift, density
    if x * (b + 1.0) < rest * (a + 1.0):
        below = density * _fraction(a, b, x, rest, tolerance)
        return below, 1.0 - below, density
    above = density * _fraction(b, a, rest, x, tolerance)
    return 1.0 - above, above, density
