"""The scales on which the families of methods work."""

from __future__ import annotations

import numpy as np

from ...core.checks import Floats
from ...numerics.tools.restricted import DIFFERENCE, LOG_ODDS, LOG_RATIO

CONTRAST_OF = {"rd": DIFFERENCE, "rr": LOG_RATIO, "or": LOG_ODDS, "par": DIFFERENCE, "paf": LOG_RATIO}
"""The contrast of two probabilities on which each measure is built."""
SWAPPED = [2, 3, 0, 1]
"""The cells a, b, c, d with the groups exchanged."""


def to_working(measure: str, value: Floats | float) -> Floats:
    """Logs for ratios, and -log(1 - PAF)."""
    x = np.asarray(value, float)
    with np.errstate(all="ignore"):
        if measure in ("rr", "or"):
            return np.log(x)
        return -np.log1p(-x) if measure == "paf" else x


def to_natural(measure: str, t: Floats) -> Floats:
    with np.errstate(over="ignore"):
        if measure in ("rr", "or"):
            return np.exp(t)
        return -np.expm1(-t) if measure == "paf" else t
