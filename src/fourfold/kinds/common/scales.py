"""Methods compute on a working scale, on which no effect is 0, and report on the measure's natural scale."""

from __future__ import annotations

import numpy as np

from ...core.checks import Floats
from ...numerics.tools.restricted import DIFFERENCE, LOG_ODDS, LOG_RATIO

CONTRAST_OF = {"rd": DIFFERENCE, "rr": LOG_RATIO, "or": LOG_ODDS, "par": DIFFERENCE, "paf": LOG_RATIO}
"""Each measure is built on one of three contrasts of two probabilities."""
SWAPPED = [2, 3, 0, 1]
"""Taking the cells a, b, c, d in this order exchanges the groups."""


def to_working(measure: str, value: Floats | float) -> Floats:
    """Return the log of a ratio, -log(1 - PAF) for the attributable fraction, and a difference as it is."""
    x = np.asarray(value, float)
    with np.errstate(all="ignore"):
        if measure in ("rr", "or"):
            return np.log(x)
        return -np.log1p(-x) if measure == "paf" else x


def to_natural(measure: str, t: Floats) -> Floats:
    """Take values from the working scale back to the measure's own scale, undoing `to_working`."""
    with np.errstate(over="ignore"):
        if measure in ("rr", "or"):
            return np.exp(t)
        return -np.expm1(-t) if measure == "paf" else t
