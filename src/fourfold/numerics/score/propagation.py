"""Limits of a product E x C from score limits of its two independent factors (Newcombe 2011).

For a row (a, b, c, d), E is the share (a + b) / N. C is the difference of the two groups' probabilities, or their
ratio less 1. The normal score z is shared out between the factors as z cos f and z sin f, and a limit is the most
extreme product over the angles f from 0 to pi/2.

The product is smooth in f, but E's limit changes sides where C's changes sign, so it can have two peaks. A grid
finds them, and golden sections refine each. The product is flat at a peak, so its error is the square of the angle's.
"""

from __future__ import annotations

import math
from typing import Any

from ...core.checks import Floats
from ..compiling.jit import entry, kernel
from ..tools.restricted import DIFFERENCE, Four, swap
from ..tools.roots import find_root
from .two_binomials import UNBIASED, informative, lower_limit

_GRID, _SECTIONS = 24, 12
_STEP = 0.5 * math.pi / _GRID
_GOLDEN = 0.5 * (3.0 - math.sqrt(5.0))
_LEAST_Z = 1e-9  # the score limit at this z stands for the estimate
_MOST_Z = 38.0  # a normal tail beyond this is 0 in floating point


@kernel
def _wilson(x: float, rest: float, z: float) -> float:
    """Wilson's lower limit for a share, in a form that loses no digits when it is small."""
    n = x + rest
    return x * x / (n * (x + 0.5 * z * z + z * math.sqrt(x * rest / n + 0.25 * z * z)))


@kernel
def _reach(kind: int, cells: Four, z: float, side: float, angle: float) -> float:
    """`side` times the product's limit at one angle. `side` is -1 for the lower limit and 1 for the upper."""
    z_share, z_contrast = z * math.cos(angle), max(z * math.sin(angle), _LEAST_Z)
    t = -side * lower_limit(kind, swap(cells) if side > 0.0 else cells, z_contrast, UNBIASED)
    outward = side * (t if kind == DIFFERENCE else math.expm1(t))
    first, second = cells[0] + cells[1], cells[2] + cells[3]
    if outward > 0.0:
        return outward * (1.0 - _wilson(second, first, z_share))
    return outward * _wilson(first, second, z_share)


@kernel
def _refined(kind: int, cells: Four, z: float, side: float, angle: float, best: float) -> float:
    """The top of the peak within a step of `angle`, where `_reach` is `best`."""
    low, high = max(angle - _STEP, 0.0), min(angle + _STEP, 0.5 * math.pi)
    for _ in range(_SECTIONS):
        end = low if angle - low > high - angle else high
        trial = angle + _GOLDEN * (end - angle)
        value = _reach(kind, cells, z, side, trial)
        if value > best:
            angle, trial, best = trial, angle, value
        if trial < angle:
            low = trial
        else:
            high = trial
    return best


@kernel
def _furthest(kind: int, cells: Four, z: float, side: float) -> float:
    """The greatest `_reach` over the angles."""
    best = before = -math.inf
    here = _reach(kind, cells, z, side, 0.0)
    for i in range(_GRID + 1):
        after = _reach(kind, cells, z, side, (i + 1) * _STEP) if i < _GRID else -math.inf
        if before < here >= after:
            best = max(best, _refined(kind, cells, z, side, i * _STEP, here))
        before, here = here, after
    return best


@entry
def product_limits(rows: Floats, out: Floats, kind: int, z: float) -> None:
    """Both limits; NaN where the table says nothing about the contrast."""
    for i in range(len(rows)):
        cells = rows[i, 0], rows[i, 1], rows[i, 2], rows[i, 3]
        for j in range(2):
            side = 2.0 * j - 1.0
            out[i, j] = side * _furthest(kind, cells, z, side) if informative(kind, cells) else math.nan


@kernel
def _beyond(z: float, args: Any) -> float:
    """Positive where the limit at z has passed the value under test."""
    kind, cells, side, value = args
    return _furthest(kind, cells, z, side) - side * value


@entry
def product_statistics(rows: Floats, out: Floats, kind: int, value: float) -> None:
    """The z at which `value` is a limit of the product: positive if it is the lower one."""
    for i in range(len(rows)):
        cells = rows[i, 0], rows[i, 1], rows[i, 2], rows[i, 3]
        out[i, 0] = 0.0 if informative(kind, cells) else math.nan
        for j in range(2 if informative(kind, cells) else 0):
            side = 2.0 * j - 1.0
            args = kind, cells, side, value
            near = _beyond(0.0, args)
            if near < 0.0:
                far = _beyond(_MOST_Z, args)
                z = find_root(_beyond, args, 0.0, near, _MOST_Z, far, 1e-10) if far > 0.0 else math.inf
                out[i, 0] = -side * z
