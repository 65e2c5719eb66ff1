"""These kernels lay out fixed, weighted points that stand in for random draws of three independent betas.

The points form a rank-1 lattice: point k of n has the coordinates (k, k g, k g^2) modulo n, for a generator g. Such
points fill the cube more evenly than random ones do. Each coordinate is rounded to one of n / `PER_LEVEL` levels, and
each level stands for a normal score. So a beta's quantiles need only be tabulated at those scores. The scores are
spread wider than a standard normal's and weighted back, which puts more points in the tails.
"""

from __future__ import annotations

import math

import numpy as np

from ...core.checks import Floats
from ..compiling.jit import kernel
from .beta import at_logit, beta, tails
from .special import logistic, normal_pdf, probit

# For 2^k points, GENERATORS[k] is a Korobov generator with a small P2 criterion.
GENERATORS = {11: 495, 14: 1951, 16: 15395, 18: 79971}
PER_LEVEL = 16
_MOST_KNOTS = 10_000


@kernel
def levels(points: int, spread: float) -> Floats:
    """Return a row of the levels' rising normal scores, and a row of their weights.

    The scores are s z, for evenly spaced quantiles z of the normal and the `spread` s. The importance weight of each is
    s phi(s z) / phi(z).
    """
    count = points // PER_LEVEL
    out = np.empty((2, count))
    for j in range(count):
        below = (j + 0.5) / count
        z = probit(below, 1.0 - below)
        out[0, j] = spread * z
        out[1, j] = spread * math.exp(0.5 * z * z * (1.0 - spread * spread))
    return out


@kernel
def point(k: int, points: int, generator: int) -> tuple[int, int, int]:
    """Return the three levels of point k, in a slightly shifted lattice. `points` must be a power of two."""
    mask = points - 1
    second = (k * generator + 5) & mask
    third = (k * generator * generator + 11) & mask
    return k // PER_LEVEL, second // PER_LEVEL, third // PER_LEVEL


@kernel
def _interpolate(score: float, start: tuple[float, float, float], end: tuple[float, float, float]) -> float:
    """Return the logit at a normal score, by Hermite's cubic through two knots (score, logit, d logit / d score).

    The cubic's departure from the chord is capped, so that the result stays between the knots.
    """
    score0, logit0, slope0 = start
    score1, logit1, slope1 = end
    run = score1 - score0
    rise = logit1 - logit0
    u = min((score - score0) / run, 1.0)
    bend = (1.0 - u) * (run * slope0 - rise) - u * (run * slope1 - rise)
    capped_bend = min(max(bend, -abs(rise)), abs(rise))
    return logit0 + u * (rise + (1.0 - u) * capped_bend)


@kernel
def beta_quantiles(a: float, b: float, scores: Floats, step: float, out: Floats) -> None:
    """Write a row of the quantiles x of Beta(a, b) at rising normal `scores`, and a row of 1 - x.

    No quantile is solved for. The distribution function is computed at knots that run outwards from the logit's mode,
    about `step` apart in normal score, and the logit is interpolated between them.
    """
    law = beta(a, b)
    centre = math.log(a / b)
    scale = min(math.sqrt(1.0 / a + 1.0 / b), 1.0)
    for side in range(2):
        direction = 1 - 2 * side
        j = 0  # the next quantile to write
        logit = centre
        logit_step = step * scale
        previous_knot = 0.0, 0.0, 0.0
        for index in range(_MOST_KNOTS + 1):
            below, above, density = tails(law, at_logit(logit), 1e-7)
            knot_score = probit(below, above)
            slope = normal_pdf(knot_score) / density
            knot = knot_score, logit, slope
            if index == 0:  # start at the first score on this side of the centre
                j = -side
                for score in scores:
                    j += score < knot_score
            else:
                is_last = abs(logit) > 700.0 or abs(knot_score) > 30.0 or index == _MOST_KNOTS
                while 0 <= j < len(scores) and (is_last or direction * (knot_score - scores[j]) >= 0.0):
                    out[0, j], out[1, j] = logistic(_interpolate(scores[j], previous_knot, knot))
                    j += direction
            if not 0 <= j < len(scores):
                break
            previous_knot = knot
            logit_step = min(step * slope, 1.5 * logit_step)
            logit += direction * logit_step
