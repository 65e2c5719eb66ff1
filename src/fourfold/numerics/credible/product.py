"""The distribution of E (X - Y), and of log(1 + E (X / Y - 1)), for three independent betas.

One integral over E, of the contrast's tail. That tail is itself an integral, so it is interpolated: on
the probit scale, against the logit or log of the factor beside E, from knots that are added only where
an outer node needs more accuracy. But the moments of E (X - Y) are known exactly, and where an expansion in them
is as accurate, it gives the quantile with no integral.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ...core.checks import Floats
from ..compiling.jit import entry, kernel
from ..tools.beta import Beta, beta, logit_density, tails
from ..tools.expansion import (
    ORDER,
    WORKSPACE,
    beta_moments,
    difference_moments,
    expanded_quantile,
    product_moments,
    standardize,
)
from ..tools.quadrature import integrate
from ..tools.restricted import DIFFERENCE, MAX_LOG, fit_difference
from ..tools.roots import find_quantile
from ..tools.special import logistic, normal_cdf, normal_pdf, probit, softplus, squared
from .contrast import FINE, approximate, cumulants, tails_above_zero

_MAX_KNOTS = 600
# A knot's row holds its place, the tail's normal score there, that score's slope, and the error of the
# cell to its right. The last row holds the number of knots and the sign that they belong to.
_W, _Q, _SLOPE, _ERROR = 0, 1, 2, 3
_INNER = (0.75, 1e-2, 1e-5)
_REACH = 540.0
_EXPANSION_ERROR = 2e-5  # of the width, as estimated; against the integrals it is then within 5e-5


@kernel
def _add_knot(knots: Floats, at: int, w: float, pair: Any) -> None:
    kind, first, second, accuracy = pair
    size, rest = logistic(min(max(w, -_REACH), _REACH))
    part, other = (size, rest) if kind == DIFFERENCE else (rest, size)
    below, above, density = tails_above_zero(kind, first, second, part, other, accuracy)
    count = int(knots[-1, 0])
    for i in range(count, at, -1):
        for column in range(4):
            knots[i, column] = knots[i - 1, column]
    q = probit(above, below)
    slope = density * size * (rest if kind == DIFFERENCE else 1.0) / normal_pdf(q)
    knots[at, _W], knots[at, _Q], knots[at, _ERROR] = w, q, math.inf
    knots[at, _SLOPE] = -slope if abs(q) < 37.0 and abs(w) < _REACH and math.isfinite(slope) else 0.0
    knots[-1, 0] = count + 1


@kernel
def _hermite(knots: Floats, i: int, w: float) -> tuple[float, float]:
    h = knots[i + 1, _W] - knots[i, _W]
    u, q0, q1 = (w - knots[i, _W]) / h, knots[i, _Q], knots[i + 1, _Q]
    d0, d1 = h * knots[i, _SLOPE], h * knots[i + 1, _SLOPE]
    square, cube = 3.0 * (q1 - q0) - 2.0 * d0 - d1, d0 + d1 - 2.0 * (q1 - q0)
    return min(max(q0 + u * (d0 + u * (square + u * cube)), q1), q0), (d0 + u * (2.0 * square + 3.0 * u * cube)) / h


@kernel
def _rise(knots: Floats, i: int) -> float:
    """The probability between two knots, which no interpolation error can exceed."""
    q0, q1 = knots[i, _Q], knots[i + 1, _Q]
    return abs(normal_cdf(q0) - normal_cdf(q1) if q0 < 0.0 else normal_cdf(-q1) - normal_cdf(-q0))


@kernel
def _look_up(knots: Floats, w: float, allowed: float, stride: float, pair: Any) -> tuple[float, float]:
    """The normal score of the tail above w and its slope, with the tail's error within `allowed`."""
    for _ in range(_MAX_KNOTS + 2):  # each round returns or adds a knot
        count = int(knots[-1, 0])
        full = count >= _MAX_KNOTS
        if count == 0:
            _add_knot(knots, count, w - 0.5 * stride, pair)
        elif w < knots[0, _W] or count == 1 or w > knots[count - 1, _W]:
            left = w < knots[0, _W]
            end = 0 if left else count - 1
            q = knots[end, _Q]
            outward = -1.0 if left else 1.0
            if full or outward * knots[end, _W] >= _REACH or normal_cdf(outward * q) < 0.1 * allowed:
                return q, 0.0
            span = max(stride, 0.5 * (knots[count - 1, _W] - knots[0, _W]), abs(w - knots[end, _W]), 1e-13)
            _add_knot(knots, 0 if left else count, knots[end, _W] + outward * span, pair)
            knots[end, _ERROR] = _rise(knots, end)
        else:
            i = 0
            while i < count - 2 and knots[i + 1, _W] < w:
                i += 1
            h = knots[i + 1, _W] - knots[i, _W]
            if full or knots[i, _ERROR] <= allowed or h < 1e-13:
                return _hermite(knots, i, w)
            middle = knots[i, _W] + 0.5 * h
            q, slope = _hermite(knots, i, middle)
            _add_knot(knots, i + 1, middle, pair)
            miss = abs(q - knots[i + 1, _Q]) + 0.25 * h * abs(slope - knots[i + 1, _SLOPE])
            for j in range(i, i + 2):
                q0, q1 = knots[j, _Q], knots[j + 1, _Q]
                # Halving cuts a cubic's error sixteenfold, but only once the curve is resolved.
                resolved = miss < 0.01 * (q0 - q1)
                error = miss * (0.125 if resolved else 1.0) * normal_pdf(min(max(0.0, q1), q0))
                knots[j, _ERROR] = min(error if miss < 0.1 * (q0 - q1) else math.inf, _rise(knots, j))
    return math.nan, math.nan


