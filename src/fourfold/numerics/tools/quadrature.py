"""This kernel integrates over the real line by the trapezoid rule, which converges geometrically if all is smooth.

Node k lies at v = centre + scale L sinh(k step / L), where L is `_STRETCH`. So nodes are evenly spaced near the centre
and spread exponentially in the tails. They are added outwards on each side until the rest is negligible. The step is
then halved, which reuses every node, until the sum can be trusted.

To judge that, the nodes are dealt into three sums by k modulo 3. Each alone is a trapezoid rule with three times the
step. Their disagreement measures the integrand's spectrum at a third of the sampling frequency, whatever its phase, so
it cannot vanish by luck. The error of the whole sum is of the order of its cube.
"""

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
    max_disagreement: float,
    cut: float,
    floor: float,
) -> tuple[float, float]:
    """Integrate the first two values of `f(v, direction, weight, args)` over v, where `weight` is the node's weight.

    The third value of `f` bounds the first from v onwards in `direction`. The nodes end where that bound falls below
    `cut` times the sum. The `step`, in units of `scale`, is halved until the three sums differ by no more than the
    share `max_disagreement` of their total. In both tests, a total below `floor` counts as `floor`.
    """
    sum0 = sum1 = sum2 = second_integral = 0.0
    for halving in range(_MAX_HALVINGS + 1):
        stride = 1 if halving == 0 else 2  # after a halving, only the odd nodes are new
        growth = math.exp(stride * step / _STRETCH)
        for side in range(2):
            direction = 1.0 - 2.0 * side
            k = 0 if halving == 0 and side == 0 else 1
            exponential = math.exp(k * step / _STRETCH)
            previous_envelope = -1.0
            for _ in range(int(_FURTHEST * _STRETCH / (stride * step))):
                weight = 0.5 * scale * step * (exponential + 1.0 / exponential)
                v = centre + direction * 0.5 * scale * _STRETCH * (exponential - 1.0 / exponential)
                value, second_value, envelope = f(v, direction, weight, args)
                residue = (k if side == 0 else 2 * k) % 3  # node -k has the residue of 2 k
                if residue == 0:
                    sum0 += weight * value
                elif residue == 1:
                    sum1 += weight * value
                else:
                    sum2 += weight * value
                second_integral += weight * second_value
                envelope *= weight
                if not envelope > previous_envelope and not envelope > cut * step * max(sum0 + sum1 + sum2, floor):
                    break
                previous_envelope = envelope
                exponential *= growth
                k += stride

        # The disagreement is |sum0 + w sum1 + w^2 sum2| / total, where w is a complex cube root of 1.
        total = max(sum0 + sum1 + sum2, floor)
        real = (sum0 - 0.5 * (sum1 + sum2)) / total
        imaginary = 0.866 * (sum1 - sum2) / total
        if halving == _MAX_HALVINGS or not real * real + imaginary * imaginary > max_disagreement * max_disagreement:
            break
        # Halving the step halves every weight and doubles every k, which exchanges the residues 1 and 2.
        step *= 0.5
        sum0 *= 0.5
        sum1, sum2 = 0.5 * sum2, 0.5 * sum1
        second_integral *= 0.5
    return sum0 + sum1 + sum2, second_integral
