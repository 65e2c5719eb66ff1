"""The trapezoid rule on the real line, which converges geometrically for smooth integrands."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

from ..compiling.jit import template

_STRETCH = 4.0  # nodes are evenly spaced for about this many scales, then spread exponentially
_MAX_HALVINGS = 13
_FURTHEST = 667.0  # nodes reach exp(667) scales from the centre, near the largest float


@template
def integrate(
    f: Callable[..., tuple[float, float, float]],
    args: Any,
    centre: float,
    scale: float,
    step: float,
    ripple: float,
    cut: float,
    floor: float,
) -> tuple[float, float]:
    """The integrals of the first two values of `f(v, direction, width, args)`.

    `width` is the node's weight. The third value bounds the first from `v` onwards in `direction`; the
    nodes end where it falls below `cut` times the sum. The step, in units of `scale`, is halved until
    the three sums over every third node agree within `ripple`. Their disagreement is the spectrum at a
    third of the sampling frequency whatever its phase, so it cannot vanish by luck, and the error is of
    the order of its cube. Sums below `floor` count as `floor`.
    """
    sum0 = sum1 = sum2 = second = 0.0
    for halving in range(_MAX_HALVINGS + 1):
        stride = 1 if halving == 0 else 2
        factor = math.exp(stride * step / _STRETCH)
        for side in range(2):
            direction = 1.0 - 2.0 * side
            k = 0 if halving == 0 and side == 0 else 1
            grow, previous = math.exp(k * step / _STRETCH), -1.0
            for _ in range(int(_FURTHEST * _STRETCH / (stride * step))):
                width = 0.5 * scale * step * (grow + 1.0 / grow)
                v = centre + direction * 0.5 * scale * _STRETCH * (grow - 1.0 / grow)
                value, other, envelope = f(v, direction, width, args)
                third = (k if side == 0 else 2 * k) % 3
                if third == 0:
                    sum0 += width * value
                elif third == 1:
                    sum1 += width * value
                else:
                    sum2 += width * value
                second += width * other
                envelope *= width
                if not envelope > previous and not envelope > cut * step * max(sum0 + sum1 + sum2, floor):
                    break
                previous, grow, k = envelope, grow * factor, k + stride
        size = max(sum0 + sum1 + sum2, floor)
        real, imaginary = (sum0 - 0.5 * (sum1 + sum2)) / size, 0.866 * (sum1 - sum2) / size
        if halving == _MAX_HALVINGS or not real * real + imaginary * imaginary > ripple * ripple:
            break
        step *= 0.5
        sum0, sum1, sum2, second = 0.5 * sum0, 0.5 * sum2, 0.5 * sum1, 0.5 * second
    return sum0 + sum1 + sum2, second
