"""The distribution of a contrast of two paired proportions whose four cells are Dirichlet(a, b, c, d) (Altham 1971).

The first member's share of the discordant probability is Y ~ Beta(b, c). The difference is X (2Y - 1), with
X ~ Beta(b + c, a + d); the ratio is (1 - X + XY) / (1 - XY), with X ~ Beta(b + c, a). X and Y are independent.
The difference, or the log of the ratio, exceeds t > 0 exactly when

    1 - Y < share (1 - least / X),

where (least, share) is (t, 1/2) for the difference and (1 - 1/r, r / (1 + r)) for the ratio r = e^t. The boundary is
mapped to the real line by v, the logit of s = (X - least) / (1 - least), which removes the kink at X = least. As in
`contrast.py`, the narrower density is then integrated against the other's distribution function, about the boundary's
likeliest point. A negative t is handled by exchanging b and c.

A name that ends in `_rest` holds 1 minus the value, computed without cancellation.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

from ...core.checks import Floats
from ..compiling.jit import entry, kernel
from ..tools.beta import Point, beta, logit_density, tails
from ..tools.quadrature import integrate
from ..tools.restricted import DIFFERENCE, MAX_LOG, Four
from ..tools.roots import find_quantile, larger_root
from ..tools.special import logistic, softplus
from .contrast import guess_within, infinite_beyond, largest_contrast, shapes_in, tails_out_of_range

# The accuracy that is asked of `integrate`.
_STEP = 0.4
_RIPPLE = 1e-4
_CUT = 1e-10


class PairedBoundary(NamedTuple):
    """The constants of the curve 1 - Y = share (1 - least / X)."""

    least: float
    least_rest: float
    share: float
    share_rest: float


@kernel
def _boundary(kind: int, t: float) -> PairedBoundary:
    """Find the curve on which the contrast is t > 0."""
    if kind == DIFFERENCE:
        return PairedBoundary(t, 1.0 - t, 0.5, 0.5)
    share, share_rest = logistic(t)
    return PairedBoundary(-math.expm1(-t), math.exp(-t), share, share_rest)


@kernel
def _points(v: float, boundary: PairedBoundary) -> tuple[Point, Point, float, float]:
    """Find the points x and y of the boundary at v, and the sizes of d(logit x) / dv and d(logit y) / dv."""
    least, least_rest, share, share_rest = boundary
    s, s_rest = logistic(v)
    x = least + least_rest * s
    x_rest = least_rest * s_rest
    y = (least + share_rest * least_rest * s) / x
    y_rest = share * least_rest * s / x
    log_x_rest = log_y_rest = 0.0  # a point's log is read only if the value is tiny
    if min(x_rest, y_rest) < 1e-260:
        log_x_rest = math.log(least_rest) - softplus(v)
        log_y_rest = math.log(share * least_rest / x) - softplus(-v)
    return (x, x_rest, 0.0, log_x_rest), (y, y_rest, 0.0, log_y_rest), s / x, least / x * s_rest / y


@kernel
def _integrand(v: float, direction: float, width: float, args: Any) -> tuple[float, float, float]:
    """Evaluate for `integrate` the integrands of the tail and of the density, and a bound on the first further out."""
    kind, x_law, y_law, boundary, over_x, upper = args
    x_point, y_point, x_slope, y_slope = _points(v, boundary)
    x, _, _, _ = x_point
    y, _, _, _ = y_point
    if over_x:
        density = logit_density(x_law, x_point)
        weight = density * x_slope
        below, above, other_density = tails(y_law, y_point, 1e-11)
    else:
        density = logit_density(y_law, y_point)
        weight = density * y_slope
        below, above, other_density = tails(x_law, x_point, 1e-11)
    value = weight * (above if upper else below)
    jacobian = 1.0 / boundary.least_rest if kind == DIFFERENCE else 1.0 - boundary.share_rest * x_slope * x
    joint_density = density / x * (other_density / y) * jacobian
    rising = over_x == upper  # x rises with v, and y falls
    if rising == (direction > 0.0):  # the other's tail may yet grow to 1
        return value, joint_density, weight
    return value, joint_density, value


@kernel
def _tails_above_zero(kind: int, shapes: Four, t: float) -> tuple[float, float, float]:
    """Compute the probabilities below and above a contrast t > 0, and the density there."""
    a, b, c, d = shapes
    concordant = a + d if kind == DIFFERENCE else a
    x_law = beta(b + c, concordant)
    y_law = beta(b, c)
    boundary = _boundary(kind, t)
    least, least_rest, share, share_rest = boundary

    # On the boundary the density goes as (least + rise s)^b s^c (1 - s)^concordant. At its peak, the odds of s solve
    # a quadratic.
    rise = share_rest * least_rest
    linear = concordant * least - b * rise - c * (least + rise)
    odds = larger_root(concordant * (least + rise), linear, -c * least)
    centre = math.log(min(max(odds, 1e-270), 1e270))
    (x, x_rest, _, _), (y, y_rest, _, _), x_slope, y_slope = _points(centre, boundary)
    x_information = x_slope * x_slope * ((b + c) * x_rest * x_rest + concordant * x * x)
    y_information = y_slope * y_slope * (b * y_rest * y_rest + c * y * y)
    over_x = x_information > y_information

    # The smaller tail is the one whose mass lies near that point: the upper, if the means are below the boundary.
    upper = c > share * (b + c - least * (b + c + concordant))
    args = kind, x_law, y_law, boundary, over_x, upper
    scale = 1.0 / math.sqrt(x_information + y_information + 0.7)
    mass, density = integrate(_integrand, args, centre, scale, _STEP, _RIPPLE, _CUT * min(1.0, a, b, c), 1e-290)
    if upper:
        return 1.0 - mass, mass, density

    # The lower tail also holds the values that the boundary does not reach: X < least, or Y below its value at X = 1.
    if over_x:
        unreached, _, _ = tails(x_law, (least, least_rest, 0.0, 0.0), 1e-12)
    else:
        unreached, _, _ = tails(y_law, (least + rise, share * least_rest, 0.0, 0.0), 1e-12)
    mass += unreached
    return mass, 1.0 - mass, density


@kernel
def _tails(t: float, args: Any) -> tuple[float, float, float]:
    """Compute the probabilities below and above any t, and the density there. The density at 0 is NaN."""
    kind, (a, b, c, d) = args
    if abs(t) >= largest_contrast(kind):
        return tails_out_of_range(t)
    if abs(t) < 1e-230:  # either contrast is negative exactly when Y < 1/2
        below, above, _ = tails(beta(b, c), (0.5, 0.5, 0.0, 0.0), 1e-14)
        return below, above, math.nan
    if t > 0.0:
        return _tails_above_zero(kind, (a, b, c, d), t)
    above, below, density = _tails_above_zero(kind, (a, c, b, d), abs(t))
    return below, above, density


@kernel
def _rough_moments(kind: int, shapes: Four) -> tuple[float, float]:
    """Give the contrast's mean and standard deviation: exactly for a difference, and by the delta method otherwise."""
    a, b, c, d = shapes
    if kind == DIFFERENCE:
        n = a + b + c + d
        return (b - c) / n, math.sqrt(((b + c) * (a + d) + 4.0 * b * c) / (n + 1.0)) / n
    return math.log((a + b) / (a + c)), min(math.sqrt((b + c) / (a + b) / (a + c)), 100.0)


@entry
def paired_quantiles(rows: Floats, out: Floats, kind: int, scores: Floats) -> None:
    """Write the contrast's quantiles at the normal `scores`, for rows of shapes (a, b, c, d)."""
    bound = largest_contrast(kind)
    for i in range(len(rows)):
        shapes = shapes_in(rows[i])
        mean, sd = _rough_moments(kind, shapes)
        for j in range(len(scores)):
            guess = guess_within(bound, mean + scores[j] * sd, mean)
            t = find_quantile(_tails, (kind, shapes), scores[j], guess, sd, bound, 2e-4)
            out[i, j] = infinite_beyond(MAX_LOG - 1e-6, t)


@entry
def paired_distribution(rows: Floats, out: Floats, kind: int, t: float) -> None:
    """Write the probabilities below and above t, for rows of shapes (a, b, c, d)."""
    for i in range(len(rows)):
        out[i, 0], out[i, 1], _ = _tails(t, (kind, shapes_in(rows[i])))
