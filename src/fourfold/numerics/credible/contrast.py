"""The distribution of a contrast of two independent betas, X ~ Beta(a, b) and Y ~ Beta(c, d), by quadrature.

The contrast is X - Y, log(X / Y) or logit X - logit Y. With f for a density and F for a distribution function,

    Pr(contrast <= t) = integral of f_Y(y) F_X(x) dy = integral of f_X(x) (1 - F_Y(y)) dx,

where (x, y) runs along the curve on which the contrast equals t. Where the curve does not cover the whole range of the
variable of integration, the other factor is 1 on the remainder, and that probability is added separately.

The narrower of the two densities is the one that is integrated, so that the other factor is smooth beside it. Only the
smaller tail is integrated, which keeps its digits.
A negative t is handled by exchanging X and Y. For t >= 0 the curve is mapped to the real line by v = logit s:

    difference    x = t + (1 - t) s    y = (1 - t) s
    log ratio     x = s                y = exp(-t) s
    log odds      x = s                logit y = v - t

This turns the kink at the end of the support, and the poles of shapes below 1, into smooth exponential tails.

A name that ends in `_rest` holds 1 minus the value, computed without cancellation. The contrast itself is passed as the
pair (`part`, `rest`), which is (t, 1 - t) for a difference and (exp(-t), 1 - exp(-t)) otherwise.
"""

from __future__ import annotations

import math
from typing import Any

from ...core.checks import Floats
from ..compiling.jit import entry, kernel
from ..tools.beta import Beta, Point, beta, logit_density, tails
from ..tools.quadrature import integrate
from ..tools.restricted import DIFFERENCE, LOG_ODDS, LOG_RATIO, MAX_LOG, Four, fit_at, with_complement
from ..tools.roots import find_quantile
from ..tools.special import log_gamma_cumulants, logistic

Accuracy = tuple[float, float, float]  # `step`, `max_disagreement` and `cut` of `integrate`

SMOOTH = (0.55, 3e-3, 1e-7)  # enough when no shape is small
FINE = (0.4, 1e-4, 4e-9)
FINEST = (0.3, 1e-7, 1e-12)

MEAN, VARIANCE, THIRD, FOURTH = range(4)  # the places of the cumulants in a tuple
A, B, C, D, T = range(5)  # the columns of a row: four shapes, and perhaps a value of the contrast

_POINT_MASS = 1e-7  # a shape this small, beside the other and beside 1, makes a beta a point mass
_AT_ZERO, _SPREAD_OUT, _AT_ONE = range(-1, 2)


@kernel
def shapes_in(row: Floats) -> Four:
    """Read the shapes (a, b, c, d) of a row."""
    return row[A], row[B], row[C], row[D]


@kernel
def _curve(kind: int, v: float, part: float, rest: float, log_scale: float) -> tuple[Point, Point, Four]:
    """Find the points x and y of the curve at v, and four factors for the change of variable.

    The first two factors are d(logit x) / dv and d(logit y) / dv. The product of the two logits' densities, divided by
    the last two, is the joint density of v and the contrast. `log_scale` is log(1 - t) for a difference, or else -t.
    """
    s, s_rest = logistic(v)
    if kind == DIFFERENCE:
        y = rest * s
        x_rest = rest * s_rest
        x = part + y
        y_rest = part + x_rest
        factors = s / x, s_rest / y_rest, rest * x, y_rest
        return (x, x_rest, 0.0, log_scale - v), (y, y_rest, log_scale + v, 0.0), factors
    if kind == LOG_RATIO:
        y = part * s
        y_rest = rest + part * s_rest
        log_y = 0.0  # a point's log is read only if the value is tiny
        if y < 1e-260:
            log_y = log_scale + log_logistic(v, s)
        return (s, s_rest, v, -v), (y, y_rest, log_y, 0.0), (1.0, s_rest / y_rest, 1.0, y_rest)
    u = v + log_scale
    y, y_rest = logistic(u)
    return (s, s_rest, v, -v), (y, y_rest, u, -u), (1.0, 1.0, 1.0, 1.0)


@kernel
def log_logistic(v: float, s: float) -> float:
    """Compute log s, where s is the logistic function of v and may have underflowed."""
    if v < -40.0:
        return v
    return math.log(s)


