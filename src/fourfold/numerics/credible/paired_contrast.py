"""The distribution of a contrast of two paired proportions whose four cells are Dirichlet(A, B, C, D).

The first member's share of the discordant probability is Y ~ Beta(B, C). The difference is X (2Y - 1), with
X ~ Beta(B + C, A + D); the ratio is (1 - X + XY) / (1 - XY), with X ~ Beta(B + C, A). X and Y are independent.
Either contrast exceeds t > 0 exactly when

    1 - Y < share (1 - least / X),

where (least, share) is (t, 1/2) for the difference and (1 - 1/r, r / (1 + r)) for the ratio r = e^t. The boundary is
mapped to the real line by v, the logit of s = (X - least) / (1 - least), which removes the kink at X = least. The
narrower density is then integrated against the other's distribution function, about the boundary's likeliest point.
"""

from __future__ import annotations

import math
from typing import Any

from ...core.checks import Floats
from ..compiling.jit import entry, kernel
from ..tools.beta import Point, beta, logit_density, tails
from ..tools.quadrature import integrate
from ..tools.restricted import DIFFERENCE, MAX_LOG, Four
from ..tools.roots import find_quantile, larger_root
from ..tools.special import logistic, softplus

_STEP, _RIPPLE, _CUT = 0.4, 1e-4, 1e-10  # of `integrate`


@kernel
def _boundary(kind: int, t: float) -> Four:
    """`least` and `share`, each followed by 1 less it."""
    if kind == DIFFERENCE:
        return t, 1.0 - t, 0.5, 0.5
    share, share_rest = logistic(t)
    return -math.expm1(-t), math.exp(-t), share, share_rest


@kernel
def _points(v: float, boundary: Four) -> tuple[Point, Point, float, float]:
    """X and Y at v, and the slopes of their logits along the boundary."""
    least, room, share, share_rest = boundary
    s, s_rest = logistic(v)
    x = least + room * s
    y, y_rest = (least + share_rest * room * s) / x, share * room * s / x
    log_x_rest = log_y_rest = 0.0
    if min(room * s_rest, y_rest) < 1e-260:
        log_x_rest, log_y_rest = math.log(room) - softplus(v), math.log(share * room / x) - softplus(-v)
    return (x, room * s_rest, 0.0, log_x_rest), (y, y_rest, 0.0, log_y_rest), s / x, least / x * s_rest / y


@kernel
def _integrand(v: float, direction: float, width: float, args: Any) -> tuple[float, float, float]:
    kind, x_law, y_law, boundary, over_x, upper = args
    x, y, x_slope, y_slope = _points(v, boundary)
    density = logit_density(x_law if over_x else y_law, x if over_x else y)
    weight = density * (x_slope if over_x else y_slope)
    below, above, other = tails(y_law if over_x else x_law, y if over_x else x, 1e-11)
    value = weight * (above if upper else below)
    jacobian = 1.0 / boundary[1] if kind == DIFFERENCE else 1.0 - boundary[3] * x_slope * x[0]
    rising = over_x == upper  # X rises with v, and Y falls
    return value, density / x[0] * (other / y[0]) * jacobian, weight if rising == (direction > 0.0) else value


@kernel
def _tails_above_zero(kind: int, shapes: Four, t: float) -> tuple[float, float, float]:
    """(below, above, density) at a contrast t > 0."""
    a, b, c, d = shapes
    concordant = a + d if kind == DIFFERENCE else a
    x_law, y_law, boundary = beta(b + c, concordant), beta(b, c), _boundary(kind, t)
    least, room, share, share_rest = boundary
    # On the boundary the density goes as (least + rise s)^b s^c (1 - s)^concordant, and the odds of s solve this.
    rise = share_rest * room
    linear = concordant * least - b * rise - c * (least + rise)
    centre = math.log(min(max(larger_root(concordant * (least + rise), linear, -c * least), 1e-270), 1e270))
    x, y, x_slope, y_slope = _points(centre, boundary)
    x_information = x_slope * x_slope * ((b + c) * x[1] * x[1] + concordant * x[0] * x[0])
    y_information = y_slope * y_slope * (b * y[1] * y[1] + c * y[0] * y[0])
    over_x = x_information > y_information
    # The smaller tail is the one whose mass lies near that point: the upper, if the means are below the boundary.
    upper = c > share * (b + c - least * (b + c + concordant))
    args = kind, x_law, y_law, boundary, over_x, upper
    scale = 1.0 / math.sqrt(x_information + y_information + 0.7)
    mass, density = integrate(_integrand, args, centre, scale, _STEP, _RIPPLE, _CUT * min(1.0, a, b, c), 1e-290)
    if upper:
        return 1.0 - mass, mass, density
    if over_x:  # the boundary leaves out X below `least`, and Y below its value at X = 1
        mass += tails(x_law, (least, room, 0.0, 0.0), 1e-12)[0]
    else:
        mass += tails(y_law, (least + rise, share * room, 0.0, 0.0), 1e-12)[0]
    return mass, 1.0 - mass, density


@kernel
def _tails(t: float, args: Any) -> tuple[float, float, float]:
    kind, shapes = args
    a, b, c, d = shapes
    if abs(t) >= (1.0 if kind == DIFFERENCE else MAX_LOG):
        return (1.0, 0.0, 0.0) if t > 0.0 else (0.0, 1.0, 0.0)
    if abs(t) < 1e-230:
        below, above, _ = tails(beta(b, c), (0.5, 0.5, 0.0, 0.0), 1e-14)
        return below, above, math.nan
    below, above, density = _tails_above_zero(kind, shapes if t > 0.0 else (a, c, b, d), abs(t))
    return (below, above, density) if t > 0.0 else (above, below, density)


@entry
def paired_quantiles(rows: Floats, out: Floats, kind: int, scores: Floats) -> None:
    """For rows of shapes (A, B, C, D), the contrast's quantiles at the normal `scores`."""
    for i in range(len(rows)):
        a, b, c, d = shapes = rows[i, 0], rows[i, 1], rows[i, 2], rows[i, 3]
        n = a + b + c + d
        if kind == DIFFERENCE:
            bound, centre, sd = 1.0, (b - c) / n, math.sqrt(((b + c) * (a + d) + 4.0 * b * c) / (n + 1.0)) / n
        else:
            bound, centre = MAX_LOG, math.log((a + b) / (a + c))
            sd = min(math.sqrt((b + c) / (a + b) / (a + c)), 100.0)
        for j in range(len(scores)):
            guess = centre + scores[j] * sd
            if not abs(guess) < bound:
                guess = math.copysign(0.5 * (bound + min(abs(centre), 0.9 * bound)), guess)
            t = find_quantile(_tails, (kind, shapes), scores[j], guess, sd, bound, 2e-4)
            out[i, j] = math.copysign(math.inf, t) if abs(t) > MAX_LOG - 1e-6 else t


@entry
def paired_distribution(rows: Floats, out: Floats, kind: int, t: float) -> None:
    """For rows of shapes, the probabilities below and above t."""
    for i in range(len(rows)):
        out[i, 0], out[i, 1], _ = _tails(t, (kind, (rows[i, 0], rows[i, 1], rows[i, 2], rows[i, 3])))
