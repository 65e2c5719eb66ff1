"""The method of variance estimates recovery (MOVER) builds limits for a contrast from the limits of its two parts.

The estimate x has the lower limit l, the estimate y has the upper limit u, and r is their correlation. The code works
with the distances x_down = x - l and y_up = u - y. The source is Donner and Zou (2012).
"""

from __future__ import annotations

import numpy as np

from ...core.checks import Floats


def difference_margin(x_down: Floats, y_up: Floats, r: Floats | float = 0.0) -> Floats:
    """Return the distance from x - y down to its lower limit, sqrt(x_down^2 + y_up^2 - 2 r x_down y_up).

    The radicand is written as (x_down - y_up)^2 + 2 (1 - r) x_down y_up, so that nothing cancels when r is near 1.
    """
    return np.sqrt((x_down - y_up) ** 2 + 2 * (1 - r) * x_down * y_up)


def ratio_lower(x: Floats, x_low: Floats, x_down: Floats, y: Floats, y_up: Floats, r: Floats | float = 0.0) -> Floats:
    """Return the lower limit of x / y, which is (g - sqrt(g^2 - f h)) / h, where

        f = l (2x - l),   g = x y - r x_down y_up,   h = u (2y - u),   and l is `x_low`.

    As h can pass through 0, the same root is taken as f / (g + sqrt(g^2 - f h)). So that nothing cancels, the code uses

        2x - l = x + x_down,   g^2 - f h = (y x_down - r x y_up)^2 + (1 - r^2) y_up^2 f.
    """
    f = x_low * (x + x_down)
    g = x * y - r * x_down * y_up
    root = np.sqrt((y * x_down - r * x * y_up) ** 2 + (1 - r * r) * y_up**2 * f)
    return f / (g + root)