@kernel
def _integrand(v: float, direction: float, width: float, args: Any) -> tuple[float, float, float]:
    """Evaluate for `integrate` the integrands of the tail and of the density, and a bound on the first further out.

    The tail's integrand is one beta's density times the other's lower tail, if `rising`, or else its upper tail.
    Here `width` is the node's weight in `integrate`, and `weight` is the density of v under the integrated beta.
    """
    kind, x_law, y_law, part, rest, log_scale, over_x, rising, tolerance = args
    x, y, (x_slope, y_slope, divisor1, divisor2) = _curve(kind, v, part, rest, log_scale)
    if over_x:
        density = logit_density(x_law, x)
        weight = density * x_slope
        other_law = y_law
        other_point = y
    else:
        density = logit_density(y_law, y)
        weight = density * y_slope
        other_law = x_law
        other_point = x
    node_tolerance = min(tolerance / (weight * width), 1e-4)  # a light node needs fewer digits
    below, above, other_density = tails(other_law, other_point, node_tolerance)
    value = weight * (below if rising else above)
    joint_density = density / divisor1 * (other_density / divisor2)
    if rising == (direction > 0.0):  # the other's tail may yet grow to 1
        return value, joint_density, weight
    return value, joint_density, value


@kernel
def _point_mass(law: Beta) -> int:
    """Tell whether a beta is in effect a point mass, which quadrature cannot reach, and if so at which end."""
    a, b, _ = law
    if min(a, b) > _POINT_MASS * min(max(a, b), 1.0):
        return _SPREAD_OUT
    if a < b:
        return _AT_ZERO
    return _AT_ONE


@kernel
def _tails_with_point_mass(kind: int, x_law: Beta, y_law: Beta, part: float, rest: float) -> tuple[float, float, float]:
    """Compute `tails_above_zero` when one beta is a point mass, and the other is not one at the same end."""
    x_end = _point_mass(x_law)
    y_end = _point_mass(y_law)
    if x_end < y_end:
        return 1.0, 0.0, 0.0
    if kind == LOG_ODDS or (y_end == _AT_ZERO and (x_end == _AT_ONE or kind == LOG_RATIO)):
        return 0.0, 1.0, 0.0
    # What is left is the tail of one beta: of X at t, if Y is 0; of Y at 1 - t or exp(-t), if X is 1.
    law = y_law if x_end == _AT_ONE else x_law
    at = part
    at_rest = rest
    if x_end == _AT_ONE and kind == DIFFERENCE:
        at, at_rest = at_rest, at
    below, above, density = tails(law, (at, at_rest, math.log(at), math.log(at_rest)), 1e-14)
    if kind == DIFFERENCE:
        density /= at * at_rest
    else:
        density /= at_rest
    if x_end == _AT_ONE:
        return above, below, density
    return below, above, density


@kernel
def _likeliest_point(kind: int, shapes: Four, part: float, rest: float) -> tuple[float, float, float, bool]:
    """Find the v at which x^a (1 - x)^b y^c (1 - y)^d is greatest on the curve, and describe the betas there.

    The results are v, the information about v in X and in Y, and whether the contrast's upper tail is the smaller.
    """
    a, b, c, d = shapes
    x, x_rest, y, y_rest = fit_at(kind, shapes, part, rest)
    x_rest = max(x_rest, 1e-300)
    y = max(y, 1e-300)
    if kind == DIFFERENCE:
        centre = math.log(y) - math.log(x_rest)
        x_slope = y / rest / x
        y_slope = x_rest / rest / y_rest
    else:
        centre = math.log(x) - math.log(x_rest)
        x_slope = 1.0
        y_slope = x_rest / y_rest  # only the log ratio uses the slopes
    if kind == LOG_ODDS:
        x_information = (a + b) * x * x_rest
        y_information = (c + d) * y * y_rest
    else:
        x_information = x_slope * x_slope * (a * x_rest * x_rest + b * x * x)
        y_information = y_slope * y_slope * (c * y_rest * y_rest + d * y * y)
    # The upper tail is the smaller if the point lies further above X's mean than above Y's.
    x_deviation = (b * x - a * x_rest) * math.sqrt(1.0 / a + 1.0 / b)
    y_deviation = (d * y - c * y_rest) * math.sqrt(1.0 / c + 1.0 / d)
    return centre, x_information, y_information, x_deviation > y_deviation


