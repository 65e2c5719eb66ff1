"""The upper tail of a contrast of two betas, interpolated between knots that are added only where they are needed.

Each value of the tail is an integral (`contrast.py`), and `product.py` needs many. So the tail's normal score q is
interpolated by cubic pieces against w, on which it is nearly linear. For a positive difference w is logit(X - Y), and
for a ratio above 1 it is log(X / Y - 1). A look-up outside the knots adds a knot further out. A look-up in a piece
whose estimated error is too large halves the piece, and the error found at the new knot gives estimates for the halves.

The knots are the rows of an array, in rising order of w. Its last row is a header.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ...core.checks import Floats
from ..compiling.jit import kernel
from ..tools.beta import Beta
from ..tools.restricted import DIFFERENCE
from ..tools.special import logistic, normal_cdf, normal_pdf, probit
from .contrast import Accuracy, tails_above_zero

_MAX_KNOTS = 600
_MAX_W = 540.0

_W, _Q, _SLOPE, _ERROR = range(4)  # the columns of a knot: w, q, dq / dw, and the error of the piece to its right
_HEADER = -1
_COUNT, _SIGN = range(
    2
)  # the columns of the header: the number of knots, and the sign of the contrasts that they serve


class BetaContrast(NamedTuple):
    """The contrast whose tail is interpolated, and the accuracy of the integral at each knot."""

    kind: int
    x_law: Beta
    y_law: Beta
    accuracy: Accuracy


@kernel
def new_knots() -> Floats:
    """Make an array for the knots. It must be passed to `forget_knots` before each new pair of betas."""
    return np.empty((_MAX_KNOTS + 2, 4))


@kernel
def forget_knots(knots: Floats) -> None:
    """Mark the knots as serving neither sign, so that `keep_knots_for` drops them."""
    knots[_HEADER, _SIGN] = 0.0


@kernel
def keep_knots_for(knots: Floats, sign: float) -> None:
    """Drop the knots unless they were made for contrasts of this sign."""
    if knots[_HEADER, _SIGN] != sign:
        knots[_HEADER, _COUNT] = 0.0
        knots[_HEADER, _SIGN] = sign


@kernel
def _add_knot(knots: Floats, at: int, w: float, contrast: BetaContrast) -> None:
    """Integrate the tail at w, and insert the knot as the row `at`."""
    kind, x_law, y_law, accuracy = contrast
    s, s_rest = logistic(min(max(w, -_MAX_W), _MAX_W))  # s is X - Y, or 1 - Y / X
    if kind == DIFFERENCE:
        below, above, density = tails_above_zero(kind, x_law, y_law, s, s_rest, accuracy)
        density_of_w = density * s * s_rest
    else:
        below, above, density = tails_above_zero(kind, x_law, y_law, s_rest, s, accuracy)
        density_of_w = density * s
    q = probit(above, below)
    slope = -(density_of_w / normal_pdf(q))
    if not (abs(q) < 37.0 and abs(w) < _MAX_W and math.isfinite(slope)):
        slope = 0.0
    count = int(knots[_HEADER, _COUNT])
    for i in range(count, at, -1):
        for column in range(4):
            knots[i, column] = knots[i - 1, column]
    knots[at, _W] = w
    knots[at, _Q] = q
    knots[at, _SLOPE] = slope
    knots[at, _ERROR] = math.inf
    knots[_HEADER, _COUNT] = count + 1


@kernel
def _hermite(knots: Floats, i: int, w: float) -> tuple[float, float]:
    """Evaluate q and its slope on the cubic that matches both at the knots i and i + 1. q is kept between theirs."""
    h = knots[i + 1, _W] - knots[i, _W]
    u = (w - knots[i, _W]) / h
    q0 = knots[i, _Q]
    q1 = knots[i + 1, _Q]
    d0 = h * knots[i, _SLOPE]
    d1 = h * knots[i + 1, _SLOPE]
    square = 3.0 * (q1 - q0) - 2.0 * d0 - d1
    cube = d0 + d1 - 2.0 * (q1 - q0)
    q = q0 + u * (d0 + u * (square + u * cube))
    slope = (d0 + u * (2.0 * square + 3.0 * u * cube)) / h
    return min(max(q, q1), q0), slope


@kernel
def _mass_between(knots: Floats, i: int) -> float:
    """Compute the probability between the knots i and i + 1, which no error of interpolation can exceed."""
    q0 = knots[i, _Q]
    q1 = knots[i + 1, _Q]
    if q0 < 0.0:
        return abs(normal_cdf(q0) - normal_cdf(q1))
    return abs(normal_cdf(-q1) - normal_cdf(-q0))


@kernel
def _halve_piece(knots: Floats, i: int, contrast: BetaContrast) -> None:
    """Add a knot midway between the knots i and i + 1, and estimate the errors of the two new pieces."""
    h = knots[i + 1, _W] - knots[i, _W]
    middle = knots[i, _W] + 0.5 * h
    q, slope = _hermite(knots, i, middle)
    _add_knot(knots, i + 1, middle, contrast)
    q_error = abs(q - knots[i + 1, _Q]) + 0.25 * h * abs(slope - knots[i + 1, _SLOPE])
    for j in range(i, i + 2):
        q0 = knots[j, _Q]
        q1 = knots[j + 1, _Q]
        steepest = normal_pdf(min(max(0.0, q1), q0))  # this turns an error in q into one in the probability
        if not q_error < 0.1 * (q0 - q1):
            error = math.inf
        elif q_error < 0.01 * (q0 - q1):  # halving cuts a cubic's error sixteenfold, once the curve is resolved
            error = q_error * 0.125 * steepest
        else:
            error = q_error * steepest
        knots[j, _ERROR] = min(error, _mass_between(knots, j))


@kernel
def tail_score(knots: Floats, w: float, allowed: float, spacing: float, contrast: BetaContrast) -> tuple[float, float]:
    """Look up the normal score q of the tail above w, and dq / dw, with the tail's error within `allowed`.

    `spacing` is the least distance at which a knot is added outside the others.
    """
    for _ in range(_MAX_KNOTS + 2):  # each round returns or adds a knot
        count = int(knots[_HEADER, _COUNT])
        is_full = count >= _MAX_KNOTS
        if count == 0:
            _add_knot(knots, count, w - 0.5 * spacing, contrast)
        elif w < knots[0, _W] or count == 1 or w > knots[count - 1, _W]:
            if w < knots[0, _W]:
                end = 0
                new = 0
                outward = -1.0
            else:
                end = count - 1
                new = count
                outward = 1.0
            q = knots[end, _Q]
            if is_full or outward * knots[end, _W] >= _MAX_W or normal_cdf(outward * q) < 0.1 * allowed:
                return q, 0.0
            distance = max(spacing, 0.5 * (knots[count - 1, _W] - knots[0, _W]), abs(w - knots[end, _W]), 1e-13)
            _add_knot(knots, new, knots[end, _W] + outward * distance, contrast)
            knots[end, _ERROR] = _mass_between(knots, end)
        else:
            i = 0
            while i < count - 2 and knots[i + 1, _W] < w:
                i += 1
            if is_full or knots[i, _ERROR] <= allowed or knots[i + 1, _W] - knots[i, _W] < 1e-13:
                return _hermite(knots, i, w)
            _halve_piece(knots, i, contrast)
    return math.nan, math.nan
