"""These kernels find the limits of a product e x C by propagating imprecision (Newcombe 2011).

For cells (a, b, c, d), e is the first group's share of the subjects, (a + b) / N. C is the difference of the two
groups' probabilities, or their ratio less 1. The two factors are independent. At an angle f from 0 to pi/2, e gets
Wilson's limits at z cos f, and C gets Miettinen and Nurminen's at z sin f. Then

    lower limit = the least over f of (a limit of e) x (the lower limit of C),
    upper limit = the greatest over f of (a limit of e) x (the upper limit of C).

The variable `side` is -1 for the lower limit and 1 for the upper, so that both maximize `side` times the product.

Which limit of e is the more extreme changes where C's limit changes sign, so the product can have two peaks. A grid
finds them, and golden sections refine each. The product is flat at a peak, so its error is the square of the angle's.
"""

from __future__ import annotations

import math
from typing import Any

from ...core.checks import Floats
from ..compiling.jit import entry, kernel
from ..tools.restricted import DIFFERENCE, Four, cells_at, swap
from ..tools.roots import find_root
from .two_binomials import UNBIASED, informative, lower_limit

_GRID_STEPS = 24
_GOLDEN_SECTIONS = 12
_ANGLE_STEP = 0.5 * math.pi / _GRID_STEPS
_GOLDEN = 0.5 * (3.0 - math.sqrt(5.0))
_LEAST_Z = 1e-9  # the score limit at this z stands for the estimate
_MOST_Z = 38.0  # a normal tail beyond this is 0 in floating point


@kernel
def _wilson_lower(x: float, failures: float, z: float) -> float:
    """Return Wilson's (1927) lower limit for x successes in n = x + failures trials.

    With h = z sqrt(x (n - x) / n + z^2 / 4), the limit is (x + z^2 / 2 - h) / (n + z^2). The code uses its equal
    x^2 / [n (x + z^2 / 2 + h)], which loses no digits when the limit is small.
    """
    n = x + failures
    h = z * math.sqrt(x * failures / n + 0.25 * z * z)
    return x * x / (n * (x + 0.5 * z * z + h))


@kernel
def _signed_product(contrast: int, cells: Four, z: float, side: float, angle: float) -> float:
    """Return `side` times the product of the two factors' limits at one angle."""
    z_share = z * math.cos(angle)
    z_contrast = max(z * math.sin(angle), _LEAST_Z)
    oriented = swap(cells) if side > 0.0 else cells
    contrast_limit = -side * lower_limit(contrast, oriented, z_contrast, UNBIASED)
    if contrast != DIFFERENCE:
        contrast_limit = math.expm1(contrast_limit)  # from the log ratio to the ratio less 1
    signed_limit = side * contrast_limit

    a, b, c, d = cells
    n1 = a + b
    n2 = c + d
    if signed_limit > 0.0:  # the upper limit of e makes the product greatest
        return signed_limit * (1.0 - _wilson_lower(n2, n1, z_share))
    return signed_limit * _wilson_lower(n1, n2, z_share)


@kernel
def _refine_peak(contrast: int, cells: Four, z: float, side: float, angle: float, best: float) -> float:
    """Return the greatest signed product within a grid step of `angle`, at which it is `best`, by golden sections."""
    low = max(angle - _ANGLE_STEP, 0.0)
    high = min(angle + _ANGLE_STEP, 0.5 * math.pi)
    for _ in range(_GOLDEN_SECTIONS):
        further_end = low if angle - low > high - angle else high
        trial = angle + _GOLDEN * (further_end - angle)
        value = _signed_product(contrast, cells, z, side, trial)
        if value > best:
            angle, trial = trial, angle
            best = value
        if trial < angle:  # the worse of the two angles becomes an end of the bracket
            low = trial
        else:
            high = trial
    return best


@kernel
def _greatest_product(contrast: int, cells: Four, z: float, side: float) -> float:
    """Return the greatest signed product over all angles, by refining each peak of the grid."""
    best = previous = -math.inf
    current = _signed_product(contrast, cells, z, side, 0.0)
    for i in range(_GRID_STEPS + 1):
        following = -math.inf
        if i < _GRID_STEPS:
            following = _signed_product(contrast, cells, z, side, (i + 1) * _ANGLE_STEP)
        if previous < current >= following:
            best = max(best, _refine_peak(contrast, cells, z, side, i * _ANGLE_STEP, current))
        previous = current
        current = following
    return best


@entry
def product_limits(rows: Floats, out: Floats, contrast: int, z: float) -> None:
    """Write the product's lower and upper limit for each row (a, b, c, d), or NaN if the table is not informative."""
    for i in range(len(rows)):
        cells = cells_at(rows, i)
        out[i, 0] = out[i, 1] = math.nan
        if informative(contrast, cells):
            for j in range(2):
                side = 2.0 * j - 1.0
                out[i, j] = side * _greatest_product(contrast, cells, z, side)


@kernel
def _overshoot(z: float, args: Any) -> float:
    """Return how far the limit at z has passed the value under test. It is negative if the value is rejected."""
    contrast, cells, side, value = args
    return _greatest_product(contrast, cells, z, side) - side * value


@entry
def product_statistics(rows: Floats, out: Floats, contrast: int, value: float) -> None:
    """Write the z at which `value` is a limit of the product, for each row. It is positive for a lower limit."""
    for i in range(len(rows)):
        cells = cells_at(rows, i)
        if not informative(contrast, cells):
            out[i, 0] = math.nan
            continue
        out[i, 0] = 0.0
        for j in range(2):
            side = 2.0 * j - 1.0
            args = contrast, cells, side, value
            at_zero = _overshoot(0.0, args)
            if at_zero < 0.0:  # the value lies on this side of the estimate
                at_most = _overshoot(_MOST_Z, args)
                z = math.inf
                if at_most > 0.0:
                    z = find_root(_overshoot, args, 0.0, at_zero, _MOST_Z, at_most, 1e-10)
                out[i, 0] = -side * z