@kernel
def tails_above_zero(
    kind: int, x_law: Beta, y_law: Beta, part: float, rest: float, accuracy: Accuracy
) -> tuple[float, float, float]:
    """Compute the probabilities below and above a contrast t >= 0, and the density there."""
    if _point_mass(x_law) != _point_mass(y_law):
        return _tails_with_point_mass(kind, x_law, y_law, part, rest)
    a, b, _ = x_law
    c, d, _ = y_law
    centre, x_information, y_information, upper = _likeliest_point(kind, (a, b, c, d), part, rest)
    # The narrower beta has more information. The upper tail integrates f_X F_Y or f_Y (1 - F_X), and the lower tail
    # integrates f_Y F_X or f_X (1 - F_Y). So the other factor is a rising F exactly when `over_x` equals `upper`.
    over_x = x_information > y_information
    rising = over_x == upper
    log_scale = math.log(rest if kind == DIFFERENCE else part)
    step, ripple, cut = accuracy
    args = kind, x_law, y_law, part, rest, log_scale, over_x, rising, 0.02 * cut
    # Adding 0.7 keeps the scale of the nodes below 1.2 when small shapes give almost no information.
    scale = 1.0 / math.sqrt(x_information + y_information + 0.7)
    mass, density = integrate(_integrand, args, centre, scale, step, ripple, cut * min(1.0, a, b, c, d), 1e-290)
    if upper:
        return 1.0 - mass, mass, density

    # The lower tail also holds the values that the curve does not reach: X < t, or Y > 1 - t, or Y > exp(-t).
    if over_x and kind == DIFFERENCE:
        below, _, _ = tails(x_law, (part, rest, math.log(part), log_scale), cut)
        mass += below
    elif not over_x and kind != LOG_ODDS:
        top = part
        top_rest = rest
        if kind == DIFFERENCE:
            top, top_rest = top_rest, top
        _, above, _ = tails(y_law, (top, top_rest, log_scale, math.log(top_rest)), cut)
        mass += above
    return mass, 1.0 - mass, density


@kernel
def tails_out_of_range(t: float) -> tuple[float, float, float]:
    """Give the probabilities below and above a t that lies beyond the whole distribution, and the density there."""
    if t > 0.0:
        return 1.0, 0.0, 0.0
    return 0.0, 1.0, 0.0


@kernel
def largest_contrast(kind: int) -> float:
    """Give the bound on a contrast's size, within which quantiles are sought."""
    if kind == DIFFERENCE:
        return 1.0
    return MAX_LOG


@kernel
def contrast_tails(t: float, args: Any) -> tuple[float, float, float]:
    """Compute the probabilities below and above any t, and the density there. The density at 0 may be NaN."""
    kind, x_law, y_law, accuracy = args
    if abs(t) >= (1.0 if kind == DIFFERENCE else 1.1 * MAX_LOG):
        return tails_out_of_range(t)
    kind_used = kind if abs(t) > 1e-250 else LOG_ODDS  # at 0 all three contrasts have the same tails
    part, rest = with_complement(kind_used, abs(t))
    if t >= 0.0:
        below, above, density = tails_above_zero(kind_used, x_law, y_law, part, rest, accuracy)
    else:
        above, below, density = tails_above_zero(kind_used, y_law, x_law, part, rest, accuracy)
    if kind_used != kind:
        density = math.nan
    return below, above, density


@kernel
def cumulants(kind: int, a: float, b: float) -> Four:
    """Compute the first four cumulants of X ~ Beta(a, b), of log X or of logit X, according to the kind of contrast.

    With G(k) for a gamma variable, logit X is log G(a) - log G(b), and log X + log G(a + b) is log G(a). The two terms
    of each sum are independent, so their cumulants add.
    """
    n = a + b
    if kind == DIFFERENCE:
        pq = (a / n) * (b / n)
        q_minus_p = (b - a) / n
        k2 = pq / (n + 1.0)
        k3 = 2.0 * k2 * q_minus_p / (n + 2.0)
        k4 = 6.0 * k2 * (q_minus_p * q_minus_p - pq * (n + 2.0) / (n + 1.0)) / ((n + 2.0) * (n + 3.0))
        return a / n, k2, k3, k4
    g1, g2, g3, g4 = log_gamma_cumulants(a)
    if kind == LOG_RATIO:
        h1, h2, h3, h4 = log_gamma_cumulants(n)
        return g1 - h1, max(g2 - h2, b / (a * n)), g3 - h3, g4 - h4  # the lower bound guards against cancellation
    h1, h2, h3, h4 = log_gamma_cumulants(b)
    return g1 - h1, g2 + h2, g3 - h3, g4 + h4


