"""Fixed points for three independent betas.

The points are a rank-1 lattice in the betas' normal scores, spread wider than the betas and weighted
back, which favours the tails. Each coordinate takes one of a few `levels`, so quantiles are tabulated.
"""

from __future__ import annotations

import math

import numpy as np

from ...core.checks import Floats
from ..compiling.jit import kernel
from .beta import at_logit, beta, tails
from .special import logistic, normal_pdf, probit

# For 2^k points, a Korobov generator with a small P2 criterion.
GENERATORS = {11: 495, 14: 1951, 16: 15395, 18: 79971}
PER_LEVEL = 16
_MOST_KNOTS = 10_000


@kernel
def levels(points: int, spread: float) -> Floats:
    """Rows of rising normal scores and their weights."""
    count = points // PER_LEVEL
    out = np.empty((2, count))
    for j in range(count):
        z = probit((j + 0.5) / count, 1.0 - (j + 0.5) / count)
        out[0, j], out[1, j] = spread * z, spread * math.exp(0.5 * z * z * (1.0 - spread * spread))
    return out


@kernel
def point(k: int, points: int, generator: int) -> tuple[int, int, int]:
    """The levels of the k-th point. `points` is a power of two."""
    second = k * generator
    return (
        k // PER_LEVEL,
        ((second + 5) & (points - 1)) // PER_LEVEL,
        ((second * generator + 11) & (points - 1)) // PER_LEVEL,
    )


@kernel
def beta_quantiles(a: float, b: float, scores: Floats, step: float, out: Floats) -> None:
    """Rows x and 1 - x at rising normal `scores`: cubic interpolation between knots about `step` scores apart."""
    law, centre, scale = beta(a, b), math.log(a / b), min(math.sqrt(1.0 / a + 1.0 / b), 1.0)
    for side in range(2):
        direction = 1 - 2 * side
        j, v, reach = 0, centre, step * scale
        v0 = q0 = slope0 = 0.0
        for knot in range(_MOST_KNOTS + 1):
            below, above, density = tails(law, at_logit(v), 1e-7)
            q = probit(below, above)
            slope = normal_pdf(q) / density
            if knot == 0:
                j = -side
                for score in scores:
                    j += score < q
            else:
                last = abs(v) > 700.0 or abs(q) > 30.0 or knot == _MOST_KNOTS
                while 0 <= j < len(scores) and (last or direction * (q - scores[j]) >= 0.0):
                    h, rise = q - q0, v - v0
                    u = min((scores[j] - q0) / h, 1.0)
                    bend = (1.0 - u) * (h * slope0 - rise) - u * (h * slope - rise)
                    out[0, j], out[1, j] = logistic(v0 + u * (rise + (1.0 - u) * min(max(bend, -abs(rise)), abs(rise))))
                    j += direction
            if not 0 <= j < len(scores):
                break
            v0, q0, slope0 = v, q, slope
            reach = min(step * slope, 1.5 * reach)
            v += direction * reach
