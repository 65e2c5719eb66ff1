"""The variance u between estimates y that have the known variances v, in the normal model.

Tolerances are relative to the least of v, so the scale of y does not matter.
"""

from __future__ import annotations

import math
from typing import Any

from ...core.checks import Floats
from ..compiling.jit import entry, kernel
from ..tools.roots import find_root
from ..tools.special import squared

_GRID_STEP = 1.3


@kernel
def _mean(y: Floats, v: Floats, u: float) -> tuple[float, float]:
    """With the sum of the weights 1 / (v + u)."""
    total = moment = 0.0
    for i in range(len(y)):
        total, moment = total + 1.0 / (v[i] + u), moment + y[i] / (v[i] + u)
    return moment / total, total


@kernel
def _q_less(u: float, args: Any) -> float:
    y, v, target = args
    mean, q = _mean(y, v, u)[0], 0.0
    for i in range(len(y)):
        q += squared(y[i] - mean) / (v[i] + u)
    return q - target


@entry
def q_root(y: Floats, v: Floats, out: Floats, target: float) -> None:
    """The u at which the generalized Q, which falls as u grows, equals the target; 0 if Q(0) is below it."""
    args, top = (y, v, target), 2.0 * len(y) * squared(y.max() - y.min()) / target
    out[0], at_zero = 0.0, _q_less(0.0, args)
    if at_zero > 0.0:
        out[0] = find_root(_q_less, args, 0.0, at_zero, top, _q_less(top, args), 1e-14 * v.min())


@kernel
def _slope(u: float, args: Any) -> float:
    """Of twice the restricted log likelihood."""
    y, v = args
    mean, total = _mean(y, v, u)
    slope = -total
    for i in range(len(y)):
        slope += (squared(y[i] - mean) + 1.0 / total) / squared(v[i] + u)
    return slope


@kernel
def _height(y: Floats, v: Floats, u: float) -> float:
    height = -math.log(_mean(y, v, u)[1]) - _q_less(u, (y, v, 0.0))
    for i in range(len(y)):
        height -= math.log(v[i] + u)
    return height


@entry
def restricted_maximum(y: Floats, v: Floats, out: Floats) -> None:
    """The u of greatest restricted likelihood. It can have several maxima, so all on a geometric grid are compared."""
    args, least, top = (y, v), v.min(), 4.0 * (squared(y.max() - y.min()) + v.max())
    best, best_height = 0.0, _height(y, v, 0.0)
    low, at_low, high = 0.0, _slope(0.0, args), 0.05 * least
    for _ in range(2000):
        at_high = _slope(high, args)
        if at_low > 0.0 >= at_high:
            u = find_root(_slope, args, low, at_low, high, at_high, 1e-14 * least)
            if _height(y, v, u) > best_height or best == 0.0 == low:
                best, best_height = u, _height(y, v, u)
        if not high < top:
            break
        low, at_low, high = high, at_high, _GRID_STEP * high
    out[0] = best
