"""The distribution of a contrast of two independent betas, X and Y, by quadrature.

The curve on which the contrast equals t is mapped to the real line by a logit, which turns the kink at
the end of the support, and the poles of shapes below 1, into smooth exponential tails. The narrower
density is integrated against the other's distribution function, about the curve's likeliest point.
"""

from __future__ import annotations

import math
from typing import Any

from ...core.checks import Floats
from ..compiling.jit import entry, kernel
from ..tools.beta import Beta, Point, beta, logit_density, tails
from ..tools.quadrature import integrate
from ..tools.restricted import DIFFERENCE, LOG_ODDS, LOG_RATIO, MAX_LOG, Four, ends, fit_at
from ..tools.roots import find_quantile
from ..tools.special import log_gamma_cumulants, logistic

Accuracy = tuple[float, float, float]  # first step, ripple and cut of `integrate`

SMOOTH = (0.55, 3e-3, 1e-7)  # enough when no shape is small
FINE = (0.4, 1e-4, 4e-9)
FINEST = (0.3, 1e-7, 1e-12)
_POINT_MASS = 1e-7


@kernel
def _curve(kind: int, v: float, part: float, rest: float, log_part: float) -> tuple[Point, Point, Four]:
    """The points x and y at v, the slopes of their logits, and the density's Jacobian as a fraction."""
    s, s_rest = logistic(v)
    if kind == DIFFERENCE:
        y, x_rest = rest * s, rest * s_rest
        x, y_rest = part + y, part + x_rest
        slopes = s / x, s_rest / y_rest, rest * x, y_rest
        return (x, x_rest, 0.0, log_part - v), (y, y_rest, log_part + v, 0.0), slopes
    if kind == LOG_RATIO:
        y, y_rest = part * s, rest + part * s_rest
        log_y = log_part + (v if v < -40.0 else math.log(s)) if y < 1e-260 else 0.0
        return (s, s_rest, v, -v), (y, y_rest, log_y, 0.0), (1.0, s_rest / y_rest, 1.0, y_rest)
    u = v + log_part
    y, y_rest = logistic(u)
    return (s, s_rest, v, -v), (y, y_rest, u, -u), (1.0, 1.0, 1.0, 1.0)


@kernel
def _integrand(v: float, direction: float, width: float, args: Any) -> tuple[float, float, float]:
    kind, x_law, y_law, part, rest, log_part, over_x, rising, tolerance = args
    x, y, slopes = _curve(kind, v, part, rest, log_part)
    density = logit_density(x_law if over_x else y_law, x if over_x else y)
    weight = density * (slopes[0] if over_x else slopes[1])
    slack = min(tolerance / (weight * width), 1e-4)  # a light node needs fewer digits
    below, above, other = tails(y_law if over_x else x_law, y if over_x else x, slack)
    value = weight * (below if rising else above)
    return value, density / slopes[2] * (other / slopes[3]), weight if rising == (direction > 0.0) else value


@kernel
def _end_held(law: Beta) -> int:
    """-1 or 1 if a shape is so small that the law is a point mass at 0 or at 1, out of the quadrature's reach."""
    a, b, _ = law
    if min(a, b) > _POINT_MASS * min(max(a, b), 1.0):
        return 0
    return -1 if a < b else 1


@kernel
def _with_point_mass(kind: int, x_law: Beta, y_law: Beta, part: float, rest: float) -> tuple[float, float, float]:
    """As `tails_above_zero`, where X and Y are not held at the same end."""
    x_end, y_end = _end_held(x_law), _end_held(y_law)
    if x_end < y_end:
        return 1.0, 0.0, 0.0
    if kind == LOG_ODDS or x_end - y_end == 2 or (kind == LOG_RATIO and y_end < 0):
        return 0.0, 1.0, 0.0
    # What is left is the tail of one beta: of X at t, if Y is 0; of Y at 1 - t or exp(-t), if X is 1.
    at, beyond = (rest, part) if x_end > 0 and kind == DIFFERENCE else (part, rest)
    below, above, density = tails(y_law if x_end else x_law, (at, beyond, math.log(at), math.log(beyond)), 1e-14)
    density /= at * beyond if kind == DIFFERENCE else beyond
    return (above, below, density) if x_end else (below, above, density)


@kernel
def tails_above_zero(
    kind: int, x_law: Beta, y_law: Beta, part: float, rest: float, accuracy: Accuracy
) -> tuple[float, float, float]:
    """(below, above, density) at a contrast t >= 0 that is given as in `restricted.ends`."""
    if _end_held(x_law) != _end_held(y_law):
        return _with_point_mass(kind, x_law, y_law, part, rest)
    a, b, c, d = x_law[0], x_law[1], y_law[0], y_law[1]
    x, x_rest, y, y_rest = fit_at(kind, (a, b, c, d), part, rest)
    x_rest, y = max(x_rest, 1e-300), max(y, 1e-300)
    if kind == DIFFERENCE:
        centre, log_part = math.log(y) - math.log(x_rest), math.log(rest)
        x_slope, y_slope = y / rest / x, x_rest / rest / y_rest
    else:
        centre, log_part = math.log(x) - math.log(x_rest), math.log(part)
        x_slope, y_slope = 1.0, x_rest / y_rest if kind == LOG_RATIO else 1.0
    if kind == LOG_ODDS:
        x_information, y_information = (a + b) * x * x_rest, (c + d) * y * y_rest
    else:
        x_information = x_slope * x_slope * (a * x_rest * x_rest + b * x * x)
        y_information = y_slope * y_slope * (c * y_rest * y_rest + d * y * y)
    over_x = x_information > y_information
    # The smaller tail is the one whose mass lies near the likeliest point.
    upper = (b * x - a * x_rest) * math.sqrt(1.0 / a + 1.0 / b) > (d * y - c * y_rest) * math.sqrt(1.0 / c + 1.0 / d)
    step, ripple, cut = accuracy
    args = kind, x_law, y_law, part, rest, log_part, over_x, over_x == upper, 0.02 * cut
    scale = 1.0 / math.sqrt(x_information + y_information + 0.7)
    mass, density = integrate(_integrand, args, centre, scale, step, ripple, cut * min(1.0, a, b, c, d), 1e-290)
    if upper:
        return 1.0 - mass, mass, density
    if over_x and kind == DIFFERENCE:
        mass += tails(x_law, (part, rest, math.log(part), log_part), cut)[0]
    elif not over_x and kind != LOG_ODDS:
        top, beyond = (rest, part) if kind == DIFFERENCE else (part, rest)
        mass += tails(y_law, (top, beyond, log_part, math.log(beyond)), cut)[1]
    return mass, 1.0 - mass, density


