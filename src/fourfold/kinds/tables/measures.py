"""This module defines the five measures of a 2x2 table."""

from __future__ import annotations

import math

import numpy as np

from ...core.checks import Floats
from ...core.measures import Measure

MEASURES = {
    measure.name: measure
    for measure in (
        Measure("rd", "risk difference", low=-1.0, high=1.0, null=0.0, unit="points"),
        Measure("rr", "risk ratio", low=0.0, high=math.inf, null=1.0),
        Measure("or", "odds ratio", low=0.0, high=math.inf, null=1.0),
        Measure("par", "population attributable risk", low=-1.0, high=1.0, null=0.0, unit="points"),
        Measure("paf", "population attributable fraction", low=-math.inf, high=1.0, null=0.0, unit="%"),
    )
}
CONTRASTS = ("rd", "rr", "or")
TABLE_MEASURES = tuple(MEASURES)


def value_of(measure: str, a: Floats, b: Floats, c: Floats, d: Floats) -> Floats:
    """Compute a measure from cell counts or cell probabilities, giving NaN for 0/0.

    RD = p1 - p2, RR = p1 / p2, OR = ad / (bc), PAR = (n1 / N) RD, and PAF = PAR / ((a + c) / N).
    """
    n1 = a + b
    n2 = c + d
    with np.errstate(all="ignore"):
        if measure == "rr":
            return a * n2 / (c * n1)
        if measure == "or":
            return a * d / (b * c)
        excess = a * d - b * c  # n1 n2 (p1 - p2), which is exactly 0 when the risks are equal
        if measure == "rd":
            return excess / (n2 * n1)
        if measure == "par":
            return excess / (n2 * (n1 + n2))
        return excess / (n2 * (a + c))