@kernel
def _integrand(v: float, direction: float, width: float, args: Any) -> tuple[float, float, float]:
    knots, pair, e_law, start, room, shift, upper, allowed, stride = args
    s, s_rest = logistic(v)
    e = start + room * s
    weight = logit_density(e_law, (e, room * s_rest, v, math.log(room) - v if room * s_rest < 1e-260 else 0.0)) * s / e
    w = shift - (v if v < -40.0 else math.log(s))
    q, slope = _look_up(knots, w, allowed / math.sqrt(weight * width + 1e-300), stride, pair)
    value = weight * normal_cdf(q if upper else -q)
    density = -weight * normal_pdf(q) * slope * e / (room * s) if start > 0.0 else -weight * normal_pdf(q) * slope
    return value, density, weight if upper == (direction > 0.0) else value


@kernel
def _place_nodes(
    kind: int, e_law: Beta, start: float, room: float, shift: float, mean: float, sd: float
) -> tuple[float, float, float, bool]:
    """The outer rule's centre and scale, the knots' first spacing, and whether the upper tail is the smaller.

    The centre is E's mode, drawn towards the step in the contrast's tail if that is sharp.
    """
    a, b = e_law[0], e_law[1]
    e, e_rest, excess, _ = fit_difference((max(a - 1.0, 0.0), b, min(a, 1.0), 0.0), start, room)
    s, s_rest = max(excess / room, 1e-300), max(e_rest / room, 1e-300)
    centre = math.log(s) - math.log(s_rest)
    information = a * squared(excess * s_rest / e) + b * s * s + 0.7
    stride, upper = 2.0, True
    if mean > 0.0:
        if kind == DIFFERENCE:
            middle, spread = math.log(mean / max(1.0 - mean, 1e-17)), sd / (mean * max(1.0 - mean, 1e-17))
        else:
            middle, spread = mean + math.log(-math.expm1(-mean)), -sd / math.expm1(-mean)
        upper = shift - math.log(s) > middle
        stride = min(stride, 6.0 * spread)
        if spread < 1.0 and middle > shift:
            step_rest = -math.expm1(shift - middle)
            distance = shift - middle - math.log(step_rest) - centre
            sharpness = squared(min(step_rest, 3.0 * s_rest) / spread)
            pull = distance * sharpness / (sharpness + information)
            if pull * pull * information < 64.0:  # further out, E has no mass to meet the step
                centre, information = centre + pull, information + sharpness
    scale = 1.0 / math.sqrt(information)
    return centre, scale, min(stride, 8.0 * scale * max(s_rest, 0.01)), upper


@kernel
def _product_tails(t: float, args: Any) -> tuple[float, float, float]:
    kind, x_law, y_law, e_law, mean, sd, knots, allowed, ripple, accuracy = args
    sign = 1.0 if t >= 0.0 else -1.0
    if kind == DIFFERENCE and abs(t) >= 1.0:
        return (1.0, 0.0, 0.0) if t > 0.0 else (0.0, 1.0, 0.0)
    size = max(abs(t) if kind == DIFFERENCE else abs(math.expm1(t)), 1e-300)
    bounded = kind == DIFFERENCE or t < 0.0  # the factor is below 1, so E must exceed `size`
    start, room = (size, 1.0 - size if kind == DIFFERENCE else math.exp(t)) if bounded else (0.0, 1.0)
    pair = (kind, x_law, y_law, accuracy) if t >= 0.0 else (kind, y_law, x_law, accuracy)
    if knots[-1, 1] != sign:
        knots[-1, 0], knots[-1, 1] = 0.0, sign
    shift = math.log(size) - math.log(room)

    centre, scale, stride, upper = _place_nodes(kind, e_law, start, room, shift, sign * mean, sd)
    inner = knots, pair, e_law, start, room, shift, upper, allowed, stride
    cut = min(0.02 * ripple, 2e-6) * min(1.0, e_law[0], e_law[1])
    mass, density = integrate(_integrand, inner, centre, scale, 0.7, ripple, cut, 100.0 * allowed)
    density *= (1.0 if kind == DIFFERENCE else math.exp(t)) / size
    if bounded and not upper:
        mass += tails(e_law, (start, room, math.log(start), math.log(room)), 1e-10)[0]
    return (1.0 - mass, mass, density) if upper == (t >= 0.0) else (mass, 1.0 - mass, density)