@kernel
def cornish_fisher(x: Four, y: Four, z: float) -> tuple[float, float]:
    """Approximate a difference's quantile at the normal score z from its terms' cumulants, and give its deviation.

    The Cornish-Fisher quantile is mean + sd w. With the skewness g1 and the excess kurtosis g2,

        w = z + (z^2 - 1) g1 / 6 + (z^3 - 3 z) g2 / 24 - (2 z^3 - 5 z) g1^2 / 36.

    Where the corrections are too large to trust, w = z.
    """
    variance = min(x[VARIANCE] + y[VARIANCE], 1e4)
    sd = math.sqrt(variance)
    g1 = (x[THIRD] - y[THIRD]) / (variance * sd)
    g2 = (x[FOURTH] + y[FOURTH]) / (variance * variance)
    w = z
    if abs(g1 * z) < 6.0 and abs(g2) * z * z < 60.0:
        w += (z * z - 1.0) * g1 / 6.0 + z * ((z * z - 3.0) * g2 / 24.0 - (2.0 * z * z - 5.0) * g1 * g1 / 36.0)
    return x[MEAN] - y[MEAN] + sd * w, sd


@kernel
def guess_within(bound: float, guess: float, mean: float) -> float:
    """Replace a guess that lies beyond +-`bound` by a point about halfway from the mean's size to the bound."""
    if abs(guess) < bound:
        return guess
    return math.copysign(0.5 * (bound + min(abs(mean), 0.9 * bound)), guess)


@kernel
def infinite_beyond(limit: float, t: float) -> float:
    """Make a quantile infinite if its size exceeds the limit, which means that the search ran into its bound."""
    if abs(t) > limit:
        return math.copysign(math.inf, t)
    return t


@kernel
def _accuracy_needed(least_shape: float, z: float) -> tuple[Accuracy, float]:
    """Choose the quadrature's accuracy, and the tolerance of the search for a quantile."""
    if least_shape < 0.2 or 0.0 < abs(z) < 0.3:  # at a low level, errors are judged against a narrow interval
        return FINEST, 1e-6
    if least_shape < 3.0:
        return FINE, 2e-4
    return SMOOTH, min(1.2e-3 * least_shape**0.25, 0.005)


@entry
def contrast_quantiles(shapes: Floats, out: Floats, kind: int, scores: Floats) -> None:
    """Write the contrast's quantiles at the normal `scores`, for rows of shapes (a, b, c, d)."""
    bound = largest_contrast(kind)
    for i in range(len(shapes)):
        a, b, c, d = shapes_in(shapes[i])
        x_law = beta(a, b)
        y_law = beta(c, d)
        x = cumulants(kind, a, b)
        y = cumulants(kind, c, d)
        for j in range(len(scores)):
            z = scores[j]
            guess, sd = cornish_fisher(x, y, z)
            guess = guess_within(bound, guess, x[MEAN] - y[MEAN])
            accuracy, tolerance = _accuracy_needed(min(a, b, c, d), z)
            args = kind, x_law, y_law, accuracy
            t = find_quantile(contrast_tails, args, z, guess, sd, bound, tolerance)
            out[i, j] = infinite_beyond(MAX_LOG - 1e-6, t)


@entry
def contrast_distribution(rows: Floats, out: Floats, kind: int) -> None:
    """Write the probabilities below and above t and the density there, for rows (a, b, c, d, t)."""
    for i in range(len(rows)):
        a, b, c, d = shapes_in(rows[i])
        args = kind, beta(a, b), beta(c, d), FINE
        out[i, 0], out[i, 1], out[i, 2] = contrast_tails(rows[i, T], args)
