"""Limits for a contrast, recovered from those of its two parts (Donner and Zou 2012).

`x_down` is the distance from x down to its lower limit, `y_up` that from y up to its upper, and r their correlation.
Both formulas are rearranged so that nothing cancels.
"""

from __future__ import annotations

import numpy as np

from ...core.checks import Floats


def difference_margin(x_down: Floats, y_up: Floats, r: Floats | float = 0.0) -> Floats:
    """From x - y down to its lower limit: the root of x_down^2 + y_up^2 - 2 r x_down y_up."""
    return np.sqrt((x_down - y_up) ** 2 + 2 * (1 - r) * x_down * y_up)


def ratio_lower(x: Floats, x_low: Floats, x_down: Floats, y: Floats, y_up: Floats, r: Floats | float = 0.0) -> Floats:
    """The lower limit of x / y: f / (g + root(g^2 - f h)), where h = y^2 - y_up^2."""
    f = x_low * (x + x_down)
    g = x * y - r * x_down * y_up
    root = np.sqrt((y * x_down - r * x * y_up) ** 2 + (1 - r * r) * y_up**2 * f)
    return f / (g + root)