@kernel
def contrast_tails(t: float, args: Any) -> tuple[float, float, float]:
    """The probabilities below and above t, and the density there."""
    kind, x_law, y_law, accuracy = args
    if abs(t) >= (1.0 if kind == DIFFERENCE else 1.1 * MAX_LOG):
        return (1.0, 0.0, 0.0) if t > 0.0 else (0.0, 1.0, 0.0)
    shape = kind if abs(t) > 1e-250 else LOG_ODDS  # at 0 all three contrasts have the same tails
    part, rest = ends(shape, abs(t))
    first, second = (x_law, y_law) if t >= 0.0 else (y_law, x_law)
    below, above, density = tails_above_zero(shape, first, second, part, rest, accuracy)
    if shape != kind:
        density = math.nan
    return (below, above, density) if t >= 0.0 else (above, below, density)


@kernel
def cumulants(kind: int, a: float, b: float) -> Four:
    """The first four cumulants of a beta, its log or its logit."""
    n = a + b
    if kind == DIFFERENCE:
        product, lean = (a / n) * (b / n), (b - a) / n
        k2 = product / (n + 1.0)
        k4 = 6.0 * k2 * (lean * lean - product * (n + 2.0) / (n + 1.0)) / ((n + 2.0) * (n + 3.0))
        return a / n, k2, 2.0 * k2 * lean / (n + 2.0), k4
    g = log_gamma_cumulants(a)
    h = log_gamma_cumulants(n if kind == LOG_RATIO else b)
    if kind == LOG_RATIO:
        return g[0] - h[0], max(g[1] - h[1], b / (a * n)), g[2] - h[2], g[3] - h[3]
    return g[0] - h[0], g[1] + h[1], g[2] - h[2], g[3] + h[3]


@kernel
def approximate(x: Four, y: Four, z: float) -> tuple[float, float]:
    """The Cornish-Fisher quantile of a difference, and its standard deviation."""
    variance = min(x[1] + y[1], 1e4)
    sd = math.sqrt(variance)
    skew, kurtosis = (x[2] - y[2]) / (variance * sd), (x[3] + y[3]) / (variance * variance)
    w = z
    if abs(skew * z) < 6.0 and abs(kurtosis) * z * z < 60.0:
        w += (z * z - 1.0) * skew / 6.0 + z * (
            (z * z - 3.0) * kurtosis / 24.0 - (2.0 * z * z - 5.0) * skew * skew / 36.0
        )
    return x[0] - y[0] + sd * w, sd


@entry
def contrast_quantiles(shapes: Floats, out: Floats, kind: int, scores: Floats) -> None:
    """For rows (a, b, c, d), the contrast's quantiles at the normal `scores`."""
    bound = 1.0 if kind == DIFFERENCE else MAX_LOG
    for i in range(len(shapes)):
        a, b, c, d = shapes[i, 0], shapes[i, 1], shapes[i, 2], shapes[i, 3]
        x_law, y_law, least = beta(a, b), beta(c, d), min(a, b, c, d)
        x, y = cumulants(kind, a, b), cumulants(kind, c, d)
        for j in range(len(scores)):
            z = scores[j]
            guess, sd = approximate(x, y, z)
            if not abs(guess) < bound:
                guess = math.copysign(0.5 * (bound + min(abs(x[0] - y[0]), 0.9 * bound)), guess)
            if least < 0.2 or 0.0 < abs(z) < 0.3:  # a low level has a narrow interval to be judged by
                rule, tolerance = FINEST, 1e-6
            elif least < 3.0:
                rule, tolerance = FINE, 2e-4
            else:
                rule, tolerance = SMOOTH, min(1.2e-3 * least**0.25, 0.005)
            args = kind, x_law, y_law, rule
            t = find_quantile(contrast_tails, args, z, guess, sd, bound, tolerance)
            out[i, j] = math.copysign(math.inf, t) if abs(t) > MAX_LOG - 1e-6 else t


@entry
def contrast_distribution(rows: Floats, out: Floats, kind: int) -> None:
    """For rows (a, b, c, d, t), the probabilities below and above t and the density there."""
    for i in range(len(rows)):
        args = kind, beta(rows[i, 0], rows[i, 1]), beta(rows[i, 2], rows[i, 3]), FINE
        out[i, 0], out[i, 1], out[i, 2] = contrast_tails(rows[i, 4], args)