@kernel
def _combine(kind: int, e: float, t: float) -> float:
    if kind == DIFFERENCE:
        return e * min(max(t, -1.0), 1.0)
    return math.log1p(e * math.expm1(min(t, MAX_LOG))) if t > -30.0 else math.log1p(-e * (1.0 - 1e-13))


@kernel
def _setting(kind: int, row: Floats, knots: Floats, z: float) -> tuple[Any, float, float, float]:
    """The arguments of `_product_tails`, a rough quantile at `z`, its scale, and the solver's tolerance."""
    a, b, c, d = row[0], row[1], row[2], row[3]
    x, y = cumulants(kind, a, b), cumulants(kind, c, d)
    far, sd = approximate(x, y, z)
    mean, e = x[0] - y[0], (a + b) / (a + b + c + d)
    centre = _combine(kind, e, mean)
    e_sd = math.sqrt(1.0 / (a + b + 0.5) + 1.0 / (c + d + 0.5))
    e_logit = math.log((a + b) / (c + d))
    by_e = _combine(kind, math.exp(-softplus(-e_logit - z * math.copysign(e_sd, mean))), mean) - centre
    guess = centre + math.copysign(math.hypot(_combine(kind, e, far) - centre, by_e), z)
    spread = abs(_combine(kind, e, mean + sd) - _combine(kind, e, mean - sd)) / 2.0
    spread += abs(_combine(kind, math.exp(-softplus(-e_logit - e_sd)), mean) - centre)
    least = min(a, b, c, d)
    strictness = abs(z) if 0.0 < abs(z) < 1.0 else 1.0
    if least < 0.2:
        strictness *= 0.004
    elif least < (1.0 if kind == DIFFERENCE else 3.0):
        strictness *= 0.2
    strictness = max(strictness, 1e-3)  # any stricter, and the knots could run out
    knots[-1, 1] = 0.0
    allowed = 1e-4 * strictness * normal_pdf(z)
    # Below a shape of 2 the contrast's tail can have a corner, where the rule converges slowly.
    ripple = max(strictness * (1e-4 if least < 2.0 else 2e-3), 2e-6)
    accuracy = _INNER if strictness > 0.5 else FINE
    args = kind, beta(a, b), beta(c, d), beta(a + b, c + d), mean, sd, knots, allowed, ripple, accuracy
    return args, guess, max(spread, 1e-300), max(4e-3 * strictness, 1e-5)


@kernel
def _cumulants_of_product(row: Floats, moments: Floats) -> tuple[float, float]:
    """The mean and standard deviation of E (X - Y). Its standardized cumulants are left in `moments[0]`."""
    a, b, c, d = row[0], row[1], row[2], row[3]
    share, difference = (a + b) / (a + b + c + d), (a * d - b * c) / ((a + b) * (c + d))
    beta_moments(a, b, moments[0])
    beta_moments(c, d, moments[1])
    difference_moments(moments[0], moments[1], moments[2])
    beta_moments(a + b, c + d, moments[0])
    product_moments(share, moments[0], difference, moments[2], moments[1], moments[3])
    return share * difference, standardize(moments[1], moments[0])


@entry
def product_quantiles(shapes: Floats, out: Floats, kind: int, scores: Floats) -> None:
    """Quantiles at the normal `scores`, for rows (a, b, c, d) with E ~ Beta(a + b, c + d)."""
    knots, moments, work = np.empty((_MAX_KNOTS + 2, 4)), np.empty((4, ORDER + 1)), np.empty(WORKSPACE)
    bound = 1.0 if kind == DIFFERENCE else 500.0
    for i in range(len(shapes)):
        may_expand = kind == DIFFERENCE and min(shapes[i, 0], shapes[i, 1], shapes[i, 2], shapes[i, 3]) >= 0.5
        mean, sd = _cumulants_of_product(shapes[i], moments) if may_expand else (0.0, 0.0)
        for j in range(len(scores)):
            w, error = expanded_quantile(moments[0], scores[j], work) if may_expand else (0.0, math.inf)
            if error < _EXPANSION_ERROR * (2.0 * abs(scores[j]) if scores[j] != 0.0 else 1.0):
                out[i, j] = mean + sd * w
                continue
            args, guess, spread, tolerance = _setting(kind, shapes[i], knots, scores[j])
            guess = mean + sd * w if error < 0.02 else guess
            guess = min(max(guess, -0.999999 * bound), 0.999999 * bound)
            t = find_quantile(_product_tails, args, scores[j], guess, spread, bound, tolerance)
            out[i, j] = math.copysign(math.inf, t) if abs(t) > 499.999 else t


@entry
def product_distribution(rows: Floats, out: Floats, kind: int) -> None:
    """For rows (a, b, c, d, t), the probabilities below and above t and the density there."""
    knots = np.empty((_MAX_KNOTS + 2, 4))
    for i in range(len(rows)):
        args = _setting(kind, rows[i], knots, 2.5)[0]
        out[i, 0], out[i, 1], out[i, 2] = _product_tails(rows[i, 4], args)
