"""Blaker's exact interval, which serves an odds ratio and one proportion. Rows are as in `numerics/conditional`."""

from __future__ import annotations

import numpy as np

from ...core.checks import Floats
from ...numerics.compiling.threads import map_rows
from ...numerics.conditional.blaker import blaker_limits, blaker_tails
from .references import cite

ABOUT = "Exact, adding to the observed tail the largest opposite one that is no larger"
WORDING = "by inverting Blaker's two-sided exact test"
SOURCES = cite("Blaker 2000", "Fay 2010")
_MIRRORED = [1, 0, 3, 2]


def log_limits(rows: Floats, is_binomial: bool, tail: float) -> tuple[Floats, Floats]:
    lower, mirrored = (map_rows(blaker_limits, each, 1, is_binomial, tail)[0] for each in (rows, rows[:, _MIRRORED]))
    return lower, -mirrored


def half_p(rows: Floats, is_binomial: bool, t: float) -> tuple[Floats, Floats]:
    """Half of the two-sided p-value, for each side."""
    above, far_below = map_rows(blaker_tails, rows, 2, is_binomial, t)
    below, far_above = map_rows(blaker_tails, rows[:, _MIRRORED], 2, is_binomial, -t)
    half = np.where(above <= below, above + far_below, below + far_above) / 2
    return half, half
